"""A reader's settings and tables, and what it takes over from an earlier reader of the same."""

import hashlib
import os
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from depmgam.errors import InputError
from depmgam.reuse import Memory
from depmgam.survey import area
from depmgam.survey.mapping import headers_in, open_table
from depmgam.survey.records import Records
from depmgam.survey.settings import PARAMETERS, Settings, TableSettings
from depmgam.survey.settings.loading import (
    SettingsSource,
    parse_toml,
    usable_part,
    validate_settings,
    with_sections_for,
)
from depmgam.survey.settings.writing import Origin
from depmgam.tables import Table, ceilings
from depmgam.tables.conditions import words_in
from depmgam.tables.files import InputFile, read_bytes
from depmgam.tables.problems import GatheringLog, Problem, ProblemError

_HOW_TO_OPEN = ("file", "sheet", "encoding", "delimiter", "decimal", "header_line", "missing")
_OF_SETTINGS = (*area.PARTS.values(), "rasters")  # the parts that come from no table


@dataclass(frozen=True, eq=False)
class Given:
    """What a reader has beside the settings: the caller's DataFrames, and what an earlier one opened.

    The surveys that are read from the same of these share a `memory` of the steps of their runs.
    """

    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    covariates: tuple[str, ...] = ()
    opened: Mapping[Hashable, tuple[Any, list[Problem]]] = field(default_factory=dict)
    memory: Memory = field(default_factory=Memory)


class _Checked(NamedTuple):
    """What some of a reader's steps left in its attributes of these names."""

    parts: dict[str, Any]
    records: dict[str, Records]
    tables: dict[str, Table]
    opened: dict[Hashable, tuple[Any, list[Problem]]]
    inputs: list[InputFile]
    of_samplers: list[str]
    year: int | None
    lines: list[str]


