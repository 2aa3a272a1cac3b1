//! Tokens, other origins and TLS.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::{PLAN, computing, refused_start};
use crate::support::daemon::{Daemon, Reply};
use crate::support::{self, can_run, eventually};

const READ: &str = "read-secret-0123456789";
const WRITE: &str = "write-secret-0123456789";
const OPEN: [&str; 3] = ["/healthz", "/readyz", "/"];

fn guarded() -> Daemon {
    computing("api: {token_file: tokens}\nlog: {level: trace}")
        .with_file("tokens", format!("viewer read {READ}\nops write {WRITE}\n"))
        .with_token(WRITE)
        .start()
}

fn with_secret(daemon: &Daemon, method: &str, path: &str, secret: &str) -> Reply {
    daemon.exchange(method, path, &[("Authorization", &format!("Bearer {secret}"))], b"")
}

/// Every method and path, from the daemon's own list, so that a new route is tested unasked.
fn routes(daemon: &Daemon) -> Vec<(String, String)> {
    let document = daemon.get("/openapi.json").expect(200);
    let mut routes: Vec<_> = ["/", "/openapi.json", "/docs", "/docs/", "/docs/swagger-ui.css"]
        .map(|path| ("GET".to_owned(), path.to_owned()))
        .into();
    for (path, methods) in document["paths"].as_object().unwrap() {
        let path = path.replace("{id}", "1").replace("{name}", "video");
        let path = path
            .replace("/carried", "/carried?router=ams")
            .replace("/paths", "/paths?from=ams&to=vie");
        let methods = methods.as_object().unwrap().keys();
        routes.extend(methods.map(|method| (method.to_uppercase(), path.clone())));
    }
    assert!(routes.len() >= 23, "{routes:?}");
    routes
}

#[test]
fn each_route_answers_by_the_token_that_it_is_shown() {
    let daemon = guarded();
    let id = daemon.post("/v1/plans", PLAN).expect(201)["id"].clone();
    daemon.put("/v1/traffic", "traffic: {demands: [{from: ams, to: vie, rate: 1G}]}").expect(200);
    for (method, path) in routes(&daemon) {
        let none = daemon.exchange(&method, &path, &[], b"");
        let wrong = with_secret(&daemon, &method, &path, &WRITE[1..]);
        let read = with_secret(&daemon, &method, &path, READ);
        let seen = [none.status, wrong.status, read.status];
        let expected = match (method.as_str(), path.as_str()) {
            _ if OPEN.contains(&path.as_str()) => [200, 200, 200],
            (_, "/docs") => [401, 401, 303],
            ("GET", _) => [401, 401, 200],
            _ => [401, 401, 403],
        };
        assert_eq!(seen, expected, "{method} {path}");
        for refusal in [none, wrong].iter().filter(|reply| reply.status == 401) {
            assert_eq!(refusal.header("content-type"), Some("application/problem+json"));
            assert!(refusal.header("www-authenticate").is_some());
        }
    }
    let current = daemon.get("/v1/plans/current").expect(200);
    assert_eq!((&current["id"], current["author"].as_str()), (&id, Some("ops")));
    assert!(!daemon.log().contains("secret-0123456789"), "a secret reached the log");
}

#[test]
fn a_browsers_stored_password_opens_the_documentation_and_nothing_else() {
    let daemon = guarded();
    let basic = format!("Basic {}", BASE64_STANDARD.encode(format!("any:{WRITE}")));
    let status =
        |method, path| daemon.exchange(method, path, &[("Authorization", &basic)], b"").status;
    assert_eq!([status("GET", "/docs/"), status("GET", "/openapi.json")], [200, 200]);
    assert_eq!([status("GET", "/v1/topology"), status("POST", "/v1/rollouts/1/abort")], [401, 401]);
}

#[test]
fn tokens_are_made_and_revoked_without_a_restart() {
    let daemon = guarded();
    let status = |secret| with_secret(&daemon, "GET", "/v1/topology", secret).status;
    let add = || daemon.pathweight(&["token", "ci", "--file", "tokens"], "");
    let made = add().stdout;
    let made = made.trim();
    assert_eq!(status(made), 200);
    assert_eq!(with_secret(&daemon, "DELETE", "/v1/flows/video", made).status, 403);
    assert_eq!(add().code, Some(2), "a name was given out twice");

    // A slip on one line does not keep another line's token alive.
    daemon.write("tokens", format!("ops write {WRITE}\nci {made}\n"));
    assert_eq!([status(READ), status(made), status(WRITE)], [401, 401, 200]);
    assert_eq!(daemon.metric("pathweight_file_ok{file=\"tokens\"}"), Some(0.0));
    assert!(daemon.log().contains("line 2") && !daemon.log().contains(made));

    fs::remove_file(daemon.path("tokens")).unwrap();
    assert_eq!([status(READ), status(WRITE)], [401, 200]);

    daemon.write("tokens", "");
    assert_eq!(
        [status(WRITE), daemon.exchange("GET", "/v1/topology", &[], b"").status],
        [401, 401]
    );
}

