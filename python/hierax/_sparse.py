"""Sparse matrices, from SciPy's formats and from arrays."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _abi
from ._arguments import Indices, Reals, coordinates, indices, number, numbers, vector
from ._errors import InvalidInput
from ._objects import Object
from ._operator import Operator


class ScipySparse(Protocol):
    """Any of SciPy's sparse arrays and matrices."""

    def tocsr(self) -> Any: ...


class Sparse(Object[_abi.Sparse], Operator):
    """A square sparse matrix of doubles.

    It is a copy of one of SciPy's sparse formats, or of a dense array. With `points`, a row of
    coordinates for each unknown, it is ordered faster and usually better. `labels` are the node and
    the component of each row, for messages and for the files of reduced models. A pickle keeps
    the entries and the labels, but not the points.
    """

    _conversions = "to_scipy() or toarray()"

    def __init__(
        self,
        matrix: Matrix,
        points: ArrayLike | None = None,
        *,
        labels: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        is_shared = isinstance(matrix, Sparse)
        handle = sparse_handle(matrix, "the matrix")
        self._handle = _abi.sparse_sum(handle, 1, handle, 0) if is_shared else handle
        if points is not None:
            table = coordinates(points, "points")
            if len(table) != self.shape[0]:
                raise InvalidInput(f"there are {len(table)} points for {self.shape[0]} unknowns")
            _abi.sparse_set_points(self._handle, table.shape[1], table)
        if labels is not None:
            nodes, components = (indices(each, "labels", self.shape[0]) for each in labels)
            _abi.sparse_set_labels(self._handle, nodes, components)

    @classmethod
    def from_csr(cls, data: ArrayLike, indices: ArrayLike, indptr: ArrayLike) -> Sparse:
        """From compressed rows. Columns may come in any order, and repeated ones are summed."""
        values = vector(data, "data")
        matrix = cls._adopt(_from_csr(values, indices, indptr, "the matrix"))
        # SciPy's own matrices may have room to spare, so only these arrays must be used up.
        end = np.ravel(indptr)[-1]
        if not end == len(values) == np.size(indices):
            counts = f"data has {len(values)} entries and indices {np.size(indices)}"
            raise InvalidInput(f"indptr ends with {end}, but {counts}")
        return matrix

    @classmethod
    def from_triplets(
        cls, size: int, rows: ArrayLike, columns: ArrayLike, values: ArrayLike
    ) -> Sparse:
        """From entries in any order. Repeated ones are summed."""
        return cls._adopt(_from_triplets(size, rows, columns, values))

    @cached_property
    def shape(self) -> tuple[int, int]:
        size = _abi.sparse_size(self._handle)
        return size, size

    @property
    def nnz(self) -> int:
        """The number of stored entries."""
        return _abi.sparse_entry_count(self._handle)

    def mirrored(self) -> Sparse:
        """The symmetric matrix of which this is the upper or the lower triangle."""
        return self._adopt(_abi.sparse_mirrored(self._handle))

    def labels(self) -> tuple[Indices, Indices]:
        """The node and the component of each row, as the matrix's file names them."""
        nodes, components = np.empty((2, self.shape[0]), np.int64)
        _abi.sparse_labels(self._handle, nodes, components, self.shape[0])
        return nodes, components

    def csr_arrays(self) -> tuple[Reals, Indices, Indices]:
        """Copies of the data, indices and indptr."""
        data = np.empty(self.nnz)
        columns = np.empty(self.nnz, np.int64)
        starts = np.empty(self.shape[0] + 1, np.int64)
        _abi.sparse_to_csr(self._handle, starts, columns, data)
        return data, columns, starts

    def to_scipy(self) -> Any:
        """A copy as a scipy.sparse.csr_array."""
        from scipy.sparse import csr_array

        return csr_array(self.csr_arrays(), shape=self.shape)

    def toarray(self) -> Reals:
        """A dense copy."""
        rows, columns, values = self._triplets()
        dense = np.zeros(self.shape)
        dense[rows, columns] = values
        return dense

    def _triplets(self) -> tuple[Indices, Indices, Reals]:
        values, columns, starts = self.csr_arrays()
        return np.repeat(np.arange(self.shape[0]), np.diff(starts)), columns, values

    @cached_property
    def _transposed(self) -> _abi.Sparse:
        rows, columns, values = self._triplets()
        return _from_triplets(self.shape[0], columns, rows, values)

    def _product(self, *arguments: Any) -> None:
        transpose, *rest = arguments
        _abi.sparse_apply(self._transposed if transpose else self._handle, *rest)

    def _sum(self, alpha: float, other: Matrix, beta: float) -> Sparse:
        handle = sparse_handle(other, "the other matrix")
        return self._adopt(_abi.sparse_sum(self._handle, number(alpha, "a factor"), handle, beta))

    def __add__(self, other: Matrix) -> Sparse:
        return self._sum(1, other, 1)

    __radd__ = __add__

    def __sub__(self, other: Matrix) -> Sparse:
        return self._sum(1, other, -1)

    def __rsub__(self, other: Matrix) -> Sparse:
        return self._sum(-1, other, 1)

    def __mul__(self, factor: float) -> Sparse:
        return self._sum(factor, self, 0)

    __rmul__ = __mul__

    def __neg__(self) -> Sparse:
        return self * -1

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            labels = self.labels()
        except InvalidInput:
            labels = None
        return _unpickled, (self.csr_arrays(), labels)


def _unpickled(
    arrays: tuple[Reals, Indices, Indices], labels: tuple[Indices, Indices] | None
) -> Sparse:
    matrix = Sparse.from_csr(*arrays)
    if labels is not None:
        _abi.sparse_set_labels(matrix._handle, *labels)
    return matrix


Matrix: TypeAlias = Sparse | ScipySparse | ArrayLike


def _from_triplets(
    size: int, rows: ArrayLike, columns: ArrayLike, values: ArrayLike
) -> _abi.Sparse:
    entries = vector(values, "values")
    count = len(entries)
    return _abi.sparse_from_triplets(
        size, count, indices(rows, "rows", count), indices(columns, "columns", count), entries
    )


def _from_csr(data: ArrayLike, columns: ArrayLike, indptr: ArrayLike, name: str) -> _abi.Sparse:
    values = vector(data, name)
    # SciPy mostly has indices of 32 bits, which then need no wider copy.
    is_narrow = np.asarray(columns).dtype == np.asarray(indptr).dtype == np.int32
    dtype = np.int32 if is_narrow else np.int64
    starts = vector(indptr, f"the indptr of {name}", dtype=dtype)
    places = vector(columns, f"the indices of {name}", dtype=dtype)
    if len(starts) == 0 or starts[-1] > min(len(values), len(places)):
        raise InvalidInput(f"the indptr of {name} does not fit its indices and data")
    build = _abi.sparse_from_csr32 if is_narrow else _abi.sparse_from_csr
    return build(len(starts) - 1, starts, places, values)


def _require_square(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InvalidInput(f"{name} must be square, but has the shape {shape}")


def _copy(matrix: Any, name: str) -> _abi.Sparse:
    if hasattr(matrix, "tocsr"):
        _require_square(matrix.shape, name)
        rows = matrix.tocsr()
        if len(rows.indptr) != matrix.shape[0] + 1:
            raise InvalidInput(f"the indptr of {name} does not fit its shape")
        return _from_csr(rows.data, rows.indices, rows.indptr, name)
    if hasattr(matrix, "matvec"):
        raise TypeError(f"{name} must have explicit entries: an operator cannot be factored")
    dense = numbers(matrix, name)
    _require_square(dense.shape, name)
    rows, columns = np.nonzero(dense)
    return _from_triplets(len(dense), rows, columns, dense[rows, columns])


def sparse_handle(matrix: Matrix, name: str) -> _abi.Sparse:
    if isinstance(matrix, Sparse):
        return matrix._handle
    try:
        return _copy(matrix, name)
    except InvalidInput as error:
        if name in str(error):
            raise
        raise type(error)(f"{name}: {error}") from None


def refuse_number_as_mass(mass: object, advice: str = "") -> None:
    if isinstance(mass, int | float | np.number):
        raise TypeError(
            f"the second argument is the mass matrix, or None for the identity, not {mass}{advice}"
        )


def pencil(stiffness: Matrix, mass: Matrix | None) -> tuple[_abi.Sparse, _abi.Sparse | None]:
    refuse_number_as_mass(mass)
    return (
        sparse_handle(stiffness, "the stiffness matrix"),
        None if mass is None else sparse_handle(mass, "the mass matrix"),
    )
