//! Times `pathweight solve` on generated cases, and on the documents in any folders that are given.
#![allow(
    clippy::unwrap_used,
    clippy::print_stdout,
    reason = "a benchmark prints, and fails by panicking"
)]

#[path = "../cpu/mod.rs"]
mod cpu;
#[path = "../../tests/system/solve/generate.rs"]
mod generate;
#[path = "../../tests/system/solve/paper.rs"]
mod paper;
mod targets;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use generate::{Graph, Random};
use pathweight::{Input, Report};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

/// The paper's algorithm runs where routers times flows are at most this.
const BASELINE_SIZE: usize = 3_500;
/// Steps are timed for up to this many changes.
const MOST_STEPPED: u64 = 1_000;
/// Quick cases are repeated for this long, and the median is reported.
const REPEAT_FOR: Duration = Duration::from_secs(2);

fn waxman(routers: usize, degree: usize, random: &mut Random) -> (Graph, Vec<u32>) {
    let places: Vec<(f64, f64)> =
        (0..routers).map(|_| (random.random(), random.random())).collect();
    let distance =
        |a: usize, b: usize| (places[a].0 - places[b].0).hypot(places[a].1 - places[b].1);
    let graph =
        Graph::grown(routers, degree, random, |old, new, _| (-distance(old, new) / 0.28).exp());
    let costs = (0..graph.arcs())
        .map(|arc| graph.ends(arc))
        .map(|(a, b)| 10 + (200.0 * distance(a, b)) as u32)
        .collect();
    (graph, costs)
}

/// No running costs, and flows along the shortest paths of hidden ones.
fn fresh(graph: &Graph, flows: usize, random: &mut Random) -> Value {
    let paths = graph.random_paths(&graph.random_weights(20, random), flows, random);
    json!({"topology": graph.topology(None), "plan": graph.plan(&paths)})
}

/// Running costs, and flows that hidden edits to them move to a single new path.
fn steer(routers: usize, degree: usize, flows: usize, random: &mut Random) -> Value {
    let (graph, running) = waxman(routers, degree, random);
    let mut hidden = running.clone();
    for _ in 0..(flows / 5).max(10) {
        let arc = random.random_range(0..hidden.len());
        hidden[arc] =
            (f64::from(hidden[arc]) * [0.2, 0.5, 2.0, 5.0].choose(random).unwrap()).ceil() as u32;
    }
    let mut paths = Vec::new();
    while paths.len() < flows {
        let target = random.random_range(0..routers);
        let (before, after) = (graph.next_hops(&running, target), graph.next_hops(&hidden, target));
        let candidates = (0..routers.min(500))
            .map(|_| graph.follow(&after, random.random_range(0..routers), random));
        let is_new =
            |path: &Vec<usize>| path.iter().any(|arc| !before[graph.ends(*arc).0].contains(arc));
        let is_single =
            |path: &Vec<usize>| path.iter().all(|&arc| after[graph.ends(arc).0].len() == 1);
        paths
            .extend(candidates.filter(|path| is_new(path) && is_single(path)).take(1 + flows / 30));
    }
    json!({"topology": graph.topology(Some(&running)), "plan": graph.plan(&paths[..flows])})
}

fn generated_cases(folder: &Path) -> Vec<PathBuf> {
    let write = |name: String, make: &dyn Fn(&mut Random) -> Value| {
        let path = folder.join(name).with_extension("json");
        std::fs::write(&path, make(&mut Random::seed_from_u64(1)).to_string()).unwrap();
        path
    };
    let mut cases = Vec::new();
    for (routers, flows) in
        [(45, 45), (100, 200), (100, 2_000), (100, 20_000), (1_000, 200), (10_000, 200)]
    {
        cases.push(write(format!("generated-fresh-{routers}-{flows}"), &|random| {
            fresh(&waxman(routers, 3, random).0, flows, random)
        }));
    }
    let hubs = |random: &mut Random| {
        fresh(&Graph::grown(400, 5, random, |_, _, links| links as f64 + 0.1), 2_000, random)
    };
    cases.push(write("generated-hubs-400-2000".to_owned(), &hubs));
    let recosted = |random: &mut Random| {
        let graph = Graph::grown(400, 5, random, |_, _, links| links as f64 + 0.1);
        let mut case = fresh(&graph, 2_000, random);
        case["topology"] = json!(graph.topology(Some(&vec![10; graph.arcs()])));
        case
    };
    cases.push(write("generated-hubs-changes-400-2000".to_owned(), &recosted));
    cases.push(write("generated-one-flow-10000".to_owned(), &|random| steer(10_000, 5, 1, random)));
    for (routers, flows) in [(500, 100), (500, 1_000), (5_000, 100)] {
        cases.push(write(format!("generated-steer-{routers}-{flows}"), &|random| {
            steer(routers, 2, flows, random)
        }));
    }
    cases
}

