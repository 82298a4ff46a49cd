"""Weights, lengths and readings of ovaries that can be read but are unlikely to be right."""

import numpy as np
import pandas as pd

from depmgam.survey.fish.minimum_samples import FEWEST_FOR_HYDRATION
from depmgam.survey.records import Records
from depmgam.survey.settings import AdultSettings
from depmgam.survey.units import beyond_a_gap
from depmgam.tables.problems import counted, quoted

# Weight over length cubed varies by a third within a stock, so a factor of 3 is a slip and 2 is a doubt.
_WRONG_CONDITION, _ODD_CONDITION = 3.0, 2.0
_FULTON_RANGE = (0.03, 6.0)  # 100 g/cm³, from a scabbardfish to a sunfish
# Gaps, as factors, that no other haul fills: between the hauls' typical lengths, and between their weights.
_OTHER_UNIT_OF_LENGTH, _ODD_WEIGHTS, _OTHER_UNIT_OF_WEIGHT = 4.0, 5.0, 50.0
# Past this share of the hauls, setting aside those in another unit would lose too much of the survey.
_MOST_SET_ASIDE = 0.25
# A gap, as a factor, between the eggs per gram of some batches and those of all the others.
_OTHER_UNIT_OF_BATCH = 5.0
# A haul in which every female read has follicles is doubted if the other hauls make that less likely.
_UNLIKELY = 1e-3
_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 9999999)
_NEGATIVE_NINES = (-9, -9.9, -9.99, *(-code for code in _NINES))
_NEIGHBOURS = 10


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


def check_ovaries(records: Records, fish: pd.DataFrame, adults: AdultSettings) -> pd.DataFrame:
    """Readings of ovaries in fish that have none, and readings that disagree with the rest."""
    table, used = records.table, ~records.aside & ~records.faulty()
    female = (fish["sex"] == "F") & (fish["mature"] == 1)
    readings = {"hydrated": fish["hydrated"] == 1, "batch_fecundity": fish["batch_fecundity"].notna()}
    readings |= {
        name: fish[name] >= int(name == "pof_stage") for name in ("pof_day", "pof_stage") if name in fish
    }
    for name, present in readings.items():
        if "sex" in records and "mature" in records:
            message = (
                "{values} is a reading of an active ovary, in a male or an immature fish. It was not used."
            )
            remedy = "Check the sex and the maturity."
            table.report("impossible-value", present & ~female & used, name, message, remedy)
        fish = fish.assign(**{name: fish[name].where(female, 0.0 if name == "hydrated" else np.nan)})
    if "weight" in records and {"W", "R"} & set(adults.sampled):
        _check_blank_weights(records, fish[used])
    if "batch_fecundity" in records and "ovary_free_weight" in records and "F" in adults.sampled:
        _check_batches(records, fish["batch_fecundity"].where(used), fish["ovary_free_weight"])
    if "S" in adults.sampled:
        _check_hauls_without_none(records, fish[used & (fish["hydrated"] != 1)])
    return fish


def _check_blank_weights(records: Records, fish: pd.DataFrame) -> None:
    """A hydrated female's whole weight is replaced in any case, so it is often not taken."""
    supplied = weight_from_regression(fish)
    lacking = fish["weight"].isna() & (fish["mature"] == 1) & ~supplied
    predicted = supplied & (fish["hydrated"] != 1)
    for blank, instead in ((lacking, ""), (predicted, " and use what the ovary-free weight predicts")):
        message = (
            f"The weight of {counted(blank.sum(), 'mature fish')} is blank, so W and R lack it{instead}."
        )
        records.report("blank-value", blank.index[blank], "weight", message, "Fill it in.")


def _check_batches(records: Records, batch: pd.Series, gutted: pd.Series) -> None:
    table, name = records.table, "batch_fecundity"
    message = "A batch count has no ovary-free weight, so the regression of fecundity lacks it."
    table.report("blank-value", batch.notna() & gutted.isna(), "ovary_free_weight", message, "Fill it in.")
    per_gram = (batch / gutted).dropna()
    if not len(per_gram):
        return
    apart, ratio = beyond_a_gap(per_gram, _OTHER_UNIT_OF_BATCH)
    if len(apart) > 1:
        message = (
            f"{len(apart)} batches have {ratio:.2g} times as many eggs per gram as the others, and were kept."
        )
        remedy = "Give every batch as its whole number of eggs, not in thousands or per gram."
        records.report("mixed-units", apart, name, message, remedy)
    elif not 2 < per_gram.median() < 5000:
        message = f"The median batch is {per_gram.median():.3g} eggs per gram; tens to hundreds are usual."
        remedy = (
            'If the batches are in thousands, add  units = { batch_fecundity = "thousands" }  under '
            "[adults]. If not, check the unit of the weights."
        )
        table.remark("doubtful-unit", name, message, remedy)
    elif _is_flat(gutted[per_gram.index], batch[per_gram.index]):
        message = "The batches do not grow with the fish's weight, so they may be eggs per gram."
        product = f"`{table.label(name)}` * `{table.label('ovary_free_weight')}`"
        example = "" if table.column(name).derived else f', as in  {name} = "{product}"'
        remedy = f"If so, multiply them by the ovary-free weight under [adults.columns]{example}."
        table.remark("doubtful-unit", name, message, remedy)
    else:
        far = records.index.isin(apart) | ((batch / gutted) > 8 * per_gram.median())
        message = "{values} is far from the other batches for the fish's weight, and was kept."
        table.report("outlying-value", far, name, message, "Check its decimal mark.")


