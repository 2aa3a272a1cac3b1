//! Judges the network, as it was last read, against the declared costs and the current plan.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::flows::RunningFlows;
use super::paths::{Paths, declared, wanted_costs, with_traffic};
use super::{FlowState, FlowView, Mode};
use crate::inventory::{Inventory, RunningNetwork, Tables};
use crate::network::{ArcId, Cost, Plan, PlanSpec, Topology};
use crate::report::ArcName;
use crate::spf::{self, Routing};
use crate::state::{DegradedFlow, Drain, FlowCounts, PlanId, Port, State, Timestamp, TopologyId};

/// The costs of every link direction.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct WeightsView {
    /// The plan that wants these costs.
    pub plan_id: Option<PlanId>,
    /// When the routers were last read.
    pub read_at: Option<Timestamp>,
    /// The precision by the route tables or, where they were not read, by the running costs. A flow that has lost a designated path counts 0.
    pub running_precision: Option<f64>,
    /// Of the busiest link direction, for the matrix and the flows' demands under the running costs.
    #[serde(default)]
    pub running_utilization: Option<f64>,
    /// Both directions of every link.
    pub weights: Vec<WeightView>,
}

/// The costs of one link direction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct WeightView {
    /// The link direction.
    #[serde(flatten)]
    pub arc: ArcName,
    /// The interface that it leaves by.
    pub interface: Option<String>,
    /// The topology's cost or, where it has none, the first one read.
    pub declared: Option<Cost>,
    /// The current plan's cost.
    pub wanted: Option<Cost>,
    /// The cost last read from the network. Where the mode is `off` and none was read, the declared one.
    pub running: Option<Cost>,
    /// Its traffic under the running costs, in bits a second. It is computed, and not measured.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub load: Option<f64>,
    /// That traffic, with the other IS-IS level's on the same wire, divided by the capacity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub utilization: Option<f64>,
    /// Its running cost is a drain, or the router that it leaves is drained.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub drained: bool,
    /// Someone else changed the running cost.
    pub drifted: bool,
    /// The link is down.
    pub down: bool,
}

/// A cost that someone else changed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Drift {
    /// A link direction that leaves by the interface.
    #[serde(flatten)]
    pub arc: ArcName,
    /// The interface.
    pub interface: Option<String>,
    /// The cost that the daemon wrote, or else the declared one.
    pub expected: Cost,
    /// The cost that was read.
    pub running: Cost,
    /// It is an operator's drain, and is never corrected.
    pub drain: bool,
}

/// The network as it was last read, judged against the current plan.
#[derive(Clone, Debug, Default)]
pub struct Assessment {
    /// The topology under its running costs, with the links that are down now.
    pub topology: Option<Arc<Topology>>,
    pub weights: Arc<WeightsView>,
    /// One for each interface.
    pub drift: Vec<Drift>,
    pub degraded: Vec<DegradedFlow>,
    /// How many of the degraded flows a solve would leave out. They come first.
    pub left_out: usize,
    pub down_links: usize,
    pub flows: Option<Arc<RunningFlows>>,
    pub counts: Option<FlowCounts>,
    tables: Arc<Tables>,
    loads: Option<Arc<Vec<f64>>>,
    /// The network that it is of.
    basis: Option<(TopologyId, RunningNetwork)>,
    /// The paths of the current plan, with the state that they were found in.
    paths: Option<(Arc<State>, Paths)>,
}

/// The drain cost, where one of the daemon's drains that passes the test covers the arc.
fn drain_cost(
    state: &State,
    topology: &Topology,
    arc: ArcId,
    counts: fn(&Drain) -> bool,
) -> Option<Cost> {
    let port = (!state.drains.is_empty()).then(|| Port::of(topology, arc))??;
    topology.protocol().drain_cost().filter(|_| state.drains_of(&port).any(counts))
}

/// The cost that the daemon wrote or else the declared one, unless a rollout is changing it.
pub(super) fn expected_cost(state: &State, topology: &Topology, arc: ArcId) -> Option<Cost> {
    match state.claims.of_arc(topology, arc) {
        Some(claim) if claim.sending.is_some() || claim.moved.is_some() => None,
        claim => drain_cost(state, topology, arc, |drain| drain.stands)
            .or(claim.and_then(|claim| claim.written))
            .or(state.declared_cost(topology, arc)),
    }
}

