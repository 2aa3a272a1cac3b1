#!/bin/sh
# Keeps a lab's namespaces until standard input closes, which it does however the parent ends.
# The routers live in a PID namespace, so the kernel ends them all with its first process.
set -eu
folder=$(dirname "$0")
name=$(basename "$folder")

case ${1:-} in
unshare)
    echo $$ >"$folder/holder"
    exec unshare --pid --fork --kill-child --mount-proc sh "$0" wait
    ;;
wait)
    # The routers' network namespaces have names only here.
    mount -t tmpfs tmpfs /run/netns
    echo ready
    cat >/dev/null
    ;;
*)
    trap 'rm -rf "$folder"' EXIT
    ip netns add "$name"
    ip netns exec "$name" sh "$0" unshare || true
    # A daemon that was started on the lab's management network.
    for pid in $(ip netns pids "$name"); do kill -KILL "$pid" 2>/dev/null || true; done
    ip netns delete "$name"
    ;;
esac
