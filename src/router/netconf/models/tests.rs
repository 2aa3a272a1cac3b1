use super::Query;
use crate::network::Protocol::{self, Isis, Ospf};
use crate::network::{Cost, Level, Scope};
use crate::router::Platform::{
    self, NetconfIetf, NetconfIosxe, NetconfIosxr, NetconfJunos, NetconfOpenconfig, NetconfSros,
};
use crate::router::attachment::{Attachments, Choice};
use crate::router::netconf::cursor::{self, Leaf};
use crate::router::netconf::fixture_for_tests::{Fixture, hello, namespace, tree};
use crate::router::netconf::source::{self, Source};
use crate::router::netconf::{Element, models};
use crate::router::{Edit, RouterError};

const WIDE: Cost = 16_777_214;

struct Read(Attachments<Leaf>);

fn read_in(vrf: Option<&str>, platform: Platform, protocol: Protocol, mut router: Fixture) -> Read {
    let (hello, model) = (router.hello(), models::model(platform).unwrap());
    let query = Query { protocol, hello: &hello, instance: vrf };
    let found = futures::executor::block_on(source::attachments(&mut router, model, &query));
    Read(Attachments::new(protocol, found.unwrap().0, &Choice::default()))
}

fn read(platform: Platform, protocol: Protocol, router: Fixture) -> Read {
    read_in(None, platform, protocol, router)
}

impl Read {
    fn names(&self) -> Vec<String> {
        self.0.interfaces().into_keys().collect()
    }

    /// As configured, and as in force.
    fn costs(&self, interface: &str) -> (Option<Cost>, Option<Cost>) {
        let found = &self.0.interfaces()[interface];
        (found.configured, found.effective)
    }

    /// Each level with the largest metric that it takes.
    fn limits(&self, interface: &str) -> Vec<(Scope, Cost)> {
        self.0.interfaces()[interface].scopes.iter().map(|(&at, it)| (at, it.limit)).collect()
    }

    fn write(&self, interface: &str, cost: Option<Cost>) -> Result<String, RouterError> {
        let changes = self.0.check(&[Edit {
            interface: interface.to_owned(),
            cost,
            scope: None,
            replaces: None,
        }])?;
        let edit = cursor::config(changes.into_iter()).children[0].to_string();
        Ok(edit.replace(r#" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:"#, " "))
    }

    fn refusal(&self, interface: &str) -> String {
        self.write(interface, Some(9)).unwrap_err().to_string()
    }
}

fn xml(text: &str) -> Result<String, RouterError> {
    Ok(tree(text).iter().map(Element::to_string).collect())
}

fn revision(module: &str, date: &str) -> String {
    format!("{}?module={module}&revision={date}", namespace(module))
}

fn junos(isis: &str) -> String {
    format!("configuration@junos/protocols/isis {{ {isis} }}")
}

fn junos_metric(name: &str, metric: Cost) -> String {
    format!(
        "isis-interface-information/isis-interface {{
            interface-name={name} interface-level-data {{ level=2 metric={metric} }} }}"
    )
}

#[test]
fn junos_is_written_in_the_namespace_that_it_used_and_unset_with_care() {
    let config = junos(
        "level { name=1 disable }
         interface { name=a.0 level { name=2 metric=5 } }
         interface { name=b.0 level { name=2 metric=5 priority=1 } }
         interface[inactive:inactive] { name=c.0 }
         interface[active:false] { name=e.0 level { name=2 metric=5 } }",
    );
    let found = read(NetconfJunos, Isis, Fixture::new(&config, &junos_metric("d.0", 9)));
    assert_eq!(found.names(), ["a.0", "b.0", "d.0"]);
    let whole = "interface { name=a.0 level[operation:delete] { name=2 } }";
    assert_eq!(found.write("a.0", None), xml(&junos(whole)));
    let leaf = "interface { name=b.0 level { name=2 metric[operation:delete]=5 } }";
    assert_eq!(found.write("b.0", None), xml(&junos(leaf)));
    assert!(found.refusal("d.0").contains("no entry of its own"));
}

#[test]
fn junos_is_not_written_through_a_deactivated_statement() {
    for mark in ["[inactive:inactive]", "[active:false]"] {
        for (level, step) in [
            (format!("level{mark} {{ name=2 metric=50 }}"), "`level`"),
            (format!("level {{ name=2 metric{mark}=50 }}"), "`metric`"),
        ] {
            let config =
                junos(&format!("level {{ name=1 disable }} interface {{ name=a.0 {level} }}"));
            let found = read(NetconfJunos, Isis, Fixture::new(&config, &junos_metric("a.0", 10)));
            assert_eq!(found.costs("a.0"), (None, Some(10)));
            assert!(found.refusal("a.0").contains(&format!("{step} statement is deactivated")));
        }
    }
}

