//! Each platform's route lookups, in the layouts that its routers print.

use super::definition;
use crate::router::Platform::{self, AristaEos, CiscoIos, CiscoIosxr, Frr, Junos};
use crate::router::cli::routes::Sighting;
use crate::router::routes::{Lookup, NextHop};

fn look_up(platform: Platform, address: &str, answers: &[&str]) -> String {
    let mut sighting = Sighting::new(address.parse().unwrap());
    for (show, answer) in definition(platform).routes.unwrap().read.iter().zip(answers) {
        sighting.gather(&show.lines, &answer.lines().map(str::to_owned).collect::<Vec<_>>());
    }
    let hop = |NextHop { interface, gateway }| {
        let gateway = gateway.map(|it| format!("@{it}")).unwrap_or_default();
        format!(" {}{gateway}", interface.unwrap_or_default())
    };
    match sighting.conclude() {
        Lookup::Found(route) => {
            let hops: String = route.next_hops.into_iter().map(hop).collect();
            format!("{} {:?}{hops}", route.prefix, route.source)
        }
        other => format!("{other:?}"),
    }
}

#[test]
fn only_the_next_hops_that_carry_traffic_count() {
    let frr = r#"Routing entry for 192.0.2.7/32
  Known via "isis", distance 115, metric 20
    198.51.100.9, via eth3, weight 1

Routing entry for 192.0.2.7/32
  Known via "ospf", distance 110, metric 20, best
  * 198.51.100.5, via b, weight 1
  * 198.51.100.1, via a onlink, weight 1
    198.51.100.9, via c inactive, weight 1"#;
    let ios = r#"Routing entry for 192.0.2.7/32
  Known via "ospf 7", distance 110, metric 4, type intra area
  Last update from 198.51.100.9 on c, 00:00:14 ago
  Routing Descriptor Blocks:
  * 198.51.100.1, from 192.0.2.7, 00:00:14 ago, via a, merge-labels
      Route metric is 4, traffic share count is 1
      Repair Path: 198.51.100.9, via c
    198.51.100.5, from 192.0.2.7, 1w2d ago, via b"#;
    let xr = r#"Routing entry for 192.0.2.7/32
  Known via "ospf core", distance 110, metric 4, labeled SR
  Routing Descriptor Blocks
    198.51.100.1, from 192.0.2.7, via a, Protected, ECMP-Backup (Local-LFA)
    198.51.100.9, from 192.0.2.7, via c, Backup (TI-LFA)
      Repair Node(s): 192.0.2.9
    198.51.100.5, from 192.0.2.7, via b"#;
    let eos = "Codes: C - connected, S - static,\n       O - OSPF, IA - OSPF inter area\n\nGateway of last resort is not set\n O IA     192.0.2.7/32 [110/30] via 198.51.100.1, a\n            via 198.51.100.5, b";
    let newer_eos = " O        192.0.2.7/32 [110/30]\n           via 198.51.100.1, a\n           via 198.51.100.5, b";
    let junos = [
        "+ = Active Route, - = Last Active, * = Both\n192.0.2.7/32  *[OSPF/10] 00:01:02, metric 2\n   >  to 198.51.100.13 via d",
        "Routing table: default.inet [Index 0]
Destination:  192.0.2.7/32
  Route type: user
  Next-hop type: unilist    Index: 9  Reference: 2
  Nexthop: 198.51.100.9
  Next-hop interface: c   Weight: 0xf000
  Nexthop: 198.51.100.1
  Next-hop type: unicast    Index: 5  Reference: 4
  Next-hop interface: a   Weight: 0x1
  Nexthop: 198.51.100.5
  Next-hop interface: b   Weight: 0x1

Routing table: red.inet [Index 7]
Destination:  default
  Route type: permanent
  Next-hop type: reject",
    ];
    for (platform, answers) in [
        (Frr, &[frr][..]),
        (CiscoIos, &[ios]),
        (CiscoIosxr, &[xr]),
        (AristaEos, &[eos]),
        (AristaEos, &[newer_eos]),
        (Junos, &junos),
    ] {
        let expected = "192.0.2.7/32 Igp(Ospf) a@198.51.100.1 b@198.51.100.5";
        assert_eq!(look_up(platform, "192.0.2.7", answers), expected, "{platform}");
        assert_eq!(look_up(platform, "192.0.2.8", answers), "Unknown", "{platform}");
    }
}

#[test]
fn other_routes_and_no_route_are_told_from_an_answer_that_settles_nothing() {
    let entry = |prefix: &str, source: &str, hop: &str| {
        format!("Routing entry for {prefix}\n  Known via \"{source}\", distance 1\n  {hop}")
    };
    let rejected = "Destination:  default\n  Route type: permanent\n  Next-hop type: reject";
    let all = "0.0.0.0/0, supernet";
    let cases: [(Platform, &[&str], &str); 14] = [
        (
            Frr,
            &[&entry("192.0.2.0/24", "connected", "* directly connected, lo")],
            "192.0.2.0/24 Connected lo",
        ),
        (
            Frr,
            &[&entry("192.0.2.0/24", "static", "* unreachable (blackhole)")],
            "192.0.2.0/24 Other(\"static\")",
        ),
        (Frr, &[&entry("192.0.2.0/24", "ospf", "  198.51.100.1, via a inactive")], "Unknown"),
        (Frr, &[""], "NoRoute"),
        (
            CiscoIos,
            &[&entry(all, "bgp 1", "* 198.51.100.1, from 192.0.2.1, 2d07h ago")],
            "0.0.0.0/0 Other(\"bgp\") @198.51.100.1",
        ),
        (
            CiscoIos,
            &[&entry(all, "static", "* directly connected, via Null0")],
            "0.0.0.0/0 Other(\"static\")",
        ),
        (CiscoIos, &["% Subnet not in table"], "NoRoute"),
        (CiscoIos, &["Busy"], "Unknown"),
        (
            CiscoIosxr,
            &[&entry("192.0.2.7/32", "local", "directly connected, via Lo0")],
            "192.0.2.7/32 Connected Lo0",
        ),
        (
            AristaEos,
            &["Gateway of last resort:\n I L2     0.0.0.0/0 [115/20] via 198.51.100.1, a"],
            "0.0.0.0/0 Igp(Isis) a@198.51.100.1",
        ),
        (AristaEos, &["Gateway of last resort is not set"], "NoRoute"),
        (Junos, &["", rejected], "NoRoute"),
        (
            Junos,
            &[
                "0.0.0.0/0 *[IS-IS/15] 1d",
                "Destination:  default\n  Nexthop: 198.51.100.1\n  Next-hop interface: a",
            ],
            "0.0.0.0/0 Igp(Isis) a@198.51.100.1",
        ),
        (Junos, &["Busy", "Busy"], "Unknown"),
    ];
    for (platform, answers, expected) in cases {
        assert_eq!(look_up(platform, "192.0.2.7", answers), expected, "{platform}: {answers:?}");
    }
    for (platform, source, hop) in [
        (Frr, "ospf6", "* fe80::1, via a, weight 1"),
        (CiscoIos, "ospf 1", "FE80::1, a"),
        (CiscoIosxr, "ospf 1", "fe80::1, from ::, via a"),
    ] {
        let found = look_up(platform, "2001:db8::7", &[&entry("2001:db8::/64", source, hop)]);
        assert_eq!(found, "2001:db8::/64 Igp(Ospfv3) a@fe80::1", "{platform}");
    }
}
