//! One step: journal, write, wait for convergence, confirm, journal again.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::future::join_all;

use super::context::{Context, Halt};
use crate::network::{ArcId, Cost, Protocol};
use crate::planner::{Preflight, edits_by_router};
use crate::router::{Edit, Preview, RouterError, Unconfirmed};
use crate::runtime::{Defect, is_planted, wall_clock};
use crate::state::{
    Cause, Commands, Delivery, Event, Rollout, Sending, Setting, State, StepChange,
};

type Previews = BTreeMap<String, Preview>;

/// What became of one router's part of a step.
struct Write {
    router: String,
    /// Whether it was made, unless that is unknown.
    is_made: Option<bool>,
    sent: Option<Vec<String>>,
    error: Option<RouterError>,
    /// A commit that the router undoes unless it is confirmed.
    timer: Option<Box<dyn Unconfirmed>>,
}

/// Asks the routers what they would be sent for these changes, which they may refuse.
pub(super) fn preview<'a, 'b>(
    cx: &'a Context,
    network: &Preflight,
    changes: impl Iterator<Item = &'b StepChange>,
) -> impl Future<Output = Result<Previews, Cause>> + 'a {
    let (protocol, edits) = (network.topology().protocol(), edits_by_router(changes));
    async move {
        let previews =
            cx.collector.preview(protocol, &edits, cx.settings.confirmation_time(protocol)).await;
        let checked = previews.into_iter().map(|(router, preview)| match preview {
            Ok(preview) => Ok((router, preview)),
            Err(error) => Err(Cause::CheckFailed(router, error.into())),
        });
        checked.collect()
    }
}

/// Sends a step's unsent changes, and brings `network` up to date.
pub(super) async fn send(
    cx: &Context,
    rollout: &Rollout,
    index: usize,
    network: &mut Preflight,
    previews: &Previews,
) -> Result<(), Halt> {
    let (id, step, topology) =
        (rollout.entry.id, &rollout.steps[index], network.topology().clone());
    let (protocol, edits) = (topology.protocol(), edits_by_router(step.unsent()));
    let write_all = || {
        join_all(Vec::from_iter(
            edits.iter().map(|(router, edits)| write(cx, protocol, router, edits)),
        ))
    };
    if is_planted(Defect::WriteBeforeJournal) {
        write_all().await;
    }
    let intent = |state: &mut State| {
        let stored = state.rollout(id).and_then(|now| now.steps.get(index));
        let still_holds =
            stored.is_some_and(|stored| Arc::ptr_eq(stored, step)) && network.is_of(state);
        let is_barred = state.rollout(id).is_some_and(|now| {
            cx.settings.gate(state, now, wall_clock()).is_some()
                || cx.settings.has_approval_lapsed(state, now, wall_clock())
        });
        (still_holds && !is_barred && !cx.stopping.is_cancelled())
            .then(|| vec![started(cx, rollout, index, network, previews)])
            .ok_or(Halt::Interrupted)
    };
    cx.record_with(id, intent).await?;
    let (number, of, changes) = (index + 1, rollout.steps.len(), step.unsent().count());
    tracing::info!(step = number, of, changes, undo = step.undo, "sending a step");

    let mut writes = write_all().await;
    let is_made = |writes: &[Write], change: &StepChange| {
        writes.iter().find(|it| it.router == change.arc.from)?.is_made
    };
    let made: Vec<&StepChange> =
        step.unsent().filter(|change| is_made(&writes, change) == Some(true)).collect();
    let moved = made.iter().filter(|change| change.cost != change.previous);
    let old_costs: Vec<(ArcId, Cost)> =
        moved.filter_map(|it| Some((it.arc_in(&topology)?, it.previous))).collect();
    // The confirmation comes last, since it is the converged network that could cut a router off.
    let converged = cx.converge(&topology, &old_costs).await;
    join_all(Vec::from_iter(writes.iter_mut().map(|write| conclude(cx, write, converged.is_ok()))))
        .await;
    let never_flooded = converged?;

    // Only the router knows what its default is today.
    let mut unset: Vec<&str> =
        made.iter().filter(|change| change.unset).map(|it| it.arc.from.as_str()).collect();
    unset.dedup();
    cx.collector.read(protocol, unset.into_iter()).await;
    let inventory = cx.collector.inventory();
    let result = |change: &StepChange| {
        let read =
            change.arc_in(&topology).and_then(|arc| inventory.setting(&topology, arc, change.cost));
        read.filter(|read| change.unset && read.unset).unwrap_or(change.after())
    };
    let outcome = |change: &StepChange| {
        Some((change.port(&topology), is_made(&writes, change)?.then(|| result(change))))
    };
    let outcomes = step.unsent().filter_map(outcome).collect();
    let delivery = |write: &Write| {
        let error = write.error.as_ref().map(ToString::to_string);
        Delivery { router: write.router.clone(), sent: write.sent.clone(), error }
    };
    cx.record(
        id,
        Event::WritesEnded { deliveries: writes.iter().map(delivery).collect(), outcomes },
    )
    .await?;

    let failures = writes
        .into_iter()
        .filter_map(|write| Some(Cause::WriteFailed(write.router, write.error?.into())));
    if let Some(cause) =
        never_flooded.filter(|_| !step.undo).or(failures.max_by_key(Cause::outlook))
    {
        return Err(cause.into());
    }
    for change in step.unsent() {
        // A default that has changed is a cost that the remaining steps were not proved for.
        let arc = change.arc_in(&topology).filter(|_| result(change) == change.after());
        network.running.set(&topology, arc.ok_or(Cause::Converging)?, change.cost);
    }
    Ok(())
}

