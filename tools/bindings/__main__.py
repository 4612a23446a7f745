"""Run from the project's root: python3 -m tools.bindings [--check]."""

import argparse
import sys
from pathlib import Path

from . import abi, cpp, fortran, header, python


def main() -> None:
    parser = argparse.ArgumentParser(description="Generates the bindings from include/hierax.h.")
    parser.add_argument("--check", action="store_true", help="fail if a file is out of date")
    check = parser.parse_args().check
    record = Path("include/hierax.abi")
    try:
        declarations = header.parse(Path("include/hierax.h").read_text(encoding="utf-8"))
        files = {
            record: abi.generate(declarations, record.read_text(encoding="utf-8")),
            Path("include/hierax.f90"): fortran.generate(declarations),
            Path("include/hierax.hpp"): cpp.generate(declarations),
            Path("python/hierax/_abi.py"): python.generate(declarations),
        }
    except ValueError as error:
        sys.exit(f"error: {error}")
    for path, text in files.items():
        if not check:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"error: {path} does not match include/hierax.h; run `make bindings`")


main()
