"""Runs whose adults have flaws, gears, weights, given values or a prior."""

import warnings

import numpy as np
import pandas as pd
import pytest

import depmgam
from depmgam.adults.given_values import RegionalValues
from depmgam.resampling import Resampler
from depmgam.simulate import Flaws, Scenario, simulate_survey
from depmgam.survey.settings.adults import ParameterSettings

QUICK = {"formula": "~ s(x, y, k=20)", "mortality": 0.3}
CONSTANTS = dict.fromkeys("WRFS", "constant")
pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")


@pytest.fixture(scope="module")
def run(run_small):
    return lambda fish=None, replicates=0, **adults: run_small(
        replicates, fish=fish, eggs=QUICK, observation={"fit": False}, adults=adults
    )


@pytest.fixture(scope="module")
def plain(run):
    return run()


@pytest.fixture(scope="module")
def fading():
    return simulate_survey(Scenario(tows=20, hauls=100, flaws=Flaws(follicles_fade_hours=46)), seed=2)


def codes(result):
    return {finding.code for finding in result.findings}


def test_a_sound_survey_has_no_finding_about_its_adults(plain):
    assert not [each for each in plain.findings if each.subject in ("adults", "follicles", "size")]
    assert plain.tables["adult_corrections"]["change"].abs().max() < 0.05


def test_fading_follicles_are_corrected_and_named_and_fit_false_keeps_them(run, pick, fading):
    fitted, stated = run(fading.adults), run(fading.adults, fit=False)
    day_1 = run(fading.adults, fit=False, spawning_days=[1])  # follicles fade only on day 2
    assert pick(fitted, "daily_fecundity") == pytest.approx(pick(day_1, "daily_fecundity"), rel=0.06)
    assert pick(stated, "daily_fecundity") < 0.8 * pick(fitted, "daily_fecundity")
    assert "follicle-days-disagree" in codes(fitted) & codes(stated)
    assert pick(fitted, "ssb", method="traditional") == pick(stated, "ssb", method="traditional")
    without = fitted.tables["adult_corrections"].set_index("correction")["ssb"]["all"]
    assert without == pytest.approx(pick(stated, "ssb"), rel=0.01)
    assert "perp" in fitted.fits["S"].formula
    assert "perp" not in stated.fits["S"].formula


def test_slow_follicles_are_named_though_days_1_and_2_agree_in_all(run):
    slow = simulate_survey(Scenario(tows=20, hauls=300, flaws=Flaws(follicle_pace=0.75)), seed=2).adults
    (said,) = [each for each in run(slow, **CONSTANTS).findings if each.code == "follicle-days-disagree"]
    assert "pof_stage" in said.message


def test_the_slope_from_the_coast_is_not_shrunk(plain):
    """It is then the slope of least squares, however weak its evidence."""
    fit = plain.fits["R"]
    residuals = (fit.response - fit.fitted) * fit.weights
    assert abs(residuals @ fit.data["perp"]) < 1e-5 * (residuals.abs() @ fit.data["perp"])


@pytest.fixture(scope="module")
def run_years(read_small, small_survey):
    """Runs a series of the same tows, with a year for each pair of fish and settings of the adults."""

    def run(*years):
        tows = small_survey.stations
        surveys = [
            read_small(
                tows.assign(time=tows["time"] + pd.DateOffset(years=at)),
                fish,
                year=2024 + at,
                eggs=QUICK,
                adults=adults,
                series={"peels": 0},
            )
            for at, (fish, adults) in enumerate(years)
        ]
        return depmgam.run_series(surveys, replicates=0)

    return run


class TestASeries:
    def test_a_few_hauls_without_spawners_do_not_empty_the_outer_shelf(self, run_years, plain, small_survey):
        fish, outer = small_survey.adults, plain.tables["hauls"].nlargest(4, "perp")["haul"].astype(str)
        spent = fish["haul"].astype(str).isin(outer) & fish["pof_day"].notna()
        each_year = fish.assign(pof_day=fish["pof_day"].mask(spent, "none")), {}
        for year in run_years(each_year, each_year).results:
            assert year.grid["S"].min() > 0.2 * year.tables["hauls"]["S"].mean()

    def test_a_year_that_is_taken_as_read_is_counted_among_the_evidence(self, run_years, small_survey):
        series = run_years((small_survey.adults, {"fit": False}), (small_survey.adults, {}))
        assert series.methods["Follicles"].startswith("In all 2 years")


