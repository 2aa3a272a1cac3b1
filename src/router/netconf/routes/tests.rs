use super::*;
use crate::router::Platform::{
    NetconfIetf, NetconfIosxe, NetconfIosxr, NetconfJunos, NetconfOpenconfig, NetconfSros,
};
use crate::router::netconf::fixture_for_tests::{Fixture, namespace};

/// The route as one line.
fn ask(platform: Platform, mut router: Fixture, vrf: Option<&str>, address: &str) -> String {
    let found = look_up(platform, &mut router, vrf, address.parse().unwrap());
    match futures::executor::block_on(found).unwrap() {
        Lookup::Found(Route { prefix, source, next_hops }) => {
            let hop = |hop: NextHop| {
                let gateway = hop.gateway.map(|it| format!(":{it}")).unwrap_or_default();
                format!(" {}{gateway}", hop.interface.unwrap_or_default())
            };
            format!("{prefix} {source:?}{}", String::from_iter(next_hops.into_iter().map(hop)))
        }
        other => format!("{other:?}"),
    }
}

fn route(platform: Platform, state: &str, address: &str) -> String {
    ask(platform, Fixture::new("", state), None, address)
}

#[test]
fn an_ietf_rib_gives_its_longest_active_match() {
    let [prefix, one, listed] = ["destination-prefix", "next-hop-address", "address"]
        .map(|leaf| format!("{leaf}@ietf-ipv4-unicast-routing"));
    let state = format!(
        "routing@ietf-routing/ribs {{
            rib {{ name=spare default-rib=false
                routes/route {{ {prefix}=10.0.0.9/32 source-protocol=static active }} }}
            rib {{ name=ipv4 routes {{
                route {{ {prefix}=10.0.0.0/8 source-protocol=static active
                    next-hop/special-next-hop=blackhole }}
                route {{ {prefix}=10.0.0.0/24 source-protocol=isis active
                    next-hop {{ outgoing-interface=eth0 {one}=10.1.0.1 }} }}
                route {{ {prefix}=10.0.0.1/32 source-protocol=isis next-hop/outgoing-interface=eth9 }}
                route {{ {prefix}=10.0.0.1/32 source-protocol=ospfv2 active next-hop/next-hop-list {{
                    next-hop {{ outgoing-interface=eth1 {listed}=10.1.1.1 }}
                    next-hop {{ outgoing-interface=eth0 {listed}=10.1.0.1 }} }} }} }} }} }}"
    );
    let to = |address| route(NetconfIetf, &state, address);
    assert_eq!(to("10.0.0.1"), "10.0.0.1/32 Igp(Ospf) eth0:10.1.0.1 eth1:10.1.1.1");
    assert_eq!(to("10.0.0.9"), "10.0.0.0/24 Igp(Isis) eth0:10.1.0.1");
    assert_eq!(to("10.9.0.1"), "10.0.0.0/8 Other(\"static\")");
    assert_eq!(to("192.0.2.1"), "Unknown");
}

#[test]
fn openconfig_follows_a_route_to_its_group_and_its_next_hops() {
    let instance = |name: &str, hops: &str| {
        format!(
            "network-instance {{ name={name} afts {{
                ipv6-unicast/ipv6-entry {{ prefix=2001:db8::/64
                    state {{ origin-protocol=ISIS next-hop-group=7 }} }}
                next-hop-groups/next-hop-group {{ id=7 next-hops {{ next-hop/index=1 next-hop/index=2 }} }}
                next-hops {{ {hops} }} }} }}"
        )
    };
    let hop = |index, unit| {
        format!(
            "next-hop {{ index={index} state/ip-address=fe80::{index}
                interface-ref/state {{ interface=Ethernet{index} subinterface={unit} }} }} "
        )
    };
    let state = format!(
        "network-instances@openconfig {{ {} {} }}",
        instance("blue", &hop(1, 0)),
        instance("default", &[hop(1, 0), hop(2, 5), hop(3, 0)].concat())
    );
    assert_eq!(
        route(NetconfOpenconfig, &state, "2001:db8::1"),
        "2001:db8::/64 Igp(Isis) Ethernet1:fe80::1 Ethernet2.5:fe80::2"
    );
    // One of its two next hops is missing.
    let blue = ask(NetconfOpenconfig, Fixture::new("", &state), Some("blue"), "2001:db8::1");
    assert_eq!(blue, "Unknown");
}

