"""Waves, heat and Schrödinger's equation, on a set of modes."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _abi
from ._arguments import Reals, filled, integer, number, vector
from ._errors import InvalidInput
from ._modes import Modes
from ._objects import Object, handle_of, method_of
from ._sealed import read_only

# A vector, or a function that gives the vector at a time.
Source: TypeAlias = ArrayLike | Callable[[float], ArrayLike]
Driven = TypeVar("Driven", _abi.Wave, _abi.Heat)

DEFAULT_TOLERANCE = 1e-3
# Steps of the library's choice use this share of the tolerance, and leave the rest to the modes.
STEP_SHARE = 0.1


def _completion(tolerance: float) -> _abi.CompletionOptions:
    return _abi.CompletionOptions(tolerance=tolerance)


class _Evolution(Object[Driven]):
    """What waves and heat share: their sources and their steps."""

    _is_mutable = True
    _size: int

    def _call(self, method: str, *arguments: object) -> Any:
        try:
            return method_of(self._handle.c_name, method)(self._handle, *arguments)
        except InvalidInput as error:
            # The library has one name for both.
            error.args = (re.sub(r"^the source\b", self._source_name, str(error)),)
            raise

    def _drive(
        self,
        source: Source | None,
        load: Source | None,
        amplitude: Callable[[float], float] | None,
        tolerance: float | None,
    ) -> None:
        if source is not None and load is not None:
            raise InvalidInput("give a source or a load, not both")
        given = source if load is None else load
        self._form = _abi.SOURCE_FIELD if load is None else _abi.SOURCE_LOAD
        self._source_name = "the source" if load is None else "the load"
        self._moving = given if callable(given) else None
        self._amplitude = amplitude
        self._step_tolerance = STEP_SHARE * (tolerance or DEFAULT_TOLERANCE)
        if given is not None and not callable(given):
            self._call("set_source", self._form, vector(given, self._source_name, self._size))
        elif amplitude is not None:
            raise InvalidInput("an amplitude needs a source or a load that is a vector")
        if tolerance is not None:
            self._call("enable_completion", _completion(tolerance))

    def _time_dependence(self) -> tuple[str, tuple[object, ...]]:
        """The C function that steps under this source, and its last arguments."""
        moving = self._moving
        amplitude = self._amplitude
        if moving is not None:

            def fill(time: float, size: int, source: Any) -> None:
                values = vector(moving(time), self._source_name, size)
                np.ctypeslib.as_array(source, (size,))[:] = values

            return "advance_with", (self._form, fill)
        if amplitude is not None:

            def scale(time: float, value: Any) -> None:
                value[0] = number(amplitude(time), "the amplitude")

            return "advance_scaled", (scale,)
        return "advance", ()

    def advance(self, duration: float, steps: int | None = None) -> None:
        """Moves on in time. After an exception the solution is as it was before.

        Only a source that varies needs steps. By default they are chosen from at least 128 samples
        of it, so end a call where a shorter pulse begins.
        """
        method, arguments = self._time_dependence()
        duration = number(duration, "duration")
        if steps is None and arguments:
            self._call(f"{method}_controlled", duration, self._step_tolerance, *arguments)
            return
        count = 1 if steps is None else integer(steps, "steps")
        if count <= 0:
            raise InvalidInput(f"steps must be positive, but is {count}")
        self._call(method, duration / count, count, *arguments)

    @property
    def time(self) -> float:
        """The present time."""
        return float(self._call("time"))

    @property
    def error_estimate(self) -> float:
        """The relative error of u in the norm of M, without the mesh's. It needs a tolerance."""
        return float(self._call("error_estimate")[0])

    @property
    def projection_error(self) -> float:
        """The largest share of the initial data or the source that lies outside the modes."""
        return float(self._call("projection_error"))


