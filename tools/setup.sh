# Sourced by the scripts beside it. `set_up run` or `set_up test` makes .venv and, on Debian and its
# relatives, installs the system packages that are missing. It does nothing once both are in place.
# FRUSTA_PYTHON names the interpreter to start from; FRUSTA_NO_APT=1 leaves system packages alone.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
python=$venv/bin/python

say() { echo "frusta set-up: $*" >&2; }

# Installs the Debian packages among the arguments that are missing, or names them if it may not.
apt_install() {
    command -v apt-get >/dev/null && command -v dpkg-query >/dev/null || return 0
    local package missing=() sudo=()
    for package in "$@"; do
        # Debian 13 renamed some libraries with a t64 suffix; apt still accepts the old names.
        [[ $(dpkg-query -W -f '${Status} ' "$package" "${package}t64" 2>/dev/null) == *"ok installed"* ]] ||
            missing+=("$package")
    done
    [ ${#missing[@]} != 0 ] || return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    if [ -n "${FRUSTA_NO_APT:-}" ] || ! command -v "${sudo[0]:-env}" >/dev/null; then
        say "these packages may be needed: apt-get install ${missing[*]}"
        return 0
    fi
    say "installing with apt-get: ${missing[*]}"
    "${sudo[@]}" apt-get -qq update >&2 || say "apt-get update failed; trying the lists as they are"
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends "${missing[@]}" >&2
}

find_python() {
    local name
    for name in ${FRUSTA_PYTHON:+"$FRUSTA_PYTHON"} python3 python3.14 python3.13 python3.12 python3.11 python; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    return 1
}

make_venv() {
    "$python" -c '' 2>/dev/null && [ -e "$venv/bin/pip" ] && return
    local base
    base=$(find_python) || { apt_install python3 && base=$(find_python); } ||
        { say "Python 3.11 or later is needed; name one in FRUSTA_PYTHON"; return 1; }
    "$base" -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
    say "making a virtual environment in $venv"
    "$base" -m venv "$venv"
}

# Installs the checkout, editable, with the given extras, unless that was done since pyproject.toml changed.
pip_install() {
    local stamp=$venv/frusta-$1.stamp wanted
    wanted="$root $(cksum <"$root/pyproject.toml")"
    [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || return 0
    say "installing frusta[$1] and what it depends on"
    "$python" -m pip install --quiet --disable-pip-version-check --editable "$root[$1]" >&2
    echo "$wanted" >"$stamp"
}

set_up() {
    local packages=(libvulkan1 libx11-6) # imgui-bundle links to libX11 even with no window
    # A vendor's Vulkan driver is enough to run with. The tests want Mesa's software drivers.
    if [ "$1" = test ] || ! compgen -G '/usr/share/vulkan/icd.d/*.json' >/dev/null; then
        packages+=(mesa-vulkan-drivers)
    fi
    if [ "$1" = test ]; then
        packages+=(libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri)                                  # the OpenGL back end
        packages+=(xvfb xauth xdotool)                                                           # a display and its input
        packages+=(libx11-xcb1 libxcursor1 libxext6 libxfixes3 libxi6 libxinerama1 libxrandr2)   # glfw and pygame
        packages+=(libdbus-1-3 libfontconfig1 libglib2.0-0 libxkbcommon0)                        # Qt, offscreen
        apt_install "${packages[@]}"
    else
        apt_install "${packages[@]}" || say "could not install them; \`tools/run doctor\` tells whether that matters"
    fi
    make_venv
    if [ "$1" = test ]; then pip_install dev; else pip_install draco,meshopt,ktx2,usd,fbx,las,e57,pcd,spz,exr,video,cluster; fi
}
