//! Where each flow of the plan runs, and what that rests on.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::forwarding::{Forwarding, Interest, MOST_DESTINATIONS};
use crate::inventory::Tables;
use crate::network::{ArcId, Flow, FlowId, Hop, Plan, RouterId, Topology};
use crate::report::Report;
use crate::spf::{self, Routing};
use crate::state::{DegradedFlow, FlowCounts};

/// The most paths that are spelled out for one flow.
const MOST_SHOWN: usize = 16;

/// Whether a flow runs as planned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FlowState {
    /// It takes all its designated paths, and no more others than the plan leaves.
    OnPath,
    /// It does not.
    OffPath,
    /// A link or router of its path is down, drained or gone.
    Degraded,
    /// The routers do not show enough to tell.
    Unknown,
}

/// What a flow's state rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Evidence {
    /// The routers' own next hops.
    RouteTables,
    /// Shortest paths, computed from the costs.
    Costs,
}

/// A flow as it runs.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FlowView {
    /// Its name.
    pub name: String,
    /// Whether it runs as planned.
    pub state: FlowState,
    /// What that rests on.
    pub evidence: Evidence,
    /// Its designated paths over the paths that it takes, or 0 where it misses one.
    pub precision: f64,
    /// Why it is degraded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Its designated paths, 16 at most.
    pub designated: Vec<Vec<Hop>>,
    /// The paths that it takes, 16 at most. One that ends early is dropped there, or circles.
    pub running: Vec<Vec<Hop>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    pub state: FlowState,
    pub evidence: Evidence,
    pub precision: f64,
}

/// The flows of a plan on the network as it was read.
#[derive(Debug)]
pub struct RunningFlows {
    running: Arc<Topology>,
    plan: Arc<Plan>,
    tables: Arc<Tables>,
    /// In the order of `plan`.
    verdicts: Vec<Verdict>,
}

