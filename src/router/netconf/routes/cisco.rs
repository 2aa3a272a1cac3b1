//! The RIB of IOS XR, and the RIB and FIB of IOS XE.

use std::net::IpAddr;

use ipnet::IpNet;

use super::{
    Answer, Element, Lookup, Source, family, found, keyed, longest_match, next_hop, selecting,
};
use crate::router::netconf::models::get;

const CISCO: &str = "http://cisco.com/ns/yang/Cisco-IOS-";
const ROUTING: &str = "urn:ietf:params:xml:ns:yang:ietf-routing";

/// One entry of a list, with something in it.
fn entry(path: &str, key: &str, value: impl ToString, inner: Element) -> Element {
    Element::nest(path, [Element::leaf(key, value), inner])
}

/// The family's name as Cisco spells it.
fn spelt(address: IpAddr) -> &'static str {
    if address.is_ipv4() { "IPv4" } else { "IPv6" }
}

pub async fn iosxr(router: &mut dyn Source, address: IpAddr) -> Answer {
    let family = family(address);
    // One module for both families replaces the two.
    let module = Some(format!("{CISCO}XR-ip-rib-oper")).filter(|it| router.hello().lists(it));
    let module = module.unwrap_or_else(|| format!("{CISCO}XR-ip-rib-{family}-oper"));
    let best = "destination-kw/dest-best-routes/dest-best-route";
    let best = Element::nest(best, [Element::leaf("address", address)]);
    let tables = "ip-rib-route-table-names/ip-rib-route-table-name";
    let table = entry(tables, "route-table-name", "default", best);
    let table =
        entry("afs/af", "af-name", spelt(address), entry("safs/saf", "saf-name", "Unicast", table));
    let root = if address.is_ipv4() { "rib/vrfs/vrf" } else { "ipv6-rib/vrfs/vrf" };
    let data = router.data(get(entry(root, "vrf-name", "default", table).within(&module))).await?;

    // Later releases wrap each address in a container, and list the paths one level higher.
    let address_in = |parent: &'_ Element, path: &str| {
        let holder = parent.find(path)?;
        Some(holder.descendants(family).first().copied().unwrap_or(holder).text.clone())
    };
    let read = |route: &&Element| {
        let length = route.text_at("prefix/prefix-length").or(route.text_at("prefix-length-xr"));
        let prefix: IpNet = format!("{}/{}", address_in(route, "prefix")?, length?).parse().ok()?;
        let paths = Some(route.all(&format!("route-path/{family}-rib-edm-path")));
        let paths = paths.filter(|it| !it.is_empty()).unwrap_or_else(|| route.all("route-path"));
        let is_set = |path: &Element, leaf| path.text_at(leaf).is_some_and(|value| value != "0");
        // Paths of equal cost may protect each other, and still carry traffic.
        let stands_by = |path: &Element| {
            is_set(path, "ref-cnt-of-backup")
                && !(is_set(path, "backup-pathid") || is_set(path, "backup-path-id"))
                && path.text_at("metric") != route.text_at("metric")
        };
        let hops = paths.into_iter().filter(|path| !stands_by(path)).filter_map(|path| {
            next_hop(path.text_at("interface-name"), address_in(path, "address").as_deref())
        });
        prefix.contains(&address).then(|| found(prefix, route.text_at("protocol-name"), hops))
    };
    Ok(data.descendants("dest-best-route").iter().find_map(read).unwrap_or(Lookup::Unknown))
}

/// Its RIB, which is a draft of `ietf-routing`, names the protocol but shows only one next hop.
pub async fn iosxe(router: &mut dyn Source, address: IpAddr) -> Answer {
    let key = Element::new("destination-prefix");
    let filter = |prefixes: &[IpNet]| {
        let routes = Element::nest("routes", selecting("route", &key, prefixes));
        let rib = entry("ribs/rib", "name", format!("{}-default", family(address)), routes);
        entry("routing-state/routing-instance", "name", "default", rib).within(ROUTING)
    };
    let routes = |data: &Element| keyed(data.descendants("route"), &key.name);
    let Some((prefix, route, _)) = longest_match(router, address, filter, routes).await? else {
        return Ok(Lookup::Unknown);
    };
    let wanted = Element::nest("fib-entries", [Element::leaf("ip-addr", prefix)]);
    let name = format!("{}:Default", spelt(address));
    let filter = entry("fib-oper-data/fib-ni-entry", "instance-name", name, wanted);
    let data = router.data(get(filter.within(&format!("{CISCO}XE-fib-oper")))).await?;
    let entries = keyed(data.all("fib-oper-data/fib-ni-entry/fib-entries"), "ip-addr");
    let Some((_, installed)) = entries.iter().find(|(key, _)| *key == prefix) else {
        return Ok(Lookup::Unknown);
    };
    let hops = (installed.all("fib-nexthop-entries").into_iter())
        .filter_map(|hop| next_hop(hop.text_at("ifname"), hop.text_at("nh-addr")));
    Ok(found(prefix, route.text_at("source-protocol"), hops))
}
