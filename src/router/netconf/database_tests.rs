//! The link state of one router, as each family of models gives it.
//!
//! Router 1 has a link to router 2 at 30, which comes back at 40, and at 5 a LAN with router 3.

use proptest::prelude::*;

use super::fixture_for_tests::Fixture;
use super::source;
use super::tests::seeded;
use crate::link_state::NetconfReader::{self, Iosxe, Iosxr, Junos, Openconfig, Sros};
use crate::link_state::{Extent, LinkState, Peer, Query};
use crate::network::Protocol::{self, Isis, Ospf};
use crate::router::RouterError;

fn ask(
    reader: NetconfReader,
    query: Query<'_>,
    state: &str,
) -> Result<Option<LinkState>, RouterError> {
    futures::executor::block_on(source::link_state(&mut Fixture::new("", state), reader, query))
}

/// Every advert, every LAN and every port, with each router as the last digit of its id.
fn summary(state: &LinkState) -> String {
    let digit = |id: &dyn ToString| id.to_string().pop().unwrap();
    let mut words = vec![format!("{}:", digit(&state.identity.id))];
    for area in state.areas.values() {
        for (id, node) in &area.nodes {
            words.extend(node.adverts.iter().map(|advert| match advert.peer {
                Peer::Router(peer) => format!("{}>{}={}", digit(id), digit(&peer), advert.cost),
                Peer::Lan(lan) => {
                    format!("{}>lan{}={}", digit(id), area.lans[&lan].len(), advert.cost)
                }
            }));
        }
    }
    words.extend(state.identity.ports.iter().map(|port| {
        let neighbours = String::from_iter(port.neighbours.iter().map(|it| digit(it)));
        format!("{}>{neighbours}={}", port.name, port.cost.unwrap())
    }));
    words.join(" ")
}

const WHOLE: &str = "1: 1>2=30 1>lan2=5 2>1=40 3>lan2=6 p>2=30 l>3=5";

fn each<T, const N: usize>(items: [T; N], text: impl Fn(T) -> String) -> String {
    items.map(text).join(" ")
}

/// Each router's links: whether it is to the LAN, its id, its data and its cost.
type Links = &'static [(bool, [u8; 4], [u8; 4], u16)];
const DESIGNATED: [u8; 4] = [10, 2, 0, 3];
const OSPF_LINKS: [(u8, Links); 3] = [
    (1, &[(false, [1, 1, 1, 2], [10, 1, 0, 1], 30), (true, DESIGNATED, [10, 2, 0, 1], 5)]),
    (2, &[(false, [1, 1, 1, 1], [10, 1, 0, 2], 40)]),
    (3, &[(true, DESIGNATED, DESIGNATED, 6)]),
];
/// Router 1's interfaces: the name, the subnet's number, the neighbour and the cost.
const PORTS: [(&str, u8, u8, u16); 2] = [("p", 1, 2, 30), ("l", 2, 3, 5)];

fn quad(bytes: [u8; 4]) -> std::net::Ipv4Addr {
    bytes.into()
}

fn links(links: Links, text: impl Fn(bool, [u8; 4], [u8; 4], u16) -> String) -> String {
    Vec::from_iter(links.iter().map(|&(lan, id, data, cost)| text(lan, id, data, cost))).join(" ")
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn junos_ospf() -> String {
    let header = |kind, id: &str, origin| {
        format!(
            "lsa-type={kind} lsa-id={id} advertising-router=1.1.1.{origin} sequence-number=0x80000001 age=9"
        )
    };
    let routers = each(OSPF_LINKS, |(id, own)| {
        let own = links(own, |lan, id, data, cost| {
            let (kind, id, data) =
                (if lan { "Transit" } else { "PointToPoint" }, quad(id), quad(data));
            format!(
                "ospf-link {{ link-id={id} link-data={data} link-type-name={kind} metric={cost} }}"
            )
        });
        let header = header("Router", &format!("1.1.1.{id}"), id);
        format!("ospf-database {{ {header} ospf-router-lsa {{ {own} }} }}")
    });
    format!(
        "ospf-overview-information/ospf-overview/ospf-router-id=1.1.1.1
         ospf-interface-information {{ {} }} ospf-neighbor-information {{ {} }}
         ospf-database-information {{ ospf-area-header/ospf-area=0.0.0.0 {routers}
            ospf-database {{ {} ospf-network-lsa {{ attached-router=1.1.1.1 attached-router=1.1.1.3 }} }} }}",
        each(PORTS, |(name, net, _, cost)| format!(
            "ospf-interface {{ interface-name={name} ospf-area=0.0.0.0 interface-cost={cost}
                interface-address=10.{net}.0.1 address-mask=255.255.255.0 }}"
        )),
        each(PORTS, |(name, _, far, _)| format!(
            "ospf-neighbor {{ interface-name={name} ospf-neighbor-state=Full neighbor-id=1.1.1.{far} }}"
        )),
        header("Network", "10.2.0.3", 3)
    )
}

