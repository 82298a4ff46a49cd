"""From replicates to errors and intervals, and the table of estimates that holds them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri, stdtrit

from depmgam.arrays import FloatArray
from depmgam.errors import warn
from depmgam.estimate import Estimate
from depmgam.quantities import ANNUAL_EGGS, QUANTITIES
from depmgam.resampling import Method
from depmgam.survey.settings import PARAMETERS

_LEVEL = 0.95
# With fewer, the t distribution would count again the skew that the log scale already allows for.
_LEAST_DF = 5
FEWEST_REPLICATES = 100
# Each tail holds 2.5% of the replicates, so failures that all lay in one would show well before that.
_MOST_FAILURES = 0.01


def interval(quantity: str, estimate: float, se: float, df: float = math.inf) -> tuple[float, float]:
    """The 95% interval: symmetric for mortality, on the logit scale for shares, and else log-normal.

    >>> [round(limit) for limit in interval("ssb", 100.0, 20.0)]
    [68, 147]
    """
    quantile = float(stdtrit(df, (1 + _LEVEL) / 2) if df < math.inf else ndtri((1 + _LEVEL) / 2))
    if QUANTITIES[quantity].scale == "linear" or not estimate > 0 or se == 0:
        return estimate - quantile * se, estimate + quantile * se
    if QUANTITIES[quantity].scale == "logit" and estimate < 1:
        reach = quantile * se / (estimate * (1 - estimate))
        return float(expit(logit(estimate) - reach)), float(expit(logit(estimate) + reach))
    factor = math.exp(quantile * math.sqrt(math.log1p((se / estimate) ** 2)))
    return estimate / factor, estimate * factor


def df_of_sum_of_squares(residuals: FloatArray) -> float:
    """The degrees of freedom of a variance estimated as Σr², which are few when a few units dominate it."""
    squares = residuals**2
    if not squares.any():
        return math.inf
    matched = 2 / np.sum((squares / squares.sum()) ** 2)
    return float(min(max(matched, _LEAST_DF), len(squares) - 1))


def satterthwaite_df(parts: Iterable[tuple[float, float]]) -> float:
    """Satterthwaite's degrees of freedom for a sum of variances, each given with its own.

    >>> satterthwaite_df([(1.0, 10), (1.0, 10)])
    20.0
    """
    known = [(variance, df) for variance, df in parts if variance > 0]
    spread = sum(variance**2 / df for variance, df in known)
    return sum(variance for variance, _ in known) ** 2 / spread if spread else math.inf


def standard_error(quantity: str, estimate: float, values: FloatArray) -> float:
    """The replicates' spread. For a positive quantity, their CV is applied to the estimate."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return math.nan
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return 0.0
    spread = float(values.std(ddof=1))
    linear = QUANTITIES[quantity].scale == "linear"
    return spread if linear or not estimate > 0 else spread / values.mean() * estimate


def warn_of_weak_replicates(replicates: pd.DataFrame, quantity: str) -> None:
    """No replicate is trimmed, so say when the failed or the wild ones could move an interval."""
    whole = replicates[replicates["region"] == "all"]
    if 0 < (count := whole["replicate"].nunique()) < FEWEST_REPLICATES:
        warn(
            "few-replicates",
            f"{count} replicates give only rough intervals. Use at least {FEWEST_REPLICATES}, and 500 for "
            "a report.",
        )
    for method, rows in whole.groupby("method"):
        failures = rows.loc[rows["failure"] != "", "failure"]
        if len(failures) > _MOST_FAILURES * count:
            warn(
                "replicates-failed",
                f"{len(failures)} of {count} replicates of the {method} estimate failed, so its intervals "
                f"may be too narrow. The commonest cause: {failures.mode().iloc[0]}",
                subject=method,
            )
        if quantity in rows and count >= FEWEST_REPLICATES:
            squares = (rows[quantity] - rows[quantity].mean()) ** 2
            if squares.max() > 0.4 * squares.sum():
                warn(
                    "replicate-dominates",
                    f"Replicate {rows.loc[squares.idxmax(), 'replicate']} alone gives "
                    f"{squares.max() / squares.sum():.0%} of the variance of the {method} estimate. It is "
                    "kept, but the interval is unstable: simplify the models, or use more replicates.",
                    subject=method,
                )


_COLUMNS = ["method", "region", "quantity", "estimate", "se", "cv", "lower", "upper", "unit"]


@dataclass(frozen=True)
class StatedEstimates(Method):
    """Estimates that take no part in the replicates. `errors` are the `unit_errors` of every region."""

    values: Mapping[tuple[str, str], Estimate]
    errors: FloatArray = field(default_factory=lambda: np.zeros(0))
    has_own_errors = True

    @property
    def estimates(self) -> Mapping[tuple[str, str], Estimate]:
        return self.values

    def unit_errors(self, region: str) -> FloatArray:
        return self.errors


def estimates_table(methods: Mapping[str, Method], replicates: pd.DataFrame) -> pd.DataFrame:
    """A row per method, region and quantity. Without replicates, only the delta method gives errors."""
    groups = dict(iter(replicates.groupby(["method", "region"])))
    regions: dict[tuple[str, str], dict[str, Estimate]] = {}
    for name, method in methods.items():
        for (region, quantity), estimate in method.estimates.items():
            if (group := groups.get((name, region))) is not None:
                values = group[quantity].to_numpy(float) if quantity in group else np.zeros(0)
                estimate = Estimate(estimate.value, standard_error(quantity, estimate.value, values))
            regions.setdefault((name, region), {})[quantity] = estimate
    rows = []
    for (name, region), found in regions.items():
        df = degrees_of_freedom(found, methods[name].unit_errors(region), methods[name].haul_counts(region))
        for quantity, each in found.items():
            limits, unit = interval(quantity, each.value, each.se, df[quantity]), QUANTITIES[quantity].unit
            rows.append((name, region, quantity, each.value, each.se, each.cv, *limits, unit))
    return pd.DataFrame(rows, columns=_COLUMNS)


def degrees_of_freedom(
    found: Mapping[str, Estimate], unit_errors: FloatArray, haul_counts: Mapping[str, int]
) -> dict[str, float]:
    """How well each error is itself known: poorly with few hauls, or when a few rich tows carry the eggs."""
    of_tows = df_of_sum_of_squares(unit_errors)
    own = {name: max(haul_counts.get(name, math.inf) - 1, 1) for name in PARAMETERS if name in found}
    adults = [(found[name].cv ** 2, df) for name, df in own.items()]
    eggs = [(found[name].cv ** 2, of_tows) for name in ("egg_production", ANNUAL_EGGS) if name in found]
    by_samples = {"tows": of_tows, "hauls": satterthwaite_df(adults), "both": satterthwaite_df(adults + eggs)}
    return {name: by_samples.get(QUANTITIES[name].samples or "", math.inf) for name in found} | own