impl Assessment {
    /// The flows of the current plan that the topology still has, as repaired.
    pub fn plan(&self) -> Option<&Plan> {
        self.paths.as_ref().map(|(_, paths)| &*paths.plan)
    }

    /// The names of the flows that are off their paths.
    pub fn off_path(&self) -> Vec<&str> {
        let flows = self.flows.iter().flat_map(|flows| flows.iter());
        flows.filter(|it| it.1.state == FlowState::OffPath).map(|it| it.0.name()).collect()
    }

    pub fn flow_views(&self, wanted: impl Fn(&str, FlowState) -> bool) -> Vec<FlowView> {
        self.flows.as_ref().map_or_else(Vec::new, |flows| flows.views(&self.degraded, wanted))
    }

    pub fn has_tables(&self) -> bool {
        !self.tables.is_empty()
    }

    /// The same, with tables that were read for the network of `asked`, unless that has changed.
    pub fn with_tables(&self, asked: &Self, tables: Tables) -> Self {
        Self {
            tables: if self.basis == asked.basis { Arc::new(tables) } else { Arc::default() },
            ..self.clone()
        }
    }

    /// The assessment that follows this one, which keeps its paths and tables where they still hold.
    pub fn next(&self, state: &Arc<State>, inventory: &Inventory, mode: Mode) -> Self {
        let Some(record) = &state.topology else { return Self::default() };
        let (topology, rolls_out) = (&record.topology, mode != Mode::Off);
        let network = if rolls_out || !inventory.routers.is_empty() {
            RunningNetwork::observed(state, topology, inventory)
        } else {
            RunningNetwork::declared(state, topology)
        };
        let running = network.topology(topology).ok().map(Arc::new);
        let (shown, paths) = (running.as_deref().unwrap_or(topology), self.paths_in(state));
        let drift_of = |arc| {
            let (expected, running) = (
                expected_cost(state, topology, arc)?,
                inventory.running_cost(state, topology, arc)?,
            );
            (running != expected).then(|| Drift {
                arc: ArcName::of(topology, arc),
                interface: topology.interface_name(arc).map(str::to_owned),
                expected,
                running,
                drain: topology.protocol().is_drain(running),
            })
        };
        let (mut drift, mut drifted) = (Vec::new(), vec![false; topology.arcs().len()]);
        for arcs in topology.interfaces() {
            if let Some(found) = arcs.first().and_then(|&arc| drift_of(arc)) {
                drift.push(found);
                arcs.iter().for_each(|arc| drifted[arc.index()] = true);
            }
        }
        let is_unread = |arc| {
            inventory.routers.contains_key(topology.router_name(topology.tail(arc)))
                && inventory.running_cost(state, topology, arc).is_none()
        };
        let wanted = state.plan().map(|plan| wanted_costs(&plan.report, topology));
        let basis = Some((record.id, network.clone()));
        let is_same = |paths: &Paths| {
            self.paths.as_ref().is_some_and(|old| Arc::ptr_eq(&old.1.plan, &paths.plan))
        };
        let loads = match (&paths, &running) {
            (Some(paths), _) if self.basis == basis && is_same(paths) => self.loads.clone(),
            (Some(paths), Some(running)) => running_loads(running, &paths.plan).map(Arc::new),
            _ => None,
        };
        let weights = topology.arcs().map(|arc| WeightView {
            load: loads.as_ref().map(|loads| loads[arc.index()]),
            utilization: loads
                .as_ref()
                .and_then(|it| shown.utilization(arc, spf::on_wire(shown, it, arc))),
            drained: shown.has_drain_cost(arc) || shown.router(shown.tail(arc)).drained,
            arc: ArcName::of(topology, arc),
            interface: topology.interface_name(arc).map(str::to_owned),
            declared: state.declared_cost(topology, arc),
            wanted: drain_cost(state, topology, arc, Drain::is_wanted)
                .or(wanted.as_ref().and_then(|wanted| wanted[arc.index()])),
            running: network.cost(arc).filter(|_| !rolls_out || !is_unread(arc)),
            drifted: drifted[arc.index()],
            down: shown.link(arc.link()).down,
        });
        let usable = paths.as_ref().map(|paths| paths.undrained(shown));
        let left_out = usable.as_ref().map_or(0, |paths| paths.lost.len());
        let degraded = usable.map(|paths| degraded(paths, shown)).unwrap_or_default();
        // Tables say nothing of a network that has changed since they were read.
        let tables = if self.basis == basis { self.tables.clone() } else { Arc::default() };
        let is_known = |arc| {
            let router = topology.router_name(topology.tail(arc));
            let is_read = inventory.is_current(topology, arc)
                || inventory.is_reachable(router) && !is_unread(arc);
            is_read && !network.is_contradicted()
        };
        let flows = paths.as_ref().zip(running.as_ref()).zip(state.plan()).and_then(
            |((paths, running), plan)| {
                RunningFlows::judge(
                    running,
                    &paths.plan,
                    &tables,
                    &plan.report,
                    &degraded,
                    is_known,
                )
            },
        );
        let gone = paths.as_ref().map_or(0, |paths| paths.lost.len());
        let is_doubtful = |flows: &RunningFlows| {
            rolls_out && inventory.sweep.is_none()
                || network.is_contradicted()
                    && flows.iter().any(|it| it.1.state == FlowState::Unknown)
        };
        // A flow that the topology no longer has counts as one that does not hold.
        let running_precision = flows.as_ref().filter(|flows| !is_doubtful(flows)).map(|flows| {
            let (sum, count) =
                flows.iter().fold((0.0, gone), |all, it| (all.0 + it.1.precision, all.1 + 1));
            if count == 0 { 1.0 } else { sum / count as f64 }
        });
        let weights = WeightsView {
            plan_id: state.plan().map(|plan| plan.entry.id),
            read_at: inventory.sweep.as_ref().map(|sweep| sweep.at),
            running_precision,
            running_utilization: loads
                .as_ref()
                .and_then(|loads| spf::busiest(shown, loads))
                .map(|busiest| busiest.1),
            weights: weights.collect(),
        };
        Self {
            weights: Arc::new(weights),
            drift,
            left_out,
            degraded,
            counts: flows.as_ref().map(|flows| flows.count(gone, left_out)),
            flows: flows.map(Arc::new),
            tables,
            loads,
            basis,
            down_links: shown.links().filter(|&link| shown.link(link).down).count(),
            paths: paths.map(|paths| (state.clone(), paths)),
            topology: running,
        }
    }

