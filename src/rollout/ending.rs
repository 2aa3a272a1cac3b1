//! The ends of a rollout, and what they leave the daemon owning.

use std::sync::Arc;

use futures::future::join_all;

use super::{Halt, Preflight, Runner, declared_cost};
use crate::store::{Claims, Rollout, RolloutId, RolloutState, Standing, State, StoreError};

/// Which cost stands on each port that has been touched since the network was last whole.
pub(super) fn standing(claims: &Claims) -> Vec<Standing> {
    let standing = claims.iter().filter_map(|(port, claim)| {
        let moved = claim.moved.as_ref()?;
        Some(Standing {
            arc: moved.arc.clone(),
            interface: port.interface.clone(),
            previous: moved.origin.cost,
            cost: moved.stands.cost,
            or_cost: claim.sending.as_ref().map(|sending| sending.to.cost),
        })
    });
    standing.collect()
}

impl Runner {
    /// Makes the costs that stand the new whole state. After this there is no undo.
    pub async fn seal(&self, id: RolloutId, network: &Preflight) -> Result<(), Halt> {
        let topology = network.topology();
        self.amend(id, |rollout, state| {
            if rollout.entry.state.is_undone() {
                return Err(Halt::Interrupted);
            }
            rollout.entry.standing = standing(&state.claims);
            rollout.entry.waiting_for = None;
            rollout.progress.sealed = true;
            let mut claims = Claims::clone(&state.claims);
            for (port, claim) in &mut claims {
                claim.written = claim.cost();
                let changed = claim.moved.take().is_some_and(|moved| moved.stands != moved.origin);
                if changed && self.reach(topology, port).is_some() {
                    Arc::make_mut(&mut state.unsaved).insert(port.router.clone(), id);
                }
                // A link that is out of the topology for a while keeps its claim.
                let Some(arc) = port.arc(topology) else { continue };
                let stands =
                    |cost| Some(cost) == claim.written || topology.protocol().is_drain(cost);
                if claim.written == declared_cost(state, topology, arc)
                    || !network.live.cost(arc).is_none_or(stands)
                {
                    claim.written = None;
                }
            }
            claims.retain(|_, claim| !claim.is_spent());
            state.claims = Arc::new(claims);
            Ok(())
        })
        .await
    }

    /// Saves the routers of a sealed rollout, and ends it. One that cannot be saved is tried again later.
    pub async fn succeed(&self, id: RolloutId) -> Result<(), Halt> {
        let failures = self.save().await?;
        self.amend(id, |rollout, _| {
            failures.into_iter().for_each(|failure| rollout.warn(failure));
            rollout.close(RolloutState::Succeeded);
            Ok(())
        })
        .await
    }

    /// Saves every configuration that a successful rollout changed, and says which could not be.
    pub async fn save(&self) -> Result<Vec<String>, StoreError> {
        let state = self.store.state();
        // A network that is part-way must not become the one that routers start with.
        if state.unsaved.is_empty() || state.claims.values().any(|claim| claim.moved.is_some()) {
            return Ok(Vec::new());
        }
        let saves: Vec<_> = state.unsaved.keys().map(|name| self.save_one(name)).collect();
        let failures = join_all(saves).await;
        if failures.iter().any(Option::is_none) {
            let mut edit = self.store.edit().await;
            for (name, _) in state.unsaved.keys().zip(&failures).filter(|save| save.1.is_none()) {
                Arc::make_mut(&mut edit.unsaved).remove(name);
            }
            edit.commit().await?;
        }
        Ok(failures.into_iter().flatten().collect())
    }

    async fn save_one(&self, name: &str) -> Option<String> {
        let error = self.observer.fleet.get(name)?.save().await.err()?;
        self.observer.note_error(name, &error);
        Some(format!("the configuration of {name} is not saved yet: {error}"))
    }

    /// Ends an undo that has restored all that it may.
    pub async fn end_undo(&self, id: RolloutId) -> Result<(), Halt> {
        self.amend(id, |rollout, state| {
            let topology = state.topology.clone().ok_or(Halt::Interrupted)?;
            if !self.displaced(&topology.topology, &state.claims).is_empty() {
                return Err(Halt::Wait("costs are left to undo".to_owned()));
            }
            rollout.entry.standing = standing(&state.claims);
            let mut end = RolloutState::RolledBack;
            let claims = Arc::make_mut(&mut state.claims);
            for (port, claim) in claims.iter_mut() {
                claim.written = claim.cost();
                let Some(moved) = claim.moved.take() else { continue };
                if moved.stands != moved.origin || claim.sending.is_some() {
                    rollout.warn(format!("{port} was not restored, since it is no longer managed"));
                    end = RolloutState::Failed;
                }
            }
            claims.retain(|_, claim| !claim.is_spent());
            rollout.close(end);
            Ok(())
        })
        .await
    }

    /// Ends a rollout between two steps. The next one inherits what it changed, and undoes that too if it must.
    pub async fn hand_over(&self, id: RolloutId) -> Result<(), Halt> {
        self.amend(id, |rollout, state| {
            rollout.entry.standing = standing(&state.claims);
            match rollout.entry.state {
                RolloutState::Failed => rollout.close(RolloutState::Failed),
                RolloutState::RollingBack => return Err(Halt::Interrupted),
                _ => rollout.supersede(),
            }
            Ok(())
        })
        .await
    }
}

impl Rollout {
    /// Ends it with no undo. The next rollout inherits what it changed.
    pub fn leave_part_way(&mut self, reason: String, state: &State) {
        self.entry.reason = Some(reason);
        self.entry.standing = standing(&state.claims);
        self.close(RolloutState::Failed);
    }

    pub fn supersede(&mut self) {
        self.entry.reason = Some("a later change took over".to_owned());
        self.close(RolloutState::Superseded);
    }
}
