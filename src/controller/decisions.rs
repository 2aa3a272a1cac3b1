//! What people decide about rollouts: approvals, aborts and the freeze.

use std::sync::Arc;

use super::{Caller, ControlError, Controller};
use crate::runtime::wall_clock;
use crate::state::{Event, Freeze, Rollout, RolloutId, Source, State};

/// What a person can decide about one rollout.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    Approve,
    /// Turns it back at the next step boundary, and with it all that wait behind it.
    Abort,
}

impl Decision {
    const fn action(self) -> &'static str {
        match self {
            Self::Approve => "approved",
            Self::Abort => "aborted",
        }
    }
}

impl Controller {
    pub async fn approve(
        self: &Arc<Self>,
        id: RolloutId,
        caller: Caller,
    ) -> Result<Arc<Rollout>, ControlError> {
        self.decide(id, Decision::Approve, caller).await
    }

    pub async fn abort(
        self: &Arc<Self>,
        id: RolloutId,
        caller: Caller,
    ) -> Result<Arc<Rollout>, ControlError> {
        self.decide(id, Decision::Abort, caller).await
    }

    /// The rollout as it is, unless the decision would be refused.
    pub async fn try_decision(
        &self,
        id: RolloutId,
        decision: Decision,
        caller: &Caller,
    ) -> Result<Arc<Rollout>, ControlError> {
        self.draft_decision(&mut State::clone(&self.store.state()), id, decision, caller).await
    }

    /// Gives the rollout as it was. `caller.expected` is about its `revision`.
    async fn draft_decision(
        &self,
        state: &mut State,
        id: RolloutId,
        decision: Decision,
        caller: &Caller,
    ) -> Result<Arc<Rollout>, ControlError> {
        let (was, by, now) = (self.rollout(id).await?, caller.author.clone(), wall_clock().into());
        caller.expected.check("rollout", Some(was.entry.revision))?;
        let decided = match decision {
            Decision::Abort => state.abort(id, &by, now),
            Decision::Approve => state.apply(id, Event::Approved { by: by.clone() }, now),
        };
        decided.map_err(|_| ControlError::WrongState {
            id,
            phase: was.phase(),
            action: decision.action(),
        })?;
        if decision == Decision::Approve
            && !self.settings().rollout.self_approval
            && was.authors().contains(&by)
        {
            return Err(ControlError::SelfApproval { id, author: by });
        }
        Ok(was)
    }

    async fn decide(
        self: &Arc<Self>,
        id: RolloutId,
        decision: Decision,
        caller: Caller,
    ) -> Result<Arc<Rollout>, ControlError> {
        let this = self.clone();
        self.detach(async move {
            let mut transaction = this.store.begin().await;
            let was = this.draft_decision(&mut transaction, id, decision, &caller).await?;
            transaction.sign(caller.stamp(Source::Api));
            let state = match decision {
                // An abort that is only held would be lost to a takeover.
                Decision::Abort if !this.store.is_shared() => transaction.commit_or_hold().await,
                _ => transaction.commit().await?,
            };
            let (plan, action) = (was.entry.plan_id, decision.action());
            tracing::info!(plan, rollout = id, caller.author, "the rollout was {action}");
            Ok(state.rollout(id).cloned().unwrap_or(was))
        })
        .await
    }

    /// Lets no rollout start for this reason or, with none, lets them start again. That holds for OSPFv3 too.
    pub async fn freeze(
        self: &Arc<Self>,
        reason: Option<String>,
        caller: Caller,
    ) -> Result<(), ControlError> {
        let (this, stamp) = (self.clone(), caller.stamp(Source::Api));
        self.detach(async move {
            for controller in this.ospfv3.iter().chain([&this]) {
                let mut transaction = controller.store.begin().await;
                if transaction.freeze.as_ref().map(|freeze| &freeze.reason) != reason.as_ref() {
                    transaction.freeze = reason
                        .clone()
                        .map(|reason| Arc::new(Freeze { reason, stamp: stamp.clone() }));
                    transaction.sign(stamp.clone());
                    transaction.commit().await?;
                }
            }
            tracing::info!(caller.author, frozen = reason.is_some(), reason, "the freeze was set");
            Ok(())
        })
        .await
    }
}
