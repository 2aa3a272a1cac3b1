//! The weights that the daemon wants for a plan, on the network as it runs.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::forwarding::{Interest, MOST_DESTINATIONS};
use super::paths::{Paths, declared, wanted_weights, with_traffic};
use super::{Mode, PlanError, RolloutSettings, approval, retained_costs};
use crate::cancel::Cancel;
use crate::inventory::{
    Finding, Inventory, RunningNetwork, Severity, Tables, check, note_first_costs, summarize,
};
use crate::network::{ArcId, Cost, Flow, Plan, PlanSpec, Topology};
use crate::report::Report;
use crate::schedule::{self, Schedule, ScheduleOptions, Unknown};
use crate::solver::{self, Outcome, Solution, SolveOptions};
use crate::spf::{self, Routing};
use crate::state::{
    Cause, Commands, FlowPrints, Hold, PlanDiff, PlanRecord, Port, Purpose, RetainedCosts, Review,
    SolveContext, State, TopologyRecord, fingerprint,
};

/// All that a solve depends on.
#[derive(Clone)]
pub struct PlanningInput {
    /// The state before the change that is being solved.
    pub state: State,
    pub topology: Arc<TopologyRecord>,
    pub running: RunningNetwork,
    pub findings: Vec<Finding>,
    pub policy: RolloutSettings,
    pub spec: Arc<PlanSpec>,
    /// The plan's paths, where they have been found already.
    pub(super) paths: Option<Paths>,
    pub purpose: Purpose,
    /// An earlier solve of this very plan, which may still do.
    pub earlier: Option<Arc<PlanRecord>>,
}

/// A solve's result, with or without weights.
pub struct Target {
    pub report: Arc<Report>,
    pub context: SolveContext,
    pub flows: Arc<FlowPrints>,
    /// The topology under its running costs.
    pub running: Arc<Topology>,
    /// The flows that were solved for, as repaired.
    pub plan: Arc<Plan>,
    /// Why a rollout of it needs approval.
    pub holds: Vec<Hold>,
    /// How long the solver took, if it was asked.
    pub took: Option<Duration>,
}

impl PlanningInput {
    /// For the current plan, or else an empty one. With the mode `off`, the network is taken as declared.
    pub fn new(
        state: &State,
        topology: Arc<TopologyRecord>,
        inventory: &Inventory,
        policy: &RolloutSettings,
    ) -> Self {
        let (mut state, declared) = (state.clone(), &topology.topology);
        note_first_costs(&mut state, declared, inventory);
        let (running, findings) = match policy.mode {
            Mode::Off => (RunningNetwork::declared(&state, declared), Vec::new()),
            _ => {
                (RunningNetwork::observed(&state, declared, inventory), check(declared, inventory))
            }
        };
        let spec = state.plan().map(|plan| plan.spec.clone()).unwrap_or_default();
        let (policy, purpose) = (policy.clone(), Purpose::default());
        Self {
            state,
            topology,
            running,
            findings,
            policy,
            spec,
            paths: None,
            purpose,
            earlier: None,
        }
    }

    /// Why the running costs are not all known, where a rollout would need them.
    pub fn unknown(&self, inventory: &Inventory) -> Option<Cause> {
        let known = self.running.require_known(&self.topology.topology, inventory);
        known.err().filter(|_| self.policy.mode != Mode::Off)
    }

