"""Every form of input gives the same matrix or a clear error, and stays as it was."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator, cg

import hierax

GENERAL = np.triu(np.arange(1.0, 37).reshape(6, 6), -1)
CHAIN = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(30, 30)).tocsr()


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"])
def test_each_format_of_scipy(form: str, kind: str) -> None:
    given = getattr(sp, f"{form}_{kind}")(GENERAL)
    assert_array_equal(hierax.Sparse(given).toarray(), GENERAL)


@pytest.mark.parametrize("starts", [np.int32, np.int64])
@pytest.mark.parametrize("columns", [np.int32, np.int64])
@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_array])
def test_unsorted_and_repeated_indices_are_summed_in_a_copy(
    form: Any, columns: Any, starts: Any
) -> None:
    given = form(([1.0, 2, 3, 4, 5], [2, 0, 2, 1, 0], [0, 3, 4, 5]), shape=(3, 3))
    given.indices = given.indices.astype(columns)
    given.indptr = given.indptr.astype(starts)
    for array in (given.data, given.indices, given.indptr):
        array.flags.writeable = False
    assert_array_equal(hierax.Sparse(given).toarray(), given.toarray())
    assert given.indices.tolist() == [2, 0, 2, 1, 0]


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64, np.float32, np.longdouble, ">f8"])
def test_real_dtypes_are_converted(dtype: Any) -> None:
    given = GENERAL.astype(dtype)
    assert_array_equal(hierax.Sparse(given).toarray(), given)
    if given.dtype.isnative:
        assert_array_equal(hierax.Sparse(sp.csr_array(given)).toarray(), given)


def test_any_layout_of_arrays() -> None:
    a = hierax.Sparse(np.kron(GENERAL, np.ones((2, 2)))[::2, 1::2])
    wide = np.arange(72.0).reshape(12, 6)
    unaligned = np.zeros(49, np.uint8)[1:].view(np.float64)
    unaligned[:] = np.arange(6)
    for x in (wide[::2], wide[::-2, 1], wide.T[:, 3:5], wide[:6, :1], wide[:6, :0], unaligned):
        assert_array_equal(a @ x, GENERAL @ x)
    assert_array_equal(a @ np.broadcast_to(2, 6), GENERAL @ np.full(6, 2))
    assert_array_equal(a @ (wide[0] * 1j), GENERAL @ wide[0] * 1j)
    assert_array_equal(wide @ a, wide @ GENERAL)
    assert_array_equal(a.rmatvec(wide[0]), GENERAL.T @ wide[0])
    strided = hierax.Sparse.from_csr(wide[:2, 1], np.array([1, 9, 0])[::2], [0, 1, 2])
    assert_array_equal(strided.toarray(), [[0, 1], [7, 0]])


def test_sums_and_copies() -> None:
    a = hierax.Sparse(GENERAL)
    assert_array_equal((np.float64(2) * a - GENERAL.T + -a).toarray(), GENERAL - GENERAL.T)
    assert_array_equal(hierax.Sparse(a, points=np.arange(6)).to_scipy().toarray(), GENERAL)
    repeated = hierax.Sparse.from_triplets(2, [0, 0, 1], [1, 1, 0], [1, 2, 4])
    assert_array_equal(repeated.toarray(), [[0, 3], [4, 0]])


@pytest.mark.parametrize("triangle", [sp.triu, sp.tril])
def test_one_triangle_is_refused_until_it_is_mirrored(triangle: Any) -> None:
    half = triangle(CHAIN)
    jobs: list[Callable[[Any], object]] = [
        lambda a: hierax.modes(a, count=2),
        lambda a: hierax.modes(CHAIN, a, count=2),
        lambda a: hierax.eigsh(a, 2),
        hierax.factor,
    ]
    for job in jobs:
        with pytest.raises(hierax.NotSymmetric, match="triangle"):
            job(half)
    assert_array_equal(hierax.Sparse(half).mirrored().toarray(), CHAIN.toarray())


def damaged(name: str, place: int, value: float) -> Any:
    matrix = CHAIN.copy()
    getattr(matrix, name)[place] = value
    return matrix


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        (CHAIN * 1j, TypeError, "real numbers, not complex128"),
        (np.eye(3, dtype=complex), TypeError, "real numbers, not complex128"),
        ("K.mtx", TypeError, "real numbers, not str"),
        (None, TypeError, "not NoneType"),
        (aslinearoperator(CHAIN), TypeError, "explicit entries"),
        (CHAIN[:5], ValueError, "square"),
        (np.ones(3), ValueError, "square"),
        (np.ma.masked_equal(np.eye(3), 0), ValueError, "masked"),
        (np.diag([1, np.nan]), ValueError, "finite"),
        (damaged("data", 4, np.inf), ValueError, "finite"),
        (damaged("indices", 4, 30), ValueError, "column"),
        (damaged("indices", 4, -1), ValueError, "column"),
        (damaged("indptr", -1, 10**6), ValueError, "indptr"),
        (damaged("indptr", 3, 10**6), ValueError, "row"),
    ],
)
def test_bad_matrices_are_named(given: Any, error: type[Exception], words: str) -> None:
    with pytest.raises(error, match=words) as caught:
        hierax.modes(given, count=1)
    assert "stiffness" in str(caught.value)


def test_numbers_are_not_cut_to_fit() -> None:
    untyped: Any = hierax.modes
    for count, error in [(2**64 + 1, ValueError), (-1, ValueError), (2.5, TypeError)]:
        with pytest.raises(error, match="count"):
            untyped(CHAIN, count=count)
    with pytest.raises(ValueError, match="max_restarts"):
        hierax.modes(CHAIN, count=1, max_restarts=2**64)
    with pytest.raises(TypeError, match="real number"):
        untyped(CHAIN, count=1, near=np.complex128(1j))


@pytest.mark.parametrize("method", ["ldlt", "cholesky"])
def test_factor_agrees_with_dense_algebra(method: Any) -> None:
    dense = CHAIN.toarray()
    b = np.random.default_rng(1).normal(size=(30, 11))
    factor = hierax.factor(CHAIN, method=method)
    for given in (b, b[:, 3], b[:, 0] + 1j * b[:, 1], np.arange(30)):
        assert_allclose(factor.solve(given), np.linalg.solve(dense, given), rtol=1e-10)
    assert factor.log_abs_determinant == pytest.approx(np.linalg.slogdet(dense)[1])
    assert_array_equal(pickle.loads(pickle.dumps(factor)).solve(b), factor.solve(b))
    x, failed = cg(hierax.Sparse(CHAIN), b[:, 0], M=factor.inverse, maxiter=2)
    assert not failed
    assert_allclose(x, hierax.solve(CHAIN, b[:, 0]))


def test_one_analysis_serves_many_shifts() -> None:
    values = np.linalg.eigvalsh(CHAIN.toarray())
    analysis = hierax.Analysis(CHAIN)
    for shift in (0.5, 2.5):
        assert analysis.factor(shift).inertia.negative == np.sum(values < shift)
    assert analysis.with_values(2 * CHAIN).factor(1).inertia.negative == np.sum(values < 0.5)


def test_failures_of_factors() -> None:
    with pytest.raises(hierax.NotDefinite):
        hierax.factor(-CHAIN, method="cholesky")
    with pytest.raises(hierax.Singular):
        hierax.solve(np.ones((2, 2)), [1, 2])
    with pytest.raises(ValueError, match="30 rows"):
        hierax.solve(CHAIN, np.ones(29))
    with pytest.raises(ValueError, match="NaN"):
        hierax.solve(CHAIN, np.full(30, np.nan))
