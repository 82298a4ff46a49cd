"""Weights and lengths that can be read but are unlikely to be right."""

import numpy as np
import pandas as pd

from depmgam.survey.fish.minimum_samples import FEWEST_FOR_HYDRATION
from depmgam.survey.records import Records
from depmgam.survey.slips.merged_values import beyond_a_gap
from depmgam.tables.problems import counted, quoted

# Weight over length cubed varies by a third within a stock, so a factor of 3 is a slip and 2 is a doubt.
_WRONG_CONDITION, _ODD_CONDITION = 3.0, 2.0
_FULTON_RANGE = (0.03, 6.0)  # 100 g/cm³, from a scabbardfish to a sunfish
# Gaps, as factors, that no other haul fills: between the hauls' typical lengths, and between their weights.
_OTHER_UNIT_OF_LENGTH, _ODD_WEIGHTS, _OTHER_UNIT_OF_WEIGHT = 4.0, 5.0, 50.0
# Past this share of the hauls, setting aside those in another unit would lose too much of the survey.
_MOST_SET_ASIDE = 0.25


def weight_from_regression(fish: pd.DataFrame) -> pd.Series:
    """Marks the mature females whose blank weight the regression on ovary-free weight will supply."""
    dissected = (fish["sex"] == "F") & (fish["mature"] == 1) & fish["ovary_free_weight"].notna()
    others = fish["ovary_free_weight"][dissected & (fish["hydrated"] != 1) & fish["weight"].notna()]
    return dissected & fish["weight"].isna() & (others.nunique() >= FEWEST_FOR_HYDRATION)


def lengths_in_one_unit(records: Records, fish: pd.DataFrame) -> pd.Series:
    """The lengths, without those of hauls that were measured in another unit. Their weights still count."""
    length = fish["length"]
    apart, ratio = beyond_a_gap(length.groupby(fish["haul"]).median(), _OTHER_UNIT_OF_LENGTH)
    other = fish["haul"].isin(apart) & length.notna()
    if not other.any():
        return length
    # The wrong side is the one whose fish have the less likely shape, even if it is the larger side.
    shape = np.log(100 * fish["weight"] / length**3).abs()
    if shape[other].median() < shape[~other].median():
        other, ratio = ~other & length.notna(), 1 / ratio
    message = (
        f"The lengths in {_hauls(fish['haul'][other])} are {ratio:.2g} times those in the others, so they "
        "are probably in another unit. They were read as blank."
    )
    records.table.report("mixed-units", other, "length", message, "Give every length in one unit.")
    return length.mask(other)


def _hauls(labels: pd.Series) -> str:
    return f"{counted(labels.nunique(), 'haul')} ({quoted(labels)})"


def _hauls_in_another_unit(records: Records, fish: pd.DataFrame) -> bool:
    """Whether some hauls' weights are an error. A few hauls that have lengths are judged by those instead."""
    typical = fish["weight"].where(fish["mature"] == 1).groupby(fish["haul"]).median().dropna()
    apart, ratio = beyond_a_gap(typical, _ODD_WEIGHTS)
    other = fish["haul"].isin(apart) & fish["weight"].notna()
    measured = fish["length"].notna().groupby(fish["haul"]).any()
    few = len(apart) <= _MOST_SET_ASIDE * len(typical) and typical.median() >= 1
    if not other.any() or (few and measured[apart].all()):
        return False
    hauls = _hauls(fish["haul"][other])
    message = f"The mature fish in {hauls} weigh {ratio:.3g} times as much as those in the others."
    if max(ratio, 1 / ratio) > _OTHER_UNIT_OF_WEIGHT:
        remedy = "Give every weight and ovary-free weight in one unit."
        records.table.report("error", other, "weight", message, remedy)
        return True
    if not measured[apart].all():
        remedy = "Check their unit."
        records.table.report("mixed-units", other, "weight", f"{message} They were kept.", remedy)
    return False


def check_weights(records: Records, fish: pd.DataFrame) -> None:
    """Weights against lengths, against each other, and against the unit."""
    if _hauls_in_another_unit(records, fish):
        return
    table, weight = records.table, fish["weight"]
    condition = 100 * weight / fish["length"] ** 3
    in_kg = 'If the weights are in kilograms, add  units = { weight = "kg" }  under [adults].'
    if weight[fish["mature"] == 1].median() < 1 and "weight" not in records.settings.units:
        table.remark("error", "weight", f"The median fish weighs {weight.median():.3g} g.", in_kg)
    elif condition.notna().any() and not _FULTON_RANGE[0] < condition.median() < _FULTON_RANGE[1]:
        message = (
            f"No fish of {fish['length'].median():g} cm weighs {weight.median():g} g, as the median one does."
        )
        remedy = f'{in_kg} If the lengths are in millimetres, add  units = {{ length = "mm" }}.'
        table.remark("doubtful-unit", "weight", message, remedy)
    wrong = pd.Series(False, fish.index)
    if condition.count() >= 10:
        relative = np.log(condition / condition.median())
        by_haul = relative.groupby(fish["haul"]).transform("median")
        whole = by_haul.abs() > np.log(_WRONG_CONDITION)
        for label, ratio in np.exp(by_haul[whole].groupby(fish["haul"]).first()).items():
            reason = (
                f"of haul {quoted([label])}, whose weights are {ratio:.2g} times what their lengths imply"
            )
            records.set_aside(fish["haul"] == label, "weight", reason, "Check the haul's units.")
        wrong = whole | (relative.abs() > np.log(_WRONG_CONDITION))
        reason = (
            f"whose weight is over {_WRONG_CONDITION:g} times or under a third of what the length implies"
        )
        records.set_aside(wrong & ~whole, "weight", reason, "Correct the weight or the length.")
        odd = ~wrong & (relative.abs() > np.log(_ODD_CONDITION))
        message = "{values} fits the fish's length badly, and was kept."
        table.report("outlying-value", odd, "weight", message, "Check both.")
    grown = weight.where((fish["mature"] == 1) & condition.isna() & ~wrong)
    if grown.notna().any():
        far = np.abs(np.log(grown / weight[fish["mature"] == 1].median())) > np.log(8)
        message = "{values} is far from the weight of the other mature fish, and was kept."
        table.report("outlying-value", far, "weight", message, "Check its unit and its decimal mark.")
    _check_ovary_free_weights(records, fish, wrong)


def _check_ovary_free_weights(records: Records, fish: pd.DataFrame, wrong: pd.Series) -> None:
    """`wrong` marks the fish that are set aside already, for their whole weight."""
    table, weight = records.table, fish["weight"]
    gutted = fish["ovary_free_weight"].where(fish["sex"] != "M")
    impossible = (gutted <= 0) | (gutted > 1.05 * weight + 0.5) | (~wrong & (gutted < 0.3 * weight))
    # With no whole weight beside it, an ovary-free weight is judged by those of the other mature females.
    mature = gutted.where((fish["mature"] == 1) & (gutted > 0))
    impossible |= weight.isna() & (np.log(mature / mature.median()).abs() > np.log(_OTHER_UNIT_OF_WEIGHT))
    if (impossible & ~wrong).sum() > max(0.1 * gutted.count(), 5):
        message = "{values} is not possible beside the fish's weight, and there are many like it."
        remedy = "Check that the two columns are not swapped or in different units, and blank any zeros."
        table.report("error", impossible & ~wrong, "ovary_free_weight", message, remedy)
    else:
        reason = "whose ovary-free weight ({values}) is not possible beside the whole weight"
        records.set_aside(impossible, "ovary_free_weight", reason, "Correct the weights.")