/// The journal's entry for a step that is about to be sent.
fn started(
    cx: &Context,
    rollout: &Rollout,
    index: usize,
    network: &Preflight,
    previews: &Previews,
) -> Event {
    let (step, topology, inventory) =
        (&rollout.steps[index], network.topology(), cx.collector.inventory());
    let intent = |change: &StepChange| {
        // Someone may have spelled the default out, or removed it, since the step was made.
        let read = change
            .arc_in(topology)
            .and_then(|arc| inventory.setting(topology, arc, change.previous));
        let from = Setting {
            unset: read.map_or(change.previous_unset, |read| read.unset),
            ..change.before()
        };
        let reverts_after =
            previews.get(&change.arc.from).and_then(|preview| preview.reverts_after);
        (
            change.port(topology),
            change.arc.clone(),
            Sending { from, to: change.after(), reverts_after },
        )
    };
    let intents = step.unsent().map(intent).collect();
    Event::StepStarted { index, undo: step.undo, sent: describe(previews), intents }
}

pub(super) fn describe(previews: &Previews) -> Vec<Commands> {
    let commands = |(router, preview): (&String, &Preview)| Commands {
        router: router.clone(),
        commands: preview.sent.clone(),
        error: None,
    };
    previews.iter().map(commands).collect()
}

async fn write(cx: &Context, protocol: Protocol, name: &str, edits: &[Edit]) -> Write {
    let mut write = Write {
        router: name.to_owned(),
        is_made: Some(false),
        sent: None,
        error: None,
        timer: None,
    };
    let Some(router) = cx.collector.fleet().get(name).cloned() else { return write };
    match router.write(protocol, edits, cx.settings.confirmation_time(protocol)).await {
        Ok(written) => {
            cx.collector.note_written(name, edits);
            (write.is_made, write.sent, write.timer) =
                (Some(true), Some(written.sent), written.unconfirmed);
        }
        Err(failure) => fail(cx, &mut write, failure.cause, failure.untouched),
    }
    write
}

/// Confirms a timed commit or, when the daemon is stopping, takes it back.
async fn conclude(cx: &Context, write: &mut Write, keep: bool) {
    let Some(unconfirmed) = write.timer.take() else { return };
    if let Err(error) = if keep { unconfirmed.confirm().await } else { unconfirmed.cancel().await }
    {
        fail(cx, write, error, false);
    }
}

fn fail(cx: &Context, write: &mut Write, error: RouterError, is_untouched: bool) {
    tracing::warn!(router = write.router, %error, unknown = !is_untouched, "a write failed");
    cx.collector.note_error(&write.router, &error);
    (write.is_made, write.error) = (is_untouched.then_some(false), Some(error));
}
