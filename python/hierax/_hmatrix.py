"""Hierarchical matrices, real or complex, and their factors."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any, ClassVar, Literal, Self, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi
from ._arguments import Reals, Text, choice, columns, doubles, number, vector
from ._errors import InvalidInput
from ._factor import Inertia
from ._kernel import Entries, Kernel, Sites, kernel_struct, sites_of
from ._library import Handle
from ._objects import Saved, handle_of, method_of
from ._operator import Applied, Operator
from ._sparse import Matrix, sparse_handle

Method: TypeAlias = Literal["lu", "ldlt", "cholesky"]
METHODS = {"lu": _abi.METHOD_LU, "ldlt": _abi.METHOD_LDLT, "cholesky": _abi.METHOD_CHOLESKY}
DEFAULT_TOLERANCE = 1e-8


def _truncation(tolerance: float) -> _abi.Truncation:
    return _abi.Truncation(tolerance=tolerance)


def _dtype(is_complex: bool) -> np.dtype[Any]:
    return np.dtype(np.complex128 if is_complex else np.float64)


class _Hierarchical(Saved[Any]):
    _error: float | None = None

    @classmethod
    def _made(cls, handle: Handle, error: float) -> Self:
        new = cls._adopt(handle)
        new._error = error
        return new

    @property
    def error_estimate(self) -> float | None:
        """The relative error, in the Frobenius norm, of the call that made it. None if loaded."""
        return self._error

    def _call(self, method: str, *arguments: object) -> Any:
        return method_of(self._handle.c_name, method)(self._handle, *arguments)

    @property
    def _is_complex(self) -> bool:
        return isinstance(self._handle, _abi.Zmatrix | _abi.Zfactor)

    def _require_real(self, what: str) -> None:
        if self._is_complex:
            raise InvalidInput(f"{what} is for real matrices only")

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        size = self._call("array", _abi.ARRAY_ORDER, 0)[1]
        return size, size

    @property
    def dtype(self) -> np.dtype[Any]:
        """float64 or complex128."""
        return _dtype(self._is_complex)

    @property
    def nbytes(self) -> int:
        """The memory that the blocks take."""
        return int(self._call("bytes"))


class HMatrix(_Hierarchical, Operator):
    """A square matrix whose far blocks have low rank.

    Each `tolerance` is the share of a block's Frobenius norm that may be dropped. The operators
    `+`, `-` and `@` between two matrices use 1e-8. `*` takes a number. A real matrix stays real,
    so factors and shifts may be complex for a complex matrix only.
    """

    _kinds: ClassVar[dict[int, type[Handle]]] = {2: _abi.Hmatrix, 6: _abi.Zmatrix}
    _made_by = "HMatrix.from_kernel, from_dense or from_sparse"
    _conversions = "as_linear_operator() or toarray()"

    @classmethod
    def from_kernel(
        cls,
        points: Sites | ArrayLike,
        kernel: Kernel | Entries,
        *,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> HMatrix:
        """The matrix of a kernel, from a few rows and columns of each block."""
        struct = kernel_struct(kernel)
        build = _abi.zmatrix_from_kernel if kernel.is_complex else _abi.hmatrix_from_kernel
        return cls._made(*build(sites_of(points)._handle, struct, _truncation(tolerance)))

    @classmethod
    def from_dense(
        cls, matrix: ArrayLike, points: Sites | ArrayLike, *, tolerance: float = DEFAULT_TOLERANCE
    ) -> HMatrix:
        """The best approximation of a real array, whose unknowns lie at the points."""
        sites = sites_of(points)
        size = len(sites)
        dense = columns(matrix, "the matrix", size)
        if dense.shape[1] != size:
            raise InvalidInput(f"the matrix must be square, but has the shape {dense.shape}")
        partition = _abi.sites_partition(sites._handle)
        return cls._made(*_abi.hmatrix_from_dense(partition, dense, size, _truncation(tolerance)))

    @classmethod
    def from_sparse(cls, matrix: Matrix, points: Sites | ArrayLike | None = None) -> HMatrix:
        """An exact copy, clustered by the points or else by nested dissection."""
        handle = sparse_handle(matrix, "the matrix")
        if points is None:
            partition = _abi.partition_from_sparse(handle, None)
        else:
            partition = _abi.sites_partition(sites_of(points)._handle)
        return cls._made(_abi.hmatrix_from_sparse(partition, handle), 0.0)

    def _product(self, *arguments: Any) -> None:
        self._call("apply", *arguments)

    def _partner(self, other: HMatrix) -> Any:
        handle = handle_of(other, HMatrix, "the other matrix")
        if other.dtype != self.dtype:
            raise InvalidInput("a real and a complex hierarchical matrix cannot be combined")
        return handle

    def _scalar(self, value: complex) -> Reals | float:
        if self._is_complex:
            return doubles(vector([value], "a factor", 1, np.complex128))
        if isinstance(value, complex | np.complexfloating):
            raise TypeError(
                f"a real HMatrix takes real factors and shifts only, not {value}: build a complex "
                "one from Entries(…, is_complex=True)"
            )
        return number(value, "a factor or a shift")

    def add(
        self, other: HMatrix, factor: complex = 1.0, *, tolerance: float = DEFAULT_TOLERANCE
    ) -> HMatrix:
        """A + factor·B, for two matrices on the same sites."""
        partner = self._partner(other)
        terms: tuple[object, ...] = self._scalar(1), partner, self._scalar(factor)
        if not self._is_complex:
            terms = False, 1.0, partner, False, self._scalar(factor)
        return self._made(*self._call("add", *terms, _truncation(tolerance)))

    def product(self, other: HMatrix, *, tolerance: float = DEFAULT_TOLERANCE) -> HMatrix:
        """A·B, for two matrices on the same sites."""
        return self._made(*self._call("mul", self._partner(other), _truncation(tolerance)))

    def _copy(self) -> HMatrix:
        # C has no copy of a complex matrix, but its saved form is exact.
        if self._is_complex:
            return self._made(self.from_bytes(self.to_bytes())._handle, 0.0)
        return self._made(_abi.hmatrix_copy(self._handle, False), 0.0)

    def shifted(self, shift: complex) -> HMatrix:
        """A + shift·I. The shift of a real matrix must be real."""
        matrix = self._copy()
        matrix._call("add_identity", self._scalar(shift))
        return matrix

    def __mul__(self, factor: complex) -> HMatrix:
        """factor·A. The factor of a real matrix must be real."""
        scalar = self._scalar(factor)
        matrix = self._copy()
        matrix._call("scale", scalar)
        return matrix

    __rmul__ = __mul__

    def __neg__(self) -> HMatrix:
        return self * -1

    def __add__(self, other: HMatrix) -> HMatrix:
        return self.add(other)

    def __sub__(self, other: HMatrix) -> HMatrix:
        return self.add(other, -1)

    @overload  # type: ignore[override]
    def __matmul__(self, x: HMatrix) -> HMatrix: ...

    @overload
    def __matmul__(self, x: ArrayLike) -> NDArray[Any]: ...

    def __matmul__(self, x: HMatrix | ArrayLike) -> HMatrix | NDArray[Any]:
        return self.product(x) if isinstance(x, HMatrix) else super().__matmul__(x)

    def invert(self, *, tolerance: float = DEFAULT_TOLERANCE) -> HMatrix:
        """A⁻¹. For solves, `factor` is cheaper."""
        return self._made(*self._call("invert", _truncation(tolerance)))

    def factor(self, method: Method = "lu", *, tolerance: float = DEFAULT_TOLERANCE) -> HFactor:
        """A ≈ L·U. A coarse tolerance gives a preconditioner. Complex matrices have LU only."""
        code = choice(method, "method", METHODS)
        if code != _abi.METHOD_LU:
            self._require_real(method)
        if self._is_complex:
            return HFactor._made(*_abi.zfactor_new(self._handle, _truncation(tolerance)))
        return HFactor._made(*_abi.hfactor_new(self._handle, code, _truncation(tolerance)))

    def toarray(self) -> NDArray[Any]:
        """A dense copy."""
        dense = np.empty(self.shape, self.dtype, order="F")
        self._call("to_dense", doubles(dense), len(dense))
        return dense

    def write_svg(self, path: Text) -> None:
        """Writes a picture of the blocks and their ranks."""
        self._require_real("a picture")
        _abi.hmatrix_write_svg(self._handle, path)


class HFactor(_Hierarchical):
    """A ≈ L·U, from `HMatrix.factor` or straight from a kernel."""

    _kinds: ClassVar[dict[int, type[Handle]]] = {4: _abi.Hfactor, 7: _abi.Zfactor}
    _made_by = "HMatrix.factor or HFactor.from_kernel"

    @classmethod
    def from_kernel(
        cls,
        points: Sites | ArrayLike,
        kernel: Kernel | Entries,
        *,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> HFactor:
        """The Cholesky factor of a real kernel's matrix, which is never stored."""
        struct = kernel_struct(kernel)
        if kernel.is_complex:
            raise InvalidInput("Cholesky is for real matrices only")
        handle, _, _ = _abi.hfactor_from_kernel(
            sites_of(points)._handle, struct, _truncation(tolerance)
        )
        return cls._made(handle, _abi.hfactor_backward_error(handle))

    def solve(self, b: ArrayLike) -> NDArray[Any]:
        """(L·U)⁻¹b, which may be off by the tolerance times the condition of A."""
        return self.inverse.matvec(b)

    @property
    def inverse(self) -> Operator:
        """(L·U)⁻¹ as an operator, such as a preconditioner for SciPy."""
        return Applied(partial(self._call, "solve", _abi.PART_WHOLE), self.shape, self.dtype)

    @property
    def lower(self) -> Operator:
        """L. That of a covariance turns independent normal numbers into a sample of the field."""
        self._require_real("lower")
        return Applied(partial(self._call, "apply", _abi.PART_LOWER), self.shape, self.dtype)

    @property
    def log_abs_determinant(self) -> float:
        """ln |det(L·U)|."""
        return float(self._call("log_abs_determinant"))

    @property
    def inertia(self) -> Inertia:
        """For Cholesky and LDLᵀ."""
        self._require_real("inertia")
        return Inertia(*_abi.hfactor_inertia(self._handle))

    def __repr__(self) -> str:
        return f"<hierax.HFactor of {self.shape[0]}×{self.shape[1]} {self.dtype}>"


class Rectangular(Applied):
    """The matrix of a kernel from sources to targets, which can only be applied."""

    def __init__(
        self,
        targets: Sites | ArrayLike,
        sources: Sites | ArrayLike,
        kernel: Kernel | Entries,
        *,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> None:
        struct = kernel_struct(kernel)
        to = sites_of(targets)
        of = sites_of(sources)
        is_complex = bool(kernel.is_complex)
        handle, self._error = _abi.rectangular_new(
            to._handle, of._handle, struct, is_complex, _truncation(tolerance)
        )
        product = partial(_abi.rectangular_apply, handle)
        super().__init__(product, (len(to), len(of)), _dtype(is_complex))

    @property
    def error_estimate(self) -> float:
        """The relative error in the Frobenius norm."""
        return self._error
