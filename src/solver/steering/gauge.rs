//! The utilisation that some costs give, with nothing failed and after each of the plan's failures.

use std::borrow::Cow;

use super::walk::changes;
use crate::network::{Cost, Traffic};
use crate::solver::Problem;
use crate::solver::budget::Stop;
use crate::spf;
use crate::traffic::{Failure, Network, sweep};

/// Drops the last bits of a utilisation, so that rounding errors do not pass for gains.
pub fn level(utilization: f64) -> f64 {
    const DROPPED: u32 = 16;
    f64::from_bits((utilization.to_bits() + (1 << (DROPPED - 1))) >> DROPPED << DROPPED)
}

/// Costs that realise the plan, with what they do to the traffic.
#[derive(Clone, Debug)]
pub struct Reading {
    pub costs: Vec<Cost>,
    pub changes: u64,
    /// The highest utilisation with nothing failed.
    pub intact: f64,
    /// The same over the failures too.
    pub worst: f64,
    /// The positions of the failures, each with its highest utilisation, the worst first.
    pub failures: Vec<(usize, f64)>,
}

pub struct Gauge<'a> {
    pub problem: &'a Problem<'a>,
    pub demands: Cow<'a, Traffic>,
    pub failures: Vec<Failure>,
}

impl<'a> Gauge<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let failures = Failure::each(problem.topology, problem.plan.failures());
        Self { problem, demands: problem.plan.demands().unwrap_or_default(), failures }
    }

    /// The links that are up, under these costs.
    pub fn network(&self, costs: &[Cost]) -> Network<'a> {
        let Problem { topology, variables, .. } = *self.problem;
        Network::live(topology, &variables.weights(topology, costs))
    }

    /// Tries every failure, and gives the work that this took too.
    pub fn read(&self, costs: &[Cost]) -> Result<(Reading, u64), Stop> {
        self.read_unless(costs, || self.problem.budget.check())
    }

    /// The same, where only `check` can stop it.
    pub fn read_unless(
        &self,
        costs: &[Cost],
        check: impl Fn() -> Result<(), Stop> + Sync,
    ) -> Result<(Reading, u64), Stop> {
        let Problem { topology, variables, .. } = *self.problem;
        let scenarios = [&[Failure::default()], &self.failures[..]].concat();
        let mut peaks = Vec::with_capacity(scenarios.len());
        let work = sweep(&self.network(costs), &self.demands, &scenarios, check, |after| {
            peaks.push(spf::busiest(topology, after.loads).map_or(0.0, |b| level(b.1)))
        })?;
        let mut failures: Vec<(usize, f64)> = peaks[1..].iter().copied().enumerate().collect();
        failures.sort_by(|a, b| b.1.total_cmp(&a.1));
        let reading = Reading {
            costs: costs.to_vec(),
            changes: changes(&variables.domains, costs),
            intact: peaks[0],
            worst: peaks.iter().copied().fold(0.0, f64::max),
            failures,
        };
        Ok((reading, work))
    }
}

/// The changes above the limit, the worst utilisation, that with nothing failed, and the changes.
pub type Rank = (u64, f64, f64, u64);

/// What a search for low utilisation is after.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// A lower utilisation than this gains nothing.
    pub enough: f64,
    /// The same with nothing failed. It counts after the worst, and before the changes.
    pub enough_intact: f64,
    pub most_changes: u64,
}

impl Goal {
    /// Less is better.
    pub fn rank(&self, reading: &Reading) -> Rank {
        self.rank_of(reading.worst, reading.intact, reading.changes)
    }

    pub fn rank_of(&self, worst: f64, intact: f64, changes: u64) -> Rank {
        let excess = changes.saturating_sub(self.most_changes);
        (excess, worst.max(self.enough), intact.max(self.enough_intact), changes)
    }

    pub fn is_met(&self, reading: &Reading) -> bool {
        reading.changes <= self.most_changes
            && reading.worst <= self.enough
            && reading.intact <= self.enough_intact
    }

    /// Keeps the better of two readings, or the first of two equals.
    pub fn offer(&self, best: &mut Reading, other: &Reading) {
        if self.rank(other) < self.rank(best) {
            best.clone_from(other);
        }
    }
}
