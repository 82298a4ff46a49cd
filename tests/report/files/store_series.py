"""Stores two tiny simulated years in today's format, as series-format-N.zip beside this script.

Run it once for each new format. The archive of a released format is never made again.
"""

import runpy
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import shapely

import depmgam
from depmgam.report import RunFolder
from depmgam.report.storage.stored_run import SERIES_FORMAT
from depmgam.simulate import Scenario, simulate_survey

LAND = runpy.run_path(str(Path(__file__).with_name("store_run.py")))["LAND"]


def survey(year, folder):
    simulate_survey(Scenario(year=year, tows=60, hauls=14), seed=year).write(folder)
    (folder / "coast.geojson").write_text(shapely.to_geojson(LAND), encoding="utf-8")
    settings = {
        "name": "A tiny simulated survey",
        "area": {"limits": "limits.geojson", "coast": "coast.geojson", "cell_km": 50},
        "eggs": {"file": "stations.csv"},
        "ageing": {"incubation": "incubation.csv", "peak_hour": 19.0},
        "adults": {"file": "adults.csv"},
    }
    read = depmgam.read_survey(settings, folder=folder)
    return replace(read, inputs=tuple(replace(file, path=None) for file in read.inputs))


def main(folder):
    series = depmgam.run_series([survey(year, folder / str(year)) for year in (2023, 2024)], replicates=10)
    RunFolder(folder / "stored").write(series, report=False)
    for path in [*folder.rglob("grid.gpkg"), *folder.rglob("grid.nc")]:  # large, and never read back
        path.unlink()
    shutil.make_archive(Path(__file__).with_name(f"series-format-{SERIES_FORMAT}"), "zip", folder / "stored")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
