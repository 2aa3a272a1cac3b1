//! The parsers, on replies in the forms that routers give and on damaged ones.

mod damage;
mod formats;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::network::Protocol;

/// Replies to FRR's commands with `---` between them, or one NETCONF reply.
#[derive(Clone, Copy)]
pub struct Sample {
    pub protocol: Protocol,
    pub text: &'static str,
}

macro_rules! sample {
    ($name:ident, $protocol:ident, $file:literal) => {
        pub const $name: Sample = Sample {
            protocol: Protocol::$protocol,
            text: include_str!(concat!("../../tests/fixtures/link_state/", $file)),
        };
    };
}

sample!(FRR_OSPF, Ospf, "frr-ospf.txt");
sample!(FRR_OSPFV3, Ospfv3, "frr-ospfv3.txt");
sample!(FRR_ISIS, Isis, "frr-isis.txt");
sample!(IETF_OSPF, Ospf, "ietf-ospf.xml");
sample!(IETF_OSPFV3, Ospfv3, "ietf-ospfv3.xml");
sample!(IETF_ISIS, Isis, "ietf-isis.xml");
pub const SAMPLES: [Sample; 6] =
    [FRR_OSPF, FRR_OSPFV3, FRR_ISIS, IETF_OSPF, IETF_OSPFV3, IETF_ISIS];

fn frr(protocol: Protocol, extent: Extent, replies: &[&str]) -> Result<LinkState, ParseError> {
    CliReader::Frr.parse(Query::new(protocol, extent), replies)
}

impl Sample {
    pub fn parse(self, text: &str) -> Result<LinkState, ParseError> {
        if self.text.starts_with('<') {
            ietf::parse(self.protocol, None, text)
        } else {
            frr(self.protocol, Extent::Whole, &Vec::from_iter(text.split("---\n")))
        }
    }

    pub fn state(self) -> LinkState {
        self.parse(self.text).unwrap()
    }

    /// The text with a few of its lines or values lost, repeated or replaced.
    pub fn damaged(self, seed: u64) -> String {
        const VALUES: [&str; 12] = [
            "",
            "0",
            "65535",
            "4294967295",
            "99999999999999999999",
            "-1",
            "é界",
            "255.255.255.255",
            "10.0.0.1",
            "0000.0000.00a1.ff",
            "::/0",
            "\u{1b}[2J",
        ];
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut text = self.text.to_owned();
        for _ in 0..rng.random_range(1..4) {
            let is_edge = |letter: char| !letter.is_alphanumeric() && letter != '.';
            let mut pieces: Vec<&str> = match rng.random_range(0..3) {
                0 => text.split_inclusive('\n').collect(),
                _ => text.split_inclusive(is_edge).collect(),
            };
            let Some(count) = Some(pieces.len()).filter(|&count| count > 0) else { break };
            let [at, other] = [(); 2].map(|()| rng.random_range(0..count));
            let number =
                (at..count).find(|&at| pieces[at].starts_with(|it: char| it.is_ascii_digit()));
            let replaced;
            match (rng.random_range(0..8), number) {
                (0, _) => pieces.truncate(at),
                (1, _) => drop(pieces.remove(at)),
                (2, _) => pieces.insert(at, pieces[other]),
                (3, _) | (_, None) => pieces.swap(at, other),
                (_, Some(at)) => {
                    let edge = pieces[at].trim_start_matches(|it| !is_edge(it));
                    replaced = format!("{}{edge}", VALUES[other % VALUES.len()]);
                    pieces[at] = &replaced;
                }
            }
            text = pieces.concat();
        }
        text
    }
}

fn summary(state: &LinkState) -> Vec<String> {
    describe(&state.areas)
}

/// A line for each area and router.
fn describe(areas: &BTreeMap<Scope, Area>) -> Vec<String> {
    let mut lines = Vec::new();
    for (scope, area) in areas {
        lines.push(scope.to_string());
        for (id, node) in &area.nodes {
            let mut words = vec![id.to_string()];
            words.extend(node.hostname.clone());
            words.extend(node.no_transit.then(|| "no-transit".into()));
            words.extend(node.narrow.then(|| "narrow".into()));
            words.extend(node.adverts.iter().map(|advert| match advert.peer {
                Peer::Router(peer) => format!("{peer}={}", advert.cost),
                Peer::Lan(lan) => format!("lan-of-{}={}", area.lans[&lan].len(), advert.cost),
            }));
            words.extend(
                node.prefixes.iter().map(|it| format!("{:?}:{}={}", it.kind, it.prefix, it.cost)),
            );
            lines.push(words.join(" "));
        }
    }
    lines
}

#[test]
fn frr_ospf_leaves_out_withdrawn_records_virtual_links_and_unreachable_prefixes() {
    let state = FRR_OSPF.state();
    assert_eq!(
        summary(&state),
        [
            "area 0.0.0.1",
            "10.0.0.1 10.0.0.2=11 10.0.0.2=12 lan-of-2=13 Internal:10.1.0.0/30=11 External1:0.0.0.0/0=5",
            "10.0.0.2 10.0.0.1=21 10.0.0.1=22 lan-of-2=23 Internal:10.1.0.0/30=21 \
             InterArea:198.51.100.0/24=40 External2:0.0.0.0/0=6",
        ]
    );
    let handles: Vec<_> = state.identity.ports.iter().map(|port| port.handle).collect();
    assert_eq!(handles, [Some(0x0a01_0001), Some(4), Some(0x0a02_0001)]);
    let respelt = FRR_OSPF.text.replace("attchedRouters", "attachedRouters");
    assert_eq!(FRR_OSPF.parse(&respelt), Ok(state));
}

