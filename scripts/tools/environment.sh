# Sourced by the scripts, for the checkout's `root` and its .venv.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

# install_into_venv [EXTRAS], such as [test]
install_into_venv() {
    local python=${PYTHON:-python3}
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "gpualign needs Python 3.11 or later: name one with PYTHON=python3.12" >&2
        exit 1
    fi
    [ -x "$root/.venv/bin/pip" ] || "$python" -m venv "$root/.venv"
    echo "Installing into .venv; the first build takes a few minutes." >&2
    export PATH="$root/.venv/bin:$PATH"
    unset PYTHONDONTWRITEBYTECODE  # Modules are compiled as they are first used, which is quicker than pip's doing all.
    pip install --quiet --no-compile --disable-pip-version-check --config-settings "build-dir=build/{wheel_tag}" \
        --editable "$root${1:-}" >&2
    python -m compileall -q "$root/gpualign" >&2
}

# output_folder DIR: makes the folder that is a script's one argument, and prints its full path.
output_folder() {
    if [ $# -ne 1 ] || [[ $1 == -* ]]; then
        echo "usage: scripts/$(basename "$0") DIR" >&2
        exit 2
    fi
    mkdir -p "$1" && (cd "$1" && pwd)
}

# run_tool EXTRAS PACKAGES MODULE [ARGUMENT...]: in the active Python if it has gpualign and PACKAGES, else in .venv.
run_tool() {
    local check="import importlib.metadata as m; [m.version(name) for name in 'gpualign $2'.split()]"
    if ! python3 -c "$check" 2>/dev/null; then
        export PATH="$root/.venv/bin:$PATH"
        python3 -c "$check" 2>/dev/null || install_into_venv "$1"
    fi
    PYTHONPATH="$root${PYTHONPATH:+:$PYTHONPATH}" exec python3 -P -m "scripts.tools.$3" "${@:4}"
}
