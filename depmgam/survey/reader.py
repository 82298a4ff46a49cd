"""One pass over all of a survey's inputs, which goes on past each fault to find the next."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import pandas as pd

from depmgam.errors import did_you_mean
from depmgam.expressions import parse, variables
from depmgam.survey import area, covariate_checks, other_surveys, places, summary
from depmgam.survey.extras import read_extras
from depmgam.survey.fish import reading as fish
from depmgam.survey.labels import check_labels, in_two_spellings, spellings
from depmgam.survey.opening import SurveyOpener
from depmgam.survey.other_surveys import check_one_coverage, check_same_survey
from depmgam.survey.records import Records
from depmgam.survey.results import Survey
from depmgam.survey.samplers import read_samplers
from depmgam.survey.settings.doubts import (
    doubtful_hours,
    doubtful_values,
    unused_adult_settings,
    unused_egg_settings,
)
from depmgam.survey.table_settings import check_table_settings
from depmgam.survey.tows import ices, incubation, long_form
from depmgam.survey.tows import reading as tows
from depmgam.tables import Table
from depmgam.tables.files import record, resolve
from depmgam.tables.problems import Problem, counted, refusal

_FEWEST_TOWS = 3


class SurveyReader(SurveyOpener):
    """Reads each input in turn. What could be read is in `parts`, and every problem in `log`."""

    def read(self) -> Survey | None:
        """The survey, or None if any input has an error."""
        with self._step():
            self.settings = self._settings()
        if not hasattr(self, "settings"):
            return None
        if self.settings.year is not None and self.settings.series.year is not None:
            message = (
                "year, at the top of the settings, has no effect, since [series] names a column of years."
            )
            self._warn("idle-setting", [(message, "Remove it.")])
        self.of_settings = tuple(self.log.problems)
        self._steps(self._area, self._rasters)
        key = self._all_but_formulas()
        self._unless_known((key, "rows"), self._incubation, self._tows, self._fish, self._extras)
        self._check_covariates()
        self._warn("doubtful-unit", doubtful_values(self.settings, self.parts.get("fish")))
        self._warn("idle-setting", unused_adult_settings(self.settings))
        self._unless_known((key, "tables"), self._check_whole_tables)
        self._warn("idle-setting", () if self.unreadable else unused_egg_settings(self.settings))
        name = self.settings.name or (self.folder.name if self.settings.file_name else "") or "Survey"
        self._unless_known((key, "year"), self._year, self._summarise)
        year = self.year if self.settings.year is None else self.settings.year
        self.lines.insert(0, name if year is None or str(year) in name else f"{name} ({year})")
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
            **{"tows": pd.DataFrame(columns=["lon", "lat"], dtype=float), "stages": 0, **self.parts},
        )

    def _year(self) -> None:
        self.year = other_surveys.check_years(self.parts, self.records)
        check_same_survey(self.parts, self.records, self.settings.year)

    def faults_of(self, section: str, rows: Table) -> list[Problem]:
        """The problems that the tows or the adults would have if `rows` were all their table."""
        whole = getattr(self.settings, section).model_copy(update={"where": None})
        again = SurveyReader(self.settings, replace(self.given, covariates=()))
        again.settings, again.tables = (
            self.settings.model_copy(update={section: whole}),
            self.tables | {section: rows},
        )
        again.parts = {name: part for name, part in self.parts.items() if name not in ("tows", "fish")}
        with again._step():
            (again._tows if section == "eggs" else again._fish)()
            again._check_whole_tables()
        return [problem for problem in again.log.problems if problem.file == rows.file]

    def _area(self) -> None:
        for role, part in area.PARTS.items():
            with self._step():
                if (written := getattr(self.settings.area, role)) is not None:
                    column = self.settings.area.region_column if role == "regions" else None
                    read = partial(area.read_part, self.settings, role, column)
                    shapes, inputs = self._once((role, written, column), read)
                    self.parts[part] = dict(shapes) if role == "regions" else shapes
                    self.inputs += inputs

    def _rasters(self) -> None:
        used = (*self.settings.covariate_names(), *self.given.covariates)
        for name, covariate in self.settings.covariates.items():
            with self._step():
                if name not in used:
                    remedy = did_you_mean(name, used).strip() or "Remove it, or use it in a formula."
                    self._warn("idle-setting", [(f"No formula uses [covariates.{name}].", remedy)])
                elif covariate.raster is not None:
                    self.inputs.append(record(f"raster {name}", resolve(self.folder, covariate.raster)))
                    self.parts.setdefault("rasters", {})[name] = resolve(self.folder, covariate.raster)
        if self.settings.report.depth_raster is not None:
            self.inputs.append(
                record("depth raster", resolve(self.folder, self.settings.report.depth_raster))
            )

    def _check_covariates(self) -> None:
        if (rows := self.parts.get("tows")) is None:
            return
        covariate_checks.check_covariate_names(self.settings, self.records["tows"])
        for name, path in self.parts.get("rasters", {}).items():
            with self._step():
                chosen = self.settings.covariates[name]
                covariate_checks.check_raster(path, rows, self.log, chosen.band, chosen.variable)
        for file in self.inputs:
            if file.role == "depth raster" and file.path is not None:
                with self._step():
                    covariate_checks.check_depth_raster(file.path, rows, self.log)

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
        given = settings.has_eggs or settings.eggs.file or "eggs" in self.given.frames
        if not given or self.unreadable & {"eggs", "egg_counts"}:
            return
        table = self._open("eggs", "eggs", settings.eggs, (*tows.COLUMNS, *ices.HAUL_COLUMNS.values()))
        counts = None
        if settings.egg_counts is not None:
            expected = (*long_form.COUNT_COLUMNS, *ices.COUNT_COLUMNS.values())
            counts = self._open("egg_counts", "egg_counts", settings.egg_counts, expected)
        rows, records, self.parts["stages"] = tows.read_tows(
            table, counts, settings, self._stages(), self.given.covariates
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
        if adults is None or "adults" in self.unreadable:
            return
        if not (adults.sampled or adults.file or "adults" in self.given.frames):
            return
        table = self._open("adults", "adults", adults, fish.COLUMNS)
        rows, records = fish.read_fish(table, self.settings, adults, self.given.covariates)
        if self._keep("fish", rows, records, fewest=1):
            rows = places.check_hauls(
                self.parts["fish"], records, self.parts.get("tows"), self.parts.get("land")
            )
            self._keep("fish", rows, records, fewest=1)

    def _extras(self) -> None:
        self.parts["extras"] = read_extras(self.settings, self._open, self.log)
        if not self.unreadable & {"cufes", "samplers"}:
            tables, self.of_samplers = read_samplers(self.settings, self.parts, self._open, self.log)
            self.parts["extras"] |= tables

    def _keep(self, part: str, rows: pd.DataFrame, records: Records, *, fewest: int) -> bool:
        """Keep a table's usable rows, if there are enough to check any further."""
        self.records[part] = records
        self.parts.pop(part, None)
        faulty = any(error.file == records.table.file for error in self.log.errors())
        rows = rows.dropna(subset=rows.columns.intersection(["lon", "lat"])) if faulty else rows
        if len(rows) >= fewest:
            self.parts[part] = rows
            rows.attrs["file"] = records.table.file
        elif not faulty:
            own = [problem for problem in self.log.problems if problem.file == records.table.file]
            aside = " ".join(problem.message for problem in own if problem.severity == "set aside")
            message = (
                f"Of {counted(len(records), records.noun)}, {len(rows)} can be used; a run needs {fewest}."
            )
            remedy = f"Set aside: {aside}" if aside else "Check the file and  where."
            records.table.remark("error", None, message, remedy)
        return part in self.parts

    def _check_whole_tables(self) -> None:
        """What can be judged only once a table has been read: its settings, and rows of other surveys."""
        for part, records in self.records.items():
            with self._step():
                check_table_settings(records)
                other_surveys.check_dates(records)
                if part in self.parts:
                    check_labels(self.parts[part], records, self._grouping_columns())
                if part == "tows" and part in self.parts and self.settings.season is None:
                    check_one_coverage(self.parts[part], records, self.settings.covariate_names())
        for group in spellings(self.parts.get("regions", ())):
            message = f"The regions {in_two_spellings(group)}, and were taken as different."
            self._warn("near-identical-labels", [(message, "If they are the same, spell them alike.")])
        self._warn("doubtful-unit", doubtful_hours(self.settings, self.parts.get("tows")))

    def _grouping_columns(self) -> list[str]:
        """The observation model looks into the spellings of its own ships and gears."""
        modelled = (*self.settings.covariate_names(), *self.given.covariates)
        return [
            "transect",
            "haul",
            *(name for name in modelled if name not in self.settings.observation.catchability),
        ]

    def _warn(self, code: str, doubts: Iterable[tuple[str, str]]) -> None:
        for message, remedy in doubts:
            self.log.add(Problem("warning", self.file, (), None, message, remedy, code))

    def _summarise(self) -> None:
        parts, records = self.parts, self.records
        if "tows" in parts:
            self.lines += summary.describe_tows(parts["tows"], records["tows"], parts["stages"])
        self.lines += self.of_samplers
        if "incubation" in parts:
            self.lines += summary.describe_incubation(parts["incubation"], records["incubation"])
        if "fish" in parts:
            self.lines += summary.describe_fish(parts["fish"], records["fish"])
        if not self.settings.has_eggs and "tows" not in parts:
            return
        track = " and the track" * bool(self.settings.cufes or self.settings.samplers_as("catch"))
        limits = self.settings.area.limits or f"from the stations{track}"
        regions = f"; regions {', '.join(parts['regions'])}" if "regions" in parts else ""
        self.lines.append(f"Limits: {limits}{regions}")
