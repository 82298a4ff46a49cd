"""Why an estimate changed: the ratio of two, as factors that multiply to it, each with its interval."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from depmgam.arrays import FloatArray
from depmgam.biomass.grid import ADULT_POWERS, spawning_area
from depmgam.errors import InputError, did_you_mean
from depmgam.quantities import ANNUAL_EGGS
from depmgam.results.result import Result
from depmgam.results.series import Series
from depmgam.results.totals import summable

Link = Literal["one series", "the same samples", "independent"]
_NORMAL_95 = float(ndtri(0.975))


class _Side(NamedTuple):
    """One result's `point` estimates and its replicates by number, and the t quantile of each interval."""

    point: pd.Series
    drawn: pd.DataFrame
    quantiles: pd.Series


def link_between(earlier: Result, later: Result) -> Link:
    """Whether the replicates of one number belong together, so that the errors which they share cancel."""
    alike = [each.settings.bootstrap.model_dump(exclude={"replicates"}) for each in (earlier, later)]
    if alike[0] != alike[1]:
        return "independent"
    years = [each.tables.get("fitted_with") for each in (earlier, later)]
    if years[0] is not None and years[1] is not None and earlier.year != later.year and _same(*years):
        return "one series"
    tows = [each.tables["tows"].filter(["lon", "lat", "time"]) for each in (earlier, later)]
    return "the same samples" if earlier.year == later.year and _same(*tows) else "independent"


