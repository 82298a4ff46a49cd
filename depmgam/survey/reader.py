"""One pass over all of a survey's inputs, which goes on past each fault to find the next."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from depmgam.errors import InputError, did_you_mean
from depmgam.expressions import parse, variables
from depmgam.survey import area, other_surveys, places, summary
from depmgam.survey.extras import read_extras
from depmgam.survey.fish import reading as fish
from depmgam.survey.mapping import open_table
from depmgam.survey.records import Records
from depmgam.survey.results import Survey
from depmgam.survey.settings import Settings, TableSettings
from depmgam.survey.settings.doubts import doubtful_values
from depmgam.survey.settings.loading import SettingsSource, parse_settings, settings_from
from depmgam.survey.tows import ices, incubation, long_form
from depmgam.survey.tows import reading as tows
from depmgam.tables import Table, ceilings
from depmgam.tables.files import InputFile, read_bytes, record, resolve
from depmgam.tables.problems import GatheringLog, Problem, ProblemError, counted, refusal

_FEWEST_TOWS = 3


class SurveyReader:
    """Reads each input in turn. What could be read is in `parts`, and every problem in `log`."""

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

    def read(self) -> Survey | None:
        """The survey, or None if any input has an error."""
        with self._step():
            self.settings = self._settings()
        if self.log.errors():
            return None
        for step in (self._area, self._rasters, self._incubation, self._tows, self._fish, self._extras):
            with self._step():
                step()
        for message, remedy in doubtful_values(self.settings, self.parts.get("fish")):
            self.log.add(Problem("warning", self.file, (), None, message, remedy))
        name = self.settings.name or (self.folder.name if self.path else "") or "Survey"
        year = other_surveys.check_years(self.parts, self.records)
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
        else:
            settings = settings_from(self.source, [name for name, f in self.frames.items() if f is not None])
        for name, section in (("adults", settings.adults), ("incubation", settings.ageing.incubation)):
            if self.frames[name] is not None and section is None:
                raise InputError(f"A DataFrame is given as {name}, which the settings do not have. Add it.")
        settings.covariate_names()
        return settings

    def _open(self, role: str, section: str, settings: TableSettings, expected: tuple[str, ...]) -> Table:
        table = open_table(settings, section, self.folder, expected, self.log, self.frames.get(role))
        self.inputs.append(InputFile(role, table.source.path, table.source.sha256))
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
