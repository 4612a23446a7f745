"""Settings that hold for all calls."""

import dataclasses
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import Literal, TypedDict, Unpack

from ._arguments import choice, integer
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
    memory_limit: int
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


current = Configuration()


def _install(configuration: Configuration) -> None:
    global current
    current = configuration


def configure(**changes: Unpack[Changes]) -> AbstractContextManager[object]:
    """Changes settings for the whole process; in a `with` statement, until that ends.

    threads: for each call. The default 0 stands for all processors. Results do not depend on it.
    memory_limit: the most bytes that the objects of one Python thread hold, or 0 for no limit.
    precision: of sparse factors. Results are corrected in double precision either way.
    progress: learns the name of a stage and the share of it that is done. It may raise to cancel.
    """
    previous = current
    _install(dataclasses.replace(previous, **changes))
    scope = ExitStack()
    scope.callback(_install, previous)
    return scope
