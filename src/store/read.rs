//! Reads the state at the start, and the history on request.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::from_str;
use sqlx::SqlitePool;

use super::{
    PlanEntry, PlanId, PlanRecord, Rollout, RolloutEntry, RolloutId, State, Store, StoreError,
    TopologyRecord, aside,
};
use crate::network::Topology;

pub(super) async fn state(pool: &SqlitePool) -> Result<State, StoreError> {
    let newest: Option<PlanId> =
        sqlx::query_scalar("SELECT max(id) FROM plans").fetch_one(pool).await?;
    let ids: Vec<RolloutId> = sqlx::query_scalar(
        "SELECT id FROM rollouts WHERE open OR id = (SELECT max(id) FROM rollouts) ORDER BY id",
    )
    .fetch_all(pool)
    .await?;
    let mut rollouts = Vec::new();
    for id in ids {
        rollouts.extend(rollout(pool, id).await?);
    }
    Ok(State {
        topology: topology(pool).await?,
        plan: plan(pool, newest.unwrap_or(0)).await?,
        rollouts,
        claims: map(pool, "SELECT key, value FROM claims").await?,
        first_costs: map(pool, "SELECT key, value FROM first_costs").await?,
        unsaved: map(pool, "SELECT key, value FROM unsaved").await?,
        files: map(pool, "SELECT key, value FROM files").await?,
    })
}

async fn map<K: DeserializeOwned + Ord, V: DeserializeOwned>(
    pool: &SqlitePool,
    select: &'static str,
) -> Result<Arc<BTreeMap<K, V>>, StoreError> {
    let rows: Vec<(String, String)> = sqlx::query_as(select).fetch_all(pool).await?;
    let entries = rows.iter().map(|(key, value)| Ok((from_str(key)?, from_str(value)?)));
    entries.collect::<Result<_, _>>().map(Arc::new)
}

async fn topology(pool: &SqlitePool) -> Result<Option<Arc<TopologyRecord>>, StoreError> {
    let row: Option<(i64, String, String)> =
        sqlx::query_as("SELECT id, stamp, document FROM topologies ORDER BY id DESC LIMIT 1")
            .fetch_optional(pool)
            .await?;
    let Some((id, stamp, document)) = row else { return Ok(None) };
    let topology = Topology::new(from_str(&document)?)
        .map_err(|problems| StoreError::Record(problems.to_string()))?;
    Ok(Some(Arc::new(TopologyRecord { id, stamp: from_str(&stamp)?, topology: topology.into() })))
}

async fn plan(pool: &SqlitePool, id: PlanId) -> Result<Option<Arc<PlanRecord>>, StoreError> {
    let row: Option<(String, String, String, String, String)> =
        sqlx::query_as("SELECT entry, basis, frozen, document, report FROM plans WHERE id = ?")
            .bind(id)
            .fetch_optional(pool)
            .await?;
    let Some((entry, basis, frozen, document, report)) = row else { return Ok(None) };
    aside(move || {
        Ok(Some(Arc::new(PlanRecord {
            entry: from_str(&entry)?,
            spec: from_str(&document)?,
            frozen: from_str(&frozen)?,
            report: from_str(&report)?,
            basis: from_str(&basis)?,
        })))
    })
    .await
}

async fn rollout(pool: &SqlitePool, id: RolloutId) -> Result<Option<Arc<Rollout>>, StoreError> {
    // One transaction, so that the steps are those of the same moment.
    let mut moment = pool.begin().await?;
    let row: Option<(String, String)> =
        sqlx::query_as("SELECT entry, progress FROM rollouts WHERE id = ?")
            .bind(id)
            .fetch_optional(&mut *moment)
            .await?;
    let steps: Vec<String> =
        sqlx::query_scalar("SELECT step FROM steps WHERE rollout_id = ? ORDER BY position")
            .bind(id)
            .fetch_all(&mut *moment)
            .await?;
    moment.commit().await?;
    let Some((entry, progress)) = row else { return Ok(None) };
    let (entry, progress) = (from_str(&entry)?, from_str(&progress)?);
    Ok(Some(Arc::new(Rollout { entry, steps: parse_all(&steps)?, progress })))
}

fn parse_all<T: DeserializeOwned>(rows: &[String]) -> Result<Vec<T>, StoreError> {
    rows.iter().map(|row| Ok(from_str(row)?)).collect()
}

impl Store {
    /// A plan, unless it has left the history.
    pub async fn plan(&self, id: PlanId) -> Result<Option<Arc<PlanRecord>>, StoreError> {
        match self.state().plan.clone().filter(|current| current.entry.id == id) {
            None => plan(&self.pool, id).await,
            current => Ok(current),
        }
    }

    /// A rollout, unless it has left the history.
    pub async fn rollout(&self, id: RolloutId) -> Result<Option<Arc<Rollout>>, StoreError> {
        match self.state().rollout(id).cloned() {
            None => rollout(&self.pool, id).await,
            mirrored => Ok(mirrored),
        }
    }

    /// Up to `limit` plans with ids below `before`, newest first.
    pub async fn plans(&self, before: PlanId, limit: u32) -> Result<Vec<PlanEntry>, StoreError> {
        self.page("SELECT entry FROM plans WHERE id < ? ORDER BY id DESC LIMIT ?", before, limit)
            .await
    }

    /// Up to `limit` rollouts with ids below `before`, newest first.
    pub async fn rollouts(
        &self,
        before: RolloutId,
        limit: u32,
    ) -> Result<Vec<RolloutEntry>, StoreError> {
        self.page("SELECT entry FROM rollouts WHERE id < ? ORDER BY id DESC LIMIT ?", before, limit)
            .await
    }

    /// The newest rollout of a plan.
    pub async fn rollout_of(&self, plan: PlanId) -> Result<Option<RolloutEntry>, StoreError> {
        let select = "SELECT entry FROM rollouts WHERE plan_id = ? ORDER BY id DESC LIMIT ?";
        Ok(self.page(select, plan, 1).await?.pop())
    }

    async fn page<T: DeserializeOwned>(
        &self,
        select: &'static str,
        id: i64,
        limit: u32,
    ) -> Result<Vec<T>, StoreError> {
        let rows: Vec<String> =
            sqlx::query_scalar(select).bind(id).bind(limit).fetch_all(&self.pool).await?;
        parse_all(&rows)
    }
}
