"""Settings of the figures and documents."""

from typing import Literal

from depmgam.survey.settings.base import Section


class ReportSettings(Section):
    """The figures and documents of a run."""

    formats: tuple[Literal["pdf", "svg"], ...] = ()
    """Formats to write beside each PNG figure."""
    rectangles: bool = False
    """Draw ICES rectangles on the maps."""
    depth_raster: str | None = None
    """A raster of depth in metres, whose contours the maps then show."""
