"""The bracket as a file for each side, and CalculiX's run of it.

calculix.py write SIZE STEM   writes STEM.msh and STEM.inp, with cells of that size
calculix.py run STEM          prints the seconds and the frequencies of ccx
"""

import os
import subprocess
import sys
from pathlib import Path

COUNT = 20
ANALYSIS = f"""*MATERIAL, NAME=STEEL
*ELASTIC
210e9, 0.3
*DENSITY
7850
*SOLID SECTION, ELSET=PART, MATERIAL=STEEL
*BOUNDARY
CLAMP, 1, 3
*STEP
*FREQUENCY
{COUNT}
*END STEP
"""
# CalculiX has the last two edges of a tetrahedron the other way round.
FROM_GMSH = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]


def write(size: float, stem: str) -> None:
    """Straight ten-node tetrahedra, held at x = 0."""
    import gmsh
    from solids import mesh_bracket

    mesh_bracket(size)
    model = gmsh.model
    gmsh.option.setNumber("Mesh.SecondOrderLinear", 1)
    model.mesh.setOrder(2)
    held = model.getEntitiesInBoundingBox(-1e-4, -1, -1, 1e-4, 1, 1, 2)
    clamp = model.addPhysicalGroup(2, [tag for _, tag in held], name="clamp")
    model.addPhysicalGroup(3, [tag for _, tag in model.getEntities(3)], name="steel")
    gmsh.write(f"{stem}.msh")

    tags, coordinates, _ = model.mesh.getNodes()
    cells = model.mesh.getElements(3)[2][0].reshape(-1, 10)[:, FROM_GMSH]
    points = zip(tags, coordinates.reshape(-1, 3), strict=True)
    lines = ["*NODE", *(f"{tag}, {x:.12e}, {y:.12e}, {z:.12e}" for tag, (x, y, z) in points)]
    lines += ["*ELEMENT, TYPE=C3D10, ELSET=PART"]
    lines += [", ".join(map(str, [number, *cell])) for number, cell in enumerate(cells, 1)]
    lines += ["*NSET, NSET=CLAMP", *map(str, model.mesh.getNodesForPhysicalGroup(2, clamp)[0])]
    Path(f"{stem}.inp").write_text("\n".join([*lines, ANALYSIS]))


def run(stem: Path) -> None:
    results = Path(f"{stem}.dat")
    results.unlink(missing_ok=True)
    subprocess.run(["ccx", "-i", stem.name], cwd=stem.parent, stdout=subprocess.DEVNULL, check=True)
    times = os.times()
    print("seconds", times.children_user + times.children_system)
    # The first table has a mode's number, its eigenvalue, ω, and the frequency.
    rows = [line.split() for line in results.read_text().splitlines()]
    for row in [row for row in rows if row and row[0].isdigit()][:COUNT]:
        print("frequency", row[3])


if __name__ == "__main__":
    if sys.argv[1] == "write":
        write(float(sys.argv[2]), sys.argv[3])
    else:
        run(Path(sys.argv[2]))
