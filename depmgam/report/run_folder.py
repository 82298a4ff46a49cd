"""The folder of a run: its results, and the finished replicates of a run that is under way."""

import hashlib
import os
import zipfile
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np

from depmgam.arguments import check_flags
from depmgam.errors import InputError
from depmgam.files import discard, rename
from depmgam.report.series import RunSeries
from depmgam.report.storage.folders import check_folder, claimed, explained, folder_path
from depmgam.report.storage.replacing import WORK, refuse_if_locked
from depmgam.report.storage.stored_run import RUN
from depmgam.report.writing import write_run
from depmgam.results.result import Result
from depmgam.results.series import Series
from depmgam.survey import InputFile

_BATCH_FORMAT = 1


class RunFolder:
    """The folder in which a run is written.

    Given to `depmgam.run` as `resume`, it keeps finished replicates until `write` has succeeded. No
    other process can write to it while the run lasts, and a `with` block holds it until the writing too.

    Parameters
    ----------
    path : str or Path
        A new or empty folder, or an earlier run's.
    inputs : iterable of InputFile, str or Path, optional
        The survey's files, such as `survey.inputs`. None may lie where a result would go.

    Raises
    ------
    InputError
        If the path is unfit, or another run holds the folder. That is known before anything is fitted.
    """

    def __init__(self, path: str | Path, *, inputs: Iterable[InputFile | str | Path] = ()) -> None:
        self.path = folder_path(path).absolute()
        self._inputs = _paths(inputs)
        self._store = self._batches = self.path / WORK / "replicates"
        self._claims: list[ExitStack] = []
        check_folder(self.path, RUN, self._inputs)
        refuse_if_locked(self.path)

    def __enter__(self) -> Self:
        claim = ExitStack()
        if not self._claims:
            claim.enter_context(claimed(self.path, RUN))
        self._claims.append(claim)
        return self

    def __exit__(self, *_: object) -> None:
        self._claims.pop().close()

    def __repr__(self) -> str:
        return f"RunFolder({str(self.path)!r})"

    def write(self, result: Result | Series, *, report: bool = True) -> None:
        """Replace any earlier results, whole or not at all.

        The user's own files stay. One that is in the way, such as an edited report, is moved to kept/.

        Parameters
        ----------
        result : Result, SeriesResult or SeasonSeries
            From `depmgam.run`, `depmgam.run_series` or `depmgam.load_run`.
        report : bool, default True
            Also write the figures, report.html and report.docx.
        """
        check_flags(report=report)
        if isinstance(result, RunSeries):
            raise InputError("Runs that were joined have a folder of their own kind. Use write_series.")
        runs = [result] if isinstance(result, Result) else result.results
        check_folder(self.path, RUN, self._inputs + _paths(file for run in runs for file in run.inputs))
        write_run(result, self.path, report=report, spent=[self._store], is_claimed=bool(self._claims))

    def open(self, fingerprint: str) -> Collection[str]:
        """Find the stored batches of replicates of one run, and discard any others.

        Parameters
        ----------
        fingerprint : str
            What identifies the run: its inputs, settings and versions.

        Returns
        -------
        collection of str
            The names of the batches that are whole.
        """
        self._batches = (
            self._store / f"{_BATCH_FORMAT}-{hashlib.sha256(fingerprint.encode()).hexdigest()[:24]}"
        )
        for path in list(self._store.glob("*")):
            if path != self._batches:
                discard(path)
        return {path.stem for path in self._batches.glob("*.npz") if _is_whole(path)}

    def load(self, name: str) -> dict[str, np.ndarray]:
        """Read a stored batch of replicates.

        Parameters
        ----------
        name : str
            The batch's name.

        Returns
        -------
        dict of str to array
            What `save` was given.
        """
        with np.load(self._batches / f"{name}.npz", allow_pickle=False) as arrays:
            return dict(arrays)

    def save(self, name: str, arrays: dict[str, np.ndarray]) -> None:
        """Store a batch of replicates, whole or not at all.

        Parameters
        ----------
        name : str
            The batch's name.
        arrays : dict of str to array
            Its numbers. No array may hold Python objects.
        """
        part = self._batches / f"{name}.{os.getpid()}.part"
        try:
            self._batches.mkdir(parents=True, exist_ok=True)
            with zipfile.ZipFile(part, "w") as archive:  # numpy.savez cannot refuse pickles before 2.2
                for key, array in arrays.items():
                    with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                        np.save(member, array, allow_pickle=False)
            rename(part, self._batches / f"{name}.npz")
        except OSError as error:
            raise explained(error, self.path) from error


def _paths(inputs: Iterable[InputFile | str | Path]) -> list[Path]:
    given = [each.path if isinstance(each, InputFile) else each for each in inputs]
    return [Path(path).absolute() for path in given if path is not None]


def _is_whole(path: Path) -> bool:
    """After a power cut, a file can have its name without its contents."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, OSError, EOFError):
        return False
