#!/bin/sh
# Run the tests with every dependency at the lowest version that pyproject.toml allows.
set -eu
python=$1
shift
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# "name>=1.2" becomes "name==1.2", so a bound that cannot even be installed fails here.
"$python" - >"$scratch/lowest.txt" <<'PYTHON'
import re, tomllib
with open("pyproject.toml", "rb") as file:
    for line in tomllib.load(file)["project"]["dependencies"]:
        print(re.sub(r"(\[.*\])?>=([\d.]+).*", r"==\2", line))
PYTHON
"$python" -m venv "$scratch/venv"
"$scratch/venv/bin/python" -m pip install --quiet -c "$scratch/lowest.txt" -e '.[dev]'
"$scratch/venv/bin/python" -m pytest -q -n 2 --dist worksteal "$@"
