//! Small integers for a plan with very many ties.
//!
//! Rounding single costs breaks ties, and scaling until it does not makes every cost large. This
//! rounds the multiples of the lattice's moves, the longest first. After each few, a program sets
//! the others so that the margin is widest. Any margin that is left at the end is at least 1.

use super::budget::Stop;
use super::constraints::Constraints;
use super::highs::{Column, Ended, Highs, LinearColumn, LinearRow};
use super::incumbent::Incumbent;
use super::lattice::Lattice;
use super::rounding::{to_costs, to_values};
use super::rows::{Relation, TOLERANCE};
use super::variables::{Domain, VarId, by_variable};
use crate::network::Cost;

/// How many limits on the largest cost are tried, and the pivots for all of them.
const CAPS: usize = 3;
const PIVOTS: u64 = 30_000;
/// With more moves, the pivots would end before the first program.
const MOST_MOVES: usize = 10_000;
/// Each round rounds one more move than one in this many of those that are done.
const BATCHES: usize = 8;

/// Lowers the largest cost of the best weights, from twice its bound by halving the gap.
pub fn lower_peak(
    incumbent: &mut Incumbent<'_>,
    constraints: &mut Constraints<'_>,
) -> Result<(), Stop> {
    let lattice = Lattice::new(constraints, incumbent.domains)?;
    let Some(lattice) = lattice.filter(|it| it.moves.len() <= MOST_MOVES) else { return Ok(()) };
    let last_pivot = constraints.problem.budget.pivots() + PIVOTS;
    let (mut cap, mut failed) = (2 * incumbent.lower_bound, incumbent.lower_bound);
    for _ in 0..CAPS {
        let Some(best) = incumbent.best.as_deref().map(to_values) else { break };
        let mut highs = Highs::new(constraints.problem.budget)?;
        highs.last_pivot = Some(last_pivot);
        let dive = Dive { highs, lattice: &lattice, start: best, held: 0 };
        match dive.run(constraints, incumbent.domains, cap as Cost) {
            // The weights at hand are valid, whatever becomes of this program.
            Err(Stop::OutOfPivots | Stop::Failed(_)) => break,
            found => incumbent.offer(found?),
        }
        let peak = incumbent.best_score().map_or(cap, |score| score.0);
        failed = if peak > cap { cap } else { failed };
        cap = (failed * peak).isqrt();
        if cap <= failed {
            break;
        }
    }
    Ok(())
}

/// A column for each move, and then one for the margin.
struct Dive<'a> {
    highs: Highs<'a>,
    lattice: &'a Lattice,
    /// Valid costs, to which the moves are added.
    start: Vec<f64>,
    /// How many of the known rows the program has.
    held: usize,
}

impl Dive<'_> {
    fn run(
        mut self,
        constraints: &mut Constraints<'_>,
        domains: &[Domain],
        cap: Cost,
    ) -> Result<Option<Vec<Cost>>, Stop> {
        let count = self.lattice.moves.len();
        let free = (0..count).map(|_| LinearColumn::new(0.0, f64::NEG_INFINITY, f64::INFINITY));
        let margin = LinearColumn::new(-1.0, 100.0 * TOLERANCE, cap.into());
        self.highs.add_columns(&Vec::from_iter(free.chain([margin])))?;
        let range = |(variable, domain): (VarId, &Domain)| {
            let (start, entries) = (self.start[variable.index()], self.entries(&[(variable, 1)]));
            let [lower, upper] = [domain.low, domain.high.min(cap)].map(|it| f64::from(it) - start);
            (!entries.is_empty()).then_some(LinearRow { entries, lower, upper: upper.max(lower) })
        };
        self.highs.add_rows(&Vec::from_iter(by_variable(domains).filter_map(range)))?;
        let mut done = 0;
        while let Some(multiples) = self.converge(constraints)? {
            if done == count {
                let costs = to_costs(&self.values(&multiples));
                let fits = costs.iter().zip(domains).all(|(&cost, domain)| domain.allows(cost));
                return Ok((fits && constraints.accepts(&to_values(&costs))?).then_some(costs));
            }
            let end = count.min(done + 1 + done / BATCHES);
            for (step, multiple) in (done..end).zip(&multiples[done..]) {
                self.highs.set_bounds(step, multiple.round(), multiple.round())?;
            }
            done = end;
        }
        Ok(None)
    }

    fn entries(&self, terms: &[(VarId, i32)]) -> Vec<(Column, f64)> {
        self.lattice.effects(terms).into_iter().map(|(step, by)| (step, by as f64)).collect()
    }

    fn values(&self, multiples: &[f64]) -> Vec<f64> {
        let mut values = self.start.clone();
        for (step, multiple) in self.lattice.moves.iter().zip(multiples) {
            step.iter().for_each(|&(variable, by)| values[variable] += multiple * by as f64);
        }
        values
    }

    /// The multiples with the widest margin under all rows, unless there is no margin.
    fn converge(&mut self, constraints: &mut Constraints<'_>) -> Result<Option<Vec<f64>>, Stop> {
        loop {
            let mut rows = Vec::new();
            for row in
                constraints.rows[self.held..].iter().filter(|it| it.relation != Relation::Tied)
            {
                let mut entries = self.entries(&row.terms);
                let margin = (self.lattice.moves.len(), -1.0);
                entries.extend((row.relation == Relation::Longer).then_some(margin));
                rows.push(LinearRow::at_least(entries, row.range(0.0).0 - row.sum(&self.start)));
            }
            self.held = constraints.rows.len();
            if !rows.is_empty() {
                self.highs.add_rows(&rows)?;
            }
            let is_solved = self.highs.run()? == Ended::Optimal;
            let Some(point) = self.highs.point().filter(|_| is_solved) else { return Ok(None) };
            constraints.generate(&self.values(&point.columns), constraints.problem.path_limit())?;
            if constraints.rows.len() == self.held {
                return Ok(Some(point.columns));
            }
        }
    }
}
