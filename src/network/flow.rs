//! A checked flow: a set of arcs of one topology.

use rustc_hash::{FxHashMap, FxHashSet};

use super::demands::check_rate;
use super::validate::check_name;
use super::{
    ArcId, Fault, FlowSpec, Hop, LinkId, Place, Problem, RouterId, Strategy, Topology, nearest,
    similar,
};

/// A source, a destination and the paths designated between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Flow {
    name: String,
    source: RouterId,
    target: RouterId,
    arcs: Vec<ArcId>,
    demand: Option<f64>,
    strategy: Option<Strategy>,
    /// The same flow, over the paths that it takes after a failure.
    backup: Option<Box<Flow>>,
}

impl Flow {
    /// Checks the flow at `index` of a plan. `choose` gives the arcs that a strategy picks.
    pub(crate) fn new(
        index: usize,
        spec: &FlowSpec,
        topology: &Topology,
        choose: &mut impl FnMut(&FlowSpec, RouterId, RouterId) -> Result<Vec<ArcId>, Fault>,
    ) -> Result<Self, Problem> {
        let problem = |place, fault| Problem::new(place, "flow", &spec.name, fault);
        let at = |key| Place::flow(index).key(key);
        if let Some(fault) = check_name("name", &spec.name) {
            return Err(problem(at("name"), fault));
        }
        if let Some(fault) = spec.demand.and_then(|demand| check_rate("demand", demand)) {
            return Err(problem(at("demand"), fault));
        }
        let end = |key, name: &Option<String>| {
            name.as_ref()
                .map(|name| require_router(topology, name))
                .transpose()
                .map_err(|fault| problem(at(key), fault))
        };
        let (mut from, mut to) = (end("from", &spec.from)?, end("to", &spec.to)?);
        let forms = [spec.path.is_some(), spec.paths.is_some(), spec.strategy.is_some()];
        if forms.iter().filter(|&&given| given).count() != 1 {
            return Err(problem(Place::flow(index), Fault::PathForm));
        }
        if spec.strategy.is_none() && !(spec.through.is_empty() && spec.avoid.is_empty()) {
            return Err(problem(Place::flow(index), Fault::WishWithoutStrategy));
        }
        let mut arcs = Vec::new();
        for (number, path) in spec.listed_paths().enumerate() {
            let place = || if spec.path.is_some() { at("path") } else { at("paths").item(number) };
            let ends = walk(path, topology, &mut arcs)
                .map_err(|(hop, fault)| problem(place().item(hop), fault))?;
            // Paths may repeat each other without end.
            if arcs.len() > 2 * topology.arcs().len() {
                arcs.sort_unstable();
                arcs.dedup();
            }
            let expected = (*from.get_or_insert(ends.0), *to.get_or_insert(ends.1));
            require_ends(topology, ends, expected).map_err(|fault| problem(place(), fault))?;
        }
        let (Some(source), Some(target), true) =
            (from, to, spec.strategy.is_some() || !arcs.is_empty())
        else {
            return Err(problem(Place::flow(index), Fault::PathForm));
        };
        if source == target {
            return Err(problem(
                at("to"),
                Fault::SelfLoop { router: topology.router_name(source).to_owned() },
            ));
        }
        if spec.strategy.is_some() {
            arcs = choose(spec, source, target).map_err(|fault| problem(at("strategy"), fault))?;
        }
        let key = ["path", "paths", "strategy"][forms.iter().take_while(|&&given| !given).count()];
        (topology.admit(&mut arcs, target, None, spec.listed_paths().flatten()))
            .map_err(|fault| problem(at(key), fault))?;
        let flow = Self {
            name: spec.name.clone(),
            source,
            target,
            arcs: Vec::new(),
            demand: spec.demand,
            strategy: spec.strategy,
            backup: None,
        };
        let flow = flow.rerouted(arcs);
        let Some(backup) = &spec.backup else { return Ok(flow) };
        let mut arcs = Vec::new();
        let ends = walk(backup, topology, &mut arcs)
            .map_err(|(hop, fault)| problem(at("backup").item(hop), fault))?;
        require_ends(topology, ends, (source, target))
            .and_then(|()| flow.with_backup(arcs, backup, topology))
            .map_err(|fault| problem(at("backup"), fault))
    }

