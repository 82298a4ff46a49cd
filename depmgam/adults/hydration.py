"""The weight that a hydrated female had before her oocytes took up water."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, warn
from depmgam.survey.fish.minimum_samples import FEWEST_FOR_HYDRATION, WITHOUT_HYDRATION_LINE


@dataclass(frozen=True)
class Hydration:
    """The regression of weight on ovary-free weight among mature females that are not hydrated.

    `others` are the positions of those fish. `corrected` marks the fish whose weight comes from the line:
    the hydrated females, and any mature female with an ovary-free weight but no whole weight.
    """

    weight: FloatArray
    ovary_free: FloatArray
    others: np.ndarray
    corrected: BoolArray

    @classmethod
    def of(cls, fish: pd.DataFrame, *, correct: bool) -> Self:
        """Choose the fish, from their `standard_columns`."""
        weight, ovary_free = fish["weight"].to_numpy(), fish["ovary_free_weight"].to_numpy()
        female, hydrated = fish["female"].to_numpy(), (fish["female"] & fish["hydrated"]).to_numpy()
        dissected = female & np.isfinite(ovary_free)
        others, corrected = dissected & ~hydrated & np.isfinite(weight), dissected & hydrated & correct
        if len(np.unique(ovary_free[others])) >= FEWEST_FOR_HYDRATION:
            corrected |= dissected & np.isnan(weight)
        elif corrected.any():
            raise InputError(" ".join(WITHOUT_HYDRATION_LINE))
        if correct and (left := np.count_nonzero(hydrated & ~dissected & np.isfinite(weight))):
            warn(
                "hydrated-uncorrected",
                f"{left} hydrated female(s) have no ovary-free weight, so their weight still includes the "
                "water.",
            )
        return cls(weight, ovary_free, np.flatnonzero(others), corrected)

    def weights(self, fish_weights: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
        """Every fish's weight, corrected, and its ovary-free weight, from the line where it is blank.

        `fish_weights` are a replicate's weights in the regression.
        """
        if not len(self.others):
            return self.weight, self.ovary_free
        x, y, w = self.ovary_free[self.others], self.weight[self.others], np.ones(len(self.others))
        if fish_weights is not None and fish_weights[self.others].any():
            w = fish_weights[self.others]
        mean_x, mean_y = w @ x / w.sum(), w @ y / w.sum()
        spread = w @ (x - mean_x) ** 2
        slope = w @ ((x - mean_x) * y) / spread if spread > 1e-9 else 0.0
        slope = slope if slope > 1e-9 else mean_y / mean_x
        weight = np.where(self.corrected, mean_y + slope * (self.ovary_free - mean_x), self.weight)
        return weight, np.where(
            np.isfinite(self.ovary_free), self.ovary_free, mean_x + (weight - mean_y) / slope
        )