    pub fn solve(&self, time_limit: Duration, cancel: Cancel) -> Result<Target, PlanError> {
        let Self { state, topology: record, spec, .. } = self;
        let declared = declared(state, &record.topology)?;
        let running = Arc::new(self.running.topology(&record.topology)?);
        let paths = self.paths.clone().map_or_else(|| Paths::new(spec, &declared), Ok)?;
        let assumed_costs = self.assumed();
        let has_drains_due = assumed_costs != self.running;
        let assumed = match has_drains_due {
            true => Arc::new(assumed_costs.topology(&record.topology)?),
            false => running.clone(),
        };
        if self.purpose.only_drains {
            return self.drains_alone(running, &assumed, &paths);
        }
        let Paths { plan, lost } = paths.undrained(&assumed);
        let mut plan = with_traffic(plan, state, &running)?;
        plan.check_load_needs(&running)?;
        let retained = retained_costs::update(state, &lost);
        let (restore, deferred) = self.baseline_costs(&assumed, &retained);
        let baseline: Vec<_> = restore.iter().map(|&(arc, cost)| (arc.index(), cost)).collect();
        let basis = fingerprint(&(
            record.id,
            &self.running,
            baseline,
            state.traffic.as_ref().map(|it| it.id),
        ));
        let fingerprint = if has_drains_due { fingerprint(&(basis, assumed_costs)) } else { basis };
        let context = SolveContext { fingerprint, left_out: lost, retained, deferred };

        let earlier = self
            .earlier
            .as_ref()
            .filter(|it| it.context == context && it.report.status.is_success());
        let (report, flows, took) = if let Some(earlier) = earlier {
            if earlier.report.repair.is_some() {
                plan = with_traffic(
                    Paths::effective(earlier, &declared)?.undrained(&assumed).plan,
                    state,
                    &running,
                )?;
            }
            (earlier.report.clone(), earlier.flows.clone(), None)
        } else {
            let options = SolveOptions {
                restore,
                time_limit: Some(time_limit),
                cancel,
                ..SolveOptions::default()
            };
            let solution = solver::solve(&assumed, &plan, &options)?;
            let mut report = Report::new(&running, &plan, &solution);
            report.warnings.extend(context.left_out.first().map(|first| {
                let more = context.left_out.len() - 1;
                let others =
                    if more > 0 { format!(" (and so are {more} more)") } else { String::new() };
                format!("flow {:?} is left out: {}{others}", first.name, first.reason)
            }));
            report.warnings.extend(summarize(&self.findings, Severity::Note..));
            let repaired = solution.effective_plan(&plan);
            if !std::ptr::eq(repaired, &*plan) {
                plan = Arc::new(repaired.clone());
            }
            let flows = PlanRecord::prints(spec, &report);
            (Arc::new(report), flows, Some(solution.elapsed))
        };
        let mut target = Target { report, context, flows, running, plan, holds: Vec::new(), took };
        target.holds = approval::holds(self, &target);
        Ok(target)
    }

    /// Stands in for a solve that could not be made. A rollout tries it again, once it has read every cost.
    pub fn without_verdict(&self, why: String) -> Result<Target, PlanError> {
        let solution = Solution {
            outcome: Outcome::DoesNotFit { explanation: why, proved: false },
            conflict: None,
            repair: None,
            warnings: Vec::new(),
            elapsed: Duration::ZERO,
        };
        let running = self.topology.topology.clone();
        let plan = Arc::new(Plan::new(&PlanSpec::default(), &running)?);
        let report = Arc::new(Report::new(&running, &plan, &solution));
        let earlier = self.state.plan().map(|plan| plan.context.clone()).unwrap_or_default();
        let context = SolveContext { fingerprint: String::new(), ..earlier };
        Ok(Target {
            report,
            context,
            flows: Arc::default(),
            running,
            plan,
            holds: Vec::new(),
            took: None,
        })
    }

    /// The costs that arcs return to wherever the plan allows, and the ports that must wait to do so.
    fn baseline_costs(
        &self,
        running: &Topology,
        retained: &[RetainedCosts],
    ) -> (Vec<(ArcId, Cost)>, Vec<Port>) {
        let (state, topology) = (&self.state, &self.topology.topology);
        let retained: FxHashSet<&Port> = retained.iter().flat_map(|costs| &costs.ports).collect();
        let owed: FxHashSet<&Port> =
            state.plan().iter().flat_map(|plan| &plan.context.deferred).collect();
        let (mut baseline, mut deferred) = (Vec::new(), Vec::new());
        for arcs in topology.interfaces() {
            let Some(&first) = arcs.first() else { continue };
            let Some(port) = Port::of(topology, first) else { continue };
            let written = state.claims.get(&port).and_then(|claim| claim.cost());
            let is_due = written.is_some()
                && (self.purpose.releases || owed.contains(&port))
                && !retained.contains(&port);
            if is_kept(running, first) {
                deferred.extend(is_due.then_some(port));
                continue;
            }
            let (declared, cost) = (state.declared_cost(topology, first), running.cost(first));
            let home = if written.is_some() && written == cost {
                declared.filter(|_| is_due)
            } else {
                written.or(declared).filter(|_| self.purpose.corrects_drift)
            };
            if let Some(home) =
                home.filter(|&home| Some(home) != cost && !topology.protocol().is_drain(home))
            {
                baseline.extend(arcs.iter().map(|&arc| (arc, home)));
            }
        }
        (baseline, deferred)
    }
}

