//! One random graph with random flows, under each way to choose their paths.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::waxman;
use crate::network::{
    ArcId, Cost, Flow, FlowSpec, OnConflict, Plan, PlanSpec, Problems, RouterId, Strategy,
    Topology, Weights,
};
use crate::solver::{self, Formulation, SolveError, SolveOptions};
use crate::spf::Routing;

const RANDOM_WEIGHTS: std::ops::RangeInclusive<Cost> = 1..=20;
/// The largest program with potentials that is solved. It has a row for each flow and link direction.
const MOST_ROWS: usize = 30_000;

/// A way to designate paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Method {
    Bfs,
    RandomWeights,
    WidestShortest,
    ShortestWidest,
}

impl Method {
    pub const ALL: [Self; 4] =
        [Self::Bfs, Self::RandomWeights, Self::WidestShortest, Self::ShortestWidest];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Bfs => "bfs",
            Self::RandomWeights => "random-weights",
            Self::WidestShortest => "widest-shortest",
            Self::ShortestWidest => "shortest-widest",
        }
    }

    const fn strategy(self) -> Strategy {
        match self {
            Self::Bfs => Strategy::FewestHops,
            Self::RandomWeights => Strategy::LowestCost,
            Self::WidestShortest => Strategy::WidestShortest,
            Self::ShortestWidest => Strategy::ShortestWidest,
        }
    }
}

/// A set of paths for all flows of a plan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct PathSet {
    pub paths_per_flow: f64,
    /// The mean, over its paths, of the least capacity on each.
    pub bottleneck: f64,
}

/// What came of one method on one graph.
#[derive(Clone, Copy, Debug)]
pub(super) struct Measures {
    /// The chosen paths were in conflict, so `designated` is their repair.
    pub repaired: bool,
    pub designated: PathSet,
    /// The plain representation on the plan's own links.
    pub plain: PathSet,
    /// The plain representation with potentials over all links, unless its program is too large.
    pub potentials: Option<PathSet>,
    pub minimal: PathSet,
}

