//! Junos's routing table and its forwarding table.

use std::net::IpAddr;

use ipnet::IpNet;

use super::{Answer, Element, Lookup, Source, found, next_hop};
use crate::router::NextHop;

fn destination(route: &Element, address: IpAddr) -> Option<IpNet> {
    let prefix = match route.text_at("rt-destination")? {
        "default" => IpNet::new(address, 0).ok()?.trunc(),
        text => text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).ok()?,
    };
    prefix.contains(&address).then_some(prefix)
}

/// Of the next hops that have a weight, only the lightest carry traffic.
fn next_hops(entry: &Element) -> Vec<NextHop> {
    let weighed = |hop: &Element| {
        let weight = hop.text_at("nh-weight").or(hop.text_at("weight"));
        let weight =
            weight.and_then(|it| u32::from_str_radix(it.trim_start_matches("0x"), 16).ok());
        Some((weight.filter(|&it| it > 0), next_hop(hop.text_at("via"), hop.text_at("to"))?))
    };
    let hops: Vec<_> = entry.descendants("nh").into_iter().filter_map(weighed).collect();
    let lightest = hops.iter().filter_map(|hop| hop.0).min();
    hops.into_iter().filter(|hop| hop.0.is_none() || hop.0 == lightest).map(|hop| hop.1).collect()
}

fn tables<'a>(reply: &'a Element, name: &str) -> impl Iterator<Item = &'a Element> {
    let tables = reply.descendants("route-table").into_iter();
    tables.filter(move |table| table.text_at("table-name") == Some(name))
}

pub async fn look_up(router: &mut dyn Source, instance: Option<&str>, address: IpAddr) -> Answer {
    let family = if address.is_ipv4() { "inet" } else { "inet6" };
    let table = instance.map_or(format!("{family}.0"), |vrf| format!("{vrf}.{family}.0"));
    let wanted = [Element::leaf("destination", address), Element::leaf("table", &table)];
    let reply = router.data(Element::nest("get-route-information", wanted)).await?;
    if reply.find("route-information").is_none() {
        return Ok(Lookup::Unknown);
    }
    let routes: Vec<_> = tables(&reply, &table).flat_map(|table| table.all("rt")).collect();
    let active = routes.iter().filter_map(|route| {
        let is_active = |entry: &&Element| entry.text_at("active-tag") == Some("*");
        Some((destination(route, address)?, route.all("rt-entry").into_iter().find(is_active)?))
    });
    let Some((prefix, entry)) = active.max_by_key(|(prefix, _)| prefix.prefix_len()) else {
        return Ok(if routes.is_empty() { Lookup::NoRoute } else { Lookup::Unknown });
    };
    let (protocol, candidates) = (entry.text_at("protocol-name"), next_hops(entry));
    if candidates.len() < 2 {
        return Ok(found(prefix, protocol, candidates));
    }

    // Without a load-balancing policy it installs only one of them.
    let wanted = [Element::leaf("destination", prefix), Element::new("extensive")];
    let reply = router.data(Element::nest("get-forwarding-table-information", wanted)).await?;
    let table = format!("{}.{family}", instance.unwrap_or("default"));
    let mut entries = tables(&reply, &table).flat_map(|table| table.all("rt-entry"));
    // Beside a default route stands a permanent one that rejects.
    let is_it = |entry: &&Element| {
        destination(entry, address) == Some(prefix)
            && !entry.text_at("destination-type").is_some_and(|kind| kind.starts_with("perm"))
    };
    Ok(entries
        .find(is_it)
        .map_or(Lookup::Unknown, |entry| found(prefix, protocol, next_hops(entry))))
}
