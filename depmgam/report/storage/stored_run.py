"""A `Result` as plain files, and back. Every released version of the format must load for ever."""

import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from depmgam.errors import Finding, InputError, finding_of
from depmgam.report.storage.csv_tables import restore_table, store_table
from depmgam.report.storage.folders import folder_path
from depmgam.report.storage.records import Format, digest, file_stems, write_text
from depmgam.report.storage.replacing import recover
from depmgam.report.storage.stored_geometry import load_geometry, save_geometry
from depmgam.results.result import Result, SeasonResult
from depmgam.results.series import SeasonSeries, SeriesResult, stacked
from depmgam.results.totals import CellDraws
from depmgam.smoothing import load_fit
from depmgam.survey import InputFile, Problem, Settings
from depmgam.survey.settings import PARAMETERS
from depmgam.tables.problems import as_finding

RUN = Format(
    "run",
    version=2,
    names=(
        *("estimates.csv", "grid.csv", "replicates.csv", "tables", "saved"),
        *("rectangles.csv", "grid.gpkg", "grid.nc", "taf", "assessment", "seasons", "years"),
        *("figures", "report.html", "report.docx"),
    ),
)
SEASON_FORMAT = 1
"""The version of what a season adds to a run folder: its own tables, and the folders of several."""
SERIES_FORMAT = 1
"""The version of the folder of a joint series: its tables, and a run folder for each year."""
_MAIN_TABLES = ("estimates", "grid", "replicates")
# What runs did before these settings existed, where that is not the default of today.
_BEFORE_THEY_EXISTED = {"observation": {"fit": False}}
_GEOMETRY, _DRAWS = "saved/geometry.zip", "saved/draws.npz"


def save_table(table: pd.DataFrame, folder: Path, file: str) -> dict[str, Any]:
    """Write one table, and return what run.json must hold to restore it."""
    text, layout = store_table(table)
    write_text(folder / file, text)
    return {"file": file, **layout}


def save_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> dict[str, Any]:
    stems = file_stems(list(tables))
    return {name: save_table(table, folder, f"tables/{stems[name]}.csv") for name, table in tables.items()}


def stored_findings(findings: tuple[Finding, ...]) -> dict[str, Any]:
    """What run.json holds of some findings."""
    return {"findings": [asdict(each) for each in findings], "warnings": [each.message for each in findings]}


def _findings(record: dict[str, Any], problems: Iterable[Problem] = ()) -> tuple[Finding, ...]:
    """Format 1 has only their sentences."""
    if "findings" in record:
        return tuple(Finding(**{**each, "years": tuple(each["years"])}) for each in record["findings"])
    of_files = {each.message: each for each in map(as_finding, problems)}
    return tuple(of_files.get(text) or finding_of("uncoded", text) for text in record["warnings"])


def save_result(result: Result, folder: Path) -> dict[str, Any]:
    """Write the files that `load_run` reads, and return what run.json must hold."""
    save_geometry(result.geometry, folder / _GEOMETRY)
    fits = {name: f"saved/model_{stem}.npz" for name, stem in file_stems(list(result.fits)).items()}
    for name, file in fits.items():
        try:
            result.fits[name].save(folder / file)
        except InputError as error:  # its message would name a file that the user never sees
            raise error.__context__ if isinstance(error.__context__, OSError) else error from None
    if (draws := result.draws) is not None:
        np.savez(
            folder / _DRAWS,
            tow_errors=draws.tow_errors,
            tow_units=draws.tow_units,
            **dict[str, Any](draws.amounts),
        )
    return {
        "name": result.name,
        "year": result.year,
        "seed": result.settings.bootstrap.seed,
        "versions": dict(result.versions),
        **stored_findings(result.findings),
        "problems": [problem.to_dict() for problem in result.problems],
        "inputs": [
            {"role": file.role, "path": file.path and file.path.as_posix(), "sha256": file.sha256}
            for file in result.inputs
        ],
        "settings": result.settings.model_dump(mode="json"),
        "folder": result.settings.folder and result.settings.folder.as_posix(),
        "settings_file": result.settings.file_name,
        "polygons": dict(result.settings.origin.polygons),
        "methods": dict(result.methods),
        "contents": {
            **{name: save_table(getattr(result, name), folder, f"{name}.csv") for name in _MAIN_TABLES},
            "tables": save_tables(result.tables, folder),
            "geometry": _GEOMETRY,
            "fits": fits,
            "draws": result.draws and _DRAWS,
        },
    }


