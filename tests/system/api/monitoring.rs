//! The metrics, the dashboards and the alert rules, against Prometheus itself.

use std::collections::{BTreeMap, BTreeSet};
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

    /// The number of each series now. A quantile of nothing gives NaN, which draws nothing.
    fn figures(&self, query: &str) -> Vec<(Value, f64)> {
        let found = promtool(&["query", "instant", "--format=json", &self.url, query], "");
        let found: Vec<Value> = serde_json::from_str(&found).unwrap();
        let figure = |sample: &Value| (sample["metric"].clone(), number(&sample["value"][1]));
        found.iter().map(figure).filter(|figure| !figure.1.is_nan()).collect()
    }

    /// What the bars of each series add up to, from a while ago until all that has happened is in.
    fn totals(&self, query: &str) -> Vec<(Value, f64)> {
        let minute = self.figures("vector(time())")[0].1 as u64 / 60;
        let [start, end] = [("start", minute - 30), ("end", minute + 2)]
            .map(|(flag, minute)| format!("--{flag}={}", 60 * minute));
        let found = promtool(
            &["query", "range", "--format=json", &start, &end, "--step=1m", &self.url, query],
            "",
        );
        let found: Vec<Value> = serde_json::from_str(&found).unwrap();
        let total = |series: &Value| items(&series["values"]).map(|point| number(&point[1])).sum();
        found.iter().map(|series| (series["metric"].clone(), total(series))).collect()
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().unwrap().iter()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| value.as_str().unwrap().parse().unwrap())
}

fn panels() -> Vec<Value> {
    let of = |name| {
        let dashboard: Value =
            serde_json::from_str(&text_of(&format!("deploy/grafana/dashboards/{name}.json")))
                .unwrap();
        assert_eq!(dashboard["templating"]["list"][0]["type"], "datasource");
        Vec::from_iter(items(&dashboard["panels"]).cloned())
    };
    ["precision", "rollouts"].into_iter().flat_map(of).collect()
}

/// A series by the name that its panel gives it. A table's row is named by its one label.
fn series_name(target: &Value, labels: &Value) -> String {
    let legend = target["legendFormat"].as_str().unwrap().to_owned();
    labels.as_object().unwrap().iter().fold(legend, |name, (label, value)| {
        let value = value.as_str().unwrap();
        if target["format"] == "table" {
            format!("{value} {name}")
        } else {
            name.replace(&format!("{{{{{label}}}}}"), value)
        }
    })
}

impl Drop for Prometheus {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}

/// By panel and series, the least and the most that a figure may be.
#[derive(Default)]
struct Expected(BTreeMap<String, BTreeMap<String, (f64, f64)>>);

impl Expected {
    fn within(&mut self, panel: &str, series: &str, least: f64, most: f64) {
        self.0.entry(panel.to_owned()).or_default().insert(series.to_owned(), (least, most));
    }

    fn exactly(&mut self, panel: &str, series: &str, figure: impl Into<Value>) {
        let figure = number(&figure.into());
        self.within(panel, series, figure - 1e-9, figure + 1e-9);
    }
}

