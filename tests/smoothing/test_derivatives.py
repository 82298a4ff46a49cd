"""The exact derivatives beside finite differences, and special functions beside their definitions."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from depmgam import gam
from depmgam.smoothing.bases.eigen import leading_eigenvectors
from depmgam.smoothing.families.tweedie_series import distribution_function, saturated_likelihood
from depmgam.smoothing.inference.quadratic_forms import upper_tail

MODELS = [
    ("normal", "gaussian", "GCV.Cp"),
    ("normal", "gaussian", "ML"),
    ("positive", "gaussian(link='log')", "GCV.Cp"),
    ("positive", "Gamma(link='identity')", "REML"),
    ("positive", "Gamma", "GCV.Cp"),
    ("count", "poisson(link='sqrt')", "GCV.Cp"),
    ("count", "quasipoisson", "REML"),
    ("count", "negbin(2)", "GCV.Cp"),
    ("count", "nb", "REML"),
    ("I(count + 2)", "nb(link='sqrt')", "ML"),
    ("tweedie", "tw", "REML"),
    ("positive", "tw(link='inverse')", "ML"),
    ("tweedie", "Tweedie(1.3)", "GCV.Cp"),
    ("present", "binomial", "REML"),
    ("present", "binomial(link='probit')", "GCV.Cp"),
    ("present", "quasibinomial(link='cloglog')", "REML"),
]


@pytest.mark.parametrize(("response", "family", "method"), MODELS)
def test_the_criterions_gradient_and_hessian_are_exact(response, family, method, simulated):
    formula = f"{response} ~ te(a, c, k=4) + s(b, k=5)"
    fit = gam(formula, simulated, family=family, method=method, weights="weight", gamma=1.3)
    search, beta = fit._posterior.search, fit._solution.coefficients
    parameters = np.clip(fit._solution.parameters, -3, 3) + 0.3

    def score(at):
        return search.evaluate(at, beta, 1e-13).score

    steps = 1e-3 * np.eye(len(parameters))
    pairs = [(score(parameters + step), score(parameters - step)) for step in steps]
    exact = score(parameters)
    np.testing.assert_allclose(
        exact.gradient, [(up.value - down.value) / 2e-3 for up, down in pairs], 1e-4, 2e-4
    )
    np.testing.assert_allclose(
        exact.hessian, [(up.gradient - down.gradient) / 2e-3 for up, down in pairs], 1e-4, 2e-4
    )


def tweedie_log_density(y, mean, scale, power):
    """From the definition: a Poisson number of Gamma clumps."""
    rate, shape = mean ** (2 - power) / (scale * (2 - power)), (2 - power) / (power - 1)
    clumps = np.arange(1, 2 * rate + 200)
    sizes = stats.gamma.logpdf(y, clumps * shape, scale=scale * (power - 1) * mean ** (power - 1))
    return special.logsumexp(stats.poisson.logpmf(clumps, rate) + sizes)


@pytest.mark.parametrize("power", [1.011, 1.1, 1.5, 1.9, 1.989])
@pytest.mark.parametrize("clumps", [0.01, 1, 39, 41, 190, 900, 9000, 11000])
def test_the_tweedie_series_sums_to_its_definition_for_any_number_of_clumps(power, clumps):
    log_scale = np.log(3 ** (2 - power) / (clumps * (2 - power)))

    def at(by_scale=0.0, by_power=0.0):
        unit = (power - 1) * (2 - power)  # of the power, as the search steps in it
        found = saturated_likelihood(np.log([3.0]), np.ones(1), log_scale + by_scale, power + unit * by_power)
        return np.multiply(found, [1, 1, 1, unit, unit**2, unit])

    found, step = at(), 2e-4
    assert found[0] == pytest.approx(tweedie_log_density(3.0, 3.0, np.exp(log_scale), power), abs=1e-7)
    by_scale, by_power = (np.subtract(at(*way), at(*-way)) / (2 * step) for way in step * np.eye(2))
    numerical = [by_scale[0], by_scale[1], by_power[0], by_power[3], by_power[1]]
    assert list(found[1:]) == pytest.approx(numerical, rel=2e-3, abs=2e-3)


@pytest.mark.parametrize(("mean", "scale", "power"), [(2.0, 1.5, 1.4), (300.0, 0.2, 1.2), (5.0, 0.3, 1.9)])
def test_the_tweedie_distribution_function_integrates_its_density(mean, scale, power):
    y = 1.03 * mean
    area = integrate.quad(
        lambda x: np.exp(tweedie_log_density(x, mean, scale, power)), 0, y, points=[0.8 * y]
    )[0]
    zero = np.exp(-(mean ** (2 - power)) / (scale * (2 - power)))
    found = distribution_function(np.array([0.0, y]), np.full(2, mean), scale, power)
    assert found == pytest.approx([zero, zero + area], abs=1e-6)


@pytest.mark.parametrize("terms", [1, 4, 150])
@pytest.mark.parametrize("tail", [0.99, 0.3, 1e-3, 1e-14])
def test_equal_weights_give_the_chi_squared_and_f_tails(terms, tail):
    weights = np.full(terms, 2.0)
    assert upper_tail(2 * stats.chi2.isf(tail, terms), weights) == pytest.approx(tail, rel=1e-4, abs=0)
    statistic = stats.f.isf(tail, terms, 30)
    expected = stats.f.sf(statistic, terms, 30)
    assert upper_tail(2 * terms * statistic, weights, 30) == pytest.approx(expected, rel=1e-4, abs=0)


def test_the_truncated_eigensolver_finds_repeated_and_negative_eigenvalues():
    vectors = np.linalg.qr(np.random.default_rng(1).standard_normal((300, 300)))[0]
    values = np.concatenate([[-5.0, -2.0], np.repeat(1 / np.arange(1, 150) ** 2, 2)])
    matrix = (vectors * values) @ vectors.T
    found, basis, product = leading_eigenvectors(lambda block: matrix @ block, 300, 22)
    np.testing.assert_allclose(found, np.sort(values[:22])[::-1], rtol=1e-9)
    np.testing.assert_allclose(product, matrix @ basis, atol=1e-12)
