"""The features of a GeoJSON file, shapefile or GeoPackage, in WGS84 degrees."""

import json
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from shapely.geometry import shape

from geofun.errors import GeometryError, warn
from geofun.files.local import first_bytes, local_file, offline, plainly_named
from geofun.shapes import Geometry

MAX_FILE_MB = 500
_SHAPEFILE, _GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"


@dataclass(frozen=True)
class Features:
    file_name: str
    shapes: list[Geometry | None]
    attributes: pd.DataFrame


def read_features(path: str | os.PathLike[str], layer: str | None) -> Features:
    file = local_file(path)
    if file.stat().st_size > MAX_FILE_MB * 1e6:
        raise GeometryError(
            f"{file.name}: the file is over the limit of {MAX_FILE_MB} MB. Clip it to the survey."
        )
    start, suffix = first_bytes(file), file.suffix.lower()
    if (suffix == ".shp" and start.startswith(_SHAPEFILE)) or (
        suffix == ".gpkg" and start.startswith(_GEOPACKAGE)
    ):
        # pyogrio reads a path as an address, in which these characters have a meaning.
        with plainly_named(file, unless=not set("!;?\t\n\r") & set(str(file))) as plain:
            shapes, attributes, crs = _read_with_gdal(plain, layer, file.name)
    elif start.lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{"):
        if layer is not None:
            raise GeometryError(f'{file.name}: GeoJSON has no layers. Leave out  layer="{layer}".')
        shapes, attributes, crs = read_geojson(file.read_bytes(), file.name)
    else:
        raise GeometryError(
            f"{file.name}: this is not GeoJSON, a shapefile (.shp) or a GeoPackage (.gpkg). "
            + ("Unpack it first." if start.startswith(b"PK") else "Save it as one of those.")
        )
    flat = shapely.force_2d(np.array(shapes, dtype=object))
    return Features(file.name, list(in_degrees(flat, crs, file.name)), attributes)


def read_geojson(raw: bytes, file_name: str) -> tuple[list[Geometry | None], pd.DataFrame, str | None]:
    """GeoJSON is parsed here because GDAL fetches a coordinate system that the file gives as a link."""
    try:
        try:
            document = json.loads(raw)
        except UnicodeDecodeError:
            document = json.loads(raw.decode("cp1252", errors="replace"))
    except (ValueError, RecursionError) as error:
        raise GeometryError(f"{file_name}: this is not valid GeoJSON ({error}). Export it again.") from None

    features = document.get("features", [document])
    if not isinstance(features, list):
        raise GeometryError(f'{file_name}: this is not valid GeoJSON ("features" is not a list).')
    shapes, rows = [], []
    for number, feature in enumerate(features, start=1):
        try:
            geometry = feature["geometry"] if feature.get("type") == "Feature" else feature
            with np.errstate(invalid="ignore"):
                shapes.append(None if geometry is None else shape(geometry))
            rows.append(dict(feature.get("properties") or {}))
        except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError) as error:
            raise GeometryError(
                f"{file_name}, feature {number}: this is not a GeoJSON geometry ({str(error).strip()}). "
                "A polygon needs a ring of three or more [longitude, latitude] corners."
            ) from None
    return shapes, pd.DataFrame(rows, dtype=object), _declared_crs(document.get("crs"), file_name)


def _declared_crs(member: Any, file_name: str) -> str:
    if member is None:
        return "EPSG:4326"
    try:
        return str(member["properties"]["name"])
    except (KeyError, TypeError):
        raise GeometryError(
            f'{file_name}: its "crs" does not name a coordinate system, and links are not followed. '
            "Save it in WGS84 degrees (EPSG:4326)."
        ) from None


def _read_with_gdal(
    file: Path, layer: str | None, file_name: str
) -> tuple[list[Geometry | None], pd.DataFrame, str | None]:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        layers = [name for name, kind in pyogrio.list_layers(file) if kind]
        if (layer is None and len(layers) != 1) or (layer is not None and layer not in layers):
            problem = f'there is no layer "{layer}"' if layer else f"there are {len(layers)} layers"
            raise GeometryError(
                f"{file_name}: {problem}. Choose one of its layers ({', '.join(layers)}), or save that one "
                "in a file of its own."
            )
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # rings are checked later
            table = pyogrio.read_dataframe(file, layer=layer or layers[0])
    except (DataSourceError, DataLayerError, shapely.errors.ShapelyError, UnicodeDecodeError) as error:
        hint = (
            " A shapefile needs its .shx and .dbf files beside it." if file.suffix.lower() == ".shp" else ""
        )
        raise GeometryError(f"{file_name}: the file cannot be read ({error}).{hint}") from None
    known = table.crs is not None and not table.crs.name.startswith("Undefined")
    attributes = pd.DataFrame(table.drop(columns=table.geometry.name))
    return list(table.geometry), attributes, table.crs.to_wkt() if known else None


def in_degrees(shapes: Any, crs: str | None, file_name: str) -> Any:
    if crs is None:
        if np.abs(shapely.get_coordinates(shapes)).max(initial=0) > 360:
            raise GeometryError(
                f"{file_name}: it has no coordinate system, and its coordinates are not degrees. Put its "
                ".prj file beside it, or assign the system in a GIS and save it again."
            )
        warn(
            "no-coordinate-system",
            f"{file_name} has no coordinate system, so it was read as WGS84 longitude and latitude.",
        )
        return shapes
    with offline():
        try:
            source = pyproj.CRS(crs)
            if source.equals("EPSG:4326", ignore_axis_order=True):
                return shapes
            transformer = pyproj.Transformer.from_crs(source, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise GeometryError(
                f'{file_name}: the coordinate system "{crs[:60]}" is unknown. Save it in WGS84 (EPSG:4326).'
            ) from None
        if source.is_projected:
            # An edge that is straight on the user's map stays on its course.
            five_km = 5000 / source.axis_info[0].unit_conversion_factor
            if np.abs(shapely.get_coordinates(shapes)).max(initial=0) > 20_000 * five_km:
                raise GeometryError(f"{file_name}: its coordinates are off the globe in {source.name}.")
            shapes = shapely.segmentize(shapes, five_km)
        return shapely.transform(shapes, transformer.transform, interleaved=False)
