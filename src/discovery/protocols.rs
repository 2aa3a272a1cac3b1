//! Finds the protocol whose costs decide where packets go.

use std::collections::BTreeSet;
use std::net::IpAddr;

use futures::future::join_all;

use super::DiscoveryError;
use crate::link_state::Extent;
use crate::network::Protocol;
use crate::router::{Fleet, RouteSource, RouterError};
use crate::text::{count, list};

/// How many routers that run two protocols are asked for their routes to each other.
const SAMPLED: usize = 8;

/// The protocols that each router runs.
pub struct Census<'a> {
    runs: Vec<(&'a str, Vec<Protocol>)>,
    failures: Vec<(String, RouterError)>,
}

impl<'a> Census<'a> {
    pub async fn take(fleet: &'a Fleet) -> Self {
        let mut asked = Vec::new();
        for (name, router) in fleet.iter() {
            asked.push(async move {
                let (mut runs, mut failure) = (Vec::new(), None);
                for protocol in Protocol::DISTINCT {
                    match router.read(protocol).await {
                        Ok(interfaces) if interfaces.is_empty() => {}
                        // An ambiguous answer still shows that the protocol runs. The survey reports the error.
                        Ok(_) | Err(RouterError::Ambiguous { .. }) => runs.push(protocol),
                        Err(RouterError::Unsupported(_)) => {}
                        Err(error) => {
                            failure = Some((name.to_owned(), error));
                            break;
                        }
                    }
                }
                ((name, runs), failure)
            });
        }
        let (runs, failures): (Vec<_>, Vec<_>) = join_all(asked).await.into_iter().unzip();
        Self { runs, failures: failures.into_iter().flatten().collect() }
    }

    fn routers_of(&self, protocol: Protocol) -> usize {
        self.runs.iter().filter(|(_, runs)| runs.contains(&protocol)).count()
    }

    fn running(&self) -> Vec<Protocol> {
        Protocol::DISTINCT.into_iter().filter(|&it| self.routers_of(it) > 0).collect()
    }

    /// The protocol to read, which is `asked` if that is given, with notes on the others.
    pub async fn choose(
        self,
        fleet: &Fleet,
        asked: Option<Protocol>,
    ) -> Result<(Protocol, Vec<String>), DiscoveryError> {
        let mut rivals = self.running();
        // The two versions of OSPF carry one address family each, and do not compete.
        if rivals.contains(&Protocol::Ospf) {
            rivals.retain(|&it| it != Protocol::Ospfv3);
        }
        let installed = match rivals[..] {
            [first, second] => self.installed(fleet, [first, second]).await,
            _ => Vec::new(),
        };
        let strength = |it: Protocol| {
            (installed.iter().filter(|&&source| source == it).count(), self.routers_of(it))
        };
        let most = rivals.iter().map(|&it| strength(it)).max();
        let leaders: Vec<Protocol> =
            rivals.iter().copied().filter(|&it| Some(strength(it)) == most).collect();
        let chosen = match (asked, &leaders[..]) {
            (Some(protocol), _) | (None, &[protocol]) => protocol,
            (None, []) if self.failures.is_empty() => return Err(DiscoveryError::NoProtocol),
            (None, []) => return Err(DiscoveryError::Unread(self.failures)),
            (None, _) => return Err(DiscoveryError::SeveralProtocols(leaders)),
        };
        let family = chosen.family();
        let others = self.running().into_iter().filter(|&other| other != family);
        let note = |other| {
            let routers = count(self.routers_of(other) as u64, "router");
            format!("{other} runs too, on {routers}: {}", consequence(family, other, &installed))
        };
        Ok((chosen, others.map(note).collect()))
    }

    /// The protocol of each route between the loopbacks of some routers that run both.
    async fn installed(&self, fleet: &Fleet, rivals: [Protocol; 2]) -> Vec<Protocol> {
        let both = self.runs.iter().filter(|(_, runs)| rivals.iter().all(|it| runs.contains(it)));
        let routers: Vec<_> = both.filter_map(|(name, _)| fleet.get(name)).take(SAMPLED).collect();
        let mut asked = Vec::new();
        for router in &routers {
            asked.push(router.read_link_state(rivals[0], Extent::Own));
        }
        let states = join_all(asked).await.into_iter().flatten().flatten();
        let subnets = states.flat_map(|state| state.identity.ports).flat_map(|port| port.subnets);
        let mut subnets = Vec::from_iter(BTreeSet::from_iter(subnets));
        subnets.sort_by_key(|subnet| subnet.max_prefix_len() - subnet.prefix_len());
        let addresses: Vec<IpAddr> = subnets.iter().take(SAMPLED).map(|it| it.addr()).collect();
        let mut asked = Vec::new();
        for router in &routers {
            asked.push(router.read_routes(&addresses));
        }
        let tables = join_all(asked).await.into_iter().flatten().flatten();
        let source = |source| match source {
            RouteSource::Igp(protocol) => Some(protocol),
            _ => None,
        };
        let routes = tables.flat_map(|table| table.into_values().flatten());
        routes.filter_map(|route| source(route.source)).collect()
    }
}

/// What it means for the costs of `chosen` that `other` runs beside it.
fn consequence(chosen: Protocol, other: Protocol, installed: &[Protocol]) -> String {
    let has_routes = |protocol| installed.contains(&protocol);
    match (chosen, other) {
        (_, Protocol::Ospfv3)
            if !has_routes(other) && !has_routes(chosen) || chosen == Protocol::Ospf =>
        {
            format!("this is {chosen}, and IPv6 stays on its paths when these costs change")
        }
        (Protocol::Ospfv3, Protocol::Ospf) => {
            format!("this is {chosen}, and IPv4 stays on its paths when these costs change")
        }
        _ => match [chosen, other].map(has_routes) {
            [true, false] => format!("this is {chosen}, whose routes are the ones installed"),
            [false, true] => format!(
                "its routes are the ones installed, so the costs of {chosen} move no traffic between those routers"
            ),
            [true, true] => format!(
                "routes of {} are installed, so the costs of {chosen} decide only some paths",
                list(&[chosen, other])
            ),
            [false, false] => format!("this is {chosen}; whose routes are installed is unknown"),
        },
    }
}
