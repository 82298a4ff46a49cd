import numpy as np
import pandas as pd
import pytest

from depmgam.biomass import numbers_at_age, split_by_age
from depmgam.errors import DepmWarning, InputError
from depmgam.estimate import Estimate

pytestmark = pytest.mark.filterwarnings("ignore:.*(no otoliths|end classes)")
SHARES = np.array([0.5, 0.3, 0.2])


def lengths(rng, ages):
    return 10 + 2.5 * ages + rng.normal(0, 0.9, len(ages))


def hauls(rng, count=30, mixed=False):
    """Simulated hauls of 60 fish, each school with its own mix of ages."""
    mixes = [SHARES if mixed else rng.dirichlet(6 * SHARES) for _ in range(count)]
    ages = np.concatenate([rng.choice([1, 2, 3], 60, p=mix) for mix in mixes])
    length = lengths(rng, ages)
    return pd.DataFrame(
        {
            "haul": np.repeat(range(count), 60),
            "age_class": ages,
            "length": length,
            "weight": 0.007 * length**3,
        }
    )


def key_of(rng, otoliths):
    ages = rng.choice([1, 2, 3], otoliths, p=SHARES)
    read = pd.DataFrame({"length": np.floor(2 * lengths(rng, ages)) / 2, "age_class": ages})
    return read.value_counts().reset_index()


def test_biscay_anchovy_2002_matches_ices():
    shares = {1: Estimate(0.2485, 0.0494), 2: Estimate(0.6169, 0.0399), 3: Estimate(0.1346, 0.0123)}
    table = split_by_age(
        Estimate(30697, 4058.94), mean_weight=Estimate(30.5341, 1.64333), shares=shares
    ).table
    assert table.number.to_numpy() / 1e6 == pytest.approx([253.6, 619.9, 135.1, 1008.6], rel=0.02)
    assert table.se_number["all"] / table.number["all"] == pytest.approx(0.1451, abs=0.003)


def test_each_haul_stands_for_an_equal_biomass_unless_weighted():
    fish = pd.DataFrame({"haul": [*"aaab"], "age_class": [2, 2, 2, 10], "weight": [10, 10, 10, 40]})
    table = numbers_at_age(100, fish).table
    assert table.number.to_dict() == pytest.approx({"2": 5e6, "10": 1.25e6, "all": 6.25e6})
    assert table.biomass.tolist() == pytest.approx([50, 50, 100])
    assert table.weight.tolist() == pytest.approx([10, 40, 16])
    weighted = numbers_at_age(100, fish, haul_weights={"a": 1.5, "b": 1}).table
    assert weighted.biomass.tolist() == pytest.approx([60, 40, 100])


def test_otoliths_taken_evenly_by_length_do_not_bias_the_ages():
    fish = hauls(np.random.default_rng(1), 60)
    shuffled = fish.sample(frac=1, random_state=1)
    read = shuffled.groupby(shuffled.length // 0.5).cumcount().sort_index() < 60
    subsampled = numbers_at_age(1000, fish.assign(age_class=fish.age_class.where(read))).table
    whole = numbers_at_age(1000, fish).table
    assert abs(np.mean(fish.age_class[read] == 1) - whole.share["1"]) > 0.1
    assert subsampled.share.to_numpy() == pytest.approx(whole.share.to_numpy(), abs=0.025)


@pytest.mark.parametrize("source", ["own otoliths", "key"])
def test_errors_match_the_spread_of_simulated_surveys(source):
    rng, tables = np.random.default_rng(2), []
    for _ in range(70):
        fish, key = hauls(rng, 15, mixed=source == "key"), None
        if source == "key":
            fish, key = fish.drop(columns="age_class"), key_of(rng, 150)
        else:
            fish["age_class"] = fish.age_class.where(rng.random(len(fish)) < 0.3)
        tables.append(numbers_at_age(1000, fish, key=key).table)
    ages = pd.concat(tables).drop("all").groupby("age_class")
    assert ages.share.mean().to_numpy() == pytest.approx(SHARES, abs=0.05)
    for name in ("number", "biomass"):
        assert ages[f"se_{name}"].mean().to_numpy() == pytest.approx(ages[name].std().to_numpy(), rel=0.25)


def test_the_total_biomass_has_the_error_of_ssb_alone():
    table = numbers_at_age(Estimate(1000, 200), hauls(np.random.default_rng(1))).table
    assert (table.biomass["all"], table.se_biomass["all"]) == pytest.approx((1000, 200))


def test_one_haul_gives_numbers_without_errors():
    with pytest.warns(DepmWarning, match="one haul"):
        table = numbers_at_age(1000, hauls(np.random.default_rng(1), 1)).table
    assert table.number.notna().all()
    assert table.se_number.isna().all()


def test_a_key_in_other_units_or_in_shares_is_refused():
    rng = np.random.default_rng(1)
    fish, key = hauls(rng, 3).drop(columns="age_class"), key_of(rng, 200)
    with pytest.raises(InputError, match="one unit of length"):
        numbers_at_age(1000, fish, key=key.assign(length=10 * key.length))
    with pytest.raises(InputError, match="not their shares"):
        numbers_at_age(1000, fish, key=key.assign(count=key["count"] / 200))


def test_a_plus_group_takes_in_the_older_fish_and_keeps_its_plus():
    fish = pd.DataFrame(
        {"haul": [1, 2] * 4, "weight": 50, "age_class": ["1", "1", "2", "2", "3+", "3", "5", "4+"]}
    )
    assert numbers_at_age(100, fish).table.share.to_dict() == pytest.approx(
        {"1": 0.25, "2": 0.25, "3+": 0.5, "all": 1}
    )


def test_a_surveys_fish_give_the_numbers_at_age_of_its_run(read_small, run_small, pick):
    result = run_small(area={"regions": None}, adults={"fit": False})
    expected = result.tables["numbers_at_age"].query("method == 'gam'").number
    assert numbers_at_age(pick(result, "ssb"), read_small().fish).table.number.tolist() == pytest.approx(
        expected.tolist()
    )


@pytest.mark.parametrize("code", [-9, 99])
def test_a_code_for_a_fish_that_was_not_aged_is_no_age(code):
    fish = pd.DataFrame({"haul": [1, 1, 1, 2, 2, 2], "weight": 30, "age_class": [1, 2, code] * 2})
    with pytest.warns(DepmWarning, match=str(code)):
        assert numbers_at_age(100, fish).table.share.to_dict() == pytest.approx(
            {"1": 0.5, "2": 0.5, "all": 1}
        )
    key = pd.DataFrame({"length": [10, 15], "age_class": [1, code], "count": 5})
    with pytest.raises(InputError, match="is no age"):
        numbers_at_age(100, fish.assign(length=12).drop(columns="age_class"), key=key)
