"""Modes and fields on a mesh that is refined to a tolerance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arguments import Indices, Names, Reals, filled, name_list
from ._mesh import ByCell, Function, Mesh, at_points, by_cell
from ._modes import Modes, interval_of, require_one_selection
from ._objects import handle_of
from ._sealed import Record
from ._solid import Solid
from ._space import Space

Result = TypeVar("Result")
Body = TypeVar("Body", Space, Solid)


@dataclass(frozen=True, eq=False)
class Adapted(Record, Generic[Result, Body]):
    """A result with the mesh that it was computed on, and estimates of that mesh's error."""

    result: Result
    """The modes, or the field."""
    body: Body
    """The space or the solid on the last mesh."""
    mesh_errors: Reals
    """One for each eigenvalue, or one for a field's energy norm."""
    relative_error: float
    """The largest of them, relative to its value."""
    refinements: int
    indicator: Reals
    """Each cell's part of the relative error, or for a field of its square."""
    origins: Indices
    """For each cell, that of the first mesh in which it lies."""


def _adapted(handle: _abi.Adapted, result: Result, body: Body, count: int) -> Adapted[Result, Body]:
    errors = np.empty(count)
    relative_error, refinements = _abi.adapted_errors(handle, errors)
    indicator = np.empty(body.mesh.cell_count)
    origins = np.empty(body.mesh.cell_count, np.int64)
    _abi.adapted_cells(handle, indicator, origins)
    return Adapted(result, body, errors, relative_error, refinements, indicator, origins)


def _space(handle: _abi.Adapted) -> Space:
    space = Space._adopt(_abi.adapted_space(handle))
    space._mesh = Mesh._adopt(_abi.adapted_mesh(handle))
    return space


def _coefficient(
    mesh: Mesh, given: Function | ByCell | None, name: str
) -> tuple[Reals | None, Callable[..., None] | None]:
    if given is None:
        return None, None
    if callable(given):
        return None, at_points(mesh, given, name)
    return by_cell(mesh, given, name), None


def _selection(
    count: int | None, between: ArrayLike | None, band: ArrayLike | None
) -> tuple[int, _abi.AdaptedOptions | None]:
    require_one_selection(count, between, band)
    if count is not None:
        return count, None
    low, high = interval_of(between, band)
    return 0, _abi.AdaptedOptions(low=low, high=high)


def adapted_modes(
    mesh: Mesh,
    count: int | None = None,
    *,
    tolerance: float,
    between: ArrayLike | None = None,
    band: ArrayLike | None = None,
    fixed: Names | None = "all",
    coefficient: Function | ByCell | None = None,
    density: Function | ByCell | None = None,
) -> Adapted[Modes, Space]:
    """Modes of −∇·(a∇u) = λ·ρ·u, on a mesh that is refined until each λ meets `tolerance`.

    The tolerance is relative. With 0 the mesh stays, and its error is estimated.
    """
    wanted, options = _selection(count, between, band)
    handle = _abi.adapted_scalar_modes(
        handle_of(mesh, Mesh, "mesh"),
        name_list(fixed),
        wanted,
        tolerance,
        *_coefficient(mesh, coefficient, "the coefficient"),
        *_coefficient(mesh, density, "the density"),
        options,
    )
    modes = Modes._adopt(_abi.adapted_eigenpairs(handle))
    return _adapted(handle, modes, _space(handle), len(modes))


def adapted_solid_modes(
    solid: Solid,
    count: int | None = None,
    *,
    tolerance: float,
    between: ArrayLike | None = None,
    band: ArrayLike | None = None,
) -> Adapted[Modes, Solid]:
    """As `adapted_modes`, for a solid."""
    handle_of(solid, Solid, "solid")
    wanted, options = _selection(count, between, band)
    handle = _abi.adapted_solid_modes(solid.mesh._handle, *solid._body, wanted, tolerance, options)
    refined = Solid._adopt(_abi.adapted_solid(handle))
    refined._mesh = Mesh._adopt(_abi.adapted_mesh(handle))
    modes = Modes._adopt(_abi.adapted_eigenpairs(handle))
    adapted = _adapted(handle, modes, refined, len(modes))
    materials, young, poisson, density, supports, plane = solid._body
    cells = adapted.origins if materials > 1 else [0]
    refined._body = len(cells), young[cells], poisson[cells], density[cells], supports, plane
    return adapted


def adapted_poisson(
    mesh: Mesh,
    source: Function,
    *,
    tolerance: float,
    fixed: Names | None = "all",
    boundary: Function | None = None,
    coefficient: Function | ByCell | None = None,
) -> Adapted[Reals, Space]:
    """Solves −∇·(a∇u) = source with u = boundary, or else 0, where it is fixed.

    The tolerance is relative, in the energy norm. With 0 the mesh stays.
    """
    handle = _abi.adapted_poisson(
        handle_of(mesh, Mesh, "mesh"),
        name_list(fixed),
        tolerance,
        at_points(mesh, source, "the source"),
        None if boundary is None else at_points(mesh, boundary, "the boundary value"),
        *_coefficient(mesh, coefficient, "the coefficient"),
    )
    space = _space(handle)
    return _adapted(handle, filled(space.size, lambda u: _abi.adapted_field(handle, u)), space, 1)
