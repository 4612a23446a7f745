"""The library would not learn of a change to an attribute or its array, so each is refused."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

A = TypeVar("A", bound=NDArray[Any])


def read_only(array: A) -> A:
    array.flags.writeable = False
    return array


class Sealed:
    """Its attributes cannot be set."""

    # Whether its methods change it. If not, it can stand for its own copy.
    _is_mutable: ClassVar[bool] = False

    def _require_private(self, name: str) -> None:
        if not name.startswith("_"):
            kind = type(self).__name__
            raise AttributeError(f"{kind}.{name} cannot be changed: make a new {kind} instead")

    # A type checker would take these for leave to set any attribute.
    if not TYPE_CHECKING:

        def __setattr__(self, name, value):
            self._require_private(name)
            super().__setattr__(name, value)

        def __delattr__(self, name):
            self._require_private(name)
            super().__delattr__(name)

    def __copy__(self) -> Self:
        if self._is_mutable:
            raise TypeError(f"{type(self).__name__} objects cannot be copied")
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self.__copy__()

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(
            f"{type(self).__name__} objects cannot be pickled; Sparse, Modes, Factor, HMatrix, "
            "HFactor and pgd.Solution can"
        )


@dataclasses.dataclass(frozen=True, eq=False)
class Record:
    """A result whose arrays are read-only."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                read_only(value)

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy of an array is writable again, unless it passes through the constructor.
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))
