//! The daemon's answers as a person reads them.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use serde_json::{Value, json};

use crate::api::{FlowsView, StatusView};
use crate::controller::{DrainView, DryRunView, EventPage, PlanPage, RolloutPage, TopologyPage};
use crate::network::{Hop, LinkSpec, TopologySpec};
use crate::planner::FlowState;
use crate::report::{MovedReport, Summary};
use crate::state::{
    AuditEvent, Commands, DegradedFlow, FlowCounts, PlanDiff, Review, RolloutRecord, RolloutState,
    Standing, StepChange,
};
use crate::text::{Table, count, percent};

/// A value of an enum as the API writes it.
fn word(value: impl Serialize) -> String {
    json!(value).as_str().unwrap_or_default().to_owned()
}

fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

fn precision(value: Option<f64>) -> String {
    or_dash(value.map(|value| format!("{value:.4}")))
}

/// A titled table, or nothing where there are no rows.
fn section(title: &str, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let table = Table::from_iter(rows);
    if table.is_empty() { String::new() } else { format!("\n{title}:\n{}", table.indented()) }
}

pub fn list(lines: &[String]) -> Table {
    lines.iter().map(|line| vec![line.clone()]).collect::<Table>().indented()
}

pub fn change(change: &StepChange) -> String {
    format!("{} {} {} → {}", change.arc.from, change.interface, change.previous, change.cost)
}

pub fn degraded(flows: &[DegradedFlow]) -> String {
    section("Degraded flows", flows.iter().map(|flow| vec![flow.name.clone(), flow.reason.clone()]))
}

pub fn preview(view: &DryRunView) -> String {
    let held = view.needs_approval.iter().map(|reason| vec![reason.clone()]);
    format!(
        "{}{}{}{}",
        view.report,
        // A plan replaces the whole of the one before, which its writer may not have in mind.
        section(
            "Flows that leave the plan",
            view.diff.removed.chunks(8).map(|line| vec![line.join(", ")])
        ),
        degraded(&view.degraded),
        section("It will wait for approval", held)
    )
}

/// What a drain, or the end of one, would do.
pub fn drain_preview(view: &DryRunView) -> String {
    let report = &view.report;
    let changes = report.weights.iter().filter(|it| it.previous != Some(it.cost));
    let changes = changes
        .map(|it| vec![it.arc.to_string(), format!("{} → {}", or_dash(it.previous), it.cost)]);
    let steps = report.steps.as_ref().map_or(0, Vec::len) as u64;
    let lines = |lines: &[String]| Vec::from_iter(lines.iter().map(|line| vec![line.clone()]));
    let sections = [
        section("Costs", changes),
        effects(&report.summary, &report.moved),
        degraded(&view.degraded),
        section("Cut off if it goes down", lines(&view.cut_off)),
        section("Warnings", lines(&report.warnings)),
        section("It will wait for approval", lines(view.needs_approval.as_slice())),
    ];
    format!("It takes {}.\n{}", count(steps, "step"), sections.concat())
}

/// What a change does to the traffic outside the plan.
fn effects(summary: &Summary, moved: &[MovedReport]) -> String {
    let load = summary.previous_utilization.zip(summary.utilization);
    let load = load.map(|(before, after)| {
        vec![format!("The busiest link goes from {} to {}.", percent(before), percent(after))]
    });
    let pairs = summary.moved_pairs.map(|pairs| {
        vec![format!(
            "Paths change for {}{}",
            count(pairs, "other router pair"),
            if pairs > 0 { ", such as:" } else { "." }
        )]
    });
    let examples = moved.iter().take(5).map(|it| {
        vec![format!("{}  becomes  {}", Hop::describe(&it.before), Hop::describe(&it.after))]
    });
    section("What else moves", load.into_iter().chain(pairs).chain(examples))
}

fn review(review: &Review) -> String {
    let PlanDiff { added, changed, removed } = &review.diff;
    let flows = [("added", added), ("changed", changed), ("removed", removed)].into_iter();
    let flows = flows.flat_map(|(how, names)| {
        names.chunks(8).map(move |line| vec![how.to_owned(), line.join(", ")])
    });
    section("Flows", flows)
        + &degraded(&review.degraded)
        + &effects(&review.summary, &review.moved)
        + &commands(&review.commands)
}

pub fn drains(drains: &[DrainView]) -> String {
    let row = |drain: &DrainView| {
        let shown = match drain.in_force {
            Some(true) => "the routers have its costs",
            Some(false) => "the routers do not have its costs",
            None => "its costs are unknown",
        };
        let by = format!("by {} at {}", drain.stamp.author, drain.stamp.created_at);
        [drain.name.clone(), word(drain.state), shown.to_owned(), by]
            .into_iter()
            .chain(drain.stamp.comment.clone())
            .collect()
    };
    section("Drains", drains.iter().map(row))
}

