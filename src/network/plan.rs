//! A checked plan: flows, options, and the traffic that they share the network with.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::validate::check_count;
use super::{
    ArcId, FailureKind, Fault, Findings, Flow, FlowId, FlowSpec, LinkId, MAX_FLOWS, MAX_PLAN_ARCS,
    Objective, OnConflict, Place, PlanSpec, Problem, Problems, RouterId, Topology, Traffic,
};

/// Flows whose paths all exist in one topology, with the plan's options.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    objective: Option<Objective>,
    symmetric: bool,
    on_conflict: OnConflict,
    max_changes: Option<u32>,
    max_utilization: Option<f64>,
    failures: Vec<FailureKind>,
    traffic: Option<Arc<Traffic>>,
    flows: Vec<Flow>,
}

impl Plan {
    /// Checks a written plan. A flow whose problem `excuse` accepts is left out.
    pub(crate) fn build(
        spec: &PlanSpec,
        topology: &Topology,
        mut choose: impl FnMut(&FlowSpec, RouterId, RouterId) -> Result<Vec<ArcId>, Fault>,
        mut excuse: impl FnMut(&FlowSpec, &Problem) -> bool,
    ) -> Result<Self, Problems> {
        check_count(
            Place::default().key("plan").key("flows"),
            "flows",
            spec.flows.len(),
            MAX_FLOWS,
        )?;
        let mut findings = Findings::default();
        if let Some(value) = spec.max_utilization.filter(|&most| !(most > 0.0 && most.is_finite()))
        {
            let fault = Fault::BadNumber { key: "max_utilization", value, expected: "above 0" };
            findings.add(Self::problem("max_utilization", fault));
        }
        let mut names = FxHashSet::default();
        let (mut flows, mut hops) = (Vec::with_capacity(spec.flows.len()), 0);
        for (index, flow) in spec.flows.iter().enumerate() {
            let flow = &*flow.whole();
            if findings.is_full() {
                break;
            }
            if !names.insert(&spec.flows[index].name) {
                findings.add(Problem::new(
                    Place::flow(index).key("name"),
                    "flow",
                    &flow.name,
                    Fault::RepeatedName,
                ));
            }
            match Flow::new(index, flow, topology, &mut choose) {
                Ok(chosen) if hops + chosen.size() > MAX_PLAN_ARCS => {
                    let problem =
                        Problem::new(Place::flow(index), "flow", &flow.name, Fault::TooManyHops);
                    return Err(problem.into());
                }
                Ok(flow) => {
                    hops += flow.size();
                    flows.push(flow);
                }
                Err(problem) if excuse(flow, &problem) => {}
                Err(mut problem) => {
                    if let Fault::UnknownRouter { name, nearest } = &mut *problem.fault {
                        *nearest = topology.nearest_router(name);
                    }
                    findings.add(problem);
                }
            }
        }
        findings.finish()?;
        Ok(Self {
            objective: spec.objective,
            symmetric: spec.symmetric,
            on_conflict: spec.on_conflict,
            max_changes: spec.max_changes,
            max_utilization: spec.max_utilization,
            failures: spec.failures.clone(),
            traffic: None,
            flows,
        })
    }

    /// A problem with one of the plan's options.
    pub(crate) fn problem(key: &'static str, fault: Fault) -> Problem {
        let place = Place::default().key("plan").key(key);
        Problem { subject: place.to_string(), place, fault: Box::new(fault) }
    }

    /// The same plan, in a network that carries this traffic too.
    pub fn with_traffic(self, traffic: impl Into<Arc<Traffic>>) -> Self {
        Self { traffic: Some(traffic.into()), ..self }
    }

    /// The traffic matrix, without the flows' own demands.
    pub fn traffic(&self) -> Option<&Traffic> {
        self.traffic.as_deref()
    }

