"""The random draws of one bootstrap replicate."""

import math
import zlib
from dataclasses import dataclass
from typing import Literal

import numpy as np

from depmgam.arrays import FloatArray

# Random weights of variance one double the noise in the data, which halves the effective sample
# size. Smoothness selection is told so through mgcv's gamma, or it would chase the weights.
REPLICATE_GAMMA = 2.0


@dataclass(frozen=True)
class Resampler:
    """Draws by name. A draw depends only on the seed, the replicate and its name, so replicates
    can run in any order on any machine, and two models that ask for "hauls" share their weights.
    """

    seed: int
    replicate: int
    scheme: Literal["continuous", "resample"] = "continuous"

    def generator(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.replicate, zlib.crc32(name.encode())])

    def weights(self, name: str, units: int, variance: float | FloatArray = 1.0) -> FloatArray:
        """A weight for each sampling unit, with a mean of one. Only continuous weights heed `variance`."""
        generator = self.generator(name)
        if self.scheme == "resample":
            return np.bincount(generator.integers(units, size=units), minlength=units).astype(float)
        # This shape gives a weighted mean the variance s²/n exactly; exponential weights would give
        # (n − 1)/(n + 1) of it, which matters with a dozen hauls.
        drawn = generator.gamma(max(1 - 2 / units, 1 / 3) / variance, variance, size=units) + 1e-9
        return drawn / drawn.mean()

    def normal(self, name: str, value: float, se: float) -> float:
        return value + se * float(self.generator(name).standard_normal())

    def positive(self, name: str, value: float, cv: float) -> float:
        """A log-normal draw with the given mean and CV."""
        variance = math.log1p(cv**2)
        return value * math.exp(self.normal(name, -variance / 2, math.sqrt(variance)))
