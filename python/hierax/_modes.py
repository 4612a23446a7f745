"""Eigenpairs of K·x = λ·M·x, and load factors of buckling."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arguments import Reals, columns, filled, integer, number, vector
from ._errors import InvalidInput
from ._library import Handle
from ._objects import Saved
from ._sealed import Record, read_only
from ._sparse import Matrix, pencil, refuse_number_as_mass, sparse_handle


@dataclass(frozen=True, eq=False)
class Participation(Record):
    """How modes x share in rigid motions r. The tables have a row for each mode."""

    free_masses: Reals
    """rᵀM·r."""
    factors: Reals
    """xᵀM·r, with the mode's arbitrary sign."""
    effective_masses: Reals
    """The squares of the factors."""
    running_shares: Reals
    """The effective masses up to each mode, over the free mass."""


class Modes(Saved[_abi.Modes]):
    """Eigenpairs in ascending order, from `hierax.modes`. Its arrays are read-only."""

    _kinds: ClassVar[dict[int, type[Handle]]] = {1: _abi.Modes}
    _made_by = "hierax.modes"

    def __len__(self) -> int:
        return _abi.modes_count(self._handle)

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return _abi.modes_size(self._handle)

    def _list(self, write: Callable[[_abi.Modes, Reals, int], None]) -> Reals:
        return read_only(filled(len(self), lambda values: write(self._handle, values, len(values))))

    @cached_property
    def values(self) -> Reals:
        """The eigenvalues λ."""
        return self._list(_abi.modes_values)

    @cached_property
    def frequencies(self) -> Reals:
        """sign(λ)·√|λ|/2π, in Hz if time is in seconds."""
        return read_only(np.copysign(np.sqrt(np.abs(self.values)), self.values) / math.tau)

    @cached_property
    def error_bounds(self) -> Reals:
        """Of each eigenvalue's absolute error, with rounding, but without the mesh's error."""
        return self._list(_abi.modes_error_bounds)

    @cached_property
    def residuals(self) -> Reals:
        """‖Kx − λMx‖/‖x‖, scaled so that the rows of |K| + |λ|·|M| sum to one."""
        return self._list(_abi.modes_residuals)

    @property
    def count_confirmed(self) -> bool:
        """Whether these are all the pairs asked for, and the inertia shows that none is missing."""
        return _abi.modes_count_confirmed(self._handle) == 1

    @property
    def first_index(self) -> int:
        """How many eigenvalues lie below the first of these."""
        return _abi.modes_first_index(self._handle)

    @cached_property
    def vectors(self) -> Reals:
        """The M-orthonormal eigenvectors as columns. They are written when first asked for."""
        size = self.size
        count = len(self)
        vectors = filled((size, count), lambda x: _abi.modes_vectors(self._handle, x, size, count))
        return read_only(vectors)

    def vector(self, mode: int) -> Reals:
        """One eigenvector. A negative number counts from the last."""
        count = len(self)
        if not -count <= integer(mode, "mode") < count:
            raise IndexError(f"there is no mode {mode} among {count}")
        return filled(self.size, lambda x: _abi.modes_vector(self._handle, mode % count, x))

    def rows(self, unknowns: ArrayLike | slice) -> Reals:
        """`vectors[unknowns, :]`, without the memory for all of `vectors`.

        As there, −1 is the last row, so leave out the −1 that `Solid.unknowns` has at supports.
        """
        index: Any = (unknowns,)
        chosen = np.arange(self.size, dtype=np.int64)[index]
        rows = np.ravel(chosen)
        x = np.empty((len(rows), len(self)), order="F")
        if x.size:
            _abi.modes_rows(self._handle, len(rows), rows, x, len(rows), len(self))
        return x.reshape(*chosen.shape, len(self))

    @property
    def is_multilevel(self) -> bool:
        """Whether they come from substructuring, so that each vector is expanded on demand."""
        return _abi.modes_is_multilevel(self._handle) == 1

    def extended(
        self, count: int, *, accuracy: float | None = None, tolerance: float | None = None
    ) -> Modes:
        """These pairs and the next higher ones, `count` in all. Only the new ones are computed."""
        options = _abi.ModesOptions(accuracy=accuracy, tolerance=tolerance)
        return self._adopt(_abi.modes_extended(self._handle, count, options))

    def capturing(self, fields: ArrayLike, tolerance: float, max_count: int) -> Modes:
        """The fewest modes that miss at most the share `tolerance` of each column of `fields`."""
        x = columns(fields, "fields", self.size)
        return self._adopt(
            _abi.modes_capturing(self._handle, x.shape[1], x, len(x), tolerance, max_count, None)
        )

    def participation(self, rigid: ArrayLike) -> Participation:
        """For rigid motions in the columns of `rigid`, such as `Solid.rigid_vectors`."""
        motions = columns(rigid, "rigid", self.size)
        size, count = motions.shape
        free = np.empty(count)
        factors, masses, shares = np.empty((3, len(self), count))
        _abi.modes_participation(self._handle, count, motions, size, free, factors, masses, shares)
        return Participation(free, factors, masses, shares)

    def __repr__(self) -> str:
        state = "confirmed" if self.count_confirmed else "not confirmed"
        return f"<hierax.Modes: {len(self)} of {self.size} unknowns, count {state}>"