class Wave(_Evolution[_abi.Wave]):
    """M·ü + speed²·K·u = b, from time zero.

    b is `load`, or M·`source`. Either is a vector, which `amplitude(t)` may scale, or a function of
    t that gives one. `damping` is a ratio for all modes, or one for each. What lies outside the
    modes is followed too, to the relative `tolerance`; with None it is dropped.
    """

    def __init__(
        self,
        modes: Modes,
        *,
        speed: float = 1.0,
        displacement: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        source: Source | None = None,
        load: Source | None = None,
        amplitude: Callable[[float], float] | None = None,
        damping: ArrayLike | None = None,
        tolerance: float | None = DEFAULT_TOLERANCE,
    ) -> None:
        self._handle = _abi.wave_new(handle_of(modes, Modes, "modes"), speed)
        self._size = modes.size
        if damping is not None:
            ratios = np.full(len(modes), damping) if np.ndim(damping) == 0 else damping
            _abi.wave_set_damping(self._handle, len(modes), vector(ratios, "damping", len(modes)))
        self._drive(source, load, amplitude, tolerance)
        if displacement is not None:
            _abi.wave_set_displacement(
                self._handle, vector(displacement, "displacement", self._size)
            )
        if velocity is not None:
            _abi.wave_set_velocity(self._handle, vector(velocity, "velocity", self._size))

    @property
    def displacement(self) -> Reals:
        """u at the present time."""
        return read_only(filled(self._size, lambda u: _abi.wave_displacement(self._handle, u)))

    @property
    def velocity(self) -> Reals:
        """u̇ at the present time."""
        return read_only(filled(self._size, lambda v: _abi.wave_velocity(self._handle, v)))

    @property
    def energy(self) -> float:
        """½u̇ᵀM·u̇ + ½speed²·uᵀK·u."""
        return _abi.wave_energy(self._handle)


class Heat(_Evolution[_abi.Heat]):
    """M·u̇ + diffusion·K·u = b, from time zero. The other arguments are those of `Wave`."""

    def __init__(
        self,
        modes: Modes,
        *,
        diffusion: float = 1.0,
        temperature: ArrayLike | None = None,
        source: Source | None = None,
        load: Source | None = None,
        amplitude: Callable[[float], float] | None = None,
        tolerance: float | None = DEFAULT_TOLERANCE,
    ) -> None:
        self._handle = _abi.heat_new(handle_of(modes, Modes, "modes"), diffusion)
        self._size = modes.size
        self._drive(source, load, amplitude, tolerance)
        if temperature is not None:
            _abi.heat_set_temperature(self._handle, vector(temperature, "temperature", self._size))

    @property
    def temperature(self) -> Reals:
        """u at the present time."""
        return read_only(filled(self._size, lambda u: _abi.heat_temperature(self._handle, u)))


class Schroedinger(Object[_abi.Schroedinger]):
    """i·M·u̇ = K·u, from `state` at time zero. The tolerance is as for `Wave`."""

    _is_mutable = True

    def __init__(
        self, modes: Modes, state: ArrayLike, *, tolerance: float | None = DEFAULT_TOLERANCE
    ) -> None:
        handle = handle_of(modes, Modes, "modes")
        self._size = modes.size
        start = vector(state, "state", self._size, np.complex128)
        self._handle = _abi.schroedinger_new(handle, start.real.copy(), start.imag.copy())
        if tolerance is not None:
            _abi.schroedinger_enable_completion(self._handle, _completion(tolerance))

    def advance(self, duration: float) -> None:
        """Moves on in time."""
        _abi.schroedinger_advance(self._handle, number(duration, "duration"))

    @property
    def state(self) -> NDArray[np.complex128]:
        """u at the present time."""
        real, imaginary = np.empty((2, self._size))
        _abi.schroedinger_state(self._handle, real, imaginary)
        return read_only(np.asarray(real + 1j * imaginary))

    @property
    def time(self) -> float:
        """The present time."""
        return _abi.schroedinger_time(self._handle)

    @property
    def norm(self) -> float:
        """That of u, in the norm of M."""
        return _abi.schroedinger_norm(self._handle)

    @property
    def error_estimate(self) -> float:
        """The relative error of u in the norm of M, without the mesh's. It needs a tolerance."""
        return _abi.schroedinger_error_estimate(self._handle)

    @property
    def projection_error(self) -> float:
        """The share of the initial state that lies outside the modes."""
        return _abi.schroedinger_projection_error(self._handle)
