"""Linearly elastic bodies."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arguments import Indices, Names, Reals, Text, choice, filled, name_list, numbers, vector
from ._mesh import ByCell, Mesh, by_cell, named_columns
from ._objects import Object, handle_of
from ._sealed import read_only
from ._sparse import Sparse

Axis: TypeAlias = Literal["x", "y", "z"]
AXES = {"x": 0, "y": 1, "z": 2}
PLANES = {"stress": _abi.PLANE_STRESS, "strain": _abi.PLANE_STRAIN}
RIGID_MOTIONS = 6

# The count of materials, their three constants, the supports and the plane, as C takes them.
Body: TypeAlias = tuple[int, Reals, Reals, Reals, str, int]


def _materials(mesh: Mesh, constants: dict[str, ByCell]) -> list[Reals]:
    if any(isinstance(value, Mapping) or np.ndim(value) for value in constants.values()):
        return [by_cell(mesh, value, name) for name, value in constants.items()]
    return [np.full(1, numbers(np.asarray(value), name)) for name, value in constants.items()]


class Solid(Object[_abi.Solid]):
    """An isotropic, linearly elastic body.

    Each constant is a number, one for each cell, or a mapping from groups to numbers. `supports`
    holds groups at zero, such as "clamp" or ["clamp", "side:xz"]; without any the body is free.
    The mesh is brought to `order`. A field lists the displacements of node after node, without
    those that are held.
    """

    def __init__(
        self,
        mesh: Mesh,
        *,
        young: ByCell,
        poisson: ByCell,
        density: ByCell,
        supports: Names | None = None,
        plane: Literal["stress", "strain"] = "stress",
        order: int = 2,
    ) -> None:
        handle_of(mesh, Mesh, "mesh")
        self._mesh = mesh if mesh.order == order else mesh.with_order(order)
        constants = {"young": young, "poisson": poisson, "density": density}
        moduli, ratios, densities = _materials(self.mesh, constants)
        self._body: Body = (
            len(moduli),
            moduli.copy(),
            ratios.copy(),
            densities.copy(),
            name_list(supports),
            choice(plane, "plane", PLANES),
        )
        self._handle = _abi.solid_new(self.mesh._handle, *self._body)

    @property
    def mesh(self) -> Mesh:
        """The mesh, with the solid's order."""
        return self._mesh

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return _abi.solid_size(self._handle)

    @property
    def total_mass(self) -> float:
        """The integral of the density."""
        return _abi.solid_total_mass(self._handle)

    @cached_property
    def unknowns(self) -> Indices:
        """For each node its unknowns along x, y and z, or −1 where it has none."""
        unknowns = np.empty((self.mesh.node_count, len(AXES)), np.int64)
        _abi.solid_unknowns(self._handle, unknowns)
        return read_only(unknowns)

    def group_unknowns(self, groups: Names) -> Indices:
        """The unknowns of groups, which are named as the supports are, in ascending order."""
        unknowns = np.empty(self.size, np.int64)
        found = _abi.solid_group_unknowns(self._handle, name_list(groups), unknowns, self.size)
        return unknowns[:found].copy()

    def stiffness(self) -> Sparse:
        """Assembles the stiffness matrix."""
        return Sparse._adopt(_abi.solid_stiffness(self._handle))

    def mass(self) -> Sparse:
        """Assembles the consistent mass matrix."""
        return Sparse._adopt(_abi.solid_mass(self._handle))

    def rigid_vectors(self) -> Reals:
        """Six columns: the unit motions along x, y, z, and about these axes through the origin."""
        shape = self.size, RIGID_MOTIONS
        return filled(shape, lambda vectors: _abi.solid_rigid_vectors(self._handle, vectors))

    def force(self, group: str | int, force: ArrayLike) -> Reals:
        """The load vector of a total force that is spread evenly over a group."""
        total = vector(force, "force", self.mesh.dim)
        return filled(self.size, lambda f: _abi.solid_force(self._handle, str(group), total, f))

    def probe(self, point: ArrayLike, axis: Axis) -> Reals:
        """The vector that picks a displacement at a point, and the load of a unit force there."""
        place = vector(point, "point", self.mesh.dim)
        number = choice(axis, "axis", AXES)
        return filled(self.size, lambda c: _abi.solid_probe(self._handle, place, number, c))

    def displacement(self, field: ArrayLike, point: ArrayLike) -> Reals:
        """That of a field at a point."""
        values = vector(field, "field", self.size)
        place = vector(point, "point", self.mesh.dim)
        return filled(len(place), lambda u: _abi.solid_displacement(self._handle, values, place, u))

    def write_vtu(self, path: Text, fields: Mapping[str, ArrayLike]) -> None:
        """Writes the mesh and named fields for ParaView. A matrix is a field for each column."""
        _abi.solid_write_vtu(self._handle, *named_columns(fields, self.size), path)

    def __repr__(self) -> str:
        return f"<hierax.Solid of {self.size} unknowns>"
