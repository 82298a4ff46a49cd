"""The grid for other programs: as a GeoPackage of polygons, and as a CF NetCDF raster."""

import shutil
from collections.abc import Mapping
from contextlib import chdir, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.io import netcdf_file

from depmgam.errors import warn
from depmgam.files import patiently
from depmgam.quantities import QUANTITIES
from depmgam.report.quantities import has_eggs
from depmgam.report.text import legible
from depmgam.results.result import Result

if TYPE_CHECKING:
    import geopandas

_VARIABLES = {name: quantity.netcdf for name, quantity in QUANTITIES.items() if quantity.netcdf}
_VARIABLES |= {f"cv_{name}": (f"coefficient of variation of {name}", "1") for name in _VARIABLES}
MAX_RASTER_CELLS = 5_000_000
_CORNER_DEGREES = 2.0**-23


def write_geopackage(result: Result, cells: "geopandas.GeoSeries", path: Path) -> None:
    """The layers grid, limits and stations, in WGS84. `cells` are the shapes of the grid's rows."""
    # GDAL reads ! and some other legal letters of a path as its own syntax, and SQLite cannot lock a file
    # on every shared drive. So the file is made elsewhere, under a plain name.
    with TemporaryDirectory(ignore_cleanup_errors=True) as work:
        made = Path(work) / "grid.gpkg"
        plain = "!" not in work
        with nullcontext() if plain else chdir(work):
            _write_layers(result, cells, made if plain else Path(made.name))
        patiently(lambda: shutil.copyfile(made, path))


def _write_layers(result: Result, cells: "geopandas.GeoSeries", path: Path) -> None:
    import geopandas
    from pyogrio import errors, read_info

    limits, tows = result.geometry.limits_frame(), result.tables["tows" if has_eggs(result) else "hauls"]
    layers = {
        "grid": (result.grid, _snapped(cells.to_numpy())),
        "limits": (limits.drop(columns="geometry"), _snapped(limits.geometry.to_numpy())),
        "stations": (tows, shapely.points((tows["lon"] + 180) % 360 - 180, tows["lat"])),
    }
    try:
        for name, (table, shapes) in layers.items():
            frame = geopandas.GeoDataFrame(_as_fields(table), geometry=shapes, crs=4326)
            # Version 1.2 opens without a warning in older GIS programs.
            frame.to_file(
                path,
                layer=name,
                engine="pyogrio",
                index=False,
                promote_to_multi=name != "stations",
                VERSION="1.2",
            )
            # GDAL says nothing when the disk fills as it closes the file and builds the spatial index.
            found = read_info(path, layer=name)
            if found["features"] != len(table) or not found["capabilities"]["fast_spatial_filter"]:
                raise OSError(f"{path.name} was cut short, probably by a full disk at {gettempdir()}")
    except (errors.DataSourceError, errors.DataLayerError) as error:
        cause = f"probably on a full disk at {gettempdir()} ({str(error)[-120:]})"
        raise OSError(f"{path.name} failed, {cause}") from error


def _snapped(shapes: np.ndarray) -> np.ndarray:
    """Corners to about a centimetre, so that neighbours share theirs exactly and a GIS can join them."""
    snapped = shapely.set_precision(shapes, _CORNER_DEGREES, mode="pointwise")
    # Rounding leaves a plain cell valid, and is far quicker than the mending that a cut one may need.
    cut = (shapely.get_num_coordinates(shapes) != 5) | ~shapely.is_valid(snapped)
    snapped[cut] = shapely.set_precision(shapes[cut], _CORNER_DEGREES)
    return np.where(shapely.is_empty(snapped), shapes, snapped)


def _as_fields(table: pd.DataFrame) -> pd.DataFrame:
    """A GeoPackage has names of its own, and cannot tell a covariate `w` from `W`."""
    taken, names = {"fid", "geom", "geometry"}, []
    for name in map(str, table.columns):
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        names.append(name)
    return table.set_axis(names, axis=1).reset_index(drop=True)


def write_netcdf(result: Result, path: Path) -> None:
    """The grid in its own equal-area projection. Cells cut by a region border are joined again."""
    places, cell_km = result.geometry.grid, result.geometry.cell_km
    shape = places["row"].max() + 1, places["column"].max() + 1
    if shape[0] * shape[1] > MAX_RASTER_CELLS:
        warn(
            "output-left-out",
            f"{path.name} was not written: it would have {shape[0] * shape[1]:,} cells, and "
            f"the limit is {MAX_RASTER_CELLS:,}. Use grid.gpkg, or a larger cell_km.",
        )
        return
    x, y = (
        (np.median(np.floor(places[axis] / cell_km) - places[index]) + np.arange(size) + 0.5) * cell_km
        for axis, index, size in (("x", "column", shape[1]), ("y", "row", shape[0]))
    )
    at = np.ravel_multi_index((places["row"], places["column"]), shape)

    def total(values: pd.Series) -> np.ndarray:
        return np.bincount(at, values, shape[0] * shape[1]).reshape(shape)

    area = total(result.grid["area"])
    area[area == 0] = np.nan
    variables: dict[str, Any] = {"crs": ((), np.int32(0), _grid_mapping(result))}
    for name, (meaning, unit) in _VARIABLES.items():
        if name in result.grid and result.grid[name].notna().any():
            values, amount = result.grid[name], name in QUANTITIES and QUANTITIES[name].amount
            cells = total(values) + 0 * area if amount else total(values * result.grid["area"]) / area
            method = "area: sum" if amount else "area: mean where sea"
            facts = {"long_name": meaning, "units": unit, "grid_mapping": "crs", "cell_methods": method}
            variables[name] = (("y", "x"), cells, facts | {"coordinates": "lat lon", "_FillValue": np.nan})

    lon, lat = result.geometry.projection.inverse(*np.meshgrid(x, y))
    coordinates = {
        "x": ("x", x * 1000, {"standard_name": "projection_x_coordinate", "units": "m", "axis": "X"}),
        "y": ("y", y * 1000, {"standard_name": "projection_y_coordinate", "units": "m", "axis": "Y"}),
        "lon": (("y", "x"), lon, {"standard_name": "longitude", "units": "degrees_east"}),
        "lat": (("y", "x"), lat, {"standard_name": "latitude", "units": "degrees_north"}),
    }
    about = {
        "Conventions": "CF-1.8",
        "title": legible(result.name),
        "source": "Daily egg production method with spatial GAMs",
        "history": f"Estimated by depmgam {result.versions.get('depmgam', '')}",
    }
    with netcdf_file(path, "w", version=2) as file:
        _describe(file, about | ({"year": result.year} if result.year else {}))
        file.createDimension("y", shape[0])
        file.createDimension("x", shape[1])
        for name, (dimensions, values, facts) in (variables | coordinates).items():
            variable = file.createVariable(name, values.dtype, tuple(dimensions))
            variable.data[...] = values
            _describe(variable, facts)


def _describe(target: object, facts: Mapping[str, Any]) -> None:
    """scipy would write text as Latin-1, and a Python float in single precision."""
    for name, value in facts.items():
        plain = np.float64(value) if isinstance(value, float) else value
        setattr(target, name, value.encode("utf-8") if isinstance(value, str) else plain)


def _grid_mapping(result: Result) -> dict[str, Any]:
    """In metres, which is what programs assume of a projection."""
    centre = result.geometry.projection
    return pyproj.CRS(proj="laea", lon_0=centre.lon, lat_0=centre.lat, datum="WGS84", units="m").to_cf()
