"""Settings of the adult parameters W, R, F and S."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from depmgam.survey.settings.base import Section
from depmgam.survey.settings.tables import TableSettings

PARAMETERS = ("W", "R", "F", "S")


class GivenSettings(Section):
    """A value from outside the survey. A bare number has no error."""

    value: float = Field(gt=0)
    """In the parameter's unit."""
    cv: float = Field(default=0.0, ge=0, le=2)
    """Its coefficient of variation: 0.2 for 20%."""

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        return {"value": value} if isinstance(value, int | float) else value


class ParameterSettings(Section):
    """One adult parameter. Give at most one of `formula`, `value` and `by_region`."""

    formula: str | None = None
    """The surface, such as `~ s(along, k=6)`, or `~ 1` for a constant. By default smooths of position and
    of distance from the coast, which are sized to the hauls and can shrink to a constant."""
    value: float | None = Field(default=None, gt=0)
    """A value to use instead of the hauls: grams for W, eggs for F, and a share from 0 to 1 for R and S."""
    cv: float = Field(default=0.0, ge=0, le=2)
    """The coefficient of variation of `value`: 0.2 for 20%. With 0, it adds nothing to the interval."""
    gamma: float | None = Field(default=None, ge=0.5, le=20)
    """Extra smoothing of this surface alone. By default `gamma` under `[adults]`."""
    by_region: dict[str, GivenSettings] = Field(default_factory=dict)
    """A value for every region, to use instead of the hauls, such as
    `{ North = 0.12, South = { value = 0.08, cv = 0.3 } }`. A `cv` beside it is an error common to them
    all."""
    prior: GivenSettings | tuple[PositiveFloat, ...] | None = None
    """For S alone: what earlier surveys found, as `{ value, cv }` or as a list of past years' values. It is
    averaged with the hauls by precision, and stands alone until their follicles have been read."""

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
        if self.formula is not None and self.values:
            raise ValueError("give a formula or a value, not both")
        if self.by_region and self.value is not None:
            raise ValueError("give a value or by_region, not both")
        if self.cv and not self.values:
            raise ValueError("cv needs a value")
        if self.gamma and self.values:
            raise ValueError("gamma smooths a surface, which a value does not have")
        if self.prior is not None and self.values:
            raise ValueError("a prior is averaged with the hauls, which a value replaces: give one of them")
        if self.prior == () or (isinstance(self.prior, GivenSettings) and not self.prior.cv):
            raise ValueError(
                "give the prior as { value = 0.1, cv = 0.3 }, or as a list of past years' values"
            )
        return self

    @property
    def values(self) -> list[float]:
        """What is given in place of the hauls, if anything is."""
        return [each.value for each in self.by_region.values()] if self.value is None else [self.value]


