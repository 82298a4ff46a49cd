import numpy as np
import pytest
from scipy.spatial.distance import cdist

from depmgam.smoothing.bases import eigenvectors
from depmgam.smoothing.bases.eigenvectors import kernel_eigenvectors, leading_eigenvectors
from depmgam.smoothing.bases.setup import distinct_rows
from depmgam.smoothing.bases.thin_plate import thin_plate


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


def layouts():
    generator = np.random.default_rng(5)
    scatter, square = generator.random((100, 2)) @ [1, 2j] + 0.3, np.indices((13, 13)).T.ravel().astype(float)
    square = square.view(complex) * np.exp(0.4j)
    return {
        "irregular": generator.normal(size=(400, 2)) @ [1, 3j],
        "turned three times": np.outer(scatter, np.exp(2j * np.pi * np.arange(3) / 3)).ravel(),
        "mirrored": np.r_[scatter + 3j, (scatter + 3j).conj(), scatter + 5j, (scatter + 5j).conj()],
        "a lattice and a stray": np.r_[square, 4000],
        "two lattices": np.r_[square, square + 4000],
    }


@pytest.mark.parametrize("count", [12, 27, 40])
@pytest.mark.parametrize("layout", layouts())
def test_no_eigenvalue_is_missed_whatever_the_symmetry_of_the_stations(layout, count):
    knots = distinct_rows(layouts()[layout].view(float).reshape(-1, 2))[0]
    values = np.linalg.eigvalsh(cdist(knots, knots))
    expected = np.sort(values[np.argsort(-np.abs(values))[:count]])[::-1]
    np.testing.assert_allclose(kernel_eigenvectors(cdist, knots, count)[0], expected, rtol=1e-5)


KERNELS = {
    "thin plate": lambda r: r**2 * np.log(r + 1e-300),
    "third order in metres": lambda r: (3e5 * r) ** 4 * np.log(3e5 * r + 1e-300),
    "past single precision's range": lambda r: 1e60 * r,
    "below it": lambda r: 1e-60 * r,
    "short range": lambda r: np.exp(-20 * r),
    "too smooth for single precision": lambda r: np.exp(-(r**2)),
}


@pytest.mark.parametrize("regular", [False, True])
@pytest.mark.parametrize("name", KERNELS)
def test_single_precision_is_kept_only_where_it_finds_the_eigenvectors(name, regular, monkeypatch):
    monkeypatch.setattr(eigenvectors, "_FEWEST_FOR_SINGLE", 100)
    points = (
        np.indices((20, 20)).T.reshape(-1, 2) / 20 if regular else np.random.default_rng(2).random((400, 2))
    )
    knots = distinct_rows(points)[0]
    matrix = KERNELS[name](cdist(knots, knots))
    values, vectors, product = kernel_eigenvectors(lambda *pair: KERNELS[name](cdist(*pair)), knots, 55)
    exact = np.linalg.eigvalsh(matrix)
    rounding = 1e-13 * np.abs(exact).max()
    expected = np.sort(exact[np.argsort(-np.abs(exact))[:55]])[::-1]
    np.testing.assert_allclose(values, expected, rtol=1e-7, atol=rounding)
    np.testing.assert_allclose(product, matrix @ vectors, rtol=0, atol=rounding)
    np.testing.assert_allclose(vectors.T @ product, np.diag(values), rtol=0, atol=rounding)
    assert (np.linalg.norm(product - vectors * values, axis=0) < 1e-4 * np.abs(values) + rounding).all()


@pytest.mark.parametrize("count", range(20, 26))
def test_single_precision_does_not_choose_between_the_tied_eigenvectors_of_a_square(count, monkeypatch):
    knots = np.indices((20, 20)).reshape(2, -1).T.astype(float)
    expected = kernel_eigenvectors(cdist, knots, count)[1]
    monkeypatch.setattr(eigenvectors, "_FEWEST_FOR_SINGLE", 100)
    found = kernel_eigenvectors(cdist, knots, count)[1]
    np.testing.assert_allclose(found @ found.T, expected @ expected.T, atol=1e-5)


def test_a_kernel_that_ties_no_knots_still_gives_orthogonal_vectors():
    values, vectors, _ = leading_eigenvectors(lambda rows: rows.copy(), 200, 10)
    np.testing.assert_allclose(values, 1)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(10), atol=1e-12)


LINES = {
    "even": np.linspace(-1, 1, 300),
    "skewed": np.sort(np.random.default_rng(3).lognormal(size=300)),
    "three like seasons": np.add.outer([0.0, 365.0, 730.0], np.arange(60.0)).ravel(),
}


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("line", LINES)
def test_a_spline_of_one_variable_spans_the_leading_eigenvectors_of_its_whole_kernel(line, order):
    knots = (LINES[line] - LINES[line].mean())[:, None] / LINES[line].std()
    kernel = cdist(knots, knots) ** (2 * order - 1)
    values, vectors = np.linalg.eigh(kernel)
    leading = vectors[:, np.argsort(-np.abs(values))[:10]]
    setup = thin_plate(knots, 10, order, knots)
    weights = setup.basis.weights / np.linalg.norm(setup.basis.weights, axis=0)
    np.testing.assert_allclose(leading @ (leading.T @ weights), weights, atol=1e-6)
    np.testing.assert_allclose(setup.matrix, setup.basis.matrix(knots), atol=1e-6)


@pytest.mark.parametrize("values", [3, 40, 10**9])
@pytest.mark.parametrize("columns", [1, 2, 3])
def test_distinct_rows_are_those_of_numpy_with_or_without_ties(columns, values):
    points = np.random.default_rng(4).integers(values, size=(60, columns)).astype(float).repeat(2, axis=0)
    expected, places = np.unique(points, axis=0, return_inverse=True)
    distinct, rows = distinct_rows(points)
    np.testing.assert_array_equal(distinct, expected)
    np.testing.assert_array_equal(rows, places.ravel())
