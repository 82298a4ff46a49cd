"""The distinct points of the data, and the sample of them that serves as knots in a large data set."""

import numpy as np

from depmgam.arrays import FloatArray, IntArray

MAX_KNOTS = 2000


def distinct_rows(points: FloatArray) -> tuple[FloatArray, IntArray]:
    """The distinct rows in sorted order, and where each of the points is among them."""
    order = np.lexsort(points.T[::-1])
    ordered = points[order]
    first = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    rows = np.empty(len(points), dtype=np.int64)
    rows[order] = np.cumsum(first) - 1
    return ordered[first], rows


def sample_knots(distinct: FloatArray, size: int) -> FloatArray:
    if len(distinct) <= MAX_KNOTS:
        return distinct
    return distinct[np.sort(np.random.default_rng(1).choice(len(distinct), MAX_KNOTS, replace=False))]
