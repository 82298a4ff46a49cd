"""A GLM of the spawning fraction on the size and condition of the females (Nunes et al. 2011)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from depmgam.adults.fish_columns import (
    check_days,
    follicle_day,
    hydrated,
    predictors,
    random_sample,
)
from depmgam.adults.spawning_fraction.day_0_correction import days_from_readings, spawning_fraction
from depmgam.arguments import check_flags
from depmgam.errors import InputError, warn
from depmgam.smoothing import Fit, gam
from depmgam.tables.columns import Columns, Source


def spawning_fraction_glm(
    females: Source,
    formula: str = "~ length + relative_weight",
    *,
    days: Sequence[int] = (1, 2),
    correct_day_0: bool = True,
) -> Fit:
    """Fit a quasi-binomial GLM of each haul's spawning fraction on the means of its females.

    A haul's S is the same as in `haul_parameters`, and its weight is the number of females behind it.

    Parameters
    ----------
    females : DataFrame or path
        A row per fish, with `haul`, `pof_day` (0 to 3, "none", or blank if not examined), the variables of
        `formula`, and optionally `hydrated`. Fish that a column `sex`, `mature` or `random` shows to be
        male, immature or picked on purpose take no part. A text variable must have one value in each haul.
    formula : str
        The right-hand side, in mgcv's spelling.
    days : sequence of int
        The follicle days whose mean frequency is S.
    correct_day_0 : bool
        Replace the over-sampled day-0 females by that mean, as a run does. Nunes et al. do not.

    Returns
    -------
    Fit
        The model of S, per day, with a logit link. `annual_fecundity` takes it.

    Examples
    --------
    >>> females = pd.DataFrame({"haul": [1] * 4 + [2] * 4, "pof_day": [1, 2, -1, -1, 1, -1, -1, -1]})
    >>> spawning_fraction_glm(females, "~ 1").fitted.round(3).tolist()
    [0.158, 0.158]
    """
    days = check_days("days", days)
    check_flags(correct_day_0=correct_day_0)
    table = Columns(females, "the females")
    used, wet = random_sample(table, mature=True, female=True), hydrated(table)
    chances = days_from_readings(follicle_day(table), wet)
    haul, labels = pd.factorize(table.labels("haul")[used], sort=True)
    fraction, size = spawning_fraction(
        haul, chances[used], wet[used], hauls=len(labels), spawning_days=days, correct_day_0=correct_day_0
    )
    examined = used & np.isfinite(chances[:, 0])
    values = table.variables(predictors(formula, response="S"))[examined]
    hauls = _haul_values(values, table.labels("haul")[examined])
    hauls["S"], size = pd.Series(fraction, labels), pd.Series(size, labels)[hauls.index].to_numpy()
    if not size.all():
        warn(
            "fish-left-out",
            f"{np.sum(size == 0)} haul(s) with only day-0 females say nothing of S and are left out.",
        )
    if not (hauls["S"] > 0).any():
        raise InputError(f"No female has follicles of day {' or '.join(map(str, days))}, so S would be zero.")
    return gam(f"S {formula}", hauls[size > 0], family="quasibinomial", weights=size[size > 0])


def _haul_values(values: pd.DataFrame, haul: np.ndarray) -> pd.DataFrame:
    """Each haul's mean of the numeric variables, and its one value of the others."""
    numeric = values.select_dtypes("number").columns
    text, groups = values.columns.difference(numeric), values.groupby(haul)
    for name in text:
        if (mixed := groups[name].nunique() > 1).any():
            raise InputError(
                f'Haul "{mixed.idxmax()}" has more than one "{name}". Give each haul its own label.'
            )
    # Rounding keeps a year exact, so that it can be a factor.
    return groups[list(numeric)].mean().round(9).join(groups[list(text)].first())
