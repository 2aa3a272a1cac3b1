//! One chain of the local search for low utilisation: its costs, its loads and its best find.
//!
//! The plain maximum is flat nearly everywhere, so a move is judged by the sum of all
//! utilisations to a high power, and the best true maximum is remembered.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::MOST_CELLS;
use super::gauge::{Gauge, Goal, Rank, Reading, level};
use super::walk::{Move, Walk, lengths};
use crate::network::{ArcId, Cost};
use crate::solver::budget::Stop;
use crate::solver::variables::Domain;
use crate::traffic::{Load, Loads, Trees};

/// The worst failures that moves are judged on, between sweeps of them all.
const MOST_SCENES: usize = 24;
/// Sweeps take about one part in this many of the work.
const SWEEP_SHARE: u64 = 5;
/// What an arc at the top adds to its penalty, and the share of all penalties that then stays.
const BUMP: f64 = 2.0;
const FADE: f64 = 0.95;
/// The work of choosing and booking a move, whatever it touches.
const MOVE_WORK: u64 = 150;

/// The network with nothing failed, or after one failure.
pub struct Scene<'a> {
    pub loads: Loads<'a>,
    failure: Option<usize>,
    /// Its part of the sum.
    score: f64,
}

/// A busy arc in a scene, with the sum of its term and those before it.
pub struct Hot {
    pub scene: usize,
    pub arc: ArcId,
    pub running_sum: f64,
}

pub struct Climber<'a> {
    pub gauge: &'a Gauge<'a>,
    /// The values that moves may give. They lie within the plan's.
    pub domains: &'a [Domain],
    pub goal: Goal,
    pub walk: Walk<'a>,
    /// The first has nothing failed.
    pub scenes: Vec<Scene<'a>>,
    pub random: ChaCha8Rng,
    pub work: u64,
    pub best: Reading,
    pub hot: Vec<Hot>,
    /// The power is 2 to this.
    pub squarings: u32,
    /// Utilisation with nothing failed counts this many times.
    pub intact_factor: f64,
    /// By arc: a factor on its term.
    penalties: Vec<f64>,
    /// By arc: the utilisation that a load of 1 gives.
    shares: Vec<f64>,
    /// Utilisations are multiplied by this, so that their powers stay in range.
    scale: f64,
    /// The highest utilisation with nothing failed, and in all the scenes.
    pub peaks: (f64, f64),
    /// The best costs since the last sweep, as far as the scenes tell.
    promising: Option<(Vec<Cost>, Rank)>,
    next_sweep: u64,
    /// How many of the scenes the present move has reached.
    reached: Vec<usize>,
}

impl<'a> Climber<'a> {
    pub fn new(
        gauge: &'a Gauge<'a>,
        domains: &'a [Domain],
        goal: Goal,
        walk: Walk<'a>,
        seed: u64,
    ) -> Result<Self, Stop> {
        let topology = gauge.problem.topology;
        let (best, work) = gauge.read(&walk.costs)?;
        let unit = Loads::unit(&gauge.demands);
        let mut this = Self {
            gauge,
            domains,
            goal,
            walk,
            scenes: Vec::new(),
            random: ChaCha8Rng::seed_from_u64(seed),
            work,
            hot: Vec::new(),
            squarings: 4,
            intact_factor: 1.0,
            penalties: vec![1.0; topology.arcs().len()],
            shares: topology.arcs().map(|a| topology.utilization(a, unit).unwrap_or(0.0)).collect(),
            scale: 1.0 / best.worst.max(1e-300),
            peaks: (best.intact, best.worst),
            promising: None,
            next_sweep: SWEEP_SHARE * work,
            reached: Vec::new(),
            best,
        };
        this.stage(&this.best.failures.clone(), 0);
        Ok(this)
    }

