import numpy as np
import pandas as pd
import pytest

from depmgam.adults import Fecundity, haul_parameters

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


@pytest.mark.parametrize("row", [4, 2], ids=["hydrated", "not hydrated"])
def test_a_blank_whole_weight_comes_from_the_regression(fish, row):
    fish = pd.concat(
        [fish, fish.iloc[[0]].assign(weight=49.5, ovary_free_weight=45, random=False)], ignore_index=True
    )
    fish.loc[row, "weight"] = NAN
    assert values(fish)[["W", "n_W"]].tolist() == pytest.approx([55, 7])


def test_a_table_as_a_file_spells_it_gives_the_same_hauls(fish):
    spelt = fish.assign(
        sex=fish["sex"].map({"F": "female", "M": "m"}),
        pof_day=fish["pof_day"].astype(object).replace(-1.0, "none"),
        **{name: fish[name].map({True: "yes", False: "no"}) for name in ("mature", "random", "hydrated")},
    )
    pd.testing.assert_series_equal(values(spelt), values(fish))
