import numpy as np
import pytest

from depmgam import gam
from depmgam.smoothing.fit_attributes import fitted_model
from depmgam.smoothing.fitting.problem import GroupedRows


def repeating(seed, others=3):
    """A shuffled matrix whose 40 leading columns take 200 values."""
    generator = np.random.default_rng(seed)
    leading = generator.standard_normal((200, 40))[generator.integers(200, size=900)]
    return np.asfortranarray(np.hstack([leading, generator.standard_normal((900, others))])), generator


@pytest.mark.parametrize(("seed", "others"), [(1, 3), (2, 1), (3, 0)])
def test_products_over_distinct_rows_are_those_of_the_whole_matrix(seed, others):
    matrix, generator = repeating(seed, others)
    kept = np.flatnonzero(generator.random(900) < 0.5)
    grouped, matrix = GroupedRows.of(matrix, 40).take(kept), matrix[kept]
    weights, root = generator.standard_normal((2, len(kept))), np.triu(generator.random((40 + others,) * 2))
    whole = np.einsum("ij,ki,il->kjl", matrix, weights, matrix)
    np.testing.assert_allclose(grouped.cross_product(weights[0]), whole[0], atol=1e-10)
    np.testing.assert_allclose(grouped.rough_products(weights), whole, atol=1e-3)
    for columns in (40, 40 + others):
        part = root[:columns, :columns]
        whitened, middle = matrix[:, :columns] @ part, part + part.T
        np.testing.assert_allclose(grouped.whiten(part).quadratic_forms(), (whitened**2).sum(axis=1))
        np.testing.assert_allclose(
            grouped.whiten(part).quadratic_forms(middle), (whitened @ middle * whitened).sum(axis=1)
        )


def test_rows_that_differ_by_more_than_rounding_are_not_grouped():
    matrix, generator = repeating(4)
    matrix[:, 7] += 1e-9 * generator.standard_normal(900)
    assert GroupedRows.of(matrix, 40) is None


@pytest.mark.parametrize("method", ["REML", "ML", "GCV.Cp"])
def test_a_fit_to_repeated_stations_is_that_to_stations_a_hair_apart(method):
    generator = np.random.default_rng(5)
    x, z = generator.random((2, 250)).repeat(4, axis=1)
    age = generator.random(1000)
    data = {"x": x, "z": z, "age": age, "n": generator.poisson(np.exp(2 + np.sin(5 * x) * z - age))}
    formula, weights = "n ~ te(x, z, bs='ps', k=6) + age", generator.random(1000) < 0.8
    fits = [
        gam(formula, data | {"x": x + hair * age}, family="quasipoisson", method=method) for hair in (0, 1e-9)
    ]
    assert [fitted_model(fit).model.grouped is None for fit in fits] == [False, True]
    np.testing.assert_allclose(*(fit.fitted for fit in fits), rtol=1e-5)
    np.testing.assert_allclose(*(fit.refit(1.0 * weights).fitted for fit in fits), rtol=1e-5)