#[test]
fn junos_takes_its_levels_and_their_style_from_its_state() {
    let own = "interface { name=a.0 level { name=2 metric=1000 } }";
    let with = |groups: &str, styles: Option<&str>, metric| {
        let overview = styles.map(|styles| {
            format!(
                "isis-overview-information/isis-overview/isis-level-information {{
                    isis-level=2 {styles} }}"
            )
        });
        let state = format!("{} {}", junos_metric("a.0", metric), overview.unwrap_or_default());
        read(NetconfJunos, Isis, Fixture::new(&junos(&format!("{groups} {own}")), &state))
    };
    let (grouped, wide) = ("apply-groups=core", Some("isis-wide-metrics"));
    assert_eq!(with(grouped, wide, 1000).limits("a.0"), [(Scope::Level(Level::Two), WIDE)]);
    assert_eq!(with(grouped, wide, 1000).costs("a.0").1, Some(1000));
    assert_eq!(with(grouped, wide, WIDE).costs("a.0").1, Some(WIDE));
    let both = Some("isis-narrow-metrics isis-wide-metrics");
    assert_eq!(with(grouped, both, 1000).costs("a.0").1, Some(63));
    assert_eq!(with("", None, 1000).costs("a.0").1, Some(63));
    assert_eq!(with(grouped, None, 1000).costs("a.0").1, None);
}

#[test]
fn junos_is_read_and_written_in_one_routing_instance() {
    let ospf = |name: &str, metric| {
        format!(
            "protocols/ospf/area {{ name=0.0.0.0 interface {{ name={name} metric={metric} }} }}"
        )
    };
    let blue = |metric| format!("instance {{ name=blue {} }}", ospf("b.0", metric));
    let config = format!(
        "configuration@junos {{ {} routing-instances {{ instance {{ name=red {} }} {} }} }}",
        ospf("a.0", 1),
        ospf("r.0", 2),
        blue(3)
    );
    let found = read_in(Some("blue"), NetconfJunos, Ospf, Fixture::new(&config, ""));
    assert_eq!(found.names(), ["b.0"]);
    let edit = format!("configuration@junos/routing-instances/{}", blue(9));
    assert_eq!(found.write("b.0", Some(9)), xml(&edit));
}

const IPV4: &str = "af-name=ipv4 saf-name=unicast";

#[test]
fn ios_xr_has_older_native_models() {
    let ospf = |scope: &str, cost: &str| {
        format!(
            "ospf@XR-ipv4-ospf-cfg/processes/process {{ process-name=p default-vrf {{ {scope}
                area-addresses/area-address {{
                    address=0.0.0.1 name-scopes/name-scope {{ interface-name=Gi0 {cost} }} }} }} }}"
        )
    };
    let router = Fixture::new(&ospf("process-scope/cost=40", ""), "");
    let found = read(NetconfIosxr, Ospf, router.listing(namespace("XR-ipv4-ospf-cfg")));
    assert_eq!(found.costs("Gi0"), (None, Some(40)));
    assert_eq!(found.write("Gi0", Some(9)), xml(&ospf("", "cost=9")));

    let isis = |kind: &str, data: &str| {
        format!(
            "isis@XR-clns-isis-cfg/instances/instance {{ instance-name=p {kind}
                interfaces/interface {{ interface-name=Gi0
                    interface-afs/interface-af {{ {IPV4} interface-af-data/{data} }} }} }}"
        )
    };
    let with = |data: &str| {
        let router = Fixture::new(&isis("is-type=level2", data), "");
        read(NetconfIosxr, Isis, router.listing(namespace("XR-clns-isis-cfg")))
    };
    let drained = RouterError::Drained { interface: "Gi0".to_owned(), cost: WIDE + 1 };
    let found = with("metrics/metric { level=not-set metric=maximum }");
    assert_eq!(found.write("Gi0", Some(9)), Err(drained));
    let found = with("metrics/metric { level=not-set metric=30 }");
    assert_eq!(found.costs("Gi0"), (None, Some(30)));
    let edit = isis("", "metrics/metric { level=level2 metric=9 }");
    assert_eq!(found.write("Gi0", Some(9)), xml(&edit));
    assert!(with("interface-af-state=disable").names().is_empty());
}

