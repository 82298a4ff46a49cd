"""Users' limits, regions, land and reference lines."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from geofun.coast.distances import checked_line
from geofun.errors import GeometryError, warn
from geofun.files.features import Features, in_degrees, read_features, read_geojson
from geofun.positions import checked_positions
from geofun.shapes import Geometry, checked_polygon, polygonal

_NAME_LIKE = ("name", "region", "stratum")


def read_polygons(
    path: str | os.PathLike[str], *, name_column: str | None = None, layer: str | None = None
) -> dict[str, Geometry]:
    """Read named polygons, such as survey limits or regions.

    Features that share a name are joined. A closed line counts as the polygon that it encloses.
    Nothing is fetched from a network.

    Parameters
    ----------
    path : path
        A GeoJSON file, shapefile or GeoPackage on this computer, in any coordinate system.
    name_column : str, optional
        The attribute that holds the names. By default it is the one called "name" in any case, and
        without one the features are numbered from "1".
    layer : str, optional
        The layer to read from a GeoPackage that has several.

    Returns
    -------
    dict
        A Polygon or MultiPolygon for each name, in WGS84 degrees.
    """
    return _by_name(read_features(path, layer), name_column)


def _by_name(features: Features, name_column: str | None) -> dict[str, Geometry]:
    named: dict[str, list[Geometry]] = {}
    for number, (name, shape) in enumerate(
        zip(_names(features, name_column), features.shapes, strict=True), 1
    ):
        place = f"{features.file_name}, feature {number}" + ("" if name == str(number) else f' ("{name}")')
        if shape is None or shape.is_empty:
            warn("empty-feature", f"{place} has no geometry, and was left out.")
            continue
        if isinstance(shape, shapely.LineString) and shape.is_closed and len(shape.coords) > 3:
            shape = shapely.Polygon(shape.coords)
        named.setdefault(name, []).append(checked_polygon(shape, place))
    if not named:
        raise GeometryError(f"{features.file_name}: there are no polygons in the file.")
    return {name: polygonal(shapely.union_all(shapes)) for name, shapes in named.items()}


def as_geojson(source: Any, label: str, name_column: str | None = None) -> str:
    """Shapes, alone or in a list, mapping, GeoSeries or GeoDataFrame, in degrees and each with a "name"."""
    table = None
    if isinstance(source, pd.DataFrame) and getattr(source, "active_geometry_name", None) in source.columns:
        table, source = source.drop(columns=source.geometry.name), source.geometry
    if isinstance(source, Mapping | pd.Series):
        keys, shapes = list(source.keys()), [shape for _, shape in source.items()]
    else:
        shapes = list(source) if isinstance(source, list | tuple | np.ndarray) else [source]
        keys = list(range(1, len(shapes) + 1))
    if not shapes:
        raise GeometryError(f"{label}: there are no polygons. Check the filter that chose them.")
    for key, shape in zip(keys, shapes, strict=True):
        if not isinstance(shape, shapely.Geometry) or shape.is_empty:
            found = "an empty shape" if isinstance(shape, shapely.Geometry) else f"a {type(shape).__name__}"
            raise GeometryError(f'{label}: "{key}" is {found}. Give shapely polygons or a GeoDataFrame.')
    flat = shapely.force_2d(np.array(shapes, dtype=object))
    if (crs := getattr(source, "crs", None)) is not None:
        flat = in_degrees(flat, crs.to_wkt(), label)
    columns = {} if table is None else {str(name).strip().casefold(): list(c) for name, c in table.items()}
    columns["name"] = next((columns[name] for name in _NAME_LIKE if name in columns), keys)
    if key_name := (name_column if table is None else table.index.name):
        columns.setdefault(str(key_name).strip().casefold(), keys)
    features = [
        {
            "type": "Feature",
            "properties": {name: _as_text(values[row]) for name, values in columns.items()},
            "geometry": shape.__geo_interface__,
        }
        for row, shape in enumerate(flat)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def polygons_in_geojson(text: str, label: str, name_column: str | None = None) -> dict[str, Geometry]:
    """What `read_polygons` would give if the text of `as_geojson` were a file."""
    shapes, attributes, _ = read_geojson(text.encode(), label)
    return _by_name(Features(label, shapes, attributes), name_column)


def _names(features: Features, name_column: str | None) -> list[str]:
    numbers = [str(number) for number in range(1, len(features.shapes) + 1)]
    columns = {str(column).strip().casefold(): column for column in features.attributes}
    column = columns.get((name_column or "name").strip().casefold())
    if column is None and name_column is not None and numbers:
        raise GeometryError(
            f'{features.file_name}: there is no column "{name_column}" to name the polygons. '
            f"Its columns are: {', '.join(map(str, features.attributes)) or 'none'}."
        )
    if column is None:
        return numbers
    names = [_as_text(value) for value in features.attributes[column]]
    if name_column is not None and not all(names):
        raise GeometryError(
            f'{features.file_name}, feature {names.index("") + 1}: "{column}" is blank. Give it a name.'
        )
    return [name or f"unnamed {number}" for name, number in zip(names, numbers, strict=True)]


def _as_text(value: object) -> str:
    if pd.isna(value) is True:
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def read_line(path: str | os.PathLike[str], *, layer: str | None = None) -> shapely.LineString:
    """Read the one line in a file, such as an isobath. Pieces that meet end to end are joined.

    Parameters
    ----------
    path : path
        A GeoJSON file, shapefile or GeoPackage on this computer, in any coordinate system.
    layer : str, optional
        The layer to read from a GeoPackage that has several.

    Returns
    -------
    LineString
        In WGS84 degrees.
    """
    features = read_features(path, layer)
    parts = shapely.get_parts(np.array(features.shapes, dtype=object))
    others = {part.geom_type for part in parts} - {"LineString"}
    if others or not len(parts):
        found = " and ".join(sorted(others)) or "nothing"
        raise GeometryError(f"{features.file_name}: expected a line, but found {found}.")
    return checked_line(parts[0] if len(parts) == 1 else shapely.multilinestrings(parts), features.file_name)


def polygon_from_points(lon: ArrayLike, lat: ArrayLike) -> Geometry:
    """Make a polygon from a table of its corners.

    Parameters
    ----------
    lon, lat : array
        The corners in degrees, in order round the edge. The last need not repeat the first.

    Returns
    -------
    Polygon or MultiPolygon
        In degrees from −180 to 180, cut in two if it crosses 180°.

    Examples
    --------
    >>> polygon_from_points([350, 351, 351, 350], [40, 40, 41, 41]).bounds
    (-10.0, 40.0, -9.0, 41.0)
    """
    corners = np.column_stack(checked_positions(lon, lat))
    distinct = len(np.unique(corners, axis=0))
    if distinct < 3:
        raise GeometryError(f"A polygon needs three or more different corners, but there are {distinct}.")
    return checked_polygon(shapely.Polygon(corners), "The table of points")
