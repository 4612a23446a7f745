"""Usage: reference.py HIERAX FOLDER. Compares `hierax modes` with the folder's expected.json."""

import json
import math
import subprocess
import sys
from pathlib import Path


def main() -> None:
    hierax, folder = (Path(argument).resolve() for argument in sys.argv[1:3])
    tally = {"passed": 0, "failed": 0}
    for case in json.loads((folder / "expected.json").read_text()):
        exact = case["eigenvalues"]
        command = [str(hierax), "modes", "--json", "--count", str(len(exact)), *case["args"]]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if run.returncode == 0:
            pairs = zip(json.loads(run.stdout)["eigenvalues"], exact, strict=True)
            good = all(math.isclose(a, b, rel_tol=1e-8, abs_tol=1e-10) for a, b in pairs)
            outcome = "passed" if good else "failed"
        else:
            outcome = "failed"
        tally[outcome] += 1
        if outcome != "passed":
            print(outcome, *case["args"], (run.stdout + run.stderr).strip())
    print(", ".join(f"{count} {outcome}" for outcome, count in tally.items()))
    sys.exit(tally["failed"] > 0)


main()
