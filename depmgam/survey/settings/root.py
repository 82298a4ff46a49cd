"""The whole settings file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from depmgam.expressions import Binary, Call, Node, parse, variables
from depmgam.expressions.tree import nodes
from depmgam.survey.settings.adults import AdultSettings
from depmgam.survey.settings.area import AreaSettings, CovariateSettings
from depmgam.survey.settings.base import Section
from depmgam.survey.settings.bootstrap import BootstrapSettings
from depmgam.survey.settings.eggs import ONE_DEVELOPMENT_MODEL, AgeingSettings, EggSettings
from depmgam.survey.settings.observation import ObservationSettings
from depmgam.survey.settings.report import FindingSettings, ReportSettings
from depmgam.survey.settings.season import SeasonSettings
from depmgam.survey.settings.series import SeriesSettings
from depmgam.survey.settings.tables import TableSettings
from depmgam.survey.settings.traditional import TraditionalSettings

# Variables that a run supplies to its formulas.
POSITION_VARIABLES = ("lon", "lat", "x", "y", "x_sea", "y_sea", "along", "perp", "region")
COHORT_VARIABLES = ("P0", "age", "efarea")


@dataclass(frozen=True)
class _Origin:
    """Where settings came from. It is no setting: it is neither stored nor compared."""

    folder: Path | None = field(default=None, compare=False)
    file: str | None = field(default=None, compare=False)


class Settings(Section):
    """A survey's settings file. The single values go at its top, before any `[section]`."""

    format_version: Literal[1] = 1
    """The version of this file's format. Later releases read every earlier one."""
    name: str | None = None
    """The survey's name in tables and reports. By default that of the settings file's folder."""
    year: int | None = None
    """The survey's label in a series. By default the year of the tows."""
    engine: Literal["depmgam", "pygam"] = "depmgam"
    """What fits the egg and adult surfaces. `pygam` is a check on another basis and solver. It needs the
    `pygam` extra, and has no `tw` or `nb` family."""
    area: AreaSettings = AreaSettings()
    """The limits, regions, coast and grid."""
    eggs: EggSettings = EggSettings()
    """The plankton tows and the model of egg production. Without them a run gives the adult parameters."""
    egg_counts: TableSettings | None = None
    """Counts kept apart from the tows, such as the ICES EM table: a row per tow and stage, with `station`,
    `stage` and `count`."""
    ageing: AgeingSettings = Field(default=AgeingSettings(), validate_default=True)
    """How eggs develop and when they are spawned. Every survey with tows needs it."""
    observation: ObservationSettings = ObservationSettings()
    """How clocks, nets and readers distort the catch."""
    adults: AdultSettings | None = None
    """The adult samples and their models. Without them a run gives egg production."""
    covariates: dict[str, CovariateSettings] = Field(default_factory=dict)
    """Where each covariate of a formula comes from on the grid, such as `[covariates.depth]`."""
    season: SeasonSettings | None = None
    """The periods of a spawning season. With it, a run gives annual egg production."""
    series: SeriesSettings = SeriesSettings()
    """What the years of a series share."""
    traditional: TraditionalSettings = TraditionalSettings()
    """The stratified estimate that stands beside the spatial one."""
    bootstrap: BootstrapSettings = BootstrapSettings()
    """The intervals."""
    report: ReportSettings = ReportSettings()
    """The figures and documents."""
    findings: FindingSettings = FindingSettings()
    """Findings to silence, or to stop at."""

    _origin: _Origin = PrivateAttr(default=_Origin())

    @field_validator("ageing")
    @classmethod
    def _tows_need_ageing(cls, ageing: AgeingSettings, info: ValidationInfo) -> AgeingSettings:
        has_tows = info.data.get("eggs") != EggSettings() or info.data.get("egg_counts") is not None
        if has_tows and not ageing.sources and not info.context:
            raise ValueError(f"the tows need an [ageing] section; {ONE_DEVELOPMENT_MODEL}")
        return ageing

    @model_validator(mode="after")
    def _something_to_estimate(self, info: ValidationInfo) -> Self:
        if not self.has_eggs and self.adults is None and not info.context:
            raise ValueError("a survey needs [eggs] with [ageing], or [adults], or all three")
        return self

    @property
    def has_eggs(self) -> bool:
        """False for a survey of adults alone, whose `eggs` and `ageing` hold only defaults."""
        return self.ageing.sources > 0

    @property
    def folder(self) -> Path | None:
        """Where relative paths start, once the settings have been loaded from a file or used in a survey."""
        return self._origin.folder

    @property
    def file_name(self) -> str | None:
        """The name of the file that the settings were loaded from."""
        return self._origin.file

    def in_folder(self, folder: Path, file_name: str | None = None) -> Self:
        """The same settings, with their relative paths starting from `folder`."""
        copy = self.model_copy()
        copy._origin = _Origin(folder.absolute(), file_name or self.file_name)
        return copy

    def covariate_names(self) -> tuple[str, ...]:
        """The covariates of all formulas. Each is a column of the tows, or has a raster."""
        names = dict.fromkeys(name for side in self._right_sides() for name in variables(side))
        names |= dict.fromkeys(self.observation.catchability)
        supplied = (*POSITION_VARIABLES, *COHORT_VARIABLES, "T", "F", *["season_day"] * bool(self.season))
        return tuple(name for name in names if name not in supplied)

    def factor_names(self) -> set[str]:
        """The covariates that a formula wraps in `factor()`, and the ships, gears or readers."""
        calls = [node for side in self._right_sides() for node in nodes(side) if isinstance(node, Call)]
        named = {name for call in calls if call.function.endswith("factor") for name in variables(call)}
        return named | set(self.observation.catchability)

    def _right_sides(self) -> list[Node]:
        formulas = [self.eggs.formula, self.eggs.mortality.formula]
        if self.adults is not None:
            formulas += [parameter.formula for parameter in self.adults.parameters.values()]
        trees = [parse(formula) for formula in formulas if formula]
        return [tree.right if isinstance(tree, Binary) and tree.operator == "~" else tree for tree in trees]
