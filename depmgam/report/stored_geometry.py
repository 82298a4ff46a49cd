"""A survey's geometry as a zip of CSV, JSON and well-known binary.

It is stored whole and not rebuilt, so that a later coastline or method cannot move a past survey's cells.
This is the one module that knows how geofun holds its shapes in the plane.
"""

import json
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from depmgam.report.csv_tables import restore_table, store_table
from geofun import Projection, SurveyGeometry
from geofun.distances import Reference, Ruler
from geofun.geometry import _Locator

_TABLES = ("stations", "station_areas_by_region", "grid")


def save_geometry(geometry: SurveyGeometry, path: Path) -> None:
    locator, reference = geometry._locator, geometry._locator.reference
    shapes: dict[str, Iterable[Any]] = {
        "degrees/limits": [geometry.limits],
        "degrees/regions": geometry.regions.values(),
        "degrees/land": [geometry.land],
        "degrees/reference_line": [geometry.reference_line],
        "km/limits": [locator.limits],
        "km/regions": locator.regions.values(),
        "km/reference_line": [reference and reference.line],
        "km/mainland": [reference and reference.mainland],
        "km/stations": geometry._station_shapes,
        "km/grid": geometry._grid_shapes,
    }
    tables = {name: store_table(getattr(geometry, name)) for name in _TABLES}
    facts = {
        "centre": [geometry.projection.lon, geometry.projection.lat],
        "area": geometry.area,
        "cell_km": geometry.cell_km,
        "regions": list(locator.regions),
        "seaward": reference and reference.seaward,
        "tables": {name: layout for name, (_, layout) in tables.items()},
    }
    members = {"geometry.json": json.dumps(facts)} | {
        f"{name}.csv": text for name, (text, _) in tables.items()
    }
    for name, group in shapes.items():
        present = [shape for shape in group if shape is not None]
        members[f"{name}.wkb"] = shapely.to_wkb(shapely.GeometryCollection(present))
    path.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def load_geometry(path: Path) -> SurveyGeometry:
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    facts = json.loads(members["geometry.json"])
    tables = {name: restore_table(members[f"{name}.csv"].decode(), facts["tables"][name]) for name in _TABLES}

    def many(name: str) -> np.ndarray:
        return shapely.get_parts(shapely.from_wkb(members[f"{name}.wkb"]))

    def one(name: str) -> Any:
        return next(iter(many(name)), None)

    reference, line, mainland = None, one("km/reference_line"), one("km/mainland")
    if line is not None:
        shore = None if mainland is None else Ruler(mainland.boundary)
        reference = Reference(line, Ruler(line), seaward=facts["seaward"], mainland=mainland, shore=shore)
    regions = dict(zip(facts["regions"], many("km/regions"), strict=True))
    return SurveyGeometry(
        projection=Projection(*facts["centre"]),
        limits=one("degrees/limits"),
        area=facts["area"],
        regions=dict(
            zip(facts["regions"], many("degrees/regions"), strict=False)
        ),  # none, if none were named
        land=one("degrees/land"),
        reference_line=one("degrees/reference_line"),
        cell_km=facts["cell_km"],
        _locator=_Locator(one("km/limits"), regions, reference),
        _station_shapes=many("km/stations"),
        _grid_shapes=many("km/grid"),
        **tables,
    )
