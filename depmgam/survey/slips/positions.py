"""Minutes taken for decimals, and a position that its table also gives in another form."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.survey.records import Records
from depmgam.tables import Table
from depmgam.tables.cells import name_key
from depmgam.tables.problems import GatheringLog, counted
from depmgam.tables.values.angles import Axis, hemisphere_sign

_ROUNDING_DEGREES = 0.011
_DISAGREEMENT_DEGREES = 0.03
_OF_THE_AXIS = {"lon": re.compile(r"lon|lng"), "lat": re.compile(r"(?<!ca)(?<!re)lat")}
_ANOTHER_POINT = re.compile(r"end|fin|stop|haul|vir|plan|nominal|target|mid|[a-z]2$")


def check_minutes(records: Records, axis: Axis, values: pd.Series) -> None:
    """Degrees without their minutes, or minutes written after the point, in the table or in one part."""
    whole, fraction = np.divmod(np.unique(values[np.isfinite(values)].abs()), 1)
    if len(whole) > 1 and values.count() >= 20 and not fraction.any():
        remedy = f'If the minutes have a column, list it, as in  {axis} = ["Degrees", "Minutes"].'
        records.table.remark("doubtful-unit", axis, "Every value is a whole degree.", remedy)
    elif _stops_at_sixty(values):
        remedy = f'If they are minutes, add  units = {{ {axis} = "dd.mm" }}  under [{records.section}].'
        records.table.remark("doubtful-unit", axis, "No value has decimals above .60.", remedy)
    else:
        for part, rows in records.parts():
            if _stops_at_sixty(values[rows]):
                message = f"No value of {part} has decimals above .60, unlike the others."
                remedy = "If they are minutes, convert them to decimal degrees."
                records.table.report("mixed-units", rows, axis, message, remedy)
                return


def _stops_at_sixty(values: pd.Series) -> bool:
    """Decimal degrees that cross several whole degrees cannot all avoid the last 0.4 of each by chance."""
    whole, fraction = np.divmod(np.unique(values[np.isfinite(values)].abs()), 1)
    varied = len(np.unique(fraction.round(6))) >= 25 and len(np.unique(fraction.round(1))) >= 5
    return bool(varied and np.ptp(whole) >= 2 and fraction.max() < 0.6)


def check_second_form(records: Records, axis: Axis, values: pd.Series) -> None:
    """A table may hold degrees with minutes beside decimal degrees. Where they differ, one is wrong."""
    table, used = replace(records.original, log=GatheringLog()), values.to_numpy()
    spare = [name for name in records.spare_headers() if table.columns.count(name) == 1]
    for name, other in _other_forms(table, spare, axis):
        apart = np.abs(np.abs(other) - np.abs(used))
        if np.sum(apart < _ROUNDING_DEGREES) < max(0.6 * np.isfinite(apart).sum(), 3):
            continue  # not the same position
        signs = _hemispheres(table, spare, axis)
        signs = signs if signs.any() else np.where(other < 0, -1, (other >= 1) * np.any(other < 0))
        opposed = signs * used < -_DISAGREEMENT_DEGREES
        wrong = (apart > _DISAGREEMENT_DEGREES) | (opposed & (opposed.mean() < 0.5))
        first = int(np.argmax(wrong))
        message = (
            f"{counted(records.distinct_places(wrong), 'position')} in disagreement with {name}, as "
            f"{used[first]:.3f} is with {abs(other[first]) * (signs[first] or np.sign(used[first])):.3f}."
        )
        remedy = "This column was used; correct whichever is wrong."
        records.table.report("doubtful-position", wrong, axis, message, remedy)
        return


def _other_forms(table: Table, spare: list[str], axis: Axis) -> Iterator[tuple[str, FloatArray]]:
    keys = {name: name_key(name) for name in spare}
    names = [
        n for n, key in keys.items() if _OF_THE_AXIS[axis].search(key) and not _ANOTHER_POINT.search(key)
    ]
    columns = {name: table.degrees(name, axis).to_numpy() for name in names[:6]}
    for degrees, minutes in permutations(columns, 2):
        if not np.any(columns[degrees] % 1 > 0) and not np.any(np.abs(columns[minutes]) > 100):
            size = np.abs(columns[degrees]) + np.abs(columns[minutes]) / 60
            yield f'"{degrees}" and "{minutes}"', np.copysign(size, columns[degrees])
    for name, column in columns.items():
        yield f'"{name}"', column


def _hemispheres(table: Table, spare: list[str], axis: Axis) -> FloatArray:
    """1, -1 or 0 for each row, from a column that holds nothing but the letters of hemispheres."""
    for name in spare:
        signs = {cell: hemisphere_sign(str(cell), axis) for cell in table.column(name).distinct if cell != ""}
        if signs and all(signs.values()):
            return np.array([signs.get(cell, 0) for cell in table.cells(name)], dtype=float)
    return np.zeros(len(table))
