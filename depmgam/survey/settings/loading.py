"""From a settings file to `Settings`, with each mistake named by its line and its nearest right name."""

import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias, get_args, get_origin

from pydantic import BaseModel, ValidationError

from depmgam.errors import did_you_mean
from depmgam.survey.settings.adults import AdultSettings
from depmgam.survey.settings.eggs import EggSettings
from depmgam.survey.settings.renamed import RENAMED, earlier_keys, under_new_names
from depmgam.survey.settings.root import Settings
from depmgam.survey.settings.tables import TableSettings
from depmgam.survey.settings.writing import OWN_NAMES
from depmgam.tables import ceilings
from depmgam.tables.files import read_bytes
from depmgam.tables.formats.decoding import decode
from depmgam.tables.problems import Log, Problem, ProblemError, quoted, refusal

SettingsSource: TypeAlias = str | os.PathLike[str] | Settings | Mapping[str, Any]
_VERSION = Settings.model_fields["format_version"].default
# To give one of these is to choose anew: the `se` or `cv` of the old choice must not stay.
_CHOICES = {"value", "formula", "pool", "slope", "model", "raster", "column", "by_region"}
_SYNTAX_ADVICE = (
    (r"^```", "Delete the lines of ```, which only framed the text where it was copied from."),
    (r"[“”‘’«»]", "Use straight quotation marks, not a word processor's curly ones."),
    (r'"[^"]*\\', "Write a path with / between its folders, or put it in 'single quotes'."),
    (r"=\s*-?\d+,\d", "Write decimals with a point."),
    (r"=\s*(TRUE|FALSE|True|False)\b", "Write true and false in lower case."),
    (r"^[^=]*<-", "Write = in place of <-."),
    (r"=\s*c\(", "Write a list in square brackets, as in  [1, 2]."),
    (r"=\s*\d+:\d", "Write an hour as a number: 19.5 is 19:30."),
    (r"^\s*\[[\w.]+\]", "A section may be opened only once. Move its settings under the first heading."),
    (r"""=\s*".*=\s*"\w+".*\)""", "Inside a formula, use 'single quotes', as in  bs='ts'."),
    (r"=\s*([^\W\d]|~)", 'Put text in "quotation marks".'),
)


def load_settings(path: str | os.PathLike[str]) -> Settings:
    """Read and check a settings file, without opening the tables that it names.

    Parameters
    ----------
    path : path
        The TOML file. Paths in it stay relative to its folder.

    Returns
    -------
    Settings
        For `read_survey` or `run`.

    Raises
    ------
    InputError
        With the line of each mistake, and the nearest right name.
    """
    path = Path(path)
    content, text = parse_toml(read_bytes(path, ceilings.SETTINGS_BYTES), path.name, Log())
    return (
        validate_settings(content, path.name, text).in_folder(path.parent, path.name).with_origin(text=text)
    )


def with_sections_for(content: Mapping[str, Any], frames: Collection[str]) -> dict[str, Any]:
    """In a dict of settings, the tables that are given as DataFrames need no section of their own."""
    completed: dict[str, Any] = {name: {} for name in ("eggs", "adults") if name in frames} | dict(content)
    if "cufes" in frames:
        completed = {"cufes": {}} | renamed(completed)
    ageing = completed.get("ageing", {})
    if "incubation" in frames and isinstance(ageing, Mapping):
        completed["ageing"] = {"incubation": {}, **ageing}
    return completed


def merged(old: Any, changes: Mapping[str, Any], keys: tuple[str, ...] = ()) -> dict[str, Any]:
    """Some content of a settings file, with changes as `Survey.with_settings` takes them."""
    changes = changes if keys else renamed(changes)
    own_names = bool(keys) and keys[-1] in OWN_NAMES
    chosen = {key for key, value in changes.items() if value is not None} & _CHOICES
    content = dict(old) if isinstance(old, dict) and (own_names or len(keys) < 2 or not chosen) else {}
    for key, value in ((str(key), value) for key, value in changes.items()):
        if value is None and (own_names or key in _settings_under(keys)):
            content.pop(key, None)
        elif isinstance(value, Mapping) and keys != ("area",):  # there it holds polygons
            content[key] = merged(content.get(key), value, (*keys, key))
        else:
            content[key] = os.fspath(value) if isinstance(value, os.PathLike) else value
    return content


