//! Fills a report from weights, by independent shortest paths.

use super::chosen::Chosen;
use super::harm;
use super::side_effects::{bundled_hops, ipv6_warnings};
use super::{
    ArcCost, ArcName, BackupReport, ConflictReport, FlowReport, LoadReport, MovedReport,
    NamedPaths, RepairReport, Report, Status, Summary, WeightReport,
};
use crate::network::{ArcId, Flow, FlowId, LinkId, Plan, Problems, Topology, Weights};
use crate::schedule::{Change, Schedule};
use crate::solver::{Conflict, Outcome, Repair, Solution};
use crate::spf::{self, FlowPaths, MOST_PATHS, Routing};
use crate::text::percent;
use crate::traffic::{self, Network};

/// The most warnings of one kind.
const MOST_WARNINGS: usize = 10;
/// The memory for each of three lists: the extra paths of flows, those of backups, and the flows that force them.
const LIST_BYTES: usize = 256 << 20;
const CUT: &str = "this report is too large to list all extra paths and the flows that force them; its counts are whole";

impl Report {
    /// Describes a solve of this plan on this topology.
    pub fn new(topology: &Topology, plan: &Plan, solution: &Solution) -> Self {
        Self::to_print(topology, plan, solution).with_paths()
    }

    /// Like [`Self::new`], but the `paths` of flows show only when it is printed.
    pub(crate) fn to_print(topology: &Topology, plan: &Plan, solution: &Solution) -> Self {
        let effective = solution.effective_plan(plan);
        let mut report = match &solution.outcome {
            Outcome::Solved(solved) => {
                let mut report =
                    Self::of_weights(topology, effective, &solved.weights, Status::Minimal);
                report.summary.lower_bound = Some(solved.lower_bound);
                report.summary.optimal = Some(solved.optimal);
                report.summary.utilization_bound = solved.utilization_bound;
                report.summary.failure_utilization_bound = solved.failure_utilization_bound;
                let mut bytes = 0;
                for (&(flow, failed), others) in &solved.forced_by {
                    let others = names(plan, others);
                    bytes +=
                        others.iter().map(|it| 2 * size_of::<String>() + it.len()).sum::<usize>();
                    if bytes > LIST_BYTES {
                        report.warn_of_cut();
                        break;
                    }
                    let flow = &mut report.flows[flow.index()];
                    let failed = failed.map(|link| topology.link_name(link));
                    match flow.backups.iter_mut().find(|backup| Some(&*backup.failed) == failed) {
                        Some(backup) => backup.forced_by = others,
                        None => flow.forced_by = others,
                    }
                }
                report
            }
            Outcome::Conflict => Self::empty(Status::Conflict),
            Outcome::DoesNotFit { explanation, proved } => Self {
                explanation: Some(explanation.clone()),
                proved: Some(*proved),
                ..Self::empty(Status::DoesNotFit)
            },
            Outcome::OverLimit { explanation, proved } => Self {
                explanation: Some(explanation.clone()),
                proved: Some(*proved),
                ..Self::empty(Status::OverLimit)
            },
            Outcome::Timeout => {
                let explanation = "No verified answer came within the time limit.".to_owned();
                Self { explanation: Some(explanation), ..Self::empty(Status::Timeout) }
            }
        };
        report.summary.solve_seconds = solution.elapsed.as_secs_f64();
        report.conflict =
            solution.conflict.as_ref().map(|conflict| describe_conflict(topology, plan, conflict));
        report.repair =
            solution.repair.as_ref().map(|repair| describe_repair(topology, repair, &report.loads));
        report.warnings.extend(solution.warnings.iter().cloned());
        // A plan with no flows moves traffic on purpose: to balance it, or back to the declared costs.
        if !plan.flows().is_empty() {
            report.warnings.extend(harm::advice(&report.summary, plan.objective(topology)));
        }
        report
    }

    /// Judges the declared costs against the plan, as they are.
    pub fn verify(topology: &Topology, plan: &Plan) -> Result<Self, Problems> {
        Self::verify_to_print(topology, plan).map(Self::with_paths)
    }

