"""The make-up of the samples: hauls' labels and positions, fish entered twice, and a sex that is lost."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray
from depmgam.survey.fish.measurements import weight_from_regression
from depmgam.survey.records import Records
from depmgam.survey.settings import AdultSettings
from depmgam.survey.sphere import in_space
from depmgam.tables.problems import counted, quoted

_LONGEST_TRAWL_KM = 15.0
_REPEATED_BLOCK = 8
_MOST_IMBALANCE = 0.1
_FREQUENCY = re.compile(r"n|no|num|number|numero|count|freq|frequency|frecuencia|numberoffish|(ca)?noatlngt")
_SCHOOL_OF_ONE_SEX = 20  # mature fish
_FEWEST_HAULS_OF_ONE_SEX = 3


def one_position_per_haul(records: Records, fish: pd.DataFrame) -> pd.DataFrame:
    """Give each haul one position. A label at places far apart stands for as many hauls."""
    placed = fish.loc[fish[["haul", "lon", "lat"]].notna().all(axis=1), ["haul", "lon", "lat"]]
    sites = placed.value_counts(sort=False).reset_index(name="fish")
    sites = sites.sort_values(["fish", "lon", "lat"], ascending=[False, True, True])
    fish = fish.copy()
    moves = {}
    for label, own in sites[sites["haul"].duplicated(keep=False)].groupby("haul"):
        positions = list(zip(own["lon"], own["lat"], strict=True))
        for place, (number, centre) in enumerate(_nearby_centres(in_space(own["lon"], own["lat"]))):
            if place:
                name = f"{label} ({number + 1})" if number else label
                moves[label, *positions[place]] = (name, *positions[centre])
    moved = {row[0]: moves[row[1:]] for row in placed.itertuples(name=None) if row[1:] in moves}
    split = [line for line, (label, *_) in moved.items() if label != placed.at[line, "haul"]]
    merged = list(moved.keys() - set(split))
    for place, name in enumerate(placed.columns if moved else ()):
        fish.loc[list(moved), name] = [site[place] for site in moved.values()]
    message = f"Haul {{values}} has positions over {_LONGEST_TRAWL_KM:g} km apart, read as separate hauls."
    remedy = (
        'Correct the position, or if labels repeat between ships, set  haul = ["Ship", "Haul"]  under '
        "[adults.columns]."
    )
    records.report("doubtful-haul", split, "haul", message, remedy)
    message = "Haul {values} has more than one position. That of most of its fish was used."
    records.report("doubtful-position", merged, "haul", message, "Give each haul one position.")
    # People often write the position on a haul's first row only.
    only = sites[~sites["haul"].duplicated(keep=False)].set_index("haul")
    for axis in ("lon", "lat"):
        if fish[axis].isna().any():
            fish[axis] = fish[axis].fillna(fish["haul"].map(only[axis]).astype(float))
    return fish


def _nearby_centres(points: FloatArray) -> Iterator[tuple[int, int]]:
    """For each point, the number and the index of the first centre within a trawl's length, or of itself."""
    centres: list[int] = []
    for place, point in enumerate(points):
        near = np.linalg.norm(points[centres] - point, axis=1) <= _LONGEST_TRAWL_KM
        if not near.any():
            centres.append(place)
        number = int(near.argmax()) if near.any() else len(centres) - 1
        yield number, centres[number]


def check_haul_labels(records: Records, fish: pd.DataFrame) -> None:
    """Hauls are the units of the intervals, so a fish's number taken for one would make them too narrow."""
    placed = fish[["haul", "lon", "lat"]].dropna()
    hauls, places = placed["haul"].nunique(), len(placed[["lon", "lat"]].drop_duplicates())
    if hauls >= 20 and hauls > 3 * places and len(placed) < 3 * hauls:
        message = (
            f"There are {hauls:,} hauls at {counted(places, 'position')}, so the column may number the fish. "
            "The intervals would then be too narrow."
        )
        remedy = "Name the haul's label under [adults.columns]."
        records.table.remark("doubtful-haul", "haul", message, remedy)


def check_haul_columns(records: Records, fish: pd.DataFrame, names: list[str], weight: str | None) -> None:
    """How a haul was made, and what it stands for, has one value in it. People write it on one row only."""
    table = records.table
    for name in [name for name in names if name in fish and name in records and name not in ("lon", "lat")]:
        by_haul = fish[name].mask(records.aside).groupby(fish["haul"])
        values = by_haul.transform("nunique").fillna(1).to_numpy()
        remedy = "Give each haul one value."
        table.report(
            "error",
            (values > 1) & ~records.aside,
            name,
            "The fish of one haul differ in it: {values}.",
            remedy,
        )
        table.report(
            "error",
            (values == 0) & ~records.aside & ~records.faulty(),
            name,
            "It is blank for a whole haul.",
            remedy,
        )
        if name == weight:
            numbers = records.numbers(name)
            records.refuse(numbers, numbers < 0, name, "is not a possible weight of a haul.")
            if not (numbers > 0).any():
                table.remark(
                    "error", name, "No haul has a weight above zero.", "Remove  haul_weight  under [adults]."
                )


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
    pairs = (pd.concat([hauls, records.table.text(h)], axis=1)[distinct] for h in records.spare_columns())
    return distinct.sum() > 2 * _REPEATED_BLOCK and any(not pair.duplicated().any() for pair in pairs)


def check_frequencies(records: Records, fish: pd.DataFrame) -> None:
    """A row may stand for several like fish. Their number, unlike a serial one, repeats within a haul."""
    table = records.quietly()
    for header in records.spare_columns(_FREQUENCY):
        numbers = table.numbers(header)
        pairs = pd.DataFrame({"haul": fish["haul"], "number": numbers}).dropna()
        varies = pairs.groupby("haul")["number"].nunique().median() > 1
        if varies and numbers.min() >= 1 and pairs.duplicated().mean() > 0.6:
            message = "Each row was read as one fish, but this column may say how many it stands for."
            records.table.remark("unread-column", header, message, "If so, repeat each row that many times.")


def check_sex_balance(records: Records, fish: pd.DataFrame, adults: AdultSettings) -> None:
    """R comes from the fish that remain, so it is wrong if one sex loses many more than the other."""
    if "R" not in adults.sampled or records.faulty().any() or not ("sex" in records and "weight" in records):
        return
    sample = fish[(fish["random"] != 0) & (fish["mature"] != 0) & fish["sex"].notna()]
    supplied = weight_from_regression(fish[~records.aside]).reindex(fish.index, fill_value=False)
    lost = (records.aside | (fish["weight"].isna() & ~supplied))[sample.index]
    # A haul that is lost whole takes nothing from the ratio in the others.
    lost = lost[~lost.groupby(sample["haul"], dropna=False).transform("all")]
    share = lost.groupby(sample["sex"]).mean()
    remedy = "Complete their rows, or give R a value under [adults], as in  R = { value = 0.5, cv = 0.1 }."
    if len(share) == 1:
        return  # the estimate refuses a sample of one sex, unless a series supplies R
    if len(share) and adults.sex_ratio == "observed" and abs(share["F"] - share["M"]) > _MOST_IMBALANCE:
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