def test_the_parameters_give_back_ssb_when_large_females_spawn_more(run, pick):
    fish = simulate_survey(Scenario(tows=20, hauls=120, flaws=Flaws(big_spawn_more=3)), seed=2).adults
    result = run(fish, weight_bins=[40])
    eggs, W, R, F, S = (pick(result, name) for name in ("egg_production", *"WRFS"))
    assert eggs * W / (R * F * S) / 1e6 == pytest.approx(pick(result, "ssb_uncorrected"))
    assert 1.08 * pick(result, "F", method="traditional") / pick(result, "W", method="traditional") < F / W
    assert "adults-contradicted" in codes(result)
    heavy = result.tables["biomass_by_weight"].query("weight_bin == '40 and over'").set_index("method")
    assert heavy["egg_share"]["gam"] > heavy["egg_share"]["traditional"] + 0.1


class TestCatchability:
    @pytest.fixture
    def fish(self, small_survey):
        """A seine makes each haul again, and its fish weigh a quarter more."""
        own = small_survey.adults
        heavy = {name: own[name] * 1.25 for name in ("weight", "ovary_free_weight", "batch_fecundity")}
        seine = own.assign(haul=own["haul"] + 100, gear="seine", **heavy)
        return pd.concat([own.assign(gear="trawl"), seine], ignore_index=True).drop(columns="length")

    def test_the_parameters_are_those_of_the_reference(self, run, pick, fish):
        trawl, seine = (run(fish, catchability={"gear": gear}, **CONSTANTS) for gear in ("trawl", "seine"))
        assert pick(trawl, "W") == pytest.approx(pick(run(**CONSTANTS), "W"), rel=0.002)
        assert pick(seine, "W") / pick(trawl, "W") == pytest.approx(1.25, rel=0.002)
        table = trawl.tables["adult_catchability"].set_index(["level", "parameter"])["ratio"]
        assert table["seine"].to_dict() == pytest.approx({"W": 1.25, "R": 1, "F": 1.25, "S": 1}, rel=0.01)

    def test_a_printed_formula_can_be_pasted_back(self, run, pick, fish):
        first = run(fish, catchability={"gear": "trawl"})
        again = run(
            fish, catchability={"gear": "trawl"}, **{name: first.fits[name].formula for name in "WRFS"}
        )
        assert pick(again, "ssb") == pytest.approx(pick(first, "ssb"), rel=1e-6)

    def test_a_year_of_the_other_gear_takes_the_ratio_of_the_series(self, read_small, small_survey, fish):
        years = [
            read_small(
                small_survey.stations.assign(time=small_survey.stations["time"] + pd.DateOffset(years=at)),
                own,
                year=2024 + at,
                eggs=QUICK,
                adults={"catchability": {"gear": "trawl"}},
                series={"peels": 0},
            )
            for at, own in enumerate([fish, fish[fish["gear"] == "seine"]])
        ]
        series = depmgam.run_series(years, replicates=0)
        table = series.estimates
        assert "numbers_at_age" in series.results[1].tables
        first, second = table.query("method == 'gam' and region == 'all' and quantity == 'W'")["estimate"]
        # The seine's 25% is fitted as a difference, and so comes back only nearly.
        assert second == pytest.approx(first, rel=0.05)

    def test_the_hour_comes_from_the_time(self, run, pick, fading):
        hour = fading.adults["time"].dt.hour + fading.adults["time"].dt.minute / 60
        heavier = {name: fading.adults[name] * (1 + hour / 48) for name in ("weight", "ovary_free_weight")}
        fish = fading.adults.assign(**heavier).drop(columns="length")
        found = run(fish, catchability={"hour": 0.0})
        assert pick(found, "W") == pytest.approx(pick(run(fading.adults), "W"), rel=0.05)

    def test_a_gear_that_catches_more_spawners_is_named_if_it_is_left_out(self, run):
        fish = simulate_survey(Scenario(tows=20, hauls=120, flaws=Flaws(second_gear=2.5)), seed=2).adults
        assert "hauls-differ-by-gear" in codes(run(fish))

    @pytest.mark.parametrize(
        ("change", "setting", "message"),
        [
            (lambda fish: fish, {"gear": "net"}, r'\[adults\] refers to "net"'),
            (lambda fish: fish, {"boat": "A"}, '"boat", which is no column of the hauls'),
            (
                lambda fish: fish.assign(gear=fish["gear"].mask(fish["haul"] == 3)),
                {"gear": "trawl"},
                "whole haul",
            ),
            (
                lambda fish: fish.assign(gear=fish["gear"].mask(fish.index == 3, "x")),
                {"gear": "trawl"},
                "differ",
            ),
        ],
    )
    def test_a_level_or_a_column_that_is_not_there_is_refused(self, run, fish, change, setting, message):
        with pytest.raises(depmgam.InputError, match=message):
            run(change(fish), catchability=setting)


