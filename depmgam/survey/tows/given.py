"""Tows and incubation samples that are given to a public function, under the checks that a run makes.

Such a function cannot set a row aside, since its caller pairs the rows with others. A blank is left for it to
refuse.
"""

import re
from dataclasses import replace

import pandas as pd

from depmgam.errors import InputError
from depmgam.survey import fields
from depmgam.survey.records import Records
from depmgam.survey.settings import TableSettings
from depmgam.survey.tows import incubation, long_form, reading
from depmgam.survey.tows.effective_area import check_two_units, effective_area
from depmgam.tables import Table, read_table
from depmgam.tables.problems import GatheringLog, Log, Problem, ProblemError

_WITH_SETTINGS = (
    "Correct it, or read the table with depmgam.read_survey, whose settings take units and codes."
)


def checked_tows(tows: pd.DataFrame, *, timed: bool) -> pd.DataFrame:
    """The same rows, with numbers under our names. `timed` says that their times of day will be used."""
    table, log = _table(tows, "the tows")
    records = Records(table, TableSettings(), "eggs", "tow", reading.COLUMNS)
    stages = fields.STAGE_COLUMNS[: fields.stages_present(records)]
    records.refuse_misspelt({"raising_factor": "1", "disintegrated": "0"})
    columns = {name: fields.counts(records, name) for name in (*stages, "disintegrated") if name in records}
    catch = sum(columns.values(), pd.Series(0.0, records.index))
    if "temp" in records:
        columns["temp"] = fields.temperatures(records)
    if "efarea" in records:
        columns["efarea"] = effective_area(records)["efarea"]
        check_two_units(records, columns["efarea"], catch)
    if "raising_factor" in records:
        columns["raising_factor"] = long_form.raising_factors(records)
    if timed and "time" in records and not _one_moment(tows):
        columns["time"] = records.table.times(*fields.time_columns(records), hour_only=True)
    if "station" in records or ("lon" in records and len(set(records.place_codes())) > len(records) / 2):
        message, repeated = (
            "These rows repeat an earlier one in every column.",
            records.row_codes().duplicated(),
        )
        table.report("duplicate-rows", repeated, None, message, "Delete them unless they are separate tows.")
    _pass_on(log.problems)
    return _with_columns(tows, columns)


def checked_incubation(samples: pd.DataFrame) -> pd.DataFrame:
    """The same rows, with numbers under our names."""
    if isinstance(samples, pd.DataFrame) and samples.attrs.get("checked") == incubation.fingerprint(samples):
        return samples
    table, log = _table(samples, "the incubation samples")
    table = (
        table
        if "hatched" in table
        else table.with_columns({"hatched": table.derive("0", [0.0] * len(table))})
    )
    rows, _ = incubation.read_incubation(table, TableSettings())
    _pass_on(log.problems)
    return _with_columns(samples, dict(rows.items()))


def _table(frame: pd.DataFrame, name: str) -> tuple[Table, GatheringLog]:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Give {name} as a DataFrame, not as a {type(frame).__name__}.")
    return read_table(frame.reset_index(drop=True), name=name, log=(log := GatheringLog())), log


def _one_moment(tows: pd.DataFrame) -> bool:
    """One time for all, even midnight, is a question about that hour and no column of bare dates."""
    return "time" in tows and tows["time"].dtype.kind == "M" and tows["time"].nunique() == 1


def _pass_on(problems: list[Problem]) -> None:
    """A remedy that is a setting is of no use to the caller of a function."""
    problems = [
        replace(each, remedy=_WITH_SETTINGS) if re.search(r"under \[|under  columns", each.remedy) else each
        for each in problems
    ]
    if errors := [each for each in problems if each.severity == "error"]:
        raise ProblemError(*errors)
    for each in problems:
        if each.severity == "warning":
            Log().add(each)


def _with_columns(frame: pd.DataFrame, columns: dict[str, pd.Series]) -> pd.DataFrame:
    lines = range(2, len(frame) + 2)
    return frame.assign(**{name: values.reindex(lines).array for name, values in columns.items()})
