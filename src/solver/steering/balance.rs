//! Brings utilisation down: as far as it goes, or to a limit with few changes.

use rayon::prelude::*;

use super::climber::Climber;
use super::gauge::{Gauge, Goal, Reading};
use super::walk::Walk;
use super::{MOST_CELLS, starts};
use crate::network::Cost;
use crate::solver::budget::Stop;
use crate::solver::constraints::Constraints;
use crate::solver::variables::Domain;

/// The work of one chain in a large network: some five seconds.
const FULL_EFFORT: f64 = 1.2e9;

/// Chains of the local search that run side by side. Their number does not depend on the threads.
pub struct Balance<'a> {
    pub gauge: &'a Gauge<'a>,
    /// The values that the costs may take.
    pub domains: &'a [Domain],
    pub walk: &'a Walk<'a>,
    pub goal: Goal,
    /// The work of each chain.
    pub effort: u64,
    /// It outlives a search that runs out of time.
    pub best: Reading,
    rounds: u64,
}

impl<'a> Balance<'a> {
    pub fn new(
        gauge: &'a Gauge<'a>,
        domains: &'a [Domain],
        walk: &'a Walk<'a>,
        goal: Goal,
        start: Reading,
    ) -> Self {
        let free = domains.iter().filter(|domain| domain.low < domain.top()).count() as f64;
        let scenes = 1.0 + gauge.failures.len().min(4) as f64;
        // The same work takes longer among the scenes of failures.
        let most = if gauge.failures.is_empty() { FULL_EFFORT } else { FULL_EFFORT / 2.5 };
        let effort = (400.0 * scenes * free.powi(3)).min(most) as u64;
        Self { gauge, domains, walk, goal, effort, best: start, rounds: 0 }
    }

    fn chains(&self) -> usize {
        let cells = self.gauge.demands.targets().len() * self.walk.problem.topology.routers().len();
        if 4 * cells > MOST_CELLS { 1 } else { 2 }
    }

    /// Runs a chain from each start. Gives the best find of each, with the costs that it ended at, the best first.
    fn race(
        &mut self,
        starts: &[Vec<Cost>],
        search: impl Fn(&mut Climber<'_>) -> Result<(), Stop> + Sync,
    ) -> Result<Vec<(Reading, Vec<Cost>)>, Stop> {
        let Self { gauge, domains, walk, goal, .. } = *self;
        let mut finds = Vec::new();
        for starts in starts.chunks(self.chains()) {
            gauge.problem.budget.report("balancing the load", 0);
            self.rounds += 1;
            let run = |(chain, costs): (usize, &Vec<Cost>)| {
                let seed = 2 * self.rounds + chain as u64;
                let Some(walk) = walk.at(costs) else { return (None, Ok(())) };
                match Climber::new(gauge, domains, goal, walk, seed) {
                    Ok(mut climber) => {
                        let ended = search(&mut climber);
                        (Some((climber.best, climber.walk.costs)), ended)
                    }
                    Err(stop) => (None, Err(stop)),
                }
            };
            let (found, ends): (Vec<_>, Vec<_>) = starts.par_iter().enumerate().map(run).unzip();
            found.iter().flatten().for_each(|find| goal.offer(&mut self.best, &find.0));
            finds.extend(found.into_iter().flatten());
            ends.into_iter().collect::<Result<(), Stop>>()?;
        }
        finds.sort_by(|a, b| {
            goal.rank(&a.0).partial_cmp(&goal.rank(&b.0)).unwrap_or(std::cmp::Ordering::Equal)
        });
        Ok(finds)
    }

    fn each_from(&self, costs: &[Cost]) -> Vec<Vec<Cost>> {
        vec![costs.to_vec(); self.chains()]
    }

    fn is_low_enough(&self) -> bool {
        self.best.worst <= self.goal.enough && self.best.changes <= self.goal.most_changes
    }

    /// Seeks the least utilisation, and stops where it is low enough. `constraints` turn new starts into valid ones.
    pub fn lower(&mut self, constraints: &mut Constraints<'_>) -> Result<(), Stop> {
        // The worst comes first. Only then is the network with nothing failed looked at.
        let goal = self.goal;
        self.goal.enough_intact = f64::INFINITY;
        let variables = self.walk.problem.topology.arcs().len() as u64;
        let lowered = if self.is_low_enough() {
            Ok(())
        } else if goal.most_changes < variables {
            self.lower_with_few_changes()
        } else {
            self.lower_freely(constraints)
        };
        self.goal = goal;
        lowered?;
        self.goal.enough = goal.enough.max(self.best.worst);
        if self.best.intact > goal.enough_intact {
            let (factor, work) = (self.best.worst / goal.enough_intact.max(1e-9), self.effort / 10);
            self.race(&self.each_from(&self.best.costs), |climber| {
                (climber.squarings, climber.intact_factor) = (6, factor.min(2.0));
                if goal.most_changes < variables {
                    climber.exchange(work)
                } else {
                    climber.roam(work)
                }
            })?;
        }
        self.goal.enough_intact = goal.enough_intact.max(self.best.intact);
        Ok(())
    }

    fn lower_freely(&mut self, constraints: &mut Constraints<'_>) -> Result<(), Stop> {
        let effort = self.effort;
        let mut starts = vec![self.best.costs.clone()];
        starts.extend(starts::starts(self.gauge, self.domains, constraints, effort / 8)?);
        let heat = effort / 16;
        let mut finds = self.race(&starts, |climber| {
            climber.squarings = 3;
            climber.roam(heat)
        })?;
        for squarings in [3, 4, 4, 5, 5, 6] {
            let Some((_, leader)) = finds.first().filter(|_| !self.is_low_enough()) else { break };
            finds = self.race(&self.each_from(leader), |climber| {
                climber.squarings = squarings;
                climber.roam(effort / 8)
            })?;
        }
        Ok(())
    }

    fn lower_with_few_changes(&mut self) -> Result<(), Stop> {
        let effort = self.effort;
        self.race(&self.each_from(&self.best.costs), |climber| {
            climber.squarings = 4;
            climber.exchange(effort * 6 / 10)
        })?;
        if !self.is_low_enough() {
            self.race(&self.each_from(&self.best.costs), |climber| {
                climber.squarings = 6;
                climber.exchange(effort / 4)
            })?;
        }
        Ok(())
    }

    /// Adds changes to `start` one by one, which is the first thing to try for a limit.
    pub fn grow(&mut self, start: &[Cost], work: u64) -> Result<(), Stop> {
        self.race(&self.each_from(start), |climber| {
            climber.squarings = 5;
            climber.grow(work)
        })
        .map(drop)
    }

    /// Seeks fewer changes for the same goal, down to `floor`.
    pub fn economise(&mut self, floor: u64, work: u64) -> Result<(), Stop> {
        self.race(&self.each_from(&self.best.costs), |climber| {
            climber.squarings = 6;
            climber.economise(floor, work)
        })
        .map(drop)
    }
}
