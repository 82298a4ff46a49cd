"""Which of our tables a user's table is, and which of its headers stand for our columns.

These guesses only ever go into a draft for the user to check. A run never acts on them.
"""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path
from typing import Literal, TypeAlias

import pandas as pd

from depmgam.errors import InputError
from depmgam.survey import area
from depmgam.survey.draft.pump import is_pump_table
from depmgam.survey.tows import ices
from depmgam.tables import Table, read_table
from depmgam.tables.cells import name_key
from depmgam.tables.files import require_file
from depmgam.tables.problems import GatheringLog
from depmgam.tables.reader import table_names
from depmgam.tables.times import PART_NAMES

Role: TypeAlias = Literal["eggs", "egg_counts", "incubation", "adults", "cufes", "points"]

_PLACE = "(decimal|shoot|mid|mean|station|haul|tow|ini)?"
_SUFFIX = "([nsew]|decimal|ini|inicial|inicio|start|shoot|mid|1)?"
# Patterns over `name_key` of a header without its bracketed unit, the likeliest first.
_SPELLINGS = {
    "lon": ("(dec|start)?lon(g|gitude?)?(dd|dec)?", f"{_PLACE}(lon(g|gitude?|gitudine)?|lo|lng){_SUFFIX}"),
    "lat": ("(dec|start)?lat(itude?)?(dd|dec)?", f"{_PLACE}(lat(itude?|itudine)?|la){_SUFFIX}"),
    "temp": ("temp(eratur[ae])?|ta?", "t(a|emp)?(10|20)m?", r"sst|tsm|.*temp(?!os?$|s$).*|ta?(\d+m?|sup.*)"),
    "efarea": ("ef+(ective)?area|areaefe[ct]+iva",),
    "volume": ("vol(ume|umen)?(filt.*|m3)?|filt.*vol.*",),
    "tow_depth": (
        "(tow|net|gear|max|s|sampling|sampled|sampler)depth|prof.*(red|rede|lance|max.*|muestreo)",
        "prof.*(arrasto|arrastre|amostragem|pesca)",
    ),
    "station": ("station(id|no|number)?|estacion|estacao|stn|st",),
    "transect": ("transect[oe]?|radial|radiale|line",),
    "disintegrated": ("d[ie]s(int.*)?|unstaged|(sin|sem)estadio",),
    "raising_factor": ("(raising|sub|subsampl.*)?fac?tor",),
    "stage": ("(egg|dev)?stage|estadio|stade",),
    "count": ("counts?|number|n|(n|no|num|total)?(eggs|huevos|ovos|oeufs)|eggs?(count|number)",),
    "hours": ("hours?|horas?|heures?|age(h|hours)?|edad|idade|tiempo|tempo",),
    "hatched": ("hatch(ed|ing)?|larvae|larvas|eclos.*",),
    "haul": ("haul(id|no|number)?|trawl|lance|lanco|arrasto|trait|chalut", "station|estacion|estacao"),
    "sex": ("sex[oe]?",),
    "mature": ("mature|madur[oa]",),
    "weight": ("(total|body|whole|fish|ind)?(weight|wt|wgt)|w|tw|(peso|poids)(total)?",),
    "ovary_free_weight": (
        "(ovary|gonad)free(weight|wt)?|wnov|ofw|peso(sin|sem|s/|librede)(ovarios?|gonadas?)",
    ),
    "ovary_weight": ("(ovary|ovaries|gonads?)(weight|wt|w)|wov|gw|peso(del?|d[oa]s?)?(ovarios?|gonadas?)",),
    "maturity": ("mat(urity)?(stage)?|(estadi?o(de)?)?(madurez|maturacao|maturidade)|maturite",),
    "hydrated": ("h[yi]drat(ed|ad[oa]|ee?)",),
    "pof_day": ("pof(day|age)?|fpo",),
    "batch_fecundity": ("batch(fec.*)?|fecundi(ty|dad|dade|te)(parcial|partielle)?",),
    "random": ("random|(a?m[ou]e?stra)?aleatori[oa]|(al)?azar",),
    "length": ("(total|fish|fork)?length|len|tl|fl|talla|comp(rimento)?|longueur",),
    "age_class": ("age(class)?|edad|idade",),
}
_FOLLICLES = "(pof|fpo)(day|age|dia|edad|stage|estadi?o|stade)?s?|(stage|estadi?o|stade)(pof|fpo)"
_STAGE = re.compile(r"(stage|st|estadio|estado|stade|est|[es])?([0-9]{1,2}|[ivx]+)([ab])?")
_ANGLE_PARTS = ("d|g|gr|deg(ree?s?)?|grados?|graus?|°|o", "m|min(s|ut[eo]s?)?|['′’]", "s|se[cg].*|[\"″]|''")
_HEMISPHERES = {"lon": {"e", "w", "o"}, "lat": {"n", "s"}}
_TIME_QUALIFIER = "(local|utc|gmt|inicio|inicial|start)?"
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_UNITS = {
    "weight": ("kg",),
    "ovary_free_weight": ("kg",),
    "length": ("mm",),
    "volume": ("l",),
    "temp": ("F", "K"),
    "efarea": ("cm2",),
}
HEADERS = (*_SPELLINGS, "stage_1", *ices.HAUL_COLUMNS.values(), *ices.COUNT_COLUMNS.values())
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".rda", ".rdata", ".rds")


