//! The simulated routers as the daemon reaches them, with no socket, and their faults.

use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use async_trait::async_trait;
use rand::RngExt;
use tokio::time::sleep;

use super::lab::{Lab, Shared};
use super::network::{DRAIN_COST, Time};
use crate::link_state::{Advert, Area, Extent, Identity, LinkState, Node, NodeId, Peer, Port};
use crate::network::{Cost, Protocol, Scope};
use crate::router::{
    Edit, InterfaceCost, Interfaces, NextHop, Preview, Route, RouteSource, Router, RouterError,
    Routes, ScopedCost, Unconfirmed, WriteError, Written,
};

/// The driver's deadline for one request.
pub const DEADLINE: Duration = Duration::from_secs(5);
/// Within the default `rollout.late_write`.
const LATEST_WRITE_MILLIS: u64 = 9000;

pub fn address(router: usize) -> IpAddr {
    Ipv4Addr::new(192, 0, 2, router as u8 + 1).into()
}

/// What becomes of a confirmed commit that is not confirmed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Commit {
    /// The platform has none: every write lasts.
    #[default]
    Plain,
    /// It is taken back when its timer runs out.
    Timed,
    /// It is also taken back when its session ends.
    BoundToSession,
}

/// A fault that lasts for a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outage {
    Unreachable,
    Hanging,
    /// An operator holds the configuration.
    Locked,
    NoLsdb,
    NoSave,
}

/// A fault that strikes the next write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mishap {
    Refused,
    /// The connection is lost before the write is made.
    Dropped,
    /// The connection is lost after it.
    ReplyLost,
    /// The connection is lost, and the write is made seconds later.
    Late,
    /// As `ReplyLost`, and the router then stays away for a minute.
    Vanishes,
    ConfirmationDropped,
    ConfirmationReplyLost,
}

#[derive(Clone, Debug, Default)]
pub struct Device {
    pub shows_lsdb: bool,
    pub commit: Commit,
    pub outage: Option<(Outage, Time)>,
    /// A destination that it sends out of this interface, whatever the costs.
    pub static_route: Option<(usize, usize)>,
    /// One for each of the next writes.
    pub mishaps: Vec<Option<Mishap>>,
}

/// A write that a router makes, or takes back, by itself.
pub struct Deferred {
    pub at: Time,
    router: usize,
    costs: Vec<(usize, Option<Cost>)>,
    /// When the daemon sent the write.
    sent: Time,
    reverts: bool,
}

impl Deferred {
    pub fn order(&self) -> (Time, usize) {
        (self.at, self.router)
    }
}

impl Lab {
    pub fn carry_out(&mut self, Deferred { router, costs, sent, reverts, .. }: Deferred) {
        let converged = self.network.announce(router, self.now);
        for (interface, cost) in costs {
            let name = self.network.describe(interface);
            self.note(format_args!(
                "{}: {name} = {cost:?}",
                if reverts { "revert" } else { "write" }
            ));
            if !reverts {
                self.judge.before_router_write(&self.network, &self.tables, interface, cost, sent);
            }
            self.network.interfaces[interface].configured = cost;
            self.judge.written(interface, cost, [sent, self.now, converged]);
        }
    }

    fn outage(&self, router: usize) -> Option<Outage> {
        self.devices[router].outage.filter(|outage| self.now < outage.1).map(|outage| outage.0)
    }

    fn timer(&self, router: usize) -> Option<usize> {
        self.deferred.iter().position(|it| it.router == router && it.reverts)
    }

    fn costs(
        &self,
        router: usize,
        edits: &[Edit],
    ) -> Result<Vec<(usize, Option<Cost>)>, RouterError> {
        let cost = |edit: &Edit| {
            let interface = edit.interface.clone();
            match self.network.interface(&self.network.nodes[router].name, &interface) {
                Some(index)
                    if self.network.cost(index) == DRAIN_COST
                        && edit.replaces != Some(DRAIN_COST) =>
                {
                    Err(RouterError::Drained { interface, cost: DRAIN_COST })
                }
                Some(index) => Ok((index, edit.cost)),
                None => Err(RouterError::NoSuchInterface {
                    interface,
                    protocol: Protocol::Ospf,
                    nearest: None,
                }),
            }
        };
        edits.iter().map(cost).collect()
    }