class TestWeights:
    def test_hauls_count_by_the_fish_in_their_catch(self, run, pick, small_survey, plain):
        fish = small_survey.adults.assign(catch=lambda fish: fish["haul"] ** 2)
        result, hauls = run(fish, haul_weight="catch", fit=False, **CONSTANTS), plain.tables["hauls"]
        catch = hauls["haul"].astype(int) ** 2
        assert pick(result, "W") == pytest.approx(catch.sum() / (catch / hauls["W"]).sum())
        north = hauls["region"] == "North"
        expected = np.average(hauls["S"][north], weights=(catch / hauls["W"])[north])
        assert pick(result, "S", region="North", method="traditional") == pytest.approx(expected)
        assert result.tables["hauls"]["n_W"].equals(hauls["n_W"])

    @pytest.mark.parametrize(
        ("catch", "message"), [(-9, "not a possible weight"), (0, "above zero"), ("a", "number")]
    )
    def test_impossible_weights_are_refused(self, run, small_survey, catch, message):
        with pytest.raises(depmgam.InputError, match=message):
            run(small_survey.adults.assign(catch=catch), haul_weight="catch")

    def test_small_samples_are_left_out_and_counted(self, run, pick, small_survey):
        fish, options = small_survey.adults, {"fit": False, "correct_hydration": False, **CONSTANTS}
        cut = fish[(fish["haul"] > 3) | (fish.groupby("haul").cumcount() < 8)]
        result = run(cut, least_fish=9, **options)
        assert pick(result, "W") == pytest.approx(pick(run(fish[fish["haul"] > 3], **options), "W"))
        assert "3 for W" in result.methods["Adult parameters"]


class TestGivenByRegion:
    def test_each_region_has_its_value_and_its_error_in_both_methods(self, run, pick):
        regions = {"North": {"value": 0.2, "cv": 0.3}, "South": 0.05}
        result = run(replicates=40, S={"by_region": regions}, W=40, R=0.5, F=16000)
        for method in ("gam", "traditional"):
            assert pick(result, "S", region="North", method=method) == pytest.approx(0.2)
            assert pick(result, "S", region="South", method=method) == pytest.approx(0.05)
            assert pick(result, "S", "cv", region="North", method=method) == pytest.approx(0.3, rel=0.3)
            assert pick(result, "S", "se", region="South", method=method) == 0

    @pytest.mark.parametrize(
        ("regions", "message"),
        [
            ({"North": 0.1}, 'not for "South"'),
            ({"North": 0.1, "Suth": 0.1}, "Suth"),
            ({"North": 12}, "percentage"),
        ],
    )
    def test_a_missing_or_unknown_region_is_refused(self, run, regions, message):
        with pytest.raises(depmgam.InputError, match=message):
            run(S={"by_region": regions})


