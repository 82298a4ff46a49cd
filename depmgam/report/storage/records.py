"""The JSON record that marks a folder as ours, and lists each file in it with its SHA-256."""

import hashlib
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from depmgam.errors import InputError
from depmgam.files import patiently

_TEXT_FILES = (".csv", ".html", ".json", ".svg")
_PLAIN_NAME = re.compile(r"\w[\w.-]*(/\w[\w.-]*)*")


@dataclass(frozen=True)
class Format:
    """A kind of output folder. `names` are the files and subfolders that it may write, besides its record."""

    kind: str
    version: int
    names: tuple[str, ...]

    @property
    def record(self) -> str:
        return f"{self.kind}.json"

    @property
    def heading(self) -> dict[str, Any]:
        return {"format": f"depmgam {self.kind}", "format_version": self.version}

    def claims(self, name: str) -> bool:
        """Whether a path within the folder is one that could be written, on any file system."""
        return name.split("/")[0].casefold() in (self.record, *self.names)

    def read(self, folder: Path) -> dict[str, Any] | None:
        """The folder's record, or None if it has none of this kind."""
        path = folder / self.record
        try:
            record = json.loads(path.read_text(encoding="utf-8-sig")) if path.is_file() else None
        except (ValueError, RecursionError):
            return None
        if not isinstance(record, dict) or record.get("format") != self.heading["format"]:
            return None
        version, files = record.get("format_version"), record.get("files")
        if isinstance(version, int) and version > self.version:
            raise InputError(
                f"{folder} was written by a newer depmgam, in format {version}, and this one knows formats "
                f"up to {self.version}. Upgrade depmgam."
            )
        # Folders pass between institutes, so a record may name nothing outside its own.
        if not (isinstance(version, int) and isinstance(files, dict) and all(map(is_plain_name, files))):
            raise InputError(f"{path} is damaged. Restore it from a copy, or write a new folder.")
        return record


def is_plain_name(name: object) -> bool:
    """Whether this is a path that stays within its folder.

    >>> is_plain_name("figures/ssb.png"), is_plain_name("figures/../../notes.txt"), is_plain_name("C:/notes")
    (True, False, False)
    """
    return isinstance(name, str) and bool(_PLAIN_NAME.fullmatch(name))


def file_stems(names: list[str], longest: int = 60) -> dict[str, str]:
    """For each name, a stem that any file system takes and tells from the others.

    >>> file_stems(["tows", "a/b", "S", "s"])
    {'tows': 'tows', 'a/b': 'a_b', 'S': 'S', 's': 's_'}
    """
    taken, stems = {"", "con", "prn", "aux", "nul"}, {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9_]", "_", name)[:longest]
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        stems[name] = stem
    return stems


def digest(path: Path) -> str:
    """A file's SHA-256. Text is taken with Unix line ends, because git changes them on Windows."""
    content = patiently(path.read_bytes)
    return hashlib.sha256(
        content.replace(b"\r\n", b"\n") if path.suffix in _TEXT_FILES else content
    ).hexdigest()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, the same on every system."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode("utf-8", "backslashreplace"))


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")