    /// Like [`Self::verify`], but the `paths` of flows show only when it is printed.
    pub(crate) fn verify_to_print(topology: &Topology, plan: &Plan) -> Result<Self, Problems> {
        let weights = declared(topology, "the declared costs are what is verified")?;
        let mut report = Self::of_weights(topology, plan, &weights, Status::Inexact);
        let reached = report.summary.failure_utilization.or(report.summary.utilization);
        if plan.max_utilization().is_some() || !plan.failures().is_empty() {
            plan.check_load_needs(topology)?;
        }
        if let (Some(reached), Some(limit)) = (reached, plan.max_utilization())
            && reached > limit * (1.0 + 1e-10)
        {
            let (reached, limit) = (percent(reached), percent(limit));
            report.explanation = Some(format!(
                "The declared costs give a utilisation of {reached}, and max_utilization is {limit}."
            ));
            if report.status.is_success() {
                report.status = Status::OverLimit;
            }
        }
        Ok(report)
    }

    /// Adds the steps that lead to the weights.
    pub fn set_steps(&mut self, topology: &Topology, schedule: &Schedule) {
        let costs = |change: &Change| {
            let cost = change.to;
            topology
                .interface_arcs(change.arc)
                .iter()
                .map(move |&arc| ArcCost { arc: ArcName::of(topology, arc), cost })
        };
        self.steps = Some(
            schedule
                .steps
                .iter()
                .map(|step| step.changes.iter().flat_map(costs).collect())
                .collect(),
        );
        self.summary.peak_utilization = schedule.peak_utilization;
        self.unproved_steps = schedule.risks.iter().map(|risk| risk.step).collect();
        self.warnings.extend(capped(schedule.risks.iter().map(ToString::to_string)));
    }

    fn with_paths(mut self) -> Self {
        self.flows
            .iter_mut()
            .for_each(|flow| flow.paths = std::mem::take(&mut flow.chosen).named());
        self
    }

    fn warn_of_cut(&mut self) {
        if !self.warnings.iter().any(|warning| warning == CUT) {
            self.warnings.push(CUT.to_owned());
        }
    }

