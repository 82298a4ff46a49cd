"""The traditional estimate in sentences for a report."""

import numpy as np

from depmgam.traditional.adults import TraditionalAdults
from depmgam.traditional.eggs import TraditionalEggs

_FITS = {
    "negative_binomial": "a negative binomial GLM",
    "least_squares": "fitted by non-linear least squares",
    "log_linear": "fitted log-linearly",
}


def describe(eggs: TraditionalEggs, adults: TraditionalAdults | None) -> str:
    """The traditional estimate as a report gives it."""
    settings, tows = eggs.settings, np.count_nonzero(eggs.layout.stratum >= 0)
    stratum = "the positive stratum"
    if settings.cufes:
        stratum = f"the region of {settings.cufes.threshold:g} or more CUFES eggs per minute"
    mortality = (
        f"taken as {eggs.ageing_mortality.value:.3g} per day"
        if eggs.takes_mortality
        else "estimated as one rate"
    )
    if len(eggs.point.curves) > 1:
        mortality = "estimated by region"
    sentences = [
        f"The mortality curve is {_FITS[settings.fit]} with area weights, on the daily cohorts"
        f"{' and yolk-sac larvae' if settings.yolk_sac else ''} of the {tows} tows in {stratum}",
        f"Mortality is {mortality}",
    ]
    if settings.cufes:
        sentences.append(
            f"P0 elsewhere is {eggs.ratio.value:.3g} times as high (standard error {eggs.ratio.se:.2g})"
        )
    if settings.bias_factor != 1:
        sentences.append(f"P0 is multiplied by {settings.bias_factor:g}")
    if settings.prior:
        sentences.append(
            f"This survey's P0 there, {eggs.unaided_p0:.4g} eggs/m²/day, is averaged with a prior of "
            f"{settings.prior.value:.4g}, which has {eggs.prior_weight:.0%} of the weight"
        )
    if settings.variance == "garcia":
        sentences.append("The variance of P0 is scaled as in García et al. (1992), which overstates it")
    if adults is not None and adults.sizes:
        where = "each region's hauls" if adults.regions > 1 else "the hauls"
        sentences.append(
            f"Adult parameters ({', '.join(adults.sizes)}) are means over {where}, weighted by sample size"
        )
    return ". ".join(sentences) + "."
