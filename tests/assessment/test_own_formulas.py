"""A model may move eggs about the map, but the samples fix their total."""

import numpy as np
import pandas as pd
import pytest

import depmgam
from depmgam.eggs import SpawningTime

pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")
PLAIN = "~ s(x, y, k=20) + s(perp)"
TERMS = ["z", "s(z, k=5)", "log(z + 1)", "I(z^2)", "te(z, perp, k=c(3, 4))", "band", "s(log(depth)) + z"]


def thinned(tows, caught, seed=1):
    counts = [*tows.filter(like="stage_"), "disintegrated"]
    kept = np.random.default_rng(seed).binomial(tows[counts], np.asarray(caught)[:, None])
    return tows.assign(**dict(zip(counts, kept.T, strict=True)))


def with_noisy_covariate(tows, seed):
    """The eggs follow `z`, which is partly a gradient and partly differs from tow to tow."""
    random = np.random.default_rng(seed)
    spatial = random.uniform(0, 0.6)
    z = 3 * (spatial * tows["lat"].rank(pct=True) + (1 - spatial) * random.uniform(size=len(tows)))
    return thinned(tows.assign(z=z, band=np.where(z > 1.5, "high", "low")), np.exp(z - 3), seed)


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.fixture(scope="module")
def run_eggs(run_small):
    def run(tows, formula, replicates=0, observation=None, **eggs):
        eggs = {"mortality": 0.3, "formula": formula, **eggs}
        observation = {"fit": False, **(observation or {})}
        return run_small(replicates, tows=tows, adults=None, eggs=eggs, observation=observation)

    return run


@pytest.mark.parametrize("seed", range(12))
def test_any_formula_family_and_noisy_covariate_gives_the_samples_total(small_survey, run_eggs, pick, seed):
    random = np.random.default_rng(seed)
    tows = with_noisy_covariate(small_survey.stations, seed)
    formula = f"~ {random.choice(['s(x, y, k=20)', 's(along) + s(perp)', '1'])} + {random.choice(TERMS)}"
    family, estimator = random.choice(["tw", "nb", "quasipoisson"]), random.choice(["stages", "cohorts"])
    found = run_eggs(tows, formula, family=str(family), estimator=str(estimator))
    own = found.tables["tows"]
    design_based = (own["p0_observed"] * own["area"]).sum() * 1e6
    assert pick(found, "egg_production") == pytest.approx(design_based, rel=0.08)
    assert not {"total-off-samples", "sampling-term"} & {*codes(found)}


def test_the_replicates_of_a_covariate_centre_on_its_total_and_keep_its_error(small_survey, run_eggs, pick):
    """The total is the samples', so a covariate known only at the tows cannot make it more precise."""
    tows = with_noisy_covariate(small_survey.stations, 3)
    found, plain = (run_eggs(tows, formula, 60) for formula in (f"{PLAIN} + z", PLAIN))
    drawn = found.replicates.query("method == 'gam' and region == 'all'")["egg_production"]
    assert drawn.mean() == pytest.approx(pick(found, "egg_production"), rel=0.08)
    assert pick(found, "egg_production", "cv") > 0.9 * pick(plain, "egg_production", "cv")


def test_the_plain_sum_is_given_with_its_distance_from_the_samples(small_survey, run_eggs, pick):
    tows = with_noisy_covariate(small_survey.stations, 3)
    runs = {str(each): run_eggs(tows, f"{PLAIN} + z", calibrate=each) for each in (True, False)}
    ratio = depmgam.compare_runs(runs)["ratio_to_samples"]
    totals = [pick(each, "egg_production") for each in runs.values()]
    assert ratio["False"] / ratio["True"] == pytest.approx(totals[1] / totals[0])
    assert ratio["False"] < 0.9
    assert f"sums to {ratio['False']:.2f} times" in " ".join(runs["False"].warnings)


@pytest.mark.parametrize("name", ["W", "S"])
def test_a_covariate_that_the_hauls_measured_otherwise_leaves_their_mean(small_survey, run_small, pick, name):
    """The hauls' `z` follows the parameter, and the tows have only its low end."""
    plain = run_small(adults={name: "constant"})
    ranks = plain.tables["hauls"].set_index("haul")[name].rank(pct=True)
    fish = small_survey.adults.assign(z=lambda fish: fish["haul"].astype(str).map(ranks))
    tows = small_survey.stations.assign(z=lambda tows: np.random.default_rng(1).uniform(0, 0.3, len(tows)))
    found, as_fitted = (
        run_small(4, tows=tows, fish=fish, adults={name: "~ z", "calibrate": each}) for each in (True, False)
    )
    assert pick(found, name) == pytest.approx(pick(plain, name), rel=0.02)
    assert pick(as_fitted, name) < 0.93 * pick(plain, name)
    assert "uncalibrated" in codes(as_fitted)
    drawn = found.replicates.query("method == 'gam' and region == 'all'")[name]
    assert drawn.mean() == pytest.approx(pick(plain, name), rel=0.1)


@pytest.fixture(scope="module")
def at_sea(small_survey):
    """Columns of the sampling, under names that do not give them away."""
    time = pd.to_datetime(small_survey.stations["time"])
    days = (time - time.min()).dt.total_seconds() / 86_400
    weather = np.interp(days, np.arange(0, 200, 0.5), np.random.default_rng(1).uniform(0, 20, 400))
    return small_survey.stations.assign(a=np.where(time.dt.hour.between(7, 18), "on", "off"), b=weather)


