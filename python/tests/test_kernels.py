"""Hierarchical matrices and prediction, against dense algebra."""

import pickle
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator, cg, eigsh, gmres
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

import hierax

RNG = np.random.default_rng(5)
POINTS = RNG.random((500, 2))
TARGETS = RNG.random((70, 2))
X = RNG.normal(size=(500, 3))
KERNEL = hierax.Kernel("exponential", 0.3, weight=2, nugget=0.1)


def covariance(first: Any, second: Any) -> Any:
    return 2 * np.exp(-cdist(first, second) / 0.3)


DENSE = covariance(POINTS, POINTS) + 0.1 * np.eye(500)


def assert_close(found: Any, wanted: Any, tolerance: float = 1e-6) -> None:
    assert found.shape == wanted.shape
    assert np.linalg.norm(found - wanted) < tolerance * np.linalg.norm(wanted)


def test_scipy_takes_it_as_a_linear_operator() -> None:
    a = hierax.HMatrix.from_kernel(POINTS, KERNEL)
    assert a.nbytes < DENSE.nbytes
    assert_close(aslinearoperator(a) @ X, DENSE @ X)
    assert_close((2 * a.as_linear_operator().T) @ X, 2 * DENSE @ X)
    coarse = a.factor("cholesky", tolerance=1e-4)
    x, failed = cg(a, X[:, 0], M=coarse.inverse, rtol=1e-10, maxiter=10)
    assert not failed
    assert_close(x, np.linalg.solve(DENSE, X[:, 0]), 1e-5)
    assert_allclose(eigsh(a, 2, v0=X[:, 0])[0], np.linalg.eigvalsh(DENSE)[-2:], rtol=1e-7)


@pytest.mark.parametrize("unit", [1, 1 + 0.5j])
def test_entries_and_arithmetic(unit: Any) -> None:
    dense = unit * DENSE * (1 + POINTS[:, :1])
    entries = hierax.Entries(lambda i, j: dense[np.ix_(i, j)], is_complex=unit != 1)
    a = hierax.HMatrix.from_kernel(POINTS, entries)
    assert_close(a.rmatvec(X * 1j), dense.conj().T @ X * 1j)
    assert_close(X.T @ a, X.T @ dense)
    combined = (a @ a - unit * a).shifted(50 * unit)
    assert_close(combined.toarray(), dense @ dense - unit * dense + 50 * unit * np.eye(500))
    assert_close(a.toarray(), dense)
    assert_close(a.invert(tolerance=1e-10) @ X, np.linalg.solve(dense, X), 1e-4)
    factor = pickle.loads(pickle.dumps(a.factor()))
    assert_close(factor.solve(X), np.linalg.solve(dense, X), 1e-4)
    assert_close(factor.inverse.rmatvec(X), np.linalg.solve(dense.conj().T, X), 1e-4)
    assert factor.log_abs_determinant == pytest.approx(np.linalg.slogdet(dense)[1], abs=1e-3)
    assert gmres(a, X[:, 0], M=factor.inverse, restart=3, maxiter=1)[1] == 0
    assert_array_equal(pickle.loads(pickle.dumps(a)) @ X, a @ X)


def test_dense_and_sparse_matrices_on_shared_sites() -> None:
    sites = hierax.Sites(POINTS, leaf_size=20)
    diagonal = np.diag(X[:, 0])
    total = hierax.HMatrix.from_dense(DENSE, sites) + hierax.HMatrix.from_sparse(diagonal, sites)
    assert_close(total.toarray(), DENSE + diagonal)
    assert total.factor("ldlt").inertia.negative == np.sum(np.linalg.eigvalsh(DENSE + diagonal) < 0)
    assert_array_equal(hierax.HMatrix.from_sparse(diagonal).toarray(), diagonal)
    with pytest.raises(ValueError, match="partition"):
        total + hierax.HMatrix.from_kernel(TARGETS, KERNEL)


def test_a_factor_straight_from_a_kernel() -> None:
    factor = hierax.HFactor.from_kernel(POINTS, KERNEL)
    assert_close(factor.lower @ factor.lower.rmatvec(X), DENSE @ X)
    assert factor.log_abs_determinant == pytest.approx(np.linalg.slogdet(DENSE)[1], abs=1e-3)


def test_rectangular_matrices() -> None:
    a = hierax.Rectangular(TARGETS, POINTS, KERNEL)
    assert_close(a @ X, covariance(TARGETS, POINTS) @ X)
    assert_close(a.rmatvec(X[:70]), covariance(POINTS, TARGETS) @ X[:70])
    waves = hierax.Rectangular(TARGETS, POINTS, hierax.Kernel("helmholtz3d", wavenumber=3))
    r = cdist(TARGETS, POINTS)
    assert_close(waves @ X, np.exp(3j * r) / (4 * np.pi * r) @ X)


def test_a_block_of_the_wrong_shape_or_type_is_refused() -> None:
    with pytest.raises(ValueError, match="shape"):
        hierax.HMatrix.from_kernel(POINTS, hierax.Entries(lambda i, j: np.ones(len(j))))
    with pytest.raises(TypeError, match="real"):
        hierax.HMatrix.from_kernel(POINTS, hierax.Entries(lambda i, j: 1j * np.outer(i, j)))


def test_prediction() -> None:
    values = 3 + X[:, 0]
    noise = POINTS[:, 0] / 10
    stretch = np.array([1, 2])
    process = hierax.GaussianProcess(POINTS, values, KERNEL, mean=3, noise=noise, stretch=stretch)
    k = covariance(POINTS / stretch, POINTS / stretch) + np.diag(0.1 + noise)
    cross = covariance(POINTS / stretch, TARGETS / stretch)
    exact = multivariate_normal(np.full(500, 3), k).logpdf(values)
    assert abs(process.log_likelihood - exact) <= process.log_likelihood_error < 0.01
    assert_close(process.weights, np.linalg.solve(k, values - 3), 1e-5)
    found = process.predict(TARGETS)
    kriging = np.linalg.solve(k, cross)
    assert_allclose(found.means, 3 + (values - 3) @ kriging, atol=found.mean_error)
    assert_allclose(found.variances, 2 - np.sum(cross * kriging, 0), atol=found.variance_error)
    assert_allclose(process.predict_means(TARGETS)[0], found.means, atol=1e-5)
    with pytest.raises(ValueError, match="2 coordinates"):
        process.predict([0.5, 0.5])


def test_an_estimated_mean() -> None:
    ones = np.linalg.solve(DENSE, np.ones(500))
    process = hierax.GaussianProcess(POINTS, X[:, 0], KERNEL, mean="estimate")
    assert process.mean == pytest.approx(ones @ X[:, 0] / ones.sum(), abs=1e-5)
