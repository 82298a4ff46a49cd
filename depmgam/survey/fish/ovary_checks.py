"""Readings of ovaries that are unlikely to be right: hydration, follicles and batch counts."""

import numpy as np
import pandas as pd

from depmgam.survey.fish.weight_checks import weight_from_regression
from depmgam.survey.records import Records
from depmgam.survey.settings import AdultSettings
from depmgam.survey.slips.merged_values import beyond_a_gap
from depmgam.tables.problems import counted, quoted

# A gap, as a factor, between the eggs per gram of some batches and those of all the others.
_OTHER_UNIT_OF_BATCH = 5.0
# A haul in which every female read has follicles is doubted if the other hauls make that less likely.
_UNLIKELY = 1e-3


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
    for blank, outcome in (
        (fish["weight"].isna() & (fish["mature"] == 1) & ~supplied, "so W and R lack it"),
        (
            supplied & (fish["hydrated"] != 1),
            "so W and R lack it and use what the ovary-free weight predicts",
        ),
    ):
        message = f"The weight of {counted(blank.sum(), 'mature fish')} is blank, {outcome}."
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
    if len(odd) > 1 and share > 0.4:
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
