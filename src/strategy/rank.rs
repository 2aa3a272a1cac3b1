//! One order of all paths, for every flow of a plan.
//!
//! Each part of a [`Rank`] is a sum over arcs, so the order is that of some set of weights. Flows
//! with one metric and no wishes therefore agree wherever they meet, and force no extra path.

use std::cmp::Ordering;

use crate::network::{ArcId, FlowSpec, PlanSpec, Strategy, Topology};

/// One arc adds less than this to any sum, so that the longest path cannot overflow it.
const MOST_PER_ARC: u64 = 1 << 48;

/// What a strategy makes as small as it can.
#[derive(Clone, Copy)]
pub(super) enum Metric {
    Hops,
    Cost,
    Delay,
}

/// How good a path is: the least is the best, and earlier fields come first.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    /// Arcs that an operator has drained, which are taken only where there is no other way.
    drained: u32,
    length: u64,
    /// How many arcs have each narrowness, narrowest first.
    ///
    /// The bottleneck alone would not do: a flow whose bottleneck lies elsewhere would be
    /// indifferent between two ways that another flow is not, and might take the other.
    narrow: Vec<(u64, u32)>,
    /// Arcs that no written path of the plan uses.
    unwritten: u32,
    cost: u64,
    hops: u32,
    lot: u64,
}

impl Rank {
    /// Whether only the lot tells the two apart.
    pub fn is_as_good_as(&self, other: &Self) -> bool {
        *self == Self { lot: self.lot, ..other.clone() }
    }

    pub fn drained(&self) -> u32 {
        self.drained
    }
}

/// What decides between paths that a strategy finds equal.
pub(super) struct Ties {
    arcs: Vec<ArcTies>,
}

struct ArcTies {
    drained: bool,
    narrowness: Option<u64>,
    written: bool,
    cost: u64,
    lot: u64,
}

impl Ties {
    pub fn new(plan: &PlanSpec, topology: &Topology) -> Self {
        let by_width = plan.flows.iter().any(|flow| {
            matches!(flow.strategy, Some(Strategy::WidestShortest | Strategy::ShortestWidest))
        });
        let (written, lots) = (written_arcs(plan, topology), lots(topology));
        let costs = topology.declared_weights();
        let ties = |arc: ArcId| {
            // Where both directions must have one cost, both must be ranked alike.
            let back = if plan.symmetric { arc.reverse() } else { arc };
            let capacity = by_width.then(|| topology.link(arc.link()).capacity.unwrap_or(0.0));
            ArcTies {
                drained: topology.has_drain_cost(arc) || topology.overriding_cost(arc).is_some(),
                // The bits of a positive float are in the same order as its value.
                narrowness: capacity.map(|capacity| !capacity.to_bits()),
                written: written[arc.index()] || written[back.index()],
                cost: costs
                    .as_ref()
                    .map_or(0, |costs| u64::from(costs[arc]) + u64::from(costs[back])),
                lot: lots[arc.link().index()],
            }
        };
        Self { arcs: topology.arcs().map(ties).collect() }
    }

    /// The rank of a path with one more arc, unless that is no better than `rival`.
    pub fn extend(
        &self,
        rank: &Rank,
        arc: ArcId,
        length: u64,
        rival: Option<&Rank>,
    ) -> Option<Rank> {
        let lead = (rank.drained + u32::from(self.arcs[arc.index()].drained), rank.length + length);
        if rival.is_some_and(|rival| lead > (rival.drained, rival.length)) {
            return None;
        }
        let mut longer = rank.clone();
        self.add(&mut longer, arc, length);
        rival.is_none_or(|rival| longer.cmp(rival) == Ordering::Less).then_some(longer)
    }

    pub fn add(&self, rank: &mut Rank, arc: ArcId, length: u64) {
        let ties = &self.arcs[arc.index()];
        rank.drained += u32::from(ties.drained);
        rank.length = rank.length.saturating_add(length);
        if let Some(narrowness) = ties.narrowness {
            match rank.narrow.binary_search_by(|entry| narrowness.cmp(&entry.0)) {
                Ok(index) => rank.narrow[index].1 += 1,
                Err(index) => rank.narrow.insert(index, (narrowness, 1)),
            }
        }
        rank.unwritten += u32::from(!ties.written);
        rank.cost += ties.cost;
        rank.hops += 1;
        rank.lot = rank.lot.saturating_add(ties.lot);
    }
}

impl Metric {
    pub fn length(self, arc: ArcId, topology: &Topology) -> u64 {
        match self {
            Self::Hops => 1,
            Self::Cost => topology.overriding_cost(arc).or(topology.cost(arc)).unwrap_or(1).into(),
            // Whole nanoseconds, so that 0.1 + 0.2 ties with 0.3.
            Self::Delay => {
                let delay = topology.link(arc.link()).delay.unwrap_or(0.0);
                ((delay * 1e6).round() as u64).min(MOST_PER_ARC)
            }
        }
    }
}

/// Whether a written path uses each arc, or another of the same interface.
fn written_arcs(plan: &PlanSpec, topology: &Topology) -> Vec<bool> {
    let mut written = vec![false; topology.arcs().len()];
    for flow in plan.flows.iter().map(FlowSpec::whole) {
        for arc in flow.listed_paths().flat_map(|path| topology.arcs_along(path)) {
            topology.interface_arcs(arc).iter().for_each(|arc| written[arc.index()] = true);
        }
    }
    written
}

/// The last resort: a number for each link that depends on its name, and not on the file's order.
///
/// The links of a LAN share one, since they share their costs.
fn lots(topology: &Topology) -> Vec<u64> {
    let mut lots: Vec<Option<u64>> = vec![None; topology.links().len()];
    let mut links: Vec<_> = topology.links().collect();
    links.sort_unstable_by_key(|&link| topology.link_name(link));
    for first in links {
        let lot = scatter(topology.link_name(first)) % MOST_PER_ARC;
        let mut stack = vec![first];
        lots[first.index()].get_or_insert(lot);
        while let Some(link) = stack.pop() {
            for arc in link.arcs().into_iter().flat_map(|arc| topology.interface_arcs(arc)) {
                if lots[arc.link().index()].is_none() {
                    lots[arc.link().index()] = Some(lot);
                    stack.push(arc.link());
                }
            }
        }
    }
    lots.into_iter().flatten().collect()
}

/// A hash that no release of a library can change, since stored plans must keep their paths.
fn scatter(name: &str) -> u64 {
    name.bytes().fold(0x9E37_79B9_7F4A_7C15, |state, byte| {
        let mixed = (state ^ u64::from(byte)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 29)).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ (mixed >> 32)
    })
}
