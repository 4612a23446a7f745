"""Separated solutions, against known ones."""

import math
import pickle
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hierax
from hierax import pgd


def sine(x: float) -> float:
    return math.sin(math.pi * x)


def test_poisson_in_ten_dimensions() -> None:
    grid = pgd.Grid().add_uniform(200, copies=10)
    solution = pgd.poisson(grid, pgd.Separated.project(grid, [[sine] * 10]))
    assert solution.converged
    assert solution.field([0.5] * 10) == pytest.approx(1 / (10 * math.pi**2), rel=2e-3)
    assert 0 < solution.field.grid_error() < 0.02
    assert pickle.loads(pickle.dumps(solution)).field.norm() == solution.field.norm()


def test_arithmetic_and_values() -> None:
    grid = pgd.Grid().add_indices(2).add_indices(3)
    u = pgd.Separated.from_factors(grid, [[[1, 2], [3, 4, 5]], [[1, 0], [0, 1, 0]]])
    dense = np.array([[3, 5, 5], [6, 8, 10]])
    assert_allclose((3 * u - u).values(), 2 * dense)
    assert_allclose(u.slice([1], [1, 0]).values(), dense[1])
    assert u.dot(u) == pytest.approx(np.sum(dense**2))
    assert u.integral() == pytest.approx(dense.sum())
    terms = [u.weight(j) * np.outer(u.factor(j, 0), u.factor(j, 1)) for j in range(u.term_count)]
    assert_allclose(sum(terms), dense)
    assert pgd.compress(u + u, tolerance=1e-6).field.term_count == 2
    with pytest.raises(ValueError, match="shape"):
        pgd.Separated.from_factors(grid, [[[1, 2, 3], [4, 5]]])


def test_numbers_beyond_a_double_warn() -> None:
    grid = pgd.Grid().add_indices(100, copies=400)
    u = pgd.Separated.from_factors(grid, [[np.ones(100)] * 400])
    with pytest.warns(hierax.AccuracyWarning, match="scaled"):
        assert u.norm() == math.inf
    assert math.log2(u.scaled(1, -1300).norm()) == pytest.approx(400 * math.log2(10) - 1300)


def test_any_function_and_boundary_values() -> None:
    grid = pgd.Grid().add_uniform(30, ends="free", copies=2)
    source = pgd.Source(grid, lambda x: math.exp(-x[0] * x[1]))
    assert pgd.approximate(source + source).field([0.3, 0.8]) == pytest.approx(
        2 * math.exp(-0.24), rel=2e-3
    )
    with pytest.warns(hierax.AccuracyWarning):
        assert not pgd.approximate(source, tolerance=1e-6, max_terms=1).converged
    box = pgd.Grid().add_interval(np.linspace(0, 1, 11) ** 2, copies=2)
    boundary = pgd.Separated.from_boundary(box, lambda x: x[0] - 2 * x[1])
    assert pgd.poisson(box, boundary=boundary).field([0.3, 0.6]) == pytest.approx(-0.9, abs=3e-3)


@pytest.mark.parametrize("by_steps", [False, True])
@pytest.mark.parametrize("is_sampled", [False, True])
def test_heat(by_steps: bool, is_sampled: bool) -> None:
    grid = pgd.Grid().add_uniform(60, copies=2)
    initial: Any = pgd.Separated.project(grid, [[sine, sine]])
    if is_sampled:
        initial = pgd.Source(grid, lambda x: sine(x[0]) * sine(x[1]))
    solution = pgd.heat(grid.add_uniform(50, 0, 0.05), initial, diffusion=0.5, by_steps=by_steps)
    middle = solution.field([0.5, 0.5] if by_steps else [0.5, 0.5, 0.05])
    assert middle == pytest.approx(math.exp(-0.05 * math.pi**2), rel=3e-3)
    assert solution.time_error < 1e-3


def test_an_operator_with_a_parameter() -> None:
    grid = pgd.Grid().add_uniform(40).add_parameter(np.linspace(1, 3, 5))
    factors = {0: grid.matrix(0, "stiffness"), 1: grid.matrix(1, "mass", lambda c: c)}
    operator = pgd.Operator(grid).add_term(factors, 2)
    with pytest.raises(ValueError, match="41 rows"):
        operator.add_term({0: np.eye(3)})
    solution = operator.solve(pgd.Separated.project(grid, [[1, 1]]), tolerance=1e-6)
    assert solution.field([0.5, 2]) == pytest.approx(1 / 32, rel=1e-4)


def test_a_mesh_is_one_axis(square: hierax.Space) -> None:
    grid = pgd.Grid().add_uniform(4).add_mesh(square)
    u = pgd.Separated.project(grid, [[lambda t: t, lambda x, y: x + 2 * y]])
    assert u([0.5, 0.2, 0.3]) == pytest.approx(0.4)
