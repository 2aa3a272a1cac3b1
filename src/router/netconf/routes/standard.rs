//! The RIBs of `ietf-routing` (RFC 8349), and OpenConfig's abstract forwarding tables.

use std::net::IpAddr;

use ipnet::IpNet;

use super::{
    Answer, Element, Lookup, Source, family, found, keyed, longest_match, next_hop, selecting,
};
use crate::router::RouterError;
use crate::router::netconf::cursor::Cursor;
use crate::router::netconf::models::{get, openconfig, pick_and};

const IETF: &str = "urn:ietf:params:xml:ns:yang:ietf-";

pub async fn ietf(router: &mut dyn Source, address: IpAddr) -> Answer {
    let module = format!("{IETF}{}-unicast-routing", family(address));
    let key = Element::new("destination-prefix").within(&module);
    let filter = |prefixes: &[IpNet]| {
        let routes = Element::nest("routes", selecting("route", &key, prefixes));
        Element::nest("routing", [pick_and("ribs/rib", "name default-rib", [routes])])
            .within(&format!("{IETF}routing"))
    };
    let installed = |data: &Element| {
        let mut ribs = data.all("routing/ribs/rib");
        ribs.retain(|rib| rib.text_at("default-rib") != Some("false"));
        let routes = ribs.into_iter().flat_map(|rib| rib.all("routes/route"));
        keyed(routes.filter(|route| route.find("active").is_some()), &key.name)
    };
    let Some((prefix, route, _)) = longest_match(router, address, filter, installed).await? else {
        return Ok(Lookup::Unknown);
    };
    let hops = route.descendants("next-hop").into_iter().filter_map(|hop| {
        let gateway = hop.text_at("next-hop-address").or(hop.text_at("address"));
        next_hop(hop.text_at("outgoing-interface"), gateway)
    });
    Ok(found(prefix, route.text_at("source-protocol"), hops))
}

/// The entries at a path in the tables of a network instance.
fn in_tables(instance: Option<&str>, data: &Element, path: &str) -> Vec<Element> {
    let tables = openconfig::instance(instance, &Cursor::new(data)).map(|it| it.at("afts"));
    let tables = tables.and_then(|it| it.element());
    tables.into_iter().flat_map(|it| it.all(path)).cloned().collect()
}

/// Fetches the entries of `afts/{list}s` that have these keys, unless one is missing.
async fn fetch(
    router: &mut dyn Source,
    instance: Option<&str>,
    (list, key): (&str, &str),
    keys: &[&str],
) -> Result<Option<Vec<Element>>, RouterError> {
    if keys.is_empty() {
        return Ok(None);
    }
    let wanted = keys.iter().map(|value| Element::nest(list, [Element::leaf(key, value)]));
    let filter =
        openconfig::of_instance(instance, [Element::nest(&format!("afts/{list}s"), wanted)]);
    let entries = in_tables(instance, &router.data(get(filter)).await?, &format!("{list}s/{list}"));
    let entry = |value: &&str| entries.iter().find(|it| it.text_at(key) == Some(value)).cloned();
    Ok(keys.iter().map(entry).collect())
}

/// A route names a group, and the group its next hops.
pub async fn openconfig(
    router: &mut dyn Source,
    instance: Option<&str>,
    address: IpAddr,
) -> Answer {
    let [table, list] = ["unicast", "entry"].map(|name| format!("{}-{name}", family(address)));
    let filter = |prefixes: &[IpNet]| {
        let entries = selecting(&list, &Element::new("prefix"), prefixes);
        openconfig::of_instance(instance, [Element::nest(&format!("afts/{table}"), entries)])
    };
    let routes =
        |data: &Element| keyed(&in_tables(instance, data, &format!("{table}/{list}")), "prefix");
    let Some((prefix, route, _)) = longest_match(router, address, filter, routes).await? else {
        return Ok(Lookup::Unknown);
    };
    let group = Vec::from_iter(route.text_at("state/next-hop-group"));
    let groups = fetch(router, instance, ("next-hop-group", "id"), &group).await?;
    let members = groups.iter().flatten().flat_map(|group| group.all("next-hops/next-hop/index"));
    let members: Vec<&str> = members.map(|index| index.text.as_str()).collect();
    let Some(hops) = fetch(router, instance, ("next-hop", "index"), &members).await? else {
        return Ok(Lookup::Unknown);
    };
    let hops = hops.iter().filter_map(|hop| {
        let unit = hop.text_at("interface-ref/state/subinterface").filter(|&unit| unit != "0");
        let interface = hop.text_at("interface-ref/state/interface").map(|name| match unit {
            Some(unit) if !name.contains('.') => format!("{name}.{unit}"),
            _ => name.to_owned(),
        });
        next_hop(interface.as_deref(), hop.text_at("state/ip-address"))
    });
    Ok(found(prefix, route.text_at("state/origin-protocol"), hops))
}
