"""Checks and converts what callers give. C sees no lengths, so every array passes through here."""

import ctypes
import operator
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._errors import InvalidInput

Reals: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Text: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | int | Iterable[str | int]
T = TypeVar("T")


def integer(value: int, name: str, bits: int = 64) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, but is {value!r}") from None
    # ctypes would drop the high bits without a word.
    if number.bit_length() >= bits:
        raise InvalidInput(f"{name} is out of range: {number}")
    return number


def int64(value: int, name: str) -> ctypes.c_int64:
    return ctypes.c_int64(integer(value, name))


def int32(value: int, name: str) -> ctypes.c_int32:
    return ctypes.c_int32(integer(value, name, bits=32))


def number(value: Any, name: str) -> float:
    if isinstance(value, float):
        return value
    if np.ndim(value) or np.iscomplexobj(value) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a real number, but is {value!r}")
    return float(value)


def real(value: float, name: str) -> ctypes.c_double:
    return ctypes.c_double(number(value, name))


CONVERTERS: dict[object, Callable[[Any, str], object]] = {
    ctypes.c_int64: int64,
    ctypes.c_int32: int32,
    ctypes.c_double: real,
}


def text(value: Text | None, name: str) -> bytes | None:
    if value is None:
        return None
    encoded = os.fsencode(value)
    if b"\0" in encoded:
        raise InvalidInput(f"{name} holds a null character")
    return encoded


def name_list(names: Names | None) -> str:
    """Names or numbers, with commas between them."""
    if names is None:
        return ""
    return ",".join(map(str, [names] if isinstance(names, str | int | np.integer) else names))


def choice(value: str, name: str, choices: Mapping[str, T]) -> T:
    if value not in choices:
        raise InvalidInput(f"{name} must be one of {', '.join(choices)}, but is {value!r}")
    return choices[value]


def address(array: NDArray[Any] | None, dtype: DTypeLike) -> object:
    """What ctypes passes as the pointer. It keeps the array alive."""
    if array is None:
        return None
    if array.dtype != dtype or not (array.flags.forc and array.flags.aligned):
        raise TypeError(f"the library needs a contiguous array of {np.dtype(dtype)}")
    return array.ctypes


def numbers(value: ArrayLike, name: str, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An aligned array of `dtype` in any layout, which may be the caller's own."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.getmaskarray(value).any():
        raise InvalidInput(f"{name} has masked entries")
    if hasattr(value, "toarray"):
        raise TypeError(f"{name} must be dense, but is a {type(value).__name__}: use its toarray()")
    array = np.asarray(value)
    kinds, wanted = {
        "f": ("biuf", "real numbers"),
        "c": ("biufc", "numbers"),
        "i": ("iu", "integers"),
    }[np.dtype(dtype).kind]
    if array.size and array.dtype.kind not in kinds:
        found = type(value).__name__ if array.ndim == 0 else array.dtype
        raise TypeError(f"{name} must hold {wanted}, not {found}")
    return np.require(array, dtype, ["ALIGNED"])


def vector(
    value: ArrayLike, name: str, size: int | None = None, dtype: DTypeLike = np.float64
) -> NDArray[Any]:
    """From a vector, or from a matrix of one column."""
    given = numbers(value, name, dtype)
    array = given[:, 0] if given.shape[1:] == (1,) else given
    if array.ndim != 1 or size not in (None, len(array)):
        wanted = "one dimension" if size is None else f"the shape ({size},)"
        raise InvalidInput(f"{name} must have {wanted}, but has the shape {given.shape}")
    return np.ascontiguousarray(array)


def indices(value: ArrayLike, name: str, size: int | None = None) -> Indices:
    return vector(value, name, size, np.int64)


def subset(value: ArrayLike, name: str, size: int) -> Indices:
    """From indices or a mask. None counts from the end, since −1 stands for a held unknown."""
    if np.asarray(value).dtype == bool:
        return np.flatnonzero(vector(value, f"the mask {name}", size)).astype(np.int64)
    return indices(value, name)


def columns(value: ArrayLike, name: str, rows: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A column-major matrix, from one vector or from several."""
    array = numbers(value, name, dtype)
    if array.ndim not in (1, 2) or len(array) != rows:
        raise InvalidInput(f"{name} must have {rows} rows, but has the shape {array.shape}")
    return np.asfortranarray(array[:, None] if array.ndim == 1 else array)


def coordinates(value: ArrayLike, name: str, least: Literal[1, 2] = 1) -> Reals:
    """A row for each point. Points on a line may be a vector."""
    given = numbers(value, name)
    array = given[:, None] if given.ndim == 1 else given
    if array.ndim != 2 or not least <= array.shape[1] <= 3:
        count = "one to three" if least == 1 else "two or three"
        wanted = f"a row of {count} coordinates for each point"
        raise InvalidInput(f"{name} must have {wanted}, but has the shape {given.shape}")
    return np.ascontiguousarray(array)


def doubles(array: NDArray[Any]) -> Reals:
    """The memory of a column-major array, in which a complex number is two doubles."""
    return array.T.view(np.float64)


def filled(size: int | tuple[int, ...], fill: Callable[[Reals], object]) -> Reals:
    """A new column-major array, after `fill` has written it."""
    array = np.empty(size, order="F")
    fill(array)
    return array
