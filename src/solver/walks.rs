//! The shortest walks to one destination across areas or levels, under the solver's real values.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::distances::Lengths;
use crate::network::{ArcId, AreaRange, MemberId, Offer, Preference, Regions, Stub, Topology};

/// The costs that a router adds up for one route.
#[derive(Clone, Debug, Default)]
pub struct Walk {
    pub arcs: Vec<ArcId>,
    /// The configured cost of the range or default route at which it ends.
    pub constant: i64,
    /// It ends in a range whose cost other values may take from another prefix or path.
    pub is_ranged: bool,
}

impl Walk {
    pub fn length(&self, lengths: &Lengths) -> f64 {
        self.arcs.iter().map(|&arc| lengths.of(arc)).sum::<f64>() + self.constant as f64
    }

    pub fn then(mut self, rest: &Self) -> Self {
        self.arcs.extend(&rest.arcs);
        Self { constant: self.constant + rest.constant, is_ranged: rest.is_ranged, arcs: self.arcs }
    }
}

impl From<Vec<ArcId>> for Walk {
    fn from(arcs: Vec<ArcId>) -> Self {
        Self { arcs, ..Self::default() }
    }
}

/// How a member's shortest walk starts.
#[derive(Clone, Copy)]
enum Start {
    Arc(ArcId),
    Exit(Offer),
}

/// Each member's distance, and the start of its walk.
struct Labels {
    distance: Vec<f64>,
    start: Vec<Option<Start>>,
    /// The same for walks that others may take through it, which differ where it carries no transit.
    offered: Vec<(f64, Option<Start>)>,
}

impl Labels {
    fn new(regions: &Regions) -> Self {
        let count = regions.members.len();
        Self {
            distance: vec![f64::INFINITY; count],
            start: vec![None; count],
            offered: vec![(f64::INFINITY, None); count],
        }
    }

    /// Dijkstra's algorithm in the one region of these exits.
    fn spread(
        &mut self,
        topology: &Topology,
        regions: &Regions,
        exits: Vec<(MemberId, f64, Offer)>,
        length: impl Fn(ArcId) -> f64,
    ) {
        // Floats that are not negative sort as their bits do.
        let mut heap = BinaryHeap::new();
        for (member, cost, offer) in exits {
            if cost < self.distance[member] {
                (self.distance[member], self.start[member]) = (cost, Some(Start::Exit(offer)));
                self.offered[member] = (cost, self.start[member]);
                heap.push(Reverse((cost.to_bits(), member)));
            }
        }
        while let Some(Reverse((bits, member))) = heap.pop() {
            if f64::from_bits(bits) > self.offered[member].0 {
                continue;
            }
            for arc in regions.members[member].arcs.iter().map(|arc| arc.reverse()) {
                let distance = f64::from_bits(bits) + length(arc);
                let Some(tail) = regions.tail(arc).filter(|&it| distance < self.distance[it])
                else {
                    continue;
                };
                (self.distance[tail], self.start[tail]) = (distance, Some(Start::Arc(arc)));
                if topology.carries_transit(topology.tail(arc)) {
                    self.offered[tail] = (distance, self.start[tail]);
                    heap.push(Reverse((distance.to_bits(), tail)));
                }
            }
        }
    }

    /// The arcs from a member to an exit of its region, and what that exit announces.
    fn way(&self, regions: &Regions, mut start: Option<Start>) -> Option<(Vec<ArcId>, Offer)> {
        let mut arcs = Vec::new();
        loop {
            match start? {
                Start::Exit(offer) => return Some((arcs, offer)),
                Start::Arc(arc) => {
                    arcs.push(arc);
                    start = self.offered[regions.head(arc)?].1;
                }
            }
        }
    }
}

/// The walk that gives each of the regions' ranges its cost, unless a prefix inside it is out of reach.
pub fn range_walks(topology: &Topology, regions: &Regions, lengths: &Lengths) -> Vec<Option<Walk>> {
    let walk = |range: &AreaRange| {
        if range.cost.is_some() || range.hidden {
            return None;
        }
        let mut outward = Labels::new(regions);
        let border = vec![(range.border, 0.0, Offer::Fixed(0))];
        outward.spread(topology, regions, border, |arc| lengths.of(arc.reverse()));
        let through = |&(member, stub): &(MemberId, Stub)| {
            let added = match stub {
                Stub::Fixed(cost) => f64::from(cost),
                Stub::Subnet(arc) => lengths.of(arc),
            };
            (outward.distance[member] + added, member, stub)
        };
        let by_cost = |a: &(f64, MemberId, Stub), b: &(f64, MemberId, Stub)| a.0.total_cmp(&b.0);
        let prefixes = range.inside.iter().filter_map(|it| it.iter().map(through).min_by(by_cost));
        let (_, member, stub) =
            if range.nearest { prefixes.min_by(by_cost) } else { prefixes.max_by(by_cost) }?;
        let (back, _) = outward.way(regions, outward.start[member])?;
        let mut walk = Walk::from(Vec::from_iter(back.into_iter().rev().map(ArcId::reverse)));
        match stub {
            Stub::Fixed(cost) => walk.constant = cost.into(),
            Stub::Subnet(arc) => walk.arcs.push(arc),
        }
        Some(Walk { is_ranged: true, ..walk })
    };
    regions.ranges.iter().map(walk).collect()
}

/// The shortest walk from every member to one destination.
pub struct Walks<'a> {
    regions: &'a Regions,
    lengths: &'a Lengths,
    ranges: &'a [Option<Walk>],
    labels: Labels,
}

impl<'a> Walks<'a> {
    pub fn new(
        topology: &Topology,
        regions: &'a Regions,
        preference: &Preference,
        lengths: &'a Lengths,
        ranges: &'a [Option<Walk>],
    ) -> Self {
        let mut this = Self { regions, lengths, ranges, labels: Labels::new(regions) };
        for layer in &preference.layers {
            let exits =
                layer.exits.iter().map(|&(member, offer)| (member, this.cost(offer), offer));
            let exits = exits.collect();
            this.labels.spread(topology, regions, exits, |arc| lengths.of(arc));
        }
        this
    }

    /// The distance that a member's neighbours can count on through it.
    pub fn offered(&self, member: MemberId) -> f64 {
        self.labels.offered[member].0
    }

    pub fn cost(&self, offer: Offer) -> f64 {
        match offer {
            Offer::Fixed(cost) => cost.into(),
            Offer::Route(member) => self.labels.distance[member],
            Offer::Range(at) => {
                self.ranges[at].as_ref().map_or(f64::INFINITY, |walk| walk.length(self.lengths))
            }
        }
    }

    /// The shortest walk that others can take through a member.
    pub fn through(&self, member: MemberId) -> Option<Walk> {
        self.starting(self.labels.offered[member].1)
    }

    /// The walk behind what an exit announces.
    pub fn behind(&self, offer: Offer) -> Option<Walk> {
        match offer {
            Offer::Fixed(cost) => Some(Walk { constant: cost.into(), ..Walk::default() }),
            Offer::Route(member) => self.starting(self.labels.start[member]),
            Offer::Range(at) => self.ranges[at].clone(),
        }
    }

    fn starting(&self, start: Option<Start>) -> Option<Walk> {
        let (arcs, offer) = self.labels.way(self.regions, start)?;
        Some(Walk::from(arcs).then(&self.behind(offer)?))
    }
}