    fn empty(status: Status) -> Self {
        Self {
            status,
            summary: Summary::default(),
            explanation: None,
            proved: None,
            weights: Vec::new(),
            flows: Vec::new(),
            loads: Vec::new(),
            moved: Vec::new(),
            moved_prefixes: Vec::new(),
            thinned_bundles: Vec::new(),
            conflict: None,
            repair: None,
            steps: None,
            unproved_steps: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// `with_extras` is the status where all flows hold and some have extra paths.
    pub(crate) fn of_weights(
        topology: &Topology,
        plan: &Plan,
        weights: &Weights,
        with_extras: Status,
    ) -> Self {
        let judged = spf::judge_and_list(&Routing::planned(topology, weights), plan, LIST_BYTES);
        let backups = judge_backups(topology, plan, weights);
        let all = || judged.iter().chain(backups.iter().map(|backup| &backup.2));
        let extra_paths = all().fold(0, |sum: u64, flow| (sum + flow.extra).min(MOST_PATHS));
        let status = match (all().all(|flow| flow.holds), extra_paths) {
            (false, _) => Status::Violated,
            (true, 0) => Status::Perfect,
            (true, _) => with_extras,
        };
        // Traffic moves over the links that are up now.
        let after = Routing::live(topology, weights);
        let before = topology.declared_weights().map(|running| Routing::live(topology, &running));
        let (old, new) = (before.as_ref().map(Network::of), Network::of(&after));
        let moved = old.as_ref().map(|old| traffic::movement(old, &new, plan));
        let examples = moved.iter().zip(&old).flat_map(|(moved, old)| moved.examples(old, &new));
        let total = plan.traffic().map(|traffic| traffic.total().max(f64::MIN_POSITIVE));
        let demands = plan.demands();
        let loaded = |routing: &Routing<'_>| Some(spf::loads(routing, demands.as_ref()?));
        let (now, previous) = (loaded(&after), before.as_ref().and_then(loaded));
        let loads = now
            .as_ref()
            .map_or_else(Vec::new, |now| describe_loads(topology, now, previous.as_deref()));
        let peak = |loads: Option<Vec<f64>>| Some(spf::busiest(topology, &loads?)?.1);
        let mut summary = Summary {
            precision: Some(spf::precision(&judged)),
            extra_paths: Some(extra_paths),
            max_cost: Some(weights.max()),
            changes: Some(
                weights.iter().filter(|&(arc, cost)| topology.cost(arc) != Some(cost)).count()
                    as u64,
            ),
            moved_pairs: moved.as_ref().map(|moved| moved.pairs),
            moved_pairs_bound: moved.as_ref().map(|moved| moved.pairs_bound),
            moved_traffic: moved.as_ref().zip(total).map(|(moved, total)| moved.rate / total),
            moved_traffic_bound: moved.as_ref().zip(total).map(|(m, total)| m.rate_bound / total),
            utilization: peak(now),
            previous_utilization: peak(previous),
            ..Summary::default()
        };
        let mut warnings = warnings(topology, plan, &judged, &loads);
        warnings.extend(capped(harm::add_failures(&mut summary, plan, old.as_ref(), &new)));
        let weight = |(arc, cost)| WeightReport {
            arc: ArcName::of(topology, arc),
            cost,
            previous: topology.cost(arc),
        };
        let pair = |[was, now]: [Vec<ArcId>; 2]| MovedReport {
            before: bundled_hops(before.as_ref().unwrap_or(&after), &was),
            after: bundled_hops(&after, &now),
        };
        let mut chosen = Chosen::in_topology(topology);
        let mut flows: Vec<FlowReport> = (plan.flows().iter().zip(&judged))
            .map(|(flow, paths)| describe_flow(topology, flow, paths, chosen(flow)))
            .collect();
        for (flow, link, paths) in &backups {
            flows[flow.index()].backups.push(BackupReport {
                failed: topology.link_name(*link).to_owned(),
                extra_paths: paths.extra_paths.iter().map(|path| topology.hops(path)).collect(),
                forced_by: Vec::new(),
                violated: !paths.holds,
            });
        }
        let mut report = Self {
            summary,
            weights: weights.iter().map(weight).collect(),
            flows,
            moved: examples.map(pair).collect(),
            warnings,
            loads,
            ..Self::empty(status)
        };
        if all().any(|flow| flow.is_cut) {
            report.warn_of_cut();
        }
        report.warnings.extend(capped(ipv6_warnings(topology, plan)));
        before.iter().for_each(|before| report.add_side_effects(before, &after));
        report
    }
}

/// The declared costs, all of which are needed for the reason given.
pub(super) fn declared(topology: &Topology, because: &'static str) -> Result<Weights, Problems> {
    match topology.arcs().find(|&arc| topology.cost(arc).is_none()) {
        Some(arc) => Err(topology.unknown_cost(arc, because).into()),
        None => Ok(Weights::from_fn(topology, |arc| topology.cost(arc).unwrap_or(1))),
    }
}

/// Each backup against the shortest paths without each link that it protects.
fn judge_backups(
    topology: &Topology,
    plan: &Plan,
    weights: &Weights,
) -> Vec<(FlowId, LinkId, FlowPaths)> {
    let groups = plan.by_protected_link(plan.flow_ids());
    let room = LIST_BYTES / groups.len().max(1);
    let judge = |(link, flows): (LinkId, Vec<FlowId>)| {
        let backups = flows.iter().map(|&flow| plan.flow(flow).without(Some(link)).clone());
        let routing = Routing::over(topology, weights, |arc| !topology.fails_with(arc, link));
        let judged = spf::judge_and_list(&routing, &plan.with_flows(backups.collect()), room);
        flows.into_iter().zip(judged).map(move |(flow, paths)| (flow, link, paths))
    };
    groups.into_iter().flat_map(judge).collect()
}

fn names(plan: &Plan, flows: &[FlowId]) -> Vec<String> {
    flows.iter().map(|&flow| plan.flow(flow).name().to_owned()).collect()
}

impl NamedPaths {
    pub(crate) fn of(topology: &Topology, flow: &Flow) -> Self {
        Self { name: flow.name().to_owned(), paths: flow.written_paths(topology) }
    }
}

fn describe_flow(
    topology: &Topology,
    flow: &Flow,
    paths: &FlowPaths,
    chosen: Chosen,
) -> FlowReport {
    FlowReport {
        name: flow.name().to_owned(),
        designated_paths: paths.designated,
        shortest_paths: paths.shortest,
        extra_paths: paths.extra_paths.iter().map(|path| topology.hops(path)).collect(),
        forced_by: Vec::new(),
        violated: !paths.holds,
        paths: Vec::new(),
        chosen,
        bottleneck: paths.bottleneck,
        backups: Vec::new(),
    }
}

pub(super) fn describe_loads(
    topology: &Topology,
    loads: &[f64],
    previous: Option<&[f64]>,
) -> Vec<LoadReport> {
    let describe = |arc| {
        let load = spf::on_wire(topology, loads, arc);
        LoadReport {
            arc: ArcName::of(topology, arc),
            load,
            utilization: topology.utilization(arc, load),
            previous_load: previous.map(|previous| spf::on_wire(topology, previous, arc)),
        }
    };
    topology.arcs().map(describe).collect()
}

fn describe_conflict(topology: &Topology, plan: &Plan, conflict: &Conflict) -> ConflictReport {
    let pin =
        |&arc: &ArcId| Some(ArcCost { arc: ArcName::of(topology, arc), cost: topology.cost(arc)? });
    ConflictReport {
        flows: names(plan, &conflict.flows),
        explanation: conflict.explanation.clone(),
        pins: conflict.pins.iter().filter_map(pin).collect(),
        paths: conflict
            .flows
            .iter()
            .map(|&flow| NamedPaths::of(topology, plan.flow(flow)))
            .collect(),
    }
}

/// `loads` are those of the repaired plan's weights, if it has any. Else its own paths are loaded.
fn describe_repair(topology: &Topology, repair: &Repair, loads: &[LoadReport]) -> RepairReport {
    let mut overloaded = if loads.is_empty() && repair.plan.demands().is_some() {
        describe_loads(topology, &spf::designated_loads(topology, &repair.plan), None)
    } else {
        loads.to_vec()
    };
    overloaded.retain(LoadReport::is_overloaded);
    let flows = repair
        .replaced
        .iter()
        .map(|&flow| NamedPaths::of(topology, repair.plan.flow(flow)))
        .collect();
    RepairReport { flows, applied: repair.applied, overloaded }
}

fn warnings(
    topology: &Topology,
    plan: &Plan,
    judged: &[FlowPaths],
    loads: &[LoadReport],
) -> Vec<String> {
    let ecmp = plan.flows().iter().zip(judged).filter_map(|(flow, paths)| {
        let (router, hops) = paths.over_ecmp?;
        let (name, most) = (topology.router_name(router), topology.router(router).max_ecmp?);
        Some(format!(
            "flow {:?} has {hops} equal-cost next hops at {name}, which installs {most} at most",
            flow.name()
        ))
    });
    let down = plan.flows().iter().filter_map(|flow| {
        let link =
            flow.arcs().iter().map(|arc| arc.link()).find(|&link| topology.link(link).down)?;
        Some(format!(
            "flow {:?} is off its path while link {:?} is down",
            flow.name(),
            topology.link_name(link)
        ))
    });
    let overloads = loads.iter().filter(|load| load.is_overloaded()).map(|load| {
        format!(
            "{} is overloaded, at {:.0}% of its capacity",
            load.arc,
            100.0 * load.utilization.unwrap_or(0.0)
        )
    });
    [capped(ecmp), capped(down), capped(overloads), unmeasured(loads)].concat()
}

/// Names the links whose load no utilisation counts.
pub(super) fn unmeasured(loads: &[LoadReport]) -> Vec<String> {
    // Where no link has a capacity, nobody looks for a utilisation.
    let has_capacities = loads.iter().any(|load| load.utilization.is_some());
    let unmeasured = loads.chunks(2).filter(|both| {
        has_capacities && both.iter().any(|load| load.load > 0.0 && load.utilization.is_none())
    });
    let unmeasured = unmeasured.map(|both| {
        let link = &both[0].arc.link;
        format!("link {link:?} carries traffic and has no capacity, so utilisation leaves it out")
    });
    capped(unmeasured)
}

fn capped(warnings: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut warnings = warnings.into_iter();
    let mut first: Vec<String> = warnings.by_ref().take(MOST_WARNINGS).collect();
    match warnings.count() {
        0 => {}
        more => first.push(format!("and {more} more of that kind")),
    }
    first
}
