"""A commented settings file, drafted from a look at the user's files."""

import json
import os
import re
import textwrap
from pathlib import Path

from depmgam.errors import InputError
from depmgam.survey.draft import guessing
from depmgam.survey.draft.guessing import Found
from depmgam.survey.draft.pump import pump_headers
from depmgam.survey.fish.reading import SEXES
from depmgam.survey.tows import ices
from depmgam.tables import Table
from depmgam.tables.cells import name_key
from depmgam.tables.conditions import as_name
from depmgam.tables.problems import quoted
from depmgam.tables.times import PART_NAMES

_SECTIONS = {
    "eggs": "eggs",
    "egg_counts": "egg_counts",
    "incubation": "ageing.incubation",
    "adults": "adults",
    "cufes": "cufes",
}
_MEANINGS = {
    "lon": "longitude; west is negative",
    "lat": "latitude",
    "temp": "temperature in °C",
    "efarea": "m² of sea that the tow sampled; or give volume (m³) and tow_depth (m)",
    "volume": "m³ filtered",
    "tow_depth": "m",
    "stage_1": "eggs in the first stage; add stage_2 and the rest likewise",
    "station": "the tow's label",
    "stage": "the stage's number",
    "count": "eggs in that stage",
    "hours": "the sample's age",
    "hatched": "eggs that have hatched",
    "eggs_per_minute": "or give a count, with minutes or a volume (m³)",
    "minutes": "how long the sample ran; or give a volume (m³), or a time and a stop_time",
    "haul": 'the haul\'s label, or a key such as ["Ship", "Haul"]',
    "sex": "F or M",
    "mature": 'true or false, or a condition such as "Stage >= 2"',
    "weight": "grams",
    "ovary_free_weight": "grams",
    "hydrated": 'true or false, or a condition such as "Stage == 4"',
    "pof_day": 'the follicles\' day, 0 to 3, or "none"; blank if not examined',
    "batch_fecundity": "eggs in a batch; blank if not counted",
}
# A run does without these, but its estimate is wrong if the table has one under a header that we missed.
_SURVEY_LABELS = (*PART_NAMES["year"], "period", "surveyperiod")
_CRUISE_LABELS = ("cruise", "survey", "campana", "campanha", "campagne")
_EASILY_MISSED = {
    "disintegrated": "eggs that could not be staged",
    "raising_factor": "the factor from a subsample to the whole catch",
    "random": "false for fish picked on purpose",
}
_ADULT_COLUMNS = ("haul", "lon", "lat", "sex", "mature", "weight", "ovary_free_weight", "hydrated")
_OPTIONAL = {
    "eggs": ("station", "transect", "disintegrated", "raising_factor"),
    "egg_counts": ("raising_factor",),
    "adults": ("random", "length", "age_class"),
}
_AGEING_WITHOUT_EXPERIMENT = """\
# TO DO: say how fast the eggs develop, in one of three ways.
# incubation = "incubation.csv"
# curve = { a = 17.515, b = -0.13621, c = -0.1734, d = 2.222 }  # these are for Iberian sardine
# stage_end_hours = ["exp(6.90 - 1.31 * log(temp))"]  # one for each stage; this is mackerel's first"""
_WITHOUT_EGGS = """\
# No table of tows was found, so a run gives the adult parameters but no biomass.
# [eggs]
# file = "tows.csv\""""
_FOLLICLES = """\
# TO DO: the follicles are in stages. Give the hours since spawning at the end of each.
# [adults.follicles]
# stage_end_hours = [4, 10, 20, 32, 46, 62]"""
_PEAK = """\
# TO DO: if the species spawns at one time of day, as sardine and anchovy do, give the hour (UTC) and
#   its spread in hours. Otherwise spawning is taken as even over the day.
# peak_hour = 19.0
# peak_sd = 1.0"""


def draft_settings(*files: str | os.PathLike[str], folder: str | os.PathLike[str] = ".") -> str:
    """Draft a commented settings file from a look at the user's files, as `depmgam init` does.

    Guessed columns are marked "check", and what only the user can know is marked "TO DO". Of several tables
    of one kind, that with most of the needed columns is taken, and a comment names each file that is not
    used.

    Parameters
    ----------
    *files : path
        Tables, workbooks, R data files and polygon files, or folders that hold them.
    folder : path
        Where the draft is to be saved. The paths in it start from there.

    Returns
    -------
    str
        The text of a `survey.toml`.

    Raises
    ------
    InputError
        If none of the files is a table of numbers.
    """
    tables, shapes, unused = guessing.sort_files(files, Path(folder), _columns_found)
    if not tables:
        raise InputError(
            "\n".join(["None of the files is a table of tows, fish or incubated eggs.", *unused])
        )
    blocks = [
        _comment(
            'A draft for depmgam. Complete each "TO DO", look over each "check", then run  depmgam check.'
        )
        + f"\nname = {_toml(Path(folder).resolve().name or 'Survey')}",
        *(_comment(f"Not used: {reason}") for reason in unused),
        "\n".join(["[area]", *(f"{role} = {_toml(path)}  # check" for role, path in shapes.items())])
        + (
            ""
            if "limits" in shapes
            else '\n# limits = "limits.geojson"  # by default they follow the stations'
        ),
        *_egg_sections(tables),
        _section("adults", tables)
        or '# Without adults, a run gives egg production.\n# [adults]\n# file = "adults.csv"',
    ]
    return "\n\n".join(block for block in blocks if block) + "\n"


