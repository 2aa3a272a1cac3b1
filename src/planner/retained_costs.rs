//! The costs that stay for a flow while it is left out, so that it holds again when it returns.

use rustc_hash::FxHashSet;

use super::paths::{Paths, declared, wanted_weights};
use crate::network::{ArcId, Cost, Weights};
use crate::spf::{self, Routing};
use crate::state::{DegradedFlow, Port, RetainedCosts, State};

/// Beyond this many visits of an arc, all the daemon's costs stay, which is never too few.
const MOST_WORK: usize = 200_000_000;

/// The retained costs after a change that leaves these flows out. `before` is the state before the change.
pub(super) fn update(before: &State, left_out: &[DegradedFlow]) -> Vec<RetainedCosts> {
    let Some(record) = before.plan().filter(|_| !left_out.is_empty()) else {
        return Vec::new();
    };
    let mut names: FxHashSet<&str> = left_out.iter().map(|flow| flow.name.as_str()).collect();
    let mut retained = record.context.retained.clone();
    for costs in &mut retained {
        costs.flows.retain(|name| names.contains(name.as_str()));
    }
    for earlier in &record.context.left_out {
        names.remove(earlier.name.as_str());
    }
    let mut flows: Vec<String> = record.spec.flows.iter().map(|flow| flow.name.clone()).collect();
    flows.retain(|name| names.contains(name.as_str()));
    if !flows.is_empty() {
        let all = || before.claims.keys().cloned().collect();
        retained.push(RetainedCosts { flows, ports: needed(before, &names).unwrap_or_else(all) });
    }
    retained.retain(|costs| !costs.flows.is_empty() && !costs.ports.is_empty());
    retained
}

/// The daemon's costs without which these flows would lose precision, under the last weights.
fn needed(before: &State, names: &FxHashSet<&str>) -> Option<Vec<Port>> {
    let record = before.plan()?;
    let topology = declared(before, &before.topology.as_ref()?.topology).ok()?;
    let weights = wanted_weights(&record.report, &topology)?;
    let plan = Paths::effective(record, &topology).ok()?.plan;
    let flows = plan.flows().iter().filter(|flow| names.contains(flow.name()));
    let plan = plan.with_flows(flows.cloned().collect());
    let trees = plan.by_target(plan.flow_ids()).len();
    if before.claims.len().saturating_mul(trees * topology.arcs().len()) > MOST_WORK {
        return None;
    }
    let precision = |weights: &Weights| -> Vec<f64> {
        let judged = spf::judge(&Routing::planned(&topology, weights), &plan);
        judged.iter().map(|flow| flow.precision).collect()
    };
    let full = precision(&weights);
    let without = |weights: &Weights, arc: ArcId, home: Cost| {
        let mut weights = weights.clone();
        weights.set_interface(&topology, arc, home);
        precision(&weights).iter().zip(&full).all(|(now, was)| now >= was).then_some(weights)
    };
    // A cost is needed if the flows miss it alone, or miss it once the needless ones have gone.
    let (mut fewest, mut needed) = (weights.clone(), Vec::new());
    for port in before.claims.keys() {
        let Some(arc) = port.arc(&topology) else { continue };
        let Some(home) = before.declared_cost(&topology, arc) else { continue };
        match without(&weights, arc, home).and_then(|_| without(&fewest, arc, home)) {
            Some(fewer) => fewest = fewer,
            None => needed.push(port.clone()),
        }
    }
    Some(needed)
}
