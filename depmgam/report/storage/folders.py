"""An output folder that is written whole or not at all, and never at the cost of a user's file."""

import errno
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from depmgam.errors import InputError, warn
from depmgam.files import discard, remove
from depmgam.report.storage import replacing
from depmgam.report.storage.records import Format, digest, write_json
from depmgam.report.storage.replacing import NEW, OLD, WORK

KEPT = "kept"
# The characters that the longest path within a folder adds to the folder's own, while it is written.
LONGEST_WITHIN, _WINDOWS_PATH = 90, 260
_CLUTTER = {".ds_store", ".gitignore", ".gitkeep", "desktop.ini", "thumbs.db"}
# SQLite would apply what a GIS left in these to the next GeoPackage of that name.
_COMPANIONS = ("-wal", "-shm", "-journal")


def folder_path(path: str | Path) -> Path:
    """The folder that a user means. ~ is the home folder, but ~old is a plain name if it is no user's."""
    given = Path(path)
    with suppress(RuntimeError):  # Windows gives a home to any name, without asking if there is such a user
        if given.parts[:1] == ("~",) or Path(*given.parts[:1]).expanduser().is_dir():
            return given.expanduser()
    return given


def check_folder(folder: Path, layout: Format, inputs: Iterable[Path]) -> None:
    """Refuse a folder that cannot be written, or only by harming what is in it."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, and the results need a folder. Give another path.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"There is no permission to write in {nearest}. Give another folder.")
    if nearest != folder:
        return
    replacing.recover(folder)
    present = sorted(path.name for path in folder.iterdir() if path.name.casefold() not in _CLUTTER)
    if layout.read(folder) is None and present and not _first_write_unfinished(folder, present):
        raise InputError(
            f"{folder} is not the folder of a depmgam {layout.kind}, and is not empty: it holds "
            f'"{present[0]}". Give a new or empty folder.'
        )
    for path in inputs:
        for place in (path.absolute(), path.resolve()):
            within = next(
                (parent for parent in place.parents if parent.exists() and parent.samefile(folder)), None
            )
            name = "" if within is None else place.relative_to(within).as_posix()
            if layout.claims(name) or name.startswith(f"{WORK}/"):
                raise InputError(
                    f"{path} is an input, and lies where the results in {folder} are written. "
                    "Move the input, or give another folder."
                )


def _first_write_unfinished(folder: Path, present: list[str]) -> bool:
    return WORK in present and not any((folder / name).exists() for name in ("run.json", "series.json"))


@contextmanager
def claimed(folder: Path, layout: Format) -> Iterator[None]:
    """Keep other writers out. If nothing is written meanwhile, nothing is left behind."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        with ExitStack() as afterwards, ExitStack() as held:
            try:
                held.enter_context(replacing.locked(folder))
                afterwards.callback(replacing.leave, folder)
                _check_room(folder)
            except OSError as error:
                raise explained(error, folder) from error
            yield
    finally:
        for path in [*(folder / name for name in layout.names), *made]:
            with suppress(OSError):
                path.rmdir()  # only if it is empty


def _check_room(folder: Path) -> None:
    """Windows limits a path to 260 characters, unless it has been told not to."""
    if len(str(folder)) + LONGEST_WITHIN < _WINDOWS_PATH:
        return
    probe = folder / WORK / ("x" * (LONGEST_WITHIN - len(WORK) - 2))
    try:
        probe.touch()
    except OSError:
        raise InputError(
            f"The path of {folder} has {len(str(folder))} characters, and the files in it need up to "
            f"{LONGEST_WITHIN} more, which this system does not allow. Give a folder with a shorter path."
        ) from None
    discard(probe)


def write_folder(
    folder: Path,
    layout: Format,
    fill: Callable[[Path], dict[str, Any]],
    *,
    spent: Iterable[Path] = (),
    is_claimed: bool = False,
) -> None:
    """Replace the folder's results with the files that `fill` writes, and the record that it returns.

    `spent` are work folders to delete once that has succeeded.
    """
    with nullcontext() if is_claimed else claimed(folder, layout):
        try:
            replacing.undo(folder)
            replacing.clear(folder)
            try:
                moves = _moves(folder, layout, _stage(folder / NEW, layout, fill))
                replacing.move_all(folder, moves)
            finally:
                replacing.clear(folder)
        except OSError as error:
            raise explained(error, folder) from error
        for path in spent:
            discard(path)
    if kept := {source: target for source, target in moves if target.startswith(f"{KEPT}/")}:
        place = folder.joinpath(*next(iter(kept.values())).split("/")[:2])
        warn(
            "files-kept",
            f"Your own or edited files were in the way, and are now in {place}: {', '.join(kept)}.",
        )


def _stage(stage: Path, layout: Format, fill: Callable[[Path], dict[str, Any]]) -> list[str]:
    """Write the new files out of sight. The record is last in the list, so that it arrives last."""
    remove(stage)
    names = fill_folder(stage, layout, fill)
    for name in names:
        replacing.flush(stage / name)
    return names


def fill_folder(stage: Path, layout: Format, fill: Callable[[Path], dict[str, Any]]) -> list[str]:
    """Make a folder that nobody sees yet, with its record, and list its files."""
    stage.mkdir(parents=True)
    record = fill(stage)
    names = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
    files = {name: digest(stage / name) for name in names}
    write_json(stage / layout.record, layout.heading | record | {"files": files})
    return [*names, layout.record]


def _moves(folder: Path, layout: Format, new: list[str]) -> list[tuple[str, str]]:
    """Out with the old files, then in with the new. Any that is not as we wrote it is kept."""
    record = layout.read(folder)
    old = (
        {} if record is None else {name: sha for name, sha in record["files"].items() if layout.claims(name)}
    )
    stamp = f"{KEPT}/{datetime.now():%Y-%m-%d}"
    kept = next(name for n in count(1) if not (folder / (name := f"{stamp}_{n}")).exists())
    # A file of the user's may also stand where we need a subfolder.
    blocking = [top for name in new if (folder / (top := name.split("/")[0])).is_file()]
    companions = [name + end for name in new if name.endswith(".gpkg") for end in _COMPANIONS]
    moves = []
    for name in dict.fromkeys([layout.record, *old, *new, *blocking, *companions]):
        if os.path.lexists(path := folder / name):
            ours = (
                record is not None
                and path.is_file()
                and (name == layout.record or digest(path) == old.get(name))
            )
            moves.append((name, f"{OLD if ours else kept}/{name}"))
    return moves + [(f"{NEW}/{name}", name) for name in new]


def explained(error: OSError, folder: Path) -> OSError:
    """A failure to write, in words that say what to do."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        cause = "The disk is full. Free some space"
    elif isinstance(error, PermissionError):
        name = Path(error.filename).name if error.filename else "A file"
        cause = f"{name} is open in another program, such as Excel or Word, or is protected. Close it"
    else:
        cause = f"{str(error).rstrip('.')}. Put that right"
    problem = type(error)(
        f"{folder} could not be written, and any earlier results are kept. {cause}, and try again."
    )
    problem.errno = error.errno
    return problem
