//! Routers with an LSDB and a forwarding table each. It shares no code with `spf` or `schedule`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use rand::{Rng, RngExt};

use crate::network::{Cost, TopologySpec};

pub const DEFAULT_COST: Cost = 10;
pub const DRAIN_COST: Cost = 65535;
const UNREACHABLE: u64 = u64::MAX / 4;

/// Since the simulation began.
pub type Time = Duration;

/// One end of a link. The other end is at the index that differs in the lowest bit.
pub struct Interface {
    pub router: usize,
    pub name: String,
    pub configured: Option<Cost>,
    pub down: bool,
}

#[derive(Clone, Default)]
pub struct Lsa {
    sequence: u64,
    /// Each adjacency's interface and cost.
    pub links: Vec<(usize, Cost)>,
}

pub struct Node {
    pub name: String,
    /// It advertises the highest cost on every link.
    pub stub: bool,
    /// By origin.
    pub lsdb: Vec<Lsa>,
    /// By destination, a bit for each interface that is a next hop.
    pub table: Vec<u64>,
    /// From a change to its LSA.
    origination_delay: Duration,
    /// From an LSA to the forwarding table.
    spf_delay: Duration,
    /// How long its LSAs take to each router.
    flooding_delays: Vec<Duration>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Originate { origin: usize },
    Arrive { router: usize, origin: usize, lsa: usize },
    Spf { router: usize },
}

pub struct Network {
    pub nodes: Vec<Node>,
    pub interfaces: Vec<Interface>,
    lsas: Vec<Lsa>,
    queue: BinaryHeap<Reverse<(Time, Event)>>,
}

impl Network {
    /// A converged network. Its delays stay just within what the default `settle` allows for.
    pub fn new(topology: &TopologySpec, random: &mut impl Rng) -> Self {
        let (mut names, mut interfaces) = (Vec::<String>::new(), Vec::new());
        for link in &topology.links {
            let back = link.reverse_cost.or(link.cost);
            for (near, far, configured) in [(&link.a, &link.b, link.cost), (&link.b, &link.a, back)]
            {
                names.extend((!names.contains(near)).then(|| near.clone()));
                let router = names.iter().position(|name| name == near).unwrap();
                interfaces.push(Interface {
                    router,
                    name: format!("to-{far}"),
                    configured,
                    down: false,
                });
            }
        }
        let count = names.len();
        let mut delay = |most| {
            let most = if random.random_bool(0.3) { most } else { 100 };
            Duration::from_millis(random.random_range(1..most))
        };
        let node = |name| Node {
            name,
            stub: false,
            lsdb: Vec::new(),
            table: Vec::new(),
            origination_delay: delay(9000),
            spf_delay: delay(3000),
            flooding_delays: (0..count).map(|_| delay(1500)).collect(),
        };
        let nodes = names.into_iter().map(node).collect();
        let mut network = Self { nodes, interfaces, lsas: Vec::new(), queue: BinaryHeap::new() };
        let lsdb: Vec<Lsa> = (0..count).map(|origin| network.lsa(origin)).collect();
        for router in 0..count {
            network.nodes[router].lsdb = lsdb.clone();
            network.run_spf(router);
        }
        network
    }

    pub fn router(&self, name: &str) -> usize {
        self.nodes.iter().position(|node| node.name == name).unwrap()
    }

    pub fn interfaces_of(&self, router: usize) -> impl Iterator<Item = usize> {
        (0..self.interfaces.len()).filter(move |&index| self.interfaces[index].router == router)
    }

    pub fn interface(&self, router: &str, name: &str) -> Option<usize> {
        self.interfaces_of(self.router(router)).find(|&index| self.interfaces[index].name == name)
    }

    pub fn towards(&self, from: &str, to: &str) -> usize {
        self.interface(from, &format!("to-{to}")).unwrap()
    }

    pub fn neighbour(&self, interface: usize) -> usize {
        self.interfaces[interface ^ 1].router
    }

    pub fn cost(&self, interface: usize) -> Cost {
        self.interfaces[interface].configured.unwrap_or(DEFAULT_COST)
    }

    pub fn advertised_cost(&self, interface: usize) -> Cost {
        let stub = self.nodes[self.interfaces[interface].router].stub;
        if stub { DRAIN_COST } else { self.cost(interface) }
    }

    pub fn describe(&self, interface: usize) -> String {
        let Interface { router, name, .. } = &self.interfaces[interface];
        format!("{} {name}", self.nodes[*router].name)
    }

