//! A request to change the topology, the plan, the traffic or a drain, and whether it calls for a rollout.

use std::sync::Arc;

use super::merge::merge;
use super::paths::steers_traffic;
use super::{Draft, DrainChange, PlanChange, PlanError, Target, may_roll_out_unasked};
use crate::network::{PlanSpec, Topology, TopologySpec, Traffic, TrafficSpec};
use crate::state::{PlanRecord, Purpose, State, Withheld};

/// What a request asks for. It is carried out whole or not at all.
#[derive(Default)]
pub struct Change {
    pub topology: Option<TopologySpec>,
    /// The topology is what discovery found, and is merged into the declared one.
    pub is_discovered: bool,
    pub plan: Option<PlanChange>,
    pub traffic: Option<TrafficSpec>,
    pub drain: Option<DrainChange>,
    /// A dry run may rest on the last reading of the routers, as the change itself would.
    pub takes_last_reading: bool,
}

impl From<DrainChange> for Change {
    fn from(drain: DrainChange) -> Self {
        Self { drain: Some(drain), ..Self::default() }
    }
}

impl From<PlanChange> for Change {
    fn from(plan: PlanChange) -> Self {
        Self { plan: Some(plan), ..Self::default() }
    }
}

impl From<TopologySpec> for Change {
    fn from(topology: TopologySpec) -> Self {
        Self { topology: Some(topology), ..Self::default() }
    }
}

/// A change, held against what is in force.
pub struct Request {
    /// Present where it differs from the declared one.
    pub topology: Option<Arc<Topology>>,
    /// Present where it differs from the matrix in force.
    pub traffic: Option<Arc<TrafficSpec>>,
    /// Present where there is a plan to solve that the request gave.
    pub draft: Option<Draft>,
    pub drain: Option<DrainChange>,
    /// The draft is the current plan.
    pub repeats: bool,
    /// What was given up, where the request asks for it again.
    pub retries: Option<Arc<Withheld>>,
    pub purpose: Purpose,
    /// A rollout of the current plan is on its way.
    is_under_way: bool,
    /// Discovery found no new link.
    is_quiet: bool,
}

impl Request {
    /// `given_up` is the plan of `state.withheld`. A dry run keeps a draft that would change nothing.
    pub fn new(
        change: Change,
        state: &State,
        given_up: Option<&PlanRecord>,
        is_dry_run: bool,
    ) -> Result<Self, PlanError> {
        let (spec, has_new_links) = match change.topology {
            Some(found) if change.is_discovered => Some(merge(state, found)).unzip(),
            given => (given, None),
        };
        let declared = state.topology.as_ref().map(|record| record.topology.spec());
        let topology = spec.filter(|spec| declared != Some(spec)).map(Topology::new).transpose()?;
        let traffic =
            change.traffic.filter(|new| state.traffic.as_ref().is_none_or(|old| *old.spec != *new));
        let placed_on =
            topology.as_ref().or(state.topology.as_ref().map(|record| &*record.topology));
        if let Some((spec, topology)) = traffic.as_ref().zip(placed_on) {
            Traffic::new(spec, topology)?;
        }

        let current = state.plan().map(|plan| &**plan);
        // Every rollout is of some plan, so a drain that comes first brings an empty one.
        let first = (change.drain.is_some() && current.is_none())
            .then(|| PlanChange::Replace(PlanSpec::default()));
        let mut draft =
            change.plan.or(first).map(|change| Draft::new(change, current)).transpose()?;
        let plans = draft.as_ref().zip(current);
        let repeats =
            plans.is_some_and(|(new, old)| *old.spec == new.spec && old.report.status.is_success());
        let is_last_given_up =
            state.open_rollouts().last().is_some_and(|it| it.phase().is_rollback());
        let is_under_way = state.unfinished_purpose().is_some() && !is_last_given_up;
        // Posting a plan twice must not take the place of an approval.
        let is_echo = repeats && is_under_way;
        let retries = state.withheld.clone().filter(|withheld| {
            !is_echo && plans.is_some_and(|(new, old)| new.retries(withheld, given_up, old))
        });
        let reasserts = repeats && !is_echo && draft.as_ref().is_some_and(|draft| draft.is_whole);
        let names_withheld = |draft: &Draft| {
            let named = draft.edited_flow().zip(state.withheld.as_ref());
            !is_echo && named.is_some_and(|(name, withheld)| withheld.flows.contains_key(name))
        };
        draft.take_if(|draft| repeats && !reasserts && !names_withheld(draft) && !is_dry_run);
        let purpose = Purpose {
            releases: draft.is_none() || retries.is_some(),
            corrects_drift: false,
            reasserts,
            only_drains: false,
        };
        let (topology, is_quiet) = (topology.map(Arc::new), has_new_links == Some(false));
        Ok(Self {
            topology,
            traffic: traffic.map(Arc::new),
            draft,
            drain: change.drain,
            repeats,
            retries,
            purpose,
            is_under_way,
            is_quiet,
        })
    }

    /// Frees the costs that it asks for again. What was aborted since it came is not among them.
    pub fn lift_withheld(&self, state: &mut State) {
        state.withheld.take_if(|now| self.retries.as_ref().is_some_and(|it| Arc::ptr_eq(it, now)));
    }

    /// Whether it gives nothing but a matrix.
    pub const fn is_traffic(&self) -> bool {
        self.topology.is_none() && self.draft.is_none() && self.drain.is_none()
    }

    /// Whether the current plan has to be solved for it. A matrix waits for a rollout that is under way.
    pub fn needs_solve(&self, state: &State) -> bool {
        !self.is_traffic()
            || state.plan().is_some_and(|plan| steers_traffic(&plan.spec)) && !self.is_under_way
    }

    /// Whether it gives anything that is not in force.
    pub fn is_news(&self) -> bool {
        self.drain.as_ref().is_some_and(|drain| !drain.repeats)
            || self.topology.is_some()
            || self.traffic.is_some()
            || self.draft.is_some() && !self.repeats
    }

    /// `lacks` tells whether the routers lack costs of the target, or may.
    pub fn needs_rollout(
        &self,
        state: &State,
        target: &Target,
        lacks: bool,
        min_gain: f64,
    ) -> bool {
        if let Some(drain) = &self.drain {
            return !drain.repeats;
        }
        if self.is_traffic() {
            return self.needs_solve(state)
                && target.is_worthwhile(min_gain)
                && may_roll_out_unasked(state, false);
        }
        let takes_over = self.topology.is_some() && self.is_under_way;
        if self.draft.is_some() {
            return !self.repeats
                || self.retries.is_some()
                || takes_over
                || lacks && !self.is_under_way;
        }
        // The poller would have started this one, and no longer can once the solve is replaced.
        let is_owed = state.plan().is_some_and(|plan| {
            plan.context.has_waited_enough(&target.context.left_out, |it| {
                target.context.deferred.contains(it)
            })
        });
        (takes_over || target.has_changes() || target.context.fingerprint.is_empty())
            && (!self.is_quiet || is_owed)
            && may_roll_out_unasked(state, false)
    }
}
