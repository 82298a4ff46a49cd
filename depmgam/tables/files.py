"""Opening a user's file, and the record of what was opened."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from depmgam.errors import did_you_mean
from depmgam.tables.problems import refusal


@dataclass(frozen=True)
class InputFile:
    """One input of a survey, so that a result can be traced to it.

    Attributes
    ----------
    role : str
        What it holds, such as "eggs", "adults" or "limits".
    path : Path or None
        The file. A DataFrame has none.
    sha256 : str
        The hash of the file's bytes, or of a DataFrame's cells.
    """

    role: str
    path: Path | None
    sha256: str


def resolve(folder: Path, written: str) -> Path:
    """A path from a settings file, which may have been written on Windows and be read elsewhere."""
    return folder / written.replace("\\", "/")


def require_file(path: Path) -> None:
    """Refuse a path that is not a file, and offer the nearest name in its folder."""
    if re.search(r"[\x00-\x1f]", str(path)):  # TOML reads the \t of "data\tows.csv" as a tab
        remedy = "Write a path with / between its folders, or put it in 'single quotes'."
        raise refusal(repr(path.name), "The path holds a control character.", remedy)
    try:
        if path.is_file():
            return
        is_folder = path.is_dir()
        beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    except (OSError, ValueError) as error:
        raise refusal(str(path), f"The path cannot be used ({error}).", "Correct it.") from None
    if is_folder:
        raise refusal(str(path), "This is a folder.", "Give the path of a file in it.")
    hint = did_you_mean(path.name, beside).strip()
    raise refusal(str(path), "There is no such file.", hint or "Check the name and the folder.")


def read_bytes(path: Path, limit: int) -> bytes:
    """The whole of a file of at most `limit` bytes."""
    require_file(path)
    try:
        size = path.stat().st_size
        if size > limit:
            message = f"The file has {size / 1e6:,.1f} MB, past the limit of {limit / 1e6:,.0f} MB."
            raise refusal(path.name, message, "Save only this survey's rows and columns.")
        return path.read_bytes()
    except OSError as error:
        remedy = "Close it in other programs, and check that you may read it."
        raise refusal(str(path), f"The file cannot be opened ({error.strerror}).", remedy) from None


def record(role: str, path: Path) -> InputFile:
    """Hash a file that another library reads, such as a polygon or a raster."""
    require_file(path)
    try:
        with path.open("rb") as stream:
            return InputFile(role, path, hashlib.file_digest(stream, "sha256").hexdigest())
    except OSError as error:
        raise refusal(str(path), f"The file cannot be opened ({error.strerror}).") from None
