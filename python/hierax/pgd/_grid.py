"""Products of axes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._arguments import Reals, choice, integer, number, vector
from .._objects import Object, handle_of
from .._space import Space
from .._sparse import Sparse

Ends: TypeAlias = Literal["fixed", "free", "fixed_lower", "fixed_upper"]
ENDS = {
    "fixed": _abi.ENDS_FIXED,
    "free": _abi.ENDS_FREE,
    "fixed_lower": _abi.ENDS_FIXED_LOWER,
    "fixed_upper": _abi.ENDS_FIXED_UPPER,
}
FORMS = {
    "mass": _abi.FORM_MASS,
    "stiffness": _abi.FORM_STIFFNESS,
    "convection": _abi.FORM_CONVECTION,
}


def of_point(function: Callable[[Reals], float]) -> Callable[[int, Any, Any], None]:
    """The callback for a function of an array of coordinates."""

    def evaluate(dim: int, point: Any, value: Any) -> None:
        value[0] = number(function(np.array(point[:dim])), "the function's value")

    return evaluate


class Grid(Object[_abi.PgdGrid]):
    """A product of axes. The calls that add some return the grid, so they can be chained.

    What is made from a grid keeps the axes that it had then.
    """

    _is_mutable = True

    def __init__(self) -> None:
        self._handle = _abi.pgd_grid_new()
        # The number of coordinates of each axis that is a mesh.
        self._mesh_dims: dict[int, int] = {}

    def add_uniform(
        self,
        cells: int,
        lower: float = 0.0,
        upper: float = 1.0,
        *,
        ends: Ends = "fixed",
        copies: int = 1,
    ) -> Self:
        """Adds axes of hat functions on equal cells. An end that is not fixed has no flux."""
        code = choice(ends, "ends", ENDS)
        _abi.pgd_grid_add_uniform(self._handle, copies, cells, lower, upper, code)
        return self

    def add_interval(self, nodes: ArrayLike, *, ends: Ends = "fixed", copies: int = 1) -> Self:
        """Adds axes of hat functions on ascending nodes."""
        places = vector(nodes, "nodes")
        code = choice(ends, "ends", ENDS)
        _abi.pgd_grid_add_interval(self._handle, copies, len(places), places, code)
        return self

    def add_parameter(self, nodes: ArrayLike, *, copies: int = 1) -> Self:
        """Adds axes on which an equation holds at each of the ascending nodes on its own."""
        places = vector(nodes, "nodes")
        _abi.pgd_grid_add_parameter(self._handle, copies, len(places), places)
        return self

    def add_indices(self, size: int, *, copies: int = 1) -> Self:
        """Adds axes for plain vectors."""
        _abi.pgd_grid_add_indices(self._handle, copies, integer(size, "size"))
        return self

    def add_mesh(self, space: Space) -> Self:
        """Adds a mesh as one axis, with the fixed nodes of the space."""
        _abi.pgd_grid_add_mesh(self._handle, handle_of(space, Space, "space"))
        self._mesh_dims[len(self.shape) - 1] = space.mesh.dim
        return self

    def set_breakpoints(self, axis: int, points: ArrayLike) -> Self:
        """Names places on an axis at which factors or coefficients may jump or peak."""
        places = vector(points, "points")
        _abi.pgd_grid_set_breakpoints(self._handle, axis, len(places), places)
        return self

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of nodes of each axis, fixed ones included."""
        return shape_of(self._handle)

    def matrix(
        self,
        axis: int,
        form: Literal["mass", "stiffness", "convection"],
        coefficient: Callable[[float], float] | None = None,
    ) -> Sparse:
        """∫c·u·v, ∫c·u′·v′ or ∫c·u′·v on one axis, with a row for each node."""
        code = choice(form, "form", FORMS)
        if coefficient is None:
            return Sparse._adopt(_abi.pgd_grid_matrix(self._handle, axis, code))
        function = of_point(lambda point: coefficient(point[0]))
        return Sparse._adopt(_abi.pgd_grid_weighted_matrix(self._handle, axis, code, function))


def shape_of(grid: _abi.PgdGrid) -> tuple[int, ...]:
    axes = range(_abi.pgd_grid_axis_count(grid))
    return tuple(_abi.pgd_grid_node_count(grid, axis) for axis in axes)
