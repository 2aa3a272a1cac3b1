//! What the built-in platforms make of their routers' answers.

use super::definition;
use crate::network::{Cost, Protocol, Scope};
use crate::router::Platform::{self, AristaEos, CiscoIos, CiscoIosxr, Frr, Junos};
use crate::router::attachment::{Attachments, Choice};
use crate::router::cli::definition::any_matches;
use crate::router::cli::reading::{Facts, Statement};
use crate::router::{Edit, RouterError, RouterSettings};

type Found = Attachments<Statement>;

fn read(
    platform: Platform,
    protocol: Protocol,
    answers: &[&str],
    own: &RouterSettings,
) -> Result<Found, RouterError> {
    let (definition, mut facts) = (definition(platform), Facts::new(own.vrf.clone()));
    let igp = definition.igp(protocol).unwrap();
    for (show, answer) in igp.read.iter().zip(answers) {
        facts.gather(show, "show", &answer.lines().map(str::to_owned).collect::<Vec<_>>())?;
    }
    Ok(Attachments::new(protocol, facts.attachments(igp), &Choice::new(own).unwrap()))
}

fn survey(platform: Platform, protocol: Protocol, answers: &[&str]) -> Found {
    read(platform, protocol, answers, &RouterSettings::default()).unwrap()
}

fn scope(level: u8) -> Scope {
    Scope::Level(level.try_into().unwrap())
}

fn edit(interface: &str, cost: Option<Cost>, level: Option<u8>) -> Edit {
    Edit { interface: interface.to_owned(), cost, scope: level.map(scope), replaces: None }
}

/// Why a write of 5 is refused, or nothing.
fn refusal(survey: &Found, interface: &str) -> String {
    let checked = survey.check(&[edit(interface, Some(5), None)]);
    checked.err().map(|error| error.to_string()).unwrap_or_default()
}

/// Each interface as `name configured/effective`.
fn costs(survey: &Found) -> Vec<String> {
    let shown = |cost: Option<Cost>| cost.map_or("-".to_owned(), |cost| cost.to_string());
    let interfaces = survey.interfaces().into_iter();
    interfaces
        .map(|(name, it)| format!("{name} {}/{}", shown(it.configured), shown(it.effective)))
        .collect()
}

const IOS_OSPF: &str = "Gi1 is up, line protocol is up\n  Internet Address 10.0.0.1/30, Area 0\n  Process ID 1, Router ID 1.1.1.1, Network Type BROADCAST, Cost: 181\n";
const JUNOS_OSPF: &str = "Interface  State  Area\nge-0/0/1.0   PtToPt  0.0.0.0   0.0.0.0\n  Type: P2P, MTU: 1500, Cost: 1";
const FRR_OSPF: &str = "eth0 is up\n  Internet Address 10.0.0.1/30, Area 0.0.0.7 [Stub]\n  Router ID 1.1.1.1, Network Type BROADCAST, Cost: 100\n";

#[test]
fn an_answer_of_another_shape_is_a_passing_fault_whatever_its_words() {
    let eos = "Et1 is up\n  Interface Address 10.0.0.1/31, VRF default, Area 0.0.0.0\n  Network Type Broadcast, Cost: 10";
    let states = [
        (CiscoIos, IOS_OSPF),
        (CiscoIosxr, IOS_OSPF),
        (AristaEos, eos),
        (Junos, JUNOS_OSPF),
        (Frr, FRR_OSPF),
    ];
    for (platform, state) in states {
        for answers in [&[state, "\nOut to lunch.\n"][..], &["Out to lunch."]] {
            let error = read(platform, Protocol::Ospf, answers, &RouterSettings::default()).err();
            let error = error.unwrap_or_else(|| panic!("{platform} took {answers:?}"));
            assert!(error.is_transient() && error.to_string().contains("lunch"), "{error}");
        }
    }
    let cut_short =
        read(CiscoIos, Protocol::Ospf, &[IOS_OSPF, "interface Gi0"], &RouterSettings::default());
    assert!(cut_short.err().unwrap().to_string().contains("leaves out the interface Gi1"));
}