    /// Has a router tell of a change, and gives the time by which every table will reflect it.
    pub fn announce(&mut self, origin: usize, now: Time) -> Time {
        let node = &self.nodes[origin];
        let at = now + node.origination_delay;
        self.queue.push(Reverse((at, Event::Originate { origin })));
        let delays = self.nodes.iter().zip(&node.flooding_delays);
        at + delays.map(|(other, &flooding)| flooding + other.spf_delay).max().unwrap()
    }

    /// Goes on to the next change of a forwarding table, unless that comes after `until`.
    pub fn next_table_change(&mut self, until: Time) -> Option<Time> {
        while let Some(&Reverse((now, event))) = self.queue.peek().filter(|next| next.0.0 <= until)
        {
            self.queue.pop();
            match event {
                Event::Originate { origin } => {
                    let lsa = self.lsas.len();
                    self.lsas.push(Lsa { sequence: lsa as u64 + 1, ..self.lsa(origin) });
                    for (router, &delay) in self.nodes[origin].flooding_delays.iter().enumerate() {
                        let at = if router == origin { now } else { now + delay };
                        self.queue.push(Reverse((at, Event::Arrive { router, origin, lsa })));
                    }
                }
                Event::Arrive { router, origin, lsa } => {
                    let node = &mut self.nodes[router];
                    if node.lsdb[origin].sequence < self.lsas[lsa].sequence {
                        node.lsdb[origin] = self.lsas[lsa].clone();
                        self.queue.push(Reverse((now + node.spf_delay, Event::Spf { router })));
                    }
                }
                Event::Spf { router } if self.run_spf(router) => return Some(now),
                Event::Spf { .. } => {}
            }
        }
        None
    }

    fn lsa(&self, origin: usize) -> Lsa {
        let up = self.interfaces_of(origin).filter(|&index| !self.interfaces[index].down);
        Lsa { sequence: 0, links: up.map(|index| (index, self.advertised_cost(index))).collect() }
    }

    /// All distances, by Floyd and Warshall. An interface with no cost is not used.
    pub fn distances(&self, cost: impl Fn(usize) -> Option<Cost>) -> Vec<Vec<u64>> {
        let count = self.nodes.len();
        let mut distance = vec![vec![UNREACHABLE; count]; count];
        (0..count).for_each(|router| distance[router][router] = 0);
        for (index, interface) in self.interfaces.iter().enumerate() {
            let direct = &mut distance[interface.router][self.neighbour(index)];
            *direct = cost(index).map_or(*direct, |cost| (*direct).min(cost.into()));
        }
        for via in 0..count {
            for from in 0..count {
                for to in 0..count {
                    let through = distance[from][via] + distance[via][to];
                    distance[from][to] = distance[from][to].min(through);
                }
            }
        }
        distance
    }

    /// Tells whether the router's table changed.
    fn run_spf(&mut self, router: usize) -> bool {
        let mut listed = vec![None; self.interfaces.len()];
        for &(interface, cost) in self.nodes[router].lsdb.iter().flat_map(|lsa| &lsa.links) {
            listed[interface] = Some(cost);
        }
        // A link counts only where both ends list it.
        let cost = |interface: usize| listed[interface ^ 1].and(listed[interface]);
        let distance = self.distances(cost);
        let next_hops = |target: usize| {
            let is_shortest = |&interface: &usize| {
                let beyond = distance[self.neighbour(interface)][target];
                cost(interface).is_some_and(|it| u64::from(it) + beyond == distance[router][target])
            };
            self.interfaces_of(router).filter(is_shortest).map(|interface| 1 << interface).sum()
        };
        let table: Vec<u64> = (0..self.nodes.len()).map(next_hops).collect();
        std::mem::replace(&mut self.nodes[router].table, table) != self.nodes[router].table
    }

    pub fn next_hops(&self, router: usize, target: usize) -> impl Iterator<Item = usize> {
        let hops = self.nodes[router].table[target];
        (0..self.interfaces.len()).filter(move |interface| hops >> interface & 1 == 1)
    }

    /// A destination towards which packets can circle.
    pub fn looping_destination(&self) -> Option<usize> {
        (0..self.nodes.len()).find(|&target| {
            // Takes away routers that forward to none of those left. A cycle never goes.
            let mut left: Vec<usize> = (0..self.nodes.len()).collect();
            while let Some(position) = left.iter().position(|&router| {
                !self.next_hops(router, target).any(|hop| left.contains(&self.neighbour(hop)))
            }) {
                left.swap_remove(position);
            }
            !left.is_empty()
        })
    }
}
