#!/usr/bin/env bash
# Imports every public topology, reads each result back, and compares the two forms of each Zoo network.
set -euo pipefail
shopt -s nullglob

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
  echo "imports: $*" >&2
  exit 1
}

# Notes are expected, and are shown only with an error.
import() {
  "$PATHWEIGHT_BIN" import "$@" 2>"$scratch/notes" || fail "$(cat "$scratch/notes")"
}

files=0
for file in "$SHARED"/data/*/*; do
  name=$(basename "$file")
  [[ $name == LICENSE* || $name == README* ]] && continue
  import "$file" --json >"$scratch/$name.json"
  jq -e '(.topology.links // .plan.flows) | length > 0' "$scratch/$name.json" >/dev/null ||
    fail "$name gave no links and no flows"
  import "$file" >"$scratch/written.yaml"
  import "$scratch/written.yaml" --json | cmp -s - "$scratch/$name.json" ||
    fail "the YAML of $name reads back as something else"
  files=$((files + 1))
done

pairs=0
for gml in "$scratch"/*.gml.json; do
  cmp -s <(jq .topology.links "$gml") <(jq .topology.links "${gml%.gml.json}.graphml.json") ||
    fail "GML and GraphML give different links for $(basename "$gml" .gml.json)"
  pairs=$((pairs + 1))
done

# REPETITA states its own counts, and lists each link once for each direction.
for graph in "$SHARED"/data/*/*.graph; do
  stated=$(awk '$1 == "NODES" || $1 == "EDGES" { print $2 }' "$graph")
  found=$(jq '.topology | (.routers | length), 2 * (.links | length)' "$scratch/$(basename "$graph").json")
  [[ $stated == "$found" ]] || fail "$graph lost or gained routers or links"
done

((files > 0 && pairs > 0)) || fail "found no data in $SHARED/data"
echo "imports: read $files files, and GML and GraphML agree on $pairs networks"