fn xr_isis(process: &str, own: &str) -> String {
    format!(
        "router@XR-um-router-isis-cfg/isis/processes/process {{ process-id=p {process}
            interfaces/interface {{ interface-name=Gi0
                address-families/address-family {{ {IPV4} {own} }} }} }}"
    )
}

#[test]
fn ios_xr_gives_its_interfaces_the_metric_of_the_process_and_never_a_default() {
    let (old, new) = ("2021-04-20", "2024-07-16");
    let with = |date, shared: &str, own: &str| {
        let process =
            format!("is-type=level-1 address-families/address-family {{ {IPV4} {shared} }}");
        let router = Fixture::new(&xr_isis(&process, own), "");
        read(NetconfIosxr, Isis, router.listing(revision("XR-um-router-isis-cfg", date)))
    };
    let of_level = "levels/level { level-id=1 default-metric-value=50 }";
    let both = format!("metric/default-metric {{ default-metric-value=40 {of_level} }}");
    for (date, shared, own, metric) in [
        (old, "metric/default-metric/default-metric-value=40", "", Some(40)),
        (old, &both, "", Some(50)),
        (new, "metric=40", "", Some(40)),
        (new, "metric=40 metric-levels/metric-level { level-number=1 metric=50 }", "", Some(50)),
        (new, "metric=40 metric-levels/metric-level { level-number=2 metric=50 }", "", Some(40)),
        (new, "metric=40 auto-cost", "", None),
        (new, "metric=40", "auto-cost", None),
        (new, "auto-cost", "metric/default-metric=7", Some(7)),
        (new, "", "", None),
    ] {
        assert_eq!(with(date, shared, own).costs("Gi0"), (None, metric), "{shared}, {own}");
    }
    assert!(with(new, "", "disable").names().is_empty());
    let edit = xr_isis("", "metric/levels/level { level-id=1 default-metric=9 }");
    assert_eq!(with(old, "", "").write("Gi0", Some(9)), xml(&edit));
}

#[test]
fn ios_xr_shows_in_its_state_what_a_group_sets() {
    let topology = |family, metric| {
        format!(
            "per-topology-data {{ topology-id {{ af-name={family} saf-name=unicast }}
                status/enabled {{ level1-metric=10 level2-metric={metric} }} }}"
        )
    };
    let state = format!(
        "isis@XR-clns-isis-oper/instances/instance {{ instance-name=p
            protocol/per-topo-data {{ id {{ {IPV4} }}
                per-area-data {{ level=isis-level2 generated-metric-style=isis-metric-style-wide }} }}
            interfaces/interface {{ interface-name=Gi0
                is-type=isis-levels-2 configured-circuit-type=isis-levels-12
                interface-status-and-data/enabled {{ {} {} }} }} }}",
        topology("ipv6", 7),
        topology("ipv4", 1000)
    );
    let found = read(NetconfIosxr, Isis, Fixture::new(&xr_isis("", ""), &state));
    assert_eq!(found.costs("Gi0"), (None, Some(1000)));
    assert_eq!(found.limits("Gi0"), [(Scope::Level(Level::Two), WIDE)]);

    let config = "router@XR-um-router-ospf-cfg/ospf/processes/process { process-name=p cost=40
        areas/area { area-id=0 interfaces/interface { interface-name=Gi0 } } }";
    let state = "ospf@XR-ipv4-ospf-oper/processes/process { process-name=p
        default-vrf/interface-information/interfaces/interface {
            interface-name=Gi0 interface-area=0.0.0.0 interface-link-cost=70 } }";
    let found = read(NetconfIosxr, Ospf, Fixture::new(config, state));
    assert_eq!(found.costs("Gi0"), (None, Some(70)));
    assert!(found.write("Gi0", Some(9)).is_ok());
}

fn xe_ospf_state(names: &[&str]) -> String {
    let listed = names.iter().map(|name| format!("ospf-interface {{ name={name} cost=4 }} "));
    format!(
        "ospf-oper-data@XE-ospf-oper/ospf-state/ospf-instance {{
            af=address-family-ipv4 router-id=1 ospf-area {{ area-id=0 {} }} }}",
        String::from_iter(listed)
    )
}

#[test]
fn ios_xe_has_an_older_path_and_a_default_that_it_does_not_use() {
    let config = |cost| {
        format!(
            "native@XE-native/interface/Port-channel-subinterface/Port-channel {{
                name=1.5 ip/ospf@XE-ospf/cost={cost} }}"
        )
    };
    let router = Fixture::new(&config(1), &xe_ospf_state(&["Port-channel1.5"]));
    let found = read(NetconfIosxe, Ospf, router.listing(revision("XE-ospf", "2018-10-08")));
    assert_eq!(found.costs("Port-channel1.5"), (None, Some(4)));
    assert_eq!(found.write("Port-channel1.5", Some(9)), xml(&config(9)));
}

