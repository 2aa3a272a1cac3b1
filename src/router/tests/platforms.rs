//! Every platform, on a simulated router that behaves.

use super::*;
use crate::link_state::Extent;
use crate::router::RouterError;

fn protocols(platform: Platform) -> Vec<Protocol> {
    let mut protocols = vec![Protocol::Ospf, Protocol::Isis];
    if !matches!(platform, Platform::AristaEos) {
        protocols.push(Protocol::IsisNarrow);
    }
    if matches!(platform, Platform::Frr | Platform::NetconfIetf) {
        protocols.push(Protocol::Ospfv3);
    }
    protocols
}

async fn change_and_restore(bench: &Bench, case: &str) {
    let read = bench.router.read(bench.protocol).await.expect(case);
    let found: Vec<_> = bench.names.iter().map(|name| &read[name]).collect();
    assert_eq!(found.iter().map(|it| it.configured).collect::<Vec<_>>(), OLD, "{case}");
    assert_eq!(found[0].effective, Some(20), "{case}");
    assert!(matches!(found[2].effective, Some(10) | None), "{case}");
    let expected = match bench.protocol {
        Protocol::Isis => ("level 2", 16_777_214),
        Protocol::IsisNarrow => ("level 2", 63),
        _ => ("area 0.0.0.0", 65_535),
    };
    assert_eq!((found[0].scope_names().as_str(), found[0].limit), expected, "{case}");

    let preview = bench.router.preview(bench.protocol, &bench.edits(NEW), AMPLE).await.expect(case);
    assert_eq!(bench.costs(), OLD, "{case}");
    let mut sent = bench.set(NEW).await.expect(case);
    if sent[0].starts_with("configure session pathweight-") {
        sent[0].clone_from(&preview.sent[0]);
    }
    assert_eq!(sent, preview.sent, "{case}");
    assert_eq!(bench.costs(), NEW, "{case}");
    bench.router.save().await.expect(case);
    assert!(bench.machine().is_saved(), "{case}");
    bench.set(OLD).await.expect(case);
    assert_eq!(bench.costs(), OLD, "{case}");
    assert!(bench.network.locks().is_empty(), "{case}");
}

#[tokio::test]
async fn every_platform_changes_saves_and_restores_costs() {
    for platform in Platform::ALL {
        for protocol in protocols(platform) {
            let bench = Bench::start(platform, protocol).await;
            change_and_restore(&bench, &format!("{platform} {protocol}")).await;
        }
    }
}

#[tokio::test]
async fn banners_pagers_log_lines_and_warnings_change_nothing() {
    let cases = Platform::ALL.map(async |platform| {
        let bench = Bench::start(platform, Protocol::Ospf).await;
        bench.machine().set_quirky();
        change_and_restore(&bench, platform.name()).await;
    });
    futures::future::join_all(cases).await;
}

#[tokio::test]
async fn a_bad_edit_stops_the_whole_write_before_anything_is_sent() {
    for platform in Platform::ALL.into_iter().filter(|&it| it != Platform::AristaEos) {
        let bench = Bench::start(platform, Protocol::IsisNarrow).await;
        let [first, second] = [&bench.names[0], &bench.names[1]];
        let cases = [
            (edit(&format!("{second}x"), Some(5)), format!("the nearest is {second:?}")),
            (edit(&format!("{second}\nshutdown"), Some(5)), "has no interface".to_owned()),
            (edit("</name><x>", Some(5)), "has no interface".to_owned()),
            (edit(second, Some(64)), "narrow IS-IS metrics".to_owned()),
            (edit(second, Some(0)), "from 1 to 63, not 0".to_owned()),
            (edit(first, Some(6)), "twice".to_owned()),
        ];
        for (bad, words) in cases {
            let edits = [edit(first, Some(5)), bad];
            let error = set(&*bench.router, bench.protocol, &edits).await.unwrap_err();
            assert!(error.untouched && error.to_string().contains(&words), "{platform}: {error}");
            assert_eq!(
                bench.router.preview(bench.protocol, &edits, AMPLE).await.unwrap_err(),
                error.cause
            );
        }
        assert!(
            bench.machine().received().is_empty() && bench.network.locks().is_empty(),
            "{platform}"
        );
        assert_eq!(bench.machine().logins(), 1, "{platform}");
    }
}