@pytest.mark.parametrize(
    ("term", "named"), [("a", True), ("b", True), ("log(depth)", False), ("temp", False)]
)
def test_a_term_of_the_sampling_is_told_from_one_of_the_place(at_sea, run_eggs, term, named):
    assert ("sampling-term" in codes(run_eggs(at_sea, f"{PLAIN} + {term}"))) == named


@pytest.mark.parametrize("term", ["b", "s(b, k=4)"])
def test_catchability_by_a_number_gives_the_catch_at_its_reference(at_sea, run_eggs, pick, term):
    """A net that the wind lets fish only a share of its area is a net whose area is overstated."""
    windy = at_sea.assign(efarea=at_sea["efarea"] * np.exp(0.1 * at_sea["b"]))
    calm, found = (run_eggs(tows, PLAIN, observation={"catchability": {term: 0}}) for tows in (at_sea, windy))
    assert pick(found, "egg_production") == pytest.approx(pick(calm, "egg_production"), rel=0.05)
    assert pick(run_eggs(windy, PLAIN), "egg_production") < 0.55 * pick(calm, "egg_production")
    assert found.tables["gear_catchability"]["catchability"].is_monotonic_decreasing


@pytest.mark.parametrize("term", ["ship", "factor(ship)", 's(ship, bs="re")'])
def test_ships_coded_by_numbers_are_levels_and_no_slope(at_sea, run_eggs, term):
    ship = np.arange(len(at_sea)) % 4 + 1
    tows = at_sea.assign(ship=ship, efarea=at_sea["efarea"] * np.where(ship == 2, 0.1, 1))
    found = run_eggs(tows, PLAIN, observation={"catchability": {term: 1}}).tables["gear_catchability"]
    assert list(found["level"]) == list("1234")
    assert list(found["catchability"] > 4) == [False, True, False, False]


def test_rich_tows_that_lack_a_covariate_are_named(at_sea, run_eggs):
    rank = at_sea.filter(like="stage_").sum(axis=1).rank(ascending=False, method="first")
    for blank, named in ((rank <= 5, True), (rank % 20 == 0, False)):
        found = run_eggs(at_sea.assign(b=at_sea["b"].mask(blank)), f"{PLAIN} + b")
        assert ("rich-tows-set-aside" in codes(found)) == named


def test_a_reference_far_from_what_was_sampled_is_refused(at_sea, run_eggs):
    with pytest.raises(depmgam.InputError, match="Give a value in that range"):
        run_eggs(at_sea, PLAIN, observation={"catchability": {"b": 100.0}})


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"eggs": {"estimator": "cohorts", "mortality": "~ temp"}},
        {"observation": {"catchability": {"a": "off", "s(b, k=4)": 5.0}}},
    ],
    ids=str,
)
def test_the_printed_formulas_give_the_same_numbers(read_small, at_sea, pick, changes):
    survey = read_small(tows=at_sea, **changes)
    first = depmgam.run(survey, replicates=0)
    adults = {name: first.fits[name].formula for name in "WRFS"}
    pasted = survey.with_settings(eggs={"formula": first.fits["eggs"].formula}, adults=adults)
    assert pick(depmgam.run(pasted, replicates=0), "ssb") == pytest.approx(pick(first, "ssb"), rel=1e-6)


def test_gamma_smooths_any_formula_of_the_adults(run_small):
    formula = "~ s(x, y, k=8)"
    usual, stated, own = (
        run_small(adults=adults).fits["W"].edf
        for adults in (
            {"W": formula},
            {"W": formula, "gamma": 1 + 30 / 30},
            {"W": {"formula": formula, "gamma": 1}},
        )
    )
    assert usual == pytest.approx(stated)
    assert usual < own


def test_the_spawning_area_has_no_error_rather_than_none_at_all(run_small, pick):
    for replicates in (0, 3):
        assert np.isnan(pick(run_small(replicates), "positive_area", "se", method="traditional"))


def test_an_unknown_clock_is_refused():
    with pytest.raises(depmgam.InputError, match="utc, solar"):
        SpawningTime(19, 1, clock="local")


class TestHorseMackerel:
    @pytest.fixture
    def survey(self, validation_data):
        return depmgam.read_survey(validation_data / "ices-mackerel" / "horse_mackerel_stages.toml")

    @pytest.mark.parametrize("period", [6, 7])
    def test_the_default_surface_of_the_cohorts_does_not_run_away(self, survey, period):
        eggs = {"estimator": "cohorts", "where": f"Period == {period}"}
        found = depmgam.run(survey.with_settings(eggs=eggs), replicates=0)
        assert not {"surface-capped", "total-off-samples"} & {*codes(found)}

    def test_four_long_stages_cannot_place_the_peak_unless_it_is_known(self, survey):
        guessed = survey.with_settings(ageing={"peak_hour": 7})
        known = guessed.with_settings(observation={"peak_hour": {"sd": 0.5}})
        found = [codes(depmgam.run(each, replicates=0)) for each in (guessed, known)]
        assert ["peak-unplaced" in each for each in found] == [True, False]
