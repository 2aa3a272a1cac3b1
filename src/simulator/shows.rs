//! What simulated routers print about their own interfaces.

use super::Machine;
use super::machine::{DEFAULT_COST, Port};
use crate::network::Protocol;
use crate::router::Platform::{self, AristaEos, CiscoIos, CiscoIosxr, Frr, Junos};

/// The answer to one command. `NAME` and `COST` are blanks.
#[derive(Default)]
struct Listing {
    /// A pipe and a filter may follow it.
    command: &'static str,
    head: &'static str,
    each: &'static str,
    /// Follows `each` where a cost is configured.
    if_set: &'static str,
    if_wide: &'static str,
    if_narrow: &'static str,
}

fn state(command: &'static str, head: &'static str, each: &'static str) -> Listing {
    Listing { command, head, each, ..Listing::default() }
}

fn config(command: &'static str, each: &'static str, if_set: &'static str) -> Listing {
    Listing { command, each, if_set, ..Listing::default() }
}

const CISCO_OSPF: &str = "NAME is up, line protocol is up\n  Internet Address 192.0.2.1/31, Area 0, Attached via Interface Enable\n  Process ID PROCESS, Router ID 192.0.2.1, Network Type POINT_TO_POINT, Cost: COST\n";

fn ospf(platform: Platform) -> [Listing; 2] {
    match platform {
        Frr => [
            state(
                "show ip ospf interface",
                "",
                "NAME is up\n  Internet Address 192.0.2.1/31, Area 0.0.0.0\n  Router ID 192.0.2.1, Network Type POINTOPOINT, Cost: COST\n",
            ),
            config(
                "show running-config ospfd",
                "!\ninterface NAME\n ip ospf area 0\n",
                " ip ospf cost COST\n",
            ),
        ],
        CiscoIos => [
            state("show ip ospf interface", "", CISCO_OSPF),
            config("show running-config", "interface NAME\n", " ip ospf cost COST\n"),
        ],
        CiscoIosxr => [
            state(
                "show ospf interface",
                "Mon Mar  1 00:01:02.003 UTC\n\nInterfaces for OSPF core\n\n",
                CISCO_OSPF,
            ),
            config(
                "show running-config formal router ospf",
                "router ospf core area 0 interface NAME\n",
                "router ospf core area 0 interface NAME cost COST\n",
            ),
        ],
        AristaEos => [
            state(
                "show ip ospf interface",
                "",
                "NAME is up\n  Interface Address 192.0.2.1/31, instance 1, VRF default, Area 0.0.0.0\n  Network Type Point-To-Point, Cost: COST\n",
            ),
            config("show running-config", "interface NAME\n", "   ip ospf cost COST\n"),
        ],
        _ => [
            state(
                "show ospf interface detail",
                "Interface    State   Area     DR ID    BDR ID   Nbrs\n",
                "NAME   PtToPt  0.0.0.0  0.0.0.0  0.0.0.0     1\n  Type: P2P, Address: 192.0.2.1, Mask: 255.255.255.254, MTU: 1500, Cost: COST\n",
            ),
            config(
                "show configuration protocols ospf",
                "set protocols ospf area 0.0.0.0 interface NAME interface-type p2p\n",
                "set protocols ospf area 0.0.0.0 interface NAME metric COST\n",
            ),
        ],
    }
}

fn ospfv3() -> [Listing; 2] {
    [
        state(
            "show ipv6 ospf6 interface",
            "",
            "NAME is up, type BROADCAST\n  Area ID 0.0.0.0, Cost COST\n",
        ),
        config(
            "show running-config ospf6d",
            "!\ninterface NAME\n ipv6 ospf6 area 0\n",
            " ipv6 ospf6 cost COST\n",
        ),
    ]
}

