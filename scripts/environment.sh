# shellcheck shell=sh
# Sourced by the scripts beside it, which set $root to the checkout.

# set_up NAME: make .venv hold "package" (hpngcheck and its dependencies), or that and the extra NAME.
# A stamp is the checkout's path and a copy of pyproject.toml, written last, so the usual case costs one cmp.
set_up() {
    stamp="$root/.venv/set-up/$1"
    if [ -x "$root/.venv/bin/python" ] && [ -x "$root/.venv/bin/hpngcheck" ] && [ -f "$stamp.root" ] &&
        IFS= read -r stamped <"$stamp.root" && [ "$stamped" = "$root" ] &&
        cmp -s "$root/pyproject.toml" "$stamp.toml"; then
        return
    fi
    for python in ${PYTHON:+"$PYTHON"} python3 python python3.14 python3.13 python3.12 python3.11; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            "$python" "$root/scripts/bootstrap.py" "$1" </dev/null >&2 || exit 2
            return
        fi
    done
    echo "hpngcheck needs Python 3.11 or later: put it on PATH, or name it in PYTHON" >&2
    exit 2
}
