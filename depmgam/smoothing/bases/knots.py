"""The distinct points of the data, and the sample of them that serves as knots in a large data set."""

from functools import lru_cache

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


def sample_knots(distinct: FloatArray, centre: FloatArray, count: int, seed: int) -> FloatArray:
    """All the distinct points, or the `count` of them that mgcv would take.

    Its knots turn out to be R's `set.seed(); sample()` of the centred points, which it sorts
    as text if they have several coordinates. The order of the data's rows does not matter.
    """
    if len(distinct) <= count:
        return distinct
    chosen = _sample_as_in_r(len(distinct), count, seed)
    if distinct.shape[1] > 1:
        layout = "*".join(["%.15g"] * distinct.shape[1])
        chosen = np.argsort([layout % tuple(row) for row in (distinct - centre).tolist()])[chosen]
    return distinct[np.sort(chosen)]


@lru_cache(maxsize=4)  # the smooths of one model often have as many distinct points
def _sample_as_in_r(population: int, count: int, seed: int) -> IntArray:
    """Positions drawn without replacement from the Mersenne Twister, as R seeds and reads it.

    >>> (_sample_as_in_r(2600, 3, 1) + 1).tolist()  # set.seed(1); sample(2600, 3)
    [1017, 679, 2177]
    """
    words = [seed]
    for _ in range(51 + 624):
        words.append((69069 * words[-1] + 1) % 2**32)
    generator = np.random.MT19937(0)
    state = {"key": np.array(words[-624:], dtype=np.uint32), "pos": 624}
    generator.state = {"bit_generator": "MT19937", "state": state}  # type: ignore[typeddict-item]
    # Each try succeeds at least half the time, and takes at most two numbers.
    halves = iter((generator.random_raw(6 * count + 200) >> 16).tolist())

    moved: dict[int, int] = {}
    chosen = []
    for left in range(population, population - count, -1):
        bits, position = (left - 1).bit_length(), left
        while position >= left:
            position = (next(halves) if bits < 16 else next(halves) << 16 | next(halves)) % 2**bits
        chosen.append(moved.get(position, position))
        moved[position] = moved.get(left - 1, left - 1)
    return np.array(chosen)
