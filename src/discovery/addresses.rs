//! Finds the address by which each router is reached.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use ipnet::IpNet;

use super::area_graph::{AreaGraph, Identities};
use crate::link_state::{NodeId, RouteKind};
use crate::network::{Protocol, Scope};

/// Each router's address, with the area or level that holds it.
pub type Addresses = BTreeMap<NodeId, (IpAddr, Scope)>;

fn host(prefix: &IpNet) -> Option<IpAddr> {
    (prefix.prefix_len() == prefix.max_prefix_len()).then(|| prefix.addr())
}

/// A router's id if it announces that, or else the lowest host address that is its alone.
pub fn find(protocol: Protocol, graphs: &[AreaGraph<'_>], identities: &Identities) -> Addresses {
    let mut claims: BTreeMap<IpAddr, BTreeMap<NodeId, Scope>> = BTreeMap::new();
    let mut ids = BTreeSet::new();
    for graph in graphs {
        // Level 2 repeats what routers carry up from level 1.
        let repeated: BTreeSet<IpAddr> = if protocol.is_isis() && graph.scope.is_backbone() {
            claims.keys().copied().collect()
        } else {
            BTreeSet::new()
        };
        for (id, node) in graph.members() {
            let own = match id {
                NodeId::Router(id) => Some(id),
                NodeId::System(_) => node.router_address,
            };
            ids.extend(own.map(|own| (id, IpAddr::V4(own))));
            let internal = node.prefixes.iter().filter(|it| it.kind == RouteKind::Internal);
            for address in
                internal.filter_map(|it| host(&it.prefix)).filter(|it| !repeated.contains(it))
            {
                claims.entry(address).or_default().entry(id).or_insert(graph.scope);
            }
        }
    }
    let mut owners: BTreeMap<IpAddr, BTreeMap<NodeId, Scope>> = BTreeMap::new();
    for identity in identities.values() {
        for port in &identity.ports {
            for address in port.subnets.iter().filter_map(host) {
                let claimed = claims.get(&address).and_then(|it| it.get(&identity.id).copied());
                // The OSPF area that holds it may have no link, or may not have been read.
                if let Some(scope) = claimed.or((!protocol.is_isis()).then_some(port.scope)) {
                    owners.entry(address).or_default().insert(identity.id, scope);
                }
            }
        }
    }
    // What routers say of their own interfaces overrules what a neighbour announces for them.
    claims.extend(owners);

    let mut found = Addresses::new();
    let rank = |id, address: IpAddr| (!ids.contains(&(id, address)), address);
    for (address, claimants) in claims {
        let by_id = claimants.iter().find(|(id, _)| ids.contains(&(**id, address)));
        let alone = claimants.first_key_value().filter(|_| claimants.len() == 1);
        if let Some((&id, &scope)) = by_id.or(alone)
            && (protocol.is_isis() || address.is_ipv6() == (protocol == Protocol::Ospfv3))
            && found.get(&id).is_none_or(|known| rank(id, address) < rank(id, known.0))
        {
            found.insert(id, (address, scope));
        }
    }
    found
}
