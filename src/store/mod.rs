//! The daemon's lasting state: in a database, and mirrored in memory.
//!
//! Readers take the mirror, and never wait. A writer changes a copy of it in a [`Transaction`]. The
//! commit writes the difference, and only then shows it. So no router is ever changed on the strength
//! of something that a crash could take back.

pub mod backend;
mod copy;
mod leadership;
mod location;
mod postgres;
mod read;
mod sqlite;
#[cfg(test)]
mod tests;
mod write;

use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub use copy::copy;
pub use leadership::Term;
pub use location::{Location, PostgresUrl};
pub use postgres::Postgres;
pub use sqlite::Sqlite;
use sqlx::migrate::Migrator;
use tokio::sync::{Mutex, MutexGuard};

use self::backend::{Backend, Seat};
use crate::runtime::{Crashed, Latest, compute, wall_clock};
use crate::state::{Cause, Event, Source, Stamp, State};

/// Why the database cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("another pathweight daemon is using the database {}", .0.display())]
    InUse(PathBuf),
    #[error(
        "the database {location} was made by a newer release (schema {found}; this release knows {known}), and is left untouched"
    )]
    Newer { location: Location, found: i64, known: i64 },
    #[error("{0} is not a pathweight database, and is left untouched")]
    Foreign(Location),
    #[error("{0} already holds data, and is left untouched")]
    Occupied(Location),
    #[error("cannot open the database {location}: {reason}")]
    Open { location: Location, reason: String },
    #[error("the database gave no answer within {}", humantime::format_duration(*.0))]
    Silent(Duration),
    #[error("this daemon is a standby, and only the leader takes changes")]
    Standby,
    #[error("the change may or may not be stored: {0}")]
    Unknown(String),
    #[error("the database failed: {0}")]
    Sql(#[from] sqlx::Error),
    #[error("a record of the database cannot be used: {0}")]
    Record(String),
    #[error(transparent)]
    Crashed(#[from] Crashed),
}

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        Self::Record(error.to_string())
    }
}

impl StoreError {
    /// Says which database it was that could not be opened.
    fn at(self, location: &Location) -> Self {
        let reason = match self {
            Self::Sql(error) => error.to_string(),
            Self::Silent(_) => self.to_string(),
            other => return other,
        };
        Self::Open { location: location.clone(), reason }
    }
}

/// Refuses tables that this release does not understand, and tells whether they are up to date.
fn check_schema(
    location: &Location,
    tables: &[String],
    version: Option<i64>,
    migrations: &Migrator,
) -> Result<bool, StoreError> {
    let known = migrations.iter().map(|migration| migration.version).max().unwrap_or(0);
    match version {
        Some(found) if found > known => {
            Err(StoreError::Newer { location: location.clone(), found, known })
        }
        Some(found) if tables.iter().any(|table| table == "claims") => Ok(found == known),
        None if tables.iter().all(|name| name.contains("_sqlx_migrations")) => Ok(false),
        _ => Err(StoreError::Foreign(location.clone())),
    }
}

/// How the database has fared since the daemon started.
#[derive(Clone, Copy, Debug, Default)]
pub struct StoreHealth {
    pub commits: u64,
    pub failed_commits: u64,
    /// Whether the last commit succeeded or, on a standby, the last look at the database.
    pub writable: bool,
    /// The size on disk, with the write-ahead log.
    pub bytes: u64,
}

/// Is told of each change of the mirror, with the state before and after.
pub type Listener = Box<dyn Fn(&State, &State) + Send + Sync>;

/// One database, which no other daemon can write during this one's [`Term`].
pub struct Store {
    backend: Arc<dyn Backend>,
    /// How many topologies, plans and rollouts stay in the history.
    keep: i64,
    mirror: Latest<State>,
    /// What the database holds, and the writers' turn.
    stored: Mutex<Arc<State>>,
    health: Latest<StoreHealth>,
    listener: Listener,
    /// The latest term of this daemon's, which may have ended.
    term: Latest<Option<Term>>,
    /// As a standby last saw it.
    seat: Latest<Option<Seat>>,
}

