"""W, R, F and S as means over hauls (Picquelle and Stauffer 1985): by themselves, and by region in a run."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import geofun
from depmgam.adults.given_values import GivenValue, RegionalValues, given_parameters
from depmgam.adults.hauls import Hauls
from depmgam.adults.parameter_models import SHARES
from depmgam.adults.weighting import HaulWeighting
from depmgam.arrays import BoolArray, FloatArray
from depmgam.error_propagation import error_table, mean_and_influence
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.estimate import Estimate
from depmgam.printing import Printable
from depmgam.resampling import Resampler
from depmgam.survey.fish.minimum_samples import give_a_value
from depmgam.survey.settings import PARAMETERS, AdultSettings


@dataclass(frozen=True, repr=False, eq=False)
class HaulMeans(Printable):
    """Means over hauls, as `haul_means` returns them. `means["W"]` is one of them as an `Estimate`.

    Attributes
    ----------
    table : DataFrame
        A row for each parameter: `estimate`, `se`, `cv` and the number of `hauls` behind it.
    covariance : DataFrame
        Of the means. `spawning_biomass` takes it.
    """

    table: pd.DataFrame
    covariance: pd.DataFrame

    def __getitem__(self, name: str) -> Estimate:
        return Estimate(float(self.table.estimate[name]), float(self.table.se[name]))

    def _blocks(self) -> list[str | pd.DataFrame]:
        return ["Means over hauls, weighted by the fish sampled", self.table]


def haul_mean(values: ArrayLike, sizes: ArrayLike) -> Estimate:
    """Mean over hauls, weighted by the number (or weight) of fish sampled in each.

    Fish in one haul resemble each other, so the variance treats the haul as the sampling unit (Picquelle and
    Stauffer 1985).

    Parameters
    ----------
    values : array_like
        Each haul's mean, such as female weight in grams.
    sizes : array_like
        The number of fish behind each value. A haul of size zero takes no part.

    Returns
    -------
    Estimate
        The mean and its standard error, in the unit of `values`. A single haul gives an error of NaN.

    Examples
    --------
    >>> haul_mean([40.0, 50.0], [25, 25])
    Estimate(value=45.0, se=5.0)
    """
    mean, influence = mean_and_influence(*_checked(values, sizes, "the values", "the sizes"))
    return Estimate(mean, float(np.sqrt(influence @ influence)))


def haul_means(hauls: pd.DataFrame, sizes: Mapping[str, str]) -> HaulMeans:
    """Several means over the same hauls, with the covariances that the variance of SSB needs.

    Parameters
    ----------
    hauls : DataFrame
        A row per haul, such as `Hauls.table`.
    sizes : mapping of str to str
        Pairs each column to be averaged with the column that holds the size of its samples.

    Returns
    -------
    HaulMeans
        Each mean as `haul_mean` gives it, and their covariance matrix.

    Examples
    --------
    >>> hauls = pd.DataFrame({"W": [40, 50], "F": [9000, 11000], "females": [25, 25]})
    >>> float(haul_means(hauls, {"W": "females", "F": "females"}).covariance.W.F)
    5000.0
    """
    if not isinstance(sizes, Mapping) or not sizes:
        raise InputError('sizes must pair each column with that of its sample sizes, as in {"W": "females"}.')
    for column in (*sizes, *sizes.values()):
        if column not in hauls:
            raise InputError(f'The hauls have no column "{column}".{did_you_mean(column, hauls.columns)}')
    names = list(sizes)
    means, influences, counts = [], [], []
    for name, size in sizes.items():
        values, weights = _checked(hauls[name], hauls[size], f'column "{name}"', f'column "{size}"')
        _check_possible(name, values[weights > 0])
        mean, influence = mean_and_influence(values, weights)
        means.append(mean)
        influences.append(influence)
        counts.append(np.count_nonzero(weights))
    stacked = np.column_stack(influences)
    table = error_table(np.array(means), stacked, names).assign(hauls=counts)
    return HaulMeans(table, pd.DataFrame(stacked.T @ stacked, index=names, columns=names))


def _check_possible(name: str, values: FloatArray) -> None:
    """A column that is named for an adult parameter is held to its range, as in a run."""
    wrong = (values < 0) | ((values > 1) & (name in SHARES))
    if name in PARAMETERS and wrong.any():
        raise InputError(
            f'Column "{name}" has {values[wrong][0]:g}, which is not a possible {name}. R and S are shares '
            "from 0 to 1. Give a haul with no value a size of 0."
        )


def _checked(values: ArrayLike, sizes: ArrayLike, what: str, size_name: str) -> tuple[FloatArray, FloatArray]:
    try:
        values, sizes = np.asarray(values, dtype=float), np.asarray(sizes, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"A mean over hauls needs numbers in {what} and {size_name}: {error}.") from None
    if values.ndim != 1 or values.shape != sizes.shape:
        raise InputError(f"There are {values.size} values for {sizes.size} sizes. Give one of each per haul.")
    for wrong, rule in (
        (~np.isfinite(sizes) | (sizes < 0), f"{size_name} must be zero or more"),
        (~np.isfinite(values) & (sizes > 0), f"{what} cannot be blank where fish were sampled"),
    ):
        if wrong.any():
            raise InputError(f"Haul number {np.argmax(wrong) + 1}: {rule}. Size 0 leaves a haul out.")
    if not sizes.any():
        raise InputError(f"No haul has any fish behind {what}, so there is no mean.")
    return values, sizes


@dataclass(frozen=True)
class TraditionalAdults:
    """The estimate is an array of W, R, F and S by region."""

    names: tuple[str, ...]
    given: dict[str, GivenValue | RegionalValues]
    sizes: dict[str, FloatArray]
    """For each sampled parameter, regions × hauls: the sample sizes behind the region's mean."""
    survey_sizes: dict[str, FloatArray]
    point: FloatArray
    influence: FloatArray
    weighting: HaulWeighting = field(default_factory=HaulWeighting)

    @property
    def regions(self) -> int:
        return len(self.names)

    @classmethod
    def prepare(
        cls,
        settings: AdultSettings,
        hauls: Hauls | None,
        geometry: geofun.SurveyGeometry,
        regions: tuple[str, ...],
    ) -> Self:
        """A region with under two hauls for a parameter, or with a mean of zero, takes the whole survey's."""
        given, count = given_parameters(settings, hauls, geometry), 0 if hauls is None else len(hauls.places)
        point = np.zeros((len(PARAMETERS), len(regions)))
        # The sources of error: each haul, the two coefficients of the fecundity line, and what was given.
        outside = {name: each.influence(regions) for name, each in given.items()}
        if hauls and hauls.prior and "S" not in given:
            outside["S"] = np.full((1, len(regions)), hauls.prior.weight * hauls.prior.estimate.se)
        errors = [rows[:, None] * (np.array(PARAMETERS) == name)[:, None] for name, rows in outside.items()]
        influence = np.concatenate([np.zeros((count + 2, *point.shape)), *errors])
        for name, each in given.items():
            point[PARAMETERS.index(name)] = each.over(regions)
        if hauls is None or len(given) == len(PARAMETERS):
            return cls(regions, given, {}, {}, point, influence)

        member = haul_regions(hauls, geometry, regions)
        survey_sizes = {name: _sizes(hauls, name) for name in PARAMETERS if name not in given}
        sizes, pooled = {}, defaultdict(list)
        for name, size in survey_sizes.items():
            index, values = PARAMETERS.index(name), np.nan_to_num(hauls.values[name])
            if not size @ values > 0:
                raise InputError(f"No haul gives {name} above zero, so there is no SSB. {give_a_value(name)}")
            own = (np.count_nonzero(member * size, axis=1) > 1) & (member @ (size * values) > 0)
            sizes[name] = np.where(own[:, None], member * size, size)
            for region, behind in enumerate(sizes[name]):
                point[index, region], influence[:count, index, region] = mean_and_influence(values, behind)
                influence[:count, index, region] *= hauls.weighting.widening(behind)
                if name == "F":
                    influence[count : count + 2, index, region] = hauls.fecundity_influence(behind)
                if len(regions) > 1 and not own[region]:
                    pooled[regions[region]].append(name)
        for region_name, names in pooled.items():
            warn(
                "traditional-adults-borrowed",
                f'Region "{region_name}" has under two hauls with {", ".join(names)}, or a mean of zero. '
                "The traditional estimate takes the whole survey's mean there, and its interval is too "
                "narrow if the fish there differ from the rest.",
                subject=region_name,
            )
        _warn_of_few_hauls(regions, sizes)
        return cls(regions, given, sizes, survey_sizes, point, influence, hauls.weighting)

    def replicate(self, hauls: Hauls | None, weights: FloatArray, draws: Resampler) -> FloatArray:
        """Where resampling leaves a region no haul or no spawner, it takes the replicate's overall mean."""
        found = self.point.copy()
        for name, each in self.given.items():
            found[PARAMETERS.index(name)] = each.replicate(hauls, weights, draws).over(self.names)
        if hauls is None:
            return found
        for name, regional in self.sizes.items():
            known = np.where(np.isnan(hauls.values[name]), 0, hauls.values[name])
            means, values = found[PARAMETERS.index(name)], weights * known
            for sizes in (self.survey_sizes[name][None], regional):
                total = sizes @ values
                np.divide(total, sizes @ weights, out=means, where=total > 0)
            if draws.scheme == "continuous":
                plain = regional @ known / regional.sum(axis=1)
                means *= np.exp((self._widenings[name] - 1) * (means / plain - 1))
        return found

    @cached_property
    def _widenings(self) -> dict[str, FloatArray]:
        return {name: _widening(sizes) for name, sizes in self.sizes.items()}

    def effective_hauls(self, name: str, ssb: FloatArray) -> int:
        """The hauls behind the whole stock's mean: fewer than all, if a region of few has much of the `ssb`.

        This is one more than Satterthwaite's degrees of freedom for the sum over the regions.
        """
        sizes, index = self.sizes[name], PARAMETERS.index(name)
        hauls = self.weighting.hauls(sizes.max(axis=0))
        variance = (
            np.sum(self.influence[: sizes.shape[1], index] ** 2, axis=0) * (ssb / self.point[index]) ** 2
        )
        if not variance.sum() > 0:
            return hauls
        df = variance.sum() ** 2 / np.sum(variance**2 / (np.array([*map(self.weighting.hauls, sizes)]) - 1))
        return min(round(df) + 1, hauls)


