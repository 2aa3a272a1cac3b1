//! What new weights move beside the paths between routers: the exits of prefixes, and bundles.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Report;
use crate::network::{ArcId, Hop, Plan, RouterId, Topology};
use crate::spf::{self, Routing};
use crate::text::list;

/// Routers whose packets for some prefixes end at other origins than before.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct MovedPrefix {
    /// Those of the topology's `prefixes` that move alike.
    pub prefixes: Vec<String>,
    /// The routers that send the packets.
    pub from: Vec<String>,
    /// The origins that they reach under the running costs.
    pub before: Vec<String>,
    /// The origins that they reach under the weights.
    pub after: Vec<String>,
}

/// Parallel links of which one no longer shares their traffic.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ThinnedBundle {
    /// The router that they leave.
    pub from: String,
    /// The router that they lead to.
    pub to: String,
    /// The ids of the links that share the traffic under the running costs.
    pub before: Vec<String>,
    /// The ids of those that share it under the weights.
    pub after: Vec<String>,
}

impl MovedPrefix {
    pub(super) fn row(&self) -> Vec<String> {
        let from = format!("{} from {}", list(&self.prefixes), list(&self.from));
        vec![from, format!("was {}", list(&self.before)), format!("now {}", list(&self.after))]
    }
}

impl ThinnedBundle {
    pub(super) fn row(&self) -> Vec<String> {
        let ends = format!("{} → {}", self.from, self.to);
        vec![ends, format!("was {}", list(&self.before)), format!("now {}", list(&self.after))]
    }
}

impl Report {
    pub(super) fn add_side_effects(&mut self, before: &Routing<'_>, after: &Routing<'_>) {
        let topology = before.topology();
        let name = |router: RouterId| topology.router_name(router).to_owned();
        let routers = |routers: Vec<RouterId>| routers.into_iter().map(name).collect();
        let links = |arcs: &[ArcId]| {
            arcs.iter().map(|it| topology.link_name(it.link()).to_owned()).collect()
        };
        self.moved_prefixes = (spf::moved_exits(before, after).into_iter())
            .map(|moved| MovedPrefix {
                prefixes: moved.prefixes.iter().map(ToString::to_string).collect(),
                from: routers(moved.sources),
                before: routers(moved.before),
                after: routers(moved.after),
            })
            .collect();
        self.thinned_bundles = (spf::thinned_bundles(before, after).into_iter())
            .map(|bundle| ThinnedBundle {
                from: name(topology.tail(bundle.before[0])),
                to: name(topology.head(bundle.before[0])),
                before: links(&bundle.before),
                after: links(&bundle.after),
            })
            .collect();
    }
}

/// A shortest path, in which a hop over a whole bundle names none of its links.
pub(super) fn bundled_hops(routing: &Routing<'_>, path: &[ArcId]) -> Vec<Hop> {
    let topology = routing.topology();
    let is_whole =
        |arc: ArcId| topology.bundle(arc).all(|it| routing.length(it) == routing.length(arc));
    let whole: Vec<&str> =
        path.iter().filter(|&&arc| is_whole(arc)).map(|it| topology.link_name(it.link())).collect();
    let mut hops = topology.hops(path);
    hops.retain(|hop| !matches!(hop, Hop::Via { via } if whole.contains(&via.as_str())));
    hops
}

/// A warning for each flow that IPv6 cannot follow.
pub(super) fn ipv6_warnings(topology: &Topology, plan: &Plan) -> impl Iterator<Item = String> {
    let has_any = topology.links().any(|link| topology.link(link).ipv4_only);
    plan.flows().iter().take_while(move |_| has_any).filter_map(move |flow| {
        let link =
            flow.arcs().iter().map(|arc| arc.link()).find(|&it| topology.link(it).ipv4_only)?;
        let (flow, link) = (flow.name(), topology.link_name(link));
        Some(format!("IPv6 does not follow flow {flow:?}, since link {link:?} carries only IPv4"))
    })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, from_value, json};

    use super::*;
    use crate::solver::{SolveOptions, solve};

    fn preview(topology: Value, path: Value) -> Report {
        let topology = Topology::new(from_value(topology).unwrap()).unwrap();
        let plan = from_value(json!({"flows": [{"name": "f", "path": path}]})).unwrap();
        let plan = Plan::new(&plan, &topology).unwrap();
        Report::new(&topology, &plan, &solve(&topology, &plan, &SolveOptions::default()).unwrap())
    }

    #[test]
    fn a_default_route_that_takes_another_exit_is_listed() {
        let link =
            |(a, b, cost)| json!({"a": a, "b": b, "cost": cost, "pinned": (a, b) != ("r1", "r2")});
        let links = [
            ("r1", "r2", 10),
            ("r2", "r3", 10),
            ("r2", "r4", 10),
            ("r4", "r5", 10),
            ("r5", "r1", 25),
        ];
        let prefixes = json!([{"prefix": "0.0.0.0/0", "origins": {"r3": 0, "r5": 0}}]);
        let report = preview(
            json!({"links": links.map(link), "prefixes": prefixes}),
            json!(["r1", "r5", "r4"]),
        );
        let rows = Vec::from_iter(report.moved_prefixes.iter().map(MovedPrefix::row));
        assert_eq!(rows, [["0.0.0.0/0 from r1", "was r3", "now r5"]]);
        assert!(report.to_string().contains("Prefixes whose exit changes"));
    }

    #[test]
    fn a_bundle_that_loses_a_member_is_not_shown_as_a_swap() {
        let link = |(id, a, b)| json!({"id": id, "a": a, "b": b, "cost": 10});
        let links = [("north", "a", "b"), ("south", "a", "b"), ("tail", "b", "c")].map(link);
        let report = preview(json!({"links": links}), json!(["a", {"via": "south"}, "b"]));
        let rows = Vec::from_iter(report.thinned_bundles.iter().map(ThinnedBundle::row));
        assert_eq!(rows, [["a → b", "was north and south", "now south"]]);
        let shown = [&report.moved[0].before, &report.moved[0].after].map(|it| Hop::describe(it));
        assert_eq!(shown, ["a → b → c", "a → [south] b → c"]);
    }
}
