# shellcheck shell=bash
# For checks that run the daemon. Gives $work, a folder that goes with the daemon when the check ends.

work=$(mktemp -d)
daemon=
trap '[ -z "$daemon" ] || kill "$daemon"; wait; rm -rf "$work"' EXIT

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Runs `serve` or `demo` on a free loopback port, and sets $url.
start_daemon() {
    : >"$work/daemon.log"
    "$@" --listen 127.0.0.1:0 >>"$work/daemon.log" 2>&1 &
    daemon=$!
    for _ in $(seq 600); do
        url=$(sed -n 's|.*listening.*\(http://127\.0\.0\.1:[0-9]*\).*|\1|p' "$work/daemon.log")
        [ -z "$url" ] || return 0
        kill -0 "$daemon" 2>/dev/null || break
        sleep 0.1
    done
    fail "the daemon did not start: $(cat "$work/daemon.log")"
}

stop_daemon() {
    kill "$daemon"
    wait "$daemon" || fail "the daemon did not stop cleanly: $(tail "$work/daemon.log")"
    daemon=
}
