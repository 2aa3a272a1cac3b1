//! What a flow asks of its path, apart from where it starts.

use super::need::Need;
use super::rank::{Metric, Ties};
use super::search::Search;
use super::{Choice, current, no_path};
use crate::network::{ArcId, Fault, FlowSpec, LinkId, RouterId, Strategy, Topology, similar};

/// An item of `through` or `avoid`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Wish {
    Router(RouterId),
    Link(LinkId),
}

/// A name in `through` or `avoid` that is neither a router nor a link, or is both.
pub(super) struct BadWish<'a>(&'a str);

impl BadWish<'_> {
    pub fn fault(&self, topology: &Topology) -> Fault {
        let name = self.0.to_owned();
        if topology.find_router(&name).is_some() {
            return no_path(format!("{name:?} names both a router and a link"));
        }
        let routers = topology.routers().map(|router| topology.router_name(router));
        let links = topology.links().map(|link| topology.link_name(link));
        // A link's default id depends on which end was written first.
        let turned = name.split_once("--").map(|(a, b)| format!("{b}--{a}"));
        let turned = turned.filter(|turned| topology.find_link(turned).is_some());
        Fault::UnknownWish {
            nearest: turned.or_else(|| similar(&name, routers.chain(links))),
            name,
        }
    }
}

fn wishes<'a>(names: &'a [String], topology: &Topology) -> Result<Vec<Wish>, BadWish<'a>> {
    let wish = |name: &'a String| match (topology.find_router(name), topology.find_link(name)) {
        (Some(router), None) => Ok(Wish::Router(router)),
        (None, Some(link)) => Ok(Wish::Link(link)),
        _ => Err(BadWish(name)),
    };
    names.iter().map(wish).collect()
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Request {
    strategy: Strategy,
    pub target: RouterId,
    pub through: Vec<Wish>,
    /// Sorted.
    avoid: Vec<Wish>,
}

impl Request {
    pub fn new<'a>(
        flow: &'a FlowSpec,
        target: RouterId,
        topology: &Topology,
    ) -> Result<Self, BadWish<'a>> {
        let mut through = wishes(&flow.through, topology)?;
        through.dedup();
        let mut avoid = wishes(&flow.avoid, topology)?;
        avoid.sort_unstable();
        Ok(Self { strategy: flow.strategy.unwrap_or(Strategy::Current), target, through, avoid })
    }

    fn avoids(&self, wish: Wish) -> bool {
        self.avoid.binary_search(&wish).is_ok()
    }

    /// Whether a path may use this arc.
    pub fn allows(&self, arc: ArcId, topology: &Topology) -> bool {
        let ends = [topology.tail(arc), topology.head(arc)];
        Need::of(self.strategy).is_none_or(|need| need.is_met(arc, topology))
            && topology.may_forward(arc, self.target)
            && !self.avoids(Wish::Link(arc.link()))
            && !ends.iter().any(|&end| self.avoids(Wish::Router(end)))
    }

    /// The choice for each of these sources.
    pub fn choose(
        &self,
        sources: &[RouterId],
        topology: &Topology,
        ties: &Ties,
    ) -> Vec<(RouterId, Choice)> {
        let metric = match self.strategy {
            Strategy::LowestCost => Metric::Cost,
            Strategy::LowestDelay => Metric::Delay,
            _ => Metric::Hops,
        };
        let search = Search { topology, ties, metric, request: self, least_capacity: 0.0 };
        let found = match self.strategy {
            Strategy::Current => current::paths(self, sources, topology),
            Strategy::ShortestWidest => search.widest(sources),
            _ => search.best(sources),
        };
        let explain = |(source, found): (RouterId, Result<Option<Vec<ArcId>>, Fault>)| {
            let cause = || {
                self.lacking_data(source, &search)
                    .unwrap_or_else(|| self.impossible(source, topology))
            };
            let arcs = found.and_then(|arcs| arcs.ok_or_else(cause));
            let is_one_path = self.strategy != Strategy::Current;
            (source, arcs.map(|arcs| if is_one_path { search.bundled(arcs) } else { arcs }))
        };
        found.into_iter().map(explain).collect()
    }

    /// Says so where the only paths cross a link that lacks what the strategy compares.
    fn lacking_data(&self, source: RouterId, search: &Search<'_>) -> Option<Fault> {
        let (topology, need) = (search.topology, Need::of(self.strategy)?);
        let lacks = |&arc: &ArcId| !need.is_met(arc, topology);
        let first = topology.arcs().find(lacks)?;
        let (arc, needs) = if self.strategy == Strategy::Current {
            (first, "a cost on every link")
        } else {
            let request = &Self { strategy: Strategy::FewestHops, ..self.clone() };
            let (_, path) =
                Search { request, metric: Metric::Hops, ..*search }.best(&[source]).pop()?;
            (path.ok()??.into_iter().find(lacks)?, need.along_a_path())
        };
        Some(Fault::StrategyLacksData { needs, link: topology.link_name(arc.link()).to_owned() })
    }

    /// Says why no path was found.
    fn impossible(&self, source: RouterId, topology: &Topology) -> Fault {
        let name = |wish: &Wish| match *wish {
            Wish::Router(router) => topology.router_name(router),
            Wish::Link(link) => topology.link_name(link),
        };
        let ends = [source, self.target].map(Wish::Router);
        if let Some(wish) = ends.iter().chain(&self.through).find(|&&wish| self.avoids(wish)) {
            return no_path(format!("it must pass {:?}, and avoid it too", name(wish)));
        }
        let closed = |wish: &&Wish| {
            matches!(**wish, Wish::Router(router) if !topology.carries_transit(router))
                && !ends.contains(wish)
        };
        if let Some(wish) = self.through.iter().find(closed) {
            return Fault::DrainedTransit { router: name(wish).to_owned() };
        }
        let listed = |wishes: &[Wish], joint: &str| {
            wishes.iter().map(|wish| format!("{:?}", name(wish))).collect::<Vec<_>>().join(joint)
        };
        let which = if self.strategy == Strategy::Current { "no current path" } else { "no path" };
        let mut reason = format!("{which} leads from {}", listed(&ends, " to "));
        if !self.through.is_empty() {
            reason +=
                &format!(" through {} with no router twice", listed(&self.through, ", then "));
        }
        if !self.avoid.is_empty() {
            reason += &format!(" while avoiding {}", listed(&self.avoid, " and "));
        }
        if !topology.is_flat() {
            reason += ", over the areas or levels that its routers prefer";
        }
        no_path(reason)
    }
}
