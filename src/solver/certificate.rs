//! Reads a proof of infeasibility: multiples of rows whose sum cannot reach what the rows demand.

use std::collections::BTreeMap;

use super::budget::Stop;
use super::constraints::Constraints;
use super::program::Program;
use super::rows::{Relation, RowId};
use super::variables::VarId;
use crate::network::FlowId;

/// Multiples this much smaller than the largest are noise.
const NOISE: f64 = 1e-9;
/// The least multiple, beside the largest, from which a tie is concluded.
const SIGNIFICANT: f64 = 1e-5;

/// What a certificate proves about real weights of at least 1, with no upper bounds.
#[derive(Debug, PartialEq, Eq)]
pub enum Proof {
    /// The designated paths cannot all be shortest.
    Conflict,
    /// The paths of these rows are equally long under all weights.
    Ties(Vec<RowId>),
    /// Nothing: it rests on a bound, a path limit or the margin of 1.
    Range,
}

pub struct Certificate {
    /// Rows with their multiples, of which the largest is 1. Only a tie has a negative one.
    pub rows: Vec<(RowId, f64)>,
    /// What is left of each variable when the rows are added up.
    pub remainder: BTreeMap<VarId, f64>,
    /// The least that the rows allow the remainder to be.
    pub demanded: f64,
}

impl Certificate {
    /// Reads the program's last solve, which was infeasible.
    pub fn of(program: &mut Program<'_>, constraints: &Constraints<'_>) -> Result<Self, Stop> {
        let mut rows = program.contradiction(constraints)?;
        let largest = rows.iter().map(|row| row.1.abs()).fold(0.0, f64::max);
        rows.iter_mut().for_each(|row| row.1 /= largest);
        rows.retain(|&(id, multiple)| {
            multiple > NOISE
                || (multiple < -NOISE && constraints.rows[id].relation == Relation::Tied)
        });
        let (mut remainder, mut demanded) = (BTreeMap::new(), 0.0);
        for &(id, multiple) in &rows {
            let row = &constraints.rows[id];
            demanded += multiple * row.range(constraints.margin()).0;
            for &(variable, factor) in row.terms.iter() {
                *remainder.entry(variable).or_insert(0.0) += multiple * f64::from(factor);
            }
        }
        remainder.retain(|_, left: &mut f64| left.abs() > 100.0 * NOISE);
        Ok(Self { rows, remainder, demanded })
    }

    pub fn proof(&self, constraints: &Constraints<'_>) -> Proof {
        let variables = &constraints.problem.variables;
        let relation = |row: RowId| constraints.rows[row].relation;
        let unbounded = self
            .remainder
            .iter()
            .any(|(&variable, &left)| left > 0.0 && variables.kept(variable).is_none());
        if unbounded || self.rows.iter().any(|row| matches!(relation(row.0), Relation::Within(_))) {
            return Proof::Range;
        }
        // Every row is at least 0, so their sum is too. This is the most that it can be.
        let parts = || {
            self.remainder
                .iter()
                .map(|(&variable, left)| left * f64::from(variables.kept(variable).unwrap_or(1)))
        };
        let (most, noise) =
            (parts().sum::<f64>(), 100.0 * NOISE + 1e-12 * parts().map(f64::abs).sum::<f64>());
        let ties: Vec<RowId> = self
            .rows
            .iter()
            .filter(|row| row.1 > SIGNIFICANT && relation(row.0) == Relation::Longer)
            .map(|row| row.0)
            .collect();
        if most < -noise {
            Proof::Conflict
        } else if most > noise || ties.is_empty() {
            Proof::Range
        } else {
            Proof::Ties(ties)
        }
    }

    /// Flows that are enough for all of its rows.
    pub fn flows(&self, constraints: &Constraints<'_>) -> Vec<FlowId> {
        let mut flows: Vec<FlowId> = self
            .rows
            .iter()
            .flat_map(|&(row, multiple)| constraints.support(row, multiple))
            .collect();
        flows.sort_unstable();
        flows.dedup();
        flows
    }
}
