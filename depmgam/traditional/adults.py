"""The adult side of a run's traditional estimate: W, R, F and S as means over each region's hauls."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

import geofun
from depmgam.adults.hauls import Hauls
from depmgam.arrays import BoolArray, FloatArray
from depmgam.error_propagation import mean_and_influence
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.resampling import Resampler
from depmgam.survey.fish.minimum_samples import give_a_value
from depmgam.survey.settings import PARAMETERS, AdultSettings


@dataclass(frozen=True)
class TraditionalAdults:
    """The estimate is an array of W, R, F and S by region."""

    regions: int
    given: dict[str, Estimate]
    sizes: dict[str, FloatArray]
    """For each sampled parameter, regions × hauls: the sample sizes behind the region's mean."""
    survey_sizes: dict[str, FloatArray]
    point: FloatArray
    influence: FloatArray

    @classmethod
    def prepare(
        cls,
        settings: AdultSettings,
        hauls: Hauls | None,
        geometry: geofun.SurveyGeometry,
        regions: tuple[str, ...],
    ) -> Self:
        """A region with under two hauls for a parameter, or with a mean of zero, takes the whole survey's."""
        given = {
            name: Estimate(each.value, each.value * each.cv)
            for name, each in settings.parameters.items()
            if each.value is not None
        }
        count = 0 if hauls is None else len(hauls.places)
        point = np.zeros((len(PARAMETERS), len(regions)))
        # The sources of error: each haul, the two coefficients of the fecundity line, each given value.
        influence = np.zeros((count + 2 + len(PARAMETERS), *point.shape))
        for name, value in given.items():
            index = PARAMETERS.index(name)
            point[index], influence[count + 2 + index, index] = value.value, value.se
        if hauls is None or not settings.sampled:
            return cls(len(regions), given, {}, {}, point, influence)

        member = haul_regions(hauls, geometry, regions)
        survey_sizes = {name: _sizes(hauls, name) for name in settings.sampled}
        sizes, pooled = {}, defaultdict(list)
        for name, size in survey_sizes.items():
            index, values = PARAMETERS.index(name), np.nan_to_num(hauls.values[name])
            if not size @ values > 0:
                raise InputError(f"No haul gives {name} above zero, so there is no SSB. {give_a_value(name)}")
            own = (np.count_nonzero(member * size, axis=1) > 1) & (member @ (size * values) > 0)
            sizes[name] = np.where(own[:, None], member * size, size)
            for region, behind in enumerate(sizes[name]):
                point[index, region], influence[:count, index, region] = mean_and_influence(values, behind)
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
        return cls(len(regions), given, sizes, survey_sizes, point, influence)

    def replicate(self, hauls: Hauls | None, weights: FloatArray, draws: Resampler) -> FloatArray:
        """Where resampling leaves a region no haul or no spawner, it takes the replicate's overall mean."""
        found = self.point.copy()
        for name, value in self.given.items():
            found[PARAMETERS.index(name)] = draws.positive(name, value.value, value.cv)
        if hauls is None:
            return found
        for name, regional in self.sizes.items():
            means, values = found[PARAMETERS.index(name)], weights * np.nan_to_num(hauls.values[name])
            for sizes in (self.survey_sizes[name][None], regional):
                total = sizes @ values
                np.divide(total, sizes @ weights, out=means, where=total > 0)
            if draws.scheme == "continuous":
                plain = regional @ np.nan_to_num(hauls.values[name]) / regional.sum(axis=1)
                means *= np.exp((_widening(regional) - 1) * (means / plain - 1))
        return found

    def effective_hauls(self, name: str, ssb: FloatArray) -> int:
        """The hauls behind the whole stock's mean: fewer than all, if a region of few has much of the `ssb`.

        This is one more than Satterthwaite's degrees of freedom for the sum over the regions.
        """
        sizes, index = self.sizes[name], PARAMETERS.index(name)
        hauls = int(np.count_nonzero(sizes.any(axis=0)))
        variance = (
            np.sum(self.influence[: sizes.shape[1], index] ** 2, axis=0) * (ssb / self.point[index]) ** 2
        )
        if not variance.sum() > 0:
            return hauls
        df = variance.sum() ** 2 / np.sum(variance**2 / (np.count_nonzero(sizes, axis=1) - 1))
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
