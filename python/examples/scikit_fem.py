"""The modes and the response of a steel cantilever that scikit-fem has assembled."""

from typing import Any

import numpy as np
from skfem import Basis, BilinearForm, ElementHex2, ElementVector, MeshHex
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

import hierax

LENGTH, WIDTH, HEIGHT = 1.0, 0.05, 0.02
YOUNG, POISSON, DENSITY = 210e9, 0.3, 7850.0


def inertia(u: Any, v: Any, _: Any) -> Any:
    return DENSITY * dot(u, v)


def main() -> None:
    mesh = MeshHex.init_tensor(np.linspace(0, LENGTH, 41), [0, WIDTH], [0, HEIGHT])
    basis = Basis(mesh, ElementVector(ElementHex2()), intorder=4)
    free = basis.complement_dofs(basis.get_dofs(lambda x: x[0] == 0))
    stiffness = linear_elasticity(*lame_parameters(YOUNG, POISSON)).assemble(basis)[free][:, free]
    mass = BilinearForm(inertia).assemble(basis)[free][:, free]

    modes = hierax.modes(stiffness, mass, count=4)
    print("count confirmed:", modes.count_confirmed)
    for hertz, bound in zip(modes.frequencies, modes.error_bounds / modes.values, strict=True):
        print(f"{hertz:8.2f} Hz, with a relative error of the eigenvalue below {bound:.0e}")
    theory = 1.8751**2 / (2 * np.pi * LENGTH**2) * np.sqrt(YOUNG * HEIGHT**2 / (12 * DENSITY))
    print(f"beam theory: {theory:.2f} Hz")

    # A force of 1 N along z, at a corner of the free end.
    tip = np.searchsorted(free, basis.nodal_dofs[2, np.argmax(mesh.p[0])])
    force = np.zeros(len(free))
    force[tip] = 1
    frequencies = [0, modes.frequencies[0]]
    response = hierax.response(stiffness, mass, force, frequencies, unknowns=tip, damping=0.01)
    static, resonant = np.abs(response.values)
    print(f"amplification at resonance: {resonant / static:.1f}")


if __name__ == "__main__":
    main()
