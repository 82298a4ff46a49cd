"""Yolk-sac larvae as the last point of the mortality curve (Lo et al. 2005)."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.tables.columns import Columns, Source
from depmgam.traditional.positive_stratum import on_globe


def yolk_sac_cohorts(
    larvae: Source,
    *,
    hatching_hours: str | float,
    end_hours: str | float,
    retention: str | float = 1.0,
    tows: Source | None = None,
) -> pd.DataFrame:
    """Rows to append to the egg cohorts of `stratified_production`, indexed by the tow.

    `larvae` has a row for each tow of one net, with the count `yolk_sac` and `efarea` (m²). The stage
    lasts from `hatching_hours` to `end_hours` after spawning, and the net keeps the share `retention`
    of the larvae in its path. Each is a number or an expression in the table's columns, such as `temp`.

    For the egg net, `larvae` is the table of tows itself. For another net, pass the egg `tows` too: each
    sample then shares the stratum and the area weight of the nearest, by `lon` and `lat`.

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
        nearest = KDTree(on_globe(*stations.positions())).query(on_globe(*table.positions()))[1]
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
    return pd.DataFrame(
        {
            "n": table.numbers("yolk_sac", least=0),
            "efarea": table.numbers("efarea", above=0) * kept,
            "age": (start + end) / 48,
            "span": (end - start) / 24,
        },
        tow,
    )
