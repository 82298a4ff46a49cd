"""The spawning stock by age: each method's table, the maps, and the covariance from the replicates."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from depmgam.adults.hauls import Hauls, haul_weights
from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.assessment.fitted import FittedSurvey
from depmgam.biomass.age_surface import AgeSurface, composition
from depmgam.biomass.aged_hauls import AgedHauls
from depmgam.biomass.at_age import at_age, stock_at_age
from depmgam.estimate import Estimate
from depmgam.inference.bootstrap import Draws
from depmgam.resampling import Resampler

_ROUNDING = 1e-6
_COLUMNS = ["share", "weight", "number", "biomass"]
# From the cells' SSB and the hauls' weights, the biomass that each aged haul stands for.
_Say = Callable[[FloatArray, FloatArray], FloatArray]


def age_tables(
    fitted: FittedSurvey, draws: Draws, regions: Mapping[str, BoolArray], estimates: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """`regions` marks the hauls of each, and `estimates` has the rows of the methods that gave an SSB."""
    survey, adults, settings = fitted.survey, fitted.adults, fitted.survey.settings.adults
    assert fitted.eggs is not None and survey.fish is not None and settings is not None
    assert adults is not None and adults.hauls is not None
    hauls, cells = adults.hauls, fitted.eggs.gam.biomass.cells["ssb"]
    fish = survey.fish.filter(["age_class", "plus_group", "length"])
    fish = fish.assign(haul=hauls.sample.haul, weight=hauls.sample.hydration.weights()[0])
    aged = AgedHauls.of(fish[hauls.sample.female | hauls.sample.male], survey.extras.get("age_length_key"))
    rows, found, tables = aged.names.to_numpy(int), {}, dict[str, pd.DataFrame]()
    for method, own in estimates[estimates["quantity"] == "ssb"].groupby("method"):
        ssb = own.set_index("region")
        total = Estimate(ssb["estimate"]["all"], ssb["se"]["all"])
        plain = _by_region(aged, rows, hauls, regions, ssb["estimate"])
        if method != "gam" or not total.value > 0:
            found[method] = stock_at_age(total, aged, plain).table
        elif not settings.fit:
            found[method] = table = stock_at_age(total, aged, plain).table
            drawn = _replicates(fitted, draws, aged, rows, lambda _, weights: plain * weights)  # noqa: B023
            tables |= _covariance(table, aged, drawn)
        else:
            surface = AgeSurface.of(aged, rows, adults, adults.plan.options)
            say = surface.stands_for(cells, np.ones(len(rows)))
            table = stock_at_age(total, aged, np.maximum(say, 0), composition(say, aged.by_haul())).table
            drawn = _replicates(fitted, draws, aged, rows, surface.stands_for)
            found[method] = _with_errors(table, aged, drawn)
            tables |= _covariance(table, aged, drawn) | _maps(table, surface, cells, fitted.geometry.grid)
    table = pd.concat(found, names=["method"]).reset_index()
    # The weight of an age that one haul caught is the same in every replicate, which is not to be exact.
    table["se_weight"] = table["se_weight"].where(table["se_weight"] > _ROUNDING * table["weight"])
    return {"numbers_at_age": table, **tables}


def _by_region(
    aged: AgedHauls, rows: IntArray, hauls: Hauls, regions: Mapping[str, BoolArray], ssb: pd.Series
) -> FloatArray:
    """A region's hauls share its biomass (ICES 2004, Table 2.5.3.4), or all do if it has none."""
    biomass = np.ones(len(rows)) if hauls.weighting.biomass is None else hauls.weighting.biomass[rows]
    say = biomass * (aged.fish >= min(hauls.weighting.least_fish, aged.fish.max()))
    member = np.array([*regions.values()])[:, rows] * say
    member[~member.any(axis=1)] = say
    shares = ssb[list(regions)].fillna(0).to_numpy() / np.maximum(member.sum(axis=1), 1e-300) @ member
    return np.asarray(shares if shares.any() else np.ones(len(rows)))


def _replicates(fitted: FittedSurvey, draws: Draws, aged: AgedHauls, rows: IntArray, say: _Say) -> FloatArray:
    """Replicates × columns × ages and "all". Each has the cells and the hauls' weights that gave its SSB."""
    assert fitted.eggs is not None and fitted.adults is not None
    bootstrap, found = fitted.survey.settings.bootstrap, []
    passed = draws.replicates.query("method == 'gam' and region == 'all' and failure == ''")["replicate"]
    passed = passed if len(rows) > 1 else passed[:0]  # one haul shows no error
    for number, cells in zip(passed, draws.amounts.get("ssb", ()), strict=False):
        own = Resampler(bootstrap.seed, int(number), bootstrap.weights).of_survey(fitted.eggs.gam.survey)
        weights, ssb = haul_weights(fitted.adults.hauls, own)[rows], np.asarray(cells, float)
        with np.errstate(all="ignore"):
            stock = composition(say(ssb, weights), aged.replicate(weights, own.generator("age-length key")))
            found.append(at_age(np.r_[ssb.sum(), stock.ravel()]))
    return np.reshape(found, (-1, len(_COLUMNS), len(aged.ages) + 1))


def _with_errors(table: pd.DataFrame, aged: AgedHauls, drawn: FloatArray) -> pd.DataFrame:
    """As for any total, the replicates' CV is applied to the estimate."""
    if len(drawn) < 2:
        return table
    for at, name in enumerate(_COLUMNS):
        values = pd.DataFrame(drawn[:, at], columns=[*aged.ages, "all"])[table.index]
        table = table.assign(**{f"se_{name}": values.std() / values.mean() * table[name]})
    return table


def _covariance(table: pd.DataFrame, aged: AgedHauls, drawn: FloatArray) -> dict[str, pd.DataFrame]:
    """Of the log numbers, as for a log-normal: a rare age may be all but absent from a replicate."""
    if len(drawn) < 2:
        return {}
    numbers = pd.DataFrame(drawn[:, _COLUMNS.index("number"), :-1], columns=aged.ages)[table.index[:-1]]
    relative = (numbers / numbers.mean()).cov()
    spread = np.sqrt(np.log1p(np.diag(relative)) / np.maximum(np.diag(relative), 1e-300))
    covariance = (relative * np.outer(spread, spread)).rename_axis(index="age_class", columns=None)
    return {"age_covariance": covariance.reset_index()}


def _maps(
    table: pd.DataFrame, surface: AgeSurface, ssb: FloatArray, grid: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    ages = surface.aged.ages
    numbers = pd.DataFrame(
        surface.numbers_by_cell(ssb, table["number"].reindex(ages).fillna(0).to_numpy()), columns=ages
    )
    shown = numbers[table.index[:-1]].round(1).add_prefix("number_").rename_axis(columns=None)
    return {"age_grid": grid[["lon", "lat"]].reset_index(drop=True).join(shown)}
