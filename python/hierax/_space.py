"""Scalar finite elements."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arguments import Indices, Names, Reals, Text, filled, name_list, subset, vector
from ._errors import InvalidInput
from ._mesh import ByCell, Function, Mesh, at_points, by_cell, named_columns
from ._objects import Object, handle_of
from ._sealed import read_only
from ._sparse import Sparse


class Space(Object[_abi.Space]):
    """Elements of a mesh's order. A field is an array of values at the nodes that are not fixed.

    `fixed` is "all" for the whole boundary, None, or groups by name or number. Instead of that,
    `fixed_nodes` may list or mask nodes. Functions are called point by point, as f(x, y) or
    f(x, y, z).
    """

    def __init__(
        self, mesh: Mesh, fixed: Names | None = "all", *, fixed_nodes: ArrayLike | None = None
    ) -> None:
        handle = handle_of(mesh, Mesh, "mesh")
        groups = name_list(fixed)
        if fixed_nodes is not None:
            if groups not in ("all", ""):
                raise InvalidInput("give fixed or fixed_nodes, not both")
            nodes = subset(fixed_nodes, "fixed_nodes", mesh.node_count)
            self._handle = _abi.space_with_fixed_nodes(handle, len(nodes), nodes)
        elif groups == "all":
            self._handle = _abi.space_new(handle, _abi.BOUNDARY_DIRICHLET)
        elif groups:
            self._handle = _abi.space_with_fixed_groups(handle, groups)
        else:
            self._handle = _abi.space_new(handle, _abi.BOUNDARY_NATURAL)
        self._mesh = mesh

    @property
    def mesh(self) -> Mesh:
        """The mesh that it lies on."""
        return self._mesh

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return _abi.space_size(self._handle)

    @cached_property
    def nodes(self) -> Indices:
        """The mesh node of each unknown."""
        nodes = np.empty(self.size, np.int64)
        _abi.space_nodes(self._handle, nodes)
        return read_only(nodes)

    def stiffness(self, coefficient: Function | ByCell | None = None) -> Sparse:
        """∫a·∇φᵢ·∇φⱼ. The coefficient is a number, a function, values by cell or by group."""
        if coefficient is None:
            return Sparse._adopt(_abi.space_stiffness(self._handle))
        if callable(coefficient):
            function = at_points(self.mesh, coefficient, "the coefficient")
            return Sparse._adopt(_abi.space_weighted_stiffness(self._handle, function))
        values = by_cell(self.mesh, coefficient, "the coefficient")
        return Sparse._adopt(_abi.space_stiffness_by_cell(self._handle, values))

    def mass(self, density: Function | ByCell | None = None) -> Sparse:
        """∫ρ·φᵢφⱼ, for a density or a potential that is given as for `stiffness`."""
        if density is None:
            return Sparse._adopt(_abi.space_mass(self._handle))
        if callable(density):
            function = at_points(self.mesh, density, "the density")
            return Sparse._adopt(_abi.space_weighted_mass(self._handle, function))
        values = by_cell(self.mesh, density, "the density")
        return Sparse._adopt(_abi.space_mass_by_cell(self._handle, values))

    def load(self, f: Function) -> Reals:
        """The load vector ∫f·φᵢ."""
        function = at_points(self.mesh, f, "f")
        return filled(self.size, lambda load: _abi.space_load(self._handle, function, load))

    def project(self, f: Function) -> Reals:
        """The field that is nearest to f in L²."""
        function = at_points(self.mesh, f, "f")
        return filled(self.size, lambda u: _abi.space_project(self._handle, function, u))

    def interpolate(self, f: Function) -> Reals:
        """The field that equals f at the nodes."""
        function = at_points(self.mesh, f, "f")
        return filled(self.size, lambda u: _abi.space_interpolate(self._handle, function, u))

    def l2_norm(self, field: ArrayLike) -> float:
        """The L² norm of a field."""
        return _abi.space_l2_norm(self._handle, vector(field, "field", self.size))

    def evaluate(self, field: ArrayLike, point: ArrayLike) -> float:
        """The value of a field at a point."""
        place = vector(point, "point", self.mesh.dim)
        return _abi.space_evaluate(self._handle, vector(field, "field", self.size), place)

    def write_vtu(self, path: Text, fields: Mapping[str, ArrayLike]) -> None:
        """Writes the mesh and named fields for ParaView. A matrix is a field for each column."""
        _abi.space_write_vtu(self._handle, *named_columns(fields, self.size), path)

    def __repr__(self) -> str:
        return f"<hierax.Space of {self.size} unknowns>"
