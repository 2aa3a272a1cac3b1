//! The routing model against the kernels of seeded random networks with areas or levels.
//!
//! `PATHWEIGHT_AREA_SEEDS=0..30` runs more than the few that run by default.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::ops::Range;
use std::time::{Duration, Instant};

use ipnet::IpNet;
use pathweight::{Topology, next_hops};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, from_value};

use super::hierarchy::Hierarchy;
use super::rig::Rig;

/// The interfaces by which each router sends to each other.
type Tables = BTreeMap<(String, String), BTreeSet<String>>;

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("PATHWEIGHT_AREA_SEEDS") else { return 0..3 };
    let (first, end) = text.split_once("..").expect("a range such as 0..30");
    first.parse().unwrap()..end.parse().unwrap()
}

fn in_kernels(rig: &Rig) -> Tables {
    let (blueprint, mut tables) = (&rig.lab.blueprint, Tables::new());
    for from in &blueprint.routers {
        let routes: Vec<Value> =
            serde_json::from_str(&rig.run(from, &["ip", "-j", "route"])).unwrap();
        let prefix = |route: &Value| match route["dst"].as_str().unwrap() {
            "default" => IpNet::default(),
            text => text.parse().unwrap_or_else(|_| text.parse::<IpAddr>().unwrap().into()),
        };
        for to in blueprint.routers.iter().filter(|&to| to != from) {
            let address: IpAddr = blueprint.loopback(to).parse().unwrap();
            let covering = routes.iter().filter(|route| prefix(route).contains(&address));
            let route = covering.max_by_key(|route| prefix(route).prefix_len());
            let hops = route.into_iter().flat_map(|route| {
                route["nexthops"].as_array().map_or(std::slice::from_ref(route), Vec::as_slice)
            });
            let interfaces = hops.filter_map(|hop| Some(hop["dev"].as_str()?.to_owned()));
            tables.insert((from.clone(), to.clone()), interfaces.collect());
        }
    }
    tables
}

fn in_model(topology: &Topology) -> Tables {
    let (weights, mut tables) = (topology.declared_weights().unwrap(), Tables::new());
    let name = |router| topology.router_name(router).to_owned();
    for to in topology.routers() {
        for (from, arcs) in
            topology.routers().zip(next_hops(topology, &weights, to)).filter(|it| it.0 != to)
        {
            let interfaces =
                arcs.iter().map(|&arc| topology.interface_name(arc).unwrap().to_owned());
            tables.insert((name(from), name(to)), interfaces.collect());
        }
    }
    tables
}

/// Waits for the routers to converge on what the model says.
#[track_caller]
fn await_agreement(rig: &Rig, what: &str, topology: impl Fn() -> Topology) -> Topology {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        let topology = topology();
        let (model, kernels) = (in_model(&topology), in_kernels(rig));
        if model == kernels {
            return topology;
        }
        let differing = kernels.iter().filter(|(pair, hops)| model.get(pair) != Some(hops));
        let lines = differing
            .map(|(pair, hops)| format!("{pair:?}: {hops:?}, not {:?}\n", model.get(pair)));
        let spec = serde_json::to_string(topology.spec()).unwrap();
        assert!(Instant::now() < deadline, "{what}:\n{}{spec}", String::from_iter(lines));
        std::thread::sleep(Duration::from_secs(1));
    }
}

/// Waits until discovery shows every link, and has nothing that it cannot model.
fn discovered(rig: &Rig, links: usize) -> Topology {
    let config = rig.lab.access("vtysh");
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        let ran = rig
            .beside(&config)
            .pathweight(&["discover", "--config", "pathweight.yaml", "--json"], "");
        if ran.code == Some(0) && !ran.stderr.contains("cannot be modelled") {
            let topology =
                Topology::new(from_value(ran.json()["topology"].take()).unwrap()).unwrap();
            if topology.links().len() == links {
                return topology;
            }
        }
        assert!(Instant::now() < deadline, "{}{}", ran.stderr, ran.stdout);
        std::thread::sleep(Duration::from_secs(1));
    }
}

#[test]
fn the_model_gives_the_kernels_next_hops_for_every_pair() {
    for seed in seeds() {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let hierarchy = if seed % 3 == 2 { Hierarchy::isis(rng) } else { Hierarchy::ospf(rng) };
        let Some(rig) = Rig::start(hierarchy.blueprint()) else { return };
        let written =
            await_agreement(&rig, &format!("seed {seed}, as written"), || hierarchy.topology());
        let found = await_agreement(&rig, &format!("seed {seed}, as discovered"), || {
            discovered(&rig, written.links().len())
        });
        let kinds = |it: &Topology| {
            let areas = it.spec().areas.iter().map(|area| (area.area, area.kind));
            Vec::from_iter(areas.filter(|area| area.1 != pathweight::AreaKind::Normal))
        };
        assert_eq!(kinds(&found), kinds(&written), "seed {seed}");

        // Other costs show whether discovery found the rules, and not just the routes of the moment.
        let changed = found.with_costs(|_| Some(rng.random_range(1..12))).unwrap();
        for router in changed.routers() {
            let mut lines = Vec::new();
            for arc in changed.arcs().filter(|&arc| changed.tail(arc) == router) {
                let (interface, cost) =
                    (changed.interface_name(arc).unwrap(), changed.cost(arc).unwrap());
                let set = match changed.link(arc.link()).level {
                    Some(level) => format!("isis metric level-{level} {cost}"),
                    None => format!("ip ospf cost {cost}"),
                };
                lines.extend([format!("interface {interface}"), set]);
            }
            rig.configure(
                changed.router_name(router),
                &Vec::from_iter(lines.iter().map(String::as_str)),
            );
        }
        await_agreement(&rig, &format!("seed {seed}, with new costs"), || changed.clone());
    }
}