def _bare(header: str) -> str:
    return name_key(re.sub(r"\s*[(\[].*", "", header)).replace(".", "")


def guess_header(table: Table, name: str) -> str | None:
    """The header that probably holds one of our columns."""
    for pattern in (re.escape(name_key(name)), *_SPELLINGS.get(name, ())):
        for header in table.columns:
            if re.fullmatch(pattern, _bare(header)):
                return header
    return None


def guess_position(table: Table, axis: str) -> list[str]:
    """The header of a longitude or latitude, or those of its degrees, minutes, seconds and hemisphere."""
    stem = _SPELLINGS[axis][0]
    keys = {header: re.sub(r"[()\[\]]", "", name_key(header)) for header in table.columns}
    degrees, minutes, seconds = (
        [header for header, key in keys.items() if re.fullmatch(f"{stem}({part})|({part}){stem}", key)][:1]
        for part in _ANGLE_PARTS
    )
    whole = guess_header(table, axis) or _x_or_y(table, axis)
    if not degrees or not minutes or whole not in (None, *degrees, *minutes):
        return [whole] if whole else []
    return [*degrees, *minutes, *seconds, *_hemisphere(table, axis, minutes[0])]


def _x_or_y(table: Table, axis: str) -> str | None:
    """Columns x and y are a position if both could be degrees."""
    for name, most in (("x", 360), ("y", 90)):
        found = [header for header in table.columns if name_key(header) == name]
        if len(found) != 1 or not table.is_numeric(name) or not table.numbers(name).abs().median() <= most:
            return None
    return table.label("x" if axis == "lon" else "y")


def _hemisphere(table: Table, axis: str, minutes: str) -> list[str]:
    """A column of hemisphere letters just after the minutes or seconds. Elsewhere, N or S is yes or no."""
    after = table.columns.index(minutes) + 1
    for header in table.columns[after : after + 2]:
        if table.columns.count(header) == 1:
            letters = set(map(name_key, table.text(header).dropna()))
            if letters and letters <= _HEMISPHERES[axis]:
                return [header]
    return []


def is_unsigned_west_or_south(table: Table, axis: str, header: str) -> bool:
    """Whether a header such as "Longitude (W)" holds the sign that its numbers lack."""
    letters = "[wo]" if axis == "lon" else "s"
    stated = re.search(rf"[(\[]\s*[°º]?\s*{letters}\s*[)\]]", header, re.IGNORECASE)
    return bool(stated and table.is_numeric(header) and (table.numbers(header).dropna() >= 0).all())


