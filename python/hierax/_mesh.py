"""Meshes, and functions and coefficients on them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arguments import (
    Indices,
    Reals,
    Text,
    columns,
    coordinates,
    indices,
    number,
    numbers,
    subset,
    vector,
)
from ._errors import InvalidInput, warn
from ._objects import Object
from ._runtime import withheld
from ._sealed import read_only

# f(x, y) in a plane and f(x, y, z) in space, or a constant.
Function: TypeAlias = Callable[..., float] | float
# One number, one for each cell, or numbers by group.
ByCell: TypeAlias = ArrayLike | Mapping[str, float] | Mapping[int, float]


class Mesh(Object[_abi.Mesh]):
    """Nodes, and the cells between them.

    `points` has a row of two or three coordinates for each node, and `cells` a row of nodes for
    each cell, counted from 0 and in Gmsh's order. Four nodes make a quadrilateral in the plane, and
    a tetrahedron in space. Rows with the midside nodes give a mesh of second order.
    """

    def __init__(self, points: ArrayLike, cells: ArrayLike) -> None:
        nodes = coordinates(points, "points", least=2)
        table = np.ascontiguousarray(numbers(cells, "cells", np.int64))
        if table.ndim != 2:
            raise InvalidInput(f"cells must have a row for each cell, not the shape {table.shape}")
        with _advising(nodes, table, nodes.shape[1]):
            self._handle = _abi.mesh_new(len(nodes), nodes.shape[1], nodes, *_sized(table))

    @classmethod
    def mixed(cls, points: ArrayLike, cells: Sequence[ArrayLike], cell_dim: int) -> Mesh:
        """From the nodes of each cell. `cell_dim` is 2 for surfaces, and 3 for volumes."""
        nodes = coordinates(points, "points", least=2)
        rows = [indices(cell, "a cell") for cell in cells]
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        members = np.concatenate([np.empty(0, np.int64), *rows])
        with _advising(nodes, rows, cell_dim):
            handle = _abi.mesh_mixed(
                len(nodes), nodes.shape[1], nodes, len(rows), cell_dim, starts, members
            )
        return cls._adopt(handle)

    @classmethod
    def square(cls, n: int) -> Mesh:
        """The unit square with n×n interior nodes."""
        return cls._adopt(_abi.mesh_square(n))

    @classmethod
    def cube(cls, n: int) -> Mesh:
        """The unit cube with n×n×n interior nodes."""
        return cls._adopt(_abi.mesh_cube(n))

    def with_order(self, order: int) -> Mesh:
        """The same cells and groups with elements of order 1 or 2."""
        return self._adopt(_abi.mesh_with_order(self._handle, order))

    def with_group(self, name: str, nodes: ArrayLike) -> Mesh:
        """A copy with one more group, which is a set of nodes by indices or by a mask."""
        members = subset(nodes, "nodes", self.node_count)
        return self._adopt(_abi.mesh_with_group(self._handle, name, len(members), members))

    def periodic(self) -> Mesh:
        """The same mesh with the section $Periodic of its Gmsh file in force."""
        return self._adopt(_abi.mesh_periodic(self._handle))

    @cached_property
    def dim(self) -> int:
        """The number of coordinates of a node."""
        return _abi.mesh_dim(self._handle)

    @property
    def order(self) -> int:
        """That of its elements, 1 or 2."""
        return _abi.mesh_order(self._handle)

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return _abi.mesh_node_count(self._handle)

    @property
    def cell_count(self) -> int:
        """The number of cells."""
        return _abi.mesh_cell_count(self._handle)

    @cached_property
    def points(self) -> Reals:
        """The coordinates, with a row for each node. For others, make a new mesh."""
        points = np.empty((self.node_count, self.dim))
        _abi.mesh_coordinates(self._handle, points)
        return read_only(points)

    @cached_property
    def cells(self) -> Indices | tuple[Indices, ...]:
        """Each cell's nodes: an array if all cells have as many, and else a tuple of arrays."""
        starts = np.empty(self.cell_count + 1, np.int64)
        members = np.empty(_abi.mesh_corner_count(self._handle), np.int64)
        _abi.mesh_cells(self._handle, starts, members)
        read_only(members)
        if np.ptp(np.diff(starts)) == 0:
            return members.reshape(self.cell_count, -1)
        return tuple(np.split(members, starts[1:-1]))

    @cached_property
    def node_labels(self) -> Indices:
        """The number that the file gives each node, or −1."""
        labels = np.empty(self.node_count, np.int64)
        _abi.mesh_node_labels(self._handle, labels)
        return read_only(labels)

    def __repr__(self) -> str:
        return f"<hierax.Mesh of {self.cell_count} cells of order {self.order} in {self.dim}D>"


