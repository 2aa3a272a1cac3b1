//! The audit trail. Each commit's entries follow from the states before and after it, so none can be forgotten.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Cause, DrainState, PlanId, Rollout, RolloutId, RolloutState, Stamp, State};
use crate::text::count;

/// What happened. From `pending` on, a rollout entered that state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum AuditKind {
    Topology,
    Traffic,
    Plan,
    Drain,
    Undrain,
    Freeze,
    Unfreeze,
    Approved,
    Aborted,
    /// A rollout cannot go on for now.
    Waiting,
    Pending,
    AwaitingApproval,
    Running,
    Succeeded,
    RollingBack,
    RolledBack,
    Failed,
    Superseded,
    Skipped,
}

/// One entry of the audit trail.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct AuditEvent {
    /// Counts events, from 1.
    pub id: i64,
    /// What happened.
    pub kind: AuditKind,
    /// Who caused it, when, and with what comment.
    #[serde(flatten)]
    pub stamp: Stamp,
    /// All of it in one line.
    pub text: String,
    /// The plan that it is about.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub plan_id: Option<PlanId>,
    /// The rollout that it is about.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rollout_id: Option<RolloutId>,
}

impl From<RolloutState> for AuditKind {
    fn from(state: RolloutState) -> Self {
        match state {
            RolloutState::Pending => Self::Pending,
            RolloutState::AwaitingApproval => Self::AwaitingApproval,
            RolloutState::Running => Self::Running,
            RolloutState::Succeeded => Self::Succeeded,
            RolloutState::RollingBack => Self::RollingBack,
            RolloutState::RolledBack => Self::RolledBack,
            RolloutState::Failed => Self::Failed,
            RolloutState::Superseded => Self::Superseded,
            RolloutState::Skipped => Self::Skipped,
        }
    }
}

impl State {
    /// Puts what has happened since `old` in the outbox.
    pub fn audit(&mut self, old: &Self, stamp: &Stamp) {
        let comment = stamp.comment.as_ref().map_or_else(String::new, |it| format!(" ({it})"));
        let acts = self.acts(old).into_iter().map(|(kind, what)| {
            let plan = self.plan().filter(|_| kind == AuditKind::Plan).map(|plan| plan.entry.id);
            (kind, format!("{} {what}{comment}", stamp.author), plan, None)
        });
        let turns = self.rollouts.iter().flat_map(|rollout| {
            let turns = turns(old.rollout(rollout.entry.id).map(|was| &**was), rollout, &comment);
            turns.into_iter().map(|(kind, text)| {
                (kind, text, Some(rollout.entry.plan_id), Some(rollout.entry.id))
            })
        });
        for (kind, text, plan_id, rollout_id) in Vec::from_iter(acts.chain(turns)) {
            let id = self.last_event + self.outbox.len() as i64 + 1;
            self.outbox.push(AuditEvent {
                id,
                kind,
                stamp: stamp.clone(),
                text,
                plan_id,
                rollout_id,
            });
        }
    }

    fn acts(&self, old: &Self) -> Vec<(AuditKind, String)> {
        let mut acts = Vec::new();
        if let Some(new) = self
            .topology
            .as_ref()
            .filter(|new| old.topology.as_ref().is_none_or(|old| old.id != new.id))
        {
            acts.push((AuditKind::Topology, format!("stored topology {}", new.id)));
        }
        if let Some(new) = self
            .traffic
            .as_ref()
            .filter(|new| old.traffic.as_ref().is_none_or(|old| old.id != new.id))
        {
            acts.push((AuditKind::Traffic, format!("stored traffic matrix {}", new.id)));
        }
        if let Some(new) = self.plan().filter(|new| !old.plans.contains_key(&new.entry.id)) {
            let flows = count(new.entry.flow_count as u64, "flow");
            acts.push((AuditKind::Plan, format!("stored plan {}, with {flows}", new.entry.id)));
        }
        for (name, drain) in self.drains.iter() {
            let is_new =
                |it: &&_| old.drains.get(name).is_none_or(|old| !old.requests.contains(it));
            acts.extend(drain.requests.iter().filter(is_new).map(|request| match request.1 {
                DrainState::Undraining => (AuditKind::Undrain, format!("asked to undrain {name}")),
                _ => (AuditKind::Drain, format!("asked to drain {name}")),
            }));
        }
        match &self.freeze {
            _ if self.freeze == old.freeze => {}
            Some(freeze) => {
                acts.push((AuditKind::Freeze, format!("froze rollouts: {}", freeze.reason)))
            }
            None => acts.push((AuditKind::Unfreeze, "lifted the freeze".to_owned())),
        }
        acts
    }
}

fn turns(old: Option<&Rollout>, new: &Rollout, comment: &str) -> Vec<(AuditKind, String)> {
    let (was, entry, mut turns) = (old.map(|old| &old.entry), &new.entry, Vec::new());
    let name = match new.purpose().only_drains {
        true => format!("rollout {} of drains", entry.id),
        false => format!("rollout {} of plan {}", entry.id, entry.plan_id),
    };
    if let Some(by) =
        entry.approved_by.as_ref().filter(|_| was.is_none_or(|was| was.approved_by.is_none()))
    {
        turns.push((AuditKind::Approved, format!("{by} approved {name}{comment}")));
    }
    if let Some(by) =
        entry.aborted_by.as_ref().filter(|_| was.is_none_or(|was| was.aborted_by.is_none()))
    {
        turns.push((AuditKind::Aborted, format!("{by} aborted {name}{comment}")));
    }
    if was.is_none_or(|was| was.state != entry.state) {
        let off_path = entry.flows.map(|it| it.missed()).filter(|&missed| missed > 0);
        let off_path =
            off_path.map(|missed| format!("{} off the planned path", count(missed as u64, "flow")));
        let why =
            entry.reason.clone().or(off_path).map_or_else(String::new, |why| format!(": {why}"));
        turns.push((entry.state.into(), format!("{name}: {}{why}", entry.state)));
    }
    // A rollout that retries for days tells of each kind of obstacle once.
    let kind = |rollout: &Rollout| rollout.blocked_by().map(std::mem::discriminant);
    if let Some(cause) =
        new.blocked_by().filter(|it| **it != Cause::Converging && old.and_then(kind) != kind(new))
    {
        turns.push((AuditKind::Waiting, format!("{name} waits: {cause}")));
    }
    turns
}
