//! The daemon's lasting state: in a database, and mirrored in memory.
//!
//! Readers take the mirror, and never wait. A writer changes a copy of it in a [`Transaction`]. The
//! commit writes the difference, and only then shows it. So no router is ever changed on the strength
//! of something that a crash could take back.

pub mod backend;
mod read;
mod sqlite;
#[cfg(test)]
mod tests;
mod write;

use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::sync::Arc;

pub use sqlite::Sqlite;
use tokio::sync::{Mutex, MutexGuard};

use self::backend::Backend;
use crate::runtime::{Crashed, Latest, compute, wall_clock};
use crate::state::{Cause, Event, Source, Stamp, State};

/// Why the database cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("another pathweight daemon is using the database {}", .0.display())]
    InUse(PathBuf),
    #[error(
        "the database {} was made by a newer release (schema {found}; this release knows {known}), and is left untouched",
        .path.display()
    )]
    Newer { path: PathBuf, found: i64, known: i64 },
    #[error("{} is not a pathweight database, and is left untouched", .0.display())]
    Foreign(PathBuf),
    #[error("cannot open the database {}: {reason}", .path.display())]
    Open { path: PathBuf, reason: String },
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

/// How the database has fared since the daemon started.
#[derive(Clone, Copy, Debug, Default)]
pub struct StoreHealth {
    pub commits: u64,
    pub failed_commits: u64,
    /// Whether the last commit succeeded.
    pub writable: bool,
    /// The size on disk, with the write-ahead log.
    pub bytes: u64,
}

/// Is told of each change of the mirror, with the state before and after.
pub type Listener = Box<dyn Fn(&State, &State) + Send + Sync>;

/// One database, which no other daemon can write while this value lives.
pub struct Store {
    backend: Arc<dyn Backend>,
    /// How many topologies, plans and rollouts stay in the history.
    keep: i64,
    mirror: Latest<State>,
    /// What the database holds, and the writers' turn.
    stored: Mutex<Arc<State>>,
    health: Latest<StoreHealth>,
    listener: Listener,
}

impl Store {
    pub async fn new(
        backend: Arc<dyn Backend>,
        keep: u32,
        listener: Listener,
    ) -> Result<Self, StoreError> {
        let state = read::state(&*backend).await?;
        let health = Latest::new(StoreHealth { writable: true, ..StoreHealth::default() });
        let (mirror, keep) = (Latest::new(state), keep.max(1).into());
        Ok(Self { stored: Mutex::new(mirror.get()), backend, keep, mirror, health, listener })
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

    /// Makes the change last, or fails and changes nothing. The future must be run to its end.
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
        let own = || Stamp::new(wall_clock(), Source::Daemon, "pathweight");
        self.draft.audit(&self.store.state(), &self.stamp.take().unwrap_or_else(own));
        let (old, new, keep) = (self.stored.clone(), self.draft.clone(), self.store.keep);
        let writes = compute(move || write::difference(&old, &new, keep)).await??;
        let written = self.store.backend.commit(writes).await;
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
