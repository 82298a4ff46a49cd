"""One pass over all of a survey's inputs, which goes on past each fault to find the next."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from depmgam.errors import InputError, did_you_mean
from depmgam.expressions import parse, variables
from depmgam.survey import area, fields, given_values, places, summary
from depmgam.survey.extras import read_extras
from depmgam.survey.fish import reading as fish
from depmgam.survey.mapping import open_table
from depmgam.survey.records import Records
from depmgam.survey.results import Inspection, Survey
from depmgam.survey.settings import Settings, TableSettings
from depmgam.survey.settings.loading import parse_settings, validate_settings
from depmgam.survey.tows import ices, incubation, long_form
from depmgam.survey.tows import reading as tows
from depmgam.tables import Table, ceilings
from depmgam.tables.files import InputFile, read_bytes, record, resolve
from depmgam.tables.problems import GatheringLog, Problem, ProblemError, counted, refusal

SettingsSource: TypeAlias = str | os.PathLike[str] | Settings | Mapping[str, Any]
_FEWEST_TOWS = 3
_FEWEST_BATCHES = 3


def read_survey(
    settings: SettingsSource,
    *,
    eggs: pd.DataFrame | None = None,
    adults: pd.DataFrame | None = None,
    incubation: pd.DataFrame | None = None,
    folder: str | os.PathLike[str] | None = None,
    covariates: Iterable[str] = (),
) -> Survey:
    """Read and check a survey, or raise one `InputError` that lists every error.

    `settings` is the path of a settings file, a `Settings`, or a dict laid out like the file. The tables
    given as DataFrames take the place of their files. Relative paths start from `folder`, which by
    default is that of the settings file, or else the working one. Warnings and rows set aside are in
    the result's `problems`.

    The tables keep only the columns that the settings use. `covariates` names others to keep, for trying
    in `egg_production` or `adult_surfaces`. A blank in one sets no row aside, so a run is unchanged.
    """
    reading = _Reading(
        settings, {"eggs": eggs, "adults": adults, "incubation": incubation}, folder, covariates
    )
    survey = reading.read()
    if survey is None:
        raise ProblemError(*reading.log.errors())
    return survey


def inspect_survey(
    settings: SettingsSource,
    *,
    eggs: pd.DataFrame | None = None,
    adults: pd.DataFrame | None = None,
    incubation: pd.DataFrame | None = None,
    folder: str | os.PathLike[str] | None = None,
    covariates: Iterable[str] = (),
) -> Inspection:
    """Read a survey as `read_survey` does, but return its errors among its problems. Print the result."""
    reading = _Reading(
        settings, {"eggs": eggs, "adults": adults, "incubation": incubation}, folder, covariates
    )
    survey = reading.read()
    reading.check_batch_counts()
    survey = None if reading.log.errors() else survey
    return Inspection(survey, tuple(reading.log.problems), "\n".join(reading.lines), reading.unselected())


class _Reading:
    settings: Settings

    def __init__(
        self,
        source: SettingsSource,
        frames: dict[str, pd.DataFrame | None],
        folder: str | os.PathLike[str] | None,
        covariates: Iterable[str] = (),
    ) -> None:
        self.covariates = (covariates,) if isinstance(covariates, str) else tuple(covariates)
        self.source, self.frames = source, frames
        self.path = Path(source) if isinstance(source, str | os.PathLike) else None
        self.folder = Path(folder or (self.path.parent if self.path else "")).absolute()
        self.file = self.path.name if self.path else "settings"
        self.log = GatheringLog()
        self.inputs: list[InputFile] = []
        self.lines: list[str] = []
        self.parts: dict[str, Any] = {}
        self.records: dict[str, Records] = {}
        self.tables: dict[str, Table] = {}

    def read(self) -> Survey | None:
        with self._step():
            self.settings = self._settings()
        if self.log.errors():
            return None
        for step in (self._area, self._rasters, self._incubation, self._tows, self._fish, self._extras):
            with self._step():
                step()
        for message, remedy in given_values.doubts(self.settings, self.parts.get("fish")):
            self.log.add(Problem("warning", self.file, (), None, message, remedy))
        name = self.settings.name or (self.folder.name if self.path else "") or "Survey"
        year = self._year_of_tows()
        self._check_year_of_fish()
        year = year if self.settings.year is None else self.settings.year
        self._summarise(name if year is None or str(year) in name else f"{name} ({year})")
        if self.log.errors():
            return None
        return Survey(
            settings=self.settings,
            name=name,
            year=year,
            folder=self.folder,
            inputs=tuple(self.inputs),
            problems=tuple(self.log.problems),
            summary="\n".join(self.lines),
            **self.parts,
        )

    @contextmanager
    def _step(self) -> Iterator[None]:
        try:
            yield
        except ProblemError as error:
            for problem in error.problems:
                self.log.add(problem)
        except InputError as error:
            self.log.add(Problem("error", self.file, (), None, str(error), ""))

    def _settings(self) -> Settings:
        if self.path is not None:
            data = read_bytes(self.path, ceilings.SETTINGS_BYTES)
            self.inputs.append(InputFile("settings", self.path.absolute(), hashlib.sha256(data).hexdigest()))
            settings = parse_settings(data, self.file, self.log)
        elif isinstance(self.source, Settings):
            settings = self.source
        elif isinstance(self.source, Mapping):
            content = dict(self.source)
            content |= {n: {} for n in ("eggs", "adults") if self.frames[n] is not None and n not in content}
            ageing = content.get("ageing", {})
            if self.frames["incubation"] is not None and isinstance(ageing, Mapping):
                content["ageing"] = {"incubation": {}, **ageing}
            settings = validate_settings(content)
        else:
            raise InputError(f"Settings are a path, a dict or Settings, not a {type(self.source).__name__}.")
        for name, section in (("adults", settings.adults), ("incubation", settings.ageing.incubation)):
            if self.frames[name] is not None and section is None:
                raise InputError(f"A DataFrame is given as {name}, which the settings do not have. Add it.")
        settings.covariate_names()
        return settings

    def _open(self, role: str, section: str, settings: TableSettings, expected: tuple[str, ...]) -> Table:
        table = open_table(settings, section, self.folder, expected, self.log, self.frames.get(role))
        self.inputs.append(InputFile(role, table.source.path, table.source.sha256))
        self.tables[role] = table
        return table

    def _area(self) -> None:
        chosen = self.settings.area
        for role, part in area.PARTS.items():
            with self._step():
                if (written := getattr(chosen, role)) is not None:
                    path = resolve(self.folder, written)
                    self.parts[part], inputs = area.read_part(role, path, self.log, chosen.region_column)
                    self.inputs += inputs

    def _rasters(self) -> None:
        used = (*self.settings.covariate_names(), *self.covariates)
        for name, covariate in self.settings.covariates.items():
            with self._step():
                if name not in used:
                    remedy = did_you_mean(name, used).strip() or "Remove it, or use it in a formula."
                    self.log.add(
                        Problem(
                            "warning", self.file, (), None, f"No formula uses [covariates.{name}].", remedy
                        )
                    )
                elif covariate.raster is not None:
                    self.inputs.append(record(f"raster {name}", resolve(self.folder, covariate.raster)))
                    self.parts.setdefault("rasters", {})[name] = resolve(self.folder, covariate.raster)
        if self.settings.report.depth_raster is not None:
            self.inputs.append(
                record("depth raster", resolve(self.folder, self.settings.report.depth_raster))
            )

    def _incubation(self) -> None:
        for text in self.settings.ageing.stage_end_hours or ():
            if isinstance(text, str) and (unknown := set(variables(parse(text))) - {"temp"}):
                message = f'ageing.stage_end_hours reads "{min(unknown)}".'
                raise refusal(self.file, message, "It can read only temp.")
        if (section := self.settings.ageing.incubation) is not None:
            table = self._open("incubation", "ageing.incubation", section, incubation.COLUMNS)
            self._keep("incubation", *incubation.read_incubation(table, section), fewest=2)

    def _stages(self) -> int | None:
        """The number of stages, where the development model fixes it."""
        if self.settings.ageing.stage_end_hours is not None:
            return len(self.settings.ageing.stage_end_hours)
        samples = self.parts.get("incubation")
        return None if samples is None else samples.filter(like="stage_").shape[1]

    def _tows(self) -> None:
        settings = self.settings
        table = self._open("eggs", "eggs", settings.eggs, (*tows.COLUMNS, *ices.HAUL_COLUMNS.values()))
        counts = None
        if settings.egg_counts is not None:
            expected = (*long_form.COUNT_COLUMNS, *ices.COUNT_COLUMNS.values())
            counts = self._open("egg_counts", "egg_counts", settings.egg_counts, expected)
        rows, records, self.parts["stages"] = tows.read_tows(
            table, counts, settings, self._stages(), self.covariates
        )
        if not self._keep("tows", rows, records, fewest=_FEWEST_TOWS):
            return
        rows = places.check_tows(
            self.parts["tows"], records, self.parts.get("limits"), self.parts.get("land")
        )
        self._keep("tows", rows, records, fewest=_FEWEST_TOWS)
        if "incubation" in self.parts:
            incubation.check_temperature_range(rows, records, self.parts["incubation"])

    def _fish(self) -> None:
        adults = self.settings.adults
        if adults is None or not (adults.sampled or adults.file or self.frames["adults"] is not None):
            return
        table = self._open("adults", "adults", adults, fish.COLUMNS)
        rows, records = fish.read_fish(table, self.settings, adults, self.covariates)
        if self._keep("fish", rows, records, fewest=1):
            rows = places.check_hauls(
                self.parts["fish"], records, self.parts.get("tows"), self.parts.get("land")
            )
            self._keep("fish", rows, records, fewest=1)

    def _extras(self) -> None:
        self.parts["extras"], inputs = read_extras(self.settings, self.folder, self.log)
        self.inputs += inputs

    def _keep(self, part: str, rows: pd.DataFrame, records: Records, *, fewest: int) -> bool:
        """Keep a table's usable rows, if there are enough to check any further."""
        self.records[part] = records
        self.parts.pop(part, None)
        faulty = any(error.file == records.table.file for error in self.log.errors())
        rows = rows.dropna(subset=rows.columns.intersection(["lon", "lat"])) if faulty else rows
        if len(rows) >= fewest:
            self.parts[part] = rows
        elif not faulty:
            own = [problem for problem in self.log.problems if problem.file == records.table.file]
            aside = " ".join(problem.message for problem in own if problem.severity == "set aside")
            message = (
                f"Of {counted(len(records), records.noun)}, {len(rows)} can be used; a run needs {fewest}."
            )
            remedy = f"Set aside: {aside}" if aside else "Check the file and  where."
            records.table.remark("error", None, message, remedy)
        return part in self.parts

    def _years(self, part: str) -> pd.Series:
        rows = self.parts[part]
        return (
            rows["time"].dt.year if "time" in rows else fields.years(self.records[part]).reindex(rows.index)
        )

    def _check_year_of_fish(self) -> None:
        if "tows" not in self.parts or "fish" not in self.parts:
            return
        of_tows, of_fish = (self._years(part).dropna().astype(int) for part in ("tows", "fish"))
        if len(of_tows) and len(of_fish) and not of_fish.isin(of_tows).any():
            message = (
                f"The adults are of {of_fish.mode().iloc[0]} but the eggs of {of_tows.mode().iloc[0]}, "
                "so the SSB is that of no real year."
            )
            self.records["fish"].table.remark("warning", None, message, "Use the adults of the same survey.")

    def _year_of_tows(self) -> int | None:
        if "tows" not in self.parts:
            return None
        rows, records, years = self.parts["tows"], self.records["tows"], self._years("tows")
        if years.isna().all():
            return None
        year = int(years.quantile(0.5, interpolation="lower"))
        if "time" not in rows:  # times have a closer check of their own
            other = records.index.isin(years.index[years.notna() & (years != year)])
            remedy = "If they are another survey's, leave them out with  where."
            records.table.report(
                "warning", other, None, f"These tows are not of {year}, as most are.", remedy
            )
        return year

    def _summarise(self, title: str) -> None:
        parts, records = self.parts, self.records
        self.lines.append(title)
        if "tows" in parts:
            self.lines += summary.describe_tows(parts["tows"], records["tows"], parts["stages"])
        if "incubation" in parts:
            self.lines += summary.describe_incubation(parts["incubation"], records["incubation"])
        if "fish" in parts:
            self.lines += summary.describe_fish(parts["fish"], records["fish"])
        limits = self.settings.area.limits or "from the stations"
        regions = f"; regions {', '.join(parts['regions'])}" if "regions" in parts else ""
        self.lines.append(f"Limits: {limits}{regions}")

    def check_batch_counts(self) -> None:
        """The step that fits fecundity refuses too few counts; a check should say so beforehand."""
        if "fish" not in self.parts or (adults := self.settings.adults) is None:
            return
        records, batches = (
            self.records["fish"],
            len(self.parts["fish"].dropna(subset=["batch_fecundity", "ovary_free_weight"])),
        )
        fitted = "F" in adults.sampled and adults.fecundity.slope is None and "batch_fecundity" in records
        if fitted and batches < _FEWEST_BATCHES and not records.faulty().any():
            message = f"Fecundity needs {_FEWEST_BATCHES} or more batch counts, and the sample has {batches}."
            remedy = "Give a published line under [adults.fecundity], or a value of F."
            records.table.remark("error", "batch_fecundity", message, remedy)

    def unselected(self) -> tuple[Problem, ...]:
        """Read again without `where`, and keep what is new."""
        filtered = {"eggs": "tows", "adults": "fish"}
        filtered = {
            s: part
            for s, part in filtered.items()
            if part in self.records and getattr(self.settings, s).where
        }
        if not filtered:
            return ()
        whole = {name: getattr(self.settings, name).model_copy(update={"where": None}) for name in filtered}
        again = _Reading(self.settings.model_copy(update=whole), self.frames, self.folder)
        again.read()
        seen = {self.records[part].table.file: set(self.records[part].index) for part in filtered.values()}
        fresh = [p for p in again.log.problems if p.file in seen and not seen[p.file].issuperset(p.lines)]
        return tuple(replace(problem, remedy="") for problem in fresh)
