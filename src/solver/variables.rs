//! One variable for each cost that can be set apart from the others.

use crate::network::{ArcId, AreaSpec, Cost, Kept, Problems, Topology, Weights};

/// The position of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VarId(u32);

impl VarId {
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// Pairs each item of a list that is indexed by variable with its id.
pub fn by_variable<T>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = (VarId, T)> {
    (0..).map(VarId).zip(items)
}

/// A cost that saves changes: `arcs` of the variable's arcs have it already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Anchor {
    pub cost: Cost,
    pub arcs: u64,
}

/// The values that a variable may take: `low..=high`, and its anchors, which may lie above.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Domain {
    pub low: Cost,
    pub high: Cost,
    /// The one that saves most comes first.
    pub anchors: Vec<Anchor>,
    /// How many arcs take the variable's value.
    pub arcs: u64,
}

impl Domain {
    pub fn allows(&self, cost: Cost) -> bool {
        (self.low..=self.high).contains(&cost)
            || self.anchors.iter().any(|anchor| anchor.cost == cost)
    }

    /// The largest value allowed.
    pub fn top(&self) -> Cost {
        self.anchors.iter().map(|anchor| anchor.cost).fold(self.high, Cost::max)
    }

    /// The value with the fewest changes.
    pub fn home(&self) -> Cost {
        self.anchors.first().map_or(self.low, |anchor| anchor.cost)
    }

    /// How many arcs change if the variable takes this value.
    pub fn changes(&self, cost: Cost) -> u64 {
        self.arcs
            - self.anchors.iter().find(|anchor| anchor.cost == cost).map_or(0, |anchor| anchor.arcs)
    }

    /// The same variable, held at one value.
    pub fn only(&self, cost: Cost) -> Self {
        let anchors = self.anchors.iter().copied().filter(|anchor| anchor.cost == cost).collect();
        Self { low: cost, high: cost, anchors, arcs: self.arcs }
    }

    /// The same variable, with no value above `cap` unless all are.
    pub fn up_to(&self, cap: Cost) -> Self {
        let anchors = self.anchors.iter().copied().filter(|anchor| anchor.cost <= cap).collect();
        Self { high: self.high.min(cap).max(self.low), anchors, ..*self }
    }

    /// The same range, with anchors where `cost` gives one for an arc.
    pub fn anchored(
        &self,
        topology: &Topology,
        arcs: &[ArcId],
        cost: impl Fn(ArcId) -> Option<Cost>,
    ) -> Self {
        let mut costs: Vec<Cost> = arcs.iter().filter_map(|&arc| cost(arc)).collect();
        costs.sort_unstable();
        let link_limit = arcs
            .iter()
            .filter_map(|arc| topology.link(arc.link()).max_cost)
            .min()
            .unwrap_or(Cost::MAX);
        let mut anchors: Vec<Anchor> = costs
            .chunk_by(|a, b| a == b)
            .map(|run| Anchor { cost: run[0], arcs: run.len() as u64 })
            .collect();
        // A cost above the topology's limit may stay, and may not spread to another arc.
        anchors.retain(|anchor| {
            anchor.cost >= self.low
                && (anchor.cost <= self.high
                    || (anchor.arcs == self.arcs && anchor.cost <= link_limit))
        });
        anchors.sort_by_key(|anchor| std::cmp::Reverse(anchor.arcs));
        Self { anchors, ..*self }
    }
}

/// Arcs that must have one cost.
#[derive(Clone, Default)]
struct Group {
    arcs: Vec<ArcId>,
    kept: Option<Cost>,
}

impl Group {
    fn accepts(&self, topology: &Topology, cost: Cost) -> bool {
        let suits =
            |&arc: &ArcId| topology.cost(arc) == Some(cost) || topology.bounds(arc).contains(&cost);
        self.kept.map_or_else(|| self.arcs.iter().all(suits), |kept| kept == cost)
    }
}

pub struct Variables {
    groups: Vec<Group>,
    /// For each arc, the variable of its length.
    length_of: Vec<VarId>,
    unit: Option<VarId>,
    pub domains: Vec<Domain>,
    pub warnings: Vec<String>,
}

