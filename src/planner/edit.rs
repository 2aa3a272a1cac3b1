//! From a request to the plan that it asks for.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::paths::{Paths, declared};
use super::{PlanError, PlanningInput};
use crate::network::{
    Fault, Findings, FlowSpec, Place, Plan, PlanSpec, Problem, Problems, Strategy,
};
use crate::state::{
    DegradedFlow, PlanDiff, PlanId, PlanRecord, Purpose, RolloutState, State, Withheld,
};
use crate::strategy::freeze_current;

/// A change of the plan.
pub enum PlanChange {
    Replace(PlanSpec),
    Restore(Arc<PlanRecord>),
    PutFlow(FlowSpec),
    DeleteFlow(String),
}

/// A whole plan, not yet checked.
pub struct Draft {
    pub spec: PlanSpec,
    /// Its `current` flows, as they were written.
    pub frozen: Vec<FlowSpec>,
    pub restored_from: Option<PlanId>,
    /// The one flow that the request gave, by its position in the plan.
    edited: Option<usize>,
    /// The request gave the whole plan.
    pub is_whole: bool,
}

impl PlanDiff {
    pub fn between(old: &[FlowSpec], new: &[FlowSpec]) -> Self {
        let (mut left, mut diff) = (by_name(old), Self::default());
        for flow in new {
            match left.remove(flow.name.as_str()) {
                None => diff.added.push(flow.name.clone()),
                Some(was) if was != flow => diff.changed.push(flow.name.clone()),
                Some(_) => {}
            }
        }
        let removed = old.iter().filter(|flow| left.contains_key(flow.name.as_str()));
        Self { removed: removed.map(|flow| flow.name.clone()).collect(), ..diff }
    }
}

fn is_current(flow: &FlowSpec) -> bool {
    flow.strategy == Some(Strategy::Current)
}

fn by_name(flows: &[FlowSpec]) -> FxHashMap<&str, &FlowSpec> {
    flows.iter().map(|flow| (flow.name.as_str(), flow)).collect()
}

impl Draft {
    pub fn new(change: PlanChange, current: Option<&PlanRecord>) -> Result<Self, PlanError> {
        let is_whole = matches!(change, PlanChange::Replace(_) | PlanChange::Restore(_));
        let base = match &change {
            PlanChange::Restore(earlier) => Some(&**earlier),
            _ => current.filter(|_| !is_whole),
        };
        let (spec, frozen) =
            base.map(|it| (PlanSpec::clone(&it.spec), it.frozen.to_vec())).unwrap_or_default();
        let mut draft = Self { spec, frozen, restored_from: None, edited: None, is_whole };
        let position = |name: &str| draft.spec.flows.iter().position(|flow| flow.name == name);
        match change {
            PlanChange::Replace(spec) => draft.spec = spec,
            PlanChange::Restore(earlier) => draft.restored_from = Some(earlier.entry.id),
            PlanChange::PutFlow(flow) => {
                let index = position(&flow.name).unwrap_or(draft.spec.flows.len());
                draft.frozen.retain(|frozen| frozen.name != flow.name);
                draft.edited = Some(index);
                match draft.spec.flows.get_mut(index) {
                    Some(earlier) => *earlier = flow,
                    None => draft.spec.flows.push(flow),
                }
            }
            PlanChange::DeleteFlow(name) => {
                let index = position(&name).ok_or_else(|| {
                    PlanError::NotFound(format!("flow {name:?} in the current plan"))
                })?;
                draft.spec.flows.remove(index);
                draft.frozen.retain(|frozen| frozen.name != name);
            }
        }
        draft.frozen.extend(draft.spec.flows.iter().filter(|flow| is_current(flow)).cloned());
        if let Some(current) = current {
            draft.keep_frozen_paths(current);
        }
        Ok(draft)
    }

    /// Whether its writer plainly wants what was given up: it is that plan, or differs only in those flows.
    pub fn retries(
        &self,
        withheld: &Withheld,
        given_up: Option<&PlanRecord>,
        current: &PlanRecord,
    ) -> bool {
        if !self.is_whole {
            let name = self.edited_flow();
            return name.is_some()
                && withheld.flows.len() == 1
                && withheld.flows.keys().next() == name;
        }
        let PlanDiff { added, changed, removed } =
            PlanDiff::between(&current.spec.flows, &self.spec.flows);
        added.iter().chain(&changed).chain(&removed).all(|name| withheld.flows.contains_key(name))
            || given_up.is_some_and(|plan| *plan.spec == self.spec)
    }

    pub fn edited_flow(&self) -> Option<&String> {
        Some(&self.spec.flows.get(self.edited?)?.name)
    }

