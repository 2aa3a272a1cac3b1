//! The steps of reading and writing that are the same on every platform.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures::future::BoxFuture;
use tokio::sync::{Mutex, MutexGuard, SemaphorePermit};
use tokio::time::{Instant, sleep};

use super::attachment::{Attachment, Attachments, Change, Choice};
use super::pool::{Pool, Seat};
use super::routes::{Lookup, MOST_ADDRESSES, Routes};
use super::session::Session;
use super::ssh::Endpoint;
use super::{Edit, Interfaces, Preview, Router, RouterError, Unconfirmed, WriteError, Written};
use crate::link_state::{Extent, LinkState};
use crate::network::Protocol;
use crate::runtime::Latest;

/// A real router, spoken to in sessions of one kind.
pub(super) struct Device<S: Session>(Arc<Line<S>>);

/// What is known of a router, whatever it speaks.
pub(super) struct Access {
    pub endpoint: Endpoint,
    pub choice: Choice,
    pub save: bool,
    pub link_state: bool,
    pub pool: Arc<Pool>,
}

struct Line<S: Session> {
    access: Access,
    dialect: S::Dialect,
    seat: Seat,
    /// One call at a time: some routers refuse parallel writes, and all have few terminal lines.
    turn: Mutex<()>,
    /// When the latest call got its turn.
    began: Latest<Option<Instant>>,
}

impl<S: Session> Device<S> {
    pub fn new(access: Access, dialect: S::Dialect) -> Self {
        let seat = access.pool.new_seat();
        Self(Arc::new(Line {
            access,
            dialect,
            seat,
            turn: Mutex::new(()),
            began: Latest::default(),
        }))
    }
}

impl<S: Session> Line<S> {
    async fn take_turn(&self) -> (MutexGuard<'_, ()>, Option<SemaphorePermit<'_>>) {
        let turn = self.turn.lock().await;
        self.began.set(Arc::new(Some(Instant::now())));
        (turn, self.access.pool.admit().await)
    }

    async fn log_in(&self) -> Result<S, RouterError> {
        self.access.pool.make_room();
        S::open(&self.access.endpoint, &self.dialect).await
    }

    /// Runs `first` on an idle session, or on a new one if that was closed. So `first` must be safe to repeat.
    async fn start<T: Send>(
        &self,
        first: impl for<'a> Fn(&'a mut S) -> BoxFuture<'a, Result<T, RouterError>> + Send,
    ) -> Result<(S, T), RouterError> {
        let idle = self.access.pool.take(self.seat).and_then(|idle| idle.downcast::<S>().ok());
        if let Some(mut session) = idle {
            match first(&mut session).await {
                // The router closed it while it was idle.
                Err(RouterError::ConnectionLost { .. }) => {}
                done => return done.map(|value| (*session, value)),
            }
        }
        let mut session = self.log_in().await?;
        let value = first(&mut session).await?;
        Ok((session, value))
    }

    fn keep(&self, session: S) {
        if session.is_reusable() {
            let limit = self.access.endpoint.deadlines.idle;
            self.access.pool.keep(self.seat, Box::new(session), limit);
        }
    }

    fn survey(
        &self,
        protocol: Protocol,
        found: Vec<Attachment<S::Place>>,
    ) -> Attachments<S::Place> {
        Attachments::new(protocol, found, &self.access.choice)
    }

    async fn read(&self, protocol: Protocol) -> Result<(S, Attachments<S::Place>), RouterError> {
        let (session, found) = self.start(move |session| session.read(protocol)).await?;
        Ok((session, self.survey(protocol, found)))
    }

    /// Reads until the changes show, since a router's state can trail its configuration.
    async fn read_back(&self, session: &mut S, write: &Write<S>) -> Result<(), RouterError> {
        let mut pauses = self.access.endpoint.deadlines.pauses();
        loop {
            let found = session.read(write.protocol).await?;
            match (self.survey(write.protocol, found).verify(&write.changes), pauses.next()) {
                (Err(_), Some(pause)) => sleep(pause).await,
                (verdict, _) => return verdict,
            }
        }
    }

    /// Reads back in a session other than the one that wrote, which may be stuck in a commit.
    async fn read_back_apart(&self, write: &Write<S>) -> Result<(), RouterError> {
        let (mut session, survey) = self.read(write.protocol).await?;
        if survey.verify(&write.changes).is_err() {
            self.read_back(&mut session, write).await?;
        }
        self.keep(session);
        Ok(())
    }

    async fn lock_and_read(
        &self,
        protocol: Protocol,
    ) -> Result<(S, Attachments<S::Place>), RouterError> {
        let (session, found) = self
            .start(move |session| {
                Box::pin(async move {
                    session.lock().await?;
                    let found = session.read(protocol).await;
                    if found.is_err() {
                        session.release().await;
                    }
                    found
                })
            })
            .await?;
        Ok((session, self.survey(protocol, found)))
    }

    /// After a refusal, a read can prove that nothing changed.
    async fn judge(&self, mut session: S, write: &Write<S>, mut failed: WriteError) -> WriteError {
        session.release().await;
        let refused =
            matches!(failed.cause, RouterError::Refused { .. } | RouterError::Locked { .. });
        if refused && !failed.untouched && session.is_reusable() {
            let found = session.read(write.protocol).await;
            let before = write.inverse();
            failed.untouched = found.is_ok_and(|found| {
                self.survey(write.protocol, found).verify(&before.changes).is_ok()
            });
        }
        self.keep(session);
        failed
    }
}

