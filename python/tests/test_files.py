from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hierax

CHAIN = np.array([[2, -1, 0], [-1, 2, -1], [0, -1, 2]])


def test_matrices(data: Path) -> None:
    assert_array_equal(hierax.read_matrix(data / "chain.mtx").toarray(), 2.5 * CHAIN)
    assert_array_equal(hierax.read_matrix(data / "upper_chain.mtx").toarray(), np.triu(CHAIN))
    with pytest.warns(hierax.Notice, match="triangle"):
        mirrored = hierax.read_matrix(data / "upper_chain.mtx", symmetric=True)
    assert_array_equal(mirrored.toarray(), CHAIN)


def test_a_pencil_and_its_load_are_paired_by_labels(data: Path) -> None:
    punch = data / "exports" / "pair.pch"
    stiffness, mass = hierax.read_pencil(f"{punch}:KAAX", f"{punch}:MAAX")
    assert_array_equal(stiffness.labels(), [[10, 10, 20, 20], [1, 2, 1, 3]])
    assert_array_equal(mass.toarray(), np.diag([2, 1, 3, 0]))
    assert_array_equal(
        hierax.read_vectors(data / "exports" / "load.mtx", stiffness).T, [[0, -2, 0, 8]]
    )


def test_a_mesh_has_the_order_of_its_file(data: Path) -> None:
    assert hierax.read_mesh(data / "fan_41.msh").order == 1
    assert np.shape(hierax.read_mesh(data / "quadratic.msh").cells) == (1, 6)
    assert np.shape(hierax.read_mesh(data / "quadratic.msh", order=1).cells) == (1, 3)


def test_points(tmp_path: Path) -> None:
    table = tmp_path / "wells.csv"
    table.write_text("x,y,head\n0.5,1.5,7.5\n2.5,3.5,8.25\n")
    assert_array_equal(hierax.read_points(table, ["x", "y"]), [[0.5, 1.5], [2.5, 3.5]])
    assert_array_equal(hierax.read_points(table, "head"), [[7.5], [8.25]])
    table.write_text("0.5 1.5\n2.5 3.5\n")
    assert_array_equal(hierax.read_points(table), [[0.5, 1.5], [2.5, 3.5]])


def test_every_saved_fixture_opens_and_is_saved_again(data: Path, tmp_path: Path) -> None:
    kinds = {"modes": hierax.Modes, "factor": hierax.Factor, "solution": hierax.pgd.Solution}
    kinds |= {"hmatrix": hierax.HMatrix, "hfactor": hierax.HFactor}
    for path in sorted(data.glob("saved/*_1.hrx")):
        loaded = hierax.load(path)
        assert type(loaded) is kinds[path.stem.split("_")[-2]]
        loaded.save(tmp_path / "again.hrx")
        assert hierax.load(tmp_path / "again.hrx").to_bytes() == loaded.to_bytes()
    matrix = hierax.HMatrix.load(data / "saved" / "complex_hmatrix_2.hrx")
    assert_allclose(matrix @ np.eye(matrix.shape[0]), matrix.toarray(), atol=1e-12)


def test_bad_files(data: Path, tmp_path: Path) -> None:
    broken = tmp_path / "broken"
    broken.write_bytes(b"\xff\x00 nothing that Hierax knows")
    for read in (hierax.read_matrix, hierax.read_mesh, hierax.read_points, hierax.load):
        with pytest.raises(OSError, match="missing"):
            read(tmp_path / "missing")
        with pytest.raises(hierax.FormatError, match="broken"):
            read(broken)
        with pytest.raises(ValueError, match="null"):
            read(f"{data}/chain.mtx\0.txt")
    with pytest.raises(hierax.FormatError, match="holds modes, not a sparse factor"):
        hierax.Factor.load(data / "saved" / "modes_2.hrx")
    with pytest.raises(hierax.FormatError):
        hierax.Modes.from_bytes(b"")
