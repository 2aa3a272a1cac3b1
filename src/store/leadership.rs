//! Which of the daemons that share a database leads.
//!
//! ```text
//! standby ─ the seat is vacant, or its heartbeat has stood for SILENCE ─→ claim ─→ reload ─→ leader
//!    ↑                                                                                         │
//!    └───────── the lease ran out, another has claimed, or a commit's outcome is unknown ──────┘
//! ```
//!
//! Each daemon measures time on its own clocks, so no two clocks need agree. A database's lock
//! would not do: a paused leader would keep it, and a restart of the database would free it at once.

use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use tokio::time::{Instant, sleep, timeout};

use super::backend::{Election, Generation, Seat};
use super::{Store, StoreError, read};
use crate::lease::{Expiry, LEASE_TIME, Lease};
use crate::runtime::{Defect, is_planted, wall_clock};
use crate::state::State;

/// How long a standby waits for a heartbeat. What exceeds the lease lets the last packets arrive.
const SILENCE: Duration = LEASE_TIME.saturating_add(Duration::from_secs(3));
const RENEW_EVERY: Duration = Duration::from_secs(1);
const LOOK_EVERY: Duration = Duration::from_millis(500);
/// A call that hangs must leave time for another within the lease.
const ANSWER_WITHIN: Duration = Duration::from_secs(3);

/// One daemon's time as the leader.
#[derive(Clone, Default)]
pub struct Term {
    pub generation: Generation,
    pub lease: Lease,
}

async fn ask<T>(call: impl Future<Output = Result<T, StoreError>>) -> Result<T, StoreError> {
    timeout(ANSWER_WITHIN, call).await.unwrap_or(Err(StoreError::Silent(ANSWER_WITHIN)))
}

impl Store {
    /// Whether other daemons may take over.
    pub fn is_shared(&self) -> bool {
        self.backend.election().is_some()
    }

    /// The term in which this daemon leads now.
    pub fn term(&self) -> Option<Term> {
        Option::clone(&self.term.get()).filter(|term| term.lease.holds())
    }

    /// Keeps the mirror fresh until this daemon has claimed the seat. [`Self::take_office`] comes next.
    pub async fn elected(&self) -> Term {
        let Some(election) = self.backend.election() else { return Term::default() };
        tokio::select! {
            biased;
            term = self.stand(election) => term,
            never = self.follow(election) => never,
        }
    }

    async fn stand(&self, election: &dyn Election) -> Term {
        let own = Option::as_ref(&self.term.get()).map(|term| term.generation);
        let mut last: Option<(Seat, Instant)> = None;
        loop {
            let seat = ask(election.seat()).await;
            self.note_reachable(seat.as_ref().err());
            if let Ok(seat) = seat {
                let beat = |seat: &Seat| (seat.generation, seat.heartbeat);
                let since = last.filter(|last| beat(&last.0) == beat(&seat));
                let since = since.map_or_else(Instant::now, |last| last.1);
                last = Some((seat, since));
                self.seat.set(Arc::new(Some(seat)));
                let is_free = seat.is_vacant
                    || Some(seat.generation) == own
                    || since.elapsed() >= SILENCE
                    || is_planted(Defect::HastyTakeover);
                if is_free && let Some(term) = claim(election, seat).await {
                    return term;
                }
            }
            sleep(LOOK_EVERY).await;
        }
    }

    fn note_reachable(&self, error: Option<&StoreError>) {
        if self.health.get().writable != error.is_none() {
            error.iter().for_each(|error| tracing::error!(%error, "cannot reach the database"));
            self.health.update(|health| health.writable = error.is_none());
        }
    }

    async fn follow(&self, election: &dyn Election) -> Term {
        let (mut shown, mut complaint): (Option<Seat>, _) = (None, None);
        self.seat.set(Arc::new(None));
        loop {
            let mark = |seat: &Option<Seat>| seat.map(|it| (it.generation, it.revision));
            let seat = *self.seat.wait_for(|seat| mark(seat) != mark(&shown)).await;
            let mut stored = self.stored.lock().await;
            let is_same_leader = seat.map(|it| it.generation) == shown.map(|it| it.generation);
            let known = if is_same_leader { stored.clone() } else { Arc::default() };
            match async { read::state(&*election.snapshot().await?, &known).await }.await {
                Ok((state, _)) => {
                    (*stored, shown, complaint) = (Arc::new(state), seat, None);
                    self.mirror.set(stored.clone());
                }
                Err(error) => {
                    drop(stored);
                    if complaint.replace(error.to_string()) != complaint {
                        tracing::error!(%error, "cannot follow the leader");
                    }
                    sleep(RENEW_EVERY).await;
                }
            }
        }
    }

    /// Loads what earlier leaders stored, and only then allows commits.
    pub async fn take_office(&self, term: &Term) -> Result<(), StoreError> {
        let mut stored = self.stored.lock().await;
        let nothing = State::default();
        let (state, derived) = match self.backend.election() {
            Some(election) => read::state(&*election.snapshot().await?, &nothing).await?,
            None => read::state(&*self.backend, &nothing).await?,
        };
        if !derived.is_empty() {
            self.backend.commit(derived, term.generation).await?;
        }
        *stored = Arc::new(state);
        self.mirror.set(stored.clone());
        self.term.set(Arc::new(Some(term.clone())));
        Ok(())
    }

    /// Renews the lease until it has ended.
    pub async fn renew(&self, Term { generation, lease }: &Term) {
        let Some(election) = self.backend.election() else { return std::future::pending().await };
        let renewals = async {
            loop {
                sleep(RENEW_EVERY).await;
                let expiry = Expiry::from_now();
                match ask(election.renew(*generation)).await {
                    Ok(()) => lease.extend(expiry),
                    Err(StoreError::Standby) => lease.end(),
                    Err(error) => tracing::warn!(%error, "cannot renew the lease"),
                }
            }
        };
        lease.run::<()>(renewals).await;
    }

    /// Lets a standby take over at once.
    pub(super) async fn resign(&self) {
        let (Some(election), Some(term)) = (self.backend.election(), &*self.term.get()) else {
            return;
        };
        term.lease.end();
        match ask(election.resign(term.generation)).await {
            Ok(()) | Err(StoreError::Standby) => {}
            Err(error) => tracing::warn!(%error, "cannot resign, so a standby waits the lease out"),
        }
    }
}

async fn claim(election: &dyn Election, seat: Seat) -> Option<Term> {
    // By the time of day too, so that a database which was set back gives no generation out twice.
    let now = wall_clock().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
    let generation = (seat.generation + 1).max(now as Generation);
    let expiry = Expiry::from_now();
    match ask(election.claim(seat, generation)).await {
        Ok(()) => return Some(Term { generation, lease: Lease::until(expiry) }),
        Err(StoreError::Standby) => {}
        Err(error) => tracing::warn!(%error, "cannot take over"),
    }
    None
}
