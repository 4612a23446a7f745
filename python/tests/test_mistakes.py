"""A likely mistake gets a message that names its cause in Python's words."""

import errno
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.sparse as sp
import skfem
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import spsolve

import hierax

# Without types, since these calls are wrong on purpose.
h: Any = hierax
K = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(9, 9)).tocsr()
S = h.Sparse(K)
H = h.HMatrix.from_sparse(K)
MODES = h.modes(K, count=3)
B = np.arange(9.0)
U = h.pgd.Separated.project(h.pgd.Grid().add_uniform(4), [[1]])
FLAT = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])

WRONG_TYPES: list[tuple[Callable[[], object], str]] = [
    (lambda: h.modes(K, 3), "second argument is the mass matrix.*count="),
    (lambda: h.modes(K, 3, K), "second argument is the mass matrix"),
    (lambda: h.Analysis(K, 0.5), "second argument is the mass matrix"),
    (lambda: h.modes(K, count=3, near="a"), "^near"),
    (lambda: S @ S, r"to_scipy\(\)"),
    (lambda: S @ K, r"to_scipy\(\)"),
    (lambda: K @ S, r"to_scipy\(\)"),
    (lambda: np.asarray(S), r"to_scipy\(\) or toarray\(\)"),
    (lambda: H @ S, r"as_linear_operator\(\)"),
    (lambda: h.factor(K).inverse @ K, r"as_linear_operator\(\)"),
    (lambda: h.solve(K, K[:, :1]), r"toarray\(\)"),
    (lambda: H.factor().solve(S), r"toarray\(\)"),
    (lambda: h.Wave(MODES, load=K[:, :1]), r"the load .* toarray\(\)"),
    (lambda: 1j * H, "a real HMatrix takes real"),
    (lambda: H.shifted(1j), "a real HMatrix takes real"),
    (lambda: H.add(H, 1j), "a real HMatrix takes real"),
    (lambda: U * U, "takes a number only"),
    (lambda: U.scaled(1j), "^factor"),
    (lambda: h.configure(thread=1), "^configure has no setting 'thread', only threads"),
    (lambda: h.configure(memory_limit="1G"), "memory_limit"),
    (lambda: h.Kernel("gaussian", "1"), "length"),
    (lambda: h.Entries(np.eye(3)), "function"),
]
WRONG_VALUES: list[tuple[Callable[[], object], str]] = [
    (lambda: h.Kernel("helmholtz3d", 5.0), "no length, but takes wavenumber="),
    (lambda: h.Kernel("helmholtz3d"), "needs a wavenumber"),
    (lambda: h.Kernel("laplace3d", 2), "no length"),
    (lambda: h.Kernel("laplace2d", wavenumber=2), "no wavenumber"),
    (lambda: h.Kernel("gaussian", wavenumber=2), "no wavenumber"),
    (lambda: h.Kernel("rbf"), "family must be one of"),
    (lambda: h.Kernel("gaussian", -1), "length must be positive"),
    (lambda: h.Kernel("gaussian", np.nan), "length must be finite"),
    (lambda: h.Kernel("gaussian", nugget=np.inf), "nugget must be finite"),
    (lambda: h.Mesh(FLAT, [[0, 1, 2, 3]]), r"in a plane.*points\[:, :2\].*Mesh.mixed"),
    (lambda: h.Mesh(FLAT[:, :2], [[0, 1, 3, 2]]), "Gmsh's order"),
    (lambda: h.Mesh.mixed(FLAT, [[0, 1, 3, 2]], 2), "Gmsh's order"),
    (lambda: h.Mesh(B, [[0, 1]]), r"two or three coordinates.*\(9,\)"),
    (lambda: h.Mesh.mixed(B[:, None], [[0, 1]], 2), "two or three coordinates"),
    (lambda: h.Mesh(np.eye(4), [[0, 1, 2]]), "two or three coordinates"),
    (lambda: h.Mesh(FLAT, [[0, 1]]), "these have 2 in 3D"),
    (lambda: h.Wave(MODES, tolerance=None).error_estimate, "needs a tolerance"),
    (lambda: h.Schroedinger(MODES, B, tolerance=None).error_estimate, "needs a tolerance"),
    (lambda: h.Heat(MODES).advance(0), "^the duration"),
    (lambda: h.Heat(MODES, load=B[1:]), "^the load"),
    (lambda: h.Heat(MODES, load=B * np.nan), "^the load"),
    (lambda: h.Heat(MODES, source=B * np.nan), "^the source"),
    (lambda: h.Wave(MODES, load=lambda t: 1.0).advance(1), "^the load"),
    (lambda: h.Wave(MODES, load=lambda t: B * np.nan).advance(1), "^the load"),
    (lambda: h.Wave(MODES, displacement=np.ones((9, 2))), r"\(9, 2\)"),
    (lambda: h.reduce(K, None, [-1], 2), "`keep` is -1"),
    (lambda: h.reduce(K, None, [True, False], 2), "mask keep"),
    (lambda: h.pgd.Grid().add_indices(-1), "`size`"),
    (lambda: h.Sparse(np.zeros((0, 0))), "number of rows"),
    (lambda: h.Sparse.from_csr([1, 2], [0, 1], [0, 2, 1, 2]), "^indptr falls"),
    (lambda: h.Sparse.from_csr([1, 2, 3], [0, 1, 1], [0, 1, 2]), "indptr ends with 2"),
    (lambda: h.Sparse.from_csr([1, 2], [0, 1, 1], [0, 1, 2]), "indptr ends with 2"),
    (lambda: h.configure(memory_limit=np.nan), "memory_limit"),
    (lambda: h.configure(memory_limit=-0.5), "memory_limit"),
]


