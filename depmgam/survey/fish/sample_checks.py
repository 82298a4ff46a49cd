"""Fish entered twice, and a sample that has lost more of one sex than of the other."""

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray
from depmgam.survey.fish.weight_checks import weight_from_regression
from depmgam.survey.records import Records
from depmgam.survey.settings import AdultSettings
from depmgam.tables.problems import counted

_REPEATED_BLOCK = 8
_MOST_IMBALANCE = 0.1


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
    records.table.report("warning", suspect, None, message, "Delete them if they were entered twice.")


def _has_serial_numbers(records: Records, hauls: pd.Series, distinct: BoolArray) -> bool:
    """Whether some column tells apart all the fish of each haul."""
    headers = [header for header in records.spare_headers() if records.table.columns.count(header) == 1]
    pairs = (pd.concat([hauls, records.table.text(header)], axis=1)[distinct] for header in headers)
    return distinct.sum() > 2 * _REPEATED_BLOCK and any(not pair.duplicated().any() for pair in pairs)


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
        records.table.remark(
            "error", "sex", f"No mature {absent} can be used, so R cannot be estimated.", remedy
        )
    elif len(share) and adults.sex_ratio == "observed" and abs(share["F"] - share["M"]) > _MOST_IMBALANCE:
        message = (
            f"{share['F']:.0%} of the females and {share['M']:.0%} of the males are set aside or have "
            "no weight, which would bias the sex ratio R."
        )
        records.table.report("error", records.index.isin(lost.index[lost]), None, message, remedy)