fn event_row(event: &AuditEvent) -> Vec<String> {
    vec![event.id.to_string(), event.stamp.created_at.to_string(), event.text.clone()]
}

pub fn event(event: &AuditEvent) -> String {
    Table::from_iter([event_row(event)]).to_string()
}

pub fn events(trail: &EventPage) -> String {
    page(&["EVENT", "TIME", "WHAT"], trail.events.iter().map(event_row), trail.next)
}

pub fn commands(steps: &[Vec<Commands>]) -> String {
    let routers = steps.iter().zip(1..).flat_map(|(step, number): (_, u32)| {
        step.iter().map(move |sent| {
            let lines = sent.commands.iter().flat_map(|command| command.lines()).map(str::to_owned);
            let lines = lines.chain(sent.error.iter().map(|error| format!("(not shown: {error})")));
            section(
                &format!("Step {number} sends {}", sent.router.escape_debug()),
                lines.map(|line| vec![line]),
            )
        })
    });
    routers.collect()
}

/// The links, routers and settings that differ, a line for each.
pub fn differences(old: &TopologySpec, new: &TopologySpec) -> Vec<String> {
    let parts = |topology: &TopologySpec| -> BTreeMap<String, Value> {
        let link = |link: &LinkSpec| (format!("link {}", link.name()), json!(link));
        let routers = topology.routers.iter().map(|it| (format!("router {}", it.name), json!(it)));
        let prefixes =
            topology.prefixes.iter().map(|it| (format!("prefix {}", it.prefix), json!(it)));
        let settings = json!({"protocol": topology.protocol, "max_cost": topology.max_cost});
        topology
            .links
            .iter()
            .map(link)
            .chain(routers)
            .chain(prefixes)
            .chain([("settings".to_owned(), settings)])
            .collect()
    };
    let (old, new) = (parts(old), parts(new));
    let removed =
        old.keys().filter(|name| !new.contains_key(*name)).map(|name| format!("- {name}"));
    let others = new.iter().filter_map(|(name, now)| match old.get(name) {
        None => Some(format!("+ {name}")),
        Some(was) if was == now => None,
        Some(was) => {
            let keys = [was, now]
                .into_iter()
                .filter_map(Value::as_object)
                .flat_map(|fields| fields.keys());
            let keys: BTreeSet<&String> = keys.filter(|key| was[key] != now[key]).collect();
            let edits: Vec<String> =
                keys.into_iter().map(|key| format!("{key} {} → {}", was[key], now[key])).collect();
            Some(format!("~ {name}: {}", edits.join(", ")))
        }
    });
    removed.chain(others).collect()
}

fn steps(rollout: &RolloutRecord) -> String {
    let rows = rollout.steps.iter().zip(1..).flat_map(|(step, number): (_, u32)| {
        step.changes.iter().map(move |each| {
            let kind = if step.undo { "undo" } else { "" };
            vec![format!("{number}."), change(each), word(each.state), kind.to_owned()]
        })
    });
    section("Steps", rows)
}

fn headline(rollout: &RolloutRecord) -> String {
    let entry = &rollout.entry;
    let causes = entry.reason.iter().chain(&entry.waiting_for).chain(&entry.warnings);
    let causes: Vec<String> = causes.cloned().collect();
    format!("Rollout {} of plan {}: {}.\n{}", entry.id, entry.plan_id, entry.state, list(&causes))
}

fn costs(title: &str, costs: &[Standing]) -> String {
    let row = |standing: &Standing| {
        let doubt = standing.or_cost.map_or_else(String::new, |cost| format!(" or {cost}"));
        let (cost, was) =
            (format!("{}{doubt}", standing.cost), format!("was {}", standing.previous));
        vec![standing.arc.from.clone(), standing.interface.clone(), cost, was]
    };
    section(title, costs.iter().map(row))
}

/// What the user must know, or do, about a rollout that has not simply ended.
fn advice(rollout: &RolloutRecord) -> String {
    let entry = &rollout.entry;
    match entry.state {
        RolloutState::AwaitingApproval => {
            format!(
                "\nApprove these steps with: pathweight approve {} --revision {}\n",
                entry.id, entry.revision
            )
        }
        RolloutState::Failed => {
            costs("The network may be left part-way. These costs stand", &entry.standing)
        }
        _ => String::new(),
    }
}

