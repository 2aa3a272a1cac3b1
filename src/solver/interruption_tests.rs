//! A solve that is cut short in its integer program. The progress hook says when that has begun.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{SolveError, SolveOptions, solve};
use crate::cancel::Cancel;
use crate::network::{FlowSpec, LinkSpec, Plan, PlanSpec, Strategy, Topology, TopologySpec};
use crate::report::Report;
use crate::strategy::freeze_current;

/// Flows that follow hidden costs, on a network that has others.
fn case() -> (Topology, Plan) {
    const ROUTERS: usize = 16;
    let (random, name) =
        (&mut ChaCha8Rng::seed_from_u64(7), |router| format!("r{}", router % ROUTERS));
    let ends = (0..ROUTERS).flat_map(|a| [1, 3, 7].map(|step| (a, a + step)));
    let links = ends.map(|(a, b)| LinkSpec::between(name(a), name(b))).collect();
    let bare = Topology::new(TopologySpec { links, ..TopologySpec::default() }).unwrap();
    let [hidden, running] =
        [(); 2].map(|()| bare.with_costs(|_| Some(random.random_range(1..=12))).unwrap());
    let flow = |from| FlowSpec {
        name: name(from),
        from: Some(name(from)),
        to: Some(name(from + 5)),
        strategy: Some(Strategy::Current),
        ..FlowSpec::default()
    };
    let mut spec = PlanSpec { flows: (0..ROUTERS).map(flow).collect(), ..PlanSpec::default() };
    freeze_current(&mut spec, &hidden).unwrap();
    let plan = Plan::new(&spec, &running).unwrap();
    (running, plan)
}

/// Options that call `act` in the integer program, and tell whether they did.
fn interrupting(act: impl Fn() + Send + Sync + 'static) -> (SolveOptions, Arc<AtomicBool>) {
    let has_acted = Arc::new(AtomicBool::new(false));
    let flag = has_acted.clone();
    let hook = move |stage, _| {
        if stage == "running the integer program" && !flag.swap(true, Ordering::Relaxed) {
            act();
        }
    };
    (
        SolveOptions { exact: true, progress: Some(Arc::new(hook)), ..SolveOptions::default() },
        has_acted,
    )
}

#[test]
fn cancellation_ends_an_integer_program() {
    let ((topology, plan), cancel) = (case(), Cancel::default());
    let switch = cancel.clone();
    let (options, _) = interrupting(move || switch.cancel());
    let ended = solve(&topology, &plan, &SolveOptions { cancel, ..options });
    assert!(matches!(ended, Err(SolveError::Cancelled)));
}

#[test]
fn the_time_limit_leaves_the_best_verified_weights() {
    let ((topology, plan), limit) = (case(), Duration::from_secs(5));
    let end = Instant::now() + limit + Duration::from_millis(500);
    let (options, has_acted) =
        interrupting(move || std::thread::sleep(end - Instant::now().min(end)));
    let solution =
        solve(&topology, &plan, &SolveOptions { time_limit: Some(limit), ..options }).unwrap();
    let (report, weights) = (Report::new(&topology, &plan, &solution), solution.weights().unwrap());
    assert!(has_acted.load(Ordering::Relaxed) && report.summary.optimal == Some(false));
    assert!(report.warnings[0].contains("time limit"), "{:?}", report.warnings);
    let declared = topology.with_costs(|arc| Some(weights[arc])).unwrap();
    assert_eq!(Report::verify(&declared, &plan).unwrap().summary.precision, Some(1.0));
}
