//! The data that a strategy compares. It passes over the links that have none.

use crate::network::{ArcId, Flow, LinkId, Plan, Strategy, Topology};
use crate::text::count;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Cost,
    Delay,
    Capacity,
}

impl Need {
    pub const fn of(strategy: Strategy) -> Option<Self> {
        match strategy {
            Strategy::FewestHops => None,
            Strategy::Current | Strategy::LowestCost => Some(Self::Cost),
            Strategy::LowestDelay => Some(Self::Delay),
            Strategy::WidestShortest | Strategy::ShortestWidest => Some(Self::Capacity),
        }
    }

    pub fn is_met(self, arc: ArcId, topology: &Topology) -> bool {
        match self {
            Self::Cost => topology.cost(arc).is_some(),
            Self::Delay => topology.link(arc.link()).delay.is_some(),
            Self::Capacity => topology.link(arc.link()).capacity.is_some(),
        }
    }

    pub const fn along_a_path(self) -> &'static str {
        match self {
            Self::Cost => "a cost on every link of some path",
            Self::Delay => "a delay on every link of some path",
            Self::Capacity => "a capacity on every link of some path",
        }
    }
}

/// Says which links the plan's strategies could not consider.
pub(crate) fn caveats(plan: &Plan, topology: &Topology) -> Vec<String> {
    let caveat = |(need, key): (Need, &str)| {
        let has_need = |flow: &&Flow| flow.strategy().and_then(Need::of) == Some(need);
        let lacks = |link: &LinkId| link.arcs().iter().any(|&arc| !need.is_met(arc, topology));
        let (mut flows, mut links) =
            (plan.flows().iter().filter(has_need), topology.links().filter(lacks));
        let (flow, link) = (flows.next()?.name(), topology.link_name(links.next()?));
        Some(format!(
            "the strategy of {}, such as {flow:?}, passed over {} with no {key}, such as {link:?}",
            count(1 + flows.count() as u64, "flow"),
            count(1 + links.count() as u64, "link"),
        ))
    };
    let needs = [(Need::Cost, "cost"), (Need::Delay, "delay"), (Need::Capacity, "capacity")];
    needs.into_iter().filter_map(caveat).collect()
}
