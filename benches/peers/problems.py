"""Writes the problem NAME to FILE, in the form that problem.hpp reads: problems.py NAME FILE.

square-N and cube-N are grids of N interior nodes a side, with their points. plate and block are
Gmsh meshes with holes, in Gmsh's numbering and without points.
frame-lumped and frame-consistent are those of frames.py, and all others those of solids.py.
"""

import math
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, eye_array, kron

Problem = tuple[csr_array, csr_array, NDArray[np.float64]]


def grid(n: int, dim: int) -> Problem:
    """Linear triangles on the square. The cube has the 7-point matrix, and a lumped mass."""
    one, up = eye_array(n), eye_array(n, k=1)
    neighbours = up + up.T
    for axis in range(1, dim):
        neighbours = kron(one, neighbours) + kron(up + up.T, eye_array(n**axis))
    identity = eye_array(n**dim)
    mass = (
        (6 * identity + neighbours + kron(up, up.T) + kron(up.T, up)) / 12 if dim == 2 else identity
    )
    points = (np.indices((n,) * dim).reshape(dim, -1)[::-1].T + 1) / (n + 1)
    return csr_array(2 * dim * identity - neighbours), csr_array(mass / (n + 1) ** 2), points


def mesh(dim: int, size: float) -> Problem:
    """Linear elements on the unit square or cube with two round holes, fixed on the boundary."""
    import gmsh

    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 1)
    shapes = gmsh.model.occ
    holes = [(0.3, 0.35, 0.4, 0.12), (0.7, 0.65, 0.6, 0.17)]
    if dim == 2:
        body = shapes.addRectangle(0, 0, 0, 1, 1)
        cut = [shapes.addDisk(x, y, 0, r, r) for x, y, _, r in holes]
    else:
        body = shapes.addBox(0, 0, 0, 1, 1, 1)
        cut = [shapes.addSphere(*hole) for hole in holes]
    shapes.cut([(dim, body)], [(dim, hole) for hole in cut])
    shapes.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMin", size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.model.mesh.generate(dim)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, dim))
    points[tags] = coordinates.reshape(-1, 3)[:, :dim]
    cells = gmsh.model.mesh.getElements(dim)[2][0].reshape(-1, dim + 1).astype(np.int64)
    interior = np.sort(gmsh.model.mesh.getNodes(dim)[0]).astype(np.int64)

    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    volumes = np.abs(np.linalg.det(edges))[:, None, None] / math.factorial(dim)
    gradients = np.linalg.inv(edges)
    gradients = np.concatenate([-gradients.sum(axis=2, keepdims=True), gradients], axis=2)
    rows, columns = np.repeat(cells, dim + 1, axis=1).ravel(), np.tile(cells, dim + 1).ravel()

    def assemble(local: NDArray[np.float64]) -> csr_array:
        whole = csr_array(coo_array(((volumes * local).ravel(), (rows, columns))))
        return csr_array((whole + whole.T)[interior][:, interior] / 2)

    stiffness = assemble(gradients.transpose(0, 2, 1) @ gradients)
    mass = assemble((1 + np.eye(dim + 1)) / ((dim + 1) * (dim + 2)))
    return stiffness, mass, np.zeros((len(interior), 0))


def write(path: Path, problem: Problem) -> None:
    *matrices, points = problem
    parts = [np.array(points.shape, np.int64)]
    for matrix in matrices:
        matrix.eliminate_zeros()
        matrix.sort_indices()
        parts += [matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data]
    path.write_bytes(b"".join(part.tobytes() for part in [*parts, points]))


def read(path: Path) -> list[csr_array]:
    """The stiffness and the mass matrix."""
    matrices = []
    with path.open("rb") as file:
        n, _ = np.fromfile(file, np.int64, 2)
        for _ in range(2):
            start = np.fromfile(file, np.int64, n + 1).astype(np.int32)
            column = np.fromfile(file, np.int64, start[-1]).astype(np.int32)
            matrices.append(csr_array((np.fromfile(file, np.float64, start[-1]), column, start)))
    return matrices


def main() -> None:
    name, path = sys.argv[1:]
    kind, _, size = name.partition("-")
    if kind in ("square", "cube"):
        write(Path(path), grid(int(size), {"square": 2, "cube": 3}[kind]))
    elif kind in ("plate", "block"):
        write(Path(path), mesh(*{"plate": (2, 0.00199), "block": (3, 0.0184)}[kind]))
    else:
        from frames import frame
        from solids import solid

        stiffness, mass = frame(size == "lumped") if kind == "frame" else solid(name)
        write(Path(path), (stiffness, mass, np.zeros((stiffness.shape[0], 0))))


if __name__ == "__main__":
    main()
