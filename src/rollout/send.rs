//! One step: journal, write, let it flood, confirm, journal again.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::future::join_all;

use super::flooded::Flooding;
use super::steps::edits_by_router;
use super::{Halt, Observation, Preflight, Runner};
use crate::network::{ArcId, Cost, Protocol, Topology};
use crate::router::{Edit, Preview, RouterError, Unconfirmed};
use crate::store::{
    ChangeState, Claim, Commands, Move, Port, Rollout, RolloutId, RolloutState, Sending, Setting,
    State, Step, StepState, Timestamp,
};

/// What became of one router's part of a step.
struct Delivery {
    router: String,
    /// `Pending` where it is certain that nothing changed.
    state: ChangeState,
    sent: Option<Vec<String>>,
    error: Option<RouterError>,
}

/// A commit that its router undoes unless it is confirmed.
type Timer = Option<Box<dyn Unconfirmed>>;

impl Runner {
    /// Sends the rollout's next step, and brings `network` up to date. False if there is none.
    pub async fn send_next(
        &mut self,
        id: RolloutId,
        network: &mut Preflight,
    ) -> Result<bool, Halt> {
        let rollout = self.store.state().rollout(id).cloned().ok_or(Halt::Interrupted)?;
        let Some(index) = rollout.next_step() else { return Ok(false) };
        let (step, topology) = (&rollout.steps[index], network.topology().clone());
        let protocol = topology.protocol();
        let edits = edits_by_router(step.unsent());
        let mut previews = BTreeMap::new();
        let answers = self.observer.preview(protocol, &self.settings, &edits).await;
        for (router, preview) in edits.keys().zip(answers) {
            previews
                .insert(router.clone(), preview.map_err(|error| Halt::of_check(router, &error))?);
        }

        // Last of all, to leave others the least time for a change that goes unseen.
        self.compare(network, step).await?;

        let _sending = self.sending.clone().lock_owned().await;
        if self.stopping.is_cancelled() {
            return Err(Halt::Interrupted);
        }
        let seen = self.observer.seen();
        self.amend(id, |stored, state| {
            if !step.undo {
                stored.check_forward(state)?;
                stored.entry.state = RolloutState::Running;
            }
            journal_intent(stored, state, index, &topology, &seen, &previews)
        })
        .await?;
        drop(seen);
        let (number, changes) = (index + 1, step.unsent().count());
        tracing::info!(
            step = number,
            of = rollout.steps.len(),
            changes,
            undo = step.undo,
            "sending a step"
        );

        let (deliveries, flooding) = self.deliver(&topology, step, &edits).await?;
        let seen = self.observer.seen();
        self.amend(id, |stored, state| {
            journal_outcome(stored, state, index, &topology, &seen, &deliveries);
            Ok(())
        })
        .await?;
        judge(&topology, step, &deliveries, flooding)?;
        for change in step.unsent() {
            let Some(arc) = change.arc_in(&topology) else { continue };
            let read = seen.setting(&topology, arc, change.cost).filter(|read| read.unset);
            if change.unset && read.is_some_and(|read| read.cost != change.cost) {
                return Err(Halt::Wait(format!("the default cost of {} has changed", change.arc)));
            }
            network.live.set(&topology, arc, change.cost);
        }
        Ok(true)
    }

