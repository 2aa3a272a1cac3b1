//! What can fail, and the loads after each of many failures.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::loads::{Load, Loads};
use super::network::{ABSENT, Length, Network};
use super::tree::Tree;
use crate::network::{ArcId, FailureKind, LinkId, RouterId, Topology, Traffic, hint, similar};

/// The most loads that a sweep holds at once. More failures take more passes.
const MOST_LOADS: usize = 1 << 25;

/// Links that fail together.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Failure {
    /// The links, routers or shared-risk link groups that fail.
    pub names: Vec<String>,
    /// Sorted.
    links: Vec<LinkId>,
}

/// Why a name does not say what fails.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum UnknownName {
    #[error("there is no link, router or SRLG {name:?}{}", hint(.nearest))]
    Missing { name: String, nearest: Option<String> },
    #[error("{name:?} names more than one thing; write link:{name}, router:{name} or srlg:{name}")]
    Ambiguous { name: String },
}

impl Failure {
    fn new(topology: &Topology, name: &str, links: impl IntoIterator<Item = LinkId>) -> Self {
        let wire = |link| std::iter::once(link).chain(topology.twin(link));
        let links = links.into_iter().flat_map(wire).collect();
        Self::default().and(&Self { names: vec![name.to_owned()], links })
    }

    /// Both at once.
    pub fn and(mut self, other: &Self) -> Self {
        let new: Vec<&String> = other.names.iter().filter(|n| !self.names.contains(n)).collect();
        self.names.extend(new.into_iter().cloned());
        self.links.extend(&other.links);
        self.links.sort_unstable();
        self.links.dedup();
        self
    }

    /// Each single failure of these kinds.
    pub fn each(topology: &Topology, kinds: &[FailureKind]) -> Vec<Self> {
        let mut failures = Vec::new();
        if kinds.contains(&FailureKind::Links) {
            // A link in both levels fails once.
            let wires = topology.links().filter(|&l| topology.twin(l).is_none_or(|twin| l < twin));
            failures.extend(wires.map(|link| Self::of_link(topology, link)));
        }
        if kinds.contains(&FailureKind::Routers) {
            failures.extend(topology.routers().map(|router| Self::of_router(topology, router)));
        }
        if kinds.contains(&FailureKind::Srlgs) {
            failures.extend(srlgs(topology).into_iter().map(|g| Self::new(topology, g.0, g.1)));
        }
        failures
    }

    fn of_link(topology: &Topology, link: LinkId) -> Self {
        Self::new(topology, topology.link_name(link), [link])
    }

    fn of_router(topology: &Topology, router: RouterId) -> Self {
        let links = topology.outgoing(router).iter().map(|arc| arc.link());
        Self::new(topology, topology.router_name(router), links)
    }

    /// The failure of a link, a router or an SRLG. `link:`, `router:` or `srlg:` in front says which.
    pub fn named(topology: &Topology, name: &str) -> Result<Self, UnknownName> {
        let groups = srlgs(topology);
        let meanings = |name: &str| {
            [
                topology.find_link(name).map(|link| Self::of_link(topology, link)),
                topology.find_router(name).map(|router| Self::of_router(topology, router)),
                groups.get(name).map(|links| Self::new(topology, name, links.iter().copied())),
            ]
        };
        let mut found = meanings(name).into_iter().flatten();
        match (found.next(), found.next()) {
            (Some(failure), None) => return Ok(failure),
            (Some(_), Some(_)) => return Err(UnknownName::Ambiguous { name: name.to_owned() }),
            (None, _) => {}
        }
        let mut kinds = ["link:", "router:", "srlg:"].into_iter().enumerate();
        let marked = kinds.find_map(|(kind, mark)| meanings(name.strip_prefix(mark)?)[kind].take());
        marked.ok_or_else(|| {
            let links = topology.links().map(|link| topology.link_name(link));
            let routers = topology.routers().map(|router| topology.router_name(router));
            let nearest = similar(name, links.chain(routers).chain(groups.keys().copied()));
            UnknownName::Missing { name: name.to_owned(), nearest }
        })
    }

