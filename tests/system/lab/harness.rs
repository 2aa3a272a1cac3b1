//! The lab itself.

use std::fs;
use std::path::Path;

use super::rig::Rig;
use crate::support::frr::blueprint::Blueprint;

/// How many processes live in a network namespace, given as `/proc` names it.
fn processes_in(namespace: &str) -> usize {
    let processes = fs::read_dir("/proc").unwrap().flatten();
    let namespaces = processes.filter_map(|entry| fs::read_link(entry.path().join("ns/net")).ok());
    namespaces.filter(|found| found == Path::new(namespace)).count()
}

#[test]
fn a_lab_routes_and_leaves_nothing_behind() {
    let blueprint = Blueprint::new("ospf").link("a", "b", None).link("b", "c", None);
    let Some(rig) = Rig::start(blueprint) else { return };
    assert_eq!(rig.traceroute("a", "c"), ["a", "b", "c"]);

    let traces = [rig.lab.path(""), Path::new("/run/netns").join(rig.lab.namespace())];
    let namespace = rig.run("b", &["readlink", "/proc/self/ns/net"]);
    // While it is open, no other namespace can take its number.
    let member = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path().join("ns/net"));
    let mut member =
        member.filter(|it| fs::read_link(it).is_ok_and(|it| it == Path::new(namespace.trim())));
    let _held = fs::File::open(member.next().unwrap()).unwrap();
    assert!(traces.iter().all(|path| path.exists()));
    assert!(processes_in(namespace.trim()) >= 3, "zebra, ospfd and sshd");

    drop(rig);
    assert!(!traces.iter().any(|path| path.exists()));
    assert_eq!(processes_in(namespace.trim()), 0);
}
