//! A real OpenSSH server on loopback, with netconfd behind it.
//!
//! It runs in mount and process namespaces of its own, so its user exists nowhere else, and all
//! its processes end with it.

use std::fs::{self, File};
use std::net::TcpListener;
use std::os::unix::fs::{PermissionsExt, chown};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use super::*;

pub const PASSWORD: &str = "correct horse";
const USER_ID: u32 = 4343;

const BOOT: &str = r#"
set -e
mount --bind "$PWD/passwd" /etc/passwd
mount --bind "$PWD/shadow" /etc/shadow
mount --bind "$PWD/pam" /etc/pam.d
mount -t tmpfs none /run
mkdir /run/sshd
(cd home && HOME=$PWD exec setpriv --reuid 4343 --regid 4343 --clear-groups /usr/sbin/netconfd "$@") &
until [ -S home/socket ]; do kill -0 $!; sleep 0.05; done
exec /usr/sbin/sshd -D -e -f "$PWD/sshd_config"
"#;

/// A process that ends with the test.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Sshd {
    _process: Running,
    pub port: u16,
    folder: tempfile::TempDir,
}

pub fn run(folder: &Path, program: &str, args: &[&str]) -> String {
    let output = Command::new(program).args(args).current_dir(folder).stdin(Stdio::null()).output();
    let output = output.unwrap();
    assert!(output.status.success(), "{program} {args:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// The published modules if `PATHWEIGHT_IETF_YANG` names their folder, or else our cut-down ones.
fn install_modules(folder: &Path) {
    let own = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/router/tests/yang");
    let published = std::env::var_os("PATHWEIGHT_IETF_YANG").map(PathBuf::from);
    // netconfd cannot follow these relative references, which have nothing to do with costs.
    let relative = regex::Regex::new(r#"path "(\.\./)+("\s*\+ ")?rt:ribs/"#).unwrap();
    // The server then has a reason to refuse a cost that the client cannot foresee.
    let cost = regex::Regex::new(r"leaf cost \{\s*type [\w-]+;").unwrap();
    for entry in [own].into_iter().chain(published).flat_map(|from| fs::read_dir(from).unwrap()) {
        let (path, name) = entry.map(|entry| (entry.path(), entry.file_name())).unwrap();
        if !name.to_string_lossy().starts_with("ietf-netconf") {
            let text = fs::read_to_string(path).unwrap();
            let text = cost.replace_all(&text, r#"leaf cost { type uint16 { range "1..5000"; }"#);
            fs::write(
                folder.join(name),
                &*relative.replace_all(&text, r#"path "/rt:routing/rt:ribs/"#),
            )
            .unwrap();
        }
    }
}

impl Sshd {
    /// `None` where the machine lacks something. `options` go first in `sshd_config`, and so win.
    pub async fn start(options: &str, netconfd: &[&str]) -> Option<Self> {
        let programs =
            ["sshd", "ssh-keygen", "ssh-agent", "netconfd", "unshare", "setpriv", "openssl"];
        if !needs::can_run(true, &programs) {
            return None;
        }
        // Another process may take the port before sshd does.
        let mut log = String::new();
        for _ in 0..3 {
            match Self::try_start(options, netconfd).await {
                Ok(server) => return Some(server),
                Err(last) => log = last,
            }
        }
        panic!("sshd or netconfd did not start:\n{log}");
    }

    async fn try_start(options: &str, netconfd: &[&str]) -> Result<Self, String> {
        let folder = tempfile::tempdir().unwrap();
        let (path, at) = (folder.path(), folder.path().display());
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let write = |name: &str, text: String| fs::write(path.join(name), text).unwrap();
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
        for name in ["home", "pam", "yang"] {
            fs::create_dir(path.join(name)).unwrap();
        }
        chown(path.join("home"), Some(USER_ID), Some(USER_ID)).unwrap();
        install_modules(&path.join("yang"));
        for (name, kind) in
            [("id", "ed25519"), ("host", "ed25519"), ("host_ecdsa", "ecdsa"), ("host_rsa", "rsa")]
        {
            let bits = if kind == "rsa" { "2048" } else { "256" };
            run(path, "ssh-keygen", &["-q", "-t", kind, "-b", bits, "-N", "", "-f", name]);
        }
        let public = |name: &str| fs::read_to_string(path.join(format!("{name}.pub"))).unwrap();
        let known = ["host", "host_rsa"].map(|name| format!("[127.0.0.1]:{port} {}", public(name)));
        write("known_hosts", known.concat());
        write("authorized_keys", public("id"));
        write("password", format!("{PASSWORD}\n"));
        let hash = run(path, "openssl", &["passwd", "-6", PASSWORD]);
        write("shadow", format!("ops:{}:19000::::::\n", hash.trim()));
        let system = "root:x:0:0::/root:/bin/sh\nsshd:x:4344:4344::/run/sshd:/bin/false";
        write("passwd", format!("{system}\nops:x:{USER_ID}:{USER_ID}::{at}/home:/bin/sh\n"));
        write("pam/sshd", "auth required pam_unix.so nodelay\naccount required pam_permit.so\nsession required pam_permit.so\n".into());
        fs::copy(path.join("yang/startup.xml"), path.join("home/startup.xml")).unwrap();
        chown(path.join("home/startup.xml"), Some(USER_ID), Some(USER_ID)).unwrap();
        write(
            "sshd_config",
            format!(
                "{options}\nListenAddress 127.0.0.1:{port}\nPidFile none\nStrictModes no\nUsePAM no\n\
                 HostKey {at}/host\nHostKey {at}/host_ecdsa\nHostKey {at}/host_rsa\n\
                 AuthorizedKeysFile {at}/authorized_keys\nKbdInteractiveAuthentication no\n\
                 DisableForwarding yes\n\
                 Subsystem netconf /usr/sbin/netconf-subsystem --ncxserver-sockname={port}@{at}/home/socket\n"
            ),
        );
        let modules = ["iana-if-type", "ietf-interfaces", "ietf-routing", "ietf-ospf", "ietf-isis"];
        let log = File::create(path.join("log")).unwrap();
        let child = Command::new("unshare")
            .args(["--mount", "--pid", "--fork", "--kill-child", "sh", "-c", BOOT, "boot"])
            .arg(format!("--modpath={at}/yang:/usr/share/yuma/modules"))
            .args(modules.map(|module| format!("--module={module}")))
            .args([format!("--port={port}"), format!("--ncxserver-sockname={at}/home/socket")])
            .args([
                &format!("--startup={at}/home/startup.xml"),
                "--superuser=ops",
                "--with-validate=true",
            ])
            .args(netconfd)
            .current_dir(path)
            .stdin(Stdio::null())
            .stdout(log.try_clone().unwrap())
            .stderr(log)
            .spawn();
        let mut process = Running(child.unwrap());
        for _ in 0..3000 {
            let log = fs::read_to_string(path.join("log")).unwrap();
            if log.contains("Server listening on") {
                return Ok(Self { _process: process, port, folder });
            }
            if process.0.try_wait().unwrap().is_some() {
                return Err(log);
            }
            tokio::time::sleep(Duration::from_millis(40)).await;
        }
        Err("it took too long".to_owned())
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder().join(name)).unwrap()
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.folder().join(name), text).unwrap();
    }

    /// The router behind it, with these `ssh` settings and these of its own.
    pub fn router(&self, ssh: &str, own: &str) -> Result<Arc<dyn Router>, String> {
        let yaml = format!(
            "ssh: {{username: ops, known_hosts: known_hosts, connect_timeout: 2m, command_timeout: 2m, {ssh}}}\n\
             routers: {{r: {{host: 127.0.0.1, port: {}, platform: netconf-ietf, {own}}}}}",
            self.port
        );
        Ok(fleet_from(&yaml, self.folder())?.get("r").unwrap().clone())
    }
}
