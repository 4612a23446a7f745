"""Readers of matrices, vectors, points and saved objects. Formats are told by their content."""

from __future__ import annotations

import numpy as np

from . import _abi
from ._arguments import Names, Reals, Text, integer, name_list
from ._errors import InvalidInput
from ._factor import Factor
from ._hmatrix import HFactor, HMatrix
from ._modes import Modes
from ._objects import saved_kind
from ._sparse import Matrix, Sparse, sparse_handle
from .pgd import Solution


def read_matrix(path: Text, *, symmetric: bool = False) -> Sparse:
    """Reads Matrix Market, triplets, Abaqus, CalculiX, Harwell-Boeing, OUTPUT4 or DMIG.

    "FILE:NAME" chooses one of several matrices. With `symmetric`, one triangle is mirrored even if
    the file calls it general, and a single column is the diagonal.
    """
    return Sparse._adopt((_abi.sparse_read_symmetric if symmetric else _abi.sparse_read)(path))


def read_pencil(stiffness: Text, mass: Text) -> tuple[Sparse, Sparse]:
    """Reads two symmetric matrices, and gives them the same rows by their labels."""
    first, second = _abi.sparse_read_pencil(stiffness, mass)
    return Sparse._adopt(first), Sparse._adopt(second)


def read_vectors(path: Text, matrix: Matrix) -> Reals:
    """Reads loads or other vectors as columns, in the rows of a matrix."""
    handle = sparse_handle(matrix, "the matrix")
    count = _abi.sparse_read_vectors(handle, path, None, 0)
    vectors = np.zeros((_abi.sparse_size(handle), count), order="F")
    return vectors[:, : _abi.sparse_read_vectors(handle, path, vectors, vectors.size)]


def _read_columns(path: Text, columns: Names) -> _abi.Points:
    given = [columns] if isinstance(columns, str | int | np.integer) else list(columns)
    numbers = [integer(each, "a column") for each in given if not isinstance(each, str)]
    # The library counts from 1. With a sign, it cannot take the number for a name in the header.
    names = [each if isinstance(each, str) else f"{int(each) + 1:+}" for each in given]
    try:
        return _abi.points_read_columns(path, name_list(names))
    except InvalidInput as error:
        for number in numbers:
            if f'no column "{number + 1:+}"' in str(error):
                raise InvalidInput(f"{path}: there is no column {number}, counted from 0") from None
        raise


def read_points(path: Text, columns: Names | None = None) -> Reals:
    """Reads a table, and gives a row for each point.

    `columns` are up to three names from the header, or integers from 0. By default they are the
    coordinates. Messages count a file's lines and columns from 1, and so does a numeral in a
    string, as for the command.
    """
    handle = _abi.points_read(path) if columns is None else _read_columns(path, columns)
    points = np.empty((_abi.points_size(handle), _abi.points_dim(handle)))
    _abi.points_coordinates(handle, points, points.size)
    return points


def load(path: Text) -> Modes | Factor | HMatrix | HFactor | Solution:
    """Loads what `save` or the command has written, of any kind and from any earlier release."""
    kind = saved_kind(path)
    for candidate in (Factor, HMatrix, HFactor, Solution):
        if kind in candidate._kinds:
            return candidate.load(path)
    return Modes.load(path)