def _check_hauls_without_none(records: Records, fish: pd.DataFrame) -> None:
    """One laboratory may write "no follicles" as a blank or as 0, where the others write "none"."""
    name, none = ("pof_stage", 0) if "pof_stage" in fish else ("pof_day", -1)
    read = fish[fish[name].notna()]
    hauls = (read[name] == none).groupby(read["haul"]).agg(["size", "sum"])
    usual = hauls[(hauls["sum"] > 0) & (hauls["size"] >= 5)]
    if usual.empty:
        return
    share = usual["sum"].sum() / usual["size"].sum()
    odd = hauls.index[(hauls["sum"] == 0) & (hauls["size"] >= 4) & ((1 - share) ** hauls["size"] < _UNLIKELY)]
    # Where all the females have spawned lately, the haul has no more blanks or zeros than the others.
    females = fish[(fish["sex"] == "F") & fish["mature"]]
    stand_in, is_usual = (
        females[name].isna() | (females[name] == 0) & bool(none),
        females["haul"].isin(usual.index),
    )
    least = stand_in[is_usual].mean() + (females[name] == none)[is_usual].mean() / 2
    odd = odd[stand_in.groupby(females["haul"]).mean().reindex(odd) > least]
    # Schools of spawners have few females without follicles, but then other hauls have nearly as few.
    nearly = np.count_nonzero(usual["sum"] / usual["size"] < share / 2)
    if len(odd) > max(1, nearly / 2) and share > 0.4:
        message = (
            f'No female is marked "none" in {len(odd)} hauls ({quoted(odd)}), against {share:.0%} of those '
            "read in the others. If a blank or a 0 stands for it there, S is wrong."
        )
        rows = records.index.isin(read.index[read["haul"].isin(odd)])
        remedy = 'Write "none" for each ovary without follicles.'
        records.table.report("doubtful-follicles", rows, name, message, remedy)


def _is_flat(weight: pd.Series, batch: pd.Series) -> bool:
    """Whether batches clearly rise more slowly than the root of weight. In proportion is usual."""
    x, y = np.log(weight[weight > 0].to_numpy(float)), np.log(batch[weight > 0].to_numpy(float))
    if len(x) < 20 or np.ptp(x) < 0.1:
        return False
    (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
    return bool(slope + 2.5 * np.sqrt(covariance[0, 0]) < 0.5)


def without_missing_codes(records: Records, name: str, values: pd.Series) -> pd.Series:
    """Read a run of nines as blank, if it lies beyond all the other values or is far commoner than they."""
    if name not in records:
        return values
    written = (
        records.table.numbers(name) if name in records.settings.units or name.endswith("weight") else values
    )
    counts = written.value_counts()
    others = counts[~counts.index.isin([*_NINES, *_NEGATIVE_NINES])]
    # A negative whole weight or batch is an error elsewhere.
    codes = [code for code in _NEGATIVE_NINES if code in counts.index and name == "ovary_free_weight"]
    for code in filter(counts.index.__contains__, _NINES if len(others) >= 3 else ()):
        nearest = others.iloc[np.argsort(np.abs(others.index - code))[:_NEIGHBOURS]]
        # A count of eggs is a product, which hardly ever comes to a run of nines by chance.
        usual = 2 if name == "batch_fecundity" and code >= 999 else 3 * nearest.max() + 1
        if code > 1.5 * others.index.max() or counts[code] >= usual:
            codes.append(code)
    coded = written.isin(codes)
    if coded.any():
        listed = ", ".join(f'"{code:.10g}" = ""' for code in codes)
        remedy = (
            f'If so, say it under [adults.columns]:  {name} = {{ column = "{records.table.label(name)}", '
            f"codes = {{ {listed} }} }}."
        )
        message = "{values} looks like a code for a missing value, and was read as not measured."
        records.table.report("missing-code", coded, name, message, remedy)
    return values.mask(coded)