fn binary() -> std::ffi::OsString {
    std::env::var_os("PATHWEIGHT_BIN").unwrap_or_else(|| env!("CARGO_BIN_EXE_pathweight").into())
}

fn solve_command(case: &Path) -> Command {
    let mut command = Command::new(binary());
    command.args(["solve", "--json"]).arg(case).stderr(Stdio::inherit());
    command
}

/// The seconds of the whole process, its report, and its CPU seconds to a hundredth.
fn timed(command: &mut Command) -> (f64, Report, f64) {
    let (started, cpu) = (Instant::now(), cpu::children_seconds());
    let output = command.output().unwrap();
    let seconds = started.elapsed().as_secs_f64();
    (seconds, serde_json::from_slice(&output.stdout).unwrap(), cpu::children_seconds() - cpu)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The most resident memory of a separate run, in MB, where the system says.
fn peak_megabytes(case: &Path) -> Option<u64> {
    let mut child = solve_command(case).stdout(Stdio::null()).spawn().unwrap();
    let mut peak = None;
    while child.try_wait().unwrap().is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status.lines().find_map(|line| {
            line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<u64>().ok()
        });
        peak = peak.max(kilobytes);
        std::thread::sleep(Duration::from_micros(500));
    }
    peak.map(|kilobytes| kilobytes.div_ceil(1024))
}

fn measure(case: &Path) {
    let input = Input::load(&[case.to_owned()]).unwrap();
    let (routers, flows) = (input.topology.routers().len(), input.plan.flows().len());
    let started = Instant::now();
    let mut runs = vec![timed(&mut solve_command(case))];
    while started.elapsed() < REPEAT_FOR || (runs.len() < 3 && runs[0].0 < 7.0) {
        runs.push(timed(&mut solve_command(case)));
    }
    let process = median(runs.iter().map(|run| run.0).collect());
    let cpu = runs.iter().map(|run| run.2).sum::<f64>() / runs.len() as f64;
    let solving = median(runs.iter().map(|run| run.1.summary.solve_seconds).collect());
    let (report, summary) = (&runs[0].1, &runs[0].1.summary);
    let has_costs = input.topology.declared_weights().is_some();
    let result = match (summary.precision, summary.lower_bound, summary.changes, summary.max_cost) {
        (Some(precision), Some(bound), Some(changes), _) if has_costs => {
            format!("precision {precision:.4}, {changes} changes (bound {bound})")
        }
        (Some(precision), Some(bound), _, Some(cost)) => {
            format!("precision {precision:.4}, largest cost {cost} (bound {bound})")
        }
        _ => report.status.as_str().to_owned(),
    };
    let memory = peak_megabytes(case).map_or_else(|| "?".to_owned(), |peak| peak.to_string());
    let name = case.file_stem().unwrap().display().to_string();
    println!(
        "{name:<32} {routers:>7} {flows:>7} {cpu:>9.3} {process:>9.3} {solving:>9.3} {memory:>5}  {result}"
    );

    if has_costs && report.status.is_success() && summary.changes <= Some(MOST_STEPPED) {
        let (seconds, stepped, cpu) = timed(solve_command(case).arg("--steps"));
        println!(
            "    with --steps: {cpu:.2} CPU s, {seconds:.3} s, {} steps",
            stepped.steps.unwrap().len()
        );
    } else if !has_costs && routers * flows <= BASELINE_SIZE {
        let started = Instant::now();
        let counts = paper::minimal_path_counts(&input.topology, &input.plan);
        let seconds = started.elapsed().as_secs_f64();
        let ours: Vec<u64> = report.flows.iter().map(|flow| flow.shortest_paths).collect();
        let agreement =
            if counts.unwrap_or_default() == ours { "the same paths" } else { "OTHER PATHS" };
        println!(
            "    the paper's method: {seconds:.3} s for {agreement}, {:.0} times our solving and {:.0} times our process",
            seconds / solving,
            seconds / process
        );
    }
}

fn main() {
    let scratch = tempfile::tempdir().unwrap();
    let mut cases = generated_cases(scratch.path());
    for folder in std::env::args().skip(1).filter(|argument| !argument.starts_with('-')) {
        let mut files: Vec<PathBuf> =
            std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.retain(|file| {
            file.extension().is_some_and(|extension| {
                ["json", "yaml", "yml"].iter().any(|known| extension == *known)
            })
        });
        files.sort();
        cases.extend(files);
    }
    println!(
        "{:<32} {:>7} {:>7} {:>9} {:>9} {:>9} {:>5}  result",
        "case", "routers", "flows", "CPU s", "process s", "solving s", "MB"
    );
    let (targeted, others): (Vec<_>, Vec<_>) =
        cases.iter().partition(|case| targets::has_targets(case));
    others.iter().for_each(|case| measure(case));
    targeted.iter().for_each(|case| targets::measure(case, scratch.path()));
}