pub fn rollout(rollout: &RolloutRecord) -> String {
    headline(rollout)
        + &steps(rollout)
        + &rollout.review.as_deref().map(review).unwrap_or_default()
        + &advice(rollout)
}

/// A rollout that was followed, so that only steps that wait for approval are new to the user.
pub fn outcome(followed: &RolloutRecord) -> String {
    match followed.entry.state {
        RolloutState::AwaitingApproval => rollout(followed),
        _ => headline(followed) + &flow_line(followed.entry.flows) + &advice(followed),
    }
}

fn flow_counts(flows: FlowCounts) -> String {
    let FlowCounts { on_path, off_path, degraded, unknown, unchecked, .. } = flows;
    let others = [(off_path, "off their paths"), (degraded, "degraded"), (unknown, "unknown")];
    let others =
        others.iter().filter(|it| it.0 > 0).map(|(count, what)| format!(", {count} {what}"));
    let evidence = match unchecked {
        0 => "by the route tables".to_owned(),
        _ if unchecked + flows.left_out >= on_path + off_path + degraded + unknown => {
            "by costs alone".to_owned()
        }
        _ => format!("{unchecked} of them by costs alone"),
    };
    format!("{on_path} on their paths{} ({evidence})", others.collect::<String>())
}

pub fn flow_line(flows: Option<FlowCounts>) -> String {
    let flows = flows.filter(|it| it.on_path + it.off_path + it.degraded + it.unknown > 0);
    flows.map_or_else(String::new, |flows| format!("Flows: {}.\n", flow_counts(flows)))
}

pub fn flows(view: &FlowsView) -> String {
    let paths =
        |paths: &[Vec<Hop>]| Vec::from_iter(paths.iter().map(|it| Hop::describe(it))).join(" | ");
    let rows = view.flows.iter().map(|flow| {
        let planned = (flow.state != FlowState::OnPath).then(|| paths(&flow.designated));
        let rest = [word(flow.state), word(flow.evidence), paths(&flow.running)];
        [flow.name.clone()]
            .into_iter()
            .chain(rest)
            .chain(planned)
            .chain(flow.reason.clone())
            .collect()
    });
    page(&["FLOW", "STATE", "EVIDENCE", "RUNS", "PLANNED"], rows, None) + &flow_line(view.counts)
}

fn glance(status: &StatusView) -> Table {
    let plan = status.plan.as_ref().map(|plan| {
        let (flows, stamp) = (count(plan.flow_count as u64, "flow"), &plan.stamp);
        format!(
            "{}: {}, {flows}, by {} at {}",
            plan.id,
            plan.status.as_str(),
            stamp.author,
            stamp.created_at
        )
    });
    let planned = precision(status.plan.as_ref().and_then(|plan| plan.summary.precision));
    let unread = status.routers.iter().filter(|router| router.reachable.is_none()).count();
    let unread = if unread > 0 { format!(", {unread} not read yet") } else { String::new() };
    let reachable = status.routers.iter().filter(|router| router.reachable == Some(true)).count();
    let role = if status.leader { "" } else { ", standby" };
    [
        ("Daemon", format!("{}, mode {}{role}", status.version, word(status.mode))),
        ("Topology", or_dash(status.topology_id)),
        ("Plan", or_dash(plan)),
        (
            "Precision",
            format!("{planned} planned, {} running", precision(status.running_precision)),
        ),
        ("Flows", or_dash(status.flows.map(flow_counts))),
        (
            "Utilisation",
            or_dash(status.running_utilization.map(|it| format!("{:.0}% running", 100.0 * it))),
        ),
        ("Routers", format!("{reachable} of {} reachable{unread}", status.routers.len())),
    ]
    .into_iter()
    .map(|(name, value)| vec![name.to_owned(), value])
    .collect()
}

