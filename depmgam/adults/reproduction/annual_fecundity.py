"""Condition, its effect on the batch, and the eggs that are shed in a season (Nunes et al. 2011)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from depmgam.adults.fish_columns import positive_or_blank, predictors
from depmgam.adults.reproduction.season import SpawningSeason
from depmgam.arguments import as_estimate
from depmgam.arrays import FloatArray
from depmgam.error_propagation import covariance_influence, propagate
from depmgam.errors import InputError
from depmgam.estimate import Estimate
from depmgam.printing import Printable
from depmgam.smoothing import Fit, formula_variables, gam
from depmgam.survey.fish.minimum_samples import FEWEST_BATCH_COUNTS
from depmgam.tables.columns import Columns, Source


def condition_indices(fish: Source, *, standard: tuple[float, float] | None = None) -> pd.DataFrame:
    """Add the gonadosomatic index and the relative weight to a table of fish.

    Parameters
    ----------
    fish : DataFrame or path
        A row per fish, with `gutted_weight` (g), and `gonad_weight` (g) or `length` or both.
    standard : (float, float), optional
        (a, b) of the standard weight a · length^b, in grams. By default the curve is fitted to these fish,
        so pass all the years and areas that are to be compared together.

    Returns
    -------
    DataFrame
        The table with `gsi`, which is 100 · `gonad_weight` / `gutted_weight`, and `relative_weight`, which is
        `gutted_weight` over the standard weight, so that 1 is average. Each is added if its columns are
        there.

    Examples
    --------
    >>> fish = pd.DataFrame({"length": [20.0], "gutted_weight": [60.0], "gonad_weight": [3.0]})
    >>> condition_indices(fish, standard=(0.00625, 3))[["gsi", "relative_weight"]]
       gsi  relative_weight
    0  5.0              1.2
    """
    table = Columns(fish, "the fish")
    if standard is not None and (np.shape(standard) != (2,) or not table.has("length")):
        raise InputError("standard is the pair (a, b) of the weight a · length^b, and needs a column length.")
    weight = table.numbers("gutted_weight", above=0, blank=True)
    indices = {}
    if table.has("gonad_weight") or not table.has("length"):
        gonad = table.numbers("gonad_weight", least=0, blank=True)
        table.refuse(gonad > weight, "gonad_weight", "is above the gutted weight", "Give both in grams.")
        indices["gsi"] = 100 * gonad / weight
    if table.has("length"):
        length = table.numbers("length", above=0, blank=True)
        if standard is None:
            data = pd.DataFrame({"length": length, "weight": weight}).dropna()
            if data.length.nunique() < 3:
                raise InputError(
                    "A standard weight needs fish of three lengths or more. Give standard=(a, b)."
                )
            expected = np.full(len(length), np.nan)
            fit = gam("weight ~ log(length)", data, family="Gamma", link="log")
            expected[data.index] = fit.fitted
        else:
            expected = standard[0] * length ** standard[1]
        indices["relative_weight"] = weight / expected
        typical = pd.Series(indices["relative_weight"]).median()
        if typical < 0.5 or typical > 2:
            raise InputError(
                f"These fish weigh {typical:.3g} times the standard {standard}. Check the unit of length."
            )
    return table.as_given().assign(**indices)


def batch_fecundity_glm(fish: Source, formula: str = "~ gutted_weight + relative_weight") -> Fit:
    """Fit batch fecundity on size and condition: a Gamma GLM with an identity link.

    Parameters
    ----------
    fish : DataFrame or path
        A row per fish, with `batch_fecundity` (eggs; blank if not counted) and the variables of `formula`.
    formula : str
        The right-hand side, in mgcv's spelling, such as `~ gutted_weight * area + factor(year)`.

    Returns
    -------
    Fit
        The model of eggs per batch. `annual_fecundity` takes it.

    Examples
    --------
    >>> fish = pd.DataFrame({"gutted_weight": [40, 50, 60], "batch_fecundity": [15200, 21000, 24000]})
    >>> batch_fecundity_glm(fish, "~ gutted_weight - 1").coefficients.round().tolist()
    [400.0]
    """
    table = Columns(fish, "the fish")
    counts = positive_or_blank(table.numbers("batch_fecundity", blank=True), "batch_fecundity")
    data = table.variables(predictors(formula, response="batch_fecundity")).assign(batch_fecundity=counts)[
        ~np.isnan(counts)
    ]
    if len(data) < FEWEST_BATCH_COUNTS:
        raise InputError(
            f"Only {len(data)} fish have a batch_fecundity. A regression needs {FEWEST_BATCH_COUNTS} or more."
        )
    return gam(f"batch_fecundity {formula}", data, family="Gamma", link="identity")


@dataclass(frozen=True, repr=False, eq=False)
class AnnualFecundity(Printable):
    """Annual fecundity by length class and of the population, as `annual_fecundity` returns it.

    Attributes
    ----------
    table : DataFrame
        By length: `mature_females`, `batch_fecundity`, `spawning_fraction`, `days`, the eggs `per_female` and
        the `eggs` of the class, the last two with standard errors.
    population : Estimate
        Eggs in the season.
    per_female : Estimate
        Eggs in the season for each mature female.
    """

    table: pd.DataFrame
    population: Estimate
    per_female: Estimate

    def _blocks(self) -> list[str | pd.DataFrame]:
        title = (
            f"Annual fecundity: {self.population.value:.4g} eggs (CV {self.population.cv:.2f}), "
            f"{self.per_female.value:.4g} per mature female (CV {self.per_female.cv:.2f})"
        )
        return [title, self.table]


def annual_fecundity(
    population: Source,
    *,
    batch_fecundity: Fit | Estimate | float,
    spawning_fraction: Fit | Estimate | float,
    season: SpawningSeason | Estimate | float,
    abundance_cv: float = 0.0,
) -> AnnualFecundity:
    """Sum mature females · batch fecundity · spawning fraction · days over the length classes.

    The errors of the models, the season and the abundance are combined by the delta method.

    Parameters
    ----------
    population : DataFrame or path
        A row per class: `length`, `abundance` (fish of both sexes), `female_share`, `mature_share` (of the
        females), and the class means of whatever the two models use. A column `cv_abundance` gives each class
        an error of its own.
    batch_fecundity : Fit, Estimate or float
        Eggs per batch, or their model from `batch_fecundity_glm`.
    spawning_fraction : Fit, Estimate or float
        The share of mature females that spawn in a day, or its model from `spawning_fraction_glm`.
    season : SpawningSeason, Estimate or float
        Days. A `SpawningSeason` gives each class the days of its length group.
    abundance_cv : float
        An error common to all classes, such as an acoustic survey's, as a share.

    Returns
    -------
    AnnualFecundity
        Eggs in the season: by class, per mature female and in all.

    Examples
    --------
    >>> stock = pd.DataFrame({"length": [18], "abundance": [2e9], "female_share": [0.5], "mature_share": [1]})
    >>> found = annual_fecundity(stock, batch_fecundity=20000, spawning_fraction=0.1, season=100)
    >>> round(found.per_female.value)
    200000
    """
    table = Columns(population, "the population")
    length = table.numbers("length", above=0)
    females = table.numbers("abundance", least=0)
    for name in ("female_share", "mature_share"):
        females = females * table.numbers(name, least=0, most=1)
    if not females.any():
        raise InputError(f"There are no mature females in {table.name}.")
    if not 0 <= abundance_cv <= 3:
        raise InputError(f"abundance_cv = {abundance_cv} is not a CV. Give a share such as 0.2.")
    own = (
        table.numbers("cv_abundance", least=0, most=3) if table.has("cv_abundance") else np.zeros(len(length))
    )
    factors = [
        (females, np.vstack([abundance_cv * females, np.diag(own * females)])),
        _by_class(batch_fecundity, table, "batch_fecundity", females),
        _by_class(spawning_fraction, table, "spawning_fraction", females),
        _days(season, length),
    ]

    def results(values: FloatArray) -> FloatArray:
        number, *rates = values.reshape(4, -1)
        per_female = np.prod(rates, axis=0)
        total = number @ per_female
        return np.r_[per_female, number * per_female, total, total / number.sum()]

    values = np.concatenate([value for value, _ in factors])
    estimates = results(values)
    se = np.linalg.norm(propagate(results, values, block_diag(*(part for _, part in factors))), axis=0)
    names = ("mature_females", "batch_fecundity", "spawning_fraction", "days")
    columns = dict(zip(names, values.reshape(4, -1), strict=True))
    for name, value, error in zip(
        ("per_female", "eggs"), estimates[:-2].reshape(2, -1), se[:-2].reshape(2, -1), strict=True
    ):
        columns |= {name: value, f"se_{name}": error}
    return AnnualFecundity(
        pd.DataFrame(columns, pd.Index(length, name="length")),
        Estimate(float(estimates[-2]), float(se[-2])),
        Estimate(float(estimates[-1]), float(se[-1])),
    )


def _by_class(
    source: Fit | Estimate | float, table: Columns, name: str, females: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """A factor's value in each class, and its influences."""
    if not isinstance(source, Fit):
        given = as_estimate(source, name, share=name == "spawning_fraction")
        return np.full(len(table), given.value), np.full((1, len(table)), given.se)
    classes = table.variables(formula_variables("~" + str(source.formula).split("~", 1)[1]))
    eta = source.predict(classes, type="link").reindex(classes.index).to_numpy()
    inverse, step = source.family.link.inverse, 1e-6 * np.maximum(np.abs(eta), 1)
    values = inverse(eta)
    table.refuse(
        ~(values > 0) & (females > 0),
        None,
        f"the model gives this class no {name} above zero",
        "Fill in its covariates, or use a model that holds for fish of this size.",
    )
    usable = values > 0
    slope = (inverse(eta + step) - inverse(eta - step)) / (2 * step)
    influence = np.zeros((len(source.coefficients), len(eta)))
    root = covariance_influence(np.asarray(source.covariance))
    influence[:, usable] = root @ source.model_matrix(classes[usable]).T * slope[usable]
    return np.where(usable, values, 0.0), influence


def _days(season: SpawningSeason | Estimate | float, length: FloatArray) -> tuple[FloatArray, FloatArray]:
    if not isinstance(season, SpawningSeason):
        days = as_estimate(season, "season")
        if days.value > 366:
            raise InputError(f"season = {days.value:g} is longer than a year. Give days.")
        return np.full(len(length), days.value), np.full((1, len(length)), days.se)
    breaks = season.length_breaks
    if breaks and (length.min() > 3 * breaks[-1] or length.max() < breaks[0] / 3):
        raise InputError(
            f"The lengths are far from the season's length groups {breaks}. Use one unit for both."
        )
    group = np.searchsorted(breaks, length, side="right")
    return season.table.days.to_numpy()[group], covariance_influence(season.covariance.to_numpy())[:, group]