#[test]
fn ospfv3_reads_the_same_from_frr_and_from_the_ietf_model() {
    for sample in [FRR_OSPFV3, IETF_OSPFV3] {
        assert_eq!(
            summary(&sample.state()),
            [
                "area 0.0.0.0",
                "10.0.0.1 10.0.0.2=11 lan-of-2=13 Internal:fd01::/64=11",
                "10.0.0.2 no-transit 10.0.0.1=21 lan-of-2=23 External2:::/0=6",
            ]
        );
    }
}

#[test]
fn frr_isis_joins_fragments_and_tells_apart_hostnames_that_it_cuts_short() {
    let state = FRR_ISIS.state();
    assert_eq!(
        summary(&state),
        [
            "level 2",
            "0000.0000.00a1 edge narrow 0000.0000.00b2=11 lan-of-2=13 Internal:10.1.0.0/30=11",
            "0000.0000.00b2 core.amsterdam.one no-transit 0000.0000.00a1=21 Internal:::/0=7",
            "0000.0000.00b3 core.amsterdam.two lan-of-2=23",
        ]
    );
    let lan = &state.identity.ports[1];
    assert_eq!(lan.lan, Some(LanId::Circuit(NodeId::System(0xb3), 12)));
    assert_eq!(lan.neighbours, BTreeSet::from([NodeId::System(0xb3)]));
}

#[test]
fn frr_isis_refuses_to_guess_between_namesakes() {
    let third =
        FRR_ISIS.text.replace("     * ", "2      0000.0000.00b1 core.amsterdam.one\n     * ");
    let error = FRR_ISIS.parse(&third).unwrap_err().to_string();
    assert!(error.contains("several routers show the host name core.amsterdam"), "{error}");
}

#[test]
fn the_ietf_models_give_every_parallel_link() {
    assert_eq!(
        summary(&IETF_OSPF.state())[1..],
        [
            "10.0.0.1 10.0.0.2=11 10.0.0.2=11 lan-of-2=13 Internal:10.1.0.0/30=11 Internal:10.1.0.4/30=11",
            "10.0.0.2 10.0.0.1=21 10.0.0.1=22 lan-of-2=23 Internal:10.1.0.0/30=21 \
             Internal:10.1.0.4/30=22 External2:0.0.0.0/0=6",
        ]
    );
    assert_eq!(
        summary(&IETF_ISIS.state()),
        [
            "level 2",
            "0000.0000.00a1 edge 0000.0000.00b2=12 0000.0000.00b2=11 lan-of-2=13",
            "0000.0000.00b2 core no-transit 0000.0000.00a1=21 0000.0000.00a1=21 lan-of-2=23 \
             Internal:0.0.0.0/0=7",
        ]
    );
}

#[test]
fn the_first_commands_alone_give_the_identity() {
    for sample in [FRR_OSPF, FRR_OSPFV3, FRR_ISIS] {
        let replies: Vec<&str> = sample.text.split("---\n").collect();
        let count = |extent| CliReader::Frr.commands(Query::new(sample.protocol, extent)).len();
        assert_eq!(replies.len(), count(Extent::Whole));
        let own = &replies[..count(Extent::Own)];
        let expected = LinkState { areas: BTreeMap::new(), ..sample.state() };
        assert_eq!(frr(sample.protocol, Extent::Own, own), Ok(expected));
    }
}

#[test]
fn a_protocol_that_is_not_running_is_told_from_a_bad_reply() {
    for protocol in [Protocol::Ospf, Protocol::Ospfv3, Protocol::Isis] {
        for reply in ["", "{\n}\n", "% OSPF is not enabled in vrf default\n"] {
            assert_eq!(frr(protocol, Extent::Own, &[reply]), Err(ParseError::NotRunning));
        }
        assert_eq!(ietf::parse(protocol, None, "<data/>"), Err(ParseError::NotRunning));
        assert!(roxmltree::Document::parse(&ietf::filter(protocol, Extent::Links)).is_ok());
    }
    let cut = FRR_OSPF.text.replace("]}}}", "");
    assert!(matches!(FRR_OSPF.parse(&cut), Err(ParseError::Malformed { .. })));
}

#[test]
fn one_of_several_processes_must_be_named() {
    let both =
        format!("<data>{}{}</data>", IETF_OSPF.text, IETF_OSPF.text.replace(">main<", ">vpn<"));
    let names = vec!["main".to_owned(), "vpn".to_owned()];
    assert_eq!(ietf::parse(Protocol::Ospf, None, &both), Err(ParseError::SeveralProcesses(names)));
    assert_eq!(ietf::parse(Protocol::Ospf, Some("vpn"), &both), Ok(IETF_OSPF.state()));
}

#[test]
fn damaged_replies_give_a_state_or_a_printable_error() {
    for sample in SAMPLES {
        let (mut read, mut refused) = (0, 0);
        for seed in 0..1000 {
            match sample.parse(&sample.damaged(seed)) {
                Ok(_) => read += 1,
                Err(error) => {
                    assert!(!error.to_string().contains(char::is_control), "seed {seed}");
                    refused += 1;
                }
            }
        }
        assert!(read > 50 && refused > 50, "the damage reaches too little: {read}, {refused}");
    }
}

#[test]
fn a_lan_counts_a_link_for_each_pair_of_interfaces() {
    let designated = NodeId::System(1);
    let adverts = [0, 1, 1, 1, 1, 2, 2].map(|it| Advert::new(Peer::isis(designated, it), 10));
    let node = Node { adverts: adverts.into(), ..Node::default() };
    let area = Area { nodes: [(designated, node)].into(), ..Area::default() };
    assert_eq!(area.lan_links(), 6 + 1);
}
