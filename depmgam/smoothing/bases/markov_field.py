"""Markov random fields: an effect for each area, with a penalty on the differences between neighbours.

The areas are those of the neighbourhood, so one without data is predicted from the areas around it.
A k below their number keeps the smoothest functions of the data (Wood 2017, sections 5.4.2 and 5.8.1).
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, did_you_mean
from depmgam.smoothing.bases.setup import BasisSetup, BasisType, MarginCall
from depmgam.smoothing.variables import Variable, evaluate_rows, level_label, name_rows, quoted

_MOST_AREAS = 5000
_TOUCHING = 1e-9  # of the map's extent


@dataclass(frozen=True, eq=False)
class AreaBasis:
    """A row of `values` for each area."""

    values: FloatArray

    def matrix(self, points: FloatArray) -> FloatArray:
        return self.values[points[:, 0].astype(np.int64)]


@dataclass(frozen=True)
class MarkovRandomField(BasisType):
    names = ("mrf",)
    records = (AreaBasis,)
    reads_levels = has_values_as_coefficients = True
    can_be_rounded = False

    @property
    def options(self) -> tuple[str, ...]:
        return "nb", "polys", "penalty"

    def resolve(self, call: MarginCall, label: str, data: pd.DataFrame) -> tuple[MarginCall, ...]:
        if len(call.expressions) != 1:
            raise InputError(f'In {label}: bs="mrf" smooths one variable, the name of each row\'s area.')
        areas, penalty = _read_penalty(call, label)
        variable = Variable(call.variables[0].expression, areas)
        if (unknown := variable.read(data, new_levels=True) < 0).any():
            found = list(dict.fromkeys(map(level_label, evaluate_rows(call.expressions[0], data)[unknown])))
            raise InputError(
                f"In {label}: {name_rows(data, unknown)} lie in {quoted(found)}, but the areas in xt= are "
                f"{quoted(areas)}.{did_you_mean(found[0], areas)} Add the area, or correct its name."
            )
        if call.size is not None and call.size > len(areas):
            raise InputError(f"In {label}: k={call.size} is more than the {len(areas)} areas. Leave k out.")
        return (self.with_size(replace(call, variables=(variable,), extra={"penalty": penalty}), label),)

    def default_and_least_size(self, call: MarginCall, label: str) -> tuple[int, int]:
        return len(call.variables[0].levels), 2

    def set_up(
        self, call: MarginCall, label: str, points: FloatArray, knots: FloatArray | None
    ) -> BasisSetup:
        penalty, size = call.extra["penalty"], self.size(call, label)
        values = np.eye(len(penalty))
        if size < len(penalty):
            # An area without data counts as one row.
            roots = np.sqrt(np.maximum(np.bincount(points[:, 0].astype(np.int64), minlength=len(penalty)), 1))
            vectors = np.linalg.eigh(penalty / roots / roots[:, None])[1]
            values = vectors[:, size - 1 :: -1] / roots[:, None]
        basis, reduced = AreaBasis(values), values.T @ penalty @ values
        null = int((np.linalg.eigvalsh(reduced) < 1e-12 * np.abs(penalty).max()).sum())
        return BasisSetup(basis, basis.matrix(points), reduced, null)


def _read_penalty(call: MarginCall, label: str) -> tuple[tuple[str, ...], FloatArray]:
    """The areas' names and the penalty. As in mgcv, penalty= comes before nb=, and that before polys=."""
    given = {key: value for key, value in call.extra.items() if value is not None}
    try:
        if "penalty" in given:
            return _given_penalty(given["penalty"], call.variables[0], label)
        if "nb" in given:
            areas, pairs = _listed_neighbours(given["nb"], label)
        elif "polys" in given:
            areas, pairs = _touching(given["polys"], call.names[0], label)
        else:
            raise TypeError(given)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError, LookupError):
        raise InputError(
            f'{label} needs its areas\' neighbours. Write xt=list(nb=nb) and pass env={{"nb": {{"a": ["b"], '
            '"b": ["a", "c"], ...}}; or xt=list(polys=map), where map is a GeoDataFrame or a dictionary of '
            "polygons; or xt=list(penalty=matrix)."
        ) from None
    if not 1 < len(areas) <= _MOST_AREAS:
        raise InputError(f"In {label}: give from 2 to {_MOST_AREAS:,} areas, not {len(areas):,}.")
    joined = np.zeros((len(areas), len(areas)))
    for one, other in pairs:
        joined[one, other] = one != other
    for one, other in np.argwhere(joined > joined.T):
        raise InputError(
            f'In {label}: "{areas[one]}" has "{areas[other]}" as a neighbour, but not the other way round. '
            "List each pair both ways, by name or, as in R, by positions counted from 1."
        )
    if not joined.any():
        raise InputError(f'In {label}: no area has a neighbour. Check that they touch, or use bs="re".')
    return areas, np.diag(joined.sum(axis=1)) - joined


