"""Runs `hierax modes` beside SciPy's shift-invert eigsh, on one thread each.

Use benches/peers/run.sh, which builds the one and installs the other.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass

COUNT = 98
TOLERANCE = 1e-10


@dataclass
class Run:
    seconds: float
    resident_bytes: int
    eigenvalues: list[float]


def solve_with_scipy(n: int) -> None:
    """Prints what `hierax modes --json` prints. Only eigsh itself is timed."""
    from scipy.sparse import eye, kron
    from scipy.sparse.linalg import eigsh

    one, up = eye(n), eye(n, k=1)
    neighbours = kron(one, up + up.T) + kron(up + up.T, one)
    stiffness = (4 * eye(n * n) - neighbours).tocsc()
    mass = 6 * eye(n * n) + neighbours + kron(up, up.T) + kron(up.T, up)
    mass = (mass / (12 * (n + 1) ** 2)).tocsc()
    start = time.perf_counter()
    values, _ = eigsh(stiffness, COUNT, mass, sigma=0, tol=TOLERANCE)
    print(json.dumps({"seconds": time.perf_counter() - start, "eigenvalues": sorted(values)}))


def measure(command: list[str]) -> Run:
    # OpenBLAS must pick its own kernels, or the peer would run with a handicap.
    environment = {key: value for key, value in os.environ.items() if "OPENBLAS" not in key}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    child = subprocess.Popen(command, stdout=subprocess.PIPE, env=environment)
    output = child.stdout.read() if child.stdout else b""
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"{command} failed")
    report = json.loads(output)
    return Run(report["seconds"], usage.ru_maxrss * 1024, report["eigenvalues"])


def compare_inverse(example: str, repeats: int, peer: Run) -> None:
    """SciPy has no hierarchical inverse, so its modes at n = 256 serve as the machine's measure."""
    outputs = [subprocess.check_output([example, "128"], text=True) for _ in range(repeats)]
    runs = [{k: float(v) for k, v in map(str.split, output.splitlines())} for output in outputs]
    best = min(runs, key=lambda run: run["seconds"])
    share = best["seconds"] / peer.seconds
    print(
        f"inverse at n = 128: {best['seconds']:.2f} s, {share:.2f} of SciPy's time above; "
        f"{best['bytes'] / 2**20:.0f} MiB, peak {best['peak_bytes'] / 2**20:.0f} MiB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hierax", default="target/release/hierax")
    parser.add_argument("--inverse", default="target/release/examples/inverse")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scipy", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.scipy:
        solve_with_scipy(arguments.scipy)
        return

    ours: dict[int, Run] = {}
    print(f"{COUNT} lowest modes of the square, best of {arguments.repeats}")
    for n in (256, 512):
        flags = f"modes --square {n} --count {COUNT} --tol {TOLERANCE} --threads 1 --json"
        commands = [arguments.hierax, *flags.split()], [sys.executable, __file__, f"--scipy={n}"]
        runs = [[measure(command) for command in commands] for _ in range(arguments.repeats)]
        ours[n], peer = (min(side, key=lambda run: run.seconds) for side in zip(*runs, strict=True))
        gap = max(
            abs(a / b - 1) for a, b in zip(ours[n].eigenvalues, peer.eigenvalues, strict=True)
        )
        if gap > 1e-9:
            sys.exit(f"the eigenvalues differ by {gap:.1e} at n = {n}")
        for name, run in (("hierax", ours[n]), ("SciPy", peer)):
            print(f"n = {n}  {name:6} {run.seconds:6.2f} s  {run.resident_bytes / 1e6:5.0f} MB")
        ratio = peer.seconds / ours[n].seconds
        print(f"n = {n}  {ratio:.1f} times as fast; values agree to {gap:.0e}")
        if n == 256:
            compare_inverse(arguments.inverse, arguments.repeats, peer)
    print(f"n = 512 takes {ours[512].seconds / ours[256].seconds:.2f} times as long as n = 256")
    few, many = (
        measure([arguments.hierax, *f"modes --square 256 --count {count} --json".split()]).seconds
        for count in (100, 1000)
    )
    print(f"n = 256: 1000 modes take {many:.2f} s, {many / few:.1f} times as long as 100")


if __name__ == "__main__":
    main()
