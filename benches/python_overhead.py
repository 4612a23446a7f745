"""What the Python package adds to the lowest modes of a square: python_overhead.py [N [COUNT]].

The package gets SciPy's matrices, and returns values and vectors. The baseline makes the calls of
a C program for the same job, on arrays that are ready, and without a progress callback.
"""

import argparse
import ctypes
import time
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import hierax
from hierax._library import library

ROUNDS = 9


def new(name: str, *arguments: object) -> ctypes.c_void_p:
    handle = ctypes.c_void_p()
    if getattr(library, name)(*arguments, ctypes.byref(handle)):
        raise RuntimeError(f"{name} failed")
    return handle


def from_c(context: ctypes.c_void_p, pencil: list[hierax.Sparse], count: int) -> float:
    arrays = [matrix.csr_arrays() for matrix in pencil]
    size = ctypes.c_int64(pencil[0].shape[0])
    wanted = ctypes.c_int64(count)
    start = time.process_time()
    matrices = [
        new("hierax_sparse_from_csr", context, size, starts.ctypes, columns.ctypes, data.ctypes, 0)
        for data, columns, starts in arrays
    ]
    modes = new("hierax_modes_lowest", *matrices, wanted, None)
    values = np.empty(count)
    vectors = np.empty((count, size.value))
    library.hierax_modes_values(modes, values.ctypes, wanted)
    library.hierax_modes_vectors(modes, vectors.ctypes, size, wanted)
    library.hierax_modes_free(modes)
    for matrix in matrices:
        library.hierax_sparse_free(matrix)
    return time.process_time() - start


def from_python(stiffness: Any, mass: Any, count: int) -> float:
    start = time.process_time()
    modes = hierax.modes(stiffness, mass, count)
    assert modes.vectors.shape[1] == len(modes.values)
    del modes
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("n", type=int, nargs="?", default=512)
    parser.add_argument("count", type=int, nargs="?", default=20)
    arguments = parser.parse_args()
    hierax.configure(threads=1)
    space = hierax.Space(hierax.Mesh.square(arguments.n))
    pencil = [space.stiffness(), space.mass()]
    # SciPy itself chooses indices of 32 bits.
    rows = [
        csr_array((data, columns.astype(np.int32), starts.astype(np.int32)))
        for data, columns, starts in (matrix.csr_arrays() for matrix in pencil)
    ]
    context = new("hierax_context_new", None)
    times: dict[str, list[float]] = {"C": [], "csr": [], "csc": []}
    for _ in range(ROUNDS):
        times["C"].append(from_c(context, pencil, arguments.count))
        for form in ("csr", "csc"):
            stiffness, mass = (matrix.asformat(form) for matrix in rows)
            times[form].append(from_python(stiffness, mass, arguments.count))
    print(f"seconds of CPU time in {ROUNDS} rounds: the least, and the median ratio to C")
    for name, seconds in times.items():
        ratio = np.median(np.divide(seconds, times["C"]))
        print(f"{name:4} {min(seconds):.3f} {ratio - 1:+.1%}")


if __name__ == "__main__":
    main()