#[test]
fn an_interface_in_both_levels_is_written_in_the_one_that_is_named() {
    let state = "Area 1:\n  Interface: eth0, State: Up\n    Level-1 Information:\n      Metric: 20\n    Level-2 Information:\n      Metric: 70\n";
    for config in [
        " isis metric level-1 20\n isis metric level-2 70",
        " isis metric 20 level-1\n isis metric 70 level-2",
    ] {
        let answers = [state, &format!("interface eth0\n{config}\nexit\nrouter isis 1\nend")];
        let both = survey(Frr, Protocol::Isis, &answers);
        let mut found = both.interfaces()["eth0"].clone();
        assert_eq!((found.scope_names().as_str(), found.effective), ("level 1 and level 2", None));
        assert!(refusal(&both, "eth0").contains("`level` setting"));

        let edits = [edit("eth0", Some(5), Some(2)), edit("eth0", None, Some(1))];
        let changes = both.check(&edits).unwrap();
        let changes: Vec<_> =
            changes.iter().map(|it| (it.place.keys.level.as_deref(), it.from)).collect();
        assert_eq!(changes, [(Some("2"), Some(70)), (Some("1"), Some(20))]);
        found.record(&edits[0]);
        let in_level = |level| found.within(Some(scope(level))).unwrap().effective;
        assert_eq!([in_level(1), in_level(2)], [Some(20), Some(5)]);

        let own = RouterSettings { level: Some(2), ..RouterSettings::default() };
        let chosen = read(Frr, Protocol::Isis, &answers, &own).unwrap();
        assert_eq!(
            (costs(&chosen), refusal(&chosen, "eth0")),
            (vec!["eth0 70/70".into()], "".into())
        );
        let error = chosen.check(&edits).unwrap_err().to_string();
        assert!(error.contains("it is in level 2, and not in level 1"), "{error}");
    }
}

#[test]
fn a_metric_that_serves_both_levels_changes_only_for_both() {
    let state = "IS-IS Instance: a VRF: default\n  Interface Et1:\n    Level 1:\n      Metric: 10\n    Level 2:\n      Metric: 10";
    let found = survey(AristaEos, Protocol::Isis, &[state, "interface Et1"]);
    let edits = [1, 2].map(|level| edit("Et1", Some(5), Some(level)));
    assert!(found.check(&edits[..1]).unwrap_err().to_string().contains("serves level 2 too"));
    assert!(found.check(&edits).is_ok());
}

#[test]
fn a_cost_alone_does_not_put_an_interface_in_the_protocol() {
    let state =
        format!("{FRR_OSPF}eth1 is down\n  OSPF is enabled, but not running on this interface\n");
    let config = "interface typo\n ip ospf cost 5\nexit\ninterface eth1\n ip ospf area 7\n ip ospf cost 8\nexit\ninterface eth0 vrf red\n ip ospf cost 9\nexit\nend";
    let found = survey(Frr, Protocol::Ospf, &[&state, config]);
    assert_eq!(costs(&found), ["eth0 -/100", "eth1 8/8"]);
    assert!(found.interfaces().values().all(|it| it.scope_names() == "area 0.0.0.7"));
}

#[test]
fn a_chosen_vrf_has_its_own_costs_whether_or_not_the_configuration_names_it() {
    let own = RouterSettings { vrf: Some("red".to_owned()), ..RouterSettings::default() };
    for (config, expected) in [
        (
            "interface eth0 vrf red\n ip ospf cost 100\ninterface eth0\n ip ospf cost 9\nend",
            "eth0 100/100",
        ),
        ("interface eth0\n ip ospf cost 9\ninterface eth0 vrf red\nend", "eth0 -/100"),
        ("interface eth0\n ip ospf cost 100\nend", "eth0 100/100"),
    ] {
        assert_eq!(
            costs(&read(Frr, Protocol::Ospf, &[FRR_OSPF, config], &own).unwrap()),
            [expected]
        );
    }
}

