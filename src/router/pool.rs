//! Keeps sessions for reuse, and bounds how many are open.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{Semaphore, SemaphorePermit};
use tokio_util::task::AbortOnDropHandle;

/// A router's place in the pool, which holds one idle session at most.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Seat(usize);

struct Idle {
    seat: Seat,
    session: Box<dyn Any + Send>,
    _expiry: AbortOnDropHandle<()>,
}

pub(super) struct Pool {
    /// A permit for each call that may be under way. Each login first cuts the idle sessions down to the free permits.
    calls: Semaphore,
    /// The longest unused comes first.
    idle: Mutex<VecDeque<Idle>>,
    seats: AtomicUsize,
}

impl Pool {
    pub fn new(size: usize) -> Arc<Self> {
        let calls = Semaphore::new(size.min(Semaphore::MAX_PERMITS));
        Arc::new(Self { calls, idle: Mutex::default(), seats: AtomicUsize::new(0) })
    }

    pub fn new_seat(&self) -> Seat {
        Seat(self.seats.fetch_add(1, Ordering::Relaxed))
    }

    fn idle(&self) -> MutexGuard<'_, VecDeque<Idle>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the right to use one connection. The semaphore is never closed.
    pub async fn admit(&self) -> Option<SemaphorePermit<'_>> {
        self.calls.acquire().await.ok()
    }

    /// Closes idle sessions until a caller that was admitted can open one within the bound.
    pub fn make_room(&self) {
        let mut idle = self.idle();
        let excess = idle.len().saturating_sub(self.calls.available_permits());
        idle.drain(..excess);
    }

    pub fn take(&self, seat: Seat) -> Option<Box<dyn Any + Send>> {
        let mut idle = self.idle();
        let position = idle.iter().position(|idle| idle.seat == seat)?;
        idle.remove(position).map(|idle| idle.session)
    }

    pub fn keep(self: &Arc<Self>, seat: Seat, session: Box<dyn Any + Send>, limit: Duration) {
        let pool = Arc::downgrade(self);
        let mut idle = self.idle();
        let expiry = tokio::spawn(async move {
            tokio::time::sleep(limit).await;
            drop(pool.upgrade().and_then(|pool| pool.take(seat)));
        });
        idle.retain(|idle| idle.seat != seat);
        idle.push_back(Idle { seat, session, _expiry: AbortOnDropHandle::new(expiry) });
    }
}
