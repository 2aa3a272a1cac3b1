#!/usr/bin/env bash
# Replays real routers' command lines over SSH, and checks what is read and what would be written.
set -euo pipefail

python=$CI_CACHE/checker/bin/python
[ -x "$python" ] || python3 -m venv "$CI_CACHE/checker"
"$python" -m pip install --quiet --disable-pip-version-check asyncssh
"$python" -B "$SHARED/routers/check_captures.py" "$PATHWEIGHT_BIN" "$SHARED/routers/cli"
