#!/bin/sh
# at ROUTER COMMAND...   Runs a command on a router, or with `-` on the management network.
set -eu
folder=$(dirname "$0")
if [ $# -lt 2 ] || { [ "$1" != - ] && [ ! -d "$folder/routers/$1" ]; }; then
    echo "usage: $0 ROUTER COMMAND...; the routers are: $(cd "$folder/routers" && echo *)" >&2
    exit 2
fi
holder=/proc/$(cat "$folder/holder")/ns
router=$1
shift
if [ "$router" != - ]; then
    set -- nsenter --target "$(cat "$folder/routers/$router/pid")" --net --mount --uts "$@"
fi
exec nsenter --net="$holder/net" --mount="$holder/mnt" --pid="$holder/pid_for_children" "$@"
