"""Which of the user's files and sheets take which part in a survey."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from depmgam.errors import InputError
from depmgam.survey import area
from depmgam.survey.draft import guessing
from depmgam.tables import Table, read_table
from depmgam.tables.cells import name_key
from depmgam.tables.files import require_file
from depmgam.tables.problems import GatheringLog
from depmgam.tables.reader import table_names

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".rda", ".rdata", ".rds")


@dataclass(frozen=True)
class Found:
    """A table, with its path as the settings are to give it."""

    path: str
    table: Table
    sheet: str | None


def sort_files(
    files: tuple[str | os.PathLike[str], ...], folder: Path, score: Callable[[str, Table], int]
) -> tuple[dict[str, Found], dict[str, str], list[str]]:
    """The tables and the polygon files by role, and why each of the others is not used.

    Of several tables for one role, that with the highest `score` is taken.
    """
    candidates: dict[str | None, list[Found]] = {}
    shapes: dict[str, str] = {}
    unused = []
    for path in _listed(files):
        written = _relative(path, folder)
        try:
            for role, found in _look_at(path, written):
                if found is not None:
                    candidates.setdefault(role, []).append(found)
                elif shapes.setdefault(str(role), written) != written:
                    unused.append(f"{written}: another file was taken as the {role}")
        except InputError as error:
            unused.append(str(error))
    unknown = candidates.pop(None, [])
    numeric = [found for found in unknown if _numeric_columns(found.table) >= 3]
    if numeric and not candidates:  # the user can name its columns in the draft
        candidates["eggs"] = numeric
        unknown = [found for found in unknown if not any(found is each for each in numeric)]
    tables = {}
    for role, tables_of_role in candidates.items():
        best, *rest = sorted(tables_of_role, key=lambda found: -score(str(role), found.table))
        tables[str(role)] = best
        unused += [f"{found.table.file}: {best.table.file} was taken as the {role}" for found in rest]
    return tables, shapes, [*unused, *(f"{found.table.file}: not recognised" for found in unknown)]


def _numeric_columns(table: Table) -> int:
    return sum(table.columns.count(header) == 1 and table.is_numeric(header) for header in table.columns)


def _listed(files: tuple[str | os.PathLike[str], ...]) -> Iterator[Path]:
    for path in map(Path, files):
        if path.is_dir():
            known = (*_TABLE_SUFFIXES, ".geojson", ".shp", ".gpkg")
            found = [entry for entry in sorted(path.iterdir()) if entry.suffix.lower() in known]
            yield from (entry for entry in found if not entry.name.startswith((".", "~$")))  # Excel's locks
        else:
            require_file(path)
            yield path


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()


def _look_at(path: Path, written: str) -> Iterator[tuple[str | None, Found | None]]:
    """The role of a file, or of each sheet of a workbook."""
    if path.suffix.lower() in area.GIS_SUFFIXES:
        yield _shape_role(path), None
        return
    sheets = table_names(path)
    for sheet in sheets if len(sheets) > 1 else [None]:
        try:
            table = read_table(path, expected=guessing.HEADERS, sheet=sheet, log=GatheringLog())
        except InputError:
            if sheet is None:
                raise
            continue  # an empty sheet
        role = guessing.guess_role(table)
        if role == "points" and sheet is None:
            yield _shape_role(path), None
        else:
            yield None if role == "points" else role, Found(written, table, sheet)


def _shape_role(path: Path) -> str:
    name = name_key(path.stem)
    if any(word in name for word in ("isobat", "reference")):
        return "reference_line"
    try:
        polygons = area.read_polygons(path, "limits", GatheringLog())[0]
    except InputError as error:
        try:
            area.read_line(path, "reference_line", GatheringLog())
        except InputError:
            raise error from None
        return "reference_line"
    if any(word in name for word in ("coast", "costa", "shore", "cote")) or name == "land":
        return "coast"
    return "regions" if len(polygons) > 1 and "limit" not in name else "limits"
