//! A leader's right to change routers, which runs out unless it is renewed.
//!
//! Routers cannot tell a leader from one that was paused and replaced, so the daemon stops itself.
//! Work runs under a lease, and so does each connection that the work uses.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use tokio_util::sync::CancellationToken;

use crate::runtime::{Defect, instant, is_planted, wall_clock};

/// How long a leader may act after it sent a renewal that succeeded.
pub const LEASE_TIME: Duration = Duration::from_secs(7);

tokio::task_local! {
    static CURRENT: Lease;
}

/// When a lease runs out, on both clocks, since the monotonic one stands while a machine sleeps.
#[derive(Clone, Copy)]
pub struct Expiry(Instant, SystemTime);

impl Expiry {
    /// Taken before the database is asked, so that a slow answer cannot lengthen the lease.
    pub fn from_now() -> Self {
        Self(instant() + LEASE_TIME, wall_clock() + LEASE_TIME)
    }

    fn has_passed(self) -> bool {
        (instant() >= self.0 || wall_clock() >= self.1) && !is_planted(Defect::EndlessLease)
    }
}

/// Once it has ended, nothing brings it back. Clones share it.
#[derive(Clone, Default)]
pub struct Lease {
    /// `None` for a daemon that has its database to itself.
    expiry: Arc<Mutex<Option<Expiry>>>,
    ended: CancellationToken,
}

impl Lease {
    pub fn until(expiry: Expiry) -> Self {
        Self { expiry: Arc::new(Mutex::new(Some(expiry))), ..Self::default() }
    }

    /// The lease under which this task runs.
    pub fn current() -> Option<Self> {
        CURRENT.try_with(Self::clone).ok()
    }

    fn expiry(&self) -> MutexGuard<'_, Option<Expiry>> {
        self.expiry.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Reads the clocks, since after a pause any task may run before the one that renews.
    pub fn holds(&self) -> bool {
        let expiry = *self.expiry();
        if expiry.is_some_and(Expiry::has_passed) {
            self.end();
        }
        !self.ended.is_cancelled()
    }

    pub fn extend(&self, expiry: Expiry) {
        if self.holds() {
            *self.expiry() = Some(expiry);
        }
    }

    pub fn end(&self) {
        self.ended.cancel();
    }

    /// Runs work while the lease holds, and then drops it where it stands, as a crash would.
    pub async fn run<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut work = std::pin::pin!(CURRENT.scope(self.clone(), work));
        let mut ended = std::pin::pin!(self.ended.cancelled());
        std::future::poll_fn(|context| {
            if self.holds() && ended.as_mut().poll(context).is_pending() {
                work.as_mut().poll(context).map(Some)
            } else {
                std::task::Poll::Ready(None)
            }
        })
        .await
    }
}
