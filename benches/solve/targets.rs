//! The cases with traffic or backup paths, against the targets in `targets.json`.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{binary, solve_command, timed};

/// The most seconds for trying the failure of each link.
const WHAT_IF_SECONDS: f64 = 10.0;

#[derive(Deserialize)]
struct Target {
    case: String,
    /// Options that are added to the case's plan.
    #[serde(default)]
    plan: Map<String, Value>,
    /// A key of the summary.
    figure: String,
    target: f64,
    seconds: f64,
}

fn targets(case: &Path) -> Vec<Target> {
    let mut targets: Vec<Target> = serde_json::from_str(include_str!("targets.json")).unwrap();
    targets.retain(|target| case.file_stem().is_some_and(|name| name == target.case.as_str()));
    targets
}

pub fn has_targets(case: &Path) -> bool {
    !targets(case).is_empty()
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}

/// Runs each variant of a case once.
pub fn measure(case: &Path, scratch: &Path) {
    let document: Value = serde_json::from_slice(&std::fs::read(case).unwrap()).unwrap();
    for Target { case: name, plan, figure, target, seconds } in targets(case) {
        let (mut variant, file) = (document.clone(), scratch.join("variant.json"));
        variant["plan"].as_object_mut().unwrap().extend(plan.clone());
        std::fs::write(&file, variant.to_string()).unwrap();
        let (took, report, cpu) = timed(&mut solve_command(&file));
        let summary = serde_json::to_value(report.summary).unwrap();
        let reached = summary[&figure].as_f64().unwrap_or(f64::INFINITY);
        let bound = summary[format!("{figure}_bound")].as_f64().unwrap_or(0.0);
        println!(
            "{name:<24} {:<24} {figure} {reached:.3} (bound {bound:.3}, target {target}: {}), {} changes, {cpu:.2} CPU s, {took:.2} s (target {seconds}: {})",
            Value::Object(plan).to_string(),
            verdict(reached <= target),
            summary["changes"],
            verdict(took <= seconds),
        );
    }
    if document.get("traffic").is_some() {
        let started = Instant::now();
        let mut command = Command::new(binary());
        command.args(["what-if", "--each", "links", "--json"]).arg(case);
        assert!(command.output().unwrap().status.success());
        let took = started.elapsed().as_secs_f64();
        let verdict = verdict(took <= WHAT_IF_SECONDS);
        println!("    what-if --each links: {took:.2} s (target {WHAT_IF_SECONDS}: {verdict})");
    }
}
