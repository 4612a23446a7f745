import gc
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import hierax

Pencil = tuple[hierax.Sparse, hierax.Sparse]


@pytest.fixture(scope="module")
def exact(pencil: Pencil) -> Any:
    return scipy.linalg.eigvalsh(*(matrix.toarray() for matrix in pencil))


def test_lowest_pairs(pencil: Pencil, exact: Any) -> None:
    k, m = (matrix.to_scipy() for matrix in pencil)
    found = hierax.modes(k, m, count=7)
    x = found.vectors
    assert found.count_confirmed
    assert (len(found), found.size, found.first_index) == (7, 144, 0)
    assert_allclose(found.values, exact[:7], rtol=1e-12)
    assert np.all((found.error_bounds > 0) & (found.error_bounds < 1e-8 * found.values))
    assert np.all(found.residuals < 1e-10)
    assert_allclose((2 * np.pi * found.frequencies) ** 2, exact[:7])
    assert_allclose(x.T @ m @ x, np.eye(7), atol=1e-10)
    assert_allclose(k @ x, m @ x * found.values, atol=1e-8)
    assert_array_equal(found.vector(-1), x[:, 6])
    with pytest.raises(IndexError):
        found.vector(7)


def test_selections(pencil: Pencil, exact: Any) -> None:
    inside = exact[(exact > 100) & (exact < 400)]
    assert_allclose(hierax.modes(*pencil, between=(100, 400)).values, inside)
    assert_allclose(hierax.modes(*pencil, band=np.array([10, 20]) / (2 * np.pi)).values, inside)
    nearest = np.sort(exact[np.argsort(abs(exact - 300))[:3]])
    assert_allclose(hierax.modes(*pencil, 3, near=300).values, nearest)
    assert_allclose(hierax.modes(*pencil, 3).extended(9).values, exact[:9])
    assert hierax.count_below(*pencil, 400) == np.sum(exact < 400)
    assert hierax.modes(*pencil, between=(1, 2)).vectors.shape == (144, 0)
    with pytest.raises(ValueError, match="exactly one"):
        hierax.modes(*pencil, 3, band=(0, 1))
    with pytest.raises(ValueError, match="144"):
        hierax.modes(*pencil, 145)


def test_capturing_takes_the_fewest_modes(pencil: Pencil) -> None:
    field = hierax.modes(*pencil, 4).vector(3)
    assert len(hierax.modes(*pencil, 1).capturing(field, 1e-6, 50)) == 4


def test_many_modes_to_an_accuracy() -> None:
    n = 130
    line = 2 - 2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1))
    exact = np.sort(np.add.outer(line, line), axis=None)[:200]
    found = hierax.modes(hierax.Space(hierax.Mesh.square(n)).stiffness(), count=200, accuracy=0.01)
    assert found.is_multilevel
    assert np.all(abs(found.values - exact) <= found.error_bounds)
    assert np.all(found.error_bounds <= 0.01 * found.values)
    assert_allclose(found.rows([4000, 7]), found.vectors[[4000, 7]], atol=1e-12)
    assert_allclose(found.vector(150), found.vectors[:, 150], atol=1e-12)
    with pytest.raises(IndexError):
        found.rows([n * n])


def test_a_negative_eigenvalue_has_a_negative_frequency() -> None:
    found = hierax.modes(np.diag([-4.0, 9, 16]), count=2)
    assert_allclose(found.frequencies * 2 * np.pi, [-2, 3])


def test_arrays_outlive_their_modes_and_do_not_alias_them(pencil: Pencil) -> None:
    found = hierax.modes(*pencil, 3)
    vectors = found.vectors
    first = found.vector(0)
    found.vector(0)[:] = 0
    assert_array_equal(found.vector(0), first)
    del found
    gc.collect()
    hierax.modes(*pencil, 5)
    assert_array_equal(vectors[:, 0], first)


def test_a_partial_result_warns() -> None:
    space = hierax.Space(hierax.Mesh.square(40))
    with pytest.warns(hierax.PartialWarning):
        found = hierax.modes(space.stiffness(), space.mass(), 30, near=5000, max_restarts=12)
    assert not found.count_confirmed


def test_buckling() -> None:
    geometric = np.diag([1.0, -3, 0.5, 0, 0.25, 0.1])
    found = hierax.buckling(2 * np.eye(6), geometric, 2)
    assert_allclose(found.load_factors, [2, 4])
    assert_allclose(2 * found.vectors, geometric @ found.vectors * found.load_factors, atol=1e-9)


def test_saving(pencil: Pencil, tmp_path: Path) -> None:
    found = hierax.modes(*pencil, 4)
    found.save(tmp_path / "möden.hrx")
    for again in (hierax.load(tmp_path / "möden.hrx"), pickle.loads(pickle.dumps(found))):
        assert isinstance(again, hierax.Modes)
        assert_array_equal(again.vectors, found.vectors)
        assert_array_equal(again.error_bounds, found.error_bounds)
