//! What in a daemon's status needs a person.

use crate::api::StatusView;
use crate::controller::Mode;
use crate::state::{DrainState, RolloutState};

pub fn needs(status: &StatusView) -> Vec<&'static str> {
    let state = status.rollout.as_ref().map(|rollout| rollout.entry.state);
    // A rollout on its way passes through much that would otherwise be a fault.
    let is_at_rest =
        state.is_none_or(|state| state.has_ended() || state == RolloutState::AwaitingApproval);
    let ospfv3 = status.ospfv3.as_ref();
    let mut drains = status.drains.iter().chain(ospfv3.iter().flat_map(|it| &it.drains));
    let ospfv3_state = ospfv3.and_then(|it| it.rollout.as_ref()).map(|it| it.entry.state);
    let is_in = |wanted| state == Some(wanted) || ospfv3_state == Some(wanted);
    let waits = status.rollout.as_ref().is_some_and(|it| it.entry.waiting_for.is_some());
    let findings = [
        (!status.leader, "this daemon stands by, and cannot tell whether another leads"),
        (is_in(RolloutState::AwaitingApproval), "a rollout awaits approval"),
        (is_in(RolloutState::Failed), "a rollout has failed"),
        (!status.part_way.is_empty() && (is_at_rest || waits), "the network is part-way"),
        (
            status.plan.as_ref().is_some_and(|plan| !plan.status.is_success()),
            "the plan has no weights",
        ),
        (
            is_at_rest
                && status.mode != Mode::Off
                && status.flows.is_some_and(|it| it.missed() > 0),
            "flows are off their paths",
        ),
        (
            drains.any(|it| it.state == DrainState::Drained && it.in_force == Some(false)),
            "a drain is not in force",
        ),
        (status.routers.iter().flat_map(|it| &it.drift).any(|it| !it.drain), "costs have drifted"),
        (status.routers.iter().any(|it| it.reachable == Some(false)), "a router cannot be read"),
        (
            is_at_rest && status.routers.iter().any(|it| it.unsaved),
            "a router's configuration is not saved",
        ),
        (status.files.iter().any(|file| file.error.is_some()), "a watched file is not in force"),
        (status.config_error.is_some(), "the configuration was not reloaded"),
        (status.discovery_error.is_some(), "discovery fails"),
        (!status.store_writable, "the database fails"),
        (ospfv3.is_some_and(|it| it.error.is_some()), "OSPFv3 cannot take the plan"),
    ];
    findings.into_iter().filter(|it| it.0).map(|it| it.1).collect()
}
