"""The positive stratum: the tows with eggs, and the empty ones that lie among them."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from depmgam.arrays import BoolArray
from depmgam.survey.sphere import in_space

# On a square grid the twelve nearest tows are those within two spacings.
NEIGHBOURS = 12
# Opposite sides are 180° apart; a real transect is never quite straight.
WIDEST_GAP = np.radians(200)
_SAME_PLACE_KM = 0.001


def positive_stratum(lon: ArrayLike, lat: ArrayLike, has_eggs: BoolArray) -> BoolArray:
    """True for a tow with eggs, and for an empty one whose near neighbours with eggs surround it.

    Two on opposite sides are enough, as on a single transect.

    >>> eggs = np.array([0, 3, 0, 1, 0]) > 0
    >>> positive_stratum([-9.0, -9.1, -9.2, -9.3, -9.4], [40] * 5, eggs).astype(int).tolist()
    [0, 1, 1, 1, 0]
    """
    positive = has_eggs.copy()
    empty = np.flatnonzero(~has_eggs)
    if not (has_eggs.any() and empty.size):
        return positive
    points = in_space(lon, lat)
    tree = KDTree(points)
    # A radius rather than a count, so that ties do not make the answer depend on the order of the rows.
    reach = 1.05 * tree.query(points[empty], k=[min(NEIGHBOURS + 1, len(points))])[0][:, 0]
    easts = in_space(np.asarray(lon, dtype=float) + 90, np.zeros(len(points)))
    norths = np.cross(points, easts) / np.linalg.norm(points[0])
    for tow, near in zip(empty, tree.query_ball_point(points[empty], reach), strict=True):
        towards = points[np.array(near)[has_eggs[near]]] - points[tow]
        if not len(towards):
            continue
        bearings = np.sort(np.arctan2(towards @ easts[tow], towards @ norths[tow]))
        widest = np.diff(bearings, append=bearings[0] + 2 * np.pi).max()
        positive[tow] = widest < WIDEST_GAP or np.abs(towards).max(axis=1).min() < _SAME_PLACE_KM
    return positive
