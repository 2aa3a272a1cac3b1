//! A CSV of flows, a path to a row.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::table::{Table, Values};
use super::values::{Filler, split};
use super::{Cases, Imported};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::Record;
use crate::format::native::MAX_HOPS;
use crate::format::value::{clean_name, trim};
use crate::network::{FlowSpec, Hop, MAX_FLOW_NAMES, MAX_FLOWS, Packer, PlanSpec};

pub(super) fn read(mut table: Table<'_>, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    let mut imported = Imported::default();
    let (mut flows, mut joined) = (Vec::<FlowSpec>::new(), Cases::default());
    let (mut positions, is_named) = (FxHashMap::default(), table.has("name"));
    let mut packer = Packer::default();
    table.rows(flaws, &mut imported.notes, |row, filler, flaws| {
        let mut flow = flow(row, filler, flaws)?;
        if !is_named {
            flow.name = name_by_ends(&flow);
        } else if flow.name.is_empty() {
            return flaws
                .add(row.at, "this row has no name; repeat a name to add a path to its flow");
        }
        let names = flow.listed_names();
        let index = match positions.entry(flow.name.clone()) {
            Entry::Vacant(_) if flows.len() == MAX_FLOWS => {
                return Err(Flaw::too_many(row.at, "flows", MAX_FLOWS));
            }
            Entry::Vacant(entry) => {
                imported.offsets.flows.push(row.at);
                flows.push(flow);
                entry.insert((flows.len() - 1, names)).0
            }
            Entry::Occupied(entry) => {
                let (index, all_names) = entry.into_mut();
                *all_names += names;
                if *all_names > MAX_FLOW_NAMES {
                    return Err(Flaw::too_many(row.at, "hops in a flow", MAX_FLOW_NAMES));
                }
                joined.add(|| quoted(&flow.name));
                join(&mut flows[*index], flow).or_else(|why| flaws.add(row.at, why))?;
                *index
            }
        };
        flaws.attribute(row.earlier, || flows[index].subject());
        packer.grow(&mut flows[index], names);
        Ok(())
    })?;
    joined.report(
        &mut imported.notes,
        "added",
        "row",
        "as a further path to the flow of the same name",
    );
    imported.parts.plan = Some(PlanSpec { flows, ..PlanSpec::default() });
    Ok(imported)
}

fn flow(row: &Values<'_>, filler: &mut Filler, flaws: &mut Flaws) -> Result<FlowSpec, Flaw> {
    let mut flow: FlowSpec =
        filler.fill(&row.given, &["path", "backup", "through", "avoid"], flaws)?;
    let names = |key, is_path: bool| {
        let mut names: Vec<&str> = row.of(key).map(|given| given.text).collect();
        if let [only] = names[..] {
            names = split(only).take(MAX_HOPS + 1).collect();
        }
        // A path has two routers at least, so a single name is several that spaces divide.
        if let ([only], true) = (&names[..], is_path) {
            names = only.split_whitespace().take(MAX_HOPS + 1).collect();
        }
        if names.len() > MAX_HOPS {
            return Err(Flaw::too_many(row.at, "names in a cell", MAX_HOPS));
        }
        Ok(names)
    };
    for (key, path) in [("path", &mut flow.path), ("backup", &mut flow.backup)] {
        let names = names(key, true)?;
        *path = (!names.is_empty()).then(|| names.into_iter().flat_map(hops).collect());
    }
    for (key, list) in [("through", &mut flow.through), ("avoid", &mut flow.avoid)] {
        *list = names(key, false)?.into_iter().map(|name| clean_name(name.into())).collect();
    }
    Ok(flow)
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
    if row.backup.is_some() {
        return Err("a backup needs a flow with one path");
    }
    flow.demand = flow.demand.or(row.demand);
    flow.through.append(&mut row.through);
    flow.avoid.append(&mut row.avoid);
    let first = flow.path.take().filter(|path| !path.is_empty());
    flow.paths.get_or_insert_default().extend(first.into_iter().chain([path]));
    Ok(())
}