def _widening(sizes: FloatArray) -> FloatArray:
    """The factor on each region's deviations that gives its mean the variance s²/n.

    The random weights do that for a mean of all the hauls. Among n of them they give only (n − 1)/(n + 1) of
    it.
    """
    n, shape = np.count_nonzero(sizes, axis=1), max(1 - 2 / sizes.shape[1], 1 / 3)
    return np.asarray(np.sqrt((n * shape + 1) / np.maximum(n - 1, 1)))


def _warn_of_few_hauls(regions: tuple[str, ...], sizes: dict[str, FloatArray]) -> None:
    for at, region in enumerate(regions):
        counts = {name: np.count_nonzero(each[at]) for name, each in sizes.items()}
        if single := [name for name, count in counts.items() if count == 1]:
            warn(
                "traditional-few-hauls",
                f"One haul alone gives {', '.join(single)}, so the error of the traditional SSB is not "
                "known.",
                subject=region,
            )
        elif len(regions) > 1 and (pairs := [name for name, count in counts.items() if count == 2]):
            warn(
                "traditional-few-hauls",
                f'The traditional {", ".join(pairs)} of region "{region}" rest on 2 hauls, so their error '
                "is hardly known and the interval is very wide. Consider joining the region to a neighbour.",
                subject=region,
            )


def haul_regions(hauls: Hauls, geometry: geofun.SurveyGeometry, regions: tuple[str, ...]) -> BoolArray:
    """Regions × hauls: whether each haul is in each region. "all" has every haul."""
    if not geometry.regions:
        return np.ones((1, len(hauls.places)), bool)
    found = geometry.locate(hauls.places["lon"], hauls.places["lat"])["region"].to_numpy()
    names = np.array(regions, object)[:, None]
    return np.asarray((found == names) | (names == "all"))


def _sizes(hauls: Hauls, name: str) -> FloatArray:
    """The sex ratio is a share of weight, so its samples are sized by weight (García et al. 1992)."""
    if name != "R":
        return hauls.sizes[name]
    sample = hauls.sample
    weight = sample.hydration.weights()[0]
    return hauls.sizes["R"] * np.nan_to_num(sample.mean(weight, sample.female | sample.male)[0])
