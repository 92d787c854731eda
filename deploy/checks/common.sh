# Shared by the scripts in deploy/ that need a Debian system of their own. They run at the
# repository's root, with the .venv of `make test`.

cache="${XDG_CACHE_HOME:-$HOME/.cache}/vitalgate"
mkdir -p "$cache"
scratch="$(mktemp -d)"
trap 'rm -rf --one-file-system "$scratch"' EXIT

fail() { echo "${0##*/}: $*" >&2; exit 2; }
step() { echo "[${SECONDS}s] $*" >&2; }

# need PACKAGE...
need() {
    dpkg -s "$@" >/dev/null 2>&1 || fail "it needs these: apt install $*"
}

# bootstrap NAME OPTION...: prints the path of a Debian 12, which is built once for these options.
bootstrap() {
    local root
    root="$cache/$1-$(echo "$*" | sha256sum | cut -c -8)"
    if [[ ! -d "$root" ]]; then
        step "bootstrapping $root"
        rm -rf --one-file-system "$root.new"
        mmdebstrap --quiet "${@:2}" bookworm "$root.new" >&2 || fail "mmdebstrap failed"
        mv "$root.new" "$root"
    fi
    echo "$root"
}

arm_root() {
    bootstrap arm --variant=extract --arch=arm64 --include=python3,libpython3-dev,libstdc++6
}

# build_wheel FOLDER: only Cython's output is reused, so that no deleted file gets into the wheel.
build_wheel() {
    local work
    work="$(mktemp -d -p "$scratch")"
    .venv/bin/python setup.py egg_info -e "$work" build -b "$work" bdist_wheel -d "$1" \
        >"$work/log" 2>&1 || { tail -40 "$work/log" >&2; fail "the wheel did not build"; }
}
