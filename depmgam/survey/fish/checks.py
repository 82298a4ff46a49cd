"""Adult data that can be read but is unlikely to be right."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray
from depmgam.survey.records import Records
from depmgam.survey.settings import AdultSettings
from depmgam.survey.sphere import in_space
from depmgam.tables.problems import counted, quoted

_LONGEST_TRAWL_KM = 15.0
# Weight over length cubed varies by a third within a stock, so a factor of 3 is a slip and 2 is a doubt.
_WRONG_CONDITION, _ODD_CONDITION = 3.0, 2.0
_FULTON_RANGE = (0.03, 6.0)  # 100 g/cm³, from a scabbardfish to a sunfish
_REPEATED_BLOCK = 8
_MOST_IMBALANCE = 0.1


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
                moves[label, *positions[place]] = (
                    f"{label} ({number + 1})" if number else label,
                    *positions[centre],
                )
    moved = {row[0]: moves[row[1:]] for row in placed.itertuples(name=None) if row[1:] in moves}
    split = [line for line, (label, *_) in moved.items() if label != placed.at[line, "haul"]]
    merged = list(moved.keys() - set(split))
    for place, name in enumerate(placed.columns if moved else ()):
        fish.loc[list(moved), name] = [site[place] for site in moved.values()]
    message = f"Haul {{values}} has positions over {_LONGEST_TRAWL_KM:g} km apart, read as separate hauls."
    remedy = 'Correct the position, or if labels repeat between ships, set  haul = ["Ship", "Haul"].'
    records.table.report("warning", records.index.isin(split), "haul", message, remedy)
    message = "Haul {values} has more than one position. That of most of its fish was used."
    records.table.report(
        "warning", records.index.isin(merged), "haul", message, "Give each haul one position."
    )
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


def check_weights(records: Records, fish: pd.DataFrame) -> None:
    """Weights against lengths, against each other, and against the unit."""
    table, weight = records.table, fish["weight"]
    condition = 100 * weight / fish["length"] ** 3
    in_kg = 'If the weights are in kilograms, add  units = { weight = "kg" }  under [adults].'
    if weight[fish["mature"] == 1].median() < 1 and "weight" not in records.settings.units:
        table.remark("error", "weight", f"The median fish weighs {weight.median():.3g} g.", in_kg)
    elif condition.notna().any() and not _FULTON_RANGE[0] < condition.median() < _FULTON_RANGE[1]:
        message = (
            f"No fish of {fish['length'].median():g} cm weighs {weight.median():g} g, as the median one does."
        )
        table.remark("warning", "weight", message, f'{in_kg} Lengths may need  length = "mm".')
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
        table.report(
            "warning", odd, "weight", "{values} fits the fish's length badly, and was kept.", "Check both."
        )
    grown = weight.where((fish["mature"] == 1) & condition.isna() & ~wrong)
    if grown.notna().any():
        far = np.abs(np.log(grown / weight[fish["mature"] == 1].median())) > np.log(8)
        message = "{values} is far from the weight of the other mature fish, and was kept."
        table.report("warning", far, "weight", message, "Check its unit and its decimal mark.")

    gutted = fish["ovary_free_weight"].where(fish["sex"] != "M")
    impossible = (gutted <= 0) | (gutted > 1.05 * weight + 0.5) | (~wrong & (gutted < 0.3 * weight))
    if (impossible & ~wrong).sum() > max(0.1 * gutted.count(), 5):
        message = "{values} is not possible beside the fish's weight, and there are many like it."
        remedy = "Check that the two columns are not swapped or in different units, and blank any zeros."
        table.report("error", impossible & ~wrong, "ovary_free_weight", message, remedy)
    else:
        reason = "whose ovary-free weight ({values}) is not possible beside the whole weight"
        records.set_aside(impossible, "ovary_free_weight", reason, "Correct the weights.")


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


def check_ovaries(records: Records, fish: pd.DataFrame, adults: AdultSettings) -> pd.DataFrame:
    """Readings of ovaries in fish that have none, and mature females that lack a weight."""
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
            table.report(
                "warning", present & ~female & used, name, message, "Check the sex and the maturity."
            )
        fish = fish.assign(**{name: fish[name].where(female, 0.0 if name == "hydrated" else np.nan)})
    if "weight" in records and {"W", "R"} & set(adults.sampled):
        blank = fish["weight"].isna() & (fish["mature"] == 1) & used
        message = f"The weight of {counted(blank.sum(), 'mature fish')} is blank, so W and R lack it."
        table.report("warning", blank, "weight", message, "Fill it in.")
    if "batch_fecundity" in records and "ovary_free_weight" in records and "F" in adults.sampled:
        batch, gutted = fish["batch_fecundity"].where(used), fish["ovary_free_weight"]
        message = "A batch count has no ovary-free weight, so the regression of fecundity lacks it."
        table.report("warning", batch.notna() & gutted.isna(), "ovary_free_weight", message, "Fill it in.")
        per_gram = (batch / gutted).dropna()
        if len(per_gram) and not 2 < per_gram.median() < 5000:
            message = (
                f"The median batch is {per_gram.median():.3g} eggs per gram; tens to hundreds are usual."
            )
            table.remark("warning", "batch_fecundity", message, "Check its unit and that of the weights.")
        elif _is_flat(gutted[per_gram.index], batch[per_gram.index]):
            message = "The batches do not grow with the fish's weight, so they may be eggs per gram."
            remedy = "If so, multiply them by the ovary-free weight under [adults.columns]."
            table.remark("warning", "batch_fecundity", message, remedy)
        elif len(per_gram):
            far = (batch / gutted) > 8 * per_gram.median()
            message = "{values} is far above the other batches for the fish's weight, and was kept."
            table.report("warning", far, "batch_fecundity", message, "Check its decimal mark.")
    return fish


def _is_flat(weight: pd.Series, batch: pd.Series) -> bool:
    """Whether batches clearly rise more slowly than the root of weight. In proportion is usual."""
    x, y = np.log(weight[weight > 0].to_numpy(float)), np.log(batch[weight > 0].to_numpy(float))
    if len(x) < 20 or np.ptp(x) < 0.1:
        return False
    (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
    return bool(slope + 2.5 * np.sqrt(covariance[0, 0]) < 0.5)


def check_haul_labels(records: Records, fish: pd.DataFrame) -> None:
    """Hauls are the units of the intervals, so a fish's number taken for one would make them too narrow."""
    placed = fish[["haul", "lon", "lat"]].dropna()
    hauls, places = placed["haul"].nunique(), len(placed[["lon", "lat"]].drop_duplicates())
    if hauls >= 20 and hauls > 3 * places and len(placed) < 3 * hauls:
        message = (
            f"There are {hauls:,} hauls at {counted(places, 'position')}, so the column may number the fish. "
            "The intervals would then be too narrow."
        )
        records.table.remark("warning", "haul", message, "Name the haul's label under [adults.columns].")


def check_sex_balance(records: Records, fish: pd.DataFrame, adults: AdultSettings) -> None:
    """R comes from the fish that remain, so it is wrong if one sex loses many more than the other."""
    if (
        "R" not in adults.sampled
        or records.faulty().any()
        or any(n not in records for n in ("sex", "weight"))
    ):
        return
    sample = fish[(fish["random"] != 0) & (fish["mature"] != 0) & fish["sex"].notna()]
    lost = (pd.Series(records.aside, fish.index) | fish["weight"].isna())[sample.index]
    # A haul that is lost whole takes nothing from the ratio in the others.
    lost = lost[~lost.groupby(sample["haul"], dropna=False).transform("all")]
    share = lost.groupby(sample["sex"]).mean()
    remedy = "Complete their rows, or give R a value under [adults]."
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
