"""What a run would say of a survey that could be read, found by making its point estimate."""

from collections.abc import Callable
from dataclasses import replace

from depmgam.assessment.adults_step import fit_adults, hauls_of
from depmgam.assessment.geometry_step import build_geometry, covariates_of
from depmgam.assessment.run_warnings import recording
from depmgam.errors import InputError
from depmgam.results.result import Result
from depmgam.smoothing import formula_variables
from depmgam.surfaces import in_model_of
from depmgam.survey import Problem, Settings, Survey


def rehearse(survey: Survey, estimate: Callable[[Survey], Result]) -> list[Problem]:
    """The problems beyond those of reading. `estimate` is a run without replicates.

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

    daily = survey.has_eggs and survey.settings.season is None
    with recording() as caught:
        ready = not daily or passes(lambda: build_geometry(survey))
        ready &= passes(lambda: _read_formulas(survey.settings))
    with recording():
        refused = ready and not passes(lambda: problems.extend(estimate(_plain_season(survey)).problems))
        if refused and daily and survey.settings.adults is not None:
            passes(lambda: problems.extend(estimate(_without_adults(survey)).problems))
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
    eggs = survey.settings.eggs.model_copy(update={"formula": "~ 1"})
    return replace(survey, settings=survey.settings.model_copy(update={"eggs": eggs}))


def _without_adults(survey: Survey) -> Survey:
    return replace(survey, fish=None, settings=survey.settings.model_copy(update={"adults": None}))


def _adults_on_grid(survey: Survey) -> object:
    surfaces = fit_adults(survey, covariates_of(survey, build_geometry(survey)), hauls_of(survey))
    return surfaces and surfaces.on_grid
