"""SciPy's eigsh, by choosing among the library's searches.

ARPACK selects by w' = g(w), where g is the identity or a Möbius map. Such a map keeps the cyclic
order of the real line. So the wanted eigenvalues are the next ones above or below the pole of g,
or for "SM" its zero, where the highest eigenvalue is followed by the lowest.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi
from ._arguments import Indices, Reals, choice, integer, number
from ._errors import InvalidInput, NoConvergence, warn
from ._modes import Modes
from ._runtime import withheld
from ._sparse import Matrix, Sparse, sparse_handle

Which: TypeAlias = Literal["LM", "SM", "LA", "SA", "BE"]
Mode: TypeAlias = Literal["normal", "buckling", "cayley"]


@dataclass(frozen=True)
class Run:
    """The pairs of one search, on K or, with the sign −1, on −K."""

    modes: Modes
    sign: int
    notices: list[str]

    @cached_property
    def values(self) -> Reals:
        # Adding zero turns −0 into 0.
        return self.sign * self.modes.values + 0.0


class Spectrum:
    """Searches for the eigenvalues of one pencil."""

    def __init__(self, stiffness: Sparse, mass: Sparse | None, options: _abi.ModesOptions) -> None:
        self.stiffness = stiffness
        self.mass = None if mass is None else mass._handle
        self.options = options
        self.size = stiffness.shape[0]

    @cached_property
    def negated(self) -> Sparse:
        return -self.stiffness

    def matrices(self, sign: int) -> tuple[_abi.Sparse, _abi.Sparse | None]:
        return (self.stiffness if sign > 0 else self.negated)._handle, self.mass

    def search(self, sign: int, function: Any, *arguments: object) -> Run:
        # Only the runs that give a part of the result have a say.
        with withheld() as messages:
            modes = Modes._adopt(function(*arguments, self.options))
        prefix = "" if sign > 0 else "in the search on the negated matrix, "
        return Run(modes, sign, [prefix + words for status, words in messages if not status])

    def passed(self, point: float, sign: int) -> int:
        """The number of eigenvalues below a point, or with the sign −1 above it."""
        matrices = self.matrices(sign)
        with withheld():
            return _abi.count_below(*matrices, sign * point)

    def end(self, sign: int, count: int) -> Run:
        """The lowest pairs, or with the sign −1 the highest."""
        return self.search(sign, _abi.modes_lowest, *self.matrices(sign), count)

    def following(self, point: float, sign: int, count: int) -> list[Run]:
        """At least `count` pairs that follow a point, upwards or with the sign −1 downwards."""
        passed = 0 if math.isinf(point) else self.passed(point, sign)
        if passed in (0, self.size):
            return [self.end(sign, count)]
        ahead = min(count, self.size - passed)
        # An interval of one point is mostly empty, and only marks where the search goes on.
        run = self.search(
            sign, _abi.modes_between, *self.matrices(sign), sign * point, sign * point
        )
        if run.modes.count_confirmed:
            total = max(passed - run.modes.first_index, 0) + ahead
            run = self.search(sign, _abi.modes_extended, run.modes._handle, total)
        return [run] if ahead == count else [run, self.end(sign, count - ahead)]

    def nearest(self, point: float, count: int) -> Run:
        # Lanczos from an end is several times faster than the iteration around a point.
        if point <= 0:
            # This is mostly below all eigenvalues, and a guess spares the count.
            run = self.end(1, count)
            if run.modes.count_confirmed and point <= (run.values[0] + run.values[-1]) / 2:
                return run
        below = self.passed(point, 1)
        if below in (0, self.size):
            return self.end(-1 if below else 1, count)
        return self.search(1, _abi.modes_near, *self.matrices(1), point, count)

    def largest(self, count: int) -> list[Run]:
        """Those of the largest magnitude, and perhaps more."""
        highest = self.end(-1, count)
        if not highest.modes.count_confirmed:
            return [highest]
        least = highest.values.min()
        if least > 0 and self.passed(-least, 1) == 0:
            return [highest]
        return [highest, self.end(1, count)]


@dataclass(frozen=True)
class Transform:
    """w' = offset + weight/(w − pole), or w' = w if the pole is infinite."""

    pole: float = math.inf
    offset: float = 0.0
    weight: float = 1.0

    @property
    def zero(self) -> float:
        if math.isinf(self.pole):
            return 0.0
        return self.pole - self.weight / self.offset if self.offset else math.inf

    @property
    def falling(self) -> int:
        """The direction in which w' falls."""
        return 1 if math.isfinite(self.pole) and self.weight > 0 else -1

    def __call__(self, values: Reals) -> Reals:
        if math.isinf(self.pole):
            return values
        with np.errstate(divide="ignore", over="ignore"):
            return self.offset + self.weight / (values - self.pole)


