import itertools

import numpy as np
from scipy.stats import multivariate_normal

from depmgam.eggs.observation.evidence import Choice, Posterior, Prior


def test_the_models_are_weighted_by_the_normal_density_of_the_estimate():
    generator = np.random.default_rng(1)
    root, estimate, at = generator.normal(size=(9, 5)), generator.normal(size=5), generator.normal(size=5)
    information, chance = root.T @ root, np.array([0.4, 0.6])
    choices = [
        Choice(np.array([1, 2]), np.array([[0, 0], [0.3, 0]]), np.array([[0, 0], [1, 0.5]]), chance),
        Choice(np.array([4]), np.array([[0.0], [-0.2]]), np.array([[0.1], [2.0]]), chance),
    ]
    prior = Prior(np.array([0.5, 0, 0, 0.2, 0]), np.array([3.0, 0, 0, 0, 0]), choices)
    found = Posterior.of(prior, at, information @ (estimate - at), information)

    odds, means, covariances = [], [], []
    for picks in itertools.product(range(2), repeat=2):
        mean, sd = prior.mean.copy(), prior.sd.copy()
        for choice, pick in zip(choices, picks, strict=True):
            mean[choice.coefficients], sd[choice.coefficients] = choice.mean[pick], choice.sd[pick]
        spread = np.linalg.inv(information) + np.diag(sd**2)
        gain = np.diag(sd**2) @ np.linalg.inv(spread)
        odds.append(chance[list(picks)].prod() * multivariate_normal(mean, spread).pdf(estimate))
        means.append(mean + gain @ (estimate - mean))
        covariances.append(np.diag(sd**2) - gain @ np.diag(sd**2))
    weights = np.array(odds) / sum(odds)
    np.testing.assert_allclose(found.mean, weights @ means, atol=1e-3)
    np.testing.assert_allclose(found.mean_covariance, np.tensordot(weights, covariances, 1), atol=1e-3)
    np.testing.assert_allclose(found.probability[0], weights.max(), rtol=1e-3)
