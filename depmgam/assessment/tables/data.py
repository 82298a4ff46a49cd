"""The grid and the data tables of a result."""

import numpy as np
import pandas as pd

import geofun
from depmgam.adults import Hauls
from depmgam.assessment.steps import FittedSurvey
from depmgam.eggs import Development, EggProduction, daily_cohorts
from depmgam.eggs.ageing.cohorts import AgeingMethod
from depmgam.errors import InputError
from depmgam.inference.bootstrap import Bootstrap
from depmgam.survey import Survey


def grid_table(fitted: FittedSurvey, bootstrap: Bootstrap | None) -> pd.DataFrame:
    """The grid, with each cell's CVs. They are blank without replicates."""
    grid = fitted.biomass.grid
    names = [name for name in ("p0", "W", "R", "F", "S", "ssb") if name in grid]
    cvs = {f"cv_{name}": np.nan if bootstrap is None else bootstrap.cell_cv[name] for name in names}
    # The models hold covariates to the range sampled; the table gives each cell's own distances.
    own = fitted.covariates.geometry.grid
    grid = grid.assign(along=own["along"], perp=own["perp"], **cvs)
    if (beyond := fitted.biomass.production.extrapolated).any():
        grid["extrapolated"] = beyond
    first = ["lon", "lat", "area", *names]
    return grid[[*first, *grid.columns.drop(first)]]


def data_tables(fitted: FittedSurvey) -> dict[str, pd.DataFrame]:
    """The data beside what was fitted to them, from which the figures are drawn."""
    survey, production, adults = fitted.survey, fitted.biomass.production, fitted.biomass.adults
    positive = fitted.traditional.eggs.layout.stratum >= 0
    tables = {
        "tows": production.tows.assign(positive=positive).rename_axis("line").reset_index(),
        "development": _development_table(
            fitted.samples.eggs.development, survey.tows["temp"], survey.incubation
        ),
    }
    if (cohorts := _cohort_table(production, survey.settings.ageing.method)) is not None:
        tables["cohorts"] = cohorts
    if production.extrapolated.any():
        tables["extrapolated"] = fitted.biomass.extrapolated.reset_index()
    if survey.incubation is not None:
        tables["incubation"] = survey.incubation.reset_index(drop=True)
    if adults is not None and adults.hauls is not None:
        tables |= haul_tables(survey, adults.hauls, fitted.covariates.geometry)
    return tables


def haul_tables(survey: Survey, hauls: Hauls, geometry: geofun.SurveyGeometry) -> dict[str, pd.DataFrame]:
    """The hauls' values, the fish of their random samples, and the batch counts beside their curve."""
    assert survey.fish is not None
    table = hauls.table.reset_index()
    located = geometry.locate(table["lon"], table["lat"])
    table = table.assign(**{name: located[name].to_numpy() for name in located})
    fish = survey.fish[survey.fish["random"]].filter(["haul", "sex", "mature", "length", "weight"])
    return {"hauls": table, "fish": fish.rename_axis("line").reset_index()} | _fecundity_tables(
        hauls, survey.fish
    )


def _development_table(
    development: Development, temp: pd.Series, incubation: pd.DataFrame | None
) -> pd.DataFrame:
    """The chance of each stage by age, at a cool, a middling and a warm tow or tank."""
    shown = np.unique(np.quantile(temp, [0.05, 0.5, 0.95]).round(1))
    if incubation is not None:
        shown = np.unique(np.quantile(incubation["temp"], [0, 0.5, 1], method="lower"))
    hours = np.linspace(0, 1.3 * development.end_hours(shown).max(), 301)[1:]
    chance = development.probabilities(hours, shown)
    index = pd.MultiIndex.from_product(
        [shown, hours, range(1, chance.shape[2] + 1)], names=["temp", "hours", "stage"]
    )
    table = pd.DataFrame({"probability": chance.ravel().round(4)}, index).reset_index()
    return table[table["probability"] > 0].reset_index(drop=True)


def _cohort_table(production: EggProduction, method: AgeingMethod) -> pd.DataFrame | None:
    """The daily cohorts, each with the P0 fitted at its tow and its mortality."""
    if production.fit is None:
        return None
    try:
        cohorts = daily_cohorts(production.eggs, mortality=production.mortality.at_tows, method=method)
    except InputError:  # the stages estimator can use eggs that are all outside the cohorts' age window
        return None
    at_tows = production.tows.assign(mortality=production.mortality.at_tows)[["area", "p0", "mortality"]]
    return cohorts.join(at_tows).rename_axis("line").reset_index()


def _fecundity_tables(hauls: Hauls, fish: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if (line := hauls.fecundity) is None:
        return {}
    counts = fish.reindex(columns=["haul", "ovary_free_weight", "batch_fecundity"]).dropna()
    known = np.r_[hauls.sample.hydration.ovary_free[hauls.sample.female], counts["ovary_free_weight"]]
    known = known[np.isfinite(known)] if np.isfinite(known).any() else hauls.values["ovary_free_weight"]
    weight = np.linspace(np.nanmin(known), np.nanmax(known), 50)
    return {
        "batch_counts": counts.rename_axis("line").reset_index(),
        "fecundity_line": pd.DataFrame(
            {"ovary_free_weight": weight, "fit": line.predict(weight), "se": line.se(weight)}
        ),
    }