    async fn deliver(
        &self,
        topology: &Arc<Topology>,
        step: &Step,
        edits: &BTreeMap<String, Vec<Edit>>,
    ) -> Result<(Vec<Delivery>, Flooding), Halt> {
        let protocol = topology.protocol();
        let writes: Vec<_> =
            edits.iter().map(|(name, edits)| self.write(protocol, name, edits)).collect();
        let (mut deliveries, timers): (Vec<_>, Vec<_>) = join_all(writes).await.into_iter().unzip();
        let took = deliveries.iter().filter(|sent| sent.state == ChangeState::Applied);
        let took: Vec<String> = took.map(|sent| sent.router.clone()).collect();
        let made = || step.unsent().filter(|change| took.contains(&change.arc.from));
        let old_costs: Vec<(ArcId, Cost)> = made()
            .filter(|change| change.cost != change.previous)
            .filter_map(|change| Some((change.arc_in(topology)?, change.previous)))
            .collect();
        let mut unset: Vec<&str> =
            made().filter(|change| change.unset).map(|change| change.arc.from.as_str()).collect();
        unset.dedup();

        // The confirmation comes last, since it is the converged network that could cut a router off.
        let flooding = self.converge(topology, &old_costs).await;
        let keep = flooding.is_some();
        let endings: Vec<_> = deliveries
            .iter_mut()
            .zip(timers)
            .map(|(sent, timer)| self.conclude(sent, timer, keep))
            .collect();
        join_all(endings).await;
        let flooding = flooding.ok_or(Halt::Interrupted)?;
        // Only the router knows what its default is today.
        self.observer.read(protocol, unset.into_iter()).await;
        Ok((deliveries, flooding))
    }

    async fn write(&self, protocol: Protocol, name: &str, edits: &[Edit]) -> (Delivery, Timer) {
        let mut delivery = Delivery {
            router: name.to_owned(),
            state: ChangeState::Pending,
            sent: None,
            error: None,
        };
        let Some(router) = self.observer.fleet.get(name) else { return (delivery, None) };
        match router.write(protocol, edits, self.settings.confirmation_time(protocol)).await {
            Ok(written) => {
                self.observer.note_written(name, edits);
                delivery.state = ChangeState::Applied;
                delivery.sent = Some(written.sent);
                (delivery, written.unconfirmed)
            }
            Err(failure) => {
                if !failure.untouched {
                    delivery.state = ChangeState::Unknown;
                }
                self.fail(&mut delivery, failure.cause);
                (delivery, None)
            }
        }
    }

    /// Confirms a timed commit or, when the daemon is stopping, takes it back.
    async fn conclude(&self, delivery: &mut Delivery, timer: Timer, keep: bool) {
        let Some(unconfirmed) = timer else { return };
        let ended = if keep { unconfirmed.confirm().await } else { unconfirmed.cancel().await };
        if let Err(error) = ended {
            delivery.state = ChangeState::Unknown;
            self.fail(delivery, error);
        }
    }

    fn fail(&self, delivery: &mut Delivery, error: RouterError) {
        let unknown = delivery.state == ChangeState::Unknown;
        tracing::warn!(router = delivery.router, %error, unknown, "a write failed");
        self.observer.note_error(&delivery.router, &error);
        delivery.error = Some(error);
    }
}

/// Says what a step's outcome means for the rollout.
fn judge(
    topology: &Topology,
    step: &Step,
    deliveries: &[Delivery],
    flooding: Flooding,
) -> Result<(), Halt> {
    if let Some(reason) = flooding.failure(topology).filter(|_| !step.undo) {
        return Err(Halt::Refused(reason));
    }
    let failures = deliveries.iter().filter_map(|sent| Some((&sent.router, sent.error.as_ref()?)));
    if let Some((router, error)) = failures.min_by_key(|failure| failure.1.is_transient()) {
        let message = format!("router {router}: {error}");
        return Err(if error.is_transient() {
            Halt::Setback(message)
        } else {
            Halt::Refused(message)
        });
    }
    Ok(())
}