def _listed_neighbours(given: Any, label: str) -> tuple[tuple[str, ...], list[tuple[int, int]]]:
    """Neighbours are named; or, where the areas' own names are text, they may be positions from 1."""
    listed = {key: [each] if np.isscalar(each) else list(each) for key, each in given.items()}
    areas = tuple(map(level_label, listed))
    places = {area: at for at, area in enumerate(areas)}
    entries = [entry for each in listed.values() for entry in each]
    if all(isinstance(key, str) for key in listed) and all(
        not isinstance(entry, str) and entry in range(len(areas) + 1) for entry in entries
    ):
        # R's spdep marks an area that has no neighbour by a 0.
        places = {str(at + 1): at for at in range(len(areas))}
        listed = {key: [] if each == [0] else each for key, each in listed.items()}
    pairs = []
    for at, each in enumerate(listed.values()):
        for name in map(level_label, each):
            if name not in places:
                raise InputError(
                    f'In {label}: "{areas[at]}" has the neighbour "{name}", which is not among the areas.'
                    f"{did_you_mean(name, areas)} Give each area an entry, and count positions from 1."
                )
            pairs.append((at, places[name]))
    return areas, pairs


def _touching(given: Any, column: str, label: str) -> tuple[tuple[str, ...], list[tuple[int, int]]]:
    """Polygons are neighbours if they meet, even at a corner. Lists of points must share one, as in mgcv."""
    if hasattr(given, "geometry") and isinstance(given, pd.DataFrame):
        column = column.removeprefix("factor(").removesuffix(")").strip("`")
        if column not in given and isinstance(given.index, pd.RangeIndex) and given.index.name != column:
            raise InputError(f'In {label}: name the map\'s areas in a column "{column}", or in its index.')
        given = (given.set_index(column) if column in given else given).geometry
    names, shapes = zip(*((level_label(name), shape) for name, shape in given.items()), strict=True)
    areas = tuple(dict.fromkeys(names))  # an area may have several rows, as its islands do
    place = np.array(pd.Index(areas).get_indexer(pd.Index(names)))
    if all(hasattr(shape, "geom_type") for shape in shapes):
        import shapely

        west, south, east, north = shapely.total_bounds(shapes)
        reach = _TOUCHING * max(east - west, north - south)
        found = shapely.STRtree(shapes).query(shapes, "dwithin", distance=reach)
        return areas, list(zip(*place[found].tolist(), strict=True))
    holders = defaultdict(set)
    for at, shape in zip(place.tolist(), shapes, strict=True):
        for x, y in np.asarray(shape, dtype=float).tolist():
            if np.isfinite(x + y):  # a blank row parts the loops of one area
                holders[x, y].add(at)
    return areas, [(one, other) for each in holders.values() for one in each for other in each]


def _given_penalty(given: Any, variable: Variable, label: str) -> tuple[tuple[str, ...], FloatArray]:
    """A table names its areas. A plain matrix follows the order of the factor's levels."""
    if isinstance(given, Mapping):
        raise TypeError(given)
    areas = tuple(map(level_label, given.columns)) if isinstance(given, pd.DataFrame) else variable.levels
    if isinstance(given, pd.DataFrame) and set(map(level_label, given.index)) == set(areas):
        given = given.rename(index=level_label).loc[list(areas)]
    penalty = np.array(given.toarray() if hasattr(given, "toarray") else given, dtype=float)
    if not areas or penalty.shape != (len(areas),) * 2 or not np.isfinite(penalty).all():
        raise InputError(
            f"In {label}: the penalty needs a row and a column of numbers for each level of "
            f"{variable.expression}. Give it as a DataFrame whose columns are the areas."
        )
    values = np.linalg.eigvalsh(penalty)
    if not np.allclose(penalty, penalty.T) or values[-1] <= 0 or values[0] < -1e-9 * values[-1]:
        raise InputError(f"In {label}: the penalty must be symmetric and positive semi-definite.")
    return areas, penalty
