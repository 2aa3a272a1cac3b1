//! Random networks with areas or levels, as FRR's configuration and as a topology.

use std::collections::BTreeMap;
use std::fmt::Write;

use pathweight::Topology;
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, from_value, json};

use crate::support::frr::blueprint::Blueprint;

const CORE: [&str; 4] = ["c1", "c2", "c3", "c4"];

struct Wire {
    ends: [String; 2],
    /// Its area, or its levels, each with the costs from both ends.
    scopes: Vec<(u32, [u32; 2])>,
}

/// A core of four routers, and two areas that each have two of them as border routers.
#[derive(Default)]
pub struct Hierarchy {
    is_isis: bool,
    /// The area of each router's address.
    homes: BTreeMap<String, u32>,
    wires: Vec<Wire>,
    /// What each router has under its process.
    settings: BTreeMap<String, String>,
    areas: Vec<Value>,
    unattached: Vec<String>,
}

impl Hierarchy {
    fn join(&mut self, a: &str, b: &str, scopes: &[u32], rng: &mut ChaCha8Rng) {
        let costs =
            |&scope: &u32| (scope, [(); 2].map(|()| *[2, 2, 4, 4, 6, 11].choose(rng).unwrap()));
        self.wires
            .push(Wire { ends: [a.into(), b.into()], scopes: scopes.iter().map(costs).collect() });
    }

    fn set(&mut self, router: &str, line: String) {
        let _ = writeln!(self.settings.entry(router.to_owned()).or_default(), " {line}");
    }

    /// Joins two border routers through the area's own routers, and gives those.
    fn add_area(
        &mut self,
        area: u32,
        borders: [&str; 2],
        scope: u32,
        rng: &mut ChaCha8Rng,
    ) -> Vec<String> {
        let inner: Vec<String> = (1..=3 - area).map(|it| format!("a{area}r{it}")).collect();
        let row: Vec<&str> = [borders[0]]
            .into_iter()
            .chain(inner.iter().map(String::as_str))
            .chain([borders[1]])
            .collect();
        row.windows(2).for_each(|pair| self.join(pair[0], pair[1], &[scope], rng));
        self.homes.extend(inner.iter().map(|name| (name.clone(), area)));
        inner
    }

    pub fn ospf(rng: &mut ChaCha8Rng) -> Self {
        let mut this = Self { homes: CORE.map(|it| (it.to_owned(), 0)).into(), ..Self::default() };
        (0..4).for_each(|at| this.join(CORE[at], CORE[(at + 1) % 4], &[0], rng));
        for area in 1..=2 {
            let mut core = CORE;
            core.shuffle(rng);
            let borders = [core[0], core[1]];
            let inner = this.add_area(area, borders, area, rng);
            if rng.random_bool(0.4) {
                this.join(borders[0], borders[1], &[area], rng);
            }
            if rng.random_bool(0.4) {
                this.homes.insert(borders[0].to_owned(), area);
            }
            let kinds = [
                ("normal", ""),
                ("stub", "stub"),
                ("totally-stubby", "stub"),
                ("nssa", "nssa"),
                ("totally-nssa", "nssa"),
            ];
            let &(kind, keyword) = kinds.choose(rng).unwrap();
            let mut spec = json!({"area": area, "kind": kind, "takes_ranges": true});
            if kind != "normal" {
                inner.iter().for_each(|router| this.set(router, format!("area {area} {keyword}")));
                let is_total = kind.starts_with("totally");
                let one_sided = !is_total && rng.random_bool(0.25);
                for (border, is_silent) in
                    borders.into_iter().zip([is_total || one_sided, is_total])
                {
                    this.set(
                        border,
                        format!(
                            "area {area} {keyword} {}",
                            if is_silent { "no-summary" } else { "" }
                        ),
                    );
                }
                spec["no_summary"] = json!(borders[..usize::from(one_sided)]);
                if rng.random_bool(0.5) {
                    this.set(borders[1], format!("area {area} default-cost 5"));
                    spec["default_costs"] = json!({borders[1]: 5});
                }
            }
            if rng.random_bool(0.6) {
                let prefix = format!("10.{}.0.0/{}", 10 + area, [16, 24].choose(rng).unwrap());
                let holders = &borders[..if rng.random_bool(0.25) { 1 } else { 2 }];
                let (mut range, mut option) = (json!({"prefix": prefix, "routers": holders}), "");
                match rng.random_range(0..6) {
                    0 => (range["cost"], option) = (json!(70), "cost 70"),
                    1 => (range["hidden"], option) = (json!(true), "not-advertise"),
                    _ => {}
                }
                holders
                    .iter()
                    .for_each(|it| this.set(it, format!("area {area} range {prefix} {option}")));
                spec["ranges"] = json!([range]);
            }
            this.areas.push(spec);
        }
        this
    }

