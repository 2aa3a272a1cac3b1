//! A local search that improves on an estimate, where the simplex method is too slow.
//!
//! It asks for a little more than the best weights give, and mends what that breaks by moves that
//! keep the ties. A row that stays broken counts for more and more, until the others give way to it.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::budget::Stop;
use super::constraints::Constraints;
use super::incumbent::Incumbent;
use super::lattice::{Lattice, dot, norm, quotient};
use super::rows::{Relation, RowId};
use super::smallest::raise_peak_bound;
use super::variables::{Domain, VarId, by_variable};
use crate::network::{Cost, Objective};

/// The work of one attempt: this much for each effect of a move on a need, and no more than the most.
const EFFORT_EACH: u64 = 2_000;
const MOST_EFFORT: u64 = 200_000_000;
/// No attempt starts after the work of this many.
const ATTEMPTS: u64 = 2;
/// The most moves that one step compares.
const TRIES: usize = 32;
/// Weights are halved after this many steps, so that old troubles are forgotten.
const MEMORY: u64 = 100_000;
/// An attempt lowers the largest cost to this share at most, or undoes one in this many changes.
const SHARE: f64 = 0.8;
const PARTS: usize = 16;
/// The weight at which a cost is first allowed to stay away from its home.
const PATIENCE: i64 = 16;
/// The numbers of the hardest rows from which bounds are taken.
const HARDEST: [usize; 3] = [500, 1_000, 2_000];

/// A sum that must not be negative: a row, or a bound on one cost.
struct Need {
    row: Option<RowId>,
    /// The moves that change it, and by how much.
    moves: Vec<(usize, i64)>,
    /// Its position among the broken ones.
    place: Option<usize>,
}

#[derive(Clone, Copy)]
struct Level {
    slack: i64,
    weight: i64,
}

struct Squeeze<'m> {
    lattice: &'m Lattice,
    domains: &'m [Domain],
    cap: Cost,
    /// For each variable, whether it should be at its home, as long as that is not too hard.
    wishes: Vec<bool>,
    patience: i64,
    /// For each move, the needs that it changes.
    effects: Vec<Vec<(u32, i32)>>,
    /// The lowest and the highest value of each variable come first.
    needs: Vec<Need>,
    levels: Vec<Level>,
    broken: Vec<usize>,
    costs: Vec<i64>,
    known_rows: usize,
    random: ChaCha8Rng,
    work: u64,
}

impl<'m> Squeeze<'m> {
    fn new(lattice: &'m Lattice, domains: &'m [Domain]) -> Self {
        let mut this = Self {
            lattice,
            domains,
            cap: Cost::MAX,
            patience: PATIENCE,
            wishes: vec![false; domains.len()],
            effects: vec![Vec::new(); lattice.moves.len()],
            needs: Vec::new(),
            levels: Vec::new(),
            broken: Vec::new(),
            costs: Vec::new(),
            known_rows: 0,
            random: ChaCha8Rng::seed_from_u64(0),
            work: 0,
        };
        for (variable, _) in by_variable(domains) {
            [1, -1].into_iter().for_each(|sign| this.add(None, &[(variable, sign)]));
        }
        this
    }

    fn add(&mut self, row: Option<RowId>, terms: &[(VarId, i32)]) {
        let moves = self.lattice.effects(terms);
        for &(step, by) in &moves {
            self.effects[step].push((self.needs.len() as u32, by as i32));
        }
        self.needs.push(Need { row, moves, place: None });
        self.levels.push(Level { slack: 0, weight: 1 });
    }

    fn set_slack(&mut self, need: usize, slack: i64) {
        let was = std::mem::replace(&mut self.levels[need].slack, slack);
        if slack < 0 && was >= 0 {
            self.needs[need].place = Some(self.broken.len());
            self.broken.push(need);
        } else if slack >= 0
            && was < 0
            && let Some(place) = self.needs[need].place.take()
        {
            self.broken.swap_remove(place);
            if let Some(&moved) = self.broken.get(place) {
                self.needs[moved].place = Some(place);
            }
        }
    }

