//! The writes that lead from one state to another.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::backend::Comparison::{Above, Below, Is, IsNot};
use super::backend::Value::{self, Integer};
use super::backend::{Table, Write};
use super::{Rollout, State, Step, StoreError};

fn json(value: &impl Serialize) -> Result<Value, StoreError> {
    Ok(Value::Text(serde_json::to_string(value)?))
}

fn changed<'a, T>(old: Option<&Arc<T>>, new: Option<&'a Arc<T>>) -> Option<&'a Arc<T>> {
    new.filter(|new| !old.is_some_and(|old| Arc::ptr_eq(old, new)))
}

pub(super) fn difference(old: &State, new: &State, keep: i64) -> Result<Vec<Write>, StoreError> {
    let mut writes = Vec::new();
    if let Some(record) = changed(old.topology.as_ref(), new.topology.as_ref()) {
        let row = vec![Integer(record.id), json(&record.stamp)?, json(record.topology.spec())?];
        writes
            .extend([Write::Delete(Table::TOPOLOGIES, vec![]), Write::Put(Table::TOPOLOGIES, row)]);
    }
    if let Some(plan) = changed(old.plan.as_ref(), new.plan.as_ref()) {
        let (id, entry, basis) = (Integer(plan.entry.id), json(&plan.entry)?, json(&plan.basis)?);
        let row =
            vec![id, entry, basis, json(&plan.frozen)?, json(&plan.spec)?, json(&plan.report)?];
        writes.push(Write::Put(Table::PLANS, row));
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
        let before = |id: i64| ("id", Below, Integer(id - keep + 1));
        let closed = ("open", Is, Integer(0));
        writes.push(Write::Delete(Table::ROLLOUTS, vec![closed, before(newest.entry.id)]));
        let open = new.rollouts.iter().filter(|rollout| rollout.is_open());
        let spared = open.map(|rollout| ("id", IsNot, Integer(rollout.entry.plan_id)));
        writes.push(Write::Delete(
            Table::PLANS,
            spared.chain([before(newest.entry.plan_id)]).collect(),
        ));
    }
    Ok(writes)
}

fn rollout(writes: &mut Vec<Write>, old: &[Arc<Step>], new: &Rollout) -> Result<(), StoreError> {
    let (id, open) = (Integer(new.entry.id), Integer(new.is_open().into()));
    let (entry, progress) = (json(&new.entry)?, json(&new.progress)?);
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