pub fn status(status: &StatusView) -> String {
    let rollout = status.rollout.as_ref().map_or_else(String::new, |it| match it.entry.state {
        RolloutState::Failed if !status.part_way.is_empty() => format!("\n{}", headline(it)),
        state => format!("\n{}", if state.has_ended() { outcome(it) } else { rollout(it) }),
    });
    let queued =
        status.queued.iter().map(|it| vec![format!("rollout {}", it.id), it.state.to_string()]);
    let withheld = status.withheld.iter().flat_map(|withheld| {
        let (rollout, plan) = (withheld.rollout_id, withheld.plan_id);
        let given_up = format!("What rollout {rollout} gave up is not sent again unasked. To try again: pathweight restore {plan}");
        let stopped = withheld.stops_corrections.then(|| "Until then, drift is not corrected.".to_owned());
        [given_up].into_iter().chain(stopped).map(|line| vec![line])
    });
    let drift = status.routers.iter().flat_map(|router| &router.drift).map(|drift| {
        let kind = if drift.drain { "a drain" } else { "" };
        let costs = format!("{} in place of {}", drift.running, drift.expected);
        vec![drift.arc.to_string(), or_dash(drift.interface.as_ref()), costs, kind.to_owned()]
    });
    let down = status.routers.iter().filter(|router| router.reachable == Some(false));
    let store_fault = if status.leader { "the last commit failed" } else { "it cannot be reached" };
    let faults = down
        .map(|router| (router.name.as_str(), router.last_error.as_deref()))
        .chain(status.files.iter().map(|file| (file.path.as_str(), file.error.as_deref())))
        .chain([
            ("configuration", status.config_error.as_deref()),
            ("discovery", status.discovery_error.as_deref()),
            ("database", (!status.store_writable).then_some(store_fault)),
        ]);
    let faults =
        faults.filter_map(|(subject, fault)| Some(vec![subject.to_owned(), fault?.to_owned()]));
    let ospfv3 = status.ospfv3.iter().flat_map(|view| {
        let plan = view.follows_plan_id.map(|plan| format!("It was given plan {plan}."));
        let rollout = view
            .rollout
            .as_ref()
            .map(|it| format!("Its rollout {} is {}.", it.entry.id, it.entry.state));
        let flows = view.flows.map(|flows| format!("Flows: {}.", flow_counts(flows)));
        let error =
            view.error.as_ref().map(|error| format!("It cannot take the latest plan: {error}"));
        let lines = [plan.or(Some("It has no plan yet.".to_owned())), rollout, flows, error];
        let drains = view.drains.iter().map(|it| format!("{} is {}.", it.name, word(it.state)));
        lines.into_iter().flatten().chain(drains).map(|line| vec![line])
    });
    let frozen = status.freeze.iter().map(|it| {
        vec![it.reason.clone(), format!("by {} at {}", it.stamp.author, it.stamp.created_at)]
    });
    let sections = [
        section("Frozen, so that no rollout starts", frozen),
        drains(&status.drains),
        section("Queued behind it", queued),
        costs("The network is part-way. These costs stand", &status.part_way),
        section("Withheld", withheld),
        degraded(&status.degraded),
        section("Drift", drift),
        section("OSPFv3", ospfv3),
        section("Faults", faults),
    ];
    format!("{}{rollout}{}", glance(status), sections.concat())
}

fn page(heading: &[&str], rows: impl Iterator<Item = Vec<String>>, next: Option<i64>) -> String {
    let heading = heading.iter().map(|&title| title.to_owned()).collect();
    let more = next.map_or_else(String::new, |id| format!("There are more: add --before {id}\n"));
    format!("{}{more}", std::iter::once(heading).chain(rows).collect::<Table>())
}

pub fn plans(history: &PlanPage) -> String {
    let rows = history.plans.iter().map(|item| {
        let plan = &item.entry;
        vec![
            format!(
                "{}{}",
                plan.id,
                match (item.current, item.installed) {
                    (true, _) => " (current)",
                    (false, true) => " (last rolled out)",
                    _ => "",
                }
            ),
            plan.stamp.created_at.to_string(),
            plan.stamp.author.clone(),
            plan.flow_count.to_string(),
            plan.status.as_str().to_owned(),
            or_dash(plan.summary.changes),
            or_dash(item.rollout.map(|rollout| format!("{} {}", rollout.id, rollout.state))),
            plan.restored_from.map_or_else(String::new, |id| format!("restores {id}")),
        ]
    });
    page(&["PLAN", "TIME", "AUTHOR", "FLOWS", "STATUS", "CHANGES", "ROLLOUT"], rows, history.next)
}

pub fn topologies(history: &TopologyPage) -> String {
    let rows = history.topologies.iter().map(|entry| {
        vec![entry.id.to_string(), entry.stamp.created_at.to_string(), entry.stamp.author.clone()]
    });
    page(&["TOPOLOGY", "TIME", "AUTHOR"], rows, history.next)
}

pub fn rollouts(history: &RolloutPage) -> String {
    let rows = history.rollouts.iter().map(|entry| {
        vec![
            entry.id.to_string(),
            entry.stamp.created_at.to_string(),
            entry.stamp.author.clone(),
            entry.plan_id.to_string(),
            entry.state.to_string(),
            entry.reason.clone().unwrap_or_default(),
        ]
    });
    page(&["ROLLOUT", "TIME", "AUTHOR", "PLAN", "STATE", "REASON"], rows, history.next)
}
