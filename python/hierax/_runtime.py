"""Runs one C call: its locks, its callbacks, Ctrl-C, and what it leaves to raise or to warn of."""

import ctypes
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any

from . import _configuration
from ._configuration import PRECISIONS, STAGES
from ._errors import ERRORS, WARNINGS, Error, Notice, error_of, warn
from ._library import Context, Handle, library
from ._wording import reworded

# The signals whose Python handlers commonly raise: Ctrl-C, shutdown, and time limits.
SIGNALS = [
    getattr(signal, f"SIG{name}")
    for name in ("INT", "TERM", "ALRM", "HUP", "QUIT", "USR1", "USR2", "XCPU", "BREAK")
    if hasattr(signal, f"SIG{name}")
]


class _Thread(threading.local):
    context: Context | None = None
    # What a callback or a signal handler has raised during the running call.
    raised: BaseException | None = None
    # Whether the library is running, so that an exception could not get through.
    in_library = False
    withheld: list[tuple[int, str]] | None = None


_thread = _Thread()


def context() -> Context:
    """The context in which this thread makes new objects."""
    if _thread.context is None:
        _thread.context = Context()
    return _thread.context


class New:
    """The place to which a call writes a new handle."""

    def __init__(self, handle: Handle) -> None:
        self.handle = handle
        self._as_parameter_ = ctypes.byref(handle._as_parameter_)


def callback(c_type: Any, function: Callable[..., None] | None) -> Any:
    """A C callback without `user`. An exception cancels the call, and is raised again from it."""
    if function is None:
        return None

    def guarded(_user: object, *arguments: object) -> int:
        try:
            try:
                _thread.in_library = False
                if _thread.raised is None:
                    function(*arguments)
            finally:
                _thread.in_library = True
        except BaseException as error:
            _thread.in_library = True
            _thread.raised = error
        return _thread.raised is not None

    return c_type(guarded)


def _report(stage: int, fraction: float) -> None:
    if progress := _configuration.current.progress:
        progress(STAGES.get(stage, "other"), fraction)


# Python runs its signal handlers whenever the library reports to this.
_watcher = callback(
    ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_int32, ctypes.c_double), _report
)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _deferring(handler: Callable[[int, FrameType | None], object]) -> Callable[..., None]:
    def deferring(number: int, frame: FrameType | None) -> None:
        if not _thread.in_library:
            handler(number, frame)
            return
        try:
            handler(number, frame)
        except BaseException as error:
            _thread.raised = error

    return deferring


def _defer_signals(cleanup: ExitStack) -> None:
    """A handler runs on entry to a callback, before any `try`, and ctypes would drop its error."""
    for number in SIGNALS:
        handler = signal.getsignal(number)
        if callable(handler):
            stand_in = _deferring(handler)
            cleanup.callback(_restore, number, stand_in, handler)
            signal.signal(number, stand_in)


def _restore(number: int, stand_in: object, handler: Any) -> None:
    # A handler may have installed another meanwhile.
    if signal.getsignal(number) is stand_in:
        signal.signal(number, handler)


def _set(owner: Context, setting: str, *arguments: object) -> None:
    if status := getattr(library, f"hierax_context_set_{setting}")(owner, *arguments):
        raise ERRORS.get(status, Error)(owner.message())


def _configure(owner: Context) -> None:
    wanted = _configuration.current
    # Each report takes the GIL, which other threads are spared: they get no signals.
    is_watched = _is_main_thread() or wanted.progress is not None
    if owner.configuration != (wanted, is_watched):
        _set(owner, "limit", ctypes.c_int64(0))
        _set(owner, "threads", ctypes.c_int64(wanted.threads))
        _set(owner, "precision", PRECISIONS[wanted.precision])
        _set(owner, "progress", _watcher if is_watched else None, None)
        _set(owner, "limit", ctypes.c_int64(wanted.memory_limit))
        owner.configuration = (wanted, is_watched)


def _lock_contexts(arguments: tuple[object, ...], cleanup: ExitStack) -> list[Context]:
    """The contexts of the arguments. The first receives the message and the new handles."""
    owners = (each.context if isinstance(each, Handle) else each for each in arguments)
    contexts = list(dict.fromkeys(each for each in owners if isinstance(each, Context)))
    # One order for all threads, so that no two wait for each other.
    for each in sorted(contexts, key=id):
        cleanup.enter_context(each.lock)
    return contexts


def _run(name: str, arguments: tuple[object, ...]) -> int:
    function = getattr(library, name)
    # A second Ctrl-C may have kept the last call from taking its exception.
    _thread.raised = None
    try:
        _thread.in_library = True
        return int(function(*arguments))
    finally:
        _thread.in_library = False


def call(name: str, *arguments: object) -> None:
    """Calls a function that returns a status."""
    sink, _thread.withheld = _thread.withheld, None
    with ExitStack() as cleanup:
        contexts = _lock_contexts(arguments, cleanup)
        for each in contexts:
            _configure(each)
        for argument in arguments:
            if isinstance(argument, New):
                argument.handle.context = contexts[0]
        if _is_main_thread():
            _defer_signals(cleanup)
        status = _run(name, arguments)
        raised, _thread.raised = _thread.raised, None
        message = reworded(contexts[0].message(), name) if status else ""
        notices = [reworded(notice, name) for each in contexts for notice in each.take_notices()]
    if raised is not None:
        raise raised
    if status < 0:
        error = error_of(status, message, arguments)
        for notice in notices:
            error.add_note(notice)
        raise error
    messages = [(0, notice) for notice in notices if notice != message]
    if status:
        messages.append((status, message))
    if sink is not None:
        sink += messages
        return
    for kind, words in messages:
        warn(words, WARNINGS.get(kind, Notice))


def query(name: str, result_type: Any, *arguments: object) -> Any:
    """Calls a function that returns a number, and cannot fail."""
    function = getattr(library, name)
    function.restype = result_type
    with ExitStack() as cleanup:
        _lock_contexts(arguments, cleanup)
        result = function(*arguments)
    # ctypes gives None for a null pointer.
    return 0 if result is None else result


@contextmanager
def withheld() -> Iterator[list[tuple[int, str]]]:
    """The next call's warnings go to the list instead, each with its status, or 0 for a notice."""
    messages: list[tuple[int, str]] = []
    _thread.withheld = messages
    try:
        yield messages
    finally:
        _thread.withheld = None
