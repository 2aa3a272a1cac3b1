#!/usr/bin/env bash
# Installs the system packages that a job lacks, and says so first.
#   packages.sh build|lab|test [MORE...]
# On a system without apt it names them. Only what the build needs is required: a test whose
# program is missing says that it was skipped.
set -euo pipefail

build=(build-essential cmake libclang-dev)
lab=(frr openssh-server openssh-client iproute2 util-linux traceroute iputils-ping curl jq)
tests=(bird2 netconfd nftables openssl postgresql procps prometheus chromium chromium-driver fonts-dejavu-core fonts-inter)
case ${1:-} in
  build) extra=() ;;
  lab) extra=("${lab[@]}") ;;
  test) extra=("${lab[@]}" "${tests[@]}") ;;
  *) echo "usage: $0 build|lab|test [MORE...]" >&2; exit 2 ;;
esac
extra+=("${@:2}")

if ! command -v cargo >/dev/null; then
  echo "cargo was not found. Install Rust 1.94 or later first." >&2
  exit 1
fi
if ! command -v apt-get >/dev/null; then
  echo "This system has no apt. Install its equivalents of: ${build[*]} ${extra[*]:-}" >&2
  exit 0
fi

# Prints those of its arguments that are not installed.
lacking() {
  local package
  for package in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || echo "$package"
  done
}

mapfile -t missing < <(lacking "${build[@]}" "${extra[@]}")
[ ${#missing[@]} -gt 0 ] || exit 0

as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
echo "Installing with apt: ${missing[*]}" >&2
case " ${missing[*]} " in
  *" frr "* | *" bird2 "* | *" openssh-server "* | *" postgresql "* | *" prometheus "*)
    echo "Debian starts the services of frr, bird2, openssh-server, postgresql and prometheus on installation." >&2
    echo "The tests start their own copies, so those services can be disabled." >&2 ;;
esac
if "${as_root[@]}" apt-get update -qq; then
  available=()
  for package in "${missing[@]}"; do
    if apt-get install --simulate --no-install-recommends "$package" >/dev/null 2>&1; then available+=("$package"); fi
  done
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${available[@]}" >&2 || true
fi

mapfile -t missing < <(lacking "${missing[@]}")
[ ${#missing[@]} = 0 ] || echo "These could not be installed: ${missing[*]}" >&2
[ -z "$(lacking "${build[@]}")" ]
