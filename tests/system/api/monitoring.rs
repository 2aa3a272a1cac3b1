//! The metrics, the dashboards and the alert rules, against Prometheus itself.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::net::TcpListener;
use std::process::{Child, Command};

use regex::Regex;
use serde_json::{Value, json};

use super::{CONFLICT, PLAN, computing, demo, plan_along};
use crate::support::daemon::Daemon;
use crate::support::{self, can_run, eventually, project_file};

fn promtool(args: &[&str], input: &str) -> String {
    let mut command = Command::new("promtool");
    command.args(args).current_dir(project_file("deploy/prometheus")).env("NO_PROXY", "127.0.0.1");
    let ran = support::run(&mut command, input);
    assert_eq!(ran.code, Some(0), "promtool {args:?}: {ran:?}");
    ran.stdout
}

fn text_of(path: &str) -> String {
    fs::read_to_string(project_file(path)).unwrap()
}

fn matches(pattern: &str, text: &str) -> BTreeSet<String> {
    Regex::new(pattern).unwrap().captures_iter(text).map(|found| found[1].to_owned()).collect()
}

/// A server that scrapes one daemon, and ends when dropped.
struct Prometheus {
    process: Child,
    url: String,
}

impl Prometheus {
    fn scraping(daemon: &Daemon) -> Self {
        let job =
            json!({"job_name": "pathweight", "static_configs": [{"targets": [daemon.address()]}]});
        let config = json!({"global": {"scrape_interval": "2s"}, "scrape_configs": [job]});
        daemon.write("prometheus.yml", config.to_string());
        // It does not say which port it took, so a free one is found first.
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let process = Command::new("prometheus")
            .args(["--config.file=prometheus.yml", "--storage.tsdb.path=series"])
            .arg(format!("--web.listen-address={address}"))
            .current_dir(daemon.path(""))
            .stderr(File::create(daemon.path("prometheus.log")).unwrap())
            .spawn()
            .unwrap();
        let prometheus = Self { process, url: format!("http://{address}") };
        let log = || fs::read_to_string(daemon.path("prometheus.log")).unwrap();
        eventually("Prometheus to start", || log().contains("ready to receive").then_some(()));
        prometheus
    }

    /// Waits until a query gives a number. A quantile of nothing gives NaN, which draws nothing.
    fn answers(&self, query: &str) {
        eventually(&format!("data for {query}"), || {
            let found = promtool(&["query", "instant", "--format=json", &self.url, query], "");
            let found: Vec<Value> = serde_json::from_str(&found).unwrap();
            found.iter().any(|sample| sample["value"][1] != "NaN").then_some(())
        });
    }
}

impl Drop for Prometheus {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}

#[test]
fn every_query_of_both_dashboards_has_data_from_the_demo() {
    if !can_run(false, &["prometheus", "promtool"]) {
        return;
    }
    let demo = demo(&[]);
    let prometheus = Prometheus::scraping(&demo);
    prometheus.answers(&format!("pathweight_build_info{{instance=\"{}\"}}", demo.address()));
    // Rates need something to happen between two scrapes.
    let change = demo.put("/v1/flows/more?wait=true", "path: [mad, mrs, par]").expect(200);
    assert_eq!(change["rollout"]["state"], "succeeded");

    for name in ["precision", "rollouts"] {
        let dashboard: Value =
            serde_json::from_str(&text_of(&format!("deploy/grafana/dashboards/{name}.json")))
                .unwrap();
        assert_eq!(dashboard["templating"]["list"][0]["type"], "datasource");
        let panels = dashboard["panels"].as_array().unwrap();
        let targets: Vec<&Value> =
            panels.iter().flat_map(|panel| panel["targets"].as_array().unwrap()).collect();
        assert!(targets.len() > 10);
        for target in targets {
            assert_eq!(target["datasource"]["uid"], "${datasource}");
            let query = target["expr"].as_str().unwrap();
            prometheus.answers(
                &query.replace("$instance", demo.address()).replace("$__rate_interval", "10m"),
            );
        }
    }

    // The alerts and the manual name metrics that exist, and the manual names them all.
    let metrics = demo.get("/metrics").body;
    promtool(&["check", "metrics"], &metrics);
    let files = computing("").start().get("/metrics").body;
    let exported = matches(r"# TYPE pathweight_(\w+)", &(metrics + &files));
    assert!(
        matches(r"pathweight_(\w+)", &text_of("deploy/prometheus/alerts.yml")).is_subset(&exported)
    );
    assert_eq!(matches(r"`pathweight_(\w+)", &text_of("docs/monitoring.md")), exported);
}

