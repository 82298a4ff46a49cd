"""Settings of the adult parameters W, R, F and S."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from depmgam.survey.settings.base import Section
from depmgam.survey.settings.tables import TableSettings

PARAMETERS = ("W", "R", "F", "S")


class ParameterSettings(Section):
    """One adult parameter: `"surface"`, `"constant"`, a formula, a number, or `{ value, cv }`."""

    formula: str | None = None
    """The surface, such as `~ s(along, k=6)`. By default a shrinking `s(x, y)` sized to the hauls."""
    value: float | None = Field(default=None, gt=0)
    """A value to use instead of the hauls: grams for W, eggs for F, a share for R and S."""
    cv: float = Field(default=0.0, ge=0, le=2)
    """The coefficient of variation of `value`, as a share."""

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"formula": {"surface": None, "constant": "~ 1"}.get(value, value)}
        return {"value": value} if isinstance(value, int | float) and not isinstance(value, bool) else value

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.formula is not None and "~" not in self.formula:
            raise ValueError('give "surface", "constant", a number, or a formula such as "~ s(along)"')
        if self.formula is not None and self.value is not None:
            raise ValueError("give a formula or a value, not both")
        if self.cv and self.value is None:
            raise ValueError("cv needs a value")
        return self


class FecunditySettings(Section):
    """The line of batch fecundity on ovary-free weight. Bare text stands for `model`."""

    model: Literal["auto", "gamma", "linear", "negative_binomial"] = "auto"
    """`auto` is Gamma with an intercept where the counts support one, and through the origin otherwise.
    `linear` is least squares weighted by the inverse of ovary-free weight."""
    through_origin: bool = False
    """Fit no intercept."""
    slope: float | None = Field(default=None, gt=0)
    """A published slope, in eggs per gram, to use instead of a fit."""
    intercept: float = 0.0
    """The published intercept, in eggs."""
    cv: float = Field(default=0.0, ge=0, le=2)
    """The coefficient of variation of the published line."""

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        return {"model": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.slope is None and (self.intercept or self.cv):
            raise ValueError("intercept and cv describe a published line, which needs a slope")
        if self.slope is not None and (self.model != "auto" or self.through_origin):
            raise ValueError("give a published slope or a model to fit, not both")
        return self


class AdultSettings(TableSettings):
    """The adult samples and their models. The file may be left out when all four values are given."""

    W: ParameterSettings = ParameterSettings()
    """Mean weight of mature females."""
    R: ParameterSettings = ParameterSettings()
    """The female share of mature weight."""
    F: ParameterSettings = ParameterSettings()
    """Batch fecundity."""
    S: ParameterSettings = ParameterSettings()
    """The share of mature females that spawn in a day."""
    fecundity: FecunditySettings = FecunditySettings()
    """The regression behind F."""
    sex_ratio: Literal["observed", "equal"] = "observed"
    """R from the observed weights of each sex, or from their mean weights and equal numbers."""
    spawning_days: tuple[Literal[0, 1, 2, 3], ...] = Field(default=(1, 2), min_length=1)
    """The follicle days whose mean frequency is S."""
    correct_day_0: bool = True
    """Replace the number of day-0 females, which trawls over-sample, by that mean."""
    correct_hydration: bool = True
    """Give hydrated females the weight that their ovary-free weight predicts."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name in ("R", "S"):
            if (getattr(self, name).value or 0) > 1:
                raise ValueError(f"{name} is a share between 0 and 1, not a percentage")
        if len(set(self.spawning_days)) < len(self.spawning_days):
            raise ValueError("spawning_days names a day twice")
        return self

    @property
    def parameters(self) -> dict[str, ParameterSettings]:
        return {name: getattr(self, name) for name in PARAMETERS}

    @property
    def sampled(self) -> tuple[str, ...]:
        """The parameters that come from the fish, not from a given value."""
        return tuple(name for name, parameter in self.parameters.items() if parameter.value is None)
