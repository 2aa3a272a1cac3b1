//! Which costs a drain raises, and what the network is like once they are raised or restored.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::paths::{Paths, declared, wanted_costs, wanted_weights, with_traffic};
use super::{Mode, PlanError, PlanningInput, Target, approval};
use crate::inventory::RunningNetwork;
use crate::network::{ArcId, Kept, RouterId, Topology, Weights, nearest};
use crate::report::{ArcName, Report, Status};
use crate::state::{Cause, DegradedFlow, Drain, DrainState, Port, Purpose, SolveContext, Stamp};
use crate::text::list;

/// A request to empty a link or a router, or to bring it back.
#[derive(Clone, Debug)]
pub struct DrainChange {
    pub name: String,
    pub to: DrainState,
    /// The ports that it covers, once they have been found.
    pub ports: Vec<Port>,
    /// The same is done or under way already.
    pub repeats: bool,
}

impl DrainChange {
    pub fn new(name: impl Into<String>, lifts: bool) -> Self {
        let to = if lifts { DrainState::Undraining } else { DrainState::Draining };
        Self { name: name.into(), to, ports: Vec::new(), repeats: false }
    }
}

/// Both directions of a link, or all the ways out of a router, which no transit traffic can do without.
fn arcs(topology: &Topology, name: &str) -> Result<Vec<ArcId>, PlanError> {
    match (topology.find_link(name), topology.find_router(name)) {
        (Some(_), Some(_)) => Err(Cause::Unprovable(format!(
            "{name:?} names both a link and a router; give the link another id"
        ))
        .into()),
        (Some(link), None) => {
            Ok([link].into_iter().chain(topology.twin(link)).flat_map(|it| it.arcs()).collect())
        }
        (None, Some(router)) => Ok(topology.outgoing(router).to_vec()),
        (None, None) => {
            let routers = topology.routers().map(|it| topology.router_name(it));
            let hint =
                nearest(name, routers.chain(topology.links().map(|it| topology.link_name(it))));
            let hint = hint.map_or_else(String::new, |it| format!("; did you mean {it:?}?"));
            Err(PlanError::NotFound(format!("link or router {name:?}{hint}")))
        }
    }
}

impl PlanningInput {
    /// Checks a change of a drain, and makes it part of the input.
    pub fn take_drain(&mut self, change: &mut DrainChange, stamp: &Stamp) -> Result<(), PlanError> {
        let (topology, name) = (self.topology.topology.clone(), &change.name);
        let refuse = |why: &dyn std::fmt::Display| {
            PlanError::from(Cause::Unprovable(format!(
                "the costs of {name} cannot be changed: {why}"
            )))
        };
        if self.policy.mode == Mode::Off {
            return Err(refuse(&Cause::ModeOff));
        }
        if topology.protocol().drain_cost().is_none() {
            return Err(refuse(&"narrow IS-IS metrics have no cost that drains a link"));
        }
        let (known, lifts) = (self.state.drains.get(name), change.to == DrainState::Undraining);
        let covered = match known {
            Some(known) if lifts => {
                known.ports.iter().filter_map(|port| port.arc(&topology)).collect()
            }
            None if lifts => return Err(PlanError::NotFound(format!("drain of {name:?}"))),
            _ => arcs(&topology, name)?,
        };
        let running = self.running.topology(&topology)?;
        for &arc in &covered {
            let mut kept = running.interface_arcs(arc).iter().filter_map(|&it| running.kept(it));
            let fixed = kept.find(|kept| matches!(kept, Kept::Pinned | Kept::Unmanaged));
            let why = match Port::of(&topology, arc) {
                None if running.router(running.tail(arc)).managed => "its interface has no name",
                Some(port) if fixed.is_none() => {
                    change.ports.push(port);
                    continue;
                }
                _ => fixed.unwrap_or(Kept::Unmanaged).reason(),
            };
            return Err(refuse(&format_args!("on {}, {why}", ArcName::of(&topology, arc))));
        }
        let is_given_up =
            |id| self.state.open_rollouts().any(|it| it.entry.id >= id && it.phase().is_rollback());
        change.repeats = known.is_some_and(|known| match known.requests.last() {
            Some(&(id, to)) => to == change.to && !is_given_up(id),
            None => !lifts && covered.iter().all(|&arc| running.has_drain_cost(arc)),
        });
        // Weights that were found during the drain may not hold without it.
        let is_solved_again = lifts
            && self.state.withheld.is_none()
            && self.state.plan().is_some_and(|plan| {
                let wanted = wanted_costs(&plan.report, &topology);
                let is_drain = |arc: &ArcId| {
                    wanted[arc.index()].is_some_and(|it| topology.protocol().is_drain(it))
                };
                self.state.installed.as_ref().is_some_and(|it| it.plan_id == plan.entry.id)
                    && covered.iter().any(is_drain)
            });
        let only_drains = !is_solved_again && self.state.plan().is_some();
        let own = Purpose { only_drains, releases: !only_drains, ..Purpose::default() };
        self.purpose = self.state.unfinished_purpose().unwrap_or(own);
        self.state.request_drain(name, &change.ports, change.to, stamp);
        Ok(())
    }

