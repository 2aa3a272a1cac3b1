//! Which rollouts need a person: large ones, and those that would do what nobody asked for.

use std::sync::Arc;

use super::paths::wanted_weights;
use super::{Mode, PlanningInput, RolloutSettings, Target};
use crate::inventory::{Severity, summarize};
use crate::network::{ArcId, Cost, Flow, Weights};
use crate::report::{ArcName, Report};
use crate::spf::{self, Routing};
use crate::state::Hold;

/// Sums of the same loads in another order differ by less than this share of a link.
const ROUNDING: f64 = 1e-9;

/// Every reason for which a rollout to this target must wait. One that changes nothing never does.
pub(super) fn holds(input: &PlanningInput, target: &Target) -> Vec<Hold> {
    let ends =
        target.running.declared_weights().zip(wanted_weights(&target.report, &target.running));
    let Some((running, wanted)) =
        ends.filter(|ends| ends.0 != ends.1 && input.policy.mode != Mode::Off)
    else {
        return Vec::new();
    };
    let change = Change { input, target, running, wanted };
    let unproved = summarize(&input.findings, Severity::Holds..=Severity::Holds)
        .into_iter()
        .map(Hold::Unproved);
    let of_plan = || [change.withheld(), change.set_by_hand(), change.too_many_next_hops()];
    let of_plan = (!input.purpose.only_drains).then(of_plan).into_iter().flatten().flatten();
    of_plan
        .chain(unproved)
        .chain(change.overload())
        .chain(ceilings(&input.policy, &target.report))
        .collect()
}

/// The reasons that the policy and a report give by themselves.
pub fn ceilings(policy: &RolloutSettings, report: &Report) -> Vec<Hold> {
    let over = |count: Option<u64>, most: Option<u64>, what, key| {
        let (count, most) = count.zip(most).filter(|(count, most)| count > most)?;
        Some(Hold::Ceiling { count, what, key, most })
    };
    let overload = report.repair.as_ref().and_then(|repair| repair.overloaded.first());
    let holds = [
        overload.map(|load| Hold::Overload(load.arc.clone())),
        over(report.summary.changes, policy.max_changes, "changes", "max_changes"),
        over(report.summary.moved_pairs, policy.max_moved_pairs, "moved pairs", "max_moved_pairs"),
        (policy.mode == Mode::Manual).then_some(Hold::Manual),
    ];
    holds.into_iter().flatten().collect()
}

struct Change<'a> {
    input: &'a PlanningInput,
    target: &'a Target,
    running: Weights,
    wanted: Weights,
}

