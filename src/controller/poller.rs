//! Reads the routers at an interval, assesses what they say, and queues the rollouts that need no request.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::time::{sleep, timeout};

use super::changes::Origin;
use super::{Caller, ControlError, Controller};
use crate::inventory::{Tables, note_first_costs};
use crate::planner::{Assessment, Change, Drift, Trigger, lookups, next_trigger};
use crate::runtime::{compute, wall_clock};
use crate::state::{Cause, DegradedFlow, Event, Phase, Source, Stamp, State, Timestamp};

/// Nothing can be done without a topology, so discovery tries more often for the first.
const FIRST_DISCOVERY_RETRY: Duration = Duration::from_secs(5);
/// A rollout's steps are assessed no more often than this.
const ASSESSMENT_PAUSE: Duration = Duration::from_millis(500);
/// How often one check goes back to the routers for more routes.
const MOST_TABLE_ROUNDS: usize = 8;

impl Controller {
    pub(super) async fn poll_routers(&self) {
        let mut corrected = Vec::new();
        loop {
            match self.check_network(&mut corrected).await {
                Ok(()) | Err(ControlError::Stopping) => {}
                Err(error) => tracing::error!(%error, "cannot act on what the routers report"),
            }
            let mut interval = self.settings().drift.interval;
            if self.store.state().topology.is_none() {
                interval = interval.min(FIRST_DISCOVERY_RETRY);
            }
            if self
                .unless_stopping(timeout(interval, self.reread_routers.notified()))
                .await
                .is_err()
            {
                return;
            }
            if self.settings().discovery.follow && !self.is_sending() {
                self.follow_discovery().await;
            }
        }
    }

    /// A rollout that is sending reads the network itself, and needs the routers' attention.
    pub(super) fn is_sending(&self) -> bool {
        self.store.state().open_rollouts().next().is_some_and(|rollout| {
            matches!(rollout.phase(), Phase::Applying | Phase::Unwinding | Phase::RollingBack)
                && rollout.entry.waiting_for.is_none()
        })
    }

    async fn check_network(&self, corrected: &mut Vec<Drift>) -> Result<(), ControlError> {
        let Some(record) = self.store.state().topology.clone().filter(|_| !self.is_sending())
        else {
            return Ok(());
        };
        let mut stored = Ok(self.store.state());
        if !self.collector.fleet().is_empty() {
            let inventory = self.unless_stopping(self.collector.sweep(&record.topology)).await?;
            let mut transaction = self.store.begin().await;
            let has_news = note_first_costs(&mut transaction, &record.topology, &inventory);
            stored = if has_news { transaction.commit().await } else { Ok(self.store.state()) };
        }
        self.unless_stopping(self.assess_by_tables()).await?;
        let (assessed, mut transaction) = (stored?, self.store.begin().await);
        let newest = |state: &State| {
            state.rollouts.last().map(|rollout| (rollout.entry.id, rollout.phase()))
        };
        if !self.rolls_out() || newest(&transaction) != newest(&assessed) {
            return Ok(());
        }
        let last_corrected = self.settings().drift.correct.then_some(&corrected[..]);
        let Some(trigger) =
            next_trigger(&transaction, &self.status.get().assessment, last_corrected)
        else {
            return Ok(());
        };
        let (now, why): (Timestamp, _) = (wall_clock().into(), trigger.author());
        let stamp = Stamp::new(now, Source::Daemon, why);
        transaction.sign(stamp.clone());
        let Some(id) = self.queue(&mut transaction, stamp, trigger.purpose()) else {
            return Ok(());
        };
        match trigger {
            Trigger::PartWay => {
                let _ = transaction.apply(id, Event::Refused(Cause::LeftPartWay), now);
            }
            Trigger::Drift(drift) => *corrected = drift,
            Trigger::ModeOn | Trigger::BackInUse => {}
        }
        transaction.commit().await?;
        tracing::info!(rollout = id, why, "queued a rollout");
        Ok(())
    }

