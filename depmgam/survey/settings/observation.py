"""Settings of the observation model."""

from typing import Any, Self

from pydantic import Field, PositiveInt, model_validator

from depmgam.survey.settings.base import Section

# The range of each part's value, and the example that an error gives.
_RANGES = {
    "peak_hour": (0.0, 24.0, "an hour from 0 to 24"),
    "peak_sd": (0.25, 12.0, "hours, from 0.25 to 12"),
    "pace": (0.4, 2.5, "a factor from 0.4 to 2.5, where 1 is the stated pace"),
    "misread": (0.0, 0.7, "a share from 0 to 0.7, not a percentage"),
    "young_missed": (0.0, 0.98, "a share from 0 to 0.98, not a percentage"),
    "old_lost": (0.0, 0.98, "a share from 0 to 0.98, not a percentage"),
}


class PriorSettings(Section):
    """What is known of one part beforehand. A bare number fixes it, and `false` keeps it as stated."""

    value: float | None = None
    """The centre of the prior. By default the stated value."""
    sd: float | None = Field(default=None, ge=0)
    """The prior's standard deviation, in the unit of the value. 0 fixes the part. By default it is weak."""

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, bool):
            return {} if value else {"sd": 0.0}
        return {"value": value, "sd": 0.0} if isinstance(value, int | float) else value


class ObservationSettings(Section):
    """How clocks, nets and readers distort the catch. The stages estimator fits this from the survey's own
    stage counts. Each part takes a number to fix it, `false` to keep it as stated, or `{ value, sd }`."""

    fit: bool = True
    """`false` takes the spawning time, development and staging as given, and every stage as caught alike."""
    peak_hour: PriorSettings = PriorSettings()
    """The hour of peak spawning. By default that under `[ageing]`, with an sd of 3 hours."""
    peak_sd: PriorSettings = PriorSettings()
    """The spread of spawning time, in hours. By default that under `[ageing]`, with a CV of 0.5."""
    pace: PriorSettings = PriorSettings()
    """How many times faster eggs develop at sea than stated. By default 1, with a CV of 0.15."""
    misread: PriorSettings = PriorSettings()
    """The share of eggs read as a neighbouring stage. By default 0, with an sd of 0.2. It comes on top of
    `confusion`, if that is given."""
    confusion: tuple[tuple[float, ...], ...] | None = None
    """A staging workshop's table: a row for each true stage, with the counts read as each stage. Shares
    count as 100 eggs a row."""
    young_missed: PriorSettings = PriorSettings()
    """The share of newly spawned eggs that the net misses. By default the evidence decides."""
    young_hours: float | None = Field(default=None, gt=0)
    """The age in hours by which the net misses no more eggs. By default the evidence decides."""
    old_lost: PriorSettings = PriorSettings()
    """The share of the last stages that hatches or bursts in the net. By default the evidence decides."""
    old_stages: PositiveInt | None = None
    """How many last stages lose that share. By default the evidence decides."""
    foreign: bool = True
    """Whether to fit other species' eggs among the youngest stages. The evidence decides if there are any."""
    disintegrated: bool = True
    """Whether to fit which stages the disintegrated eggs came from. `false` shares them out in proportion."""
    catchability: dict[str, str | int | float] = Field(default_factory=dict)
    """What changes the catch and not the sea, each with the value at which production is given: a ship, gear
    or reader, a number, or a term in one column, as in `{ ship = "A", wind = 5.0, "s(hour)" = 0.0 }`. This
    holds with `fit = false` too."""

    @model_validator(mode="before")
    @classmethod
    def _false_keeps_as_stated(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {
            name: PriorSettings.model_validate(each) if name in _RANGES and isinstance(each, bool) else each
            for name, each in value.items()
        }

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        for name, (low, high, rule) in _RANGES.items():
            if (value := getattr(self, name).value) is not None and not low <= value <= high:
                raise ValueError(f"{name} is {value:g}: give {rule}")
        if self.given and not self.fit:
            raise ValueError(f"with fit = false, {self.given[0]} would not be used: remove one of them")
        for shape, part in (("young_hours", "young_missed"), ("old_stages", "old_lost")):
            if shape in self.given and getattr(self, part).sd == 0 and not getattr(self, part).value:
                raise ValueError(f"{part} is fixed at 0, so {shape} would not be used: remove one of them")
        for stage, row in enumerate(self.confusion or (), 1):
            if len(row) != len(self.confusion or ()) or min(row) < 0 or not sum(row) > 0:
                raise ValueError(
                    f"row {stage} of confusion needs one number of 0 or more for each of its "
                    f"{len(self.confusion or ())} stages, and not all of them 0. For a stage that "
                    "the workshop did not have, write one egg read rightly"
                )
        return self

    @property
    def given(self) -> list[str]:
        """The names of the parts that the user has set."""
        fields = type(self).model_fields
        names = [name for name in fields if name not in ("fit", "catchability")]
        return [name for name in names if getattr(self, name) != fields[name].default]