    /// The running network, with the drains that are on their way in place and those on their way out gone.
    pub(super) fn assumed(&self) -> RunningNetwork {
        let (state, topology, mut network) =
            (&self.state, &*self.topology.topology, self.running.clone());
        let Some(drain_cost) =
            topology.protocol().drain_cost().filter(|_| self.policy.mode != Mode::Off)
        else {
            return network;
        };
        let is_drain = |cost| topology.protocol().is_drain(cost);
        let reach = |port: &Port| {
            port.arc(topology).filter(|&arc| self.running.manages(topology.tail(arc)))
        };
        for (port, claim) in state.claims.iter() {
            let Some(arc) = reach(port) else { continue };
            // What an earlier rollout left half done is first thought undone.
            if let Some(moved) =
                claim.displacement().filter(|it| network.cost(arc) == Some(it.stands.cost))
                && (self.purpose.only_drains
                    || is_drain(moved.stands.cost)
                    || is_drain(moved.origin.cost))
            {
                network.set(topology, arc, moved.origin.cost);
            }
            // A cost that someone has set by hand during the drain stays.
            if let Some(beneath) = claim.beneath.filter(|_| network.cost(arc).is_some_and(is_drain))
                && !state.drains_of(port).any(Drain::is_wanted)
            {
                network.set(topology, arc, beneath.cost);
            }
        }
        let is_due = |drain: &&Drain| {
            drain.is_wanted() && (!drain.requests.is_empty() || self.purpose.corrects_drift)
        };
        for arc in
            state.drains.values().filter(is_due).flat_map(|drain| &drain.ports).filter_map(reach)
        {
            if !network.cost(arc).is_some_and(is_drain) {
                network.set(topology, arc, drain_cost);
            }
        }
        network
    }

    /// The target of a rollout that changes only drains. It needs no solve, so no plan can stand in its way.
    pub(super) fn drains_alone(
        &self,
        running: Arc<Topology>,
        assumed: &Topology,
        paths: &Paths,
    ) -> Result<Target, PlanError> {
        let unknown = assumed.arcs().find(|&arc| assumed.cost(arc).is_none());
        unknown.map_or(Ok(()), |arc| Err(Cause::UnknownCost(ArcName::of(assumed, arc))))?;
        let weights = Weights::from_fn(assumed, |arc| assumed.cost(arc).unwrap_or(1));
        let declared = declared(&self.state, &self.topology.topology)?;
        let paths = self
            .state
            .plan()
            .map_or_else(|| Ok(paths.clone()), |plan| Paths::effective(plan, &declared))?;
        // With the flows that it displaces, since their demands go somewhere.
        let plan = with_traffic(paths.plan.clone(), &self.state, &running)?;
        let mut report = Report::of_weights(&running, &plan, &weights, Status::Minimal);
        let mut left_out = paths.undrained(assumed).lost;
        let known = BTreeSet::from_iter(left_out.iter().map(|flow| flow.name.clone()));
        let others =
            report.flows.iter().filter(|flow| flow.violated && !known.contains(&flow.name));
        let reason = "the costs that stay do not put it on its path";
        left_out.extend(
            others.map(|flow| DegradedFlow { name: flow.name.clone(), reason: reason.to_owned() }),
        );
        // As in any solve, the status is of the flows that are not left out.
        let has_extras = report.flows.iter().any(|it| !it.violated && !it.extra_paths.is_empty());
        report.status = if has_extras { Status::Minimal } else { Status::Perfect };
        // These bounds are on what the plan's flows force, and a drain chooses nothing.
        (report.summary.moved_pairs_bound, report.summary.moved_traffic_bound) = (None, None);
        let context = SolveContext { left_out, ..SolveContext::default() };
        let (report, flows) = (Arc::new(report), Arc::default());
        let mut target =
            Target { report, context, flows, running, plan, holds: Vec::new(), took: None };
        target.holds = approval::holds(self, &target);
        Ok(target)
    }
}

