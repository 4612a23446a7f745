"""hierax.eigsh against SciPy's, and against dense algebra where ARPACK is unreliable."""

import inspect
from typing import Any

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg
from numpy.testing import assert_allclose

import hierax

N = 60
WHICH = ["LM", "SM", "LA", "SA", "BE"]
eigsh: Any = hierax.eigsh


def banded(seed: int, diagonal: float) -> Any:
    rng = np.random.default_rng(seed)
    upper = sp.diags_array([rng.uniform(-1, 1, N - k) for k in (0, 1, 5)], offsets=[0, 1, 5])
    return (upper + upper.T + diagonal * sp.eye_array(N)).tocsr()


INDEFINITE = banded(1, 0.3)
DEFINITE = banded(2, 6.0)


def check_pairs(a: Any, m: Any, metric: Any, values: Any, vectors: Any) -> None:
    assert_allclose(a @ vectors, m @ vectors * values, atol=1e-7 * max(1, abs(values).max()))
    assert_allclose(vectors.T @ metric @ vectors, np.eye(len(values)), atol=1e-7)


def test_the_signature_is_scipys() -> None:
    ours, theirs = (inspect.signature(f).parameters for f in (eigsh, scipy.sparse.linalg.eigsh))
    assert [(p.name, p.default) for p in ours.values()] == [
        (p.name, p.default) for p in theirs.values()
    ]


@pytest.mark.parametrize("which", WHICH)
@pytest.mark.parametrize("has_mass", [False, True])
@pytest.mark.parametrize(
    ("sigma", "mode"),
    [(None, "normal"), (0, "normal")]
    + [(sigma, mode) for sigma in (-9, -0.3, 0.45, 3.1, 40) for mode in ("normal", "cayley")]
    + [(sigma, "buckling") for sigma in (-5, 0.4, 2.2, 7)],
)
def test_it_returns_what_scipy_returns(sigma: Any, mode: str, has_mass: bool, which: str) -> None:
    a, m = (DEFINITE, INDEFINITE) if mode == "buckling" else (INDEFINITE, DEFINITE)
    mass = m if has_mass else sp.eye_array(N)
    arguments = {"M": m if has_mass else None, "sigma": sigma, "which": which, "mode": mode}
    arguments |= {"k": 5, "ncv": N, "v0": np.ones(N)}
    values, vectors = eigsh(a, **arguments)
    assert_allclose(values, scipy.sparse.linalg.eigsh(a, **arguments)[0], rtol=1e-8)
    check_pairs(a, mass, a if mode == "buckling" else mass, values, vectors)
    alone = scipy.sparse.linalg.eigsh(a, return_eigenvectors=False, **arguments)
    assert_allclose(eigsh(a, return_eigenvectors=False, **arguments), alone, rtol=1e-8)


@pytest.mark.filterwarnings("ignore:.*these may be rigid modes")
@pytest.mark.parametrize("seed", range(40))
def test_multiple_eigenvalues_are_neither_lost_nor_repeated(seed: int) -> None:
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 30))
    exact = rng.choice(rng.choice([-3.0, -1, 0, 0.5, 2, 7], rng.integers(1, 6)), size)
    basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
    a = basis * exact @ basis.T
    k = int(rng.integers(1, size))
    for sigma in (None, 0.7, -1.9):
        shifted = exact if sigma is None else 1 / (exact - sigma)
        for which in WHICH:
            order = np.argsort(abs(shifted) if "M" in which else shifted)
            low = {"SM": k, "SA": k, "BE": k // 2}.get(which, 0)
            wanted = np.sort(exact[np.r_[order[:low], order[size - k + low :]]])
            values, vectors = eigsh(a, k, sigma=sigma, which=which)
            assert_allclose(values, wanted, atol=1e-9, err_msg=f"{which} at {sigma}")
            check_pairs(a, np.eye(size), np.eye(size), values, vectors)


def test_a_singular_matrix_may_have_the_shift_zero() -> None:
    ring = 2 * np.eye(N) - np.roll(np.eye(N), 1, 0) - np.roll(np.eye(N), -1, 0)
    for arguments in ({"sigma": 0}, {"which": "SM"}, {"which": "SA"}):
        assert_allclose(eigsh(ring, 3, **arguments)[0], np.linalg.eigvalsh(ring)[:3], atol=1e-12)


@pytest.mark.filterwarnings("ignore:in the search on the negated matrix")
def test_a_singular_mass() -> None:
    mass = sp.diags_array(np.arange(N) % 2.0).tocsr()
    for sigma, which in [(0, "LM"), (5.5, "LM"), (5.5, "LA"), (5.5, "SA")]:
        wanted = scipy.sparse.linalg.eigsh(DEFINITE, 4, mass, sigma, which, v0=np.ones(N))[0]
        assert_allclose(eigsh(DEFINITE, 4, mass, sigma, which)[0], wanted)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int32])
@pytest.mark.parametrize("is_dense", [False, True])
def test_dtypes_follow_scipys(dtype: Any, is_dense: bool) -> None:
    a = (100 * INDEFINITE).astype(dtype)
    a = a.toarray() if is_dense else a
    values, vectors = eigsh(a)
    wanted = scipy.sparse.linalg.eigsh(a, v0=np.ones(N))
    assert (values.dtype, vectors.dtype) == (wanted[0].dtype, wanted[1].dtype)
    assert vectors.shape == wanted[1].shape
    assert_allclose(values, wanted[0], rtol=1e-5)


def test_too_large_a_k_gives_all_pairs() -> None:
    with pytest.warns(RuntimeWarning, match="k >= N"):
        values, _ = eigsh(INDEFINITE.toarray(), N + 1)
    assert_allclose(values, scipy.linalg.eigvalsh(INDEFINITE.toarray()), atol=1e-12)


def test_a_failure_to_converge_is_scipys_exception_too() -> None:
    a = hierax.Space(hierax.Mesh.square(40)).stiffness()
    with pytest.raises(scipy.sparse.linalg.ArpackNoConvergence) as caught:
        eigsh(a, 30, sigma=2.1, maxiter=1)
    assert caught.value.eigenvectors.shape == (1600, len(caught.value.eigenvalues))
    assert isinstance(caught.value, hierax.NoConvergence)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"A": scipy.sparse.linalg.aslinearoperator(DEFINITE)}, TypeError, "A must have explicit"),
        ({"M": scipy.sparse.linalg.aslinearoperator(DEFINITE)}, TypeError, "M must have explicit"),
        ({"A": DEFINITE.astype(complex)}, TypeError, "real"),
        ({"sigma": 1j}, TypeError, "sigma"),
        ({"sigma": np.nan}, ValueError, "sigma"),
        ({"sigma": 1, "OPinv": DEFINITE}, ValueError, "OPinv"),
        ({"M": DEFINITE, "Minv": DEFINITE}, ValueError, "Minv"),
        ({"M": INDEFINITE}, hierax.NotDefinite, "mass"),
        ({"M": np.eye(3)}, ValueError, "shape"),
        ({"k": 0}, ValueError, "k must"),
        ({"maxiter": 0}, ValueError, "maxiter"),
        ({"which": "LR"}, ValueError, "which"),
        ({"sigma": 1, "mode": "other"}, ValueError, "mode"),
        ({"sigma": 0, "mode": "cayley"}, ValueError, "sigma=0"),
        ({"k": DEFINITE}, TypeError, "second argument is k"),
    ],
)
def test_refusals(arguments: dict[str, Any], error: type[Exception], words: str) -> None:
    with pytest.raises(error, match=words):
        eigsh(**{"A": DEFINITE} | arguments)
