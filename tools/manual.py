"""Runs the examples of the README and of docs/, taken from the pages themselves.

Run it after `make test-all`, with Gmsh and the package hierax installed. All pages share one
folder, in which the tutorial runs first and leaves its mesh. docs/development.md tells which
blocks run.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TUTORIAL = ROOT / "docs/tutorial.md"
FENCE = re.compile(r"^```([^\n]*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)
WORD = re.compile(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?|\w+|…")
ESTIMATE = re.compile(r"\d(\.\d)?e-\d+")
GAP = "…"
# Pages round their numbers, and a mesh differs a little between builds of Gmsh.
TOLERANCE = 0.01
# An error estimate, which is printed like 2.8e-4, may move by this factor.
ESTIMATE_SLACK = 10


@dataclass
class Block:
    page: Path
    line: int
    info: list[str]
    code: str
    shown: str | None

    @property
    def is_rust(self) -> bool:
        return self.info == ["rust"] and self.code.startswith("use ")

    @property
    def name(self) -> str:
        return re.sub(r"\W", "_", f"{self.page.stem}_{self.line}").lower()


def blocks_of(page: Path) -> Iterator[Block]:
    text = page.read_text(encoding="utf-8")
    for fence in FENCE.finditer(text):
        line = text.count("\n", 0, fence.start()) + 1
        yield Block(page, line, fence[1].split(), fence[2], fence[3])


def same_word(shown: str, printed: str) -> bool:
    try:
        wanted, found = float(shown), float(printed)
    except ValueError:
        return shown == printed
    if ESTIMATE.fullmatch(shown):
        return wanted / ESTIMATE_SLACK <= found <= wanted * ESTIMATE_SLACK
    return abs(found - wanted) <= TOLERANCE * abs(wanted)


def agrees(shown: str, printed: str) -> bool:
    """Compares the words and numbers, where a gap stands for any run of them."""
    words = WORD.findall(printed)
    places = {0}
    for word in WORD.findall(shown):
        if word == GAP:
            places = set(range(min(places), len(words) + 1))
        else:
            places = {at + 1 for at in places if at < len(words) and same_word(word, words[at])}
        if not places:
            return False
    return len(words) in places


def rust_program(blocks: list[Block]) -> str:
    """One program for all blocks, since each link takes seconds. Its argument names the block."""
    modules, arms = [], []
    for block in blocks:
        code = block.code
        if "fn main(" not in code:
            code = f"fn main() -> Result<(), Box<dyn std::error::Error>> {{\n{code}Ok(())\n}}\n"
        modules.append(f"mod {block.name} {{\n{code}pub fn run() {{ main().unwrap() }}\n}}\n")
        arms.append(f'"{block.name}" => {block.name}::run(),\n')
    choice = f"match &*std::env::args().nth(1).unwrap() {{\n{''.join(arms)}_ => panic!(),\n}}"
    return "".join(modules) + f"fn main() {{\n{choice}\n}}\n"


def write_inputs(folder: Path) -> None:
    """The files that the pages call the reader's own: a chain of masses, and a table of wells."""
    shutil.copy(ROOT / "docs/bracket.geo", folder)
    n = 100
    diagonal = [(i, i, 1) for i in range(1, n + 1)]
    chain = [(i, i, 2) for i in range(1, n + 1)] + [(i + 1, i, -1) for i in range(1, n)]
    for name, scale, entries in [("K", 1e7, chain), ("M", 1, diagonal), ("G", 1e3, diagonal)]:
        lines = ["%%MatrixMarket matrix coordinate real symmetric", f"{n} {n} {len(entries)}"]
        lines += [f"{i} {j} {scale * value}" for i, j, value in entries]
        (folder / f"{name}.mtx").write_text("\n".join(lines) + "\n")
    (folder / "f.mtx").write_text(f"%%MatrixMarket matrix array real general\n{n} 1\n" + "1\n" * n)
    wells = [f"{300 * (i % 10)},{300 * (i // 10)},{50 + i / 30}\n" for i in range(n)]
    (folder / "wells.csv").write_text("x,y,head\n" + "".join(wells))
    (folder / "grid.csv").write_text("x,y\n100,100\n1000,2000\n")


class Reader:
    """Follows the pages in a folder, with the library installed as the tutorial says."""

    def __init__(self, folder: Path, profile: str) -> None:
        self.folder = folder
        self.build = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / profile
        self.assignments = ""
        prefix = folder / "prefix"
        install = ["make", "-s", "install-built", f"PROFILE={profile}", f"PREFIX={prefix}"]
        subprocess.run(install, cwd=ROOT, check=True)
        write_inputs(folder)
        commands = [str(self.build), str(Path(sys.executable).parent), os.environ["PATH"]]
        self.environment = os.environ | {
            "PATH": os.pathsep.join(commands),
            "PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig"),
            "LD_LIBRARY_PATH": str(prefix / "lib"),
        }

    def compile_rust(self, blocks: list[Block]) -> None:
        source = self.folder / "examples.rs"
        source.write_text(rust_program(blocks), encoding="utf-8")
        command = ["rustc", "--edition=2024", "-Dunused", str(source), f"--out-dir={self.folder}"]
        command += [f"--extern=hierax={self.build}/libhierax.rlib", f"-L{self.build}/deps"]
        subprocess.run(command, cwd=ROOT, check=True)

    def run(self, block: Block, script: str) -> bool:
        done = subprocess.run(
            ["sh", "-ec", script],
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            encoding="utf-8",
        )
        is_right = done.returncode == 0 and agrees(block.shown or GAP, done.stdout)
        print(f"{'ok' if is_right else 'FAILED':8} {block.page.name}:{block.line}", flush=True)
        if not is_right:
            print(done.stdout + done.stderr)
        return is_right

    def follow(self, blocks: list[Block]) -> Iterator[bool]:
        for block in blocks:
            match block.info:
                case ["rust"] if block.is_rust:
                    yield self.run(block, f"./examples {block.name}")
                case ["sh", "tested"]:
                    yield self.run(block, self.assignments + block.code)
                    # The reader keeps one shell, and so its variables.
                    self.assignments += "".join(re.findall(r'^\w+=".*"\n', block.code, re.M))
                case [_, file] if "." in file:
                    (self.folder / file).write_text(block.code, encoding="utf-8")


def broken_links(page: Path) -> Iterator[str]:
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        file = page.parent / name if name else page
        if not file.exists() or (anchor and anchor not in anchors(file)):
            yield f"{page.name}: {link}"


def anchors(page: Path) -> list[str]:
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", default="release", help="`make test` builds the profile quick")
    parser.add_argument("pages", nargs="*", type=Path, help="all by default")
    arguments = parser.parse_args()
    others = sorted({ROOT / "README.md", *ROOT.glob("docs/*.md")} - {TUTORIAL})
    pages = arguments.pages or [TUTORIAL, *others]
    blocks = [block for page in pages for block in blocks_of(page)]
    with tempfile.TemporaryDirectory() as folder:
        reader = Reader(Path(folder), arguments.profile)
        reader.compile_rust([block for block in blocks if block.is_rust])
        results = list(reader.follow(blocks))
    for link in (link for page in pages for link in broken_links(page)):
        print(f"FAILED   the link {link}")
        results.append(False)
    print(f"{results.count(True)} passed, {results.count(False)} failed")
    sys.exit(0 if results and all(results) else 1)


if __name__ == "__main__":
    main()
