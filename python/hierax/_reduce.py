"""Craig-Bampton models."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi
from ._arguments import Reals, Text, choice, integer, subset
from ._errors import InvalidInput
from ._modes import interval_of, require_one_selection
from ._objects import Object
from ._operator import Applied, Operator
from ._sparse import Matrix, Sparse, pencil

MATRICES = {
    "stiffness": _abi.REDUCED_STIFFNESS,
    "mass": _abi.REDUCED_MASS,
    "transformation": _abi.REDUCED_TRANSFORMATION,
}
FORMATS = {"matrix_market": _abi.WRITE_MATRIX_MARKET, "dmig": _abi.WRITE_DMIG}


class ReducedModel(Object[_abi.Reduced]):
    """From `hierax.reduce`. Its unknowns are the kept ones in their order, and then the modes."""

    _made_by = "hierax.reduce"
    _stiffness: Sparse
    _mass: Sparse
    _part_size: int

    @property
    def stiffness(self) -> Sparse:
        """TᵀK·T."""
        return self._stiffness

    @property
    def mass(self) -> Sparse:
        """TᵀM·T."""
        return self._mass

    @property
    def size(self) -> int:
        """The number of kept unknowns and modes."""
        return _abi.reduced_size(self._handle)

    @property
    def cutoff(self) -> float:
        """No fixed-interface mode that was left out has an eigenvalue below this."""
        return _abi.reduced_cutoff(self._handle)

    def eigenvalues(self, count: int) -> tuple[Reals, Reals]:
        """The lowest finite ones, and bounds of how far each lies above the part's own."""
        if integer(count, "count") < 0:
            raise InvalidInput(f"count must not be negative, but is {count}")
        values, bounds = np.empty((2, min(count, self.size)))
        found = _abi.reduced_eigenvalues(self._handle, values, bounds, len(values))
        return values[:found], bounds[:found]

    @property
    def transformation(self) -> Operator:
        """T, which is never stored. A product with it costs a solve."""

        def product(transpose: int, *arguments: Any) -> None:
            (_abi.reduced_project if transpose else _abi.reduced_expand)(self._handle, *arguments)

        return Applied(product, (self._part_size, self.size), np.dtype(np.float64))

    def expand(self, x: ArrayLike) -> NDArray[Any]:
        """T·x: the displacements of the whole part, for vectors of the model."""
        return self.transformation.matvec(x)

    def project(self, load: ArrayLike) -> NDArray[Any]:
        """Tᵀ·f: the loads on the model, for loads on the whole part."""
        return self.transformation.rmatvec(load)

    def write(
        self,
        path: Text,
        matrix: Literal["stiffness", "mass", "transformation"],
        format: Literal["matrix_market", "dmig"] = "matrix_market",
    ) -> None:
        """Writes one matrix with every digit, and with the labels of the part's stiffness."""
        what = choice(matrix, "matrix", MATRICES)
        _abi.reduced_write(self._handle, what, choice(format, "format", FORMATS), path)

    def __repr__(self) -> str:
        return f"<hierax.ReducedModel: {self.size} unknowns for {self._part_size}>"


def reduce(
    stiffness: Matrix,
    mass: Matrix | None,
    keep: ArrayLike,
    count: int | None = None,
    *,
    between: ArrayLike | None = None,
    band: ArrayLike | None = None,
    tolerance: float | None = None,
) -> ReducedModel:
    """Reduces a part to the unknowns `keep`, and some modes that it has while those are held.

    `keep` has indices, or is a mask. The modes are chosen as for `hierax.modes`. A count of 0 is
    Guyan's static condensation.
    """
    require_one_selection(count, between, band)
    options = _abi.ModesOptions(tolerance=tolerance)
    matrices = pencil(stiffness, mass)
    size = _abi.sparse_size(matrices[0])
    kept = subset(keep, "keep", size)
    if count is None:
        low, high = interval_of(between, band)
        handle = _abi.reduced_between(*matrices, len(kept), kept, low, high, options)
    else:
        handle = _abi.reduced_lowest(*matrices, len(kept), kept, count, options)
    model = ReducedModel._adopt(handle)
    model._stiffness, model._mass = map(Sparse._adopt, _abi.reduced_matrices(handle))
    model._part_size = size
    return model
