#!/usr/bin/env bash
# Replays real routers' command lines over SSH, and checks what is read and what would be written.
set -euo pipefail

# shellcheck source=.ci/checker.sh
. "$(dirname "$0")/../checker.sh"
install_for_checker asyncssh
"$python" -B "$SHARED/routers/check_captures.py" "$PATHWEIGHT_BIN" "$SHARED/routers/cli"
