#!/bin/sh
# Print the first Python that is 3.12 or newer, or say how to get one.
for python in ${PYTHON:+"$PYTHON"} python3.12 python3.13 python3 python3.14 python \
    "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; then
        echo "$python"
        exit 0
    fi
done
echo "bayes-ssr needs Python 3.12 or newer, and none was found." >&2
echo "Install one from python.org, or with 'pyenv install 3.12' or 'uv python install 3.12'." >&2
echo "If it is not on your PATH, name it: make demo PYTHON=/path/to/python3.12" >&2
exit 1
