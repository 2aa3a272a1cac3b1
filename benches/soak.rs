//! Keeps plans, drains, freezes, reloads and faults coming, and fails if the daemon's memory, open files or database keep growing.
//!
//! `cargo bench --bench soak -- [DURATION]`, ten minutes by default.

mod running;

use std::fs;
use std::net::SocketAddr;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use reqwest::Method;
use running::{Outcome, Running, arguments, detour, say};
use serde_json::{Value, json};
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, SqliteConnection};
use tokio::net::TcpListener;
use tokio::time::sleep;

const ROUTERS: usize = 24;
/// Those whose confirmation timers can be as short as the ones below.
const PLATFORMS: &str = "frr,netconf-ietf,netconf-openconfig,netconf-iosxe";
const MOST_UNDRAINS: usize = 3;
const CONFIG: &str = "
rollout: {settle: 0s, gather: 20ms, flood_timeout: 2s, confirm_within: 2s, late_write: 200ms, max_backoff: 200ms}
drift: {interval: 1s, correct: true}
history: {keep: 20}";

/// Each figure's name, and how much it may rise by chance besides a fifth of itself.
const FIGURES: [(&str, f64); 4] = [
    ("memory, MB", 4.0),
    ("open files", 12.0),
    ("database without the audit trail, MB", 0.25),
    ("write-ahead log, MB", 4.5),
];

/// The audit trail is meant to grow, so its pages are not counted.
async fn sample(running: &Running, database: &mut SqliteConnection) -> Outcome<[f64; 4]> {
    let others = "SELECT page_count * page_size - (SELECT coalesce(sum(pgsize), 0) FROM dbstat WHERE name = 'events') \
        FROM pragma_page_count, pragma_page_size";
    let stored: i64 = sqlx::query_scalar(others).fetch_one(database).await?;
    let log = fs::metadata(running.folder.path().join("pathweight.db-wal"))?.len();
    let files = fs::read_dir(running.proc("fd"))?.count() as f64;
    Ok([running.megabytes("VmRSS")?, files, stored as f64 / 1e6, log as f64 / 1e6])
}

/// A webhook that takes every event. Gives its address, and how many it has had.
async fn webhook() -> Outcome<(SocketAddr, Arc<AtomicUsize>)> {
    let (listener, count) =
        (TcpListener::bind("127.0.0.1:0").await?, Arc::new(AtomicUsize::new(0)));
    let (address, counted) = (listener.local_addr()?, count.clone());
    let take = move |_: String| async move { counted.fetch_add(1, Ordering::Relaxed).to_string() };
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(take)).into_future());
    Ok((address, count))
}

fn reload(running: &Running) -> Outcome<Value> {
    let process = running.proc("");
    let sent = Command::new("kill").arg("-HUP").args(process.file_name()).status()?;
    if sent.success() { Ok(Value::Null) } else { Err("the daemon is gone".into()) }
}

/// Lifts every drain.
async fn undrain(running: &Running, query: &str) -> Outcome<Value> {
    let listed = running.get("/v1/drains").await?;
    for drain in listed["drains"].as_array().ok_or("no drains")? {
        let name = drain["name"].as_str().ok_or("no name")?;
        running
            .request(Method::DELETE, &format!("/v1/drains/{name}{query}"), "", &[404, 422, 503])
            .await?;
    }
    Ok(listed)
}

fn some_plan(random: &mut ChaCha8Rng) -> Value {
    let flows =
        (0..ROUTERS).filter(|_| random.random_bool(0.2)).map(|router| detour(router, ROUTERS));
    json!({"plan": {"flows": flows.collect::<Vec<_>>()}})
}

/// One thing that an operator might ask for.
async fn ask(running: &Running, random: &mut ChaCha8Rng) -> Outcome<Value> {
    let router = random.random_range(0..ROUTERS);
    let flow = format!("/v1/flows/f{router}");
    match random.random_range(0..16) {
        10 => {
            running
                .request(
                    Method::PUT,
                    &format!("/v1/drains/r{router}?comment=soak"),
                    "",
                    &[422, 503],
                )
                .await
        }
        11..=12 => undrain(running, "").await,
        13 if router < ROUTERS / 3 => {
            running.request(Method::PUT, "/v1/freeze", json!({"reason": "soak"}), &[]).await
        }
        13..=14 => running.request(Method::DELETE, "/v1/freeze", "", &[]).await,
        15 if router < ROUTERS / 8 => reload(running),
        15 => running.get("/v1/events").await,
        0..=2 => running.request(Method::PUT, &flow, detour(router, ROUTERS), &[400, 422]).await,
        3..=4 => running.request(Method::DELETE, &flow, "", &[404, 422]).await,
        5..=6 => running.request(Method::POST, "/v1/plans", some_plan(random), &[400, 422]).await,
        7 => {
            running
                .request(Method::POST, "/v1/plans?dry_run=true", some_plan(random), &[400, 422])
                .await
        }
        8 => {
            let limit = format!("topology:\n  max_cost: {}\n", random.random_range(1000..2000));
            running
                .request(
                    Method::PUT,
                    "/v1/topology",
                    running.topology()?.replacen("topology:\n", &limit, 1),
                    &[],
                )
                .await
        }
        _ => {
            let newest = &running.get("/v1/rollouts?limit=1").await?["rollouts"][0]["id"];
            let abort = format!("/v1/rollouts/{}/abort", newest.as_i64().unwrap_or(1));
            running.request(Method::POST, &abort, "", &[404, 409]).await
        }
    }
}

