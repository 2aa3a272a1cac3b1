//! The traffic matrix, the objectives and limits that use it, and failures.

use std::collections::BTreeSet;
use std::process::Command;

use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::generate::{Graph, Random};
use super::solve_with;
use crate::support::{binary, pathweight, run};

/// A length that no path takes while it has a choice.
const FAILED: u32 = 1 << 20;
const CAPACITY: f64 = 100.0;

/// A seeded network with traffic between all routers. Its own plain code says what weights do.
struct Case {
    graph: Graph,
    running: Vec<u32>,
    /// Each a source, a destination and a rate.
    demands: Vec<(usize, usize, f64)>,
    random: Random,
}

impl Case {
    fn new(routers: usize, seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let graph = Graph::grown(routers, 2, &mut random, |_, _, _| 1.0);
        let running = graph.random_weights(12, &mut random);
        let pairs = (0..routers).flat_map(|from| (0..routers).map(move |to| (from, to)));
        let pairs = pairs.filter(|pair| pair.0 != pair.1);
        let demands = pairs.map(|(from, to)| (from, to, random.random_range(0.0..20.0))).collect();
        Self { graph, running, demands, random }
    }

    /// Paths that are shortest under other weights.
    fn detours(&mut self, count: usize) -> Vec<Vec<usize>> {
        let hidden = self.graph.random_weights(200, &mut self.random);
        self.graph.random_paths(&hidden, count, &mut self.random)
    }

    fn document(&self, paths: &[Vec<usize>], options: Value) -> Value {
        let mut topology = self.graph.topology(Some(&self.running));
        topology.links.iter_mut().for_each(|link| link.capacity = Some(CAPACITY));
        let demand = |&(from, to, rate): &(usize, usize, f64)| json!({"from": format!("r{from}"), "to": format!("r{to}"), "rate": rate});
        let demands: Vec<Value> = self.demands.iter().map(demand).collect();
        let mut plan = options;
        plan["flows"] = json!(self.graph.plan(paths).flows);
        json!({"topology": topology, "traffic": {"demands": demands}, "plan": plan})
    }

    /// The highest utilisation, and the rate that is cut off, without some links.
    fn after(&self, weights: &[u32], has_failed: impl Fn(usize) -> bool) -> (f64, f64) {
        let length = |(arc, &cost): (usize, &u32)| if has_failed(arc / 2) { FAILED } else { cost };
        let lengths: Vec<u32> = weights.iter().enumerate().map(length).collect();
        let (mut loads, mut lost) = (vec![0.0; lengths.len()], 0.0);
        for &(from, to, rate) in &self.demands {
            let hops = self.graph.next_hops(&lengths, to);
            if self.arcs_from(&hops, from).iter().any(|arc| has_failed(arc / 2)) {
                lost += rate;
                continue;
            }
            let mut parts = vec![(from, rate)];
            while let Some((router, part)) = parts.pop() {
                for &arc in &hops[router] {
                    let share = part / hops[router].len() as f64;
                    loads[arc] += share;
                    parts.push((self.graph.ends(arc).1, share));
                }
            }
        }
        (loads.into_iter().fold(0.0, f64::max) / CAPACITY, lost)
    }

    fn utilization(&self, weights: &[u32]) -> f64 {
        self.after(weights, |_| false).0
    }

    fn worst(&self, weights: &[u32]) -> f64 {
        let each = (0..self.graph.links.len()).map(|link| self.after(weights, |it| it == link).0);
        each.fold(self.utilization(weights), f64::max)
    }

    fn arcs_from(&self, hops: &[Vec<usize>], router: usize) -> BTreeSet<usize> {
        let onward =
            |&arc: &usize| self.arcs_from(hops, self.graph.ends(arc).1).into_iter().chain([arc]);
        hops[router].iter().flat_map(onward).collect()
    }

    /// The demands whose paths differ from the running ones.
    fn moved(&self, weights: &[u32]) -> Vec<(usize, usize, f64)> {
        let paths = |weights: &[u32], from: usize, to: usize| {
            self.arcs_from(&self.graph.next_hops(weights, to), from)
        };
        let mut moved = self.demands.clone();
        moved.retain(|&(from, to, _)| paths(weights, from, to) != paths(&self.running, from, to));
        moved
    }
}

