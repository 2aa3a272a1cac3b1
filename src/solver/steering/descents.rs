//! The ways in which a chain searches: freely, within a number of changes, and back towards the running costs.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::climber::Climber;
use super::gauge::Goal;
use super::walk::Move;
use crate::solver::budget::Stop;

/// The most that a move of a free search may add to the sum, as a share of it.
const LEEWAY: f64 = 0.01;
/// How often the pruning starts again because a failure outside the scenes spoiled it.
const PRUNINGS: usize = 4;
/// The moves between two penalties.
const PENALTY_PERIOD: u64 = 200;
/// The shares of the moves that are not aimed: in a free search, and within a number of changes.
const NUDGES: f64 = 0.2;
const RETUNES: f64 = 0.15;
/// The moves that compete for each free change.
const TRIES: usize = 24;
/// How much worse an exchange may make the utilisation at first.
const HEAT: f64 = 0.02;

impl Climber<'_> {
    /// Takes every move that is hardly worse, until the goal is met or `work` is done.
    pub fn roam(&mut self, work: u64) -> Result<(), Stop> {
        let (end, mut moves) = (self.work + work, 0u64);
        self.survey();
        while self.goes_on(end)? {
            moves += 1;
            if moves.is_multiple_of(PENALTY_PERIOD) {
                self.penalise();
            }
            let chosen = if self.random.random_bool(NUDGES) { self.nudge() } else { self.aim() };
            let Some((step, scene)) = chosen else { continue };
            match self.attempt(&[step], Some(scene)) {
                Some(added) if added <= LEEWAY * self.random.random::<f64>() * self.score() => {
                    self.keep()
                }
                _ => self.undo(),
            }
        }
        Ok(())
    }

    /// Makes the best of some moves that stay within the changes allowed, if any is a gain.
    fn take_best(&mut self, tries: usize) -> bool {
        let changed = self.walk.returns();
        let mut best: (f64, Option<Move>) = (-1e-6 * self.score(), None);
        let mut tried = Vec::with_capacity(tries);
        for _ in 0..tries {
            let is_full = self.walk.changes >= self.goal.most_changes;
            let retunes = !changed.is_empty() && (is_full || self.random.random_bool(RETUNES));
            let chosen = if retunes { self.retune(&changed) } else { self.aim() };
            let Some((step, scene)) = chosen else { continue };
            if self.walk.changes_after(step) > self.goal.most_changes || tried.contains(&step) {
                continue;
            }
            tried.push(step);
            if let Some(added) = self.attempt(&[step], Some(scene)).filter(|&sum| sum < best.0) {
                best = (added, Some(step));
            }
            self.undo();
        }
        best.1.is_some_and(|step| self.force(&[step]))
    }

    /// Adds the best change that it finds, again and again, until the goal is met or none is a gain.
    pub fn grow(&mut self, work: u64) -> Result<(), Stop> {
        let (end, mut misses) = (self.work + work, 0);
        self.survey();
        while misses < 8 && self.goes_on(end)? {
            misses = if self.take_best(48) { 0 } else { misses + 1 };
        }
        self.sweep(0)
    }

    /// Swaps changes for others within the number allowed, until the goal is met or `work` is done.
    pub fn exchange(&mut self, work: u64) -> Result<(), Stop> {
        let end = self.work + work;
        self.survey();
        while self.goes_on(end)? {
            let (before, score) = (self.walk.costs.clone(), self.score());
            let was_within = self.walk.changes <= self.goal.most_changes;
            let count = self.random.random_range(1..=3);
            if self.walk.changes + 1 >= self.goal.most_changes || self.random.random() {
                for step in self.walk.returns().sample(&mut self.random, count) {
                    self.force(&[*step]);
                }
            }
            for _ in 0..=count {
                self.take_best(TRIES);
            }
            // Worse costs are taken at first, to leave a poor choice of links behind.
            let left = end.saturating_sub(self.work) as f64 / work as f64;
            let slack = HEAT * left * -self.random.random::<f64>().max(1e-9).ln() / 2.0;
            if was_within && self.score() > score * self.power(1.0 + slack) {
                self.force(&self.walk.moves_to(&before));
            }
            self.work += 4 * before.len() as u64;
        }
        Ok(())
    }

    /// Goes to the best costs, and undoes every change that gains nothing.
    pub fn prune(&mut self) -> Result<(), Stop> {
        for _ in 0..PRUNINGS {
            self.force(&self.walk.moves_to(&self.best.costs));
            let (_, worst, intact, _) = self.goal.rank(&self.best);
            let mut changes = u64::MAX;
            while self.walk.changes < std::mem::replace(&mut changes, self.walk.changes) {
                for step in self.walk.returns() {
                    self.gauge.problem.budget.check()?;
                    let peaks = self.attempt(&[step], None).map(|_| self.attempted_peaks());
                    match peaks {
                        Some(peaks) if peaks.0 <= intact && peaks.1 <= worst => self.keep(),
                        _ => self.undo(),
                    }
                }
            }
            self.sweep(usize::MAX)?;
            if self.best.changes <= self.walk.changes {
                break;
            }
        }
        Ok(())
    }

    /// From costs that meet the goal, seeks fewer changes that do, down to `floor`.
    pub fn economise(&mut self, floor: u64, work: u64) -> Result<(), Stop> {
        let (end, goal) = (self.work + work, self.goal);
        loop {
            self.prune()?;
            if self.best.changes <= floor || self.work >= end {
                return Ok(());
            }
            let met = self.best.clone();
            self.force(&self.walk.moves_to(&met.costs));
            self.goal = Goal { most_changes: met.changes - 1, ..goal };
            let ended = self.exchange(end.saturating_sub(self.work));
            self.goal = goal;
            let is_better = goal.rank(&self.best) < goal.rank(&met);
            if !is_better {
                self.best = met;
            }
            ended?;
            if !is_better {
                return Ok(());
            }
        }
    }
}
