//! The writes that lead from one state to another.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::StoreError;
use super::backend::Comparison::{Above, Below, Is, IsNot};
use super::backend::Value::{self, Integer};
use super::backend::{Table, Write};
use crate::state::{Rollout, State, Step};

/// A row of the table `facts`.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Fact {
    /// The current plan's id, report and context, where it has been solved again since it was stored.
    LatestSolve,
    Installed,
    Withheld,
    Traffic,
    Drains,
    Freeze,
}

impl Fact {
    pub fn put(self, value: &impl Serialize) -> Result<Write, StoreError> {
        Ok(Write::Put(Table::FACTS, vec![json(&self)?, json(value)?]))
    }
}

pub(super) fn json(value: &impl Serialize) -> Result<Value, StoreError> {
    Ok(Value::Text(serde_json::to_string(value)?))
}

fn changed<'a, T>(old: Option<&Arc<T>>, new: Option<&'a Arc<T>>) -> Option<&'a Arc<T>> {
    new.filter(|new| !old.is_some_and(|old| Arc::ptr_eq(old, new)))
}

pub(super) fn difference(old: &State, new: &State, keep: i64) -> Result<Vec<Write>, StoreError> {
    let mut writes = Vec::new();
    // Ids count up without gaps, so this passes all but the newest `keep`.
    let old_by = |newest: i64| ("id", Below, Integer(newest - keep + 1));
    if let Some(record) = changed(old.topology.as_ref(), new.topology.as_ref()) {
        let row = vec![Integer(record.id), json(&record.stamp)?, json(record.topology.spec())?];
        writes.push(Write::Put(Table::TOPOLOGIES, row));
        writes.push(Write::Delete(Table::TOPOLOGIES, vec![old_by(record.id)]));
    }
    if let Some(plan) = changed(old.plan(), new.plan()) {
        let (id, context, report) = (plan.entry.id, &plan.context, &plan.report);
        let is_new = !old.plans.contains_key(&id);
        if is_new {
            let (entry, frozen, spec) =
                (json(&plan.entry)?, json(&plan.frozen)?, json(&plan.spec)?);
            let row = vec![Integer(id), entry, json(context)?, frozen, spec, json(report)?];
            writes.push(Write::Put(Table::PLANS, row));
        }
        writes.push(Fact::LatestSolve.put(&(!is_new).then_some((id, report, context)))?);
    }
    if old.installed.as_ref().map(Arc::as_ptr) != new.installed.as_ref().map(Arc::as_ptr) {
        writes.push(Fact::Installed.put(&new.installed)?);
    }
    if old.withheld.as_ref().map(Arc::as_ptr) != new.withheld.as_ref().map(Arc::as_ptr) {
        writes.push(Fact::Withheld.put(&new.withheld)?);
    }
    if let Some(traffic) = changed(old.traffic.as_ref(), new.traffic.as_ref()) {
        writes.push(Fact::Traffic.put(traffic)?);
    }
    if !Arc::ptr_eq(&old.drains, &new.drains) {
        writes.push(Fact::Drains.put(&new.drains)?);
    }
    if old.freeze != new.freeze {
        writes.push(Fact::Freeze.put(&new.freeze)?);
    }
    for event in &new.outbox {
        writes.push(Write::Put(Table::EVENTS, vec![Integer(event.id), json(event)?]));
    }
    for record in &new.rollouts {
        let before = old.rollout(record.entry.id);
        if changed(before, Some(record)).is_some() {
            rollout(&mut writes, before.map_or(&[], |before| &before.steps), record)?;
        }
    }
    map(&mut writes, Table::CLAIMS, &old.claims, &new.claims)?;
    map(&mut writes, Table::FIRST_COSTS, &old.first_costs, &new.first_costs)?;
    map(&mut writes, Table::UNSAVED, &old.unsaved, &new.unsaved)?;
    map(&mut writes, Table::FILES, &old.files, &new.files)?;
    if let Some(newest) = new.rollouts.last().filter(|it| old.rollout(it.entry.id).is_none()) {
        let closed = ("open", Is, Integer(0));
        writes.push(Write::Delete(Table::ROLLOUTS, vec![closed, old_by(newest.entry.id)]));
        let needed = new.open_rollouts().map(|rollout| rollout.entry.plan_id);
        let needed = needed.chain(new.installed.as_ref().map(|installed| installed.plan_id));
        let filters =
            needed.map(|id| ("id", IsNot, Integer(id))).chain([old_by(newest.entry.plan_id)]);
        writes.push(Write::Delete(Table::PLANS, filters.collect()));
    }
    Ok(writes)
}

fn rollout(writes: &mut Vec<Write>, old: &[Arc<Step>], new: &Rollout) -> Result<(), StoreError> {
    let (id, open) = (Integer(new.entry.id), Integer(new.is_open().into()));
    let (entry, progress) = (json(&new.entry)?, json(&new.progress())?);
    let row = vec![id.clone(), Integer(new.entry.plan_id), open, entry, progress];
    writes.push(Write::Put(Table::ROLLOUTS, row));
    if new.steps.len() < old.len() {
        let beyond = ("position", Above, Integer(new.steps.len() as i64 - 1));
        writes.push(Write::Delete(Table::STEPS, vec![("rollout_id", Is, id.clone()), beyond]));
    }
    for (position, step) in new.steps.iter().enumerate() {
        if changed(old.get(position), Some(step)).is_some() {
            let row = vec![id.clone(), Integer(position as i64), json(step)?];
            writes.push(Write::Put(Table::STEPS, row));
        }
    }
    Ok(())
}

fn map<K: Serialize + Ord, V: Serialize + PartialEq>(
    writes: &mut Vec<Write>,
    table: Table,
    old: &BTreeMap<K, V>,
    new: &BTreeMap<K, V>,
) -> Result<(), StoreError> {
    if std::ptr::eq(old, new) {
        return Ok(());
    }
    for key in old.keys().filter(|key| !new.contains_key(key)) {
        writes.push(Write::Delete(table, vec![("key", Is, json(key)?)]));
    }
    for (key, value) in new.iter().filter(|&(key, value)| old.get(key) != Some(value)) {
        writes.push(Write::Put(table, vec![json(key)?, json(value)?]));
    }
    Ok(())
}
