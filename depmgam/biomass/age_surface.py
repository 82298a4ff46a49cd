"""The ages of the stock in every cell, so that they follow the fish and not the places of the hauls.

One smoother serves all the ages: the default adult surface, with the smoothness that suits the hauls' mean
age. It is linear in the hauls, so its sum over the stock gives each haul the biomass that it stands for.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from depmgam.adults.parameter_models import FitOptions, HaulValues
from depmgam.adults.surfaces import AdultSurfaces
from depmgam.arrays import FloatArray, IntArray
from depmgam.biomass.aged_hauls import AgedHauls
from depmgam.eggs.observation.gear import Gear
from depmgam.errors import gathered

# A smoother gives some hauls a negative say, which could empty a rare age. It keeps this share of its
# numbers.
_LEAST_OF_RARE_AGE = 0.5


@dataclass(frozen=True)
class AgeSurface:
    """`inverse` is (XᵀWX + S)⁻¹ for the hauls' `matrix` X and `sizes` W. `rows` place them among all."""

    aged: AgedHauls
    rows: IntArray
    sizes: FloatArray
    matrix: FloatArray
    grid_matrix: FloatArray
    inverse: FloatArray

    @classmethod
    def of(cls, aged: AgedHauls, rows: IntArray, adults: AdultSurfaces, options: FitOptions) -> Self:
        hauls, numbers = adults.hauls, aged.by_haul()[:, 0]
        assert hauls is not None
        values, fish = np.zeros((2, len(hauls.places)))
        values[rows], fish[rows] = numbers @ np.arange(1, len(aged.ages) + 1) / numbers.sum(axis=1), aged.fish
        sizes = hauls.weighting.sizes(fish, hauls.values["W"])
        used = sizes > 0
        if np.ptp(values[used]) < 1e-9 or used.sum() < 3:
            ones = np.ones((len(adults.cells), 1))
            return cls(aged, rows, sizes[rows], np.ones((len(rows), 1)), ones, np.array([[1 / sizes.sum()]]))
        # A total gains nothing from the extra smoothing that steadies a map.
        options = replace(options, engine="depmgam", gamma={"age": 1.0})
        levels = options.gear.levels[used] if options.gear.reference else {}
        if any(
            isinstance(at, str) and at not in set(levels[name]) for name, at in options.gear.reference.items()
        ):
            options = replace(options, gear=Gear())  # a year of other gears has only their ages
        ages = replace(hauls, values={"age": values}, sizes={"age": sizes})
        with gathered():  # the surfaces of the parameters have said it all
            surface, _ = HaulValues.of("age", None, ages, adults.plan.covariates, options).fit()
        matrix = np.zeros((len(sizes), surface.grid_matrix.shape[1]))
        matrix[used] = surface.fit.model_matrix()
        inverse = np.asarray(surface.fit.covariance) / surface.fit.scale
        return cls(aged, rows, sizes[rows], matrix[rows], surface.grid_matrix, inverse)

    def stands_for(self, ssb: FloatArray, weights: FloatArray) -> FloatArray:
        """Each haul's say in the stock of these cells, under a replicate's weights of the hauls."""
        change = self.matrix.T * (self.sizes * (weights - 1)) @ self.matrix
        pull = np.linalg.solve(
            np.eye(len(change)) + self.inverse @ change, self.inverse @ (ssb @ self.grid_matrix)
        )
        return np.asarray(self.sizes * weights * (self.matrix @ pull))

    def numbers_by_cell(self, ssb: FloatArray, totals: FloatArray) -> FloatArray:
        """Cells × ages. The surfaces are cut at zero, and each is scaled to add up to its total."""
        coefficients = self.inverse @ (self.matrix.T * self.sizes) @ self.aged.by_haul()[:, 0]
        numbers = (np.maximum(self.grid_matrix @ coefficients, 0) + 1e-12) * ssb[:, None]
        return np.asarray(numbers * totals / np.maximum(numbers.sum(axis=0), 1e-300))


def composition(stands_for: FloatArray, by_haul: FloatArray) -> FloatArray:
    """The fish and the grams of each age in the stock. Weight at age is a mean over the hauls with a say."""
    fish, grams = np.tensordot(np.maximum(stands_for, 0), by_haul, 1)
    numbers = np.maximum(stands_for @ by_haul[:, 0], _LEAST_OF_RARE_AGE * fish)
    return np.array([numbers, numbers * grams / np.maximum(fish, 1e-300)])
