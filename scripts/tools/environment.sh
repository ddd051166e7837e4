# Sourced by the scripts: moves to the checkout, and defines `install_into_venv [PIP ARGUMENT...]`.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

install_into_venv() {
    local python=${PYTHON:-python3}
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "gpualign needs Python 3.11 or later: name one with PYTHON=python3.12" >&2
        exit 1
    fi
    [ -x .venv/bin/pip ] || "$python" -m venv .venv
    echo "Installing into .venv; the first build takes a few minutes." >&2
    export PATH="$PWD/.venv/bin:$PATH"
    pip install --quiet --disable-pip-version-check "$@"
}
