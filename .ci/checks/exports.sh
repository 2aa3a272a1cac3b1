#!/usr/bin/env bash
# Holds the readers to the right results for files as operators export them.
set -euo pipefail

python3 -B "$SHARED/tools/check_inputs.py" "$PATHWEIGHT_BIN" "$SHARED/inputs"
