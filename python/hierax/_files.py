"""Readers of matrices, vectors, points and saved objects. Formats are told by their content."""

import numpy as np

from . import _abi
from ._arguments import Names, Reals, Text, name_list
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


def read_points(path: Text, columns: Names | None = None) -> Reals:
    """Reads a table, and gives a row for each point.

    `columns` are up to three names from the header, or numbers from 1. By default they are the
    coordinates.
    """
    if columns is None:
        handle = _abi.points_read(path)
    else:
        handle = _abi.points_read_columns(path, name_list(columns))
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
