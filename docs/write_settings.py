"""Writes settings.md from the settings models: python docs/write_settings.py"""

import inspect
import json
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from depmgam.survey.settings import Settings, TableSettings
from depmgam.survey.settings.tables import CodedColumn

PAGE = Path(__file__).with_name("settings.md")
OPENING = """\
<!-- Written by docs/write_settings.py. Edit the docstrings in depmgam/survey/settings, then run it. -->

# Settings

A survey is described by one TOML file, `survey.toml`. `depmgam init` drafts it, and
[Using your own survey](survey-files.md) explains the tables that it names, with their columns and units.
This is enough for SSB:

```toml
[eggs]
file = "stations.csv"

[ageing]
incubation = "incubation.csv"
peak_hour = 19  # UTC; leave it out for a species with no spawning peak

[adults]
file = "adults.csv"
```

Text goes in quotation marks, lists in `[brackets]`, and `true` and `false` in lower case. Paths are
relative to the settings file; write them with `/`, on Windows too. A name that is not on this page is
refused. Where the default is blank, the setting may be left out.

A small section fits on one line: `mortality = { value = 0.3, se = 0.1 }` under `[eggs]` is the same as
a section `[eggs.mortality]` with those two settings.
"""
# A section, a short way to write one of its settings, and what that stands for. The tests compare them.
SHORTHANDS = (
    ("ageing", 'incubation = "incubation.csv"', 'incubation = { file = "incubation.csv" }'),
    ("eggs", "missing = -9", "missing = [-9]"),
    ("eggs", "mortality = 0.3", "mortality = { value = 0.3 }"),
    ("eggs", 'mortality = "~ temp"', 'mortality = { formula = "~ temp" }'),
    ("eggs", 'mortality = "estimate"', 'mortality = { formula = "~ 1" }'),
    ("adults", "S = 0.11", "S = { value = 0.11 }"),
    ("adults", 'W = "~ s(along, k=6)"', 'W = { formula = "~ s(along, k=6)" }'),
    ("adults", 'R = "constant"', 'R = { formula = "~ 1" }'),
    ("adults", 'F = "surface"', "F = {}"),
    ("adults", 'fecundity = "linear"', 'fecundity = { model = "linear" }'),
    ("report", 'formats = "pdf"', 'formats = ["pdf"]'),
)
_WORDS = {str: "text", date: "date", float: "number", int: "whole number", bool: "true/false"}
_BOUNDS = {"ge": "from", "gt": "above", "le": "up to"}
_TABLES = "Reading a table"


def page() -> str:
    sections = _sections(Settings, "", {})
    titles = {model: ", ".join(f"`{name}`" for name in names) for model, names in sections.items()}
    titles = {Settings: "The top level", **titles, TableSettings: _TABLES, CodedColumn: "Codes"}
    parts = [OPENING]
    for model, title in titles.items():
        nested = model is CodedColumn or "." in title.replace(".NAME", "")
        parts += [f"{'###' if nested else '##'} {title}\n", _introduction(model), _table(model, titles)]
    rows = [(f"`[{section}]`", f"`{short}`", f"`{full}`") for section, short, full in SHORTHANDS]
    parts += ["## Shorthands\n", _markdown(("Under", "You may write", "For"), rows)]
    return "\n".join(parts)


def _sections(model: type[BaseModel], prefix: str, found: dict[type, list[str]]) -> dict[type, list[str]]:
    """Each model below this one, with every heading under which a file can hold it."""
    for name, field in model.model_fields.items():
        for inner in _models(field.annotation):
            if inner not in (TableSettings, CodedColumn):
                form = {dict: "[{}.NAME]", tuple: "[[{}]]"}.get(get_origin(field.annotation), "[{}]")
                found.setdefault(inner, []).append(form.format(prefix + name))
                _sections(inner, f"{prefix}{name}.", found)
    return found


def _models(kind: Any) -> Iterator[type[BaseModel]]:
    if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind
    for inner in get_args(kind):
        yield from _models(inner)


def _reads_a_table(model: type) -> bool:
    return issubclass(model, TableSettings) and model is not TableSettings


def _introduction(model: type) -> str:
    shared = f" It also takes `file` and the other settings for [reading a table](#{_anchor(_TABLES)})."
    return _one_line(inspect.getdoc(model)) + (shared if _reads_a_table(model) else "") + "\n"


def _table(model: type[BaseModel], titles: dict[type, str]) -> str:
    rows = [
        (f"`{name}`", _kind(field.annotation, titles, field.metadata), _default(field), _meaning(name, field))
        for name, field in model.model_fields.items()
        if not (_reads_a_table(model) and name in TableSettings.model_fields)
    ]
    return _markdown(("Setting", "Takes", "Default", "Meaning"), rows)


def _kind(kind: Any, titles: dict[type, str], limits: Any = ()) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _kind(arguments[0], titles, arguments[1:])
    if origin in (Union, UnionType):
        return _either([_kind(each, titles, limits) for each in arguments if each is not NoneType])
    if origin is Literal:
        return _either([f"`{json.dumps(value)}`" for value in arguments])
    if origin in (tuple, list):
        return f"list ({_kind(arguments[0], titles)})"
    if origin is dict:
        inner = _kind(arguments[1], titles)
        return f"{inner} for each name" if arguments[1] in titles else f"name = value ({inner})"
    if kind in titles:
        word = {TableSettings: "table", CodedColumn: "codes"}.get(kind, "section")
        return f"[{word}](#{_anchor(titles[kind])})"
    return _WORDS[kind] + _range(limits)


def _range(limits: Any) -> str:
    bound = {name: getattr(each, name) for each in limits for name in _BOUNDS if hasattr(each, name)}
    if "ge" in bound and "le" in bound:
        return f" from {bound['ge']:,} to {bound['le']:,}"
    return "".join(f" {_BOUNDS[name]} {value:,}" for name, value in bound.items())


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "" if isinstance(value, BaseModel) or value in (None, (), {}) else f"`{json.dumps(value)}`"


def _meaning(name: str, field: FieldInfo) -> str:
    if not field.description:
        raise ValueError(f"The setting {name} needs a docstring.")
    return _one_line(field.description)


def _either(choices: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def _anchor(title: str) -> str:
    return re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")


def _markdown(header: tuple[str, ...], rows: list[Any]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in (header, *rows)]
    lines.insert(1, " | ".join("---" for _ in header))
    return "".join(f"| {line} |\n" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
