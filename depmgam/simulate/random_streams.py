"""Random numbers for the simulator."""

import numpy as np
from numpy.random import RandomState

from depmgam.arrays import FloatArray

_STREAMS = ("grounds", "stations", "eggs", "incubation", "adults", "flaws")


def stream(name: str, year: int, seed: int = 0) -> RandomState:
    """Each part of a survey has its own stream, so more hauls leave the tows as they were.

    numpy may change what a `Generator` draws from a seed, but has frozen `RandomState`.
    """
    return RandomState([_STREAMS.index(name), year, seed])


def gamma_noise(random: RandomState, cv: float, size: int | tuple[int, ...]) -> FloatArray:
    """Gamma variates with a mean of 1."""
    return random.gamma(cv**-2, cv**2, size) if cv > 1e-6 else np.ones(size)


def beta_noise(random: RandomState, mean: FloatArray, spread: float) -> FloatArray:
    """Beta variates about `mean`, with a standard deviation of `spread` · sqrt(mean · (1 − mean))."""
    if spread < 1e-6:
        return mean
    size = spread**-2 - 1
    return random.beta(size * mean, size * (1 - mean))