fn iosxr_ospf() -> String {
    let lsa = |kind, id: &str, origin, body: &str| {
        format!(
            "lsa {{ lsa-header {{ ls-type=mgmt-lsa-type-{kind} lsid={id} advertising-router=1.1.1.{origin}
                lsa-age=9 }} lsa-internal-data/{body} }}"
        )
    };
    let routers = each(OSPF_LINKS, |(id, own)| {
        let own = links(own, |lan, id, data, cost| {
            let (kind, id, data) = (if lan { "trans" } else { "rtr" }, quad(id), quad(data));
            format!(
                "link {{ link-id={id} link-data={data} link-type=mgmt-{kind}-link link-metric={cost} }}"
            )
        });
        lsa("rtr", &format!("1.1.1.{id}"), id, &format!("router-lsa-type {{ {own} }}"))
    });
    let members =
        "network-lsa-type { neighbor-router/entry=1.1.1.1 neighbor-router/entry=1.1.1.3 }";
    let external = "external-lsa-type { external-prefix-length=24
        external-tos-metric { external-metric=20 external-metric-type=mgmt-ex-metric-type-2 } }";
    format!(
        "ospf@XR-ipv4-ospf-oper/processes {{ process/process-name=other process {{ process-name=1 default-vrf {{
            process-information/process-summary/router-id=1.1.1.1
            interface-information/interfaces {{ {} }}
            database {{ database-areas/database-area {{ area-id=0 lsas {{ {routers} {} }} }} lsas {{ {} }} }} }} }} }}",
        each(PORTS, |(name, net, far, cost)| format!(
            "interface {{ interface-name={name} interface-area=0 interface-link-cost={cost}
                interface-address=10.{net}.0.1 interface-mask=24
                interface-neighbor/interface-neighbor-id=1.1.1.{far} }}"
        )),
        lsa("net", "10.2.0.3", 3, members),
        lsa("ext", "192.0.2.0", 2, external)
    )
}

fn iosxe_ospf() -> String {
    let number = u32::from_be_bytes;
    let router = |id| number([1, 1, 1, id]);
    let routers = each(OSPF_LINKS, |(id, own)| {
        let own = links(own, |lan, id, data, cost| {
            let (kind, id, data) = (1 + u8::from(lan), number(id), number(data));
            format!(
                "ospfv2-router-lsa-links {{ link-type={kind} link-id={id} link-data={data}
                    link-topo {{ mt-id=32 topo-metric=1 }} link-topo {{ mt-id=0 topo-metric={cost} }} }}"
            )
        });
        format!(
            "ospfv2-lsdb-area {{ lsa-type=1 lsa-id={0} advertising-router={0} {own} }}",
            router(id)
        )
    });
    let [one, two, three] = [1, 2, 3].map(router);
    format!(
        "ospf-oper-data@XE-ospf-oper {{ ospfv2-instance {{ instance-id=2 vrf-name=blue }}
            ospfv2-instance {{ instance-id=1 vrf-name router-id={one}
            ospfv2-area {{ area-id=0 {} {routers}
                ospfv2-lsdb-area {{ lsa-type=2 lsa-id={} advertising-router={three}
                    network-lsa {{ network-attached-routers={one} network-attached-routers={three} }} }} }}
            ospfv2-lsdb-external {{ lsa-type=5 lsa-id={} advertising-router={two}
                external-lsa {{ external-lsa-mask={}
                    external-topo {{ mt-id=0 topo-metric-type=ospf-ext-metric-type-2 topo-metric=20 }} }} }} }} }}",
        each(PORTS, |(name, _, far, cost)| format!(
            "ospfv2-interface {{ name={name} cost={cost}
                ospfv2-neighbor {{ nbr-id={} state=ospf-nbr-full }} }}",
            router(far)
        )),
        number(DESIGNATED),
        number([192, 0, 2, 0]),
        number([255, 255, 255, 0])
    )
}

