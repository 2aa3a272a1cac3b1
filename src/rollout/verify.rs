//! Holds the model against the routers' tables before the first write, and the flows after the last.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;

use super::context::{Context, Halt};
use crate::inventory::Tables;
use crate::planner::{Preflight, Target, differences, lookups};
use crate::runtime::compute;
use crate::state::{Event, Hold, Rollout};
use crate::text::list;

/// The least time that a table is given to catch up with the costs.
const LAG: Duration = Duration::from_secs(2);

/// Where the tables differ from the model and go on doing so, the model is wrong, and so is the proof.
pub(super) async fn before(
    cx: &Context,
    network: &Preflight,
    target: Arc<Target>,
) -> Result<Option<Hold>, Halt> {
    let (running, empty) =
        (target.running.clone(), Tables::new(network.topology(), &network.inventory));
    let wanted = empty.clone();
    let interest = Arc::new(compute(move || target.interest(&wanted)).await?);
    let look = async || {
        let (mut tables, running, interest) = (empty.clone(), running.clone(), interest.clone());
        cx.collector.read_routes(lookups(&running, &empty, &interest), &mut tables).await;
        if tables.is_empty() {
            return Ok(Vec::new());
        }
        compute(move || differences(&running, &tables, &interest)).await
    };
    let first = look().await?;
    if first.is_empty() {
        return Ok(None);
    }
    sleep(cx.settings.settle(running.protocol(), true).max(LAG)).await;
    let mut lasting = look().await?;
    lasting.retain(|difference| first.contains(difference));
    if !lasting.is_empty() {
        // The costs alone are now known to mislead, so what is shown of the flows must not rest on them.
        cx.host.check_flows().await;
    }
    Ok(lasting
        .first()
        .map(|first| Hold::Misrouted { first: first.clone(), more: lasting.len() - 1 }))
}

/// Walks every flow of a plan, and tells how they run, unless another plan has replaced it.
pub(super) async fn after(cx: &Context, rollout: &Rollout) -> Vec<Event> {
    let plan = rollout.entry.plan_id;
    if cx.store.state().plan().is_none_or(|current| current.entry.id != plan) {
        return vec![Event::Saved(None)];
    }
    let mut assessment = cx.host.check_flows().await;
    if rollout.purpose().only_drains {
        // It did not set out to move any flow onto its path.
        return vec![Event::Saved(None)];
    }
    if assessment.counts.is_some_and(|counts| counts.off_path > 0) {
        sleep(LAG).await;
        assessment = cx.host.check_flows().await;
    }
    if assessment.weights.plan_id != Some(plan) {
        return vec![Event::Saved(None)];
    }
    let off_path = assessment.off_path();
    let warning = (!off_path.is_empty()).then(|| {
        format!(
            "the routers have the costs, and yet these flows are off their paths: {}",
            list(&off_path)
        )
    });
    warning.map(Event::Warned).into_iter().chain([Event::Saved(assessment.counts)]).collect()
}
