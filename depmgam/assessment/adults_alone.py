"""The run of a survey that has adults but no eggs: W, R, F, S and daily fecundity, but no biomass."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from depmgam.adults import AdultSurfaces, Hauls
from depmgam.adults.hauls import haul_weights
from depmgam.arrays import FloatArray
from depmgam.assessment.adult_inputs import fit_adults, hauls_of
from depmgam.assessment.fitted import FittedSurvey
from depmgam.assessment.inputs import build_geometry, covariates_of
from depmgam.error_propagation import propagate
from depmgam.errors import InputError, gathered
from depmgam.estimate import Estimate
from depmgam.inference.bootstrap import Draws
from depmgam.resampling import Method, Replicate, Resampler
from depmgam.survey import Survey
from depmgam.survey.settings import PARAMETERS
from depmgam.traditional.adults import TraditionalAdults

_METHOD = (
    "The survey has no eggs, so it gives no biomass. W, R, F and S are means over the hauls, weighted by the "
    "fish {} (R by their weight), with the haul as the sampling unit. With no eggs to weight the "
    "regions by, the whole survey's means pool all the hauls."
)


@dataclass(frozen=True)
class AdultMeans(Method):
    """The means over hauls, as a method of the bootstrap. The surfaces give the maps."""

    regions: tuple[str, ...]
    means: TraditionalAdults
    hauls: Hauls
    surfaces: AdultSurfaces

    @cached_property
    def estimates(self) -> dict[tuple[str, str], Estimate]:
        point, influence = self.means.point.ravel(), self.means.influence
        of_rows = propagate(
            lambda values: np.array([*self._rows(values).values()]), point, influence.reshape(-1, len(point))
        )
        errors = np.linalg.norm(of_rows, axis=0).tolist()
        return {
            key: Estimate(value, se)
            for (key, value), se in zip(self._rows(point).items(), errors, strict=True)
        }

    @property
    def mapped(self) -> dict[str, FloatArray]:
        return self.surfaces.on_grid

    def replicate(self, draws: Resampler) -> Replicate:
        weights = haul_weights(self.hauls, draws)
        means = self.means.replicate(self.hauls.replicate(weights, draws), weights, draws)
        return Replicate(self._rows(means), mapped=self.surfaces.replicate(weights, draws).on_grid)

    def haul_counts(self, region: str) -> dict[str, int]:
        at = self.regions.index(region)
        return {name: self.hauls.weighting.hauls(sizes[at]) for name, sizes in self.means.sizes.items()}

    def _rows(self, values: FloatArray) -> dict[tuple[str, str], float]:
        W, R, F, S = values.reshape(len(PARAMETERS), -1)
        found = {"W": W, "R": R, "F": F, "S": S, "daily_fecundity": R * F * S / W}
        return {
            (region, name): float(each[at])
            for at, region in enumerate(self.regions)
            for name, each in found.items()
        }


class AdultsAlone(FittedSurvey):
    def tables(self, draws: Draws) -> dict[str, pd.DataFrame]:
        cells = self.methods["traditional"].mapped
        cvs = {f"cv_{name}": draws.cell_cv.get(name, np.nan) for name in cells}
        return {"grid": self.geometry.grid.assign(**cells, **cvs)}

    def describe(self, draws: Draws) -> dict[str, str]:
        line = self.adults and self.adults.hauls and self.adults.hauls.fecundity
        column = self.survey.settings.adults and self.survey.settings.adults.haul_weight
        means = _METHOD.format(f'that they stand for by their "{column}"' if column else "sampled")
        return {"Adult parameters": means} | ({"Batch fecundity": f"{line}."} if line else {})


def fit_adults_alone(survey: Survey) -> AdultsAlone:
    """The means and surfaces of the hauls, which also take the tows' place in the geometry."""
    hauls, settings = hauls_of(survey), survey.settings.adults
    if hauls is None or settings is None:
        raise InputError(
            "There is nothing to estimate: the survey has no [eggs], and no adult parameter comes from fish. "
            "Add the tows under [eggs]."
        )
    recorded = {name: hauls.recorded(name) for name in survey.settings.covariate_names()}
    places = hauls.places.assign(**{name: values for name, values in recorded.items() if values is not None})
    as_tows = replace(survey, tows=places.reset_index(drop=True))
    with gathered():  # no estimate rests on the hauls' areas
        geometry = build_geometry(as_tows)
    regions = ("all", *geometry.regions)
    surfaces = fit_adults(survey, covariates_of(as_tows, geometry), hauls)
    assert surfaces is not None
    means = TraditionalAdults.prepare(settings, hauls, geometry, regions)
    return AdultsAlone(
        survey, geometry, {"traditional": AdultMeans(regions, means, hauls, surfaces)}, None, surfaces
    )
