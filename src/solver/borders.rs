//! Finds the rows that values violate for one destination, across areas or levels.
//!
//! Inside a region the rows are those of a flat network. Between two exits they compare whole
//! walks. A router may have chosen a border router for what that one announces, or for lying on
//! the way to another: either gives the designated path. A row can ask for only one of them, so
//! it is then `assumed`: enough for the plan, but no proof against other weights.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::Problem;
use super::distances::Lengths;
use super::forest::{Destination, DestinationId, NodeId};
use super::rows::{Across, Relation, Row, TOLERANCE};
use super::walks::{Walk, Walks};
use crate::network::{ArcId, MemberId, Offer, Preference, Regions};

/// Why the routers before a border router are taken to choose it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Draw {
    /// For whatever makes it cheapest under the values at hand.
    Cheapest,
    /// For what it announces itself.
    Announced,
}

/// A designated walk, and whether routers might reckon with another.
#[derive(Clone)]
struct Reckoned {
    walk: Walk,
    is_assumed: bool,
}

/// The search for one destination under one set of values.
pub struct Borders<'a> {
    pub problem: &'a Problem<'a>,
    pub id: DestinationId,
    pub destination: &'a Destination,
    pub regions: &'a Regions,
    pub preference: &'a Preference,
    pub lengths: &'a Lengths,
    pub walks: Walks<'a>,
    pub draw: Draw,
    /// By how much a detour must be longer.
    pub margin: f64,
}

/// What follows each member at which designated arcs leave a region.
type Onward = FxHashMap<MemberId, Option<Reckoned>>;

