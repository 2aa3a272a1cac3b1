//! Every fault at every point of a rollout, through the real drivers. `simulation` tries far more, without them.
//!
//! Once a fault clears, the network must be whole and the record true.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::time::Duration;

use clap::ValueEnum;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::rig::{Costs, Rig, both_detours, eventually};
use super::tap::DEFAULT_COST;
use crate::router::Platform;
use crate::simulator::{Fault, Injection, Point};
use crate::state::{ChangeState, Rollout, RolloutState};

/// Those whose timers can be set to seconds. A timer of minutes has a test of its own.
const PLATFORMS: [Platform; 5] = [
    Platform::Frr,
    Platform::NetconfIetf,
    Platform::NetconfOpenconfig,
    Platform::NetconfIosxe,
    Platform::NetconfSros,
];
const FAULTS: [Fault; 5] =
    [Fault::Refuse, Fault::Drop, Fault::LoseReply, Fault::Hang, Fault::Unreachable];
/// Two steps on two routers with timed commits, and two saves.
const MOMENTS: usize = 20;
/// The runs mostly wait for deadlines.
const AT_ONCE: usize = 6;

#[derive(Clone, Copy, Debug)]
struct Run {
    seed: u64,
    platform: Platform,
    fault: Option<Injection>,
    /// The moment at which the daemon is killed.
    kill: Option<usize>,
}

/// A platform whose rollout is sure to reach this point, or every moment.
fn passing_through(point: Option<Point>) -> Platform {
    if point == Some(Point::LinkState) { Platform::Frr } else { Platform::NetconfIetf }
}

fn runs() -> Vec<Run> {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let mut runs = Vec::new();
    let mut add =
        |platform, fault, kill| runs.push(Run { seed: runs.len() as u64, platform, fault, kill });
    let faults = FAULTS
        .iter()
        .flat_map(|&fault| Point::value_variants().iter().map(move |&point| (fault, point)));
    for (fault, point) in faults.chain([(Fault::Ignore, Point::Edit)]) {
        add(
            passing_through(Some(point)),
            Some(Injection { fault, point, skip: 0, times: 1 }),
            None,
        );
        // Other platforms, later requests and faults that last take turns.
        if random.random_bool(0.3) {
            let skip = random.random_range(0..if point == Point::Read { 16 } else { 2 });
            let times = *[2, u32::MAX].choose(&mut random).unwrap();
            add(
                *PLATFORMS.choose(&mut random).unwrap(),
                Some(Injection { fault, point, skip, times }),
                None,
            );
        }
    }
    for moment in (0..MOMENTS).step_by(3) {
        add(
            if moment < 12 && moment % 2 == 1 { Platform::Frr } else { Platform::NetconfIetf },
            None,
            Some(moment),
        );
    }
    // The second step is refused, so later moments are those of the rollback.
    let second_edit = |fault| Some(Injection { fault, point: Point::Edit, skip: 1, times: 1 });
    add(Platform::NetconfSros, second_edit(Fault::Refuse), Some(13));
    add(Platform::Frr, second_edit(Fault::Unreachable), None);
    runs
}

/// The costs that a record's steps lead to.
fn replay(mut costs: Costs, rollout: &Rollout) -> Costs {
    for change in rollout.steps.iter().flat_map(|step| &step.changes) {
        let cost = costs.get_mut(&(change.arc.from.clone(), change.interface.clone())).unwrap();
        match change.state {
            ChangeState::Applied => {
                assert_eq!(cost.unwrap_or(DEFAULT_COST), change.previous, "{rollout:#?}");
                *cost = change.after().configured();
            }
            ChangeState::NotApplied => {}
            open => panic!("a change is still {open:?}: {rollout:#?}"),
        }
    }
    costs
}

