"""Renaming and deleting files that another program may hold for a moment.

On Windows, virus scanners and indexers open each new file, and while they do it can be neither renamed nor
deleted. A shared drive can pass that refusal on to any system, so every system waits and tries again.
"""

import os
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

WAITS: tuple[float, ...] = (0.02, 0.1, 0.3, 1.0)
"""Seconds between one attempt and the next."""


def rename(source: Path, target: Path) -> None:
    """Give a file or folder a new name, in place of any file of that name.

    Parameters
    ----------
    source, target : Path
        The old and the new name, on the same drive.

    Raises
    ------
    PermissionError
        If either is still held after the last wait.
    """
    _retry(lambda: source.replace(target))


def remove(path: Path) -> None:
    """Delete a file, or a folder with all that it holds. One that is not there is no fault.

    Parameters
    ----------
    path : Path
        What to delete. Of a link, only the link goes.

    Raises
    ------
    PermissionError
        If a file is still held after the last wait.
    """
    if path.is_dir() and not path.is_symlink():
        _retry(lambda: shutil.rmtree(path))
    elif os.path.lexists(path):
        _retry(lambda: path.unlink(missing_ok=True))


def discard(path: Path) -> None:
    """Delete a work file or folder as far as can be done, and never fail.

    Parameters
    ----------
    path : Path
        What to delete.
    """
    try:
        remove(path)
    except OSError:
        shutil.rmtree(path, ignore_errors=True)


def _retry(action: Callable[[], None]) -> None:
    for wait in WAITS:
        with suppress(PermissionError):
            return action()
        time.sleep(wait)
    return action()
