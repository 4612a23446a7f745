"""The lowest modes by SciPy's shift-invert eigsh: eigsh.py FILE COUNT."""

import sys
import time
from pathlib import Path

from problems import read
from scipy.sparse.linalg import eigsh


def main() -> None:
    stiffness, mass = (matrix.T for matrix in read(Path(sys.argv[1])))
    start = time.process_time()
    values, _ = eigsh(stiffness, int(sys.argv[2]), mass, sigma=0, tol=1e-10)
    print("seconds", time.process_time() - start)
    for value in sorted(values):
        print("eigenvalue", value)


if __name__ == "__main__":
    main()
