//! Whose each cost is. These claims are the journal that recovery and rollbacks read.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Standing;
use crate::network::{ArcId, Cost, Protocol, Scope, Topology};
use crate::report::ArcName;

/// One protocol's cost on one interface. Unlike an arc's id, it outlives a topology.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Port {
    pub router: String,
    pub interface: String,
    igp: Protocol,
    /// Only where the topology has the interface in both IS-IS levels, each with its own metric.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    scope: Option<Scope>,
}

impl Port {
    pub fn new(protocol: Protocol, router: &str, interface: &str) -> Self {
        Self {
            router: router.to_owned(),
            interface: interface.to_owned(),
            igp: protocol.family(),
            scope: None,
        }
    }

    /// The port that an arc leaves by, if the topology names the interface.
    pub fn of(topology: &Topology, arc: ArcId) -> Option<Self> {
        let (router, interface) = (topology.tail(arc), topology.interface_name(arc)?);
        let is_twin = |&other: &ArcId| {
            topology.scope(other) != topology.scope(arc)
                && topology.interface_name(other) == Some(interface)
        };
        let scope = topology.scope(arc).filter(|_| topology.outgoing(router).iter().any(is_twin));
        Some(Self {
            scope,
            ..Self::new(topology.protocol(), topology.router_name(router), interface)
        })
    }

    /// The first arc that leaves by this port.
    pub fn arc(&self, topology: &Topology) -> Option<ArcId> {
        let arcs = topology.outgoing(topology.find_router(&self.router)?).iter().copied();
        let named = arcs.filter(|&arc| topology.interface_name(arc) == Some(&self.interface));
        named.filter(|&arc| Self::of(topology, arc).as_ref() == Some(self)).min()
    }

    /// Whether it is this interface's port, in this scope if it has several.
    pub(super) fn is(&self, router: &str, interface: &str, scope: Option<Scope>) -> bool {
        self.router == router
            && self.interface == interface
            && self.scope.is_none_or(|own| Some(own) == scope)
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "interface {:?} of {}", self.interface, self.router)?;
        self.scope.map_or(Ok(()), |scope| write!(f, " in {scope}"))
    }
}

/// A cost, and whether it is in the interface's configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Setting {
    pub cost: Cost,
    /// The interface has no cost of its own, and `cost` is its default.
    pub unset: bool,
}

impl Setting {
    pub const fn explicit(cost: Cost) -> Self {
        Self { cost, unset: false }
    }

    /// What stands in the configuration.
    pub fn configured(self) -> Option<Cost> {
        (!self.unset).then_some(self.cost)
    }
}

/// The daemon's dealings with one port.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claim {
    /// What the daemon's first write replaced.
    pub found: Setting,
    /// The daemon's cost when the network was last whole.
    pub written: Option<Cost>,
    /// Present from the first write until a rollout succeeds or is rolled back.
    pub moved: Option<Move>,
    /// Present from just before a write until its outcome is known.
    pub sending: Option<Sending>,
    /// What the port had before the daemon drained it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub beneath: Option<Setting>,
}

impl Claim {
    /// The cost that the daemon last gave the port. It is the daemon's only while it still stands.
    pub fn cost(&self) -> Option<Cost> {
        self.displacement().map(|moved| moved.stands.cost).or(self.written)
    }

    /// What a rollback has to take back here, if anything.
    pub fn displacement(&self) -> Option<&Move> {
        self.moved.as_ref().filter(|moved| moved.stands != moved.origin)
    }

    fn is_part_way(&self) -> bool {
        self.displacement().is_some() || self.moved.is_some() && self.sending.is_some()
    }

