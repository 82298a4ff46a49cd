"""Settings of a spawning season that is surveyed in several periods."""

from datetime import date
from itertools import pairwise
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from depmgam.survey.settings.base import Section

_LONGEST_SEASON_DAYS = 366
_RECTANGLE_DEGREES = (0.05, 10.0)


class RealisedFecunditySettings(Section):
    """The eggs that a female sheds in a year, after atresia. A number alone will do."""

    value: float = Field(gt=0)
    """Eggs a year per gram of pre-spawning female."""
    cv: float = Field(default=0.0, ge=0, le=2)
    """The coefficient of variation of `value`: 0.1 for 10%. With 0, it adds nothing to the interval."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: Any) -> Any:
        return value if isinstance(value, dict | cls) else {"value": value}


class SeasonSettings(Section):
    """Annual egg production over a season of survey periods, and SSB from realised fecundity. Each tow needs
    a `period`, a date, or both. Write dates as 2019-02-05."""

    start: date
    """The first day of the spawning season. No eggs are spawned before it."""
    end: date
    """The last day of the spawning season."""
    periods: dict[str, tuple[date, date]] = Field(min_length=1)
    """The first and last day of each period, under its name in the tows' `period` column, such as
    `2 = [2019-02-11, 2019-03-01]`."""
    rectangle_degrees: tuple[float, float] = (0.5, 0.5)
    """The size of the traditional estimate's rectangles, in degrees of longitude and of latitude."""
    realised_fecundity: RealisedFecunditySettings | None = None
    """Eggs a year per gram of pre-spawning female, as a number or with its `cv`. Without it there is no
    SSB."""
    female_share: float = Field(default=0.5, gt=0, le=1)
    """The females' share of the spawning biomass."""
    weight_factor: float = Field(default=1.0, ge=0.5, le=2)
    """Turns pre-spawning weight into the weight in which SSB is wanted."""

    @field_validator("start", "end", "periods", mode="before")
    @classmethod
    def _not_numbers(cls, value: Any) -> Any:
        """pydantic would take a number for seconds since 1970."""
        days = value.values() if isinstance(value, dict) else [[value]]
        if any(
            isinstance(day, int | float) for pair in days if isinstance(pair, list | tuple) for day in pair
        ):
            raise ValueError("give dates, such as 2019-02-05")
        return {str(name): each for name, each in value.items()} if isinstance(value, dict) else value

    @field_validator("periods")
    @classmethod
    def _in_order(cls, periods: dict[str, tuple[date, date]]) -> dict[str, tuple[date, date]]:
        for name, (first, last) in periods.items():
            if not name.strip():
                raise ValueError("give every period a name")
            if last < first:
                raise ValueError(f"period {name} ends on {last}, before it starts on {first}. Exchange them")
        ordered = dict(sorted(periods.items(), key=lambda period: period[1]))
        for (earlier, (_, last)), (later, (first, _)) in pairwise(ordered.items()):
            if first <= last:
                raise ValueError(
                    f"periods {earlier} and {later} overlap: {earlier} ends on {last}, and {later} starts on "
                    f"{first}. Both end days count, so end each period before the next one starts"
                )
        return ordered

    @field_validator("rectangle_degrees")
    @classmethod
    def _in_degrees(cls, sides: tuple[float, float]) -> tuple[float, float]:
        low, high = _RECTANGLE_DEGREES
        if not all(low <= side <= high for side in sides):
            raise ValueError(f"give each side in degrees, from {low:g} to {high:g}")
        return sides

    @model_validator(mode="after")
    def _periods_within_season(self) -> Self:
        if not 0 <= (self.end - self.start).days < _LONGEST_SEASON_DAYS:
            raise ValueError(
                f"the season runs from {self.start} to {self.end}, but must end within a year of its start"
            )
        for name, (first, last) in self.periods.items():
            if first < self.start or last > self.end:
                raise ValueError(
                    f"period {name} ({first} to {last}) is not inside the season ({self.start} to "
                    f"{self.end}). Correct its dates, or widen start and end"
                )
        return self

    @property
    def days(self) -> int:
        """The length of the season, with both ends."""
        return (self.end - self.start).days + 1

    @property
    def spans(self) -> dict[str, tuple[int, int]]:
        """When each period begins and when it is over, in days since the season began."""
        return {
            name: ((first - self.start).days, (last - self.start).days + 1)
            for name, (first, last) in self.periods.items()
        }
