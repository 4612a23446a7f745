"""Puts the header that cbindgen writes to standard input into sections.

A declaration belongs to the section of its file in src/ffi, and keeps its place within that file.
A type moves up to the first declaration that needs it.
"""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from .header import ITEM, body_of

SOURCES = Path("src/ffi")
SECTIONS = {
    "Contexts: memory, threads, messages and progress": "context",
    "Status and version": "status version",
    "Sparse matrices": "sparse",
    "Meshes, spaces and solids": "mesh space solid",
    "Factors and solves": "factor analysis",
    "Modes, buckling and singular triplets": "modes buckling triplets",
    "Reduced models": "reduced",
    "Harmonic response": "response",
    "Waves, heat and Schroedinger's equation": "wave heat evolution schroedinger completion",
    "Meshes refined to a tolerance": "adapted",
    "Hierarchical matrices": "partition truncation hmatrix/mod hmatrix/arithmetic hfactor "
    "hmatrix/decompositions",
    "Kernels and prediction": "points kernel/sites kernel/entries kernel/square kernel/rectangular "
    "kernel/complex kernel/complex_factor kernel/process",
    "The storage of hierarchical matrices": "arrays",
    "Iterations and matrix functions": "iterate krylov matfun",
    "Separated solutions (PGD)": "pgd/mod pgd/grid pgd/separated pgd/source pgd/operator "
    "pgd/solvers pgd/solution",
    "Tensors": "tensor/mod tensor/array tensor/kronecker tensor/hosvd",
    "Cells of high order": "cell/mod cell/basis cell/operator cell/batch cell/poisson",
    "Saving and loading": "saved",
}
EXPORT = re.compile(r'^pub (?:const|struct|type|(?:unsafe )?extern "C" fn) (\w+)', re.MULTILINE)
NAME = re.compile(r"\b(?:hierax|HIERAX)_\w+")
RULE = "-" * 96


def code_of(text: str) -> str:
    return re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL).strip()


def name_of(code: str) -> str:
    """A function's name stands before its first parenthesis, and a callback's within it."""
    head = re.match(r"#define (\w+)|typedef struct (\w+)|[^(]*\(\*(\w+)|[^(]*?(\w+)[(;]", code)
    if not head:
        raise ValueError(f"cannot find the name in {code!r}")
    return next(name for name in head.groups() if name)


def declarations(header: str) -> dict[str, str]:
    """Each one with its comment, by name."""
    texts = (item[0].strip() for item in ITEM.finditer(body_of(header)))
    return {name_of(code_of(text)): text for text in texts}


def take(name: str, left: dict[str, str]) -> Iterator[str]:
    """A declaration after those that it needs, unless it has been taken already."""
    if text := left.pop(name, None):
        for needed in NAME.findall(code_of(text)):
            yield from take(needed, left)
        yield text


def arrange(header: str) -> str:
    left = declarations(header)
    parts = []
    for number, (title, files) in enumerate(SECTIONS.items(), 1):
        parts.append(f"/* {RULE}\n * {number}. {title}\n * {RULE[3:]} */")
        for file in files.split():
            source = (SOURCES / f"{file}.rs").read_text(encoding="utf-8")
            parts += [text for name in EXPORT.findall(source) for text in take(name, left)]
    if left:
        raise ValueError(f"add the file of {next(iter(left))} to SECTIONS in {__file__}")
    contents = "".join(f" * {number:2}. {title}\n" for number, title in enumerate(SECTIONS, 1))
    preamble, guard = header.split("#include <stdint.h>")[0].split(" */\n", 1)
    return "\n\n".join(
        [
            f"{preamble} *\n{contents} */\n{guard}#include <stdint.h>",
            '#ifdef __cplusplus\nextern "C" {\n#endif // __cplusplus',
            *parts,
            '#ifdef __cplusplus\n}  // extern "C"\n#endif  // __cplusplus',
            "#endif  /* HIERAX_H */\n",
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Writes include/hierax.h from cbindgen's output.")
    parser.add_argument("--check", action="store_true", help="fail if the file is out of date")
    check = parser.parse_args().check
    path = Path("include/hierax.h")
    try:
        text = arrange(sys.stdin.buffer.read().decode("utf-8"))
    except ValueError as error:
        sys.exit(f"error: {error}")
    if not check:
        path.write_text(text, encoding="utf-8")
    elif path.read_text(encoding="utf-8") != text:
        sys.exit(f"error: {path} does not match src/ffi; run `make bindings`")


if __name__ == "__main__":
    main()
