//! When a solve must stop, and how much work it has done.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::{ProgressSink, SolveOptions};
use crate::cancel::Cancel;

/// Why a stage ended without its answer.
#[derive(Debug)]
pub enum Stop {
    TimedOut,
    Cancelled,
    /// A program used up the pivots that it was allowed, and a cheaper method should take over.
    OutOfPivots,
    Failed(String),
}

pub struct Budget {
    deadline: Option<Instant>,
    cancel: Cancel,
    progress: Option<ProgressSink>,
    pivots: AtomicU64,
}

impl Budget {
    pub fn new(options: &SolveOptions) -> Self {
        Self {
            deadline: options.time_limit.and_then(|limit| Instant::now().checked_add(limit)),
            cancel: options.cancel.clone(),
            progress: options.progress.clone(),
            pivots: AtomicU64::new(0),
        }
    }

    pub fn check_cancelled(&self) -> Result<(), Stop> {
        if self.cancel.is_cancelled() { Err(Stop::Cancelled) } else { Ok(()) }
    }

    pub fn check(&self) -> Result<(), Stop> {
        self.check_cancelled()?;
        if self.time_left().is_some_and(|left| left.is_zero()) {
            Err(Stop::TimedOut)
        } else {
            Ok(())
        }
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    pub fn spend(&self, pivots: u64) {
        self.pivots.fetch_add(pivots, Ordering::Relaxed);
    }

    /// The simplex pivots so far. Effort is bounded by these, since the clock differs from run to run.
    pub fn pivots(&self) -> u64 {
        self.pivots.load(Ordering::Relaxed)
    }

    pub fn report(&self, stage: &'static str, rows: usize) {
        if let Some(progress) = &self.progress {
            progress(stage, rows);
        }
    }
}
