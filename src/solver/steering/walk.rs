//! Costs that change a few at a time, and only where every flow keeps exactly its paths.

use crate::network::{ArcId, Cost, FlowId, RouterId, Weights};
use crate::solver::Problem;
use crate::solver::variables::{Domain, VarId, by_variable};
use crate::spf::Routing;
use crate::traffic::{ABSENT, Length, Network, Trees};

/// New costs for some variables.
pub type Move = (VarId, Cost);

/// The trees of one network in which some routers must keep their next hops.
#[derive(Clone)]
struct Guard<'a> {
    trees: Trees<'a>,
    /// By tree, and then by router. A tree that only keeps paths within the limit has none.
    held: Vec<Vec<bool>>,
}

impl<'a> Guard<'a> {
    fn new(problem: &Problem<'a>, routing: &Routing<'a>, flows: &[FlowId], all: bool) -> Self {
        let Problem { topology, plan, .. } = *problem;
        let mut groups = plan.by_target(flows.iter().copied());
        if all {
            let mut others: Vec<RouterId> = topology.routers().collect();
            others.retain(|router| groups.binary_search_by_key(router, |group| group.0).is_err());
            groups.extend(others.into_iter().map(|router| (router, Vec::new())));
        }
        let targets: Vec<RouterId> = groups.iter().map(|group| group.0).collect();
        let trees = Trees::new(Network::of(routing), &targets);
        let held = trees.trees.iter().zip(&groups).map(|(tree, (_, flows))| {
            let mut held = vec![false; topology.routers().len()];
            let mut pending: Vec<RouterId> = flows.iter().map(|&f| plan.flow(f).source()).collect();
            while let Some(router) = pending.pop() {
                if !std::mem::replace(&mut held[router.index()], true) {
                    pending
                        .extend(tree.next_hops(&trees.network, router).map(|a| topology.head(a)));
                }
            }
            held
        });
        Self { held: held.collect(), trees }
    }
}

#[derive(Clone)]
pub struct Walk<'a> {
    pub problem: &'a Problem<'a>,
    pub costs: Vec<Cost>,
    /// The link directions that differ from the running costs.
    pub changes: u64,
    guards: Vec<Guard<'a>>,
    path_limit: Option<Length>,
    /// What the moves since the last commit replaced.
    replaced: Vec<Move>,
}

/// The protocol's limit on a path, if any costs could reach it.
fn reachable_limit(problem: &Problem<'_>) -> Option<Length> {
    let Problem { topology, variables, .. } = *problem;
    let top = |&arc: &ArcId| Length::from(variables.domains[variables.of(arc).index()].top());
    let dearest = |router| topology.outgoing(router).iter().map(top).max();
    let longest: Length = topology.routers().filter_map(dearest).sum();
    topology.protocol().path_limit().filter(|&limit| longest > limit)
}

impl<'a> Walk<'a> {
    /// How many trees a walk holds, at most.
    pub fn trees(problem: &Problem<'_>) -> usize {
        let Problem { topology, plan, .. } = *problem;
        let backups: usize = plan.flows().iter().map(|flow| flow.protected_links().count()).sum();
        let limited = reachable_limit(problem).map_or(0, |_| 2 * topology.routers().len());
        limited.max(plan.by_target(plan.flow_ids()).len()) + backups
    }

    /// The costs must be a minimal representation of the plan. All others give its flows the same paths.
    pub fn new(problem: &'a Problem<'a>, costs: &[Cost]) -> Self {
        let Problem { topology, plan, variables, .. } = *problem;
        let (weights, path_limit) = (variables.weights(topology, costs), reachable_limit(problem));
        let flows: Vec<FlowId> = plan.flow_ids().collect();
        let planned = Routing::planned(topology, &weights);
        let mut guards = vec![Guard::new(problem, &planned, &flows, path_limit.is_some())];
        if path_limit.is_some() && topology.links().any(|link| topology.link(link).down) {
            guards.push(Guard::new(problem, &Routing::live(topology, &weights), &[], true));
        }
        for (link, flows) in plan.by_protected_link(plan.flow_ids()) {
            let without = Routing::over(topology, &weights, |arc| !topology.fails_with(arc, link));
            guards.push(Guard::new(problem, &without, &flows, false));
        }
        guards.retain(|guard| !guard.held.is_empty());
        let changes = changes(&variables.domains, costs);
        Self { problem, costs: costs.to_vec(), changes, guards, path_limit, replaced: Vec::new() }
    }

