import numpy as np
import pyproj
import pytest
import shapely

import geofun


@pytest.fixture(scope="session")
def geodesic_area():
    """km² on the ellipsoid, by pyproj's geodesics and with no projection."""

    def area(geometry):
        dense = shapely.orient_polygons(shapely.segmentize(geometry, 0.01))
        return pyproj.Geod(ellps="WGS84").geometry_area_perimeter(dense)[0] / 1e6

    return area


@pytest.fixture(scope="session")
def transects():
    """Longitudes and latitudes of a regular design, by default in the open Atlantic."""

    def design(stations=8, lines=6, spacing=5.0, gap=15.0, angle=0.0, centre=(-30.0, 20.0)):
        along, across = np.meshgrid(np.arange(stations) * spacing, np.arange(lines) * gap)
        points = (along - along.mean() + 1j * (across - across.mean())).ravel() * np.exp(
            1j * np.radians(angle)
        )
        return geofun.Projection(*centre).inverse(points.real, points.imag)

    return design


@pytest.fixture(scope="session")
def in_km():
    """Turns a shape drawn in km about the default design's centre into degrees."""
    return geofun.Projection(-30.0, 20.0).unproject


@pytest.fixture
def write_raster(tmp_path):
    """Writes `surface(x, y)` on square pixels from a north-west corner, and gives the path."""
    rasterio = pytest.importorskip("rasterio")

    def write(surface, west, north, pixel, size=40, crs=4326, driver="GTiff"):
        centres = pixel * (np.arange(size) + 0.5)
        values = surface(*np.meshgrid(west + centres, north - centres)).astype("float32")
        path = tmp_path / ("surface.tif" if driver == "GTiff" else "surface.asc")
        transform = rasterio.Affine(pixel, 0, west, 0, -pixel, north)
        with rasterio.open(path, "w", driver, size, size, 1, crs, transform, "float32", -9999) as raster:
            raster.write(values, 1)
        return path

    return write