fn solve(document: &Value) -> Value {
    solve_with(&document.to_string(), &[]).json()
}

fn weights(result: &Value) -> Vec<u32> {
    let weights = result["weights"].as_array().unwrap().iter();
    let costs: Vec<u32> = weights.map(|weight| weight["cost"].as_u64().unwrap() as u32).collect();
    assert!(!costs.is_empty(), "{result}");
    costs
}

#[track_caller]
fn figure(result: &Value, name: &str) -> f64 {
    result["summary"][name].as_f64().unwrap_or_else(|| panic!("no {name} in {result}"))
}

#[track_caller]
fn assert_close(told: f64, truth: f64) {
    assert!((told - truth).abs() < 1e-7, "{told} is not {truth}");
}

/// Two ways from `a` to `d`, with 12 on the shorter. Each link takes 10.
fn diamond(plan: &str) -> String {
    format!(
        "topology: {{links: [{{a: a, b: b, cost: 10, capacity: 10, srlgs: [duct]}}, {{a: b, b: d, cost: 10, capacity: 10}},
            {{a: a, b: c, cost: 15, capacity: 10, srlgs: [duct]}}, {{a: c, b: d, cost: 15, capacity: 10}}]}}
traffic: {{demands: [{{from: a, to: d, rate: 12}}]}}
plan: {plan}"
    )
}

#[test]
fn loads_and_steps_count_the_matrix_and_the_flows_demands() {
    let document = diamond("{flows: [{name: f, path: [a, c, d], demand: 3}]}");
    let result = solve_with(&document, &["--steps"]).json();
    for name in ["utilization", "previous_utilization", "peak_utilization"] {
        assert_close(figure(&result, name), 1.5);
    }
    assert_close(figure(&result, "moved_traffic"), 1.0);
    assert!(result["warnings"][0].as_str().unwrap().contains("a → c is overloaded"), "{result}");
}

#[test]
fn least_utilization_splits_the_traffic_with_one_change_and_proves_it_best() {
    let result = solve_with(&diamond("{objective: least-utilization}"), &[]).json();
    assert_close(figure(&result, "utilization"), 0.6);
    assert!((figure(&result, "utilization_bound") - 0.6).abs() < 1e-5);
    assert_eq!((figure(&result, "changes"), &result["summary"]["optimal"]), (1.0, &json!(true)));
}

#[test]
fn a_limit_holds_under_every_objective_or_the_answer_says_why_not() {
    for objective in ["fewest-changes", "smallest", "least-moved", "least-utilization"] {
        let ask = |limits: &str| {
            solve_with(&diamond(&format!("{{objective: {objective}, {limits}}}")), &[])
        };
        let met = ask("max_utilization: 0.8, max_changes: 1").json();
        assert_eq!(
            (figure(&met, "utilization"), figure(&met, "changes")),
            (0.6, 1.0),
            "{objective}"
        );
        for (limits, words) in [
            ("max_utilization: 0.5", "No routing at all gets under 60%"),
            ("max_utilization: 0.8, max_changes: 0", "at least 1 change"),
            ("max_utilization: 0.8, failures: [links]", "No routing at all gets under 120%"),
            ("max_changes: 0, flows: [{name: f, path: [a, c, d]}]", "at least 1 change"),
        ] {
            let ran = ask(limits);
            let result = ran.json();
            assert_eq!(
                (ran.code, &result["status"], &result["proved"], &result["weights"]),
                (Some(1), &json!("over-limit"), &json!(true), &json!([])),
                "{objective}, {limits}"
            );
            assert!(result["explanation"].as_str().unwrap().contains(words), "{result}");
        }
    }
    let verified = pathweight(&["verify", "-", "--json"], diamond("{max_utilization: 0.8}"));
    assert_eq!((verified.code, &verified.json()["status"]), (Some(1), &json!("over-limit")));
}