impl Target {
    /// The routers that its drains leave with no other way to the rest, and so do not empty.
    pub fn cut_off(&self) -> Vec<String> {
        let running = &*self.running;
        let Some((before, after)) =
            running.declared_weights().zip(wanted_weights(&self.report, running))
        else {
            return Vec::new();
        };
        if !running
            .arcs()
            .any(|arc| before[arc] != after[arc] && running.protocol().is_drain(after[arc]))
        {
            return Vec::new();
        }
        let (before, after) = (stranded(running, &before), stranded(running, &after));
        after.difference(&before).map(|&router| running.router_name(router).to_owned()).collect()
    }

    /// Says whose traffic its drains leave, or put back, on what is drained.
    pub fn cut_off_warning(&self) -> Option<String> {
        let (stranded, emptied) = (self.cut_off(), self.emptied_beside_a_drain());
        let texts = [
            (stranded, "has no other way, and stays on what is drained"),
            (emptied, "itself may use a drained link, since all its other links are drained too"),
        ];
        let texts = texts.iter().filter(|it| !it.0.is_empty());
        let texts = Vec::from_iter(
            texts.map(|(routers, what)| format!("the traffic of {} {what}", list(routers))),
        );
        (!texts.is_empty()).then(|| texts.join("; "))
    }

    /// The routers that come to have only drained ways out, one of them over a link that is drained both ways.
    fn emptied_beside_a_drain(&self) -> Vec<String> {
        let running = &*self.running;
        let Some((before, after)) =
            running.declared_weights().zip(wanted_weights(&self.report, running))
        else {
            return Vec::new();
        };
        let is_so = |weights: &Weights, router| {
            let (out, is_drain) =
                (running.outgoing(router), |arc: ArcId| running.protocol().is_drain(weights[arc]));
            out.iter().all(|&arc| is_drain(arc))
                && out.iter().any(|arc| is_drain(arc.reverse()))
                && !out.iter().all(|arc| is_drain(arc.reverse()))
        };
        let routers =
            running.routers().filter(|&router| is_so(&after, router) && !is_so(&before, router));
        routers.map(|router| running.router_name(router).to_owned()).collect()
    }
}

/// The routers outside the largest part that holds together without drained links.
fn stranded(running: &Topology, weights: &Weights) -> BTreeSet<RouterId> {
    let is_usable =
        |arc: ArcId| !running.link(arc.link()).down && !running.protocol().is_drain(weights[arc]);
    // A router that is drained itself is reached over links that are not, and offers no way on.
    let reached = |start: RouterId| {
        let (mut seen, mut stack) = (BTreeSet::from([start]), vec![start]);
        while let Some(router) = stack.pop() {
            let onward = running.outgoing(router).iter().filter(|&&arc| is_usable(arc));
            stack.extend(onward.map(|&arc| running.head(arc)).filter(|&next| seen.insert(next)));
        }
        seen
    };
    let (mut left, mut largest) = (BTreeSet::from_iter(running.routers()), BTreeSet::new());
    while let Some(start) = left.pop_first() {
        let part = reached(start);
        left.retain(|router| !part.contains(router));
        largest = std::cmp::max_by_key(part, largest, BTreeSet::len);
    }
    running.routers().filter(|router| !largest.contains(router)).collect()
}