#[tokio::test]
async fn a_name_that_the_router_really_has_stays_text() {
    let start = async |platform, name: &str| {
        let link = LinkSpec { a_interface: Some(name.to_owned()), ..LinkSpec::between("hub", "a") };
        let topology = Topology::new(TopologySpec { links: vec![link], ..Default::default() });
        let network = Network::start(&topology.unwrap(), |_| platform).await.unwrap();
        let fleet = Fleet::new(&network.ssh(None), network.routers(), Path::new("/")).unwrap();
        let done = set(&**fleet.get("hub").unwrap(), Protocol::Ospf, &[edit(name, Some(5))]).await;
        (done, network.router("hub").unwrap().costs()[name])
    };
    let (sent, cost) = start(Platform::NetconfIetf, "é</name>&]]>]]>").await;
    assert!(sent.unwrap()[0].contains("<name>é&lt;/name&gt;&amp;]]&gt;]]&gt;</name>"));
    assert_eq!(cost, Some(5));
    for name in ["eth1;reload", "eth1|x", "eth1?", "-eth1"] {
        let (refused, cost) = start(Platform::Frr, name).await;
        assert!(matches!(refused.unwrap_err().cause, RouterError::Untouchable { .. }), "{name}");
        assert_eq!(cost, None);
    }
}

#[tokio::test]
async fn a_timed_commit_can_be_cancelled() {
    for platform in Platform::ALL {
        let bench = Bench::start(platform, Protocol::Isis).await;
        let written = bench.router.write(bench.protocol, &bench.edits(NEW), AMPLE).await.unwrap();
        let untimed = matches!(platform, Platform::Frr | Platform::NetconfIosxe);
        assert_eq!(written.unconfirmed.is_none(), untimed, "{platform}");
        if let Some(pending) = written.unconfirmed {
            assert_eq!(bench.costs(), NEW, "{platform}");
            pending.cancel().await.unwrap_or_else(|error| panic!("{platform}: {error}"));
            assert_eq!(bench.costs(), OLD, "{platform}");
            assert!(bench.network.locks().is_empty(), "{platform}");
        }
    }
}

#[tokio::test]
async fn timers_are_rounded_up_to_what_the_platform_takes() {
    let cases = [
        (Platform::Junos, 1, 120, "commit confirmed 2"),
        (Platform::NetconfJunos, 121, 180, "<confirm-timeout>180<"),
        (Platform::CiscoIosxr, 1, 30, "commit confirmed 30"),
        (Platform::CiscoIos, 61, 120, "revert timer 2"),
        (Platform::AristaEos, 3725, 3725, "commit timer 01:02:05"),
        (Platform::NetconfIetf, 0, 1, "<confirm-timeout>1<"),
    ];
    for (platform, asked, given, words) in cases {
        let bench = Bench::start(platform, Protocol::Ospf).await;
        let (edits, asked) = (bench.edits(NEW), Duration::from_secs(asked));
        let preview = bench.router.preview(bench.protocol, &edits, asked).await.unwrap();
        assert_eq!(preview.reverts_after, Some(Duration::from_secs(given)), "{platform}");
        assert!(preview.sent.concat().contains(words), "{preview:?}");
    }
}

#[tokio::test]
async fn a_write_that_changes_nothing_sends_nothing_and_saving_can_be_turned_off() {
    let mut bench = Bench::start(Platform::Frr, Protocol::Isis).await;
    bench.reconfigure(|settings| settings.save = Some(false));
    assert_eq!(bench.set(OLD).await.unwrap(), Vec::<String>::new());
    // FRR does not show a metric of 10.
    let sent = bench.set([Some(10), Some(30), None]).await.unwrap();
    assert_eq!(sent, ["configure terminal", "interface eth1", "isis metric level-2 10", "end"]);
    bench.router.save().await.unwrap();
    assert!(!bench.machine().is_saved());
    assert!(bench.router.read(Protocol::Ospf).await.unwrap().is_empty());
}

#[tokio::test]
async fn simulated_frr_floods_the_costs_of_every_router() {
    for protocol in protocols(Platform::Frr) {
        let bench = Bench::start(Platform::Frr, protocol).await;
        assert!(bench.network.router("b").unwrap().set_cost("eth1", Some(44)));
        assert!(bench.network.set_link_down("hub--a", true));
        let state = bench.router.read_link_state(protocol, Extent::Whole).await.unwrap().unwrap();
        let nodes = state.areas.values().flat_map(|area| area.nodes.values());
        let costs: Vec<Cost> =
            nodes.flat_map(|node| &node.adverts).map(|advert| advert.cost).collect();
        assert_eq!(costs, [30, 10, 44, 10], "{protocol}");
        assert_eq!(state.identity.ports.len(), 3, "{protocol}");
    }
}

