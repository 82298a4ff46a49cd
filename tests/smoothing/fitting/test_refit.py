import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

from depmgam import InputError, gam
from depmgam.smoothing.threads import one_thread

pytestmark = pytest.mark.filterwarnings("error")


def gap(first, second):
    return np.abs(first.fitted - second.fitted).sum() / np.abs(second.fitted).sum()


@pytest.mark.parametrize("family", ["tw", "nb", "quasipoisson", "gaussian"])
def test_a_refit_is_the_fit_from_scratch_to_the_new_weights_offset_and_gamma(family, egg_formula, tows):
    generator = np.random.default_rng(1)
    weights, area = generator.exponential(size=400), tows["area"] * generator.uniform(0.9, 1.1, 400)
    refit = gam(egg_formula, tows, family=family, method="REML").refit(weights, offset=np.log(area), gamma=2)
    cold = gam(egg_formula, tows.assign(area=area), family=family, method="REML", weights=weights, gamma=2)
    assert gap(refit, cold) < 2e-3
    assert (refit.theta or 0, refit.scale) == pytest.approx((cold.theta or 0, cold.scale), rel=5e-3)


@pytest.mark.parametrize("family", ["tw", "nb", "poisson"])
def test_whole_weights_are_repeated_rows_and_zero_weights_absent_ones(family, tows):
    formula, knots = 'count ~ s(y, bs="cr", k=6) + age', {"y": np.linspace(0, 200, 6)}
    counts = np.random.default_rng(2).multinomial(400, np.full(400, 1 / 400))
    refit = gam(formula, tows, family=family, method="REML", knots=knots).refit(counts)
    repeated = gam(formula, tows.loc[tows.index.repeat(counts)], family=family, method="REML", knots=knots)
    np.testing.assert_allclose(refit.fitted, repeated.predict(tows), rtol=2e-3)
    assert (refit.theta or 0) == pytest.approx(repeated.theta or 0, rel=2e-3)


def test_a_refit_depends_only_on_its_arguments(egg_fit):
    first, second = np.random.default_rng(3).exponential(size=(2, 400))
    before, coefficients = egg_fit.refit(first).coefficients, egg_fit.coefficients
    egg_fit.refit(second).refit(first)
    np.testing.assert_array_equal(egg_fit.refit(first).coefficients, before)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(egg_fit)).refit(first).coefficients, before)
    np.testing.assert_array_equal(egg_fit.coefficients, coefficients)


def test_fixed_smoothness_keeps_sp_and_theta(egg_fit, egg_formula, tows):
    weights = np.random.default_rng(4).exponential(size=400)
    refit = egg_fit.refit(weights, smoothness="fixed")
    given = gam(egg_formula, tows, family=f"negbin({egg_fit.theta})", sp=egg_fit.sp, weights=weights)
    assert (refit.theta, *refit.sp) == (egg_fit.theta, *egg_fit.sp)
    assert gap(refit, given) < 1e-6


def test_smoothness_comes_back_from_infinity_and_goes_there(tows):
    noise = (-1) ** tows["y"].rank()  # nothing smooth in y can follow it
    data = tows.assign(flat=noise, wavy=noise + np.sin(tows["y"] / 20))
    flat, wavy = (gam(f'{name} ~ s(y, bs="ts")', data, method="REML") for name in ("flat", "wavy"))
    assert flat.edf < 1.001
    assert flat.refit(response=data["wavy"]).edf == pytest.approx(wavy.edf, abs=0.05)
    assert wavy.refit(response=data["flat"]).edf < 1.01


def test_theta_comes_back_from_infinity(egg_fit, egg_formula, tows):
    poisson = gam(egg_formula, tows.assign(count=tows["mean"].round()), family="nb")
    assert poisson.theta > 1e5
    assert poisson.refit(response=tows["count"]).theta == pytest.approx(egg_fit.theta, rel=0.01)


@pytest.mark.parametrize("family", ["tw", "quasipoisson", "gaussian"])
def test_a_level_lost_in_a_replicate_keeps_about_its_mean_and_leaves_the_others_alone(family, tows):
    options = {"family": family, "method": "REML", "knots": {"y": np.linspace(0, 200, 6)}}
    fit = gam('count ~ ship + s(y, by=ship, bs="cr", k=6)', tows, **options)
    kept = (tows["ship"] == "Bo").to_numpy()
    refit = fit.refit(kept.astype(float))
    assert refit.converged
    alone = gam('count ~ s(y, bs="cr", k=6)', tows[kept], **options)
    np.testing.assert_allclose(refit.fitted[kept], alone.fitted, rtol=0.01, atol=0.01)
    assert 0.5 < refit.fitted[~kept].mean() / fit.fitted[~kept].mean() < 2


