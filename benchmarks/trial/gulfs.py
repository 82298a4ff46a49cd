"""Egg production where land parts a rich gulf from a nearly empty one (South Australia, simulated).

    python -m benchmarks.trial.gulfs [--surveys 40] [--replicates 100]

Figures are percentages of the truth.
`map_error` is the summed absolute error of the cells, as a share of the total.

    strait  density falls fifty-fold along the strait, so it is smooth by sea and jumps only over land
    shore   the same, but richest against the peninsula
    open    a control, with one patch that ignores the land
"""

import argparse
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from joblib import Parallel, delayed
from scipy.spatial import KDTree
from scipy.special import expit

import depmgam
from benchmarks.trial.scoring import score

LON, LAT, KM_NORTH = 137.3, -34.6, 110.93
KM_EAST = 111.44 * np.cos(np.radians(LAT))
SEA = shapely.Polygon(pd.read_csv(Path(__file__).with_name("gulfs_sea.csv")).to_numpy())
SPINE = [(137.95, -33.0), (137.95, -33.9), (137.72, -34.5), (137.6, -35.0)]  # of the peninsula
EAST = shapely.Polygon([*SPINE, (137.6, -36), (139.5, -36), (139.5, -33)])
WEST = shapely.Polygon([*SPINE, (137.05, -35.1), (135, -35.1), (135, -33)])
REGIONS = {"west": WEST, "east": EAST, "strait": shapely.box(135, -36, 139.5, -33) - EAST - WEST}
MORTALITY, STAGE_LIMITS, EFAREA = 0.3, np.arange(0, 61, 12), 0.07  # eggs are spawned at any hour


def km(lon, lat):
    return np.column_stack([(lon - LON) * KM_EAST, (lat - LAT) * KM_NORTH])


def region(lon, lat):
    return np.select(
        [shapely.contains_xy(shape, lon, lat) for shape in (WEST, EAST)], ["west", "east"], "strait"
    )


def p0(lon, lat, case):
    def patch(east, north, sd):
        return np.exp(-((km(lon, lat) - km(east, north)) ** 2).sum(axis=1) / (2 * sd**2))

    if case == "open":
        return 2 + 200 * patch(136.9, -34.6, 45)
    rich = 60 + 200 * patch(136.8, -34.5, 40) if case == "strait" else 30 + 300 * patch(137.45, -34.55, 35)
    fall = expit((lon - 137.2) * KM_EAST / 12)
    fall *= np.where(region(lon, lat) == "west", expit(-(lat + 35.1) * KM_NORTH / 2), 1)
    return rich ** (1 - fall) * 1.5**fall


def lattice(east_km, north_km, inside, start=(0, 0)):
    west, south, east, north = SEA.bounds
    lons = np.arange(west + start[0] * east_km / KM_EAST, east, east_km / KM_EAST)
    lats = np.arange(south + start[1] * north_km / KM_NORTH, north, north_km / KM_NORTH)
    points = pd.DataFrame(
        {
            "transect": np.repeat(np.arange(len(lats)), len(lons)),
            "lon": np.tile(lons, len(lats)),
            "lat": np.repeat(lats, len(lons)),
        }
    )
    return points[shapely.contains_xy(inside, points.lon, points.lat)].reset_index(drop=True)


def true_cells(case):
    cells = lattice(1, 1, SEA)
    m2 = 1e6 * np.cos(np.radians(cells.lat)) / np.cos(np.radians(LAT))
    return cells.assign(m2=m2, region=region(cells.lon, cells.lat), p0=p0(cells.lon, cells.lat, case))


def tows(case, seed):
    rng = np.random.default_rng(seed)
    table = lattice(9, 15, SEA.buffer(-0.015), rng.random(2))
    days_in_stage = -np.diff(np.exp(-MORTALITY * STAGE_LIMITS / 24)) / MORTALITY
    eggs_a_day = p0(table.lon, table.lat, case) * EFAREA * rng.gamma(1.5, 1 / 1.5, len(table))
    counts = pd.DataFrame(
        rng.poisson(np.outer(eggs_a_day, days_in_stage)), columns=range(1, len(STAGE_LIMITS))
    ).add_prefix("stage_")
    return table.round(4).assign(temp=19, efarea=EFAREA).join(counts)


def write_survey(folder, case, seed):
    tows(case, seed).to_csv(folder / "stations.csv", index=False)
    for file, shapes in (("limits", {"sea": SEA}), ("regions", REGIONS)):
        features = [
            {"type": "Feature", "properties": {"name": name}, "geometry": shapely.geometry.mapping(shape)}
            for name, shape in shapes.items()
        ]
        (folder / f"{file}.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
    (folder / "survey.toml").write_text(
        'year = 2024\n[area]\nlimits = "limits.geojson"\nregions = "regions.geojson"\n'
        f'[eggs]\nfile = "stations.csv"\nmortality = {MORTALITY}\n'
        f"[ageing]\nstage_end_hours = {STAGE_LIMITS[1:].tolist()}\npace_cv = 0.01\n"
    )
    return folder / "survey.toml"


def one_survey(case, seed, replicates):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        result = depmgam.run(write_survey(Path(folder), case, seed), replicates=replicates, seed=seed, jobs=1)
    cells = true_cells(case)
    eggs = cells.p0 * cells.m2
    nearest = KDTree(km(result.grid.lon, result.grid.lat)).query(km(cells.lon, cells.lat))[1]
    map_error = (abs(result.grid.p0.to_numpy()[nearest] - cells.p0) * cells.m2).sum() / eggs.sum()
    table = result.estimates.query("method == 'gam' and quantity == 'egg_production'")
    return table.assign(
        case=case,
        map_error=map_error,
        truth=table.region.map({**eggs.groupby(cells.region).sum(), "all": eggs.sum()}),
    )


def gulf_trial(surveys, replicates, first=1, jobs=-1):
    tasks = (
        delayed(one_survey)(case, seed, replicates)
        for case in ("strait", "shore", "open")
        for seed in range(first, first + surveys)
    )
    found = pd.concat(Parallel(n_jobs=jobs)(tasks))
    return score(found, ("case", "region")).join(100 * found.groupby("case").map_error.mean())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--surveys", type=int, default=40)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default, one for each core")
    asked = parser.parse_args()
    print(gulf_trial(asked.surveys, asked.replicates, jobs=asked.jobs).round(1).to_string())
