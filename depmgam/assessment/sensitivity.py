"""The estimate under other reasonable choices, made one at a time."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from depmgam.assessment.finding_log import recording
from depmgam.assessment.fitted import FittedSurvey
from depmgam.assessment.inputs import with_changes
from depmgam.assessment.model import fit
from depmgam.eggs.production.cohorts_estimator import without_age
from depmgam.eggs.production.usual_grounds import COVARIATE
from depmgam.errors import InputError
from depmgam.expressions import Call, Node, Number, parse
from depmgam.results.result import Result
from depmgam.results.series import Series, stacked
from depmgam.reuse import Memory, Reuse
from depmgam.surfaces import additive_terms
from depmgam.survey import Survey, read_survey
from depmgam.survey.reading import memories_of
from depmgam.survey.settings.adults import FecunditySettings, ParameterSettings
from depmgam.survey.settings.eggs import MortalitySettings
from depmgam.survey.settings.observation import ObservationSettings
from depmgam.survey.years import read_surveys
from geofun import GeometryError

Outcome = TypeVar("Outcome", bound=Result | Series)
_SAME_ESTIMATE = 1e-3  # relative
_FAMILIES = {"tw": "Tweedie", "nb": "Negative binomial", "quasipoisson": "Quasi-Poisson"}
# The default size of a basis, by the kind of smooth and its number of covariates, as in mgcv.
_DEFAULT_K = {("s", 1): 10, ("s", 2): 30, ("s", 3): 100}
# Rates to try where the estimate is too low to be scaled.
_LOWEST_MORTALITY, _PLAIN_MORTALITIES = 0.05, (0.1, 0.3)
_AS_PUBLISHED = {
    "estimator": "cohorts",
    "formula": "n ~ s(lat, lon, by=P0) + age + offset(log(efarea))",
    "family": None,
    "method": "GCV.Cp",
    "calibrate": False,
    "select": False,
}


def with_sensitivity(result: Outcome, survey: Survey | Iterable[Survey] | None = None) -> Outcome:
    """Add a table of the estimate under other reasonable choices.

    The model is fitted again, without replicates, for each of these: half and twice the basis size, two
    other families, adult parameters that are the same everywhere, Z fixed at half and at 1.5 times its
    value, the richest tow left out, and the procedure of ICES (2004). That takes about ten single fits. A
    series makes each choice in all its years at once. Adults alone vary the reading of their hauls.

    Parameters
    ----------
    result : Result, SeriesResult or SeasonSeries
        From `depmgam.run`, `depmgam.run_series` or `depmgam.load_run`.
    survey : Survey or list of Survey, optional
        What was run. By default its files are read again.

    Returns
    -------
    Result, SeriesResult or SeasonSeries
        The same result, with `tables["sensitivity"]`, which its report then shows. The table has a row per
        `choice`, the first being the run itself, with `mortality` (per day), egg production, any `ssb` (t),
        and the `change` in the last of these as a share. `failure` says why a row is blank. In a series each
        year has its table, and the whole has them all with `year` in front, and any `component`.

    Raises
    ------
    InputError
        If no egg was caught, or if fitting the survey again does not give the result, as for one year
        of a series without the others.

    Examples
    --------
    >>> result = with_sensitivity(depmgam.run("example/survey.toml"))  # doctest: +SKIP
    >>> result.tables["sensitivity"]  # doctest: +SKIP
    """
    results = result.results if isinstance(result, Series) else (result,)
    if all(each.settings.has_eggs and "eggs" not in each.fits for each in results):
        raise InputError("No egg was caught, so no choice of model could change the estimate.")
    given = [survey] if isinstance(survey, Survey) else list(survey or ())
    # The choices share their geometry and most surfaces. No finding here is about the estimate.
    with recording(), Reuse(memories_of(given) or [Memory()]):
        surveys = [
            _survey_of(each, [year for one in given for year in read_surveys(one)]) for each in results
        ]
        tables = _tables(surveys, results)
    changed = [_with_table(*pair) for pair in zip(results, tables, strict=True)]
    if not isinstance(result, Series):
        return changed[0]
    whole = stacked([(each.year, each.tables["sensitivity"]) for each in changed])
    if len({each.year for each in changed}) < len(changed):
        whole.insert(
            1, "component", [each.name for each in changed for _ in each.tables["sensitivity"].index]
        )
    return _with_table(replace(result, results=tuple(changed)), whole)


def _with_table(result: Any, table: pd.DataFrame) -> Any:
    return replace(result, tables={**result.tables, "sensitivity": table})


def _tables(surveys: Sequence[Survey], results: Sequence[Result]) -> list[pd.DataFrame]:
    """Each survey's table. A choice is made at once in all those that have it."""
    fitted = fit(surveys).surveys
    rows = [[{"choice": "As reported", **_reproduced(*pair)}] for pair in zip(fitted, results, strict=True)]
    choices = [_choices(each) for each in fitted]
    for key in dict.fromkeys(key for own in choices for key in own):
        others = [own[key][1] if key in own else each for own, each in zip(choices, surveys, strict=True)]
        for table, own, totals in zip(rows, choices, _totals(others), strict=True):
            table += [{"choice": own[key][0], **totals}] if key in own else []
    return [_table(own) for own in rows]


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows).reindex(columns=[*rows[0], "change", "failure"])
    main = table[list(rows[0])[-1]]
    return table.assign(change=main / main[0] - 1, failure=table["failure"].astype(object).fillna(""))


