"""Settings of the traditional, stratified estimate, and of the published methods that go with it."""

from typing import Literal, Self

from pydantic import Field, model_validator

from depmgam.expressions import parse, variables
from depmgam.survey.settings.adults import FollicleSettings
from depmgam.survey.settings.base import Section
from depmgam.survey.settings.samplers import CufesSettings
from depmgam.survey.settings.tables import TableSettings

_OR = ", unless  stratify = false  under [cufes]"


class YolkSacSettings(TableSettings):
    """Yolk-sac larvae of one net, as the last point of the mortality curve. Without `file` they are the
    tows' column `yolk_sac`. Another net's file has `lon`, `lat`, `temp`, `efarea` and `yolk_sac`.
    The tows' `raising_factor` does not apply to them."""

    hatching_hours: str | float
    """The hours from spawning to hatching, as a number or an expression in `temp`."""
    end_hours: str | float
    """The hours from spawning until they no longer count as yolk-sac larvae, in the same form."""
    retention: str | float = 1.0
    """The share of the larvae in its path that the net catches and keeps. It may use the tows' columns."""

    @model_validator(mode="after")
    def _columns_need_a_file(self) -> Self:
        if self.file is None and (self.where or self.columns):
            raise ValueError("where and columns need a file; for the egg net, use [eggs.columns]")
        return self

    def column_names(self) -> tuple[str, ...]:
        """The columns that the count and the corrections use."""
        formulas = (self.hatching_hours, self.end_hours, self.retention)
        used = [name for text in formulas if isinstance(text, str) for name in variables(parse(text))]
        return tuple(dict.fromkeys(["yolk_sac", *used]))


class EarlierEstimateSettings(Section):
    """An earlier estimate of P0 in the positive stratum, usually last year's."""

    value: float = Field(gt=0)
    """Eggs/m²/day. Multiply eggs per 0.05 m² by 20."""
    cv: float = Field(gt=0, le=5)
    """Its coefficient of variation, as a share."""


class TraditionalSettings(Section):
    """The traditional estimate that stands beside the spatial one."""

    fit: Literal["negative_binomial", "least_squares", "log_linear"] = "negative_binomial"
    """How the mortality curve P0 · exp(−Z · age) is fitted. `log_linear` is too low on patchy counts."""
    mortality: Literal["shared", "separate"] = "shared"
    """One rate for all regions, or one each. A value given under `[eggs]` is used instead of either."""
    variance: Literal["squared", "garcia"] = "squared"
    """`garcia` scales Var(P0) by the positive share of the area and not by its square. That overstates
    the error, and is only for continuity with old series."""
    bias_factor: float = Field(default=1.0, ge=0.5, le=2)
    """Multiplies P0 and its error. The Californian series uses 1.04 with least squares."""
    prior: EarlierEstimateSettings | None = None
    """Average P0 with an earlier estimate, each weighted by the inverse of its variance."""
    cufes: CufesSettings | None = Field(default=None, exclude=True)
    """The earlier name of `[cufes]`, which still works."""
    yolk_sac: tuple[YolkSacSettings, ...] = ()
    """Add yolk-sac larvae to the mortality curve: one `[[traditional.yolk_sac]]` for each net."""
    follicles: FollicleSettings | None = None
    """An older name of `[adults.follicles]`."""
    age_length_key: TableSettings | None = None
    """A key for the numbers at age: `length` (each class's lower bound), `age_class` and `count`."""

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        return self.checked()

    def checked(self) -> Self:
        """The settings, unless some of them exclude each other."""
        if self.cufes and self.mortality == "separate":
            raise ValueError(
                f'cufes gives one curve for the high-density region; mortality must be "shared"{_OR}'
            )
        if self.cufes and self.variance == "garcia":
            raise ValueError(f'variance = "garcia" is for a zero stratum, which cufes does not have{_OR}')
        if sum(net.file is None for net in self.yolk_sac) > 1:
            raise ValueError("only one yolk_sac net can be the egg net; give the others a file")
        if self.age_length_key and self.age_length_key.file is None:
            raise ValueError("age_length_key needs a file")
        return self

    def egg_columns(self) -> tuple[str, ...]:
        """The further columns that the tows must have."""
        return tuple(name for net in self.yolk_sac if net.file is None for name in net.column_names())