    /// Makes scenes of the worst failures, and keeps up to `spare` of the others that it has.
    fn stage(&mut self, ranked: &[(usize, f64)], spare: usize) {
        let gauge = self.gauge;
        let targets = gauge.demands.targets();
        let cells = targets.len() * gauge.problem.topology.routers().len();
        let most = (MOST_CELLS / 2 / cells.max(1)).clamp(1, MOST_SCENES);
        let mut old = std::mem::take(&mut self.scenes);
        let mut wanted: Vec<Option<usize>> = vec![None];
        wanted.extend(ranked.iter().take(most).map(|entry| Some(entry.0)));
        let mut room = spare.min(most);
        old.retain(|scene| {
            wanted.contains(&scene.failure) || room.checked_sub(1).map(|left| room = left).is_some()
        });
        for failure in wanted {
            let known = old.iter().position(|scene| scene.failure == failure);
            self.scenes.push(known.map(|position| old.remove(position)).unwrap_or_else(|| {
                let mut network = gauge.network(&self.walk.costs);
                if let Some(failure) = failure {
                    network = gauge.failures[failure].cut(network);
                }
                let unit = Loads::unit(&gauge.demands);
                let loads = Loads::new(Trees::new(network, &targets), &gauge.demands, unit);
                Scene { loads, failure, score: 0.0 }
            }));
        }
        self.scenes.extend(old);
        self.survey();
    }

    pub fn power(&self, base: f64) -> f64 {
        (0..self.squarings).fold(base, |power, _| power * power)
    }

    fn term(&self, scene: usize, arc: ArcId, load: Load) -> f64 {
        let factor = if scene == 0 { self.scale * self.intact_factor } else { self.scale };
        let utilization = load as f64 * self.shares[arc.index()] * factor;
        // A move that is this bad is refused anyway.
        self.penalties[arc.index()] * self.power(utilization.min(1e3))
    }

    pub fn score(&self) -> f64 {
        self.scenes.iter().map(|scene| scene.score).sum()
    }

