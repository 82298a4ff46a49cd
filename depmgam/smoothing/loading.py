"""`load_fit()`: a saved fit of either kind."""

import os

from depmgam.smoothing import storage
from depmgam.smoothing.delta.fit import DeltaFit
from depmgam.smoothing.fit import Fit


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Read a saved fit. The file holds only numbers and text, so loading it runs no code.

    Parameters
    ----------
    path : str or Path
        A file written by `Fit.save`, in this release or any earlier one.

    Returns
    -------
    Fit
        It predicts, checks and refits as the original did. A delta model loads as a `DeltaFit`.
    """
    *presence, last = storage.read(path)
    return DeltaFit(last, *presence) if presence else Fit(last)
