"""`depmgam.run` and `depmgam.run_series`: from settings files to results."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from depmgam.assessment.replicating import Workers, with_bootstrap
from depmgam.assessment.running import run as run_survey
from depmgam.errors import InputError, pass_on
from depmgam.inference.bootstrap import ReplicateStore
from depmgam.progress import long_task
from depmgam.results.result import Result
from depmgam.results.series import SeasonSeries, SeriesResult
from depmgam.series.season.running import run_seasons
from depmgam.series.years.running import run_years
from depmgam.survey import Settings, Survey, read_survey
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
        The estimates of both methods, with their grid, tables, fits and warnings. That of a season is a
        `SeasonResult`.

    Raises
    ------
    InputError
        If the files or settings cannot be used. The message says where, why and what to do.

    Warns
    -----
    DepmWarning
        For each warning that the result keeps.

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
    survey = with_bootstrap(survey if isinstance(survey, Survey) else read_survey(survey), replicates, seed)
    if survey.settings.season is None:
        return run_survey(survey, jobs=jobs, scheduler=scheduler, progress=progress, resume=resume)
    with long_task("Fitting the season", show=progress):
        [result] = run_seasons([survey], workers).results
    pass_on(result.findings)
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
        For each warning that the result keeps.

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
    # One bootstrap covers the series, so every year records the number and the seed that it ran with.
    first = with_bootstrap(read[0], replicates, seed).settings.bootstrap
    read = [with_bootstrap(survey, first.replicates, first.seed) for survey in read]
    if any(survey.settings.season is not None for survey in read):
        with long_task("Fitting the seasons", show=progress):
            seasons = run_seasons(read, workers)
        pass_on(seasons.findings)
        return seasons
    with long_task("Fitting the years", show=progress):
        series = run_years(read, workers)
    pass_on(series.findings)
    return series