class TestPrior:
    @pytest.mark.parametrize(
        "unread", [lambda fish: fish.drop(columns="pof_day"), lambda fish: fish.assign(pof_day=None)]
    )
    def test_it_stands_alone_before_the_histology(self, run, pick, small_survey, unread):
        result = run(unread(small_survey.adults), S={"prior": [0.05, 0.1, 0.2]})
        assert (
            pick(result, "S") == pytest.approx(pick(result, "S", method="traditional")) == pytest.approx(0.1)
        )
        assert pick(result, "S", "cv", method="traditional") > np.std(np.log([0.05, 0.1, 0.2]))

    def test_it_is_averaged_with_the_hauls_by_precision(self, small_survey, pick):
        def estimate(**adults):
            survey = depmgam.read_survey({"adults": adults}, adults=small_survey.adults)
            with warnings.catch_warnings(action="ignore"):
                result = depmgam.run(survey, replicates=0)
            return (pick(result, "S", column, method="traditional") for column in ("estimate", "se"))

        (own, se), (both, error) = estimate(), estimate(S={"prior": {"value": 0.14, "cv": 0.08}})
        weights = np.array([se, 0.14 * 0.08]) ** -2
        assert both == pytest.approx(np.average([own, 0.14], weights=weights), rel=0.04)
        assert error == pytest.approx(weights.sum() ** -0.5, rel=0.05)


def test_s_near_its_ceiling_is_named(run, small_survey):
    fish = small_survey.adults.copy()
    none = (fish["pof_day"] == "none") & (fish.index % 10 > 0)
    fish.loc[none, "pof_day"] = np.resize(["1", "2"], none.sum())
    assert "spawning-fraction-ceiling" in codes(run(fish))


class TestAges:
    @pytest.fixture
    def fish(self):
        """Young fish live in the south."""
        fish = simulate_survey(Scenario(tows=20, hauls=80), seed=3).adults
        young = np.random.default_rng(1).random(len(fish)) < np.interp(fish["lat"], [44, 47], [0.8, 0.1])
        return fish.assign(age_class=np.where(young, 1, 2))

    @pytest.mark.parametrize("side", ["lat < 45.5", "lat >= 45.5"])
    def test_they_follow_the_stock_and_not_the_hauls(self, run_small, fish, side):
        """S is constant, since its noise in half a dozen hauls would move the stock itself between halves."""
        thinned = fish[~fish.eval(side) | (fish["haul"] % 6 == 0)]
        found = [
            run_small(fish=own, eggs=QUICK, area={"regions": None}, adults={"S": "constant"})
            .tables["numbers_at_age"]
            .query("age_class == '1'")
            for own in (fish, thinned)
        ]
        whole, part = (each.set_index("method")["share"] for each in found)
        assert part["gam"] == pytest.approx(whole["gam"], abs=0.03)
        assert abs(part["traditional"] - whole["traditional"]) > 0.08

    def test_the_maps_and_the_covariance_agree_with_the_table(self, run, pick, fish):
        result = run(fish, replicates=12)
        table = result.tables["numbers_at_age"].query("method == 'gam'").set_index("age_class")
        maps, covariance = result.tables["age_grid"], result.tables["age_covariance"].set_index("age_class")
        assert (table["number"] * table["weight"] / 1e6)[["1", "2"]].sum() == pytest.approx(
            pick(result, "ssb")
        )
        assert table["se_biomass"]["all"] == pytest.approx(pick(result, "ssb", "se"), rel=1e-4)
        for age in "12":
            assert maps[f"number_{age}"].sum() == pytest.approx(table["number"][age], rel=1e-6)
            assert covariance[age][age] == pytest.approx(
                np.log1p((table["se_number"] / table["number"])[age] ** 2)
            )
        south = maps[maps["lat"] < 44.5].sum()
        assert south["number_1"] / (south["number_1"] + south["number_2"]) == pytest.approx(0.77, abs=0.08)

    def test_the_weight_of_an_age_from_one_haul_has_no_known_error(self, run, fish):
        table = run(fish.assign(age_class=fish["age_class"].mask(fish["haul"] == 1, 3)), replicates=4).tables[
            "numbers_at_age"
        ]
        assert table["se_weight"].isna().tolist() == (table["age_class"] == "3").tolist()
        assert table["se_number"].notna().all()

    def test_a_year_with_aged_fish_can_borrow_its_spawning_fraction(self, run_years, small_survey):
        fish = small_survey.adults
        series = run_years((fish, {}), (fish.assign(pof_day=None), {}))
        first, second = (each.tables["numbers_at_age"] for each in series.results)
        assert set(second["method"]) == {"gam"}
        np.testing.assert_allclose(second["share"], first.query("method == 'gam'")["share"], atol=0.01)


