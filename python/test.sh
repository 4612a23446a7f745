#!/bin/sh
# Installs the package into a new environment, and tests it there: test.sh PYTHON ENVIRONMENT.
# Run it from the project's root. PYTHON has the packages of python/requirements.txt, and lends them.
set -eu
root=$PWD
lender=$1
python=$2/bin/python
packages() { "$1" -c 'import site; print("\n".join(site.getsitepackages()))'; }

"$lender" -m venv --clear --without-pip "$2"
packages "$lender" >"$(packages "$python" | head -n 1)/lent.pth"
"$python" -m pip install --quiet "$root"
MYPYPATH=python "$python" -m mypy --package hierax
# These see the types as a user does, through the installed package.
"$python" -m mypy python/tests python/examples python/build_hook.py benches/python_overhead.py
cd "$2"
"$python" -m pytest --quiet -p no:cacheprovider -c "$root/pyproject.toml" "$root/python/tests"
