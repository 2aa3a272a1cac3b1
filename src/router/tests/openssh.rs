//! SSH, against OpenSSH.

use std::process::{Command, Stdio};

use super::sshd::{PASSWORD, Running, Sshd, run};
use super::*;
use crate::router::RouterError;

const KEY: &str = "key_file: id";

/// Logs in with these settings, and reads something.
async fn attempt(server: &Sshd, ssh: &str) -> Result<(), String> {
    let read = server.router(ssh, "")?.read(Protocol::Ospf).await;
    assert_eq!(read.map_err(|error| error.to_string())?["eth0"].configured, Some(10));
    Ok(())
}

async fn refused(server: &Sshd, ssh: &str, words: &str) -> String {
    let error = attempt(server, ssh).await.unwrap_err();
    assert!(error.contains(words) && !error.contains(PASSWORD), "{error}");
    error
}

/// Makes a key pair that the server accepts.
fn authorize(server: &Sshd, name: &str, options: &[&str]) {
    run(server.folder(), "ssh-keygen", &[&["-q", "-f", name], options].concat());
    let keys = server.read("authorized_keys") + &server.read(&format!("{name}.pub"));
    server.write("authorized_keys", &keys);
}

#[tokio::test]
async fn keys_of_each_type_log_in_encrypted_or_not() {
    let Some(server) = Sshd::start("", &[]).await else { return };
    authorize(&server, "rsa", &["-t", "rsa", "-b", "2048", "-m", "PEM", "-N", ""]);
    authorize(&server, "ecdsa", &["-t", "ecdsa", "-N", ""]);
    authorize(&server, "locked", &["-t", "ed25519", "-a", "2", "-N", PASSWORD]);
    for ssh in
        [KEY, "key_file: rsa", "key_file: ecdsa", "key_file: locked, passphrase_file: password"]
    {
        attempt(&server, ssh).await.expect(ssh);
    }
    attempt(&server, "key_file: id, passphrase_file: password").await.unwrap();
    refused(&server, "key_file: locked", "it is encrypted; set passphrase_file").await;
    refused(&server, "key_file: locked, passphrase_env: PATH", "the passphrase is wrong").await;
    refused(&server, "key_file: host", "the key was refused; it takes publickey, password").await;
    refused(&server, "agent: false", "no key_file, agent or password").await;
}

#[tokio::test]
async fn an_agent_is_asked_for_each_of_its_keys() {
    let Some(server) = Sshd::start("", &[]).await else { return };
    let socket = server.folder().join("agent");
    refused(&server, "agent_socket: agent", "the agent at").await;
    let agent =
        Command::new("ssh-agent").arg("-D").arg("-a").arg(&socket).stdout(Stdio::null()).spawn();
    let _agent = Running(agent.unwrap());
    eventually("the agent listens", || std::os::unix::net::UnixStream::connect(&socket).is_ok())
        .await;
    refused(&server, "agent_socket: agent", "the agent has no keys").await;
    authorize(&server, "rsa", &["-t", "rsa", "-b", "2048", "-N", ""]);
    let variable = format!("SSH_AUTH_SOCK={}", socket.display());
    run(server.folder(), "env", &[&variable, "ssh-add", "host", "rsa"]);
    attempt(&server, "agent_socket: agent").await.unwrap();
}

#[tokio::test]
async fn a_password_follows_a_refused_key_and_is_sent_once() {
    let options = "UsePAM yes\nKbdInteractiveAuthentication yes";
    let Some(server) = Sshd::start(options, &[]).await else { return };
    let router = server.router("key_file: host, password_file: password", "").unwrap();
    router.read(Protocol::Ospf).await.unwrap();
    router.disconnect().await;
    server.write("password", "wrong");
    let error = router.read(Protocol::Ospf).await.unwrap_err();
    assert!(matches!(error, RouterError::Login { .. }) && !error.is_transient(), "{error}");
    eventually("sshd logs the hang-up", || server.read("log").contains("authenticating user ops"))
        .await;
    let log = server.read("log");
    assert_eq!(log.matches("Failed password").count(), 1, "{log}");
    assert!(!log.contains("keyboard-interactive"), "{log}");
}

