"""Functions on a grid."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _abi
from .._arguments import Reals, filled, indices, integer, number, vector
from .._errors import AccuracyWarning, InvalidInput, warn
from .._objects import Object, handle_of
from ._grid import Grid, of_point, shape_of

# A function of the coordinates of one axis, or a constant.
Factor: TypeAlias = Callable[..., float] | float


def _unscaled(value: Any, exponent: int) -> Any:
    """Over many axes, numbers leave the range of a double."""
    with np.errstate(over="ignore", under="ignore"):
        result = np.ldexp(value, exponent)
    if np.any(value) and not sys.float_info.min <= np.max(np.abs(result)) < math.inf:
        advice = f"use scaled(1, {-exponent}) first"
        warn(f"a result of the size 2^{exponent} does not fit a double: {advice}", AccuracyWarning)
    return result


def _require_axes(count: int, grid_shape: tuple[int, ...]) -> None:
    if count != len(grid_shape):
        raise InvalidInput(f"a term needs {len(grid_shape)} factors, one an axis, but has {count}")


class Separated(Object[_abi.Separated]):
    """A sum of weights times products of one factor for each axis.

    Two of them can be added and subtracted. `*` takes a number only, and `dot` another function.
    """

    _made_by = "Separated.project, from_factors or from_boundary"

    @classmethod
    def from_factors(cls, grid: Grid, terms: Sequence[Sequence[ArrayLike]]) -> Separated:
        """Each term has for each axis the values at its nodes."""
        handle = handle_of(grid, Grid, "grid")
        shape = grid.shape
        parts = [np.empty(0)]
        for term in terms:
            _require_axes(len(term), shape)
            parts += [vector(f, "a factor", size) for f, size in zip(term, shape, strict=True)]
        values = np.concatenate(parts)
        return cls._adopt(_abi.separated_from_factors(handle, len(terms), values, len(values)))

    @classmethod
    def project(cls, grid: Grid, terms: Sequence[Sequence[Factor]]) -> Separated:
        """The L² projection of terms that have for each axis a function, or a constant."""
        handle = handle_of(grid, Grid, "grid")
        shape = grid.shape
        for term in terms:
            _require_axes(len(term), shape)

        def evaluate(term: int, axis: int, x: Any, value: Any) -> None:
            factor = terms[term][axis]
            dim = grid._mesh_dims.get(axis, 1)
            value[0] = number(factor(*x[:dim]) if callable(factor) else factor, "a factor")

        return cls._adopt(_abi.separated_project(handle, len(terms), evaluate))

    @classmethod
    def from_boundary(
        cls, grid: Grid, function: Callable[[Reals], float], *, tolerance: float = 1e-5
    ) -> Separated:
        """Boundary data: the values of any function of a point at the fixed nodes."""
        handle = handle_of(grid, Grid, "grid")
        options = _abi.PgdOptions(tolerance=tolerance)
        return cls._adopt(_abi.separated_from_boundary(handle, of_point(function), options))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of nodes of each axis."""
        return shape_of(_abi.separated_grid(self._handle))

    @property
    def term_count(self) -> int:
        """The number of terms."""
        return _abi.separated_term_count(self._handle)

    def weight(self, term: int) -> float:
        """That of a term."""
        return float(_unscaled(*_abi.separated_weight(self._handle, term)))

    def factor(self, term: int, axis: int) -> Reals:
        """The values of a factor at the nodes of its axis. Its L² norm is one."""
        if not 0 <= integer(axis, "axis") < len(self.shape):
            raise InvalidInput(f"there is no axis {axis} among {len(self.shape)}")
        size = self.shape[axis]
        return filled(size, lambda f: _abi.separated_factor(self._handle, term, axis, f, size))

    def __call__(self, point: ArrayLike) -> float:
        """The value at a point, which has the coordinates of one axis after the other."""
        place = vector(point, "point")
        return float(_unscaled(*_abi.separated_evaluate(self._handle, len(place), place)))

    def dot(self, other: Separated) -> float:
        """The L² inner product."""
        partner = handle_of(other, Separated, "other")
        return float(_unscaled(*_abi.separated_dot(self._handle, partner)))

    def norm(self) -> float:
        """The L² norm."""
        return float(_unscaled(*_abi.separated_norm(self._handle)))

    def integral(self) -> float:
        """The integral over the whole grid."""
        return float(_unscaled(*_abi.separated_integral(self._handle)))

    def grid_error(self) -> float:
        """An estimate of the relative error that the grid leaves in a solution's gradient."""
        return _abi.separated_grid_error(self._handle)

    def slice(self, axes: ArrayLike, point: ArrayLike) -> Separated:
        """The function of `axes` alone, with the other coordinates held at `point`."""
        kept = indices(axes, "axes")
        place = vector(point, "point")
        return self._adopt(_abi.separated_slice(self._handle, len(kept), kept, len(place), place))

    def values(self) -> Reals:
        """Those at all nodes of a small grid, such as that of a slice, with an index an axis."""
        values = np.empty(self.shape, order="F")
        return np.asarray(
            _unscaled(values, _abi.separated_values(self._handle, values, values.size))
        )

    def scaled(self, factor: float, exponent: int = 0) -> Separated:
        """u times `factor` times 2 to the `exponent`."""
        return self._adopt(_abi.separated_scale(self._handle, number(factor, "factor"), exponent))

    def __mul__(self, factor: float) -> Separated:
        if isinstance(factor, Separated):
            raise TypeError("`*` takes a number only; u.dot(v) is the integral of a product")
        return self.scaled(factor)

    __rmul__ = __mul__

    def __neg__(self) -> Separated:
        return self.scaled(-1)

    def __add__(self, other: Separated) -> Separated:
        return self._adopt(
            _abi.separated_add(self._handle, 1, handle_of(other, Separated, "other"))
        )

    def __sub__(self, other: Separated) -> Separated:
        return self + -other

    def __repr__(self) -> str:
        return f"<hierax.pgd.Separated: {self.term_count} terms on {len(self.shape)} axes>"


class Source(Object[_abi.PgdSource]):
    """Any function of a point, sampled on a grid to a relative `tolerance`.

    Up to `max_samples` quadrature points are all sampled, and beyond that a few lines. The default
    is lower than the library's, since each sample is a call of Python. Sources have `+`.
    """

    def __init__(
        self,
        grid: Grid,
        function: Callable[[Reals], float],
        *,
        tolerance: float | None = None,
        max_samples: int = 2**22,
        max_rank: int | None = None,
    ) -> None:
        handle = handle_of(grid, Grid, "grid")
        options = _abi.PgdSourceOptions(
            tolerance=tolerance, max_samples=max_samples, max_rank=max_rank
        )
        self._handle = _abi.pgd_source_from_function(handle, of_point(function), options)

    @property
    def error_estimate(self) -> float:
        """The relative L² error against the projection of all samples."""
        return _abi.pgd_source_error_estimate(self._handle)

    def __add__(self, other: Source | Separated) -> Source:
        return self._adopt(_abi.pgd_source_add(self._handle, source_handle(other)))


def source_handle(source: Source | Separated) -> _abi.PgdSource:
    if isinstance(source, Separated):
        return _abi.pgd_source_new(source._handle)
    if not isinstance(source, Source):
        raise TypeError(f"data must be a Separated or a Source, not a {type(source).__name__}")
    return source._handle