def transform_of(sigma: float | None, mode: str) -> Transform:
    if sigma is None:
        return Transform()
    if not math.isfinite(sigma):
        raise InvalidInput(f"sigma must be finite, but is {sigma}")
    if mode == "normal":
        return Transform(sigma)
    if sigma == 0:
        raise InvalidInput(f"mode={mode!r} maps all eigenvalues to 1 with sigma=0")
    if mode == "cayley":
        return Transform(sigma, 1.0, 2 * sigma)
    # Buckling is solved as M·x = μ·A·x, since A is the definite matrix. Then w' = 1/(1 − σμ).
    return Transform(1 / sigma, 0.0, -1 / sigma)


def searches(spectrum: Spectrum, transform: Transform, which: str, k: int) -> list[Run]:
    """Runs that hold the wanted pairs between them."""
    if k == spectrum.size:
        return [spectrum.end(1, k)]
    if which in ("LA", "SA"):
        sign = transform.falling if which == "LA" else -transform.falling
        return spectrum.following(transform.pole, sign, k)
    point = transform.zero if which == "SM" else transform.pole
    if which != "BE" and transform.offset == 0:
        # |w'| then depends on the distance from one point only.
        if math.isfinite(point):
            run = spectrum.nearest(point, k)
            # A multiple eigenvalue at the point can hide all others from that iteration.
            if run.modes.count_confirmed:
                return [run]
        elif math.isinf(transform.pole):
            return spectrum.largest(k)
    return spectrum.following(point, 1, k) + spectrum.following(point, -1, k)


def distinct(runs: list[Run]) -> list[tuple[Run, int]]:
    """The pairs of all runs, each once.

    Two runs give different bases of a multiple eigenvalue. So of values whose bounds overlap, only
    those of the run that has the most are kept.
    """
    pairs = [
        (value - bound, value + bound, number, index)
        for number, run in enumerate(runs)
        for index, (value, bound) in enumerate(zip(run.values, run.modes.error_bounds, strict=True))
    ]
    clusters: list[dict[int, list[int]]] = []
    reach = -math.inf
    for low, high, owner, index in sorted(pairs):
        if low > reach or not clusters:
            clusters.append({})
        clusters[-1].setdefault(owner, []).append(index)
        reach = max(reach, high)
    kept = (max(cluster.items(), key=lambda item: len(item[1])) for cluster in clusters)
    return [(runs[owner], index) for owner, members in kept for index in sorted(members)]


