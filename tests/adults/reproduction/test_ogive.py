import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from depmgam.adults import (
    fit_ogive,
)
from depmgam.errors import InputError


def test_fish_on_los_2004_curve_give_the_published_length_at_maturity():
    length = np.arange(145.0, 280, 10)
    classes = pd.DataFrame({"length": length, "mature": expit(-31.605 + 0.16347 * length), "fish": 1000})
    ogive = fit_ogive(classes, count="fish")
    assert ogive.half.value == pytest.approx(193.34, abs=0.005)
    assert ogive.predict([ogive.half.value]).share[0] == pytest.approx(0.5)


@pytest.mark.parametrize("between_hauls", [0.0, 0.4])
def test_the_index_at_half_activity_is_unbiased_and_its_error_matches_the_spread(between_hauls):
    rng, halves = np.random.default_rng(1), []
    for _ in range(80):
        haul, gsi = np.repeat(np.arange(25), 20), rng.uniform(0.2, 5, 500)
        active = rng.random(500) < expit(2.5 * (gsi - 2.07 + rng.normal(0, between_hauls, 25)[haul]))
        fish = pd.DataFrame({"haul": haul, "gsi": gsi, "active": active})
        halves.append(fit_ogive(fish, by="gsi", state="active").half)
    values = np.array([half.value for half in halves])
    assert values.mean() == pytest.approx(2.07, abs=0.035)
    assert np.mean([half.se for half in halves]) == pytest.approx(values.std(), rel=0.22)


@pytest.mark.parametrize(
    ("mature", "message"),
    [([0, 0, 1, 1], "overlap"), ([1, 1, 1, 1], "both kinds"), ([1, 1, 0, 0], "does not rise")],
)
def test_fish_that_cannot_give_an_ogive_are_refused(mature, message):
    with pytest.raises(InputError, match=message):
        fit_ogive(pd.DataFrame({"length": [12, 14, 16, 18], "mature": mature}))
