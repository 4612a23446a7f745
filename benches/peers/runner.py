"""Runs the programs of a comparison, each in a process of its own, and reads their figures."""

import ctypes
import functools
import os
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
Command = list[str | Path | float]


@dataclass
class Runs:
    """All figures of one command, by name, over its repeats."""

    figures: defaultdict[str, list[float]]

    def __getitem__(self, name: str) -> float:
        """The lowest, which the machine's other users have disturbed least."""
        return min(self.figures[name])

    def best_sum(self, *names: str) -> float:
        return min(map(sum, zip(*(self.figures[name] for name in names), strict=True)))


@dataclass
class Runner:
    folder: Path
    repeats: int

    def problem(self, name: str) -> Path:
        path = self.folder / "data" / name
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            subprocess.run([sys.executable, HERE / "problems.py", name, path], check=True)
        return path

    def ours(self, job: str, problem: str, *numbers: float, threads: int = 1) -> Command:
        return [self.folder / "ours", job, self.problem(problem), threads, *numbers]

    def cholmod(self, job: str, problem: str, ordering: str, count: int) -> Command:
        return [self.folder / "cholmod", job, self.problem(problem), ordering, count]

    def scipy(self, problem: str, count: int) -> Command:
        return [sys.executable, HERE / "eigsh.py", self.problem(problem), count]

    def side_by_side(
        self, *commands: Command | tuple[Command, Command], repeats: int | None = None
    ) -> list[Runs]:
        """The commands take turns, so that all meet the same load. Those of a pair run at once."""
        results = [Runs(defaultdict(list)) for _ in commands]
        for _ in range(repeats or self.repeats):
            for command, runs in zip(commands, results, strict=True):
                together = command if isinstance(command, tuple) else [command]
                for child in [start(each) for each in together]:
                    finish(child, runs)
        return results


@functools.cache
def openblas_kernels() -> dict[str, str]:
    """OpenBLAS takes its SSE3 kernels on a processor that it does not know, a heavy handicap."""
    os.environ.pop("OPENBLAS_CORETYPE", None)
    name = ctypes.CDLL("libopenblas.so.0").openblas_get_corename
    name.restype = ctypes.c_char_p
    flags = Path("/proc/cpuinfo").read_text().split()
    fitting = [
        core for flag, core in [("avx512vl", "SkylakeX"), ("avx2", "Haswell")] if flag in flags
    ]
    return {"OPENBLAS_CORETYPE": fitting[0]} if name() == b"Prescott" and fitting else {}


def start(command: Command) -> subprocess.Popen[str]:
    environment = {key: value for key, value in os.environ.items() if "OPENBLAS" not in key}
    environment |= openblas_kernels()
    environment |= dict.fromkeys(
        ["OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "OPENBLAS_NUM_THREADS"], "1"
    )
    words = list(map(str, command))
    return subprocess.Popen(words, stdout=subprocess.PIPE, env=environment, text=True)


def finish(child: subprocess.Popen[str], runs: Runs) -> None:
    lines = child.stdout.readlines() if child.stdout else []
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"{child.args!r} failed")
    for name, value in map(str.split, lines):
        runs.figures[name].append(float(value))
    runs.figures["resident"].append(1024 * usage.ru_maxrss)
