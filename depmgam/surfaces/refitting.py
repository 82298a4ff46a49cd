"""A surface refitted in the replicates of the bootstrap."""

import math
from collections.abc import Callable
from functools import partial

from depmgam.resampling import REPLICATE_GAMMA
from depmgam.smoothing import Fit


def replicate_refit(fit: Fit, gamma: float = 1.0) -> Callable[..., Fit]:
    """`refit` for the replicates of a fit that has this gamma.

    Their weights pull towards a rougher fit and their gamma towards a smoother one, so they start half way.
    """
    start = fit.refit(gamma=gamma * math.sqrt(REPLICATE_GAMMA)) if len(fit.sp) else fit
    return partial(start.refit, gamma=gamma * REPLICATE_GAMMA, smoothness="one-step")
