"""The whole settings file, with its sections on the area, the covariates and the bootstrap."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from depmgam.expressions import Binary, Call, Node, Unary, parse, variables
from depmgam.expressions.tree import nodes
from depmgam.survey.settings.adults import AdultSettings, FollicleSettings
from depmgam.survey.settings.base import Section
from depmgam.survey.settings.eggs import ONE_DEVELOPMENT_MODEL, AgeingSettings, EggSettings
from depmgam.survey.settings.observation import ObservationSettings
from depmgam.survey.settings.renamed import under_new_names
from depmgam.survey.settings.report import FindingSettings, ReportSettings
from depmgam.survey.settings.samplers import CUFES, CufesSettings, SamplerSettings
from depmgam.survey.settings.season import SeasonSettings
from depmgam.survey.settings.series import SeriesSettings
from depmgam.survey.settings.tables import TableSettings
from depmgam.survey.settings.traditional import TraditionalSettings
from depmgam.survey.settings.writing import Origin, write_settings

# Variables that a run supplies to its formulas.
POSITION_VARIABLES = ("lon", "lat", "x", "y", "x_sea", "y_sea", "along", "perp", "region")
_OF_A_SERIES = ("usual_grounds", "usual_shape")
COHORT_VARIABLES = ("P0", "age", "efarea")
# A sampler's name is a variable of the egg surface, and that of its table.
_NOT_FOR_SAMPLERS = (
    *POSITION_VARIABLES,
    *COHORT_VARIABLES,
    *_OF_A_SERIES,
    *("n", "exposure", "area", "temp", "time", "station", "transect", "count", "effort", "tows"),
)


class AreaSettings(Section):
    """The survey area. Each file is GeoJSON, a shapefile, a GeoPackage, or a table of `lon` and `lat` with
    the points in order."""

    limits: str | None = None
    """A file with the polygon of the area, from which land is removed. By default the limits are drawn from
    the stations."""
    regions: str | None = None
    """A file of named polygons, for results by region."""
    region_column: str | None = None
    """The attribute or column of that file that holds the names. By default `name`."""
    coast: str | None = None
    """A polygon file of land, to use instead of the built-in coastline."""
    coast_smoothing_km: float | None = Field(default=None, ge=0)
    """Rias and estuaries narrower than this are closed, unless they hold a station. By default 10."""
    reference_line: str | None = None
    """A file with the line from which `along` and `perp` are measured, such as an isobath. By default the
    smoothed coast."""
    cell_km: float | None = Field(default=None, gt=0)
    """The side of a grid cell. By default it follows from the area and the station spacing."""
    distance: Literal["auto", "sea", "straight"] = "auto"
    """How the default surfaces, the covariates and the cap on cells measure distance. `auto` goes by sea
    where land parts the survey's waters, as a peninsula does two gulfs."""


class CovariateSettings(Section):
    """A formula's covariate, such as depth, is needed in every grid cell as well as at the stations. Without
    this section, a flexible GAM of the stations' values supplies it."""

    raster: str | None = None
    """A GeoTIFF, NetCDF or ESRI ASCII grid, whose values are used at the stations too. It needs the `raster`
    extra."""
    band: int | None = Field(default=None, ge=1)
    """Which band of the raster to read, counted from 1, if it has several, such as months."""
    variable: str | None = None
    """Which variable of a NetCDF file to read, if it has several."""
    formula: str | None = None
    """Without a raster, your own formula for that GAM, such as `~ s(x, y, k=150)`."""

    @model_validator(mode="after")
    def _choices_need_a_raster(self) -> Self:
        if self.raster is None and (self.band is not None or self.variable is not None):
            raise ValueError("band and variable choose a part of a raster: give raster too, or remove them")
        return self