    /// Brings the assessment up to date.
    pub(super) async fn assess(&self) {
        let _turn = self.assessing.lock().await;
        // In this order: a write is journalled before it can be seen, so none is taken for drift.
        let (inventory, state) = (self.collector.inventory(), self.store.state());
        let (old, mode) = (self.status.get().assessment.clone(), self.settings().rollout.mode);
        match compute(move || old.next(&state, &inventory, mode)).await {
            Ok(new) => {
                log_changes(&self.status.get().assessment, &new);
                self.status.update(|status| status.assessment = Arc::new(new));
            }
            Err(error) => tracing::error!(%error, "cannot assess the network"),
        }
    }

    /// Like [`Self::assess`], after following the flows through the routers' tables.
    pub(super) async fn assess_by_tables(&self) {
        self.assess().await;
        let asked = self.status.get().assessment.clone();
        let Some((flows, running)) = asked.flows.clone().zip(asked.topology.clone()) else {
            return;
        };
        let destinations =
            Arc::new(flows.destinations(self.table_reads.fetch_add(1, Ordering::Relaxed)));
        let mut tables = Tables::new(&running, &self.collector.inventory());
        // A flow that leaves its predicted path leads to routers that have yet to be asked.
        for _ in 0..MOST_TABLE_ROUNDS {
            let (flows, running, known, destinations) =
                (flows.clone(), running.clone(), tables.clone(), destinations.clone());
            match compute(move || lookups(&running, &known, &flows.interest(&destinations, &known)))
                .await
            {
                Ok(lookups) if !lookups.is_empty() => {
                    self.collector.read_routes(lookups, &mut tables).await
                }
                _ => break,
            }
        }
        if tables.is_empty() && !asked.has_tables() {
            return;
        }
        let turn = self.assessing.lock().await;
        self.status.update(|status| {
            status.assessment = Arc::new(status.assessment.with_tables(&asked, tables))
        });
        drop(turn);
        self.assess().await;
    }

    /// Assesses after each commit, for callers that must not wait.
    pub(super) async fn keep_assessing(&self) {
        loop {
            self.reassess.notified().await;
            self.assess().await;
            sleep(ASSESSMENT_PAUSE).await;
        }
    }

    /// Takes the topology from the routers.
    pub(super) async fn follow_discovery(&self) {
        let error = match self.discover().await {
            Err(ControlError::Stopping) => return,
            other => other.err().map(|error| error.to_string()),
        };
        if let Some(error) = error.as_ref().filter(|_| self.status.get().discovery_error != error) {
            tracing::warn!(error, "discovery failed, and the topology stays as it is");
        }
        self.status.update(|status| status.discovery_error = error);
    }

    async fn discover(&self) -> Result<(), ControlError> {
        let known = self.store.state().topology.as_ref().map(|known| known.topology.protocol());
        let (protocol, collector) = (self.settings().discovery.protocol.or(known), &self.collector);
        let survey =
            async { collector.identities.lock().await.survey(&collector.fleet(), protocol).await };
        let survey = self
            .unless_stopping(survey)
            .await?
            .map_err(|error| ControlError::Unreadable(error.to_string()))?;
        let change =
            Change { topology: Some(survey.topology), is_discovered: true, ..Change::default() };
        let origin =
            Origin { source: Source::Discovery, caller: Caller::named("discovery"), file: None };
        if self.accept(change, origin).await?.changed {
            survey.notes.iter().for_each(|note| tracing::info!("discovery: {note}"));
        }
        Ok(())
    }
}

fn log_changes(old: &Assessment, new: &Assessment) {
    let off_path = new.off_path();
    if new.has_tables() && !off_path.is_empty() && old.off_path() != off_path {
        tracing::warn!(flows = off_path.len(), first = off_path[0], "flows are off their paths");
    }
    match new.drift.first() {
        _ if old.drift == new.drift => {}
        None if new.weights.read_at.is_none() => {}
        None => tracing::info!("no cost has drifted any more"),
        Some(Drift { arc, expected, running, .. }) => {
            tracing::warn!(costs = new.drift.len(), first = %arc, expected, running, "costs have drifted");
        }
    }
    if let Some(DegradedFlow { name, reason }) =
        new.degraded.first().filter(|_| old.degraded != new.degraded)
    {
        tracing::warn!(flows = new.degraded.len(), first = name, reason, "flows are degraded");
    }
}
