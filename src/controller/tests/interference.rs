//! Networks that do not do what a rollout expects of them, while it runs.

use std::time::Duration;

use super::rig::{Rig, caller, detour, eventually, plan};
use super::rollouts::part_way;
use crate::router::Platform;
use crate::simulator::{Fault, Injection, Point};
use crate::state::RolloutState::{Failed, RolledBack};

fn without_database() -> Rig {
    let mut rig = Rig::new(|_| Platform::CiscoIosxr);
    rig.begin();
    rig
}

#[test]
fn a_cost_that_does_not_flood_turns_the_rollout_back() {
    for reply_is_lost in [false, true] {
        let rig = Rig::with(|settings| settings.rollout.flood_timeout = Duration::from_millis(300));
        *rig.taps.frozen.lock().unwrap() = Some(Default::default());
        if reply_is_lost {
            let (fault, point) = (Fault::LoseReply, Point::Edit);
            rig.machine("b1").inject(Injection { fault, point, skip: 0, times: 1 });
        }
        let undone = rig.ends(rig.submit(plan([detour("b")])), RolledBack);
        assert!(undone.entry.reason.as_ref().unwrap().contains("did not reach other routers"));
        assert_eq!((rig.writes(), rig.cost("b1", "b2")), (2, None));
    }
}

#[test]
fn an_undo_waits_out_a_drain_that_is_in_no_configuration() {
    let rig = without_database();
    rig.stall_after(1);
    let id = rig.submit(plan([detour("b")]));
    rig.until_stalled();
    let drained = rig.interface("b1", "b2");
    rig.taps.distort(move |router, interface, read| {
        if (router, interface) == ("b1", &drained) {
            read.effective = Some(65535);
        }
    });
    rig.call(rig.handle().abort(id, caller())).unwrap();
    rig.resume();
    assert!(rig.agrees_with(&rig.ends(id, Failed)));
    assert_eq!(rig.writes(), 1);
    rig.taps.distort(|_, _, _| {});
    eventually("the undo", || (rig.rollout(id).entry.state == RolledBack).then_some(()));
    assert_eq!(rig.cost("b1", "b2"), None);
}

#[test]
fn an_undo_leaves_a_cost_that_was_set_while_its_router_was_away() {
    let (rig, id) = part_way(|_| {});
    rig.set_by_hand("b1", "b2", 500);
    rig.machine("b1").cut_off();
    rig.call(rig.handle().abort(id, caller())).unwrap();
    rig.resume();
    rig.ends(id, Failed);
    rig.machine("b1").heal();
    eventually("the undo", || (rig.rollout(id).entry.state == RolledBack).then_some(()));
    assert_eq!((rig.writes(), rig.cost("b1", "b2")), (1, Some(500)));
}

#[test]
fn a_default_that_has_changed_is_not_taken_for_the_declared_cost() {
    let rig = without_database();
    rig.apply(plan([detour("b")]));
    let slowed = rig.interface("b1", "b2");
    rig.taps.distort(move |router, interface, read| {
        if (router, interface) == ("b1", &slowed) && read.configured.is_none() {
            read.effective = Some(12);
        }
    });
    rig.apply(plan([]));
    assert_eq!(rig.cost("b1", "b2"), Some(10));
}
