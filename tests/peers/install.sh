#!/bin/sh
# Installs the third-party virtual vehicles that tests/peers drives. Neither is patched.
# Usage: tests/peers/install.sh [PYTHON]     (default: the project's .venv)
set -eu
here=$(cd "$(dirname "$0")" && pwd)
python=${1:-$here/../../.venv/bin/python}

npm install --prefix "$here" --no-save --no-package-lock --no-audit --no-fund --ignore-scripts \
    --loglevel error vda-5050-lib@1.4.0
"$python" -m pip install --quiet --disable-pip-version-check "vda5050-sdk[mqtt]==0.2.0"
