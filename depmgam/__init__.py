"""Spawning biomass by the daily egg production method, with mgcv-style spatial GAMs.

The public interface is what `__all__` lists, here and in each subpackage.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from depmgam.errors import DepmWarning, Finding, InputError
from depmgam.estimate import Estimate

if TYPE_CHECKING:
    from depmgam.assessment.running import run, run_series
    from depmgam.report import load_run
    from depmgam.report.change import explain_change
    from depmgam.results.comparison import compare_runs
    from depmgam.smoothing import anova, bam, delta_gam, gam, gamm, load_fit
    from depmgam.survey import read_survey

__version__ = version("depmgam")
__all__ = [
    "DepmWarning",
    "Estimate",
    "Finding",
    "InputError",
    "anova",
    "bam",
    "compare_runs",
    "delta_gam",
    "explain_change",
    "gam",
    "gamm",
    "load_fit",
    "load_run",
    "read_survey",
    "run",
    "run_series",
]

_SUBPACKAGES = (
    "adults",
    "assessment",
    "biomass",
    "eggs",
    "report",
    "series",
    "simulate",
    "smoothing",
    "survey",
    "traditional",
)
_HOMES = {
    **dict.fromkeys(["anova", "bam", "delta_gam", "gam", "gamm", "load_fit"], "smoothing"),
    "compare_runs": "results.comparison",
    "explain_change": "report.change",
    "load_run": "report",
    "read_survey": "survey",
    "run": "assessment.running",
    "run_series": "assessment.running",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that fitting a GAM does not wait for the mapping libraries."""
    if name in _SUBPACKAGES:
        return import_module(f"depmgam.{name}")
    if name in _HOMES:
        return getattr(import_module(f"depmgam.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'depmgam' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES, "__version__"])
