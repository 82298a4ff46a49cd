"""A run's biomass by weight: each method's SSB, divided among the weight bins of its mature females."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from depmgam.adults import Fecundity, Hauls
from depmgam.arrays import BoolArray, FloatArray
from depmgam.biomass import biomass_by_weight
from depmgam.estimate import Estimate
from depmgam.quantities import GRAMS_PER_TONNE
from depmgam.survey.settings import AdultSettings

_DEFAULT_BINS = 10
# The tilt can change a haul's weight by at most exp(this) for each standard deviation of the hauls' W.
_STEEPEST_TILT = 5.0


def weight_bins(adults: AdultSettings) -> int | tuple[float, ...] | None:
    """The bins that the settings ask for. A power law brings its own."""
    if "W" not in adults.sampled:
        return None
    curved = "F" in adults.sampled and (adults.fecundity.model == "power" or adults.fecundity.exponent != 1)
    return adults.weight_bins or (_DEFAULT_BINS if curved else None)


def weight_table(
    hauls: Hauls, bins: int | tuple[float, ...], member: Mapping[str, BoolArray], estimates: pd.DataFrame
) -> pd.DataFrame:
    """One method's table. `member` marks each region's hauls, and `estimates` has that method's rows.

    The bins add up to the method's SSB, and share the part of its error that the weights and the fecundity
    curve do not explain.
    """
    found = estimates.set_index(["quantity", "region"])
    ssb, R, F = (Estimate(*found.loc[(name, "all"), ["estimate", "se"]]) for name in ("ssb", "R", "F"))
    stands_for = _females_by_haul(hauls, member, found["estimate"])
    sample = hauls.sample
    weight, ovary_free = sample.hydration.weights()
    # Both weights are corrected already. A given F leaves the ovary-free weight without a use.
    females = pd.DataFrame({"haul": sample.haul, "weight": weight, "ovary_free_weight": ovary_free})
    females = females[sample.female & np.isfinite(weight)]
    females = females if hauls.fecundity else females.drop(columns="ovary_free_weight")
    curve, weights = hauls.fecundity or Fecundity(F.value, 0), pd.Series(stands_for)

    def split(eggs: Estimate, ratio: Estimate) -> pd.DataFrame:
        return biomass_by_weight(
            eggs, females, fecundity=curve, R=ratio, S=1.0, bins=bins, haul_weights=weights
        ).table

    known = math.isfinite(ssb.se) and math.isfinite(R.se)
    ratio = Estimate(R.value, R.se if known else 0.0)
    per_egg = split(Estimate(1.0), ratio).loc["all"]
    eggs = ssb.value / per_egg["biomass"]
    rest = ssb.cv**2 - (per_egg["se_biomass"] / per_egg["biomass"]) ** 2
    table = split(Estimate(eggs, eggs * math.sqrt(rest) if rest > 0 else 0.0), ratio)
    if not known:
        return table.assign(se_females=np.nan, se_biomass=np.nan)
    table.loc["all", "se_biomass"] = ssb.se
    return table


def _females_by_haul(hauls: Hauls, member: Mapping[str, BoolArray], estimate: pd.Series) -> FloatArray:
    """The females that each haul stands for: its share of its region's, calibrated to the method's W."""
    size, stands_for = hauls.sizes["W"], np.zeros(len(hauls.places))
    for region, own in member.items():
        behind = size * own if np.count_nonzero(size * own) > 1 else size
        grams = estimate["ssb", region] * GRAMS_PER_TONNE * estimate["R", region]
        stands_for += np.nan_to_num(grams / estimate["W", region]) * behind / behind.sum()
    return _tilted(
        stands_for if stands_for.any() else size, np.nan_to_num(hauls.values["W"]), estimate["W", "all"]
    )


def _tilted(weights: FloatArray, values: FloatArray, mean: float) -> FloatArray:
    """The nearest weights under which `values` have this mean (raking).

    A surface of W gives more say to the hauls where the eggs are, and the bins must follow it.
    """
    score = np.where(weights > 0, values - mean, 0)
    score /= score[weights > 0].std() or 1.0

    def excess(tilt: float) -> float:
        return float(weights * np.exp(tilt * score) @ score)

    if not excess(-_STEEPEST_TILT) < 0 < excess(_STEEPEST_TILT):
        return weights
    return np.asarray(weights * np.exp(brentq(excess, -_STEEPEST_TILT, _STEEPEST_TILT) * score))
