"""The library's messages name things of C, Rust and the command. These are Python's names."""

import re

# The start of the names of the C functions concerned, a pattern, and what takes its place.
REWORDINGS = [
    ("", r"--periodic, Mesh::periodic or hierax_mesh_periodic", "Mesh.periodic()"),
    ("", r"--order 2, Mesh::with_order or hierax_mesh_with_order", "order=2"),
    ("", r"--plane strain, Plane::Strain or HIERAX_PLANE_STRAIN", 'plane="strain"'),
    ("", r"needs completion to be enabled", "needs a tolerance, but that is None"),
    ("", r"^the step size dt\b", "the duration"),
    ("points_", r"\(--columns\)", "(by `columns`, in which the first has the number 0)"),
    ("reduced_", r"`kept`", "`keep`"),
    ("sparse_from_", r"`n`", "the number of rows"),
    ("sparse_from_", r"\brow_start\b", "indptr"),
    ("sparse_from_", r"the index base ", ""),
    ("mesh_new", r"with dim (\d)", r"in \1D"),
    ("mesh_new", r"corners is (\d+) and dim is (\d)", r"these have \1 in \2D"),
    ("mesh_mixed", r"dim = (\d)", r"the \1 coordinates of a point"),
    ("pgd_grid_add_indices", r"`n`", "`size`"),
]


def reworded(message: str, c_name: str) -> str:
    for start, pattern, words in REWORDINGS:
        if c_name.startswith(f"hierax_{start}"):
            message = re.sub(pattern, words, message)
    return message
