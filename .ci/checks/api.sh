#!/bin/bash
# Has Schemathesis look for a 5xx, or a reply that breaks the OpenAPI document.
# Its only targets are daemons that this script starts on loopback, with no real routers.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=.ci/daemon.sh
. .ci/daemon.sh

version=4.32.5
tools=$CI_CACHE/schemathesis-$version
if [ ! -x "$tools/bin/schemathesis" ]; then
    python3 -m venv "$tools"
    "$tools/bin/pip" install --quiet "schemathesis==$version"
fi

cp tests/system/api/{topology,plan}.yaml "$work"
cat >"$work/pathweight.yaml" <<'YAML'
topology_file: topology.yaml
plan_file: plan.yaml
api: {token_file: tokens}
rollout: {mode: "off"}
YAML
token=$("$PATHWEIGHT_BIN" token fuzzer --role write --file "$work/tokens")
start_daemon "$PATHWEIGHT_BIN" serve --config "$work/pathweight.yaml"
cd "$work"

# Left out: that every body within the schema is accepted, since a path must also follow links,
# and that every body outside it is refused, since `10G` or a quoted number is read on purpose.
checks=not_a_server_error,status_code_conformance,content_type_conformance
checks+=,response_headers_conformance,response_schema_conformance,unsupported_method
fuzz() {
    NO_PROXY=127.0.0.1 "$tools/bin/schemathesis" run "$url/openapi.json" --url "$url" \
        --max-redirects 0 --seed "${SEED:-1}" --generation-database none \
        --suppress-health-check all --request-timeout 120 --no-color "$@"
}
finish() {
    if grep -E 'panicked|ERROR' daemon.log; then fail "the daemon logged those errors"; fi
    stop_daemon
}

# First on a topology that the examples fit, so that plans are solved. Then on any topology.
guarded=(--header "Authorization: Bearer $token" --checks "$checks,ignored_auth" --max-examples "${EXAMPLES:-50}")
fuzz "${guarded[@]}" --exclude-operation-id put_topology
fuzz "${guarded[@]}"
finish

# The demo's replies hold routers, steps and commands, and its rollouts can be approved.
start_daemon "$PATHWEIGHT_BIN" demo --manual
for _ in $(seq 1200); do
    if grep -q Ctrl-C daemon.log; then break; fi
    sleep 0.1
done
fuzz --checks "$checks" --max-examples 10 --exclude-operation-id put_topology
finish
