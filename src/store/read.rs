//! Reads the state at the start, and the history on request.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::backend::Comparison::{Below, Is};
use super::backend::{Backend, Row, Select, Table, Value};
use super::{
    PlanEntry, PlanId, PlanRecord, Rollout, RolloutEntry, RolloutId, State, Store, StoreError,
    TopologyRecord,
};
use crate::network::Topology;
use crate::runtime::compute;

fn cell<T: DeserializeOwned>(row: &Row, index: usize) -> Result<T, StoreError> {
    match row.get(index) {
        Some(Value::Text(text)) => Ok(serde_json::from_str(text)?),
        Some(&Value::Integer(number)) => Ok(serde_json::from_value(number.into())?),
        None => Err(StoreError::Record(format!("a row has no column {index}"))),
    }
}

/// One column of each row, highest key first.
async fn column<T: DeserializeOwned>(
    db: &dyn Backend,
    columns: &'static [&'static str; 1],
    select: Select,
) -> Result<Vec<T>, StoreError> {
    db.select(Select { columns, ..select }).await?.iter().map(|row| cell(row, 0)).collect()
}

fn newest(table: Table) -> Select {
    Select { limit: 1, ..Select::all(table) }
}

fn page(table: Table, before: i64, limit: u32) -> Select {
    Select { limit: limit.into(), ..Select::all(table).filter("id", Below, before) }
}

pub(super) async fn state(db: &dyn Backend) -> Result<State, StoreError> {
    let open = Select::all(Table::ROLLOUTS).filter("open", Is, 1);
    let mut ids: Vec<RolloutId> = column(db, &["id"], newest(Table::ROLLOUTS)).await?;
    ids.extend(column::<RolloutId>(db, &["id"], open).await?);
    ids.dedup();
    let mut rollouts = Vec::new();
    for id in ids.into_iter().rev() {
        rollouts.extend(rollout(db, id).await?);
    }
    Ok(State {
        topology: topology(db, newest(Table::TOPOLOGIES)).await?,
        plan: plan(db, newest(Table::PLANS)).await?,
        rollouts,
        claims: map(db, Table::CLAIMS).await?,
        first_costs: map(db, Table::FIRST_COSTS).await?,
        unsaved: map(db, Table::UNSAVED).await?,
        files: map(db, Table::FILES).await?,
    })
}

async fn map<K: DeserializeOwned + Ord, V: DeserializeOwned>(
    db: &dyn Backend,
    table: Table,
) -> Result<Arc<BTreeMap<K, V>>, StoreError> {
    let rows = db.select(Select::all(table)).await?;
    rows.iter()
        .map(|row| Ok((cell(row, 0)?, cell(row, 1)?)))
        .collect::<Result<_, _>>()
        .map(Arc::new)
}

/// The one row that was asked for. It may be large, so it is converted off the async threads.
async fn document<T: Send + Sync + 'static>(
    db: &dyn Backend,
    select: Select,
    convert: fn(Row) -> Result<T, StoreError>,
) -> Result<Option<Arc<T>>, StoreError> {
    let Some(row) = db.select(select).await?.pop() else { return Ok(None) };
    Ok(Some(Arc::new(compute(move || convert(row)).await??)))
}

async fn topology(db: &dyn Backend, at: Select) -> Result<Option<Arc<TopologyRecord>>, StoreError> {
    document(db, at, |row| {
        let topology = Topology::new(cell(&row, 2)?)
            .map_err(|problems| StoreError::Record(problems.to_string()))?;
        Ok(TopologyRecord { id: cell(&row, 0)?, stamp: cell(&row, 1)?, topology: topology.into() })
    })
    .await
}

async fn plan(db: &dyn Backend, at: Select) -> Result<Option<Arc<PlanRecord>>, StoreError> {
    document(db, at, |row| {
        Ok(PlanRecord {
            entry: cell(&row, 1)?,
            basis: cell(&row, 2)?,
            frozen: cell(&row, 3)?,
            spec: cell(&row, 4)?,
            report: cell(&row, 5)?,
        })
    })
    .await
}

async fn rollout(db: &dyn Backend, id: RolloutId) -> Result<Option<Arc<Rollout>>, StoreError> {
    // The steps first, so that a rollout that is pruned meanwhile is absent, and not empty.
    let steps = Select::all(Table::STEPS).filter("rollout_id", Is, id);
    let mut steps = column(db, &["step"], steps).await?;
    steps.reverse();
    let rows = db.select(newest(Table::ROLLOUTS).filter("id", Is, id)).await?;
    let Some(row) = rows.first() else { return Ok(None) };
    Ok(Some(Arc::new(Rollout { entry: cell(row, 3)?, steps, progress: cell(row, 4)? })))
}

impl Store {
    /// A plan, unless it has left the history.
    pub async fn plan(&self, id: PlanId) -> Result<Option<Arc<PlanRecord>>, StoreError> {
        match self.state().plan.clone().filter(|current| current.entry.id == id) {
            None => plan(&*self.backend, newest(Table::PLANS).filter("id", Is, id)).await,
            current => Ok(current),
        }
    }

    /// A rollout, unless it has left the history.
    pub async fn rollout(&self, id: RolloutId) -> Result<Option<Arc<Rollout>>, StoreError> {
        match self.state().rollout(id).cloned() {
            None => rollout(&*self.backend, id).await,
            mirrored => Ok(mirrored),
        }
    }

    /// Up to `limit` plans with ids below `before`, newest first.
    pub async fn plans(&self, before: PlanId, limit: u32) -> Result<Vec<PlanEntry>, StoreError> {
        column(&*self.backend, &["entry"], page(Table::PLANS, before, limit)).await
    }

    /// Up to `limit` rollouts with ids below `before`, newest first.
    pub async fn rollouts(
        &self,
        before: RolloutId,
        limit: u32,
    ) -> Result<Vec<RolloutEntry>, StoreError> {
        column(&*self.backend, &["entry"], page(Table::ROLLOUTS, before, limit)).await
    }

    /// The newest rollout of a plan.
    pub async fn rollout_of(&self, plan: PlanId) -> Result<Option<RolloutEntry>, StoreError> {
        let select = newest(Table::ROLLOUTS).filter("plan_id", Is, plan);
        Ok(column(&*self.backend, &["entry"], select).await?.pop())
    }
}
