"""`depmgam.run`: from a settings file to a result."""

from pathlib import Path
from typing import Any

from depmgam.assessment.adults_alone import run_adults_alone
from depmgam.assessment.outcome import result_of
from depmgam.assessment.replicating import Workers, bootstrap_surveys, with_bootstrap
from depmgam.assessment.run_warnings import SurveyLogs
from depmgam.assessment.steps import fit_surveys
from depmgam.errors import InputError, pass_on
from depmgam.inference.bootstrap import ReplicateStore
from depmgam.progress import long_task
from depmgam.results.result import Result
from depmgam.survey import Settings, Survey, read_survey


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
        The estimates of both methods, with their grid, tables, fits and warnings.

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
    if survey.settings.season is not None:
        raise InputError("These settings have a [season], whose periods are not one survey. Use depmgam.run.")
    with long_task("Fitting the survey", show=progress):
        if survey.has_eggs:
            logs = SurveyLogs([survey.name])
            fitted = fit_surveys([survey], logs)
            [result] = map(result_of, fitted, logs.all(bootstrap_surveys, fitted, workers), logs.caught)
        else:
            result = run_adults_alone(survey, workers)
    pass_on(result.findings)
    return result
