"""What a run says of its observation model: tables, and a paragraph of the methods."""

import numpy as np
import pandas as pd

from depmgam.assessment.fitted import FittedEggs
from depmgam.eggs import EggProduction
from depmgam.eggs.observation.summary import PARTS, Observation, stages_by_hour
from depmgam.printing import listed

_NAMES = {
    "peak_hour": "the hour of peak spawning",
    "peak_sd": "its spread",
    "pace": "the pace of development",
    "misread": "the share of eggs read as a neighbouring stage",
    "young_missed": "the share of the youngest eggs that the net missed",
    "old_lost": "the share of the oldest eggs lost",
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
            f'Each {column} had a catchability of its own, and the spatial estimate is that of "{level}". '
            "The traditional estimate takes them all as alike."
        )
    return " ".join(sentences)


def _fitted_parts(observation: Observation) -> list[str]:
    table, sentences = observation.table.set_index("part"), []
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
    if observation.survey.has_confusion:
        sentences.append("Stages were misread as in the given confusion matrix.")
    return sentences
