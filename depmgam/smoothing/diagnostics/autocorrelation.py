"""Pattern left in the residuals: among near neighbours, and by distance."""

import math

import numpy as np
import pandas as pd
from scipy import special
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from depmgam.arrays import FloatArray
from depmgam.smoothing.bases.knots import distinct_rows

_NEIGHBOURS = 4
_FEWEST_POINTS = 10
_MOST_POINTS = 1500  # in a variogram, whose work grows with their square
_BINS = 12


def neighbour_correlation(points: FloatArray, residuals: FloatArray) -> tuple[float, float]:
    """Moran's I between each distinct point and its nearest neighbours, and the chance of so high a value.

    Rows at one point are pooled first: the cohorts of a tow resemble each other whatever the surface.
    """
    distinct, pooled = _pool(points, residuals)
    count = len(distinct)
    if count < _FEWEST_POINTS or not pooled.std() > 0:
        return math.nan, math.nan
    scores = (pooled - pooled.mean()) / pooled.std()
    nearest = KDTree(distinct).query(distinct, _NEIGHBOURS + 1)[1][:, 1:]
    correlation = float(np.mean(scores[:, None] * scores[nearest]))
    mutual = (nearest[nearest] == np.arange(count)[:, None, None]).sum()
    error = math.sqrt(nearest.size + mutual) / nearest.size
    return correlation, float(special.ndtr(-(correlation + 1 / (count - 1)) / error))


def variogram(points: FloatArray, residuals: FloatArray, generator: np.random.Generator) -> pd.DataFrame:
    """Half the mean squared difference of pairs by distance, over the variance: 1 if uncorrelated.

    It reaches a third of the survey's extent, in bins that are narrow at short distances.
    """
    distinct, pooled = _pool(points, residuals)
    if len(distinct) > _MOST_POINTS:
        chosen = generator.choice(len(distinct), _MOST_POINTS, replace=False)
        distinct, pooled = distinct[chosen], pooled[chosen]
    if len(distinct) < _FEWEST_POINTS or not pooled.std() > 0:
        return no_variogram()
    distances = pdist(distinct)
    reach = distances.max() / 3
    near = distances < reach
    distances, squares = distances[near], pdist(pooled[:, None], "sqeuclidean")[near]
    bins = (_BINS * (distances / reach) ** (2 / 3)).astype(int)
    pairs = np.bincount(bins)
    filled = pairs > 0
    return pd.DataFrame(
        {
            "distance": np.bincount(bins, distances)[filled] / pairs[filled],
            "semivariance": np.bincount(bins, squares)[filled] / pairs[filled] / (2 * pooled.var(ddof=1)),
            "pairs": pairs[filled],
        }
    )


def no_variogram() -> pd.DataFrame:
    return pd.DataFrame({"distance": [], "semivariance": [], "pairs": []})


def _pool(points: FloatArray, residuals: FloatArray) -> tuple[FloatArray, FloatArray]:
    distinct, rows = distinct_rows(points)
    return distinct, np.bincount(rows, residuals - residuals.mean()) / np.sqrt(np.bincount(rows))