    /// A variable's range in the plan, with the running costs as its anchors.
    pub fn domain(&self, variable: VarId) -> &'a Domain {
        &self.problem.variables.domains[variable.index()]
    }

    pub fn weights(&self) -> Weights {
        self.problem.variables.weights(self.problem.topology, &self.costs)
    }

    /// For each variable that could save changes, the move that does so.
    pub fn returns(&self) -> Vec<Move> {
        let saves = |(variable, (domain, &cost)): (VarId, (&Domain, &Cost))| {
            let home = domain.home();
            (domain.changes(home) < domain.changes(cost)).then_some((variable, home))
        };
        let domains = &self.problem.variables.domains;
        by_variable(domains.iter().zip(&self.costs)).filter_map(saves).collect()
    }

    /// The moves that lead to other costs.
    pub fn moves_to(&self, costs: &[Cost]) -> Vec<Move> {
        let differs = |&(variable, cost): &Move| self.costs[variable.index()] != cost;
        by_variable(costs.iter().copied()).filter(differs).collect()
    }

    /// The changes that there would be after a move.
    pub fn changes_after(&self, (variable, cost): Move) -> u64 {
        let domain = self.domain(variable);
        self.changes + domain.changes(cost) - domain.changes(self.costs[variable.index()])
    }

    fn put(&mut self, (variable, cost): Move) -> Move {
        self.changes = self.changes_after((variable, cost));
        (variable, std::mem::replace(&mut self.costs[variable.index()], cost))
    }

    /// Makes the moves, and says whether the flows allow them. If not, [`Self::undo`] must follow.
    pub fn set(&mut self, moves: &[Move]) -> bool {
        for &step in moves {
            let was = self.put(step);
            self.replaced.push(was);
        }
        let limit = self.path_limit.unwrap_or(ABSENT);
        self.guards.iter_mut().all(|Guard { trees, held }| {
            trees.set(lengths(self.problem, &trees.network, moves), |repaired| {
                let too_far =
                    |(router, was)| was <= limit && repaired.tree.distance(router) > limit;
                !repaired.rerouted().any(|router| held[repaired.position][router.index()])
                    && !repaired.displaced().any(too_far)
            })
        })
    }

    pub fn undo(&mut self) {
        self.guards.iter_mut().for_each(|guard| guard.trees.undo());
        while let Some(was) = self.replaced.pop() {
            self.put(was);
        }
    }

    pub fn commit(&mut self) {
        self.guards.iter_mut().for_each(|guard| guard.trees.commit());
        self.replaced.clear();
    }

    /// The same walk at other costs, if the flows allow them.
    pub fn at(&self, costs: &[Cost]) -> Option<Self> {
        let mut walk = self.clone();
        walk.set(&self.moves_to(costs)).then(|| {
            walk.commit();
            walk
        })
    }

    pub fn take_work(&mut self) -> u64 {
        self.guards.iter_mut().map(|guard| guard.trees.take_work()).sum()
    }
}

pub fn changes(domains: &[Domain], costs: &[Cost]) -> u64 {
    domains.iter().zip(costs).map(|(domain, &cost)| domain.changes(cost)).sum()
}

/// What the moves do to a network. Arcs that it lacks, or whose cost routers override, stay as they are.
pub fn lengths(
    problem: &Problem<'_>,
    network: &Network<'_>,
    moves: &[Move],
) -> Vec<(ArcId, Length)> {
    let variables = problem.variables;
    let lengths = |&(variable, cost): &Move| {
        let arcs = variables.arcs(variable).iter().copied();
        arcs.filter(move |&arc| variables.of(arc) == variable && network.length(arc) != ABSENT)
            .map(move |arc| (arc, cost.into()))
    };
    moves.iter().flat_map(lengths).collect()
}