/// Gives the state that the rollout ended in, whether it had failed, and whether the fault or kill struck.
fn carry_out(run: Run) -> (RolloutState, bool, bool) {
    let mut rig = Rig::new(|_| run.platform);
    let short = Duration::from_secs(3);
    (rig.settings.rollout.flood_timeout, rig.settings.rollout.confirm_within) = (short, short);
    rig.settings.drift.interval = Duration::from_secs(1);
    rig.deadline = short;
    rig.start();
    // Not every platform says what an unset cost is.
    let mut topology = rig.topology();
    topology.links.iter_mut().for_each(|link| link.cost = Some(DEFAULT_COST));
    rig.put_topology(topology).unwrap();
    let old = rig.costs();
    let victims = match run.fault.map(|fault| fault.point) {
        Some(Point::LinkState) => vec!["hub", "a2", "a3", "b2", "b3"],
        _ => vec![["a1", "b1"][run.seed as usize / 4 % 2]],
    };
    for &victim in &victims {
        if run.fault.is_some_and(|fault| fault.point == Point::Login) {
            rig.machine(victim).cut_off();
            rig.machine(victim).heal();
        }
        run.fault.into_iter().for_each(|fault| rig.machine(victim).inject(fault));
    }
    run.kill.into_iter().for_each(|moment| rig.stall_after(moment));
    let id = rig.submit(both_detours());

    let (mut killed, mut had_failed) = (false, false);
    eventually("the fault to do its worst", || {
        if rig.is_stalled() {
            rig.kill();
            rig.resume();
            rig.start();
            killed = true;
        }
        let entry = &rig.rollout(id).entry;
        had_failed = entry.state == RolloutState::Failed;
        let is_blocked = entry.state == RolloutState::Pending && entry.waiting_for.is_some();
        (entry.state.has_ended() || is_blocked && run.kill.is_none()).then_some(())
    });
    let struck = killed
        || victims
            .iter()
            .any(|victim| run.fault.is_some() && rig.machine(victim).faults_waiting() == 0);
    rig.resume();
    victims.iter().for_each(|victim| rig.machine(victim).heal());
    let rollout =
        eventually("a whole state", || Some(rig.rollout(id)).filter(|rollout| !rollout.is_open()));

    eventually("the locks to go", || rig.taps.network.locks().is_empty().then_some(()));
    match rollout.entry.state {
        RolloutState::Succeeded => {
            let mut new = old.clone();
            for (from, to) in [("a1", "a2"), ("b1", "b2")] {
                new.insert((from.to_owned(), rig.interface(from, to)), rig.cost(from, to));
            }
            assert!(rig.follows(&both_detours()) && rig.costs() == new, "{rollout:#?}");
            let is_saved = || rig.taps.network.machines().all(|machine| machine.is_saved());
            eventually("the routers to be saved", || is_saved().then_some(()));
        }
        RolloutState::RolledBack => assert_eq!(rig.costs(), old, "{rollout:#?}"),
        _ => panic!("{rollout:#?}"),
    }
    assert_eq!(replay(old, &rollout), rig.costs(), "{rollout:#?}");
    assert!(rig.agrees_with(&rollout), "{rollout:#?}");
    assert_eq!(*rig.taps.unsafe_writes.lock().unwrap(), Vec::<String>::new());
    (rollout.entry.state, had_failed, struck)
}

#[test]
fn every_fault_at_every_point_ends_in_a_whole_network() {
    let runs = runs();
    assert!(runs.len() >= 60);
    let (waiting, results) = (Mutex::new(runs.iter()), Mutex::new(Vec::new()));
    let work = || {
        while let Some(&run) = { waiting.lock().unwrap().next() } {
            let ended = std::panic::catch_unwind(|| carry_out(run));
            if ended.is_err() {
                waiting.lock().unwrap().by_ref().for_each(drop);
            }
            results.lock().unwrap().push((run, ended.ok()));
        }
    };
    std::thread::scope(|scope| (0..AT_ONCE).for_each(|_| drop(scope.spawn(work))));
    let results = results.into_inner().unwrap();
    let broken: Vec<_> =
        results.iter().filter(|result| result.1.is_none()).map(|result| result.0).collect();
    assert!(broken.is_empty(), "{broken:#?}");

    let (mut ends, mut idle) = (BTreeSet::new(), Vec::new());
    for (run, (state, had_failed, struck)) in
        results.into_iter().map(|(run, end)| (run, end.unwrap()))
    {
        let is_sure = run.platform == passing_through(run.fault.map(|fault| fault.point))
            && run.fault.is_none_or(|fault| (fault.skip, fault.times) == (0, 1));
        idle.extend((is_sure && !struck).then_some(run));
        ends.insert((state.as_str(), had_failed));
    }
    assert!(idle.is_empty(), "these tested nothing: {idle:?}");
    let expected = [("rolled-back", false), ("rolled-back", true), ("succeeded", false)];
    assert_eq!(ends, expected.into());
}
