from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from depmgam.eggs import SpawningTime, StageEnds
from depmgam.eggs.ageing.staged_eggs import stage_clean_tows
from depmgam.eggs.observation.equations import FirstSurface, stage_share_equations
from depmgam.eggs.observation.parts import (
    MORTALITY,
    OLD,
    PARAMETERS,
    ExpectedStages,
    Sampler,
    within_bounds,
)

ENDS = np.array([4, 14, 19, 24, 32, 41, 47, 52, 57, 61, 65.0])


def eggs_under(development):
    time = pd.Timestamp("2002-05-10", tz="UTC") + pd.to_timedelta(np.arange(240) / 10, "h")
    counts = {f"stage_{stage}": 1.0 for stage in range(1, 12)}
    tows = pd.DataFrame({"time": time, "temp": 18.0, "efarea": 1.0, **counts})
    return stage_clean_tows(tows, development, SpawningTime(23, 1.3))


def test_a_development_model_that_is_slightly_too_sharp_moves_mortality_less_if_allowed_for():
    """The counts have no noise, but are weighted as rich and patchy ones are."""
    counts = 200 * eggs_under(StageEnds(ENDS, pace_cv=0.07)).expected(0.25)
    eggs = replace(eggs_under(StageEnds(ENDS, pace_cv=0.06)), counts=counts.round())
    model, parameters = ExpectedStages.of(eggs, Sampler(np.eye(11))), 0.25 * np.eye(PARAMETERS)[MORTALITY]
    slopes, surface = model.slopes(parameters, np.ones(PARAMETERS)), FirstSurface.flat(eggs)

    def step(misfit):
        found = stage_share_equations(
            eggs, surface, model, parameters, slopes, np.array([1, 2, 5.0]), misfit=misfit
        )
        return abs(found.scores[:, MORTALITY].sum() / found.information[MORTALITY, MORTALITY])

    assert step(True) < step(False) / 2


def test_no_stage_loses_more_than_all_its_eggs():
    parameters = np.zeros((50, PARAMETERS))
    parameters[:, OLD] = np.random.default_rng(1).uniform(-0.5, 1.2, (50, 3))
    sampler = Sampler(np.eye(11))
    for free, held in zip(parameters, within_bounds(parameters), strict=True):
        assert sampler.old_caught(held) == pytest.approx(np.maximum(sampler.old_caught(free), 0.02))
