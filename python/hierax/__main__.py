"""`python -m hierax` runs the command, also where its folder is not on the PATH."""

import os
import subprocess
import sys
from importlib import metadata


def main() -> None:
    files = metadata.files("hierax") or []
    command = next(str(file.locate()) for file in files if file.name in ("hierax", "hierax.exe"))
    if os.name == "posix":
        os.execv(command, [command, *sys.argv[1:]])
    sys.exit(subprocess.call([command, *sys.argv[1:]]))


if __name__ == "__main__":
    main()
