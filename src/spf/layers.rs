//! Distances across areas and levels: one search in each region, from what its borders announce.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::UNREACHABLE;
use crate::network::{
    ArcId, AreaRange, Cost, Layer, MemberId, Offer, Preference, Regions, Stub, Topology, Weights,
};

/// Every member's distance to one destination, by the paths of its own region.
#[derive(Clone)]
pub struct Reckoning {
    distance: Vec<u64>,
    /// The distance that a member's neighbours can count on through it.
    offered: Vec<u64>,
}

impl Reckoning {
    pub fn new(regions: &Regions) -> Self {
        let distance = vec![UNREACHABLE; regions.members.len()];
        Self { offered: distance.clone(), distance }
    }

    /// Searches every layer, each from the distances in those before it.
    pub fn of(
        topology: &Topology,
        regions: &Regions,
        preference: &Preference,
        range_costs: &[u64],
        length: impl Fn(ArcId) -> Option<Cost>,
    ) -> Self {
        let mut this = Self::new(regions);
        for layer in &preference.layers {
            let exits = this.announced(layer, range_costs);
            this.spread(topology, regions, &exits, &length);
        }
        this
    }

    pub fn distance(&self, member: MemberId) -> u64 {
        self.distance[member]
    }

    /// The length of the shortest path that starts with this arc, which is `length` long.
    pub fn distance_by(&self, regions: &Regions, arc: ArcId, length: Option<Cost>) -> u64 {
        (regions.head(arc).zip(length))
            .map_or(UNREACHABLE, |(head, length)| self.offered[head].saturating_add(length.into()))
    }

    /// The cost at which each exit of a layer announces the destination.
    pub fn announced(&self, layer: &Layer, range_costs: &[u64]) -> Vec<(MemberId, u64)> {
        let cost = |offer| match offer {
            Offer::Fixed(cost) => u64::from(cost),
            Offer::Route(member) => self.distance[member],
            Offer::Range(range) => range_costs[range],
        };
        layer.exits.iter().map(|&(member, offer)| (member, cost(offer))).collect()
    }

    /// Dijkstra's algorithm in the one region of these exits. It replaces what was known there.
    pub fn spread(
        &mut self,
        topology: &Topology,
        regions: &Regions,
        exits: &[(MemberId, u64)],
        length: impl Fn(ArcId) -> Option<Cost>,
    ) {
        for &member in exits.first().iter().flat_map(|exit| &regions.region_of(exit.0).members) {
            (self.distance[member], self.offered[member]) = (UNREACHABLE, UNREACHABLE);
        }
        // A router that carries no transit still delivers what it announces itself.
        let mut heap: BinaryHeap<_> =
            exits.iter().map(|&(member, cost)| Reverse((cost, member))).collect();
        for &(member, cost) in exits {
            self.distance[member] = self.distance[member].min(cost);
        }
        while let Some(Reverse((reached, member))) = heap.pop() {
            if reached >= self.offered[member] {
                continue;
            }
            self.offered[member] = reached;
            for arc in regions.members[member].arcs.iter().map(|arc| arc.reverse()) {
                let (Some(tail), Some(length)) = (regions.tail(arc), length(arc)) else { continue };
                let distance = reached + u64::from(length);
                if distance < self.distance[tail] {
                    self.distance[tail] = distance;
                    if topology.carries_transit(topology.tail(arc)) {
                        heap.push(Reverse((distance, tail)));
                    }
                }
            }
        }
    }
}

/// The cost at which each of the regions' ranges is announced.
pub fn range_costs(
    topology: &Topology,
    regions: &Regions,
    weights: &Weights,
    length: impl Fn(ArcId) -> Option<Cost>,
) -> Vec<u64> {
    let (mut outward, mut searched) = (Reckoning::new(regions), None);
    let cost = |range: &AreaRange| {
        if let Some(cost) = range.cost {
            return cost.into();
        }
        if searched.replace(range.border) != Some(range.border) {
            outward.spread(topology, regions, &[(range.border, 0)], |arc| length(arc.reverse()));
        }
        let through = |&(member, stub): &(MemberId, Stub)| {
            let added = match stub {
                Stub::Fixed(cost) => cost,
                Stub::Subnet(arc) => weights[arc],
            };
            outward.distance(member).saturating_add(added.into())
        };
        let costs = range.inside.iter().filter_map(|origins| origins.iter().map(through).min());
        if range.nearest { costs.min() } else { costs.max() }.unwrap_or(UNREACHABLE)
    };
    regions.ranges.iter().map(cost).collect()
}