impl Variables {
    pub fn new(topology: &Topology, symmetric: bool) -> Result<Self, Problems> {
        let mut groups: Vec<Group> = topology
            .interfaces()
            .map(|arcs| interface_group(topology, arcs))
            .collect::<Result<_, _>>()?;
        let warnings = if symmetric { join_directions(topology, &mut groups) } else { Vec::new() };
        groups.retain(|group| !group.arcs.is_empty());
        let mut length_of = vec![VarId(0); topology.arcs().len()];
        for (variable, group) in by_variable(&groups) {
            group.arcs.iter().for_each(|arc| length_of[arc.index()] = variable);
        }
        // The arcs of stub routers share one more variable, which sets no cost.
        let stub = VarId(groups.len() as u32);
        for arc in topology.arcs() {
            if let Some(cost) = topology.overriding_cost(arc) {
                groups.resize(stub.index() + 1, Group { arcs: Vec::new(), kept: Some(cost) });
                length_of[arc.index()] = stub;
            }
        }
        let has_constants =
            |area: &AreaSpec| !(area.default_costs.is_empty() && area.ranges.is_empty());
        let unit =
            (!topology.is_flat() && topology.spec().areas.iter().any(has_constants)).then(|| {
                groups.push(Group { arcs: Vec::new(), kept: Some(1) });
                VarId(groups.len() as u32 - 1)
            });
        let domains = groups.iter().map(|group| domain(topology, group)).collect();
        Ok(Self { groups, length_of, unit, domains, warnings })
    }

    pub fn len(&self) -> usize {
        self.groups.len()
    }

    /// The last variable, kept at 1, by which rows count the configured costs of ranges and default routes.
    pub fn unit(&self) -> Option<VarId> {
        self.unit
    }

    pub fn of(&self, arc: ArcId) -> VarId {
        self.length_of[arc.index()]
    }

    /// The arcs whose cost it sets.
    pub fn arcs(&self, variable: VarId) -> &[ArcId] {
        &self.groups[variable.index()].arcs
    }

    /// Its value, where a pin, a drain or the like fixes it.
    pub fn kept(&self, variable: VarId) -> Option<Cost> {
        self.groups[variable.index()].kept
    }

    pub fn weights(&self, topology: &Topology, costs: &[Cost]) -> Weights {
        let mut weights = Weights::from_fn(topology, |_| 0);
        for (group, &cost) in self.groups.iter().zip(costs) {
            group.arcs.iter().for_each(|&arc| weights[arc] = cost);
        }
        weights
    }
}

fn interface_group(topology: &Topology, arcs: &[ArcId]) -> Result<Group, Problems> {
    let cost = arcs.iter().find_map(|&arc| topology.cost(arc));
    let mut kept = None;
    for &arc in arcs {
        match (topology.kept(arc), cost) {
            (Some(_), Some(_)) => kept = cost,
            // Routers would go on with a cost that the weights know nothing of.
            (Some(why @ (Kept::Pinned | Kept::Unmanaged)), None) => {
                return Err(topology.unknown_cost(arc, why.reason()).into());
            }
            _ => {}
        }
    }
    Ok(Group { arcs: arcs.to_vec(), kept })
}

/// Merges the groups of each link's two directions, and names the links where a kept cost forbids it.
fn join_directions(topology: &Topology, groups: &mut [Group]) -> Vec<String> {
    let mut group_of = vec![0; topology.arcs().len()];
    for (index, group) in groups.iter().enumerate() {
        group.arcs.iter().for_each(|arc| group_of[arc.index()] = index);
    }
    let mut apart = Vec::new();
    // Where a LAN borders different kept costs, the links that are symmetric now have the first claim.
    let mut links: Vec<_> = topology.links().collect();
    links.sort_by_key(|link| topology.cost(link.arcs()[0]) != topology.cost(link.arcs()[1]));
    for link in links {
        let mut pair = link.arcs().map(|arc| group_of[arc.index()]);
        pair.sort_by_key(|&group| groups[group].arcs.len());
        let [small, large] = pair;
        let suits = |from: usize, to: usize| {
            groups[from].kept.is_none_or(|cost| groups[to].accepts(topology, cost))
        };
        if small == large {
            continue;
        } else if !(suits(small, large) && suits(large, small)) {
            apart.push(format!("{:?}", topology.link_name(link)));
            continue;
        }
        let Group { arcs, kept } = std::mem::take(&mut groups[small]);
        arcs.iter().for_each(|arc| group_of[arc.index()] = large);
        groups[large].arcs.extend(arcs);
        groups[large].kept = groups[large].kept.or(kept);
    }
    let warning = || {
        format!(
            "these links are not symmetric, because a cost of theirs must be kept: {}",
            crate::text::list(&apart)
        )
    };
    (!apart.is_empty()).then(warning).into_iter().collect()
}

fn domain(topology: &Topology, group: &Group) -> Domain {
    let bounds = || group.arcs.iter().map(|&arc| topology.bounds(arc));
    let low = group.kept.unwrap_or_else(|| bounds().map(|range| *range.start()).max().unwrap_or(1));
    let high = group.kept.unwrap_or_else(|| bounds().map(|range| *range.end()).min().unwrap_or(1));
    Domain { low, high, anchors: Vec::new(), arcs: group.arcs.len() as u64 }.anchored(
        topology,
        &group.arcs,
        |arc| topology.cost(arc),
    )
}
