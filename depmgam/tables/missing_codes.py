"""Numbers such as -999 that mark a missing value in a file that does not say so."""

import numpy as np

from depmgam.arrays import FloatArray

UNLIKE_THE_REST = "{values} is unlike the column's other values, and was read as a true one."
_NINES = (99, 999, 9999, 99_999, 999_999, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 32_767)
_LARGE_CODES = (*_NINES, *(-code for code in _NINES), -32_768, 65_535)
_CODES = (*_LARGE_CODES, -9, -9.9, -9.99, -1, 0)


def undeclared_codes(values: FloatArray) -> list[float]:
    """The usual codes that a column holds and that do not belong among its other values.

    >>> undeclared_codes(np.array([35.1, 35.6, -9, 34.9])), undeclared_codes(np.array([-8.5, -9, -10.2]))
    ([-9], [])
    """
    values = values[np.isfinite(values)]
    found = []
    for code in _CODES:
        if times := int(np.sum(values == code)):
            others, repeats = np.unique(values[~np.isin(values, (code, *_LARGE_CODES))], return_counts=True)
            if len(others) and _stands_apart(code, times, others, int(repeats.max())):
                found.append(code)
    return found


def _stands_apart(code: float, times: int, others: FloatArray, most_repeats: int) -> bool:
    gap, spread = max(others[0] - code, code - others[-1]), others[-1] - others[0]
    piled_up = times > 3 * most_repeats - 1 and len(others) >= 20
    if code in (0, -1):  # these are often true values, so the column must show much
        return bool(len(others) >= 8 and (gap > spread or (code == -1 and others[0] > 0 and piled_up)))
    if code < 0 <= others[0] or (abs(code) >= 999 and piled_up):
        return True
    return bool(gap > 2 * spread and abs(code) > 2 * np.abs(others).max())