impl RunningFlows {
    /// `is_known` tells whether the cost of an arc, and where it leads, was read.
    pub(super) fn judge(
        running: &Arc<Topology>,
        plan: &Arc<Plan>,
        tables: &Arc<Tables>,
        report: &Report,
        degraded: &[DegradedFlow],
        is_known: impl Fn(ArcId) -> bool + Sync,
    ) -> Option<Self> {
        let routing = Routing::live(running, &running.declared_weights()?);
        let planned: FxHashMap<&str, u64> =
            report.flows.iter().map(|it| (&*it.name, it.shortest_paths)).collect();
        let degraded: FxHashMap<&str, ()> = degraded.iter().map(|it| (&*it.name, ())).collect();
        let by_costs = spf::judge(&routing, plan);
        let verdict = |id: FlowId, forwarding: Option<&Forwarding<'_>>| {
            let (flow, modelled) = (plan.flow(id), &by_costs[id.index()]);
            let walk = forwarding
                .map(|it| it.walk(flow))
                .filter(|it| it.is_surprising || it.unread.is_empty());
            let (holds, paths) =
                walk.as_ref().map_or((modelled.holds, modelled.shortest as f64), |walk| {
                    (
                        walk.paths > 0.0
                            && flow.arcs().iter().all(|arc| walk.arcs.binary_search(arc).is_ok()),
                        walk.paths,
                    )
                });
            let most = planned
                .get(flow.name())
                .map_or(modelled.designated, |&most| most.max(modelled.designated));
            let fits = holds && paths.min(spf::MOST_PATHS as f64) <= most as f64;
            let state = match walk {
                _ if degraded.contains_key(flow.name()) => FlowState::Degraded,
                None if !flow.arcs().iter().all(|&arc| is_known(arc)) => FlowState::Unknown,
                // Where a router installs fewer next hops than there are, only its table says which.
                None if fits && modelled.over_ecmp.is_some() => FlowState::Unknown,
                _ if fits => FlowState::OnPath,
                _ => FlowState::OffPath,
            };
            let walked =
                |_| if holds { (modelled.designated as f64 / paths).min(1.0) } else { 0.0 };
            let evidence = if walk.is_some() { Evidence::RouteTables } else { Evidence::Costs };
            (
                id,
                Verdict {
                    state,
                    evidence,
                    precision: walk.as_ref().map_or(modelled.precision, walked),
                },
            )
        };
        let towards = |(target, flows): (RouterId, Vec<FlowId>)| {
            let was_read = |&id: &FlowId| {
                plan.flow(id)
                    .arcs()
                    .iter()
                    .any(|&it| tables.route(running, running.tail(it), target).is_some())
            };
            let forwarding =
                flows.iter().any(was_read).then(|| Forwarding::new(&routing, tables, target));
            Vec::from_iter(flows.into_iter().map(|id| verdict(id, forwarding.as_ref())))
        };
        let mut verdicts: Vec<_> =
            plan.by_target(plan.flow_ids()).into_par_iter().flat_map_iter(towards).collect();
        verdicts.sort_unstable_by_key(|entry| entry.0);
        let verdicts = verdicts.into_iter().map(|entry| entry.1).collect();
        Some(Self {
            running: running.clone(),
            plan: plan.clone(),
            tables: tables.clone(),
            verdicts,
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Flow, Verdict)> {
        self.plan.flows().iter().zip(self.verdicts.iter().copied())
    }

    /// `gone` flows have lost a link or a router of the topology, and so are not among these.
    pub(super) fn count(&self, gone: usize, left_out: usize) -> FlowCounts {
        let count =
            |holds: &dyn Fn(&Verdict) -> bool| self.verdicts.iter().filter(|it| holds(it)).count();
        FlowCounts {
            on_path: count(&|it| it.state == FlowState::OnPath),
            off_path: count(&|it| it.state == FlowState::OffPath),
            degraded: count(&|it| it.state == FlowState::Degraded) + gone,
            left_out,
            unknown: count(&|it| it.state == FlowState::Unknown),
            unchecked: count(&|it| it.evidence == Evidence::Costs),
        }
    }

    /// The destinations to read tables for: those with a flow off its path, and then the others in turn.
    pub fn destinations(&self, turn: usize) -> Vec<RouterId> {
        let mut groups = self.plan.by_target(self.plan.flow_ids());
        let first = turn.wrapping_mul(MOST_DESTINATIONS) % groups.len().max(1);
        groups.rotate_left(first);
        groups.sort_by_key(|(_, flows)| {
            flows.iter().all(|id| self.verdicts[id.index()].state != FlowState::OffPath)
        });
        groups.into_iter().take(MOST_DESTINATIONS).map(|group| group.0).collect()
    }

    /// The routers that flows to these destinations pass, as far as `tables` and then the model say.
    pub fn interest(&self, destinations: &[RouterId], tables: &Tables) -> Interest {
        let Some(weights) = self.running.declared_weights() else { return Interest::new() };
        let routing = Routing::live(&self.running, &weights);
        let mut groups = self.plan.by_target(self.plan.flow_ids());
        groups.retain(|(target, _)| {
            destinations.contains(target) && tables.address(*target).is_some()
        });
        let passed = |(target, flows): (RouterId, Vec<FlowId>)| {
            let forwarding = Forwarding::new(&routing, tables, target);
            (
                target,
                flows
                    .into_iter()
                    .flat_map(|id| forwarding.walk(self.plan.flow(id)).unread)
                    .collect(),
            )
        };
        groups.into_iter().map(passed).collect()
    }

    /// Spells out the flows that pass the test, in the order of the plan.
    pub fn views(
        &self,
        degraded: &[DegradedFlow],
        wanted: impl Fn(&str, FlowState) -> bool,
    ) -> Vec<FlowView> {
        let Some(weights) = self.running.declared_weights() else { return Vec::new() };
        let (routing, mut views) = (Routing::live(&self.running, &weights), Vec::new());
        let mut reasons: FxHashMap<&str, &String> =
            degraded.iter().map(|it| (&*it.name, &it.reason)).collect();
        let is_wanted =
            |id: &FlowId| wanted(self.plan.flow(*id).name(), self.verdicts[id.index()].state);
        for (target, flows) in self.plan.by_target(self.plan.flow_ids().filter(is_wanted)) {
            let forwarding = Forwarding::new(&routing, &self.tables, target);
            for id in flows {
                let (flow, Verdict { state, evidence, precision }) =
                    (self.plan.flow(id), self.verdicts[id.index()]);
                let (name, reason) =
                    (flow.name().to_owned(), reasons.get(flow.name()).map(|&it| it.clone()));
                let (designated, running) =
                    (self.paths(flow, flow.arcs()), self.paths(flow, &forwarding.walk(flow).arcs));
                views.push((
                    id,
                    FlowView { name, state, evidence, precision, reason, designated, running },
                ));
            }
        }
        views.sort_unstable_by_key(|entry| entry.0);
        for flow in self.plan.flows() {
            reasons.remove(flow.name());
        }
        let gone = degraded
            .iter()
            .filter(|it| reasons.contains_key(&*it.name) && wanted(&it.name, FlowState::Degraded));
        let gone = gone.map(|flow| FlowView {
            name: flow.name.clone(),
            state: FlowState::Degraded,
            evidence: Evidence::Costs,
            precision: 0.0,
            reason: Some(flow.reason.clone()),
            designated: Vec::new(),
            running: Vec::new(),
        });
        views.into_iter().map(|entry| entry.1).chain(gone).collect()
    }

    /// The first paths from a flow's source over some arcs.
    fn paths(&self, flow: &Flow, arcs: &[ArcId]) -> Vec<Vec<Hop>> {
        let (topology, mut paths, mut stack) = (&self.running, Vec::new(), vec![Vec::new()]);
        while let Some(path) = stack.pop().filter(|_| paths.len() < MOST_SHOWN) {
            let at = path.last().map_or(flow.source(), |&arc| topology.head(arc));
            let circles = path.iter().any(|&arc| topology.tail(arc) == at);
            let onward = arcs.iter().rev().filter(|&&arc| topology.tail(arc) == at && !circles);
            let longer: Vec<Vec<ArcId>> = onward.map(|&arc| [&path[..], &[arc]].concat()).collect();
            paths.extend((longer.is_empty() && !path.is_empty()).then(|| topology.hops(&path)));
            stack.extend(longer);
        }
        paths
    }
}
