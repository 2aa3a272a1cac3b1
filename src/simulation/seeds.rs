//! Runs the scenarios of many seeds. `PATHWEIGHT_SEEDS=FIRST..END` chooses them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Mutex;

use super::judge::Breach;
use super::scenario::{Verdict, run};
use crate::runtime::Defect;

/// Seeds that once failed, by a fault of the daemon or of the judge.
const ONCE_FAILED: &[u64] =
    &[5, 49, 103, 145, 357, 516, 1022, 1179, 1376, 1481, 1708, 2366, 2392, 2517, 10557];

/// Runs seeds on every core. Each stays on one thread, with its solves.
fn run_all(
    seeds: impl Iterator<Item = u64> + Send,
    defect: Option<Defect>,
) -> BTreeMap<u64, Verdict> {
    let (seeds, verdicts) = (Mutex::new(seeds), Mutex::new(BTreeMap::new()));
    let work = || {
        while let Some(seed) = { seeds.lock().unwrap().next() } {
            let verdict = std::panic::catch_unwind(|| run(seed, defect, false));
            verdicts
                .lock()
                .unwrap()
                .insert(seed, verdict.unwrap_or_else(|_| panic!("seed {seed} panicked")));
        }
    };
    let alone = || rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(work);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| (0..cores).for_each(|_| drop(scope.spawn(alone))));
    verdicts.into_inner().unwrap()
}

fn require_no_breach(verdicts: &BTreeMap<u64, Verdict>) {
    let broken: Vec<_> =
        verdicts.iter().filter_map(|(seed, it)| Some((seed, it.breaches.first()?))).collect();
    let Some(&(&first, _)) = broken.first() else { return };
    println!("{}", run(first, None, true).trace.join("\n"));
    broken.iter().take(40).for_each(|(seed, breach)| println!("seed {seed}: {breach:?}"));
    panic!(
        "{} of {} seeds broke a promise; the trace above is of seed {first}",
        broken.len(),
        verdicts.len()
    );
}

fn chosen_seeds() -> Range<u64> {
    let text = std::env::var("PATHWEIGHT_SEEDS").unwrap_or_else(|_| "0..300".to_owned());
    let (first, end) = text.split_once("..").expect("PATHWEIGHT_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn no_seed_breaks_a_promise() {
    let verdicts = run_all(chosen_seeds(), None);
    require_no_breach(&verdicts);
    let mut outcomes: BTreeMap<&str, u64> = BTreeMap::new();
    for outcome in verdicts.values().flat_map(|verdict| &verdict.outcomes) {
        *outcomes.entry(outcome).or_default() += 1;
    }
    let writes: u64 = verdicts.values().map(|verdict| verdict.writes).sum();
    let takeovers: u64 = verdicts.values().map(|verdict| verdict.takeovers).sum();
    println!(
        "{} seeds, {writes} writes, {takeovers} takeovers, rollouts {outcomes:?}",
        verdicts.len()
    );
    assert!(
        verdicts.len() < 300 || outcomes.len() >= 4 && writes > 1000 && takeovers > 50,
        "the seeds do too little"
    );
}

#[test]
fn no_seed_that_once_failed_does_so_again() {
    require_no_breach(&run_all(ONCE_FAILED.iter().copied(), None));
}

#[test]
fn one_seed_gives_one_trace() {
    let traces: BTreeSet<_> = (0..20).map(|seed| run(seed, None, true).trace).collect();
    assert_eq!(traces.len(), 20);
    for seed in 0..20 {
        assert!(traces.contains(&run(seed, None, true).trace), "seed {seed}");
    }
}

#[test]
fn the_judge_sees_each_planted_defect() {
    for (defect, breach) in [
        (Defect::StepBeforeConvergence, Breach::Loop),
        (Defect::WriteBeforeJournal, Breach::UnjournalledWrite),
        (Defect::RollbackOutOfOrder, Breach::Loop),
        (Defect::EndlessLease, Breach::TwoLeaders),
        (Defect::HastyTakeover, Breach::TwoLeaders),
    ] {
        let is_seen =
            |seed| run(seed, Some(defect), false).breaches.iter().any(|it| it.0 == breach);
        let first = (0..1000).find(|&seed| is_seen(seed));
        println!("{defect:?} is first seen at seed {first:?}");
        assert!(first.is_some(), "{defect:?} went unseen");
    }
}
