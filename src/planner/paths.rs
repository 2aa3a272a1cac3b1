//! A written plan's flows on a topology, less those that the network cannot carry.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::network::{
    ArcId, Cost, DemandSpec, Fault, Flow, FlowSpec, Objective, Plan, PlanSpec, Problems, Topology,
    Traffic, Weights,
};
use crate::report::Report;
use crate::state::{DegradedFlow, PlanRecord, State};

/// The topology that strategies choose on: declared costs, and first ones read where there are none.
pub(super) fn declared(state: &State, topology: &Arc<Topology>) -> Result<Arc<Topology>, Problems> {
    if state.first_costs.is_empty() {
        return Ok(topology.clone());
    }
    topology.with_costs(|arc| state.declared_cost(topology, arc)).map(Arc::new)
}

/// Whether a plan's weights depend on the utilisation of links.
pub(super) fn steers_traffic(plan: &PlanSpec) -> bool {
    plan.objective == Some(Objective::LeastUtilization) || plan.max_utilization.is_some()
}

/// The plan in a network that carries the matrix, less the demands of routers that have left the topology.
pub(super) fn with_traffic(
    plan: Arc<Plan>,
    state: &State,
    topology: &Topology,
) -> Result<Arc<Plan>, Problems> {
    let Some(record) = &state.traffic else { return Ok(plan) };
    let is_placed = |demand: &DemandSpec| {
        [&demand.from, &demand.to].iter().all(|end| topology.find_router(end).is_some())
    };
    let mut spec = record.spec.clone();
    if !spec.demands.iter().all(is_placed) {
        Arc::make_mut(&mut spec).demands.retain(is_placed);
    }
    Ok(Arc::new(Arc::unwrap_or_clone(plan).with_traffic(Traffic::new(&spec, topology)?)))
}

/// A written plan's flows on a declared topology.
#[derive(Clone, Debug)]
pub(super) struct Paths {
    pub plan: Arc<Plan>,
    /// The flows that the topology no longer has.
    pub lost: Vec<DegradedFlow>,
}

impl Paths {
    pub fn new(spec: &PlanSpec, declared: &Topology) -> Result<Self, Problems> {
        // An empty plan returns every cost, unless it steers the traffic matrix.
        let empty = PlanSpec::default();
        let (plan, lost) = Plan::surviving(
            if spec.flows.is_empty() && !steers_traffic(spec) { &empty } else { spec },
            declared,
        )?;
        let lost = lost.into_iter().map(|(name, mut problem)| {
            // The flow was valid once, so its names are no slips.
            if let Fault::UnknownRouter { nearest, .. }
            | Fault::NoLink { nearest, .. }
            | Fault::UnknownVia { nearest, .. }
            | Fault::UnknownWish { nearest, .. } = &mut *problem.fault
            {
                *nearest = None;
            }
            DegradedFlow { name, reason: problem.fault.to_string() }
        });
        Ok(Self { plan: Arc::new(plan), lost: lost.collect() })
    }

    /// The paths that a stored plan's weights are for, which a repair may have replaced.
    pub fn effective(record: &PlanRecord, declared: &Topology) -> Result<Self, Problems> {
        let Some(repair) = record.report.repair.as_ref().filter(|repair| repair.applied) else {
            return Self::new(&record.spec, declared);
        };
        let repaired: FxHashMap<_, _> =
            repair.flows.iter().map(|flow| (&flow.name, flow)).collect();
        let mut spec = PlanSpec::clone(&record.spec);
        for flow in &mut spec.flows {
            if let Some(repaired) = repaired.get(&flow.name) {
                let (name, paths) = (flow.name.clone(), Some(repaired.paths.clone()));
                let (demand, backup) = (flow.demand, flow.whole().backup.clone());
                *flow = FlowSpec { name, paths, demand, backup, ..FlowSpec::default() };
            }
        }
        Self::new(&spec, declared)
    }

    /// Also leaves out the flows over what an operator has drained.
    ///
    /// To keep them on their paths, other costs would have to rise until the drain did nothing.
    pub fn undrained(&self, running: &Topology) -> Self {
        let drained = |flow: &Flow| flow.arcs().iter().find_map(|&arc| drain(running, flow, arc));
        if !self.plan.flows().iter().any(|flow| drained(flow).is_some()) {
            return self.clone();
        }
        let (mut kept, mut lost) = (Vec::new(), self.lost.clone());
        for flow in self.plan.flows() {
            match drained(flow) {
                None => kept.push(flow.clone()),
                Some(reason) => lost.push(DegradedFlow { name: flow.name().to_owned(), reason }),
            }
        }
        Self { plan: Arc::new(self.plan.with_flows(kept)), lost }
    }
}

fn drain(running: &Topology, flow: &Flow, arc: ArcId) -> Option<String> {
    let tail = running.tail(arc);
    if tail != flow.source() && running.router(tail).drained {
        return Some(format!("router {} is drained", running.router_name(tail)));
    }
    running
        .has_drain_cost(arc)
        .then(|| format!("link {:?} is drained", running.link_name(arc.link())))
}

/// A report's cost for each arc of a topology, where it has one.
pub(super) fn wanted_costs(report: &Report, topology: &Topology) -> Vec<Option<Cost>> {
    let mut costs = vec![None; topology.arcs().len()];
    for weight in &report.weights {
        if let Some(arc) = topology.find_arc(&weight.arc.link, &weight.arc.from) {
            costs[arc.index()] = Some(weight.cost);
        }
    }
    costs
}

/// A report's weights, if it has one for every arc.
pub(super) fn wanted_weights(report: &Report, topology: &Topology) -> Option<Weights> {
    let costs: Vec<Cost> = wanted_costs(report, topology).into_iter().collect::<Option<_>>()?;
    report.status.is_success().then(|| Weights::from_fn(topology, |arc| costs[arc.index()]))
}
