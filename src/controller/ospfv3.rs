//! Keeps OSPFv3 in step with OSPFv2.
//!
//! The two need not share links, areas or costs, so a proof for one says nothing of the other.
//! OSPFv3 therefore has a whole controller of its own, which is given each plan that was rolled out.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tokio::time::timeout;

use super::changes::Origin;
use super::{Caller, ControlError, Controller, InStepView};
use crate::network::{LinkSpec, Protocol, TopologySpec, TrafficSpec};
use crate::planner::{Change, DrainChange, PlanChange, is_same_link};
use crate::state::{FileRole, PlanId, RolloutRecord, Source, State};

fn installed_plan(state: &State) -> Option<PlanId> {
    let is_ospf = state.topology.as_ref()?.topology.protocol() == Protocol::Ospf;
    state.installed.as_ref().filter(|_| is_ospf).map(|installed| installed.plan_id)
}

/// The plan is marked as a watched file is, so that no restart posts it twice and undoes an abort.
fn followed_plan(state: &State) -> Option<PlanId> {
    state.files.get(&FileRole::Plan)?.accepted.as_ref()?.parse().ok()
}

/// Gives what was discovered the names and limits that the operator gave the same links in OSPFv2.
fn with_declarations(mut found: TopologySpec, declared: &TopologySpec) -> TopologySpec {
    for link in &mut found.links {
        if let Some(twin) = declared.links.iter().find(|known| is_same_link(known, link)) {
            let mut interfaces = [link.a_interface.take(), link.b_interface.take()];
            if twin.a != link.a {
                interfaces.reverse();
            }
            let ([a_interface, b_interface], subnet) = (interfaces, link.subnet.take());
            *link = LinkSpec { area: link.area, subnet, a_interface, b_interface, ..twin.clone() };
        }
        // Those found may be the daemon's own. The first that were read count as declared.
        link.set_costs([None, None]);
    }
    let twins: FxHashMap<_, _> = declared.routers.iter().map(|it| (&it.name, it)).collect();
    for router in &mut found.routers {
        let twin = twins.get(&router.name);
        router.managed &= twin.is_none_or(|twin| twin.managed);
        router.drained = twin.is_some_and(|twin| twin.drained);
    }
    found
}

impl Controller {
    /// The controller of OSPFv3, where that is kept in step.
    pub const fn ospfv3(&self) -> Option<&Arc<Self>> {
        self.ospfv3.as_ref()
    }

    pub(super) async fn lead(&self, follower: &Self) {
        let mut settled = followed_plan(&follower.store.state());
        loop {
            let is_due =
                |state: &State| installed_plan(state).is_some_and(|it| Some(it) != settled);
            let state = self.store.wait_for(is_due).await;
            let Some(plan) = installed_plan(&state) else { continue };
            let error = self.hand_on(plan, &state, follower).await.err();
            if let Some(error) = &error {
                tracing::warn!(plan, %error, "OSPFv3 cannot take the plan, and IPv6 stays on its paths");
            }
            let refusal = error.as_ref().map(|error| (plan, error.to_string()));
            self.status.update(|status| status.ospfv3_refusal = refusal);
            if matches!(error, None | Some(ControlError::Invalid(_) | ControlError::NoWeights(_))) {
                settled = Some(plan);
            } else {
                let later = self.store.wait_for(|state| installed_plan(state) != Some(plan));
                let _ = timeout(self.settings().drift.interval, later).await;
            }
        }
    }

    /// Makes and lifts in OSPFv3 each drain that has been made or lifted here. An abort there is not overruled.
    pub(super) async fn lead_drains(&self, follower: &Self) {
        let standing = |state: &State| {
            BTreeSet::from_iter(state.drains.iter().filter(|it| it.1.stands).map(|it| it.0.clone()))
        };
        follower.store.wait_for(|state| state.topology.is_some()).await;
        let mut handed = BTreeSet::from_iter(follower.store.state().drains.keys().cloned());
        loop {
            let wanted = standing(&*self.store.wait_for(|state| standing(state) != handed).await);
            for name in &wanted ^ &handed {
                let lifts = !wanted.contains(&name);
                let origin = Origin {
                    source: Source::Daemon,
                    caller: Caller::named("a drain of OSPFv2"),
                    file: None,
                };
                match follower.accept(DrainChange::new(&name, lifts).into(), origin).await {
                    Ok(_) | Err(ControlError::NotFound(_)) if lifts => drop(handed.remove(&name)),
                    Ok(_) | Err(ControlError::NotFound(_)) => drop(handed.insert(name)),
                    Err(error) => {
                        tracing::warn!(drain = name, %error, "OSPFv3 cannot follow the drain yet");
                        tokio::time::sleep(self.settings().drift.interval).await;
                    }
                }
            }
        }
    }

    async fn hand_on(
        &self,
        plan: PlanId,
        state: &State,
        follower: &Self,
    ) -> Result<(), ControlError> {
        let record = self.stored_plan(plan).await?;
        let declared = state.topology.as_ref().ok_or(ControlError::NoTopology)?.topology.spec();
        let (collector, protocol) = (&follower.collector, Some(Protocol::Ospfv3));
        let survey = collector.identities.lock().await.survey(&collector.fleet(), protocol).await;
        let found = survey.map_err(|error| ControlError::Unreadable(error.to_string()))?.topology;
        let change = Change {
            topology: Some(with_declarations(found, declared)),
            traffic: state.traffic.as_ref().map(|record| TrafficSpec::clone(&record.spec)),
            ..PlanChange::Replace(record.spec.as_ref().clone()).into()
        };
        let origin = Origin {
            source: Source::Daemon,
            caller: Caller::named(format!("plan {plan} of OSPFv2")),
            file: Some((FileRole::Plan, plan.to_string())),
        };
        follower.accept(change, origin).await.map(drop)
    }

    pub(super) fn in_step_view(&self) -> Option<InStepView> {
        let follower = self.ospfv3.as_ref()?.snapshot();
        let refusal = self.status.get().ospfv3_refusal.clone();
        Some(InStepView {
            follows_plan_id: followed_plan(&follower.state),
            refused_plan_id: refusal.as_ref().map(|refusal| refusal.0),
            error: refusal.map(|refusal| refusal.1),
            drains: follower.drains(),
            flows: follower.assessment.counts,
            rollout: follower.state.rollouts.last().map(|rollout| RolloutRecord::clone(rollout)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_keeps_its_name_and_pin_and_takes_no_cost_from_either_side() {
        let link = |a: &str, b: &str, cost| LinkSpec {
            a_interface: Some(format!("to-{b}")),
            b_interface: Some(format!("to-{a}")),
            cost: Some(cost),
            ..LinkSpec::between(a, b)
        };
        let spec = |links| TopologySpec { links, ..TopologySpec::default() };
        let declared = LinkSpec { id: Some("west".into()), pinned: true, ..link("b", "a", 7) };
        let found = spec(vec![link("a", "b", 30), link("a", "c", 5)]);
        let links = with_declarations(found, &spec(vec![declared])).links;
        let shown = Vec::from_iter(links.iter().map(|it| (it.name(), it.pinned, it.cost)));
        assert_eq!(shown, [("west".to_owned(), true, None), ("a--c".to_owned(), false, None)]);
    }
}