fn isis(platform: Platform) -> [Listing; 2] {
    match platform {
        Frr => [
            state(
                "show isis interface detail",
                "Area core:\n",
                "  Interface: NAME, State: Up, Active, Circuit Id: 0x0\n    Type: p2p, Level: L2\n    Level-2 Information:\n      Metric: COST, Active neighbors: 1\n",
            ),
            Listing {
                if_narrow: "!\nrouter isis core\n metric-style narrow\n",
                ..config(
                    "show running-config isisd",
                    "!\ninterface NAME\n ip router isis core\n",
                    " isis metric level-2 COST\n",
                )
            },
        ],
        CiscoIos => [
            state(
                "show clns interface",
                "",
                "NAME is up, line protocol is up\n  Routing Protocol: IS-IS (core)\n    Circuit Type: level-2\n    Level-2 Metric: COST, Priority: 64, Circuit ID: r.00\n    Level-2 IPv6 Metric: 10\n",
            ),
            Listing {
                if_wide: "router isis core\n metric-style wide\n",
                ..config("show running-config", "interface NAME\n", " isis metric COST level-2\n")
            },
        ],
        CiscoIosxr => [
            state(
                "show isis interface",
                "Mon Mar  1 00:01:02.003 UTC\n\nIS-IS core Interfaces\n",
                "NAME      Enabled\n  Circuit Type:   level-2-only (Interface circuit type is level-1-2)\n  IPv4 Unicast Topology:  Enabled\n    Metric (L1/L2):  10/COST\n  IPv6 Unicast Topology:  Enabled\n    Metric (L1/L2):  10/10\n",
            ),
            Listing {
                if_wide: "router isis core address-family ipv4 unicast metric-style wide\n",
                ..config(
                    "show running-config formal router isis",
                    "router isis core interface NAME address-family ipv4 unicast\n",
                    "router isis core interface NAME address-family ipv4 unicast metric COST\n",
                )
            },
        ],
        AristaEos => [
            state(
                "show isis interface",
                "IS-IS Instance: core VRF: default\n\n",
                "  Interface NAME:\n    Level 2:\n      Metric: COST, Number of adjacencies: 1\n",
            ),
            config("show running-config", "interface NAME\n", "   isis metric COST\n"),
        ],
        _ => [
            state(
                "show isis interface detail",
                "IS-IS interface database:\n",
                "NAME\n  Level Adjacencies Priority Metric Hello (s) Hold (s) Designated Router\n    1     0    64    10 Disabled\n    2     1    64    COST     9.000    27\n",
            ),
            Listing {
                if_wide: "set protocols isis level 2 wide-metrics-only\n",
                ..config(
                    "show configuration protocols isis",
                    "set protocols isis interface NAME level 1 disable\n",
                    "set protocols isis interface NAME level 2 metric COST\n",
                )
            },
        ],
    }
}

pub(super) fn show(machine: &Machine, line: &str, quirky: bool) -> Option<String> {
    let (platform, protocol) = (machine.platform, machine.protocol);
    let command = line.split(" | ").next()?;
    match (platform, command) {
        (CiscoIos, "show archive") if quirky => return Some("Archive feature not enabled".into()),
        (CiscoIos, "show archive") => {
            return Some("The next archive file will be named a-1".into());
        }
        (AristaEos, "show configuration sessions") => {
            let row = |name: &String| format!("  {name}   pending   admin\n");
            return Some(machine.named_sessions(|names| names.iter().map(row).collect()));
        }
        _ => {}
    }
    let listings = |protocol| match protocol {
        Protocol::Ospf => ospf(platform),
        Protocol::Ospfv3 => ospfv3(),
        Protocol::Isis | Protocol::IsisNarrow => isis(platform),
    };
    let Some(listing) = listings(protocol).into_iter().find(|it| it.command == command) else {
        let mut others =
            [Protocol::Ospf, Protocol::Ospfv3, Protocol::Isis].into_iter().flat_map(listings);
        let silence = match platform {
            Junos => "OSPF instance is not running",
            Frr if command.contains("running-config") => "end",
            _ => "",
        };
        return others.any(|it| it.command == command).then(|| silence.to_owned());
    };
    let process = if platform == CiscoIosxr { "core" } else { "1" };
    let hides_default = platform == Frr && protocol.is_isis();
    let describe = |port: &Port| {
        let shown = port.cost.is_some_and(|cost| !(hides_default && cost == DEFAULT_COST));
        let form = [listing.each, if shown { listing.if_set } else { "" }].concat();
        let cost = port.effective().to_string();
        form.replace("PROCESS", process).replace("COST", &cost).replace("NAME", &port.name)
    };
    let style = if protocol == Protocol::IsisNarrow { listing.if_narrow } else { listing.if_wide };
    let end = if platform == Frr && command.contains("running-config") { "end\n" } else { "" };
    Some(format!(
        "{}{}{style}{end}",
        listing.head,
        machine.ports().iter().map(describe).collect::<String>()
    ))
}
