"""Waves, heat, Schrödinger and the response, against sums over all modes of dense algebra."""

import math
from typing import Any

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import hierax

Pencil = tuple[hierax.Sparse, hierax.Sparse]
ROUGH = np.random.default_rng(3).normal(size=144)


class Dense:
    def __init__(self, pencil: Pencil) -> None:
        self.k, self.m = (matrix.toarray() for matrix in pencil)
        self.values, self.vectors = scipy.linalg.eigh(self.k, self.m)
        self.omega = np.sqrt(self.values)

    def error(self, u: Any, factors: Any) -> float:
        """Of u against ROUGH with these factors on its modes."""
        transform = self.vectors.T @ self.m
        wanted = factors * (transform @ ROUGH)
        return float(np.linalg.norm(transform @ u - wanted) / np.linalg.norm(wanted))


@pytest.fixture(scope="module")
def dense(pencil: Pencil) -> Dense:
    return Dense(pencil)


@pytest.fixture(scope="module")
def modes(pencil: Pencil) -> hierax.Modes:
    return hierax.modes(*pencil, 10)


def test_a_wave_is_complete_by_default(modes: hierax.Modes, dense: Dense) -> None:
    wave = hierax.Wave(modes, speed=2, displacement=ROUGH, velocity=3 * ROUGH)
    wave.advance(0.25)
    omega = 2 * dense.omega
    cos, sin = np.cos(omega * 0.25), np.sin(omega * 0.25)
    assert wave.time == 0.25
    assert dense.error(wave.displacement, cos + 3 * sin / omega) < 1e-3
    assert dense.error(wave.velocity, 3 * cos - omega * sin) < 1e-2
    assert wave.error_estimate < 1e-3
    assert wave.projection_error > 0.5


def test_without_a_tolerance_it_stays_within_the_modes(modes: hierax.Modes, dense: Dense) -> None:
    wave = hierax.Wave(modes, displacement=ROUGH, damping=0.1, tolerance=None)
    wave.advance(0.3)
    angle = dense.omega * math.sqrt(0.99) * 0.3
    decay = np.exp(-0.03 * dense.omega) * (np.cos(angle) + 0.1 / math.sqrt(0.99) * np.sin(angle))
    assert dense.error(wave.displacement, decay * (np.arange(144) < 10)) < 1e-7


@pytest.mark.parametrize("steps", [None, 200])
@pytest.mark.parametrize("form", ["source", "load", "moving source", "moving load"])
def test_each_form_of_a_source(modes: hierax.Modes, dense: Dense, form: str, steps: Any) -> None:
    shape = dense.m @ ROUGH if "load" in form else ROUGH
    drive: dict[str, Any] = {form: shape, "amplitude": math.sin}
    if "moving" in form:
        drive = {form.split()[1]: lambda time: math.sin(time) * shape}
    wave = hierax.Wave(modes, **drive)
    heat = hierax.Heat(modes, **drive)
    wave.advance(1, steps)
    heat.advance(1, steps)
    values = dense.values
    swing = (math.sin(1) - np.sin(dense.omega) / dense.omega) / (values - 1)
    warmth = (values * math.sin(1) - math.cos(1) + np.exp(-values)) / (values**2 + 1)
    assert dense.error(wave.displacement, swing) < 1e-3
    assert dense.error(heat.temperature, warmth) < 1e-3


def test_heat_and_schroedinger(modes: hierax.Modes, dense: Dense) -> None:
    heat = hierax.Heat(modes, diffusion=0.1, temperature=ROUGH, tolerance=1e-6)
    heat.advance(0.01)
    assert dense.error(heat.temperature, np.exp(-1e-3 * dense.values)) < 1e-6
    particle = hierax.Schroedinger(modes, (1 + 2j) * ROUGH)
    particle.advance(0.002)
    assert dense.error(particle.state, (1 + 2j) * np.exp(-0.002j * dense.values)) < 1e-3
    assert particle.error_estimate < 1e-3


def test_a_missed_tolerance_warns(modes: hierax.Modes) -> None:
    wave = hierax.Wave(modes, source=ROUGH, amplitude=lambda time: math.sin(20 * time))
    wave.advance(1, steps=5)
    with pytest.warns(hierax.AccuracyWarning):
        assert np.isfinite(wave.displacement).all()


def test_a_bad_source_leaves_the_wave_as_it_was(modes: hierax.Modes) -> None:
    wave = hierax.Wave(modes, displacement=ROUGH, source=lambda t: ROUGH[: 144 if t < 0.5 else 9])
    before = wave.displacement
    with pytest.raises(ValueError, match="shape"):
        wave.advance(1)
    assert wave.time == 0
    assert_array_equal(wave.displacement, before)


def test_response(pencil: Pencil, dense: Dense) -> None:
    hertz = np.array([0.0, 1.3, 0.7])
    damping = 0.2 * dense.m + 1e-3 * dense.k
    exact = np.array(
        [
            np.linalg.solve(dense.k + 1j * w * damping - w * w * dense.m, ROUGH)
            for w in math.tau * hertz
        ]
    )
    found = hierax.response(*pencil, ROUGH, hertz, unknowns=[5, 70], rayleigh=(0.2, 1e-3))
    assert found.error_estimate < 1e-3
    assert_allclose(found.values, exact[:, [5, 70]], rtol=found.error_estimate)

    omega = math.tau * 1.3
    modal = (dense.vectors.T @ ROUGH) ** 2 / (dense.values + 0.04j * omega * dense.omega - omega**2)
    single = hierax.response(*pencil, ROUGH, 1.3, outputs=ROUGH, damping=0.02)
    assert_allclose(single.values, np.array([modal.sum()]), rtol=1e-3, strict=True)
    with pytest.raises(ValueError, match="from 0 to 143"):
        hierax.response(*pencil, ROUGH, hertz, unknowns=144)