    fn with_backup(
        self,
        mut arcs: Vec<ArcId>,
        written: &[Hop],
        topology: &Topology,
    ) -> Result<Self, Fault> {
        let mut tails = FxHashSet::default();
        if let Some(&fork) = self.arcs.iter().find(|&&arc| !tails.insert(topology.tail(arc))) {
            let router = topology.router_name(topology.tail(fork)).to_owned();
            return Err(Fault::BackupOfSeveralPaths { router });
        }
        let links = self.arcs.iter().map(|arc| arc.link());
        let is_avoided = |&link: &LinkId| arcs.iter().all(|arc| arc.link() != link);
        for failed in Vec::from_iter(links.filter(is_avoided)) {
            topology.admit(&mut arcs, self.target, Some(failed), written.iter())?;
        }
        let flow = Self { backup: Some(Box::new(self.clone().rerouted(arcs))), ..self };
        if flow.protected_links().next().is_none() {
            return Err(Fault::BackupAvoidsNothing);
        }
        Ok(flow)
    }

    /// The links of its path that its backup avoids. When one of them fails, it takes the backup.
    pub(crate) fn protected_links(&self) -> impl Iterator<Item = LinkId> + '_ {
        self.backup.iter().flat_map(|backup| {
            let links = self.arcs.iter().map(|arc| arc.link());
            links.filter(|link| !link.arcs().into_iter().any(|arc| backup.uses(arc)))
        })
    }

    /// The flow as it runs with nothing failed, or without one of its protected links.
    pub(crate) fn without(&self, failed: Option<LinkId>) -> &Self {
        failed.and(self.backup()).unwrap_or(self)
    }

    /// The same flow over its backup path, if it has one.
    pub fn backup(&self) -> Option<&Self> {
        self.backup.as_deref()
    }

    /// The arcs that the solver holds for it: its own, and its backup's for each protected link.
    pub(super) fn size(&self) -> usize {
        let backup = self.backup().map_or(0, |backup| backup.arcs.len());
        self.arcs.len() + backup * self.protected_links().count()
    }

    /// The same flow over other arcs, which must form paths between its ends.
    pub(crate) fn rerouted(self, mut arcs: Vec<ArcId>) -> Self {
        arcs.sort_unstable();
        arcs.dedup();
        arcs.shrink_to_fit();
        Self { arcs, ..self }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where it starts.
    pub fn source(&self) -> RouterId {
        self.source
    }

    /// Where it ends.
    pub fn target(&self) -> RouterId {
        self.target
    }

    /// The arcs of its designated paths, sorted. Every path inside them is designated.
    pub fn arcs(&self) -> &[ArcId] {
        &self.arcs
    }

    /// Its traffic, in bits a second.
    pub fn demand(&self) -> Option<f64> {
        self.demand
    }

    /// The strategy that chose its paths, if one did.
    pub fn strategy(&self) -> Option<Strategy> {
        self.strategy
    }

    pub(crate) fn uses(&self, arc: ArcId) -> bool {
        self.arcs.binary_search(&arc).is_ok()
    }

    /// Few paths that between them hold every designated arc, and so designate the same flow.
    pub(crate) fn covering_paths(&self, topology: &Topology) -> Vec<Vec<ArcId>> {
        let ways = [
            self.ways_to(self.source, topology, ArcId::reverse),
            self.ways_to(self.target, topology, |arc| arc),
        ];
        let mut covered = FxHashSet::default();
        let mut paths = Vec::new();
        for &arc in &self.arcs {
            if !covered.insert(arc) {
                continue;
            }
            // New arcs first, then the direct way, which ends even where the paths form a cycle.
            let mut extend = |side: usize, turn: fn(ArcId) -> ArcId| {
                let onward = |&last: &ArcId| {
                    let router = topology.head(turn(last));
                    let direct = *ways[side].get(&router)?;
                    let mut arcs = topology.outgoing(router).iter().map(|&arc| turn(arc));
                    Some(arcs.find(|&arc| self.uses(arc) && covered.insert(arc)).unwrap_or(direct))
                };
                std::iter::successors(Some(arc), onward).collect::<Vec<_>>()
            };
            let mut path = extend(0, ArcId::reverse);
            path.reverse();
            path.extend(extend(1, |arc| arc).into_iter().skip(1));
            paths.push(path);
        }
        paths
    }

    /// [`Self::covering_paths`], as users write them.
    pub(crate) fn written_paths(&self, topology: &Topology) -> Vec<Vec<Hop>> {
        self.covering_paths(topology).iter().map(|path| topology.hops(path)).collect()
    }

    /// For each of the flow's other routers, an arc that leads towards `end` once it is turned.
    fn ways_to(
        &self,
        end: RouterId,
        topology: &Topology,
        turn: fn(ArcId) -> ArcId,
    ) -> FxHashMap<RouterId, ArcId> {
        let mut ways = FxHashMap::default();
        let mut pending = vec![end];
        while let Some(router) = pending.pop() {
            for &away in topology.outgoing(router) {
                let (arc, further) = (turn(away.reverse()), topology.head(away));
                if self.uses(arc) && further != end && !ways.contains_key(&further) {
                    ways.insert(further, arc);
                    pending.push(further);
                }
            }
        }
        ways
    }
}

