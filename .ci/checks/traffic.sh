#!/usr/bin/env bash
# Solves the cases with traffic and backup paths, and has an independent checker judge each result.
set -euo pipefail

# shellcheck source=.ci/checker.sh
. "$(dirname "$0")/../checker.sh"
install_for_checker -r "$SHARED/tools/requirements.txt"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
targets=benches/solve/targets.json
mapfile -t names < <(jq --raw-output 'map(.case) | unique[]' $targets)
"$python" -B "$SHARED/tools/make_cases.py" "$work" "${names[@]}" >/dev/null

judge() { "$python" -B "$SHARED/tools/check_traffic.py" "$@"; }

# The benchmark judges each `target`. Those with a `ci` are solved here, and fail above that.
while read -r target; do
  name=$(jq --raw-output .case <<<"$target")
  jq --compact-output --argjson target "$target" '.plan += $target.plan' "$work/$name.json" >"$work/case.json"
  "$PATHWEIGHT_BIN" solve "$work/case.json" --json --time-limit 10m >"$work/result.json"
  printf '%s %s: ' "$name" "$(jq --compact-output '.plan // {}' <<<"$target")"
  judge "$work/case.json" "$work/result.json"
  if ! jq --exit-status --argjson target "$target" '.summary[$target.figure] // infinite | . <= $target.ci' "$work/result.json" >/dev/null; then
    echo "expected $target, and got $(jq --compact-output .summary "$work/result.json")" >&2
    exit 1
  fi
done < <(jq --compact-output '.[] | select(.ci)' $targets)

for name in traffic-BtNorthAmerica traffic-synth50; do
  "$PATHWEIGHT_BIN" what-if "$work/$name.json" --each links --json >"$work/result.json"
  printf 'what-if %s: ' "$name"
  judge "$work/$name.json" "$work/result.json" --what-if
done
