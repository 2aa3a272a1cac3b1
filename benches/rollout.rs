//! Rolls out a plan that changes every one of many simulated routers, with no settle time.
//!
//! `cargo bench --bench rollout -- [ROUTERS] [PLATFORM,...]`

mod running;

use std::collections::BTreeSet;
use std::time::Instant;

use reqwest::Method;
use running::{Outcome, Running, arguments, detour, say};
use serde_json::{Value, json};

const TARGET_SECONDS: f64 = 8.0;
const TARGET_MEGABYTES: f64 = 300.0;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome<()> {
    let mut arguments = arguments();
    let routers: usize = arguments.next().map_or(Ok(500), |count| count.parse())?;
    let platforms = arguments.next().unwrap_or_else(|| "frr".to_owned());
    let config = "rollout: {settle: 0s, gather: 0s}";
    let mut running = Running::start(routers, &["--platform", &platforms], config).await?;
    let began = Instant::now();
    running.request(Method::PUT, "/v1/topology", running.topology()?, &[]).await?;
    say(format_args!(
        "first reading of {routers} routers ({platforms}): {:.2} s",
        began.elapsed().as_secs_f64()
    ))?;

    let flows: Vec<Value> = (0..routers).map(|router| detour(router, routers)).collect();
    let began = Instant::now();
    let plan = running
        .request(Method::POST, "/v1/plans?wait=true", json!({"plan": {"flows": flows}}), &[])
        .await?;
    let seconds = began.elapsed().as_secs_f64();
    let rollout = running.get(&format!("/v1/rollouts/{}", plan["rollout"]["id"])).await?;
    if rollout["state"] != "succeeded" {
        return Err(format!("the rollout is {}: {}", rollout["state"], rollout["reason"]).into());
    }
    running.check_routers().await?;

    let steps = rollout["steps"].as_array().ok_or("no steps")?;
    let changes = steps.iter().filter_map(|step| step["changes"].as_array()).flatten();
    let changed: BTreeSet<_> = changes.filter_map(|change| change["from"].as_str()).collect();
    say(format_args!(
        "{} costs on {} routers, in {} steps",
        plan["summary"]["changes"],
        changed.len(),
        steps.len()
    ))?;
    let moment = |key: &str| humantime::parse_rfc3339(rollout[key].as_str().unwrap_or(""));
    let between =
        |from, to| -> Outcome<f64> { Ok(moment(to)?.duration_since(moment(from)?)?.as_secs_f64()) };
    say(format_args!(
        "solve {:.2} s, preflight and schedule {:.2} s, steps and saving {:.2} s",
        plan["summary"]["solve_seconds"].as_f64().unwrap_or(f64::NAN),
        between("created_at", "started_at")?,
        between("started_at", "ended_at")?,
    ))?;
    let megabytes = running.megabytes("VmHWM")?;
    let verdict = |figure: f64, target: f64| if figure < target { "met" } else { "MISSED" };
    say(format_args!(
        "from request to success: {seconds:.2} s (target {TARGET_SECONDS} s: {})",
        verdict(seconds, TARGET_SECONDS)
    ))?;
    say(format_args!(
        "the daemon's peak memory: {megabytes:.0} MB (target {TARGET_MEGABYTES} MB: {})",
        verdict(megabytes, TARGET_MEGABYTES)
    ))
}