#[test]
fn junos_counts_only_the_next_hops_that_it_installs() {
    let hop = |number| format!("to=10.1.{number}.1 via=ge-0/0/{number}.0");
    let rib = |table: &str, hops: &str| {
        format!(
            "route-information/route-table {{ table-name={table} rt {{ rt-destination=10.0.0.1/32
                rt-entry {{ protocol-name=BGP nh {{ {} }} }}
                rt-entry {{ active-tag=* protocol-name=IS-IS {hops} }} }} }}",
            hop(9)
        )
    };
    let one = format!("nh {{ selected-next-hop {} }}", hop(0));
    let only = "10.0.0.1/32 Igp(Isis) ge-0/0/0.0:10.1.0.1";
    assert_eq!(route(NetconfJunos, &rib("inet.0", &one), "10.0.0.1"), only);
    let blue = Fixture::new("", &rib("blue.inet.0", &one));
    assert_eq!(ask(NetconfJunos, blue, Some("blue"), "10.0.0.1"), only);
    assert_eq!(route(NetconfJunos, "route-information", "10.0.0.1"), "NoRoute");

    let installed = |hops: &str| {
        let state = format!(
            "{} forwarding-table-information {{
                route-table {{ table-name=blue.inet
                    rt-entry {{ rt-destination=10.0.0.1/32 nh {{ {} }} }} }}
                route-table {{ table-name=default.inet
                    rt-entry {{ rt-destination=10.0.0.1/32 destination-type=user {hops} }} }} }}",
            rib("inet.0", &format!("{one} nh {{ {} }} nh {{ {} }}", hop(1), hop(2))),
            hop(8)
        );
        route(NetconfJunos, &state, "10.0.0.1")
    };
    assert_eq!(installed(&format!("nh {{ {} }}", hop(0))), only);
    let weighed = [(0, "0x1"), (1, "0x1"), (2, "0xf000")]
        .map(|(number, weight)| format!("nh {{ {} nh-weight={weight} }} ", hop(number)));
    let balanced = installed(&format!("nh/nh-type=unilist {}", weighed.concat()));
    assert_eq!(balanced, format!("{only} ge-0/0/1.0:10.1.1.1"));
}

#[test]
fn ios_xr_is_read_in_both_shapes_without_its_backup_paths() {
    let state = |module: &str, route: &str| {
        format!(
            "rib@{module}/vrfs/vrf {{ vrf-name=default afs/af {{ af-name=IPv4 safs/saf {{
                saf-name=Unicast ip-rib-route-table-names/ip-rib-route-table-name {{
                    route-table-name=default destination-kw/dest-best-routes/dest-best-route {{
                        address=10.0.0.1 protocol-name=ospf metric=20 {route} }} }} }} }} }}"
        )
    };
    let paths = |list: &str, address: &str| {
        let protection = [(20, 0, 2), (20, 1, 0), (30, 1, 0)].into_iter().enumerate();
        String::from_iter(protection.map(|(number, (metric, protects, backup))| {
            format!(
                "{list} {{ {address}=10.1.{number}.1 interface-name=Gi{number} metric={metric}
                    ref-cnt-of-backup={protects} backup-pathid={backup} }} "
            )
        }))
    };
    let right = "10.0.0.0/24 Igp(Ospf) Gi0:10.1.0.1 Gi1:10.1.1.1";
    let old = paths("ipv4-rib-edm-path", "address");
    let old = format!("prefix=10.0.0.0 prefix-length-xr=24 route-path {{ {old} }}");
    assert_eq!(route(NetconfIosxr, &state("XR-ip-rib-ipv4-oper", &old), "10.0.0.1"), right);
    let new = paths("route-path", "address/ipv4");
    let new =
        format!("prefix {{ ip-address {{ afi=ipv4 ipv4=10.0.0.0 }} prefix-length=24 }} {new}");
    let router =
        Fixture::new("", &state("XR-ip-rib-oper", &new)).listing(namespace("XR-ip-rib-oper"));
    assert_eq!(ask(NetconfIosxr, router.clone(), None, "10.0.0.1"), right);
    assert_eq!(ask(NetconfIosxr, router, None, "10.0.0.2"), "Unknown");
}

#[test]
fn ios_xe_takes_its_next_hops_from_its_fib() {
    let rib =
        "routing-state@ietf-routing/routing-instance { name=default ribs/rib { name=ipv4-default
        routes/route { destination-prefix=10.0.0.1/32 source-protocol=ospfv2
            next-hop/next-hop-address=10.1.0.1 } } }";
    let fib = "fib-oper-data@XE-fib-oper/fib-ni-entry { instance-name=IPv4:Default
        fib-entries { ip-addr=10.0.0.1/32
            fib-nexthop-entries { nh-addr=10.1.0.1/32 ifname=GigabitEthernet1 }
            fib-nexthop-entries { nh-addr=10.1.1.1/32 ifname=GigabitEthernet2 } } }";
    assert_eq!(
        route(NetconfIosxe, &format!("{rib} {fib}"), "10.0.0.1"),
        "10.0.0.1/32 Igp(Ospf) GigabitEthernet1:10.1.0.1 GigabitEthernet2:10.1.1.1"
    );
    assert_eq!(route(NetconfIosxe, rib, "10.0.0.1"), "Unknown");
}

#[test]
fn sr_os_names_its_interfaces_and_leaves_out_alternates() {
    let state = "state@state/router { router-name=Base
        interface { interface-name=system if-index=1 }
        interface { interface-name=to-b if-index=2 }
        interface { interface-name=to-c if-index=3 }
        route-table/unicast/ipv4 {
            route { ipv4-prefix=10.0.0.2/32 protocol=local nexthop { nexthop-index=1 if-index=1 } }
            route { ipv4-prefix=0.0.0.0/0 protocol=isis
                nexthop { nexthop-index=1 if-index=2 nexthop-ip=10.1.0.1 }
                nexthop { nexthop-index=2 flags=nh-is-lfa if-index=3 nexthop-ip=10.1.1.1 } } } }";
    assert_eq!(route(NetconfSros, state, "10.0.0.1"), "0.0.0.0/0 Igp(Isis) to-b:10.1.0.1");
    assert_eq!(route(NetconfSros, state, "10.0.0.2"), "10.0.0.2/32 Connected system");
}