    /// Every change of who owns a cost.
    fn apply(&mut self, transfer: Transfer) {
        match (transfer, &mut self.moved) {
            (Transfer::Intent(arc, sending), moved) => {
                moved.get_or_insert(Move { arc, origin: sending.from, stands: sending.from });
                self.sending = Some(sending);
            }
            (Transfer::Outcome(None), _) => self.sending = None,
            (Transfer::Outcome(Some(made)), Some(moved)) => {
                (self.sending, moved.stands) = (None, made);
                // The interface's default may have changed since it was last unset.
                let formers = [&mut moved.origin, &mut self.found].into_iter();
                formers
                    .filter(|former| made.unset && former.unset)
                    .for_each(|former| *former = made);
            }
            // Its router had been given up, and has come back.
            (Transfer::Outcome(Some(made)), None) => {
                (self.sending, self.written) = (None, Some(made.cost))
            }
            (Transfer::Overridden(cost), Some(moved)) if cost == moved.origin.cost => {
                moved.stands = moved.origin;
            }
            (Transfer::Lent(beneath), _) => (self.moved, self.beneath) = (None, beneath),
            (Transfer::Commit { disown: true }, _) => (self.written, self.moved) = (None, None),
            (Transfer::Overridden(_) | Transfer::Commit { .. } | Transfer::RollBack, _) => {
                (self.written, self.moved) = (self.cost(), None);
            }
        }
    }
}

/// What happens to a claim.
#[derive(Clone, Debug)]
pub enum Transfer {
    /// A write is about to be sent.
    Intent(ArcName, Sending),
    /// It left this setting, or was not made.
    Outcome(Option<Setting>),
    /// Someone else set this cost, which no rollback may touch.
    Overridden(Cost),
    /// The rollout succeeded. A cost that is the declared one, or another's, is disowned.
    Commit { disown: bool },
    /// The rollout succeeded in making or lifting a drain, which leaves the cost beneath it whose it was.
    Lent(Option<Setting>),
    /// The rollback has ended. A cost that it could not reach stays the daemon's.
    RollBack,
}

/// How far a port is from the last whole state. It passes from a superseded rollout to the next.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Move {
    pub arc: ArcName,
    /// What a rollback restores.
    pub origin: Setting,
    /// What is known to have been set last.
    pub stands: Setting,
}

/// A write whose outcome is not known.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sending {
    pub from: Setting,
    pub to: Setting,
    /// How long the router waits for a confirmation before it undoes the write, if it does that.
    #[serde(with = "humantime_serde")]
    pub reverts_after: Option<Duration>,
}

/// The claims by port. Anyone may read them, and only a rollout's events change them.
#[derive(Clone, Debug, Default)]
pub struct Claims(Arc<BTreeMap<Port, Claim>>);

impl Deref for Claims {
    type Target = BTreeMap<Port, Claim>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl Claims {
    pub const fn load(claims: Arc<BTreeMap<Port, Claim>>) -> Self {
        Self(claims)
    }

    pub fn of_arc(&self, topology: &Topology, arc: ArcId) -> Option<&Claim> {
        self.get(&Port::of(topology, arc)?)
    }

    /// Whether the routers have neither all the old costs nor all the new, or may not.
    pub fn is_part_way(&self) -> bool {
        self.values().any(Claim::is_part_way)
    }

    /// The costs that make the network part-way.
    pub fn part_way(&self) -> Vec<Standing> {
        self.iter().filter(|(_, claim)| claim.is_part_way()).filter_map(standing).collect()
    }

    /// The cost on each port that has been touched since the network was last whole.
    pub(super) fn standing(&self) -> Vec<Standing> {
        self.iter().filter_map(standing).collect()
    }

    pub(super) fn apply(&mut self, port: &Port, transfer: Transfer) {
        let claims = Arc::make_mut(&mut self.0);
        if let Transfer::Intent(_, sending) = &transfer {
            let fresh = Claim {
                found: sending.from,
                written: None,
                moved: None,
                sending: None,
                beneath: None,
            };
            claims.entry(port.clone()).or_insert(fresh);
        }
        let Some(claim) = claims.get_mut(port) else { return };
        claim.apply(transfer);
        if claim.written.is_none()
            && claim.moved.is_none()
            && claim.sending.is_none()
            && claim.beneath.is_none()
        {
            claims.remove(port);
        }
    }

    pub(super) fn apply_to_all(&mut self, transfer: impl Fn(&Port, &Claim) -> Transfer) {
        for (port, claim) in self.0.clone().iter() {
            self.apply(port, transfer(port, claim));
        }
    }
}

fn standing((port, claim): (&Port, &Claim)) -> Option<Standing> {
    let moved = claim.moved.as_ref()?;
    Some(Standing {
        arc: moved.arc.clone(),
        interface: port.interface.clone(),
        previous: moved.origin.cost,
        cost: moved.stands.cost,
        or_cost: claim.sending.as_ref().map(|sending| sending.to.cost),
    })
}
