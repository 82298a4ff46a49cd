"""A simulated survey as the text of its files."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import shapely

from depmgam.errors import InputError
from depmgam.files import discard
from depmgam.simulate.scenario import FOLLICLE_STAGE_ENDS, Flaws, Scenario
from depmgam.simulate.stock import Truth

TRUTH_FORMAT_VERSION = 1

SETTINGS = """\
# SIMULATED DATA. The coast is the Bay of Biscay's, but the fish, eggs and depths are invented
# by depmgam.simulate (seed {seed}). truth.json holds the true values to compare with a run's.
#
# For your own survey, copy this file and point it at your tables. Paths are relative to it.

name = "Simulated sardine survey, Bay of Biscay"
year = {year}

[area]
# Land is removed from the limits. Leave them out to have them drawn from the stations.
limits = "limits.geojson"
# Results are also given for each polygon, under its "name". Optional.
regions = "regions.geojson"

[eggs]
# A row per plankton tow: position, time (UTC), temperature, effective area (m2), eggs by stage.
file = "stations.csv"
# To choose the model yourself, write it as in mgcv. It may use any column of the tows.
# formula = "~ s(x, y, k=60) + s(log(depth))"
# Mortality is estimated unless you fix it (per day).
# mortality = 0.3

[ageing]
# A row per sample of an incubation experiment: temperature, hours, eggs by stage.
incubation = "incubation.csv"
{peak}

[adults]
# A row per fish, with weights in grams. Without this section a run gives egg production alone.
file = "adults.csv"
# Each of W, R, F and S is a surface unless you make it constant or give its value.
# R = "constant"
# S = {{ value = 0.11, cv = 0.2 }}
"""


def settings_text(scenario: Scenario, seed: int) -> str:
    """survey.toml, which states the scenario's spawning time and none of its flaws."""
    peak = "# With no peak_hour, fish spawn evenly through the day."
    if scenario.peak_hour is not None:
        peak = (
            "# The hour of peak spawning (UTC), and the standard deviation about it in hours.\n"
            f"peak_hour = {scenario.peak_hour}\npeak_sd = {scenario.peak_sd}"
        )
    stages = f"\n[adults.follicles]\nstage_end_hours = {list(FOLLICLE_STAGE_ENDS)}\n"
    return SETTINGS.format(seed=seed, year=scenario.year, peak=peak) + stages * scenario.staged_follicles


def table_text(table: pd.DataFrame) -> str:
    """CSV that is the same on every system."""
    return table.to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%dT%H:%MZ", float_format="%.10g")


def polygons_text(polygons: Mapping[str, shapely.Geometry]) -> str:
    """GeoJSON to the nearest metre or so, with a feature on each line."""
    features = []
    for name, polygon in polygons.items():
        rounded = shapely.orient_polygons(shapely.transform(polygon, lambda degrees: degrees.round(5)))
        feature = {"type": "Feature", "properties": {"name": name}, "geometry": rounded.__geo_interface__}
        features.append(json.dumps(feature))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def truth_text(truth: Truth, scenario: Scenario, seed: int) -> str:
    """truth.json. Only a flawed survey has `observation` and the scenario's `flaws`."""
    regions = truth.table.map(lambda value: float(f"{value:.7g}")).to_dict(orient="index")
    record = {"format_version": TRUTH_FORMAT_VERSION, "simulated": True, **regions.pop("all")}
    options = asdict(scenario)
    if not scenario.staged_follicles:
        del options["staged_follicles"]
    if scenario.flaws == Flaws():
        del options["flaws"]
    else:
        record["observation"] = dict(truth.observation)
    return json.dumps({**record, "regions": regions, "seed": seed, "scenario": options}, indent=2) + "\n"


def write_new_files(folder: Path, texts: Mapping[str, str]) -> None:
    """Write all of the files or none, and never over one that exists."""
    written = []
    try:
        existing = [name for name in texts if (folder / name).exists()]
        if existing:
            raise InputError(
                f"{folder} already holds {', '.join(existing)}, which will not be overwritten. "
                "Choose a new folder."
            )
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            with (folder / name).open("x", encoding="utf-8", newline="\n") as file:
                written.append(folder / name)
                file.write(text)
    except OSError as error:
        for path in written:
            discard(path)
        raise InputError(
            f"{folder}: the survey cannot be written ({error.strerror}). Choose another folder."
        ) from None
