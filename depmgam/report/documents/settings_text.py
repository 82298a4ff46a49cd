"""Settings as a flat list of dotted names, for reports and for comparing runs."""

import json
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd

from depmgam.results.result import Result

# What changes from year to year as a matter of course, and cannot move an estimate.
_OF_THE_YEAR = ("name", "year", "report.", "format_version", "bootstrap.seed")
_OF_THE_FILE = ("file", "sheet", "header_line", "encoding", "delimiter", "decimal", "date_format")
# A season's dates and fecundity are each year's data, though the settings give them.
_OF_THE_SEASON = ("season.start", "season.end", "season.periods", "season.realised_fecundity")
_SHAPE_FILES = ("area.limits", "area.regions", "area.coast", "area.reference_line")


def flattened(section: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """
    >>> flattened({"eggs": {"mortality": {"value": 0.3}, "exclude_stages": [1]}})
    {'eggs.mortality.value': 0.3, 'eggs.exclude_stages': [1]}
    """
    flat: dict[str, Any] = {}
    for name, value in section.items():
        flat |= (
            flattened(value, f"{prefix}{name}.") if isinstance(value, dict) else {f"{prefix}{name}": value}
        )
    return flat


def as_toml(value: object) -> str:
    """A value much as the settings file has it."""
    if isinstance(value, str) and value:
        return value
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)


def differences(results: Sequence[Result]) -> pd.DataFrame:
    """A row per setting that is not the same in every run, and a column per year."""
    runs = [_comparable(result) for result in results]
    rows = {}
    for name in dict.fromkeys(name for run in runs for name in run):
        values = [_value(run, name) for run in runs]
        # A section that a run lacks has a row of its own, and its settings are compared among the others.
        if len({value[0] for value in values if value is not None}) > 1:
            rows[name] = ["" if value is None else value[1] for value in values]
    table = pd.DataFrame(list(rows.values()), list(rows), [result.year for result in results], dtype=object)
    return table.rename_axis(index="setting", columns="year")


def years_by_value(row: pd.Series) -> dict[str, str]:
    """For each value in a row of the differences, the years that have it."""
    groups = row[row != ""].groupby(row, sort=False).groups
    return {str(value): ", ".join(map(str, years)) for value, years in groups.items()}


def _value(run: dict[str, tuple[str, str]], name: str) -> tuple[str, str] | None:
    if name in run:
        return run[name]
    if any(name.startswith(f"{section}.") for section in run):
        return None
    text = "given" if any(each.startswith(f"{name}.") for each in run) else as_toml(None)
    return text, text


def _comparable(result: Result) -> dict[str, tuple[str, str]]:
    """Each setting as it is compared, and as it is shown."""
    flat = flattened(result.settings.model_dump(mode="json"))
    hashes = {file.path.name: file.sha256 for file in result.inputs if file.path}
    found = {}
    for name, value in flat.items():
        text = as_toml(value)
        if name.startswith(_OF_THE_YEAR + _OF_THE_SEASON) or name.rpartition(".")[2] in _OF_THE_FILE:
            continue
        if name in _SHAPE_FILES and (file := PureWindowsPath(text).name) in hashes:
            found[name] = hashes[file], f"{file} ({hashes[file][:8]})"
        elif name.endswith(".where"):  # it often picks the year
            found[name] = text.replace(str(result.year), "<year>"), text
        else:
            found[name] = "".join(text.split()) if name.endswith("formula") else text, text
    version = result.versions.get("depmgam", "")
    return found | {"depmgam version": (version, version)}
