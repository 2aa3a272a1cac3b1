//! The `smallest` objective: the largest cost first, then the sum.

use super::budget::Stop;
use super::constraints::Constraints;
use super::incumbent::Incumbent;
use super::program::Program;
use super::rounding::round;
use super::rows::Row;
use super::scaling::scale;
use super::variables::Domain;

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
