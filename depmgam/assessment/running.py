"""`depmgam.run` and `depmgam.run_series`: from settings files to results."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from depmgam.assessment.agreement import agreed, in_order_of_years, shared_settings
from depmgam.assessment.assembling import result_of, series_of
from depmgam.assessment.comparable import check_comparable, check_series_settings
from depmgam.assessment.finding_log import FindingLog, recording
from depmgam.assessment.model import bootstrap, fit
from depmgam.assessment.years import joint_tables
from depmgam.errors import Finding, InputError, pass_on
from depmgam.inference.bootstrap import ReplicateStore, Workers
from depmgam.progress import long_task
from depmgam.results.findings import heard, once_over, refuse_after, refuse_fatal
from depmgam.results.result import Result
from depmgam.results.series import SeasonSeries, Series, SeriesResult
from depmgam.reuse import Memory, Reuse
from depmgam.survey import Settings, Survey
from depmgam.survey.reading import memories_of
from depmgam.survey.years import holds_years, read_surveys

SurveyInput: TypeAlias = str | Path | Settings | dict[str, Any] | Survey


def run(
    survey: SurveyInput,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
    resume: ReplicateStore | None = None,
) -> Result:
    """Estimate egg production and SSB, with intervals. Nothing is written.

    Settings with a `[season]` give annual egg production over its periods, and others the daily method.

    Parameters
    ----------
    survey : path, Settings, dict or Survey
        A settings file, its settings, or a survey that `read_survey` has read.
    replicates : int, optional
        The number of bootstrap replicates, or 0 for none. By default the settings' number.
    seed : int, optional
        The bootstrap's seed. One seed gives one answer on any number of workers.
    jobs : int
        How many processes run the replicates; -1 uses every core.
    scheduler : str, optional
        The address of a dask scheduler to run them on. An active client is used without it.
    progress : bool
        Show a progress bar, if this is a terminal or a notebook.
    resume : RunFolder, optional
        Where to keep finished replicates, so that an interrupted run can go on from them.

    Returns
    -------
    Result
        The estimates of both methods, with their grid, tables, fits and findings. That of a season is a
        `SeasonResult`.

    Raises
    ------
    InputError
        If the files or settings cannot be used. The message says where, why and what to do.

    Warns
    -----
    DepmWarning
        For each finding that the result keeps.

    Examples
    --------
    >>> result = depmgam.run("example/survey.toml", replicates=200)  # doctest: +SKIP
    >>> result.summary()  # doctest: +SKIP
    """
    workers = Workers(jobs, scheduler, progress, resume)
    if holds_years(survey):
        raise InputError(
            "These settings split their files into years under [series]. Use depmgam.run_series."
        )
    with _held(resume), long_task("Fitting the survey", show=progress):
        result = _run(read_surveys(survey), memories_of([survey]), replicates, seed, workers, as_series=False)
    assert isinstance(result, Result)
    return result


def run_series(
    surveys: Iterable[SurveyInput] | SurveyInput,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
    resume: ReplicateStore | None = None,
) -> SeriesResult | SeasonSeries:
    """Fit the surveys of several years as one model. Nothing is written.

    The years share mortality, the observation model and the shapes of the spawning grounds, the fecundity
    line and the adult surfaces, as far as the data allow. Each keeps its own level of egg production.

    Parameters
    ----------
    surveys : list of path, Settings, dict or Survey
        A survey for each year, in any order, or settings whose `[series]` names the column of years.
        Settings with a `[season]` are the components or years of a season.
    replicates : int, optional
        The number of replicates of the one bootstrap, or 0 for none. By default the first survey's number.
    seed : int, optional
        The bootstrap's seed. One seed gives one answer on any number of workers.
    jobs : int
        How many processes run the replicates; -1 uses every core.
    scheduler : str, optional
        The address of a dask scheduler to run them on. An active client is used without it.
    progress : bool
        Show a progress bar, if this is a terminal or a notebook.
    resume : RunFolder, optional
        Where to keep finished replicates, so that an interrupted run can go on from them.

    Returns
    -------
    SeriesResult
        Its `estimates` have `year` in front. That of seasons is a `SeasonSeries`.

    Raises
    ------
    InputError
        If a survey cannot be used, or the years cannot be joined. The message says why and what to do.

    Warns
    -----
    DepmWarning
        For each finding that the result keeps.

    Examples
    --------
    >>> series = depmgam.run_series(["2022/survey.toml", "2023/survey.toml"])  # doctest: +SKIP
    >>> series.estimates, series.tables["mohns_rho"]  # doctest: +SKIP
    """
    workers = Workers(jobs, scheduler, progress, resume)
    given = [surveys] if isinstance(surveys, str | Path | Settings | dict | Survey) else list(surveys)
    if not given:
        raise InputError("A series needs at least one survey.")
    read = [survey for each in given for survey in read_surveys(each)]
    with _held(resume), long_task("Fitting the surveys", show=progress):
        series = _run(read, memories_of(given), replicates, seed, workers, as_series=True)
    assert isinstance(series, SeriesResult | SeasonSeries)
    return series


def _held(store: ReplicateStore | None) -> AbstractContextManager[object]:
    """A run folder keeps a second run out from the start."""
    return store if isinstance(store, AbstractContextManager) else nullcontext()


def _run(
    surveys: Sequence[Survey],
    memories: Sequence[Memory],
    replicates: int | None,
    seed: int | None,
    workers: Workers,
    *,
    as_series: bool,
) -> Result | Series:
    """The one way through: model, draws, result. `overall` gathers the findings that are of no one survey."""
    log, reuse = FindingLog.of(surveys), Reuse(memories)
    with recording() as overall:
        try:
            surveys = agreed(surveys, replicates, seed)
            log = FindingLog.of(surveys := in_order_of_years(surveys) if as_series else surveys)
            check_series_settings(surveys, as_series=as_series)
            with reuse:
                model, tables = fit(surveys, log), {}
                if as_series and model.joint:
                    tables = joint_tables(model.joint, model.sums, shared_settings(surveys))
            _stop_if_fatal(surveys, log, overall)  # before the slow part
            draws = log.all(bootstrap, model, workers)
            with reuse:
                results = log.each(result_of, model.surveys, draws)
            check_comparable(results, log)
            _stop_if_fatal(surveys, log, overall)
        except InputError as error:
            own = [heard(found, [survey])[0] for survey, found in zip(surveys, log.findings, strict=True)]
            parts = once_over(surveys, own) if as_series else own[0]
            refuse_after(error, [*heard(overall, surveys)[0], *parts])
    for at, found in enumerate(log.findings):
        findings, silenced = heard([*found, *overall * (not as_series)], surveys[at : at + 1])
        results[at] = replace(results[at], findings=findings, tables={**results[at].tables, **silenced})
    findings, silenced = heard(overall, surveys)
    outcome = series_of(model, results, tables | silenced, findings) if as_series else results[0]
    pass_on(outcome.findings)
    return outcome


def _stop_if_fatal(surveys: Sequence[Survey], log: FindingLog, overall: Sequence[Finding]) -> None:
    log.each(
        lambda survey, own: refuse_fatal([*overall, *own], survey.settings.findings), surveys, log.findings
    )
