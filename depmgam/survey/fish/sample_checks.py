"""Fish entered twice or several to a row, and a sample that has lost more of one sex than of the other."""

import re

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray
from depmgam.survey.fish.weight_checks import weight_from_regression
from depmgam.survey.records import Records
from depmgam.survey.settings import AdultSettings
from depmgam.tables.cells import name_key
from depmgam.tables.problems import counted, quoted

_REPEATED_BLOCK = 8
_MOST_IMBALANCE = 0.1
_FREQUENCY = re.compile(r"n|no|num|number|numero|count|freq|frequency|frecuencia|numberoffish|(ca)?noatlngt")
_SCHOOL_OF_ONE_SEX = 20  # mature fish
_FEWEST_HAULS_OF_ONE_SEX = 3


def check_repeats(records: Records, fish: pd.DataFrame) -> None:
    """Two fish can be alike in every column, but not a run of them, nor two with one serial number."""
    codes = records.row_codes()
    repeated = codes.duplicated().to_numpy()
    if not repeated.any():
        return
    kinds = codes[repeated].groupby(list(codes.columns), sort=False).ngroup()
    suspect = repeated.copy()
    if not _has_serial_numbers(records, fish["haul"], ~repeated):
        runs = np.cumsum(~repeated)[repeated]
        suspect[repeated] = kinds.groupby(runs).transform("nunique") >= _REPEATED_BLOCK
    message = f"The rows of {counted(suspect.sum(), 'fish')} repeat earlier ones, and were kept."
    records.table.report("duplicate-rows", suspect, None, message, "Delete them if they were entered twice.")


def _has_serial_numbers(records: Records, hauls: pd.Series, distinct: BoolArray) -> bool:
    """Whether some column tells apart all the fish of each haul."""
    headers = [header for header in records.spare_headers() if records.table.columns.count(header) == 1]
    pairs = (pd.concat([hauls, records.table.text(header)], axis=1)[distinct] for header in headers)
    return distinct.sum() > 2 * _REPEATED_BLOCK and any(not pair.duplicated().any() for pair in pairs)


def check_frequencies(records: Records, fish: pd.DataFrame) -> None:
    """A row may stand for several like fish. Their number, unlike a serial one, repeats within a haul."""
    table = records.quietly()
    for header in records.spare_headers():
        if not _FREQUENCY.fullmatch(name_key(header)) or table.columns.count(header) > 1:
            continue
        numbers = table.numbers(header)
        pairs = pd.DataFrame({"haul": fish["haul"], "number": numbers}).dropna()
        varies = pairs.groupby("haul")["number"].nunique().median() > 1
        if varies and numbers.min() >= 1 and pairs.duplicated().mean() > 0.6:
            message = "Each row was read as one fish, but this column may say how many it stands for."
            records.table.remark("unread-column", header, message, "If so, repeat each row that many times.")


def check_sex_balance(records: Records, fish: pd.DataFrame, adults: AdultSettings) -> None:
    """R comes from the fish that remain, so it is wrong if one sex loses many more than the other."""
    if (
        "R" not in adults.sampled
        or records.faulty().any()
        or any(n not in records for n in ("sex", "weight"))
    ):
        return
    sample = fish[(fish["random"] != 0) & (fish["mature"] != 0) & fish["sex"].notna()]
    unweighed = fish["weight"].isna() & ~weight_from_regression(fish[~records.aside]).reindex(
        fish.index, fill_value=False
    )
    lost = (records.aside | unweighed)[sample.index]
    # A haul that is lost whole takes nothing from the ratio in the others.
    lost = lost[~lost.groupby(sample["haul"], dropna=False).transform("all")]
    share = lost.groupby(sample["sex"]).mean()
    remedy = "Complete their rows, or give R a value under [adults], as in  R = { value = 0.5, cv = 0.1 }."
    if len(share) == 1:
        absent = "males" if "F" in share else "females"
        message = f"No mature {absent} can be used, so R cannot be estimated."
        records.table.remark("error", "sex", message, remedy)
    elif len(share) and adults.sex_ratio == "observed" and abs(share["F"] - share["M"]) > _MOST_IMBALANCE:
        message = (
            f"{share['F']:.0%} of the females and {share['M']:.0%} of the males are set aside or have "
            "no weight, which would bias the sex ratio R."
        )
        records.report("error", lost.index[lost], None, message, remedy)
    elif adults.sex_ratio == "observed":
        _check_hauls_without_males(records, sample, remedy)


def _check_hauls_without_males(records: Records, sample: pd.DataFrame, remedy: str) -> None:
    """A laboratory may record only females. Schools of one sex exist, but then so do nearly pure ones."""
    hauls = (sample["sex"] == "F").groupby(sample["haul"]).agg(["size", "mean"])
    share = hauls["mean"][hauls["size"] >= _SCHOOL_OF_ONE_SEX]
    pure = share.index[share == 1]
    if len(pure) >= max(_FEWEST_HAULS_OF_ONE_SEX, 2 * share.between(0.85, 1, inclusive="left").sum()):
        message = (
            f"{len(pure)} hauls ({quoted(pure)}) have {_SCHOOL_OF_ONE_SEX} or more mature females and no "
            "male. If their males were not recorded, R is too high."
        )
        rows = records.index.isin(sample.index[sample["haul"].isin(pure)])
        records.table.report("males-missing", rows, "sex", message, remedy)