#[test]
fn a_line_that_would_keep_a_new_cost_from_counting_stops_the_write() {
    let entry = "protocols ospf area 0.0.0.0 interface ge-0/0/1.0";
    for (platform, state, name, config, line) in [
        (
            Frr,
            FRR_OSPF,
            "eth0",
            "interface eth0\n LINE\nend".to_owned(),
            "ip ospf cost 12 10.0.0.1".to_owned(),
        ),
        (
            Junos,
            JUNOS_OSPF,
            "ge-0/0/1.0",
            format!("set {entry} metric 9\nLINE"),
            format!("deactivate {entry} metric"),
        ),
        (
            Junos,
            JUNOS_OSPF,
            "ge-0/0/1.0",
            format!("set {entry}\nLINE"),
            format!("deactivate {entry}"),
        ),
    ] {
        let found = survey(platform, Protocol::Ospf, &[state, &config.replace("LINE", &line)]);
        assert!(refusal(&found, name).contains(&line), "{line}");
    }
    let parked_timer = format!(
        "set {entry} hello-interval 1\ndeactivate {entry} hello-interval\nset {}2.0 disable",
        &entry[..entry.len() - 3]
    );
    let found = survey(Junos, Protocol::Ospf, &[JUNOS_OSPF, &parked_timer]);
    assert_eq!(
        (costs(&found), refusal(&found, "ge-0/0/1.0")),
        (vec!["ge-0/0/1.0 -/1".into()], "".into())
    );
}

#[test]
fn junos_interfaces_that_inherit_or_are_clipped_are_left_alone() {
    let state = "IS-IS interface database:\nge-0/0/1.0\n    2   1   64   63   9.000  27\nge-0/0/2.0\n    2   1   64   40   9.000  27\n";
    let config = "set protocols isis interface all level 2 metric 40\nset protocols isis interface ge-0/0/1.0 level 2 metric 500";
    let wide = "protocols isis level 2 wide-metrics-only";
    for style in [
        "set protocols isis level 1 wide-metrics-only".to_owned(),
        format!("set {wide}\ndeactivate {wide}"),
    ] {
        let found = survey(Junos, Protocol::Isis, &[state, config, &style]);
        assert_eq!(
            (&costs(&found)[0][..], found.interfaces()["ge-0/0/1.0"].limit),
            ("ge-0/0/1.0 500/63", 63)
        );
        assert!(refusal(&found, "ge-0/0/1.0").contains("could not be put back"));
        assert!(refusal(&found, "ge-0/0/2.0").contains("no entry of its own"));
    }
    let inherited = survey(Junos, Protocol::Isis, &[state, config, &format!("set {wide}")]);
    assert_eq!(refusal(&inherited, "ge-0/0/1.0"), "");
}

#[test]
fn a_cost_that_is_configured_and_not_in_use_is_never_reported_as_set() {
    let config = "set protocols ospf area 0.0.0.0 interface ge-0/0/1.0 metric 5";
    let found = survey(Junos, Protocol::Ospf, &[JUNOS_OSPF, config]);
    assert!(refusal(&found, "ge-0/0/1.0").contains("set to 5 already, and uses 1"));
}

#[test]
fn a_link_that_waits_for_ldp_is_drained() {
    let waiting = "Gi1:\n    LDP configured; LDP-IGP Synchronization enabled.\n    Sync status: sync not achieved; peer reachable.";
    let xr = format!("{IOS_OSPF}  LDP Sync Enabled, Sync Status: Not Achieved");
    for found in [
        survey(CiscoIos, Protocol::Ospf, &[IOS_OSPF, "interface Gi1", waiting]),
        survey(CiscoIosxr, Protocol::Ospf, &[&xr, "router ospf 1 area 0 interface Gi1"]),
    ] {
        assert_eq!(costs(&found), ["Gi1 -/65535"]);
        assert!(refusal(&found, "Gi1").contains("drains it"));
    }
    let done = waiting.replace("not achieved", "achieved");
    assert_eq!(
        costs(&survey(CiscoIos, Protocol::Ospf, &[IOS_OSPF, "interface Gi1", &done])),
        ["Gi1 -/181"]
    );
}

