//! From a plan to weights, a conflict or a repair. `docs/solver.md` explains the method.

#[cfg(test)]
mod area_tests;
mod assumptions;
mod borders;
mod budget;
mod certificate;
mod conflict;
mod constraints;
mod crossings;
mod detours;
mod distances;
mod dive;
mod estimate;
mod explain;
mod fewest;
mod forest;
mod highs;
mod incumbent;
mod integer;
#[cfg(test)]
mod interruption_tests;
mod lattice;
mod outcome;
mod plain;
mod program;
mod repair;
mod restore;
mod rounding;
#[cfg(test)]
mod rounding_tests;
mod rows;
mod scaling;
mod search;
mod smallest;
mod squeeze;
mod steering;
mod ties;
mod unfit;
mod variables;
mod verify;
mod walks;

use std::time::{Duration, Instant};

use budget::{Budget, Stop};
use constraints::{Constraints, Others};
use incumbent::Incumbent;
pub(crate) use outcome::{Conflict, ProgressSink, Repair};
pub use outcome::{Outcome, Solution, SolveError, SolveOptions, Solved};
pub(crate) use plain::Formulation;
use rows::{Relation, Row};
use steering::Steered;
use ties::Refusal;
use variables::Variables;

use crate::network::{ArcId, Cost, FlowId, Objective, OnConflict, Plan, Topology, Weights};

/// How often weights are sought again because traffic outside the plan would pass the limit on a path.
const MOST_LIMIT_ROUNDS: usize = 50;

const CUT_SHORT: &str =
    "the time limit passed: these weights are verified, but better ones may exist";

/// What every stage reads.
#[derive(Clone, Copy)]
struct Problem<'a> {
    topology: &'a Topology,
    plan: &'a Plan,
    variables: &'a Variables,
    budget: &'a Budget,
}

impl Problem<'_> {
    fn path_limit(&self) -> Option<f64> {
        self.topology.protocol().path_limit().map(|limit| limit as f64)
    }
}

/// Computes weights that make the plan's paths the shortest, with as few others as possible.
///
/// The topology's declared costs stand for the running ones. The plan must have been made for this
/// topology, or for one that [`Topology::with_costs`] made from it. The call blocks, and the same
/// input gives the same weights on any number of threads, unless the time limit cuts it short.
pub fn solve(
    topology: &Topology,
    plan: &Plan,
    options: &SolveOptions,
) -> Result<Solution, SolveError> {
    let started = Instant::now();
    steering::check_needs(topology, plan)?;
    let (variables, budget) = (Variables::new(topology, plan.symmetric())?, Budget::new(options));
    let warnings = variables.warnings.clone();
    let mut solution = Solution {
        outcome: Outcome::Timeout,
        conflict: None,
        repair: None,
        warnings,
        elapsed: Duration::ZERO,
    };
    match answer(
        &Problem { topology, plan, variables: &variables, budget: &budget },
        options,
        &mut solution,
    ) {
        Ok(()) | Err(Stop::TimedOut) => Ok(Solution { elapsed: started.elapsed(), ..solution }),
        Err(stop) => Err(stop.into()),
    }
}

/// A vertex of the paper's fundamental program, or `None` for a plan in conflict.
pub(crate) fn plain_weights(
    topology: &Topology,
    plan: &Plan,
    formulation: Formulation,
) -> Result<Option<Weights>, SolveError> {
    let (variables, budget) =
        (Variables::new(topology, plan.symmetric())?, Budget::new(&SolveOptions::default()));
    Ok(plain::vertex(
        &Problem { topology, plan, variables: &variables, budget: &budget },
        formulation,
    )?)
}

impl From<Stop> for SolveError {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Cancelled | Stop::TimedOut => Self::Cancelled,
            Stop::OutOfPivots => {
                Self::Failed("a stage ran out of pivots, and none took over".to_owned())
            }
            Stop::Failed(cause) => Self::Failed(cause),
        }
    }
}