def _egg_sections(tables: dict[str, Found]) -> list[str]:
    if set(tables) == {"adults"}:
        return [_WITHOUT_EGGS]
    return [
        _section("eggs", tables) or '[eggs]\n# TO DO: name the table of tows.\n# file = "tows.csv"',
        _section("egg_counts", tables),
        _section("cufes", tables),
        "\n".join(["[ageing]", *([] if "incubation" in tables else [_AGEING_WITHOUT_EXPERIMENT]), _PEAK]),
        _section("incubation", tables),
    ]


def _columns_found(role: str, table: Table) -> int:
    headers = _headers(role, table, counted_apart=False)
    return sum(bool(parts) for name, parts in headers.items() if name not in _OPTIONAL.get(role, ()))


def _section(role: str, tables: dict[str, Found]) -> str:
    if role not in tables:
        return ""
    found, section = tables[role], _SECTIONS[role]
    table = found.table
    lines = [
        f"[{section}]",
        _comment(f"Its columns: {', '.join(table.columns[:80])}"),
        f"file = {_toml(found.path)}",
    ]
    if found.sheet is not None:
        lines.append(f"sheet = {_toml(found.sheet)}")
    if "Species" in table and table.columns.count("Species") < 2:
        species = table.text("Species").dropna().unique()
        condition = f"Species == '{species[0] if len(species) else ''}'"
        lines += [_comment(f"TO DO: choose among {quoted(species, 6)}."), f"# where = {_toml(condition)}"]
    elif role in ("eggs", "adults", "cufes"):
        lines.append(_where_line(table, (*_SURVEY_LABELS, *_CRUISE_LABELS * (role == "cufes"))))
    lines.append("# missing = [-9]  # the file's own codes for a missing value")
    time = guessing.guess_time(table) if role == "eggs" else []
    headers = _headers(role, table, counted_apart="egg_counts" in tables)
    if role in ("eggs", "cufes"):
        lines.append(_timezone_line([*time, *headers.get("time", ()), *headers.get("stop_time", ())]))
    units = {name: guessing.guess_unit(name, parts[0]) for name, parts in headers.items() if parts}
    if stated := [f"{name} = {_toml(unit)}" for name, unit in units.items() if unit]:
        lines.append(f"units = {{ {', '.join(stated)} }}  # check")
    columns = [line for name, parts in headers.items() if (line := _column_line(table, name, parts))]
    if role == "cufes" and len(counts := pump_headers(table, "count")) > 1 and "count" in headers:
        columns.append(_comment(f"TO DO: make sure that count is your species, among {quoted(counts, 6)}."))
    if any(all(name_key(header) not in names for names in PART_NAMES.values()) for header in time):
        columns.append(f"time = [{', '.join(map(_toml, time))}]  # check")
    if set(table.columns) - {*time, *(header for parts in headers.values() for header in parts)}:
        missed = [name for name in _OPTIONAL.get(role, ()) if name in _EASILY_MISSED and name not in headers]
        columns += [f'# {name} = ""  # TO DO, if a column has it: {_EASILY_MISSED[name]}' for name in missed]
    lines += ["", f"[{section}.columns]", *columns] if columns else []
    return "\n".join([*lines, *["", _FOLLICLES] * ("pof_stage" in headers)])


def _where_line(table: Table, labels: tuple[str, ...]) -> str:
    for header in table.columns:
        if name_key(header) in labels and table.columns.count(header) == 1:
            values = sorted(table.text(header).dropna().unique())
            if len(values) > 1 and table.is_numeric(header):
                condition = f"{as_name(header)} == {values[-1]}"
                choice = _comment(f"TO DO: choose among {quoted(values[::-1], 6)}")
                return f"{choice}\n# where = {_toml(condition)}"
    return '# where = "Year == 2024"  # to keep only some rows'


def _timezone_line(time: list[str]) -> str:
    said = name_key(" ".join(time))
    if "utc" in said or "gmt" in said:
        return 'timezone = "UTC"  # check'
    if "local" in said:
        return '# timezone = "Europe/Madrid"  # TO DO: the zone of the local times'
    return '# timezone = "Europe/Madrid"  # for times that are not UTC and have no offset'