class SurveyOpener:
    """The part of a `SurveyReader` that opens its inputs and keeps its state, but checks no row."""

    settings: Settings
    of_settings: tuple[Problem, ...]  # the problems that came before any table was opened

    def __init__(
        self,
        source: SettingsSource,
        given: Given,
        origin: Origin | None = None,
        *,
        folder: str | os.PathLike[str] | None = None,
        polygons: Mapping[str, area.Polygons | None] | None = None,
    ) -> None:
        self.source, self.given, self.polygons = source, given, dict(polygons or {})
        self.path = Path(source) if isinstance(source, str | os.PathLike) else None
        origin = origin or (source.origin if isinstance(source, Settings) else Origin())
        origin = Origin(self.path.parent, self.path.name) if self.path else origin
        self.folder, self.file = Path(folder or origin.folder or "").absolute(), origin.file or "settings"
        self.origin = replace(origin, folder=self.folder, frames=tuple(given.frames))
        self.opened: dict[Hashable, tuple[Any, list[Problem]]] = {}
        self.unreadable: set[str] = set()  # the sections whose settings have a mistake
        self.log = GatheringLog()
        self.inputs: list[InputFile] = []
        self.lines: list[str] = []
        self.of_samplers: list[str] = []  # their lines of the summary
        self.year: int | None = None  # of the tows
        self.parts: dict[str, Any] = {}
        self.records: dict[str, Records] = {}
        self.tables: dict[str, Table] = {}  # as opened, by role

    @contextmanager
    def _step(self) -> Iterator[None]:
        try:
            yield
        except ProblemError as error:
            for problem in error.problems:
                self.log.add(problem)
        except InputError as error:
            self.log.add(Problem("error", self.file, (), None, str(error), ""))

    def _steps(self, *steps: Callable[[], None]) -> None:
        for step in steps:
            with self._step():
                step()

    def _settings(self) -> Settings:
        frames = list(self.given.frames)
        if self.path is not None:
            data = read_bytes(self.path, ceilings.SETTINGS_BYTES)
            self.inputs.append(InputFile("settings", self.path.absolute(), hashlib.sha256(data).hexdigest()))
            content, text = parse_toml(data, self.file, self.log)
            settings, self.origin = self._validated(content, text), replace(self.origin, text=text)
        elif isinstance(self.source, Mapping):
            settings = self._validated(self._without_polygons(with_sections_for(self.source, frames)))
        elif isinstance(self.source, Settings):
            settings = self.source
        else:
            raise InputError(f"Settings are a path, a dict or Settings, not a {type(self.source).__name__}.")
        lacking = {
            "eggs": "[ageing]" * (not settings.has_eggs),
            "adults": "[adults]" * (settings.adults is None),
            "incubation": "[ageing.incubation]" * (settings.ageing.incubation is None),
            "cufes": "[cufes]" * (settings.cufes is None),
        }
        for name in frames:
            if lacking[name] and not self.log.errors():
                message = f"A DataFrame is given as {name}, but the settings have no {lacking[name]}."
                self.log.add(Problem("error", self.file, (), None, message, "Add it."))
        settings.covariate_names()
        settings = settings.with_origin(**vars(self.origin))
        for role, source in self.polygons.items():
            with self._step():
                if source is not None:
                    settings = area.with_polygons(settings, role, source, self.log)
        return settings

    def _without_polygons(self, content: dict[str, Any]) -> dict[str, Any]:
        """In a dict of settings, polygons may stand where a file's name would."""
        if isinstance(content.get("area"), Mapping):
            content["area"] = section = dict(content["area"])
            for role in ("limits", "regions", "coast"):
                if self.polygons.get(role) is None and not isinstance(section.get(role), str | int | float):
                    self.polygons[role] = section.pop(role, None)
        return content

    def _validated(self, content: Mapping[str, Any], text: str = "") -> Settings:
        """After a mistake in the settings, the rest of them still serve to find the faults of the data."""
        try:
            return validate_settings(content, self.file, text)
        except ProblemError as error:
            if (part := usable_part(content)) is None:
                raise
            for problem in error.problems:
                self.log.add(problem)
            settings, self.unreadable = part
            return settings

    def _once(self, key: Hashable, read: Callable[[GatheringLog], Any], *, again: bool = False) -> Any:
        """What `read` gives, with its problems, unless an earlier reader has opened the same."""
        log = GatheringLog()
        try:
            if key in self.given.opened and not again:
                value, log.problems = self.given.opened[key]
            else:
                value = read(log)
        finally:
            for problem in log.problems:
                self.log.add(problem)
        self.opened[key] = value, list(log.problems)
        return value

    def _open(self, role: str, section: str, settings: TableSettings, expected: Sequence[str]) -> Table:
        if role not in self.tables:
            frame = self.given.frames.get(role)
            key = (role, frame is None, *(getattr(settings, name) for name in _HOW_TO_OPEN))
            words = {word for spec in settings.columns.values() for word in headers_in(spec)}
            words = {*words, *words_in(settings.where or "")} - {"year", "month"}

            def read(log: GatheringLog) -> tuple[Table, set[str]]:
                return open_table(settings, section, self.folder, expected, log, frame), words

            # A new word that the table lacks may point to another sheet, or to another encoding.
            again = False
            if key in self.given.opened:
                (table, known), _ = self.given.opened[key]
                lacking = [word for word in words - known if word not in table]
                again = any(table.source.delimiter is None or not word.isascii() for word in lacking)
            table = self.tables[role] = self._once(key, read, again=again)[0]
            self.inputs.append(InputFile(role, table.source.path, table.source.sha256))
        return replace(self.tables[role], log=self.log)

    def _all_but_formulas(self) -> Hashable:
        """All that the checks of the rows depend on. They know a surface's formula only by its covariates."""
        settings, formula = self.settings, {"formula": True}
        surfaces: dict[str, Any] = {
            "eggs": {**formula, "mortality": formula},
            "adults": dict.fromkeys(PARAMETERS, formula),
        }
        return (
            settings.model_dump_json(exclude=surfaces),
            settings.covariate_names(),
            frozenset(settings.factor_names()),
            self.given.covariates,
            tuple(sorted(self.given.frames)),
            tuple(file for file in self.inputs if file.role != "settings"),
            (self.folder, self.file, frozenset(self.unreadable), tuple(self.log.errors())),
        )

    def _unless_known(self, key: Hashable, *steps: Callable[[], None]) -> None:
        """Take some steps, or take over what they left in the reader that opened these same tables."""
        if key in self.given.opened:
            state, problems = self.given.opened[key]
        else:
            opened, inputs, known = set(self.opened), len(self.inputs), len(self.log.problems)
            self._steps(*steps)
            state = _Checked(
                {name: part for name, part in self.parts.items() if name not in _OF_SETTINGS},
                self.records,
                self.tables,
                {name: each for name, each in self.opened.items() if name not in opened},
                self.inputs[inputs:],
                self.of_samplers,
                self.year,
                self.lines,
            )
            problems, self.inputs = self.log.problems[known:], self.inputs[:inputs]
        self.parts |= deepcopy(state.parts)  # a survey's tables are its user's to change
        self.records = {name: each.reporting_to(self.log) for name, each in state.records.items()}
        self.tables, self.of_samplers, self.year = dict(state.tables), state.of_samplers, state.year
        self.inputs, self.lines = [*self.inputs, *state.inputs], list(state.lines)
        self.opened |= {**state.opened, key: (state, problems)}
        for problem in problems:
            self.log.add(problem)
