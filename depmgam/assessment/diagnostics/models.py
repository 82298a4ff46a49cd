"""A run's judgement of its own models."""

from dataclasses import replace

import numpy as np
import pandas as pd

from depmgam.assessment.eggs_step import egg_model_of
from depmgam.assessment.steps import FittedSurvey
from depmgam.eggs.production.mortality import FittedMortality, Mortality
from depmgam.errors import gathered, warn
from depmgam.expressions import parse, variables
from depmgam.smoothing import Fit
from depmgam.surfaces import additive_terms, right_side
from depmgam.tables.problems import name_each_row

_PLAUSIBLE_MORTALITY = (0.0, 0.2, 0.4, 0.6, 1.0)


def fits_of(fitted: FittedSurvey) -> dict[str, Fit]:
    """The run's GAMs by name."""
    production, adults = fitted.biomass.production, fitted.biomass.adults
    return {
        **({} if production.fit is None else {"eggs": production.fit}),
        **({} if adults is None else adults.fits),
    }


def check_fits(fits: dict[str, Fit]) -> pd.DataFrame:
    """Warn of what the check of each GAM in `x` and `y` finds, and describe the models in a table."""
    rows = []
    for name, fit in fits.items():
        problems = fit.check(position=("x", "y"), row_names=name_each_row(fit.data)).findings
        for each in problems:
            if each.subject != "s(season_day)":
                warn(each.code, f"The model of {name}: {each.message}", subject=name)
        rows.append(
            (
                name,
                fit.formula,
                str(fit.family),
                len(fit.response),
                fit.edf,
                fit.deviance_explained,
                len(problems),
            )
        )
    return pd.DataFrame(
        rows, columns=["model", "formula", "family", "rows", "edf", "deviance_explained", "problems"]
    )


def mortality_sensitivity(fitted: FittedSurvey) -> pd.DataFrame | None:
    """When the estimate of mortality is not positive: a warning, and the totals at plausible fixed rates."""
    biomass, formula = fitted.biomass, fitted.survey.settings.eggs.formula
    rate = biomass.totals["mortality"][0]
    if not isinstance(biomass.production.mortality, FittedMortality) or rate > 0:
        return None
    if formula is not None:
        terms = additive_terms(parse(right_side(formula, supplied_offset="offset(log(efarea))")))
        formula = "~ " + (" + ".join(str(term) for term in terms if "age" not in variables(term)) or "1")
    settings = fitted.survey.settings
    settings = settings.model_copy(update={"eggs": settings.eggs.model_copy(update={"formula": formula})})
    survey, eggs, rows = replace(fitted.survey, settings=settings), biomass.production.eggs, []
    for fixed in map(Mortality, _PLAUSIBLE_MORTALITY):
        with gathered():  # they would be read as being about the estimate
            model = egg_model_of(survey, fitted.covariates, replace(fitted.samples, mortality=fixed))
            production = model.fit(eggs, fixed)[0]
        totals = replace(biomass, production=production).totals
        rows.append(
            {name: totals[name][0] for name in ("mortality", "egg_production", "ssb") if name in totals}
        )
    table = pd.DataFrame(rows).assign(mortality=np.array(_PLAUSIBLE_MORTALITY))
    shown = ", ".join(
        f"{row['egg_production']:.2e} at {fixed:g}"
        for fixed, row in zip(_PLAUSIBLE_MORTALITY, rows, strict=True)
    )
    warn(
        "mortality-not-positive",
        f"EGG MORTALITY IS ESTIMATED AT {rate:.2f} PER DAY, which no real eggs have, so egg production and "
        f"SSB are probably too low. At fixed rates per day, production in eggs a day would be {shown}. "
        "Under [eggs], leave out the youngest eggs, fix mortality, or pool it over surveys.",
    )
    return table
