"""Renaming and deleting files that another program may hold for a moment.

On Windows, virus scanners and indexers open each new file, and while they do it can be neither renamed nor
deleted. A shared drive can pass that refusal on to any system, so every system waits and tries again.
"""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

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
    patiently(lambda: source.replace(target))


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
    if path.is_dir() and path.resolve() == path.parent.resolve() / path.name:  # not a link or a junction
        for each in list(path.iterdir()):
            remove(each)
        patiently(path.rmdir)
    elif os.path.lexists(path):
        patiently(lambda: path.unlink(missing_ok=True))


def discard(path: Path) -> None:
    """Delete a work file or folder as far as can be done, and never fail.

    Parameters
    ----------
    path : Path
        What to delete.
    """
    with suppress(OSError):
        remove(path)


def patiently(action: Callable[[], T]) -> T:
    """Do something to a file, and try again after each of `WAITS` while it is refused.

    Parameters
    ----------
    action : callable
        Takes no argument, and is safe to repeat.

    Returns
    -------
    object
        What the action returns.
    """
    for wait in WAITS:
        with suppress(PermissionError):
            return action()
        time.sleep(wait)
    return action()
