"""The adult side of a run's traditional estimate: W, R, F and S as means over each region's hauls."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

import geofun
from depmgam.adults.hauls import Hauls
from depmgam.arrays import BoolArray, FloatArray
from depmgam.error_propagation import covariance_influence, mean_and_influence
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.resampling import Resampler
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
                raise InputError(
                    f"No haul gives {name} above zero, so there is no SSB. Give {name} under [adults]."
                )
            own = (np.count_nonzero(member * size, axis=1) > 1) & (member @ (size * values) > 0)
            sizes[name] = np.where(own[:, None], member * size, size)
            for region, behind in enumerate(sizes[name]):
                point[index, region], influence[:count, index, region] = mean_and_influence(values, behind)
                if name == "F" and hauls.fecundity is not None:
                    weight = mean_and_influence(hauls.values["ovary_free_weight"], behind)[0]
                    of_line = covariance_influence(hauls.fecundity.covariance) @ [1, weight]
                    influence[count : count + 2, index, region] = of_line
                if len(regions) > 1 and not own[region]:
                    pooled[regions[region]].append(name)
        for region_name, names in pooled.items():
            warn(
                f'Region "{region_name}" has under two hauls with {", ".join(names)}, or a mean of zero. '
                "The traditional estimate takes the whole survey's mean there."
            )
        if single := [name for name, size in survey_sizes.items() if np.count_nonzero(size) == 1]:
            warn(
                f"One haul alone gives {', '.join(single)}, so the error of the traditional SSB is not known."
            )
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
        return found


def haul_regions(hauls: Hauls, geometry: geofun.SurveyGeometry, regions: tuple[str, ...]) -> BoolArray:
    """Regions × hauls: whether each haul is in each region."""
    if not geometry.regions:
        return np.ones((1, len(hauls.places)), bool)
    found = geometry.locate(hauls.places["lon"], hauls.places["lat"])["region"].to_numpy()
    return np.asarray(found == np.array(regions, object)[:, None])


def _sizes(hauls: Hauls, name: str) -> FloatArray:
    """The sex ratio is a share of weight, so its samples are sized by weight (García et al. 1992)."""
    if name != "R":
        return hauls.sizes[name]
    sample = hauls.sample
    weight = sample.hydration.weights(np.ones(len(sample.haul)))[0]
    return hauls.sizes["R"] * np.nan_to_num(sample.mean(weight, sample.female | sample.male)[0])