#[test]
fn least_utilization_keeps_flows_pins_bounds_and_symmetry() {
    for seed in 0..4 {
        let mut case = Case::new(8, seed);
        let symmetric = seed % 2 == 1;
        let mut hidden = case.graph.random_weights(12, &mut case.random);
        (0..hidden.len()).for_each(|arc| hidden[arc] = hidden[arc & !1]);
        (case.running[0], case.running[1]) = (hidden[0], hidden[1]);
        let paths = case.graph.random_paths(&hidden, 3, &mut case.random);
        let mut document = case.document(&paths, json!({"symmetric": symmetric}));
        document["topology"]["links"][0]["pinned"] = json!(true);
        document["topology"]["links"][1]["max_cost"] = json!(12);
        let fewest = solve(&document);
        document["plan"]["objective"] = json!("least-utilization");
        let result = solve(&document);
        let costs = weights(&result);
        assert_eq!(result["flows"], fewest["flows"]);
        assert!(costs[..2] == hidden[..2] && costs[2].max(costs[3]) <= 12);
        assert!(!symmetric || costs.chunks(2).all(|pair| pair[0] == pair[1]));
        let reached = case.utilization(&costs);
        assert_close(figure(&result, "utilization"), reached);
        assert!(figure(&result, "utilization_bound") <= reached);
        assert!(reached < figure(&fewest, "utilization"), "seed {seed}");
    }
}

#[test]
fn with_failures_the_worst_is_what_counts_on_any_number_of_threads() {
    let case = Case::new(7, 11);
    let options =
        json!({"objective": "least-utilization", "failures": ["links"], "max_changes": 4});
    let [one, two] = ["1", "2"].map(|threads| {
        let mut command = Command::new(binary());
        command.args(["solve", "-", "--json", "--time-limit", "1h"]);
        command.env("RAYON_NUM_THREADS", threads);
        let mut result = run(&mut command, case.document(&[], options.clone()).to_string()).json();
        result["summary"]["solve_seconds"].take();
        result
    });
    assert_eq!(one, two);
    let (worst, was) = (case.worst(&weights(&one)), case.worst(&case.running));
    assert_close(figure(&one, "failure_utilization"), worst);
    assert_close(figure(&one, "previous_failure_utilization"), was);
    assert!(figure(&one, "failure_utilization_bound") <= worst && worst < was, "{one}");
    assert!(figure(&one, "changes") <= 4.0);
}

#[test]
fn the_time_limit_ends_a_search_with_the_best_so_far() {
    let case = Case::new(60, 3);
    let options = json!({"objective": "least-utilization", "failures": ["links", "routers"]});
    let result =
        solve_with(&case.document(&[], options).to_string(), &["--time-limit", "1s"]).json();
    assert!(result["warnings"].to_string().contains("time limit"), "{}", result["summary"]);
    assert!(
        figure(&result, "failure_utilization") <= figure(&result, "previous_failure_utilization")
    );
}

#[test]
fn least_moved_moves_less_than_the_fewest_changes_and_no_less_than_its_bound() {
    let (mut least, mut fewest) = (0.0, 0.0);
    for seed in 0..6 {
        let mut case = Case::new(12, seed);
        let paths = case.detours(2);
        let by_rate = seed % 2 == 0;
        let (name, bound) = match by_rate {
            true => ("moved_traffic", "moved_traffic_bound"),
            false => ("moved_pairs", "moved_pairs_bound"),
        };
        let ends = |path: &Vec<usize>| {
            (case.graph.ends(path[0]).0, case.graph.ends(path[path.len() - 1]).1)
        };
        let planned: Vec<(usize, usize)> = paths.iter().map(ends).collect();
        let [calm, few, capped] = [
            json!({"objective": "least-moved"}),
            json!({"objective": "fewest-changes"}),
            json!({"objective": "least-moved", "max_changes": 5}),
        ]
        .map(|options| {
            let mut document = case.document(&paths, options);
            if !by_rate {
                document.as_object_mut().unwrap().remove("traffic");
            }
            solve(&document)
        });
        let moved = case.moved(&weights(&calm));
        let outside = moved.iter().filter(|demand| !planned.contains(&(demand.0, demand.1)));
        assert_eq!(figure(&calm, "moved_pairs"), outside.count() as f64);
        if by_rate {
            let rate = |demands: &[(usize, usize, f64)]| demands.iter().map(|it| it.2).sum::<f64>();
            assert_close(figure(&calm, name), rate(&moved) / rate(&case.demands));
        }
        assert_close(figure(&calm, bound), figure(&few, bound));
        let in_order = [figure(&calm, bound), figure(&calm, name), figure(&few, name)];
        assert!(
            in_order[0] <= in_order[1] + 1e-9 && in_order[1] <= in_order[2] + 1e-9,
            "{in_order:?}"
        );
        assert_eq!(calm["summary"]["optimal"], in_order[1] - in_order[0] < 1e-9);
        if figure(&few, "changes") <= 5.0 {
            assert!(
                figure(&capped, "changes") <= 5.0 && figure(&capped, name) <= in_order[2] + 1e-9
            );
        }
        least += figure(&calm, "moved_pairs");
        fewest += figure(&few, "moved_pairs");
    }
    assert!(least < fewest, "{least} against {fewest}");
}

