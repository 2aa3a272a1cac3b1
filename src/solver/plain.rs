//! The plain representations that the study compares with: vertices at which the paths are shortest,
//! whatever else ties with them.

use super::Problem;
use super::budget::Stop;
use super::constraints::{Constraints, Others};
use super::highs::{Ended, Highs, LinearColumn, LinearRow};
use super::program::Program;
use super::rounding::{to_costs, to_values};
use crate::network::{Cost, RouterId, Weights};

/// The largest common denominator of a vertex that is looked for.
const LARGEST_DENOMINATOR: u32 = 10_000;

/// A way to write down the paper's fundamental program. Each leads to vertices of its own.
#[derive(Clone, Copy, Debug)]
pub enum Formulation {
    /// The solver's generated rows, on the links that the plan uses. The others are too dear to use.
    OwnLinks,
    /// The paper's own: a potential for each flow and router, and a row for each flow and link direction.
    Potentials,
}

/// `None` for a plan in conflict.
pub(super) fn vertex(
    problem: &Problem<'_>,
    formulation: Formulation,
) -> Result<Option<Weights>, Stop> {
    let mut constraints = Constraints::new(problem, problem.plan.flow_ids(), Others::MayTie)?;
    let values = match formulation {
        Formulation::OwnLinks => on_own_links(&mut constraints)?,
        Formulation::Potentials => with_potentials(problem)?,
    };
    values.map(|values| to_integers(&mut constraints, &values)).transpose()
}

fn on_own_links(constraints: &mut Constraints<'_>) -> Result<Option<Vec<f64>>, Stop> {
    let mut program = Program::cone(constraints, "finding a vertex")?;
    if !program.converge(constraints)? {
        return Ok(None);
    }
    // A link direction outside the plan costs more than any path inside it.
    let absent = program.values.iter().filter(|value| value.is_finite()).sum::<f64>().ceil() + 1.0;
    Ok(Some(program.values.iter().map(|value| value.min(absent)).collect()))
}

/// Equations 11 to 13 of the paper. There is no objective, so the vertex is the first that is feasible.
fn with_potentials(problem: &Problem<'_>) -> Result<Option<Vec<f64>>, Stop> {
    let Problem { topology, plan, variables, budget } = *problem;
    let mut highs = Highs::new(budget)?;
    let cost = |_| LinearColumn::new(0.0, 1.0, f64::INFINITY);
    let costs = Vec::from_iter(variables.domains.iter().map(cost));
    highs.add_columns(&costs)?;
    let (mut potentials, mut rows) = (Vec::new(), Vec::new());
    for flow in plan.flows() {
        let first = costs.len() + potentials.len();
        let potential = |router: RouterId| first + router.index();
        potentials.extend(topology.routers().map(|router| {
            LinearColumn::new(0.0, 0.0, if router == flow.source() { 0.0 } else { f64::INFINITY })
        }));
        // The potential rises by at most a link's cost, and by exactly that along a designated path.
        rows.extend(topology.arcs().map(|arc| LinearRow {
            entries: vec![
                (potential(topology.head(arc)), 1.0),
                (potential(topology.tail(arc)), -1.0),
                (variables.of(arc).index(), -1.0),
            ],
            lower: if flow.arcs().contains(&arc) { 0.0 } else { f64::NEG_INFINITY },
            upper: 0.0,
        }));
    }
    highs.add_columns(&potentials)?;
    highs.add_rows(&rows)?;
    if highs.run()? == Ended::Infeasible {
        return Ok(None);
    }
    let point = highs.point().ok_or_else(|| Stop::Failed("HiGHS gave no vertex".to_owned()))?;
    Ok(Some(point.columns[..costs.len()].to_vec()))
}

/// The least multiple of a vertex that is whole. It has the same shortest paths.
fn to_integers(constraints: &mut Constraints<'_>, values: &[f64]) -> Result<Weights, Stop> {
    let Problem { topology, variables, .. } = *constraints.problem;
    let largest = values.iter().copied().fold(0.0, f64::max);
    for factor in (1..=LARGEST_DENOMINATOR)
        .map(f64::from)
        .take_while(|factor| factor * largest < f64::from(Cost::MAX))
    {
        let scaled: Vec<f64> = values.iter().map(|value| factor * value).collect();
        // The floats only suggest the factor. The integers are then checked on their own.
        if scaled.iter().all(|value| (value - value.round()).abs() < 1e-5) {
            let costs = to_costs(&scaled);
            if constraints.accepts(&to_values(&costs))? {
                return Ok(variables.weights(topology, &costs));
            }
        }
    }
    Err(Stop::Failed(format!("the vertex has no common denominator up to {LARGEST_DENOMINATOR}")))
}
