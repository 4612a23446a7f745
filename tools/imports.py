"""Checks the imports of `src`: no files in a circle, and no folder that uses one below it.

A name counts for the file that defines it, whichever re-export it is imported through. A `mod.rs`
and the files of its folder are one module, so they may use each other. Unit tests are left out.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Module = tuple[str, ...]


def code_of(file: Path) -> str:
    text = re.split(r"#\[cfg\(test\)\]\n.*mod tests \{", file.read_text(encoding="utf-8"))[0]
    return re.sub(r"//.*", "", text)


def expand(tree: str) -> list[Module]:
    """The paths of a `use` tree such as `a::{b, c::d}`."""
    tree = re.sub(r"\s+as\s+\w+|\s", "", tree)
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        inner = ",".join(group[1] + item for item in group[2].split(",") if item)
        tree = tree[: group.start()] + inner + tree[group.end() :]
    return [tuple(path.split("::")) for path in tree.split(",")]


class Crate:
    """The modules of one crate, by their paths."""

    def __init__(self, root: Path) -> None:
        self.files: dict[Module, Path] = {(): root}
        for file in sorted(root.parent.rglob("*.rs")):
            parts = file.relative_to(root.parent).with_suffix("").parts
            if file != root and parts[0] != "bin":
                self.files[parts[:-1] if parts[-1] == "mod" else parts] = file
        self.code = {module: code_of(file) for module, file in self.files.items()}

    def uses(self, module: Module) -> Iterator[Module]:
        for tree in re.findall(r"\buse ([^;]+);", self.code[module]):
            yield from expand(tree)

    def resolve(self, module: Module, path: Module) -> Module | None:
        """The module that defines what `path` names in `module`, if it is in this crate."""
        if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in self.files:
            return None
        for name in path:
            if name == "crate":
                module = ()
            elif name == "super":
                module = module[:-1]
            elif (*module, name) in self.files:
                module = (*module, name)
            elif name != "self":
                source = next((use for use in self.uses(module) if use[-1] == name), None)
                return self.resolve(module, source) if source else module
        return module

    def imports(self, module: Module) -> set[Module]:
        inline = re.findall(r"\b(?:crate|super)(?:::\w+)+\b(?!::\{)", self.code[module])
        paths = [*self.uses(module), *(tuple(path.split("::")) for path in inline)]
        found = (self.resolve(module, path) for path in paths)
        return {other for other in found if other is not None and other != module}

    def name(self, module: Module) -> str:
        return str(self.files[module].relative_to(ROOT))


def circles(crate: Crate) -> Iterator[str]:
    graph = {
        module: {other for other in crate.imports(module) if other != module[: len(other)]}
        for module in crate.files
    }
    while True:
        try:
            graphlib.TopologicalSorter(graph).prepare()
            return
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            yield "circle: " + " -> ".join(map(crate.name, circle))
            graph[circle[0]].remove(circle[1])


def uses_from_below(crate: Crate) -> Iterator[str]:
    layout = (ROOT / "docs/development.md").read_text(encoding="utf-8").split("\n## ")[1]
    folders = re.findall(r"^\| `(\w+)` \|", layout, re.MULTILINE)
    for module in crate.files:
        if len(module) > 1 and module[0] not in folders:
            yield f"{crate.name(module)}: its folder is not in the layout of docs/development.md"
        elif module and module[0] in folders:
            below = folders[folders.index(module[0]) + 1 :]
            for other in sorted(crate.imports(module)):
                if other and other[0] in below:
                    yield f"{crate.name(module)} uses {crate.name(other)}, from a lower folder"


def main() -> int:
    library = Crate(ROOT / "src/lib.rs")
    command = Crate(ROOT / "src/bin/hierax/main.rs")
    faults = [*circles(library), *circles(command), *uses_from_below(library)]
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
