//! Moves less other traffic, by undoing, shrinking or swapping one change at a time.

use rustc_hash::FxHashMap;

use super::walk::{Move, Walk, lengths};
use crate::network::Cost;
use crate::solver::budget::Stop;
use crate::solver::rounding::to_values;
use crate::solver::rows::Row;
use crate::solver::variables::VarId;
use crate::traffic::{Load, Moved, Network};

/// Says whether costs are within the plan's limit on utilisation, and adds the work that this took.
pub type Admits<'f> = &'f dyn Fn(&[Cost], &mut u64) -> Result<bool, Stop>;

/// Which of two figures counts first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum First {
    Changes,
    Moved,
}

/// Valid costs, and how much they move.
pub struct Calm<'a> {
    pub walk: Walk<'a>,
    pub moved: Moved<'a>,
    pub first: First,
    pub most_changes: u64,
    pub work: u64,
}

impl<'a> Calm<'a> {
    pub fn new(walk: Walk<'a>, running: Network<'a>, first: First, most_changes: u64) -> Self {
        let topology = running.topology;
        let (mut moved, now) =
            (Moved::new(running, walk.problem.plan), Network::live(topology, &walk.weights()));
        moved.set(topology.arcs().map(|arc| (arc, now.length(arc))));
        moved.commit();
        Self { walk, moved, first, most_changes, work: 0 }
    }

    /// Less is better.
    pub fn rank(&self) -> (u64, Load, Load) {
        let (changes, amount) = (self.walk.changes, self.moved.amount());
        let excess = changes.saturating_sub(self.most_changes);
        match self.first {
            First::Changes => (excess, changes as Load, amount),
            First::Moved => (excess, amount, changes as Load),
        }
    }

    /// Makes the moves if the flows allow them, and `wanted` says so of the result.
    fn attempt(
        &mut self,
        moves: &[Move],
        wanted: impl FnOnce(&mut Self) -> Result<bool, Stop>,
    ) -> Result<bool, Stop> {
        self.walk.problem.budget.check()?;
        let verdict = if self.walk.set(moves) {
            self.moved.set(lengths(self.walk.problem, self.moved.network(), moves));
            wanted(self)
        } else {
            Ok(false)
        };
        if matches!(verdict, Ok(true)) {
            self.walk.commit();
            self.moved.commit();
        } else {
            self.walk.undo();
            self.moved.undo();
        }
        self.work += self.walk.take_work() + 2 * self.moved.take_work();
        verdict
    }

    /// Goes to other costs, unless the flows forbid them.
    pub fn go_to(&mut self, costs: &[Cost]) -> Result<bool, Stop> {
        self.attempt(&self.walk.moves_to(costs), |_| Ok(true))
    }

    fn improve(&mut self, moves: &[Move], admits: Admits<'_>) -> Result<bool, Stop> {
        let before = self.rank();
        self.attempt(moves, |this| {
            Ok(this.rank() < before && admits(&this.walk.costs, &mut this.work)?)
        })
    }

    /// Undoes the changes that are missed least, until there are few enough or the flows need all that are left.
    pub fn shed(&mut self, work: u64) -> Result<(), Stop> {
        let end = self.work + work;
        while self.walk.changes > self.most_changes && self.work < end {
            let mut trials: Vec<(Load, Move)> = Vec::new();
            for step in self.walk.returns() {
                self.attempt(&[step], |this| {
                    trials.push((this.moved.amount(), step));
                    Ok(false)
                })?;
            }
            let Some(&(_, step)) = trials.iter().min() else { break };
            self.attempt(&[step], |_| Ok(true))?;
        }
        Ok(())
    }

    /// Takes every gain that one change gives, until there is none or `work` is done.
    ///
    /// The `rows` are what is known of the flows' needs. They only suggest moves.
    pub fn polish(&mut self, rows: &[Row], admits: Admits<'_>, work: u64) -> Result<(), Stop> {
        let mut rows_of: FxHashMap<VarId, Vec<&Row>> = FxHashMap::default();
        for row in rows {
            row.terms.iter().for_each(|term| rows_of.entry(term.0).or_default().push(row));
        }
        let (end, mut before) = (self.work + work, None);
        while before.replace(self.rank()) != Some(self.rank()) {
            for step in self.walk.returns() {
                if self.work < end {
                    self.improve(&[step], admits)?;
                }
            }
            for (variable, home) in self.walk.returns() {
                for moves in self.substitutes((variable, home), &rows_of) {
                    if self.work >= end || self.walk.costs[variable.index()] == home {
                        break;
                    }
                    self.improve(&moves, admits)?;
                }
                let mut stride = self.walk.costs[variable.index()].abs_diff(home) / 2;
                while stride > 0 && self.work < end && self.walk.costs[variable.index()] != home {
                    let now = self.walk.costs[variable.index()];
                    let cost = if home > now { now + stride } else { now.saturating_sub(stride) };
                    let is_known_to_fail = || {
                        let (rows, values) =
                            (rows_of.get(&variable), self.values((variable, cost)));
                        rows.into_iter().flatten().any(|row| row.is_violated(&values, 1.0))
                    };
                    if self.walk.domain(variable).allows(cost) && !is_known_to_fail() {
                        self.improve(&[(variable, cost)], admits)?;
                    }
                    stride /= 2;
                }
            }
        }
        Ok(())
    }

    fn values(&self, (variable, cost): Move) -> Vec<f64> {
        let mut values = to_values(&self.walk.costs);
        values[variable.index()] = cost.into();
        values
    }

    /// Ways to undo a change by one other, which goes no further from its running cost than the rows need.
    fn substitutes(
        &mut self,
        undone: Move,
        rows_of: &FxHashMap<VarId, Vec<&Row>>,
    ) -> Vec<[Move; 2]> {
        let values = self.values(undone);
        self.work += 8 * values.len() as u64;
        let rows = |variable: VarId| rows_of.get(&variable).into_iter().flatten();
        let broken: Vec<_> = rows(undone.0).filter(|row| row.is_violated(&values, 1.0)).collect();
        let factor = |row: &Row, variable: VarId| {
            row.terms.iter().find(|term| term.0 == variable).map(|term| f64::from(term.1))
        };
        let substitute = |&(variable, _): &(VarId, i32)| {
            broken.iter().try_for_each(|row| factor(row, variable).map(drop))?;
            let domain = self.walk.domain(variable);
            let (mut low, mut high) = (f64::from(domain.low), f64::from(domain.high));
            for row in rows(variable) {
                let (factor, (least, most)) = (factor(row, variable)?, row.range(1.0));
                let rest = row.sum(&values) - factor * values[variable.index()];
                let ends = [(least - rest) / factor, (most - rest) / factor];
                low = low.max(ends[0].min(ends[1]).ceil());
                high = high.min(ends[0].max(ends[1]).floor());
            }
            (low <= high)
                .then(|| [undone, (variable, f64::from(domain.home()).clamp(low, high) as Cost)])
        };
        broken
            .first()
            .map_or_else(Vec::new, |row| row.terms.iter().filter_map(substitute).collect())
    }
}
