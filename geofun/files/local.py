"""Keeping GDAL and PROJ on this computer.

Both will follow a URL, whether it is given as a path or found inside a file. Survey files pass
between institutes, so a file is opened only if it is local and of a format that holds its own data.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyproj.network

from geofun.errors import GeometryError


def local_file(path: str | os.PathLike[str]) -> Path:
    """The absolute path of an existing file."""
    if re.match(r"[A-Za-z][\w+]+:[/\\]|[/\\]vsi", str(path)):
        raise GeometryError(f"{path}: only files on this computer are read. Download it and give its path.")
    file = Path(path)
    if not file.is_file():
        reason = "this is a folder, not a file" if file.is_dir() else "there is no such file"
        raise GeometryError(f"{file}: {reason}. Check the path.")
    return file.resolve()


def first_bytes(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            return stream.read(1024)
    except OSError as error:
        raise GeometryError(f"{file.name}: the file cannot be read ({error.strerror}).") from None


@contextmanager
def plainly_named(file: Path, *, unless: bool) -> Iterator[Path]:
    """A temporary copy of a file and its companions, for a library that would misread its path."""
    if unless:
        yield file
        return
    with tempfile.TemporaryDirectory() as folder:
        try:
            for part in file.parent.iterdir():
                if part.stem == file.stem and part.is_file():
                    shutil.copyfile(part, Path(folder, f"copy{part.suffix}"))
        except OSError as error:
            raise GeometryError(f"{file.name}: the file cannot be read ({error.strerror}).") from None
        yield Path(folder, f"copy{file.suffix}")


@contextmanager
def offline() -> Iterator[None]:
    """Stop PROJ from fetching datum grids, which it does where the user's environment allows it."""
    allowed = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield
    finally:
        pyproj.network.set_network_enabled(allowed)
