//! One small network in every vendor's format, as a paste and as replies to a driver.

use super::{Sample, describe};
use crate::link_state::paste::{Chosen, PasteError};
use crate::link_state::*;
use crate::network::{AreaId, Level};

pub struct Log {
    name: &'static str,
    pub sample: Sample,
    /// Set where the log holds the commands of a driver.
    reader: Option<CliReader>,
}

macro_rules! logs {
    ($($file:literal $protocol:ident $($reader:ident)?,)*) => {
        [$(Log {
            name: $file,
            sample: Sample {
                protocol: Protocol::$protocol,
                text: include_str!(concat!("../../../tests/fixtures/link_state/", $file)),
            },
            reader: [$(Some(CliReader::$reader),)? None][0],
        }),*]
    };
}

pub const LOGS: [Log; 21] = logs![
    "ios-ospf.txt" Ospf CiscoIos,
    "nxos-ospf.txt" Ospf CiscoNxos,
    "eos-ospf.txt" Ospf AristaEos,
    "junos-ospf.txt" Ospf Junos,
    "junos-ospf.xml" Ospf,
    "sros-ospf.txt" Ospf,
    "sros-ospf.json" Ospf,
    "bird-ospf.txt" Ospf Bird,
    "iosxr-ospfv3.txt" Ospfv3 CiscoIosxr,
    "junos-ospfv3.txt" Ospfv3 Junos,
    "frr-ospfv3-text.txt" Ospfv3,
    "sros-ospfv3.json" Ospfv3,
    "ios-isis.txt" Isis CiscoIos,
    "iosxr-isis.txt" Isis CiscoIosxr,
    "nxos-isis.txt" Isis CiscoNxos,
    "eos-isis.txt" Isis AristaEos,
    "junos-isis.txt" Isis Junos,
    "junos-isis.json" Isis,
    "sros-isis.txt" Isis,
    "sros-isis.json" Isis,
    "frr-isis.json" Isis,
];

fn log(name: &str) -> &'static str {
    LOGS.iter().find(|log| log.name == name).unwrap().sample.text
}

pub fn paste_with(text: &str, choice: Choice<'_>) -> Result<Chosen, PasteError> {
    let mut paste = Paste::new(choice);
    paste.read(text.as_bytes())?;
    paste.choose()
}

fn paste(text: &str) -> Result<Chosen, PasteError> {
    paste_with(text, Choice::default())
}

/// The database with host names for ids, which some formats do not show.
fn named(areas: &BTreeMap<Scope, Area>) -> Vec<String> {
    let nodes = areas.values().flat_map(|area| &area.nodes);
    let names = Vec::from_iter(nodes.filter_map(|(id, node)| Some((id, node.hostname.as_ref()?))));
    let rename = |line: String| {
        names.iter().fold(line, |line, (id, name)| {
            line.replace(&format!("{id} {name}"), name).replace(&id.to_string(), name)
        })
    };
    describe(areas).into_iter().map(rename).collect()
}

const fn expected(protocol: Protocol) -> [&'static str; 4] {
    match protocol {
        Protocol::Ospf => [
            "area 0.0.0.0",
            "10.0.0.1 10.0.0.2=11 lan-of-2=13 Internal:10.1.0.0/30=11",
            "10.0.0.2 10.0.0.1=21 InterArea:198.51.100.0/24=40",
            "10.0.0.3 lan-of-2=33 External2:0.0.0.0/0=6",
        ],
        Protocol::Ospfv3 => [
            "area 0.0.0.0",
            "10.0.0.1 10.0.0.2=11 lan-of-2=13 Internal:fd01::/64=11",
            "10.0.0.2 no-transit 10.0.0.1=21",
            "10.0.0.3 lan-of-2=33",
        ],
        _ => [
            "level 2",
            "ams fra.core=11 lan-of-2=13 Internal:10.1.0.0/30=11",
            "fra.core no-transit ams=21",
            "vie lan-of-2=33 InterArea:198.51.100.0/24=40",
        ],
    }
}