/// Fills in the solution part by part, so that a timeout keeps what was finished.
fn answer(
    problem: &Problem<'_>,
    options: &SolveOptions,
    solution: &mut Solution,
) -> Result<(), Stop> {
    let suspects = match weigh(problem, options, &mut solution.warnings)? {
        Weighed::Ended(outcome) => {
            solution.outcome = outcome;
            return Ok(());
        }
        Weighed::Conflict(suspects) => suspects,
    };
    let conflict = solution.conflict.insert(conflict::shrink(problem, &suspects)?);
    let asked = problem.plan.on_conflict() == OnConflict::Repair;
    if !asked {
        solution.outcome = Outcome::Conflict;
    }
    let repair = repair::repair(problem, &conflict.flows);
    if matches!(repair, Err(Stop::TimedOut)) {
        conflict.explanation += "\nThe time limit passed before a repair was found.";
    }
    let Some(repair) = repair? else {
        conflict.explanation += "\nNo repair inside the plan's own links was found: backup paths, or kept or shared costs, rule out the one that the method gives.";
        solution.outcome = Outcome::Conflict;
        return Ok(());
    };
    let repair = solution.repair.insert(Repair { applied: asked, ..repair });
    if asked {
        match weigh(&Problem { plan: &repair.plan, ..*problem }, options, &mut solution.warnings)? {
            Weighed::Ended(outcome) => solution.outcome = outcome,
            Weighed::Conflict(_) => {
                return Err(Stop::Failed("the repaired plan is in conflict too".to_owned()));
            }
        }
    }
    Ok(())
}

enum Weighed {
    Ended(Outcome),
    /// These flows are in conflict, though some may be needless for it.
    Conflict(Vec<FlowId>),
}

fn weigh(
    problem: &Problem<'_>,
    options: &SolveOptions,
    warnings: &mut Vec<String>,
) -> Result<Weighed, Stop> {
    if let Some(reason) = unfit::empty_domain(problem) {
        return Ok(Weighed::Ended(unfit::does_not_fit(&reason, None, true)));
    }
    if !problem.topology.is_flat() {
        return assumptions::weigh(problem, warnings, |constraints, warnings| {
            meet(constraints, options, warnings)
        });
    }
    meet(
        &mut Constraints::new(problem, problem.plan.flow_ids(), Others::Longer)?,
        options,
        warnings,
    )
}

/// Searches for the best weights that meet the constraints.
fn meet(
    constraints: &mut Constraints<'_>,
    options: &SolveOptions,
    warnings: &mut Vec<String>,
) -> Result<Weighed, Stop> {
    let problem = constraints.problem;
    let Problem { topology, plan, variables, .. } = *problem;
    let mut first_bound = None;
    for _ in 0..MOST_LIMIT_ROUNDS {
        let mut incumbent = Incumbent::new(plan.objective(topology), &variables.domains);
        let refusal = match search::run(&mut incumbent, constraints, options.exact)
            .and_then(|refusal| improve(&mut incumbent, constraints, options).map(|()| refusal))
        {
            Err(Stop::TimedOut) if incumbent.best.is_some() => {
                warnings.push(CUT_SHORT.to_owned());
                None
            }
            other => other?,
        };
        // A limit on a path outside the plan binds one path where another might do, so it proves nothing.
        let proves = first_bound.is_none();
        let (reason, proved) = match refusal {
            None => (String::new(), false),
            Some(Refusal::Conflict(flows)) => return Ok(Weighed::Conflict(flows)),
            Some(Refusal::OutOfRange(certificate)) => {
                (explain::explain_range(&certificate, constraints, &variables.domains), proves)
            }
            Some(Refusal::NoIntegers { proved }) => (
                "Real weights exist, but no integers within the range, bounds and pins were found."
                    .to_owned(),
                proves && proved,
            ),
        };
        let Some(costs) = &incumbent.best else {
            return Ok(Weighed::Ended(unfit::does_not_fit(
                &reason,
                unfit::needed(constraints)?,
                proved,
            )));
        };
        let lower_bound = *first_bound.get_or_insert(incumbent.lower_bound);
        let overlong = verify::overlong_paths(problem, &variables.weights(topology, costs));
        if overlong.is_empty() {
            let found = steer(constraints, &incumbent, costs, lower_bound, options, warnings)?;
            return finish(constraints, &incumbent, &found, lower_bound, options)
                .map(Weighed::Ended);
        }
        let within = Relation::Within(problem.path_limit().unwrap_or(f64::INFINITY));
        overlong.into_iter().for_each(|path| {
            constraints.add(Row::new(variables, within, None, [path, Vec::new()]))
        });
    }
    let reason = "All the weights that were found put some routers further apart than the protocol's limit on a path.";
    Ok(Weighed::Ended(unfit::does_not_fit(reason, None, false)))
}

