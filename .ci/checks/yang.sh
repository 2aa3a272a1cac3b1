#!/bin/bash
# Checks the <config> elements that the daemon really sends to simulated routers on loopback.
# Those of the IETF, OpenConfig and Junos models must pass yanglint. Those of the vendors whose
# modules may not be passed on must have the shape of an example that passed.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=.ci/daemon.sh
. .ci/daemon.sh

yang=$SHARED/yang
simulator=
trap 'kill $daemon $simulator 2>/dev/null || :; wait; rm -rf "$work"' EXIT

lint() { # MODEL FILE
    local modules options=()
    case $1 in
    ietf) modules=(ietf-routing ietf-ospf ietf-isis) ;;
    openconfig) modules=(openconfig-network-instance) options=(-ii) ;;
    junos) modules=(junos-conf-root junos-conf-protocols) ;;
    esac
    (cd "$yang/$1" && yanglint -p . -p ../ietf "${options[@]}" -t edit ../ietf/ietf-netconf.yang "${modules[@]/%/.yang}" "$2")
}

# The tags of a document with their namespaces, and none of its values.
shape() {
    tr -d '\n' <"$1" | sed -e 's/>[^<]*</></g' -e 's/ xmlns:nc="[^"]*" nc:operation="delete"//'
}

judge() { # MODEL PROTOCOL FILE
    local example=$yang/$1/example-${2/v3/}.xml
    case $1 in
    ietf | openconfig | junos)
        lint "$1" "$3" >"$work/lint.log" 2>&1 || fail "$(cat "$3") $(grep -v warn "$work/lint.log")"
        ;;
    *)
        # Deleting a list entry names only its key, so the leaf inside may be missing.
        local expected
        expected=$(shape "$example")
        if [ "$2" = isis ] && grep -q 'operation="delete"' "$3"; then
            expected=$(sed -E 's#<(default-metric|value|metric)></\1>##' <<<"$expected")
        fi
        [ "$(shape "$3")" = "$expected" ] || fail "$(cat "$3") is not shaped like $example"
        ;;
    esac
}

post() {
    curl -sS --noproxy '*' --fail-with-body -H 'Content-Type: application/yaml' --data-binary "$1" "$url/v1/plans?wait=true" |
        jq -e '.rollout.state == "succeeded"' >/dev/null || fail "the rollout did not succeed: $(tail "$work/daemon.log")"
}

check() { # MODEL PROTOCOL
    local folder=$work/$1-$2 replies orders received file
    mkdir "$folder"
    # The only cost that can change is that from a to b. It starts unset, so the undo deletes it.
    cat >"$folder/input.yaml" <<YAML
topology:
  protocol: $2
  routers: [{name: a}, {name: b, managed: false}, {name: c, managed: false}]
  links:
    - {a: a, b: b, cost: 10, a_interface: GigabitEthernet9}
    - {a: a, b: c, cost: 10, pinned: true}
    - {a: c, b: b, cost: 10}
YAML
    mkfifo "$folder/orders" "$folder/replies"
    "$PATHWEIGHT_BIN" simulate "$folder/input.yaml" --out "$folder" --platform "netconf-$1" <"$folder/orders" >"$folder/replies" &
    simulator=$!
    exec {orders}>"$folder/orders" {replies}<"$folder/replies"
    read -r -u "$replies" _
    echo 'set a GigabitEthernet9' >&"$orders"
    read -r -u "$replies" _
    printf 'topology_file: topology.yaml\nrollout: {settle: 0s, gather: 0s}\n' | cat - "$folder/routers.yaml" >"$folder/pathweight.yaml"
    start_daemon "$PATHWEIGHT_BIN" serve --config "$folder/pathweight.yaml"
    post 'plan: {flows: [{name: detour, path: [a, c, b]}]}'
    post 'plan: {flows: []}'
    stop_daemon
    echo 'show a' >&"$orders"
    read -r -u "$replies" received
    exec {orders}>&- {replies}<&-
    wait "$simulator"
    simulator=

    jq -r '.received[]' <<<"$received" | split -l 1 --additional-suffix=.xml - "$folder/sent-"
    grep -qs 'operation="delete"' "$folder"/sent-* || fail "$1 $2: no cost was deleted: $received"
    grep -qsv 'operation="delete"' "$folder"/sent-* || fail "$1 $2: no cost was set: $received"
    for file in "$folder"/sent-*; do
        judge "$1" "$2" "$file"
    done
    # The judge must be able to fail.
    sed -E 's#<(/?)(cost|metric|value|default-metric)>#<\1weight>#g' "$folder/sent-aa.xml" >"$folder/wrong.xml"
    ! (judge "$1" "$2" "$folder/wrong.xml") 2>/dev/null || fail "$1 $2: a wrong leaf passed"
    echo "netconf-$1, $2: $(jq '.received | length' <<<"$received") payloads pass"
}

for model in ietf openconfig junos iosxr iosxe sros; do
    check "$model" ospf
    check "$model" isis
done
check ietf ospfv3