/// What the dashboards must show of the demo after `disturb`, by the API and by what was done.
fn expected(demo: &Daemon) -> Expected {
    let [status, plan, weights, flows] = ["status", "plans/current", "weights", "flows"]
        .map(|route| demo.get(&format!("/v1/{route}")).expect(200));
    let (summary, mut all) = (&plan["summary"], Expected::default());
    let steps = items(&status["rollout"]["steps"]).count();
    assert!(status["flows"]["off_path"].as_u64() > Some(0) && steps > 0, "{status}");
    assert_ne!(status["running_utilization"], summary["utilization"]);
    for (stat, figure) in [
        ("Flows off path", status["flows"]["off_path"].clone()),
        ("Degraded flows", json!(0)),
        ("Running precision", status["running_precision"].clone()),
        ("Running utilisation", status["running_utilization"].clone()),
        ("Flows", json!(9)),
        ("Extra paths", summary["extra_paths"].clone()),
        ("Planned precision", summary["precision"].clone()),
        ("Steps left", json!(steps)),
        ("Part-way costs", json!(0)),
        ("Blocked", json!(1)),
        ("Freeze", json!(1)),
        ("Role", json!(1)),
        ("Routers down", json!(0)),
        ("Drifted costs", json!(0)),
        ("Drains", json!(0)),
        ("Unsaved routers", json!(0)),
        ("Last commit", json!(1)),
    ] {
        all.exactly(stat, stat, figure);
    }
    for (panel, series, figure) in [
        ("Representation", plan["status"].as_str().unwrap(), json!(1)),
        ("Planned and running precision", "planned", summary["precision"].clone()),
        ("Planned and running precision", "running", status["running_precision"].clone()),
        ("Running and planned utilisation", "planned", summary["utilization"].clone()),
        ("Running and planned utilisation", "running", status["running_utilization"].clone()),
        ("Flows in trouble", "off path", status["flows"]["off_path"].clone()),
        ("Flows in trouble", "degraded", json!(0)),
        ("Flows in trouble", "unknown", json!(0)),
        ("Extra paths", "extra paths", summary["extra_paths"].clone()),
        ("Perfect or not", "plan", json!(u8::from(plan["status"] == "perfect"))),
        ("Largest cost against its limit", "largest cost", summary["max_cost"].clone()),
        ("Largest cost against its limit", "limit", json!(65533)),
        ("Solve time", "current plan", summary["solve_seconds"].clone()),
        ("Rollout", "pending", json!(1)),
        ("Progress", "steps", json!(steps)),
        ("Progress", "done", json!(0)),
        ("What held rollouts up", "part-way", json!(0)),
        ("What held rollouts up", "blocked", json!(1)),
        ("What held rollouts up", "frozen", json!(1)),
        ("Leaders", demo.address(), json!(1)),
        ("Drift and failed links", "drifted costs", json!(0)),
        ("Drift and failed links", "of which drains", json!(0)),
        ("Drift and failed links", "links down", json!(0)),
        ("Waiting solves", "waiting", json!(0)),
        ("Waiting solves", "refused", json!(0)),
        ("Solves by status", "conflict", json!(3)),
        ("Solves by status", "timeout", json!(0)),
        ("Rollouts by outcome", "succeeded", json!(1)),
        ("Rollouts by outcome", "failed", json!(0)),
    ] {
        all.exactly(panel, series, figure);
    }
    for (flow, planned) in items(&flows["flows"]).zip(items(&plan["flows"])) {
        let name = flow["name"].as_str().unwrap();
        all.exactly("Least precise flows", &format!("{name} running"), flow["precision"].clone());
        all.exactly(
            "Least precise flows",
            &format!("{name} planned"),
            number(&planned["designated_paths"]) / number(&planned["shortest_paths"]),
        );
    }
    for (list, side) in [(&weights["weights"], "running"), (&plan["loads"], "planned")] {
        for arc in items(list) {
            let [from, to, link] = ["from", "to", "link"].map(|key| arc[key].as_str().unwrap());
            all.exactly(
                "Fullest link directions",
                &format!("{from} → {to} over {link} {side}"),
                arc["utilization"].clone(),
            );
        }
    }
    for router in items(&status["routers"]) {
        all.exactly("Routers", router["name"].as_str().unwrap(), 1);
    }
    // Times and sizes are not the same twice. The demo waits a second after a step.
    all.within("Last read", "Last read", 0.0, 600.0);
    all.within("Solve time", "95th percentile", 1e-9, 300.0);
    all.within("Rollout time", "mean", 0.9, 600.0);
    all.within("API requests", "200", 1e-9, 1e3);
    all.within("Database", "size", 4096.0, 1e8);
    all
}

/// One rollout that succeeds, three conflicts, and an approved rollout that a freeze holds up.
fn disturb(demo: &Daemon) {
    let approve = |change: Value| {
        demo.post(&format!("/v1/rollouts/{}/approve", change["rollout"]["id"]), "").expect(200)["id"].clone()
    };
    let first = approve(demo.put("/v1/flows/more?wait=true", "path: [mad, mrs, par]").expect(200));
    demo.rollout_in(&first, &["succeeded"]);
    for _ in 0..3 {
        demo.post("/v1/plans?dry_run=true", text_of("examples/backbone/conflict.yaml")).expect(422);
    }
    let held =
        demo.put("/v1/flows/late?wait=true", "{path: [waw, vie, fra], demand: 90G}").expect(200);
    demo.put("/v1/freeze", "reason: a test").expect(200);
    approve(held);
    eventually("the freeze to hold it up", || {
        (demo.metric("pathweight_rollout_blocked") == Some(1.0)).then_some(())
    });
}

