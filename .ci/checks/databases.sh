#!/usr/bin/env bash
# Imports real routers' link-state databases, and compares each with its known links.
set -euo pipefail

routers=$SHARED/routers

fail() {
  echo "databases: $*" >&2
  exit 1
}

python3 -B "$routers/check_databases.py" "$PATHWEIGHT_BIN" "$routers/databases"
python3 -B "$routers/check_databases.py" "$PATHWEIGHT_BIN" "$routers/databases" \
  --instance-arguments '--process {process} --vrf {vrf}'

declare -A vendors=([huawei]=Huawei [mikrotik]=MikroTik [srlinux]="SR Linux")
refused=0
for folder in "$routers"/databases-other/*/; do
  name=$(basename "$folder")
  message=$("$PATHWEIGHT_BIN" import "$folder"/capture.* 2>&1) && fail "$name was not refused"
  [[ $message == *"format of "*"${vendors[${name%%-*}]}"* ]] || fail "$name: $message"
  refused=$((refused + 1))
done
echo "databases: $refused of other vendors refused by name"