def load_run(path: str | Path) -> Result:
    """Load the whole result in a run folder. The survey's files are not needed.

    Parameters
    ----------
    path : str or Path
        The folder that `depmgam run` or `RunFolder.write` wrote, or its run.json.

    Returns
    -------
    Result
        As the run returned it, with its geometry and models. A season is a `SeasonResult`, and several
        that were run together are a `SeasonSeries`. The years of `run_series` are a `SeriesResult`.

    Raises
    ------
    InputError
        If a file is missing or has changed since the run, because a spreadsheet rounds the numbers that
        it saves; or if a newer depmgam wrote the folder.
    """
    folder = folder_path(path)
    if folder.name == RUN.record and folder.is_file():
        folder = folder.parent
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Give the folder that depmgam run wrote.")
    recover(folder)
    if (record := RUN.read(folder)) is None:
        raise InputError(
            f"{folder} holds no finished run: its run.json is missing, damaged or not ours. "
            "Give the folder that depmgam run wrote, or run the survey again into a new folder."
        )
    try:
        return _result(folder, record)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{folder / RUN.record} is damaged, or from a newer depmgam ({type(error).__name__}: {error}). "
            "Upgrade depmgam, restore the file from a copy, or run the survey again."
        ) from None


def _settings(record: dict[str, Any]) -> Settings:
    """With their own folder, so that running them again reads the same files."""
    stored = _BEFORE_THEY_EXISTED | record["settings"]
    if record["format_version"] == 1 and "season_format" in record:  # when no season had an observation model
        stored |= _BEFORE_THEY_EXISTED
    for each in map((stored.get("adults") or {}).get, PARAMETERS):
        if each and each.get("formula"):
            each.setdefault("gamma", 1.0)  # a user's own formula once had no extra smoothing
    settings = Settings.model_validate(stored)
    files = [Path(each["path"]) for each in record["inputs"] if each["role"] == "settings" and each["path"]]
    if files:
        settings = settings.in_folder(files[0].parent, files[0].name)
    elif record.get("folder"):
        settings = settings.in_folder(Path(record["folder"]), record["settings_file"])
    frames = [each["role"] for each in record["inputs"] if not each["path"]]
    return settings.with_origin(frames=frames, polygons=record.get("polygons", {}))


def _result(folder: Path, record: dict[str, Any]) -> Any:
    def checked(name: str) -> Path:
        written, path = record["files"][name], folder / name
        if not path.is_file() or digest(path) != written:
            fault = "has changed since the run wrote it" if path.is_file() else "is missing"
            raise InputError(f"{path} {fault}. Restore it from a copy, or run the survey again.")
        return path

    def table(layout: dict[str, Any]) -> pd.DataFrame:
        return restore_table(checked(layout["file"]).read_bytes().decode("utf-8"), layout)

    contents = record["contents"]
    for kind, newest in (("season", SEASON_FORMAT), ("series", SERIES_FORMAT)):
        if record.get(f"{kind}_format", 0) > newest:
            raise InputError(f"{folder} holds a {kind} that a newer depmgam wrote. Upgrade depmgam.")
    tables = {name: table(layout) for name, layout in contents.get("tables", {}).items()}
    parts = record.get("seasons") or record.get("years", [])
    runs: Any = tuple(load_run(checked(f"{name}/{RUN.record}")) for name in parts)
    if "seasons" in record:
        # Format 1 repeats each season's warnings after those of the sums.
        theirs = tuple(text for run in runs for text in run.warnings)
        own = tuple(each for each in _findings(record) if not each.message.endswith(theirs))
        name = record.get("name", "Annual egg production")
        return SeasonSeries(name, runs, table(contents["estimates"]), tables, {}, own)
    if "years" in record:
        estimates = stacked([(run.year, run.estimates) for run in runs])
        return SeriesResult(record["name"], runs, estimates, tables, record["methods"], _findings(record))
    problems = tuple(Problem(**{**each, "lines": tuple(each["lines"])}) for each in record["problems"])
    return (SeasonResult if "season_format" in record else Result)(
        name=record["name"],
        year=record["year"],
        settings=_settings(record),
        geometry=load_geometry(checked(contents["geometry"])),
        estimates=table(contents["estimates"]),
        grid=table(contents["grid"]),
        replicates=table(contents["replicates"]),
        tables=tables,
        fits={name: load_fit(checked(file)) for name, file in contents["fits"].items()},
        methods=record["methods"],
        findings=_findings(record, problems),
        problems=problems,
        inputs=tuple(
            InputFile(each["role"], each["path"] and Path(each["path"]), each["sha256"])
            for each in record["inputs"]
        ),
        versions=record["versions"],
        draws=_draws(checked(contents["draws"])) if contents.get("draws") else None,
    )


def _draws(path: Path) -> CellDraws:
    with np.load(path, allow_pickle=False) as stored:
        arrays = dict(stored)
    errors, units = arrays.pop("tow_errors"), arrays.pop("tow_units")
    return CellDraws(arrays, errors, units)
