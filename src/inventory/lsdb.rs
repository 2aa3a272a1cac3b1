//! The costs that have flooded, as other routers' LSDBs show them.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use crate::discovery::{Mismatch, Reading};
use crate::network::{ArcId, Cost, LinkId, RouterId, Topology};

/// One LSDB for each area or level of each connected part of a topology.
#[derive(Debug)]
pub struct Lsdb {
    pub topology: Arc<Topology>,
    costs: Vec<Option<Cost>>,
    down: Vec<bool>,
    drained: Vec<bool>,
    addresses: Vec<Option<IpAddr>>,
    /// The routers that were read.
    pub(super) sources: Vec<RouterId>,
    pub(super) unplaced: Vec<Mismatch>,
    pub began: Instant,
}

/// These methods take ids of the given topology, which may be newer than the one that was read.
impl Lsdb {
    pub(super) fn empty(topology: &Arc<Topology>, began: Instant) -> Self {
        Self {
            topology: topology.clone(),
            costs: vec![None; topology.arcs().len()],
            down: vec![false; topology.links().len()],
            drained: vec![false; topology.routers().len()],
            addresses: vec![None; topology.routers().len()],
            sources: Vec::new(),
            unplaced: Vec::new(),
            began,
        }
    }

    pub fn is_of(&self, topology: &Topology) -> bool {
        std::ptr::eq(&*self.topology, topology)
    }

    fn own_arc(&self, topology: &Topology, arc: ArcId) -> Option<ArcId> {
        if self.is_of(topology) {
            return Some(arc);
        }
        let from = topology.router_name(topology.tail(arc));
        let own = self.topology.find_arc(topology.link_name(arc.link()), from);
        own.filter(|_| self.topology.protocol() == topology.protocol())
    }

    /// What is advertised for the interface that an arc leaves by.
    pub fn cost(&self, topology: &Topology, arc: ArcId) -> Option<Cost> {
        let mut arcs = topology.interface_arcs(arc).iter();
        arcs.find_map(|&arc| self.costs[self.own_arc(topology, arc)?.index()])
    }

    pub fn is_down(&self, topology: &Topology, link: LinkId) -> bool {
        self.own_arc(topology, link.arcs()[0]).is_some_and(|arc| self.down[arc.link().index()])
    }

    pub fn is_drained(&self, topology: &Topology, router: RouterId) -> bool {
        let own = self.topology.find_router(topology.router_name(router));
        own.is_some_and(|router| self.drained[router.index()])
    }

    pub(super) fn address(&self, topology: &Topology, router: RouterId) -> Option<IpAddr> {
        self.addresses[self.topology.find_router(topology.router_name(router))?.index()]
    }

    pub(super) fn take(&mut self, part: &[RouterId], reading: &Reading) {
        let mut inside = vec![false; self.drained.len()];
        for &router in part {
            inside[router.index()] = true;
            self.addresses[router.index()] = reading.address(router);
            for &arc in self.topology.outgoing(router) {
                self.costs[arc.index()] = reading.advertised(arc);
            }
        }
        for link in &reading.down {
            self.down[link.index()] |= inside[self.topology.tail(link.arcs()[0]).index()];
        }
        for router in &reading.drained {
            self.drained[router.index()] |= inside[router.index()];
        }
        self.unplaced.extend_from_slice(&reading.unplaced);
        self.sources.extend(&reading.sources);
    }
}

/// The routers of each connected part.
pub(super) fn parts(topology: &Topology) -> Vec<Vec<RouterId>> {
    let mut seen = vec![false; topology.routers().len()];
    let mut parts = Vec::new();
    for start in topology.routers() {
        let (mut part, mut stack) = (Vec::new(), vec![start]);
        while let Some(router) = stack.pop() {
            if !std::mem::replace(&mut seen[router.index()], true) {
                part.push(router);
                stack.extend(topology.outgoing(router).iter().map(|&arc| topology.head(arc)));
            }
        }
        if part.len() > 1 {
            parts.push(part);
        }
    }
    parts
}
