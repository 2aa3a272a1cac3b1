//! The best weights so far, and the bound on how good any can be.

use super::variables::Domain;
use crate::network::{Cost, Objective};

/// The best weights so far. They outlive a stage that runs out of time.
pub struct Incumbent<'a> {
    pub objective: Objective,
    pub domains: &'a [Domain],
    pub best: Option<Vec<Cost>>,
    /// No weights have a smaller first score.
    pub lower_bound: u64,
}

impl<'a> Incumbent<'a> {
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
}
