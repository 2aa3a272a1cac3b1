//! Makes the costs of a rollout that succeeded last through a reboot.

use std::sync::Arc;

use futures::future::join_all;

use super::context::Context;
use crate::store::StoreError;

/// Saves every configuration that waits for that, and says which could not be.
pub(super) async fn unsaved(cx: &Context) -> Result<Vec<String>, StoreError> {
    let state = cx.store.state();
    // A network that is part-way must not become the one that routers start with.
    if state.claims.is_part_way() {
        return Ok(Vec::new());
    }
    let failures = join_all(Vec::from_iter(state.unsaved.keys().map(|name| save(cx, name)))).await;
    if failures.iter().any(Option::is_none) {
        let mut transaction = cx.store.begin().await;
        for (name, _) in state.unsaved.keys().zip(&failures).filter(|save| save.1.is_none()) {
            Arc::make_mut(&mut transaction.unsaved).remove(name);
        }
        transaction.commit().await?;
    }
    Ok(failures.into_iter().flatten().collect())
}

async fn save(cx: &Context, name: &str) -> Option<String> {
    let topology = cx.store.state().topology.as_ref()?.topology.clone();
    let is_given_up = topology.find_router(name).is_some_and(|it| !topology.router(it).managed);
    let error = cx.collector.fleet().get(name).filter(|_| !is_given_up)?.save().await.err()?;
    cx.collector.note_error(name, &error);
    Some(format!("the configuration of {name} is not saved yet: {error}"))
}
