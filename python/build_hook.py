"""Builds the library and the command for a wheel, from one run of Cargo.

HIERAX_CARGO_FLAGS takes the place of `--release`, so that a build at hand can be used again.
"""

import json
import os
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

LIBRARY_SUFFIXES = (".so", ".dylib", ".dll")


def build_crate(root: str) -> tuple[Path, Path]:
    """The Rust library and the command."""
    cargo = os.environ.get("CARGO", "cargo")
    if not shutil.which(cargo):
        raise RuntimeError("Hierax is built with Rust, and cargo was not found: see rustup.rs")
    command = [cargo, "build", "--locked", "--lib", "--bins", "--features", "cli,capi"]
    command += ["--message-format=json-render-diagnostics"]
    command += shlex.split(os.environ.get("HIERAX_CARGO_FLAGS", "--release"))
    lines = subprocess.check_output(command, cwd=root, encoding="utf-8").splitlines()
    artifacts = {
        message["target"]["kind"][0]: message
        for message in map(json.loads, lines)
        if message["reason"] == "compiler-artifact"
        and message["target"]["name"] == "hierax"
        and not message["profile"]["test"]
    }
    rlib = next(name for name in artifacts["lib"]["filenames"] if name.endswith(".rlib"))
    return Path(rlib), Path(artifacts["bin"]["executable"])


def link_library(root: str, rlib: Path, folder: Path) -> Path:
    """Links the shared library as the Makefile does, without generating its code again."""
    command = [os.environ.get("RUSTC", "rustc"), "packaging/c_library.rs", "--crate-name", "hierax"]
    command += ["--crate-type", "cdylib", "-C", "strip=symbols", "--out-dir", str(folder)]
    command += ["--extern", f"hierax={rlib}", "-L", f"dependency={rlib.parent / 'deps'}"]
    subprocess.check_call(command, cwd=root)
    return next(path for path in folder.iterdir() if path.suffix in LIBRARY_SUFFIXES)


class CargoHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        rlib, command = build_crate(self.root)
        library = link_library(self.root, rlib, Path(self.scratch.name))
        if version == "editable":
            shutil.move(library, Path(self.root, "python", "hierax", library.name))
        else:
            build_data["force_include"][str(library)] = f"hierax/{library.name}"
        build_data["shared_scripts"][str(command)] = command.name
        # The library uses nothing of Python's, so one wheel serves every version of it.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["tag"] = f"py3-none-{platform}"
        build_data["pure_python"] = False

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