@pytest.mark.parametrize(("job", "words"), WRONG_TYPES)
def test_a_wrong_type(job: Callable[[], object], words: str) -> None:
    with pytest.raises(TypeError, match=words):
        job()


@pytest.mark.parametrize(("job", "words"), WRONG_VALUES)
def test_a_wrong_value(job: Callable[[], object], words: str) -> None:
    with pytest.raises(hierax.InvalidInput, match=words):
        job()


def test_the_advice_for_sparse_operands_works() -> None:
    assert_allclose(spsolve(S.to_scipy(), B), hierax.solve(K, B))
    assert_array_equal((2 * K + S).toarray(), 3 * K.toarray())
    assert_array_equal((2 * K - S).toarray(), K.toarray())


def test_the_advice_for_hexahedra_of_scikit_fem_works() -> None:
    cube = skfem.MeshHex().refined(1)
    order = [0, 3, 6, 2, 1, 5, 7, 4]
    with pytest.raises(hierax.InvalidInput) as caught:
        hierax.Mesh(cube.p.T, cube.t.T)
    assert str(order) in str(caught.value)
    mesh = hierax.Mesh(cube.p.T, cube.t.T[:, order])
    assert hierax.Solid(mesh, young=1, poisson=0, density=3).total_mass == pytest.approx(3)


def test_a_column_is_a_vector() -> None:
    jobs: list[Callable[[Any], Any]] = [
        lambda b: hierax.response(K, None, b, 0.01, unknowns=3).values,
        lambda b: hierax.Wave(MODES, displacement=b, velocity=b, load=b).displacement,
        lambda b: hierax.Heat(MODES, temperature=b, source=b).temperature,
        lambda b: hierax.Schroedinger(MODES, b).state,
        lambda b: hierax.GaussianProcess(B, b, hierax.Kernel("exponential"), noise=b).weights,
        hierax.Space(hierax.Mesh.square(3)).l2_norm,
    ]
    for job in jobs:
        assert_array_equal(job(B[:, None]), job(B), strict=True)


def test_a_mask_is_a_set() -> None:
    mesh = hierax.Mesh.square(1)
    jobs: list[Callable[[Any], Any]] = [
        lambda chosen: hierax.response(K, None, B, 0.01, unknowns=chosen).values,
        lambda chosen: hierax.reduce(K, None, chosen, 2).stiffness.toarray(),
        lambda chosen: hierax.Space(mesh, fixed_nodes=chosen).nodes,
        lambda chosen: hierax.Space(mesh.with_group("held", chosen), "held").nodes,
    ]
    for job in jobs:
        assert_array_equal(job(B > 6), job([7, 8]))


@pytest.mark.parametrize(
    "index", [3, -1, [-1, 0, 0], [], slice(1, None, 3), B > 5, range(2), [[0, 1], [2, 3]]]
)
def test_rows_are_indexed_as_the_vectors_are(index: Any) -> None:
    assert_array_equal(MODES.rows(index), MODES.vectors[index], strict=True)


def test_rows_out_of_range() -> None:
    for index in (9, [-10], [True, False], 0.5):
        with pytest.raises(IndexError):
            MODES.rows(index)


def test_what_only_steers_arpack_has_no_effect() -> None:
    assert_array_equal(hierax.eigsh(K, 2, v0=np.ones(3), ncv=0)[1], hierax.eigsh(K, 2)[1])


def test_a_file_error_is_that_of_open(tmp_path: Path) -> None:
    missing = tmp_path / ("long" * 40) / "missing"
    jobs: list[Any] = [
        hierax.load,
        hierax.read_matrix,
        hierax.read_mesh,
        hierax.read_points,
        MODES.save,
    ]
    for job in jobs:
        with pytest.raises(FileNotFoundError) as caught:
            job(missing)
        for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
            assert isinstance(error, hierax.FileError)
            assert error.errno == errno.ENOENT
            assert error.filename == str(missing)
    with pytest.raises((IsADirectoryError, PermissionError)):
        hierax.load(tmp_path)


@pytest.mark.filterwarnings("ignore:.*taken as the header")
def test_columns_of_points_count_from_zero(tmp_path: Path) -> None:
    table = tmp_path / "wells.csv"
    table.write_text("x,1,head\n0.5,1.5,7.5\n2.5,3.5,8.25\n")
    assert_array_equal(hierax.read_points(table, [0, "head"]), [[0.5, 7.5], [2.5, 8.25]])
    assert_array_equal(hierax.read_points(table, 1), [[1.5], [3.5]])
    for column in (3, -1, -2):
        with pytest.raises(hierax.InvalidInput, match=f"no column {column}, counted from 0"):
            hierax.read_points(table, column)


def test_notices_name_pythons_remedies(data: Path, tmp_path: Path) -> None:
    table = tmp_path / "wide.txt"
    np.savetxt(table, np.random.default_rng(0).random((3, 5)))
    with pytest.raises(ValueError, match="by `columns`"):
        hierax.read_points(table)
    mesh = hierax.read_mesh(data / "quadratic.msh", order=1)
    with pytest.warns(hierax.Notice, match="; order=2 uses them"):
        hierax.Solid(mesh, young=1, poisson=0, density=1, order=1)
