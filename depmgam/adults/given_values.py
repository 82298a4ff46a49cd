"""Adult parameters that come from outside the survey: one value, or one for each region."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

import geofun
from depmgam.adults.fish_columns import warn_if_kilograms
from depmgam.adults.hauls import Hauls
from depmgam.arrays import FloatArray, IntArray
from depmgam.errors import InputError, did_you_mean
from depmgam.estimate import Estimate
from depmgam.resampling import Resampler
from depmgam.surfaces.position import nearest_rows
from depmgam.survey.fish.minimum_samples import FEWEST_HAULS
from depmgam.survey.settings import AdultSettings
from depmgam.survey.settings.adults import ParameterSettings


@dataclass(frozen=True)
class GivenValue:
    """A parameter that is the same everywhere and comes from outside the survey."""

    name: str
    estimate: Estimate
    cells: int

    @property
    def on_grid(self) -> FloatArray:
        return np.full(self.cells, self.estimate.value)

    def over(self, regions: tuple[str, ...]) -> FloatArray:
        """The value in each of these regions."""
        return np.full(len(regions), self.estimate.value)

    def influence(self, regions: tuple[str, ...]) -> FloatArray:
        """Errors × regions: what each independent error does to those values."""
        return np.full((1, len(regions)), self.estimate.se)

    def replicate(self, hauls: Hauls | None, weights: FloatArray, draws: Resampler) -> Self:
        # A share may be drawn above one: cutting it there would hide part of the CV that was given.
        return replace(
            self, estimate=Estimate(draws.positive(self.name, self.estimate.value, self.estimate.cv))
        )

    def __str__(self) -> str:
        return f"Given as {self.estimate.value:g}" + (
            f", with a CV of {self.estimate.cv:g}" if self.estimate.se else ""
        )


@dataclass(frozen=True)
class RegionalValues:
    """Each region's value with its own error, times a `common` factor with the error that they share.

    `of_cell` is the place in `values` of each cell's region, and `shares` that region's share of the area.
    """

    name: str
    values: Mapping[str, Estimate]
    common: Estimate
    of_cell: IntArray
    shares: FloatArray

    @classmethod
    def of(cls, name: str, settings: ParameterSettings, geometry: geofun.SurveyGeometry) -> Self:
        """Sea that is in no region takes the value of the nearest."""
        regions, grid, given = list(geometry.regions), geometry.grid, settings.by_region
        if not regions:
            raise InputError(
                f"{name} is given by_region, but the survey has none. Add  regions  under [area]."
            )
        if unknown := [each for each in given if each not in regions]:
            raise InputError(
                f'{name} is given for "{unknown[0]}", which is not a region of the survey: '
                f"{', '.join(regions)}.{did_you_mean(unknown[0], regions)}"
            )
        if lacking := [each for each in regions if each not in given]:
            raise InputError(f'{name} is given by_region, but not for "{lacking[0]}". Add its value.')
        inside = grid[grid["region"].isin(regions)]
        of_cell = inside["region"].map(regions.index).to_numpy(int)[nearest_rows(inside, grid)]
        values = {each: Estimate(given[each].value, given[each].value * given[each].cv) for each in regions}
        shares = np.bincount(of_cell, grid["area"], len(regions)) / grid["area"].sum()
        return cls(name, values, Estimate(1.0, settings.cv), of_cell, shares)

    @property
    def on_grid(self) -> FloatArray:
        return np.asarray(self.over(tuple(self.values))[self.of_cell])

    def over(self, regions: tuple[str, ...]) -> FloatArray:
        """As for a `GivenValue`. That of "all" is the mean over the area."""
        return np.asarray(
            [each.value for each in self.values.values()] @ self._parts(regions) * self.common.value
        )

    def influence(self, regions: tuple[str, ...]) -> FloatArray:
        own = np.array([each.se for each in self.values.values()])[:, None] * self._parts(regions)
        return np.vstack([own, self.over(regions) * self.common.se])

    def _parts(self, regions: tuple[str, ...]) -> FloatArray:
        names = np.array(list(self.values))
        return (
            np.column_stack([names == each if each in self.values else self.shares for each in regions]) * 1.0
        )

    def replicate(self, hauls: Hauls | None, weights: FloatArray, draws: Resampler) -> Self:
        values = {
            region: Estimate(draws.positive(f"{self.name} in {region}", each.value, each.cv))
            for region, each in self.values.items()
        }
        level = sum(
            each.value for each in self.values.values()
        )  # only years with these values share the draw
        return replace(
            self, values=values, common=Estimate(draws.positive(self.name, level, self.common.cv) / level)
        )

    def __str__(self) -> str:
        return "Given as " + ", ".join(f"{each.value:g} in {region}" for region, each in self.values.items())


def given_parameters(
    settings: AdultSettings, hauls: Hauls | None, geometry: geofun.SurveyGeometry
) -> dict[str, GivenValue | RegionalValues]:
    """Those that do not come from the hauls. A prior is one until enough hauls have been read."""
    given, cells = dict[str, GivenValue | RegionalValues](), len(geometry.grid)
    for name, each in settings.parameters.items():
        if each.by_region:
            given[name] = RegionalValues.of(name, each, geometry)
        elif each.value is not None:
            given[name] = GivenValue(name, Estimate(each.value, each.value * each.cv), cells)
    if "W" in given:
        warn_if_kilograms("W", float(given["W"].on_grid.min()))
    if hauls and hauls.prior and np.count_nonzero(hauls.sizes["S"]) < FEWEST_HAULS:
        given["S"] = GivenValue("S", hauls.prior.estimate, cells)
    return given
