//! A lab of real FRR routers, each with an sshd, in namespaces that end with it.
//!
//! The only trace on the host is a folder, and one named network namespace: the management
//! network, from which the routers are reached. `hold.sh` removes both, even after a `kill -9`.

pub mod blueprint;

use std::fmt::Write as _;
use std::fs;
use std::io::{self, BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use blueprint::Blueprint;

/// The programs that a lab runs.
pub const PROGRAMS: [&str; 8] =
    ["/usr/lib/frr/zebra", "vtysh", "sshd", "ssh-keygen", "ip", "unshare", "nsenter", "traceroute"];

/// Users who are not root often lack the folders of `ip` and `sshd`.
const PATH: &str = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

const SSHD_CONFIG: &str = "\
HostKey /run/lab/host_key
AuthorizedKeysFile /run/lab/id_ed25519.pub
AuthenticationMethods publickey
StrictModes no
UsePAM no
";

/// Applied before a router has interfaces, which then inherit them.
const KERNEL_SETTINGS: [(&str, u32); 9] = [
    ("ipv4/ip_forward", 1),
    ("ipv6/conf/all/forwarding", 1),
    ("ipv6/conf/default/accept_dad", 0),
    // Steered paths are seldom symmetric.
    ("ipv4/conf/all/rp_filter", 0),
    ("ipv4/conf/default/rp_filter", 0),
    // Every probe of a traceroute is answered, and from the interface that it came in by.
    ("ipv4/icmp_ratelimit", 0),
    ("ipv6/icmp/ratelimit", 0),
    ("ipv4/icmp_errors_use_inbound_ifaddr", 1),
    ("ipv4/igmp_max_memberships", 200),
];

pub struct Lab {
    pub blueprint: Blueprint,
    folder: PathBuf,
    holder: Child,
}

/// Runs a command to its end, and gives its output if it succeeded.
pub fn output(command: &mut Command) -> io::Result<String> {
    let ran = command.env("PATH", PATH).stdin(Stdio::null()).output()?;
    let [stdout, stderr] = [&ran.stdout, &ran.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    if !ran.status.success() {
        return Err(io::Error::other(format!("{command:?}: {}\n{stdout}{stderr}", ran.status)));
    }
    Ok(stdout.into_owned())
}

impl Lab {
    /// Starts the routers, and waits until each has a route to every other.
    ///
    /// The lab takes over `folder`, which must be empty, and whose name becomes the namespace's.
    pub fn start(blueprint: Blueprint, folder: PathBuf) -> io::Result<Self> {
        fs::write(folder.join("hold"), include_str!("hold.sh"))?;
        let mut hold = Command::new("sh");
        hold.arg(folder.join("hold"))
            .env("PATH", PATH)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        // Out of reach of Ctrl-C, so that it lives to clean up.
        let holder = hold.process_group(0).spawn()?;
        let mut lab = Self { blueprint, folder, holder };
        let greeting = lab.holder.stdout.take().and_then(|it| BufReader::new(it).lines().next());
        greeting.ok_or_else(|| io::Error::other("cannot make the lab's namespaces"))??;

        lab.write_files()?;
        output(lab.at("-").args(["sh", "-e"]).arg(lab.path("wire")))?;
        lab.wait_for_routes()?;
        Ok(lab)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// The name of the management network's namespace.
    pub fn namespace(&self) -> String {
        self.folder.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// A command to which to add what a router should run.
    pub fn at(&self, router: &str) -> Command {
        let mut command = Command::new("sh");
        command.arg(self.path("at")).arg(router);
        command
    }

    /// The `ssh` and `routers` of a configuration. `user` is `vtysh` or `unix`, after its shell.
    pub fn access(&self, user: &str) -> String {
        let [key, hosts] = ["id_ed25519", "known_hosts"].map(|name| self.path(name));
        let mut text = format!(
            "ssh:\n  username: {user}\n  key_file: {key:?}\n  known_hosts: {hosts:?}\nrouters:\n"
        );
        for router in &self.blueprint.routers {
            let host = self.blueprint.management_address(router);
            let _ = writeln!(text, "  {router}: {{host: {host}, platform: frr}}");
        }
        text
    }

    fn write_files(&self) -> io::Result<()> {
        let plan = &self.blueprint;
        for key in ["id_ed25519", "host_key"].map(|name| self.path(name)) {
            output(
                Command::new("ssh-keygen").args(["-q", "-t", "ed25519", "-N", "", "-f"]).arg(key),
            )?;
        }
        let mut hosts = String::from("127.0.0.1 localhost\n");
        for router in &plan.routers {
            let folder = self.path("routers").join(router);
            fs::create_dir_all(&folder)?;
            fs::write(folder.join("frr.conf"), plan.frr_config(router))?;
            let _ = writeln!(hosts, "{} {router}", plan.loopback(router));
        }
        for (_, plug, address) in plan.plugs() {
            let _ = writeln!(hosts, "{address} {}.{}", plug.router, plug.interface);
        }
        let host_key = fs::read_to_string(self.path("host_key.pub"))?;
        for (name, content) in [
            ("at", include_str!("at.sh")),
            ("boot", include_str!("boot.sh")),
            ("wire", &self.wiring()),
            ("hosts", &hosts),
            ("sshd_config", SSHD_CONFIG),
            ("known_hosts", &format!("172.31.0.*,[172.31.0.*]:* {host_key}")),
        ] {
            fs::write(self.path(name), content)?;
        }
        fs::set_permissions(self.path("at"), fs::Permissions::from_mode(0o755))
    }

    /// The script that makes the routers' namespaces, joins them, and boots them.
    fn wiring(&self) -> String {
        let plan = &self.blueprint;
        let bridge = |name: &str| format!("ip link add {name} up type bridge mcast_snooping 0");
        let cable = |bridge: &str, end: &str, router: &str, interface: &str| {
            format!(
                "ip link add {end} master {bridge} up type veth peer name {interface} netns {router}"
            )
        };
        let address = |router: &str, interface: &str, address: &str| {
            format!(
                "ip -n {router} address add {address} dev {interface}\nip -n {router} link set {interface} up"
            )
        };
        let settings =
            KERNEL_SETTINGS.map(|(key, value)| format!("echo {value} >/proc/sys/net/{key}"));

        let mut lines = vec!["ip link set lo up".to_owned(), bridge("mgmt")];
        lines.push("ip address add 172.31.0.254/24 dev mgmt".to_owned());
        for (index, router) in plan.routers.iter().enumerate() {
            lines.extend([
                format!("ip netns add {router}"),
                format!("ip netns exec {router} sh -ec '{}'", settings.join("; ")),
                address(router, "lo", &plan.loopback(router)),
                cable("mgmt", &format!("mgmt{index}"), router, "mgmt"),
                address(router, "mgmt", &format!("{}/24", plan.management_address(router))),
            ]);
        }
        for (index, segment) in plan.segments.iter().enumerate() {
            if let [a, b] = &segment[..] {
                lines.push(format!(
                    "ip -n {} link add {} type veth peer name {} netns {}",
                    a.router, a.interface, b.interface, b.router
                ));
            } else {
                let lan = format!("lan{index}");
                lines.push(bridge(&lan));
                lines.extend(segment.iter().enumerate().map(|(place, plug)| {
                    cable(&lan, &format!("{lan}-{place}"), &plug.router, &plug.interface)
                }));
            }
        }
        let length = if plan.is_ipv6() { 64 } else { 24 };
        lines
            .extend(plan.plugs().map(|(_, it, own)| {
                address(&it.router, &it.interface, &format!("{own}/{length}"))
            }));
        let boot = r#"unshare --mount --uts sh "$(dirname "$0")/boot""#;
        for router in &plan.routers {
            lines.push(format!("ip netns exec {router} {boot} {router} {}", plan.daemon()));
        }
        lines.join("\n")
    }

    fn wait_for_routes(&self) -> io::Result<()> {
        let plan = &self.blueprint;
        let deadline = Instant::now() + Duration::from_secs(180);
        let family = if plan.is_ipv6() { "-6" } else { "-4" };
        for router in plan.routers.iter().filter(|&it| !plan.custom.configs.contains_key(it)) {
            loop {
                let routes = output(self.at(router).args(["ip", family, "route"]))?;
                let reaches = |other: &&String| {
                    let loopback = plan.loopback(other);
                    *other == router
                        || routes.lines().any(|it| it.split(' ').next() == Some(&loopback))
                };
                match plan.routers.iter().find(|other| !reaches(other)) {
                    None => break,
                    Some(other) if Instant::now() > deadline => {
                        return Err(io::Error::other(format!("{router} has no route to {other}")));
                    }
                    Some(_) => std::thread::sleep(Duration::from_millis(200)),
                }
            }
        }
        Ok(())
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        // Waiting closes the holder's input, which is its signal to clean up.
        let _ = self.holder.wait();
    }
}
