"""The table of estimates, with their errors and intervals."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from depmgam.estimate import Estimate
from depmgam.inference.bootstrap import Bootstrap
from depmgam.inference.intervals import df_of_sum_of_squares, interval, satterthwaite_df, standard_error
from depmgam.inference.replicates import Method
from depmgam.quantities import QUANTITIES
from depmgam.survey.settings import PARAMETERS

_COLUMNS = ["method", "region", "quantity", "estimate", "se", "cv", "lower", "upper", "unit"]
_EGG_TOTALS = ("egg_production", "annual_egg_production", "p0", "p0_positive", "egg_production_sampled")


def estimates_table(methods: Mapping[str, Method], bootstrap: Bootstrap | None) -> pd.DataFrame:
    """A row per method, region and quantity. Without replicates, only the delta method gives errors."""
    groups = {} if bootstrap is None else dict(iter(bootstrap.replicates.groupby(["method", "region"])))
    regions: dict[tuple[str, str], dict[str, Estimate]] = {}
    for name, method in methods.items():
        for (region, quantity), estimate in method.estimates.items():
            if (group := groups.get((name, region))) is not None:
                values = group[quantity].to_numpy(float) if quantity in group else np.zeros(0)
                estimate = Estimate(estimate.value, standard_error(quantity, estimate.value, values))
            regions.setdefault((name, region), {})[quantity] = estimate

    rows = []
    for (name, region), found in regions.items():
        df = _degrees_of_freedom(methods[name], region, found)
        for quantity, each in found.items():
            limits = interval(quantity, each.value, each.se, df.get(quantity, math.inf))
            rows.append(
                (name, region, quantity, each.value, each.se, each.cv, *limits, QUANTITIES[quantity].unit)
            )
    return pd.DataFrame(rows, columns=_COLUMNS)


def _degrees_of_freedom(method: Method, region: str, found: dict[str, Estimate]) -> dict[str, float]:
    """How well each error is itself known: poorly with few hauls, or when a few rich tows carry the eggs."""
    df = dict.fromkeys(_EGG_TOTALS, df_of_sum_of_squares(method.unit_errors(region)))
    df |= {name: max(hauls - 1, 1) for name, hauls in method.haul_counts(region).items()}
    of_adults = [(found[name].cv ** 2, df.get(name, math.inf)) for name in PARAMETERS if name in found]
    of_eggs = [(found[name].cv ** 2, df[name]) for name in _EGG_TOTALS[:2] if name in found]
    of_ssb = satterthwaite_df([*of_adults, *of_eggs])
    df["daily_fecundity"] = satterthwaite_df(of_adults)
    return df | dict.fromkeys(("ssb", "ssb_uncorrected", "ssb_sampled"), of_ssb)