impl Borders<'_> {
    /// The violated rows, most useful first, with one for the path furthest over `limit`.
    pub fn find(&self, limit: Option<f64>) -> Vec<Row> {
        let (mut onward, mut ranked, mut rows) = (Onward::default(), Vec::new(), Vec::new());
        let (mut farthest, mut splits) = ((0.0, Vec::new()), false);
        for (position, node) in self.destination.nodes.iter().enumerate().skip(1) {
            let Some(first) = self.reckon(node.hops[0].0, &mut onward) else { continue };
            let length = first.walk.length(self.lengths);
            if length > farthest.0 && !first.is_assumed {
                farthest = (length, first.walk.arcs.clone());
            }
            for &(arc, next) in &node.hops[1..] {
                if self.destination.branch(self.problem.topology, position, (arc, next)).is_none() {
                    splits = true;
                    rows.extend(
                        self.reckon(arc, &mut onward).and_then(|it| self.level(&first, &it)),
                    );
                }
            }
            let members = self.preference.used(self.regions, node.router);
            for &arc in members.flat_map(|member| &self.regions.members[member].arcs) {
                if node.hops.iter().all(|hop| hop.0 != arc) {
                    ranked.extend(self.detour(position, &first, length, arc));
                }
            }
        }
        if splits {
            let mut exits: Vec<_> = onward.iter().collect();
            exits.sort_unstable_by_key(|exit| exit.0);
            rows.extend(exits.into_iter().filter_map(|(&exit, it)| self.truly(exit, it.as_ref()?)));
        }
        if let Some(limit) = limit.filter(|&limit| farthest.0 > limit + TOLERANCE) {
            let paths = [farthest.1, Vec::new()];
            rows.push(Row::new(
                self.problem.variables,
                Relation::Within(limit),
                Some(self.id),
                paths,
            ));
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        rows.extend(ranked.into_iter().map(|detour| detour.1));
        rows
    }

    fn region(&self, arc: ArcId) -> Option<usize> {
        self.regions.tail(arc).map(|member| self.regions.members[member].region)
    }

    fn first_hop(&self, member: MemberId) -> Option<ArcId> {
        let node =
            self.destination.node(self.regions.members[member].router).filter(|&it| it > 0)?;
        let arc = self.destination.nodes[node].hops[0].0;
        (self.regions.tail(arc) == Some(member)).then_some(arc)
    }

    /// The walk that starts with a designated arc, and keeps to first hops while it is in the region.
    fn reckon(&self, arc: ArcId, onward: &mut Onward) -> Option<Reckoned> {
        let next = |&arc: &ArcId| self.first_hop(self.regions.head(arc)?);
        let arcs: Vec<ArcId> = std::iter::successors(Some(arc), next).collect();
        let exit = self.regions.head(*arcs.last()?)?;
        if !onward.contains_key(&exit) {
            let found = self.beyond(exit, onward);
            onward.insert(exit, found);
        }
        let rest = onward.get(&exit)?.as_ref()?;
        Some(Reckoned { walk: Walk::from(arcs).then(&rest.walk), is_assumed: rest.is_assumed })
    }

    /// Whether designated arcs lead from a member's router to that of `exit`.
    fn is_before(&self, member: MemberId, exit: MemberId) -> bool {
        let [from, to] = [member, exit].map(|it| self.regions.members[it].router);
        self.preference.uses(self.regions, member) && self.destination.path(from, to).is_some()
    }

    /// What the routers before `exit` add for the rest of the way.
    fn beyond(&self, exit: MemberId, onward: &mut Onward) -> Option<Reckoned> {
        let layer = self.preference.layer(self.regions, exit)?;
        let offers = layer.exits.iter().filter(|it| it.0 == exit).map(|it| it.1);
        let own = offers.min_by(|&a, &b| self.walks.cost(a).total_cmp(&self.walks.cost(b)));
        let is_dear = own.is_none_or(|own| {
            self.draw == Draw::Cheapest
                && self.walks.cost(own) > self.walks.offered(exit) + TOLERANCE
        });
        let turns_back = |walk: &Walk| {
            let inside =
                walk.arcs.iter().take_while(|&&arc| self.region(arc) == Some(layer.region));
            inside.filter_map(|&arc| self.regions.head(arc)).any(|it| self.is_before(it, exit))
        };
        if is_dear && let Some(walk) = self.walks.through(exit).filter(|walk| !turns_back(walk)) {
            return Some(Reckoned { walk, is_assumed: true });
        }
        let Some(own) = own else {
            // With no way on but back, the row cannot be met, and neither can the plan.
            let walk = match self.other_exit(exit) {
                Some((arcs, offer)) => Walk::from(arcs).then(&self.walks.behind(offer)?),
                None => self.walks.through(exit)?,
            };
            return Some(Reckoned { walk, is_assumed: true });
        };
        let designated = match own {
            Offer::Route(member) => self.first_hop(member),
            Offer::Fixed(_) | Offer::Range(_) => None,
        };
        let rest = match designated {
            Some(arc) => self.reckon(arc, onward)?,
            None => {
                let walk = self.walks.behind(own)?;
                Reckoned { is_assumed: !walk.arcs.is_empty() || walk.is_ranged, walk }
            }
        };
        // Nothing is cheaper than a route that costs nothing.
        let is_free = rest.walk.arcs.is_empty() && rest.walk.constant == 0;
        let is_assumed = rest.is_assumed || !is_free && self.other_exit(exit).is_some();
        Some(Reckoned { is_assumed, ..rest })
    }

    /// A way from `exit` to another exit of its region that passes none of the routers before it.
    fn other_exit(&self, exit: MemberId) -> Option<(Vec<ArcId>, Offer)> {
        let (topology, regions) = (self.problem.topology, self.regions);
        let layer = self.preference.layer(regions, exit)?;
        layer.exits.iter().find(|it| it.0 != exit)?;
        let mut came_by: FxHashMap<MemberId, ArcId> = FxHashMap::default();
        let mut queue = VecDeque::from([exit]);
        while let Some(member) = queue.pop_front() {
            if let Some(&(_, offer)) =
                layer.exits.iter().find(|it| it.0 == member && member != exit)
            {
                let back = |arc: &&ArcId| came_by.get(&regions.tail(**arc)?);
                let mut arcs: Vec<ArcId> =
                    std::iter::successors(came_by.get(&member), back).copied().collect();
                arcs.reverse();
                return Some((arcs, offer));
            }
            let arcs = regions.members[member].arcs.iter();
            for &arc in arcs.filter(|&&arc| topology.carries_transit(topology.tail(arc))) {
                let head = regions.head(arc)?;
                if head != exit && !came_by.contains_key(&head) && !self.is_before(head, exit) {
                    came_by.insert(head, arc);
                    queue.push_back(head);
                }
            }
        }
        None
    }

    /// The row for an arc that is not designated, if a walk over it is too short, with its worth.
    fn detour(
        &self,
        from: NodeId,
        first: &Reckoned,
        length: f64,
        arc: ArcId,
    ) -> Option<(f64, Row)> {
        let (topology, head) = (self.problem.topology, self.regions.head(arc)?);
        if self.lengths.of(arc) + self.walks.offered(head) > length + self.margin - TOLERANCE {
            return None;
        }
        let other = Walk::from(vec![arc]).then(&self.walks.through(head)?);
        let router = self.destination.nodes[from].router;
        let inside = |&&it: &&ArcId| self.region(it) == self.region(arc);
        let rejoins = other.arcs.iter().take_while(inside).enumerate().find_map(|(at, &it)| {
            let own = self.destination.path(router, topology.head(it))?;
            own.iter().all(|it| inside(&it)).then(|| [own, other.arcs[..=at].to_vec()])
        });
        let row = match rejoins {
            Some(paths) => {
                let [own, detour] = paths.clone().map(|it| Walk::from(it).length(self.lengths));
                if detour > own + self.margin - TOLERANCE || paths[0].is_empty() {
                    return None;
                }
                let forwarded = |&&arc: &&ArcId| self.preference.allows(self.regions, arc);
                let followed = paths[1].iter().take_while(forwarded).count();
                // It may pass a border router, at which packets would leave the region.
                let across = (followed < paths[1].len()).then_some(Across {
                    offset: 0,
                    followed,
                    is_assumed: false,
                });
                Row {
                    across,
                    ..Row::new(self.problem.variables, Relation::Longer, Some(self.id), paths)
                }
            }
            None => self.compare(Relation::Longer, first, other),
        };
        // A tie that leaves the designated routers for good is found again in every round.
        let worth = if self.destination.contains(arc) { 0.0 } else { 1.0 };
        Some((worth / (row.shortest.len() + row.other.len()) as f64, row))
    }

    /// Two designated walks from one router, by different exits, must be equally long.
    fn level(&self, first: &Reckoned, second: &Reckoned) -> Option<Row> {
        let excess = first.walk.length(self.lengths) - second.walk.length(self.lengths);
        let (longer, shorter) = if excess > 0.0 { (first, second) } else { (second, first) };
        (excess.abs() > TOLERANCE)
            .then(|| self.compare(Relation::NoShorter, longer, shorter.walk.clone()))
    }

    /// Where exits must tie, what was reckoned for each must be what the routers reckon.
    fn truly(&self, exit: MemberId, reckoned: &Reckoned) -> Option<Row> {
        let cheaper = self.walks.offered(exit) < reckoned.walk.length(self.lengths) - TOLERANCE;
        let other = self.walks.through(exit).filter(|_| cheaper)?;
        Some(self.compare(Relation::NoShorter, reckoned, other))
    }

    fn compare(&self, relation: Relation, own: &Reckoned, other: Walk) -> Row {
        let (offset, is_assumed) =
            (other.constant - own.walk.constant, own.is_assumed || other.is_ranged);
        let mut paths = [own.walk.arcs.clone(), other.arcs];
        while paths[0].len() > 1 && paths[1].len() > 1 && paths[0].last() == paths[1].last() {
            paths.iter_mut().for_each(|path| path.truncate(path.len() - 1));
        }
        let forwarded = |&&arc: &&ArcId| self.preference.allows(self.regions, arc);
        // A range's cost follows a path to another prefix, which packets do not take.
        let followed = paths[1].iter().take_while(forwarded);
        let followed = followed
            .take_while(|&&arc| !other.is_ranged || self.region(arc) == self.region(paths[1][0]));
        let across = Across { offset, followed: followed.count(), is_assumed };
        Row::new(self.problem.variables, relation, Some(self.id), paths)
            .across(self.problem.variables, across)
    }
}
