//! The paths that the costs give now, all of them where they tie.

use rustc_hash::FxHashSet;

use super::request::{Request, Wish};
use super::search::Found;
use crate::network::{ArcId, RouterId, Topology};
use crate::spf::{Routing, Tree};

/// For each source, the arcs of those shortest paths that meet the request.
pub(super) fn paths(request: &Request, sources: &[RouterId], topology: &Topology) -> Found {
    // What the routers do now depends on every cost, those of avoided links too.
    let Some(weights) = topology.declared_weights() else {
        return sources.iter().map(|&source| (source, Ok(None))).collect();
    };
    let routing = Routing::planned(topology, &weights);
    let shortest = Shortest { topology, request, tree: routing.towards(request.target) };
    sources.iter().map(|&source| (source, Ok(shortest.from(source)))).collect()
}

struct Shortest<'a> {
    topology: &'a Topology,
    request: &'a Request,
    tree: Tree<'a>,
}

impl Shortest<'_> {
    fn allows(&self, arc: ArcId) -> bool {
        self.tree.is_next_hop(arc) && self.request.allows(arc, self.topology)
    }

    fn from(&self, source: RouterId) -> Option<Vec<ArcId>> {
        let (mut arcs, mut here) = (Vec::new(), source);
        for &wish in self.request.through.iter().chain(&[Wish::Router(self.request.target)]) {
            let (reach, crossed) = match wish {
                Wish::Router(router) => (router, None),
                Wish::Link(link) => {
                    let arc = link.arcs().into_iter().find(|&arc| self.allows(arc))?;
                    (self.topology.tail(arc), Some(arc))
                }
            };
            arcs.extend(self.between(here, reach)?);
            arcs.extend(crossed);
            here = crossed.map_or(reach, |arc| self.topology.head(arc));
        }
        Some(arcs)
    }

    /// The arcs of the shortest paths that lead from one router to another, if any do.
    fn between(&self, from: RouterId, to: RouterId) -> Option<Vec<ArcId>> {
        let topology = self.topology;
        let mut arcs = self.tree.arcs_from([from]);
        arcs.retain(|&arc| self.allows(arc));
        arcs.sort_unstable_by_key(|&arc| self.tree.rank(topology.tail(arc)));
        let mut leading = FxHashSet::from_iter([to]);
        arcs.retain(|&arc| {
            let leads = leading.contains(&topology.head(arc));
            leading.extend(leads.then(|| topology.tail(arc)));
            leads
        });
        arcs.reverse();
        let mut reached = FxHashSet::from_iter([from]);
        arcs.retain(|&arc| {
            let follows = reached.contains(&topology.tail(arc));
            reached.extend(follows.then(|| topology.head(arc)));
            follows
        });
        reached.contains(&to).then_some(arcs)
    }
}
