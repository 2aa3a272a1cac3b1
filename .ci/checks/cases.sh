#!/usr/bin/env bash
# Solves the cases with known answers, and has an independent checker judge each result.
set -euo pipefail

# shellcheck source=.ci/checker.sh
. "$(dirname "$0")/../checker.sh"
install_for_checker -r "$SHARED/tools/requirements.txt"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$python" -B "$SHARED/tools/make_cases.py" "$work" >/dev/null

# check FILE ANSWER [--steps]: ANSWER is a jq condition on the result.
check() {
  local result
  result=$work/$(basename "$1").result
  "$PATHWEIGHT_BIN" solve "$1" --json --time-limit 10m "${@:3}" >"$result" || [ $? = 1 ]
  if ! jq --exit-status "def precision(\$p): (.summary.precision - \$p | fabs) < 0.0001; $2" "$result" >/dev/null; then
    echo "$1: expected $2, and got $(jq --compact-output '{status, summary}' "$result")" >&2
    return 1
  fi
  echo "$(basename "$1"): $("$python" -B "$SHARED/tools/check_solution.py" "$1" "$result" "${@:3}" 2>&1 || touch "$work/wrong")"
  [ ! -e "$work/wrong" ]
}

fresh() { check "$work/fresh-$1.json" "precision($2) and .summary.max_cost <= $3"; }
steer() { check "$work/steer-$1.json" "precision(1) and .summary.changes <= $2 and (.steps | length) <= .summary.changes" "${@:3}"; }

# The checker tries every mix of every step, so this one takes as long as all the others.
steer waxman500-100 15 --steps &
slowest=$!

check "$SHARED/cases/forced-extra-paths.yaml" 'precision(0.75) and .summary.max_cost == 2 and all(.loads[]; .load <= 1)'
check "$SHARED/cases/ecmp-perfect.yaml" '.status == "perfect"'
check "$SHARED/cases/conflict.yaml" '.conflict.flows == ["ag", "bd"] and [.repair.flows[].paths[] | add] == ["AFG", "BAD"]'
check "$SHARED/cases/parallel-links.yaml" '.status == "perfect" and .summary.changes == 1' --steps
check "$SHARED/cases/shared-segment.yaml" '.status == "perfect"' --steps
check "$SHARED/cases/too-large-for-16-bits.yaml" '.status == "does-not-fit" and .proved'
fresh waxman45-45 0.9667 7
fresh cogentco-16 1 4
fresh rf1755-all 0.9608 26
fresh kdl-2000 0.9376 13
fresh rf1239-1000 0.9488 26
fresh rf1239-all 0.8758 170
steer rf1755-20 5 --steps
steer rf1239-500 25 --steps
steer waxman5000-1000 154
check "$work/conflict-rf3257-1000.json" '.status == "conflict" and (.repair.flows | length) > 0'
wait $slowest
