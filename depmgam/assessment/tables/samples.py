"""What a run says of its samples, and of how the eggs were observed."""

import numpy as np
import pandas as pd

from depmgam.assessment.fitted import FittedEggs, FittedSurvey
from depmgam.eggs import Development, EggProduction
from depmgam.eggs.observation.summary import PARTS, Observation, stages_by_hour
from depmgam.printing import listed
from depmgam.tables.problems import counted


def sample_tables(fitted: FittedSurvey) -> dict[str, pd.DataFrame]:
    """The samples beside what was fitted to them, from which the figures are drawn."""
    survey, tables = fitted.survey, {}
    if fitted.eggs is not None:
        development = fitted.eggs.samples.eggs.development
        tables["development"] = _development_table(development, survey.tows["temp"], survey.incubation)
    if survey.incubation is not None:
        tables["incubation"] = survey.incubation.reset_index(drop=True)
    return tables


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


_NAMES = {
    "peak_hour": "the hour of peak spawning",
    "peak_sd": "its spread",
    "pace": "the pace of development",
    "misread": "the share of eggs read as a neighbouring stage",
    "young_missed": "the share of the youngest eggs that the net missed",
    "old_lost": "the share of the oldest eggs lost",
    "foreign": "other species' eggs among the youngest",
}
UNTESTABLE = (
    "The net is assumed to catch the middle stages in full, which no survey can test: a loss common to all "
    "stages lowers the estimate in proportion."
)


def observation_of(production: EggProduction) -> Observation | None:
    """The survey's observation model, unless it stepped aside or fitted mortality alone."""
    found = production.observation
    return found if found is not None and found.has_parts else None


def observation_tables(eggs: FittedEggs) -> dict[str, pd.DataFrame]:
    """The parts fitted beside those assumed, their effect, and how well they explain the stages."""
    production, stated, tables = eggs.production, eggs.as_stated.production, {}
    if production.fit is not None and production.gear.reference:
        tables["gear_catchability"] = production.gear.table(production.fit)
    if (observation := observation_of(production)) is None:
        return tables
    tables |= {"observation": observation.table, "stage_catchability": observation.catchability()}
    if eggs.as_stated.refusal is None:
        effect = pd.DataFrame({"as_stated": eggs.totals(stated), "fitted": eggs.totals()})
        order = effect.index[[1, 0, *range(2, len(effect))]]
        tables["observation_effect"] = effect.loc[order].rename_axis("quantity").reset_index()
    if "time" in stated.eggs.tows and stated.eggs.tows["time"].notna().all():
        tables["stages_by_hour"] = stages_by_hour(
            production.eggs,
            production.mortality.at_tows,
            stated.eggs,
            stated.mortality.at_tows,
            production.fitted_at_tows,
        )
    return tables


def describe_observation(production: EggProduction) -> str:
    """The observation model as a report's methods give it, or why there is none."""
    observation = observation_of(production)
    if observation is None:
        reason = production.observation.survey.note if production.observation else production.why_as_stated
        sentences = [
            "Spawning time, development and staging were taken as stated, and every stage as caught alike. "
            f"No observation model was fitted, because {reason}."
        ]
    else:
        sentences = [*_fitted_parts(observation), UNTESTABLE]
    for column, level in production.gear.reference.items():
        sentences.append(
            (
                f"Each {column} had a catchability of its own, and the spatial estimate is that of "
                f'"{level}". '
                if isinstance(level, str)
                else f"Catchability followed {column}, and the spatial estimate is that at {level:g}. "
            )
            + (
                f"The series shared the ratios, which were measured in {counted(ratios.years, 'year')}. "
                if (ratios := production.gear.shared.get(column))
                else ""
            )
            + "The traditional estimate takes them all as alike."
        )
    return " ".join(sentences)


def _fitted_parts(observation: Observation) -> list[str]:
    table, sentences = observation.table.set_index("part").reindex(list(PARTS)).dropna(subset="fitted"), []
    fixed = [part for part in table.index if not np.any(observation.survey.free[PARTS[part]])]
    if free := [_NAMES[part] for part in table.index.difference(fixed, sort=False)]:
        sentences.append(
            "An observation model was fitted to the shares of the stages in each tow, by estimating "
            "equations that allow for the patchiness of each night's eggs (Liang and Zeger 1986). It "
            f"estimated {listed(free)}. Its priors were centred on the stated values."
        )
    if table["probability"].between(0, 1, "neither").any():
        sentences.append("Models with and without each loss of eggs were averaged by their evidence.")
    for part, value in table.loc[
        table.index.isin(fixed) & (table["fitted"] != table["assumed"]), "fitted"
    ].items():
        name = "the spread of spawning time" if part == "peak_sd" else _NAMES[part]
        sentences.append(f"{name.capitalize()} was fixed at {value:.3g}.")
    if "foreign" in fixed:
        sentences.append("Other species' eggs were taken to be absent, which was not tested.")
    if observation.survey.disintegration is not None:
        sentences.append("Disintegrated eggs were shared out by odds that were fitted to each stage.")
    if observation.survey.has_confusion:
        sentences.append("Stages were misread as in the given confusion table, allowing for its few eggs.")
    return sentences