#[test]
fn ios_xr_edits_the_form_of_metric_that_an_interface_has() {
    let xr = |levels: &str, metrics: &[&str]| {
        let state = format!(
            "IS-IS a Interfaces\nGi1  Enabled\n  Circuit Type:  level-{levels}\n  Metric (L1/L2):  20/20"
        );
        let family = "router isis a interface Gi1 address-family ipv4 unicast";
        let config: String =
            metrics.iter().map(|metric| format!("\n{family} metric {metric}")).collect();
        survey(CiscoIosxr, Protocol::Isis, &[&state, &format!("{family}{config}")])
    };
    for (levels, metrics, from, level) in [
        ("2-only", &[][..], None, None),
        ("2-only", &["20"], Some(20), None),
        ("2-only", &["7", "20 level 2"], Some(20), Some("2")),
        ("1-2", &["20"], None, Some("2")),
    ] {
        let change = xr(levels, metrics).check(&[edit("Gi1", Some(5), Some(2))]).unwrap().remove(0);
        assert_eq!((change.from, change.place.keys.level.as_deref()), (from, level), "{metrics:?}");
    }
    // Removing the metric with a level is done once the operator's own shows again.
    let undo = xr("2-only", &["7", "20 level 2"]).check(&[edit("Gi1", None, None)]).unwrap();
    assert_eq!(xr("2-only", &["7"]).verify(&undo), Ok(()));
    assert!(xr("2-only", &["7", "20 level 2"]).verify(&undo).is_err());
}

#[test]
fn the_locks_of_mgmtd_and_of_a_standby_are_known_as_locks() {
    for (platform, line) in [
        (Frr, "% command failed, could not lock candidate DS"),
        (CiscoIos, "Config mode cannot be entered during Standby initialization"),
    ] {
        let definition = definition(platform);
        assert!(any_matches(&definition.errors, line) && any_matches(&definition.locked, line));
    }
}

#[test]
fn virtual_and_sham_links_are_no_interfaces() {
    let sham = IOS_OSPF.replace("Gi1", "OSPF_SL1");
    let virtual_link = IOS_OSPF.replace("Gi1 is up", "OSPF_VL0 is unknown").replace("ID 1", "ID 2");
    let state = format!("{sham}{IOS_OSPF}{virtual_link}");
    for (platform, config) in
        [(CiscoIos, "interface Gi1"), (CiscoIosxr, "router ospf 1 area 0 interface Gi1")]
    {
        let found = survey(platform, Protocol::Ospf, &[&state, config]);
        assert_eq!((costs(&found), refusal(&found, "Gi1")), (vec!["Gi1 -/181".into()], "".into()));
    }
}

#[test]
fn a_short_name_suggests_the_interface_with_its_numbers() {
    let known = [
        "Loopback0",
        "Tunnel100",
        "Bundle-Ether63001",
        "GigabitEthernet0/4/0",
        "TenGigabitEthernet0/4/0",
    ];
    for (short, full) in [
        ("BE63001", known[2]),
        ("Gi0/4/0", known[3]),
        ("Ten0/4/0", known[4]),
        ("Te0/4/0", known[4]),
        ("Tunel100", known[1]),
    ] {
        let error = RouterError::no_such_interface(short, Protocol::Ospf, known).to_string();
        assert!(error.ends_with(&format!("the nearest is {full:?}")), "{error}");
    }
}

#[test]
fn a_limit_on_equal_cost_paths_belongs_to_its_own_vrf() {
    let config = ["router ospf", "exit", "router ospf vrf red", " maximum-paths 2", "end"]
        .map(str::to_owned);
    let definition = definition(Frr);
    let show = definition.ospf.as_ref().unwrap().max_paths.as_ref().unwrap();
    for (vrf, expected) in [(None, None), (Some("red".to_owned()), Some(2))] {
        let mut facts = Facts::new(vrf);
        facts.gather(show, "show", &config).unwrap();
        assert_eq!(facts.max_paths(None), expected);
    }
}
