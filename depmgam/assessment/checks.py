"""The checks of a survey's files, with those that need a model of egg development."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from depmgam.adults import AdultSurfaces
from depmgam.assessment.adults_alone import fit_adults_alone
from depmgam.assessment.adults_step import fit_adults, hauls_of
from depmgam.assessment.clock import clock_problems
from depmgam.assessment.eggs_step import staged_eggs_of
from depmgam.assessment.geometry_step import build_geometry, covariates_of
from depmgam.assessment.run_warnings import recording, user_warnings
from depmgam.errors import InputError
from depmgam.smoothing import formula_variables
from depmgam.surfaces import in_model_of
from depmgam.survey import Inspection, Problem, Settings, inspect_survey


def check_survey(settings: str | Path | Settings | dict[str, Any]) -> Inspection:
    """List every problem in a survey's inputs, as `depmgam check` does. No egg surface is fitted."""
    found = inspect_survey(settings)
    if (survey := found.survey) is None:
        return found
    problems = list(found.problems)
    steps: list[Callable[[], object]] = [lambda: _read_formulas(survey.settings)]
    if survey.has_eggs:
        geometry = cache(lambda: build_geometry(survey))
        steps += [
            geometry,
            lambda: problems.extend(clock_problems(survey, staged_eggs_of(survey))),
            lambda: _quietly(lambda: fit_adults(survey, covariates_of(survey, geometry()), hauls_of(survey))),
        ]
    else:
        steps.append(lambda: _quietly(lambda: fit_adults_alone(survey).surfaces))
    with recording() as caught:
        for step in steps:
            try:
                step()
            except InputError as error:
                problems.append(Problem("error", "", (), None, str(error), ""))
    problems += [Problem("warning", "", (), None, message, "") for message in user_warnings(caught)]
    usable = all(problem.severity != "error" for problem in problems)
    return replace(found, survey=survey if usable else None, problems=tuple(dict.fromkeys(problems)))


def _quietly(fit: Callable[[], AdultSurfaces | None]) -> object:
    """Take the adult steps, which are quick, for their refusals. Their doubts are the run's to give."""
    with recording():
        surfaces = fit()
        return surfaces and surfaces.on_grid


def _read_formulas(settings: Settings) -> None:
    """Refuse what the engine would, short of building a basis."""
    formulas = {"egg production": settings.eggs.formula, "mortality": settings.eggs.mortality.formula}
    if settings.adults is not None:
        formulas |= {name: parameter.formula for name, parameter in settings.adults.parameters.items()}
    for subject, formula in formulas.items():
        with in_model_of(subject):
            formula_variables(formula or "~ 1")
