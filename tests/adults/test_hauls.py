import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning, InputError
from depmgam.adults import Fecundity, fit_fecundity, haul_parameters
from depmgam.resampling import Resampler

NAN = np.nan
LINE = Fecundity(-1000, 400)


@pytest.fixture
def fish():
    """One haul, small enough to work by hand. Weight is 1.1 times ovary-free weight unless hydrated."""
    columns = ["sex", "mature", "random", "hydrated", "weight", "ovary_free_weight", "pof_day"]
    rows = [
        ("F", True, True, False, 44, 40, 1),
        ("F", True, True, False, 55, 50, 2),
        ("F", True, True, False, 66, 60, -1),
        ("F", True, True, False, 55, 50, 0),
        ("F", True, True, True, 70, 50, -1),  # hydrated and examined: day 0
        ("F", True, True, True, 70, 50, 1),  # hydrated, but its follicles win
        ("F", True, True, True, 70, 50, NAN),  # not examined
        ("F", True, False, True, 130, 100, 0),  # picked for its ovaries
        ("F", False, True, False, 20, 19, NAN),
        ("M", True, True, False, 50, NAN, NAN),
        ("M", True, True, False, 40, NAN, NAN),
        ("M", False, True, False, 15, NAN, NAN),
    ]
    return pd.DataFrame(rows, columns=columns).assign(haul="1", lon=-9.0, lat=40.0)


def values(fish, **options):
    return haul_parameters(fish, fecundity=LINE, **options).table.iloc[0]


def test_a_haul_worked_by_hand(fish):
    found = values(fish)
    assert found["W"] == pytest.approx(55)
    assert found["R"] == pytest.approx(385 / (385 + 90))
    assert found["F"] == pytest.approx(19_000)
    assert found["S"] == pytest.approx(1.5 / (6 - 2 + 1.5))
    assert found[["n_W", "n_R", "n_F", "n_S"]].tolist() == [7, 9, 7, 5.5]


def test_each_option_changes_its_own_parameter(fish):
    assert values(fish, correct_hydration=False)["W"] == pytest.approx(430 / 7)
    assert values(fish, sex_ratio="equal")["R"] == pytest.approx(55 / (55 + 45))
    assert values(fish, correct_day_0=False)["S"] == pytest.approx(1.5 / 6)
    assert values(fish, spawning_days=[1])["S"] == pytest.approx(2 / 6)
    assert values(fish, spawning_days=[0, 1])["S"] == pytest.approx(2 / 6)


def test_fish_that_were_not_weighed_still_count_towards_the_sex_ratio(fish):
    fish.loc[10, "weight"] = NAN
    assert values(fish)["R"] == pytest.approx(385 / (385 + 100))


def test_a_blank_ovary_free_weight_is_predicted_from_the_whole_weight(fish):
    fish.loc[2, "ovary_free_weight"] = NAN
    more = pd.concat([fish, fish.iloc[[0]].assign(weight=49.5, ovary_free_weight=45, random=False)])
    assert values(more)["F"] == pytest.approx(19_000)


def counts(number, intercept, slope=450, seed=1):
    rng = np.random.default_rng(seed)
    weight = rng.uniform(30, 80, number)
    batch = (intercept + slope * weight) * rng.gamma(50, 1 / 50, number)
    return pd.DataFrame({"ovary_free_weight": weight, "batch_fecundity": batch})


@pytest.mark.parametrize("model", ["auto", "gamma", "linear", "negative_binomial"])
def test_each_regression_finds_the_true_line_within_its_error(model):
    line = fit_fecundity(counts(300, -4000), model=model)
    assert abs(line.predict(55) - 20_750) < 3 * line.se(55) < 700
    assert line.slope == pytest.approx(450, rel=0.08)


def test_lines_through_the_origin_have_their_closed_forms():
    table = counts(40, 0)
    weight, batch = table["ovary_free_weight"], table["batch_fecundity"]
    assert fit_fecundity(table, through_origin=True).slope == pytest.approx((batch / weight).mean())
    linear = fit_fecundity(table, model="linear", through_origin=True)
    assert linear.slope == pytest.approx(batch.sum() / weight.sum())


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (counts(19, 2000), "only 19 batch counts"),
        (counts(60, 30_000, slope=-200), "does not rise"),
        (pd.concat([counts(60, -10_000), pd.DataFrame({"ovary_free_weight": [15.0]})]), "falls below zero"),
    ],
)
def test_the_default_goes_through_the_origin_when_the_free_line_is_unsafe(table, reason):
    with pytest.warns(DepmWarning, match=reason):
        assert fit_fecundity(table).intercept == 0


@pytest.mark.parametrize("alike", [False, True])
def test_a_few_hauls_can_widen_the_lines_error_but_not_narrow_it(alike):
    table = counts(36, 0)
    rank = (table["batch_fecundity"] / table["ovary_free_weight"]).rank().to_numpy(int) - 1
    haul = rank // 6 if alike else rank % 6
    line = fit_fecundity(table.assign(haul=haul), through_origin=True)
    replicates = [Resampler(1, replicate) for replicate in range(100)]
    slopes = [line.replicate(draws.weights("hauls", 6)[haul], draws).slope for draws in replicates]
    ratio = np.std(slopes) / line.se(1)
    assert ratio > 1.8 if alike else ratio == pytest.approx(1, abs=0.2)


def test_two_batch_counts_are_refused():
    with pytest.raises(InputError, match=r"2 batch count.*at least 3"):
        fit_fecundity(counts(2, 0))