class FecunditySettings(Section):
    """Batch fecundity on ovary-free weight: a `model` to fit, or a published `slope`."""

    model: Literal["auto", "gamma", "linear", "negative_binomial", "power"] = "auto"
    """`gamma` and `negative_binomial` are GLMs with identity link. `linear` is least squares weighted by the
    inverse of ovary-free weight. `auto` is `gamma`, through the origin if there are under 20 counts or the
    line would not rise and stay positive. `power` is α · weight^β, for a long-lived fish."""
    through_origin: bool = False
    """Fit no intercept."""
    slope: float | None = Field(default=None, gt=0)
    """A published slope, in eggs per gram, to use instead of a fit; or α of a published power law."""
    exponent: float = Field(default=1.0, gt=0, le=4)
    """β of a published power law, `slope` · weight^β, with the weight in grams."""
    intercept: float = 0.0
    """The published intercept, in eggs."""
    cv: float = Field(default=0.0, ge=0, le=2)
    """The coefficient of variation of the published line: 0.1 for 10%."""

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        return {"model": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.slope is None and (self.intercept or self.cv or self.exponent != 1):
            raise ValueError("intercept, exponent and cv describe a published curve, which needs a slope")
        if self.model == "power" and self.through_origin:
            raise ValueError("a power law has no intercept, so remove through_origin")
        if self.slope is not None and (self.model != "auto" or self.through_origin):
            raise ValueError("give a published slope (with its exponent) or a model to fit, not both")
        return self


class FollicleSettings(Section):
    """How post-ovulatory follicles age. The adults then need `pof_stage` and `time`, not `pof_day`."""

    stage_end_hours: tuple[str | float, ...] = Field(min_length=1)
    """The hours since spawning at the end of each stage, as numbers or expressions in `temp`."""
    pace_cv: float = Field(default=0.1, ge=0.01, le=0.5)
    """The coefficient of variation, among females, of the pace at which follicles are absorbed."""


class AdultSettings(TableSettings):
    """The adult samples and their models. Each of W, R, F and S is `"surface"` (the default), `"constant"`, a
    formula, a number, or `{ value, cv }`. With four values, no file is needed."""

    W: ParameterSettings = ParameterSettings()
    """Mean weight of mature females, in grams."""
    R: ParameterSettings = ParameterSettings()
    """The female share of mature weight."""
    F: ParameterSettings = ParameterSettings()
    """Batch fecundity, in eggs."""
    S: ParameterSettings = ParameterSettings()
    """Spawning fraction: the share of mature females that spawn in a day."""
    fit: bool = True
    """Let the `gam` estimate learn from the hauls how follicles age and fade, whether large females spawn
    more often, and how the parameters change offshore. `false` takes the follicles as read and all females
    alike."""
    catchability: dict[str, str | int | float] = Field(default_factory=dict)
    """What changes a haul and not the stock, each with the value at which the `gam` estimate gives the
    parameters: a gear or a ship, a number, or a term in one column, as in
    `{ gear = "trawl", "s(hour, k=5)" = 12.0 }`. This holds with `fit = false` too."""
    haul_weight: str | None = None
    """A column with the biomass that each haul stands for, in any unit, such as its catch or the acoustic
    abundance about it. Both estimates then weight the hauls by it, and not by the fish sampled."""
    least_fish: int = Field(default=0, ge=0)
    """A haul gives a parameter only if at least this many fish are behind its value."""
    follicles: FollicleSettings | None = None
    """Age the follicles from their stages. S then comes from these ages in both estimates."""
    gamma: float | None = Field(default=None, ge=0.5, le=20)
    """Extra smoothing of W, R, F and S, as in mgcv: 1 is none. By default 1 + 30 / hauls, for any formula,
    since a surface of few hauls easily follows their noise."""
    calibrate: bool = True
    """Where a formula uses a covariate recorded at the hauls, shift the map so that it gives the hauls' own
    mean at their places. Otherwise the GAM is mapped as it is."""
    fecundity: FecunditySettings = FecunditySettings()
    """The regression behind F."""
    sex_ratio: Literal["observed", "equal"] = "observed"
    """`observed` takes R from the weight of each sex in the samples. `equal` takes it from their mean
    weights, as if their numbers were equal."""
    spawning_days: tuple[Literal[0, 1, 2, 3], ...] = Field(default=(1, 2), min_length=1)
    """The days of post-ovulatory follicles (`pof_day`) whose mean frequency is S. Left at the default,
    the `gam` estimate also counts any later night that staged follicles still show."""
    correct_day_0: bool = True
    """Trawls over-sample the females that spawn on the day of capture. In the denominator of S, replace their
    number by the mean of `spawning_days`."""
    correct_hydration: bool = True
    """Give hydrated females the weight that their ovary-free weight predicts."""
    weight_bins: Annotated[int, Field(ge=2, le=50)] | tuple[PositiveFloat, ...] | None = None
    """Divide the stock by the weight of its mature females: about so many bins of one round width, or the
    weights in grams between the bins, such as `[1000, 2000, 4000]`. With a power law the default is about ten
    bins."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        prior = self.S.prior
        past = [prior.value] if isinstance(prior, GivenSettings) else prior or ()
        for name, values in (("R", self.R.values), ("S", [*self.S.values, *past])):
            if max(values, default=0) > 1:
                raise ValueError(f"{name} is a share between 0 and 1, not a percentage")
        if any(each.prior is not None for each in (self.W, self.R, self.F)):
            raise ValueError("only S takes a prior")
        if len(set(self.spawning_days)) < len(self.spawning_days):
            raise ValueError("spawning_days names a day twice")
        if isinstance(bins := self.weight_bins, tuple) and (not bins or list(bins) != sorted(set(bins))):
            raise ValueError("weight_bins must rise, as in [1000, 2000, 4000]")
        return self

    @property
    def parameters(self) -> dict[str, ParameterSettings]:
        return {name: getattr(self, name) for name in PARAMETERS}

    @property
    def sampled(self) -> tuple[str, ...]:
        """The parameters that come from the fish, not from a given value."""
        return tuple(name for name, parameter in self.parameters.items() if not parameter.values)