fn sros_ospf() -> String {
    let lsa = |kind: u8, id: [u8; 4], origin: u8, body: &[u8]| {
        let header = [
            [0, 9, 2, kind],
            id,
            [1, 1, 1, origin],
            [128, 0, 0, 1],
            [0, 0, 0, 20 + body.len() as u8],
        ];
        format!(
            "linkstate-database {{ ls-type={kind} adv-rtr-id=1.1.1.{origin} ls-id={} advertisement=0x{}{} }}",
            quad(id),
            hex(&header.concat()),
            hex(body)
        )
    };
    let routers = each(OSPF_LINKS, |(id, own)| {
        let link = |&(lan, id, data, cost): &(bool, [u8; 4], [u8; 4], u16)| {
            [id, data, [1 + u8::from(lan), 0, 0, cost as u8]]
        };
        let words = [[0, 0, 0, own.len() as u8]].into_iter().chain(own.iter().flat_map(link));
        lsa(1, [1, 1, 1, id], id, &Vec::from_iter(words).concat())
    });
    format!(
        "state@state/router {{ router-name=Base ospf {{ ospf-instance=1 oper-state=down }}
            ospf {{ ospf-instance=0 oper-state=up oper-router-id=1.1.1.1 area {{ area-id=0.0.0.0 {} {routers} {} }} }} }}",
        each(PORTS, |(name, net, far, cost)| format!(
            "interface {{ interface-name={name} oper-metric={cost} local-ip-address=10.{net}.0.1
                neighbor-state {{ router-id=1.1.1.{far} oper-state=full }} }}"
        )),
        lsa(2, DESIGNATED, 3, &[255, 255, 255, 0, 1, 1, 1, 1, 1, 1, 1, 3])
    )
}

/// Each LSP's system and circuit, with the same of each neighbour and its cost.
type Neighbours = &'static [(u8, u8, u8)];
const LSPS: [(u8, u8, Neighbours); 4] = [
    (1, 0, &[(2, 0, 30), (3, 7, 5)]),
    (2, 0, &[(1, 0, 40)]),
    (3, 0, &[(3, 7, 6)]),
    (3, 7, &[(1, 0, 0), (3, 0, 0)]),
];

fn neighbours(listed: Neighbours, text: impl Fn(u8, u8, u8) -> String) -> String {
    Vec::from_iter(listed.iter().map(|&(system, circuit, cost)| text(system, circuit, cost)))
        .join(" ")
}

/// An LSP from its id on.
fn lsp_bytes(system: u8, circuit: u8, listed: Neighbours) -> Vec<u8> {
    let header =
        [0, 0, 0, 0, 0, system, circuit, 0, 0, 0, 0, 1, 0, 0, 3, 22, 11 * listed.len() as u8];
    let entry =
        |&(system, circuit, cost): &(u8, u8, u8)| [0, 0, 0, 0, 0, system, circuit, 0, 0, cost, 0];
    header.into_iter().chain(listed.iter().flat_map(entry)).collect()
}

fn junos_isis() -> String {
    format!(
        "isis-overview-information/isis-overview/instance-name=master
         isis-hostname-information {{ {} }} isis-interface-information {{ {} }}
         isis-adjacency-information {{ {} }} isis-database-information/isis-database {{ level=2 {} }}",
        each([(1, "Static"), (2, "Dynamic"), (3, "Dynamic")], |(id, kind)| format!(
            "isis-hostname {{ system-id=0000.0000.000{id} system-name=r{id} isis-hostname-type={kind} }}"
        )),
        each(PORTS, |(name, _, _, cost)| format!(
            "isis-interface {{ interface-name={name} interface-level-data {{ level=1 metric=10 passive=Disabled }}
                interface-level-data {{ level=2 metric={cost} }} }}"
        )),
        each(PORTS, |(name, _, far, _)| format!(
            "isis-adjacency {{ interface-name={name} system-name=r{far} level={far} adjacency-state=Up }}"
        )),
        each(LSPS, |(system, circuit, listed)| format!(
            "isis-database-entry {{ lsp-id=r{system}.0{circuit}-00 remaining-lifetime=900 {} }}",
            neighbours(listed, |system, circuit, cost| format!(
                "isis-neighbor {{ is-neighbor-id=r{system}.0{circuit} metric={cost} }}"
            ))
        ))
    )
}

