"""The steady response to a harmonic load."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi
from ._arguments import Reals, columns, subset, vector
from ._errors import InvalidInput
from ._sealed import Record
from ._sparse import Matrix, pencil


@dataclass(frozen=True, eq=False)
class Response(Record):
    """Values of u in (K + iωC − ω²M)·u = f."""

    frequencies: Reals
    values: NDArray[np.complex128]
    """A row for each frequency and a column for each output; for a single output a vector."""
    error_estimate: float
    """The largest relative error of any value, without the mesh's."""


def _unit_vectors(unknowns: ArrayLike, size: int) -> Reals:
    rows = subset(np.atleast_1d(unknowns), "unknowns", size)
    if np.any((rows < 0) | (rows >= size)):
        raise InvalidInput(f"unknowns must be from 0 to {size - 1}")
    vectors = np.zeros((size, len(rows)), order="F")
    vectors[rows, np.arange(len(rows))] = 1
    return vectors if np.ndim(unknowns) else vectors[:, 0]


def response(
    stiffness: Matrix,
    mass: Matrix | None,
    load: ArrayLike,
    frequencies: ArrayLike,
    *,
    outputs: ArrayLike | None = None,
    unknowns: ArrayLike | None = None,
    damping: float = 0.0,
    rayleigh: tuple[float, float] = (0.0, 0.0),
    tolerance: float | None = None,
    accuracy: float | None = None,
) -> Response:
    """Solves (K + iωC − ω²M)·u = load at `frequencies` in Hz. It chooses the modes itself.

    outputs: a vector c, or several as columns, each of which gives the value cᵀu.
    unknowns: instead of those, one or several indices into u, or a mask.
    damping: the ratio of every mode; 1 is critical.
    rayleigh: A and B of C = A·M + B·K, which adds to that.
    tolerance: the relative error of each value. The default is 1e-3.
    accuracy: that of `hierax.modes`, for a band with hundreds of modes.
    """
    matrices = pencil(stiffness, mass)
    size = _abi.sparse_size(matrices[0])
    if outputs is None and unknowns is not None:
        outputs = _unit_vectors(unknowns, size)
    elif outputs is None or unknowns is not None:
        raise InvalidInput("give either outputs or unknowns")
    weights = columns(outputs, "outputs", size)
    hertz = vector(np.atleast_1d(frequencies), "frequencies").copy()
    mass_damping, stiffness_damping = vector(rayleigh, "rayleigh", 2)
    options = _abi.ResponseOptions(
        tolerance=tolerance,
        accuracy=accuracy,
        damping_ratio=damping,
        mass_damping=mass_damping,
        stiffness_damping=stiffness_damping,
    )
    values = np.empty((len(hertz), weights.shape[1]), np.complex128)
    error_estimate = _abi.response(
        *matrices,
        vector(load, "load", size),
        weights.shape[1],
        weights,
        size,
        len(hertz),
        hertz,
        options,
        values.view(np.float64),
    )
    return Response(hertz, values[:, 0] if np.ndim(outputs) == 1 else values, error_estimate)
