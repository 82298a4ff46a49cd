"""The figures and the two reports of a run."""

from pathlib import Path

from depmgam.assessment import Result
from depmgam.report.figures.catalogue import run_figures
from depmgam.report.figures.style import default_style


def write_report(result: Result, folder: Path) -> None:
    (folder / "figures").mkdir()
    for each in run_figures(result):
        with default_style():
            each.figure.savefig(folder / "figures" / f"{each.name}.png", dpi=300)