    /// The matrix with the flows' demands added, if there is either.
    pub(crate) fn demands(&self) -> Option<Cow<'_, Traffic>> {
        let demand = |flow: &Flow| Some((flow.source(), flow.target(), flow.demand()?));
        let mut own = self.flows.iter().filter_map(demand).peekable();
        match own.peek() {
            None => self.traffic().map(Cow::Borrowed),
            Some(_) => Some(Cow::Owned(self.traffic().cloned().unwrap_or_default().plus(own))),
        }
    }

    /// The same options with other flows.
    pub(crate) fn with_flows(&self, flows: Vec<Flow>) -> Self {
        Self { failures: self.failures.clone(), traffic: self.traffic.clone(), flows, ..*self }
    }

    /// The flows, in the order written.
    pub fn flows(&self) -> &[Flow] {
        &self.flows
    }

    /// One flow.
    pub fn flow(&self, flow: FlowId) -> &Flow {
        &self.flows[flow.index()]
    }

    pub(crate) fn flow_ids(&self) -> impl ExactSizeIterator<Item = FlowId> + Clone + use<> {
        (0..self.flows.len()).map(FlowId::new)
    }

    /// The objective that was asked for, or its default on this topology.
    pub fn objective(&self, topology: &Topology) -> Objective {
        self.objective.unwrap_or_else(|| {
            if topology.arcs().all(|arc| topology.cost(arc).is_some()) {
                Objective::FewestChanges
            } else {
                Objective::Smallest
            }
        })
    }

    /// Whether both directions of a link must have one cost.
    pub fn symmetric(&self) -> bool {
        self.symmetric
    }

    /// What to do where no weights exist.
    pub fn on_conflict(&self) -> OnConflict {
        self.on_conflict
    }

    /// The most costs that may change.
    pub fn max_changes(&self) -> Option<u32> {
        self.max_changes
    }

    /// The most that a link direction may carry, as a share of its capacity.
    pub fn max_utilization(&self) -> Option<f64> {
        self.max_utilization
    }

    /// The kinds of single failure that utilisation is judged under.
    pub fn failures(&self) -> &[FailureKind] {
        &self.failures
    }

    /// Refuses an objective, a limit or failures that ask about utilisation, where there can be none.
    pub(crate) fn check_load_needs(&self, topology: &Topology) -> Result<(), Problems> {
        let asks = [
            ("objective", self.objective == Some(Objective::LeastUtilization)),
            ("max_utilization", self.max_utilization.is_some()),
            ("failures", !self.failures.is_empty()),
        ];
        let Some(key) = asks.into_iter().find_map(|(key, asks)| asks.then_some(key)) else {
            return Ok(());
        };
        let links = || topology.links().map(|link| topology.link(link));
        let (key, needs) = if self.demands().is_none() {
            (key, "a traffic matrix, or flows with a demand")
        } else if links().all(|link| link.capacity.is_none()) {
            (key, "links with a capacity")
        } else if self.failures.contains(&FailureKind::Srlgs) && links().all(|l| l.srlgs.is_empty())
        {
            ("failures", "links with srlgs")
        } else {
            return Ok(());
        };
        Err(Self::problem(key, Fault::Lacks { needs }).into())
    }

    /// The same flows and traffic, with no option that asks about utilisation.
    pub(crate) fn without_limits(&self) -> Self {
        let (objective, max_utilization, failures) = Default::default();
        Self { objective, max_utilization, failures, ..self.clone() }
    }

    /// Each link that any of the given flows protects, with those flows.
    pub(crate) fn by_protected_link(
        &self,
        flows: impl Iterator<Item = FlowId>,
    ) -> Vec<(LinkId, Vec<FlowId>)> {
        group(flows.flat_map(|id| self.flow(id).protected_links().map(move |link| (link, id))))
    }

    /// The given flows, grouped by destination, in the order of the routers.
    pub(crate) fn by_target(
        &self,
        flows: impl Iterator<Item = FlowId>,
    ) -> Vec<(RouterId, Vec<FlowId>)> {
        group(flows.map(|flow| (self.flow(flow).target(), flow)))
    }
}

fn group<K: Copy + Ord>(flows: impl Iterator<Item = (K, FlowId)>) -> Vec<(K, Vec<FlowId>)> {
    let mut flows: Vec<(K, FlowId)> = flows.collect();
    flows.sort_unstable();
    flows
        .chunk_by(|a, b| a.0 == b.0)
        .map(|group| (group[0].0, group.iter().map(|entry| entry.1).collect()))
        .collect()
}
