//! From two sets of weights to steps that cannot make a forwarding loop.
//!
//! While a step floods, each router may know any subset of its changes. Packets can then circle
//! exactly when, for some destination, the next hops of all those mixes form a cycle together.

#[cfg(test)]
mod area_tests;
mod areas;
mod destinations;
mod loops;
mod planner;
mod proofs;
#[cfg(test)]
mod tests;
mod traffic;
mod view;

use std::fmt;

use proofs::Proofs;

use crate::cancel::Cancel;
use crate::network::{ArcId, Cost, Plan, Topology, Weights};

/// The most interfaces in one step, and the most unknown costs. Each one doubles the proof.
pub(crate) const MOST_AT_ONCE: usize = 6;

/// A new cost for one interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    /// The first link direction that leaves by the interface. The others share its cost.
    pub arc: ArcId,
    /// The cost before the step.
    pub from: Cost,
    /// The cost after the step.
    pub to: Cost,
}

impl Change {
    /// The change that undoes this one.
    pub const fn reversed(self) -> Self {
        Self { arc: self.arc, from: self.to, to: self.from }
    }
}

/// Changes that may reach the routers in any order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// One change for each interface, six at most.
    pub changes: Vec<Change>,
}

/// Steps that are safe one after the other, forwards or backwards.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// Each step must have flooded before the next is sent.
    pub steps: Vec<Step>,
    /// The highest utilisation of a link direction under any mix of any step, both ends included.
    /// It needs flows with demands and links with capacities.
    pub peak_utilization: Option<f64>,
    /// The steps that are not proved. Only a topology with several areas or levels can have any.
    pub risks: Vec<LoopRisk>,
}

/// A step during which packets can circle in another area, and that could not be split into safe ones.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoopRisk {
    /// The position of the step, counted from 0.
    pub step: usize,
    /// The router or prefix whose packets can circle.
    pub destination: String,
}

impl fmt::Display for LoopRisk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "step {} is not loop-free: packets to {} can circle in another area or level until the \
             new summaries of all its border routers have arrived",
            self.step + 1,
            self.destination
        )
    }
}

/// An interface that holds one of two costs, and nobody knows which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Unknown {
    pub arc: ArcId,
    pub costs: [Cost; 2],
}

/// What a schedule must allow for.
#[derive(Clone, Debug, Default)]
pub(crate) struct ScheduleOptions {
    /// The steps leave these interfaces alone, and are safe whichever cost each holds.
    pub unknown: Vec<Unknown>,
    pub cancel: Cancel,
}

/// Why there is no schedule.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ScheduleError {
    /// The weights were made for another topology.
    #[error("there are {given} weights for {needed} link directions")]
    OtherTopology {
        /// How many weights there are.
        given: usize,
        /// How many link directions there are.
        needed: usize,
    },
    /// No router could hold this cost.
    #[error("link {link:?} from {router} cannot cost {cost}: {because}")]
    BadCost {
        /// The link's id.
        link: String,
        /// The router that it leaves.
        router: String,
        /// The cost.
        cost: Cost,
        /// The rule that it breaks.
        because: &'static str,
    },
    /// Too many costs are unknown for a proof.
    #[error("{0} costs are unknown, and steps can be proved safe for {MOST_AT_ONCE} at most")]
    TooManyUnknown(usize),
    /// The proof would not fit in memory.
    #[error(
        "the prefixes have {0} different sets of origins, which are too many for a proof on this many routers"
    )]
    TooManyPrefixes(usize),
    /// The caller stopped it.
    #[error("scheduling was cancelled")]
    Cancelled,
}

/// Orders the changes from one set of weights to another, with intermediate costs where a jump could loop.
pub fn schedule(
    topology: &Topology,
    plan: &Plan,
    from: &Weights,
    to: &Weights,
) -> Result<Schedule, ScheduleError> {
    schedule_with(topology, plan, from, to, &ScheduleOptions::default())
}

/// Like [`schedule`]. What `from` and `to` say of an unknown interface is ignored.
pub(crate) fn schedule_with(
    topology: &Topology,
    plan: &Plan,
    from: &Weights,
    to: &Weights,
    options: &ScheduleOptions,
) -> Result<Schedule, ScheduleError> {
    let (from, doubts) = assume(topology, from, &options.unknown)?;
    let (to, _) = assume(topology, to, &options.unknown)?;
    let changes: Vec<Change> = topology
        .interfaces()
        .filter_map(|arcs| arcs.first())
        .map(|&arc| Change { arc, from: from[arc], to: to[arc] })
        .filter(|change| change.from != change.to)
        .collect();
    planner::plan_steps(topology, plan, [&from, &to], &changes, &doubts, &options.cancel)
}

/// Whether one step from the `running` costs is proved loop-free, whichever cost each unknown interface holds.
pub(crate) fn is_safe(
    topology: &Topology,
    running: &Weights,
    step: &[Change],
    unknown: &[Unknown],
) -> bool {
    let Ok((running, doubts)) = assume(topology, running, unknown) else { return false };
    let step: Vec<Change> =
        step.iter().map(|change| Change { from: running[change.arc], ..*change }).collect();
    let all = [step.as_slice(), &doubts].concat();
    let ipv6 = topology.ipv6_topology();
    step.len() <= MOST_AT_ONCE
        && step.iter().all(|change| change.to > 0)
        && Proofs::new(topology, ipv6.as_ref(), &running, &all, &Cancel::default())
            .is_ok_and(|mut proofs| proofs.is_safe(&step, &doubts))
}

/// Gives each unknown interface its first cost, and lists the change to its second.
fn assume(
    topology: &Topology,
    weights: &Weights,
    unknown: &[Unknown],
) -> Result<(Weights, Vec<Change>), ScheduleError> {
    let (given, needed) = (weights.iter().count(), topology.arcs().len());
    if given != needed {
        return Err(ScheduleError::OtherTopology { given, needed });
    }
    if unknown.len() > MOST_AT_ONCE {
        return Err(ScheduleError::TooManyUnknown(unknown.len()));
    }
    let mut weights = weights.clone();
    let mut doubts = Vec::new();
    for &Unknown { arc, costs: [from, to] } in unknown {
        weights.set_interface(topology, arc, from);
        doubts.push(Change { arc, from, to });
    }
    let seconds = doubts.iter().map(|doubt| (doubt.arc, doubt.to));
    for (arc, cost) in weights.iter().chain(seconds) {
        if !(1..=topology.protocol().wire_limit()).contains(&cost) {
            return Err(bad_cost(topology, arc, cost, "the protocol does not allow it"));
        }
    }
    for arcs in topology.interfaces() {
        if let Some(pair) = arcs.windows(2).find(|pair| weights[pair[0]] != weights[pair[1]]) {
            let because = "another link on its interface has a different cost";
            return Err(bad_cost(topology, pair[1], weights[pair[1]], because));
        }
    }
    Ok((weights, doubts))
}

fn bad_cost(topology: &Topology, arc: ArcId, cost: Cost, because: &'static str) -> ScheduleError {
    ScheduleError::BadCost {
        link: topology.link_name(arc.link()).to_owned(),
        router: topology.router_name(topology.tail(arc)).to_owned(),
        cost,
        because,
    }
}
