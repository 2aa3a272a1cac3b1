//! The route table in SR OS's state.

use std::net::IpAddr;

use ipnet::IpNet;

use super::{
    Answer, Element, Lookup, Source, family, found, keyed, longest_match, next_hop, selecting,
};
use crate::router::netconf::models::{pick, sros};

pub async fn look_up(router: &mut dyn Source, instance: Option<&str>, address: IpAddr) -> Answer {
    let table = format!("route-table/unicast/{}", family(address));
    let key = Element::new(&format!("{}-prefix", family(address)));
    let filter = |prefixes: &[IpNet]| {
        let routes = Element::nest(&table, selecting("route", &key, prefixes));
        sros::of_state(instance, [pick("interface", "interface-name if-index"), routes])
    };
    let routes =
        |data: &Element| keyed(data.all(&format!("state/router/{table}/route")), &key.name);
    let Some((prefix, route, data)) = longest_match(router, address, filter, routes).await? else {
        return Ok(Lookup::Unknown);
    };
    let interfaces = data.all("state/router/interface");
    let stands_by = |hop: &Element| {
        let flags = hop.text_at("flags").unwrap_or_default();
        flags.split_whitespace().any(|flag| matches!(flag, "nh-is-lfa" | "nh-is-backup"))
    };
    let hops = route.all("nexthop").into_iter().filter(|hop| !stands_by(hop)).filter_map(|hop| {
        let index = hop.text_at("if-index");
        let interface =
            interfaces.iter().find(|it| index.is_some() && it.text_at("if-index") == index);
        next_hop(interface.and_then(|it| it.text_at("interface-name")), hop.text_at("nexthop-ip"))
    });
    Ok(found(prefix, route.text_at("protocol"), hops))
}