fn nodes(chosen: &Chosen) -> Vec<&Node> {
    chosen.areas.values().flat_map(|area| area.nodes.values()).collect()
}

impl Log {
    /// What follows each of a driver's commands in a text.
    fn replies(reader: CliReader, query: Query<'_>, text: &str) -> Vec<String> {
        let is_prompt = |line: &str| {
            line.contains("#show") || line.contains("# show") || line.contains("> show")
        };
        let reply = |command: String| {
            let lines =
                text.lines().skip_while(|line| !is_prompt(line) || !line.ends_with(&command));
            Vec::from_iter(lines.skip(1).take_while(|line| !is_prompt(line))).join("\n")
        };
        reader.commands(query).into_iter().map(reply).collect()
    }

    pub fn ask(&self, text: &str, extent: Extent) -> Option<Result<LinkState, ParseError>> {
        let (reader, query) = (self.reader?, Query::new(self.sample.protocol, extent));
        Some(reader.parse(query, &Self::replies(reader, query, text)))
    }
}

#[test]
fn every_format_gives_the_same_network() {
    for Log { name, sample, .. } in LOGS {
        let chosen = paste(sample.text).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(chosen.protocol, sample.protocol, "{name}");
        assert_eq!(named(&chosen.areas), expected(sample.protocol), "{name}");
        let nodes = nodes(&chosen);
        let which = |is: fn(&Node) -> bool| Vec::from_iter(nodes.iter().map(|node| is(node)));
        if sample.protocol == Protocol::Ospf {
            assert_eq!(which(|node| node.border), [false, true, false], "{name}");
            assert_eq!(which(|node| node.boundary), [false, false, true], "{name}");
        } else if sample.protocol == Protocol::Isis {
            assert_eq!(which(|node| node.attached), [false, false, true], "{name}");
            let ipv6 = &nodes[0].ipv6.as_ref().expect(name).adverts;
            assert_eq!(Vec::from_iter(ipv6.iter().map(|advert| advert.cost)), [70], "{name}");
        }
    }
}

#[test]
fn capacities_delays_and_risk_groups_come_in_one_unit() {
    for (name, delay, srlgs) in [
        ("ios-ospf.txt", None, &[][..]),
        ("nxos-ospf.txt", None, &[]),
        ("junos-ospf.txt", None, &[]),
        ("sros-ospf.json", None, &[]),
        ("ios-isis.txt", Some(1500), &[]),
        ("iosxr-isis.txt", Some(1500), &[7, 9]),
        ("eos-isis.txt", Some(1500), &[7, 9]),
        ("junos-isis.txt", None, &[]),
        ("sros-isis.txt", None, &[]),
        ("sros-isis.json", Some(1500), &[7, 9]),
    ] {
        let chosen = paste(log(name)).unwrap();
        let [link, lan] = &nodes(&chosen)[0].adverts[..] else { panic!("{name}") };
        let te = &link.te;
        assert_eq!(
            (te.capacity, te.delay, &te.srlgs[..]),
            (Some(10_000_000_000), delay, srlgs),
            "{name}"
        );
        assert_eq!(te.address, "10.1.0.1".parse().ok(), "{name}");
        assert_eq!(lan.te, Te::default(), "{name}");
    }
}

#[test]
fn what_a_terminal_adds_changes_nothing() {
    let pagers = [
        "\u{1b}[7m--More--\u{1b}[m\r\u{1b}[K",
        " --More-- \u{8}\u{8}\u{8}\u{8}\u{8}\u{8}\u{8}\u{8}\u{8}        \u{8}\u{8}\u{8}\u{8}\u{8}\u{8}\u{8}\u{8}\u{8}",
        "---(more 37%)---\r                \r",
        "Press any key to continue (Q to quit)\0",
        "[09:15:02.113] ",
    ];
    for Log { name, sample, .. } in LOGS {
        let lines = || sample.text.lines();
        let paged =
            lines().zip(pagers.iter().cycle()).map(|(line, pager)| format!("{pager}{line}\r\n"));
        for (form, text) in [
            ("paged", String::from_iter(paged)),
            ("flat", String::from_iter(lines().map(|line| format!("{}\n", line.trim())))),
            ("indented", String::from_iter(lines().map(|line| format!("\t{line}  \r\r\n")))),
            ("fenced", format!("\u{feff}Here it is:\n```text\n{}```\nRegards", sample.text)),
            ("twice", sample.text.repeat(2)),
        ] {
            let chosen = paste(&text).unwrap_or_else(|error| panic!("{name}, {form}: {error}"));
            assert_eq!(named(&chosen.areas), expected(sample.protocol), "{name}, {form}");
        }
    }
}

