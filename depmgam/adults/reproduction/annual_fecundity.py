"""The eggs that each length class, and the population, sheds in a season (Nunes et al. 2011)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from depmgam.adults.reproduction.season import SpawningSeason
from depmgam.arguments import as_estimate
from depmgam.arrays import FloatArray
from depmgam.error_propagation import covariance_influence, propagate
from depmgam.errors import InputError
from depmgam.estimate import Estimate
from depmgam.printing import Printable
from depmgam.smoothing import Fit, formula_variables
from depmgam.tables.columns import Columns, Source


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