def renamed(content: Mapping[str, Any]) -> dict[str, Any]:
    """Each section under today's name. Where two names of one disagree, the validation says so."""
    with suppress(ValueError):
        return under_new_names(content)
    return dict(content)


def parse_toml(data: bytes, file: str, log: Log) -> tuple[dict[str, Any], str]:
    """The content of a settings file, and its text."""
    if file.lower().endswith((".csv", ".xlsx", ".xls", ".xlsm", ".ods", ".rda", ".rdata", ".rds")):
        raise refusal(file, "This is a table, not a settings file.", "Draft one for it with  depmgam init.")
    text, _, doubts = decode(data, file)
    for doubt in doubts:
        log.add(
            Problem("warning", file, doubt.lines, None, doubt.message, "Save it as UTF-8.", "reading-guessed")
        )
    text = re.sub(r"\r\r\n|\r\n?", "\n", text).replace("\u00a0", " ")  # as pasted from a web page
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r" \(at line (\d+).*", str(error))
        lines = [int(place[1])] if place else []
        line = text.split("\n")[lines[0] - 1] if lines else ""
        advice = (remedy for pattern, remedy in _SYNTAX_ADVICE if re.search(pattern, line))
        remedy = next(advice, "A settings file has [sections] and lines of  name = value, each given once.")
        reason = str(error)[: place.start()] if place else str(error)
        raise refusal(file, f"This is not valid TOML: {reason}.", remedy, lines=lines) from None
    return content, text


def validate_settings(content: Mapping[str, Any], file: str = "settings", text: str = "") -> Settings:
    """Settings from the content of a file or a dict. `text` gives the lines of the mistakes."""
    version = content.get("format_version", _VERSION)
    if isinstance(version, int) and version > _VERSION:
        message = f"The file has format version {version}, and this depmgam reads up to {_VERSION}."
        raise refusal(file, message, "Upgrade depmgam.")
    content = renamed(content)
    try:
        return Settings.model_validate(content)
    except ValidationError as failure:
        problems: dict[tuple[str, ...], Problem] = {}
        # Each member of a union complains. One that got further in says more, and so does a rule of ours.
        errors = sorted(failure.errors(), key=lambda error: error["type"].endswith("_type"))
        for error in errors:
            keys = _keys(error["loc"], content, missing=error["type"] == "missing")
            message, remedy = _explain(keys, dict(error))
            lines = _line_of(keys, text) or _line_of(earlier_keys(keys), text)
            problems.setdefault(keys, Problem("error", file, lines, None, message, remedy))
        vague = {tuple(_keys(e["loc"], content)) for e in errors if e["type"] != "value_error"}
        outer = {keys[:size] for keys in problems for size in range(len(keys))} & vague
        kept = [problem for keys, problem in problems.items() if keys not in outer]
        raise ProblemError(*sorted(kept, key=lambda problem: problem.lines)) from None


def usable_part(content: Mapping[str, Any]) -> tuple[Settings, set[str]] | None:
    """What is left of settings without their mistakes, and the sections whose tables cannot be read.

    A mistake in a model, or a model not yet given, need not hide the faults of the data. But a table that
    is read without its `where` or `columns` would show faults that it does not have.
    """
    content = renamed(content)
    content = {key: dict(value) if isinstance(value, Mapping) else value for key, value in content.items()}
    unreadable: set[str] = set()
    while True:
        try:
            return Settings.model_validate(content, context={"unfinished": True}), unreadable
        except ValidationError as failure:
            keys = max((_keys(error["loc"], content) for error in failure.errors()), key=len)[:2]
        if not keys or keys == ("format_version",):
            return None
        models = {"eggs": EggSettings.model_fields, "adults": AdultSettings.model_fields}.get(keys[0], {})
        if keys[1:] == () or keys[1] not in models.keys() - TableSettings.model_fields.keys():
            unreadable.add(keys[0])
        del (content[keys[0]] if keys[1:] else content)[keys[-1]]


