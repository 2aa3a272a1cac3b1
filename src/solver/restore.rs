//! Returns costs that a plan no longer needs to the values that they had before.

use rustc_hash::FxHashMap;

use super::budget::Stop;
use super::constraints::Constraints;
use super::search::Search;
use super::variables::{Domain, by_variable};
use crate::network::{ArcId, Cost, Objective};

/// Starts from valid `costs`. Only they and the arcs to `restore` may differ from the running costs.
pub fn restore(
    constraints: &mut Constraints<'_>,
    costs: &[Cost],
    restore: &[(ArcId, Cost)],
) -> Result<Option<Vec<Cost>>, Stop> {
    let (topology, variables) = (constraints.problem.topology, constraints.problem.variables);
    let homes: FxHashMap<ArcId, Cost> = restore.iter().copied().collect();
    let is_owned = |variable| {
        variables.kept(variable).is_none()
            && variables.arcs(variable).iter().any(|arc| homes.contains_key(arc))
    };
    let homeward: Vec<Domain> = by_variable(variables.domains.iter().zip(costs))
        .map(|(variable, (domain, &cost))| match (is_owned(variable), domain.changes(cost)) {
            (true, _) => domain.anchored(topology, variables.arcs(variable), |arc| {
                homes.get(&arc).copied().or(topology.cost(arc))
            }),
            (false, 0) => domain.only(cost),
            (false, _) => domain.clone(),
        })
        .collect();
    let Some(returned) = fewest_changes(constraints, &homeward)? else { return Ok(None) };

    // A cost that cannot return has no reason to move at all.
    let staying: Vec<Domain> = by_variable(homeward.into_iter().zip(&returned))
        .map(|(variable, (domain, &cost))| match is_owned(variable) {
            true if domain.changes(cost) < domain.arcs => domain.only(cost),
            true => variables.domains[variable.index()].clone(),
            false => domain,
        })
        .collect();
    Ok(fewest_changes(constraints, &staying)?.or(Some(returned)))
}

fn fewest_changes(
    constraints: &mut Constraints<'_>,
    domains: &[Domain],
) -> Result<Option<Vec<Cost>>, Stop> {
    let mut search = Search::new(Objective::FewestChanges, domains);
    search.run(constraints, false)?;
    Ok(search.best)
}