    pub fn isis(rng: &mut ChaCha8Rng) -> Self {
        let mut this = Self {
            is_isis: true,
            homes: CORE.map(|it| (it.to_owned(), 0)).into(),
            ..Self::default()
        };
        let areas = rng.random_range(1..=2);
        for at in 0..4 {
            let is_shared = at % 2 == 0 && at / 2 < areas && rng.random_bool(0.6);
            this.join(CORE[at], CORE[(at + 1) % 4], if is_shared { &[1, 2] } else { &[2] }, rng);
        }
        if rng.random_bool(0.5) {
            this.join(CORE[0], CORE[2], &[2], rng);
        }
        for (area, borders) in (1..).zip(CORE.chunks(2).take(areas)) {
            let inner = this.add_area(area, [borders[0], borders[1]], 1, rng);
            inner.iter().for_each(|router| this.set(router, "is-type level-1".into()));
            this.homes.extend(borders.iter().map(|&it| (it.to_owned(), area)));
            if rng.random_bool(0.3) {
                this.set(borders[0], "no attached-bit send".into());
                this.unattached.push(borders[0].into());
            }
        }
        CORE[2 * areas..].iter().for_each(|router| this.set(router, "is-type level-2-only".into()));
        this
    }

    fn number(&self, router: &str) -> usize {
        self.homes.keys().position(|it| it == router).unwrap() + 1
    }

    fn loopback(&self, router: &str) -> String {
        format!("10.{}.0.{}", 10 + self.homes[router], self.number(router))
    }

    fn subnet(&self, index: usize) -> String {
        format!("10.{}.{}.", 10 + self.wires[index].scopes[0].0, index + 1)
    }

    fn config(&self, router: &str) -> String {
        let (number, home) = (self.number(router), self.homes[router]);
        let settings = self.settings.get(router).map_or("", String::as_str);
        let mut text = if self.is_isis {
            format!(
                "router isis lab\n lsp-gen-interval 1\n spf-interval 1\n{settings} net 49.{home:04}.0000.0000.{number:04}.00\n\
                 exit\ninterface lo\n ip router isis lab\n isis passive\nexit\n"
            )
        } else {
            format!(
                "router ospf\n ospf router-id 10.0.0.{number}\n timers throttle spf 0 50 200\n timers lsa min-arrival 0\n \
                 timers throttle lsa all 0\n{settings}exit\ninterface lo\n ip ospf area {home}\nexit\n"
            )
        };
        for (index, wire) in self.wires.iter().enumerate() {
            let Some(end) = wire.ends.iter().position(|it| it == router) else { continue };
            let _ = writeln!(text, "interface eth{index}");
            if self.is_isis {
                let circuit = match wire.scopes[..] {
                    [(1, _)] => "level-1",
                    [_] => "level-2-only",
                    _ => "level-1-2",
                };
                text += " ip router isis lab\n isis network point-to-point\n isis hello-interval 1\n isis hello-multiplier 30\n";
                let _ = writeln!(text, " isis circuit-type {circuit}");
                for (level, costs) in &wire.scopes {
                    let _ = writeln!(text, " isis metric level-{level} {}", costs[end]);
                }
            } else {
                text += " ip ospf network point-to-point\n ip ospf hello-interval 1\n ip ospf dead-interval 30\n ip ospf retransmit-interval 1\n";
                let (area, costs) = wire.scopes[0];
                let _ = writeln!(text, " ip ospf cost {}\n ip ospf area {area}", costs[end]);
            }
            text += "exit\n";
        }
        format!("hostname {router}\n{text}")
    }

    pub fn blueprint(&self) -> Blueprint {
        let mut blueprint = Blueprint::new(if self.is_isis { "isis" } else { "ospf" });
        for (index, Wire { ends: [a, b], .. }) in self.wires.iter().enumerate() {
            let interface = format!("eth{index}");
            blueprint = blueprint.segment(&[(a, &interface, None), (b, &interface, None)]);
            blueprint.custom.subnets.insert(index, self.subnet(index));
        }
        for router in self.homes.keys() {
            blueprint.custom.loopbacks.insert(router.clone(), self.loopback(router));
            blueprint.custom.configs.insert(router.clone(), self.config(router));
        }
        blueprint
    }

    pub fn topology(&self) -> Topology {
        let router = |(name, home): (&String, &u32)| {
            let mut router = json!({"name": name, "address": self.loopback(name)});
            if self.is_isis {
                // FRR carries no route from one level into the other.
                router["into_level_2"] = json!([]);
                router["attached"] = json!(!self.unattached.contains(name));
            } else {
                router["area"] = json!(home);
            }
            router
        };
        let mut links = Vec::new();
        for (index, Wire { ends: [a, b], scopes }) in self.wires.iter().enumerate() {
            let (interface, key) =
                (format!("eth{index}"), if self.is_isis { "level" } else { "area" });
            links.extend(scopes.iter().map(|(scope, costs)| {
                json!({
                    "id": format!("{interface}/{scope}"), "a": a, "b": b, "a_interface": interface,
                    "b_interface": interface, "cost": costs[0], "reverse_cost": costs[1], key: scope,
                    "subnet": format!("{}0/24", self.subnet(index)),
                })
            }));
        }
        let (protocol, routers) = (
            if self.is_isis { "isis" } else { "ospf" },
            Vec::from_iter(self.homes.iter().map(router)),
        );
        let spec =
            json!({"protocol": protocol, "routers": routers, "areas": self.areas, "links": links});
        Topology::new(from_value(spec).unwrap()).unwrap()
    }
}
