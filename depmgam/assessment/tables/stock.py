"""What a run says of the stock beside its biomass: numbers by age and by weight, and the maturity ogive."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from depmgam.adults import Fecundity, Hauls
from depmgam.adults.reproduction.ogive import fit_ogive
from depmgam.arrays import BoolArray, FloatArray
from depmgam.assessment.fitted import FittedSurvey
from depmgam.assessment.tables.ages import age_tables
from depmgam.biomass import biomass_by_weight
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.inference.bootstrap import Draws
from depmgam.quantities import GRAMS_PER_TONNE
from depmgam.survey.settings import AdultSettings
from depmgam.traditional.adults import haul_regions


def stock_tables(fitted: FittedSurvey, draws: Draws, estimates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each method's SSB by age and by weight, and the maturity ogive, where the adults allow them.

    No biomass depends on these tables, so a fault in one is only a warning.
    """
    survey, adults, geometry = fitted.survey, fitted.adults, fitted.geometry
    fish, settings, key = survey.fish, survey.settings.adults, survey.extras.get("age_length_key")
    if fish is None or adults is None or settings is None:
        return {}
    tables, hauls = dict[str, pd.DataFrame](), adults.hauls
    with_ssb = estimates["method"][(estimates["quantity"] == "ssb") & estimates["estimate"].notna()]
    if hauls is not None and len(estimates := estimates[estimates["method"].isin(with_ssb)]):
        regions = tuple(geometry.regions) or ("all",)
        member = dict(zip(regions, haul_regions(hauls, geometry, regions), strict=True))
        if key is not None or fish.filter(["age_class"]).notna().any(axis=None):
            with _optional("numbers at age"):
                tables |= age_tables(fitted, draws, member, estimates)
        if bins := weight_bins(settings):
            with _optional("biomass by weight"):
                tables["biomass_by_weight"] = _by_method(
                    partial(weight_table, hauls, bins, member), estimates
                )
    females = fish[fish["random"] & (fish["sex"] == "F")]
    if females["mature"][females["length"].notna()].nunique() == 2:
        with _optional("maturity ogive"):
            tables |= _maturity(females[["haul", "length", "mature"]])
    return tables


@contextmanager
def _optional(table: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        warn("table-left-out", f"The run has no {table}. {error}", subject=table)


def _by_method(make: Callable[[pd.DataFrame], pd.DataFrame], estimates: pd.DataFrame) -> pd.DataFrame:
    parts = {method: make(rows) for method, rows in estimates.groupby("method")}
    return pd.concat(parts, names=["method"]).reset_index()


def _maturity(females: pd.DataFrame) -> dict[str, pd.DataFrame]:
    ogive = fit_ogive(females)
    # Classes of 1 cm, also where lengths are in millimetres.
    width = 1 if females["length"].median() < 80 else 10
    classes = females.groupby((females["length"] // width + 0.5) * width)["mature"]
    observed = classes.agg(females="size", observed="mean")
    return {
        "maturity_ogive": ogive.table.rename({"half": "length_at_50"}).rename_axis("quantity").reset_index(),
        "maturity_at_length": observed.join(ogive.predict(observed.index).set_index("length")).reset_index(),
    }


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
    if hauls.size_effect is not None and (estimates["method"] == "gam").all():
        shed = (table["egg_share"] * hauls.size_effect.relative_chance(table["weight"].to_numpy())).drop(
            "all"
        )
        table.loc[shed.index, "egg_share"] = (shed / shed.sum()).fillna(0)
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
