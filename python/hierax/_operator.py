"""Matrices that can be applied, in the form that SciPy's iterative solvers take."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import columns, doubles
from ._sealed import Sealed

# (transpose, count, x, ldx, y, ldy), with which the C products and solves end.
Product = Callable[[int, int, NDArray[np.float64], int, NDArray[np.float64], int], object]


def multiply(
    product: Product, shape: tuple[int, int], dtype: np.dtype[Any], x: ArrayLike, transpose: bool
) -> NDArray[Any]:
    """Runs a C product on a vector or on the columns of a matrix."""
    if dtype.kind == "f" and np.iscomplexobj(x):
        parts = np.asanyarray(x).real, np.asanyarray(x).imag
        real, imaginary = (multiply(product, shape, dtype, part, transpose) for part in parts)
        return np.asarray(real + 1j * imaginary)
    rows, length = shape[::-1] if transpose else shape
    block = columns(x, "the vector", length, dtype)
    result = np.empty((rows, block.shape[1]), dtype, order="F")
    if result.size:
        product(transpose, block.shape[1], doubles(block), length, doubles(result), rows)
    return result[:, 0] if np.ndim(x) == 1 else result


class Operator(Sealed, ABC):
    """A matrix with `@`. SciPy's solvers take it wherever they take a LinearOperator."""

    # NumPy then leaves `x @ operator` to us.
    __array_ufunc__ = None
    ndim = 2
    # The methods that give something for which NumPy and SciPy have more operations.
    _conversions: ClassVar[str] = "as_linear_operator()"

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""

    @property
    def dtype(self) -> np.dtype[Any]:
        """float64 or complex128."""
        return np.dtype(np.float64)

    @abstractmethod
    def _product(self, *arguments: Any) -> object:
        """A `Product`."""

    def matvec(self, x: ArrayLike) -> NDArray[Any]:
        """A·x, for a vector or for the columns of a matrix."""
        return multiply(self._product, self.shape, self.dtype, x, False)

    def rmatvec(self, x: ArrayLike) -> NDArray[Any]:
        """Aᴴ·x, for a vector or for the columns of a matrix."""
        if self.dtype.kind == "f":
            return multiply(self._product, self.shape, self.dtype, x, True)
        return multiply(self._product, self.shape, self.dtype, np.conj(x), True).conj()

    matmat = matvec
    rmatmat = rmatvec

    # NumPy would wrap it as a single object, and SciPy then fails far from the cause. A type
    # checker must not see the method, or it takes an operator for an array.
    if not TYPE_CHECKING:

        def __array__(self, *arguments, **options):
            raise TypeError(f"{self!r} is no array of NumPy or SciPy: use its {self._conversions}")

    def _require_dense(self, x: object) -> None:
        if isinstance(x, Operator) or hasattr(x, "tocsr") or hasattr(x, "matvec"):
            raise TypeError(
                f"`@` of {self!r} takes a dense array, not a {type(x).__name__}: for a product "
                f"with that, convert by {self._conversions}"
            )

    def __matmul__(self, x: ArrayLike) -> NDArray[Any]:
        self._require_dense(x)
        return self.matvec(x)

    def __rmatmul__(self, x: ArrayLike) -> NDArray[Any]:
        self._require_dense(x)
        return multiply(self._product, self.shape, self.dtype, np.transpose(x), True).T

    def as_linear_operator(self) -> Any:
        """A scipy.sparse.linalg.LinearOperator, which has sums, products and transposes."""
        from scipy.sparse.linalg import LinearOperator

        products = {
            name: getattr(self, name) for name in ("matvec", "rmatvec", "matmat", "rmatmat")
        }
        return LinearOperator(self.shape, dtype=self.dtype, **products)

    def __repr__(self) -> str:
        return f"<hierax.{type(self).__name__} of {self.shape[0]}×{self.shape[1]} {self.dtype}>"


class Applied(Operator):
    """An operator that is given by its product."""

    def __init__(self, product: Product, shape: tuple[int, int], dtype: np.dtype[Any]) -> None:
        self._function = product
        self._shape = shape
        self._dtype = dtype

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._dtype

    def _product(self, *arguments: Any) -> object:
        return self._function(*arguments)
