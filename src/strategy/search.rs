//! Finds the best path by [`Rank`].

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::rank::{Metric, Rank, Ties};
use super::request::{Request, Wish};
use super::through;
use crate::network::{ArcId, Fault, RouterId, Topology};

/// For each source: its arcs, `None` where it has no path, or why that is not known.
pub(super) type Found = Vec<(RouterId, Result<Option<Vec<ArcId>>, Fault>)>;

#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub topology: &'a Topology,
    pub ties: &'a Ties,
    pub metric: Metric,
    pub request: &'a Request,
    /// Narrower links are left out.
    pub least_capacity: f64,
}

impl Search<'_> {
    pub fn allows(&self, arc: ArcId) -> bool {
        let capacity = self.topology.link(arc.link()).capacity;
        capacity.is_none_or(|capacity| capacity >= self.least_capacity)
            && self.request.allows(arc, self.topology)
    }

    pub fn rank(&self, arcs: impl IntoIterator<Item = ArcId>) -> Rank {
        let mut rank = Rank::default();
        for arc in arcs {
            self.ties.add(&mut rank, arc, self.metric.length(arc, self.topology));
        }
        rank
    }

    /// Dijkstra's algorithm: the best path from each source to `target` that passes only `open` routers.
    pub fn towards(
        &self,
        target: RouterId,
        sources: &[RouterId],
        open: impl Fn(RouterId) -> bool,
    ) -> Vec<Option<Vec<ArcId>>> {
        let topology = self.topology;
        let mut best: Vec<Option<Rank>> = vec![None; topology.routers().len()];
        let mut next: Vec<Option<ArcId>> = vec![None; best.len()];
        let mut settled = vec![false; best.len()];
        let mut heap = BinaryHeap::from([Reverse((Rank::default(), target))]);
        let mut waiting = sources.iter().peekable();
        while let Some(Reverse((rank, router))) = heap.pop() {
            if std::mem::replace(&mut settled[router.index()], true) {
                continue;
            }
            best[router.index()] = None;
            while waiting.next_if(|source| settled[source.index()]).is_some() {}
            if waiting.peek().is_none() {
                break;
            }
            if router != target && !(topology.carries_transit(router) && open(router)) {
                continue;
            }
            for arc in topology.outgoing(router).iter().map(|arc| arc.reverse()) {
                let tail = topology.tail(arc);
                if settled[tail.index()] || !self.allows(arc) {
                    continue;
                }
                let (length, rival) =
                    (self.metric.length(arc, topology), best[tail.index()].as_ref());
                if let Some(better) = self.ties.extend(&rank, arc, length, rival) {
                    heap.push(Reverse((better.clone(), tail)));
                    (best[tail.index()], next[tail.index()]) = (Some(better), Some(arc));
                }
            }
        }
        let path = |source: &RouterId| {
            let onward = |arc: &ArcId| next[topology.head(*arc).index()];
            settled[source.index()]
                .then(|| std::iter::successors(next[source.index()], onward).collect())
        };
        sources.iter().map(path).collect()
    }

    /// Adds the parallel links that are just as good. Picking one would take a bundle apart for all traffic.
    pub fn bundled(&self, path: Vec<ArcId>) -> Vec<ArcId> {
        let bundle = |arc: ArcId| {
            let parallel =
                self.topology.arcs_between(self.topology.tail(arc), self.topology.head(arc));
            let named = self.request.through.contains(&Wish::Link(arc.link()));
            let equal = move |other| {
                self.allows(other) && self.rank([arc]).is_as_good_as(&self.rank([other]))
            };
            parallel.iter().copied().filter(move |&other| other == arc || !named && equal(other))
        };
        path.into_iter().flat_map(bundle).collect()
    }

    /// The best path from each source.
    pub fn best(&self, sources: &[RouterId]) -> Found {
        if self.request.through.is_empty() {
            let paths = self.towards(self.request.target, sources, |_| true);
            sources.iter().copied().zip(paths.into_iter().map(Ok)).collect()
        } else {
            sources.iter().map(|&source| (source, through::best(self, source))).collect()
        }
    }

    /// From each source, the best of the paths with the widest bottleneck.
    pub fn widest(&self, sources: &[RouterId]) -> Found {
        let mut capacities: Vec<f64> =
            self.topology.links().filter_map(|link| self.topology.link(link).capacity).collect();
        capacities.sort_unstable_by(f64::total_cmp);
        capacities.dedup();
        let (mut reached, mut found) = (Vec::new(), Vec::new());
        for (source, path) in self.best(sources) {
            match path {
                Ok(Some(path)) => reached.push((source, path)),
                other => found.push((source, other)),
            }
        }
        self.widen(reached, capacities.get(1..).unwrap_or_default(), &mut found);
        found
    }

    /// Bisects the capacities that are still to be tried, for all sources that agree so far at once.
    fn widen(&self, paths: Vec<(RouterId, Vec<ArcId>)>, capacities: &[f64], found: &mut Found) {
        let middle = capacities.len() / 2;
        let Some(&least_capacity) = capacities.get(middle).filter(|_| !paths.is_empty()) else {
            found.extend(paths.into_iter().map(|(source, path)| (source, Ok(Some(path)))));
            return;
        };
        let sources: Vec<RouterId> = paths.iter().map(|&(source, _)| source).collect();
        let attempts = Self { least_capacity, ..*self }.best(&sources);
        let drained = |path: &[ArcId]| self.rank(path.iter().copied()).drained();
        let (mut narrower, mut wider) = (Vec::new(), Vec::new());
        for ((source, path), (_, attempt)) in paths.into_iter().zip(attempts) {
            match attempt {
                Ok(Some(wide)) if drained(&wide) == drained(&path) => wider.push((source, wide)),
                Ok(_) => narrower.push((source, path)),
                Err(fault) => found.push((source, Err(fault))),
            }
        }
        self.widen(narrower, &capacities[..middle], found);
        self.widen(wider, &capacities[middle + 1..], found);
    }
}
