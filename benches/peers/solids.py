"""Elastic steel parts with three unknowns a node, held at x = 0, in the mesher's numbering."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from skfem import Basis, BilinearForm, ElementHex1, ElementTetP2, ElementVector, MeshHex, MeshTet
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

Pencil = tuple[csr_array, csr_array]

STEEL = lame_parameters(210e9, 0.3)
DENSITY = 7850.0


def pencil(mesh: MeshTet | MeshHex) -> Pencil:
    """Ten-node tetrahedra, or eight-node bricks."""
    is_tetrahedral = isinstance(mesh, MeshTet)
    element = ElementVector(ElementTetP2() if is_tetrahedral else ElementHex1())
    basis = Basis(mesh, element, intorder=2 if is_tetrahedral else 3)
    stiffness = linear_elasticity(*STEEL).assemble(basis)
    inertia = BilinearForm(lambda u, v, _: DENSITY * dot(u, v))
    mass = inertia.assemble(Basis(mesh, element, intorder=4) if is_tetrahedral else basis)
    free = np.flatnonzero(basis.doflocs[0] > 1e-9)
    stiffness, mass = (csr_array((a + a.T)[free][:, free] / 2) for a in (stiffness, mass))
    return stiffness, mass


def mesh_bracket(size: float) -> None:
    """Leaves in Gmsh an angle of 300 by 200 mm, 120 wide and 40 thick, with a bore in each leg."""
    import gmsh

    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 1)
    shapes = gmsh.model.occ
    removed = [
        shapes.addBox(0, 0, 0.04, 0.26, 0.12, 0.16),
        shapes.addCylinder(0.12, 0.06, 0, 0, 0, 0.04, 0.025),
        shapes.addCylinder(0.26, 0.06, 0.14, 0.04, 0, 0, 0.02),
    ]
    shapes.cut([(3, shapes.addBox(0, 0, 0, 0.3, 0.12, 0.2))], [(3, part) for part in removed])
    shapes.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMin", size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.model.mesh.generate(3)


def bracket(size: float) -> MeshTet:
    import gmsh

    mesh_bracket(size)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = coordinates.reshape(-1, 3)[np.argsort(tags)]
    cells = gmsh.model.mesh.getElements(3)[2][0].reshape(-1, 4).astype(np.int64) - 1
    return MeshTet(points.T.copy(), cells.T.copy())


def box(counts: tuple[int, int, int]) -> MeshHex:
    """Cubic bricks, two metres along x."""
    return MeshHex.init_tensor(*(np.arange(count + 1) * 2 / counts[0] for count in counts))


def housing(n: int) -> MeshHex:
    """A box with walls one brick thick, open at its held end, with two bulkheads."""
    counts = (2 * n, n, 2 * n // 3)
    mesh = box(counts)
    x, y, z = (mesh.p[:, mesh.t].mean(axis=1) * n).astype(int)
    is_wall: NDArray[np.bool_] = np.isin(y, [0, counts[1] - 1]) | np.isin(z, [0, counts[2] - 1])
    is_bulkhead = np.isin(x, [2 * n // 3, 3 * n // 2, 2 * n - 1])
    return mesh.restrict(np.flatnonzero(is_wall | is_bulkhead))


def solid(name: str) -> Pencil:
    """bracket, bracket-large, housing or brick."""
    meshes = {
        "bracket": lambda: bracket(0.0068),
        "bracket-large": lambda: bracket(0.0042),
        "housing": lambda: housing(72),
        "brick": lambda: box((48, 24, 27)),
    }
    return pencil(meshes[name]())
