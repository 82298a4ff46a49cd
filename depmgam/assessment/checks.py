"""The checks of a survey's files, with those that need a model of egg development."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from depmgam.assessment.clock import clock_problems
from depmgam.assessment.eggs_step import staged_eggs_of
from depmgam.assessment.geometry_step import build_geometry
from depmgam.assessment.run_warnings import recording, user_warnings
from depmgam.errors import InputError
from depmgam.smoothing import formula_variables
from depmgam.surfaces import in_model_of
from depmgam.survey import Inspection, Problem, Settings, inspect_survey


def check_survey(settings: str | Path | Settings | dict[str, Any]) -> Inspection:
    """List every problem in a survey's inputs, as `depmgam check` does. No surface is fitted."""
    found = inspect_survey(settings)
    if (survey := found.survey) is None:
        return found
    problems = list(found.problems)
    with recording() as caught:
        for step in (
            lambda: build_geometry(survey),
            lambda: _read_formulas(survey.settings),
            lambda: problems.extend(clock_problems(survey, staged_eggs_of(survey))),
        ):
            try:
                step()
            except InputError as error:
                problems.append(Problem("error", "", (), None, str(error), ""))
    problems += [Problem("warning", "", (), None, message, "") for message in user_warnings(caught)]
    usable = all(problem.severity != "error" for problem in problems)
    return replace(found, survey=survey if usable else None, problems=tuple(problems))


def _read_formulas(settings: Settings) -> None:
    """Refuse what the engine would, short of building a basis."""
    formulas = {"egg production": settings.eggs.formula, "mortality": settings.eggs.mortality.formula}
    if settings.adults is not None:
        formulas |= {name: parameter.formula for name, parameter in settings.adults.parameters.items()}
    for subject, formula in formulas.items():
        with in_model_of(subject):
            formula_variables(formula or "~ 1")
