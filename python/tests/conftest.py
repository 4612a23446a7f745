from pathlib import Path

import pytest

import hierax


@pytest.fixture(scope="session")
def data() -> Path:
    """The files that the Rust tests read too."""
    return Path(__file__).parents[2] / "tests" / "data"


@pytest.fixture(scope="session")
def square() -> hierax.Space:
    return hierax.Space(hierax.Mesh.square(12))


@pytest.fixture(scope="session")
def pencil(square: hierax.Space) -> tuple[hierax.Sparse, hierax.Sparse]:
    return square.stiffness(), square.mass()