#[tokio::test]
async fn a_database_or_a_route_table_that_is_refused_or_turned_off_is_no_error() {
    for platform in Platform::ALL.into_iter().filter(|platform| !platform.is_netconf()) {
        for protocol in [Protocol::Ospf, Protocol::Isis] {
            let mut bench = Bench::start(platform, protocol).await;
            bench.reconfigure(|own| own.link_state = Some(platform != Platform::Frr));
            let router = &bench.router;
            assert_eq!(router.read_link_state(protocol, Extent::Own).await, Ok(None), "{platform}");
            assert_eq!(router.read_routes(&[[192, 0, 2, 1].into()]).await, Ok(None), "{platform}");
            assert_eq!(bench.machine().logins(), 1, "{platform}");
        }
    }
}

#[tokio::test]
async fn connections_are_reused_bounded_and_closed_when_idle() {
    let bench = Bench::start(Platform::Frr, Protocol::Ospf).await;
    let logins = || bench.network.machines().map(Machine::logins).collect::<Vec<_>>();
    let fleet = |ssh| Fleet::new(&ssh, bench.network.routers(), Path::new("/")).unwrap();
    let read = async |fleet: &Fleet, names: &[&str]| {
        for name in names {
            fleet.get(name).unwrap().read(Protocol::Ospf).await.unwrap();
        }
    };
    let two = fleet(SshSettings { max_connections: Some(2), ..bench.network.ssh(None) });
    read(&two, &["hub", "a", "hub", "a"]).await;
    assert_eq!(logins(), [1, 1, 0, 0]);
    read(&two, &["b", "a", "hub"]).await;
    assert_eq!(logins(), [2, 1, 1, 0], "the longest unused makes room");

    let idle_timeout = Some(Duration::from_millis(1));
    let brief = fleet(SshSettings { idle_timeout, ..bench.network.ssh(None) });
    read(&brief, &["c"]).await;
    tokio::time::sleep(Duration::from_millis(50)).await;
    tokio::task::yield_now().await;
    read(&brief, &["c"]).await;
    assert_eq!(logins()[3], 2);
}

#[tokio::test]
async fn timed_commits_on_several_routers_fit_through_one_connection() {
    let bench = Bench::start(Platform::NetconfIetf, Protocol::Ospf).await;
    let ssh = SshSettings { max_connections: Some(1), ..bench.network.ssh(None) };
    let fleet = Fleet::new(&ssh, bench.network.routers(), Path::new("/")).unwrap();
    let edits = [edit("eth1", Some(77))];
    let writes = fleet.iter().map(|(_, router)| router.write(Protocol::Ospf, &edits, AMPLE));
    let written = futures::future::try_join_all(writes).await.unwrap();
    let confirmations = written.into_iter().map(|written| written.unconfirmed.unwrap().confirm());
    futures::future::try_join_all(confirmations).await.unwrap();
    assert!(bench.network.machines().all(|machine| machine.costs()["eth1"] == Some(77)));
}

#[tokio::test]
async fn a_platform_file_and_a_prompt_replace_the_built_in_ones() {
    let mut bench = Bench::start(Platform::Frr, Protocol::Ospf).await;
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = crate::router::cli::built_in(Platform::Frr).unwrap();
    let text = text.replace("'ip ospf cost {cost}'", "'ip  ospf  cost {cost}'");
    std::fs::write(&file, text.replace(r"operational: '^\w", "operational: '^other")).unwrap();
    bench.reconfigure(|settings| {
        settings.platform = Some(file.path().display().to_string());
        settings.prompt = Some("^hub#$".to_owned());
    });
    assert!(bench.set(NEW).await.unwrap().contains(&"ip  ospf  cost 55".to_owned()));
    assert_eq!(bench.costs(), NEW);
}

#[tokio::test]
async fn the_examples_in_the_manual_work() {
    let example = |page: &'static str| page.split("```").nth(1).unwrap().trim_start_matches("yaml");
    let settings = example(include_str!("../../../docs/routers.md")).as_bytes();
    assert_eq!(crate::format::from_yaml::<Sections>("manual", settings).unwrap().routers.len(), 3);

    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, example(include_str!("../../../docs/platform-files.md"))).unwrap();
    let mut bench = Bench::start(Platform::CiscoIos, Protocol::Ospf).await;
    bench.reconfigure(|settings| settings.platform = Some(file.path().display().to_string()));
    change_and_restore(&bench, "the manual's platform").await;
}