#[test]
fn promtool_accepts_the_rules_and_each_has_a_test() {
    if !can_run(false, &["promtool"]) {
        return;
    }
    promtool(&["check", "config", "--syntax-only", "prometheus.yml"], "");
    promtool(&["check", "rules", "--lint-fatal", "alerts.yml"], "");
    promtool(&["test", "rules", "alerts.test.yml"], "");
    assert_eq!(
        matches(r"alert: (\w+)", &text_of("deploy/prometheus/alerts.yml")),
        matches(r"alertname: (\w+)", &text_of("deploy/prometheus/alerts.test.yml")),
    );
}

#[test]
fn the_metrics_state_the_plan() {
    let daemon = computing("").start();
    daemon.post("/v1/plans", plan_along("ams, fra, vie")).expect(201);
    daemon.post("/v1/plans", CONFLICT).expect(422);
    // Each of the two flows gets the other's path as well.
    let tied = format!("{PLAN}    - {{name: voice, path: [ams, vie], demand: 4G}}\n");
    let plan = daemon.post("/v1/plans?wait=true", tied).expect(201);
    for (series, value) in [
        ("representation_precision_ratio", 0.5),
        ("representation_perfect", 0.0),
        ("plan_status{status=\"minimal\"}", 1.0),
        ("flows", 2.0),
        ("extra_paths", 2.0),
        ("flow_precision_ratio{flow=\"voice\"}", 0.5),
        ("running_precision_ratio", 0.0),
        ("max_cost", plan["summary"]["max_cost"].as_f64().unwrap()),
        ("cost_limit", 65533.0),
        ("solves_total{status=\"perfect\"}", 1.0),
        ("solves_total{status=\"conflict\"}", 1.0),
        ("solves_total{status=\"timeout\"}", 0.0),
        ("solve_duration_seconds_count", 3.0),
        ("rollouts_total{state=\"failed\"}", 0.0),
        ("drifted_costs", 0.0),
        ("paused", 0.0),
        ("link_load_bytes_per_second{link=\"ams--vie\",from=\"ams\",to=\"vie\"}", 1.5e9),
        ("link_utilization_ratio{link=\"ams--vie\",from=\"ams\",to=\"vie\"}", 1.2),
        ("overloaded_links", 1.0),
        ("http_requests_total{code=\"422\",method=\"POST\",route=\"/v1/plans\"}", 1.0),
    ] {
        assert_eq!(daemon.metric(&format!("pathweight_{series}")), Some(value), "{series}");
    }
}

#[test]
fn labels_are_bounded_and_stay_text() {
    let daemon = computing("").start();
    let names = (0..150).map(|number| format!("\"}} 1 \\ {number}"));
    let flows: Vec<Value> =
        names.map(|name| json!({"name": name, "path": ["ams", "fra"]})).collect();
    daemon.post("/v1/plans", json!({"plan": {"flows": flows}})).expect(201);
    for (method, path) in [("GET", "/stray"), ("GET", "/v1/plans/stray"), ("STRAY", "/healthz")] {
        daemon.request(method, path, &[], "");
    }
    let metrics = daemon.get("/metrics").body;
    assert_eq!(metrics.matches("\npathweight_flow_precision_ratio{").count(), 100);
    assert!(
        metrics.contains(r#"{flow="\"} 1 \\ 0"} 1"#) && !metrics.to_lowercase().contains("stray")
    );
    if can_run(false, &["promtool"]) {
        promtool(&["check", "metrics"], &metrics);
    }
}
