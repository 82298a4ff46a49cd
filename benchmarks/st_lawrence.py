"""The real Gulf of St Lawrence mackerel series beside its published index, whole and with years cut short.

    python -m benchmarks.st_lawrence FOLDER [--replicates 100]

FOLDER holds series.toml, tows.csv and published.csv. Each of four runs cuts a third of the stations from
one side of every fourth year, so that every year is cut once.
"""

import argparse
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import depmgam

SIDES = (("lon", 1), ("lon", -1), ("lat", 1), ("lat", -1))


def estimates(folder: Path, tows: pd.DataFrame, replicates: int) -> pd.DataFrame:
    """Mean P0 by year: the joint estimate with its interval, and that of the year alone."""
    settings = tomllib.loads((folder / "series.toml").read_text(encoding="utf-8")) | {"series": {"peels": 0}}
    del settings["eggs"]["file"], settings["eggs"]["where"]
    with warnings.catch_warnings(action="ignore", category=depmgam.DepmWarning):
        surveys = [
            depmgam.read_survey(settings | {"year": int(year)}, eggs=own, folder=folder)
            for year, own in tows.groupby("year")
        ]
        series = depmgam.run_series(surveys, replicates=replicates, seed=1, progress=False)
    wanted = "region == 'all' and quantity == 'p0' and method == 'gam'"
    table = series.estimates.query(wanted).set_index("year")
    totals = (
        series.tables["alone"].query("region == 'all' and quantity == 'egg_production'").set_index("year")
    )
    return table.assign(alone=table["estimate"] * totals["alone"] / totals["joint"])


def cut_short(folder: Path, tows: pd.DataFrame, turn: int, replicates: int) -> pd.DataFrame:
    years, kept = sorted(set(tows["year"]))[turn::4], np.ones(len(tows), bool)
    for at, year in enumerate(years):
        name, sign = SIDES[at % 4]
        place, inside = sign * tows[name], tows["year"] == year
        kept &= ~inside | (place <= place[inside].quantile(2 / 3))
    return estimates(folder, tows[kept], replicates).loc[years]


def compare() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--replicates", type=int, default=100)
    asked = parser.parse_args()
    tows = pd.read_csv(asked.folder / "tows.csv").query("coverage == 'T1'")
    index = pd.read_csv(asked.folder / "published.csv").set_index("year")["p0"]
    jobs = [delayed(cut_short)(asked.folder, tows, turn, asked.replicates) for turn in range(4)]
    whole, *cut = Parallel(n_jobs=-1)([delayed(estimates)(asked.folder, tows, 0), *jobs])
    for name, table in {"Whole": whole, "Cut short": pd.concat(cut)}.items():
        published = index.reindex(table.index)
        for kind, column in {"joint": "estimate", "alone": "alone"}.items():
            off = (table[column] / published - 1).abs()
            print(
                f"{name}, {kind}: within 10% in {(off < 0.1).sum()} and 20% in {(off < 0.2).sum()} of "
                f"{len(off)} years; {off.mean():.1%} away on average, {off.median():.1%} at the median"
            )
    held = published.between(table["lower"], table["upper"]).sum()
    print(f"Cut short, the interval holds the index in {held} years")


if __name__ == "__main__":
    compare()
