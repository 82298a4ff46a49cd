"""Sparse and patchy tows, in which a plain regression on the whole eggs would flatten the odds."""

import numpy as np
import pandas as pd
import pytest

from depmgam.eggs import StageEnds
from depmgam.eggs.ageing.staged_eggs import stage_clean_tows
from depmgam.eggs.observation.disintegration import Disintegration
from depmgam.eggs.observation.stage_checks import warn_of_disintegrated_eggs
from depmgam.errors import gathered


def eggs_of(shares, tows=4000, seed=1, raising=1.0):
    random = np.random.default_rng(seed)
    true = random.poisson(random.gamma(0.4, 2.0, (tows, 4)))
    burst = random.binomial(true, shares)
    table = pd.DataFrame(true - burst, columns=[f"stage_{stage}" for stage in (1, 2, 3, 4)])
    table = table.assign(disintegrated=burst.sum(axis=1)).mul(raising, axis=0).assign(temp=15.0, efarea=1.0)
    return stage_clean_tows(table, StageEnds([10, 20, 30, 40]))


@pytest.mark.parametrize("shares", [(0.6, 0.3, 0.05, 0.05), (0.05, 0.05, 0.1, 0.5), (0.9, 0.2, 0.2, 0.2)])
def test_each_stages_share_is_recovered(shares):
    found = Disintegration.of(eggs := eggs_of(shares))
    assert found.shares == pytest.approx(shares, abs=0.05)
    assert found.probability > 0.99
    assert found.shared_out.sum(axis=1) == pytest.approx(eggs.counts.sum(axis=1))


def test_stages_that_burst_alike_are_left_alike():
    found = Disintegration.of(eggs_of([0.2] * 4))
    assert found.shares == pytest.approx(0.2, abs=0.015)
    assert found.probability < 0.5


def test_densities_give_what_counts_do():
    raising = np.random.default_rng(2).uniform(10, 30, 4000)
    found = Disintegration.of(eggs_of((0.6, 0.3, 0.05, 0.05), raising=raising))
    assert found.shares == pytest.approx((0.6, 0.3, 0.05, 0.05), abs=0.07)


def test_the_tows_influence_gives_the_error_between_surveys():
    fits = [Disintegration.of(eggs_of((0.5, 0.3, 0.1, 0.1), 500, seed)) for seed in range(40)]
    stated = np.mean([np.linalg.norm(each.influence[:, 0]) for each in fits])
    assert stated == pytest.approx(np.std([each.odds[0] for each in fits]), rel=0.35)


@pytest.mark.parametrize(("share", "tows", "named"), [(0.4, 15, True), (0.4, 2000, False), (0.03, 15, False)])
def test_many_eggs_of_unknown_stage_are_named(share, tows, named):
    eggs = eggs_of([share] * 4, tows)
    with gathered() as found:
        warn_of_disintegrated_eggs(eggs, Disintegration.of(eggs))
    assert bool(found) == named
