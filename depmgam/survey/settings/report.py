"""Settings of what a run reports: its figures, documents and findings."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from depmgam.errors import did_you_mean
from depmgam.finding_codes import SUBJECTS
from depmgam.survey.settings.base import Section


class ReportSettings(Section):
    """The figures and documents of a run."""

    formats: tuple[Literal["pdf", "svg"], ...] = ()
    """Formats to write beside each PNG figure."""
    rectangles: bool = False
    """Draw ICES rectangles on the maps."""
    depth_raster: str | None = None
    """A raster of depth or elevation in metres, whose 100, 200 and 1,000 m contours the maps then show."""
    greyscale: bool = False
    """Draw the figures without colour, for print."""
    titles: bool = True
    """Print a title inside each picture. Without it, only the panels of a figure keep their labels."""
    width_cm: float = Field(default=16.0, ge=7, le=30)
    """The width of the figures, such as 8.5 for one column of a journal. Their text keeps its size."""
    contours: bool = False
    """Draw the fitted surfaces as smooth contours, and not cell by cell."""
    labels: dict[str, str] = Field(default_factory=dict)
    """Your own words for ours in every figure, such as `{ "Plankton tow" = "Estación", "°W" = "°O" }`."""
    fleet: int = Field(default=1, ge=1)
    """The survey's fleet number in the files for Stock Synthesis."""

    @property
    def narrow(self) -> bool:
        """Whether a figure has room for only one chart across."""
        return self.width_cm < 12

    @field_validator("formats", mode="before")
    @classmethod
    def _beside_png(cls, formats: object) -> object:
        """PNG is always written, so asking for it too is no mistake. Nor is "PDF" alone for ["pdf"]."""
        listed = [formats] if isinstance(formats, str) else formats
        if not isinstance(listed, list | tuple):
            return formats
        return tuple(dict.fromkeys(name for each in listed if (name := str(each).lower()) != "png"))


class FindingSettings(Section):
    """What a run does with the findings of some codes, which [the list of warnings](warnings.md) gives."""

    silence: tuple[str, ...] = ()
    """Codes that you have looked into, such as `["few-replicates"]`. They move to the table `silenced`."""
    fatal: tuple[str, ...] = ()
    """Codes that stop the run, as an error does."""

    @model_validator(mode="after")
    def _known_codes(self) -> Self:
        for code in (*self.silence, *self.fatal):
            if code not in SUBJECTS:
                raise ValueError(f'"{code}" is not the code of a finding.{did_you_mean(code, SUBJECTS)}')
            if code in self.silence and code in self.fatal:
                raise ValueError(f'"{code}" is both silenced and fatal: remove it from one list')
        return self
