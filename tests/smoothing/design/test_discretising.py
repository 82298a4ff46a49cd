import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from depmgam import bam, gam


def table(rows, decimals):
    generator = np.random.default_rng(1)
    x, z, depth = generator.uniform(0, 1, (3, rows)).round(decimals)
    vessel = generator.integers(40, size=rows)
    mean = np.exp(1 + np.sin(4 * x) * z + depth**2 + generator.normal(0, 0.3, 40)[vessel])
    columns = {"x": x, "z": z, "depth": depth, "vessel": vessel.astype(str), "mean": mean}
    gear = np.where(np.arange(rows) == 1234, "rare", generator.choice(["a", "b"], rows))
    return pd.DataFrame(
        {**columns, "gear": gear, "year": 1990 + vessel % 30, "n": generator.poisson(mean) + 1}
    )


@pytest.mark.parametrize(
    "terms",
    [
        's(x, z, k=12) + s(x, bs="cr", k=4) + s(vessel, bs="re")',
        'gear + year + I(year^2) + s(depth, bs="cr", k=4, by=factor(year > 2000)) + factor(year > 2000)',
        "ti(x, k=4) + ti(x, z, k=3) + te(depth, year, k=3, by=z)",
    ],
)
def test_with_nothing_to_round_a_discrete_fit_is_the_plain_one(terms):
    data = table(5000, 1)
    plain, discrete = (
        bam(f"n ~ {terms}", data, family="quasipoisson", discrete=flag) for flag in (False, True)
    )
    weights = np.arange(5000) % 3
    np.testing.assert_allclose(discrete.fitted, plain.fitted, rtol=1e-4)
    np.testing.assert_allclose(discrete.refit(weights).fitted, plain.refit(weights).fitted, rtol=1e-3)
    by_term = [fit.predict(data[:50], type="terms", se=True) for fit in (discrete, plain)]
    np.testing.assert_allclose(*by_term, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(discrete.check().rows["leverage"], plain.check().rows["leverage"], rtol=1e-3)
    assert discrete.aic == pytest.approx(plain.aic, nan_ok=True)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(discrete)).fitted, discrete.fitted)


def test_a_gaussian_bam_is_gams_reml(simulated):
    fast, slow = (
        fit("normal ~ s(a) + s(c)", simulated, method="fREML", weights="weight") for fit in (bam, gam)
    )
    np.testing.assert_allclose(fast.fitted, slow.fitted, atol=1e-4)
    assert fast.score == pytest.approx(slow.score)


def test_a_large_table_finds_the_truth_without_its_model_matrix():
    data = table(100_000, 8)
    formula = 'I(n - 1) ~ s(x, z, k=30, xt=list(max.knots=200)) + s(depth) + s(vessel, bs="re")'
    tracemalloc.start()
    fit = bam(formula, data, family="quasipoisson", discrete=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.75 * 8 * len(data) * len(fit.coefficients)
    assert np.abs(fit.fitted / data["mean"] - 1).mean() < 0.015
    assert fit.scale == pytest.approx(1, abs=0.02)