def _keys(location: tuple[int | str, ...], content: Any, *, missing: bool = False) -> tuple[str, ...]:
    """The keys of pydantic's location, without the names that it gives to the members of a union."""
    keys = []
    for key in location:
        if isinstance(content, Mapping) and key in content:
            keys.append(str(key))
            content = content[key]
    return (*keys, str(location[-1])) if missing else tuple(keys)


def _explain(keys: tuple[str, ...], error: dict[str, Any]) -> tuple[str, str]:
    name = ".".join(keys)
    if error["type"] == "extra_forbidden":
        return f'There is no setting "{name}".', _nearest_setting(keys)
    if error["type"] == "missing":
        return f'The setting "{name}" is missing.', "Add it."
    if error["type"] == "value_error":
        rule = error["msg"].removeprefix("Value error, ").rstrip(".")
        place = f'"{name}"' if name else "the settings"
        return f"In {place}: {rule}{'' if rule.endswith('?') else '.'}", ""
    if error["type"] == "model_type":
        return f'"{name}" cannot be {quoted([error["input"]])}.', f"Give its settings under [{name}]."
    if error["type"] == "float_parsing":
        example = ": 19.5 is 19:30" if ":" in str(error["input"]) else ""
        return (
            f'"{name}" cannot be {quoted([error["input"]])}.',
            f"Give a number, with a decimal point{example}.",
        )
    rule = error["msg"].replace("Input should", "It should").replace("a valid tuple", "a list in [brackets]")
    choices = re.findall(r"'([^']+)'", rule) if error["type"] == "literal_error" else []
    return (
        f'"{name}" cannot be {quoted([error["input"]])}.',
        f"{rule}.{did_you_mean(str(error['input']), choices)}",
    )


def _all_settings(model: type[BaseModel], prefix: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        yield (*prefix, name)
        inner = (*prefix, name, "*") if get_origin(field.annotation) is dict else (*prefix, name)
        kinds = [field.annotation]
        for kind in kinds:
            kinds.extend(get_args(kind))
            if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from _all_settings(kind, inner)


def _settings_under(keys: tuple[str, ...]) -> list[str]:
    return [
        path[-1]
        for path in _all_settings(Settings)
        if len(path) == len(keys) + 1 and all(a in (b, "*") for a, b in zip(path, keys, strict=False))
    ]


def _nearest_setting(keys: tuple[str, ...]) -> str:
    known, beside = _all_settings(Settings), _settings_under(keys[:-1])
    homes = [path[:-1] for path in known if path[-1] == keys[-1] and "*" not in path]
    homes = [home for home in homes if home not in RENAMED and (*home, keys[-1]) not in RENAMED]
    if homes:
        sections = [f"under [{'.'.join(home)}]" if home else "above the first section" for home in homes]
        return f"It belongs {' or '.join(sections[:3])}."
    return did_you_mean(keys[-1], beside).strip() or f"The settings here are {', '.join(beside)}."


def _line_of(keys: tuple[str, ...], text: str) -> tuple[int, ...]:
    """The line that sets the most of a dotted name."""
    section: tuple[str, ...] = ()
    best, depth = 0, 0
    for number, line in enumerate(text.split("\n"), 1):
        found = re.match(r"""\s*(\[)?\s*([\w.\-"' ]+)[\]=]""", line)
        if not found:
            continue
        parts = tuple(part.strip("\"' ") for part in found[2].split("."))
        section = parts if found[1] else section
        path = parts if found[1] else (*section, *parts)
        if keys[: len(path)] == path and len(path) > depth:
            best, depth = number, len(path)
    return (best,) if best else ()
