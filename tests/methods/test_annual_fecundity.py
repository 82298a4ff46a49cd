import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from depmgam.adults import (
    batch_fecundity_glm,
    condition_indices,
    fit_ogive,
    spawning_fraction_glm,
    spawning_season,
)
from depmgam.biomass import annual_fecundity
from depmgam.errors import DepmWarning, InputError
from depmgam.estimate import Estimate

# The active share from January to December: large fish spawn from October to April, small ones for less.
LARGE = np.array([1, 1, 1, 1, 0, 0, 0, 0, 0, 1, 1, 1]) * 0.8 + 0.05
SMALL = np.array([1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]) * 0.6 + 0.05
POPULATION = pd.DataFrame(
    {
        "length": [14.0, 17.0, 20.0],
        "abundance": [5e9, 3e9, 1e9],
        "female_share": 0.5,
        "mature_share": [0.4, 0.9, 1.0],
        "gutted_weight": [19.0, 34.0, 56.0],
        "relative_weight": 1.0,
    }
)


def landings(rng):
    """Simulated monthly samples, four of 40 females each, which differ more than chance would make them."""
    haul = np.repeat(np.arange(48), 40)
    month, length = haul // 4 + 1, rng.uniform(13, 22, len(haul))
    share = np.where(length < 16, SMALL[month - 1], LARGE[month - 1]) * rng.uniform(0.85, 1.15, 48)[haul]
    return pd.DataFrame(
        {"haul": haul, "month": month, "length": length, "active": rng.random(len(haul)) < share}
    )


def batches(rng, fish=150):
    table = pd.DataFrame(
        {"gutted_weight": rng.uniform(15, 80, fish), "relative_weight": rng.normal(1, 0.08, fish)}
    )
    # The south coast in 2002, from Table 3 of Nunes et al.
    mean = 1110.40 + 413.96 * table.gutted_weight - 3633.65 * table.relative_weight
    return table.assign(batch_fecundity=mean * rng.gamma(25, 1 / 25, fish))