/// Whether the flows alone say which costs are needed. Otherwise one that they could spare may serve the traffic.
fn restores(topology: &Topology, plan: &Plan) -> bool {
    plan.objective(topology) == Objective::FewestChanges && plan.max_utilization().is_none()
}

/// Returns what costs it can, where the caller asked for that.
fn improve(
    incumbent: &mut Incumbent<'_>,
    constraints: &mut Constraints<'_>,
    options: &SolveOptions,
) -> Result<(), Stop> {
    let Problem { topology, plan, .. } = *constraints.problem;
    let applies = !options.restore.is_empty() && restores(topology, plan);
    if let Some(costs) = incumbent.best.as_ref().filter(|_| applies)
        && let Some(restored) = restore::restore(constraints, costs, &options.restore)?
        && plan.max_changes().is_none_or(|most| incumbent.score(&restored).0 <= u64::from(most))
    {
        incumbent.best = Some(restored);
    }
    Ok(())
}

/// Goes on from the incumbent's `costs` to the objectives and limits that concern traffic.
fn steer(
    constraints: &mut Constraints<'_>,
    incumbent: &Incumbent<'_>,
    costs: &[Cost],
    lower_bound: u64,
    options: &SolveOptions,
    warnings: &mut Vec<String>,
) -> Result<Steered, Stop> {
    let least_changes = if incumbent.objective == Objective::Smallest { 0 } else { lower_bound };
    let mut found = Steered::new(costs.to_vec(), least_changes);
    let Problem { topology, plan, variables, .. } = *constraints.problem;
    // To the choice of the answer that moves least, a cost that has returned is a needless change.
    let weights = variables.weights(topology, costs);
    let has_returned =
        |&(arc, cost): &(ArcId, Cost)| weights[arc] == cost && topology.cost(arc) != Some(cost);
    if restores(topology, plan) && options.restore.iter().any(has_returned) {
        return Ok(found);
    }
    match steering::steer(constraints, &mut found) {
        Err(Stop::TimedOut) if warnings.last().is_some_and(|last| last == CUT_SHORT) => {}
        Err(Stop::TimedOut) => warnings.push(CUT_SHORT.to_owned()),
        other => other?,
    }
    if constraints.is_assumed {
        // No assumed row cuts off costs that already meet the plan, so a bound of 1 stands.
        found.least_changes = found.least_changes.min(1);
    }
    warnings.append(&mut found.warnings);
    Ok(found)
}

/// The only place where weights leave the solver.
fn finish(
    constraints: &Constraints<'_>,
    incumbent: &Incumbent<'_>,
    found: &Steered,
    lower_bound: u64,
    options: &SolveOptions,
) -> Result<Outcome, Stop> {
    let problem = constraints.problem;
    let weights = problem.variables.weights(problem.topology, &found.costs);
    verify::verify(problem, &constraints.forest, &weights, &options.restore)
        .map_err(Stop::Failed)?;
    if incumbent.best.as_ref() != Some(&found.costs)
        && !verify::overlong_paths(problem, &weights).is_empty()
    {
        return Err(Stop::Failed("verification failed: a path is over the limit".to_owned()));
    }
    if let Some(outcome) = steering::over_limit(problem, found, &weights)? {
        return Ok(outcome);
    }
    let objective = problem.plan.objective(problem.topology);
    let lower_bound =
        if objective == Objective::Smallest { lower_bound } else { found.least_changes };
    let optimal = match objective {
        Objective::LeastMoved | Objective::LeastUtilization => found.is_at_bound,
        Objective::Smallest | Objective::FewestChanges => {
            incumbent.score(&found.costs).0 == lower_bound
        }
    };
    Ok(Outcome::Solved(Solved {
        weights,
        lower_bound,
        optimal,
        utilization_bound: found.utilization_bound,
        failure_utilization_bound: found.failure_bound,
        forced_by: ties::forcing_flows(constraints),
    }))
}
