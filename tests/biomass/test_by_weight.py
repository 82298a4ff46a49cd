from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from depmgam import DepmWarning, Estimate, InputError
from depmgam.adults import Fecundity, fit_fecundity
from depmgam.biomass import biomass_by_weight

# A simulated snapper: log-normal weights about 2 kg that differ among hauls, and a batch of 2.5 · weight^1.5.
LAW, FEMALES, R, S = Fecundity(0, 2.5, exponent=1.5), 1e6, 0.5, 0.6
MEDIAN, AMONG, WITHIN = np.log(2000), 0.25, 0.5
SPREAD = np.hypot(AMONG, WITHIN)
BREAKS = [1500, 3000, 6000]


def moment(power, lower=1e-9, upper=np.inf):
    """The mean of weight^power over the females, counting only those between two weights."""
    limits = stats.norm.cdf(np.log([lower, upper]), MEDIAN + power * SPREAD**2, SPREAD)
    return np.exp(power * MEDIAN + (power * SPREAD) ** 2 / 2) * np.diff(limits)[0]


EGGS, SSB = FEMALES * S * 2.5 * moment(1.5), FEMALES * moment(1) / R / 1e6


def snapper(rng, hauls=30):
    """Twenty females a haul, and 80 batch counts from large ones that were picked for their ovaries."""
    haul = np.repeat(range(hauls), 20)
    weight = np.exp(MEDIAN + rng.normal(0, AMONG, hauls)[haul] + rng.normal(0, WITHIN, len(haul)))
    large = np.exp(rng.normal(MEDIAN + 0.8, 0.5, 80))
    counted = {"haul": rng.integers(hauls, size=80), "weight": large, "random": False}
    counted["batch_fecundity"] = LAW.predict(large) * rng.gamma(12, 1 / 12, 80)
    fish = pd.concat([pd.DataFrame({"haul": haul, "weight": weight, "random": True}), pd.DataFrame(counted)])
    return fish.assign(ovary_free_weight=fish["weight"]).reset_index(drop=True)


def test_weight_classes_give_the_formula_worked_by_hand():
    classes = pd.DataFrame({"weight": [400, 1600, 3600], "count": [50, 30, 20]})
    found = biomass_by_weight(1.062e11, classes, fecundity=LAW, R=0.5, S=0.5, bins=[1000, 2000, 3000])
    # Batches of 20,000, 160,000 and 540,000 eggs average 166,000.
    females = 1.062e11 / (0.5 * 166_000)
    assert found.table["females"].tolist() == pytest.approx(females * np.array([0.5, 0.3, 0, 0.2, 1]))
    assert found.ssb.value == pytest.approx(females * 1400 / 0.5 / 1e6)
    assert found.table["se_share"].iloc[0] == pytest.approx(np.sqrt(0.25 / 99))
    assert found.table["egg_share"].iloc[3] == pytest.approx(108 / 166)
    assert np.isnan(found.table["weight"].iloc[2])


def test_the_totals_depend_neither_on_the_bins_nor_on_grouping_the_fish():
    fish = snapper(np.random.default_rng(1)).query("random")[["weight"]].round(-2).clip(lower=100)
    found = [
        biomass_by_weight(EGGS, table, fecundity=LAW, R=R, S=S, bins=bins).ssb
        for table, bins in ((fish, 4), (fish, 40), (fish.value_counts().reset_index(), BREAKS))
    ]
    for each in found[1:]:
        assert (each.value, each.se) == pytest.approx((found[0].value, found[0].se))


def test_the_errors_of_given_values_add_as_squared_cvs():
    fish = pd.DataFrame({"weight": [2000.0] * 5})
    law = Fecundity(0, 2.5, 0.1, 1.5)
    found = biomass_by_weight(
        Estimate(1e11, 2e10), fish, fecundity=law, R=Estimate(0.5, 0.05), S=Estimate(0.5, 0.1)
    )
    assert found.ssb.cv == pytest.approx(np.sqrt(0.04 + 0.01 + 0.04 + 0.01))
    assert found.females.cv == pytest.approx(0.3)


@pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")
@pytest.mark.slow
def test_the_power_law_is_unbiased_with_true_errors_where_the_line_is_biased():
    rng, tables, by_line = np.random.default_rng(1), [], []
    for _ in range(60):
        fish = snapper(rng)
        law, line = fit_fecundity(fish, model="power"), fit_fecundity(fish)
        tables.append(biomass_by_weight(EGGS, fish, fecundity=law, R=R, S=S, bins=BREAKS).table)
        by_line.append(biomass_by_weight(EGGS, fish, fecundity=line, R=R, S=S).ssb.value)
    limits = list(pairwise([1e-9, *BREAKS, np.inf]))
    truth = {
        "females": [*(FEMALES * moment(0, *each) for each in limits), FEMALES],
        "biomass": [*(SSB * moment(1, *each) / moment(1) for each in limits), SSB],
    }
    for name, true in truth.items():
        values, errors = (np.array([table[column] for table in tables]) for column in (name, f"se_{name}"))
        assert (np.abs(values.mean(axis=0) - true) < 3 * values.std(axis=0) / np.sqrt(60)).all()
        assert errors.mean(axis=0) == pytest.approx(values.std(axis=0), rel=0.25)
    assert np.mean(by_line) < 0.9 * SSB


def test_the_default_line_says_when_the_batches_follow_a_power_law():
    with pytest.warns(DepmWarning) as caught:
        fit_fecundity(snapper(np.random.default_rng(1)))
    assert 'fecundity = "power"' in str(caught[-1].message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bins": [1, 2, 4]}, "bins in grams"),
        ({"bins": [3000, 1000]}, "rising"),
        ({"bins": 500}, "from 2 to 50"),
        ({"bins": "auto"}, "from 2 to 50"),
        ({"S": 60}, "not a percentage"),
        ({"fecundity": "power"}, "must be a Fecundity"),
        ({"haul_weights": {"1": 1}}, "haul_weights needs"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        biomass_by_weight(
            EGGS, snapper(np.random.default_rng(1)), **{"fecundity": LAW, "R": R, "S": S} | options
        )
