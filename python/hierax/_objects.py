"""What the package's classes have in common."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from . import _abi
from ._arguments import Text
from ._library import Handle
from ._sealed import Sealed

H = TypeVar("H", bound=Handle)

# The frame of a saved file starts with a mark and a version, and then has the kind of its object.
KIND_FIELD = slice(12, 16)


class Object(Sealed, Generic[H]):
    """Holds an object of the library, which is freed with its last reference."""

    _handle: H
    # What to call instead, for a class without a constructor.
    _made_by: ClassVar[str]

    def __init__(self, *arguments: object, **options: object) -> None:
        """Not to be called: these objects come from other functions."""
        raise TypeError(f"{type(self).__name__} has no constructor: use {self._made_by}")

    @classmethod
    def _adopt(cls, handle: H) -> Self:
        new = cls.__new__(cls)
        new._handle = handle
        return new


def handle_of(value: Object[H], kind: type[Object[H]], name: str) -> H:
    """C would take any pointer for one of the right kind."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}")
    return value._handle


def optional_handle(value: Object[H] | None, kind: type[Object[H]], name: str) -> H | None:
    return None if value is None else handle_of(value, kind, name)


def method_of(c_name: str, method: str) -> Callable[..., Any]:
    """The raw function of a family that several kinds of handle have alike."""
    function: Callable[..., Any] = getattr(_abi, f"{c_name.removeprefix('hierax_')}_{method}")
    return function


class Saved(Object[H]):
    """Can be saved to a file, and pickled. It then gives the same results, bit for bit."""

    # The types of handle that the class holds, by the number that their files have.
    _kinds: ClassVar[dict[int, type[Handle]]]

    def save(self, path: Text) -> None:
        """Saves to a file for `hierax.load`. A failure leaves an existing one untouched."""
        method_of(self._handle.c_name, "save")(self._handle, path)

    def to_bytes(self) -> bytes:
        """The content of the file that `save` writes."""
        write = method_of(self._handle.c_name, "to_bytes")
        content = np.empty(write(self._handle, None, 0), np.uint8)
        write(self._handle, content, len(content))
        return content.tobytes()

    @classmethod
    def load(cls, path: Text) -> Self:
        """Loads a file that holds an object of this class."""
        return cls._adopt(method_of(cls._c_name(saved_kind(path)), "load")(path))

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        """The inverse of `to_bytes`."""
        c_name = cls._c_name(int.from_bytes(content[KIND_FIELD], "little"))
        array = np.frombuffer(content, np.uint8)
        return cls._adopt(method_of(c_name, "from_bytes")(len(array), array))

    @classmethod
    def _c_name(cls, kind: int) -> str:
        # For a kind that does not fit, any loader tells what is wrong.
        return cls._kinds.get(kind, next(iter(cls._kinds.values()))).c_name

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_bytes, (self.to_bytes(),)


def saved_kind(path: Text) -> int:
    """The number in a saved file's header, or 0 if that cannot be read."""
    try:
        with open(path, "rb") as file:
            return int.from_bytes(file.read(KIND_FIELD.stop)[KIND_FIELD], "little")
    except (OSError, ValueError):
        return 0