    /// Takes a write, and gives the mishap that is left for its confirmation.
    fn take_write(
        &mut self,
        router: usize,
        edits: &[Edit],
        sent: Time,
        timer: Duration,
    ) -> Result<Option<Mishap>, WriteError> {
        let untouched = |cause| WriteError { cause, untouched: true };
        let lost = WriteError {
            cause: RouterError::ConnectionLost { phase: "the write" },
            untouched: false,
        };
        if self.outage(router) == Some(Outage::Locked) || self.timer(router).is_some() {
            return Err(untouched(RouterError::Locked { holder: "an operator".to_owned() }));
        }
        let costs = self.costs(router, edits).map_err(untouched)?;
        let Device { commit, ref mut mishaps, .. } = self.devices[router];
        let mishap = (!mishaps.is_empty()).then(|| mishaps.remove(0)).flatten();
        let delay = match mishap {
            Some(Mishap::Refused) => {
                let (request, reply) = ("the cost".to_owned(), "no".to_owned());
                return Err(untouched(RouterError::Refused { request, reply }));
            }
            Some(Mishap::Dropped) => return Err(lost),
            Some(Mishap::Late) => {
                Duration::from_millis(self.random.random_range(1..LATEST_WRITE_MILLIS))
            }
            _ => Duration::ZERO,
        };
        let is_lost = matches!(mishap, Some(Mishap::Late | Mishap::ReplyLost | Mishap::Vanishes));
        let at = self.now + delay;
        if commit != Commit::Plain {
            let old =
                costs.iter().map(|&(index, _)| (index, self.network.interfaces[index].configured));
            let timer = if is_lost && commit == Commit::BoundToSession { DEADLINE } else { timer };
            let revert =
                Deferred { at: at + timer, router, costs: old.collect(), sent, reverts: true };
            self.deferred.push(revert);
        }
        self.deferred.push(Deferred { at, router, costs, sent, reverts: false });
        self.advance(self.now);
        if mishap == Some(Mishap::Vanishes) {
            self.devices[router].outage = Some((Outage::Unreachable, at + Duration::from_secs(60)));
        }
        if is_lost { Err(lost) } else { Ok(mishap) }
    }

    fn link_state(&self, router: usize, extent: Extent) -> LinkState {
        let network = &self.network;
        let id = |router: usize| NodeId::Router(Ipv4Addr::from(router as u32 + 1));
        let handle = |interface: usize| Some(0x0a00_0000 + interface as u32);
        let port = |interface: usize| Port {
            name: network.interfaces[interface].name.clone(),
            scope: Scope::default(),
            cost: Some(network.cost(interface)),
            handle: handle(interface),
            ..Port::default()
        };
        let advert = |&(interface, cost): &(usize, Cost)| {
            let peer = Peer::Router(id(network.neighbour(interface)));
            Advert { handle: handle(interface), ..Advert::new(peer, cost) }
        };
        let nodes = network.nodes[router].lsdb.iter().enumerate().map(|(origin, lsa)| {
            (
                id(origin),
                Node { adverts: lsa.links.iter().map(advert).collect(), ..Node::default() },
            )
        });
        let area =
            (extent > Extent::Own).then(|| Area { nodes: nodes.collect(), ..Area::default() });
        LinkState {
            identity: Identity {
                id: id(router),
                ports: network.interfaces_of(router).map(port).collect(),
            },
            areas: area.map(|area| (Scope::default(), area)).into_iter().collect(),
        }
    }
}

#[derive(Clone)]
pub struct Direct {
    pub lab: Shared,
    pub router: usize,
}

impl Direct {
    /// One request and its reply.
    async fn ask<T>(
        &self,
        fails_under: Option<Outage>,
        answer: impl FnOnce(&mut Lab) -> T,
    ) -> Result<T, RouterError> {
        self.lab.travel().await;
        let outage = self.lab.lock().outage(self.router);
        match outage {
            Some(Outage::Unreachable) => {
                let (address, reason) = (self.router.to_string(), "no route".to_owned());
                return Err(RouterError::Unreachable { address, reason });
            }
            Some(_) if outage == fails_under || outage == Some(Outage::Hanging) => {
                sleep(DEADLINE).await;
                return Err(RouterError::Timeout { phase: "a request", limit: DEADLINE });
            }
            _ => {}
        }
        let answer = answer(&mut self.lab.lock());
        self.lab.travel().await;
        Ok(answer)
    }

    fn reverts_after(&self, within: Duration) -> Option<Duration> {
        (self.lab.lock().devices[self.router].commit != Commit::Plain).then_some(within)
    }
}

fn commands(edits: &[Edit]) -> Vec<String> {
    edits.iter().map(|edit| format!("{} {:?}", edit.interface, edit.cost)).collect()
}

#[async_trait]
impl Router for Direct {
    async fn read(&self, protocol: Protocol) -> Result<Interfaces, RouterError> {
        if protocol == Protocol::Ospfv3 {
            return Ok(Interfaces::new());
        }
        let read = |lab: &mut Lab| {
            let network = &lab.network;
            let interface = |index: usize| {
                let (configured, effective) =
                    (network.interfaces[index].configured, Some(network.cost(index)));
                let cost = ScopedCost { configured, effective, limit: DRAIN_COST };
                let cost = InterfaceCost::new(Scope::default(), cost);
                (network.interfaces[index].name.clone(), cost)
            };
            network.interfaces_of(self.router).map(interface).collect()
        };
        self.ask(None, read).await
    }