#[test]
fn the_token_command_keeps_the_file_private_and_its_lines_apart() {
    let folder = Daemon::configured("").with_file("unended", "a read b");
    for file in ["new", "unended"] {
        assert_eq!(
            folder.pathweight(&["token", "ops", "--role", "write", "--file", file], "").code,
            Some(0)
        );
    }
    assert_eq!(fs::metadata(folder.path("new")).unwrap().permissions().mode() & 0o777, 0o600);
    assert!(
        fs::read_to_string(folder.path("unended")).unwrap().starts_with("a read b\nops write pw_")
    );
    assert!(folder.pathweight(&["token", "ops"], "").stdout.starts_with("ops read pw_"));
    assert_eq!(folder.pathweight(&["token", "x write y\nz"], "").code, Some(2));
}

#[test]
fn it_will_not_start_open_to_the_network_or_on_a_faulty_token_file() {
    for listen in ["0.0.0.0:0", "\"[::]:0\""] {
        let error = refused_start(&Daemon::configured(format!("listen: {listen}")));
        assert!(error.contains("without tokens"), "{error}");
    }
    for (tokens, cause) in [("# none yet", "holds no token"), ("ops hunter2 write", "line 1")] {
        let error =
            refused_start(&computing("api: {token_file: tokens}").with_file("tokens", tokens));
        assert!(error.contains(cause) && !error.contains("hunter2"), "{error}");
    }
}

#[test]
fn without_tokens_a_page_of_another_origin_neither_reads_nor_writes() {
    let daemon = computing("").start();
    let own = format!("http://{}", daemon.address());
    let strangers = [
        ("Origin", "https://elsewhere.example"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
        ("Sec-Fetch-Site", "cross-site"),
        ("Sec-Fetch-Site", "same-site"),
        ("Host", "rebound.example:9471"),
        ("Host", "localhost.elsewhere.example"),
        ("Host", "127.0.0.1.elsewhere.example"),
    ];
    let is_data = |path: &str| path.starts_with("/v1") || path == "/metrics";
    for (method, path) in routes(&daemon).iter().filter(|(_, path)| is_data(path)) {
        for stranger in strangers {
            let reply = daemon.request(method, path, &[stranger], PLAN);
            assert_eq!(reply.status, 403, "{method} {path} {stranger:?}");
        }
    }
    let asking =
        [("Origin", "https://elsewhere.example"), ("Access-Control-Request-Method", "POST")];
    let preflight = daemon.exchange("OPTIONS", "/v1/plans", &asking, b"");
    assert_eq!(preflight.header("access-control-allow-origin"), None);

    let post = |headers: &[(&str, &str)]| {
        daemon.exchange("POST", "/v1/plans", headers, PLAN.as_bytes()).status
    };
    for form in [
        "text/plain",
        "text/plain; x=application/json",
        "application/x-www-form-urlencoded",
        "multipart/form-data",
    ] {
        assert_eq!(post(&[("Content-Type", form)]), 415, "{form}");
    }
    assert_eq!(post(&[]), 415);
    assert_eq!(daemon.get("/v1/plans/current").status, 404);

    let yaml = ("Content-Type", "Application/YAML; charset=utf-8");
    assert_eq!(post(&[yaml, ("Origin", &own), ("Sec-Fetch-Site", "same-origin")]), 201);
    // An SSH tunnel gives another port.
    for host in ["localhost:8000", "[::1]:9471"] {
        assert_eq!(daemon.request("GET", "/v1/topology", &[("Host", host)], "").status, 200);
    }
}

/// Writes `NAME.pem` and `NAME.key`, a self-signed pair for loopback.
fn make_certificate(daemon: &Daemon, name: &str) {
    let args = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE \
         -out {name}.pem -keyout {name}.key"
    );
    let made = support::run(
        Command::new("openssl").args(args.split(' ')).current_dir(daemon.path("")),
        "",
    );
    assert_eq!(made.code, Some(0), "{made:?}");
}

#[test]
fn tls_is_served_verified_and_renewed() {
    if !can_run(false, &["openssl"]) {
        return;
    }
    let daemon = computing("api: {tls: {certificate_file: live.pem, key_file: live.key}}");
    let put = |daemon: &Daemon, name: &str, kind: &str| {
        daemon.write(
            &format!("live.{kind}"),
            fs::read(daemon.path(&format!("{name}.{kind}"))).unwrap(),
        );
    };
    make_certificate(&daemon, "first");
    make_certificate(&daemon, "second");
    put(&daemon, "first", "pem");
    put(&daemon, "second", "key");
    assert!(refused_start(&daemon).contains("not a PEM certificate and its key"));

    put(&daemon, "first", "key");
    let daemon = daemon.start();
    assert!(daemon.url().starts_with("https://"));
    let trusts = |file| daemon.pathweight(&["status", "--ca-file", file], "").code == Some(0);
    assert!(trusts("first.pem") && !trusts("second.pem"));
    let plain = daemon.url().replace("https:", "http:");
    for (url, advice) in [(daemon.url(), "--ca-file"), (&plain, "use https://")] {
        let ran = daemon.pathweight(&["status", "--url", url], "");
        assert!(ran.code == Some(1) && ran.stderr.contains(advice), "{ran:?}");
    }

    put(&daemon, "second", "pem");
    eventually("the mismatch to be seen", || {
        daemon.log().contains("old certificate stays").then_some(())
    });
    assert!(trusts("first.pem"));
    put(&daemon, "second", "key");
    eventually("the new certificate", || trusts("second.pem").then_some(()));
}
