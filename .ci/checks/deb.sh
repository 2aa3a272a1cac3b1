#!/bin/bash
# Builds the Debian package, inspects it, and runs the daemon from its unpacked files.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=.ci/daemon.sh
. .ci/daemon.sh

package=$(deploy/debian/build.sh "$PATHWEIGHT_BIN" "$work")
root=$work/root
dpkg-deb --raw-extract "$package" "$root"
binary=$root/usr/bin/pathweight
unit=$root/lib/systemd/system/pathweight.service

[ "pathweight $(dpkg-deb --field "$package" Version)" = "$("$binary" --version)" ] ||
    fail "the package and the binary differ in version"
[[ $(dpkg-deb --field "$package" Depends) = *libstdc++6* ]] || fail "HiGHS needs libstdc++6"
dpkg-deb --contents "$package" | awk '$2 != "root/root" || $1 ~ /^.....w|^........w/ { print; bad = 1 } END { exit bad }' ||
    fail "someone other than root could change those files"
(cd "$root" && md5sum --check --quiet DEBIAN/md5sums)
while read -r file; do
    [ -f "$root$file" ] || fail "the conffile $file is not in the package"
done <"$root/DEBIAN/conffiles"
for file in pathweight/grafana/dashboards/precision.json pathweight/prometheus/alerts.yml bash-completion/completions/pathweight; do
    [ -s "$root/usr/share/$file" ] || fail "$file is not in the package"
done

if command -v systemd-analyze >/dev/null; then
    sed "s|=/usr/bin/|=$root/usr/bin/|" "$unit" >"$work/pathweight.service"
    complaints=$(systemd-analyze verify "$work/pathweight.service" 2>&1 | grep pathweight || true)
    [ -z "$complaints" ] || fail "$complaints"
    systemd-analyze security --offline=true --threshold=20 "$unit" | tail -1
else
    echo "SKIPPED: the check of the unit file needs systemd-analyze" >&2
fi

# The unit's own command, on the packaged configuration, with its paths moved under the folder.
mkdir -p "$root/var/lib/pathweight"
sed -i "s|/var/lib/pathweight|$root&|" "$root/etc/pathweight/pathweight.yaml"
read -ra command < <(sed -n 's/^ExecStart=//p' "$unit" | sed "s|^/|$root/|; s| /| $root/|")
start_daemon "${command[@]}"
"$binary" status --url "$url"
stop_daemon
[ -s "$root/var/lib/pathweight/pathweight.db" ] || fail "the database is not in the state folder"
echo "$(basename "$package") holds a daemon that starts, answers and stops"