impl Change<'_> {
    fn interfaces(&self) -> impl Iterator<Item = ArcId> {
        self.target.running.interfaces().filter_map(<[ArcId]>::first).copied()
    }

    fn name(&self, arc: ArcId) -> ArcName {
        ArcName::of(&self.target.running, arc)
    }

    fn with(&self, weights: &Weights, costs: impl IntoIterator<Item = (ArcId, Cost)>) -> Weights {
        let mut weights = weights.clone();
        costs
            .into_iter()
            .for_each(|(arc, cost)| weights.set_interface(&self.target.running, arc, cost));
        weights
    }

    /// The flows that are nearer to their paths under the second weights than under the first.
    fn gainers(&self, worse: &Weights, better: &Weights) -> Vec<&Flow> {
        let Target { running, plan, .. } = self.target;
        let [worse, better] =
            [worse, better].map(|it| spf::judge(&Routing::planned(running, it), plan));
        let flows = plan.flows().iter().zip(worse.iter().zip(&better));
        flows
            .filter(|(_, (worse, better))| worse.precision < better.precision)
            .map(|it| it.0)
            .collect()
    }

    /// The link that it fills most, of those that it pushes over their capacity or further over it.
    fn overload(&self) -> Option<Hold> {
        let Target { running, plan, report, .. } = self.target;
        report.loads.iter().find(|load| load.is_overloaded())?;
        let demands = plan.demands()?;
        let [before, after] = [&self.running, &self.wanted]
            .map(|it| spf::loads(&Routing::live(running, it), &demands));
        let share =
            |loads: &[f64], arc| running.utilization(arc, spf::on_wire(running, loads, arc));
        let shares =
            running.arcs().filter_map(|arc| Some((arc, share(&before, arc)?, share(&after, arc)?)));
        let pushed = shares.filter(|&(_, before, after)| after > before.max(1.0) + ROUNDING);
        let (arc, before, after) = pushed.max_by(|a, b| a.2.total_cmp(&b.2))?;
        let percent = |share: f64| (100.0 * share).round() as u64;
        Some(Hold::OverCapacity {
            arc: self.name(arc),
            before: percent(before),
            after: percent(after),
        })
    }

    fn too_many_next_hops(&self) -> Option<Hold> {
        let Target { running, plan, .. } = self.target;
        running.routers().find(|&router| running.router(router).max_ecmp.is_some())?;
        let judged = spf::judge(&Routing::planned(running, &self.wanted), plan);
        let mut needy = plan.flows().iter().zip(judged).filter(|(_, paths)| paths.designated > 1);
        let (flow, (router, needed)) =
            needy.find_map(|(flow, paths)| Some((flow, paths.over_ecmp?)))?;
        Some(Hold::TooManyNextHops {
            flow: flow.name().to_owned(),
            router: running.router_name(router).to_owned(),
            needed,
        })
    }

    /// Whether it sends the very costs that an earlier rollout gave up, or others to the same end.
    fn withheld(&self) -> Option<Hold> {
        let withheld = self.input.state.withheld.as_ref()?;
        let changed: Vec<ArcId> =
            self.interfaces().filter(|&arc| self.running[arc] != self.wanted[arc]).collect();
        let is_withheld = |flow: &&Flow| {
            let print = self.target.flows.get(flow.name());
            withheld.left_out.contains(flow.name())
                || withheld
                    .flows
                    .get(flow.name())
                    .is_some_and(|given_up| given_up.as_ref() == print)
        };
        let has_same_end = withheld.correction && self.input.purpose.corrects_drift
            || self.gainers(&self.running, &self.wanted).iter().any(is_withheld);
        let mut costs = changed.clone();
        costs.retain(|&arc| withheld.costs.contains(&(self.name(arc), self.wanted[arc])));
        let costs = if costs.is_empty() && has_same_end { changed } else { costs };
        let describe = |arc| format!("{} at {}", self.name(arc), self.wanted[arc]);
        let costs: Vec<String> = costs.into_iter().map(describe).collect();
        (!costs.is_empty()).then_some(Hold::Withheld { rollout: withheld.rollout_id, costs })
    }

    /// Whether it undoes a change by hand for a flow that it did not touch.
    ///
    /// It may do so by setting that cost, or by raising others until the flow is back where it was.
    fn set_by_hand(&self) -> Option<Hold> {
        let PlanningInput { state, purpose, topology, .. } = self.input;
        let installed =
            state.installed.as_ref().filter(|_| !purpose.reasserts && !purpose.corrects_drift)?;
        let is_untouched = |flow: &Flow| {
            installed
                .flows
                .get(flow.name())
                .is_some_and(|print| self.target.flows.get(flow.name()) == Some(print))
        };
        let drift = |arc| {
            let expected = super::assessment::expected_cost(state, &topology.topology, arc)?;
            let is_drain = topology.topology.protocol().is_drain(self.running[arc]);
            (expected != self.running[arc] && !is_drain).then_some((arc, expected))
        };
        let drift: Vec<(ArcId, Cost)> = self.interfaces().filter_map(drift).collect();
        let is_installed = state.plan().is_some_and(|it| {
            it.entry.id == installed.plan_id && Arc::ptr_eq(&it.spec, &self.input.spec)
        });
        if drift.is_empty() || !is_installed && !self.target.plan.flows().iter().any(is_untouched) {
            return None;
        }
        let as_set = drift.iter().map(|&(arc, _)| (arc, self.running[arc]));
        let mut named: Vec<_> =
            as_set.clone().filter(|&(arc, cost)| self.wanted[arc] != cost).collect();
        let needing = self.gainers(&self.with(&self.wanted, named.clone()), &self.wanted);
        if !needing.is_empty() && !needing.into_iter().any(is_untouched) {
            named.clear();
        }
        let displaced = self.gainers(&self.running, &self.with(&self.running, drift.clone()));
        if named.is_empty() && displaced.into_iter().any(is_untouched) {
            named = as_set.collect();
        }
        let describe = |(arc, cost)| {
            let interface = self.target.running.interface_name(arc).unwrap_or_default();
            format!("{cost} on {} {interface} ({})", self.name(arc).from, self.name(arc))
        };
        (!named.is_empty()).then(|| Hold::SetByHand(named.into_iter().map(describe).collect()))
    }
}
