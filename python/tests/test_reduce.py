"""Craig-Bampton models, against dense algebra."""

from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import hierax

Pencil = tuple[hierax.Sparse, hierax.Sparse]
KEPT = [77, 3, 140]


def test_the_model_is_a_projection_with_bounds(pencil: Pencil) -> None:
    k, m = (matrix.toarray() for matrix in pencil)
    model = hierax.reduce(*pencil, KEPT, 9)
    t = model.expand(np.eye(12))
    assert_allclose(t[KEPT], np.eye(3, 12), atol=1e-14)
    assert_allclose(model.project(np.eye(144)), t.T, atol=1e-10)
    assert_allclose(model.stiffness.toarray(), t.T @ k @ t, atol=1e-7)
    assert_allclose(model.mass.toarray(), t.T @ m @ t, atol=1e-9)
    values, bounds = model.eigenvalues(4)
    excess = values - scipy.linalg.eigvalsh(k, m)[:4]
    assert np.all((excess > 0) & (excess < bounds))
    assert len(model.eigenvalues(100)[0]) == 12
    assert hierax.reduce(*pencil, KEPT, between=(0, 0.999 * model.cutoff)).size == 12


def test_static_condensation(pencil: Pencil) -> None:
    flexibility = np.linalg.inv(pencil[0].toarray())[np.ix_(KEPT, KEPT)]
    assert_allclose(np.linalg.inv(hierax.reduce(*pencil, KEPT, 0).stiffness.toarray()), flexibility)
    with pytest.raises(ValueError, match="144"):
        hierax.reduce(*pencil, [144], 0)


def test_a_solid_is_written_with_its_labels(tmp_path: Path) -> None:
    mesh = hierax.Mesh.square(2).with_group("corners", [0, 15])
    solid = hierax.Solid(mesh, young=1, poisson=0.3, density=1)
    kept = solid.group_unknowns("corners")
    assert_array_equal(kept, solid.unknowns[[0, 15], :2].ravel())
    nodes, axes = np.nonzero(solid.unknowns >= 0)
    stiffness = hierax.Sparse(solid.stiffness(), labels=(nodes + 101, axes + 1))
    model = hierax.reduce(stiffness, solid.mass(), kept, 1)
    model.write(tmp_path / "part.pch", "stiffness", "dmig")
    again = hierax.read_matrix(f"{tmp_path}/part.pch:KAAX")
    assert_array_equal(again.toarray(), model.stiffness.toarray())
    assert again.labels()[0][:4].tolist() == [101, 101, 116, 116]
