"""The run of a survey that has adults but no eggs: W, R, F, S and daily fecundity, but no biomass."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import geofun
from depmgam.adults import AdultSurfaces, Hauls
from depmgam.adults.hauls import haul_weights
from depmgam.arrays import FloatArray
from depmgam.assessment.adults_step import fit_adults, hauls_of
from depmgam.assessment.geometry_step import build_geometry, covariates_of
from depmgam.assessment.replicating import (
    Workers,
    bootstrap_methods,
    identity,
    package_versions,
    replicates_table,
)
from depmgam.assessment.run_warnings import ordered_warnings, recording
from depmgam.assessment.tables.data import haul_tables
from depmgam.assessment.tables.stock import stock_tables
from depmgam.error_propagation import propagate
from depmgam.errors import InputError
from depmgam.estimate import Estimate
from depmgam.inference.estimates import estimates_table
from depmgam.resampling import Replicate, Resampler
from depmgam.results.result import Result
from depmgam.survey import Survey
from depmgam.survey.settings import PARAMETERS
from depmgam.traditional.adults import TraditionalAdults

_METHOD = (
    "The survey has no eggs, so it gives no biomass. W, R, F and S are means over the hauls, weighted by the "
    "fish sampled (R by their weight), with the haul as the sampling unit. With no eggs to weight the "
    "regions by, the whole survey's means pool all the hauls."
)


@dataclass(frozen=True)
class AdultMeans:
    """The means over hauls, as a method of the bootstrap. The surfaces give the maps."""

    regions: tuple[str, ...]
    means: TraditionalAdults
    hauls: Hauls
    surfaces: AdultSurfaces
    geometry: geofun.SurveyGeometry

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
    def cells(self) -> dict[str, FloatArray]:
        return self.surfaces.on_grid

    def replicate(self, draws: Resampler) -> Replicate:
        weights = haul_weights(self.hauls, draws)
        means = self.means.replicate(self.hauls.replicate(weights, draws), weights, draws)
        return Replicate(self._rows(means), cells=self.surfaces.replicate(weights, draws).on_grid)

    def unit_errors(self, region: str) -> FloatArray:
        return np.zeros(0)

    def haul_counts(self, region: str) -> dict[str, int]:
        at = self.regions.index(region)
        return {name: int(np.count_nonzero(sizes[at])) for name, sizes in self.means.sizes.items()}

    def _rows(self, values: FloatArray) -> dict[tuple[str, str], float]:
        W, R, F, S = values.reshape(len(PARAMETERS), -1)
        found = {"W": W, "R": R, "F": F, "S": S, "daily_fecundity": R * F * S / W}
        return {
            (region, name): float(each[at])
            for at, region in enumerate(self.regions)
            for name, each in found.items()
        }


def fit_adults_alone(survey: Survey) -> AdultMeans:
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
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", geofun.GeometryWarning)  # no estimate rests on the hauls' areas
        geometry = build_geometry(as_tows)
    regions = ("all", *geometry.regions)
    surfaces = fit_adults(survey, covariates_of(as_tows, geometry), hauls)
    assert surfaces is not None
    return AdultMeans(
        regions, TraditionalAdults.prepare(settings, hauls, geometry, regions), hauls, surfaces, geometry
    )


def run_adults_alone(survey: Survey, workers: Workers) -> Result:
    """What `run` gives for a survey with no `[eggs]`."""
    with recording() as caught:
        fitted = fit_adults_alone(survey)
        methods, chosen = {"traditional": fitted}, survey.settings
        own = identity(chosen, survey.inputs, fitted.estimates)
        [replicated] = bootstrap_methods([methods], chosen.bootstrap, [own], workers)
        estimates = estimates_table(methods, replicated)
        tables = haul_tables(survey, fitted.hauls, fitted.geometry)
        tables |= stock_tables(survey, fitted.surfaces, fitted.geometry, estimates)
    cvs = {f"cv_{name}": replicated.cell_cv[name] if replicated else np.nan for name in fitted.cells}
    return Result(
        name=survey.name,
        year=survey.year,
        settings=survey.settings,
        geometry=fitted.geometry,
        estimates=estimates,
        grid=fitted.geometry.grid.assign(**fitted.cells, **cvs),
        replicates=replicates_table(replicated),
        tables=tables,
        fits=fitted.surfaces.fits,
        methods={"Adult parameters": _METHOD}
        | ({"Batch fecundity": f"{fitted.hauls.fecundity}."} if fitted.hauls.fecundity else {}),
        findings=ordered_warnings(caught, survey.problems),
        problems=survey.problems,
        inputs=survey.inputs,
        versions=package_versions(survey.settings),
    )