def _same(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    return one.shape == other.shape and bool(((one == other.to_numpy()) | one.isna()).all(axis=None))


def common_totals(earlier: Result, later: Result) -> list[str]:
    """The totals that both estimate. The last is the main one."""
    return [name for name in summable(earlier.estimates) if name in summable(later.estimates)]


def change_table(earlier: Result, later: Result, quantity: str | None, region: str) -> pd.DataFrame:
    """See `depmgam.explain_change`."""
    if not (offered := common_totals(earlier, later)):
        raise InputError(
            "These two have no total in common. Compare two surveys with eggs, or two seasons; a survey of "
            "adults alone has no total."
        )
    if (quantity := quantity or offered[-1]) not in offered:
        raise InputError(f'These two have no "{quantity}" in common. Choose one of {", ".join(offered)}.')
    sides = [_side(each, quantity, offered[0], region) for each in (earlier, later)]
    age = (_mean_age(earlier) + _mean_age(later)) / 2
    powers = _powers(quantity, offered[0], has_rate=math.isfinite(age))
    points, drawn = (
        [_logs(pd.DataFrame(values), quantity, powers, age) for values in pair]
        for pair in ([side.point.to_frame().T for side in sides], [side.drawn for side in sides])
    )
    change = (points[1] - points[0].to_numpy()).iloc[0]
    if link_between(earlier, later) == "independent":
        for name in _given_alike(earlier, later).intersection(powers):
            drawn = [
                each.assign(**{quantity: each[quantity] - powers[name] * each[name], name: 0.0})
                for each in drawn
            ]
        variance = drawn[0].var() + drawn[1].var()
    else:
        variance = (drawn[1] - drawn[0]).dropna(how="all").var()
    reach = _quantiles(sides, drawn) * np.sqrt(variance)
    table = {
        "earlier": sides[0].point,
        "later": sides[1].point,
        "ratio": np.exp(change),
        "lower": np.exp(change - reach),
        "upper": np.exp(change + reach),
        "factor": np.exp(change * pd.Series({quantity: 1, **powers})),
    }
    return pd.DataFrame(table, pd.Index(change.index, name="quantity"))


def _powers(quantity: str, eggs: str, *, has_rate: bool) -> dict[str, int]:
    """The power of each part in the quantity. The last is what the others leave."""
    if quantity == eggs:
        return {"spawning_area": 1, **({"mortality": 1} if has_rate else {}), "density": 1}
    if eggs == ANNUAL_EGGS:
        return {eggs: 1, "ssb_per_egg": 1}
    return {eggs: 1, **ADULT_POWERS, "bias_correction": 1}


def _logs(values: pd.DataFrame, quantity: str, powers: Mapping[str, int], age: float) -> pd.DataFrame:
    """Production is the eggs in the sea over the share of them that survived, whose log falls as age · Z."""
    *parts, rest = powers
    values = values.reindex(columns=[quantity, *parts]).astype(float)
    logs = pd.DataFrame(np.log(values.where(values > 0)))
    if "mortality" in parts:
        logs["mortality"] = age * values["mortality"]
    logs[rest] = logs[quantity] - sum(powers[name] * logs[name] for name in parts)
    return logs


def _side(result: Result, quantity: str, eggs: str, region: str) -> _Side:
    spatial = result.estimates[result.estimates["method"] == "gam"]
    if region not in (regions := spatial["region"].unique().tolist()):
        raise InputError(f'"{result.name}" has no region "{region}".{did_you_mean(region, regions)}')
    rows = spatial[spatial["region"] == region].set_index("quantity")
    if not rows["estimate"][quantity] > 0:
        raise InputError(f'The {quantity} of "{result.name}" is zero, so there is no ratio to explain.')
    drawn = result.replicates.query("method == 'gam' and region == @region and failure == ''")
    drawn, point = drawn.set_index("replicate").sort_index(), rows["estimate"].copy()
    if quantity == eggs:
        grid = result.grid
        inside = ((grid["region"] == region) | (region == "all")).to_numpy(bool)
        area = grid["area"].to_numpy()[inside]
        point["spawning_area"] = spawning_area(grid[eggs].to_numpy()[inside], area)
        cells = () if result.draws is None else result.draws.amounts[eggs]
        areas = [spawning_area(np.asarray(each[inside], float), area) for each in cells]
        drawn["spawning_area"] = pd.Series(areas, drawn.index[: len(areas)], dtype=float)
    positive = rows[(rows["cv"] > 0) & (rows["lower"] > 0)]
    quantiles = np.log(positive["upper"] / positive["lower"]) / 2 / np.sqrt(np.log1p(positive["cv"] ** 2))
    return _Side(point, drawn, quantiles.drop("mortality", errors="ignore"))


def _quantiles(sides: list[_Side], drawn: list[pd.DataFrame]) -> pd.Series:
    """Satterthwaite's rule, since a t quantile passes the normal one by about a constant over its df."""
    variances = [each.var() for each in drawn]
    total = (variances[0] + variances[1]).where(lambda each: each > 0, math.inf)
    excess = [(side.quantiles.reindex(total.index) - _NORMAL_95).fillna(0).clip(lower=0) for side in sides]
    return _NORMAL_95 + sum((own / total) ** 2 * more for own, more in zip(variances, excess, strict=True))


def _mean_age(result: Result) -> float:
    """That of the eggs in the sea, in days."""
    if (cohorts := result.tables.get("cohorts")) is None:
        return math.nan
    eggs: FloatArray = np.nan_to_num(cohorts["n"] / cohorts["efarea"] * cohorts["area"])
    return float(np.average(cohorts["age"], weights=eggs)) if eggs.any() else math.nan


def _given_alike(earlier: Result, later: Result) -> set[str]:
    """The adult parameters that both were given as one value, whose error is then no error of the ratio."""
    if (one := earlier.settings.adults) is None or (other := later.settings.adults) is None:
        return set()
    return {name for name, each in one.parameters.items() if each.value and each == other.parameters[name]}


def last_two_years(series: Series) -> tuple[Result, Result] | None:
    """The last two years, if each is one result and they have a total above zero in common."""
    years = [each.year for each in series.results]
    if len(years) < 2 or len(set(years)) < len(years):
        return None
    *_, earlier, later = series.results
    totals = common_totals(earlier, later)
    return (
        (earlier, later)
        if totals and min(each.grid[totals[0]].sum() for each in (earlier, later)) > 0
        else None
    )
