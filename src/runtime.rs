//! The clocks and threads that the daemon runs on: real ones, or those of a simulation.
//!
//! Waits need nothing here, since tokio's own clock can be paused.

use std::cell::Cell;
use std::pin::pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use tokio::sync::Notify;

use crate::cancel::Cancel;

/// What stands in for the wall clock and the thread pool.
#[derive(Clone, Copy)]
pub struct Virtual {
    /// One moment on both clocks.
    pub epoch: (Instant, SystemTime),
    /// How long every computation seems to take.
    pub compute_time: Duration,
    pub defect: Option<Defect>,
}

/// A mistake that a simulation can plant in the daemon, to show that its judge would see it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Defect {
    StepBeforeConvergence,
    WriteBeforeJournal,
    RollbackOutOfOrder,
    EndlessLease,
    HastyTakeover,
}

thread_local! {
    static VIRTUAL: Cell<Option<Virtual>> = const { Cell::new(None) };
}

/// Makes this thread a simulation's.
#[cfg(test)]
pub fn simulate(world: Virtual) {
    VIRTUAL.set(Some(world));
}

/// Never true outside tests.
pub fn is_planted(defect: Defect) -> bool {
    cfg!(test) && VIRTUAL.get().is_some_and(|world| world.defect == Some(defect))
}

/// The clock that waits are measured by.
pub fn instant() -> Instant {
    tokio::time::Instant::now().into_std()
}

/// The time of day. It is for people: no wait depends on it.
#[expect(clippy::disallowed_methods)]
pub fn wall_clock() -> SystemTime {
    match VIRTUAL.get() {
        Some(Virtual { epoch: (began, time), .. }) => time + (instant() - began),
        None => SystemTime::now(),
    }
}

/// A computation panicked.
#[derive(Debug, thiserror::Error)]
#[error("a computation failed: {0}")]
pub struct Crashed(#[from] tokio::task::JoinError);

/// Runs work that may be long off the async threads.
#[expect(clippy::disallowed_methods)]
pub async fn compute<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Crashed> {
    let Some(world) = VIRTUAL.get() else { return Ok(tokio::task::spawn_blocking(work).await?) };
    tokio::time::sleep(world.compute_time).await;
    Ok(work())
}

/// Like [`compute`], and the work is told to stop once nobody waits for it.
pub async fn compute_cancellable<T: Send + 'static>(
    work: impl FnOnce(Cancel) -> T + Send + 'static,
) -> Result<T, Crashed> {
    struct Guard(Cancel);
    impl Drop for Guard {
        fn drop(&mut self) {
            self.0.cancel();
        }
    }
    let guard = Guard(Cancel::default());
    let cancel = guard.0.clone();
    compute(move || work(cancel)).await
}

/// A value that tasks read, replace and wait on.
///
/// Tokio's `watch` wakes its waiters in a random order, so one seed would give many traces.
#[derive(Default)]
pub struct Latest<T> {
    value: Mutex<Arc<T>>,
    changed: Notify,
}

impl<T: Clone> Latest<T> {
    pub fn new(value: T) -> Self {
        Self { value: Mutex::new(Arc::new(value)), changed: Notify::new() }
    }

    pub fn get(&self) -> Arc<T> {
        self.value.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn set(&self, value: Arc<T>) {
        *self.value.lock().unwrap_or_else(PoisonError::into_inner) = value;
        self.changed.notify_waiters();
    }

    /// Readers keep the value that they took.
    pub fn update(&self, change: impl FnOnce(&mut T)) {
        change(Arc::make_mut(&mut self.value.lock().unwrap_or_else(PoisonError::into_inner)));
        self.changed.notify_waiters();
    }

    /// The first value, from now on, that passes the test.
    pub async fn wait_for(&self, holds: impl Fn(&T) -> bool) -> Arc<T> {
        loop {
            let changed = pin!(self.changed.notified());
            let value = self.get();
            if holds(&value) {
                return value;
            }
            drop(value);
            changed.await;
        }
    }
}
