//! A rough solution without the simplex method, for plans on which that is too slow.
//!
//! On dense graphs nearly every cost is held by a tight row, and the basis fills in. Hildreth's
//! method only sweeps over the rows. It aims at the point nearest to the resting costs that meets
//! them with room to spare, so that after rounding the program has only a few left to mend.

use super::budget::Stop;
use super::constraints::Constraints;
use super::rounding::{to_costs, to_values};
use super::rows::Relation;
use super::variables::Domain;
use crate::network::Cost;

/// More room leaves less to mend, and makes every cost larger.
const MARGIN: f64 = 1.75;
/// Searches for new rows, and sweeps over the known ones after each.
const ROUNDS: usize = 80;
const SWEEPS: usize = 200;
/// Each step goes past its row, which converges faster for any factor below 2.
const OVERSHOOT: f64 = 1.5;

/// Costs that nearly meet the rows.
pub fn estimate(
    constraints: &mut Constraints<'_>,
    domains: &[Domain],
    resting: &[Cost],
) -> Result<Vec<Cost>, Stop> {
    let budget = constraints.problem.budget;
    let ranges: Vec<(f64, f64)> =
        domains.iter().map(|domain| (domain.low.into(), domain.top().into())).collect();
    let mut values = to_values(resting);
    // Where the rows' multiples would put each value, were it not for its range.
    let mut pulled = values.clone();
    let mut multiples: Vec<f64> = Vec::new();
    for _ in 0..ROUNDS {
        budget.report("estimating", constraints.rows.len());
        let known = constraints.rows.len();
        constraints.generate(&values, constraints.problem.path_limit())?;
        multiples.resize(constraints.rows.len(), 0.0);
        let mut worst: f64 = 0.0;
        let mut awake: Vec<usize> = Vec::new();
        for sweep in 0..SWEEPS {
            budget.check()?;
            if sweep % 10 == 0 {
                let matters = |&id: &usize| {
                    multiples[id] != 0.0 || constraints.rows[id].is_violated(&values, MARGIN)
                };
                awake = (0..multiples.len()).filter(matters).collect();
            }
            worst = 0.0;
            for &id in &awake {
                let (row, multiple) = (&constraints.rows[id], &mut multiples[id]);
                let lacking = row.range(MARGIN).0 - row.sum(&values);
                let norm: f64 = row.terms.iter().map(|term| f64::from(term.1).powi(2)).sum();
                let least =
                    if row.relation == Relation::Tied { f64::NEG_INFINITY } else { -*multiple };
                let step = (OVERSHOOT * lacking / norm.max(1.0)).max(least);
                *multiple += step;
                worst = worst.max(lacking);
                for &(variable, factor) in row.terms.iter() {
                    let (index, (low, high)) = (variable.index(), ranges[variable.index()]);
                    pulled[index] += step * f64::from(factor);
                    values[index] = pulled[index].max(low).min(high);
                }
            }
        }
        if constraints.rows.len() - known < 10 && worst < 0.25 {
            break;
        }
    }
    // A declared cost above the limit may stay, but nothing between the two is allowed.
    let allowed =
        |(cost, domain): (Cost, &Domain)| if domain.allows(cost) { cost } else { domain.top() };
    Ok(to_costs(&values).into_iter().zip(domains).map(allowed).collect())
}
