#!/bin/sh
# boot ROUTER DAEMON   Starts a router, inside network, mount and UTS namespaces of its own.
set -eu
cd "$(dirname "$0")"
router=$1
echo "$router" >/proc/sys/kernel/hostname

for private in /run /etc/frr /var/tmp; do mount -t tmpfs tmpfs "$private"; done
chmod 755 /run
mkdir /run/frr /run/sshd /run/lab
cp host_key id_ed25519.pub sshd_config hosts /run/lab/
cp "routers/$router/frr.conf" /etc/frr/
echo 'service integrated-vtysh-config' >/etc/frr/vtysh.conf
chown frr:frr /run/frr
# The login users may save the configuration.
chown -R frr:frrvty /etc/frr
chmod -R u=rwX,g=rwX,o=rX /etc/frr
chmod a+rX /run/lab /run/lab/id_ed25519.pub /run/lab/hosts

# The login users exist only in this mount namespace.
vty=$(getent group frrvty | cut -d: -f3)
{
    getent passwd root frr sshd nobody
    echo "vtysh:*:61001:$vty::/var/tmp:/usr/bin/vtysh"
    echo "unix:*:61002:$vty::/var/tmp:/bin/sh"
} >/run/lab/passwd
chmod a+r /run/lab/passwd
mount --bind /run/lab/passwd /etc/passwd
mount --bind /run/lab/hosts /etc/hosts

for daemon in zebra "$2"; do "/usr/lib/frr/$daemon" --daemon --vty_port 0; done
# Line by line: applied as one batch, narrow IS-IS metrics would wait out the default timer of 30 s.
vtysh -c 'configure terminal' -c "$(cat /etc/frr/frr.conf)"
/usr/sbin/sshd -f /run/lab/sshd_config -E /run/lab/sshd.log
cp /run/frr/zebra.pid "routers/$router/pid"
