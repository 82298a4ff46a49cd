"""The exact derivatives beside finite differences."""

import numpy as np
import pytest

from depmgam import gam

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
    ("present", "binomial(link='cauchit')", "GCV.Cp"),
    ("positive", "quasi(link=power(1/3), variance='mu^3')", "GCV.Cp"),
    ("positive", "lognormal", "REML"),
    ("b", "betar(link='cloglog')", "REML"),
    ("count", "ziP", "REML"),
    ("I(count + 1)", "truncated_poisson", "ML"),
    ("I(count + 1)", "truncated_nb", "REML"),
]


@pytest.mark.parametrize(("response", "family", "method"), MODELS)
def test_the_criterions_gradient_and_hessian_are_exact(response, family, method, simulated):
    formula = f"{response} ~ te(a, c, k=4) + s(b, k=5)"
    fit = gam(formula, simulated, family=family, method=method, weights="weight", gamma=1.3)
    search, beta = fit._fitted.posterior.search, fit._fitted.solution.coefficients
    parameters = np.clip(fit._fitted.solution.parameters, -3, 3) + 0.3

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
