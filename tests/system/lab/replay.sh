#!/bin/bash
# A NETCONF subsystem that answers every request with the data in one file.
set -eu
readonly end=']]>]]>' base='urn:ietf:params:xml:ns:netconf:base:1.0'
echo "<hello xmlns=\"$base\"><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability>" \
    "</capabilities><session-id>1</session-id></hello>$end"
message=
while IFS= read -r -d '>' piece; do
    message+="$piece>"
    [[ $message == *"$end" ]] || continue
    if [[ $message =~ message-id=\"[^\"]*\" ]]; then
        echo "<rpc-reply xmlns=\"$base\" ${BASH_REMATCH[0]}><data>$(cat "$1")</data></rpc-reply>$end"
    fi
    message=
done
