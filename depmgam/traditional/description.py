"""The traditional estimate in sentences for a report."""

import numpy as np

from depmgam.traditional.adults import TraditionalAdults
from depmgam.traditional.eggs import TraditionalEggs

_FITS = {
    "negative_binomial": "as a negative binomial GLM (ICES 2004)",
    "least_squares": "by non-linear least squares",
    "log_linear": "as a straight line through their logarithms",
}


def describe(eggs: TraditionalEggs, adults: TraditionalAdults | None) -> str:
    """The traditional estimate as a paragraph of a report's methods."""
    settings, tows = eggs.settings, np.count_nonzero(eggs.layout.stratum >= 0)
    stratum = "the spawning (positive) area, which holds the tows with eggs and the empty ones among them"
    if settings.cufes:
        stratum = (
            f"the region where a continuous egg sampler (CUFES; Checkley et al. 1997) took "
            f"{settings.cufes.threshold:g} or more eggs per minute (Lo et al. 2001)"
        )
    mortality = "estimated by region" if len(eggs.point.curves) > 1 else "estimated as one rate"
    if eggs.takes_mortality:
        mortality = f"taken as {eggs.ageing_mortality.value:.3g} per day"
    sentences = [
        "The same samples also gave the traditional, stratified estimate (Picquelle and Stauffer 1985)",
        f"It uses the {tows:,} tows in {stratum}",
        f"An exponential mortality curve was fitted to their daily cohorts of eggs"
        f"{' and yolk-sac larvae' if settings.yolk_sac else ''} {_FITS[settings.fit]}, with each tow "
        f"weighted by its area, and with mortality {mortality}",
    ]
    if settings.cufes:
        sentences.append(
            f"P₀ elsewhere was {eggs.ratio.value:.3g} times as high (standard error {eggs.ratio.se:.2g})"
        )
    if settings.bias_factor != 1:
        sentences.append(f"P₀ was multiplied by {settings.bias_factor:g}")
    if settings.prior:
        sentences.append(
            f"This survey's P₀ there, {eggs.unaided_p0:.4g} eggs/m²/day, was averaged with a prior of "
            f"{settings.prior.value:.4g}, which had {eggs.prior_weight:.0%} of the weight"
        )
    if settings.variance == "garcia":
        sentences.append("The variance of P₀ was scaled as in García et al. (1992), which overstates it")
    if adults is not None and adults.sizes:
        where = "each region's hauls" if adults.regions > 1 else "the hauls"
        sentences.append(
            f"The adult parameters ({', '.join(adults.sizes)}) were means over {where}, weighted by the "
            "number of fish sampled"
        )
    return ". ".join(sentences) + "."
