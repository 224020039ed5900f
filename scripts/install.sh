#!/bin/sh
# install.sh VENV REQUIREMENT: make the environment on a Python that Bytewax supports, and install.
set -eu
venv=$1

supported() {
    "$1" -c 'import sys, ensurepip; sys.exit(sys.version_info[:2] not in ((3, 11), (3, 12)))' \
        2>/dev/null
}

create() {
    if [ -n "${PYTHON:-}" ]; then
        supported "$PYTHON" && "$PYTHON" -m venv --clear "$venv"
        return
    fi
    for python in python3 python3.12 python3.11 "$HOME"/.pyenv/versions/3.1[12]*/bin/python; do
        if supported "$python"; then
            "$python" -m venv --clear "$venv"
            return
        fi
    done
    command -v uv >/dev/null && uv venv --seed --python 3.12 "$venv"
}

if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1 && ! create; then
    cat >&2 <<'END'
Sirenflow needs Python 3.11 or 3.12 with its venv module: Bytewax has no build for later ones.
Install one, then run make again:
  Debian, Ubuntu   sudo apt-get install python3.11-venv    (or python3.12-venv)
  macOS            brew install python@3.12
  anywhere         install uv (https://docs.astral.sh/uv/), and make fetches Python with it
To name an interpreter:  make PYTHON=/path/to/python3.12
END
    exit 1
fi
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$2"