class BootstrapSettings(Section):
    """The intervals. The command line and `depmgam.run` can override `replicates` and `seed`."""

    replicates: int = Field(default=500, ge=0, le=100_000)
    """How often to repeat the whole estimate. 0 gives no intervals."""
    seed: int = Field(default=1, ge=0)
    """The seed of the random numbers. One seed gives one answer on any number of workers."""
    weights: Literal["continuous", "resample"] = "continuous"
    """`continuous` gives every unit a random positive weight in each replicate. `resample` draws the units
    with replacement, and so leaves some out."""
    unit: Literal["tow", "transect"] = "tow"
    """The sampling unit of the eggs. `transect` needs that column, and at least five transects. The unit of
    the adults is always the haul."""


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
    cufes: CufesSettings | None = None
    """The samples of the continuous egg sampler."""
    samplers: dict[str, SamplerSettings] = Field(default_factory=dict)
    """Any further samplers by name, such as a second net or an echo sounder."""

    _origin: Origin = PrivateAttr(default=Origin())

    @model_validator(mode="before")
    @classmethod
    def _earlier_names(cls, content: Any) -> Any:
        return under_new_names(content) if isinstance(content, Mapping) else content

    @model_validator(mode="after")
    def _pump_under_both_names(self) -> Self:
        """`traditional.cufes` is the pump, if the traditional estimate is to be stratified by it."""
        if (pump := self.cufes or self.traditional.cufes) is not None:
            traditional = self.traditional.model_copy(update={"cufes": pump if pump.stratify else None})
            vars(self).update(cufes=pump, traditional=traditional.checked())
        return self

    @field_validator("samplers")
    @classmethod
    def _usable_names(cls, samplers: dict[str, SamplerSettings]) -> dict[str, SamplerSettings]:
        for name in samplers:
            if name == CUFES:
                raise ValueError("the continuous egg sampler goes under [cufes]")
            if not (name.isidentifier() and name.isascii()) or name in _NOT_FOR_SAMPLERS:
                raise ValueError(f'a sampler cannot be called "{name}"; give it another name, such as bongo')
        return samplers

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

    @model_validator(mode="after")
    def _one_name_for_follicles(self) -> Self:
        if self.adults is not None and self.adults.follicles and self.traditional.follicles:
            raise ValueError("[traditional.follicles] is an older name of [adults.follicles]: keep one")
        return self

    @property
    def follicles(self) -> FollicleSettings | None:
        """How staged follicles age, under either name of their section."""
        return (self.adults.follicles if self.adults else None) or self.traditional.follicles

    @property
    def has_eggs(self) -> bool:
        """False for a survey of adults alone, whose `eggs` and `ageing` hold only defaults."""
        return self.ageing.sources > 0

    @property
    def other_samplers(self) -> dict[str, SamplerSettings]:
        """The pump, under the name "cufes", and any further samplers."""
        return {**({CUFES: self.cufes} if self.cufes else {}), **self.samplers}

    def samplers_as(self, role: str) -> dict[str, SamplerSettings]:
        """Those of the `other_samplers` that have one role."""
        return {name: each for name, each in self.other_samplers.items() if each.role == role}

    def with_samplers(self, samplers: Mapping[str, SamplerSettings]) -> Self:
        """The same settings with these `other_samplers`, which are known to be sound."""
        others = dict(samplers)
        pump = others.pop(CUFES, None)
        stratifying = pump if isinstance(pump, CufesSettings) and pump.stratify else None
        traditional = self.traditional.model_copy(update={"cufes": stratifying})
        return self.model_copy(update={"cufes": pump, "samplers": others, "traditional": traditional})

    @property
    def folder(self) -> Path | None:
        """Where relative paths start, once the settings have been loaded from a file or used in a survey."""
        return self._origin.folder

    @property
    def file_name(self) -> str | None:
        """The name of the file that the settings were loaded from."""
        return self._origin.file

    @property
    def origin(self) -> Origin:
        """Where the settings came from, and which of their inputs were in memory."""
        return self._origin

    def with_origin(self, **changes: Any) -> Self:
        """The same settings, with some fields of their `origin` changed."""
        copy = self.model_copy()
        copy._origin = replace(self._origin, **changes)
        return copy

    def in_folder(self, folder: Path, file_name: str | None = None) -> Self:
        """The same settings, with their relative paths starting from `folder`."""
        return self.with_origin(folder=folder.absolute(), file=file_name or self.file_name)

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write a settings file that runs again to the same numbers.

        It holds what differs from the defaults, and the bootstrap's replicates and seed. The file that the
        settings came from lends its comments and its order. Polygons in memory are saved beside it as
        GeoJSON. A table that was a DataFrame is refused, since no file holds it.

        Parameters
        ----------
        path : path
            The TOML file, in any folder: the paths in it are made to start there. It is replaced whole.

        Returns
        -------
        Path
            The file.
        """
        return write_settings(self, self._origin, Path(path))

    def formula_names(self) -> tuple[str, ...]:
        """The variables of all formulas."""
        return tuple(dict.fromkeys(name for term in self._terms() for name in variables(term)))

    def covariate_names(self) -> tuple[str, ...]:
        """The covariates of all formulas. Each is a column of the tows, or has a raster."""
        names = dict.fromkeys(self.formula_names())
        names |= dict.fromkeys(name for name in self.observation.catchability if "(" not in name)
        supplied = (
            *POSITION_VARIABLES,
            *COHORT_VARIABLES,
            *_OF_A_SERIES,
            *self.other_samplers,
            *(f"{name}_{column}" for name, each in self.other_samplers.items() for column in each.effects),
            "T",
            "F",
            *["season_day"] * bool(self.season),
        )
        return tuple(name for name in names if name not in supplied)

    def factor_names(self) -> set[str]:
        """The covariates that a formula wraps in `factor()`, and the ships, gears or readers."""
        calls = [node for term in self._terms() for node in nodes(term) if isinstance(node, Call)]
        named = {name for call in calls if call.function.endswith("factor") for name in variables(call)}
        return named | {
            name for name, level in self.observation.catchability.items() if not isinstance(level, float)
        }

    def _terms(self) -> list[Node]:
        formulas = [self.eggs.formula, self.eggs.mortality.formula]
        formulas += [term for term in self.observation.catchability if "(" in term]
        if self.adults is not None:
            # A formula that was printed holds the terms of the hauls' catchability, which the tows lack.
            of_hauls = {
                str(parse(term)) for term in self.adults.catchability if "(" in term or term.isidentifier()
            }
            own = [each.formula for each in self.adults.parameters.values() if each.formula]
            formulas += [
                str(term) for each in own for term in own_terms(parse(each)) if str(term) not in of_hauls
            ]
        return [term for formula in formulas if formula for term in own_terms(parse(formula))]


def own_terms(tree: Node) -> list[Node]:
    """The terms of a formula's right-hand side but for its offsets, which are the run's to supply."""
    if isinstance(tree, Binary) and tree.operator in "~+":
        return own_terms(tree.left) * (tree.operator == "+") + own_terms(tree.right)
    if isinstance(tree, Unary) and tree.operator == "~":
        return own_terms(tree.operand)
    return [] if isinstance(tree, Call) and tree.function == "offset" else [tree]