def guess_unit(name: str, header: str) -> str | None:
    """A unit other than ours that a header states in brackets."""
    stated = re.search(r"[(\[]\s*[°º]?\s*(\w+)\s*[)\]]", header)
    return next(
        (unit for unit in _UNITS.get(name, ()) if stated and name_key(stated[1]) == unit.lower()), None
    )


def guess_stages(table: Table) -> dict[str, list[str]]:
    """The headers that look like each stage: one, or those of its parts, such as IA and IB."""
    named: dict[int, dict[str, str]] = {}
    bare: dict[int, dict[str, str]] = {}
    for header in table.columns:
        prefix, label, part = found.groups("") if (found := _STAGE.fullmatch(_bare(header))) else ("", "", "")
        if label in _ROMAN or (prefix and label.isdigit()):
            number = int(label) if label.isdigit() else _ROMAN.index(label) + 1
            (named if prefix else bare).setdefault(number, {}).setdefault(part, header)
    # A lone V or X is a volume or a coordinate, so bare numerals count only in a run from I.
    run = list(takewhile(bare.__contains__, count(1)))
    stages = named or {number: bare[number] for number in run if len(run) > 1}
    return {
        f"stage_{number}": [parts[""]] if "" in parts else list(parts.values())
        for number, parts in sorted(stages.items())
        if number
    }


def guess_follicles(table: Table) -> tuple[list[str], list[str]]:
    """The header of the follicles' days, and that of their stages. No follicle is read past day 3."""
    days: list[str] = []
    stages: list[str] = []
    for header in table.columns:
        if re.fullmatch(_FOLLICLES, _bare(header)) and table.columns.count(header) == 1:
            values = pd.to_numeric(table.text(header), errors="coerce")
            staged = re.search("stage|estad|stade", _bare(header)) or values.between(4, 20).any()
            (stages if staged else days).append(header)
    return days[:1], stages[:1]


def guess_time(table: Table) -> list[str]:
    """The headers that make up a time, in order."""
    found = {
        role: next(
            (h for name in names for h in table.columns if re.fullmatch(name + _TIME_QUALIFIER, _bare(h))),
            None,
        )
        for role, names in PART_NAMES.items()
    }
    date = ["date"] if found["date"] else ["year", "month", "day"]
    return [header for role in (*date, "hour", "minute") if (header := found[role])]


def guess_role(table: Table) -> Role | None:
    """Which of a survey's tables this is. Ovaries and otoliths have positions too, but are of fish."""

    def has(*names: str) -> int:
        return sum(guess_header(table, name) is not None for name in names)

    if ices.is_count_table(table):
        return "egg_counts"
    netted = has("efarea", "volume") or guess_stages(table) or ices.is_haul_table(table)
    of_fish = has("weight", "length", "ovary_weight", "maturity", "mature", "batch_fecundity", "pof_day")
    if has("sex", "ovary_free_weight") or (of_fish > 1 and not netted):
        return "adults"
    has_net = bool(has("efarea", "tow_depth")) or ices.is_haul_table(table)
    if is_pump_table(table, has_net=has_net, has_volume=bool(has("volume") or guess_stages(table))):
        return "cufes"
    if guess_position(table, "lon") and guess_position(table, "lat"):
        return "eggs" if netted or has("temp", "stage", "count") or len(table.columns) > 4 else "points"
    if has("hours", "temp") == 2 or has("hatched"):
        return "incubation"
    if has("station", "stage", "count") == 3:
        return "egg_counts"
    return "eggs" if netted else None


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
            table = read_table(path, expected=HEADERS, sheet=sheet, log=GatheringLog())
        except InputError:
            if sheet is None:
                raise
            continue  # an empty sheet
        role = guess_role(table)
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