def _headers(role: str, table: Table, *, counted_apart: bool) -> dict[str, list[str]]:
    """The likely header of each column, or those of its parts: none for a needed one that was not found."""
    if role == "cufes":
        return _pump_columns(table)
    standard = ices.haul_columns(table) | ices.count_columns(table)
    stages = guessing.guess_stages(table) or {"stage_1": []}
    needed = {
        "eggs": ["lon", "lat", "temp"],
        "egg_counts": ["station", "stage", "count"],
        "incubation": ["temp", "hours", "hatched"],
        "adults": [*_ADULT_COLUMNS, "pof_day", "batch_fecundity"],
    }[role]
    if role == "eggs":
        by_volume = not guessing.guess_header(table, "efarea") and guessing.guess_header(table, "volume")
        needed += ["volume", "tow_depth"] if by_volume or standard else ["efarea"]
        is_long = not stages.get("stage_1") and guessing.guess_header(table, "stage")
        needed += ["station"] if counted_apart else ["stage", "count"] if is_long else []
        stages = {} if counted_apart or is_long else stages
        if stages == {"stage_1": []} and (count := guessing.guess_header(table, "count")):
            stages = {"stage_1": [count]}  # eggs that were not staged are one stage

    def guess(name: str) -> list[str]:
        if name in ("lon", "lat") and name not in standard:
            return guessing.guess_position(table, name)
        header = standard.get(name) or guessing.guess_header(table, name)
        return [str(header)] if header else []

    guesses = {name: guess(name) for name in (*needed, *_OPTIONAL.get(role, ()))}
    headers = {name: parts for name, parts in guesses.items() if parts or name in needed}
    if role == "adults":
        days, staged = guessing.guess_follicles(table)
        if staged and not days:
            headers = {("pof_stage" if name == "pof_day" else name): parts for name, parts in headers.items()}
        headers["pof_stage" if "pof_stage" in headers else "pof_day"] = days or staged
    return headers | (stages if role in ("eggs", "incubation") else {})


def _pump_columns(table: Table) -> dict[str, list[str]]:
    names = ["lon", "lat", "stop_lon", "stop_lat", "time", "stop_time", "temp"]
    found = {name: pump_headers(table, name)[:1] for name in (*names, "eggs_per_minute", "minutes", "volume")}
    if transect := guessing.guess_header(table, "transect"):
        found["transect"] = [transect]
    headers = {name: parts for name, parts in found.items() if parts}
    if "eggs_per_minute" in headers:
        return {name: parts for name, parts in headers.items() if name != "volume"}
    counts = guessing.guess_stages(table) or {"count": pump_headers(table, "count")[:1]}
    if not any(counts.values()):
        return headers | {"eggs_per_minute": []}
    has_effort = {"minutes", "volume"} & headers.keys() or {"time", "stop_time"} <= headers.keys()
    return headers | counts | ({} if has_effort else {"minutes": []})


def _column_line(table: Table, name: str, parts: list[str]) -> str:
    if not parts and (derived := _derived_line(table, name)):
        return derived
    if not parts:
        return f'# {name} = ""  # TO DO: {_MEANINGS[name]}'
    if len(parts) > 1 and name in ("lon", "lat"):
        return f"{name} = [{', '.join(map(_toml, parts))}]  # check"
    if len(parts) > 1:
        return f"{name} = {_toml(' + '.join(f'`{part}`' for part in parts))}  # check"
    header = parts[0]
    if table.columns.count(header) > 1:
        return _comment(f"TO DO: {name} has more than one column. Rename all but one.")
    if name in ("lon", "lat") and guessing.is_unsigned_west_or_south(table, name, header):
        return f"{name} = {_toml(f'-`{header}`')}  # check"
    values = table.text(header).dropna().unique()
    if not len(values) and name in ("temp", "volume", "tow_depth", "stage"):
        return f'# {name} = ""  # TO DO: {_MEANINGS[name]} ({quoted([header])} is empty)'
    if name == "sex" and not any(name_key(value) in SEXES for value in values):
        codes = ", ".join(f'{_toml(value)} = "?"' for value in sorted(values)[:8])
        return (
            '# TO DO: give each code as "F", "M", or "" for unknown.\n'
            f"# sex = {{ column = {_toml(header)}, codes = {{ {codes} }} }}"
        )
    negative = [value.removesuffix(".0") for value in sorted(values) if re.fullmatch(r"-\d+(\.0)?", value)]
    if name == "pof_day" and negative:
        codes = ", ".join(f'{_toml(value)} = "none"' for value in negative)
        return (
            '# TO DO: check that this code means no follicles. If it means not examined, give "" for it.\n'
            f"pof_day = {{ column = {_toml(header)}, codes = {{ {codes} }} }}"
        )
    return "" if name_key(header) == name_key(name) else f"{name} = {_toml(header)}  # check"


def _derived_line(table: Table, name: str) -> str:
    """A column of ours that the table gives only through others."""
    whole, ovary, stage = (
        guessing.guess_header(table, each) for each in ("weight", "ovary_weight", "maturity")
    )
    if (
        name == "ovary_free_weight"
        and whole
        and ovary
        and guessing.guess_unit("weight", whole) == guessing.guess_unit("weight", ovary)
    ):
        return f"{name} = {_toml(f'{as_name(whole)} - {as_name(ovary)}')}  # check"
    if name in ("mature", "hydrated") and stage:
        condition = f"{as_name(stage)} {'>= 2' if name == 'mature' else '== 4'}"
        return f"# {name} = {_toml(condition)}  # TO DO: give the stages of your own scale"
    return ""


def _toml(text: str) -> str:
    """JSON's strings are TOML's, but for one control character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, 105, initial_indent="# ", subsequent_indent="#   ")
