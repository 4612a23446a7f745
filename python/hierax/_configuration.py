"""Settings that hold for all calls."""

from __future__ import annotations

import dataclasses
import math
import threading
import weakref
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Literal, TypedDict, Unpack

from ._arguments import choice, integer, number
from ._errors import InvalidInput

PRECISIONS = {"auto": 0, "single": 1, "double": 2}
STAGES = {
    1: "reading",
    2: "assembly",
    3: "ordering",
    4: "factorisation",
    5: "solving",
    6: "modes",
    7: "stepping",
    8: "arithmetic",
}


class Changes(TypedDict, total=False):
    threads: int
    memory_limit: float
    precision: Literal["auto", "single", "double"]
    progress: Callable[[str, float], object] | None


@dataclasses.dataclass(frozen=True)
class Configuration:
    threads: int = 0
    memory_limit: int = 0
    precision: str = "auto"
    progress: Callable[[str, float], object] | None = None

    def __post_init__(self) -> None:
        choice(self.precision, "precision", PRECISIONS)
        for name in ("threads", "memory_limit"):
            if integer(getattr(self, name), name) < 0:
                raise InvalidInput(f"{name} must not be negative")
        if self.progress is not None and not callable(self.progress):
            raise TypeError("progress must be a function of the stage and the fraction done")


class Scope(AbstractContextManager["Scope"]):
    """Ends the changes of one call of `configure`, and no others."""

    def __exit__(self, *exception: object) -> None:
        with _lock:
            _install([layer for layer in _layers if layer.scope() is not self])


@dataclasses.dataclass(frozen=True)
class Layer:
    changes: dict[str, Any]
    scope: weakref.ref[Scope]

    @property
    def is_final(self) -> bool:
        return self.scope() is None


current = Configuration()
# The changes in force, oldest first. Those of several threads may end in any order.
_layers: list[Layer] = []
_lock = threading.RLock()


def _install(layers: list[Layer]) -> None:
    global current, _layers
    settings: dict[str, Any] = {}
    merged: list[Layer] = []
    for layer in layers:
        settings |= layer.changes
        # Calls without `with` would otherwise pile up.
        if merged and merged[-1].is_final and layer.is_final:
            layer = Layer(merged.pop().changes | layer.changes, layer.scope)
        merged.append(layer)
    current = Configuration(**settings)
    _layers = merged


def _whole_bytes(limit: float) -> int:
    size = number(limit, "memory_limit")
    if not 0 <= size < math.inf:
        raise InvalidInput(f"memory_limit must be finite and not negative, but is {limit}")
    return limit if isinstance(limit, int) else math.ceil(size)


def configure(**changes: Unpack[Changes]) -> AbstractContextManager[object]:
    """Changes settings for the whole process; in a `with` statement, until that ends.

    threads: for each call. The default 0 stands for all processors. Results do not depend on it.
    memory_limit: the most bytes that the objects of one Python thread hold, or 0 for no limit.
    precision: of sparse factors. Results are corrected in double precision either way.
    progress: learns the name of a stage and the share of it that is done. It may raise to cancel.
    """
    settings: dict[str, Any] = dict(changes)
    names = [field.name for field in dataclasses.fields(Configuration)]
    if unknown := [name for name in settings if name not in names]:
        raise TypeError(f"configure has no setting {unknown[0]!r}, only {', '.join(names)}")
    if "memory_limit" in settings:
        settings["memory_limit"] = _whole_bytes(settings["memory_limit"])
    scope = Scope()
    with _lock:
        _install([*_layers, Layer(settings, weakref.ref(scope))])
    return scope