impl Measures {
    /// The minimal representation holds every designated path, so it is perfect if it has no more.
    pub fn is_perfect(&self) -> bool {
        self.minimal.paths_per_flow == self.designated.paths_per_flow
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum TrialError {
    #[error(transparent)]
    Input(#[from] Problems),
    #[error(transparent)]
    Solve(#[from] SolveError),
    #[error("no weights were found for the {representation} representation of the {} paths", method.name())]
    NoWeights { representation: &'static str, method: Method },
}

/// Everything that a graph and its flows depend on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    pub seed: u64,
    pub routers: u32,
    pub flows: u32,
    pub graph: u32,
}

impl Trial {
    /// The measures of each of [`Method::ALL`].
    pub fn run(self) -> Result<Vec<Measures>, TrialError> {
        let parts = [self.seed, self.routers.into(), self.flows.into(), self.graph.into()];
        let seed = parts.map(u64::to_le_bytes);
        let mut random = ChaCha8Rng::from_seed(std::array::from_fn(|i| seed[i / 8][i % 8]));
        let routers = self.routers as usize;
        let topology = Topology::new(waxman::topology(routers, &mut random))?;
        let weighted = topology.with_costs(|_| Some(random.random_range(RANDOM_WEIGHTS)))?;
        let flow = |number| {
            let source = random.random_range(0..routers);
            let target = (source + random.random_range(1..routers)) % routers;
            let [from, to] = [source, target].map(|router| Some(waxman::router_name(router)));
            FlowSpec { name: format!("f{number}"), from, to, ..FlowSpec::default() }
        };
        let flows = (0..self.flows).map(flow).collect();
        let mut spec = PlanSpec { flows, on_conflict: OnConflict::Repair, ..PlanSpec::default() };
        let measure = |method: Method| {
            spec.flows.iter_mut().for_each(|flow| flow.strategy = Some(method.strategy()));
            let chosen_on = if method == Method::RandomWeights { &weighted } else { &topology };
            measure(&topology, &Plan::new(&spec, chosen_on)?, method)
        };
        Method::ALL.into_iter().map(measure).collect()
    }
}

fn measure(topology: &Topology, chosen: &Plan, method: Method) -> Result<Measures, TrialError> {
    let missing = |representation| TrialError::NoWeights { representation, method };
    let solution = solver::solve(topology, chosen, &SolveOptions::default())?;
    let minimal = solution.weights().ok_or_else(|| missing("minimal"))?;
    let plan = solution.effective_plan(chosen);
    let plain = |formulation| {
        let weights = solver::plain_weights(topology, plan, formulation)?;
        Ok::<_, TrialError>(PathSet::shortest(topology, plan, &weights.ok_or(missing("plain"))?))
    };
    let is_small = plan.flows().len() * topology.arcs().len() <= MOST_ROWS;
    Ok(Measures {
        repaired: solution.conflict.is_some(),
        designated: PathSet::of(topology, plan, |flow| flow.arcs().to_vec()),
        plain: plain(Formulation::OwnLinks)?,
        potentials: is_small.then(|| plain(Formulation::Potentials)).transpose()?,
        minimal: PathSet::shortest(topology, plan, minimal),
    })
}

impl PathSet {
    fn shortest(topology: &Topology, plan: &Plan, weights: &Weights) -> Self {
        let routing = Routing::planned(topology, weights);
        Self::of(topology, plan, |flow| routing.towards(flow.target()).arcs_from([flow.source()]))
    }

    /// Walks every path inside each flow's arcs, which hold no cycle.
    fn of(topology: &Topology, plan: &Plan, arcs: impl Fn(&Flow) -> Vec<ArcId>) -> Self {
        let (mut paths, mut widths) = (0.0, 0.0);
        for flow in plan.flows() {
            let arcs = arcs(flow);
            let mut stack: Vec<(RouterId, f64)> = vec![(flow.source(), f64::INFINITY)];
            while let Some((router, width)) = stack.pop() {
                if router == flow.target() {
                    paths += 1.0;
                    widths += width;
                }
                for &arc in arcs.iter().filter(|&&arc| topology.tail(arc) == router) {
                    let capacity = topology.link(arc.link()).capacity.unwrap_or(f64::INFINITY);
                    stack.push((topology.head(arc), width.min(capacity)));
                }
            }
        }
        Self { paths_per_flow: paths / plan.flows().len() as f64, bottleneck: widths / paths }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Document;

    #[test]
    fn the_bottleneck_is_a_mean_over_paths() {
        let text = "
            topology:
              links:
                - {a: s, b: x, capacity: 10}
                - {a: x, b: t, capacity: 50}
                - {a: s, b: y, capacity: 40}
                - {a: y, b: t, capacity: 30}
            plan:
              flows: [{name: long, path: [s, y, t]}, {name: short, path: [x, t]}]";
        let document = Document::read("square", text.as_bytes()).unwrap();
        let topology = Topology::new(document.topology.unwrap()).unwrap();
        let plan = Plan::new(&document.plan.unwrap(), &topology).unwrap();
        let designated = PathSet::of(&topology, &plan, |flow| flow.arcs().to_vec());
        assert_eq!(designated, PathSet { paths_per_flow: 1.0, bottleneck: 40.0 });
        let unit = PathSet::shortest(&topology, &plan, &Weights::from_fn(&topology, |_| 1));
        assert_eq!(unit, PathSet { paths_per_flow: 1.5, bottleneck: 30.0 });
    }

    #[test]
    fn only_potentials_leave_a_tie_over_links_that_the_plan_does_not_use() {
        let text = "
            topology:
              links: [{a: s, b: x}, {a: x, b: t}, {a: s, b: t}]
            plan:
              flows: [{name: detour, path: [s, x, t]}]";
        let document = Document::read("triangle", text.as_bytes()).unwrap();
        let topology = Topology::new(document.topology.unwrap()).unwrap();
        let plan = Plan::new(&document.plan.unwrap(), &topology).unwrap();
        let Measures { plain, potentials, minimal, .. } =
            measure(&topology, &plan, Method::Bfs).unwrap();
        // At every vertex, the direct link costs just as much as the detour.
        let paths = [plain, potentials.unwrap(), minimal].map(|set| set.paths_per_flow);
        assert_eq!(paths, [1.0, 2.0, 1.0]);
    }
}
