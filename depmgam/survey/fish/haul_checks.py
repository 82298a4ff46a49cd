"""The hauls' labels and positions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.survey.records import Records
from depmgam.survey.sphere import in_space
from depmgam.tables.problems import counted

_LONGEST_TRAWL_KM = 15.0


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
