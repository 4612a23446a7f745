"""Equations in separated form."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, Self

from .. import _abi
from .._arguments import integer
from .._errors import InvalidInput
from .._library import Handle
from .._objects import Object, Saved, handle_of, optional_handle
from .._sparse import Matrix, sparse_handle
from ._grid import Grid
from ._separated import Separated, Source, source_handle


class Solution(Saved[_abi.PgdSolution]):
    """A separated solution, and how good it is."""

    _kinds: ClassVar[dict[int, type[Handle]]] = {5: _abi.PgdSolution}
    _made_by = "pgd.poisson, pgd.heat, pgd.approximate or Operator.solve"

    @cached_property
    def field(self) -> Separated:
        """The solution itself, boundary and initial data included."""
        return Separated._adopt(_abi.pgd_solution_field(self._handle))

    @property
    def error_estimate(self) -> float:
        """The relative error against the exact solution on the same grid."""
        return _abi.pgd_solution_error_estimate(self._handle)

    @property
    def converged(self) -> bool:
        """Whether the estimate meets the tolerance."""
        return self.error_estimate <= _abi.pgd_solution_tolerance(self._handle)

    @property
    def time_error(self) -> float:
        """For heat, the relative L² error that the time steps add at the last time. Else NaN."""
        return _abi.pgd_solution_time_error(self._handle)

    def __repr__(self) -> str:
        return (
            f"<hierax.pgd.Solution: {self.field.term_count} terms, error {self.error_estimate:.1e}>"
        )


def _options(tolerance: float | None, max_terms: int | None) -> _abi.PgdOptions:
    return _abi.PgdOptions(tolerance=tolerance, max_terms=max_terms)


def _source(source: Source | Separated | None) -> _abi.PgdSource | None:
    return None if source is None else source_handle(source)


def approximate(
    function: Source | Separated, *, tolerance: float | None = None, max_terms: int | None = None
) -> Solution:
    """A short sum of products. The tolerance is relative in L², and 1e-3 by default."""
    options = _options(tolerance, max_terms)
    return Solution._adopt(_abi.pgd_approximate(source_handle(function), options))


def compress(
    function: Separated, *, tolerance: float | None = None, max_terms: int | None = None
) -> Solution:
    """As `approximate`, but the function itself if no shorter sum is found."""
    handle = handle_of(function, Separated, "function")
    return Solution._adopt(_abi.separated_compress(handle, _options(tolerance, max_terms)))


def poisson(
    grid: Grid,
    source: Source | Separated | None = None,
    *,
    boundary: Separated | None = None,
    output: Separated | None = None,
    tolerance: float | None = None,
    max_terms: int | None = None,
) -> Solution:
    """Solves −Δu = source, with u = boundary at the fixed nodes. Absent data is zero.

    The tolerance, 1e-3 by default, bounds the relative error in the energy norm, or that of
    ∫output·u.
    """
    handle = _abi.pgd_poisson(
        handle_of(grid, Grid, "grid"),
        _source(source),
        optional_handle(boundary, Separated, "boundary"),
        optional_handle(output, Separated, "output"),
        _options(tolerance, max_terms),
    )
    return Solution._adopt(handle)


def heat(
    grid: Grid,
    initial: Source | Separated | None = None,
    *,
    diffusion: float = 1.0,
    theta: float = 0.5,
    by_steps: bool = False,
    source: Source | Separated | None = None,
    boundary: Separated | None = None,
    output: Separated | None = None,
    tolerance: float | None = None,
    max_terms: int | None = None,
) -> Solution:
    """Solves u̇ − diffusion·Δu = source by the θ-scheme. The grid's last axis is time.

    `initial` lives on the axes before that, and so may the other data. The solution has all times,
    or with `by_steps` the last one only.
    """
    scheme = handle_of(grid, Grid, "grid"), diffusion, theta
    data = _source(source), optional_handle(boundary, Separated, "boundary")
    weight = optional_handle(output, Separated, "output")
    options = _options(tolerance, max_terms)
    if by_steps and weight is not None:
        raise InvalidInput("by_steps takes no output")
    if isinstance(initial, Source):
        handle = _abi.pgd_heat_sampled(*scheme, by_steps, *data, initial._handle, weight, options)
        return Solution._adopt(handle)
    start = optional_handle(initial, Separated, "initial")
    if by_steps:
        return Solution._adopt(_abi.pgd_heat_steps(*scheme, *data, start, options))
    return Solution._adopt(_abi.pgd_heat(*scheme, *data, start, weight, options))


class Operator(Object[_abi.PgdOperator]):
    """A sum of Kronecker products of sparse matrices, symmetric or not."""

    _is_mutable = True

    def __init__(self, grid: Grid) -> None:
        self._handle = _abi.pgd_operator_new(handle_of(grid, Grid, "grid"))
        self._shape = grid.shape

    def add_term(self, factors: Mapping[int, Matrix], coefficient: float = 1.0) -> Self:
        """Adds a product of these matrices by axis, and of the mass matrices of the other axes."""
        handles = {axis: sparse_handle(matrix, "a factor") for axis, matrix in factors.items()}
        # All is checked first, so that a failure leaves no half of a term.
        for axis, handle in handles.items():
            if not 0 <= integer(axis, "axis") < len(self._shape):
                raise InvalidInput(f"there is no axis {axis} among {len(self._shape)}")
            if _abi.sparse_size(handle) != self._shape[axis]:
                raise InvalidInput(f"the factor of axis {axis} must have {self._shape[axis]} rows")
        _abi.pgd_operator_add_term(self._handle, coefficient)
        for axis, handle in handles.items():
            _abi.pgd_operator_set_factor(self._handle, axis, handle)
        return self

    def __matmul__(self, function: Separated) -> Separated:
        handle = handle_of(function, Separated, "the function")
        return Separated._adopt(_abi.pgd_operator_apply(self._handle, handle))

    def solve(
        self,
        source: Source | Separated | None = None,
        *,
        boundary: Separated | None = None,
        output: Separated | None = None,
        tolerance: float | None = None,
        max_terms: int | None = None,
    ) -> Solution:
        """Solves A·u = M·source, with the data of `poisson`. The estimate is a residual."""
        handle = _abi.pgd_operator_solve(
            self._handle,
            _source(source),
            optional_handle(boundary, Separated, "boundary"),
            optional_handle(output, Separated, "output"),
            _options(tolerance, max_terms),
        )
        return Solution._adopt(handle)