/// A suggestion costs a pass over all routers, so it is added only to a problem that is reported.
fn require_router(topology: &Topology, name: &str) -> Result<RouterId, Fault> {
    topology
        .find_router(name)
        .ok_or_else(|| Fault::UnknownRouter { name: name.to_owned(), nearest: None })
}

fn require_ends(
    topology: &Topology,
    ends: (RouterId, RouterId),
    expected: (RouterId, RouterId),
) -> Result<(), Fault> {
    if ends == expected {
        return Ok(());
    }
    let [from, to, start, end] = [ends.0, ends.1, expected.0, expected.1]
        .map(|router| topology.router_name(router).to_owned());
    Err(Fault::DifferentEnds { from, to, start, end })
}

/// Adds a path's arcs to `arcs` and gives its ends, or the position of what is wrong.
fn walk(
    path: &[Hop],
    topology: &Topology,
    arcs: &mut Vec<ArcId>,
) -> Result<(RouterId, RouterId), (usize, Fault)> {
    let name_of = |router| topology.router_name(router).to_owned();
    let mut routers: Vec<(RouterId, usize)> = Vec::with_capacity(path.len());
    let mut via: Option<&String> = None;
    for (position, hop) in path.iter().enumerate() {
        let name = match hop {
            Hop::Router(name) => name,
            Hop::Via { via: name } => {
                if via.replace(name).is_some() || position == 0 || position + 1 == path.len() {
                    return Err((position, Fault::MisplacedVia { name: name.clone() }));
                }
                continue;
            }
        };
        let router = require_router(topology, name).map_err(|fault| (position, fault))?;
        if let Some(&(previous, previous_position)) = routers.last() {
            if previous == router {
                return Err((position, Fault::RepeatedRouter { router: name.clone() }));
            }
            if routers.len() > 1 && !topology.carries_transit(previous) {
                return Err((
                    previous_position,
                    Fault::DrainedTransit { router: name_of(previous) },
                ));
            }
            let parallel = topology.arcs_between(previous, router);
            if parallel.is_empty() {
                let neighbours = topology
                    .outgoing(previous)
                    .iter()
                    .map(|&arc| topology.router_name(topology.head(arc)));
                return Err((
                    position,
                    Fault::NoLink {
                        from: name_of(previous),
                        to: name.clone(),
                        nearest: similar(name, neighbours),
                    },
                ));
            }
            let link_name = |arc: &ArcId| topology.link_name(arc.link());
            match via.take() {
                None => arcs.extend(parallel),
                Some(wanted) => arcs.push(
                    *parallel.iter().find(|arc| link_name(arc) == wanted).ok_or_else(|| {
                        let nearest = nearest(wanted, parallel.iter().map(link_name));
                        (
                            position - 1,
                            Fault::UnknownVia {
                                name: wanted.clone(),
                                from: name_of(previous),
                                to: name.clone(),
                                nearest,
                            },
                        )
                    })?,
                ),
            }
        }
        routers.push((router, position));
    }
    let [(first, _), .., (last, _)] = routers[..] else { return Err((0, Fault::ShortPath)) };
    routers.sort_unstable();
    match routers.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err((pair[1].1, Fault::RepeatedRouter { router: name_of(pair[1].0) })),
        None => Ok((first, last)),
    }
}
