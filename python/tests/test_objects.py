"""What holds for every class: no change is lost without a word, and what can be copied."""

import copy
import inspect
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hierax
from hierax import pgd

CLASSES = [
    value
    for module in (hierax, pgd)
    for value in (getattr(module, name) for name in module.__all__)
    if inspect.isclass(value) and not issubclass(value, BaseException)
]
WITHOUT_CONSTRUCTOR: list[Any] = [hierax.Factor, hierax.Modes, hierax.HMatrix, hierax.HFactor]
WITHOUT_CONSTRUCTOR += [hierax.ReducedModel, pgd.Separated, pgd.Solution]
MUTABLE = (hierax.Wave, hierax.Heat, hierax.Schroedinger, pgd.Grid, pgd.Operator)
PICKLED = (hierax.Modes, hierax.Factor, hierax.HMatrix, hierax.HFactor, pgd.Solution, hierax.Sparse)
RECORDS = (hierax.Response, hierax.Prediction, hierax.Buckling, hierax.Participation)


@pytest.fixture(scope="module")
def objects() -> list[Any]:
    mesh = hierax.Mesh.square(4)
    space = hierax.Space(mesh)
    pencil = space.stiffness(), space.mass()
    modes = hierax.modes(*pencil, 3)
    ones = np.ones(space.size)
    points = mesh.points[space.nodes]
    kernel = hierax.Kernel("exponential", nugget=0.1)
    matrix = hierax.HMatrix.from_kernel(points, kernel)
    process = hierax.GaussianProcess(points, ones, kernel)
    factor = hierax.factor(pencil[0])
    grid = pgd.Grid().add_uniform(4, copies=2)
    function = pgd.Separated.project(grid, [[1, 1]])
    return [
        *(mesh, space, pencil[0], modes, kernel, matrix, process, factor, grid, function),
        hierax.Mesh.mixed([[0, 0], [1, 0], [1, 1], [0, 1], [2, 0]], [[0, 1, 2, 3], [1, 4, 2]], 2),
        hierax.Solid(mesh, young=1, poisson=0.3, density=1),
        hierax.adapted_poisson(mesh, 1, tolerance=0),
        hierax.Analysis(*pencil),
        hierax.buckling(*pencil, 2),
        hierax.reduce(*pencil, [0], 2),
        hierax.response(*pencil, ones, [0.1], unknowns=0),
        hierax.Wave(modes, displacement=ones),
        hierax.Heat(modes, temperature=ones),
        hierax.Schroedinger(modes, ones),
        hierax.Entries(np.add.outer),
        hierax.Sites(points),
        hierax.Rectangular(points, points, kernel),
        modes.participation(ones),
        matrix.factor("cholesky"),
        process.predict(points),
        factor.inertia,
        factor.inverse,
        pgd.poisson(grid, function),
        pgd.Operator(grid),
        pgd.Source(grid, lambda point: 1),
    ]


def public_names(each: object) -> list[str]:
    return [name for name in dir(each) if not name.startswith("_")]


def arrays_of(each: object) -> list[Any]:
    values = [getattr(each, name) for name in public_names(each)]
    values += [part for value in values if isinstance(value, tuple | list) for part in value]
    return [value for value in values if isinstance(value, np.ndarray)]


def test_every_class_is_among_the_objects(objects: list[Any]) -> None:
    assert [kind for kind in CLASSES if not any(isinstance(each, kind) for each in objects)] == []


def test_arrays_that_are_attributes_are_read_only(objects: list[Any]) -> None:
    records = [copy.deepcopy(each) for each in objects if isinstance(each, RECORDS)]
    arrays = [array for each in objects + records for array in arrays_of(each)]
    assert len(arrays) > 30
    for array in arrays:
        with pytest.raises(ValueError, match="read-only"):
            array *= 2


def test_arrays_that_are_returned_are_the_callers(square: hierax.Space) -> None:
    stiffness = square.stiffness()
    modes = hierax.modes(stiffness, count=2)

    def arrays() -> list[Any]:
        return [
            *hierax.eigsh(stiffness, 2),
            hierax.eigsh(stiffness, 2, return_eigenvectors=False),
            *stiffness.csr_arrays(),
            modes.vector(0),
            modes.rows(slice(None)),
            square.load(1),
        ]

    before = copy.deepcopy(arrays())
    for array in arrays():
        array *= 2
    for array, wanted in zip(arrays(), before, strict=True):
        assert_array_equal(array, wanted)


def test_no_attribute_can_be_set_or_deleted(objects: list[Any]) -> None:
    for each in objects:
        for name in [*public_names(each), "diffusion"]:
            with pytest.raises(AttributeError):
                setattr(each, name, 5)
            with pytest.raises(AttributeError):
                delattr(each, name)


def test_what_can_be_copied_and_pickled(objects: list[Any]) -> None:
    for each in objects:
        for duplicate in (copy.copy, copy.deepcopy):
            if isinstance(each, MUTABLE):
                with pytest.raises(TypeError, match="cannot be copied"):
                    duplicate(each)
            else:
                assert type(duplicate(each)) is type(each)
        if isinstance(each, (*PICKLED, *RECORDS, hierax.Kernel, hierax.Inertia)):
            again = pickle.loads(pickle.dumps(each))
            assert type(again) is type(each)
            for array, wanted in zip(arrays_of(again), arrays_of(each), strict=True):
                assert_array_equal(array, wanted)
        elif not isinstance(each, hierax.Entries):
            with pytest.raises(TypeError, match="cannot be pickled; Sparse, Modes"):
                pickle.dumps(each)


def test_a_pickled_matrix_keeps_its_entries_and_labels(data: Path) -> None:
    labelled = hierax.read_matrix(f"{data}/exports/pair.pch:KAAX")
    assert_array_equal(pickle.loads(pickle.dumps(labelled)).labels(), labelled.labels())
    for matrix in (labelled, hierax.Sparse([[1, 2], [0, 3]]), hierax.Sparse(np.zeros((2, 2)))):
        assert_array_equal(pickle.loads(pickle.dumps(matrix)).toarray(), matrix.toarray())


@pytest.mark.parametrize("kind", WITHOUT_CONSTRUCTOR)
def test_a_class_without_a_constructor_says_what_to_call(kind: Any) -> None:
    for arguments in ([], [np.eye(2)]):
        with pytest.raises(TypeError, match="no constructor: use"):
            kind(*arguments)


def test_signatures_name_their_types_briefly() -> None:
    members = [getattr(module, name) for module in (hierax, pgd) for name in module.__all__]
    members += [getattr(kind, name) for kind in CLASSES for name in dir(kind) if name[0] != "_"]
    members += [kind.__init__ for kind in CLASSES]
    for each in members:
        if inspect.isfunction(each) or inspect.ismethod(each):
            assert "numpy." not in str(inspect.signature(each))
