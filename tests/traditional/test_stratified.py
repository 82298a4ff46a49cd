import numpy as np
import pandas as pd
import pytest

from depmgam.errors import DepmWarning, InputError
from depmgam.estimate import Estimate
from depmgam.traditional import stratified_production, update_with_prior

pytestmark = pytest.mark.filterwarnings("ignore:The log-linear fit gives")
FITS = ["negative_binomial", "least_squares", "log_linear"]


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.slow
def test_errors_match_the_spread_of_simulated_surveys(patchy_survey, fit):
    fits = [stratified_production(*patchy_survey(seed), fit=fit) for seed in range(80)]
    for quantity, truth in (("p0", 200), ("mortality", 0.4)):
        values, errors = np.transpose([(f.estimate(quantity).value, f.estimate(quantity).se) for f in fits])
        assert errors.mean() == pytest.approx(values.std(), rel=0.2)
        if fit != "log_linear":  # which is unbiased only for log-normal counts, as in the next test
            assert values.mean() == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("fit", FITS)
def test_doubling_every_net_area_halves_production_and_leaves_mortality(patchy_survey, fit):
    cohorts, tows = patchy_survey(1)
    one = stratified_production(cohorts, tows, fit=fit)
    two = stratified_production(cohorts.assign(efarea=2 * cohorts.efarea)[::-1], tows, fit=fit)
    assert two.estimate().value == pytest.approx(one.estimate().value / 2)
    assert two.estimate("mortality").value == pytest.approx(one.estimate("mortality").value)


def test_repeating_a_tows_cohorts_adds_no_precision(patchy_survey):
    cohorts, tows = patchy_survey(1)
    once, twice = (stratified_production(pd.concat([cohorts] * times), tows) for times in (1, 2))
    assert twice.estimate().se == pytest.approx(once.estimate().se, rel=1e-4)


def test_separate_mortality_recovers_each_regions_rate_and_regions_add_up(patchy_survey):
    north = np.arange(1200) < 600
    cohorts, tows = patchy_survey(2, 1200, np.where(north, 400, 100), np.where(north, 0.7, 0.2))
    tows["region"] = np.where(north, "north", "south")
    found = stratified_production(cohorts, tows, mortality="separate")
    for region, truth in (("north", 0.7), ("south", 0.2)):
        rate = found.estimate("mortality", region)
        assert rate.value == pytest.approx(truth, abs=3 * rate.se)
    parts = [found.estimate(region=region) for region in ("north", "south")]
    assert found.estimate().value == pytest.approx(sum(part.value for part in parts))
    assert found.estimate().se == pytest.approx(np.hypot(*(part.se for part in parts)))
    shared = stratified_production(cohorts, tows)
    north, south = (shared.estimate("mortality", region) for region in ("north", "south"))
    assert (north.value, north.se) == pytest.approx((south.value, south.se))


def test_a_given_mortality_carries_its_error_into_production():
    cohorts = pd.DataFrame({"tow": range(10), "age": 1.5, "n": 10.0, "efarea": 0.05})
    tows = pd.DataFrame({"area": [100.0] * 10, "positive": True})
    for fit in FITS:
        found = stratified_production(cohorts, tows, mortality=Estimate(0.4, 0.1), fit=fit)
        assert found.estimate().value == pytest.approx(200 * np.exp(0.6) * 1e9)
        assert found.estimate().cv == pytest.approx(0.15, rel=1e-3)
    with pytest.raises(InputError, match="Give the mortality as a number"):
        stratified_production(cohorts, tows)


@pytest.mark.filterwarnings("ignore:.*rests on")
@pytest.mark.parametrize(
    ("p01", "se", "share", "p0", "garcias_se"),
    [
        (11.52, 3.78, 0.31, 3.5712, 2.1046),
        (4.29, 0.86, 0.67, 2.8743, 0.7039),
        (7.08, 3.02, 0.60, 4.248, 2.3392),
    ],
    ids=["Galicia", "West Cantabrian", "East Cantabrian"],
)
def test_the_zero_stratum_scales_p0_and_its_error_as_in_garcia(p01, se, share, p0, garcias_se):
    # Six tows whose mean and standard error are those printed for the positive stratum, and an empty one.
    counts = p01 + se * np.sqrt(5) * np.array([-1, 1] * 3)
    cohorts = pd.DataFrame({"tow": range(7), "age": 0.0, "n": [*counts, 0], "efarea": 1.0})
    tows = pd.DataFrame({"area": [share / 6] * 6 + [1 - share], "positive": [True] * 6 + [False]})
    theirs = stratified_production(cohorts, tows, mortality=0, variance="garcia")
    assert theirs.estimate("p0").value == pytest.approx(p0, abs=1e-4)
    assert theirs.estimate("p0").se == pytest.approx(garcias_se, abs=2e-4)
    assert theirs.estimate("p0_positive").se == pytest.approx(se, rel=1e-4)
    ours = stratified_production(cohorts, tows, mortality=0)
    assert ours.estimate("p0").cv == pytest.approx(se / p01, rel=1e-4)


