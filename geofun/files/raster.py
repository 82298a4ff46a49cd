"""Values from the user's raster, such as depth or temperature."""

import os
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from geofun.errors import GeometryError
from geofun.files.local import first_bytes, local_file, offline, plainly_named
from geofun.files.raster_bands import Band, chosen_band
from geofun.positions import FloatArray, checked_positions, wrap

# Formats that hold their own data. Others, such as VRT, may point anywhere.
_DRIVERS = {b"II*": "GTiff", b"II+": "GTiff", b"MM\x00": "GTiff", b"CDF": "netCDF", b"\x89HDF": "netCDF"}


def sample_raster(
    path: str | os.PathLike[str],
    lon: ArrayLike,
    lat: ArrayLike,
    *,
    band: int | None = None,
    variable: str | None = None,
) -> FloatArray:
    """A raster's value at each position. Needs the `raster` extra.

    Values are interpolated between the four nearest pixels that have one. A pixel has none if it is
    masked or holds a no-data value.

    Parameters
    ----------
    path : path
        A GeoTIFF, NetCDF or ESRI ASCII grid on this computer.
    lon, lat : array
        Positions in WGS84 degrees.
    band : int, optional
        Which band to read, counted from 1. It must be given if there are several, such as months.
    variable : str, optional
        Which variable to read. It must be given for a NetCDF file that has several.

    Returns
    -------
    array
        In the raster's unit. NaN outside the raster, and where none of the four pixels has a value.
    """
    try:
        import rasterio
        from rasterio._err import CPLE_BaseError
    except ImportError:
        raise GeometryError("Reading a raster needs rasterio:  pip install rasterio") from None
    east, north = checked_positions(lon, lat)
    file = local_file(path)
    try:
        with (
            warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
            # GDAL would open any mask or overview beside the file, whatever its format.
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
            plainly_named(file, unless='"' not in str(file)) as plain,
            ExitStack() as opened,
        ):
            raster = opened.enter_context(rasterio.open(plain, driver=_driver(file)))
            if name := _chosen_variable(raster, variable, file):
                raster = opened.enter_context(rasterio.open(name, driver="netCDF"))
            mask, beside = None, file.with_name(f"{file.name}.msk")
            if beside.is_file() and _DRIVERS.get(first_bytes(beside)[:3]) == "GTiff":
                mask = opened.enter_context(rasterio.open(beside, driver="GTiff"))
            chosen = Band(raster, chosen_band(raster, band, file), file, mask)
            return _interpolate(chosen, *_pixels(raster, east, north, file))
    # Before 1.4, rasterio's failure to read is only an OSError. GDAL's own errors can come through too.
    except (
        rasterio.errors.RasterioError,
        OSError,
        CPLE_BaseError,
        rasterio.errors.CRSError,
        pyproj.exceptions.ProjError,
    ) as error:
        raise GeometryError(f"{file.name}: the raster cannot be read ({error}).") from None


def _chosen_variable(raster: Any, variable: str | None, file: Path) -> str | None:
    """GDAL's name for the variable to open, or None if the raster is that variable already."""
    if raster.count:
        names = {raster.tags(1).get("NETCDF_VARNAME"): None}
        if variable is None:
            return None
    else:
        listed = raster.tags(ns="SUBDATASETS").items()
        names = {name.rpartition(":")[2]: name for key, name in listed if key.endswith("_NAME")}
    if variable in names:
        return names[variable]
    if not any(names):
        raise GeometryError(f"{file.name}: it has no named variables. Leave out  variable.")
    problem = "it has several variables" if variable is None else f'"{variable}" is not among its variables'
    raise GeometryError(
        f'{file.name}: {problem} ({", ".join(names)}). Choose one, as in  variable = "{next(iter(names))}".'
    )


def _driver(file: Path) -> str:
    start = first_bytes(file)
    if start.lstrip().lower().startswith(b"ncols"):
        return "AAIGrid"
    for signature, driver in _DRIVERS.items():
        if start.startswith(signature):
            return driver
    raise GeometryError(f"{file.name}: this is not a GeoTIFF, NetCDF or ESRI ASCII grid. Save it as one.")


def _crs(raster: Any, file: Path) -> pyproj.CRS | None:
    """The raster's own coordinate system, or that of the .prj file beside it."""
    beside = file.with_suffix(".prj")
    if raster.crs is None and not beside.is_file():
        return None
    text = raster.crs.to_wkt() if raster.crs else beside.read_text(encoding="utf-8-sig", errors="replace")
    try:
        return pyproj.CRS.from_wkt(text)
    except pyproj.exceptions.CRSError:
        raise GeometryError(f"{file.name}: its coordinate system is unknown. Save it as a GeoTIFF.") from None


def _pixels(raster: Any, lon: FloatArray, lat: FloatArray, file: Path) -> tuple[FloatArray, FloatArray]:
    """Fractional columns and rows, counted from the raster's corner."""
    name, crs = file.name, _crs(raster, file)
    if raster.transform.is_identity:
        raise GeometryError(
            f"{name}: the raster does not say where it lies. Save it as a GeoTIFF from a GIS."
        )
    if crs is None and np.abs(raster.bounds).max() > 361:
        raise GeometryError(f"{name}: the raster has no coordinate system and is not in degrees. Assign one.")
    x, y = lon, lat
    if crs is not None:
        with offline():
            transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
            x, y = (np.array(axis) for axis in transformer.transform(lon.tolist(), lat.tolist()))
    if crs is None or crs.is_geographic:
        x = wrap(x, (raster.bounds.left + raster.bounds.right) / 2)
    to_pixels = ~raster.transform
    return to_pixels.a * x + to_pixels.b * y + to_pixels.c, to_pixels.d * x + to_pixels.e * y + to_pixels.f


def _interpolate(band: Band, column: FloatArray, row: FloatArray) -> FloatArray:
    raster = band.raster
    result = np.full(len(column), np.nan)
    covered = (column >= 0) & (column <= raster.width) & (row >= 0) & (row <= raster.height)
    across, down = column[covered] - 0.5, row[covered] - 0.5
    columns = np.floor(across) + np.array([[0], [1], [0], [1]])
    rows = np.floor(down) + np.array([[0], [0], [1], [1]])
    weights = (1 - np.abs(columns - across)) * (1 - np.abs(rows - down))
    values = band.values(
        rows.clip(0, raster.height - 1).astype(int), columns.clip(0, raster.width - 1).astype(int)
    )
    weights[np.isnan(values)] = 0
    with np.errstate(invalid="ignore"):
        result[covered] = np.nansum(weights * values, axis=0) / weights.sum(axis=0)
    return result
