"""The bootstrap of a run's surveys: its settings, its workers, and what a stored replicate is valid for."""

import hashlib
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

import pandas as pd
from pydantic import ValidationError

from depmgam.assessment.steps import FittedSurvey
from depmgam.errors import InputError
from depmgam.inference.bootstrap import Bootstrap, ReplicateStore, bootstrap
from depmgam.inference.replicates import Method, Replicator
from depmgam.survey import InputFile, Settings, Survey
from depmgam.survey.settings import BootstrapSettings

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
    methods = [{} if fitted.biomass.production.fit is None else fitted.methods for fitted in surveys]
    identities = [
        identity(
            fitted.survey.settings,
            fitted.inputs,
            {name: values.tolist() for name, values in fitted.biomass.totals.items()},
        )
        for fitted in surveys
    ]
    return bootstrap_methods(methods, surveys[0].survey.settings.bootstrap, identities, workers)


def bootstrap_methods(
    methods: Sequence[Mapping[str, Method]],
    settings: BootstrapSettings,
    identities: Sequence[object],
    workers: Workers,
) -> list[Bootstrap | None]:
    """A bootstrap for each set of methods, or None for an empty one. See `identity` for `identities`."""
    if not settings.replicates or not any(methods):
        return [None] * len(methods)
    found = bootstrap(
        Replicator(methods, settings.seed, settings.weights),
        settings.replicates,
        jobs=workers.jobs,
        scheduler=workers.scheduler,
        progress=workers.progress,
        store=workers.store,
        fingerprint=hashlib.sha256(repr(list(identities)).encode()).hexdigest(),
    )
    return [each if wanted else None for each, wanted in zip(found, methods, strict=True)]


def identity(settings: Settings, inputs: Sequence[InputFile], estimates: object) -> object:
    """Changes with anything that could change a stored replicate, but not with their number."""
    dumped = settings.model_dump_json(exclude={"bootstrap": {"replicates"}, "report": True})
    files = [file.sha256 for file in inputs if file.role != "settings"]
    return dumped, files, package_versions(settings), estimates


def replicates_table(replicated: Bootstrap | None) -> pd.DataFrame:
    """A result's table of replicates, which is empty without a bootstrap."""
    if replicated is None:
        return pd.DataFrame(columns=["replicate", "method", "region", "failure"])
    return replicated.replicates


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
