"""Modes, solves, waves and kernel matrices, with bounds or estimates of their errors.

    found = hierax.modes(K, M, count=10)
    found.values, found.vectors, found.error_bounds, found.count_confirmed

Matrices are SciPy's sparse formats, arrays or `Sparse`. Inputs are copied and never changed.
Attributes and their arrays are read-only. A failure raises an `Error`, and whatever was assumed,
dropped or missed is a `Notice` warning.
"""

from . import _abi, _errors, pgd
from ._adapt import Adapted, adapted_modes, adapted_poisson, adapted_solid_modes
from ._configuration import configure
from ._eigsh import eigsh
from ._errors import (
    AccuracyWarning,
    Error,
    FileError,
    FormatError,
    InvalidInput,
    NoConvergence,
    NotDefinite,
    Notice,
    NotSymmetric,
    OutOfMemory,
    PartialWarning,
    Singular,
)
from ._evolution import Heat, Schroedinger, Wave
from ._factor import Analysis, Factor, Inertia, factor, solve
from ._files import load, read_matrix, read_pencil, read_points, read_vectors
from ._hmatrix import HFactor, HMatrix, Rectangular
from ._kernel import Entries, Kernel, Sites
from ._mesh import Mesh, read_mesh
from ._modes import Buckling, Modes, Participation, buckling, count_below, modes
from ._operator import Operator
from ._process import GaussianProcess, Prediction
from ._reduce import ReducedModel, reduce
from ._response import Response, response
from ._solid import Solid
from ._space import Space
from ._sparse import Sparse

__version__ = f"{_abi.VERSION_MAJOR}.{_abi.VERSION_MINOR}.{_abi.VERSION_PATCH}"

__all__ = [
    "AccuracyWarning",
    "Adapted",
    "Analysis",
    "Buckling",
    "Entries",
    "Error",
    "Factor",
    "FileError",
    "FormatError",
    "GaussianProcess",
    "HFactor",
    "HMatrix",
    "Heat",
    "Inertia",
    "InvalidInput",
    "Kernel",
    "Mesh",
    "Modes",
    "NoConvergence",
    "NotDefinite",
    "NotSymmetric",
    "Notice",
    "Operator",
    "OutOfMemory",
    "PartialWarning",
    "Participation",
    "Prediction",
    "Rectangular",
    "ReducedModel",
    "Response",
    "Schroedinger",
    "Singular",
    "Sites",
    "Solid",
    "Space",
    "Sparse",
    "Wave",
    "adapted_modes",
    "adapted_poisson",
    "adapted_solid_modes",
    "buckling",
    "configure",
    "count_below",
    "eigsh",
    "factor",
    "load",
    "modes",
    "pgd",
    "read_matrix",
    "read_mesh",
    "read_pencil",
    "read_points",
    "read_vectors",
    "reduce",
    "response",
    "solve",
]

# Tracebacks then show the names by which exceptions are caught.
for _error in (Error, *_errors.ERRORS.values()):
    _error.__module__ = __name__
