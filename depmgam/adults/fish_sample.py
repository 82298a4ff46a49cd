"""The fish of all the hauls as arrays, and their weights, sex ratio and batches by haul."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depmgam.adults.fecundity import Fecundity
from depmgam.adults.fish_columns import Hydration
from depmgam.adults.observation.size import SizeEffect
from depmgam.arrays import BoolArray, FloatArray

HaulMeans = tuple[FloatArray, FloatArray]  # each haul's value, and the number of fish behind it
Weighed = tuple[dict[str, HaulMeans], FloatArray]  # the hauls' parameters, and each fish's ovary-free weight


@dataclass(frozen=True)
class FishSample:
    """The fish, as arrays. `female` and `male` mark the mature ones from random samples."""

    haul: np.ndarray
    female: BoolArray
    male: BoolArray
    hydration: Hydration
    equal_sexes: bool

    def mean(self, values: FloatArray, among: BoolArray) -> HaulMeans:
        """Each haul's mean over the fish that have a value, and their number."""
        rows, hauls = np.flatnonzero(among & np.isfinite(values)), len(self._sexes[0])
        size = np.bincount(haul := self.haul.take(rows), minlength=hauls).astype(float)
        return _ratio(np.bincount(haul, values.take(rows), hauls).astype(float), size), size

    @cached_property
    def _sexes(self) -> list[FloatArray]:
        """Each haul's females, and its males."""
        return [np.bincount(self.haul, sex).astype(float) for sex in (self.female, self.male)]

    def parameters(
        self, fecundity: Fecundity | None, weighed: Weighed, size: SizeEffect | None
    ) -> dict[str, HaulMeans]:
        """Each haul's W, R, F and ovary-free weight. F is that of its spawners, if they differ in `size`."""
        found, ovary_free = weighed
        batch = np.nan * ovary_free if fecundity is None else np.maximum(fecundity.predict(ovary_free), 0)
        if size is not None:
            chance = size.relative_chance(ovary_free)
            batch = batch * chance / self.mean(chance, self.female)[0][self.haul]
        return {"W": found["W"], "R": found["R"], "F": self.mean(batch, self.female)} | found

    def weigh(self, fish_weights: FloatArray | None) -> Weighed:
        """All that does not depend on the fecundity curve."""
        weight, ovary_free = self.hydration.weights(fish_weights)
        female_weight, weighed = self.mean(weight, self.female)
        male_weight, males_weighed = self.mean(weight, self.male)
        if self.equal_sexes:
            share, sexed = female_weight / (female_weight + male_weight), weighed + males_weighed
        else:
            # Often only some fish are weighed, so each sex's weight is its number times its mean.
            females, males = self._sexes
            female_total = np.where(females > 0, females * female_weight, 0)
            male_total = np.where(males > 0, males * male_weight, 0)
            share, sexed = _ratio(female_total, female_total + male_total), females + males
        found = {
            "W": (female_weight, weighed),
            "R": (share, np.where(np.isfinite(share), sexed, 0)),
            "ovary_free_weight": self.mean(ovary_free, self.female),
        }
        return found, ovary_free


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return np.asarray(np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0))
