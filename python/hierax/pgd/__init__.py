"""Separated solutions in many dimensions, by Proper Generalized Decomposition.

Axes and terms count from 0. A function of a point is called with one array of its coordinates.
"""

from ._grid import Grid
from ._separated import Separated, Source
from ._solvers import Operator, Solution, approximate, compress, heat, poisson

__all__ = [
    "Grid",
    "Operator",
    "Separated",
    "Solution",
    "Source",
    "approximate",
    "compress",
    "heat",
    "poisson",
]
