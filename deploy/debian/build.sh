#!/bin/bash
# Packs a built binary into a Debian package, and prints the package's path.
set -euo pipefail
umask 022

if [ $# -ne 2 ] || [ ! -x "$1" ]; then
    echo "usage: $0 BINARY OUTPUT-FOLDER" >&2
    exit 2
fi
binary=$(realpath "$1")
output=$(realpath -m "$2")
project=$(realpath "$(dirname "$0")/../..")
version=$("$binary" --version | cut -d' ' -f2)
architecture=$(dpkg --print-architecture)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
shared=$root/usr/share

install -D -s "$binary" "$root/usr/bin/pathweight"
install -D -m 644 -t "$root/lib/systemd/system" "$project/deploy/systemd/pathweight.service"
install -D -m 644 -t "$shared/doc/pathweight" "$project"/{README,CHANGELOG,CONTRIBUTING}.md
cp -r "$project/docs" "$shared/doc/pathweight/"
cat "$project"/LICENSE-{MIT,APACHE} >"$shared/doc/pathweight/copyright"
mkdir -p "$root/etc/pathweight" "$shared"/{pathweight,bash-completion/completions,zsh/vendor-completions,fish/vendor_completions.d}
cp -r "$project"/deploy/{grafana,prometheus} "$shared/pathweight/"
# The service may write only to its state folder.
sed 's|^database: .*|database: /var/lib/pathweight/pathweight.db|' \
    "$project/config/pathweight.yaml" >"$root/etc/pathweight/pathweight.yaml"
"$binary" completions bash >"$shared/bash-completion/completions/pathweight"
"$binary" completions zsh >"$shared/zsh/vendor-completions/_pathweight"
"$binary" completions fish >"$shared/fish/vendor_completions.d/pathweight.fish"

# dpkg-shlibdeps insists on a source package around it.
mkdir "$work/debian"
touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O "$binary" | sed 's/^shlibs:Depends=//')

install -D -t "$root/DEBIAN" "$project"/deploy/debian/{postinst,prerm,postrm}
echo /etc/pathweight/pathweight.yaml >"$root/DEBIAN/conffiles"
(cd "$root" && find usr lib -type f -print0 | sort -z | xargs -0 md5sum) >"$root/DEBIAN/md5sums"
cat >"$root/DEBIAN/control" <<CONTROL
Package: pathweight
Version: ${version/-/\~}
Architecture: $architecture
Maintainer: ${MAINTAINER:-The pathweight project <pathweight@localhost>}
Installed-Size: $(du -sk --apparent-size "$root" | cut -f1)
Depends: adduser, init-system-helpers, $libraries
Suggests: postgresql, prometheus
Section: net
Priority: optional
Description: OSPF and IS-IS link costs from a path plan
 Computes link costs that make chosen paths the shortest, and sets them on
 routers over SSH or NETCONF, in steps that cause no forwarding loop.
CONTROL

mkdir -p "$output"
package=$output/pathweight_${version}_$architecture.deb
dpkg-deb --root-owner-group -Zgzip --build "$root" "$package" >&2
echo "$package"
