//! Solves a plan for the network as it runs, by the daemon's rules.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use super::shared::compute;
use super::{ControlError, Controller, holds};
use crate::network::{
    ArcId, Cost, Fault, Flow, FlowSpec, Plan, PlanSpec, Problems, Topology, Weights,
};
use crate::report::Report;
use crate::rollout::{Live, declared_cost, fingerprint};
use crate::schedule::{self, Schedule, ScheduleOptions, Unknown};
use crate::solver::{self, Cancel, SolveError, SolveOptions};
use crate::store::{
    Basis, DegradedFlow, Hold, PlanEntry, PlanRecord, Port, Progress, State, TopologyRecord,
};

/// The topology that strategies choose on: declared costs, and first ones read where there are none.
pub(super) fn declared(state: &State, topology: &Arc<Topology>) -> Result<Arc<Topology>, Problems> {
    if state.first_costs.is_empty() {
        return Ok(topology.clone());
    }
    topology.with_costs(|arc| declared_cost(state, topology, arc)).map(Arc::new)
}

/// A written plan's flows on a declared topology.
#[derive(Clone)]
pub(super) struct Paths {
    pub plan: Arc<Plan>,
    /// The flows that the topology no longer has.
    pub lost: Vec<DegradedFlow>,
}

impl Paths {
    pub fn new(spec: &PlanSpec, declared: &Topology) -> Result<Self, Problems> {
        // An empty plan returns every cost, whatever its options say.
        let empty = PlanSpec::default();
        let (plan, lost) =
            Plan::surviving(if spec.flows.is_empty() { &empty } else { spec }, declared)?;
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
                *flow = FlowSpec { name, paths, demand: flow.demand, ..FlowSpec::default() };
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

/// The paths of the current plan, with what they were made from.
pub(super) struct Resolved {
    pub from: Arc<State>,
    pub paths: Paths,
}

/// All that a solve depends on.
pub(super) struct Question {
    /// The state before the change that is being solved.
    pub state: Arc<State>,
    pub topology: Arc<TopologyRecord>,
    pub live: Live,
    pub spec: Arc<PlanSpec>,
    /// The plan's paths, where they have been found already.
    pub paths: Option<Paths>,
    pub purpose: Progress,
    /// `state` holds this very plan, so its stored answer may still do.
    pub may_reuse: bool,
}

/// A solve's result, with or without weights.
pub(super) struct Answer {
    pub report: Arc<Report>,
    pub basis: Basis,
    pub running: Arc<Topology>,
    /// The flows that were solved for, as repaired.
    pub plan: Arc<Plan>,
    /// How long the solver took, if it was asked.
    pub took: Option<Duration>,
}

impl Question {
    fn answer(self, options: SolveOptions) -> Result<Answer, ControlError> {
        let Self { state, topology: record, live, spec, .. } = &self;
        let declared = declared(state, &record.topology)?;
        let running = Arc::new(live.topology(&record.topology).map_err(ControlError::Unsupported)?);
        let paths = self.paths.clone().map_or_else(|| Paths::new(spec, &declared), Ok)?;
        let Paths { plan, lost } = paths.undrained(&running);
        let holds = holds::update(state, &lost);
        let (restore, deferred) = self.homes(&running, &holds);
        let homes: Vec<_> = restore.iter().map(|&(arc, cost)| (arc.index(), cost)).collect();
        let basis = Basis {
            fingerprint: fingerprint(&(record.id, live, homes)),
            left_out: lost,
            holds,
            deferred,
        };

        let stored = state.plan.as_ref().filter(|stored| {
            self.may_reuse && stored.basis == basis && stored.report.status.is_success()
        });
        if let Some(stored) = stored {
            let repaired =
                || Paths::effective(stored, &declared).map(|paths| paths.undrained(&running).plan);
            let plan = if stored.report.repair.is_some() { repaired()? } else { plan };
            return Ok(Answer { report: stored.report.clone(), basis, running, plan, took: None });
        }
        let solution = solver::solve(&running, &plan, &SolveOptions { restore, ..options });
        let solution = solution.map_err(|error| match error {
            SolveError::Input(problems) => ControlError::Unreadable(problems.to_string()),
            SolveError::Cancelled => ControlError::Stopping,
            other => ControlError::Internal(other.to_string()),
        })?;
        let mut report = Report::new(&running, &plan, &solution);
        report.warnings.extend(basis.left_out.first().map(|first| {
            let more = basis.left_out.len() - 1;
            let others =
                if more > 0 { format!(" (and so are {more} more)") } else { String::new() };
            format!("flow {:?} is left out: {}{others}", first.name, first.reason)
        }));
        let repaired = solution.effective_plan(&plan);
        let plan =
            if std::ptr::eq(repaired, &*plan) { plan.clone() } else { Arc::new(repaired.clone()) };
        Ok(Answer { report: Arc::new(report), basis, running, plan, took: Some(solution.elapsed) })
    }

    /// The costs that arcs return to wherever the plan allows, and the ports that must wait to do so.
    fn homes(&self, running: &Topology, holds: &[Hold]) -> (Vec<(ArcId, Cost)>, Vec<Port>) {
        let (state, topology) = (&self.state, &self.topology.topology);
        let held: FxHashSet<&Port> = holds.iter().flat_map(|hold| &hold.ports).collect();
        let owed: FxHashSet<&Port> =
            state.plan.iter().flat_map(|plan| &plan.basis.deferred).collect();
        let (mut homes, mut deferred) = (Vec::new(), Vec::new());
        for arcs in topology.interfaces() {
            let Some(&first) = arcs.first() else { continue };
            let Some(port) = Port::of(topology, first) else { continue };
            let written = state.claims.get(&port).and_then(|claim| claim.cost());
            let is_due = written.is_some()
                && (self.purpose.releases || owed.contains(&port))
                && !held.contains(&port);
            if is_kept(running, first) {
                deferred.extend(is_due.then_some(port));
                continue;
            }
            let (declared, cost) = (declared_cost(state, topology, first), self.live.cost(first));
            let home = if written.is_some() && written == cost {
                declared.filter(|_| is_due)
            } else {
                written.or(declared).filter(|_| self.purpose.corrects_drift)
            };
            if let Some(home) =
                home.filter(|&home| Some(home) != cost && !topology.protocol().is_drain(home))
            {
                homes.extend(arcs.iter().map(|&arc| (arc, home)));
            }
        }
        (homes, deferred)
    }
}

/// Whether the cost of the interface that an arc leaves by must stay.
pub(super) fn is_kept(running: &Topology, arc: ArcId) -> bool {
    running.interface_arcs(arc).iter().any(|&arc| running.kept(arc).is_some())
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

impl PlanRecord {
    /// The same plan after another solve.
    pub(super) fn answered(&self, report: Arc<Report>, basis: Basis) -> Arc<Self> {
        let (status, summary) = (report.status, report.summary.clone());
        let entry = PlanEntry { status, summary, ..self.entry.clone() };
        Arc::new(Self { entry, report, basis, ..self.clone() })
    }
}

/// Stops a computation whose result nobody waits for any more.
struct CancelOnDrop(Cancel);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Controller {
    pub(super) async fn solve(&self, question: Question) -> Result<Answer, ControlError> {
        let options = SolveOptions {
            time_limit: Some(self.settings.solver.time_limit),
            ..SolveOptions::default()
        };
        let _cancel = CancelOnDrop(options.cancel.clone());
        let answer = self.unless_stopping(compute(move || question.answer(options))).await?;
        match &answer {
            Ok(Answer { report, took: Some(took), .. }) => self.count(|counters| {
                *counters.solves.entry(report.status.as_str()).or_default() += 1;
                counters.solve_seconds.observe(took.as_secs_f64());
            }),
            Err(ControlError::Internal(error)) => {
                tracing::error!(error, "a solve gave no answer");
                self.count(|counters| *counters.solves.entry("error").or_default() += 1);
            }
            _ => {}
        }
        answer
    }

    /// Loop-free steps from the running costs to an answer's weights, if all of both are known.
    pub(super) async fn schedule(
        &self,
        answer: &Answer,
        unknown: Vec<Unknown>,
    ) -> Result<Option<Schedule>, ControlError> {
        let options = ScheduleOptions { unknown, ..ScheduleOptions::default() };
        let _cancel = CancelOnDrop(options.cancel.clone());
        let (running, plan, report) =
            (answer.running.clone(), answer.plan.clone(), answer.report.clone());
        let steps = compute(move || {
            let ends = running.declared_weights().zip(wanted_weights(&report, &running));
            let steps = ends
                .map(|(from, to)| schedule::schedule_with(&running, &plan, &from, &to, &options));
            steps.transpose().map_err(|error| ControlError::Unsupported(error.to_string()))
        });
        self.unless_stopping(steps).await?
    }

    /// Why a rollout of this report must wait for a person, if it must.
    pub(super) fn needs_approval(&self, report: &Report) -> Option<String> {
        let (limits, summary) = (&self.settings.rollout, &report.summary);
        let over = |count: Option<u64>, most: Option<u64>, what: &str, key: &str| {
            let (count, most) = count.zip(most).filter(|(count, most)| count > most)?;
            Some(format!("its {count} {what} are more than rollout.{key}, which is {most}"))
        };
        let overload = report.repair.as_ref().and_then(|repair| repair.overloaded.first());
        let reasons = [
            overload.map(|load| format!("the repaired plan overloads {}", load.arc)),
            over(summary.changes, limits.max_changes, "changes", "max_changes"),
            over(summary.moved_pairs, limits.max_moved_pairs, "moved pairs", "max_moved_pairs"),
            (limits.mode == super::Mode::Manual).then(|| "rollout.mode is manual".to_owned()),
        ];
        reasons
            .into_iter()
            .flatten()
            .next()
            .filter(|_| self.rolls_out() && summary.changes != Some(0))
    }
}
