import numpy as np
import pytest
from scipy.spatial.distance import cdist

from depmgam.smoothing.bases.thin_plate import kernel_eigenvectors, leading_eigenvectors


def test_the_truncated_eigensolver_finds_repeated_and_negative_eigenvalues():
    vectors = np.linalg.qr(np.random.default_rng(1).standard_normal((300, 300)))[0]
    values = np.concatenate([[-5.0, -2.0], np.repeat(1 / np.arange(1, 150) ** 2, 2)])
    matrix = (vectors * values) @ vectors.T
    found, basis, product = leading_eigenvectors(lambda rows: rows @ matrix, 300, 22)
    np.testing.assert_allclose(found, np.sort(values[:22])[::-1], rtol=1e-9)
    np.testing.assert_allclose(product, matrix @ basis, atol=1e-12)


@pytest.mark.parametrize("sides", [(24, 24), (30, 14), (8, 8, 8)])
def test_no_eigenvalue_of_a_regular_grid_is_missed(sides):
    knots = np.indices(sides).reshape(len(sides), -1).T.astype(float)
    values = np.linalg.eigvalsh(cdist(knots, knots))
    expected = np.sort(values[np.argsort(-np.abs(values))[:40]])[::-1]
    np.testing.assert_allclose(kernel_eigenvectors(cdist, knots, 40)[0], expected, rtol=1e-8)


def test_a_kernel_that_ties_no_knots_still_gives_orthogonal_vectors():
    values, vectors, _ = leading_eigenvectors(lambda rows: rows.copy(), 200, 10)
    np.testing.assert_allclose(values, 1)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(10), atol=1e-12)