/// Whether the cost of the interface that an arc leaves by must stay.
pub(super) fn is_kept(running: &Topology, arc: ArcId) -> bool {
    running.interface_arcs(arc).iter().any(|&arc| running.kept(arc).is_some())
}

impl Target {
    pub fn has_changes(&self) -> bool {
        self.report.summary.changes > Some(0)
    }

    /// Whether it mends a broken limit, or lowers the utilisation by `min_gain`.
    pub fn is_worthwhile(&self, min_gain: f64) -> bool {
        let summary = &self.report.summary;
        let before = summary.previous_failure_utilization.or(summary.previous_utilization);
        let Some((before, after)) = before.zip(summary.failure_utilization.or(summary.utilization))
        else {
            return false;
        };
        let is_broken = self.plan.max_utilization().is_some_and(|most| before > most);
        self.has_changes() && (is_broken || before - after >= min_gain)
    }

    /// A plan with this as its latest solve.
    pub fn record(&self, plan: &PlanRecord) -> Arc<PlanRecord> {
        plan.solved(self.report.clone(), self.context.clone(), self.flows.clone())
    }

    /// The routers whose tables must agree with the model: those that change, and those on the flows' old and new paths.
    pub fn interest(&self, tables: &Tables) -> Interest {
        let (running, plan) = (&*self.running, &self.plan);
        let Some((from, to)) =
            running.declared_weights().zip(wanted_weights(&self.report, running))
        else {
            return Interest::new();
        };
        let (routing, changed) = (
            Routing::live(running, &from),
            Vec::from_iter(running.arcs().filter(|&arc| from[arc] != to[arc])),
        );
        let mut groups = plan.by_target(plan.flow_ids());
        groups.extend(changed.iter().map(|&arc| (running.head(arc), Vec::new())));
        groups.retain(|group| tables.address(group.0).is_some());
        if groups.len() > MOST_DESTINATIONS {
            let judged = spf::judge(&routing, plan);
            groups.sort_by_key(|(_, flows)| {
                flows.iter().all(|id| judged[id.index()].precision == 1.0)
            });
        }
        let mut interest = Interest::new();
        for (target, flows) in groups.into_iter().take(MOST_DESTINATIONS) {
            let flows = flows.iter().map(|&id| plan.flow(id));
            let old = routing.towards(target).arcs_from(flows.clone().map(Flow::source));
            let arcs = flows.flat_map(Flow::arcs).chain(&old).chain(&changed);
            interest.entry(target).or_default().extend(arcs.map(|&arc| running.tail(arc)));
        }
        interest
    }

    /// What the rollout would do, with the commands of each of its steps.
    pub fn review(&self, state: &State, purpose: Purpose, commands: Vec<Vec<Commands>>) -> Review {
        let installed = state.installed.as_ref().map(|it| it.flows.clone()).unwrap_or_default();
        let mut diff = PlanDiff::default();
        if !purpose.only_drains {
            for (name, paths) in self.flows.iter() {
                match installed.get(name) {
                    None => diff.added.push(name.clone()),
                    Some(old) if old != paths => diff.changed.push(name.clone()),
                    Some(_) => {}
                }
            }
            diff.removed
                .extend(installed.keys().filter(|it| !self.flows.contains_key(*it)).cloned());
        }
        Review {
            diff,
            degraded: self.context.left_out.clone(),
            summary: self.report.summary.clone(),
            moved: self.report.moved.clone(),
            commands,
        }
    }

    /// Loop-free steps from the running costs to the weights, if all of both are known.
    pub fn schedule(
        &self,
        unknown: Vec<Unknown>,
        cancel: Cancel,
    ) -> Result<Option<Schedule>, Cause> {
        let (running, options) = (&self.running, ScheduleOptions { unknown, cancel });
        let ends = running.declared_weights().zip(wanted_weights(&self.report, running));
        let steps = ends
            .map(|(from, to)| schedule::schedule_with(running, &self.plan, &from, &to, &options));
        steps.transpose().map_err(|error| Cause::Unprovable(error.to_string()))
    }
}
