"""A survey's geometry as a zip of CSV, JSON and well-known binary.

It is stored whole and not rebuilt, so that a later coastline or method cannot move a past survey's cells.
"""

import json
import zipfile
from pathlib import Path

from depmgam.report.storage.csv_tables import restore_table, store_table
from geofun import SurveyGeometry


def save_geometry(geometry: SurveyGeometry, path: Path) -> None:
    data = geometry.to_dict()
    tables = {name: store_table(table) for name, table in data["tables"].items()}
    facts = data["facts"] | {"tables": {name: layout for name, (_, layout) in tables.items()}}
    members = {
        "geometry.json": json.dumps(facts),
        **{f"{name}.csv": text for name, (text, _) in tables.items()},
        **{f"{name}.wkb": wkb for name, wkb in data["shapes"].items()},
    }
    path.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)


def load_geometry(path: Path) -> SurveyGeometry:
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    facts = json.loads(members["geometry.json"])
    tables = {
        name: restore_table(members[f"{name}.csv"].decode(), layout)
        for name, layout in facts.pop("tables").items()
    }
    shapes = {name.removesuffix(".wkb"): wkb for name, wkb in members.items() if name.endswith(".wkb")}
    return SurveyGeometry.from_dict({"facts": facts, "shapes": shapes, "tables": tables})
