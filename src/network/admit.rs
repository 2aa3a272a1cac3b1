//! Whether routers could ever take a path across areas or levels, and if not, why.

use rustc_hash::FxHashSet;

use super::preference::Tier;
use super::regions::{MemberId, Regions};
use super::{ArcId, Fault, Hop, LinkId, Preference, RouterId, Topology};
use crate::text::list;

impl Topology {
    /// Whether any costs could make this arc a next hop towards a router.
    pub(crate) fn may_forward(&self, arc: ArcId, target: RouterId) -> bool {
        self.regions().is_none_or(|regions| regions.towards(self, target).allows(regions, arc))
    }

    /// Checks a flow's arcs against the routers' preferences, with the `failed` link left out.
    ///
    /// A hop that names no link stands for those parallel links that its router would use.
    pub(crate) fn admit<'a>(
        &self,
        arcs: &mut Vec<ArcId>,
        target: RouterId,
        failed: Option<LinkId>,
        written: impl Iterator<Item = &'a Hop>,
    ) -> Result<(), Fault> {
        if self.is_left_out(target) {
            let (router, scope) = (self.router_name(target).to_owned(), self.home_scope(target));
            return Err(Fault::AddressLeftOut { router, scope });
        }
        let Some(whole) = self.regions() else { return Ok(()) };
        let remaining = failed.map(|failed| self.regions_without(failed));
        let regions = remaining.as_ref().unwrap_or(whole);
        let choice = Choice { topology: self, regions, to: regions.towards(self, target), target };
        let (allowed, refused): (Vec<ArcId>, Vec<ArcId>) =
            arcs.iter().partition(|&&arc| choice.to.allows(regions, arc));
        let named: Vec<LinkId> = written
            .filter_map(|hop| match hop {
                Hop::Via { via } => self.find_link(via),
                Hop::Router(_) => None,
            })
            .collect();
        let is_named = |link| named.contains(&link);
        let ends = |arc: ArcId| (self.tail(arc), self.head(arc));
        let replaced = |arc| allowed.iter().any(|&other| ends(other) == ends(arc));
        if let Some(&arc) = refused.iter().find(|&&arc| is_named(arc.link()) || !replaced(arc)) {
            return Err(choice.refusal(arc, choice.preferred_at(self.tail(arc))));
        }
        if let Some(fault) = allowed.iter().find_map(|&arc| choice.blind_exit(arc, &allowed)) {
            return Err(fault);
        }
        *arcs = allowed;
        Ok(())
    }
}

struct Choice<'a> {
    topology: &'a Topology,
    regions: &'a Regions,
    to: &'a Preference,
    target: RouterId,
}

impl Choice<'_> {
    fn refusal(&self, arc: ArcId, reason: String) -> Fault {
        let name = |router| self.topology.router_name(router).to_owned();
        Fault::NeverPreferred {
            router: name(self.topology.tail(arc)),
            next: name(self.topology.head(arc)),
            scope: self.topology.link_scope(arc.link()),
            reason,
        }
    }

    /// What a router does instead.
    fn preferred_at(&self, router: RouterId) -> String {
        let target = self.topology.router_name(self.target);
        let is_isis = self.topology.protocol().is_isis();
        let used = self.to.used(self.regions, router).next();
        let Some(layer) = used.and_then(|member| self.to.layer(self.regions, member)) else {
            let cause = if is_isis {
                "no router carries it between the levels"
            } else {
                "no border router announces it where this one listens"
            };
            return format!("it has no route to {target:?}, since {cause}");
        };
        let scope = self.regions.regions[layer.region].scope;
        match (layer.tier, is_isis) {
            (Tier::Inside, false) => format!(
                "it shares {scope} with the address of {target:?}, and a route inside an area beats any other"
            ),
            (Tier::Inside, true) => {
                format!("it reaches {target:?} in level 1, and level 1 beats level 2")
            }
            (Tier::Backbone, false) => {
                "it is a border router, and takes routes to other areas only from the backbone"
                    .into()
            }
            (Tier::Backbone, true) => format!(
                "it reaches {target:?} in level 2, which beats a leaked or default route in level 1"
            ),
            (Tier::Beyond, _) => format!("its longest prefix for {target:?} is in {scope}"),
        }
    }

    /// Refuses an arc to a border router that neither announces the route nor lies on a way to one that does.
    fn blind_exit(&self, arc: ArcId, path: &[ArcId]) -> Option<Fault> {
        let (regions, border) = (self.regions, self.regions.head(arc)?);
        let layer = self.to.layer(regions, border).filter(|_| !self.to.uses(regions, border))?;
        let is_exit = |member: MemberId| layer.exits.iter().any(|exit| exit.0 == member);
        if is_exit(border) {
            return None;
        }
        let mut seen = FxHashSet::from_iter(regions.tail(arc));
        let mut behind = vec![self.topology.tail(arc)];
        while let Some(router) = behind.pop() {
            let entering = path.iter().filter(|&&it| self.topology.head(it) == router);
            let unseen = entering.filter(|&&it| regions.tail(it).is_some_and(|it| seen.insert(it)));
            behind.extend(unseen.map(|&it| self.topology.tail(it)));
        }
        let mut pending = vec![border];
        while let Some(member) = pending.pop() {
            if seen.insert(member) {
                if is_exit(member) {
                    return None;
                }
                pending
                    .extend(regions.members[member].arcs.iter().filter_map(|&it| regions.head(it)));
            }
        }
        let name = |member: MemberId| {
            format!("{:?}", self.topology.router_name(regions.members[member].router))
        };
        let mut exits: Vec<String> = layer.exits.iter().map(|exit| name(exit.0)).collect();
        exits.dedup();
        let reason = format!(
            "it follows the longest prefix for {:?}, which comes from {} and not from {}",
            self.topology.router_name(self.target),
            list(&exits),
            name(border)
        );
        Some(self.refusal(arc, reason))
    }
}
