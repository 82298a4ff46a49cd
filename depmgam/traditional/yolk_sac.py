"""Yolk-sac larvae as the last point of the mortality curve (Lo et al. 2005)."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.errors import warn
from depmgam.survey.sphere import in_space
from depmgam.tables.columns import Columns, Source


def yolk_sac_cohorts(
    larvae: Source,
    *,
    hatching_hours: str | float,
    end_hours: str | float,
    retention: str | float = 1.0,
    tows: Source | None = None,
) -> pd.DataFrame:
    """Turn the yolk-sac larvae of one net into rows to append to the cohorts of `stratified_production`.

    Parameters
    ----------
    larvae : DataFrame or path
        A row for each tow of the net, with the count `yolk_sac` and `efarea` (m²). For the egg net this is
        the table of tows itself.
    hatching_hours, end_hours : float or str
        The hours after spawning at which the stage begins and ends. Each is a number, or an expression in the
        table's columns, such as `temp`.
    retention : float or str
        The share of the larvae in its path that the net keeps, in the same form.
    tows : DataFrame or path, optional
        The egg tows, if `larvae` is of another net. Each sample then shares the stratum and the area weight
        of the nearest tow, by `lon` and `lat`.

    Returns
    -------
    DataFrame
        `n`, `efarea` (m²), the middle `age` and the `span` (days), indexed by the tow.

    Examples
    --------
    >>> larvae = pd.DataFrame({"tow": ["a"], "yolk_sac": [12], "efarea": [0.05], "temp": [14.0]})
    >>> yolk_sac_cohorts(larvae, hatching_hours="1008 / temp", end_hours=120, retention=0.8)
    ... # doctest: +NORMALIZE_WHITESPACE
            n  efarea  age  span
    tow
    a    12.0    0.04  4.0   2.0
    """
    table = Columns(larvae, "the yolk-sac larvae")
    if tows is None:
        tow = table.tow_labels()
    else:
        stations = Columns(tows, "the tows")
        nearest = KDTree(in_space(*stations.positions())).query(in_space(*table.positions()))[1]
        tow = stations.tow_labels()[nearest]
    start, end, kept = (table.expression(text) for text in (hatching_hours, end_hours, retention))
    for wrong, fault, remedy in (
        (~(start > 0), f"hatching_hours = {hatching_hours} is not above zero", "Give hours since spawning."),
        (
            ~((end > start) & np.isfinite(end)),
            f"end_hours = {end_hours} is not after hatching",
            "Give hours since spawning, not since hatching.",
        ),
        (
            ~((kept > 0) & (kept <= 1)),
            f"retention = {retention} is not a share above 0 and up to 1",
            "For a factor that raises the catch, give its inverse.",
        ),
    ):
        table.refuse(wrong, None, fault, remedy)
    if np.median(end) < 15:
        warn(
            "doubtful-unit",
            f"end_hours = {end_hours} is under 15 hours after spawning. If it is in days, multiply it by 24.",
            subject="end_hours",
        )
    return pd.DataFrame(
        {
            "n": table.numbers("yolk_sac", least=0),
            "efarea": table.numbers("efarea", above=0) * kept,
            "age": (start + end) / 48,
            "span": (end - start) / 24,
        },
        tow,
    )