impl Store {
    /// A daemon that has its database to itself leads from the start.
    pub async fn new(
        backend: Arc<dyn Backend>,
        keep: u32,
        listener: Listener,
    ) -> Result<Self, StoreError> {
        let health = Latest::new(StoreHealth { writable: true, ..StoreHealth::default() });
        let ((mirror, stored, term, seat), keep) = (Default::default(), keep.max(1).into());
        let this = Self { backend, keep, mirror, stored, health, listener, term, seat };
        if let Some(election) = this.backend.election() {
            let (state, _) = read::state(&*election.snapshot().await?, &State::default()).await?;
            this.mirror.set(Arc::new(state));
        } else {
            this.take_office(&Term::default()).await?;
        }
        Ok(this)
    }

    pub fn state(&self) -> Arc<State> {
        self.mirror.get()
    }

    /// The first state, from now on, that passes the test.
    pub async fn wait_for(&self, holds: impl Fn(&State) -> bool) -> Arc<State> {
        self.mirror.wait_for(holds).await
    }

    /// Starts a change. Other writers wait until it is committed or dropped.
    pub async fn begin(&self) -> Transaction<'_> {
        let stored = self.stored.lock().await;
        Transaction { store: self, draft: State::clone(&self.state()), stored, stamp: None }
    }

    pub fn health(&self) -> StoreHealth {
        StoreHealth { bytes: self.backend.bytes(), ..*self.health.get() }
    }

    pub async fn close(&self) {
        self.resign().await;
        self.backend.close().await;
    }
}

/// A copy of the state, to change and commit.
#[must_use]
pub struct Transaction<'a> {
    store: &'a Store,
    draft: State,
    stored: MutexGuard<'a, Arc<State>>,
    stamp: Option<Stamp>,
}

impl Transaction<'_> {
    /// Says whose change it is, for the audit trail. Otherwise it is the daemon's own.
    pub fn sign(&mut self, stamp: Stamp) {
        self.stamp = Some(stamp);
    }

    /// Makes the change last, or fails and changes nothing, unless it says that this is unknown.
    ///
    /// The future must be run to its end, or to the end of the term.
    pub async fn commit(mut self) -> Result<Arc<State>, StoreError> {
        self.write().await?;
        Ok(self.show(true))
    }

    /// Commits or, where the database fails, shows the change all the same and leaves it to the next commit.
    ///
    /// It is for changes that only stop a rollout, since a full disk must not keep anyone from that.
    pub async fn commit_or_hold(mut self) -> Arc<State> {
        let written = self.write().await;
        let active = self.draft.open_rollouts().next().map(|rollout| rollout.entry.id);
        if let (Err(error), Some(id)) = (&written, active) {
            let blocked = Event::Blocked(Cause::Database(error.to_string()));
            let _ = self.draft.apply(id, blocked, wall_clock().into());
        }
        self.show(written.is_ok())
    }

    async fn write(&mut self) -> Result<(), StoreError> {
        let term = self.store.term().ok_or(StoreError::Standby)?;
        let own = || Stamp::new(wall_clock(), Source::Daemon, "pathweight");
        self.draft.audit(&self.store.state(), &self.stamp.take().unwrap_or_else(own));
        let (old, new, keep) = (self.stored.clone(), self.draft.clone(), self.store.keep);
        let writes = compute(move || write::difference(&old, &new, keep)).await??;
        let written = self.store.backend.commit(writes, term.generation).await;
        if matches!(written, Err(StoreError::Standby | StoreError::Unknown(_))) {
            // The mirror may differ from the database now, and only a new term reloads it.
            term.lease.end();
        }
        self.store.health.update(|health| {
            health.writable = written.is_ok();
            *if health.writable { &mut health.commits } else { &mut health.failed_commits } += 1;
        });
        written
    }

    fn show(&mut self, is_stored: bool) -> Arc<State> {
        (self.store.listener)(&self.store.state(), &self.draft);
        let whole = Arc::new(std::mem::take(&mut self.draft));
        let mut mirror = State::clone(&whole);
        if is_stored {
            mirror.forget_history();
            *self.stored = Arc::new(mirror.clone());
        }
        self.store.mirror.set(Arc::new(mirror));
        whole
    }
}

impl Deref for Transaction<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        &self.draft
    }
}

impl DerefMut for Transaction<'_> {
    fn deref_mut(&mut self) -> &mut State {
        &mut self.draft
    }
}
