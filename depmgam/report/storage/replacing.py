"""Replacing a folder's files as one step, which is undone if it fails or is killed part of the way.

The files are moved one by one, because the folder itself may be a working directory, a mount or shared,
and holds the user's own files. Every old one leaves before any new one arrives, so the two never mix.
A journal lists the moves before the first, and deleting it is the moment at which they count.
"""

import errno
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from depmgam.errors import InputError
from depmgam.files import discard, patiently, remove, rename
from depmgam.report.storage.records import is_plain_name, write_json

WORK = ".depmgam"
NEW, OLD = f"{WORK}/new", f"{WORK}/old"
_JOURNAL, _LOCK = f"{WORK}/moves.json", f"{WORK}/lock"


def move_all(folder: Path, moves: list[tuple[str, str]]) -> None:
    """Make every move, from one path within the folder to another, or none. The caller holds the lock."""
    journal = folder / _JOURNAL
    write_json(journal.with_suffix(".part"), {"format_version": 1, "moves": moves})
    flush(journal.with_suffix(".part"))
    _move(journal.with_suffix(".part"), journal)
    try:
        for source, target in moves:
            _move(folder / source, folder / target)
        remove(journal)
    except BaseException:
        undo(folder)
        raise


def undo(folder: Path) -> None:
    """Take back the moves of an unfinished replacement. This too can be killed, and then repeated."""
    journal = folder / _JOURNAL
    if not journal.exists():
        return
    for source, target in reversed(_moves_in(journal)):
        if not os.path.lexists(folder / source) and os.path.lexists(folder / target):
            _move(folder / target, folder / source)
    remove(journal)


def recover(folder: Path) -> None:
    """Put the earlier files back, if a process was killed while it replaced them."""
    if (folder / _JOURNAL).exists():
        with locked(folder):
            undo(folder)


def _moves_in(journal: Path) -> list[list[str]]:
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        content = json.loads(journal.read_text(encoding="utf-8"))
        names = [
            name.removeprefix(f"{WORK}/") for source, target in content["moves"] for name in (source, target)
        ]
        if content["format_version"] == 1 and all(map(is_plain_name, names)):
            return content["moves"]
    raise InputError(
        f"{journal} is damaged, or from a newer depmgam. Move any missing results back from "
        f"{journal.parent / 'old'}, and delete {journal.parent}."
    )


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    rename(source, target)


def flush(path: Path) -> None:
    """Wait for a file to reach the disk. A network drive may not report that it is full until then."""
    with patiently(lambda: path.open("r+b")) as file:
        os.fsync(file.fileno())


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out. The system releases the lock of a process that is killed."""
    (folder / WORK).mkdir(parents=True, exist_ok=True)
    with (folder / _LOCK).open("ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):  # any other means a drive that has no locks
                raise _busy(folder) from None
        if not (folder / _LOCK).exists():  # its last holder has just removed it, and a third may make another
            raise _busy(folder)
        yield


def _busy(folder: Path) -> InputError:
    return InputError(f"Another process is writing {folder}. Wait for it to finish, or give another folder.")


def refuse_if_locked(folder: Path) -> None:
    if (folder / _LOCK).exists():
        with locked(folder):
            pass


def clear(folder: Path) -> None:
    """Delete what is left of a replacement, unless it is still needed to undo one."""
    if not (folder / _JOURNAL).exists():
        for name in (NEW, OLD):
            discard(folder / name)


def leave(folder: Path) -> None:
    """Remove the work folder if it holds only the lock."""
    with suppress(OSError):
        if [path.name for path in (folder / WORK).iterdir()] == ["lock"]:
            remove(folder / _LOCK)
            (folder / WORK).rmdir()