def test_a_replicate_that_draws_no_eggs_predicts_none(egg_fit, tows):
    refit = egg_fit.refit((tows["count"] == 0).to_numpy(dtype=float))
    assert refit.converged
    assert refit.fitted.max() < 1e-9


def test_weights_multiply_the_trials_of_a_two_column_response(simulated):
    formula = "cbind(successes, trials - successes) ~ s(c)"
    refit = gam(formula, simulated, family="binomial").refit(simulated["weight"])
    assert gap(refit, gam(formula, simulated, family="binomial", weights="weight")) < 1e-3


@given(st.integers(0, 10_000), st.sampled_from(["tw", "nb", "quasipoisson"]), st.booleans())
def test_refits_of_sparse_surveys_converge_to_plausible_totals(make_tows, egg_formula, seed, family, classic):
    generator, data = np.random.default_rng(seed), make_tows(seed, rows=150, theta=0.5)
    data["count"] *= data["y"] < generator.uniform(60, 200)
    fit = gam(egg_formula, data, family=family, method="REML")
    weights = (
        generator.multinomial(150, np.full(150, 1 / 150)) if classic else generator.exponential(size=150)
    )
    refit = fit.refit(weights)
    assert refit.converged
    assert weights @ refit.fitted == pytest.approx(weights @ data["count"], rel=0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": np.ones(3)}, "3 value.*400 rows"),
        ({"weights": np.zeros(400)}, "Every weight is zero"),
        ({"weights": -np.ones(400)}, "must be 0 or more"),
        ({"offset": np.full(400, np.nan)}, "offset is nan in 400 rows"),
        ({"response": -np.ones(400)}, "must be zero or more"),
        ({"gamma": 0}, "positive"),
        ({"smoothness": "fix"}, 'Did you mean "fixed"'),
    ],
)
def test_a_refit_refuses_what_it_cannot_use(arguments, message, egg_fit):
    with pytest.raises(InputError, match=message):
        egg_fit.refit(**arguments)


def test_a_fit_gives_the_user_their_threads_back(egg_fit):
    with threadpool_limits(2):
        before = threadpool_info()
        egg_fit.refit()
        assert threadpool_info() == before


def test_a_fit_within_a_run_leaves_the_run_on_one_thread_even_if_it_fails(egg_fit):
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2):
        before = counts()
        for _ in range(2):
            with pytest.raises(InputError), one_thread():
                egg_fit.refit()
                assert counts() == {1}
                egg_fit.refit(np.ones(1))
            assert counts() == before


@pytest.mark.parametrize("family", ["quasipoisson", "nb", "tw"])
def test_one_step_leaves_a_replicate_far_nearer_to_the_full_search_than_to_the_fit(family):
    generator = np.random.default_rng(3)
    x, z = generator.random((2, 500))
    counts = generator.negative_binomial(2, 2 / (2 + np.exp(2 + np.sin(5 * x) * np.cos(4 * z))))
    fit = gam("n ~ s(x, z)", {"x": x, "z": z, "n": counts}, family=family, method="REML", gamma=1.4)
    for weights in generator.exponential(size=(5, 500)):
        full, step = (fit.refit(weights, gamma=2, smoothness=how).fitted for how in ("estimated", "one-step"))
        assert np.linalg.norm(step - full) < 0.03 * np.linalg.norm(fit.fitted - full)


@pytest.mark.parametrize("family", ["quasipoisson", "nb", "tw"])
def test_one_step_keeps_the_spread_of_replicates_whose_weights_bend_a_straight_term(family):
    generator = np.random.default_rng(5)
    x, z = generator.random((2, 300))
    counts = generator.negative_binomial(2, 2 / (2 + np.exp(2 + np.sin(5 * x) + z)))
    fit = gam("n ~ s(x) + s(z)", {"x": x, "z": z, "n": counts}, family=family, method="REML", gamma=1.4)
    weights = generator.exponential(size=(100, 300))
    full, step = (
        [fit.refit(w, gamma=2, smoothness=how) for w in weights] for how in ("estimated", "one-step")
    )
    assert fit.term_edf["s(z)"] < 1.3 < max(each.term_edf["s(z)"] for each in step)
    full, step = (np.array([each.fitted for each in fits]) for fits in (full, step))
    assert step.std(axis=0).mean() == pytest.approx(full.std(axis=0).mean(), rel=0.07)
    assert step.sum(axis=1).std() == pytest.approx(full.sum(axis=1).std(), rel=0.02)
