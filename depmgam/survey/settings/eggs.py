"""Settings of egg development, mortality and the egg production surface."""

import re
from typing import Any, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from depmgam.survey.settings.base import Section
from depmgam.survey.settings.tables import TableSettings

ONE_DEVELOPMENT_MODEL = "give exactly one of incubation, curve and stage_end_hours"


class MortalitySettings(Section):
    """Egg mortality Z, per day. Give at most one of `formula`, `value` and `pool`."""

    formula: str = "~ 1"
    """How mortality varies, such as `~ temp` or `~ s(x, y, k=10)`. `~ 1` estimates one rate."""
    value: float | None = Field(default=None, ge=0, le=10)
    """A rate per day to use instead of an estimate."""
    se: float = Field(default=0.0, ge=0)
    """The standard error of `value`, when it comes from elsewhere."""
    pool: tuple[str, ...] = ()
    """Settings files of other surveys. One rate is estimated from their tows and this survey's."""

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str) and re.fullmatch(r"\d*\.?\d+", value):
            return {"value": value}
        if isinstance(value, str):
            return {} if value == "estimate" else {"formula": value}
        return {"value": value} if isinstance(value, int | float) and not isinstance(value, bool) else value

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if not self.formula.lstrip().startswith("~"):
            raise ValueError('give a rate per day, "estimate", or a formula that starts with ~')
        if (self.value is not None) + self.varies + bool(self.pool) > 1:
            raise ValueError("give only one of value, formula and pool")
        if self.se and self.value is None:
            raise ValueError("se needs a value")
        return self

    @property
    def varies(self) -> bool:
        return "".join(self.formula.split()) != "~1"


class EggSettings(TableSettings):
    """The plankton tows and the model of egg production."""

    estimator: Literal["stages", "cohorts"] = "stages"
    """`stages` fits each tow's total of eggs, and gives no egg an age. `cohorts` is the procedure of ICES
    (2004), which first divides the eggs into daily cohorts."""
    formula: str | None = None
    """The surface of log P0 in mgcv's spelling, with no response or offset, such as
    `~ s(x, y, k=80) + s(log(depth))`. It may use `lon`, `lat`; `x`, `y`, `along`, `perp` (km); and any column
    of the tows. By default `s(x, y) + s(perp)`, sized to the survey."""
    family: str | None = None
    """An mgcv family with a log link, such as `tw`, `nb` or `quasipoisson`. By default `tw`, or
    `quasipoisson` for cohorts and with pygam. `delta_gamma` and `delta_lognormal` fit one surface for the
    chance of any egg, and one for their number; they take no catchability, second sampler or cohorts."""
    method: Literal["REML", "ML", "GCV.Cp"] = "REML"
    """How smoothness is chosen, as in mgcv."""
    calibrate: bool = True
    """Scale the surface that is summed to the area-weighted catch of the tows, so that a covariate moves the
    map and not the total. Otherwise the GAM is summed as it is."""
    select: bool = False
    """Let whole terms shrink to nothing, as mgcv's `select=TRUE`."""
    mortality: MortalitySettings = MortalitySettings()
    """A rate per day, a formula, or a section. By default one rate is estimated."""
    exclude_stages: tuple[PositiveInt, ...] = ()
    """Stages to leave out, such as `[1]` when the net misses the youngest eggs."""
    min_age_hours: float | None = Field(default=None, ge=0)
    """Leave out eggs younger than this. By default 0 for stages and 4 for cohorts."""
    max_age_hours: float | None = Field(default=None, gt=0)
    """Leave out eggs older than this. By default no limit for stages, and 90% of the hatching time for
    cohorts."""

    @model_validator(mode="after")
    def _ages_in_order(self) -> Self:
        if self.max_age_hours is not None and (self.min_age_hours or 0) >= self.max_age_hours:
            raise ValueError("min_age_hours must be below max_age_hours")
        return self


class CurveSettings(Section):
    """Lo's curve of mean age: hours = a · exp(b · temp + c · stage) · stage^d."""

    a: float = Field(gt=0)
    """The scale, in hours."""
    b: float
    """The coefficient of temperature."""
    c: float
    """The coefficient of stage."""
    d: float
    """The power of stage."""


class AgeingSettings(Section):
    """How eggs develop and when they are spawned. Give one of `incubation`, `curve` and `stage_end_hours`."""

    incubation: TableSettings | None = None
    """An incubation experiment, fitted as a continuation-ratio model unless `curve = "fit"`."""
    curve: CurveSettings | Literal["fit"] | None = None
    """Lo's curve as `{ a, b, c, d }`, or `"fit"` to fit it to the incubation experiment."""
    stage_end_hours: tuple[str | float, ...] | None = Field(default=None, min_length=1)
    """The age in hours at the end of each stage, as a number or an expression in `temp`, such as
    `"480 * exp(-0.13 * temp)"`."""
    pace_cv: float = Field(default=0.1, ge=0.01, le=0.5)
    """The coefficient of variation of the pace of development among eggs. Only for `curve` and
    `stage_end_hours`."""
    peak_hour: float | None = Field(default=None, ge=0, le=24)
    """The hour of peak spawning, in UTC unless `peak_clock` says otherwise: 19.5 is 19:30. The tows then need
    a `time`. Without it, spawning is uniform over the day."""
    peak_sd: float = Field(default=1.0, ge=0.25, le=12)
    """The standard deviation of spawning time, in hours."""
    peak_clock: Literal["utc", "solar"] = "utc"
    """The clock of `peak_hour`: UTC, or mean solar time at each tow."""
    method: Literal["bayes", "lo"] = "bayes"
    """How the cohorts estimator and the traditional estimate age the eggs. `bayes` shares each stage among
    the daily cohorts by the posterior of age. `lo` gives it all to the cohort nearest its mean age."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.curve == "fit" and self.incubation is None:
            raise ValueError('curve = "fit" needs an incubation table')
        if self.sources > 1:
            raise ValueError(ONE_DEVELOPMENT_MODEL)
        return self

    @property
    def sources(self) -> int:
        """How many models of development are given. A survey of adults alone has none."""
        sources = (self.incubation, None if self.curve == "fit" else self.curve, self.stage_end_hours)
        return sum(source is not None for source in sources)
