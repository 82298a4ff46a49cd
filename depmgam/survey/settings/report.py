"""Settings of the figures and documents."""

from typing import Literal

from pydantic import field_validator

from depmgam.survey.settings.base import Section


class ReportSettings(Section):
    """The figures and documents of a run."""

    formats: tuple[Literal["pdf", "svg"], ...] = ()
    """Formats to write beside each PNG figure."""
    rectangles: bool = False
    """Draw ICES rectangles on the maps."""
    depth_raster: str | None = None
    """A raster of depth or elevation in metres, whose 100, 200 and 1,000 m contours the maps then show."""

    @field_validator("formats", mode="before")
    @classmethod
    def _beside_png(cls, formats: object) -> object:
        """PNG is always written, so asking for it too is no mistake. Nor is "PDF" alone for ["pdf"]."""
        listed = [formats] if isinstance(formats, str) else formats
        if not isinstance(listed, list | tuple):
            return formats
        return tuple(dict.fromkeys(name for each in listed if (name := str(each).lower()) != "png"))
