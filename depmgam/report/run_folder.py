"""The folder of a run: its results, and the finished replicates of a run that is under way."""

import hashlib
import os
import zipfile
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from depmgam.assessment import Result
from depmgam.files import discard, rename
from depmgam.report.csv_tables import csv_text
from depmgam.report.documents import save_figures, write_documents
from depmgam.report.figures.catalogue import run_figures
from depmgam.report.folders import check_folder, explained, write_folder
from depmgam.report.gis import write_geopackage, write_netcdf
from depmgam.report.records import write_text
from depmgam.report.rectangles import rectangle_totals
from depmgam.report.replacing import WORK
from depmgam.report.run_outline import run_outline
from depmgam.report.stored_run import RUN, save_result
from depmgam.report.taf import write_taf
from depmgam.survey import InputFile

_BATCH_FORMAT = 1


class RunFolder:
    """Where a run is written. A path that is unfit is refused at once, before anything is fitted.

    It must be new, empty or an earlier run's, and none of `inputs` may lie where a result would go.
    Given to `depmgam.run` as `resume`, it keeps finished replicates until `write` has succeeded.
    """

    def __init__(self, path: str | Path, *, inputs: Iterable[InputFile | str | Path] = ()) -> None:
        self.path = Path(path).expanduser().absolute()
        self._inputs = _paths(inputs)
        self._store = self._batches = self.path / WORK / "replicates"
        check_folder(self.path, RUN, self._inputs)

    def __repr__(self) -> str:
        return f"RunFolder({str(self.path)!r})"

    def write(self, result: Result, *, report: bool = True) -> None:
        """Replace any earlier results, whole or not at all. `report=False` leaves out figures and documents.

        The user's own files stay. One that is in the way, such as an edited report, is moved to kept/.
        """

        def fill(folder: Path) -> dict[str, Any]:
            record = save_result(result, folder)
            cells = result.geometry.grid_frame().geometry
            write_text(folder / "rectangles.csv", csv_text(rectangle_totals(result.grid, cells)))
            write_geopackage(result, cells, folder / "grid.gpkg")
            write_netcdf(result, folder / "grid.nc")
            write_taf([result], folder / "taf")
            if report:
                pictures = save_figures(
                    run_figures(result), folder / "figures", result.settings.report.formats
                )
                write_documents(run_outline(result, pictures), folder)
            return record

        check_folder(self.path, RUN, self._inputs + _paths(result.inputs))
        write_folder(self.path, RUN, fill, spent=[self._store])

    def open(self, fingerprint: str) -> Collection[str]:
        """The names of the whole batches stored under this fingerprint. Any others are discarded."""
        self._batches = (
            self._store / f"{_BATCH_FORMAT}-{hashlib.sha256(fingerprint.encode()).hexdigest()[:24]}"
        )
        for path in list(self._store.glob("*")):
            if path != self._batches:
                discard(path)
        return {path.stem for path in self._batches.glob("*.npz") if _is_whole(path)}

    def load(self, name: str) -> dict[str, np.ndarray]:
        """A stored batch of replicates."""
        with np.load(self._batches / f"{name}.npz", allow_pickle=False) as arrays:
            return dict(arrays)

    def save(self, name: str, arrays: dict[str, np.ndarray]) -> None:
        """Store a batch of replicates, whole or not at all."""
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
