//! A CSV of flows, a path to a row.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::table::{Row, Table};
use super::{Cases, Imported};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::{Record, clean_name, trim};
use crate::format::native::MAX_HOPS;
use crate::network::{FlowSpec, Hop, MAX_FLOWS, PlanSpec};

/// What may stand between the names in a cell. The first that the cell holds is the one that counts.
const JOINTS: [&str; 8] = ["->", "=>", "→", ">", ",", ";", "|", " - "];

pub(super) fn read(table: &Table<'_>, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    let mut imported = Imported::default();
    let (mut flows, mut joined) = (Vec::<FlowSpec>::new(), Cases::default());
    let mut positions = FxHashMap::default();
    table.rows(flaws, &mut imported.notes, |row, flaws| {
        let earlier = flaws.count();
        let mut flow = flow(row, flaws)?;
        if !table.has("name") {
            flow.name = name_by_ends(&flow);
        } else if flow.name.is_empty() {
            return flaws
                .add(row.at, "this row has no name; repeat a name to add a path to its flow");
        }
        match positions.entry(flow.name.clone()) {
            Entry::Vacant(_) if flows.len() == MAX_FLOWS => {
                return Err(Flaw::too_many(row.at, "flows", MAX_FLOWS));
            }
            Entry::Vacant(entry) => {
                entry.insert(flows.len());
                flaws.attribute(earlier, || flow.subject());
                imported.offsets.flows.push(row.at);
                flows.push(flow);
            }
            Entry::Occupied(entry) => {
                let first = &mut flows[*entry.get()];
                joined.add(|| quoted(&first.name));
                join(first, flow).or_else(|why| flaws.add(row.at, why))?;
                flaws.attribute(earlier, || first.subject());
            }
        }
        Ok(())
    })?;
    joined.report(
        &mut imported.notes,
        "added",
        "row",
        "as a further path to the flow of the same name",
    );
    Ok(Imported { plan: Some(PlanSpec { flows, ..PlanSpec::default() }), ..imported })
}

fn flow(row: &Row<'_>, flaws: &mut Flaws) -> Result<FlowSpec, Flaw> {
    let (mut flow, mut path, mut through, mut avoid) = (FlowSpec::default(), Vec::new(), "", "");
    row.fill(&mut flow, flaws, |key, text| {
        match key {
            "path" => path.push(text),
            "through" => through = text,
            "avoid" => avoid = text,
            _ => return false,
        }
        true
    })?;
    let names = |cell| split(cell).take(MAX_HOPS + 1).map(|name| clean_name(name.into())).collect();
    (flow.through, flow.avoid) = (names(through), names(avoid));
    if let [only] = path[..] {
        path = split(only).take(MAX_HOPS + 1).collect();
        // A path has two routers at least, so a single name is several that spaces divide.
        if let [only] = path[..] {
            path = only.split_whitespace().take(MAX_HOPS + 1).collect();
        }
    }
    if [path.len(), flow.through.len(), flow.avoid.len()].iter().any(|&length| length > MAX_HOPS) {
        return Err(Flaw::too_many(row.at, "names in a cell", MAX_HOPS));
    }
    flow.path = (!path.is_empty()).then(|| path.into_iter().flat_map(hops).collect());
    Ok(flow)
}

fn split(cell: &str) -> impl Iterator<Item = &str> {
    let joint = JOINTS.into_iter().find(|joint| cell.contains(joint)).unwrap_or(JOINTS[0]);
    cell.split(joint).map(trim).filter(|name| !name.is_empty())
}

/// `fra`, `[north]`, or `[north] fra` as reports print it.
fn hops(item: &str) -> impl Iterator<Item = Hop> {
    let (via, router) = match item.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((via, router)) => (Some(via), trim(router)),
        None => (None, item),
    };
    let via = via.map(|via| Hop::Via { via: clean_name(via.into()) });
    via.into_iter().chain((!router.is_empty()).then(|| Hop::Router(clean_name(router.into()))))
}

fn name_by_ends(flow: &FlowSpec) -> String {
    let (from, to) = match flow.path.as_deref() {
        Some([Hop::Router(from), .., Hop::Router(to)]) => (Some(from), Some(to)),
        _ => (flow.from.as_ref(), flow.to.as_ref()),
    };
    format!("{}-to-{}", from.map_or("?", String::as_str), to.map_or("?", String::as_str))
}

/// Adds a later row's path to a flow.
fn join(flow: &mut FlowSpec, mut row: FlowSpec) -> Result<(), &'static str> {
    let path = row.path.take().filter(|_| flow.strategy.is_none() && row.strategy.is_none());
    let path = path.ok_or("the name is used twice")?;
    if flow.demand.zip(row.demand).is_some_and(|(first, later)| first != later) {
        return Err("its rows give different demands; give the whole demand once");
    }
    let differs =
        |first: &Option<String>, later: &Option<String>| later.is_some() && first != later;
    if differs(&flow.from, &row.from) || differs(&flow.to, &row.to) {
        return Err("its rows give different ends");
    }
    flow.demand = flow.demand.or(row.demand);
    flow.through.append(&mut row.through);
    flow.avoid.append(&mut row.avoid);
    flow.paths.get_or_insert_default().extend(flow.path.take().into_iter().chain([path]));
    Ok(())
}
