"""Factors the 7-point matrix of a cube at several tolerances, with `hierax solve`."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path


def write_matrix(path: Path, n: int) -> None:
    entries = [f"{i + 1} {i + 1} 6" for i in range(n**3)]
    for stride in (1, n, n * n):
        entries += [f"{i + 1} {i + 1 - stride} -1" for i in range(n**3) if i // stride % n > 0]
    header = ["%%MatrixMarket matrix coordinate real symmetric", f"{n**3} {n**3} {len(entries)}"]
    path.write_text("\n".join(header + entries) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[40, 64])
    parser.add_argument("--hierax", default="target/release/hierax")
    arguments = parser.parse_args()
    for n in arguments.sizes:
        with tempfile.TemporaryDirectory() as folder:
            path, full = Path(folder, "cube.mtx"), 0
            write_matrix(path, n)
            for tolerance in ("1e-14", "1e-8", "1e-3"):
                command = [
                    arguments.hierax,
                    "solve",
                    "--matrix",
                    path,
                    "--tol",
                    tolerance,
                    "--threads=1",
                    "--json",
                ]
                report = json.loads(subprocess.check_output(command))
                size = report["factor_bytes"]
                full = full or size
                print(
                    f"{n}³  tolerance {tolerance:5}  {size / 2**20:4.0f} MiB ({size / full:.2f})  "
                    f"{report['seconds']:5.2f} s  {report['refinements']} refinements  "
                    f"residual {report['residual']:.0e}"
                )


if __name__ == "__main__":
    main()