def select(shifted: Reals, which: str, k: int) -> Indices:
    order = np.argsort(np.abs(shifted) if which in ("LM", "SM") else shifted, kind="stable")
    k = min(k, len(order))
    low = {"SM": k, "SA": k, "BE": k // 2}.get(which, 0)
    return np.concatenate([order[:low], order[len(order) - (k - low) :]])


def order_without_vectors(values: Reals, which: str) -> Reals:
    """Without vectors and a shift, ARPACK puts the most wanted of the ascending values last."""
    keys = {"LM": np.abs(values), "SM": -np.abs(values), "SA": -values}.get(which, values)
    return values[np.argsort(keys, kind="stable")]


def no_convergence(values: Reals, vectors: Reals, k: int) -> NoConvergence:
    """Code for SciPy catches its exception, so ours is one too where that is imported."""
    message = f"{len(values)} of {k} pairs converged, and it is not confirmed that none is missing"
    scipy = getattr(sys.modules.get("scipy.sparse.linalg"), "ArpackNoConvergence", None)
    members = {
        "__init__": Exception.__init__,
        "__module__": NoConvergence.__module__,
        "__reduce__": lambda _: (no_convergence, (values, vectors, k)),
    }
    bases = (NoConvergence, scipy) if scipy else (NoConvergence,)
    error: Any = type("NoConvergence", bases, members)(message)
    error.eigenvalues = values
    error.eigenvectors = vectors
    assert isinstance(error, NoConvergence)
    return error


def identity(size: int) -> Sparse:
    return Sparse.from_triplets(size, np.arange(size), np.arange(size), np.ones(size))


@overload
def eigsh(
    A: Matrix,
    k: int = ...,
    M: Matrix | None = ...,
    sigma: float | None = ...,
    which: Which = ...,
    v0: ArrayLike | None = ...,
    ncv: int | None = ...,
    maxiter: int | None = ...,
    tol: float = ...,
    return_eigenvectors: Literal[True] = ...,
    Minv: None = ...,
    OPinv: None = ...,
    mode: Mode = ...,
    rng: object = ...,
) -> tuple[NDArray[Any], NDArray[Any]]: ...


@overload
def eigsh(
    A: Matrix,
    k: int = ...,
    M: Matrix | None = ...,
    sigma: float | None = ...,
    which: Which = ...,
    v0: ArrayLike | None = ...,
    ncv: int | None = ...,
    maxiter: int | None = ...,
    tol: float = ...,
    *,
    return_eigenvectors: Literal[False],
    Minv: None = ...,
    OPinv: None = ...,
    mode: Mode = ...,
    rng: object = ...,
) -> NDArray[Any]: ...


def eigsh(
    A: Matrix,
    k: int = 6,
    M: Matrix | None = None,
    sigma: float | None = None,
    which: Which = "LM",
    v0: ArrayLike | None = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: None = None,
    OPinv: None = None,
    mode: Mode = "normal",
    rng: object = None,
) -> tuple[NDArray[Any], NDArray[Any]] | NDArray[Any]:
    """scipy.sparse.linalg.eigsh for explicit, real symmetric matrices.

    It returns the same values in the same order, and the inertia confirms that none is missing.
    `v0`, `ncv` and `rng` only steer ARPACK's iteration, and have no effect. Operators, complex
    matrices, `Minv` and `OPinv` are refused.
    """
    for name, inverse in {"Minv": Minv, "OPinv": OPinv}.items():
        if inverse is not None:
            raise InvalidInput(f"{name} is not supported: Hierax factors A and M, so leave it out")
    if np.ndim(k) == 2:
        raise TypeError("the second argument is k, the number of pairs; give a mass matrix as M=")
    choice(which, "which", dict.fromkeys(("LM", "SM", "LA", "SA", "BE")))
    choice(mode, "mode", dict.fromkeys(("normal", "buckling", "cayley")))
    for name, count in {"k": k, "maxiter": maxiter}.items():
        if count is not None and integer(count, name) <= 0:
            raise InvalidInput(f"{name} must be greater than 0, but is {count}")
    transform = transform_of(None if sigma is None else number(sigma, "sigma"), mode)
    options = _abi.ModesOptions(
        tolerance=None if number(tol, "tol") <= 0 else tol, max_restarts=maxiter
    )

    stiffness = Sparse._adopt(sparse_handle(A, "A"))
    mass = None if M is None else Sparse._adopt(sparse_handle(M, "M"))
    size = stiffness.shape[0]
    if mass is not None and mass.shape != stiffness.shape:
        raise InvalidInput(f"M must have the shape {stiffness.shape} of A, but has {mass.shape}")
    is_buckling = sigma is not None and mode == "buckling"
    if is_buckling:
        stiffness, mass = (identity(size) if mass is None else mass), stiffness

    spectrum = Spectrum(stiffness, mass, options)
    if k >= size:
        warn(f"k >= N for an N×N matrix: all {size} pairs are returned", RuntimeWarning)
        k = size
    try:
        runs = searches(spectrum, transform, which, k)
    except NoConvergence:
        raise no_convergence(np.empty(0), np.empty((size, 0)), k) from None
    pairs = distinct(runs)
    values = np.array([run.values[index] for run, index in pairs])
    wanted = select(transform(values), which, k)
    if is_buckling:
        with np.errstate(divide="ignore"):
            values = 1 / values
    wanted = wanted[np.lexsort((wanted, values[wanted]))]
    for notice in dict.fromkeys(each for place in wanted for each in pairs[place][0].notices):
        warn(notice)

    dtype = np.float32 if getattr(A, "dtype", None) == np.float32 else np.float64
    found: NDArray[Any] = values[wanted].astype(dtype)
    is_complete = len(wanted) == k and all(run.modes.count_confirmed for run in runs)
    if is_complete and not return_eigenvectors:
        return order_without_vectors(found, which) if sigma is None and k < size else found
    vectors = np.empty((size, len(wanted)), dtype, order="F")
    for column, place in enumerate(wanted):
        run, index = pairs[place]
        vectors[:, column] = run.modes.vector(index)
    if not is_complete:
        raise no_convergence(found, vectors, k)
    return found, vectors
