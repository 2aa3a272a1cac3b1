#!/bin/bash
# Has Schemathesis look for a 5xx, or a reply that breaks the OpenAPI document.
# Its only target is a daemon with no routers that this script starts on loopback.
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
fuzz() {
    NO_PROXY=127.0.0.1 "$tools/bin/schemathesis" run "$url/openapi.json" --url "$url" \
        --header "Authorization: Bearer $token" --max-redirects 0 \
        --checks not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,response_schema_conformance,unsupported_method,ignored_auth \
        --seed 1 --max-examples "${EXAMPLES:-50}" --generation-database none \
        --suppress-health-check all --request-timeout 120 --no-color "$@"
}
# First on a topology that the examples fit, so that plans are solved. Then on any topology.
fuzz --exclude-operation-id put_topology
fuzz
! grep -E 'panicked|ERROR' daemon.log || fail "the daemon logged those errors"
stop_daemon
