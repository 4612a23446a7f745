"""Kernels, and the points that they act between."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arguments import Indices, choice, coordinates, number, numbers
from ._errors import InvalidInput
from ._objects import Object
from ._runtime import callback

Family: TypeAlias = Literal[
    "exponential", "gaussian", "matern32", "matern52", "laplace2d", "laplace3d", "helmholtz3d"
]
FAMILIES = {
    "exponential": _abi.KERNEL_EXPONENTIAL,
    "gaussian": _abi.KERNEL_GAUSSIAN,
    "matern32": _abi.KERNEL_MATERN_32,
    "matern52": _abi.KERNEL_MATERN_52,
    "laplace2d": _abi.KERNEL_LAPLACE_2D,
    "laplace3d": _abi.KERNEL_LAPLACE_3D,
    "helmholtz3d": _abi.KERNEL_HELMHOLTZ_3D,
}
# The parameter of each family that has another than a length, or none.
PARAMETERS = {"laplace2d": None, "laplace3d": None, "helmholtz3d": "wavenumber"}


@dataclass(frozen=True)
class Kernel:
    """weight·family(r), plus the nugget on the diagonal of a square matrix.

    The exponential, Gaussian and Matérn families have a `length`, which is 1 by default.
    "helmholtz3d" needs a `wavenumber`, and the Laplace families have neither.
    """

    family: Family
    length: float | None = None
    _: KW_ONLY
    weight: float = 1.0
    """For a Gaussian process, the sill."""
    nugget: float = 0.0
    wavenumber: float | None = None

    def __post_init__(self) -> None:
        choice(self.family, "family", FAMILIES)
        own = PARAMETERS.get(self.family, "length")
        for name in ("length", "wavenumber"):
            if name != own and getattr(self, name) is not None:
                advice = f", but takes {own}=" if own else ""
                raise InvalidInput(f"the family {self.family} has no {name}{advice}")
        if own == "wavenumber" and self.wavenumber is None:
            raise InvalidInput(f"the family {self.family} needs a wavenumber")
        if own == "length" and self.length is None:
            object.__setattr__(self, "length", 1.0)
        for name in filter(None, (own, "weight", "nugget")):
            if not math.isfinite(value := number(getattr(self, name), name)):
                raise InvalidInput(f"{name} must be finite, but is {value}")
        if self.length is not None and self.length <= 0:
            raise InvalidInput(f"length must be positive, but is {self.length}")

    @property
    def is_complex(self) -> bool:
        """Whether its entries are."""
        return self.family == "helmholtz3d"

    def _struct(self) -> _abi.Kernel:
        return _abi.Kernel(
            family=FAMILIES[self.family],
            length=self.length,
            weight=self.weight,
            nugget=self.nugget,
            wavenumber=self.wavenumber,
        )


@dataclass(frozen=True)
class Entries:
    """Any matrix, by a function that gives the block for arrays of rows and of columns."""

    block: Callable[[Indices, Indices], ArrayLike]
    _: KW_ONLY
    symmetric: bool = False
    """A promise that the matrix equals its transpose. One triangle is then stored."""
    is_complex: bool = False

    def __post_init__(self) -> None:
        if not callable(self.block):
            found = type(self.block).__name__
            raise TypeError(f"block must be a function of rows and columns, not a {found}")

    def _struct(self) -> _abi.Kernel:
        dtype = np.complex128 if self.is_complex else np.float64

        def fill(m: int, rows: Any, n: int, columns: Any, block: Any) -> None:
            # Copies, since the function may keep its arguments.
            places = np.array(rows[:m], np.int64), np.array(columns[:n], np.int64)
            values = numbers(self.block(*places), "a block of entries", dtype)
            if values.shape != (m, n):
                raise InvalidInput(f"a block must have the shape {(m, n)}, but has {values.shape}")
            flat = values.ravel(order="F").view(np.float64)
            np.ctypeslib.as_array(block, flat.shape)[:] = flat

        entries = callback(_abi.EntriesCallback, fill)
        return _abi.Kernel(entries=entries, symmetric=bool(self.symmetric))


def kernel_struct(kernel: Kernel | Entries) -> _abi.Kernel:
    if not isinstance(kernel, Kernel | Entries):
        raise TypeError(f"kernel must be a Kernel or Entries, not a {type(kernel).__name__}")
    return kernel._struct()


class Sites(Object[_abi.Sites]):
    """Points, with a row for each, and their clusters. Matrices on the same sites can be combined.

    Clusters of up to `leaf_size` points are not divided. A block may have low rank if its smaller
    diameter is at most `eta` times its distance.
    """

    def __init__(self, points: ArrayLike, *, leaf_size: int = 64, eta: float = 16.0) -> None:
        table = coordinates(points, "points")
        options = _abi.PartitionOptions(leaf_size=leaf_size, eta=eta)
        self._handle = _abi.sites_from_points(len(table), table.shape[1], table, options)

    def __len__(self) -> int:
        return _abi.sites_size(self._handle)


def sites_of(points: Sites | ArrayLike) -> Sites:
    return points if isinstance(points, Sites) else Sites(points)
