//! The daemon's lasting state: in SQLite, and mirrored in memory.
//!
//! Readers take the mirror, and never wait. A writer changes a copy of it in an [`Edit`]; the commit
//! writes the difference in one transaction, and only then shows it. So the daemon never acts on
//! anything that a crash could take back.

pub mod backend;
mod claims;
mod read;
mod revisions;
mod rollouts;
mod sqlite;
#[cfg(test)]
mod tests;
mod write;

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

pub use claims::{Claim, Claims, Move, Port, Sending, Setting};
pub use revisions::{
    Basis, DegradedFlow, FileMark, FileRole, Hold, PlanEntry, PlanId, PlanRecord, Source, Stamp,
    Timestamp, TopologyId, TopologyRecord,
};
pub use rollouts::{
    ChangeState, Commands, Progress, Rollout, RolloutEntry, RolloutId, RolloutState, Standing,
    Step, StepChange, StepState,
};
pub use sqlite::Sqlite;
use tokio::sync::{Mutex, MutexGuard};

use self::backend::Backend;
use crate::network::Cost;
use crate::runtime::{self, Crashed, Latest};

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

/// All that is in force. Cloning it is cheap.
#[derive(Clone, Debug, Default)]
pub struct State {
    pub topology: Option<Arc<TopologyRecord>>,
    pub plan: Option<Arc<PlanRecord>>,
    /// Every open rollout and the newest one, oldest first.
    pub rollouts: Vec<Arc<Rollout>>,
    pub claims: Arc<Claims>,
    pub first_costs: Arc<BTreeMap<Port, Cost>>,
    pub unsaved: Arc<BTreeMap<String, RolloutId>>,
    pub files: Arc<BTreeMap<FileRole, FileMark>>,
}

impl State {
    pub fn rollout(&self, id: RolloutId) -> Option<&Arc<Rollout>> {
        self.rollouts.iter().find(|rollout| rollout.entry.id == id)
    }

    pub fn rollout_mut(&mut self, id: RolloutId) -> Option<&mut Rollout> {
        self.rollouts.iter_mut().find(|rollout| rollout.entry.id == id).map(Arc::make_mut)
    }

    /// The rollout whose turn it is.
    pub fn active_rollout(&self) -> Option<&Arc<Rollout>> {
        self.rollouts.iter().find(|rollout| rollout.is_open())
    }

    /// Whether a later rollout waits to take over from this one.
    pub fn has_successor(&self, id: RolloutId) -> bool {
        self.rollouts.iter().any(|rollout| rollout.entry.id > id && rollout.is_open())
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

/// One database, which no other daemon can open while this value lives.
pub struct Store {
    backend: Arc<dyn Backend>,
    /// How many plans, and how many rollouts, stay in the history.
    keep: i64,
    mirror: Latest<State>,
    writer: Mutex<()>,
    commits: AtomicU64,
    failed_commits: AtomicU64,
    writable: AtomicBool,
}

impl Store {
    /// Loads the state. The newest `keep` plans and rollouts stay in the history.
    pub async fn new(backend: Arc<dyn Backend>, keep: u32) -> Result<Self, StoreError> {
        Ok(Self {
            mirror: Latest::new(read::state(&*backend).await?),
            backend,
            keep: keep.max(1).into(),
            writer: Mutex::default(),
            commits: 0.into(),
            failed_commits: 0.into(),
            writable: true.into(),
        })
    }

    pub fn state(&self) -> Arc<State> {
        self.mirror.get()
    }

    /// The first state, from now on, that passes the test.
    pub async fn wait_for(&self, holds: impl Fn(&State) -> bool) -> Arc<State> {
        self.mirror.wait_for(holds).await
    }

    /// Starts a change. Other writers wait until it is committed or dropped.
    pub async fn edit(&self) -> Edit<'_> {
        let turn = self.writer.lock().await;
        Edit { store: self, draft: State::clone(&self.state()), _turn: turn }
    }

    pub fn health(&self) -> StoreHealth {
        StoreHealth {
            commits: self.commits.load(Ordering::Relaxed),
            failed_commits: self.failed_commits.load(Ordering::Relaxed),
            writable: self.writable.load(Ordering::Relaxed),
            bytes: self.backend.bytes(),
        }
    }

    pub async fn close(&self) {
        self.backend.close().await;
    }
}

/// A copy of the state, to change and commit.
#[must_use]
pub struct Edit<'a> {
    store: &'a Store,
    draft: State,
    _turn: MutexGuard<'a, ()>,
}

impl Edit<'_> {
    /// Makes the change last, or fails and changes nothing. The future must be run to its end.
    pub async fn commit(mut self) -> Result<Arc<State>, StoreError> {
        let store = self.store;
        let (old, new, keep) = (store.state(), self.draft.clone(), store.keep);
        let writes = runtime::compute(move || write::difference(&old, &new, keep)).await??;
        let written = store.backend.commit(writes).await;
        store.writable.store(written.is_ok(), Ordering::Relaxed);
        let counter = if written.is_ok() { &store.commits } else { &store.failed_commits };
        counter.fetch_add(1, Ordering::Relaxed);
        written?;
        let newest = self.draft.rollouts.last().map(|rollout| rollout.entry.id);
        self.draft.rollouts.retain(|rollout| rollout.is_open() || Some(rollout.entry.id) == newest);
        let state = Arc::new(self.draft);
        store.mirror.set(state.clone());
        Ok(state)
    }
}

impl Deref for Edit<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        &self.draft
    }
}

impl DerefMut for Edit<'_> {
    fn deref_mut(&mut self) -> &mut State {
        &mut self.draft
    }
}
