# Sourced by the drivers beside it, each of which runs Python with its arguments. Nothing is installed on the system.
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
home=${FRUSTA_DRIVERS:?run this through tools/test-drivers}/$(basename "$0")
: "${python:?run this through tools/test-drivers}"
# Dawn's package for Node. It has Tint, and Microsoft's FXC.
DAWN=webgpu@0.6.2

need() {
    local program
    for program in "$@"; do
        command -v "$program" >/dev/null || { echo "$(basename "$0") needs the program $program" >&2 && exit 1; }
    done
}

# once STEP [INPUT]: runs a function in the driver's folder, unless it has succeeded with that input before.
once() {
    [ "$(cat "$home/$1.stamp" 2>/dev/null)" != "done ${2:-}" ] || return 0
    echo "frusta set-up: $1 in $home" >&2
    mkdir -p "$home"
    (cd "$home" && "$1") >&2
    echo "done ${2:-}" >"$home/$1.stamp"
}

# use_debian RELEASE: makes `debian` an apt-get for that release, on the machine's own mirror, with nothing installed.
use_debian() {
    need apt-get dpkg
    local mirror
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    [ -n "$mirror" ] || { echo "apt knows no Debian mirror; on Debian, run apt-get update" >&2 && exit 1; }
    mkdir -p apt/{empty,lists/partial,cache,debs}
    touch apt/status
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $1 main" >apt/sources.list
    debian update
}

debian() {
    apt-get -qq -o "Dir::Etc::sourcelist=$home/apt/sources.list" -o "Dir::Etc::sourceparts=$home/apt/empty" \
        -o "Dir::State::lists=$home/apt/lists" -o "Dir::State::status=$home/apt/status" \
        -o "Dir::Cache=$home/apt/cache" -o Debug::NoLocking=1 "$@"
}

# unpack_debian PACKAGE...: unpacks them under root/, and is the last use of `debian`.
unpack_debian() {
    local deb
    (cd apt/debs && debian download "$@")
    for deb in apt/debs/*.deb; do dpkg -x "$deb" root; done
    rm -r apt
}