def test_a_region_without_eggs_has_none_and_a_small_one_shares_the_mortality(patchy_survey):
    cohorts, tows = patchy_survey(3)
    tows["region"] = ["empty"] * 10 + ["small"] + ["large"] * 189
    cohorts.loc[cohorts.tow < 10, "n"] = 0
    cohorts.loc[cohorts.tow == 10, "n"] = 4
    tows["positive"] = tows.region != "empty"
    with pytest.warns(DepmWarning) as caught:
        found = stratified_production(cohorts, tows, mortality="separate")
    said = " ".join(str(warning.message) for warning in caught)
    assert '"empty" has no eggs' in said
    assert '"small" has too few eggs' in said
    assert found.estimate(region="empty") == Estimate(0, 0)
    assert found.estimate(region="small").cv >= 1


def test_no_eggs_at_all_is_zero_production(patchy_survey):
    cohorts, tows = patchy_survey(1)
    with pytest.warns(DepmWarning, match="No tow has any eggs"):
        found = stratified_production(cohorts.assign(n=0), tows.assign(positive=False))
    assert found.estimate() == Estimate(0, 0)


def test_a_curve_that_rises_with_age_is_pointed_out(patchy_survey):
    with pytest.warns(DepmWarning, match="rises with age"):
        stratified_production(*patchy_survey(1, mortality=-0.3))


def test_an_imprecise_year_is_drawn_towards_its_prior():
    # Lo's 2000 (CV 0.4) after 1999 (CV 0.35), in eggs per 0.05 m².
    updated = update_with_prior(Estimate(4.235, 1.694), Estimate(1.092, 0.382))
    assert updated.value == pytest.approx(np.average([4.235, 1.092], weights=[1.694**-2, 0.382**-2]))
    assert updated.se < 0.382
    with pytest.raises(InputError, match="standard error"):
        update_with_prior(Estimate(4.235, 1.694), 1.092)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda c: c.assign(age=24 * c.age), {}, "days, not hours"),
        (lambda c: c.assign(n=c.n.where(c.index != 5)), {}, 'line 7, column "n"'),
        (lambda c: c.assign(tow=c.tow + 1), {}, "not among the tows"),
        (lambda c: c, {"fit": "least squares"}, 'Did you mean "least_squares"'),
    ],
)
def test_unusable_cohorts_are_refused(patchy_survey, change, options, message):
    cohorts, tows = patchy_survey(1)
    with pytest.raises(InputError, match=message):
        stratified_production(change(cohorts), tows, **options)


def test_values_in_the_units_of_the_papers_are_pointed_out(patchy_survey):
    cohorts, tows = patchy_survey(1, 50)
    with pytest.warns(DepmWarning, match="per hour"):
        stratified_production(cohorts, tows, mortality=0.017)
    with pytest.warns(DepmWarning, match="in m²"):
        stratified_production(cohorts, tows.assign(area=1e6 * tows.area))
    with pytest.warns(DepmWarning, match="per 0.05 m²"):
        update_with_prior(Estimate(80.0, 20.0), Estimate(4.0, 1.0))


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.filterwarnings("error:.*rests on")
def test_densities_under_one_give_the_production_of_their_counts(patchy_survey, fit):
    cohorts, tows = patchy_survey(1, p0=40)
    densities = cohorts.assign(n=cohorts.n / 1000, efarea=cohorts.efarea / 1000)
    counted, found = (stratified_production(each, tows, fit=fit).estimate() for each in (cohorts, densities))
    assert (found.value, found.se) == pytest.approx((counted.value, counted.se), rel=1e-4)
