//! The plain representation that the paper compares with: any vertex at which the paths are shortest.

use super::Problem;
use super::budget::Stop;
use super::constraints::{Constraints, Others};
use super::program::Program;
use super::rounding::{to_costs, to_values};
use crate::network::{Cost, Weights};

/// The largest common denominator of a vertex that is looked for.
const LARGEST_DENOMINATOR: u32 = 10_000;

pub fn vertex(problem: &Problem<'_>) -> Result<Option<Weights>, Stop> {
    let mut constraints = Constraints::new(problem, problem.plan.flow_ids(), Others::MayTie)?;
    let mut program = Program::cone(&constraints, "finding a vertex")?;
    if !program.converge(&mut constraints)? {
        return Ok(None);
    }
    // A link direction outside the plan costs more than any path inside it.
    let absent = program.values.iter().filter(|value| value.is_finite()).sum::<f64>().ceil() + 1.0;
    for factor in (1..=LARGEST_DENOMINATOR)
        .map(f64::from)
        .take_while(|factor| factor * absent < f64::from(Cost::MAX))
    {
        let scaled: Vec<f64> =
            program.values.iter().map(|value| factor * value.min(absent)).collect();
        // The floats only suggest the factor. The integers are then checked on their own.
        if scaled.iter().all(|value| (value - value.round()).abs() < 1e-5) {
            let costs = to_costs(&scaled);
            if constraints.accepts(&to_values(&costs))? {
                return Ok(Some(problem.variables.weights(problem.topology, &costs)));
            }
        }
    }
    Err(Stop::Failed(format!("the vertex has no common denominator up to {LARGEST_DENOMINATOR}")))
}
