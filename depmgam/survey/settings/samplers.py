"""Settings of the samplers beside the tows: the continuous egg sampler, a second net, or an echo sounder."""

from typing import Literal, Self

from pydantic import Field, PositiveInt, model_validator

from depmgam.survey.settings.base import Section
from depmgam.survey.settings.tables import TableSettings

CUFES = "cufes"


class ConversionSettings(Section):
    """What a sampler catches where the tows find one egg under each m², as known from other surveys. It is
    averaged with this survey's own conversion, each weighted by the inverse of its variance."""

    value: float = Field(gt=0)
    """Eggs a minute, or for each unit of `effort`, per egg/m². Divide one per egg/0.05 m² by 20."""
    cv: float = Field(ge=0, le=5)
    """Its coefficient of variation, as a share. It must cover the change from one survey to the next."""


class SamplerSettings(TableSettings):
    """A further sampler, such as `[samplers.bongo]` or `[samplers.acoustic]`. Its table has `lon`, `lat`, and
    a `count` with its `effort`, or a `density`. [The continuous egg sampler](cufes.md) lists the rest."""

    role: Literal["catch", "covariate", "none"] = "catch"
    """A `catch` of the same eggs is fitted together with the tows: it gives the shape of the egg surface, and
    they give its level. A `covariate`, such as acoustic density, is mapped by itself, and the log of that map
    enters the default formula under the sampler's name. `none` keeps it out of the spatial estimate."""
    daily: bool = True
    """Let the share of the eggs that it catches change from day to day, as a random effect."""
    catchability: tuple[str, ...] = ()
    """Columns of its table with which that share changes too, such as `["wind", "ship"]`. A number acts
    linearly on the log scale, and labels are a random effect."""
    stages: dict[str, tuple[PositiveInt, ...]] = Field(default_factory=dict)
    """For eggs counted in broad groups, each group's column with the tows' stages in it, such as
    `{ early = [1, 2, 3], late = [4, 5, 6] }`."""
    conversion: ConversionSettings | None = None
    """The conversion between this sampler and the tows, for a survey with few tows. By default the survey
    estimates it alone."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        listed = [stage for group in self.stages.values() for stage in group]
        if len(set(listed)) < len(listed) or not all(self.stages.values()):
            raise ValueError("each group under stages needs a stage, and no stage can be in two groups")
        if odd := [name for name in self.catchability if not name.isidentifier()]:
            raise ValueError(
                f'catchability takes names of columns, and "{odd[0]}" is none; give it a name of letters, '
                "digits and _ under columns"
            )
        return self

    @property
    def effects(self) -> tuple[str, ...]:
        """All with which its share of the eggs changes."""
        return tuple(dict.fromkeys([*["day"] * self.daily, *self.catchability]))


class CufesSettings(SamplerSettings):
    """The continuous underway fish egg sampler, or pump, which serves both estimates. Its table has the
    samples in the order taken: `lon`, `lat`, and `eggs_per_minute`, or a `count` with `minutes` or `volume`.
    [The continuous egg sampler](cufes.md) lists the rest."""

    stratify: bool = True
    """In the traditional estimate, its high-density region takes the place of the positive stratum."""
    threshold: float = Field(default=1.0, gt=0)
    """The eggs per minute at which the high-density region begins."""
    consecutive: PositiveInt = 2
    """How many samples in a row must be past the threshold to enter or leave that region."""
    flow: float = Field(default=0.64, gt=0)
    """The m³ pumped in a minute, which turns a `volume` into minutes."""


def section_of(sampler: str) -> str:
    """The heading of a sampler's settings, which is also the role of its table.

    >>> section_of("cufes"), section_of("bongo")
    ('cufes', 'samplers.bongo')
    """
    return sampler if sampler == CUFES else f"samplers.{sampler}"