def test_the_horse_mackerel_ovaries_that_were_screened_and_left_blank(validation_data, pick):
    survey = depmgam.read_survey(validation_data / "horse-mackerel-2022" / "survey.toml")
    blanks = {"column": "ifelse(is.na(POFageS) & !is.na(Oocyte_H), -9, POFageS)", "codes": {-9: "none"}}
    left, marked = (
        depmgam.run(each, replicates=0)
        for each in (survey, survey.with_settings(adults={"columns": {"pof_day": blanks}}))
    )
    assert {"ovaries-unread", "spawning-fraction-ceiling"} <= codes(left) - codes(marked)
    assert pick(left, "S", method="traditional") == pytest.approx(0.285, abs=0.001)
    assert pick(marked, "S", method="traditional") == pytest.approx(0.189, abs=0.001)


@pytest.mark.parametrize(
    ("name", "lacking"),
    [
        ("S", lambda fish: fish.replace({"pof_day": {"1": "none", "2": "none"}})),
        ("R", lambda fish: fish[fish["sex"] == "F"]),
    ],
    ids=["no spawner", "no male"],
)
def test_a_year_whose_fish_cannot_give_a_parameter_borrows_it(read_small, small_survey, name, lacking):
    tows, fish = small_survey.stations, small_survey.adults
    later = tows.assign(time=tows["time"] + pd.DateOffset(years=1), when=2025)
    survey = read_small(
        pd.concat([tows.assign(when=2024), later], ignore_index=True),
        pd.concat([fish.assign(when=2024), lacking(fish).assign(when=2025)], ignore_index=True),
        year=None,
        eggs=QUICK,
        observation={"fit": False},
        series={"year": "when", "peels": 0},
    )
    series = depmgam.run_series(survey, replicates=0)
    first, second = series.estimates.query("method == 'gam' and region == 'all' and quantity == @name")[
        "estimate"
    ]
    assert second == pytest.approx(first, rel=0.02)
    assert "adults-borrowed" in codes(series.results[1])


@pytest.mark.parametrize(("name", "value"), [("W", -9), ("S", 12)])
def test_means_over_hauls_refuse_what_a_run_would(name, value):
    with pytest.raises(depmgam.InputError, match=f"not a possible {name}"):
        depmgam.traditional.haul_means(pd.DataFrame({name: [0.1, value], "n": 25}), {name: "n"})


def test_a_year_is_given_once_to_a_regression_over_years():
    years = pd.DataFrame({"year": [1, 1, 2], "ssb": [5, 5, None], "spawning_area": 1, "p0": 1})
    with pytest.raises(depmgam.InputError, match="twice"):
        depmgam.biomass.biomass_without_adults(years)


def test_a_haul_with_most_of_the_catch_widens_the_interval_and_is_named(run, pick, small_survey, plain):
    result = run(
        small_survey.adults.assign(catch=lambda fish: np.where(fish["haul"] == 5, 300, 10)),
        haul_weight="catch",
    )
    assert [each for each in result.findings if each.subject == "haul_weight"]
    widths = [
        np.diff([pick(each, "S", end, method="traditional") for end in ("lower", "upper")])
        for each in (plain, result)
    ]
    assert widths[1] > widths[0]


def test_values_by_region_that_differ_between_years_err_apart(plain):
    draws, drawn = Resampler(1, 1), []
    for year, north in enumerate((0.08, 0.08, 0.13)):
        given = RegionalValues.of(
            "S", ParameterSettings(by_region={"North": north, "South": 0.1}, cv=0.3), plain.geometry
        )
        drawn.append(given.replicate(None, np.ones(0), draws.of_survey(year)).common.value)
    assert drawn[0] == drawn[1] != drawn[2]


def test_one_aged_haul_gives_the_ages_no_error(run, small_survey):
    fish = small_survey.adults.drop(columns="length")
    result = run(fish.assign(age_class=fish["age_class"].where(fish["haul"] == 2)), replicates=3)
    assert result.tables["numbers_at_age"].query("age_class != 'all'")["se_share"].isna().all()


def test_a_prior_that_stands_alone_claims_no_check_of_the_follicles(run, small_survey):
    fish = small_survey.adults
    unread = fish["pof_day"].notna().groupby(fish["haul"]).cumsum() > 8
    result = run(fish.assign(pof_day=fish["pof_day"].mask(unread)), least_fish=12, S={"prior": [0.1, 0.12]})
    assert "adult_observation" not in result.tables