#[test]
fn every_query_of_both_dashboards_gives_the_demos_figures() {
    if !can_run(false, &["prometheus", "promtool"]) {
        return;
    }
    let demo = demo(&["--manual"]);
    let prometheus = Prometheus::scraping(&demo);
    let wait_for = |query: &str| eventually(query, || prometheus.figures(query).pop());
    // Counts are differences between moments 15 s apart, so one of those must come first.
    wait_for("count_over_time(pathweight_build_info[1m:15s])");
    disturb(&demo);
    wait_for("pathweight_rollout_blocked == 1");

    let mut expected = expected(&demo).0;
    for panel in panels() {
        let title = panel["title"].as_str().unwrap();
        for target in items(&panel["targets"]) {
            assert_eq!(target["datasource"]["uid"], "${datasource}");
            let written = target["expr"].as_str().unwrap();
            let query = written
                .replace("$instance", demo.address())
                .replace("$__rate_interval", "10m")
                .replace("$__interval", "1m");
            let found = if written.contains("$__interval") {
                prometheus.totals(&query)
            } else {
                prometheus.figures(&query)
            };
            let mut compared = 0;
            for (labels, figure) in &found {
                let name = series_name(target, labels);
                if let Some((least, most)) =
                    expected.get_mut(title).and_then(|panel| panel.remove(&name))
                {
                    assert!(
                        (least..=most).contains(figure),
                        "{title}: {name} is {figure}, not {least} to {most}"
                    );
                    compared += 1;
                }
            }
            match title {
                // No router of the demo fails or drifts, and which ten of them are listed is open.
                "Router errors" => assert!(found.is_empty(), "{found:?}"),
                "Drift by router" => {
                    assert!(found.len() == 10 && found.iter().all(|it| it.1 == 0.0), "{found:?}")
                }
                _ => assert!(compared > 0, "{title}: nothing is known of {found:?}"),
            }
        }
    }
    assert!(expected.values().all(BTreeMap::is_empty), "no query gave {expected:?}");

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
fn bars_add_up_to_the_count_at_any_width_and_across_a_restart() {
    if !can_run(false, &["promtool"]) {
        return;
    }
    // Eight events, a stop of two minutes, and three more, of which one came before the next scrape.
    let values = "5x3 6 6 8 8 9x10 10 11 12 13x6 stale _x7 1x4 3x80";
    let mut tests = Vec::new();
    for panel in panels() {
        for query in items(&panel["targets"]).map(|target| target["expr"].as_str().unwrap()) {
            let is_bars = panel["fieldConfig"]["defaults"]["custom"]["drawStyle"] == "bars";
            if !is_bars && !query.contains("$__interval") {
                continue;
            }
            assert_eq!(panel["interval"], "1m", "{query}");
            let counter = matches(r"(pathweight_\w+)", query).pop_first().unwrap();
            let total = |width| {
                let bars = query.replace("$__interval", width);
                json!({"expr": format!("sum(sum_over_time(({bars})[30m:{width}]))"), "eval_time": "30m", "exp_samples": [{"labels": "{}", "value": 11}]})
            };
            let series = format!("{counter}{{instance=\"$instance\"}}");
            let totals = ["1m", "2m", "10m"].map(total);
            tests.push(json!({"interval": "15s", "input_series": [{"series": series, "values": values}], "promql_expr_test": totals}));
        }
    }
    assert_eq!(tests.len(), 4);
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, json!({"tests": tests}).to_string()).unwrap();
    promtool(&["test", "rules", file.path().to_str().unwrap()], "");
}

#[test]
fn every_status_of_a_solve_has_a_colour() {
    let metrics = computing("").start().get("/metrics").body;
    for (title, metric) in [("Representation", "plan_status"), ("Solves by status", "solves_total")]
    {
        let panel = panels().into_iter().find(|panel| panel["title"] == title).unwrap();
        let coloured = items(&panel["fieldConfig"]["overrides"])
            .map(|it| it["matcher"]["options"].as_str().unwrap().to_owned());
        assert_eq!(
            BTreeSet::from_iter(coloured),
            matches(&format!(r#"pathweight_{metric}\{{status="([\w-]+)""#), &metrics)
        );
    }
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
