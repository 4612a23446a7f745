"""Dense LAPACK as a peer. Usage: dense.py lu SIZE, or dense.py predict POINTS TARGETS FILE."""

import sys
import time

import numpy as np
from scipy.linalg import lu_factor, solve_triangular
from scipy.spatial.distance import cdist


def lu(size: int) -> None:
    """The time of a dense LU does not depend on the entries."""
    matrix = np.random.default_rng(1).random((size, 2 * size)).view(complex).T
    start = time.process_time()
    lu_factor(matrix, overwrite_a=True, check_finite=False)
    print("seconds", time.process_time() - start)


def predict(n: int, m: int, path: str) -> None:
    """The true errors of what `kernel_jobs predict` has written."""
    ends = np.cumsum([2 * n, n, 2 * m, m])
    points, values, targets, means, variances = np.split(np.fromfile(path), ends)
    points = points.reshape(n, 2)
    lower = np.linalg.cholesky(np.exp(-cdist(points, points) / 0.1) + 0.01 * np.eye(n))
    between = np.exp(-cdist(points, targets.reshape(m, 2)) / 0.1)
    solved = solve_triangular(lower, between, lower=True)
    exact = solved.T @ solve_triangular(lower, values, lower=True)
    print("mean_error", abs(means - exact).max())
    print("variance_error", abs(variances - 1 + (solved**2).sum(axis=0)).max())


if __name__ == "__main__":
    if sys.argv[1] == "lu":
        lu(int(sys.argv[2]))
    else:
        predict(int(sys.argv[2]), int(sys.argv[3]), sys.argv[4])