#[test]
fn of_the_single_changes_the_one_that_moves_least_is_taken() {
    // Two of the four costs on the ring would move the traffic between b and c. Which two depends on where c lies.
    for to_c in [12, 18] {
        let ring = [("a", "b", 10), ("b", "d", 10), ("a", "c", to_c), ("c", "d", 30 - to_c)];
        let solve_with_pins = |free: Option<usize>| {
            let mut links = ring.map(|(a, b, cost)| json!({"a": a, "b": b, "cost": cost}));
            for (index, link) in links.iter_mut().enumerate() {
                link["pinned"] = json!(free.is_some_and(|free| free != index));
            }
            let flows = json!([{"name": "f", "path": ["a", "c", "d"]}]);
            let result = solve(&json!({"topology": {"links": links}, "plan": {"flows": flows}}));
            (figure(&result, "changes"), figure(&result, "moved_pairs"))
        };
        assert!((0..4).any(|link| solve_with_pins(Some(link)).1 > 0.0));
        assert_eq!(solve_with_pins(None), (1.0, 0.0));
    }
}

#[test]
fn what_if_agrees_with_plain_code_on_every_link_and_router() {
    let mut case = Case::new(9, 5);
    case.running.iter_mut().for_each(|cost| *cost = 1 + *cost % 3);
    let document = case.document(&[], json!({})).to_string();
    let result =
        pathweight(&["what-if", "-", "--each", "links,routers", "--json"], document).json();
    assert_close(result["utilization"].as_f64().unwrap(), case.utilization(&case.running));
    let scenarios = result["scenarios"].as_array().unwrap();
    let peaks: Vec<f64> = scenarios.iter().map(|it| it["utilization"].as_f64().unwrap()).collect();
    assert_eq!(scenarios.len(), case.graph.links.len() + case.graph.routers);
    assert!(peaks.is_sorted_by(|a, b| a >= b));
    for (scenario, &peak) in scenarios.iter().zip(&peaks) {
        let name = scenario["failed"][0].as_str().unwrap();
        let (truth, lost) = case.after(&case.running, |link| {
            let (a, b) = case.graph.links[link];
            [format!("r{a}--r{b}"), format!("r{a}"), format!("r{b}")].iter().any(|it| it == name)
        });
        assert_close(peak, truth);
        assert_close(scenario["lost_traffic"].as_f64().unwrap(), lost);
    }
    let (busiest, loads) = (&scenarios[0]["busiest"], result["loads"].as_array().unwrap());
    let is_busiest =
        |load: &&Value| load["link"] == busiest["link"] && load["from"] == busiest["from"];
    let load = loads.iter().find(is_busiest).unwrap();
    assert_eq!(load["failed"], scenarios[0]["failed"]);
    assert_close(load["utilization"].as_f64().unwrap(), peaks[0]);
}

