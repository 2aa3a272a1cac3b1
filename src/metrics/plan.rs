//! Metrics of the current plan: how exactly the weights represent it, and the load that it makes.

use super::families::{Families, flag};
use crate::controller::Snapshot;
use crate::planner::{Assessment, FlowState};
use crate::report::{FlowReport, LoadReport, Report, Status};
use crate::state::FlowCounts;

/// The most series that flows, or links, give one metric.
const MOST_SERIES: usize = 100;

/// What a solve can end in.
pub const STATUSES: [Status; 6] = [
    Status::Perfect,
    Status::Minimal,
    Status::Conflict,
    Status::DoesNotFit,
    Status::OverLimit,
    Status::Timeout,
];

/// The items of lowest rank. Ties go by position, so that the series stay the same between scrapes.
fn lowest<T>(items: &[T], rank: impl Fn(&T) -> f64) -> Vec<&T> {
    let mut ranked: Vec<(f64, usize)> = items.iter().map(rank).zip(0..).collect();
    if ranked.len() > MOST_SERIES {
        ranked.select_nth_unstable_by(MOST_SERIES, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        ranked.truncate(MOST_SERIES);
    }
    ranked.into_iter().map(|(_, index)| &items[index]).collect()
}

pub fn describe(out: &mut Families, snapshot: &Snapshot) {
    let plan = snapshot.state.plan();
    let report = plan.map(|plan| &*plan.report);
    out.gauge(
        "plan_id",
        "The current plan's id, or 0.",
        plan.map_or(0, |plan| plan.entry.id) as f64,
    );
    out.gauge(
        "flows",
        "Flows in the current plan.",
        plan.map_or(0, |plan| plan.entry.flow_count) as f64,
    );
    representation(out, report);
    costs(out, snapshot, report);
    running_flows(out, &snapshot.assessment);
    running_loads(out, &snapshot.assessment);
    loads(out, report.map_or(&[], |report| &report.loads));
}

/// No plan counts as an empty one, which is perfect.
fn representation(out: &mut Families, report: Option<&Report>) {
    let status = report.map_or(Status::Perfect, |report| report.status);
    out.gauges(
        "plan_status",
        "1 for the status of the current plan's latest solve.",
        ["status"],
        STATUSES.map(|each| ([each.as_str()], flag(each == status))),
    );
    out.gauge(
        "representation_perfect",
        "1 if the planned weights leave no extra path.",
        flag(status == Status::Perfect),
    );
    out.gauge(
        "representation_precision_ratio",
        "Mean over flows of designated paths divided by shortest paths, under the planned weights.",
        report.map_or(Some(1.0), |report| report.summary.precision),
    );
    out.gauge(
        "extra_paths",
        "Shortest paths that were not designated, over all flows.",
        report.map_or(Some(0), |report| report.summary.extra_paths).map(|paths| paths as f64),
    );
    let flows = lowest(report.map_or(&[], |report| &report.flows), FlowReport::precision);
    out.gauges(
        "flow_precision_ratio",
        "Precision of the 100 least precise flows.",
        ["flow"],
        flows.into_iter().map(|flow| ([flow.name.as_str()], flow.precision())),
    );
}

fn costs(out: &mut Families, snapshot: &Snapshot, report: Option<&Report>) {
    let assessment = &snapshot.assessment;
    let topology = snapshot.state.topology.as_ref().map(|record| &record.topology);
    let largest_running =
        || assessment.weights.weights.iter().filter_map(|weight| weight.running).max();
    out.gauge(
        "max_cost",
        "The largest planned cost or, with no planned costs, the largest running one.",
        report.and_then(|report| report.summary.max_cost).or_else(largest_running).map(f64::from),
    );
    out.gauge(
        "cost_limit",
        "The largest cost that may be computed.",
        topology.map(|topology| f64::from(topology.max_cost())),
    );
    out.gauge(
        "running_precision_ratio",
        "Precision by the route tables, or else by the costs last read. A flow that has lost a designated path counts 0.",
        if report.is_some() { assessment.weights.running_precision } else { Some(1.0) },
    );
    out.gauge(
        "running_utilization_ratio",
        "Load divided by capacity on the busiest link direction, under the costs last read.",
        assessment.weights.running_utilization,
    );
    out.gauge(
        "drifted_costs",
        "Interfaces whose cost someone else changed.",
        assessment.drift.len() as f64,
    );
    out.gauge(
        "drifted_drains",
        "Drifted costs that are an operator's drain.",
        assessment.drift.iter().filter(|drift| drift.drain).count() as f64,
    );
    out.gauge(
        "degraded_flows",
        "Flows that the network cannot carry as planned.",
        assessment.degraded.len() as f64,
    );
    out.gauge("down_links", "Links that are down.", assessment.down_links as f64);
}

fn running_flows(out: &mut Families, assessment: &Assessment) {
    let count = |of: fn(FlowCounts) -> usize| assessment.counts.map_or(0, of) as f64;
    out.gauge(
        "off_path_flows",
        "Flows that do not run as planned, though nothing on their paths has failed.",
        count(|it| it.off_path),
    );
    out.gauge(
        "unknown_flows",
        "Flows of which the routers do not show enough to tell.",
        count(|it| it.unknown),
    );
    out.gauge(
        "unchecked_flows",
        "Flows that were judged by costs alone, without route tables.",
        count(|it| it.unchecked),
    );
    let flows = assessment.flows.iter().flat_map(|flows| flows.iter());
    let known: Vec<_> = flows.filter(|it| it.1.state != FlowState::Unknown).collect();
    out.gauges(
        "flow_running_precision_ratio",
        "Running precision of the 100 least precise flows.",
        ["flow"],
        lowest(&known, |it| it.1.precision).into_iter().map(|it| ([it.0.name()], it.1.precision)),
    );
}

fn running_loads(out: &mut Families, assessment: &Assessment) {
    let fullest = lowest(&assessment.weights.weights, |it| -it.utilization.unwrap_or(-1.0));
    out.gauges(
        "link_running_utilization_ratio",
        "Load divided by capacity on the 100 fullest link directions, under the costs last read.",
        ["link", "from", "to"],
        fullest
            .into_iter()
            .filter_map(|it| Some(([&*it.arc.link, &it.arc.from, &it.arc.to], it.utilization?))),
    );
}

fn loads(out: &mut Families, loads: &[LoadReport]) {
    const LABELS: [&str; 3] = ["link", "from", "to"];
    fn names(load: &LoadReport) -> [&str; 3] {
        [&load.arc.link, &load.arc.from, &load.arc.to]
    }
    let heaviest = lowest(loads, |load| -load.load);
    out.gauges(
        "link_load_bytes_per_second",
        "The plan's demands on the 100 most loaded link directions, under the planned weights.",
        LABELS,
        heaviest.into_iter().map(|load| (names(load), load.load / 8.0)),
    );
    let fullest = lowest(loads, |load| -load.utilization.unwrap_or(-1.0));
    out.gauges(
        "link_utilization_ratio",
        "Load divided by capacity on the 100 fullest link directions.",
        LABELS,
        fullest.into_iter().filter_map(|load| Some((names(load), load.utilization?))),
    );
    out.gauge(
        "overloaded_links",
        "Link directions that the plan loads above their capacity.",
        loads.iter().filter(|load| load.is_overloaded()).count() as f64,
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_are_kept_and_ties_go_by_position() {
        let items: Vec<u32> = (0..1000).collect();
        let mut kept = lowest(&items, |&item| if item >= 990 { 0.5 } else { 1.0 });
        kept.sort();
        assert!(kept.into_iter().copied().eq((0..90).chain(990..1000)));
    }
}
