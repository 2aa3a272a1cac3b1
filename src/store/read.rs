//! Reads the state at the start, and the history on request.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::backend::Comparison::{Below, Is};
use super::backend::{Row, Rows, Select, Table, Value, Write};
use super::write::{Fact, json};
use super::{Store, StoreError};
use crate::network::{PackedPlan, Topology};
use crate::report::Report;
use crate::runtime::compute;
use crate::state::{
    AuditEvent, Claims, Installed, PlanEntry, PlanId, PlanRecord, Rollout, RolloutEntry, RolloutId,
    RolloutRecord, RolloutState, SolveContext, State, TopologyEntry, TopologyId, TopologyRecord,
};

fn cell<T: DeserializeOwned>(row: &Row, index: usize) -> Result<T, StoreError> {
    match row.get(index) {
        Some(Value::Text(text)) => Ok(serde_json::from_str(text)?),
        Some(&Value::Integer(number)) => Ok(serde_json::from_value(number.into())?),
        None => Err(StoreError::Record(format!("a row has no column {index}"))),
    }
}

/// One column of each row, highest key first.
async fn column<T: DeserializeOwned>(
    db: &dyn Rows,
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

/// The state, and the writes that would store what had to be derived.
///
/// Stored plans and topologies never change, so those that are `known` are not read again.
pub(super) async fn state(db: &dyn Rows, known: &State) -> Result<(State, Vec<Write>), StoreError> {
    let open = Select::all(Table::ROLLOUTS).filter("open", Is, 1);
    let mut ids: Vec<RolloutId> = column(db, &["id"], newest(Table::ROLLOUTS)).await?;
    ids.extend(column::<RolloutId>(db, &["id"], open).await?);
    ids.dedup();
    let mut rollouts = Vec::new();
    for id in ids.into_iter().rev() {
        rollouts.extend(rollout(db, id).await?);
    }
    let topology_id = column(db, &["id"], newest(Table::TOPOLOGIES)).await?.pop();
    let mut state = State {
        topology: match known.topology.clone().filter(|it| Some(it.id) == topology_id) {
            None => topology(db, newest(Table::TOPOLOGIES)).await?,
            known => known,
        },
        rollouts,
        claims: Claims::load(map(db, Table::CLAIMS).await?),
        first_costs: map(db, Table::FIRST_COSTS).await?,
        unsaved: map(db, Table::UNSAVED).await?,
        files: map(db, Table::FILES).await?,
        ..State::default()
    };
    let mut plans: BTreeSet<PlanId> = state.rollouts.iter().map(|it| it.entry.plan_id).collect();
    plans.extend(column::<PlanId>(db, &["id"], newest(Table::PLANS)).await?);
    for id in plans {
        let record = match known.plans.get(&id).cloned() {
            None => plan(db, id).await?,
            known => known,
        };
        state.plans.extend(record.map(|plan| (id, plan)));
    }
    let latest: Option<(PlanId, Arc<Report>, SolveContext)> =
        fact(db, Fact::LatestSolve).await?.flatten();
    if let Some((plan, (_, report, context))) =
        state.plan().zip(latest).filter(|it| it.0.entry.id == it.1.0)
    {
        let flows = PlanRecord::prints(&plan.spec, &report);
        state.set_plan(plan.solved(report, context, flows));
    }
    state.traffic = fact(db, Fact::Traffic).await?;
    state.drains = fact(db, Fact::Drains).await?.unwrap_or_default();
    state.freeze = fact(db, Fact::Freeze).await?.flatten();
    state.last_event = column(db, &["id"], newest(Table::EVENTS)).await?.pop().unwrap_or(0);
    state.withheld = fact(db, Fact::Withheld).await?.flatten();
    let mut derived = Vec::new();
    match fact(db, Fact::Installed).await? {
        Some(installed) => state.installed = installed,
        None => derived = derive_facts(db, &mut state).await?,
    }
    Ok((state, derived))
}

async fn fact<T: DeserializeOwned>(db: &dyn Rows, name: Fact) -> Result<Option<T>, StoreError> {
    let select = Select { filters: vec![("key", Is, json(&name)?)], ..Select::all(Table::FACTS) };
    Ok(column(db, &["value"], select).await?.pop())
}

/// Release 0.1 stored no facts, and its history gives them.
async fn derive_facts(db: &dyn Rows, state: &mut State) -> Result<Vec<Write>, StoreError> {
    let history: Vec<RolloutEntry> = column(db, &["entry"], Select::all(Table::ROLLOUTS)).await?;
    if let Some(last) = history.iter().find(|entry| entry.state == RolloutState::Succeeded) {
        state.installed = plan(db, last.plan_id).await?.as_deref().map(Installed::of);
    }
    let is_given_up =
        |entry: &&RolloutEntry| entry.state.has_given_up() || entry.aborted_by.is_some();
    history.first().filter(is_given_up).into_iter().for_each(|entry| state.withhold(entry.id));
    Ok(vec![Fact::Installed.put(&state.installed)?, Fact::Withheld.put(&state.withheld)?])
}

async fn map<K: DeserializeOwned + Ord, V: DeserializeOwned>(
    db: &dyn Rows,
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
    db: &dyn Rows,
    select: Select,
    convert: fn(Row) -> Result<T, StoreError>,
) -> Result<Option<Arc<T>>, StoreError> {
    let Some(row) = db.select(select).await?.pop() else { return Ok(None) };
    Ok(Some(Arc::new(compute(move || convert(row)).await??)))
}

async fn topology(db: &dyn Rows, at: Select) -> Result<Option<Arc<TopologyRecord>>, StoreError> {
    document(db, at, |row| {
        let topology = Topology::new(cell(&row, 2)?)
            .map_err(|problems| StoreError::Record(problems.to_string()))?;
        Ok(TopologyRecord { id: cell(&row, 0)?, stamp: cell(&row, 1)?, topology: topology.into() })
    })
    .await
}

async fn plan(db: &dyn Rows, id: PlanId) -> Result<Option<Arc<PlanRecord>>, StoreError> {
    document(db, newest(Table::PLANS).filter("id", Is, id), |row| {
        let spec = cell::<PackedPlan>(&row, 4)?.into_spec();
        let report: Arc<Report> = cell(&row, 5)?;
        let (entry, context, frozen) = (cell(&row, 1)?, cell(&row, 2)?, cell(&row, 3)?);
        Ok(PlanRecord {
            flows: PlanRecord::prints(&spec, &report),
            entry,
            context,
            frozen,
            spec,
            report,
        })
    })
    .await
}

async fn rollout(db: &dyn Rows, id: RolloutId) -> Result<Option<Arc<Rollout>>, StoreError> {
    // The steps first, so that a rollout that is pruned meanwhile is absent, and not empty.
    let steps = Select::all(Table::STEPS).filter("rollout_id", Is, id);
    let mut steps = column(db, &["step"], steps).await?;
    steps.reverse();
    let rows = db.select(newest(Table::ROLLOUTS).filter("id", Is, id)).await?;
    let Some(row) = rows.first() else { return Ok(None) };
    Ok(Some(Arc::new(Rollout::load(
        RolloutRecord { entry: cell(row, 3)?, steps, review: None },
        cell(row, 4)?,
    ))))
}

impl Store {
    /// A plan with the solve that it was accepted with, unless it has left the history.
    pub async fn plan(&self, id: PlanId) -> Result<Option<Arc<PlanRecord>>, StoreError> {
        plan(&*self.backend, id).await
    }

    /// A topology, unless it has left the history.
    pub async fn topology(
        &self,
        id: TopologyId,
    ) -> Result<Option<Arc<TopologyRecord>>, StoreError> {
        topology(&*self.backend, newest(Table::TOPOLOGIES).filter("id", Is, id)).await
    }

    /// Up to `limit` topologies with ids below `before`, newest first.
    pub async fn topologies(
        &self,
        before: TopologyId,
        limit: u32,
    ) -> Result<Vec<TopologyEntry>, StoreError> {
        let select = Select { columns: &["id", "stamp"], ..page(Table::TOPOLOGIES, before, limit) };
        let rows = self.backend.select(select).await?;
        rows.iter()
            .map(|row| Ok(TopologyEntry { id: cell(row, 0)?, stamp: cell(row, 1)? }))
            .collect()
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

    /// Up to `limit` events with ids below `before`, newest first.
    pub async fn events(&self, before: i64, limit: u32) -> Result<Vec<AuditEvent>, StoreError> {
        column(&*self.backend, &["event"], page(Table::EVENTS, before, limit)).await
    }

    /// The newest rollout of a plan.
    pub async fn rollout_of(&self, plan: PlanId) -> Result<Option<RolloutEntry>, StoreError> {
        let select = newest(Table::ROLLOUTS).filter("plan_id", Is, plan);
        Ok(column(&*self.backend, &["entry"], select).await?.pop())
    }
}