#[test]
fn what_if_follows_flows_and_names_what_it_cannot_find() {
    let document = diamond("{flows: [{name: f, path: [a, b, d]}]}");
    let what_if = |flags: &[&str]| pathweight(&[&["what-if", "-"], flags].concat(), &document);
    let scenario =
        |flags: &[&str]| what_if(&[flags, &["--json"]].concat()).json()["scenarios"][0].take();
    assert_eq!(
        scenario(&["--fail", "b--d"]),
        json!({"failed": ["b--d"], "utilization": 1.2, "busiest": {"link": "a--c", "from": "a", "to": "c"},
            "lost_traffic": 0.0, "flows": [{"name": "f", "paths": [["a", "c", "d"]]}]})
    );
    for flags in [&["--each", "srlgs"][..], &["--fail", "b", "--fail", "link:c--d"][..]] {
        let cut = scenario(flags);
        assert_eq!((&cut["lost_traffic"], &cut["flows"][0]["paths"]), (&json!(12.0), &json!([])));
    }
    let folder = tempfile::tempdir().unwrap();
    let map = folder.path().join("map.svg");
    let text = what_if(&["--fail", "duct", "--svg", map.to_str().unwrap()]).stdout;
    assert!(text.contains("12 lost") && text.contains("cut off"), "{text}");
    assert!(std::fs::read_to_string(map).unwrap().starts_with("<svg"));
    let ran = what_if(&["--fail", "dukt"]);
    assert!(ran.code == Some(2) && ran.stderr.contains("did you mean \"duct\"?"), "{ran:?}");
}

#[test]
fn what_the_traffic_objectives_need_is_asked_for_by_name() {
    let link = "{a: ams, b: fra, cost: 1, capacity: 1}";
    let demand = "traffic: {demands: [{from: ams, to: fra, rate: 1}]}";
    for (link, rest, message) in [
        (link, demand.replace("to: fra", "to: frx"), "no router \"frx\"; did you mean \"fra\"?"),
        (link, demand.replace("rate: 1", "rate: -1"), "rate"),
        (link, "plan: {objective: least-utilization}".to_owned(), "needs a traffic matrix"),
        (link, format!("{demand}\nplan: {{max_utilization: 0}}"), "must be above 0"),
        (
            link,
            format!("{demand}\nplan: {{failures: [srlgs], flows: []}}"),
            "needs links with srlgs",
        ),
        ("{a: ams, b: fra}", format!("{demand}\nplan: {{max_utilization: 1}}"), "with a capacity"),
        ("{a: ams, b: fra}", "plan: {objective: least-moved}".to_owned(), "the running costs"),
    ] {
        let ran = solve_with(&format!("topology: {{links: [{link}]}}\n{rest}"), &[]);
        assert!(ran.code == Some(2) && ran.stderr.contains(message), "{message}: {ran:?}");
    }
    let partly = format!(
        "topology: {{links: [{{a: ams, b: fra, cost: 1}}, {{a: fra, b: vie, cost: 1, capacity: 1}}]}}\n{demand}"
    );
    assert!(solve_with(&partly, &[]).stdout.contains("has no capacity"));
}

#[test]
fn across_areas_the_load_follows_the_routers_preferences() {
    // The cheap way from x to y leaves the backbone, so no cost sends traffic between them over it.
    let document = "topology: {routers: [{name: x, area: 0}, {name: y, area: 0}], links: [
        {a: s, b: x, cost: 10, capacity: 10, area: 1}, {a: s, b: y, cost: 30, capacity: 10, area: 1},
        {a: x, b: y, cost: 90, capacity: 10, area: 0},
        {a: x, b: t, cost: 10, capacity: 10, area: 0}, {a: y, b: t, cost: 90, capacity: 10, area: 0}]}
traffic: {demands: [{from: s, to: t, rate: 12}, {from: x, to: y, rate: 1}]}
";
    let result = pathweight(&["what-if", "-", "--fail", "x--t", "--json"], document).json();
    let mut loaded = result["loads"].as_array().unwrap().clone();
    loaded.retain(|load| load["load"] != 0.0);
    let loaded: Vec<Value> =
        loaded.iter().map(|load| json!([load["link"], load["load"]])).collect();
    assert_eq!(json!(loaded), json!([["s--y", 12.0], ["x--y", 1.0], ["y--t", 12.0]]));

    let solved =
        solve_with(&format!("{document}plan: {{objective: least-utilization}}"), &[]).json();
    assert_eq!((figure(&solved, "utilization"), figure(&solved, "changes")), (0.6, 1.0));
    let plan = "plan: {objective: least-moved, flows: [{name: f, path: [s, y, t]}]}";
    assert_eq!(solve_with(&format!("{document}{plan}"), &[]).json()["status"], "perfect");
}
