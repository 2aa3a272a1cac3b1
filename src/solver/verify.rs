//! The last word on weights, from integer shortest paths that owe nothing to the solver's floats.

use rayon::prelude::*;

use super::Problem;
use super::forest::Forest;
use super::variables::by_variable;
use crate::network::{ArcId, Cost, RouterId, Weights};
use crate::spf::{Routing, UNREACHABLE};

/// Checks range, kept and shared costs, and that the shortest paths are exactly the forest's.
pub fn verify(
    problem: &Problem<'_>,
    forest: &Forest,
    weights: &Weights,
    restore: &[(ArcId, Cost)],
) -> Result<(), String> {
    let Problem { topology, plan, variables, .. } = *problem;
    let fault = |arc: ArcId, what: &str| {
        format!("verification failed: {} {what}", topology.describe(&[arc]))
    };
    for (arc, cost) in weights.iter() {
        let unchanged = topology.cost(arc) == Some(cost);
        if topology.kept(arc).is_some() && topology.cost(arc).is_some() && !unchanged {
            return Err(fault(arc, "had to keep its cost"));
        }
        let shares_a_kept_cost =
            topology.interface_arcs(arc).iter().any(|&other| topology.cost(other) == Some(cost));
        if !(topology.bounds(arc).contains(&cost)
            || shares_a_kept_cost
            || restore.contains(&(arc, cost)))
        {
            return Err(fault(arc, "is out of range"));
        }
    }
    let sharing = topology
        .interfaces()
        .chain(by_variable(&variables.domains).map(|(variable, _)| variables.arcs(variable)));
    if let Some(pair) =
        sharing.flat_map(|arcs| arcs.windows(2)).find(|pair| weights[pair[0]] != weights[pair[1]])
    {
        return Err(fault(pair[1], "differs from a cost that it must share"));
    }
    let routing = Routing::planned(topology, weights);
    let limit = topology.protocol().path_limit().unwrap_or(UNREACHABLE);
    forest.destinations.par_iter().try_for_each(|destination| {
        let failed = destination.failed;
        let without = failed
            .map(|link| Routing::over(topology, weights, |arc| !topology.fails_with(arc, link)));
        let tree = without.as_ref().unwrap_or(&routing).towards(destination.target);
        let flows = || destination.flows.iter().map(|&flow| plan.flow(flow).without(failed));
        // Across areas, a forced tie may lead to a border router whose own choice is left free.
        let is_held = |arc: &ArcId, end: RouterId| {
            topology.is_flat()
                || [topology.tail(*arc), end].iter().all(|&it| destination.node(it).is_some())
        };
        let tied = destination.arcs().filter(|arc| is_held(arc, topology.head(*arc)));
        let mut wanted = flows().flat_map(|flow| flow.arcs().iter().copied()).chain(tied);
        if let Some(arc) =
            wanted.find(|&arc| !tree.is_next_hop(arc) || tree.distance(topology.tail(arc)) > limit)
        {
            return Err(fault(arc, "is not on a shortest path"));
        }
        let needless = tree
            .arcs_from(flows().map(|flow| flow.source()))
            .into_iter()
            .find(|arc| !destination.contains(*arc) && is_held(arc, topology.tail(*arc)));
        needless.map_or(Ok(()), |arc| Err(fault(arc, "is on an extra path that is not forced")))
    })
}

/// Paths that must be shortened, or routers outside the plan would lose each other to the limit on a path.
///
/// A pair counts if it is within the limit under the running costs or, where there are none, could be.
pub fn overlong_paths(problem: &Problem<'_>, weights: &Weights) -> Vec<Vec<ArcId>> {
    let topology = problem.topology;
    let dearest =
        |router| topology.outgoing(router).iter().map(|&arc| u64::from(weights[arc])).max();
    let longest: u64 = topology.routers().filter_map(dearest).sum();
    let Some(limit) = topology.protocol().path_limit().filter(|&limit| longest > limit) else {
        return Vec::new();
    };
    let least = Weights::from_fn(topology, |arc| {
        topology.cost(arc).unwrap_or(*topology.bounds(arc).start())
    });
    // A link that is down must not be what keeps a pair within the limit.
    let mut views = vec![[&least, weights].map(|weights| Routing::planned(topology, weights))];
    if topology.links().any(|link| topology.link(link).down) {
        views.push([&least, weights].map(|weights| Routing::live(topology, weights)));
    }
    let worst = |([before, after], target): (&[Routing<'_>; 2], RouterId)| {
        let new = after.towards(target);
        let over =
            new.nearest_first().iter().rev().take_while(|&&source| new.distance(source) > limit);
        let mut old = None;
        let source = over.copied().find(|&source| {
            old.get_or_insert_with(|| before.towards(target)).distance(source) <= limit
        })?;
        Some(old?.path_from(source))
    };
    let searches: Vec<_> = views
        .iter()
        .flat_map(|view| topology.routers().map(move |target| (view, target)))
        .collect();
    searches.into_par_iter().filter_map(worst).collect()
}
