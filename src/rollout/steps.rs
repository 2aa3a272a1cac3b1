//! Between a schedule's costs and the settings that routers are sent.

use std::collections::BTreeMap;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use futures::future::join_all;
use serde::Serialize;
use sha2::{Digest, Sha256};

use super::{Observation, Observer, RolloutSettings};
use crate::network::{ArcId, Protocol, Topology};
use crate::report::ArcName;
use crate::router::{Edit, Preview, RouterError};
use crate::schedule;
use crate::store::{Claims, Commands, Port, Setting, Step, StepChange};

/// A short text that differs wherever the values do.
pub fn fingerprint(value: &impl Serialize) -> String {
    let json = serde_json::to_vec(value).unwrap_or_default();
    BASE64_STANDARD_NO_PAD.encode(Sha256::digest(json))
}

impl StepChange {
    pub(super) fn port(&self, protocol: Protocol) -> Port {
        Port::new(protocol, &self.arc.from, &self.interface)
    }

    pub(super) fn arc_in(&self, topology: &Topology) -> Option<ArcId> {
        self.port(topology.protocol()).arc(topology)
    }
}

/// Spells a schedule out. An interface that returns to a default that it once had is unset again.
pub fn written_steps(
    topology: &Topology,
    claims: &Claims,
    seen: &Observation,
    steps: &[schedule::Step],
    undo: bool,
) -> Vec<Arc<Step>> {
    let mut latest: BTreeMap<ArcId, Setting> = BTreeMap::new();
    let mut spell = |change: &schedule::Change| {
        let arc = change.arc;
        let claim = Port::of(topology, arc).and_then(|port| claims.get(&port));
        let read = seen.setting(topology, arc, change.from).filter(|read| read.cost == change.from);
        let before = latest.get(&arc).copied().or(read).unwrap_or(Setting::explicit(change.from));
        let former = claim.and_then(|claim| match &claim.moved {
            Some(moved) if undo => Some(moved.origin),
            _ => Some(claim.found).filter(|_| !undo),
        });
        let after = former.filter(|former| former.cost == change.to);
        let after = after.unwrap_or(Setting::explicit(change.to));
        latest.insert(arc, after);
        let interface = topology.interface_name(arc).unwrap_or_default();
        StepChange::pending(ArcName::of(topology, arc), interface, before, after)
    };
    let mut written = Vec::with_capacity(steps.len());
    for step in steps {
        written.push(Arc::new(Step::pending(undo, step.changes.iter().map(&mut spell).collect())));
    }
    written
}

/// Each router's edits. Of several changes to one interface, the one to the highest cost stands for all.
pub(super) fn edits_by_router<'a>(
    changes: impl Iterator<Item = &'a StepChange>,
) -> BTreeMap<String, Vec<Edit>> {
    let mut edits: BTreeMap<String, Vec<Edit>> = BTreeMap::new();
    for change in changes {
        let cost = change.after().configured();
        let edits = edits.entry(change.arc.from.clone()).or_default();
        match edits.iter_mut().find(|edit| edit.interface == change.interface) {
            Some(edit) => edit.cost = edit.cost.max(cost),
            None => edits.push(Edit { interface: change.interface.clone(), cost, scope: None }),
        }
    }
    edits
}

impl Observer {
    /// Asks each router, all at once, what its edits would do. The answers are in the same order.
    pub(super) async fn preview(
        &self,
        protocol: Protocol,
        settings: &RolloutSettings,
        edits: &BTreeMap<String, Vec<Edit>>,
    ) -> Vec<Result<Preview, RouterError>> {
        let mut previews = Vec::new();
        for (name, edits) in edits {
            previews.push(async move {
                let absent = || RouterError::Unsupported("it is not in the configuration".into());
                let router = self.fleet.get(name).ok_or_else(absent)?;
                let preview = router.preview(protocol, edits, settings.confirmation_time(protocol));
                preview.await.inspect_err(|error| self.note_error(name, error))
            });
        }
        join_all(previews).await
    }

    /// For each step, the exact commands that each router would be sent.
    pub async fn commands(
        &self,
        protocol: Protocol,
        settings: &RolloutSettings,
        steps: &[Arc<Step>],
    ) -> Vec<Vec<Commands>> {
        let seen = self.seen();
        let mut all = Vec::with_capacity(steps.len());
        for step in steps {
            // A router that is away would cost a deadline in every step.
            let (edits, away): (BTreeMap<_, _>, _) = edits_by_router(step.unsent())
                .into_iter()
                .partition(|(router, _)| seen.is_reachable(router));
            let previews = self.preview(protocol, settings, &edits).await;
            let previews =
                previews.into_iter().map(|answer| answer.map_err(|error| error.to_string()));
            let away = away.into_keys().map(|router| (seen.unreachable(&router), router));
            let answers =
                edits.into_keys().zip(previews).chain(away.map(|(why, router)| (router, Err(why))));
            let describe = |(router, answer): (String, Result<Preview, String>)| match answer {
                Ok(preview) => Commands { router, commands: preview.sent, error: None },
                Err(error) => Commands { router, commands: Vec::new(), error: Some(error) },
            };
            all.push(answers.map(describe).collect());
        }
        all
    }
}
