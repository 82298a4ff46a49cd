"""How uncertain production is on the days when no ship was out."""

import numpy as np

from depmgam.arrays import FloatArray, IntArray
from depmgam.resampling import Resampler
from depmgam.survey.settings.season import SeasonSettings
from depmgam.traditional.rectangles_season import curve_knots, season_parts

_HIGHEST_CV = 2.0


def gap_cvs(season: SeasonSettings, daily: FloatArray) -> FloatArray:
    """The CV of the eggs in each of `season_parts`, from their `daily` production. A period's is zero.

    Production is taken to wander about the model's curve as Brownian motion. The periods on each side of a
    gap give only their means, over P₁ and P₂ days, so its own mean over L days has the variance
    σ²(P₁ + L + P₂)/12. The periods give σ²: each is predicted from the line between its neighbours, h₁ and
    h₂ days away, with an error of variance σ²h₁h₂/(h₁ + h₂).
    """
    parts = season_parts(season)
    in_gap, days = (parts["period"] == "").to_numpy(), parts["days"].to_numpy(float)
    knots, heights = curve_knots(season, daily[~in_gap])
    before, after = np.diff(knots)[:-1], np.diff(knots)[1:]
    errors = heights[1:-1] - (after * heights[:-2] + before * heights[2:]) / (before + after)
    variance = np.mean(errors**2 * (before + after) / (before * after))
    se = np.sqrt(variance * np.convolve(days, np.ones(3))[1:-1] / 12) * in_gap
    return np.asarray(np.minimum(np.divide(se, daily, out=np.zeros_like(se), where=daily > 0), _HIGHEST_CV))


def bridge_shape(parts: IntArray) -> FloatArray:
    """Each time step's share of its part's wandering, with a mean of 1. It is least beside the periods."""
    counts = np.bincount(parts)[parts]
    place = (np.arange(len(parts)) - np.searchsorted(parts, parts) + 0.5) / counts
    spread = np.sqrt(place * (1 - place))
    return np.asarray(spread * counts / np.bincount(parts, spread)[parts])


def gap_factors(cvs: FloatArray, draws: Resampler) -> FloatArray:
    """What multiplies each part's eggs in one replicate: a gamma variate with a mean of 1."""
    variance = np.maximum(cvs, 1e-6) ** 2
    return np.where(cvs > 0, draws.generator("gaps").gamma(1 / variance, variance), 1.0)
