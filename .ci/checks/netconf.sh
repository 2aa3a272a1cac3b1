#!/bin/bash
# The daemon against NETCONF servers on loopback that are held to the vendors' own modules.
# Cisco's may not be passed on: NETCONF_YANG may name a folder that has those too.
set -euo pipefail

python=$CI_CACHE/checker/bin/python
[ -x "$python" ] || python3 -m venv "$CI_CACHE/checker"
"$python" -m pip install --quiet --disable-pip-version-check asyncssh lxml
"$python" -B "$SHARED/routers/check_netconf.py" "$PATHWEIGHT_BIN" "${NETCONF_YANG:-$SHARED/routers/netconf/yang}"