#[tokio::test]
async fn keyboard_interactive_serves_where_passwords_are_not_offered() {
    let options = "UsePAM yes\nKbdInteractiveAuthentication yes\nPasswordAuthentication no";
    let Some(server) = Sshd::start(options, &[]).await else { return };
    attempt(&server, "password_file: password").await.unwrap();
    assert!(server.read("log").contains("Accepted keyboard-interactive"));
    refused(&server, "password_env: PATH", "the password was refused").await;
}

#[tokio::test]
async fn a_server_may_want_both_a_password_and_a_key() {
    let Some(server) = Sshd::start("AuthenticationMethods password,publickey", &[]).await else {
        return;
    };
    attempt(&server, "key_file: id, password_file: password").await.unwrap();
    refused(&server, "password_file: password", "the password is not enough alone").await;
}

#[tokio::test]
async fn routers_share_one_connection_to_their_jump_host() {
    let Some(target) = Sshd::start("", &[]).await else { return };
    let options = format!("DisableForwarding no\nPermitOpen 127.0.0.1:{}", target.port);
    let Some(gate) = Sshd::start(&options, &[]).await else { return };
    let jump = |host: &Sshd| {
        let at = host.folder().display();
        let own = format!("key_file: {at}/id, known_hosts: {at}/known_hosts");
        format!("{KEY}, jump: {{host: 127.0.0.1, port: {}, ssh: {{{own}}}}}", host.port)
    };
    let router = format!("{{host: 127.0.0.1, port: {}, platform: netconf-ietf}}", target.port);
    let yaml = format!(
        "ssh: {{username: ops, known_hosts: known_hosts, {}}}\nrouters: {{a: {router}, b: {router}}}",
        jump(&gate)
    );
    let fleet = fleet_from(&yaml, target.folder()).unwrap();
    let reads = fleet.iter().map(|(_, router)| router.read(Protocol::Ospf));
    futures::future::try_join_all(reads).await.unwrap();
    let logins = |host: &Sshd| host.read("log").matches("Accepted publickey").count();
    assert_eq!((logins(&gate), logins(&target)), (1, 2));

    refused(&target, &jump(&target), "the jump host could not reach it").await;
    gate.write("known_hosts", "");
    refused(&target, &jump(&gate), &format!("[127.0.0.1]:{} is unknown", gate.port)).await;
}

#[tokio::test]
async fn old_algorithms_need_the_switch_and_nist_curves_do_not() {
    let old = [
        "KexAlgorithms diffie-hellman-group14-sha1",
        "KexAlgorithms diffie-hellman-group-exchange-sha1\nCiphers 3des-cbc\nMACs hmac-sha1",
        "Ciphers aes128-cbc",
        "HostKeyAlgorithms ssh-rsa",
    ];
    for options in old {
        let Some(server) = Sshd::start(options, &[]).await else { return };
        let theirs = options.split_whitespace().nth(1).unwrap();
        let error = refused(&server, KEY, &format!("it offers {theirs}")).await;
        assert!(error.contains("legacy_algorithms: true"), "{error}");
        let router = server.router(KEY, "ssh: {legacy_algorithms: true}").unwrap();
        router.read(Protocol::Ospf).await.expect(options);
    }
    let options = "KexAlgorithms ecdh-sha2-nistp384\nCiphers aes128-gcm@openssh.com";
    let Some(server) = Sshd::start(options, &[]).await else { return };
    attempt(&server, KEY).await.unwrap();
}

