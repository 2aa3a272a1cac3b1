//! A constraint on the costs: how one path must compare with another.

use std::sync::Arc;

use super::forest::DestinationId;
use super::variables::{VarId, Variables};
use crate::network::ArcId;

/// The position of a row among all that were found.
pub type RowId = usize;

/// A sum of multiples of variables, sorted by variable, with no zeros.
pub type Terms = Arc<[(VarId, i32)]>;

/// Differences smaller than this are rounding errors.
pub const TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    /// `other` is longer than `shortest`, unless that proves impossible.
    Longer,
    /// Both are shortest paths.
    Tied,
    /// `shortest` is no longer than the protocol's limit on a path.
    Within(f64),
}

/// Compares two paths between the same routers. The terms are `other − shortest`.
#[derive(Clone, Debug)]
pub struct Row {
    pub terms: Terms,
    pub relation: Relation,
    /// The destination whose arcs hold `shortest`. A limit on a path outside the plan has none.
    pub destination: Option<DestinationId>,
    pub shortest: Vec<ArcId>,
    pub other: Vec<ArcId>,
}

impl Row {
    pub fn new(
        variables: &Variables,
        relation: Relation,
        destination: Option<DestinationId>,
        [shortest, other]: [Vec<ArcId>; 2],
    ) -> Self {
        Self {
            terms: difference(variables, &other, &shortest).into(),
            relation,
            destination,
            shortest,
            other,
        }
    }

    pub fn negated_terms(&self) -> Terms {
        self.terms.iter().map(|&(variable, factor)| (variable, -factor)).collect()
    }

    /// The range of the sum of the terms, where a longer path must be so by `margin`.
    pub fn range(&self, margin: f64) -> (f64, f64) {
        match self.relation {
            Relation::Longer => (margin, f64::INFINITY),
            Relation::Tied => (0.0, 0.0),
            Relation::Within(limit) => (-limit, f64::INFINITY),
        }
    }

    pub fn sum(&self, values: &[f64]) -> f64 {
        self.terms
            .iter()
            .map(|&(variable, factor)| f64::from(factor) * values[variable.index()])
            .sum()
    }

    pub fn is_violated(&self, values: &[f64], margin: f64) -> bool {
        let (sum, (lower, upper)) = (self.sum(values), self.range(margin));
        sum < lower - TOLERANCE || sum > upper + TOLERANCE
    }
}

/// The length of `plus` less that of `minus`, with the common part cancelled.
pub fn difference(variables: &Variables, plus: &[ArcId], minus: &[ArcId]) -> Vec<(VarId, i32)> {
    let signed = plus
        .iter()
        .map(|&arc| (variables.of(arc), 1))
        .chain(minus.iter().map(|&arc| (variables.of(arc), -1)));
    let mut terms: Vec<(VarId, i32)> = signed.collect();
    terms.sort_unstable();
    terms.dedup_by(|next, kept| {
        let same = next.0 == kept.0;
        kept.1 += if same { next.1 } else { 0 };
        same
    });
    terms.retain(|term| term.1 != 0);
    terms
}