#[test]
fn ios_xe_lists_every_type_of_interface_and_writes_those_that_its_model_covers() {
    let config = "native@XE-native/interface { FiveGigabitEthernet/name=1 FourHundredGigE/name=1 }";
    let names = ["FiveGigabitEthernet1", "FourHundredGigE1"];
    let found = read(NetconfIosxe, Ospf, Fixture::new(config, &xe_ospf_state(&names)));
    assert_eq!(found.names(), names);
    assert!(found.write(names[0], Some(9)).is_ok());
    assert!(found.refusal(names[1]).contains("no cost for FourHundredGigE"));
}

#[test]
fn ios_xe_is_is_is_read_before_and_after_release_16_12() {
    let with = |own: &str, process: &str| {
        let config = format!(
            "native@XE-native {{ interface/GigabitEthernet {{ name=1 {own} }}
                router/isis@XE-isis {{ {process} }} }}"
        );
        read(NetconfIosxe, Isis, Fixture::new(&config, ""))
    };
    let (name, old, new) = ("GigabitEthernet1", "ip/router/isis", "ip/router/isis@XE-isis");
    let [one, two] = Level::BOTH.map(Scope::Level);
    assert_eq!(with(old, "is-type=level-2-only").limits(name), [(two, 63)]);
    assert_eq!(
        with(new, "is-type/levels=level-2-only metric-style/wide").limits(name),
        [(two, WIDE)]
    );
    for style in ["narrow-wide", "transition"] {
        let found = with(new, &format!("metric-style/wide/{style}=level-1"));
        assert_eq!(found.limits(name), [(one, WIDE), (two, 63)]);
    }
    assert_eq!(with(old, "metric/metric=40").costs(name), (None, Some(40)));

    let found = with(&format!("{old} isis/metric@XE-isis/value=30"), "is-type=level-2-only");
    assert_eq!(found.costs(name), (Some(30), Some(30)));
    let edit = "native@XE-native/interface/GigabitEthernet { name=1 isis/metric@XE-isis/value=9 }";
    assert_eq!(found.write(name, Some(9)), xml(edit));
}

fn openconfig(kind: &str, body: &str) -> String {
    format!(
        "network-instances@openconfig/network-instance {{ name=default
            protocols/protocol {{ identifier={kind} name=p {body} }} }}"
    )
}

#[test]
fn eos_gives_a_word_for_the_metric_of_the_process_and_is_always_wide() {
    let family = |metric| {
        format!("afi-safi/af {{ afi-name=IPV4 safi-name=UNICAST config/metric={metric} }}")
    };
    let fixture = |global: &str| {
        let body = format!(
            "isis {{ {global} interfaces/interface {{ interface-id=Et1
                levels/level {{ level-number=2 {} }} }} }}",
            family("GLOBAL_METRIC")
        );
        Fixture::new(&openconfig("ISIS", &body), "").listing("http://arista.com/yang/x")
    };
    let with = |global: &str| read(NetconfOpenconfig, Isis, fixture(global));
    assert_eq!(with(&format!("global/{}", family("1000"))).costs("Et1"), (None, Some(1000)));
    assert_eq!(with("").costs("Et1"), (None, None));
    let set = Fixture { config: fixture("").config.replace("GLOBAL_METRIC", "7"), ..fixture("") };
    let undo = read(NetconfOpenconfig, Isis, set).write("Et1", None).unwrap();
    assert!(undo.contains("<metric>GLOBAL_METRIC</metric>"), "{undo}");
    assert!(with("").write("Et1", Some(500)).unwrap().contains("<metric>500</metric>"));
}

#[test]
fn an_openconfig_level_is_never_created() {
    let body =
        "isis { global/config/level-capability=LEVEL_2 interfaces/interface/interface-id=Et1 }";
    let found = read(NetconfOpenconfig, Isis, Fixture::new(&openconfig("ISIS", body), ""));
    assert!(found.refusal("Et1").contains("no entry of its own"));
}