    async fn preview(
        &self,
        _: Protocol,
        edits: &[Edit],
        within: Duration,
    ) -> Result<Preview, RouterError> {
        self.ask(None, |lab| lab.costs(self.router, edits)).await??;
        Ok(Preview { sent: commands(edits), reverts_after: self.reverts_after(within) })
    }

    async fn write(
        &self,
        _: Protocol,
        edits: &[Edit],
        within: Duration,
    ) -> Result<Written, WriteError> {
        let sent = self.lab.lock().now;
        self.lab.moment.notify_waiters();
        let taken = self.ask(None, |lab| {
            self.lab.moment.notify_waiters();
            lab.require_leader("writes");
            let mishap = lab.take_write(self.router, edits, sent, within)?;
            let timed = lab.devices[self.router].commit != Commit::Plain;
            Ok(timed.then(|| Session { direct: self.clone(), mishap, timer: within, sent }))
        });
        let session =
            taken.await.map_err(|cause| WriteError { cause, untouched: true }).flatten()?;
        let unconfirmed = session.map(|session| Box::new(session) as Box<dyn Unconfirmed>);
        Ok(Written { sent: commands(edits), unconfirmed })
    }

    async fn save(&self) -> Result<(), RouterError> {
        let save = |lab: &mut Lab| {
            lab.require_leader("saves");
            lab.judge.saved(&lab.network, self.router);
        };
        self.ask(Some(Outage::NoSave), save).await
    }

    async fn read_link_state(
        &self,
        _: Protocol,
        extent: Extent,
    ) -> Result<Option<LinkState>, RouterError> {
        if !self.lab.lock().devices[self.router].shows_lsdb {
            return Ok(None);
        }
        self.ask(Some(Outage::NoLsdb), |lab| Some(lab.link_state(self.router, extent))).await
    }

    async fn read_routes(&self, towards: &[IpAddr]) -> Result<Option<Routes>, RouterError> {
        let read = |lab: &mut Lab| {
            let route = |&address: &IpAddr| {
                let target = (0..lab.devices.len())
                    .find(|&router| self::address(router) == address)
                    .unwrap();
                let fixed = lab.devices[self.router].static_route.filter(|route| route.0 == target);
                let (source, hops) = match fixed {
                    Some((_, interface)) => {
                        (RouteSource::Other("static".to_owned()), vec![interface])
                    }
                    None => (
                        RouteSource::Igp(Protocol::Ospf),
                        lab.network.next_hops(self.router, target).collect(),
                    ),
                };
                let hop = |index: usize| NextHop {
                    interface: Some(lab.network.interfaces[index].name.clone()),
                    gateway: None,
                };
                let next_hops: Vec<NextHop> = hops.into_iter().map(hop).collect();
                (
                    address,
                    (!next_hops.is_empty()).then(|| Route {
                        prefix: address.into(),
                        source,
                        next_hops,
                    }),
                )
            };
            Some(towards.iter().map(route).collect())
        };
        self.ask(None, read).await
    }

    async fn disconnect(&self) {}
}

/// The session of a confirmed commit.
struct Session {
    direct: Direct,
    mishap: Option<Mishap>,
    timer: Duration,
    sent: Time,
}

impl Session {
    /// Has the router's timer run out now, unless it is that of a later session.
    fn revert(&self, lab: &mut Lab) {
        let timer = lab.timer(self.direct.router);
        if let Some(index) = timer.filter(|&index| lab.deferred[index].sent == self.sent) {
            lab.deferred[index].at = lab.now;
        }
    }
}

#[async_trait]
impl Unconfirmed for Session {
    async fn confirm(self: Box<Self>) -> Result<(), RouterError> {
        let confirm = |lab: &mut Lab| {
            lab.require_leader("confirms");
            let lost = Err(RouterError::ConnectionLost { phase: "the confirmation" });
            if self.mishap == Some(Mishap::ConfirmationDropped) {
                return lost;
            }
            let timer = lab.timer(self.direct.router);
            lab.deferred.remove(timer.ok_or(RouterError::Expired { timer: self.timer })?);
            self.direct.lab.moment.notify_waiters();
            if self.mishap == Some(Mishap::ConfirmationReplyLost) { lost } else { Ok(()) }
        };
        self.direct.ask(None, confirm).await?
    }

    async fn cancel(self: Box<Self>) -> Result<(), RouterError> {
        self.direct.ask(None, |lab| self.revert(lab)).await
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let lab = self.direct.lab.clone();
        let mut lab = lab.lock();
        if lab.devices[self.direct.router].commit == Commit::BoundToSession {
            self.revert(&mut lab);
        }
    }
}