#[test]
fn every_driver_gives_the_routers_identity_with_the_database() {
    for log in LOGS.iter().filter(|log| log.reader.is_some()) {
        let (name, protocol) = (log.name, log.sample.protocol);
        let ask = |extent| {
            log.ask(log.sample.text, extent).unwrap().unwrap_or_else(|it| panic!("{name}: {it}"))
        };
        let state = ask(Extent::Whole);
        assert_eq!(named(&state.areas), expected(protocol), "{name}");
        assert_eq!(
            ask(Extent::Own),
            LinkState { areas: BTreeMap::new(), ..state.clone() },
            "{name}"
        );

        let (scope, area) = state.areas.first_key_value().unwrap();
        let (id, node) = area.nodes.first_key_value().unwrap();
        assert_eq!((state.identity.id, state.identity.ports.len()), (*id, 2), "{name}");
        for (port, advert) in state.identity.ports.iter().zip(&node.adverts) {
            assert_eq!((port.scope, port.cost), (*scope, Some(advert.cost)), "{name}");
            let others = match advert.peer {
                Peer::Router(peer) => BTreeSet::from([peer]),
                Peer::Lan(lan) => &area.lans[&lan] - &BTreeSet::from([*id]),
            };
            let is_numbered = port.handle.is_some() && port.handle == advert.handle;
            assert!(is_numbered || port.neighbours == others, "{name}: {port:?}");
            assert_ne!(port.broadcast, Some(matches!(advert.peer, Peer::Router(_))), "{name}");
        }
    }
}

#[test]
fn a_reply_without_the_shape_that_was_asked_for_is_an_error() {
    for log in LOGS {
        let Some(reader) = log.reader else { continue };
        let query = Query::new(log.sample.protocol, Extent::Whole);
        for (index, command) in reader.commands(query).iter().enumerate() {
            let mut replies = Log::replies(reader, query, log.sample.text);
            replies[index] = "% The system is busy; try again later".to_owned();
            // A table of neighbours only helps to tell interfaces apart.
            if !command.contains("neighbor") && !command.contains("adjacency") {
                let error = reader.parse(query, &replies).expect_err(command).to_string();
                assert!(error.contains(command) && error.contains("busy"), "{}: {error}", log.name);
            }
        }
        let silence = vec![""; reader.commands(query).len()];
        assert_eq!(reader.parse(query, &silence), Err(ParseError::NotRunning), "{}", log.name);
    }
}

#[test]
fn a_record_that_is_cut_short_is_noted_in_a_paste_and_refused_from_a_router() {
    let text = log("ios-ospf.txt").replace("       TOS 0 Metrics: 13\n", "");
    let note = "the records of 10.0.0.1 are cut short, and may lack links";
    assert!(paste(&text).unwrap().notes.iter().any(|it| it == note));
    let error = LOGS[0].ask(&text, Extent::Links).unwrap().unwrap_err();
    assert!(error.to_string().ends_with(note), "{error}");

    let error = paste(&log("ios-ospf.txt").replace("Metrics: 13", "Metrics: l3")).unwrap_err();
    assert!(error.to_string().ends_with(": TOS 0 Metrics: l3"), "{error}");
}

