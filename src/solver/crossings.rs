//! The ties that need no program: two shortest paths between the same two routers are equally long,
//! so each destination that has one of them gets the other.

use rayon::prelude::*;

use super::Problem;
use super::budget::Stop;
use super::forest::{Destination, DestinationId, Forest, NodeId};
use crate::network::{ArcId, RouterId};

/// The search is quadratic in the length of paths. Beyond this sum of depths, the program does its work.
const MOST_VISITS: usize = 300_000_000;

/// `lender` reaches `meeting` by way of `arc`. `borrower` reaches it from the same router, and lacks that arc.
struct Crossing {
    arc: ArcId,
    meeting: RouterId,
    lender: DestinationId,
    borrower: DestinationId,
}

/// Adds the ties of one pass over the routers of the `grown` destinations, which must be laid out.
pub fn tie_crossings(
    problem: &Problem<'_>,
    forest: &mut Forest,
    grown: &[DestinationId],
) -> Result<(), Stop> {
    let Problem { topology, plan, budget, .. } = *problem;
    let destinations = &forest.destinations;
    if destinations
        .iter()
        .flat_map(|destination| &destination.nodes)
        .map(|node| node.depth as usize)
        .sum::<usize>()
        > MOST_VISITS
    {
        return Ok(());
    }
    let mut visitors: Vec<Vec<(DestinationId, NodeId)>> =
        vec![Vec::new(); topology.routers().len()];
    let mut touched = vec![false; visitors.len()];
    for node in grown.iter().flat_map(|&id| &destinations[id].nodes) {
        touched[node.router.index()] = true;
    }
    // A backup is shortest only in another network, so its ties are left to the program.
    for (id, destination) in destinations.iter().enumerate().filter(|d| d.1.failed.is_none()) {
        for (position, node) in
            destination.nodes.iter().enumerate().filter(|node| touched[node.1.router.index()])
        {
            visitors[node.router.index()].push((id, position));
        }
    }
    let crossings: Vec<Vec<Crossing>> = visitors
        .par_iter()
        .filter(|visitors| visitors.len() > 1)
        .map_init(
            || Search::new(touched.len()),
            |search, visitors| budget.check().map(|()| search.crossings(destinations, visitors)),
        )
        .collect::<Result<_, _>>()?;
    for Crossing { arc, meeting, lender, borrower } in crossings.into_iter().flatten() {
        budget.check()?;
        let (lender, known) = (&forest.destinations[lender], &forest.destinations[borrower]);
        if known.contains(arc) {
            continue;
        }
        if let (Some(mut path), Some(known)) =
            (lender.path(topology.head(arc), meeting), known.path(topology.tail(arc), meeting))
        {
            path.insert(0, arc);
            let others = lender.support(plan, &path, None);
            forest.destinations[borrower].tie(&known, &path, others.into());
        }
    }
    Ok(())
}

/// Scratch space for the crossings that start at one router.
struct Search {
    /// For each router, the first arcs of known shortest paths to it, each with a destination that has it.
    ways: Vec<Vec<(ArcId, DestinationId)>>,
    visited_in: Vec<u64>,
    visit: u64,
    queue: Vec<NodeId>,
}

impl Search {
    fn new(routers: usize) -> Self {
        Self {
            ways: vec![Vec::new(); routers],
            visited_in: vec![0; routers],
            visit: 0,
            queue: Vec::new(),
        }
    }

    /// Fills the queue with the nodes that `start` leads to, nearest first.
    fn explore(&mut self, destination: &Destination, start: NodeId) {
        self.visit += 1;
        self.queue.clear();
        self.queue.push(start);
        self.visited_in[start] = self.visit;
        let mut done = 0;
        while let Some(&node) = self.queue.get(done) {
            for &(_, next) in destination.nodes[node].hops.iter() {
                if std::mem::replace(&mut self.visited_in[next], self.visit) != self.visit {
                    self.queue.push(next);
                }
            }
            done += 1;
        }
    }

    fn crossings(
        &mut self,
        destinations: &[Destination],
        visitors: &[(DestinationId, NodeId)],
    ) -> Vec<Crossing> {
        let hops = |&(id, node): &(DestinationId, NodeId)| {
            destinations[id].nodes[node].hops.iter().map(move |&hop| (id, hop))
        };
        let mut arcs = visitors.iter().flat_map(hops).map(|(_, (arc, _))| arc);
        if arcs.next().is_none_or(|first| arcs.all(|arc| arc == first)) {
            return Vec::new();
        }
        let (mut reached, mut forks) = (Vec::new(), false);
        for (id, (arc, next)) in visitors.iter().flat_map(hops) {
            self.explore(&destinations[id], next);
            for router in self.queue.iter().map(|&node| destinations[id].nodes[node].router) {
                let ways = &mut self.ways[router.index()];
                if ways.iter().all(|way| way.0 != arc) {
                    forks |= !ways.is_empty();
                    ways.push((arc, id));
                    reached.push(router);
                }
            }
        }
        let mut found = Vec::new();
        for &(borrower, node) in visitors.iter().filter(|_| forks) {
            let destination = &destinations[borrower];
            let mut known: Vec<ArcId> =
                destination.nodes[node].hops.iter().map(|hop| hop.0).collect();
            self.explore(destination, node);
            for meeting in self.queue[1..].iter().map(|&node| destination.nodes[node].router) {
                for &(arc, lender) in &self.ways[meeting.index()] {
                    if !known.contains(&arc) {
                        known.push(arc);
                        found.push(Crossing { arc, meeting, lender, borrower });
                    }
                }
            }
        }
        reached.iter().for_each(|router| self.ways[router.index()].clear());
        found
    }
}
