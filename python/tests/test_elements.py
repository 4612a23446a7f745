"""Meshes, spaces, solids and refinement, against known solutions."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hierax


def bump(x: float, y: float) -> float:
    return math.sin(math.pi * x) * math.sin(math.pi * y)


def beam(cells: int = 20) -> hierax.Mesh:
    """A strip of 1 by 0.02, with the groups left and right."""
    points = np.array([(x, y) for x in np.linspace(0, 1, cells + 1) for y in (0, 0.02)])
    mesh = hierax.Mesh(points, 2 * np.arange(cells)[:, None] + [0, 2, 3, 1])
    return mesh.with_group("left", [0, 1]).with_group("right", [2 * cells, 2 * cells + 1])


def test_arrays_of_a_mesh_come_back() -> None:
    points = np.array([[0, 1, 1, 0, 2], [0, 0, 1, 1, 0]]).T
    mesh = hierax.Mesh(points, np.array([[0, 0, 1], [1, 2, 4], [2, 3, 2]], np.int32).T)
    assert_array_equal(mesh.points, points)
    assert_array_equal(mesh.cells, [[0, 1, 2], [0, 2, 3], [1, 4, 2]])
    mixed = hierax.Mesh.mixed(points, [[0, 1, 2, 3], [1, 4, 2]], 2)
    assert [cell.tolist() for cell in mixed.cells] == [[0, 1, 2, 3], [1, 4, 2]]
    assert hierax.Space(mixed, None).load(1).sum() == pytest.approx(1.5)
    with pytest.raises(TypeError, match="integers"):
        hierax.Mesh(points, [[0, 1, 2.5]])
    with pytest.raises(ValueError, match="node"):
        hierax.Mesh(points, [[0, 1, 5]])
    with pytest.raises(ValueError, match="row of two or three"):
        hierax.Mesh(points.T, [[0, 1, 2]])


def test_poissons_equation() -> None:
    space = hierax.Space(hierax.Mesh.square(12).with_order(2))
    u = hierax.solve(space.stiffness(), 2 * math.pi**2 * space.load(bump))
    assert space.l2_norm(u - space.project(bump)) < 1e-4
    assert space.evaluate(u, [0.3, 0.6]) == pytest.approx(bump(0.3, 0.6), abs=1e-3)
    assert_allclose(space.interpolate(lambda x, y: y), space.mesh.points[space.nodes, 1])
    with pytest.raises(ValueError, match="shape"):
        space.evaluate(u[1:], [0.3, 0.6])
    with pytest.raises(ValueError, match="shape"):
        space.evaluate(u, [0.3])


def test_each_form_of_a_coefficient(square: hierax.Space) -> None:
    forms: list[Any] = [3, lambda x, y: 3, np.full(square.mesh.cell_count, 3)]
    for assemble in (square.stiffness, square.mass):
        for form in forms:
            assert_allclose(assemble(form).toarray(), 3 * assemble().toarray(), atol=1e-12)
        with pytest.raises(ValueError, match="shape"):
            assemble([1, 2])


def test_fixed_groups_and_nodes() -> None:
    assert hierax.Space(beam(), "left").size == 40
    assert hierax.Space(beam(), ["left", "right"]).size == 38
    assert hierax.Space(beam(), fixed_nodes=[5]).size == 41
    with pytest.raises(ValueError, match="left"):
        hierax.Space(beam(), "top")


def test_a_cantilever_follows_beam_theory(tmp_path: Path) -> None:
    solid = hierax.Solid(beam(), young=2e11, poisson=0.3, density=8000, supports="left")
    k = solid.stiffness()
    bending = 2e11 * 0.02**3 / 12
    assert solid.total_mass == pytest.approx(160)
    u = hierax.solve(k, solid.force("right", [0, 5]))
    tip = solid.displacement(u, [1, 0.02])[1]
    assert tip == pytest.approx(5 / (3 * bending), rel=0.01)
    assert solid.probe([1, 0.02], "y") @ u == pytest.approx(tip)
    assert u[solid.unknowns[41, 1]] == pytest.approx(tip)

    found = hierax.modes(k, solid.mass(), 3)
    assert found.values[0] == pytest.approx(1.8751**4 * bending / 160, rel=0.01)
    shares = found.participation(solid.rigid_vectors())
    assert_allclose(shares.effective_masses[:, 1] / 160, [0.613, 0.188, 0.065], atol=0.003)
    assert_allclose(
        shares.factors, found.vectors.T @ (solid.mass() @ solid.rigid_vectors()), atol=1e-9
    )

    solid.write_vtu(tmp_path / "beam.vtu", {"static": u, "mode": found.vectors})
    content = (tmp_path / "beam.vtu").read_bytes()
    assert b'"static"' in content
    assert b'"mode_3"' in content


def test_materials_by_cell_and_by_group(data: Path) -> None:
    solid = hierax.Solid(beam(2), young=1, poisson=0.3, density=[1, 3])
    assert solid.total_mass == pytest.approx(0.04)
    with pytest.warns(hierax.Notice):
        mesh = hierax.read_mesh(data / "exports" / "blocks.inp")
    blocks = hierax.Solid(mesh, young=1, poisson=0.3, density={"Left.All": 1, "Right.All": 5})
    assert blocks.total_mass == pytest.approx(12)
    with pytest.raises(ValueError, match="density has no value for cell 1"):
        hierax.Solid(mesh, young=1, poisson=0.3, density={"Left.All": 1})


def test_refinement_meets_its_tolerance() -> None:
    mesh = hierax.Mesh.square(3).with_order(2)
    adapted = hierax.adapted_modes(mesh, 1, tolerance=1e-5, density=2)
    error = adapted.result.values[0] - math.pi**2
    assert 0 < error < 2e-5 * math.pi**2
    assert 0.3 < adapted.mesh_errors[0] / error < 3
    assert adapted.refinements > 0
    assert adapted.body.size == adapted.result.size
    assert set(adapted.origins) == set(range(mesh.cell_count))

    poisson = hierax.adapted_poisson(mesh, -4, boundary=lambda x, y: x * x + y * y, tolerance=1e-3)
    assert poisson.body.evaluate(poisson.result, [0.3, 0.4]) == pytest.approx(0.25)


def test_a_refined_solid_can_be_refined_again() -> None:
    square = hierax.Mesh.square(1)
    density = np.arange(1, square.cell_count + 1)
    solid = hierax.Solid(square, young=1, poisson=0.3, density=density, supports="all")
    coarse = hierax.adapted_solid_modes(solid, 1, tolerance=1e-2)
    fine = hierax.adapted_solid_modes(coarse.body, 1, tolerance=1e-4)
    assert fine.body.total_mass == pytest.approx(solid.total_mass)
    assert 0 < 1 - fine.result.values[0] / coarse.result.values[0] < 2e-2
