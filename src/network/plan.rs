//! A checked plan: each flow as a set of arcs of one topology.

use rustc_hash::{FxHashMap, FxHashSet};

use super::validate::{check_count, check_name};
use super::{
    ArcId, Fault, Findings, FlowId, FlowSpec, Hop, MAX_FLOWS, MAX_PLAN_ARCS, Objective, OnConflict,
    Place, PlanSpec, Problem, Problems, RouterId, Strategy, Topology, nearest,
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
        if let Some(value) = spec.demand.filter(|demand| !(0.0..=1e30).contains(demand)) {
            return Err(problem(
                at("demand"),
                Fault::BadNumber { key: "demand", value, expected: "from 0 to 1e30" },
            ));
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
            if ends != expected {
                let [from, to, start, end] = [ends.0, ends.1, expected.0, expected.1]
                    .map(|router| topology.router_name(router).to_owned());
                return Err(problem(place(), Fault::DifferentEnds { from, to, start, end }));
            }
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
        let flow = Self {
            name: spec.name.clone(),
            source,
            target,
            arcs: Vec::new(),
            demand: spec.demand,
            strategy: spec.strategy,
        };
        Ok(flow.rerouted(arcs))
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
                        nearest: nearest(name, neighbours),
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

/// Flows whose paths all exist in one topology, with the plan's options.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    objective: Option<Objective>,
    symmetric: bool,
    on_conflict: OnConflict,
    flows: Vec<Flow>,
}

impl Plan {
    /// Checks a written plan. A flow whose problem `excuse` accepts is left out.
    pub(crate) fn build(
        spec: &PlanSpec,
        topology: &Topology,
        mut choose: impl FnMut(&FlowSpec, RouterId, RouterId) -> Result<Vec<ArcId>, Fault>,
        mut excuse: impl FnMut(&FlowSpec, &Problem) -> bool,
    ) -> Result<Self, Problems> {
        check_count(
            Place::default().key("plan").key("flows"),
            "flows",
            spec.flows.len(),
            MAX_FLOWS,
        )?;
        let mut findings = Findings::default();
        let mut names = FxHashSet::default();
        let (mut flows, mut hops) = (Vec::with_capacity(spec.flows.len()), 0);
        for (index, flow) in spec.flows.iter().enumerate() {
            if findings.is_full() {
                break;
            }
            if !names.insert(&flow.name) {
                findings.add(Problem::new(
                    Place::flow(index).key("name"),
                    "flow",
                    &flow.name,
                    Fault::RepeatedName,
                ));
            }
            match Flow::new(index, flow, topology, &mut choose) {
                Ok(chosen) if hops + chosen.arcs.len() > MAX_PLAN_ARCS => {
                    let problem =
                        Problem::new(Place::flow(index), "flow", &flow.name, Fault::TooManyHops);
                    return Err(problem.into());
                }
                Ok(flow) => {
                    hops += flow.arcs.len();
                    flows.push(flow);
                }
                Err(problem) if excuse(flow, &problem) => {}
                Err(mut problem) => {
                    if let Fault::UnknownRouter { name, nearest } = &mut *problem.fault {
                        *nearest = topology.nearest_router(name);
                    }
                    findings.add(problem);
                }
            }
        }
        findings.finish()?;
        Ok(Self {
            objective: spec.objective,
            symmetric: spec.symmetric,
            on_conflict: spec.on_conflict,
            flows,
        })
    }

    /// The same options with other flows.
    pub(crate) fn with_flows(&self, flows: Vec<Flow>) -> Self {
        Self {
            objective: self.objective,
            symmetric: self.symmetric,
            on_conflict: self.on_conflict,
            flows,
        }
    }

    /// The flows, in the order written.
    pub fn flows(&self) -> &[Flow] {
        &self.flows
    }

    /// One flow.
    pub fn flow(&self, flow: FlowId) -> &Flow {
        &self.flows[flow.index()]
    }

    pub(crate) fn flow_ids(&self) -> impl ExactSizeIterator<Item = FlowId> + Clone + use<> {
        (0..self.flows.len()).map(FlowId::new)
    }

    /// The objective that was asked for, or its default on this topology.
    pub fn objective(&self, topology: &Topology) -> Objective {
        self.objective.unwrap_or_else(|| {
            if topology.arcs().all(|arc| topology.cost(arc).is_some()) {
                Objective::FewestChanges
            } else {
                Objective::Smallest
            }
        })
    }

    /// Whether both directions of a link must have one cost.
    pub fn symmetric(&self) -> bool {
        self.symmetric
    }

    /// What to do where no weights exist.
    pub fn on_conflict(&self) -> OnConflict {
        self.on_conflict
    }

    /// The given flows, grouped by destination, in the order of the routers.
    pub(crate) fn by_target(
        &self,
        flows: impl Iterator<Item = FlowId>,
    ) -> Vec<(RouterId, Vec<FlowId>)> {
        let mut flows: Vec<(RouterId, FlowId)> =
            flows.map(|flow| (self.flow(flow).target, flow)).collect();
        flows.sort_unstable();
        flows
            .chunk_by(|a, b| a.0 == b.0)
            .map(|group| (group[0].0, group.iter().map(|entry| entry.1).collect()))
            .collect()
    }
}