    /// Checks it, gives its `current` flows their paths, and moves its flows into the input of a solve.
    pub fn prepare(&mut self, input: &mut PlanningInput) -> Result<(), PlanError> {
        let (state, topology) = (&input.state, &input.topology.topology);
        let (declared, running) = (declared(state, topology)?, input.assumed().topology(topology)?);
        let needs_freezing = self.needs_running_costs();
        // Alone first, so that its problems are placed in the request and not in the whole plan.
        if let Some(flow) = self.edited.and_then(|index| self.spec.flows.get_mut(index)) {
            let mut alone = PlanSpec { flows: vec![flow.clone()], ..PlanSpec::default() };
            if needs_freezing {
                freeze_current(&mut alone, &running)?;
            }
            Plan::new(&alone, &declared)?;
            *flow = alone.flows.swap_remove(0);
        } else if needs_freezing {
            freeze_current(&mut self.spec, &running)?;
        }
        // A flow that lost a link may stay in the plan, so that others can still be edited. No new one may join it.
        let current = state.plan().map(|plan| &**plan);
        let excused = current.map(|current| carried_over(&self.spec, current)).unwrap_or_default();
        let paths = match Paths::new(&self.spec, &declared) {
            Ok(paths) if paths.lost.iter().all(|flow| excused.contains(flow.name.as_str())) => {
                paths
            }
            _ if excused.is_empty() => {
                Paths { plan: Plan::new(&self.spec, &declared)?.into(), lost: Vec::new() }
            }
            paths => {
                let mut findings = Findings::default();
                let lost = Plan::surviving(&self.spec, &declared)?.1.into_iter();
                lost.filter(|it| !excused.contains(it.0.as_str()))
                    .for_each(|it| findings.add(it.1));
                findings.finish()?;
                paths?
            }
        };
        self.refuse_new(&paths.undrained(&running).lost, current)?;
        let adds = current.is_some_and(|current| only_adds(&current.spec, &self.spec));
        input.purpose = Purpose {
            releases: !adds || owes_releases(state) || input.purpose.releases,
            ..input.purpose
        };
        (input.spec, input.paths) = (Arc::new(std::mem::take(&mut self.spec)), Some(paths));
        Ok(())
    }

    /// `current` is resolved once: a flow that asks what it asked before keeps the paths that it got.
    fn keep_frozen_paths(&mut self, current: &PlanRecord) {
        if current.frozen.is_empty() {
            return;
        }
        let (asked, given) = (by_name(&current.frozen), by_name(&current.spec.flows));
        for flow in self.spec.flows.iter_mut().filter(|flow| is_current(flow)) {
            let name = flow.name.as_str();
            let same =
                |asked: &&&FlowSpec| FlowSpec { demand: flow.demand, ..(**asked).clone() } == *flow;
            if let Some(&given) = asked.get(name).filter(same).and(given.get(name)) {
                *flow = FlowSpec { demand: flow.demand, ..given.clone() };
            }
        }
    }

    /// Refuses those of the flows to be left out that the current plan does not have already.
    ///
    /// Else a plan would be reported as met, with the very flow that it asked for missing.
    fn refuse_new(
        &self,
        left_out: &[DegradedFlow],
        current: Option<&PlanRecord>,
    ) -> Result<(), Problems> {
        if left_out.is_empty() {
            return Ok(());
        }
        let old = by_name(current.map_or(&[][..], |current| &current.spec.flows));
        let reasons: FxHashMap<&str, &String> =
            left_out.iter().map(|flow| (flow.name.as_str(), &flow.reason)).collect();
        let mut findings = Findings::default();
        for (index, flow) in self.spec.flows.iter().enumerate() {
            let name = flow.name.as_str();
            if let Some(&reason) = reasons.get(name)
                && old.get(name) != Some(&flow)
            {
                let place = Place::flow(if self.edited.is_some() { 0 } else { index });
                findings.add(Problem::new(
                    place,
                    "flow",
                    name,
                    Fault::NoPath { reason: reason.clone() },
                ));
            }
        }
        findings.finish()
    }

    /// Whether it has flows that take their paths from the running costs.
    pub fn needs_running_costs(&self) -> bool {
        self.spec.flows.iter().any(is_current)
    }
}

/// The flows of the current plan that are left out, and that `spec` repeats unchanged.
fn carried_over<'a>(spec: &'a PlanSpec, current: &PlanRecord) -> FxHashSet<&'a str> {
    if current.context.left_out.is_empty() {
        return FxHashSet::default();
    }
    let (old, new) = (by_name(&current.spec.flows), by_name(&spec.flows));
    let repeated = current.context.left_out.iter().filter_map(|lost| {
        let (&name, flow) = new.get_key_value(lost.name.as_str())?;
        (old.get(name) == Some(flow)).then_some(name)
    });
    repeated.collect()
}

/// Whether `new` asks for all that `old` did, so that no cost has lost its purpose.
fn only_adds(old: &PlanSpec, new: &PlanSpec) -> bool {
    let flows = by_name(&new.flows);
    let kept = |flow: &FlowSpec| flows.get(flow.name.as_str()) == Some(&flow);
    !new.flows.is_empty()
        && (old.objective, old.symmetric) == (new.objective, new.symmetric)
        && old.flows.iter().all(kept)
}

/// Whether an earlier change has left costs that may have lost their purpose.
fn owes_releases(state: &State) -> bool {
    let mut unfinished =
        state.rollouts.iter().filter(|it| it.entry.state != RolloutState::Succeeded);
    unfinished.any(|rollout| rollout.purpose().releases || rollout.entry.started_at.is_some())
}
