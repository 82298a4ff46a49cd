"""The limits, regions, coast and reference line: from a GIS file, or from a table of points."""

import hashlib
import os
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import shapely

import geofun
from depmgam.survey import fields
from depmgam.survey.records import Records
from depmgam.survey.settings import Settings, TableSettings
from depmgam.survey.settings.writing import IN_MEMORY, polygons_text
from depmgam.tables import Table, read_table
from depmgam.tables.files import InputFile, record, resolve
from depmgam.tables.problems import GatheringLog, Log, Problem, ProblemError, quoted, refusal
from geofun.files.polygons import as_geojson, polygons_in_geojson

Polygons: TypeAlias = str | os.PathLike[str] | shapely.Geometry | Collection[Any]
# Each setting under [area] that names a file, and the field of a survey that it fills.
PARTS = {"limits": "limits", "coast": "land", "regions": "regions", "reference_line": "reference_line"}
GIS_SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".zip", ".kml", ".kmz")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_SPELLINGS = {
    "lon": ("lon", "long", "longitude", "longitud", "x"),
    "lat": ("lat", "latitude", "latitud", "y"),
}


def named_polygons(source: Polygons, name_column: str | None = None) -> dict[str, shapely.Geometry]:
    """Checked polygons by name, in the order given. They may overlap, and those that share a name are joined.

    Parameters
    ----------
    source : shapely polygon, list, mapping, GeoSeries, GeoDataFrame or path
        A list is numbered from "1". Shapes with no coordinate system must be in degrees. A path is that
        of any polygon file that [area] takes.
    name_column : str, optional
        The column of names. For a GeoDataFrame it is by default "name", "region" or "stratum", or else
        the index.

    Returns
    -------
    dict
        A Polygon or MultiPolygon for each name, in WGS84 degrees.
    """
    log = GatheringLog()
    if isinstance(source, str | os.PathLike):
        polygons = read_polygons(Path(source), "polygons", log, name_column)[0]
    else:
        with geometry_faults(Path("the polygons"), log):
            text = as_geojson(source, "the polygons", name_column)
            polygons = polygons_in_geojson(text, "the polygons", name_column)
    for problem in log.problems:
        Log().add(problem)
    return polygons


def with_polygons(settings: Settings, role: str, source: Polygons, log: GatheringLog) -> Settings:
    """Settings with other limits, regions or coast. Polygons in memory go by a name that holds their hash."""
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
    else:
        with geometry_faults(Path(f"area.{role}"), log):
            text = as_geojson(source, f"area.{role}", settings.area.region_column)
        name = f"{IN_MEMORY}{hashlib.sha256(text.encode()).hexdigest()[:12]}"
        settings = settings.with_origin(polygons={**settings.origin.polygons, role: text})
    return settings.model_copy(update={"area": settings.area.model_copy(update={role: name})})


def read_part(
    settings: Settings, role: str, column: str | None, log: GatheringLog
) -> tuple[shapely.Geometry | dict[str, shapely.Geometry], list[InputFile]]:
    """What one of the settings under [area] names."""
    written = getattr(settings.area, role)
    path = resolve(settings.folder or Path(), written)
    if role == "reference_line":
        return read_line(path, role, log)
    if written.startswith(IN_MEMORY):
        text = polygons_text(settings.origin, role)
        with geometry_faults(Path(f"area.{role}"), log):
            shapes = polygons_in_geojson(text, f"area.{role}", column)
        inputs = [InputFile(role, None, hashlib.sha256(text.encode()).hexdigest())]
    else:
        shapes, inputs = read_polygons(path, role, log, column)
    return shapes if role == "regions" else shapely.union_all(list(shapes.values())), inputs


def read_polygons(
    path: Path, role: str, log: GatheringLog, name_column: str | None = None
) -> tuple[dict[str, shapely.Geometry], list[InputFile]]:
    """Polygons by name. In a table, the rows of each name are its corners in order."""
    with geometry_faults(path, log):
        if path.suffix.lower() in GIS_SUFFIXES:
            inputs = _record_with_parts(role, path)
            return geofun.read_polygons(path, name_column=name_column), inputs
        table, points = _points(path, role, log)
        column = name_column or next((name for name in ("name", "region") if name in table), None)
        names = table.text(column) if column else pd.Series("1", table.index)
        if names.isna().any():
            lines = table.index[names.isna()]
            raise refusal(table.file, "The name is blank.", "Name every point.", lines=lines, column=column)
        polygons = {
            str(name): geofun.polygon_from_points(corners["lon"], corners["lat"])
            for name, corners in points.groupby(names, sort=False)
        }
        return polygons, [InputFile(role, path, table.source.sha256)]


def read_line(path: Path, role: str, log: GatheringLog) -> tuple[shapely.LineString, list[InputFile]]:
    with geometry_faults(path, log):
        if path.suffix.lower() in GIS_SUFFIXES:
            inputs = _record_with_parts(role, path)
            return geofun.read_line(path), inputs
        table, points = _points(path, role, log)
        if len(points.drop_duplicates()) < 2:
            raise refusal(table.file, "A line needs two or more different points.", "Add them in order.")
        return shapely.LineString(points.to_numpy()), [InputFile(role, path, table.source.sha256)]


def _record_with_parts(role: str, path: Path) -> list[InputFile]:
    """A shapefile's names and coordinate system are in files beside it."""
    parts = [path.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS if path.suffix.lower() == ".shp"]
    return [record(role, path), *(record(role, part) for part in parts if part.is_file())]


def _points(path: Path, role: str, log: GatheringLog) -> tuple[Table, pd.DataFrame]:
    table = read_table(path, expected=[*_SPELLINGS["lon"], *_SPELLINGS["lat"]], log=log)
    found = {
        axis: next((name for name in names if name in table), None) for axis, names in _SPELLINGS.items()
    }
    columns = {axis: name for axis, name in found.items() if name}
    if len(columns) < 2:
        remedy = f"Its headers are {quoted(table.columns, 6)}. A GIS file ends in .geojson, .shp or .gpkg."
        raise refusal(table.file, 'A table of points needs the columns "lon" and "lat".', remedy)
    records = Records(table, TableSettings(), f"area.{role}", "point", ("lon", "lat"), columns)
    lon, lat = fields.positions(records)
    blank = (lon.isna() | lat.isna()) & ~records.faulty()
    table.report("error", blank, None, "The point has no position.", "Fill it in, or delete the row.")
    if records.faulty().any():
        raise ProblemError(*(error for error in log.errors() if error.file == table.file))
    return table, pd.DataFrame({"lon": lon, "lat": lat})


@contextmanager
def geometry_faults(path: Path, log: GatheringLog) -> Iterator[None]:
    """geofun's errors and warnings as problems of a file."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", geofun.GeometryWarning)
        try:
            yield
        except geofun.GeometryError as error:
            raise refusal(path.name, str(error).removeprefix(path.name).lstrip(":, ")) from None
    for warning in caught:
        if issubclass(warning.category, geofun.GeometryWarning):
            code = getattr(warning.message, "code", "")
            log.add(Problem("warning", "", (), None, str(warning.message), "", code))
