//! The `smallest` objective: the largest cost first, then the sum.

use super::budget::Stop;
use super::constraints::Constraints;
use super::dive;
use super::highs::{Ended, Highs, LinearColumn, LinearRow};
use super::incumbent::Incumbent;
use super::program::Program;
use super::rounding::round;
use super::rows::{Relation, Row, RowId, TOLERANCE};
use super::scaling::scale;
use super::variables::Domain;

/// The pivots for a bound from some of the rows.
const BOUND_PIVOTS: u64 = 5_000;

/// Starts from a program that has converged on the least sum.
pub fn minimise(
    incumbent: &mut Incumbent<'_>,
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
) -> Result<(), Stop> {
    let mut real = program.values.clone();
    let rounded = lower_peak(incumbent, program, constraints).and_then(|converged| {
        if !converged {
            return Ok(None);
        }
        real.clone_from(&program.values);
        round(program, constraints, incumbent.domains)
    });
    let stopped = rounded.map(|costs| incumbent.offer(costs));
    if matches!(stopped, Ok(()) | Err(Stop::OutOfPivots)) && !incumbent.is_optimal() {
        incumbent.offer(scale(constraints, &real, incumbent.domains)?);
    }
    if stopped.is_ok()
        && incumbent.best_score().is_some_and(|best| best.0 > 2 * incumbent.lower_bound)
    {
        dive::lower_peak(incumbent, constraints)?;
    }
    stopped
}

/// Finds the least whole number that real weights can stay under, and the least sum there.
fn lower_peak(
    incumbent: &mut Incumbent<'_>,
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
) -> Result<bool, Stop> {
    let floor = incumbent.lower_bound as f64;
    let peak = |program: &Program<'_>| {
        let values = program.active().into_iter().map(|variable| program.values[variable.index()]);
        (values.fold(floor, f64::max) - 1e-4).ceil()
    };
    // At this price the peak is nearly always the least there is. A lower cap that is infeasible proves it.
    let price = incumbent.domains.iter().map(|domain| domain.arcs).sum::<u64>() as f64;
    let mut reached = peak(program);
    let mut cap = f64::INFINITY;
    while reached > floor {
        program.set_peak(price, floor, cap)?;
        if !program.converge(constraints)? {
            break;
        }
        reached = peak(program);
        cap = reached - 1.0;
    }
    incumbent.raise_bound(reached);
    program.set_peak(price, reached, f64::INFINITY)?;
    program.converge(constraints)
}

/// The largest cost that any one row needs, with the costs against it at their lowest.
pub fn single_row_bound(constraints: &Constraints<'_>, domains: &[Domain]) -> f64 {
    let needs = |row: &Row| {
        let (mut total, mut shares) = (row.range(1.0).0, 0.0);
        for &(variable, factor) in row.terms.iter() {
            let (domain, factor) = (&domains[variable.index()], f64::from(factor));
            if factor > 0.0 && domain.low < domain.top() {
                shares += factor;
            } else {
                total -= factor * f64::from(domain.low);
            }
        }
        if shares > 0.0 { total / shares } else { 0.0 }
    };
    constraints.rows.iter().map(needs).fold(0.0, f64::max)
}

/// Bounds the largest cost by what real weights need for the ties and some other rows.
///
/// With `t = 1 / (largest − least)`, each column is `t` times how far a cost is above its lowest.
/// None is then above 1, so the largest cost needs no rows of its own. False means that it took too long.
pub fn raise_peak_bound(
    incumbent: &mut Incumbent<'_>,
    constraints: &Constraints<'_>,
    chosen: &[RowId],
) -> Result<bool, Stop> {
    let (domains, budget) = (incumbent.domains, constraints.problem.budget);
    let is_free = |domain: &Domain| domain.low < domain.top();
    let least = domains.iter().filter(|it| is_free(it)).map(|it| it.low).min().unwrap_or(1);
    let column = |domain| LinearColumn::new(0.0, 0.0, if is_free(domain) { 1.0 } else { 0.0 });
    let lows: Vec<f64> = domains.iter().map(|domain| domain.low.into()).collect();
    let linear = |row: &Row| {
        let terms = row.terms.iter().map(|term| (term.0.index(), f64::from(term.1)));
        let spare = (domains.len(), row.sum(&lows) - row.range(1.0).0);
        let upper = if row.relation == Relation::Tied { 0.0 } else { f64::INFINITY };
        LinearRow { entries: terms.chain([spare]).collect(), lower: 0.0, upper }
    };
    let ties = constraints.rows.iter().filter(|row| row.relation == Relation::Tied);
    let rows = ties.chain(chosen.iter().map(|&row| &constraints.rows[row]));
    let mut highs = Highs::new(budget)?;
    // It is solved once, from nothing.
    highs.option("presolve", "on")?;
    highs.option("simplex_dual_edge_weight_strategy", -1)?;
    highs.last_pivot = Some(budget.pivots() + BOUND_PIVOTS);
    let t = LinearColumn::new(-1.0, 0.0, 1.0);
    highs.add_columns(&Vec::from_iter(domains.iter().map(column).chain([t])))?;
    highs.add_rows(&Vec::from_iter(rows.map(linear)))?;
    let is_solved = match highs.run() {
        Err(Stop::OutOfPivots | Stop::Failed(_)) => false,
        ended => ended? == Ended::Optimal,
    };
    // At 1, the column's own limit is what holds it.
    let t =
        highs.point().filter(|_| is_solved).map(|it| it.columns[domains.len()] + 10.0 * TOLERANCE);
    if let Some(t) = t.filter(|&t| t < 1.0) {
        incumbent.raise_bound(f64::from(least) + 1.0 / t);
    }
    Ok(is_solved)
}
