"""The table of estimates, with their errors and intervals."""

import math

import numpy as np
import pandas as pd

from depmgam.assessment.steps import FittedSurvey
from depmgam.estimate import Estimate
from depmgam.survey.settings import PARAMETERS
from depmgam.uncertainty.bootstrap import Bootstrap
from depmgam.uncertainty.intervals import combined_freedom, freedom_of_sum, interval, standard_error
from depmgam.units import UNITS

_COLUMNS = ["method", "region", "quantity", "estimate", "se", "cv", "lower", "upper", "unit"]


def estimates_table(fitted: FittedSurvey, bootstrap: Bootstrap | None) -> pd.DataFrame:
    """A row per method, region and quantity. Without replicates, only the delta method gives errors."""
    biomass = fitted.biomass
    methods = {
        "gam": {
            (region, quantity): Estimate(float(values[at]), math.nan)
            for at, region in enumerate(biomass.regions)
            for quantity, values in biomass.totals.items()
        },
        "traditional": {} if fitted.traditional is None else fitted.traditional.estimates,
    }
    groups = {} if bootstrap is None else dict(iter(bootstrap.replicates.groupby(["method", "region"])))
    regions: dict[tuple[str, str], dict[str, Estimate]] = {}
    for method, estimates in methods.items():
        for (region, quantity), estimate in estimates.items():
            if (group := groups.get((method, region))) is not None:
                values = group[quantity].to_numpy(float) if quantity in group else np.zeros(0)
                estimate = Estimate(estimate.value, standard_error(quantity, estimate.value, values))
            regions.setdefault((method, region), {})[quantity] = estimate

    rows = []
    for (method, region), found in regions.items():
        freedom = _degrees_of_freedom(fitted, region, found)
        for quantity, each in found.items():
            limits = interval(quantity, each.value, each.se, freedom.get(quantity, math.inf))
            rows.append((method, region, quantity, each.value, each.se, each.cv, *limits, UNITS[quantity]))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _degrees_of_freedom(fitted: FittedSurvey, region: str, found: dict[str, Estimate]) -> dict[str, float]:
    """How well each error is itself known: poorly with few hauls, or when a few rich tows carry the eggs."""
    adults, tows = fitted.biomass.adults, fitted.biomass.production.tows
    residual = ((tows["p0_observed"] - tows["p0"]) * tows["area"]).fillna(0)
    if region != "all":
        residual = residual.where(tows["region"] == region, 0)
    if fitted.survey.settings.bootstrap.unit == "transect" and "transect" in tows:
        residual = residual.groupby(tows["transect"]).sum()
    freedom = dict.fromkeys(("egg_production", "p0", "p0_positive"), freedom_of_sum(residual.to_numpy()))
    if adults is None:
        return freedom
    freedom |= {name: len(fit.response) - 1 for name, fit in adults.fits.items()}
    of_adults = [(found[name].cv ** 2, freedom.get(name, math.inf)) for name in PARAMETERS]
    of_ssb = combined_freedom([*of_adults, (found["egg_production"].cv ** 2, freedom["egg_production"])])
    return {
        **freedom,
        "daily_fecundity": combined_freedom(of_adults),
        "ssb": of_ssb,
        "ssb_uncorrected": of_ssb,
    }
