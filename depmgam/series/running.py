"""`depmgam.run`: one survey, or the periods of one season."""

from pathlib import Path
from typing import Any

from depmgam.assessment.replicating import Workers, with_bootstrap
from depmgam.assessment.result import Result
from depmgam.assessment.running import run as run_survey
from depmgam.errors import warn
from depmgam.series.season.running import run_seasons
from depmgam.survey import Settings, Survey, read_survey
from depmgam.uncertainty.bootstrap import ReplicateStore


def run(
    survey: str | Path | Settings | dict[str, Any] | Survey,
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
    survey = with_bootstrap(survey if isinstance(survey, Survey) else read_survey(survey), replicates, seed)
    if survey.settings.season is None:
        return run_survey(survey, jobs=jobs, scheduler=scheduler, progress=progress, resume=resume)
    [result] = run_seasons([survey], workers).results
    for message in result.warnings:
        warn(message)
    return result
