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
    /// `other` may be as long as `shortest`, and no shorter.
    NoShorter,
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
    /// Where `other` meets a border router that the designated path does not.
    pub across: Option<Across>,
}

/// What a row between two exits has beside its paths, which then need not end at one router.
#[derive(Clone, Copy, Debug)]
pub struct Across {
    /// The configured cost that ends `other`, less the one that ends `shortest`.
    pub offset: i64,
    /// How many arcs of `other` packets would follow, before a border router chose afresh.
    pub followed: usize,
    /// Weights may meet the plan without meeting this row.
    pub is_assumed: bool,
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
            across: None,
        }
    }

    pub fn across(self, variables: &Variables, across: Across) -> Self {
        // Costs have 24 bits.
        let constant = variables.unit().zip(Some(across.offset as i32).filter(|&it| it != 0));
        let terms = self.terms.iter().copied().chain(constant).collect();
        Self { terms, across: Some(across), ..self }
    }

    pub fn is_assumed(&self) -> bool {
        self.across.is_some_and(|across| across.is_assumed)
    }

    /// The arcs of `other` that carry packets if it ties.
    pub fn followed(&self) -> &[ArcId] {
        self.across.map_or(&self.other, |across| &self.other[..across.followed])
    }

    pub fn negated_terms(&self) -> Terms {
        self.terms.iter().map(|&(variable, factor)| (variable, -factor)).collect()
    }

    /// The range of the sum of the terms, where a longer path must be so by `margin`.
    pub fn range(&self, margin: f64) -> (f64, f64) {
        match self.relation {
            Relation::Longer => (margin, f64::INFINITY),
            Relation::Tied => (0.0, 0.0),
            Relation::NoShorter => (0.0, f64::INFINITY),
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