def interval_of(between: ArrayLike | None, band: ArrayLike | None) -> tuple[float, float]:
    """The eigenvalues at the ends of an interval, or else of a band of frequencies."""
    if between is not None:
        low, high = vector(between, "between", 2)
    else:
        angular = math.tau * vector(() if band is None else band, "band", 2)
        low, high = angular * np.abs(angular)
    return low, high


def require_one_selection(count: object, between: object, band: object) -> None:
    if sum(each is not None for each in (count, between, band)) != 1:
        raise InvalidInput("give exactly one of count, between and band")


def modes(
    stiffness: Matrix,
    mass: Matrix | None = None,
    count: int | None = None,
    *,
    near: float | None = None,
    between: ArrayLike | None = None,
    band: ArrayLike | None = None,
    accuracy: float | None = None,
    tolerance: float | None = None,
    max_restarts: int | None = None,
) -> Modes:
    """Eigenpairs of K·x = λ·M·x. K is symmetric, and M positive semidefinite or the identity.

    count: so many of the lowest pairs, or of those nearest to the eigenvalue `near`.
    between: all pairs with eigenvalues from `between[0]` to `between[1]`.
    band: all pairs with frequencies from `band[0]` to `band[1]`.
    accuracy: the relative error of an eigenvalue that will do. It takes the place of the
        tolerance, and lets hundreds of modes be found by substructuring.
    tolerance: the bound on the residuals, from 1e-13 to 1e-7. The default is 1e-10.
    max_restarts: after so many, the pairs found so far come with a PartialWarning.
    """
    refuse_number_as_mass(mass, "; give a number of modes as count=")
    require_one_selection(count, between, band)
    if near is not None and count is None:
        raise InvalidInput("near needs a count")
    options = _abi.ModesOptions(accuracy=accuracy, tolerance=tolerance, max_restarts=max_restarts)
    matrices = pencil(stiffness, mass)
    if count is None:
        return Modes._adopt(_abi.modes_between(*matrices, *interval_of(between, band), options))
    if near is None:
        return Modes._adopt(_abi.modes_lowest(*matrices, count, options))
    return Modes._adopt(_abi.modes_near(*matrices, number(near, "near"), count, options))


def count_below(stiffness: Matrix, mass: Matrix | None, value: float) -> int:
    """The number of eigenvalues below `value`, from one factorisation."""
    return _abi.count_below(*pencil(stiffness, mass), value)


@dataclass(frozen=True, eq=False)
class Buckling(Record):
    """The smallest positive λ of K·x = λ·G·x."""

    load_factors: Reals
    error_bounds: Reals
    """Of their absolute errors."""
    vectors: Reals
    """The K-orthonormal shapes as columns."""


def buckling(
    stiffness: Matrix, geometric: Matrix, count: int, *, tolerance: float | None = None
) -> Buckling:
    """K is positive definite. G is symmetric, and positive where the load compresses."""
    elastic = sparse_handle(stiffness, "the stiffness matrix")
    handle = _abi.buckling_lowest(
        elastic,
        sparse_handle(geometric, "the geometric matrix"),
        count,
        _abi.ModesOptions(tolerance=tolerance),
    )
    found = _abi.buckling_count(handle)
    factors, bounds = np.empty((2, found))
    _abi.buckling_load_factors(handle, factors, bounds, found)
    vectors = np.empty((_abi.sparse_size(elastic), found), order="F")
    for mode in range(found):
        _abi.buckling_vector(handle, mode, vectors[:, mode])
    return Buckling(factors, bounds, vectors)
