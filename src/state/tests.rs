//! Every pair of phase and event, and every change of a claim.

use std::time::UNIX_EPOCH;

use super::*;
use crate::network::Protocol;
use crate::report::ArcName;

fn port() -> Port {
    Port::new(Protocol::Ospf, "ams", "eth0")
}

fn events() -> [(&'static str, Event); 19] {
    let planned = |undo| Event::StepsPlanned { steps: vec![], undo, destination: None };
    let started = |undo| Event::StepStarted { index: 0, undo, sent: vec![], intents: vec![] };
    [
        ("planned", planned(false)),
        ("undo-plan", planned(true)),
        ("held", Event::ApprovalNeeded(vec![Hold::Manual], None)),
        ("expired", Event::ApprovalExpired),
        ("approved", Event::Approved { by: "ann".into() }),
        ("aborted", Event::Aborted { by: "ann".into() }),
        ("step", started(false)),
        ("undo-step", started(true)),
        ("answered", Event::WritesEnded { deliveries: vec![], outcomes: vec![] }),
        ("overridden", Event::Overridden(port(), 7)),
        ("warned", Event::Warned("a warning".into())),
        ("blocked", Event::Blocked(Cause::Converging)),
        ("refused", Event::Refused(Cause::LeftPartWay)),
        ("exhausted", Event::RetriesExhausted(Cause::LeftPartWay)),
        ("steps-done", Event::StepsDone { overridden: vec![] }),
        ("saved", Event::Saved(None)),
        ("restored", Event::RollbackDone),
        ("superseded", Event::Superseded),
        ("mode-off", Event::ModeOff),
    ]
}

const PHASES: [(&str, Phase); 12] = [
    ("queued", Phase::Queued),
    ("held", Phase::AwaitingApproval),
    ("applying", Phase::Applying),
    ("unwinding", Phase::Unwinding),
    ("committing", Phase::Committing),
    ("back", Phase::RollingBack),
    ("stuck", Phase::RollbackBlocked),
    ("OK", Phase::Ended(RolloutState::Succeeded)),
    ("UNDONE", Phase::Ended(RolloutState::RolledBack)),
    ("FAILED", Phase::Ended(RolloutState::Failed)),
    ("PASSED", Phase::Ended(RolloutState::Superseded)),
    ("SKIPPED", Phase::Ended(RolloutState::Skipped)),
];

/// `=` stays, `.` is refused, and `a/b` is `a` in a whole network and `b` in one that is part-way.
const OUTCOMES: &str = "
                queued          held           applying       unwinding      committing  back           stuck
    planned     =               .              queued         .              .           .              .
    undo-plan   .               .              .              =              .           =              =
    held        held/unwinding  ./unwinding    .              .              .           .              .
    expired     =               .              .              .              .           .              .
    approved    .               queued         .              .              .           .              .
    aborted     back            back           back           back           .           .              .
    step        applying        .              =              .              .           .              .
    undo-step   .               .              .              =              .           =              =
    answered    =               =              =              =              .           =              =
    overridden  =               =              =              =              .           =              =
    warned      =               =              =              =              =           =              =
    blocked     =               =              =              =              =           =              =
    refused     back            .              back           .              .           .              .
    exhausted   back            .              back           stuck          .           stuck          =
    steps-done  committing      .              committing     .              .           .              .
    saved       .               .              .              .              OK          .              .
    restored    .               .              .              queued         .           UNDONE/FAILED  UNDONE/FAILED
    superseded  PASSED          PASSED         PASSED         PASSED         .           .              FAILED
    mode-off    SKIPPED/stuck   SKIPPED/stuck  SKIPPED/stuck  SKIPPED/stuck  OK          UNDONE/stuck   UNDONE/=";

#[test]
fn every_pair_of_phase_and_event_has_its_outcome() {
    let rows: Vec<Vec<&str>> =
        OUTCOMES.lines().skip(2).map(|it| it.split_whitespace().collect()).collect();
    assert_eq!(rows.len(), events().len());
    for (row, (name, event)) in rows.iter().zip(events()) {
        assert_eq!(row[0], name);
        for (column, (from, phase)) in PHASES.into_iter().enumerate() {
            // Nothing happens to a rollout that has ended.
            let cell = row.get(column + 1).copied().unwrap_or(".");
            let (whole, part_way) = cell.split_once('/').unwrap_or((cell, cell));
            for (expected, is_part_way) in [(whole, false), (part_way, true)] {
                let expected = if expected == "=" { from } else { expected };
                let expected = PHASES.iter().find(|it| it.0 == expected).map(|it| it.1);
                assert_eq!(
                    phase.next(&event, is_part_way),
                    expected,
                    "{name} in {from}, {is_part_way}"
                );
            }
        }
    }
}

#[test]
fn every_phase_is_stored_and_loaded_as_itself() {
    let now = Timestamp::from(UNIX_EPOCH);
    let stamp = Stamp::new(now, Source::Api, "ann");
    for (name, phase) in PHASES {
        let mut rollout = Rollout::new(
            1,
            1,
            stamp.clone(),
            Purpose { releases: true, ..Purpose::default() },
            ["bob".into()].into(),
        );
        rollout.record(&Event::Saved(None), phase, Vec::new(), now);
        let stored = serde_json::to_string(&(&*rollout, rollout.progress())).unwrap();
        let (record, progress) = serde_json::from_str(&stored).unwrap();
        assert_eq!(Rollout::load(record, progress), rollout, "{name}");
    }
}

/// The claim's cost, whether the network is part-way, and whether the claim is left at all.
fn after(transfers: &[Transfer]) -> Option<(Option<u32>, bool)> {
    let mut claims = Claims::default();
    transfers.iter().for_each(|transfer| claims.apply(&port(), transfer.clone()));
    claims.get(&port()).map(|claim| (claim.cost(), claims.is_part_way()))
}

#[test]
fn a_cost_is_the_daemons_from_its_write_until_it_is_restored_or_disowned() {
    use Transfer::{Commit, Outcome, Overridden, RollBack};
    let arc = ArcName { link: "ams--fra".into(), from: "ams".into(), to: "fra".into() };
    let intent = |from, to| {
        let [from, to] = [from, to].map(Setting::explicit);
        Transfer::Intent(arc.clone(), Sending { from, to, reverts_after: None })
    };
    let made = |cost| Outcome(Some(Setting::explicit(cost)));
    let raised = |then: &[Transfer]| after(&[&[intent(10, 30), made(30)], then].concat());
    let keep = Commit { disown: false };

    assert_eq!(after(&[intent(10, 30)]), Some((None, true)));
    assert_eq!(after(&[intent(10, 30), Outcome(None)]), Some((None, false)));
    assert_eq!(after(&[intent(10, 30), Outcome(None), RollBack]), None);
    assert_eq!(after(&[intent(10, 30), RollBack, made(30)]), Some((Some(30), false)));
    assert_eq!(raised(&[]), Some((Some(30), true)));
    assert_eq!(raised(std::slice::from_ref(&keep)), Some((Some(30), false)));
    assert_eq!(raised(&[Commit { disown: true }]), None);
    assert_eq!(raised(&[intent(30, 10), made(10), RollBack]), None);
    assert_eq!(
        raised(&[keep.clone(), intent(30, 65535), made(65535), Transfer::Lent(None)]),
        Some((Some(30), false))
    );
    assert_eq!(raised(&[RollBack]), Some((Some(30), false)));
    assert_eq!(raised(&[Overridden(500)]), Some((Some(30), false)));
    assert_eq!(raised(&[Overridden(10), RollBack]), None);
    assert_eq!(
        raised(&[keep, intent(30, 50), made(50), intent(50, 30), made(30), RollBack]),
        Some((Some(30), false))
    );
}

#[test]
fn only_what_waited_can_have_waited_enough() {
    let flow = DegradedFlow { name: "video".to_owned(), reason: "drained".to_owned() };
    let none = SolveContext::default();
    assert!(!none.has_waited_enough(std::slice::from_ref(&flow), |_| false));
    let left_out = SolveContext { left_out: vec![flow], ..none.clone() };
    assert!(
        left_out.has_waited_enough(&[], |_| true)
            && !left_out.has_waited_enough(&left_out.left_out, |_| true)
    );
    let deferred = SolveContext { deferred: vec![port()], ..none };
    assert!(
        deferred.has_waited_enough(&[], |_| false) && !deferred.has_waited_enough(&[], |_| true)
    );
}