/// One thing that might happen to the network.
fn disturb(running: &mut Running, random: &mut ChaCha8Rng) -> Outcome<Value> {
    let router = random.random_range(0..ROUTERS);
    let mut pick = |choices: &[&'static str]| choices.choose(random).copied().unwrap_or("");
    let fault = pick(&["refuse", "drop", "lose-reply", "hang", "unreachable"]);
    let point = pick(&[
        "login",
        "read",
        "lock",
        "edit",
        "commit",
        "read-back",
        "confirm",
        "save",
        "link-state",
    ]);
    let order = match random.random_range(0..12) {
        0..=3 => format!("fault r{router} {fault} {point}"),
        4 => {
            let costs = running.order("costs")?;
            let interface =
                costs[format!("r{router}")].as_object().and_then(|costs| costs.keys().next());
            format!(
                "set r{router} {} {}",
                interface.ok_or("no interface")?,
                random.random_range(5..40)
            )
        }
        5 => "down 0+2".to_owned(),
        6..=7 => "up 0+2".to_owned(),
        _ => "heal".to_owned(),
    };
    let reply = running.order(&order)?;
    if reply["ok"] == true { Ok(reply) } else { Err(format!("{order}: {reply}").into()) }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome<()> {
    let duration = arguments()
        .next()
        .map_or(Ok(Duration::from_secs(600)), |text| humantime::parse_duration(&text))?;
    let (hook, events) = webhook().await?;
    let config = format!("{CONFIG}\nnotify: [{{url: 'http://{hook}/'}}]");
    let mut running =
        Running::start(ROUTERS, &["--platform", PLATFORMS, "--timeout", "1s"], &config).await?;
    running.request(Method::PUT, "/v1/topology", running.topology()?, &[]).await?;
    let database =
        SqliteConnectOptions::new().filename(running.folder.path().join("pathweight.db"));
    let mut database = database.read_only(true).connect().await?;
    let (mut random, began, mut samples) =
        (ChaCha8Rng::seed_from_u64(9), Instant::now(), Vec::new());
    while began.elapsed() < duration || samples.len() < 4 {
        ask(&running, &mut random).await?;
        disturb(&mut running, &mut random)?;
        running.get("/metrics").await?;
        samples.push(sample(&running, &mut database).await?);
        sleep(Duration::from_millis(random.random_range(0..300))).await;
    }

    running.order("heal")?;
    running.order("up 0+2")?;
    running.request(Method::DELETE, "/v1/freeze", "", &[]).await?;
    for _ in 0..MOST_UNDRAINS {
        // One that a last fault turns back is asked for again.
        undrain(&running, "?wait=true").await?;
    }
    let last =
        json!({"plan": {"flows": [detour(1, ROUTERS), {"name": "last", "path": ["r5", "r7"]}]}});
    let plan = running.request(Method::POST, "/v1/plans?wait=true", last, &[]).await?;
    if plan["rollout"]["state"] != "succeeded" {
        return Err(
            format!("once the faults had cleared, a rollout ended as {}", plan["rollout"]).into()
        );
    }
    // A correction of drift may be under way.
    let settled = Instant::now() + Duration::from_secs(30);
    while running.check_routers().await.is_err() && Instant::now() < settled {
        sleep(Duration::from_millis(200)).await;
    }
    running.check_routers().await?;
    say(format_args!(
        "{} requests and as many disturbances in {:.0?}",
        samples.len(),
        began.elapsed()
    ))?;
    let (stored, sent) = (
        running.get("/v1/events?limit=1").await?["events"][0]["id"].take(),
        events.load(Ordering::Relaxed),
    );
    say(format_args!("{stored} events, of which the webhook has had {sent}"))?;
    let metrics = running.get("/metrics").await?;
    let lines = metrics.as_str().unwrap_or("").lines();
    lines.filter(|line| line.starts_with("pathweight_rollouts_total")).try_for_each(say)?;

    // The first quarter fills the history and the connection pool.
    let quarter = samples.len() / 4;
    let mut growing = Vec::new();
    for (index, (name, allowance)) in FIGURES.into_iter().enumerate() {
        let peak = |part: &[[f64; 4]]| part.iter().map(|sample| sample[index]).fold(0.0, f64::max);
        let (early, late) = (peak(&samples[quarter..2 * quarter]), peak(&samples[3 * quarter..]));
        say(format_args!(
            "{name}: at most {early:.1} in the second quarter, and {late:.1} in the last"
        ))?;
        growing.extend((late > 1.2 * early + allowance).then_some(name));
    }
    if growing.is_empty() {
        Ok(())
    } else {
        Err(format!("still growing: {}", growing.join("; ")).into())
    }
}
