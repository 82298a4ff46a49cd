import numpy as np

from depmgam.smoothing.bases.eigen import leading_eigenvectors


def test_the_truncated_eigensolver_finds_repeated_and_negative_eigenvalues():
    vectors = np.linalg.qr(np.random.default_rng(1).standard_normal((300, 300)))[0]
    values = np.concatenate([[-5.0, -2.0], np.repeat(1 / np.arange(1, 150) ** 2, 2)])
    matrix = (vectors * values) @ vectors.T
    found, basis, product = leading_eigenvectors(lambda block: matrix @ block, 300, 22)
    np.testing.assert_allclose(found, np.sort(values[:22])[::-1], rtol=1e-9)
    np.testing.assert_allclose(product, matrix @ basis, atol=1e-12)
