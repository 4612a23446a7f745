"""Factors of sparse symmetric matrices."""

from __future__ import annotations

from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi
from ._arguments import choice
from ._library import Handle
from ._objects import Object, Saved
from ._operator import Applied, Operator
from ._sparse import Matrix, pencil, sparse_handle

METHODS = {"ldlt": _abi.METHOD_LDLT, "cholesky": _abi.METHOD_CHOLESKY}


class Inertia(NamedTuple):
    """How many eigenvalues have each sign."""

    positive: int
    negative: int
    zero: int


class Factor(Saved[_abi.Factor]):
    """A factorisation of a sparse symmetric matrix, from `hierax.factor`."""

    _kinds: ClassVar[dict[int, type[Handle]]] = {3: _abi.Factor}
    _made_by = "hierax.factor"

    @cached_property
    def shape(self) -> tuple[int, int]:
        """That of the matrix."""
        size = _abi.factor_size(self._handle)
        return size, size

    def solve(
        self, b: ArrayLike, *, tolerance: float | None = None, max_refinements: int | None = None
    ) -> NDArray[Any]:
        """A⁻¹b, for a vector or for the columns of a matrix.

        It is refined to full accuracy, or until the relative residual is below `tolerance`.
        """
        options = _abi.SolveOptions(tolerance=tolerance, max_refinements=max_refinements)
        return self._inverse(options).matvec(b)

    @property
    def inverse(self) -> Operator:
        """A⁻¹ as an operator, such as a preconditioner for SciPy."""
        return self._inverse(None)

    def _inverse(self, options: _abi.SolveOptions | None) -> Operator:
        def product(_transpose: int, count: int, b: Any, ldb: int, x: Any, ldx: int) -> None:
            _abi.factor_solve(self._handle, count, b, ldb, x, ldx, options)

        return Applied(product, self.shape, np.dtype(np.float64))

    @property
    def inertia(self) -> Inertia:
        """For K − σM, `negative` counts the modes below σ."""
        return Inertia(*_abi.factor_inertia(self._handle))

    @property
    def log_abs_determinant(self) -> float:
        """ln |det A|, as exact as the truncation leaves it."""
        return _abi.factor_log_abs_determinant(self._handle)

    @property
    def tolerance(self) -> float:
        """The truncation in force, which may be tighter than the one asked for."""
        return _abi.factor_tolerance(self._handle)

    @property
    def nbytes(self) -> int:
        """The memory of L and D with their indices."""
        return _abi.factor_bytes(self._handle)

    def __repr__(self) -> str:
        return f"<hierax.Factor of {self.shape[0]} unknowns>"


class Analysis(Object[_abi.Analysis]):
    """An ordering and a symbolic factorisation of K − σM, good for every shift σ."""

    def __init__(self, stiffness: Matrix, mass: Matrix | None = None) -> None:
        self._handle = _abi.analysis_new(*pencil(stiffness, mass))

    def with_values(self, stiffness: Matrix, mass: Matrix | None = None) -> Analysis:
        """The same analysis for new values within the same pattern."""
        return self._adopt(_abi.analysis_with_values(self._handle, *pencil(stiffness, mass)))

    def factor(
        self,
        shift: float = 0.0,
        *,
        method: Literal["ldlt", "cholesky"] = "ldlt",
        tolerance: float = 0.0,
    ) -> Factor:
        """Factors K − shift·M, with the options of `hierax.factor`."""
        options = _options(method, tolerance)
        return Factor._adopt(_abi.analysis_factor(self._handle, shift, options))


def _options(method: str, tolerance: float) -> _abi.FactorOptions:
    return _abi.FactorOptions(method=choice(method, "method", METHODS), tolerance=tolerance)


def factor(
    matrix: Matrix, *, method: Literal["ldlt", "cholesky"] = "ldlt", tolerance: float = 0.0
) -> Factor:
    """Factors a symmetric matrix. A singular one tells its inertia, but refuses to solve.

    A `tolerance` is the relative error allowed in each low-rank block. It saves memory, and
    solves are refined to full accuracy all the same.
    """
    options = _options(method, tolerance)
    return Factor._adopt(_abi.factor_new(sparse_handle(matrix, "the matrix"), options))


def solve(matrix: Matrix, b: ArrayLike) -> NDArray[Any]:
    """A⁻¹b for a symmetric matrix, and a vector or the columns of a matrix."""
    return factor(matrix).solve(b)