    /// Takes in the rows that are new, and measures the needs from `first` on.
    fn measure(&mut self, constraints: &Constraints<'_>, first: usize) {
        for (id, row) in constraints.rows.iter().enumerate().skip(self.known_rows) {
            if row.relation != Relation::Tied {
                self.add(Some(id), &row.terms);
            }
        }
        self.known_rows = constraints.rows.len();
        let values = self.values();
        for need in first..self.needs.len() {
            let slack = match self.needs[need].row.map(|row| &constraints.rows[row]) {
                Some(row) => (row.sum(&values) - row.range(1.0).0) as i64,
                None => self.room(need),
            };
            self.set_slack(need, slack);
        }
    }

    /// The slack of a bound on one cost.
    fn room(&self, need: usize) -> i64 {
        let (domain, cost) = (&self.domains[need / 2], self.costs[need / 2]);
        let range = match self.wishes[need / 2] {
            true => [domain.home(); 2],
            false => [domain.low, domain.high.min(self.cap).max(domain.low)],
        };
        let [low, high] = range.map(i64::from);
        [cost - low, high - cost][need % 2]
    }

    fn values(&self) -> Vec<f64> {
        self.costs.iter().map(|&cost| cost as f64).collect()
    }

    /// Goes from valid costs to some that keep the ties and are near a share of them.
    fn scale(&mut self, from: &[Cost], share: f64) {
        const FINE: i64 = 64;
        self.costs = from.iter().map(|&cost| cost.into()).collect();
        let gap = |&cost: &Cost| ((share - 1.0) * f64::from(cost) * FINE as f64) as i64;
        let mut gaps: Vec<i64> = from.iter().map(gap).collect();
        let mut has_moved = true;
        while std::mem::take(&mut has_moved) {
            for step in &self.lattice.moves {
                let (along, length) = (dot(step, &gaps), FINE * norm(step));
                if 2 * along.abs() > length {
                    for &(variable, by) in step {
                        self.costs[variable] += quotient(along, length) * by;
                        gaps[variable] -= FINE * quotient(along, length) * by;
                    }
                    has_moved = true;
                }
            }
        }
    }

    /// How much more the broken needs would lack after a move, each by its weight.
    fn harm(&mut self, step: usize, sign: i64) -> i64 {
        self.work += self.effects[step].len() as u64 + 4;
        let harm = |&(need, by): &(u32, i32)| {
            let Level { slack, weight } = self.levels[need as usize];
            weight * (slack.min(0) - (slack + sign * i64::from(by)).min(0))
        };
        self.effects[step].iter().map(harm).sum()
    }

    /// Makes the best move for one broken need, or gives it more weight.
    fn step(&mut self) {
        let need = self.broken[self.random.random_range(0..self.broken.len())];
        let count = self.needs[need].moves.len();
        let (first, mut best) = (self.random.random_range(0..count.max(1)), None);
        for at in (first..count).chain(0..first).take(TRIES) {
            let (step, by) = self.needs[need].moves[at];
            let harm = self.harm(step, by.signum());
            if best.is_none_or(|(least, _, _)| harm < least) {
                best = Some((harm, step, by.signum()));
            }
        }
        self.work += 16;
        let Some((_, step, sign)) = best.filter(|best| best.0 < 0) else {
            self.levels[need].weight += 1;
            if self.wishes.get(need / 2) == Some(&true) && self.levels[need].weight > self.patience
            {
                self.wishes[need / 2] = false;
                [need, need ^ 1].into_iter().for_each(|it| self.set_slack(it, self.room(it)));
            }
            return;
        };
        self.lattice.moves[step]
            .iter()
            .for_each(|&(variable, by)| self.costs[variable] += sign * by);
        for at in 0..self.effects[step].len() {
            let (need, by) = self.effects[step][at];
            self.set_slack(need as usize, self.levels[need as usize].slack + sign * i64::from(by));
        }
    }

