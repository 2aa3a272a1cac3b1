//! From a request to the plan that it asks for.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{ControlError, Expected};
use crate::network::{Fault, Findings, FlowSpec, Place, PlanSpec, Problem, Problems, Strategy};
use crate::store::{DegradedFlow, PlanId, PlanRecord};

/// A change of the plan.
pub(super) enum PlanChange {
    Replace(PlanSpec),
    Restore(Arc<PlanRecord>),
    PutFlow(FlowSpec),
    DeleteFlow(String),
}

/// A whole plan, not yet checked.
pub(super) struct Draft {
    pub spec: PlanSpec,
    /// Its `current` flows, as they were written.
    pub frozen: Vec<FlowSpec>,
    pub restored_from: Option<PlanId>,
    /// The one flow that the request gave, by its position in the plan.
    pub edited: Option<usize>,
}

impl Expected {
    pub(super) fn check(
        &self,
        what: &'static str,
        current: Option<i64>,
    ) -> Result<(), ControlError> {
        let holds = match self {
            Self::Anything => true,
            Self::Existing => current.is_some(),
            Self::Nothing => current.is_none(),
            Self::OneOf(revisions) => current.is_some_and(|current| revisions.contains(&current)),
        };
        if holds { Ok(()) } else { Err(ControlError::Stale { what, current }) }
    }
}

fn is_current(flow: &FlowSpec) -> bool {
    flow.strategy == Some(Strategy::Current)
}

fn by_name(flows: &[FlowSpec]) -> FxHashMap<&str, &FlowSpec> {
    flows.iter().map(|flow| (flow.name.as_str(), flow)).collect()
}

impl Draft {
    pub fn new(change: PlanChange, current: Option<&PlanRecord>) -> Result<Self, ControlError> {
        let mut draft = match (&change, current) {
            (PlanChange::Restore(earlier), _) => Self::of(earlier),
            (PlanChange::PutFlow(_) | PlanChange::DeleteFlow(_), Some(current)) => {
                Self::of(current)
            }
            _ => Self {
                spec: PlanSpec::default(),
                frozen: Vec::new(),
                restored_from: None,
                edited: None,
            },
        };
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
                let absent =
                    || ControlError::NotFound(format!("flow {name:?} in the current plan"));
                let index = position(&name).ok_or_else(absent)?;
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

    fn of(record: &PlanRecord) -> Self {
        let (spec, frozen) = (PlanSpec::clone(&record.spec), record.frozen.to_vec());
        Self { spec, frozen, restored_from: None, edited: None }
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
    pub fn refuse_new(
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
pub(super) fn carried_over<'a>(spec: &'a PlanSpec, current: &PlanRecord) -> FxHashSet<&'a str> {
    if current.basis.left_out.is_empty() {
        return FxHashSet::default();
    }
    let (old, new) = (by_name(&current.spec.flows), by_name(&spec.flows));
    let repeated = current.basis.left_out.iter().filter_map(|lost| {
        let (&name, flow) = new.get_key_value(lost.name.as_str())?;
        (old.get(name) == Some(flow)).then_some(name)
    });
    repeated.collect()
}

/// Whether `new` asks for all that `old` did, so that no cost has lost its purpose.
pub(super) fn only_adds(old: &PlanSpec, new: &PlanSpec) -> bool {
    let flows = by_name(&new.flows);
    let kept = |flow: &FlowSpec| flows.get(flow.name.as_str()) == Some(&flow);
    !new.flows.is_empty()
        && (old.objective, old.symmetric) == (new.objective, new.symmetric)
        && old.flows.iter().all(kept)
}
