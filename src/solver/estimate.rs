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
/// A cost is held half as firmly once it has moved by this share of a usual one.
const LOOSENING: f64 = 0.3;

/// Costs that nearly meet the rows.
///
/// A cost leaves its resting value only once the rows pull it further than `hold` times a usual cost.
pub fn estimate(
    constraints: &mut Constraints<'_>,
    domains: &[Domain],
    resting: &[Cost],
    hold: f64,
) -> Result<Vec<Cost>, Stop> {
    let budget = constraints.problem.budget;
    let ranges: Vec<(f64, f64)> =
        domains.iter().map(|domain| (domain.low.into(), domain.top().into())).collect();
    let mut values = to_values(resting);
    // Where the rows' multiples would put each value, were it not for its range.
    let mut pulled = values.clone();
    let mut multiples: Vec<f64> = Vec::new();
    let mut sorted = resting.to_vec();
    sorted.sort_unstable();
    let usual = f64::from(sorted.get(sorted.len() / 2).copied().unwrap_or(1));
    let (homes, mut holds) = (values.clone(), vec![hold * usual; values.len()]);
    for _ in 0..ROUNDS {
        for ((held, value), home) in holds.iter_mut().zip(&values).zip(&homes) {
            *held =
                held.midpoint(hold * usual / (1.0 + (value - home).abs() / (LOOSENING * usual)));
        }
        budget.report("estimating", constraints.rows.len());
        let known = constraints.rows.len();
        constraints.generate(&values, constraints.problem.path_limit())?;
        multiples.resize(constraints.rows.len(), 0.0);
        let mut worst: f64 = 0.0;
        let mut awake: Vec<(usize, f64)> = Vec::new();
        for sweep in 0..SWEEPS {
            budget.check()?;
            if sweep % 10 == 0 {
                let matters = |&id: &usize| {
                    multiples[id] != 0.0 || constraints.rows[id].is_violated(&values, MARGIN)
                };
                let with_norm = |id: usize| {
                    let squares =
                        constraints.rows[id].terms.iter().map(|it| f64::from(it.1).powi(2));
                    (id, squares.sum::<f64>().max(1.0))
                };
                awake = (0..multiples.len()).filter(matters).map(with_norm).collect();
            }
            worst = 0.0;
            for &(id, norm) in &awake {
                let (row, multiple) = (&constraints.rows[id], &mut multiples[id]);
                let lacking = row.range(MARGIN).0 - row.sum(&values);
                let least =
                    if row.relation == Relation::Tied { f64::NEG_INFINITY } else { -*multiple };
                let step = (OVERSHOOT * lacking / norm).max(least);
                *multiple += step;
                worst = worst.max(lacking);
                if step == 0.0 {
                    continue;
                }
                for &(variable, factor) in row.terms.iter() {
                    let (index, (low, high)) = (variable.index(), ranges[variable.index()]);
                    pulled[index] += step * f64::from(factor);
                    let held = (pulled[index] - homes[index]).max(-holds[index]).min(holds[index]);
                    values[index] = (pulled[index] - held).max(low).min(high);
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
