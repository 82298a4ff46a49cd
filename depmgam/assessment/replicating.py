"""The bootstrap of a run's surveys: its settings, its workers, and what a stored replicate is valid for."""

import hashlib
import platform
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

from pydantic import ValidationError

from depmgam.assessment.steps import FittedSurvey
from depmgam.errors import InputError
from depmgam.survey import Settings, Survey
from depmgam.survey.settings import BootstrapSettings
from depmgam.uncertainty.bootstrap import Bootstrap, ReplicateStore, bootstrap
from depmgam.uncertainty.replicates import Replicator

_PACKAGES = ("depmgam", "numpy", "scipy", "pandas", "shapely", "pyproj", "basemap-data-hires")


@dataclass(frozen=True)
class Workers:
    """Where the replicates run and are kept, which never changes them."""

    jobs: int
    scheduler: str | None
    progress: bool
    store: ReplicateStore | None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs == 0 or self.jobs < -1:
            raise InputError(f"jobs is a number of processes, or -1 for every core, not {self.jobs!r}.")


def bootstrap_surveys(surveys: Sequence[FittedSurvey], workers: Workers) -> Sequence[Bootstrap | None]:
    """One bootstrap of all the surveys, under the first one's settings. A survey with no eggs has none."""
    settings = surveys[0].survey.settings.bootstrap
    with_eggs = [fitted.biomass.production.fit is not None for fitted in surveys]
    if not settings.replicates or not any(with_eggs):
        return [None] * len(surveys)
    methods = [fitted.methods if wanted else {} for fitted, wanted in zip(surveys, with_eggs, strict=True)]
    found = bootstrap(
        Replicator(methods, settings.seed, settings.weights),
        settings.replicates,
        jobs=workers.jobs,
        scheduler=workers.scheduler,
        progress=workers.progress,
        store=workers.store,
        fingerprint=hashlib.sha256(repr([_identity(fitted) for fitted in surveys]).encode()).hexdigest(),
    )
    return [each if wanted else None for each, wanted in zip(found, with_eggs, strict=True)]


def with_bootstrap(survey: Survey, replicates: int | None, seed: int | None) -> Survey:
    """The survey, with the number of replicates and the seed that a caller gave in its settings."""
    given = {
        name: value for name, value in {"replicates": replicates, "seed": seed}.items() if value is not None
    }
    try:
        settings = BootstrapSettings(**{**survey.settings.bootstrap.model_dump(), **given})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]} cannot be {fault['input']!r}: {fault['msg'].lower()}.") from None
    return replace(survey, settings=survey.settings.model_copy(update={"bootstrap": settings}))


def package_versions(settings: Settings) -> dict[str, str]:
    """The version of Python and of each package that the numbers depend on."""
    packages = (*_PACKAGES, *(["pygam"] if settings.engine == "pygam" else []))
    return {"python": platform.python_version(), **{package: version(package) for package in packages}}


def _identity(fitted: FittedSurvey) -> object:
    """Changes with anything that could change a replicate, but not with their number."""
    settings = fitted.survey.settings
    dumped = settings.model_dump_json(exclude={"bootstrap": {"replicates"}, "report": True})
    files = [file.sha256 for file in fitted.inputs if file.role != "settings"]
    totals = {name: values.tolist() for name, values in fitted.biomass.totals.items()}
    return dumped, files, package_versions(settings), totals
