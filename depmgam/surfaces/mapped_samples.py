"""A covariate that was sampled apart from the tows, such as acoustic density, as a map of its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, gathered
from depmgam.reuse import remembered
from depmgam.smoothing import Fit, gam
from depmgam.surfaces.formulas import distinct_positions
from depmgam.surfaces.position import position_names

_LARGEST_BASIS, _SMALLEST_BASIS = 160, 6
# Added before the log, as a share of the mean, so that water with no echo is only poor.
_FLOOR = 0.02


@dataclass(frozen=True)
class MappedSamples:
    """A GAM of a density, held to its `highest` value at the samples. It gives the log, over the `mean`."""

    fit: Fit
    mean: float
    highest: float

    @classmethod
    @remembered
    def of(cls, name: str, samples: pd.DataFrame) -> Self:
        """From samples with their geometry, `count` and `effort`."""
        density = samples["count"] / samples["effort"]
        size = min(_LARGEST_BASIS, distinct_positions(samples) // 3, int(np.count_nonzero(density)))
        if size < _SMALLEST_BASIS:
            raise InputError(
                f'The sampler "{name}" has too few samples above zero to be mapped as a covariate. Set  '
                'role = "none"  for it.'
            )
        coast = " + s(perp)" if size >= 15 and samples["perp"].round(1).nunique() >= 20 else ""
        formula = f"density ~ s({', '.join(position_names(samples))}, k={size}){coast}"
        with gathered():  # the tows judge the map, by the coefficient that they give it
            fit = gam(formula, samples.assign(density=density / density.mean()), family="tw", method="REML")
        return cls(fit, float(fit.fitted.mean()), float(fit.fitted.max()))

    def at(self, places: pd.DataFrame) -> FloatArray:
        density = np.exp(np.minimum(self.fit.predict(places, type="link").to_numpy(), np.log(self.highest)))
        return np.asarray(np.log(density / self.mean + _FLOOR))