def _reproduced(fitted: FittedSurvey, result: Result) -> dict[str, float]:
    """Any other difference from the result would be mistaken for an effect of the choices."""
    totals = fitted.totals()
    *_, (name, value) = totals.items()
    reported = result.estimates.query("region == 'all' and quantity == @name")["estimate"].iloc[0]
    if not math.isclose(value, reported, rel_tol=_SAME_ESTIMATE):
        raise InputError(
            f"Fitted again, {name} is {value:.4g} and not the {reported:.4g} of this result. If it is one "
            "year of a series, give with_sensitivity the whole series. If an earlier depmgam made it, run "
            "the "
            "survey again first."
        )
    return totals


def _survey_of(result: Result, given: Sequence[Survey]) -> Survey:
    """The survey under the run's own settings. Other data would be mistaken for an effect of the choices."""
    alike = [each for each in given if each.name == result.name and each.year in (result.year, None)]
    if (survey := next(iter(alike or given), None)) is None:
        if any(file.path is None for file in result.inputs if file.role != "settings"):
            raise InputError(
                "This run's tables were not files. Give its survey too: with_sensitivity(result, survey)."
            )
        survey = read_survey(result.settings)
    ran = {file.sha256 for file in result.inputs}
    for file in survey.inputs:
        if file.role != "settings" and file.sha256 not in ran:
            raise InputError(
                f"{file.path or file.role} has changed since the run. Run the survey again first."
            )
    if "tows" in result.tables and not survey.tows.index.equals(pd.Index(result.tables["tows"]["line"])):
        raise InputError("This survey has other tows than the run. Give the survey that was run.")
    return replace(survey, settings=result.settings, year=result.year)


def _totals(surveys: Sequence[Survey]) -> Sequence[Mapping[str, object]]:
    try:
        return [each.totals() for each in fit(surveys).surveys]
    except (InputError, GeometryError) as error:
        return [{"failure": str(error)}] * len(surveys)


