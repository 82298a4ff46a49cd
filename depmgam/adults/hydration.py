"""The weight that a hydrated female had before her oocytes took up water."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, warn


@dataclass(frozen=True)
class Hydration:
    """The regression of weight on ovary-free weight among mature females that are not hydrated.

    `others` are the positions of those fish. `corrected` marks the fish whose weight the line replaces.
    """

    weight: FloatArray
    ovary_free: FloatArray
    others: np.ndarray
    corrected: BoolArray

    @classmethod
    def of(cls, fish: pd.DataFrame, mature_female: BoolArray, *, correct: bool) -> Self:
        weight, ovary_free = fish["weight"].to_numpy(float), fish["ovary_free_weight"].to_numpy(float)
        hydrated, weighed = mature_female & fish["hydrated"].to_numpy(bool), np.isfinite(ovary_free)
        others, corrected = (
            mature_female & ~hydrated & weighed & np.isfinite(weight),
            hydrated & weighed & correct,
        )
        if corrected.any() and len(np.unique(ovary_free[others])) < 3:
            raise InputError(
                "Correcting the weight of hydrated females needs three other mature females with both "
                "weights. Add them, or set  correct_hydration = false  under [adults]."
            )
        if correct and (left := np.count_nonzero(hydrated & ~weighed & np.isfinite(weight))):
            warn(
                f"{left} hydrated female(s) have no ovary-free weight, so their weight still includes the "
                "water."
            )
        return cls(weight, ovary_free, np.flatnonzero(others), corrected)

    def weights(self, fish_weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Every fish's weight, corrected, and its ovary-free weight, from the line where it is blank."""
        if not fish_weights[self.others].any():
            return self.weight, self.ovary_free
        x, y, w = self.ovary_free[self.others], self.weight[self.others], fish_weights[self.others]
        mean_x, mean_y = w @ x / w.sum(), w @ y / w.sum()
        spread = w @ (x - mean_x) ** 2
        slope = w @ ((x - mean_x) * y) / spread if spread > 1e-9 else mean_y / mean_x
        weight = np.where(self.corrected, mean_y + slope * (self.ovary_free - mean_x), self.weight)
        return weight, np.where(
            np.isfinite(self.ovary_free), self.ovary_free, mean_x + (weight - mean_y) / slope
        )
