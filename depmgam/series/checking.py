"""`check_survey`: every problem of a survey, with every refusal that `depmgam.run` would make."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from depmgam.assessment.checks import rehearse
from depmgam.assessment.run_warnings import recording
from depmgam.errors import InputError
from depmgam.series.running import run, run_series
from depmgam.series.years.running import fit_years
from depmgam.survey import Inspection, Problem, Settings, inspect_survey
from depmgam.survey.years import holds_years, inspect_years


def check_survey(settings: str | Path | Settings | dict[str, Any]) -> Inspection:
    """List every problem in a survey's inputs, as `depmgam check` does.

    If the inputs can be read, the point estimate is made too, so that whatever a run would refuse is
    listed. That takes some seconds. No replicate is drawn, and nothing is written.

    Parameters
    ----------
    settings : path, Settings or dict
        A settings file, what `load_settings` gives, or a dict laid out like the file.

    Returns
    -------
    Inspection
        Every problem, and a summary of what was read. Print it. That of files which `[series]` splits into
        years has no `survey`.
    """
    if holds_years(settings):
        return _check_years(inspect_years(settings))
    found = inspect_survey(settings)
    if found.survey is None:
        return found
    further = rehearse(found.survey, partial(run, replicates=0, progress=False))
    found = replace(found, problems=tuple(dict.fromkeys([*found.problems, *further])))
    return found if found.ok else replace(found, survey=None)


def _check_years(years: list[Inspection]) -> Inspection:
    problems = [problem for year in years for problem in year.problems]
    if all(year.ok for year in years):
        surveys = [year.survey for year in years if year.survey is not None]
        try:
            with recording():
                if surveys[0].settings.season is None:
                    fit_years(surveys)
                else:
                    run_series(surveys, replicates=0, progress=False)
        except InputError as error:
            problems.append(Problem("error", "", (), None, str(error), ""))
    return Inspection(None, tuple(dict.fromkeys(problems)), "\n\n".join(year.summary for year in years))
