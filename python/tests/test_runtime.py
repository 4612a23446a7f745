"""Warnings, callbacks, signals, threads and memory."""

import dataclasses
import gc
import os
import signal
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hierax
from hierax import _abi, _configuration, _errors, _runtime
from hierax._library import library

Pencil = tuple[hierax.Sparse, hierax.Sparse]
EMPTY_ROW = np.diag([1.5, 2, 0, 3])


@pytest.fixture(scope="module")
def large() -> Pencil:
    space = hierax.Space(hierax.Mesh.square(200))
    return space.stiffness(), space.mass()


def bytes_in_use() -> int:
    gc.collect()
    return int(library.hierax_context_bytes_in_use(_runtime.context()))


def test_numbers_agree_with_the_header() -> None:
    assert _abi.version() == _abi.VERSION_NUMBER
    names = {_abi.INVALID_INPUT: "InvalidInput", _abi.OUT_OF_MEMORY: "OutOfMemory"}
    names |= {_abi.NOT_SYMMETRIC: "NotSymmetric", _abi.NOT_DEFINITE: "NotDefinite"}
    names |= {_abi.SINGULAR: "Singular", _abi.NO_CONVERGENCE: "NoConvergence"}
    names |= {_abi.IO_ERROR: "FileError", _abi.FORMAT_ERROR: "FormatError"}
    assert {status: error.__name__ for status, error in _errors.ERRORS.items()} == names
    stages = {value: name[6:].lower() for name, value in vars(_abi).items() if "STAGE_" in name}
    assert stages == _configuration.STAGES
    for name, value in _configuration.PRECISIONS.items():
        assert getattr(_abi, f"PRECISION_{name.upper()}") == value


def test_a_notice_is_a_warning_at_the_callers_line() -> None:
    with pytest.warns(hierax.Notice, match="both matrices vanish") as caught:
        assert_allclose(hierax.modes(EMPTY_ROW, EMPTY_ROW != 0, 2).values, [1.5, 2])
    assert [each.filename for each in caught] == [__file__]


def test_nothing_is_left_after_results_errors_and_warnings() -> None:
    before = bytes_in_use()
    assert len(hierax.modes(EMPTY_ROW, count=2).vectors) == 4
    with pytest.raises(hierax.NotDefinite):
        hierax.modes(EMPTY_ROW, -np.eye(4), 2)
    with warnings.catch_warnings(action="error"), pytest.raises(hierax.Notice):
        hierax.modes(EMPTY_ROW, EMPTY_ROW != 0, 2)
    assert bytes_in_use() == before


def test_an_exception_of_a_callback_comes_out(square: hierax.Space) -> None:
    with pytest.raises(ZeroDivisionError):
        square.project(lambda x, y: 1 / (x < 0.5))
    forgetful: Any = lambda x, y: None  # noqa: E731
    with pytest.raises(TypeError, match="real number"):
        square.project(forgetful)


def test_a_callback_may_call_the_package(square: hierax.Space) -> None:
    field = square.interpolate(lambda x, y: x * y)
    assert_allclose(square.interpolate(lambda x, y: square.evaluate(field, [x, y])), field)


def test_an_object_of_another_kind_is_refused(square: hierax.Space) -> None:
    wrong: Any = square
    for make in (hierax.Space, hierax.Wave, hierax.pgd.poisson):
        with pytest.raises(TypeError, match="not a Space"):
            make(wrong)


def raise_timeout(number: int, frame: object) -> None:
    raise TimeoutError


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize(
    ("name", "handler", "error"),
    [
        ("SIGINT", signal.default_int_handler, KeyboardInterrupt),
        ("SIGALRM", raise_timeout, TimeoutError),
    ],
)
def test_a_signal_cancels(large: Pencil, name: str, handler: Any, error: Any) -> None:
    number = getattr(signal, name)
    original = signal.signal(number, handler)
    before = bytes_in_use()
    started = threading.Event()
    stages: list[str] = []

    def watch(stage: str, fraction: float) -> None:
        stages.append(stage)
        started.set()

    def interrupt() -> None:
        started.wait()
        os.kill(os.getpid(), number)

    sender = threading.Thread(target=interrupt)
    sender.start()
    try:
        with hierax.configure(progress=watch), pytest.raises(error):
            hierax.modes(*large, 2000)
        assert signal.getsignal(number) is handler
    finally:
        sender.join()
        signal.signal(number, original)
    assert stages.count("modes") < 100
    assert bytes_in_use() == before


def test_ctrl_c_stops_a_callback_that_never_returns(square: hierax.Space) -> None:
    def stuck(x: float, y: float) -> float:
        signal.raise_signal(signal.SIGINT)
        pytest.fail("the callback went on")

    original = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            square.project(stuck)
    finally:
        signal.signal(signal.SIGINT, original)


def test_python_runs_while_the_library_does(large: Pencil) -> None:
    # A worker gets no callbacks, so its context changes only while it is inside the library.
    context = large[0]._handle.context
    base = bytes_in_use()
    seen = set()
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(hierax.modes, *large, 10)
        while not job.done():
            seen.add(library.hierax_context_bytes_in_use(context) - base)
    assert len(job.result()) == 10
    assert len(seen) > 5


def test_threads_get_their_own_results_and_messages(pencil: Pencil) -> None:
    factor = hierax.factor(pencil[0])
    own = pencil[0].to_scipy()
    b = np.arange(144.0)

    def job(number: int) -> Any:
        with pytest.raises(ValueError, match=str(1000 + number)):
            hierax.modes(*pencil, 1000 + number)
        return hierax.modes(own, pencil[1], 3).values, factor.solve(b)

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(job, range(40)))
    for values, x in results:
        assert_array_equal(values, results[0][0])
        assert_array_equal(x, factor.solve(b))


def test_settings(large: Pencil) -> None:
    with hierax.configure(memory_limit=1_000_000), pytest.raises(MemoryError, match="limit"):
        hierax.modes(*large, 3)
    with hierax.configure(threads=1):
        alone = hierax.modes(*large, 3)
    with hierax.configure(threads=2):
        assert_array_equal(hierax.modes(*large, 3).vectors, alone.vectors)
        assert library.hierax_context_threads(_runtime.context()) == 2
    with pytest.raises(ValueError, match="threads"):
        hierax.configure(threads=-1)


def test_a_memory_limit_may_be_a_float(large: Pencil) -> None:
    with hierax.configure(memory_limit=1e6), pytest.raises(MemoryError, match="limit"):
        hierax.modes(*large, 3)


@pytest.mark.parametrize("second", [{"threads": 2}, {"memory_limit": 7}])
def test_overlapping_settings_end_on_their_own(second: Any) -> None:
    before = _configuration.current
    with ThreadPoolExecutor(1) as other, ExitStack() as own:
        own.enter_context(hierax.configure(memory_limit=5))
        block = ExitStack()
        other.submit(lambda: block.enter_context(hierax.configure(**second))).result()
        own.close()
        between = _configuration.current
        other.submit(block.close).result()
    assert between == dataclasses.replace(before, **second)
    assert _configuration.current == before


def test_lasting_settings_outlive_a_block_and_do_not_pile_up() -> None:
    before = _configuration.current
    with hierax.configure(memory_limit=5):
        for threads in range(100):
            hierax.configure(threads=threads)
    after = _configuration.current
    hierax.configure(threads=before.threads)
    assert after == dataclasses.replace(before, threads=99)
    assert len(_configuration._layers) <= 3