#[test]
fn names_that_differ_only_before_a_colon_are_kept_apart() {
    let ospf = |branch| {
        let body = format!(
            "ospfv2/areas/area {{ identifier=0 interfaces {{
                interface {{ id=et-0/0/0:0.0 {branch}/metric=500 }}
                interface {{ id=et-0/0/1:0.0 {branch}/metric=40 }} }} }}"
        );
        openconfig("OSPF", &body)
    };
    let found = read(NetconfOpenconfig, Ospf, Fixture::new(&ospf("config"), &ospf("state")));
    assert_eq!(found.costs("et-0/0/1:0.0"), (Some(40), Some(40)));
}

fn sros(root: &str, body: &str) -> String {
    format!("{root}/router {{ router-name=Base {body} }}")
}

#[test]
fn sr_os_takes_what_groups_set_from_its_state_and_its_intended_configuration() {
    let isis = |shared: &str, own: &str| {
        let body =
            format!("isis {{ isis-instance=0 {shared} interface {{ interface-name=a {own} }} }}");
        sros("configure@conf", &body)
    };
    let state = sros(
        "state@state",
        "isis { isis-instance=0 interface { interface-name=a
            level { level-number=1 oper-metric/ipv4-unicast=none }
            level { level-number=2 oper-metric/ipv4-unicast=1000 } } }",
    );
    let on = "admin-state=enable level-capability=2";
    let wide = format!("{on} level {{ level-number=2 wide-metrics-only=true }}");
    let grouped = |shared, state| Fixture::new(&isis(shared, "apply-groups=core"), state);
    let costs = |router| read(NetconfSros, Isis, router).costs("a");

    assert_eq!(costs(Fixture::new(&isis(on, ""), "")), (None, Some(10)));
    assert_eq!(costs(grouped(&wide, "")), (None, None));
    assert_eq!(costs(grouped(&wide, &state)), (None, Some(1000)));
    assert_eq!(costs(grouped(on, &state)), (None, None));
    let intended = isis(&wide, "level { level-number=2 metric=1000 }");
    let found = read(NetconfSros, Isis, Fixture { intended, ..grouped("", "") });
    assert_eq!(found.costs("a"), (None, Some(1000)));
    assert_eq!(found.limits("a"), [(Scope::Level(Level::Two), WIDE)]);
    assert_eq!(found.write("a", Some(9)), xml(&isis("", "level { level-number=2 metric=9 }")));

    let narrow = Fixture::new(&isis(on, ""), &state);
    assert_eq!(costs(narrow.listing("urn:nokia.com:sros:ns:yang:sr:major-release-20")).1, Some(63));
}

#[test]
fn sr_os_has_instances_that_are_off_and_one_path_unless_it_is_told_otherwise() {
    let ospf = |number, admin| {
        format!(
            "ospf {{ ospf-instance={number} {admin}
                area {{ area-id=0.0.0.0 interface {{ interface-name=a metric=4{number} }} }} }}"
        )
    };
    let body =
        [ospf(0, ""), ospf(1, "admin-state=enable"), ospf(2, "admin-state=disable")].join(" ");
    let found = read(NetconfSros, Ospf, Fixture::new(&sros("configure@conf", &body), ""));
    assert_eq!(found.costs("a"), (Some(41), Some(41)));

    let query = Query { protocol: Ospf, hello: &hello(&[""]), instance: None };
    for (body, paths) in [("", Some(1)), ("ecmp=8", Some(8)), ("apply-groups=core", None)] {
        let config = Element::nest("data", tree(&sros("configure@conf", body)));
        let model = models::model(NetconfSros).unwrap();
        assert_eq!(model.max_paths(&query, &cursor::Cursor::new(&config)), paths);
    }
}

#[test]
fn an_ietf_metric_that_follows_the_speed_is_unknown() {
    let with = |shared: &str| {
        let config = format!(
            "routing@ietf-routing/control-plane-protocols/control-plane-protocol {{ type=isis name=p
                isis@ietf-isis {{ {shared} interfaces/interface/name=eth0 }} }}"
        );
        read(NetconfIetf, Isis, Fixture::new(&config, ""))
    };
    assert_eq!(with("").costs("eth0"), (None, Some(10)));
    assert_eq!(with("auto-cost/enabled=true").costs("eth0"), (None, None));
    assert!(with("enabled=false").names().is_empty());
}

#[test]
fn an_early_draft_of_the_ietf_model_is_refused() {
    let hello = hello(&[revision("ietf-ospf", "2015-03-09")]);
    let query = Query { protocol: Ospf, hello: &hello, instance: None };
    let refusal = models::model(NetconfIetf).unwrap().supports(&query).unwrap_err();
    assert!(refusal.contains("2015-03-09"));
}