    /// Costs within the ranges that meet every row, if `effort` finds some.
    fn mend(
        &mut self,
        constraints: &mut Constraints<'_>,
        effort: u64,
    ) -> Result<Option<Vec<Cost>>, Stop> {
        let problem = constraints.problem;
        let search = constraints.forest.destinations.len() * problem.topology.arcs().len();
        let end = self.work + effort;
        self.work += 8 * self.needs.len() as u64;
        self.measure(constraints, 0);
        let mut steps = 0u64;
        while self.work < end {
            if self.broken.is_empty() {
                if constraints.accepts(&self.values())? {
                    return Ok(Some(self.costs.iter().map(|&cost| cost as Cost).collect()));
                }
                self.work += 2 * search as u64;
                self.measure(constraints, self.needs.len());
                // Only a tie can be broken then, and the moves know no new ones.
                if self.broken.is_empty() {
                    break;
                }
            }
            self.step();
            steps += 1;
            if steps.is_multiple_of(1024) {
                problem.budget.check()?;
            }
            if steps.is_multiple_of(MEMORY) {
                self.levels.iter_mut().for_each(|level| level.weight = (level.weight + 1) / 2);
            }
        }
        Ok(None)
    }

    fn lower_peak(
        &mut self,
        incumbent: &mut Incumbent<'_>,
        constraints: &mut Constraints<'_>,
        effort: u64,
    ) -> Result<(), Stop> {
        let mut failed = incumbent.lower_bound.saturating_sub(1);
        while let Some(best) = incumbent.best.clone().filter(|_| self.work < ATTEMPTS * effort) {
            let peak = incumbent.score(&best).0;
            let cap = ((peak as f64 * SHARE) as u64).max((peak + failed).div_ceil(2));
            if cap >= peak {
                break;
            }
            self.cap = cap as Cost;
            self.scale(&best, cap as f64 / peak as f64);
            incumbent.offer(self.mend(constraints, effort)?);
            if incumbent.best_score().is_some_and(|score| score.0 > cap) {
                failed = cap;
            }
        }
        Ok(())
    }

    /// The rows that were broken longest come first.
    fn hardest_rows(&self) -> Vec<RowId> {
        let rows = self.needs.iter().zip(&self.levels);
        let mut rows: Vec<_> =
            rows.filter_map(|(need, it)| Some((-it.weight, need.row?))).collect();
        rows.sort_unstable();
        rows.into_iter().map(|row| row.1).collect()
    }

    /// Wishes some changed costs home, again and again: those that are near it, and were seldom tried.
    fn undo_changes(
        &mut self,
        incumbent: &mut Incumbent<'_>,
        constraints: &mut Constraints<'_>,
        effort: u64,
    ) -> Result<(), Stop> {
        let mut tries = vec![0; self.domains.len()];
        while let Some(best) = incumbent.best.clone()
            && self.work < ATTEMPTS * effort
            && self.patience > 1
        {
            let away = |variable: usize| best[variable].abs_diff(self.domains[variable].home());
            let mut changed = Vec::from_iter((0..best.len()).filter(|&it| away(it) > 0));
            changed.sort_by_key(|&it| u64::from(away(it) + 1) << tries[it].min(16));
            self.wishes = (0..best.len()).map(|it| away(it) == 0).collect();
            for &variable in &changed[..changed.len().div_ceil(PARTS)] {
                (self.wishes[variable], tries[variable]) = (true, tries[variable] + 1);
            }
            self.levels.iter_mut().for_each(|level| level.weight = 1);
            self.costs = best.iter().map(|&cost| cost.into()).collect();
            incumbent.offer(self.mend(constraints, effort / 4)?);
            if incumbent.best.as_ref() == Some(&best) {
                self.patience /= 2;
            }
        }
        Ok(())
    }
}

/// Improves the best weights. Under `smallest`, the rows that it found hardest then raise the bound.
pub fn improve(
    incumbent: &mut Incumbent<'_>,
    constraints: &mut Constraints<'_>,
) -> Result<(), Stop> {
    let Some(lattice) = Lattice::new(constraints, incumbent.domains)? else { return Ok(()) };
    let mut squeeze = Squeeze::new(&lattice, incumbent.domains);
    squeeze.measure(constraints, usize::MAX);
    let effects: usize = squeeze.effects.iter().map(Vec::len).sum();
    let effort = (EFFORT_EACH * effects as u64).min(MOST_EFFORT);
    if incumbent.objective != Objective::Smallest {
        return squeeze.undo_changes(incumbent, constraints, effort);
    }
    squeeze.lower_peak(incumbent, constraints, effort)?;
    let hardest = squeeze.hardest_rows();
    for count in HARDEST {
        if !raise_peak_bound(incumbent, constraints, &hardest[..count.min(hardest.len())])? {
            break;
        }
    }
    Ok(())
}
