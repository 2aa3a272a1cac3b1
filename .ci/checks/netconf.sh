#!/bin/bash
# The daemon against NETCONF servers on loopback that are held to the vendors' own modules.
# Cisco's may not be passed on: NETCONF_YANG may name a folder that has those too,
# with the operational modules of each IOS XR release. An argument chooses cases by pattern.
set -euo pipefail

# shellcheck source=.ci/checker.sh
. "$(dirname "$0")/../checker.sh"
install_for_checker asyncssh lxml
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# An undo on EOS puts back the word GLOBAL_METRIC, which only Arista's deviation allows.
# The checker holds edits to that module itself, but does not give it to yanglint. This copy does.
sed 's/for m in model.modules if "oper"/for m in [*model.modules, *model.files.keys() \& {"arista-isis-deviations"}] if "oper"/' \
    "$SHARED/routers/check_netconf.py" >"$work/check_netconf.py"
"$python" -B "$work/check_netconf.py" "$PATHWEIGHT_BIN" "${NETCONF_YANG:-$SHARED/routers/netconf/yang}" "$@"