async fn look_up<S: Session>(
    session: &mut S,
    towards: Arc<[IpAddr]>,
    limit: Duration,
) -> Result<Option<Routes>, RouterError> {
    let (started, mut routes) = (Instant::now(), Routes::new());
    for &address in towards.iter() {
        match session.route(address).await? {
            Lookup::Found(route) => drop(routes.insert(address, Some(route))),
            Lookup::NoRoute => drop(routes.insert(address, None)),
            Lookup::Unknown => {}
            Lookup::NoTable => return Ok((!routes.is_empty()).then_some(routes)),
        }
        if started.elapsed() >= limit {
            break;
        }
    }
    Ok(Some(routes))
}

/// The changes of one write.
struct Write<S: Session> {
    protocol: Protocol,
    changes: Vec<Change<S::Place>>,
}

impl<S: Session> Write<S> {
    fn inverse(&self) -> Self {
        Self {
            protocol: self.protocol,
            changes: self.changes.iter().map(Change::inverse).collect(),
        }
    }
}

#[async_trait]
impl<S: Session> Router for Device<S> {
    async fn read(&self, protocol: Protocol) -> Result<Interfaces, RouterError> {
        let _turn = self.0.take_turn().await;
        let (session, survey) = self.0.read(protocol).await?;
        self.0.keep(session);
        Ok(survey.interfaces())
    }

    async fn preview(
        &self,
        protocol: Protocol,
        edits: &[Edit],
        confirm_within: Duration,
    ) -> Result<Preview, RouterError> {
        let _turn = self.0.take_turn().await;
        let (session, survey) = self.0.read(protocol).await?;
        let preview = survey.check(edits).and_then(|changes| match changes[..] {
            [] => Ok(Preview { sent: Vec::new(), reverts_after: None }),
            _ => Ok(session.script(protocol, &changes, confirm_within)?.1),
        });
        self.0.keep(session);
        preview
    }

    async fn write(
        &self,
        protocol: Protocol,
        edits: &[Edit],
        confirm_within: Duration,
    ) -> Result<Written, WriteError> {
        let line = &self.0;
        let untouched = |cause| WriteError { cause, untouched: true };
        let touched = |cause| WriteError { cause, untouched: false };
        let _turn = line.take_turn().await;
        let (mut session, survey) = line.lock_and_read(protocol).await.map_err(untouched)?;
        let planned = survey.check(edits).and_then(|changes| {
            let script = (!changes.is_empty())
                .then(|| session.script(protocol, &changes, confirm_within))
                .transpose()?;
            Ok(script.map(|script| (Write::<S> { protocol, changes }, script)))
        });
        let (write, (script, Preview { sent, reverts_after })) = match planned {
            Ok(Some(planned)) => planned,
            nothing => {
                session.release().await;
                line.keep(session);
                let written = Written { sent: Vec::new(), unconfirmed: None };
                return nothing.map(|_| written).map_err(untouched);
            }
        };

        let started = Instant::now();
        if let Err(failed) = session.apply(&script).await {
            return Err(line.judge(session, &write, failed).await);
        }
        let Some(timer) = reverts_after else {
            session.release().await;
            line.keep(session);
            line.read_back_apart(&write).await.map_err(touched)?;
            return Ok(Written { sent, unconfirmed: None });
        };
        let mut pending = Pending { line: line.clone(), session, write, script, started, timer };
        if let Err(cause) = line.read_back_apart(&pending.write).await {
            pending.give_up().await;
            return Err(touched(cause));
        }
        Ok(Written { sent, unconfirmed: Some(Box::new(pending)) })
    }

