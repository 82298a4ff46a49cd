"""The tables of a result that hold its samples."""

import numpy as np
import pandas as pd

import geofun
from depmgam.adults import Hauls
from depmgam.assessment.fitted import FittedSurvey
from depmgam.eggs import Development
from depmgam.survey import Survey


def sample_tables(fitted: FittedSurvey) -> dict[str, pd.DataFrame]:
    """The samples beside what was fitted to them, from which the figures are drawn."""
    survey, tables = fitted.survey, {}
    if fitted.eggs is not None:
        development = fitted.eggs.samples.eggs.development
        tables["development"] = _development_table(development, survey.tows["temp"], survey.incubation)
    if survey.incubation is not None:
        tables["incubation"] = survey.incubation.reset_index(drop=True)
    if fitted.adults is not None and fitted.adults.hauls is not None:
        tables |= _haul_tables(survey, fitted.adults.hauls, fitted.geometry)
    return tables


def _haul_tables(survey: Survey, hauls: Hauls, geometry: geofun.SurveyGeometry) -> dict[str, pd.DataFrame]:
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