fn journal_intent(
    rollout: &mut Rollout,
    state: &mut State,
    index: usize,
    topology: &Topology,
    seen: &Observation,
    previews: &BTreeMap<String, Preview>,
) -> Result<(), Halt> {
    rollout.entry.waiting_for = None;
    rollout.entry.started_at.get_or_insert_with(Timestamp::now);
    let step = Arc::make_mut(rollout.steps.get_mut(index).ok_or(Halt::Interrupted)?);
    (step.state, step.ended_at) = (StepState::Running, None);
    step.started_at.get_or_insert_with(Timestamp::now);
    step.sent.retain(|earlier| !previews.contains_key(&earlier.router));
    step.sent.extend(previews.iter().map(|(router, preview)| Commands {
        router: router.clone(),
        commands: preview.sent.clone(),
        error: None,
    }));
    for change in step.changes.iter_mut().filter(|change| change.is_unsent()) {
        // Someone may have spelled the default out, or removed it, since the step was made.
        let read =
            change.arc_in(topology).and_then(|arc| seen.setting(topology, arc, change.previous));
        change.previous_unset = read.map_or(change.previous_unset, |read| read.unset);
        change.state = ChangeState::Unknown;
        let from = change.before();
        let fresh = Claim { found: from, written: None, moved: None, sending: None };
        let port = change.port(topology.protocol());
        let claim = Arc::make_mut(&mut state.claims).entry(port).or_insert(fresh);
        claim.moved.get_or_insert(Move { arc: change.arc.clone(), origin: from, stands: from });
        let reverts_after =
            previews.get(&change.arc.from).and_then(|preview| preview.reverts_after);
        claim.sending = Some(Sending { from, to: change.after(), reverts_after });
    }
    Ok(())
}

fn journal_outcome(
    rollout: &mut Rollout,
    state: &mut State,
    index: usize,
    topology: &Topology,
    seen: &Observation,
    deliveries: &[Delivery],
) {
    let Some(step) = rollout.steps.get_mut(index).map(Arc::make_mut) else { return };
    let mut known = Vec::new();
    for delivery in deliveries {
        if let Some(record) = step.sent.iter_mut().find(|record| record.router == delivery.router) {
            record.error = delivery.error.as_ref().map(ToString::to_string);
            record.commands = delivery.sent.clone().unwrap_or(std::mem::take(&mut record.commands));
        }
        let own = step.changes.iter().filter(|change| change.arc.from == delivery.router);
        for change in own.filter(|change| change.state == ChangeState::Unknown) {
            let default = || {
                let read = seen.setting(topology, change.arc_in(topology)?, change.cost)?;
                (change.unset && read.unset).then_some(read)
            };
            let stands = match delivery.state {
                ChangeState::Applied => Some(default().unwrap_or(change.after())),
                ChangeState::Unknown => continue,
                _ => None,
            };
            known.push((change.port(topology.protocol()), stands));
        }
    }
    step.state = StepState::Unknown;
    for (port, stands) in known {
        record_outcome(rollout, state, &port, stands);
    }
}

/// Ends the doubt about a port: the write left `stands`, or was not made.
pub(super) fn record_outcome(
    rollout: &mut Rollout,
    state: &mut State,
    port: &Port,
    stands: Option<Setting>,
) {
    if let Some(claim) = Arc::make_mut(&mut state.claims).get_mut(port) {
        claim.sending = None;
        match (stands, &mut claim.moved) {
            (Some(stands), Some(moved)) => {
                moved.stands = stands;
                // The interface's default may have changed since it was last unset.
                for former in [&mut moved.origin, &mut claim.found] {
                    if stands.unset && former.unset {
                        *former = stands;
                    }
                }
            }
            (Some(stands), None) => claim.written = Some(stands.cost),
            (None, _) => {}
        }
    }
    let undone = rollout.entry.state.is_undone();
    let is_doubted = |change: &crate::store::StepChange| {
        change.state == ChangeState::Unknown
            && (&change.arc.from, &change.interface) == (&port.router, &port.interface)
    };
    let doubted = rollout.steps.iter_mut().find(|step| step.changes.iter().any(is_doubted));
    let Some(step) = doubted.map(Arc::make_mut) else { return };
    for change in step.changes.iter_mut().filter(|change| is_doubted(change)) {
        change.state = match stands {
            Some(_) => ChangeState::Applied,
            None if undone && !step.undo => ChangeState::NotApplied,
            None => ChangeState::Pending,
        };
    }
    let any = |state| step.changes.iter().any(|change| change.state == state);
    step.state = if any(ChangeState::Unknown) {
        StepState::Unknown
    } else if any(ChangeState::Pending) || any(ChangeState::NotApplied) {
        StepState::Failed
    } else {
        StepState::Done
    };
    step.ended_at = (step.state != StepState::Unknown).then(Timestamp::now);
}