def follicles(rng, hauls=60):
    haul = np.repeat(np.arange(hauls), 30)
    length = rng.uniform(14, 21, hauls)[haul]
    fraction = expit(-2.2 + 0.1 * (length - 17)) * rng.gamma(10, 1 / 10, hauls)[haul]
    day = np.minimum(rng.random(len(haul)) // fraction, 3).astype(int)
    return pd.DataFrame({"haul": haul, "length": length, "pof_day": np.array(["0", "1", "2", "none"])[day]})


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


def test_relative_weight_recovers_each_fishs_condition_whatever_its_length():
    rng = np.random.default_rng(1)
    length, condition = rng.uniform(12, 24, 2000), rng.gamma(100, 1 / 100, 2000)
    fish = pd.DataFrame(
        {"length": length, "gutted_weight": 0.005 * length**3.1 * condition, "gonad_weight": 1.0}
    )
    fish.loc[3, "length"] = np.nan
    found = condition_indices(fish)
    assert found.relative_weight.drop(3).to_numpy() == pytest.approx(np.delete(condition, 3), rel=0.015)
    assert np.isnan(found.relative_weight[3])
    assert found.gsi.to_numpy() == pytest.approx(100 / fish.gutted_weight)
    with pytest.raises(InputError, match="unit of length"):
        condition_indices(fish.assign(length=10 * length), standard=(0.005, 3.1))


def test_a_season_across_the_new_year_has_its_true_start_end_and_length():
    season = spawning_season(landings(np.random.default_rng(1)), length_breaks=[16])
    large, small = season.table.loc["16 and over"], season.table.loc["under 16"]
    assert large.days == pytest.approx(30 * LARGE.sum(), abs=3 * large.se_days)
    assert small.days == pytest.approx(30 * SMALL.sum(), abs=3 * small.se_days)
    assert (large.start, large.end) == pytest.approx((274, 121), abs=5)  # 1 October and 1 May
    assert (small.start, small.end) == pytest.approx((335, 60), abs=8)


@pytest.mark.parametrize("spelling", [None, "%d/%m/%Y", "%Y-%m-%d %H:%M"])
def test_dates_give_the_same_season_as_months(spelling):
    fish = landings(np.random.default_rng(1))
    date = pd.to_datetime({"year": 2005, "month": fish.month, "day": 1 + fish.haul % 4 * 7})
    dated = fish.drop(columns="month").assign(date=date.dt.strftime(spelling) if spelling else date)
    pd.testing.assert_frame_equal(spawning_season(dated).table, spawning_season(fish).table)


def test_models_with_area_and_year_predict_for_the_populations_own():
    rng = np.random.default_rng(1)
    fish, females = batches(rng, 800), follicles(rng, 400)
    fish = fish.assign(area=rng.choice(["W", "S"], 800), year=rng.choice([2002, 2005], 800))
    fish["batch_fecundity"] *= np.where(fish.area == "W", 1.5, 1)
    females = females.assign(
        area=np.where(females.haul % 2, "W", "S"), year=2002 + 3 * (females.haul % 3 > 0)
    )
    models = {
        "batch_fecundity": batch_fecundity_glm(fish, "~ gutted_weight * area + factor(year)"),
        "spawning_fraction": spawning_fraction_glm(females, "~ length + area + factor(year)"),
    }
    west, south = (annual_fecundity(POPULATION.assign(area=a, year=2005), season=200, **models) for a in "WS")
    assert west.population.value / south.population.value == pytest.approx(1.5, rel=0.15)
    assert "per mature female" in repr(west)


def test_the_halves_of_a_season_add_up_and_need_only_their_own_months():
    fish = landings(np.random.default_rng(1))
    first = spawning_season(fish[fish.month > 6], months=range(7, 13)).table
    second = spawning_season(fish, months=range(1, 7)).table
    assert first.days["all"] + second.days["all"] == pytest.approx(spawning_season(fish).table.days["all"])
    assert np.isnan(first.start["all"])


def test_a_month_without_fish_is_interpolated_and_half_a_year_is_refused():
    fish = landings(np.random.default_rng(1))
    with pytest.warns(DepmWarning, match="month.s. 1;"):
        gapped = spawning_season(fish[fish.month != 1]).table
    assert gapped.days["all"] == pytest.approx(spawning_season(fish).table.days["all"], abs=4)
    with pytest.raises(InputError, match="too long a gap"):
        spawning_season(fish[fish.month > 6])


def test_the_error_of_the_threshold_reaches_the_season():
    gsi = np.tile(np.linspace(0.0025, 4.9975, 1000), 12)
    fish = pd.DataFrame({"month": np.repeat(range(1, 13), 1000), "gsi": gsi})
    exact, uncertain = (
        spawning_season(fish, gsi50=gsi50).table.loc["all"] for gsi50 in (2, Estimate(2, 0.1))
    )
    assert exact.days == pytest.approx(360 * 0.6)
    assert uncertain.se_days**2 - exact.se_days**2 == pytest.approx((360 * 0.1 / 5) ** 2)


def test_the_two_glms_recover_their_true_coefficients():
    rng = np.random.default_rng(1)
    for fit, truth in (
        (batch_fecundity_glm(batches(rng, 1000)), [1110.40, 413.96, -3633.65]),
        (spawning_fraction_glm(follicles(rng, 300), "~ length"), [-3.9, 0.1]),
    ):
        errors = np.sqrt(np.diag(fit.covariance))
        assert (np.abs(np.asarray(fit.coefficients) - truth) < 3 * errors).all()
        assert errors[1] < 0.25 * truth[1]


def test_annual_fecundity_is_unbiased_and_its_error_matches_the_spread():
    rng, found = np.random.default_rng(2), []
    for _ in range(50):
        found.append(
            annual_fecundity(
                POPULATION,
                batch_fecundity=batch_fecundity_glm(batches(rng)),
                spawning_fraction=spawning_fraction_glm(follicles(rng), "~ length"),
                season=spawning_season(landings(rng), length_breaks=[16]),
            )
        )
    fish = POPULATION
    batch, days = (
        1110.40 + 413.96 * fish.gutted_weight - 3633.65,
        30 * np.array([SMALL, LARGE, LARGE]).sum(axis=1),
    )
    truth = fish.abundance * 0.5 * fish.mature_share * batch * expit(-2.2 + 0.1 * (fish.length - 17)) * days
    totals = np.array([each.population.value for each in found])
    assert totals.mean() == pytest.approx(truth.sum(), rel=0.03)
    assert np.mean([each.population.se for each in found]) == pytest.approx(totals.std(), rel=0.25)
    assert np.mean([each.table.eggs for each in found], axis=0) == pytest.approx(truth, rel=0.06)


def test_the_south_coast_in_2005_is_near_nunes():
    # Table 2 prints only stock-wide means, so the stock is one class, with equal sexes.
    stock = pd.DataFrame(
        {"length": [18], "abundance": [2.39e9], "female_share": [0.5], "mature_share": [1.0]}
    )
    found = annual_fecundity(
        stock,
        batch_fecundity=371 * 50.6,
        spawning_fraction=Estimate(0.139, 0.017),
        season=103,
        abundance_cv=0.2,
    )
    assert found.per_female.value == pytest.approx(24.44e4, rel=0.11)
    assert found.population.value == pytest.approx(2.77e14, rel=0.17)
    assert found.per_female.cv == pytest.approx(0.017 / 0.139)
    assert found.population.cv == pytest.approx(np.hypot(0.017 / 0.139, 0.2))


def test_a_class_too_small_for_the_fecundity_line_is_named():
    fit = batch_fecundity_glm(batches(np.random.default_rng(1)))
    with pytest.raises(InputError, match="line 2: the model gives this class no batch_fecundity"):
        annual_fecundity(
            POPULATION.assign(gutted_weight=[1, 34, 56]),
            batch_fecundity=fit,
            spawning_fraction=0.1,
            season=200,
        )
