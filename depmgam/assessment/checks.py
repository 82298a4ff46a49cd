"""`check_survey`: every problem of a survey, with every refusal that `depmgam.run` would make."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from depmgam.assessment.adult_inputs import fit_adults, hauls_of
from depmgam.assessment.finding_log import recording
from depmgam.assessment.inputs import build_geometry, covariates_of, with_changes
from depmgam.assessment.running import run, run_series
from depmgam.errors import InputError
from depmgam.smoothing import formula_variables
from depmgam.surfaces import in_model_of
from depmgam.survey import Inspection, Problem, Settings, Survey, inspect_survey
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
    further = dry_run(found.survey)
    found = replace(found, problems=tuple(dict.fromkeys([*found.problems, *further])))
    return found if found.ok else replace(found, survey=None)


def _check_years(years: list[Inspection]) -> Inspection:
    problems = [problem for year in years for problem in year.problems]
    if all(year.ok for year in years):
        surveys = [year.survey for year in years if year.survey is not None]
        try:
            with recording():
                run_series(
                    [with_changes(each, "series", peels=0) for each in surveys], replicates=0, progress=False
                )
        except InputError as error:
            problems.append(Problem("error", "", (), None, str(error), ""))
    return Inspection(None, tuple(dict.fromkeys(problems)), "\n\n".join(year.summary for year in years))


def dry_run(survey: Survey) -> list[Problem]:
    """The problems beyond those of reading, from a run without replicates.

    Taking the run's own steps is what keeps a check from missing any refusal. A run stops at its first, so
    the eggs and the adults are then tried apart. Doubts about the models are the run's to give.
    """
    problems: list[Problem] = []

    def passes(step: Callable[[], object]) -> bool:
        try:
            step()
        except InputError as error:
            problems.append(Problem("error", "", (), None, str(error), ""))
            return False
        return True

    def estimate(survey: Survey) -> None:
        problems.extend(run(survey, replicates=0, progress=False).problems)

    daily = survey.has_eggs and survey.settings.season is None
    with recording() as caught:
        ready = not daily or passes(lambda: build_geometry(survey))
        ready &= passes(lambda: _read_formulas(survey.settings))
    with recording():
        refused = ready and not passes(lambda: estimate(_plain_season(survey)))
        if refused and daily and survey.settings.adults is not None:
            passes(lambda: estimate(replace(with_changes(survey, "", adults=None), fish=None)))
            passes(lambda: _adults_on_grid(survey))
    return problems + [
        Problem("warning", "", (), None, each.message, "", each.code) for each in dict.fromkeys(caught)
    ]


def _read_formulas(settings: Settings) -> None:
    """Refuse what the engine would, short of building a basis, and say which model it is in."""
    formulas = {"egg production": settings.eggs.formula, "mortality": settings.eggs.mortality.formula}
    if settings.adults is not None:
        formulas |= {name: parameter.formula for name, parameter in settings.adults.parameters.items()}
    for subject, formula in formulas.items():
        with in_model_of(subject):
            formula_variables(formula or "~ 1")


def _plain_season(survey: Survey) -> Survey:
    """A season's default surface is slow to fit, and is sized to the tows so that it refuses nothing."""
    if survey.settings.season is None or survey.settings.eggs.formula is not None:
        return survey
    return survey if survey.settings.findings.fatal else with_changes(survey, "eggs", formula="~ 1")


def _adults_on_grid(survey: Survey) -> object:
    surfaces = fit_adults(survey, covariates_of(survey, build_geometry(survey)), hauls_of(survey))
    return surfaces and surfaces.on_grid
