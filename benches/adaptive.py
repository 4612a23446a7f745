"""Adaptive meshes: the true error, the estimate, the rate, and the cost of the loop.

    python3 benches/adaptive.py target/release/hierax [l-shape] [fichera] [plate] [picture]

It needs gmsh, meshio and NumPy, and Matplotlib for docs/adaptive.png. Times are CPU seconds on one
thread. A solve is `hierax modes` on the last mesh, read from a binary file.
"""

import json
import resource
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gmsh
import meshio
import numpy as np

SOLID = ["--young", "1", "--poisson", "0.3", "--density", "1", "--dirichlet", "clamp"]


@dataclass
class Case:
    dim: int
    size: float
    flags: list[str]
    #: For each order.
    tolerances: dict[int, list[float]]
    #: The lowest eigenvalue, or else the tolerance at order 2 from which it is extrapolated.
    exact: float | None = None
    finest: float = 0.0


CASES = {
    "l-shape": Case(2, 0.5, [], {1: [1e-2, 1e-3, 1e-4], 2: [1e-4, 1e-6, 1e-8]}, 9.6397238440219),
    "fichera": Case(3, 0.7, [], {1: [3e-2], 2: [1e-2, 1e-3]}, finest=3e-4),
    "plate": Case(2, 0.3, SOLID, {1: [1e-2], 2: [1e-3, 1e-5]}, finest=1e-6),
}


def write_mesh(name: str, path: Path) -> None:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    shapes = gmsh.model.occ
    if name == "l-shape":
        body, gap = shapes.addRectangle(-1, -1, 0, 2, 2), shapes.addRectangle(0, -1, 0, 1, 1)
    elif name == "fichera":
        body, gap = shapes.addBox(-1, -1, -1, 2, 2, 2), shapes.addBox(0, 0, 0, 1, 1, 1)
    else:
        body, gap = shapes.addRectangle(0, 0, 0, 4, 2), shapes.addDisk(2, 1, 0, 0.5, 0.5)
    case = CASES[name]
    shapes.cut([(case.dim, body)], [(case.dim, gap)])
    shapes.synchronize()
    gmsh.model.addPhysicalGroup(case.dim, [body])
    if name == "plate":
        side = gmsh.model.getEntitiesInBoundingBox(-0.1, -0.1, -0.1, 0.1, 2.1, 0.1, 1)
        gmsh.model.addPhysicalGroup(1, [side[0][1]], name="clamp")
    gmsh.option.setNumber("Mesh.MeshSizeMin", case.size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", case.size)
    gmsh.model.mesh.generate(case.dim)
    gmsh.write(str(path))
    gmsh.finalize()


def modes(mesh: Path, order: int, *flags: str) -> dict[str, Any]:
    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = spent()
    command = [sys.argv[1], "modes", "--mesh", str(mesh), "--order", str(order), "--count", "1"]
    output = subprocess.run(
        [*command, *flags, "--threads", "1", "--json"], capture_output=True, check=True
    )
    return {**json.loads(output.stdout), "cpu": spent() - start}


def convert(vtu: Path, path: Path) -> None:
    """Writes the cells, and the lines at x = 0 as the group 2."""
    mesh = meshio.read(vtu)
    cells = mesh.cells[0]
    blocks = [(cells.type, cells.data)]
    if cells.dim == 2:
        lines = cells.data[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        blocks.append(("line", lines[(mesh.points[lines, 0] == 0).all(axis=1)]))
    tags = [np.full(len(nodes), tag) for tag, (_, nodes) in enumerate(blocks, 1)]
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    meshio.write(path, meshio.Mesh(mesh.points, blocks, cell_data=data), "gmsh22", binary=True)


def measure(name: str, folder: Path) -> None:
    case = CASES[name]
    first, vtu, last = folder / "first.msh", folder / "last.vtu", folder / "last.msh"
    write_mesh(name, first)
    exact = case.exact
    if exact is None:
        finest = modes(first, 2, *case.flags, "--mesh-tol", str(case.finest))
        exact = finest["eigenvalues"][0] - 0.75 * finest["mesh_errors"][0]
    print(f"{name}: {exact:.10g}")
    print("order     tolerance unknowns   error  estimate/error  error·N^(2p/d)  loop  solve")
    for order, tolerances in case.tolerances.items():
        for tolerance in [1e9, *tolerances]:
            flags = ["--mesh-errors"] if tolerance > 1 else ["--mesh-tol", str(tolerance)]
            loop = modes(first, order, *case.flags, *flags)
            modes(first, order, *case.flags, *flags, "--out", str(vtu))
            convert(vtu, last)
            solve = modes(last, order, *("2" if flag == "clamp" else flag for flag in case.flags))
            error = loop["eigenvalues"][0] / exact - 1
            ratio = loop["mesh_errors"][0] / (error * exact)
            constant = error * loop["unknowns"] ** (2 * order / case.dim)
            print(
                f"{order:5} {flags[-1]:>13} {loop['unknowns']:7} {error:8.1e} {ratio:15.2f} "
                f"{constant:15.1f} {loop['cpu']:5.2f} {solve['cpu']:6.2f}",
                flush=True,
            )


def picture(folder: Path) -> None:
    from matplotlib import pyplot

    write_mesh("l-shape", folder / "first.msh")
    figure, panels = pyplot.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
    for panel, flags in zip(panels, [["--mesh-errors"], ["--mesh-tol", "1e-5"], []], strict=True):
        if flags:
            report = modes(folder / "first.msh", 2, *flags, "--out", str(folder / "last.vtu"))
        mesh = meshio.read(folder / "last.vtu")
        panel.triplot(*mesh.points.T[:2], mesh.cells[0].data[:, :3], color="#1b3a5c", linewidth=0.4)
        reach = 1.01 if flags else 0.01
        title = f"{report['unknowns']} unknowns" if flags else "its corner, 100 times as large"
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1, title=title)
        panel.axis("off")
    figure.savefig(Path(__file__).parent.parent / "docs/adaptive.png", dpi=90)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for job in sys.argv[2:] or CASES:
            if job == "picture":
                picture(Path(scratch))
            else:
                measure(job, Path(scratch))
