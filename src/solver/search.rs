//! The search for the best integer weights, under either objective.

use super::budget::Stop;
use super::constraints::Constraints;
use super::estimate::estimate;
use super::integer::Effort;
use super::program::{Program, Setting};
use super::rounding::round;
use super::scaling::scale;
use super::ties::{Refusal, settle};
use super::variables::Domain;
use super::{fewest, integer, smallest};
use crate::network::{Cost, Objective};

/// With this many variables at most, and this close to the bound, the integer program is quick enough to run unasked.
const SMALL: usize = 24;
const CLOSE: u64 = 3;
/// The simplex pivots allowed before an estimate takes over.
const PIVOTS: u64 = 20_000;
/// An integer program that nobody asked for gets a glance where there are weights, and more where there are none.
const GLANCE: Effort = Effort { rounds: 4, nodes: 20 };
const LAST_RESORT: Effort = Effort { rounds: 30, nodes: 2_000 };

/// Valid integers as near to `wish` as a modest effort finds them. The forced ties must be known.
pub fn nearest(
    constraints: &mut Constraints<'_>,
    domains: &[Domain],
    wish: &[Cost],
) -> Result<Option<Vec<Cost>>, Stop> {
    let mut program = Search::new(Objective::Smallest, domains).program(constraints, wish)?;
    program.stage = "choosing where to start";
    program.allow_pivots(Some(PIVOTS / 2));
    let rounded = program.converge(constraints).and_then(|is_feasible| match is_feasible {
        true => round(&mut program, constraints, domains),
        false => Ok(None),
    });
    if matches!(rounded, Err(Stop::OutOfPivots)) { Ok(None) } else { rounded }
}

/// The best weights so far. They outlive a stage that runs out of time.
pub struct Search<'a> {
    pub objective: Objective,
    pub domains: &'a [Domain],
    pub best: Option<Vec<Cost>>,
    /// No weights have a smaller first score.
    pub lower_bound: u64,
}

impl<'a> Search<'a> {
    pub fn new(objective: Objective, domains: &'a [Domain]) -> Self {
        // The objectives that concern traffic start from the fewest changes.
        let objective =
            if objective == Objective::Smallest { objective } else { Objective::FewestChanges };
        let mut this = Self { objective, domains, best: None, lower_bound: 0 };
        this.lower_bound = this.score(&this.resting()).0;
        this
    }

    /// The best value of each variable, were there no plan.
    pub fn resting(&self) -> Vec<Cost> {
        self.domains
            .iter()
            .map(
                |domain| {
                    if self.objective == Objective::Smallest { domain.low } else { domain.home() }
                },
            )
            .collect()
    }

    /// The largest cost and the sum, or the changes and their total size.
    pub fn score(&self, costs: &[Cost]) -> (u64, u64) {
        let set = || self.domains.iter().zip(costs).filter(|(domain, _)| domain.arcs > 0);
        match self.objective {
            Objective::Smallest => (
                set().map(|(_, &cost)| cost.into()).max().unwrap_or(0),
                set().map(|(domain, &cost)| domain.arcs * u64::from(cost)).sum(),
            ),
            _ => (
                set().map(|(domain, &cost)| domain.changes(cost)).sum(),
                set()
                    .map(|(domain, &cost)| domain.arcs * u64::from(domain.home().abs_diff(cost)))
                    .sum(),
            ),
        }
    }

    pub fn best_score(&self) -> Option<(u64, u64)> {
        self.best.as_ref().map(|best| self.score(best))
    }

    /// Keeps valid weights if they are better than the best.
    pub fn offer(&mut self, costs: Option<Vec<Cost>>) {
        if costs
            .as_ref()
            .is_some_and(|costs| self.best_score().is_none_or(|best| self.score(costs) < best))
        {
            self.best = costs;
        }
    }

    pub fn raise_bound(&mut self, bound: f64) {
        self.lower_bound = self.lower_bound.max((bound - 1e-4).ceil() as u64);
    }

    pub fn is_optimal(&self) -> bool {
        self.best_score().is_some_and(|score| score.0 <= self.lower_bound)
    }

    /// Fills in `best`, or says why it cannot.
    pub fn run(
        &mut self,
        constraints: &mut Constraints<'_>,
        exact: bool,
    ) -> Result<Option<Refusal>, Stop> {
        let mut program = self.program(constraints, &self.resting())?;
        let refusal = match self.optimise(&mut program, constraints) {
            Err(Stop::OutOfPivots)
                if self.best.is_none() || self.objective == Objective::Smallest =>
            {
                let near = estimate(constraints, self.domains, &self.resting())?;
                program = self.program(constraints, &near)?;
                self.mend(&mut program, constraints)?
            }
            Err(Stop::OutOfPivots) => None,
            other => other?,
        };
        if refusal.is_some() {
            return Ok(refusal);
        }
        program.allow_pivots(None);
        let gap = self.best_score().map_or(0, |score| score.0.saturating_sub(self.lower_bound));
        let small = program.active().len() <= SMALL && constraints.rows.len() <= 10 * SMALL;
        let mut proved = false;
        if self.best.is_none() || exact || (small && (1..=CLOSE).contains(&gap)) {
            let effort = if self.best.is_some() { GLANCE } else { LAST_RESORT };
            proved = integer::improve(self, &mut program, constraints, (!exact).then_some(effort))?;
        }
        Ok(self.best.is_none().then_some(Refusal::NoIntegers { proved }))
    }

    /// A program that keeps the variables as near to `bases` as it can.
    fn program<'p>(
        &self,
        constraints: &Constraints<'p>,
        bases: &[Cost],
    ) -> Result<Program<'p>, Stop> {
        let setting = |(domain, &base): (&Domain, &Cost)| Setting {
            base: base.into(),
            low: domain.low.into(),
            high: domain.top().into(),
            price: domain.arcs as f64,
        };
        Program::new(
            constraints.problem,
            self.domains.iter().zip(bases).map(setting).collect(),
            "finding forced ties",
        )
    }

    fn optimise(
        &mut self,
        program: &mut Program<'_>,
        constraints: &mut Constraints<'_>,
    ) -> Result<Option<Refusal>, Stop> {
        // An estimate changes most costs, so it is a poorer last resort where changes count.
        let pivots = match self.objective {
            Objective::Smallest => PIVOTS,
            _ => 3 * PIVOTS + 2 * self.domains.len() as u64,
        };
        program.allow_pivots(Some(pivots));
        if let Some(refusal) = settle(program, constraints)? {
            return Ok(Some(refusal));
        }
        program.allow_pivots(Some(2 * pivots));
        program.stage = "choosing integers";
        match self.objective {
            Objective::Smallest => smallest::minimise(self, program, constraints)?,
            _ => fewest::minimise(self, program, constraints)?,
        }
        Ok(None)
    }

    /// Takes the integers nearest to the program's bases that meet every row.
    fn mend(
        &mut self,
        program: &mut Program<'_>,
        constraints: &mut Constraints<'_>,
    ) -> Result<Option<Refusal>, Stop> {
        let refusal = settle(program, constraints)?;
        if refusal.is_none() {
            let values = program.values.clone();
            self.offer(round(program, constraints, self.domains)?);
            if self.objective == Objective::Smallest {
                self.raise_bound(smallest::single_row_bound(constraints, self.domains));
                if self.best.is_none() {
                    self.offer(scale(constraints, &values, self.domains)?);
                }
            }
        }
        Ok(refusal)
    }
}
