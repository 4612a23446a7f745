"""A steel frame of 6 by 6 columns and 12 storeys, with six unknowns a joint."""

import numpy as np
from scipy.sparse import csr_array, lil_array

SHAPE = (13, 6, 6)
YOUNG, SHEAR, DENSITY = 210e9, 80e9, 7850.0
LENGTH, AREA, MOMENT = 3.0, 0.01, 1e-4
ROD = np.array([[1, -1], [-1, 1]]), np.array([[2, 1], [1, 2]]) / 6
BEAM = (
    np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]),
    np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420,
)


def frame(is_lumped: bool) -> tuple[csr_array, csr_array]:
    """A lumped mass has no rotary inertia."""
    joints = np.arange(np.prod(SHAPE)).reshape(SHAPE)
    stiffness, mass = (lil_array((6 * joints.size,) * 2) for _ in range(2))
    weight = DENSITY * AREA * LENGTH
    for axis in range(3):
        second, third = (axis + 1) % 3, (axis + 2) % 3
        parts = [
            ([axis], YOUNG * AREA / LENGTH * ROD[0], weight * ROD[1]),
            ([3 + axis], 2 * SHEAR * MOMENT / LENGTH * ROD[0], 2 * weight * MOMENT / AREA * ROD[1]),
        ]
        for across, about, arm in [(second, third, LENGTH), (third, second, -LENGTH)]:
            units = np.outer([1, arm] * 2, [1, arm] * 2)
            bending = YOUNG * MOMENT / LENGTH**3 * units * BEAM[0]
            parts.append(([across, 3 + about], bending, weight * units * BEAM[1]))
        line = np.moveaxis(joints, axis, 0)
        for ends in zip(line[:-1].ravel(), line[1:].ravel(), strict=True):
            for unknowns, rigidity, inertia in parts:
                rows = [6 * end + unknown for end in ends for unknown in unknowns]
                lumped = np.diag([weight / 2 * (row % 6 < 3) for row in rows])
                stiffness[np.ix_(rows, rows)] += rigidity
                mass[np.ix_(rows, rows)] += lumped if is_lumped else inertia
    held = 6 * joints[0].size
    return csr_array(stiffness)[held:, held:], csr_array(mass)[held:, held:]