    pub fn takes(&self, link: LinkId) -> bool {
        self.links.binary_search(&link).is_ok()
    }

    /// The lengths that make it happen.
    pub fn lengths(&self) -> impl Iterator<Item = (ArcId, Length)> + '_ {
        self.links.iter().flat_map(|link| link.arcs()).map(|arc| (arc, ABSENT))
    }

    /// The network without these links.
    pub fn cut<'a>(&self, mut network: Network<'a>) -> Network<'a> {
        self.lengths().for_each(|(arc, length)| network.set_length(arc, length));
        network
    }
}

fn srlgs(topology: &Topology) -> BTreeMap<&str, Vec<LinkId>> {
    let mut groups: BTreeMap<&str, Vec<LinkId>> = BTreeMap::new();
    for link in topology.links() {
        topology
            .link(link)
            .srlgs
            .iter()
            .for_each(|name| groups.entry(name).or_default().push(link));
    }
    groups
}

/// The traffic after one failure, in bits a second.
pub struct Aftermath<'s> {
    /// The position of the failure.
    pub failure: usize,
    /// By arc.
    pub loads: &'s [f64],
    /// What does not arrive.
    pub lost: f64,
}

/// Shows the aftermath of each failure in turn, and gives the work that this took. `check` can stop it.
///
/// It takes one destination at a time through all the failures, so it never holds all the trees.
pub fn sweep<E: Send>(
    network: &Network<'_>,
    demands: &Traffic,
    failures: &[Failure],
    check: impl Fn() -> Result<(), E> + Sync,
    mut show: impl FnMut(Aftermath<'_>),
) -> Result<u64, E> {
    let (unit, targets, work) = (Loads::unit(demands), demands.targets(), AtomicU64::new(0));
    // A row has the load of each arc, and then what is lost.
    let (arcs, row) = (network.lengths.len(), network.lengths.len() + 1);
    let zeros = |count| std::iter::repeat_with(AtomicI64::default).take(count).collect::<Vec<_>>();
    let add = |sum: &AtomicI64, load: Load| sum.fetch_add(load, Relaxed);
    let batch = (MOST_LOADS / row).max(1);
    for (pass, failures) in failures.chunks(batch).enumerate() {
        let (whole, shifts) = (zeros(row), zeros(row * failures.len()));
        targets.par_iter().try_for_each(|&target| -> Result<(), E> {
            check()?;
            let mut loads = Loads::of(network, Tree::new(network, target), demands, unit);
            let lost = loads.lost();
            for (sum, &load) in whole.iter().zip(loads.loads().iter().chain([&lost])) {
                if load != 0 {
                    add(sum, load);
                }
            }
            let is_flat = network.topology.is_flat();
            for (failure, shift) in failures.iter().zip(shifts.chunks(row)) {
                // In one area, traffic that meets no failed link keeps its paths.
                if is_flat && failure.lengths().all(|(arc, _)| loads.loads()[arc.index()] == 0) {
                    continue;
                }
                loads.set(failure.lengths());
                for &(arc, was) in loads.touched() {
                    add(&shift[arc.index()], loads.loads()[arc.index()] - was);
                }
                add(&shift[arcs], loads.lost() - lost);
                loads.undo();
            }
            work.fetch_add(loads.take_work() + (4 * arcs + failures.len()) as u64, Relaxed);
            Ok(())
        })?;
        for (position, shift) in shifts.chunks(row).enumerate() {
            let rate = |(a, b): (&AtomicI64, &AtomicI64)| {
                (a.load(Relaxed) + b.load(Relaxed)) as f64 * unit
            };
            let rates: Vec<f64> = whole.iter().zip(shift).map(rate).collect();
            let (failure, loads, lost) = (pass * batch + position, &rates[..arcs], rates[arcs]);
            show(Aftermath { failure, loads, lost });
        }
    }
    Ok(work.into_inner() + (row * failures.len()) as u64)
}