#[test]
fn processes_are_chosen_and_never_merged() {
    let text = log("nxos-isis.txt");
    let both = format!("{}{text}", text.replace("default", "blue").replace(": 21", ": 22"));
    let cost = |choice| nodes(&paste_with(&both, choice).unwrap())[1].adverts[0].cost;
    assert_eq!(cost(Choice::default()), 21);
    // Links that only one end lists make no process the one to take.
    let lone = "IS-IS Instance: lone\nr1.00-00 0x1 0x1 900 0/0/0\n".to_owned()
        + &"Metric: 1 IS-Extended r2.00\n".repeat(9)
        + "r2.00-00 0x1 0x1 900 0/0/0\n";
    assert_eq!(nodes(&paste(&format!("{lone}{text}")).unwrap()).len(), 3);
    assert_eq!(cost(Choice { vrf: Some("default"), ..Choice::default() }), 21);
    assert_eq!(cost(Choice { vrf: Some("blue"), process: Some("core"), ..Choice::default() }), 22);
    assert!(
        paste(&both).unwrap().notes[0].contains("left out isis process core in VRF blue (level 2)")
    );
    for scope in [Scope::Level(Level::One), Scope::Area(AreaId(0))] {
        let error =
            paste_with(&both, Choice { scope: Some(scope), ..Choice::default() }).unwrap_err();
        assert!(error.to_string().ends_with("and isis process core (level 2)"), "{error}");
    }

    let (reader, query) = (CliReader::CiscoIos, Query::new(Protocol::Ospf, Extent::Links));
    let ask = |query, text: &str| reader.parse(query, &Log::replies(reader, query, text));
    let other = NodeId::Router(Ipv4Addr::new(10, 9, 0, 1));
    assert_eq!(
        ask(Query { vrf: Some("blue"), ..query }, log("ios-ospf.txt")).unwrap().identity.id,
        other
    );
    let unmarked = log("ios-ospf.txt").replace("Superbackbone", "");
    assert_eq!(
        ask(query, &unmarked),
        Err(ParseError::SeveralProcesses(vec!["1".into(), "2".into()]))
    );
    assert_eq!(ask(Query { process: Some("2"), ..query }, &unmarked).unwrap().identity.id, other);
    assert_eq!(
        ask(Query { vrf: Some("blue"), ..query }, &unmarked),
        Err(ParseError::UnknownVrf("blue".into()))
    );
}

#[test]
fn the_newer_of_two_copies_counts_even_where_it_withdraws_the_record() {
    let old = log("junos-ospf.txt");
    let new = old.replace("0x80000004", "0x00000001").replace("metric: 21", "metric: 22");
    let withdrawn =
        old.replace("10.0.0.2         0x80000004    12", "10.0.0.2         0x80000004  3600");
    for (other, routers, cost) in [(new, 3, 22), (withdrawn, 2, 33)] {
        for text in [format!("{old}{other}"), format!("{other}{old}")] {
            let chosen = paste(&text).unwrap();
            assert_eq!((nodes(&chosen).len(), nodes(&chosen)[1].adverts[0].cost), (routers, cost));
        }
    }
}

#[test]
fn host_names_may_be_cut_at_any_length() {
    let whole = super::FRR_ISIS;
    for length in 4..="core.amsterdam.one".len() {
        let [one, two] = ["core.amsterdam.one", "core.amsterdam.two"].map(|name| &name[..length]);
        let text = (whole.text.replacen("core.amsterdam.00-00", &format!("{one}.00-00"), 1))
            .replace(
                "core.amsterdam.00-00      132   0x00000002  0xf546    1181    0/0/0",
                &format!("{two}.00-00 132 0x2 0xf546 1181 0/0/0"),
            )
            .replace("core.amsterdam.0c-00", &format!("{two}.0c-00"));
        assert_eq!(whole.parse(&text), Ok(whole.state()), "{length}");
    }
    let long = log("ios-isis.txt").replace("fra.core", "frankfurt-core-router-1");
    let cut = long.replace("frankfurt-core-router-1.00", "frankfurt-core.00");
    assert_eq!(paste(&cut).unwrap().areas, paste(&long).unwrap().areas);
}

