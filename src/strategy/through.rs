//! The best simple path that passes waypoints in order.
//!
//! The problem is NP-hard, and this is an exact branch and bound. Each leg between two waypoints
//! takes its own best path. Where two legs meet at a router, one of them must do without it, and
//! both choices are tried, best first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::no_path;
use super::rank::Rank;
use super::request::Wish;
use super::search::Search;
use crate::network::{ArcId, Fault, RouterId};

/// The effort for one flow, in arcs: each search counts as all those of the topology.
const MOST_WORK: usize = 20_000_000;
/// The searches that are allowed however large the topology is.
const LEAST_SEARCHES: usize = 500;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Leg {
    arcs: Vec<ArcId>,
    from: RouterId,
    to: RouterId,
    /// Routers that were left to other legs.
    banned: Vec<RouterId>,
}

/// A walk that passes the waypoints. No simple path with the same bans is better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Walk {
    rank: Rank,
    legs: Vec<Leg>,
}

struct Effort<'a> {
    search: &'a Search<'a>,
    searches_left: usize,
}

pub(super) fn best(search: &Search<'_>, source: RouterId) -> Result<Option<Vec<ArcId>>, Fault> {
    let searches_left = (MOST_WORK / search.topology.arcs().len().max(100)).max(LEAST_SEARCHES);
    let mut effort = Effort { search, searches_left };
    let mut walks: BinaryHeap<_> = effort.first_walks(source)?.into_iter().map(Reverse).collect();
    while let Some(Reverse(walk)) = walks.pop() {
        match effort.branches(&walk)? {
            Some(branches) => walks.extend(branches.into_iter().map(Reverse)),
            None => return Ok(Some(walk.legs.into_iter().flat_map(|leg| leg.arcs).collect())),
        }
    }
    Ok(None)
}

impl Effort<'_> {
    fn spend(&mut self) -> Result<(), Fault> {
        self.searches_left = self.searches_left.checked_sub(1).ok_or_else(|| {
            no_path("the search for one that passes no router twice gave up; write the path out")
        })?;
        Ok(())
    }

    /// One walk for each way to cross the links among the waypoints.
    fn first_walks(&mut self, source: RouterId) -> Result<Vec<Walk>, Fault> {
        let (search, topology) = (self.search, self.search.topology);
        let target = search.request.target;
        // Adds a leg to a router, unless the walk is there already. A leg with no arcs is yet to be found.
        let reach = |legs: &mut Vec<Leg>, to: RouterId, arc: Option<ArcId>| {
            let from = legs.last().map_or(source, |leg| leg.to);
            if from == to {
                return true;
            }
            let fresh = to != source && legs.iter().all(|leg| leg.to != to);
            legs.push(Leg { arcs: arc.into_iter().collect(), from, to, banned: Vec::new() });
            fresh && from != target && (to == target || topology.carries_transit(to))
        };
        let mut outlines = vec![Vec::new()];
        for &wish in search.request.through.iter().chain(&[Wish::Router(target)]) {
            match wish {
                Wish::Router(router) => outlines.retain_mut(|legs| reach(legs, router, None)),
                Wish::Link(link) => {
                    for outline in std::mem::take(&mut outlines) {
                        for arc in link.arcs().into_iter().filter(|&arc| search.allows(arc)) {
                            // An outline is paid for by its length, which bounds the memory too.
                            (0..=outline.len() / 8).try_for_each(|_| self.spend())?;
                            let mut legs = outline.clone();
                            if reach(&mut legs, topology.tail(arc), None)
                                && reach(&mut legs, topology.head(arc), Some(arc))
                            {
                                outlines.push(legs);
                            }
                        }
                    }
                }
            }
        }
        outlines.into_iter().filter_map(|legs| self.complete(legs).transpose()).collect()
    }

    /// Finds the legs that have no arcs, or `None` if one has no path.
    fn complete(&mut self, mut legs: Vec<Leg>) -> Result<Option<Walk>, Fault> {
        let waypoints: FxHashSet<RouterId> =
            legs.iter().flat_map(|leg| [leg.from, leg.to]).collect();
        for leg in legs.iter_mut().filter(|leg| leg.arcs.is_empty()) {
            self.spend()?;
            let open = |router| !waypoints.contains(&router) && !leg.banned.contains(&router);
            match self.search.towards(leg.to, &[leg.from], open).pop().flatten() {
                Some(arcs) => leg.arcs = arcs,
                None => return Ok(None),
            }
        }
        let rank = self.search.rank(legs.iter().flat_map(|leg| leg.arcs.iter().copied()));
        Ok(Some(Walk { rank, legs }))
    }

    /// The walks that settle one meeting of two legs, or `None` where no legs meet.
    ///
    /// It takes the meeting that costs most to settle, so a router that both need ends it at once.
    fn branches(&mut self, walk: &Walk) -> Result<Option<Vec<Walk>>, Fault> {
        let mut passed_by = FxHashMap::default();
        let mut dearest: Option<Vec<Walk>> = None;
        for (second, leg) in walk.legs.iter().enumerate() {
            for router in leg.arcs.iter().map(|&arc| self.search.topology.head(arc)) {
                let Some(first) = passed_by.insert(router, second) else { continue };
                let mut branches = Vec::new();
                for giving_way in [first, second] {
                    let mut legs = walk.legs.clone();
                    legs[giving_way].arcs.clear();
                    legs[giving_way].banned.push(router);
                    branches.extend(self.complete(legs)?);
                }
                if branches.is_empty() {
                    return Ok(Some(branches));
                }
                if dearest
                    .as_ref()
                    .is_none_or(|dearest| branches.iter().min() > dearest.iter().min())
                {
                    dearest = Some(branches);
                }
            }
        }
        Ok(dearest)
    }
}
