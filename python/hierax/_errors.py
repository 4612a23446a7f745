"""Exceptions for failures, and warnings for notices."""

import inspect
import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import ClassVar


class Error(Exception):
    """A call failed. Its operands are as they were."""

    status: ClassVar[int] = -11


class InvalidInput(Error, ValueError):
    """An argument is out of range, not finite, or does not fit the others."""

    status = -1


class OutOfMemory(Error, MemoryError):
    """The memory limit, or the machine's memory, is too small."""

    status = -3


class NotSymmetric(InvalidInput):
    """A matrix must be symmetric and is not."""

    status = -4


class NotDefinite(InvalidInput):
    """A matrix must be positive (semi)definite and is not."""

    status = -5


class Singular(InvalidInput):
    """A matrix is singular to working precision."""

    status = -6


class NoConvergence(Error, RuntimeError):
    """An iteration gave up without a usable result."""

    status = -7


class FileError(Error, OSError):
    """A file could not be read or written."""

    status = -9


class FileNotFound(FileError, FileNotFoundError):
    """A file or its folder does not exist."""


class NotPermitted(FileError, PermissionError):
    """The rights to a file are missing."""


class IsADirectory(FileError, IsADirectoryError):
    """A path names a folder."""


class NotADirectory(FileError, NotADirectoryError):
    """A path leads through a file."""


class FormatError(Error, ValueError):
    """A file's content is broken or not supported."""

    status = -10


class Notice(UserWarning):
    """The result can be used, but something was assumed, dropped or could not be checked."""

    status: ClassVar[int] = 0


class PartialWarning(Notice):
    """The result is incomplete, or could not be confirmed as complete."""

    status = 1


class AccuracyWarning(Notice):
    """The result misses the accuracy that was asked for."""

    status = 2


ERRORS: dict[int, type[Error]] = {
    error.status: error
    for error in (
        InvalidInput,
        OutOfMemory,
        NotSymmetric,
        NotDefinite,
        Singular,
        NoConvergence,
        FileError,
        FormatError,
    )
}
WARNINGS = {warning.status: warning for warning in (PartialWarning, AccuracyWarning)}

FILE_ERRORS: dict[type[OSError], type[FileError]] = {
    FileNotFoundError: FileNotFound,
    PermissionError: NotPermitted,
    IsADirectoryError: IsADirectory,
    NotADirectoryError: NotADirectory,
}
# The library passes on the system's error only in its message.
SYSTEM_ERROR = re.compile(r"cannot (?:read|write) (.*): ([^:]*) \(os error (\d+)\)", re.DOTALL)

_PACKAGE = Path(__file__).parent


def error_of(status: int, message: str, arguments: Iterable[object]) -> Error:
    """The exception of a failed call. One of the system has the class and fields of `open`'s."""
    found = SYSTEM_ERROR.fullmatch(message) if status == FileError.status else None
    if not found:
        return ERRORS.get(status, Error)(message)
    name, cause, code = found.groups()
    # The message has only the end of a long path.
    paths = (os.fsdecode(each) for each in arguments if isinstance(each, bytes))
    path = max((each for each in paths if each.endswith(name)), key=name.__eq__, default=name)
    # Windows takes the fourth argument for its own code, and other systems ignore it.
    plain = OSError(int(code), cause, path, int(code))
    return FILE_ERRORS.get(type(plain), FileError)(plain.errno, cause, path)


def warn(message: str, category: type[Warning] = Notice) -> None:
    """Warns at the line from which the package was entered."""
    frame = inspect.currentframe()
    level = 1
    while frame and (
        _PACKAGE in Path(frame.f_code.co_filename).parents
        or frame.f_globals.get("__name__") == "functools"
    ):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
