//! What weights do to the traffic outside the plan, now and after a failure.

use std::convert::Infallible;

use super::Summary;
use super::what_if::tidy;
use crate::network::{Objective, Plan};
use crate::spf;
use crate::text::{bandwidth, count, percent};
use crate::traffic::{Failure, Network, sweep};

/// Moving this many times the bound is far more, unless the excess is only a few pairs or a small share.
const FAR_MORE: f64 = 1.25;
const FEW_PAIRS: u64 = 10;
const SMALL_SHARE: f64 = 0.01;

/// Names `least-moved` where a result moves far more than the flows force.
pub(super) fn advice(summary: &Summary, objective: Objective) -> Option<String> {
    let (moved, bound) = match summary.moved_traffic.zip(summary.moved_traffic_bound) {
        Some((moved, bound)) => (moved > (FAR_MORE * bound).max(bound + SMALL_SHARE))
            .then(|| (format!("{} of the traffic", percent(moved)), percent(bound)))?,
        None => {
            let (moved, bound) = summary.moved_pairs.zip(summary.moved_pairs_bound)?;
            (moved as f64 > FAR_MORE * bound as f64 && moved > bound + FEW_PAIRS)
                .then(|| (count(moved, "other router pair"), bound.to_string()))?
        }
    };
    let remedy = match objective {
        Objective::LeastMoved => "least-moved found nothing that moves less",
        _ => "objective: least-moved seeks weights that move less",
    };
    Some(format!(
        "these weights move {moved}, and the flows are known to force only {bound}; {remedy}"
    ))
}

/// The highest utilisation after each failure, and the traffic that it cuts off.
fn try_failures(network: &Network<'_>, plan: &Plan, failures: &[Failure]) -> Vec<(f64, f64)> {
    let (demands, mut found) = (plan.demands().unwrap_or_default(), Vec::new());
    let Ok(_) = sweep(
        network,
        &demands,
        failures,
        || Ok::<(), Infallible>(()),
        |after| {
            let peak = spf::busiest(network.topology, after.loads).map_or(0.0, |busiest| busiest.1);
            found.push((tidy(peak), tidy(after.lost)));
        },
    );
    found
}

/// Fills in the figures for the plan's `failures`, and gives warnings of traffic that does not arrive.
pub(super) fn add_failures(
    summary: &mut Summary,
    plan: &Plan,
    before: Option<&Network<'_>>,
    after: &Network<'_>,
) -> Vec<String> {
    let failures =
        [vec![Failure::default()], Failure::each(after.topology, plan.failures())].concat();
    let found = try_failures(after, plan, &failures);
    let worst = |found: &[(f64, f64)]| {
        let peaks = found.iter().map(|entry| entry.0).zip(&failures);
        peaks.reduce(|most, next| if next.0 > most.0 { next } else { most })
    };
    if !plan.failures().is_empty() {
        summary.failure_utilization = worst(&found).map(|worst| worst.0);
        summary.worst_failure = worst(&found).and_then(|worst| worst.1.names.first().cloned());
        let previous = before.and_then(|before| worst(&try_failures(before, plan, &failures)));
        summary.previous_failure_utilization = previous.map(|worst| worst.0);
    }
    let always = found.first().map_or(0.0, |entry| entry.1);
    let mut losses: Vec<(f64, &Failure)> =
        found.iter().map(|entry| entry.1).zip(&failures).collect();
    losses.retain(|&(lost, failure)| lost > if failure.names.is_empty() { 0.0 } else { always });
    losses
        .sort_by(|a, b| b.1.names.is_empty().cmp(&a.1.names.is_empty()).then(b.0.total_cmp(&a.0)));
    let warning = |(lost, failure): (f64, &Failure)| {
        let when = failure.names.first().map_or_else(String::new, |n| format!(" when {n:?} fails"));
        format!("{} of traffic has no path{when}, and utilisation leaves it out", bandwidth(lost))
    };
    losses.into_iter().map(warning).collect()
}
