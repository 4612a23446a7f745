"""The package as it is installed, and its examples."""

import json
import math
import re
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

import pytest

import hierax

EXAMPLES = Path(__file__).parents[1] / "examples"
installed = pytest.mark.skipif(
    not list(metadata.distributions(name="hierax")), reason="pip has not installed the package"
)


def output(*command: str | Path) -> str:
    return subprocess.check_output(command, encoding="utf-8")


def number_after(label: str, text: str) -> float:
    return float(re.findall(rf"{label}\s*([\d.]+)", text)[0])


@installed
def test_its_metadata() -> None:
    assert metadata.version("hierax") == hierax.__version__
    assert [re.split(r"\W", each)[0] for each in metadata.requires("hierax") or []] == ["numpy"]
    assert Path(hierax.__file__).with_name("py.typed").exists()


@installed
def test_the_command_comes_with_it(pencil: tuple[hierax.Sparse, hierax.Sparse]) -> None:
    job = ["modes", "--square", "12", "--count", "3", "--json"]
    for command in ([f"{sysconfig.get_path('scripts')}/hierax"], [sys.executable, "-m", "hierax"]):
        values = json.loads(output(*command, *job))["eigenvalues"]
        assert values == pytest.approx(hierax.modes(*pencil, 3).values.tolist())


def test_it_needs_no_scipy() -> None:
    script = "import sys; sys.modules['scipy'] = None; import hierax;"
    script += "print(hierax.eigsh([[2, 1], [1, 2]], 1)[0][0])"
    assert float(output(sys.executable, "-c", script)) == pytest.approx(3)


def test_the_cantilever_of_scikit_fem() -> None:
    text = output(sys.executable, "-W", "error::UserWarning", EXAMPLES / "scikit_fem.py")
    assert number_after("True", text) == pytest.approx(number_after("theory:", text), rel=0.02)
    # The first mode has 97 % of the static deflection.
    assert number_after("resonance:", text) == pytest.approx(0.97 / (2 * 0.01), rel=0.01)


def test_the_length_scale_is_found_again() -> None:
    text = output(sys.executable, "-W", "error::UserWarning", EXAMPLES / "length_scale.py")
    assert number_after("length:", text) == pytest.approx(0.1, rel=0.1)
    assert number_after("deviations:", text) == pytest.approx(math.erf(math.sqrt(2)), abs=0.04)