    /// Brings the peaks, the scores and the busy arcs up to date.
    pub fn survey(&mut self) {
        let peak = |scene: &Scene<'_>| {
            let shares = scene.loads.loads().iter().zip(&self.shares);
            let utilizations = shares.map(|(&load, share)| load as f64 * share);
            level(utilizations.fold(0.0, |most, next| if next > most { next } else { most }))
        };
        let intact = peak(&self.scenes[0]);
        self.peaks = (intact, self.scenes[1..].iter().map(peak).fold(intact, f64::max));
        let top = self.peaks.1.max(intact * self.intact_factor);
        // Terms below this add next to nothing, even at the lowest power.
        let floor = top * if self.squarings > 3 { 0.6 } else { 0.4 };
        let (mut hot, mut running_sum) = (std::mem::take(&mut self.hot), 0.0);
        hot.clear();
        for scene in 0..self.scenes.len() {
            let (before, floor) =
                (running_sum, if scene == 0 { floor / self.intact_factor } else { floor });
            let loads = self.scenes[scene].loads.loads().iter().zip(&self.shares);
            for (arc, (&load, share)) in self.gauge.problem.topology.arcs().zip(loads) {
                if load as f64 * share > floor {
                    running_sum += self.term(scene, arc, load);
                    hot.push(Hot { scene, arc, running_sum });
                }
            }
            self.scenes[scene].score = running_sum - before;
        }
        self.hot = hot;
        self.work += (self.scenes.len() * self.shares.len()) as u64;
    }

    /// Makes the arcs that stay at the top count for more, and lets that fade on the others.
    pub fn penalise(&mut self) {
        self.penalties.iter_mut().for_each(|penalty| *penalty = 1.0 + (*penalty - 1.0) * FADE);
        let is_top = |hot: &&Hot| {
            let load = self.scenes[hot.scene].loads.loads()[hot.arc.index()];
            load as f64 * self.shares[hot.arc.index()] > 0.995 * self.peaks.1
        };
        let mut top: Vec<ArcId> = self.hot.iter().filter(is_top).map(|hot| hot.arc).collect();
        top.sort_unstable();
        top.dedup();
        top.iter().for_each(|arc| self.penalties[arc.index()] += BUMP);
        self.scale = 1.0 / self.peaks.1.max(1e-300);
        self.survey();
    }

    /// Makes some moves, and gives what they add to the sum. [`Self::keep`] or [`Self::undo`] must follow.
    ///
    /// There is nothing where the flows forbid them. With a scene to `start` from, the same goes
    /// for moves that are plainly no gain after a part of the scenes.
    pub fn attempt(&mut self, moves: &[Move], start: Option<usize>) -> Option<f64> {
        let allowed = self.walk.set(moves);
        self.work += MOVE_WORK + self.walk.take_work();
        if !allowed {
            return None;
        }
        let (mut added, mut unseen) = (0.0, self.score());
        let others = (0..self.scenes.len()).filter(|&scene| Some(scene) != start);
        for scene in start.into_iter().chain(others) {
            let is_hopeless = added > 0.0 && (self.reached.len() == 1 || added > 0.25 * unseen);
            if start.is_some() && is_hopeless {
                return None;
            }
            let loads = &mut self.scenes[scene].loads;
            loads.set(lengths(self.gauge.problem, loads.network(), moves));
            self.work += loads.take_work() + 4 * loads.touched().len() as u64;
            self.reached.push(scene);
            let loads = &self.scenes[scene].loads;
            for &(arc, was) in loads.touched() {
                let now = loads.loads()[arc.index()];
                added += self.term(scene, arc, now) - self.term(scene, arc, was);
            }
            unseen -= self.scenes[scene].score;
        }
        Some(added)
    }

    pub fn undo(&mut self) {
        self.walk.undo();
        self.reached.drain(..).for_each(|scene| self.scenes[scene].loads.undo());
    }

    pub fn keep(&mut self) {
        let has_shifted = self.scenes.iter().any(|scene| !scene.loads.touched().is_empty());
        self.walk.commit();
        self.reached.drain(..).for_each(|scene| self.scenes[scene].loads.commit());
        if has_shifted {
            self.survey();
        }
        let ((intact, worst), changes) = (self.peaks, self.walk.changes);
        let rank = self.goal.rank_of(worst, intact, changes);
        let to_beat = self.promising.as_ref().map_or(self.goal.rank(&self.best), |known| known.1);
        if rank < to_beat {
            let costs = self.walk.costs.clone();
            if self.gauge.failures.is_empty() {
                self.best = Reading { costs, changes, intact, worst, failures: Vec::new() };
            } else {
                self.promising = Some((costs, rank));
            }
        }
    }

    /// Makes moves whatever they do to the sum, unless the flows forbid them.
    pub fn force(&mut self, moves: &[Move]) -> bool {
        let is_allowed = self.attempt(moves, None).is_some();
        if is_allowed {
            self.keep()
        } else {
            self.undo()
        }
        is_allowed
    }

    /// The highest utilisations that the present attempt gives the arcs that it touches: with nothing failed, and at worst.
    pub fn attempted_peaks(&self) -> (f64, f64) {
        let peak = |scene: &Scene<'_>| {
            let utilization = |&(arc, _): &(ArcId, Load)| {
                scene.loads.loads()[arc.index()] as f64 * self.shares[arc.index()]
            };
            level(scene.loads.touched().iter().map(utilization).fold(0.0, f64::max))
        };
        (peak(&self.scenes[0]), self.scenes.iter().map(peak).fold(0.0, f64::max))
    }

    /// Whether to go on before `end`. It sweeps the failures when that is due.
    pub fn goes_on(&mut self, end: u64) -> Result<bool, Stop> {
        self.gauge.problem.budget.check()?;
        self.work += MOVE_WORK;
        if self.work >= self.next_sweep || self.work >= end {
            self.sweep(0)?;
        }
        Ok(self.work < end && !self.goal.is_met(&self.best))
    }

    /// Tries all the failures on the most promising costs and on the present ones, and takes the worst as scenes.
    pub fn sweep(&mut self, spare: usize) -> Result<(), Stop> {
        if self.gauge.failures.is_empty() {
            return Ok(());
        }
        if let Some((costs, _)) = self.promising.take().filter(|known| known.0 != self.walk.costs) {
            let (reading, work) = self.gauge.read(&costs)?;
            self.goal.offer(&mut self.best, &reading);
            self.work += work;
        }
        let (reading, work) = self.gauge.read(&self.walk.costs)?;
        self.goal.offer(&mut self.best, &reading);
        self.stage(&reading.failures, spare);
        self.work += work;
        self.next_sweep = self.work + SWEEP_SHARE * work;
        Ok(())
    }
}
