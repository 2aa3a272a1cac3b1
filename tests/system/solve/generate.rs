//! Seeded topologies and plans, for the tests and the benchmark.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use pathweight::{FlowSpec, LinkSpec, PlanSpec, TopologySpec};
use rand::RngExt;
use rand::seq::IndexedRandom;
pub use rand_chacha::ChaCha8Rng as Random;

/// Arcs `2i` and `2i + 1` are the two directions of link `i`.
pub struct Graph {
    pub routers: usize,
    pub links: Vec<(usize, usize)>,
    outgoing: Vec<Vec<usize>>,
}

impl Graph {
    /// Each new router joins `degree` earlier ones, chosen by `odds(old, new, links of old)`.
    pub fn grown(
        routers: usize,
        degree: usize,
        random: &mut Random,
        odds: impl Fn(usize, usize, usize) -> f64,
    ) -> Self {
        let mut graph = Self { routers, links: Vec::new(), outgoing: vec![Vec::new(); routers] };
        for new in 1..routers {
            let earlier: Vec<usize> = (0..new).collect();
            let chosen = earlier
                .sample_weighted(random, degree.min(new), |&old| {
                    odds(old, new, graph.outgoing[old].len())
                })
                .unwrap();
            for old in chosen.copied().collect::<BTreeSet<_>>() {
                graph.outgoing[old].push(2 * graph.links.len());
                graph.outgoing[new].push(2 * graph.links.len() + 1);
                graph.links.push((old, new));
            }
        }
        graph
    }

    pub fn arcs(&self) -> usize {
        2 * self.links.len()
    }

    pub fn ends(&self, arc: usize) -> (usize, usize) {
        let (a, b) = self.links[arc / 2];
        if arc.is_multiple_of(2) { (a, b) } else { (b, a) }
    }

    pub fn random_weights(&self, most: u32, random: &mut Random) -> Vec<u32> {
        (0..self.arcs()).map(|_| random.random_range(1..=most)).collect()
    }

    /// Each router's arcs on shortest paths to the target.
    pub fn next_hops(&self, weights: &[u32], target: usize) -> Vec<Vec<usize>> {
        let mut distance = vec![u32::MAX; self.routers];
        let mut heap = BinaryHeap::from([Reverse((0, target))]);
        while let Some(Reverse((reached, router))) = heap.pop() {
            if reached < distance[router] {
                distance[router] = reached;
                heap.extend(
                    self.outgoing[router]
                        .iter()
                        .map(|&arc| Reverse((reached + weights[arc ^ 1], self.ends(arc).1))),
                );
            }
        }
        let is_tight =
            |&arc: &usize| weights[arc] + distance[self.ends(arc).1] == distance[self.ends(arc).0];
        self.outgoing.iter().map(|arcs| arcs.iter().copied().filter(is_tight).collect()).collect()
    }

    /// The arcs of a path along the next hops, with a random choice at each branch.
    pub fn follow(
        &self,
        next_hops: &[Vec<usize>],
        source: usize,
        random: &mut Random,
    ) -> Vec<usize> {
        let first = next_hops[source].choose(random).copied();
        std::iter::successors(first, |&arc| next_hops[self.ends(arc).1].choose(random).copied())
            .collect()
    }

    /// Shortest paths under these weights, between random routers.
    pub fn random_paths(
        &self,
        weights: &[u32],
        count: usize,
        random: &mut Random,
    ) -> Vec<Vec<usize>> {
        let path = |_| {
            let target = random.random_range(0..self.routers);
            let source = (target + random.random_range(1..self.routers)) % self.routers;
            self.follow(&self.next_hops(weights, target), source, random)
        };
        (0..count).map(path).collect()
    }

    pub fn topology(&self, costs: Option<&[u32]>) -> TopologySpec {
        let mut topology = TopologySpec::default();
        for (index, (a, b)) in self.links.iter().enumerate() {
            let mut link = LinkSpec::between(format!("r{a}"), format!("r{b}"));
            (link.cost, link.reverse_cost) =
                costs.map(|costs| (costs[2 * index], costs[2 * index + 1])).unzip();
            topology.links.push(link);
        }
        topology
    }

    pub fn plan(&self, paths: &[Vec<usize>]) -> PlanSpec {
        let mut plan = PlanSpec::default();
        for (index, path) in paths.iter().enumerate() {
            let routers = std::iter::once(self.ends(path[0]).0)
                .chain(path.iter().map(|&arc| self.ends(arc).1));
            plan.flows.push(FlowSpec::along(
                format!("f{index}"),
                routers.map(|router| format!("r{router}")),
            ));
        }
        plan
    }
}