    async fn save(&self) -> Result<(), RouterError> {
        if self.0.access.save {
            let _turn = self.0.take_turn().await;
            let (session, ()) = self.0.start(|session| session.save()).await?;
            self.0.keep(session);
        }
        Ok(())
    }

    async fn read_link_state(
        &self,
        protocol: Protocol,
        extent: Extent,
    ) -> Result<Option<LinkState>, RouterError> {
        if !self.0.access.link_state || !S::has_link_state(&self.0.dialect) {
            return Ok(None);
        }
        let _turn = self.0.take_turn().await;
        let process = self.0.access.choice.process.clone();
        let (session, state) = (self.0)
            .start(move |session| session.link_state(protocol, extent, process.clone()))
            .await?;
        self.0.keep(session);
        Ok(state)
    }

    async fn read_routes(&self, towards: &[IpAddr]) -> Result<Option<Routes>, RouterError> {
        if !S::has_routes(&self.0.dialect) {
            return Ok(None);
        }
        let _turn = self.0.take_turn().await;
        let towards: Arc<[IpAddr]> = towards.iter().copied().take(MOST_ADDRESSES).collect();
        let limit = self.0.access.endpoint.deadlines.command;
        let (session, routes) =
            self.0.start(move |session| Box::pin(look_up(session, towards.clone(), limit))).await?;
        self.0.keep(session);
        Ok(routes)
    }

    async fn read_max_paths(&self, protocol: Protocol) -> Result<Option<u32>, RouterError> {
        let _turn = self.0.take_turn().await;
        let (session, limit) = self.0.start(move |session| session.max_paths(protocol)).await?;
        self.0.keep(session);
        Ok(limit)
    }

    fn busy_for(&self) -> Option<Duration> {
        self.0.began.get().filter(|_| self.0.turn.try_lock().is_err()).map(|began| began.elapsed())
    }

    async fn disconnect(&self) {
        drop(self.0.access.pool.take(self.0.seat));
    }
}

/// A timed commit. It holds its session, outside the pool's bound, since on some routers no other
/// can confirm it, and waiting for a permit while holding one could deadlock.
struct Pending<S: Session> {
    line: Arc<Line<S>>,
    session: S,
    write: Write<S>,
    script: S::Script,
    /// No later than the router started its timer.
    started: Instant,
    timer: Duration,
}

impl<S: Session> Pending<S> {
    fn has_expired(&self) -> bool {
        self.started.elapsed() >= self.timer
    }

    async fn undo(&mut self) -> Result<(), RouterError> {
        let undone = self.session.cancel(&self.script).await;
        self.session.release().await;
        undone
    }

    /// Undoes the write now if it can. Otherwise the timer will.
    async fn give_up(&mut self) {
        if let Err(error) = self.undo().await {
            tracing::debug!(%error, "left a timed commit to its timer");
        }
    }

    async fn prove_and_confirm(&mut self) -> Result<(), RouterError> {
        drop(self.line.access.pool.take(self.line.seat));
        drop(self.line.log_in().await?);
        if self.has_expired() {
            return Err(RouterError::Expired { timer: self.timer });
        }
        self.session.confirm(&self.script).await
    }
}

#[async_trait]
impl<S: Session> Unconfirmed for Pending<S> {
    async fn confirm(mut self: Box<Self>) -> Result<(), RouterError> {
        let line = self.line.clone();
        let _turn = line.take_turn().await;
        if let Err(error) = self.prove_and_confirm().await {
            self.give_up().await;
            return Err(error);
        }
        self.session.release().await;
        let Self { session, write, .. } = *self;
        line.keep(session);
        // A confirmation that came too late is answered just like one in time.
        line.read_back_apart(&write).await
    }

    async fn cancel(mut self: Box<Self>) -> Result<(), RouterError> {
        let line = self.line.clone();
        let _turn = line.take_turn().await;
        let undone = self.undo().await;
        if !self.has_expired() {
            undone?;
        }
        let Self { session, write, .. } = *self;
        line.keep(session);
        line.read_back_apart(&write.inverse()).await
    }
}