    fn paths_in(&self, state: &State) -> Option<Paths> {
        let inputs = |state: &State| {
            let topology = state.topology.as_ref().map(Arc::as_ptr);
            (
                topology,
                state.plan().map(Arc::as_ptr),
                state.traffic.as_ref().map(Arc::as_ptr),
                Arc::as_ptr(&state.first_costs),
            )
        };
        if let Some((_, paths)) =
            self.paths.as_ref().filter(|(from, _)| inputs(from) == inputs(state))
        {
            return Some(paths.clone());
        }
        let declared = declared(state, &state.topology.as_ref()?.topology).ok()?;
        let paths = match state.plan() {
            Some(plan) => Paths::effective(plan, &declared).ok()?,
            None => Paths::new(&PlanSpec::default(), &declared)
                .ok()
                .filter(|_| state.traffic.is_some())?,
        };
        Some(Paths { plan: with_traffic(paths.plan, state, &declared).ok()?, ..paths })
    }
}

/// The flows that are left out, and then those over a link that is down.
fn degraded(Paths { plan, mut lost }: Paths, running: &Topology) -> Vec<DegradedFlow> {
    lost.extend(plan.flows().iter().filter_map(|flow| {
        let link =
            flow.arcs().iter().map(|arc| arc.link()).find(|&link| running.link(link).down)?;
        let reason = format!("link {:?} is down", running.link_name(link));
        Some(DegradedFlow { name: flow.name().to_owned(), reason })
    }));
    lost
}

fn running_loads(running: &Topology, plan: &Plan) -> Option<Vec<f64>> {
    let demands = plan.demands()?;
    Some(spf::loads(&Routing::live(running, &running.declared_weights()?), &demands))
}
