//! Links and routers that an operator has had the daemon empty.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Port, RolloutId, Stamp, State};

/// How far a drain has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DrainState {
    /// A rollout is to raise its costs.
    Draining,
    /// That rollout has succeeded.
    Drained,
    /// A rollout is to restore them.
    Undraining,
}

/// A drain only borrows its ports. Their claims remember what is beneath it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Drain {
    /// Of the latest request.
    pub stamp: Stamp,
    pub ports: Vec<Port>,
    /// It was in place when the network was last whole.
    pub stands: bool,
    /// What is asked for and not yet done, oldest first, each with the first rollout that is to do it.
    pub requests: Vec<(RolloutId, DrainState)>,
}

impl Drain {
    pub fn state(&self) -> DrainState {
        self.requests.last().map_or(DrainState::Drained, |request| request.1)
    }

    pub fn is_wanted(&self) -> bool {
        self.state() != DrainState::Undraining
    }
}

impl State {
    /// The drains that cover a port.
    pub fn drains_of<'a>(&'a self, port: &'a Port) -> impl Iterator<Item = &'a Drain> {
        self.drains.values().filter(|drain| drain.ports.contains(port))
    }

    /// Has the next rollout make or lift a drain.
    pub fn request_drain(&mut self, name: &str, ports: &[Port], to: DrainState, stamp: &Stamp) {
        let id = self.next_rollout_id();
        let new = || Drain {
            stamp: stamp.clone(),
            ports: Vec::new(),
            stands: false,
            requests: Vec::new(),
        };
        let drain = Arc::make_mut(&mut self.drains).entry(name.to_owned()).or_insert_with(new);
        drain.ports.extend_from_slice(ports);
        drain.ports.sort();
        drain.ports.dedup();
        drain.requests.push((id, to));
        drain.stamp = stamp.clone();
    }

    /// Ends the requests that this rollout, or one that it took over from, was to carry out.
    pub(super) fn settle_drains(&mut self, id: RolloutId, has_succeeded: bool) {
        if self.drains.values().all(|drain| drain.requests.is_empty()) {
            return;
        }
        Arc::make_mut(&mut self.drains).retain(|_, drain| {
            let last = drain.requests.extract_if(.., |request| request.0 <= id).last();
            if let Some((_, to)) = last.filter(|_| has_succeeded) {
                drain.stands = to == DrainState::Draining;
            }
            drain.stands || !drain.requests.is_empty()
        });
    }
}
