"""Settings of the survey's geometry and of covariates on its grid."""

from typing import Literal, Self

from pydantic import Field, model_validator

from depmgam.survey.settings.base import Section


class AreaSettings(Section):
    """The survey area. Each file is GeoJSON, a shapefile, a GeoPackage, or a table of `lon` and `lat` with
    the points in order."""

    limits: str | None = None
    """A file with the polygon of the area, from which land is removed. By default the limits are drawn from
    the stations."""
    regions: str | None = None
    """A file of named polygons, for results by region."""
    region_column: str | None = None
    """The attribute or column of that file that holds the names. By default `name`."""
    coast: str | None = None
    """A polygon file of land, to use instead of the built-in coastline."""
    coast_smoothing_km: float | None = Field(default=None, ge=0)
    """Rias and estuaries narrower than this are closed, unless they hold a station. By default 10."""
    reference_line: str | None = None
    """A file with the line from which `along` and `perp` are measured, such as an isobath. By default the
    smoothed coast."""
    cell_km: float | None = Field(default=None, gt=0)
    """The side of a grid cell. By default it follows from the area and the station spacing."""
    distance: Literal["auto", "sea", "straight"] = "auto"
    """How the default surfaces, the covariates and the cap on cells measure distance. `auto` goes by sea
    where land parts the survey's waters, as a peninsula does two gulfs."""


class CovariateSettings(Section):
    """A formula's covariate, such as depth, is needed in every grid cell as well as at the stations. Without
    this section, a flexible GAM of the stations' values supplies it."""

    raster: str | None = None
    """A GeoTIFF, NetCDF or ESRI ASCII grid, whose values are used at the stations too. It needs the `raster`
    extra."""
    band: int | None = Field(default=None, ge=1)
    """Which band of the raster to read, counted from 1, if it has several, such as months."""
    variable: str | None = None
    """Which variable of a NetCDF file to read, if it has several."""
    formula: str | None = None
    """Without a raster, your own formula for that GAM, such as `~ s(x, y, k=150)`."""

    @model_validator(mode="after")
    def _choices_need_a_raster(self) -> Self:
        if self.raster is None and (self.band is not None or self.variable is not None):
            raise ValueError("band and variable choose a part of a raster: give raster too, or remove them")
        return self
