"""Runs jobs with Hierax and with its peers, checks that they agree, and prints ratios.

Use benches/peers/run.sh, which installs the peers and builds both sides.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from runner import HERE, Command, Runner, Runs

ORDERINGS = ["amd", "metis", "nesdis"]


def require(condition: bool, complaint: str) -> None:
    if not condition:
        sys.exit(f"the answers disagree: {complaint}")


def table(title: str, rows: dict[str, tuple[float, float]], size: str = "peak") -> None:
    """Rows of seconds and bytes. The ratios are to the first."""
    print(f"\n{title}")
    own_seconds, own_bytes = next(iter(rows.values()))
    for name, (seconds, count) in rows.items():
        print(
            f"  {name:24} {seconds:8.3f} s {seconds / own_seconds:6.2f} x"
            f"   {size} {count / 2**20:6.0f} MiB {count / own_bytes:5.2f} x",
            flush=True,
        )


def same_eigenvalues(ours: Runs, peer: Runs) -> None:
    pairs = zip(ours.figures["eigenvalue"], peer.figures["eigenvalue"], strict=True)
    gap = max(abs(a / b - 1) for a, b in pairs)
    require(gap < 1e-9, f"eigenvalues differ by {gap:.1e}")


def compare_modes(runner: Runner, commands: dict[str, Command], title: str) -> None:
    results = dict(zip(commands, runner.side_by_side(*commands.values()), strict=True))
    for peer in results.values():
        same_eigenvalues(results["Hierax"], peer)
    table(title, {name: (runs["seconds"], runs["resident"]) for name, runs in results.items()})


def modes(runner: Runner) -> None:
    """CHOLMOD orders by METIS, since the many solves repay its smaller factor."""
    for problem, count in [("square-512", 98), ("plate", 50), ("block", 50)]:
        commands = {
            "Hierax": runner.ours("modes", problem, count),
            "Spectra on CHOLMOD": runner.cholmod("modes", problem, "metis", count),
        }
        if problem == "square-512":
            commands["SciPy eigsh"] = runner.scipy(problem, count)
        compare_modes(runner, commands, f"{count} lowest modes: {problem}")


def solids(runner: Runner) -> None:
    for problem in ["bracket", "housing", "brick"]:
        commands: dict[str, Command] = {
            "Hierax": runner.ours("modes", problem, 20),
            "Spectra on CHOLMOD": runner.cholmod("modes", problem, "metis", 20),
            "SLEPc on MUMPS": [runner.folder / "slepc", runner.problem(problem), 20],
        }
        compare_modes(runner, commands, f"20 lowest modes: {problem}")
    commands = {
        "Hierax": runner.ours("solve", "bracket", 1),
        "CHOLMOD, metis": runner.cholmod("solve", "bracket", "metis", 1),
    }
    results = zip(commands, runner.side_by_side(*commands.values()), strict=True)
    rows = {name: (r.best_sum("order", "factor"), r["factor_bytes"]) for name, r in results}
    table("order and factor: bracket", rows, "factor")


def part(runner: Runner, size: float = 0.0068) -> None:
    """The gap between the two falls with the size of the cells, and is above 1e-4 at 0.02."""
    stem = runner.folder / "data" / f"part-{round(1e4 * size)}"
    calculix: Command = [sys.executable, HERE / "calculix.py"]
    if not stem.with_suffix(".inp").exists():
        stem.parent.mkdir(exist_ok=True)
        subprocess.run(list(map(str, [*calculix, "write", size, stem])), check=True)
    commands: dict[str, Command] = {
        "Hierax": [runner.folder / "part", stem.with_suffix(".msh"), 20],
        "CalculiX": [*calculix, "run", stem],
    }
    results = dict(zip(commands, runner.side_by_side(*commands.values()), strict=True))
    ours, peer = results.values()
    rows = {name: (runs["seconds"], runs["resident"]) for name, runs in results.items()}
    table(f"from the mesh file to 20 frequencies: bracket, {ours['unknowns']:.0f} unknowns", rows)
    pairs = zip(ours.figures["frequency"], peer.figures["frequency"], strict=True)
    gap = max(abs(a / b - 1) for a, b in pairs)
    share = ours["reading_and_assembly"] / ours["seconds"]
    print(f"  reading and assembly take {share:.0%}; the frequencies differ by {gap:.1e}")
    require(gap < 1e-4, f"frequencies differ by {gap:.1e}")


def frames(runner: Runner) -> None:
    kinds = ["consistent", "lumped"]
    results = runner.side_by_side(*(runner.ours("modes", f"frame-{kind}", 300) for kind in kinds))
    rows = {kind: (r["seconds"], r["resident"]) for kind, r in zip(kinds, results, strict=True)}
    table("300 lowest modes of a frame, by its mass", rows)


def large(runner: Runner) -> None:
    for problem, count in [("bracket-large", 20), ("housing", 300)]:
        commands = {
            "Hierax": runner.ours("modes", problem, count),
            "Spectra on CHOLMOD": runner.cholmod("modes", problem, "metis", count),
        }
        compare_modes(runner, commands, f"{count} lowest modes: {problem}")


def to_accuracy(runner: Runner, problem: str, count: int, accuracy: float, peers: bool) -> None:
    commands = {
        f"Hierax at {accuracy:.0e}": runner.ours("modes", problem, count, accuracy),
        "Hierax": runner.ours("modes", problem, count),
    }
    if peers:
        spectra = runner.cholmod("modes", problem, "metis", count)
        commands |= {"Spectra": spectra, f"Spectra at {accuracy:.0e}": [*spectra, accuracy]}
    results = runner.side_by_side(*commands.values())
    pairs = zip(results[0].figures["eigenvalue"], results[1].figures["eigenvalue"], strict=True)
    gap = max(abs(a / b - 1) for a, b in pairs)
    require(gap <= accuracy, f"eigenvalues differ by {gap:.1e}")
    rows = {name: (r["seconds"], r["resident"]) for name, r in zip(commands, results, strict=True)}
    table(f"{count} lowest modes, within {gap:.0e}: {problem}", rows)


def many(runner: Runner) -> None:
    """Spectra is left out for 1000 modes, which would take it most of an hour."""
    to_accuracy(runner, "square-512", 98, 1e-4, peers=True)
    for problem, accuracy in [("square-512", 1e-3), ("housing", 1e-2)]:
        to_accuracy(runner, problem, 1000, accuracy, peers=False)


def thousands(runner: Runner) -> None:
    for problem, accuracy in [("square-512", 1e-3), ("housing", 1e-2)]:
        commands = {f"{j} modes": runner.ours("modes", problem, j, accuracy) for j in [1000, 4000]}
        results = zip(commands, runner.side_by_side(*commands.values()), strict=True)
        rows = {name: (runs["seconds"], runs["resident"]) for name, runs in results}
        table(f"lowest modes at {accuracy:.0e}: {problem}", rows)


def solvers(runner: Runner, commands: dict[str, Command]) -> dict[str, Runs]:
    results = dict(zip(commands, runner.side_by_side(*commands.values()), strict=True))
    for name, runs in results.items():
        require(max(runs.figures["residual"]) < 1e-10, f"{name} has a residual above 1e-10")
    return results


def factor(runner: Runner) -> None:
    for problem in ["square-512", "square-1024", "plate", "block"]:
        orderings = ["metis"] if problem == "block" else ORDERINGS
        peers = {
            f"CHOLMOD, {name}": runner.cholmod("solve", problem, name, 32) for name in orderings
        }
        results = solvers(runner, {"Hierax": runner.ours("solve", problem, 32)} | peers).items()
        rows = {name: (r.best_sum("order", "factor"), r["factor_bytes"]) for name, r in results}
        table(f"order and factor: {problem}", rows, "factor")
        for title, columns in [
            ("32 right-hand sides", "solve"),
            ("their first time", "first_solve"),
        ]:
            table(f"{title}: {problem}", {name: (r[columns], r["resident"]) for name, r in results})


def single(runner: Runner) -> None:
    commands = {
        "Hierax": runner.ours("solve", "square-512", 1),
        "CHOLMOD, metis": runner.cholmod("solve", "square-512", "metis", 1),
    }
    rows = {name: (r["solve"], r["resident"]) for name, r in solvers(runner, commands).items()}
    table("one right-hand side: square-512", rows)


def cube(runner: Runner) -> None:
    """The 48³ cube is the full grid that the PGD benchmark is compared with."""
    for problem in ["cube-48", "cube-64"]:
        commands = {
            "Hierax, truncated at 1e-3": runner.ours("solve", problem, 1, 1e-3, 1e-10),
            "Hierax, whole": runner.ours("solve", problem, 1, 0, 1e-10),
            "CHOLMOD, metis": runner.cholmod("solve", problem, "metis", 1),
        }
        rows = {
            name: (runs.best_sum("order", "factor", "first_solve"), runs["factor_bytes"])
            for name, runs in solvers(runner, commands).items()
        }
        table(f"order, factor and solve to 1e-10: {problem}", rows, "factor")


def kernel(runner: Runner) -> None:
    """The default leaves of hmat-oss are faster, and those of 64 leaner."""
    program = runner.folder / "kernel"
    for points, dim in [(16384, 2), (65536, 2), (16384, 3)]:
        commands: dict[str, Command] = {
            "Hierax": [program, "hierax", points, dim],
            "hmat-oss": [program, "hmat-oss", points, dim],
            "hmat-oss, leaves of 64": [program, "hmat-oss", points, dim, 64],
        }
        results = dict(zip(commands, runner.side_by_side(*commands.values()), strict=True))
        rows = {name: (runs["seconds"], runs["resident"]) for name, runs in results.items()}
        table(f"covariance of {points} points in {dim}D, assembled and factored", rows)
        for name, runs in results.items():
            size = runs["factor_bytes"] / 2**20
            print(f"  {name:24} factor {size:.0f} MiB, residual {runs['residual']:.1e}")
            require(runs["residual"] < 1e-2, f"{name} has a residual above 1e-2")


def helmholtz(runner: Runner) -> None:
    program = runner.folder / "kernel_jobs"
    print("\ncomplex LU of a Helmholtz matrix at 1e-6, and its share of dense LAPACK's time")
    for points, wavenumbers in [(3000, [1, 10, 30, 100]), (12000, [10])]:
        kinds = [["sphere"], ["cube"], ["sphere", "unsymmetric"], ["cube", "unsymmetric"]]
        cases = [(kind, k) for kind in kinds for k in wavenumbers]
        jobs: list[Command] = [[program, "helmholtz", points, k, 1e-6, *kind] for kind, k in cases]
        lapack, *ours = runner.side_by_side(
            [sys.executable, HERE / "dense.py", "lu", points], *jobs
        )
        print(f"  n = {points}: LAPACK {lapack['seconds']:.2f} s")
        for (kind, k), runs in zip(cases, ours, strict=True):
            require(runs["residual"] < 1e-4, "the LU has a residual above 1e-4")
            share = runs["seconds"] / lapack["seconds"]
            print(
                f"    {' '.join(kind):18} k = {k:3} {runs['seconds']:6.2f} s {share:5.2f} x,"
                f" factor {runs['factor_bytes'] / 2**20:4.0f} MiB,"
                f" assembly {runs['assembly']:.2f} s",
                flush=True,
            )


def predict(runner: Runner) -> None:
    program, path = runner.folder / "kernel_jobs", runner.folder / "predictions"
    large, small, exact = runner.side_by_side(
        [program, "predict", 100000, 10000],
        [program, "predict", 3000, 1000, path],
        [sys.executable, HERE / "dense.py", "predict", 3000, 1000, path],
    )
    print("\n10,000 predictions with variance from 100,000 points, and their share of the factor")
    for part in ["factor", "fit", "predict"]:
        print(f"  {part:8} {large[part]:6.2f} s {large[part] / large['factor']:5.2f} x")
    for name in ["mean_error", "variance_error"]:
        print(f"  {name} at n = 3000: {exact[name]:.1e}, estimated as {small[name]:.1e}")
        require(exact[name] < 1e-6, f"the {name} is above 1e-6")


def tasks(runner: Runner) -> None:
    print("\none thread, two threads, and their gain")
    for job, size in [("cholesky", 65536), ("inverse", 128), ("inverse", 256)]:
        commands: list[Command] = [[runner.folder / "kernel_jobs", job, size, n] for n in (1, 2)]
        one, two = runner.side_by_side(*commands)
        require(one["error"] == two["error"], "threads change the error")
        gain = one["seconds"] / two["seconds"]
        print(f"  {job:8} {size:6} {one['seconds']:8.3f} s {two['seconds']:8.3f} s {gain:6.2f} x")


def wave(runner: Runner) -> None:
    (runs,) = runner.side_by_side(runner.ours("wave", "square-512", 98))
    whole = runs["seconds"] + runs["project"] + runs["fast"]
    print("\n10,000 wave steps in 98 modes: square-512")
    print(f"  c = 1: {1e3 * runs['slow']:.2f} ms; c = 1e5: {1e3 * runs['fast']:.2f} ms")
    print(f"  the whole job: {whole:.2f} s; leapfrog: {runs['leapfrog']:.2f} s for a unit of c·T")
    print(f"  they break even at c·T = {whole / runs['leapfrog']:.1f}")


def threads(runner: Runner) -> None:
    jobs: list[tuple[str, str, list[int], list[str]]] = [
        ("modes", "square-512", [98], ["seconds"]),
        ("modes", "block", [50], ["seconds"]),
        ("modes", "bracket", [20], ["seconds"]),
        ("solve", "square-1024", [32], ["order", "factor", "solve"]),
        ("solve", "block", [32], ["order", "factor", "solve"]),
        ("kernel", "square-256", [], ["assembly", "cholesky"]),
        ("arithmetic", "square-128", [], ["inverse", "product"]),
        ("assembly", "square-1024", [], ["assembly"]),
    ]
    print("\none thread, two threads, their gain, and that of two separate runs at once")
    for job, problem, numbers, parts in jobs:
        wall: Command = ["env", "WALL_TIME=1"]
        alone, shared = (wall + runner.ours(job, problem, *numbers, threads=n) for n in (1, 2))
        one, two, pair = runner.side_by_side(alone, shared, (alone, alone))
        for name in ["eigenvalue", "residual", "error"]:
            require(one.figures[name] == two.figures[name], f"threads change the {name}")
        for part in parts:
            label, times = f"{job if part == 'seconds' else part}: {problem}", pair.figures[part]
            ceiling = one[part] * max(
                1 / a + 1 / b for a, b in zip(times[::2], times[1::2], strict=True)
            )
            gains = f"{one[part] / two[part]:6.2f} x {ceiling:6.2f} x"
            print(f"  {label:24} {one[part]:8.3f} s {two[part]:8.3f} s {gains}", flush=True)


def growth(runner: Runner) -> None:
    sizes = {f"n = {n}": runner.ours("modes", f"square-{n}", 98) for n in (512, 1024)}
    results = dict(zip(sizes, runner.side_by_side(*sizes.values()), strict=True))
    (results["n = 2048"],) = runner.side_by_side(runner.ours("modes", "square-2048", 98), repeats=1)
    table(
        "98 lowest modes of the square",
        {n: (r["seconds"], r["resident"]) for n, r in results.items()},
    )
    few, many = runner.side_by_side(
        *(runner.ours("modes", "square-256", count) for count in (100, 1000))
    )
    print(
        f"  at n = 256, 1000 modes take {many['seconds'] / few['seconds']:.1f} times as long as 100"
    )


def main() -> None:
    jobs = {
        job.__name__: job
        for job in [
            modes,
            solids,
            part,
            frames,
            large,
            many,
            thousands,
            factor,
            single,
            cube,
            kernel,
            helmholtz,
            predict,
            tasks,
            wave,
            threads,
            growth,
        ]
    }
    parser = argparse.ArgumentParser(prog="run.sh", description=__doc__)
    parser.add_argument("folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"of {', '.join(jobs)}; default all")
    parser.add_argument("--repeats", type=int, default=1, help="the best of so many runs counts")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.jobs) - set(jobs):
        parser.error(f"no such job: {', '.join(unknown)}")
    for name in arguments.jobs or jobs:
        jobs[name](Runner(arguments.folder, arguments.repeats))


if __name__ == "__main__":
    main()