fn iosxr_isis() -> String {
    let lsp = |(system, circuit, listed), life| {
        let bytes = Vec::from_iter(lsp_bytes(system, circuit, listed).chunks(1).map(hex)).join(":");
        format!(
            "detailed-lsp {{ lsp-id=0000.0000.000{system}.0{circuit}-00
                lsp-header-data/lsp-holdtime={life} lsp-body={bytes} }}"
        )
    };
    format!(
        "isis@XR-clns-isis-oper/instances/instance {{ instance-name=1 protocol/nsap-system-id=0000.0000.0001
            interfaces {{ {} }} neighbors {{ {} }} levels/level {{ level=level2 detailed-lsps {{ {} {} }} }} }}",
        each(PORTS, |(name, _, _, cost)| format!(
            "interface {{ interface-name={name} is-type=isis-levels-2 configured-circuit-type=isis-levels-12
                interface-status-and-data/enabled/per-topology-data {{
                    topology-id {{ af-name=ipv4 saf-name=unicast }}
                    status/enabled {{ level1-metric=10 level2-metric={cost} }} }} }}"
        )),
        each(PORTS, |(name, _, far, _)| format!(
            "neighbor {{ system-id=0000.0000.000{far} interface-name={name}
                neighbor-state=isis-adj-up-state neighbor-circuit-type=isis-levels-2 }}"
        )),
        each(LSPS, |it| lsp(it, 900)),
        lsp((4, 0, &[(1, 0, 1)]), 0)
    )
}

fn sros_isis() -> String {
    format!(
        "state@state/router {{ router-name=Base isis {{ isis-instance=0 oper-system-id=0000.0000.0001 {} {} }} }}",
        each(PORTS, |(name, _, far, cost)| {
            format!(
            "interface {{ interface-name={name} level {{ level-number=1 oper-metric/ipv4-unicast=10 }}
                level {{ level-number=2 oper-metric/ipv4-unicast={cost} }}
                adjacency {{ adjacency-index=1 oper-state=up level=level2 neighbor/system-id=0x00000000000{far} }} }}"
        )
        }),
        each(LSPS, |(system, circuit, listed)| {
            let bytes = lsp_bytes(system, circuit, listed);
            format!(
                "database {{ level-number=2 lsp-id=0000.0000.000{system}.0{circuit}-00
                    value=0x831b010014010003{:04x}04b0{} }}",
                bytes.len() + 12,
                hex(&bytes)
            )
        })
    )
}

fn openconfig_isis(lsps: [(u8, u8, Neighbours); 4]) -> String {
    format!(
        "network-instances@openconfig/network-instance {{ name=default protocols/protocol {{ identifier=ISIS name=1
            isis {{ global/state/net=49.0001.0000.0000.0001.00 interfaces {{ {} }}
                levels/level {{ level-number=2 link-state-database {{ {} }} }} }} }} }}",
        each(PORTS, |(name, _, far, cost)| format!(
            "interface {{ interface-id={name} levels/level {{ level-number=2
                afi-safi/af {{ afi-name=IPV4 safi-name=UNICAST state/metric={cost} }}
                adjacencies/adjacency {{ system-id=0000.0000.000{far} state/adjacency-state=UP }} }} }}"
        )),
        each(lsps, |(system, circuit, listed)| format!(
            "lsp {{ lsp-id=0000.0000.000{system}.0{circuit}-00
                tlvs/tlv {{ type=EXTENDED_IS_REACHABILITY extended-is-reachability/neighbors {{ {} }} }} }}",
            neighbours(listed, |system, _, cost| format!(
                "neighbor {{ system-id=0000.0000.000{system} instances/instance {{ id=0 state/metric={cost} }} }}"
            ))
        ))
    )
}

