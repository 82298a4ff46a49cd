import numpy as np
import pytest

import geofun
from depmgam import InputError
from depmgam.eggs import SpawningTime, egg_production, fit_incubation, stage_eggs
from depmgam.resampling import Resampler
from depmgam.simulate import Scenario, simulate_survey

pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")


@pytest.fixture(scope="module")
def smooth_survey():
    """Many eggs and no patchiness, so that the truth shows through within a few percent."""
    return simulate_survey(Scenario(tows=400, net_area=0.5, patchiness=0, mortality=0.5), seed=2)


@pytest.fixture(scope="module")
def produce(smooth_survey):
    stations = smooth_survey.stations
    geometry = geofun.survey_geometry(
        stations["lon"], stations["lat"], limits=smooth_survey.limits, cell_km=10
    )
    development = fit_incubation(smooth_survey.incubation)

    def production(tows=stations, **options):
        return egg_production(stage_eggs(tows, development, SpawningTime(19, 1)), geometry, **options)

    return production


@pytest.fixture(scope="module")
def stages(smooth_survey):
    return [name for name in smooth_survey.stations if name.startswith("stage_")] + ["disintegrated"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"family": "quasipoisson", "method": "GCV.Cp", "calibrate": False},
        {"family": "nb", "formula": "~ s(along, perp, k=40) + s(log(depth))"},
        {"mortality": 0.5},
        {"mortality": "~ temp"},
        {"mortality": "~ s(x, y, k=8)"},
        {"estimator": "cohorts"},
        {"estimator": "cohorts", "ageing": "lo"},
        {"estimator": "cohorts", "mortality": 0.5},
        {"estimator": "cohorts", "mortality": "~ s(x, y, k=8)"},
        {"estimator": "cohorts", "formula": "n ~ s(lat, lon, by=P0, k=50) + age + offset(log(efarea))"},
    ],
    ids=str,
)
def test_every_estimator_finds_the_true_production_and_mortality(produce, smooth_survey, options):
    found = produce(**options)
    assert found.total == pytest.approx(smooth_survey.truth.egg_production, rel=0.07)
    assert found.mortality.value == pytest.approx(0.5, abs=0.04)
    draws = Resampler(1, 1)
    replicate = found.replicate(found.eggs, draws.weights("tows", 400), draws)
    assert 1e-6 < abs(replicate.total / found.total - 1) < 0.15


@pytest.mark.parametrize("family", ["tw", "quasipoisson", "nb"])
@pytest.mark.parametrize("estimator", ["stages", "cohorts"])
def test_doubling_every_net_area_halves_production_and_leaves_mortality(
    produce, smooth_survey, family, estimator
):
    tows, options = (
        smooth_survey.stations,
        {"family": family, "estimator": estimator, "formula": "~ s(x, y, k=15)"},
    )
    plain, doubled = produce(**options), produce(tows.assign(efarea=2 * tows["efarea"]), **options)
    assert doubled.total == pytest.approx(plain.total / 2, rel=1e-3)
    assert doubled.mortality.value == pytest.approx(plain.mortality.value, abs=1e-3)


@pytest.mark.parametrize("estimator", ["stages", "cohorts"])
def test_mortality_that_rises_to_the_north_is_found(produce, smooth_survey, stages, estimator):
    base = produce()
    north = (smooth_survey.stations["lat"] - 43.5).to_numpy() / 4
    true = 0.2 + 0.6 * north
    expected = (base.fitted_at_tows * base.eggs.efarea)[:, None] * base.eggs.expected(true)
    tows = smooth_survey.stations.assign(disintegrated=0)
    tows[stages[:-1]] = np.random.default_rng(1).poisson(expected)
    found = produce(tows, mortality="~ lat", estimator=estimator)
    with_eggs = expected.sum(axis=1) > 5
    np.testing.assert_allclose(found.mortality.at_tows[with_eggs], true[with_eggs], atol=0.06)


def test_a_survey_with_no_eggs_has_zero_production(produce, smooth_survey, stages):
    with pytest.warns(UserWarning, match="No egg was caught"):
        assert produce(smooth_survey.stations.assign(**dict.fromkeys(stages, 0))).total == 0


def test_one_huge_tow_among_poor_ones_gives_about_the_area_weighted_sum(produce, smooth_survey, stages):
    tows = smooth_survey.stations.assign(**dict.fromkeys(stages, 0))
    tows["stage_6"] = np.random.default_rng(1).integers(0, 4, len(tows))
    tows.loc[200, "stage_6"] = 20_000
    found = produce(tows, mortality=0.3)
    summed = (found.tows["p0_observed"] * found.tows["area"]).sum() * 1e6
    assert found.fit.converged
    assert found.total == pytest.approx(summed, rel=0.4)
    assert 200 in found.fit.check().influential.index


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "~ s(x, y) + age"}, "uses age"),
        ({"formula": "~ s(x, y) + s(age, k=4)", "estimator": "cohorts"}, "linearly"),
        ({"formula": "~ s(x, y) + offset(log(depth))"}, "remove offset"),
        ({"formula": "~ s(dept)"}, 'Did you mean "depth"'),
        ({"family": "gaussian"}, "log link"),
        ({"formula": "~ s(stage_2)"}, "cannot be a covariate"),
        ({"mortality": "~ s(x, y, k=900)"}, "formula for mortality"),
    ],
)
def test_a_model_that_would_give_a_wrong_p0_is_refused(produce, options, message):
    with pytest.raises(InputError, match=message):
        produce(**options)