def _choices(fitted: FittedSurvey) -> dict[object, tuple[str, Survey]]:
    """Each choice's name and survey, under a key that is the same in every year."""
    if fitted.eggs is None:
        return {name: (name, survey) for name, survey in _choices_of_adults(fitted)}
    survey, production, found = fitted.survey, fitted.eggs.production, dict[object, tuple[str, Survey]]()
    if production.fit is None:
        return found
    for name, factor in (("Half", 0.5), ("Twice", 2.0)):
        if formula := scaled_basis(production.model.surface.removesuffix(f" + {COVARIATE}"), factor):
            found[name] = (
                f"{name} the basis size of the egg surface",
                with_changes(survey, "eggs", formula=formula),
            )
    for family in [family for family in _FAMILIES if family != production.fit.family.name][:2]:
        found[family] = f"{_FAMILIES[family]} egg counts", with_changes(survey, "eggs", family=family)
    if (adults := survey.settings.adults) and any(
        fit.terms for name, fit in fitted.fits.items() if name != "eggs"
    ):
        pooled = dict.fromkeys(adults.sampled, ParameterSettings(formula="~ 1"))
        found["pooled"] = "Adult parameters pooled over all hauls", with_changes(survey, "adults", **pooled)
    rate = fitted.totals()["mortality"]
    ageless = survey
    if survey.settings.eggs.formula is not None and survey.settings.eggs.estimator == "cohorts":
        ageless = with_changes(survey, "eggs", formula=f"~ {without_age(production.model.surface)}")
    for at, other in enumerate((rate / 2, 1.5 * rate) if rate >= _LOWEST_MORTALITY else _PLAIN_MORTALITIES):
        fixed = MortalitySettings(value=min(float(f"{other:.2g}"), 10))
        found["Z", at] = f"Z fixed at {fixed.value:g} per day", with_changes(ageless, "eggs", mortality=fixed)
    line = production.tows["p0_observed"].idxmax()
    found["tow"] = (
        f"The richest tow (line {line}) left out",
        replace(survey, tows=survey.tows.drop(index=line)),
    )
    if survey.settings.eggs.estimator == "cohorts":
        stages = with_changes(survey, "eggs", estimator="stages", formula=None, family=None)
        found["stages"] = "The stages estimator", stages
    elif survey.settings.season is None:
        as_stated = with_changes(survey, "", observation=ObservationSettings())
        found["cohorts"] = "The procedure of ICES (2004)", with_changes(as_stated, "eggs", **_AS_PUBLISHED)
    return found


def _choices_of_adults(fitted: FittedSurvey) -> Iterator[tuple[str, Survey]]:
    survey, adults, fish = fitted.survey, fitted.survey.settings.adults, fitted.survey.fish
    assert adults is not None and fish is not None
    choices: list[tuple[str, str, object]] = [
        ("Equal numbers of the sexes", "sex_ratio", "equal"),
        ("No correction for hydration", "correct_hydration", False),
        ("No correction for day-0 females", "correct_day_0", False),
        *((f"S from day-{day} follicles alone", "spawning_days", (day,)) for day in adults.spawning_days),
    ]
    if adults.fecundity.slope is None:
        choices += [
            (f"The {model} model of fecundity", "fecundity", FecunditySettings(model=model))
            for model in ("linear", "power")
        ]
    for name, setting, value in choices:
        if getattr(adults, setting) != value:
            yield name, with_changes(survey, "adults", **{setting: value})
    haul = fish["haul"].mode()[0]
    yield f"The largest sample (haul {haul}) left out", replace(survey, fish=fish[fish["haul"] != haul])


def scaled_basis(formula: str, factor: float) -> str | None:
    """A formula with `factor` times the basis in its smooths of most covariates, or None if it has none.

    >>> scaled_basis("n ~ s(x, y) + s(perp) + offset(log(exposure))", 2)
    '~ s(x, y, k = 60) + s(perp)'
    """
    terms = additive_terms(parse(formula.rpartition("~")[2].strip()))
    terms = [term for term in terms if not (isinstance(term, Call) and term.function == "offset")]
    most = max(
        (len(term.arguments) for term in terms if isinstance(term, Call) and _basis_size(term)), default=0
    )
    for at, term in enumerate(terms):
        if (k := _basis_size(term)) and isinstance(term, Call) and len(term.arguments) == most:
            # The k of a tensor product is that of each margin.
            scaled = k * (factor if term.function == "s" else factor ** (1 / most))
            least = most + 2 if term.function == "s" else 3
            keywords = dict(term.keywords) | {"k": Number(float(max(math.ceil(scaled), least)))}
            terms[at] = replace(term, keywords=tuple(keywords.items()))
    return "~ " + " + ".join(map(str, terms)) if most else None


def _basis_size(term: Node) -> float | None:
    if not isinstance(term, Call) or term.function not in ("s", "te", "ti"):
        return None
    keywords = dict(term.keywords)
    if str(keywords.get("bs")) == '"re"':
        return None
    k = keywords.get("k", Number(_DEFAULT_K.get((term.function, len(term.arguments)), 5)))
    return k.value if isinstance(k, Number) and k.value > 0 else None