#[test]
fn routers_of_one_name_are_told_apart_by_their_links_back() {
    let text = |addresses: bool| {
        let text = "IS-IS Level-2 Link State Database:
            pe.00-00  0x1 0x1 900 0/0/0
              Metric: 1 IS-Extended p.00
                Interface IP Address: 10.1.0.1
            pe.00-00  0x1 0x1 900 0/0/0
              Metric: 2 IS-Extended p.00
                Interface IP Address: 10.2.0.1
            p.00-00   0x1 0x1 900 0/0/0
              Metric: 20 IS-Extended pe.00
                Neighbor IP Address: 10.2.0.1
              Metric: 10 IS-Extended pe.00
                Neighbor IP Address: 10.1.0.1";
        Vec::from_iter(text.lines().filter(|line| addresses || !line.contains("Address")))
            .join("\n")
    };
    let chosen = paste(&text(true)).unwrap();
    assert_eq!(named(&chosen.areas), ["level 2", "pe p=1", "pe#2 p=2", "p pe#2=20 pe=10"]);
    let chosen = paste(&text(false)).unwrap();
    assert_eq!(named(&chosen.areas)[3], "p");
    assert!(chosen.notes[0].starts_with("several routers show the host name pe,"));
}

#[test]
fn frr_needs_its_table_of_names_where_order_does_not_tell_the_ids() {
    let text = log("frr-isis.json").replacen("0000.0000.00a1.00", "0000.0000.00d4.00", 1);
    assert!(paste(&text).unwrap_err().to_string().ends_with("`show isis hostname`"));
}

#[test]
fn router_lsas_alone_share_a_lan_by_its_designated_router() {
    let text = log("junos-ospf.txt").split("Network  ").next().unwrap();
    let chosen = paste(text).unwrap();
    assert_eq!(named(&chosen.areas)[3], "10.0.0.3 lan-of-2=33");
    assert!(chosen.notes[0].starts_with("there are no network LSAs"));
}

#[test]
fn other_vendors_are_refused_by_name_and_other_files_are_passed_over() {
    for (text, vendor) in [
        ("<r1>display isis lsdb verbose\nDatabase information for ISIS(1)", "Huawei"),
        ("  OSPF Process 1 with Router ID 10.0.0.1\n  Ls age : 5", "Huawei"),
        ("  OSPFv3 Router with ID (10.0.0.1) (Process 1)", "Huawei"),
        ("0 SD instance=main area=backbone type=\"router\" originator=10.0.0.1", "MikroTik"),
        ("Network Instance: default\nLevel Number: 2", "SR Linux"),
    ] {
        assert!(paste(text).unwrap_err().to_string().contains(vendor), "{text}");
    }
    for text in [
        "# OSPF Router with ID (10.0.0.1)\n# Router Link States (Area 0)\ntopology:\n  links: [{a: x, b: y}]",
        "a,b,cost\nr1.00-00,r2.00-00,10",
        "{\"nodes\": [], \"links\": []}",
        "<?xml version=\"1.0\"?>\n<graphml>\n<data key=\"d\">\n</graphml>",
        "router ospf 1\n area 0.0.0.0\n network 10.0.0.0/8",
    ] {
        assert_eq!(Paste::new(Choice::default()).read(text.as_bytes()), Ok(false), "{text}");
    }
    let headers =
        "OSPF Router with ID (10.0.0.1) (Process ID 1)\n10.0.0.1 10.0.0.1 5 0x80000001 0x1A2B 3";
    assert_eq!(paste(headers).unwrap_err(), PasteError::NoLinks);
}

#[test]
fn a_paste_from_a_router_that_is_cut_off_says_so() {
    let database = |distance: &str| {
        let router =
            |id, other| format!("router 10.0.0.{id}\n{distance}\nrouter 10.0.0.{other} metric 5\n");
        format!("area 0.0.0.0\nrouter 10.0.0.1\ndistance 0\n{}{}", router(2, 3), router(3, 2))
    };
    assert!(paste(&database("distance 10")).is_ok());
    assert_eq!(paste(&database("unreachable")).unwrap_err(), PasteError::AllUnreachable);
}