def _likely_cause(places: Reals, cell_dim: int) -> str:
    """For a cell without volume whose nodes are at these places."""
    count = len(places)
    if cell_dim == 3 and count in (4, 6, 8) and np.linalg.matrix_rank(places - places[0]) == 2:
        return (
            f"its {count} nodes lie in a plane, but with three coordinates they are taken for a "
            "solid cell. For a plane mesh pass points[:, :2], and for a surface in space use "
            "Mesh.mixed(points, cells, cell_dim=2)"
        )
    if cell_dim == 3 and count == 8:
        return (
            "in Gmsh's order, a hexahedron's nodes go round one face, and then the same way round "
            "the opposite one. For those of scikit-fem pass mesh.t.T[:, [0, 3, 6, 2, 1, 5, 7, 4]]"
        )
    return "its nodes must be in Gmsh's order: the corners round each face, then any midside nodes"


@contextmanager
def _advising(nodes: Reals, cells: Indices | list[Indices], cell_dim: int) -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        if found := re.match(r"cell (\d+) has zero volume", str(error)):
            cause = _likely_cause(nodes[cells[int(found[1])]], cell_dim)
            raise InvalidInput(f"{error}: {cause}") from None
        raise


def _sized(table: Indices) -> tuple[int, int, Indices]:
    return len(table), table.shape[1], table


def read_mesh(path: Text, order: int | None = None) -> Mesh:
    """Reads a mesh of Gmsh, Abaqus, CalculiX or Nastran, by default with the order of its cells."""
    with withheld() as messages:
        mesh = Mesh._adopt(_abi.mesh_read(path))
    for status, message in messages:
        if status != _abi.SIMPLIFIED:
            warn(message)
    if order is None:
        order = 2 if _abi.SIMPLIFIED in dict(messages) else 1
    return mesh if order == 1 else mesh.with_order(order)


def by_cell(mesh: Mesh, values: ByCell, name: str) -> Reals:
    """One value for each cell. Of two groups the later counts."""
    count = mesh.cell_count
    if not isinstance(values, Mapping):
        array = numbers(values, name)
        return np.full(count, array) if array.ndim == 0 else vector(array, name, count)
    array = np.full(count, np.nan)
    for group, value in values.items():
        _abi.mesh_fill_group(mesh._handle, str(group), value, array)
    if len(missing := np.flatnonzero(np.isnan(array))):
        raise InvalidInput(
            f"{name} has no value for cell {missing[0]}: it is in none of its groups"
        )
    return array


def at_points(mesh: Mesh, function: Function, name: str) -> Callable[[Any, Any], None]:
    """The callback for a function of the coordinates."""
    dim = mesh.dim
    if not callable(function):
        constant = number(function, name)
        return at_points(mesh, lambda *_: constant, name)

    def evaluate(point: Any, value: Any) -> None:
        value[0] = number(function(*point[:dim]), name)

    return evaluate


def named_columns(fields: Mapping[str, ArrayLike], size: int) -> tuple[str, Reals, int]:
    """The arguments of a VTU writer. A matrix gives the fields NAME_1, NAME_2 and so on."""
    names: list[str] = []
    blocks = [np.empty((size, 0))]
    for name, field in fields.items():
        if not name or "," in name:
            raise InvalidInput(f"the name of a field must not be empty or hold a comma: {name!r}")
        blocks.append(columns(field, name, size))
        numbered = (f"{name}_{column + 1}" for column in range(blocks[-1].shape[1]))
        names += [name] if np.ndim(field) == 1 else numbered
    return ",".join(names), np.asfortranarray(np.hstack(blocks)), size
