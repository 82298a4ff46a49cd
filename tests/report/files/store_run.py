"""Stores a tiny simulated run in today's format, as run-format-N.zip beside this script.

Run it once for each new format. The archive of a released format is never made again.
"""

import json
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import shapely

import depmgam
from depmgam.report import RunFolder
from depmgam.report.storage.stored_run import RUN
from depmgam.simulate import Scenario, simulate_survey

LAND = shapely.Polygon([(-12, 41), (2, 41), (2, 50), (-4, 50), (-0.9, 46.5), (-1.2, 43.2), (-12, 43.2)])


def main(folder):
    simulate_survey(Scenario(tows=60, hauls=14), seed=1).write(folder)
    (folder / "coast.geojson").write_text(shapely.to_geojson(LAND), encoding="utf-8")
    area = {name: f"{name}.geojson" for name in ("limits", "regions", "coast")} | {"cell_km": 50}
    settings = {
        "name": "A tiny simulated survey",
        "area": area,
        "eggs": {"file": "stations.csv"},
        "ageing": {"incubation": "incubation.csv", "peak_hour": 19.0},
        "adults": {"file": "adults.csv", "W": {"formula": "~ s(x, y, k=5)"}},
    }
    result = depmgam.run(depmgam.read_survey(settings, folder=folder), replicates=10)
    inputs = tuple(replace(file, path=file.path and Path(file.path.name)) for file in result.inputs)
    RunFolder(folder / "stored" / "run").write(
        replace(result, inputs=inputs, settings=result.settings.with_origin(folder=None)), report=False
    )
    for name in ("grid.gpkg", "grid.nc"):  # large, and never read back
        (folder / "stored" / "run" / name).unlink()
    predicted = {
        name: fit.predict(fit.data.head(3), se=True).to_dict("list") for name, fit in result.fits.items()
    }
    (folder / "stored" / "predicted.json").write_text(json.dumps(predicted), encoding="utf-8")
    shutil.make_archive(Path(__file__).with_name(f"run-format-{RUN.version}"), "zip", folder / "stored")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