fn routers() -> [(NetconfReader, Protocol, String); 8] {
    [
        (Junos, Ospf, junos_ospf()),
        (Iosxr, Ospf, iosxr_ospf()),
        (Iosxe, Ospf, iosxe_ospf()),
        (Sros, Ospf, sros_ospf()),
        (Junos, Isis, junos_isis()),
        (Iosxr, Isis, iosxr_isis()),
        (Sros, Isis, sros_isis()),
        (Openconfig, Isis, openconfig_isis(LSPS)),
    ]
}

#[test]
fn every_family_of_models_gives_the_same_network() {
    for (reader, protocol, state) in routers() {
        for (extent, right) in
            [(Extent::Own, "1: p>2=30 l>3=5"), (Extent::Links, WHOLE), (Extent::Whole, WHOLE)]
        {
            let found = ask(reader, Query::new(protocol, extent), &state);
            let found = found.map(|state| state.as_ref().map(summary));
            assert_eq!(found, Ok(Some(right.to_owned())), "{reader:?}, {protocol}, {extent:?}");
        }
    }
}

#[test]
fn external_prefixes_are_fetched_only_with_the_whole() {
    for (reader, state) in [(Iosxr, iosxr_ospf()), (Iosxe, iosxe_ospf())] {
        let prefixes = |extent| {
            let state = ask(reader, Query::new(Ospf, extent), &state).unwrap().unwrap();
            let nodes = state.areas.into_values().flat_map(|area| area.nodes.into_values());
            let offers = nodes.flat_map(|node| node.prefixes);
            Vec::from_iter(offers.map(|it| format!("{} {} {:?}", it.prefix, it.cost, it.kind)))
        };
        assert_eq!(prefixes(Extent::Whole), ["192.0.2.0/24 20 External2"]);
        assert!(prefixes(Extent::Links).is_empty());
    }
}

#[test]
fn a_database_that_is_refused_hidden_or_not_modelled_is_no_error() {
    for (reader, protocol, _) in routers() {
        for state in ["", "unrelated"] {
            assert_eq!(ask(reader, Query::new(protocol, Extent::Whole), state), Ok(None));
        }
    }
    for (reader, protocol) in [(Iosxe, Isis), (Openconfig, Ospf)] {
        assert!(reader.requests(Query::new(protocol, Extent::Own)).is_empty());
    }
}

#[test]
fn an_openconfig_lan_that_looks_like_another_link_is_refused() {
    let mut lsps = LSPS;
    lsps[0].2 = &[(3, 0, 30), (3, 7, 5)];
    let refusal = ask(Openconfig, Query::new(Isis, Extent::Links), &openconfig_isis(lsps));
    assert!(refusal.unwrap_err().to_string().contains("a LAN beside another link"));
}

#[test]
fn the_name_of_a_vrf_stays_text() {
    let query = Query { vrf: Some("a</name>&"), ..Query::new(Isis, Extent::Own) };
    for reader in [Junos, Sros, Openconfig] {
        assert!(reader.requests(query)[0].contains(">a&lt;/name&gt;&amp;<"));
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_reply_gives_an_error_or_a_state_and_no_panic(
        router in 0..8_usize,
        damage in prop::collection::vec((any::<prop::sample::Index>(), "[0-9a-fx.é-]{0,12}"), 1..4),
    ) {
        let (reader, protocol, state) = &routers()[router];
        let mut words: Vec<String> = state.split_whitespace().map(str::to_owned).collect();
        let mut leaves: Vec<_> = words.iter_mut().filter(|word| word.contains('=')).collect();
        for (index, text) in damage {
            let word = index.get_mut(&mut leaves);
            let value = word.find('=').unwrap() + 1;
            let end = word.floor_char_boundary(value + index.index(word.len() - value + 1));
            word.truncate(end);
            word.push_str(&text);
        }
        let found = ask(*reader, Query::new(*protocol, Extent::Whole), &words.join(" "));
        prop_assert!(matches!(found, Ok(_) | Err(RouterError::LinkState(_))));
    }
}
