"""The shared library, and ownership of what it makes."""

import ctypes
import os
import sys
import threading
import weakref
from pathlib import Path
from typing import Any, ClassVar, NoReturn

from ._arguments import CONVERTERS
from ._errors import OutOfMemory

FILE_NAMES = {"win32": "hierax.dll", "darwin": "libhierax.dylib"}


def _load() -> ctypes.CDLL:
    packaged = Path(__file__).with_name(FILE_NAMES.get(sys.platform, "libhierax.so"))
    path = os.environ.get("HIERAX_LIBRARY") or str(packaged)
    try:
        # A CDLL releases the GIL for the length of each call.
        return ctypes.CDLL(path)
    except OSError as error:
        advice = "install the package with pip, or set HIERAX_LIBRARY"
        raise ImportError(f"cannot load {path}: {advice}") from error


library = _load()
library.hierax_context_error.restype = ctypes.c_char_p
library.hierax_context_take_notice.restype = ctypes.c_char_p


def _free_with(owner: object, c_name: str, pointer: ctypes.c_void_p) -> None:
    finalizer = weakref.finalize(owner, getattr(library, f"{c_name}_free"), pointer)
    # Other exit handlers and daemon threads may still use the object.
    finalizer.atexit = False


class Context:
    """A C context. It has one message and one list of notices, so calls take turns in it."""

    def __init__(self) -> None:
        self._as_parameter_ = ctypes.c_void_p()
        self.lock = threading.RLock()
        self.configuration: object = None
        _free_with(self, "hierax_context", self._as_parameter_)
        if library.hierax_context_new(None, ctypes.byref(self._as_parameter_)):
            raise OutOfMemory("there is no memory for a context")

    def message(self) -> str:
        return str(library.hierax_context_error(self), errors="replace")

    def take_notices(self) -> list[str]:
        notices = iter(lambda: library.hierax_context_take_notice(self), b"")
        return [str(notice, errors="replace") for notice in notices]


class Handle:
    """Owns one C object, from the moment that a call writes its pointer."""

    c_name: ClassVar[str]
    context: Context

    def __init__(self) -> None:
        self._as_parameter_ = ctypes.c_void_p()
        _free_with(self, self.c_name, self._as_parameter_)

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"a {self.c_name} cannot be pickled or copied")


class Options(ctypes.Structure):
    """A C struct of options. A field that is not given, or None, has the library's default."""

    c_name: ClassVar[str]

    def __init__(self, **fields: Any) -> None:
        super().__init__()
        size = ctypes.c_int64(ctypes.sizeof(self))
        getattr(library, f"{self.c_name}_init")(ctypes.byref(self), size)
        types = {field[0]: field[1] for field in self._fields_}
        for name, value in fields.items():
            if value is not None:
                convert = CONVERTERS.get(types[name])
                setattr(self, name, convert(value, name) if convert else value)
