"""Daily egg production in the traditional way (Picquelle and Stauffer 1985; García et al. 1992)."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from depmgam.arguments import as_estimate, one_of
from depmgam.arrays import FloatArray
from depmgam.error_propagation import error_table, propagate
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.estimate import Estimate
from depmgam.printing import Printable
from depmgam.quantities import M2_PER_KM2, QUANTITIES
from depmgam.survey.labels import in_two_spellings, spellings
from depmgam.survey.settings.doubts import LOWEST_DAILY_MORTALITY
from depmgam.tables.columns import Columns, Source
from depmgam.traditional.curve_rows import effective_areas
from depmgam.traditional.mortality_curve import CurveFit, CurveRows
from depmgam.traditional.strata import (
    VarianceScaling,
    fit_strata,
    garcia_influence,
    one_egg,
    positive_stratum,
    regional_values,
    stratify,
)

_OCEAN_KM2 = 2e7
_ESTIMATED = ("area", "positive_area", "p0_positive", "p0", "egg_production", "mortality")


@dataclass(frozen=True, repr=False, eq=False)
class StratifiedProduction(Printable):
    """Egg production by region and in total (`all`), as `stratified_production` returns it.

    Attributes
    ----------
    table : DataFrame
        `estimate`, `se`, `cv` and `unit`, indexed by region and quantity.
    positive : Series of bool
        Whether each tow is in the positive stratum.
    fit : str
        How the mortality curve was fitted.
    """

    table: pd.DataFrame
    positive: pd.Series
    fit: str

    def estimate(self, quantity: str = "egg_production", region: str = "all") -> Estimate:
        """One row of the table.

        Parameters
        ----------
        quantity : str
            "area" or "positive_area" (km²), "p0" or "p0_positive" (eggs/m²/day), "egg_production" (eggs/day)
            or "mortality" (per day).
        region : str
            A region's name, or "all".

        Returns
        -------
        Estimate
            The value and its standard error.
        """
        for name, choices in ((quantity, _ESTIMATED), (region, list(self.table.index.unique("region")))):
            if name not in choices:
                raise InputError(f'"{name}" is not one of {", ".join(choices)}.{did_you_mean(name, choices)}')
        row = self.table.loc[(region, quantity)]
        return Estimate(float(row.estimate), float(row.se))

    def _blocks(self) -> list[str | pd.DataFrame]:
        fit = self.fit.replace("_", " ")
        title = f"Traditional egg production: {fit} fit, {self.positive.sum()} tows in the positive stratum"
        return [title, self.table]


def stratified_production(
    cohorts: Source,
    tows: Source,
    *,
    fit: CurveFit = "negative_binomial",
    mortality: Literal["shared", "separate"] | float | Estimate = "shared",
    variance: VarianceScaling = "squared",
) -> StratifiedProduction:
    """Fit P0 · exp(−Z · age) in the positive stratum of each region, weighting tows by their areas.

    End the cohorts at one age for all tows (`max_age_hours`, short of hatching in the warmest water). If the
    oldest come from cold water alone, a trend of P0 with temperature passes for mortality.

    Parameters
    ----------
    cohorts : DataFrame or path
        A row for each daily cohort of each tow, empty ones included, as `daily_cohorts` makes them: `age`
        (days), the count `n`, and `efarea` (m²). A row that is not one day's spawning, such as a stage or the
        yolk-sac larvae, gives the days that it lasts as `span`, and its middle age.
    tows : DataFrame or path
        `area` (km²), optionally `region`, and either `positive` or the `lon` and `lat` from which to find the
        tows with eggs and the empty ones among them. The two tables are matched by a column `tow`, or else by
        their indexes.
    fit : {"negative_binomial", "least_squares", "log_linear"}
        How the curve is fitted. "log_linear" is too low on patchy counts.
    mortality : {"shared", "separate"}, float or Estimate
        One rate for all regions, one for each, or a given rate per day. A region with fewer than ten tows
        with eggs keeps the shared rate.
    variance : {"squared", "garcia"}
        "garcia" scales Var(P0) by the positive share of the area instead of its square, as the old series do.

    Returns
    -------
    StratifiedProduction
        P0, egg production and mortality by region. Their errors treat the tow as the unit.

    Examples
    --------
    >>> cohorts = pd.DataFrame({"tow": range(6), "age": 0.5, "n": [4, 6, 5, 5, 3, 7], "efarea": 0.05})
    >>> tows = pd.DataFrame({"tow": range(6), "area": 100.0, "positive": True})
    >>> round(stratified_production(cohorts, tows, mortality=0).estimate("p0").value)
    100
    """
    one_of("fit", fit, get_args(CurveFit))
    one_of("variance", variance, get_args(VarianceScaling))
    if isinstance(mortality, str):
        one_of("mortality", mortality, ("shared", "separate"))
    else:
        mortality = as_estimate(mortality, "mortality", zero=True)
        if 0 < mortality.value < LOWEST_DAILY_MORTALITY:
            message = f"mortality is only {mortality.value:g} per day. If it is per hour, multiply it by 24."
            warn("doubtful-unit", message)
    stations, aged = Columns(tows, "the tows"), Columns(cohorts, "the cohorts")
    labels = stations.tow_labels(by_index=not aged.has("tow"))
    rows = _curve_rows(aged, labels)

    has_eggs = np.bincount(rows.tow, rows.count, minlength=len(labels)) > 1e-6
    if stations.has("positive"):
        positive = stations.flags("positive") == 1
    else:
        positive = positive_stratum(*stations.positions(), has_eggs)
    names = stations.labels("region") if stations.has("region") else np.full(len(labels), "all")
    own, regions = pd.factorize(names)
    if "all" in regions and len(regions) > 1:
        raise InputError('"all" stands for the total, so no region can have that name. Rename it.')
    for group in spellings(regions):
        message = f"The regions {in_two_spellings(group)}, and were taken as different."
        warn("near-identical-labels", f"{message} If they are the same, spell them alike.", subject="regions")
    areas = stations.numbers("area", least=0)[:, None] * (own[:, None] == np.arange(len(regions)))
    if areas.sum() > _OCEAN_KM2:
        warn(
            "doubtful-unit",
            f"The tows' areas add up to {areas.sum():.3g} km², an ocean. If they are in m², divide by a "
            "million.",
        )
    left_out = has_eggs & ~positive
    if left_out.any():
        warn(
            "traditional-tows-left-out",
            f"{left_out.sum()} tow(s) with eggs are outside the positive stratum, so their eggs do not "
            "count.",
        )
    strata = stratify(tuple(map(str, regions)), areas, own, positive)
    # Ageing leaves traces of an egg in many cohorts, so only the tows' totals show what one egg is.
    totals = np.bincount(rows.tow, rows.count)
    fitted = fit_strata(rows, strata, fit, mortality, one_egg(totals[totals > 1e-3 * totals.max()]))

    n_strata = len(strata.names)
    area = np.r_[strata.area, strata.area.sum()]
    positive_area = np.r_[strata.spread.sum(axis=1), strata.spread.sum()]

    def quantities(values: FloatArray) -> FloatArray:
        production, rate = regional_values(strata.spread, values[:n_strata], values[n_strata:])
        per_m2 = [production / M2_PER_KM2 / np.where(km2 > 0, km2, np.inf) for km2 in (positive_area, area)]
        return np.column_stack([area, positive_area, *per_m2, production, rate]).ravel()

    values = np.r_[fitted.p0, fitted.mortality]
    influence = propagate(quantities, values, fitted.influence)
    if variance == "garcia":
        inflated = propagate(quantities, values, garcia_influence(fitted, strata))
        over_whole_area = np.tile(np.isin(_ESTIMATED, ["p0", "egg_production"]), len(area))
        influence = np.where(over_whole_area, inflated, influence)
    # The spawning area rests on the tows too, but is taken as drawn, so its error is not known.
    influence = np.where(np.tile(np.isin(_ESTIMATED, ["positive_area"]), len(area)), np.nan, influence)
    index = pd.MultiIndex.from_product([[*strata.regions, "all"], _ESTIMATED], names=["region", "quantity"])
    table = error_table(quantities(values), influence, index).assign(
        unit=[QUANTITIES[name].unit for _, name in index]
    )
    return StratifiedProduction(table[~index.duplicated()], pd.Series(positive, labels, name="positive"), fit)


def update_with_prior(estimate: Estimate, prior: Estimate) -> Estimate:
    """Average this year's P0 with last year's, each weighted by the inverse of its variance (Lo et al. 2005).

    This smooths a series, and so it lags behind a real change in the stock.

    Parameters
    ----------
    estimate : Estimate
        This year's P0, with its standard error.
    prior : Estimate
        The earlier one, in the same unit.

    Returns
    -------
    Estimate
        The weighted mean and its standard error.

    Examples
    --------
    >>> update_with_prior(Estimate(100.0, 40.0), Estimate(50.0, 30.0))
    Estimate(value=68.0, se=24.0)
    """
    estimate, prior = as_estimate(estimate, "the estimate", zero=True), as_estimate(prior, "the prior")
    if not (estimate.se > 0 and prior.se > 0):
        raise InputError(
            "The estimate and its prior each need a standard error above zero: Estimate(value, se)."
        )
    if estimate.value and not 1 / 12 < prior.value / estimate.value < 12:
        warn(
            "doubtful-unit",
            f"The prior is {prior.value / estimate.value:.2g} times the estimate. Check that one is not per "
            "0.05 m² and the other per m².",
        )
    total = estimate.se**2 + prior.se**2
    value = (estimate.value * prior.se**2 + prior.value * estimate.se**2) / total
    return Estimate(value, estimate.se * prior.se / total**0.5)


def _curve_rows(cohorts: Columns, labels: pd.Index) -> CurveRows:
    tow = labels.get_indexer(cohorts.tow_labels(unique=False))
    cohorts.refuse(tow < 0, None, "The tow of this cohort is not among the tows", "Add it, with its area.")
    missing = labels[np.bincount(tow, minlength=len(labels)) == 0]
    if len(missing):
        warn(
            "traditional-tows-left-out",
            f'{len(missing)} tow(s), such as "{missing[0]}", have no cohorts and take no part in the curve. '
            "If they caught no eggs, give them rows with n = 0, or production will be too high.",
        )
    span = np.zeros(len(tow))
    if cohorts.has("span"):
        span = np.nan_to_num(cohorts.numbers("span", least=0, blank=True))
    age = cohorts.numbers("age", least=0)
    cohorts.refuse(age > 40, "age", "is too old for an egg or a yolk-sac larva", "Give days, not hours.")
    exposure, count = effective_areas(cohorts) * np.where(span > 0, span, 1.0), cohorts.numbers("n", least=0)
    repeated = pd.DataFrame([tow, age, exposure, count]).T.duplicated().to_numpy() & (span == 0)
    message, remedy = "These cohorts repeat an earlier one of their tow.", "Delete the repeats."
    cohorts.doubt("duplicate-rows", repeated, None, message, remedy)
    return CurveRows(tow, count, exposure, age, span)
