//! Returns costs that a plan no longer needs to the values that they had before.

use rustc_hash::FxHashMap;

use super::budget::Stop;
use super::constraints::Constraints;
use super::incumbent::Incumbent;
use super::search;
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
    let mut incumbent = Incumbent::new(Objective::FewestChanges, domains);
    search::run(&mut incumbent, constraints, false)?;
    Ok(incumbent.best)
}

#[cfg(test)]
mod tests {
    use crate::network::{FlowSpec, LinkSpec, Plan, PlanSpec, Topology, TopologySpec};
    use crate::solver::{SolveOptions, solve};

    /// Two triangles of tens, in which a → c and x → z were raised. Gives their costs after a solve.
    fn raised_costs(paths: &[[&str; 3]]) -> [u32; 2] {
        let ends = [
            ("a", "c", 25),
            ("x", "z", 30),
            ("a", "b", 10),
            ("b", "c", 10),
            ("x", "y", 10),
            ("y", "z", 10),
        ];
        let links = ends.map(|(a, b, cost)| LinkSpec {
            cost: Some(cost),
            reverse_cost: Some(10),
            ..LinkSpec::between(a, b)
        });
        let topology =
            Topology::new(TopologySpec { links: links.to_vec(), ..TopologySpec::default() })
                .unwrap();
        let flows = paths.iter().map(|path| FlowSpec::along(path[0], *path)).collect();
        let plan = Plan::new(&PlanSpec { flows, ..PlanSpec::default() }, &topology).unwrap();
        let raised = [("a--c", "a"), ("x--z", "x")]
            .map(|(link, from)| topology.find_arc(link, from).unwrap());
        let options = SolveOptions {
            restore: raised.map(|arc| (arc, 10)).to_vec(),
            ..SolveOptions::default()
        };
        let solution = solve(&topology, &plan, &options).unwrap();
        let weights = solution.weights().unwrap();
        assert!(weights.iter().all(|(arc, cost)| raised.contains(&arc) || cost == 10));
        raised.map(|arc| weights[arc])
    }

    #[test]
    fn a_cost_returns_when_its_flow_goes_and_a_needed_one_does_not_move() {
        assert_eq!(raised_costs(&[["a", "b", "c"], ["x", "y", "z"]]), [25, 30]);
        assert_eq!(raised_costs(&[["x", "y", "z"]]), [10, 30]);
        assert_eq!(raised_costs(&[]), [10, 10]);
    }
}
