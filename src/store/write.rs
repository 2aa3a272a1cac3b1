//! Writes the difference between two states in one transaction.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use serde_json::to_string;
use sqlx::{AssertSqlSafe, SqliteConnection, SqlitePool, query};

use super::{PlanRecord, Rollout, State, StoreError, TopologyRecord, aside};

pub(super) async fn difference(
    pool: &SqlitePool,
    old: &State,
    new: &State,
    keep: i64,
) -> Result<(), StoreError> {
    let mut transaction = pool.begin_with("BEGIN IMMEDIATE").await?;
    let db = &mut *transaction;
    if let Some(record) = changed(old.topology.as_ref(), new.topology.as_ref()) {
        topology(db, record).await?;
    }
    if let Some(record) = changed(old.plan.as_ref(), new.plan.as_ref()) {
        plan(db, record).await?;
    }
    for record in &new.rollouts {
        let before = old.rollout(record.entry.id);
        if changed(before, Some(record)).is_some() {
            rollout(db, before.map_or(&[], |before| &before.steps), record).await?;
        }
    }
    map(db, "claims", &old.claims, &new.claims).await?;
    map(db, "first_costs", &old.first_costs, &new.first_costs).await?;
    map(db, "unsaved", &old.unsaved, &new.unsaved).await?;
    map(db, "files", &old.files, &new.files).await?;
    if new.rollouts.iter().any(|rollout| old.rollout(rollout.entry.id).is_none()) {
        prune(db, keep).await?;
    }
    Ok(transaction.commit().await?)
}

fn changed<'a, T>(old: Option<&Arc<T>>, new: Option<&'a Arc<T>>) -> Option<&'a Arc<T>> {
    new.filter(|new| !old.is_some_and(|old| Arc::ptr_eq(old, new)))
}

async fn topology(db: &mut SqliteConnection, record: &TopologyRecord) -> Result<(), StoreError> {
    let topology = record.topology.clone();
    let document = aside(move || Ok(to_string(topology.spec())?)).await?;
    query("DELETE FROM topologies").execute(&mut *db).await?;
    query("INSERT INTO topologies VALUES (?, ?, ?)")
        .bind(record.id)
        .bind(to_string(&record.stamp)?)
        .bind(document)
        .execute(db)
        .await?;
    Ok(())
}

async fn plan(db: &mut SqliteConnection, record: &Arc<PlanRecord>) -> Result<(), StoreError> {
    let (id, record) = (record.entry.id, record.clone());
    let columns = aside(move || {
        let PlanRecord { entry, spec, frozen, report, basis } = &*record;
        let (entry, basis) = (to_string(entry)?, to_string(basis)?);
        Ok([entry, basis, to_string(frozen)?, to_string(spec)?, to_string(report)?])
    })
    .await?;
    let insert = query(
        "INSERT INTO plans VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE
         SET entry = excluded.entry, basis = excluded.basis, frozen = excluded.frozen,
             document = excluded.document, report = excluded.report",
    );
    columns
        .into_iter()
        .fold(insert.bind(id), |insert, column| insert.bind(column))
        .execute(db)
        .await?;
    Ok(())
}

async fn rollout(
    db: &mut SqliteConnection,
    old_steps: &[Arc<super::Step>],
    record: &Rollout,
) -> Result<(), StoreError> {
    let id = record.entry.id;
    query(
        "INSERT INTO rollouts VALUES (?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE
         SET plan_id = excluded.plan_id, open = excluded.open, entry = excluded.entry,
             progress = excluded.progress",
    )
    .bind(id)
    .bind(record.entry.plan_id)
    .bind(record.is_open())
    .bind(to_string(&record.entry)?)
    .bind(to_string(&record.progress)?)
    .execute(&mut *db)
    .await?;
    if record.steps.len() < old_steps.len() {
        query("DELETE FROM steps WHERE rollout_id = ? AND position >= ?")
            .bind(id)
            .bind(record.steps.len() as i64)
            .execute(&mut *db)
            .await?;
    }
    for (position, step) in record.steps.iter().enumerate() {
        if changed(old_steps.get(position), Some(step)).is_some() {
            query("INSERT OR REPLACE INTO steps VALUES (?, ?, ?)")
                .bind(id)
                .bind(position as i64)
                .bind(to_string(step)?)
                .execute(&mut *db)
                .await?;
        }
    }
    Ok(())
}

async fn map<K: Serialize + Ord, V: Serialize + PartialEq>(
    db: &mut SqliteConnection,
    table: &'static str,
    old: &Arc<BTreeMap<K, V>>,
    new: &Arc<BTreeMap<K, V>>,
) -> Result<(), StoreError> {
    if Arc::ptr_eq(old, new) {
        return Ok(());
    }
    for key in old.keys() {
        if !new.contains_key(key) {
            let delete = AssertSqlSafe(format!("DELETE FROM {table} WHERE key = ?"));
            query(delete).bind(to_string(key)?).execute(&mut *db).await?;
        }
    }
    for (key, value) in new.iter() {
        if old.get(key) != Some(value) {
            let insert = AssertSqlSafe(format!("INSERT OR REPLACE INTO {table} VALUES (?, ?)"));
            query(insert).bind(to_string(key)?).bind(to_string(value)?).execute(&mut *db).await?;
        }
    }
    Ok(())
}

/// Drops the history beyond the newest `keep` of each kind, except what an open rollout needs.
async fn prune(db: &mut SqliteConnection, keep: i64) -> Result<(), StoreError> {
    let deletions = [
        "DELETE FROM rollouts WHERE NOT open AND id <= (SELECT max(id) FROM rollouts) - ?",
        "DELETE FROM plans WHERE id <= (SELECT max(id) FROM plans) - ?
         AND id NOT IN (SELECT plan_id FROM rollouts WHERE open)",
    ];
    for deletion in deletions {
        query(deletion).bind(keep).execute(&mut *db).await?;
    }
    Ok(())
}