#[tokio::test]
async fn host_keys_are_checked_as_openssh_checks_them() {
    let Some(server) = Sshd::start("", &[]).await else { return };
    let host = format!("[127.0.0.1]:{}", server.port);
    let [right, ecdsa, wrong] =
        ["host.pub", "host_ecdsa.pub", "id.pub"].map(|name| server.read(name));
    let trusting = "key_file: id, trust_on_first_use: true";

    let accepted = [
        format!("# a comment\r\n\r\nother,{host}\t{}", right.replace(' ', "\t")),
        format!("[127.0.?.*]:* {right}"),
        format!("{host} {wrong}{host} {right}"),
        format!("{host} {ecdsa}"),
        format!("127.0.0.1 {right}"),
        format!("@revoked * {wrong}@cert-authority * {wrong}{host} {right}"),
    ];
    for text in accepted {
        server.write("known_hosts", &text);
        attempt(&server, KEY).await.expect(&text);
    }
    server.write("known_hosts", &format!("{host} {right}"));
    run(server.folder(), "ssh-keygen", &["-H", "-f", "known_hosts"]);
    assert!(server.read("known_hosts").starts_with("|1|"));
    attempt(&server, KEY).await.unwrap();

    let logins = server.read("log").matches("Accepted").count();
    let rejected = [
        (format!("# old\n{host} {wrong}"), "has changed", "line 2"),
        (format!("{host} ssh-ed25519 damaged\n"), "has changed", "line 1"),
        (format!("{host} {right}@revoked * {right}"), "is revoked", "line 2"),
        (format!("@revoked 127.0.0.1 {right}"), "is revoked", "line 1"),
        (format!("127.0.0.1 {right}{host} {wrong}"), "has changed", "line 2"),
    ];
    for (text, words, line) in rejected {
        server.write("known_hosts", &text);
        assert!(refused(&server, trusting, words).await.ends_with(line));
        assert_eq!(server.read("known_hosts"), text);
    }
    for text in [format!("127.0.0.1 {wrong}"), format!("*,!{host},!127.0.0.1 {right}")] {
        server.write("known_hosts", &text);
        refused(&server, KEY, "is unknown").await;
    }
    assert_eq!(server.read("log").matches("Accepted").count(), logins);

    std::fs::remove_file(server.folder().join("known_hosts")).unwrap();
    let error = refused(&server, KEY, "add this line").await;
    let line = error.rsplit_once(": ").unwrap().1;
    assert!(format!("{host} {right}").starts_with(line), "{line}");
    server.write("known_hosts", "# no line end");
    attempt(&server, trusting).await.unwrap();
    assert_eq!(server.read("known_hosts"), format!("# no line end\n{line}\n"));
    attempt(&server, KEY).await.unwrap();

    std::fs::remove_file(server.folder().join("known_hosts")).unwrap();
    std::fs::create_dir(server.folder().join("known_hosts")).unwrap();
    refused(&server, trusting, "cannot use the known hosts").await;
}

#[tokio::test]
async fn a_unix_shell_gets_no_router_commands() {
    let Some(server) = Sshd::start("", &[]).await else { return };
    let yaml = format!(
        "ssh: {{username: ops, known_hosts: known_hosts, {KEY}}}\n\
         routers: {{r: {{host: 127.0.0.1, port: {}, launch: no-such-program}}}}",
        server.port
    );
    let fleet = fleet_from(&yaml, server.folder()).unwrap();
    let error = fleet.get("r").unwrap().read(Protocol::Ospf).await.unwrap_err();
    assert!(
        matches!(&error, RouterError::Refused { reply, .. } if reply.contains("not found")),
        "{error}"
    );
}

#[tokio::test]
async fn a_silent_server_runs_into_the_deadline_and_is_hung_up_on() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    for greeting in ["", "SSH-1.99-sick\r\n"] {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (folder, port) = (tempfile::tempdir().unwrap(), listener.local_addr().unwrap().port());
        let yaml = format!(
            "ssh: {{known_hosts: none, connect_timeout: 1s}}\nrouters: {{r: {{host: 127.0.0.1, port: {port}}}}}"
        );
        let fleet = fleet_from(&yaml, folder.path()).unwrap();
        let serve = async {
            let (mut stream, _) = listener.accept().await.unwrap();
            stream.write_all(greeting.as_bytes()).await.unwrap();
            tokio::time::timeout(Duration::from_secs(50), stream.read_to_end(&mut Vec::new()))
                .await
                .is_ok()
        };
        let (read, hung_up) = tokio::join!(fleet.get("r").unwrap().read(Protocol::Ospf), serve);
        assert!(
            matches!(read, Err(RouterError::Timeout { phase: "the SSH handshake", .. })),
            "{read:?}"
        );
        assert!(hung_up);
    }
}
