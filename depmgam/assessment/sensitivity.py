"""The spatial estimate under other reasonable choices, made one at a time."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from depmgam.assessment.steps import fit_survey
from depmgam.errors import InputError
from depmgam.expressions import Call, Node, Number, parse
from depmgam.results.result import Result
from depmgam.surfaces import additive_terms
from depmgam.survey import Settings, Survey, read_survey
from depmgam.survey.settings.adults import ParameterSettings
from depmgam.survey.settings.eggs import MortalitySettings
from depmgam.survey.settings.observation import ObservationSettings
from geofun import GeometryError

_TOTALS = ("mortality", "egg_production", "ssb")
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


def with_sensitivity(result: Result, survey: Survey | None = None) -> Result:
    """Add a table of the spatial estimate under other reasonable choices.

    The survey is fitted again, without replicates, for each of these: half and twice the basis size, two
    other families, adult parameters that are the same everywhere, Z fixed at half and at 1.5 times its
    value, the richest tow left out, and the procedure of ICES (2004). That takes about ten single fits.

    Parameters
    ----------
    result : Result
        From `depmgam.run` or `depmgam.load_run`, of one survey with eggs.
    survey : Survey, optional
        The survey that was run. By default its files are read again.

    Returns
    -------
    Result
        The same result, with `tables["sensitivity"]`, which its report then shows. The table has a row per
        `choice`, the first being the run itself, with `mortality` (per day), `egg_production` (eggs/day),
        any `ssb` (t), and the `change` in SSB (or else in egg production) as a share. `failure` says why a
        row is blank.

    Raises
    ------
    InputError
        If the run has no egg surface, or if the survey is not the one that was run.

    Examples
    --------
    >>> result = with_sensitivity(depmgam.run("example/survey.toml"))  # doctest: +SKIP
    >>> result.tables["sensitivity"]  # doctest: +SKIP
    """
    require_one_egg_survey(result.settings)
    if "eggs" not in result.fits:
        raise InputError("No egg was caught, so no choice of model could change the estimate.")
    whole = result.estimates.query("method == 'gam' and region == 'all'").set_index("quantity")["estimate"]
    rows = [{"choice": "As reported", **whole.filter(_TOTALS), "failure": ""}]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # none is about the estimate
        survey = _survey_of(result, survey)
        for choice, other in _choices(result, survey, whole["mortality"]):
            rows.append({"choice": choice, **_totals(other)})
    table = pd.DataFrame(rows)
    main = table["ssb" if "ssb" in table else "egg_production"]
    table.insert(table.shape[1] - 1, "change", main / main[0] - 1)
    return replace(result, tables={**result.tables, "sensitivity": table})


def require_one_egg_survey(settings: Settings) -> None:
    """Refuse a season, and a survey of adults alone."""
    if settings.season is not None or not settings.has_eggs:
        raise InputError(
            "The table of sensitivity is for a single survey with eggs. Run this one without it."
        )


def _survey_of(result: Result, survey: Survey | None) -> Survey:
    """The survey under the run's own settings. Other data would be mistaken for an effect of the choices."""
    if survey is None:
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
    if not survey.tows.index.equals(pd.Index(result.tables["tows"]["line"])):
        raise InputError("This survey has other tows than the run. Give the survey that was run.")
    return replace(survey, settings=result.settings)


def _totals(survey: Survey) -> dict[str, Any]:
    try:
        totals = fit_survey(survey).biomass.totals
    except (InputError, GeometryError) as error:
        return {"failure": str(error)}
    return {name: totals[name][0] for name in _TOTALS if name in totals} | {"failure": ""}


def _choices(result: Result, survey: Survey, mortality: float) -> Iterator[tuple[str, Survey]]:
    settings, fit = survey.settings, result.fits["eggs"]

    def changed(section: str, base: Survey = survey, **values: object) -> Survey:
        update = {section: getattr(base.settings, section).model_copy(update=values)}
        return replace(base, settings=base.settings.model_copy(update=update))

    for name, factor in (("Half", 0.5), ("Twice", 2.0)):
        if (formula := scaled_basis(settings.eggs.formula or fit.formula, factor)) is not None:
            yield f"{name} the basis size of the egg surface", changed("eggs", formula=formula)
    for family in [family for family in _FAMILIES if family != fit.family.name][:2]:
        yield f"{_FAMILIES[family]} egg counts", changed("eggs", family=family)
    if settings.adults is not None and (sampled := settings.adults.sampled):
        pooled = dict.fromkeys(sampled, ParameterSettings(formula="~ 1"))
        if any(result.fits[name].terms for name in sampled if name in result.fits):
            yield "Adult parameters pooled over all hauls", changed("adults", survey, **pooled)
    for rate in (mortality / 2, 1.5 * mortality) if mortality >= _LOWEST_MORTALITY else _PLAIN_MORTALITIES:
        fixed = MortalitySettings(value=min(float(f"{rate:.2g}"), 10))
        yield f"Z fixed at {fixed.value:g} per day", changed("eggs", mortality=fixed)
    tows = result.tables["tows"]
    line = tows["line"][tows["p0_observed"].idxmax()]
    yield f"The richest tow (line {line}) left out", replace(survey, tows=survey.tows.drop(index=line))
    if settings.eggs.estimator == "stages":
        as_stated = replace(
            survey, settings=settings.model_copy(update={"observation": ObservationSettings()})
        )
        yield "The procedure of ICES (2004)", changed("eggs", as_stated, **_AS_PUBLISHED)
    else:
        yield "The stages estimator", changed("eggs", estimator="stages", formula=None, family=None)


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
