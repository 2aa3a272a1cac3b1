//! What a plan and a report say of each link direction and flow.
//!
//! A report is matched by name, so one from an older topology shows as far as it still applies.

use rustc_hash::FxHashMap;

use super::palette::FLOWS;
use crate::network::{ArcId, Cost, Hop, Plan, Topology};
use crate::report::{ArcName, FlowReport, NamedPaths, Report};

#[derive(Clone, Default)]
pub struct ArcFacts {
    pub cost: Option<Cost>,
    /// The cost before, where that was another.
    pub replaces: Option<Cost>,
    /// Bits a second.
    pub load: f64,
    pub utilization: Option<f64>,
    pub overloaded: bool,
    /// Its cost is kept, and takes part in the conflict.
    pub binds: bool,
}

/// A flow's paths.
#[derive(Clone)]
pub struct Route {
    pub name: String,
    pub designated: Vec<ArcId>,
    /// The arcs of its extra paths that are not designated.
    pub extra: Vec<ArcId>,
}

pub struct Facts {
    pub arcs: Vec<ArcFacts>,
    /// Those of a plan so small that each can have a colour.
    pub flows: Vec<Route>,
    /// Flows that cannot all hold, unless a repair has replaced them.
    pub conflict: Vec<Route>,
}

impl Facts {
    pub fn gather(topology: &Topology, plan: Option<&Plan>, report: Option<&Report>) -> Self {
        let repair = report.and_then(|report| report.repair.as_ref());
        let applied = repair.filter(|repair| repair.applied);
        let conflict = report.and_then(|report| report.conflict.as_ref());
        let routes = |flows: Option<&Vec<NamedPaths>>| {
            flows.into_iter().flatten().map(|flow| route(topology, flow, &[])).collect()
        };
        Self {
            arcs: arcs(topology, report),
            flows: plan.filter(|plan| plan.flows().len() <= FLOWS.len()).map_or_else(
                Vec::new,
                |plan| {
                    let judged = report.map_or(&[][..], |report| &report.flows);
                    flows(topology, plan, judged, applied.map_or(&[], |repair| &repair.flows))
                },
            ),
            conflict: routes(conflict.filter(|_| applied.is_none()).map(|c| &c.paths)),
        }
    }
}

fn arcs(topology: &Topology, report: Option<&Report>) -> Vec<ArcFacts> {
    let declared = |arc| ArcFacts { cost: topology.cost(arc), ..ArcFacts::default() };
    let mut arcs: Vec<ArcFacts> = topology.arcs().map(declared).collect();
    let Some(report) = report else { return arcs };
    let mut update = |name: &ArcName, change: &dyn Fn(&mut ArcFacts)| {
        if let Some(arc) = topology.find_arc(&name.link, &name.from) {
            change(&mut arcs[arc.index()]);
        }
    };
    for weight in &report.weights {
        update(&weight.arc, &|facts| {
            facts.cost = Some(weight.cost);
            facts.replaces = weight.previous.filter(|&previous| previous != weight.cost);
        });
    }
    for load in &report.loads {
        update(&load.arc, &|facts| {
            (facts.load, facts.utilization) = (load.load, load.utilization);
            facts.overloaded = load.is_overloaded();
        });
    }
    for pin in report.conflict.iter().flat_map(|conflict| &conflict.pins) {
        update(&pin.arc, &|facts| facts.binds = true);
    }
    arcs
}

fn flows(
    topology: &Topology,
    plan: &Plan,
    judged: &[FlowReport],
    replaced: &[NamedPaths],
) -> Vec<Route> {
    let extra: FxHashMap<&str, &[Vec<Hop>]> =
        judged.iter().map(|flow| (flow.name.as_str(), flow.extra_paths.as_slice())).collect();
    let extra = |name: &str| extra.get(name).copied().unwrap_or_default();
    let replaced: FxHashMap<&str, &NamedPaths> =
        replaced.iter().map(|flow| (flow.name.as_str(), flow)).collect();
    plan.flows()
        .iter()
        .map(|flow| match replaced.get(flow.name()) {
            Some(paths) => route(topology, paths, extra(flow.name())),
            None => route(topology, &NamedPaths::of(topology, flow), extra(flow.name())),
        })
        .collect()
}

fn route(topology: &Topology, flow: &NamedPaths, extra_paths: &[Vec<Hop>]) -> Route {
    let designated = arcs_along(topology, &flow.paths);
    let mut extra = arcs_along(topology, extra_paths);
    extra.retain(|arc| designated.binary_search(arc).is_err());
    Route { name: flow.name.clone(), designated, extra }
}

/// The sorted arcs of some paths, without the hops that the topology lacks.
fn arcs_along(topology: &Topology, paths: &[Vec<Hop>]) -> Vec<ArcId> {
    let mut arcs: Vec<ArcId> = paths.iter().flat_map(|path| topology.arcs_along(path)).collect();
    arcs.sort_unstable();
    arcs.dedup();
    arcs
}
