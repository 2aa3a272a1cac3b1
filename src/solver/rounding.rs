//! From real values to integers, by bounding a few fractional ones at a time and solving again.

use super::budget::Stop;
use super::constraints::Constraints;
use super::program::Program;
use super::rows::TOLERANCE;
use super::variables::{Domain, VarId};
use crate::network::Cost;

/// Rounding can wander where there are many ties. Other methods take over after this many rounds
/// in which the fractional variables were never fewer than before.
const PATIENCE: usize = 25;
/// Each round bounds one in this many of the fractional variables.
const BATCHES: usize = 8;

/// Two ranges that between them hold every allowed value of a variable, and not its present one.
struct Split {
    variable: VarId,
    /// How far the first range is from the present value.
    distance: f64,
    ranges: [(f64, f64); 2],
}

fn split(program: &Program<'_>, domain: &Domain, variable: VarId) -> Option<Split> {
    let (value, setting) = (program.values[variable.index()], program.setting(variable));
    let (high, top) = (f64::from(domain.high), f64::from(domain.top()));
    if value > high + TOLERANCE && value < top - TOLERANCE {
        return Some(Split { variable, distance: 0.0, ranges: [(setting.low, high), (top, top)] });
    }
    let (above, below) = ((value.ceil(), setting.high), (setting.low, value.floor()));
    // What made a cost leave its base is still met further out.
    let (distance, ranges) = if value > setting.base {
        (above.0 - value, [above, below])
    } else {
        (value - below.1, [below, above])
    };
    ((value - value.round()).abs() > TOLERANCE).then_some(Split { variable, distance, ranges })
}

pub fn to_costs(values: &[f64]) -> Vec<Cost> {
    values.iter().map(|value| value.round() as Cost).collect()
}

pub fn to_values(costs: &[Cost]) -> Vec<f64> {
    costs.iter().map(|&cost| cost.into()).collect()
}

/// Rounds the solution of a converged program. The ranges stay as narrow as the rounding left them.
pub fn round(
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
    domains: &[Domain],
) -> Result<Option<Vec<Cost>>, Stop> {
    let (mut fewest, mut stale) = (usize::MAX, 0);
    while stale < PATIENCE {
        let mut splits: Vec<Split> = program
            .active()
            .into_iter()
            .filter_map(|variable| split(program, &domains[variable.index()], variable))
            .collect();
        if splits.is_empty() {
            return Ok(Some(to_costs(&program.values)));
        }
        stale = if splits.len() < fewest { 0 } else { stale + 1 };
        fewest = fewest.min(splits.len());
        splits.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        let batch = splits.len().div_ceil(BATCHES);
        let tries = [(batch, 0), (1, 0), (1, 1)];
        let mut narrowed = false;
        for (count, side) in tries.into_iter().skip(usize::from(batch == 1)) {
            narrowed = narrowed || narrow(program, constraints, &splits[..count], side)?;
        }
        if !narrowed {
            return Ok(None);
        }
    }
    Ok(None)
}

/// Takes one side of each split, and goes back where that is infeasible.
fn narrow(
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
    splits: &[Split],
    side: usize,
) -> Result<bool, Stop> {
    if splits.iter().any(|split| split.ranges[side].0 > split.ranges[side].1) {
        return Ok(false);
    }
    let before: Vec<_> = splits.iter().map(|split| program.setting(split.variable)).collect();
    for split in splits {
        program.set_range(split.variable, split.ranges[side].0, split.ranges[side].1)?;
    }
    if program.converge(constraints)? {
        return Ok(true);
    }
    for (split, setting) in splits.iter().zip(before) {
        program.set_range(split.variable, setting.low, setting.high)?;
    }
    Ok(false)
}
