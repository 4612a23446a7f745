"""Usage: reference.py HIERAX FOLDER... Runs the cases of each folder's expected.json."""

import json
import math
import subprocess
import sys
from pathlib import Path
from typing import Any

Json = dict[str, Any]
SPECTRA = ("eigenvalues", "load_factors", "frequencies")


def arguments(case: Json) -> list[str]:
    """The oldest cases give only the input of `modes`."""
    given: list[str] = case["args"]
    if given[0].startswith("-"):
        return ["modes", "--count", str(len(case["eigenvalues"])), *given]
    return given


def spectrum_agrees(case: Json, report: Json) -> bool:
    key = next((key for key in SPECTRA if key in case), None)
    if key is None:
        return "total_mass" in case
    exact = case[key]
    after_rigid = report[key][case.get("rigid", 0) :]
    if len(after_rigid) != len(exact):
        return False
    errors = [abs(found - value) for found, value in zip(after_rigid, exact, strict=True)]
    if "rigid" in case:
        allowed = [1e-7 * abs(value) for value in exact]
    elif "rtol" not in case:
        allowed = [max(1e-8 * abs(value), 1e-10) for value in exact]
    elif case["rtol"] is None:
        allowed = report["error_bounds"]
    else:
        smallest = min(abs(value) for value in exact if value != 0)
        allowed = [case["rtol"] * (abs(value) or smallest) for value in exact]
    return all(error <= most for error, most in zip(errors, allowed, strict=True))


def masses_agree(case: Json, report: Json) -> bool:
    """The total masses of exported meshes come from other quadrature rules."""
    share = 1e-6 if "frequencies" in case else 1e-5
    if "total_mass" in case and not math.isclose(
        report["total_mass"], case["total_mass"], rel_tol=share
    ):
        return False
    if "effective_mass" not in case:
        return True
    exact = [mass for mode in case["effective_mass"] for mass in mode]
    found = [mass for mode in report["effective_mass"] for mass in mode]
    return all(abs(a - b) <= share * max(exact) for a, b in zip(found, exact, strict=True))


def values_agree(case: Json, report: Json) -> bool:
    pairs = ((report[key], value) for key, value in case["values"].items())
    return all(math.isclose(found, value, rel_tol=case["rtol"]) for found, value in pairs)


def passes(case: Json, run: subprocess.CompletedProcess[str]) -> bool:
    """A case with `values` may be met by owning up to a doubt, unless it says `must`."""
    may_doubt = "values" in case and not case.get("must")
    if run.returncode != 0:
        return may_doubt and run.returncode == 1
    report = json.loads(run.stdout)
    if "values" in case:
        return values_agree(case, report) or (may_doubt and bool(report["notices"]))
    return spectrum_agrees(case, report) and masses_agree(case, report)


def main() -> None:
    hierax, *folders = (Path(argument).resolve() for argument in sys.argv[1:])
    tally = {"passed": 0, "failed": 0}
    for folder in folders:
        for case in json.loads((folder / "expected.json").read_text()):
            command = [str(hierax), *arguments(case), "--json"]
            run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
            outcome = "passed" if passes(case, run) else "failed"
            tally[outcome] += 1
            if outcome == "failed":
                print(outcome, *case["args"], (run.stdout + run.stderr).strip())
    print(", ".join(f"{count} {outcome}" for outcome, count in tally.items()))
    sys.exit(tally["failed"] > 0)


main()
