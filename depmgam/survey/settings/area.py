"""Settings of the survey's geometry and of covariates on its grid."""

from pydantic import Field

from depmgam.survey.settings.base import Section


class AreaSettings(Section):
    """The survey area. Everything here is optional."""

    limits: str | None = None
    """A polygon file or a table of points. By default the limits follow from the stations."""
    regions: str | None = None
    """A file of named polygons, or a table of their points, for results by region."""
    region_column: str | None = None
    """The attribute or column of that file that holds the names."""
    coast: str | None = None
    """A polygon file of land, to use instead of the built-in coastline."""
    coast_smoothing_km: float | None = Field(default=None, ge=0)
    """Rias and estuaries narrower than this are closed."""
    reference_line: str | None = None
    """The line from which `along` and `perp` are measured. By default the smoothed coast."""
    cell_km: float | None = Field(default=None, gt=0)
    """The side of a grid cell. By default it follows from the area and the station spacing."""


class CovariateSettings(Section):
    """Where a formula's covariate comes from away from the stations."""

    raster: str | None = None
    """A raster file. Without one, a flexible GAM of the stations gives the values."""
    formula: str | None = None
    """That GAM, such as `~ s(x, y, k=150)`."""
