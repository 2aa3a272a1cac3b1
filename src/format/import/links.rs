//! From links to a topology: its protocol, and parallel links named apart.

use rustc_hash::{FxHashMap, FxHashSet};

use super::directions::Edge;
use super::{Cases, Imported, Purpose};
use crate::format::error::{Flaw, quoted};
use crate::network::{MAX_LINKS, Protocol, RouterSpec, TopologySpec};

/// Hands out names that nothing else has.
pub(super) struct Names {
    taken: FxHashSet<String>,
    last_number: FxHashMap<String, usize>,
}

impl Names {
    pub fn besides(taken: impl IntoIterator<Item = String>) -> Self {
        Self { taken: taken.into_iter().collect(), last_number: FxHashMap::default() }
    }

    /// `wanted`, or else the first free one of `wanted-2`, `wanted-3` and so on.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            let number = self.last_number.entry(wanted.to_owned()).or_insert(1);
            *number += 1;
            name = format!("{wanted}-{number}");
        }
        name
    }
}

/// `stated` is the protocol that the file names.
pub(super) fn finish(
    routers: Vec<RouterSpec>,
    mut edges: Vec<Edge>,
    stated: Option<Protocol>,
    purpose: Purpose,
    mut imported: Imported,
) -> Result<Imported, Flaw> {
    let notes = &mut imported.notes;
    if let Some(edge) = edges.get(MAX_LINKS) {
        return Err(Flaw::too_many(edge.at, "links", MAX_LINKS));
    }
    name_parallel(&mut edges, notes);
    let protocol = purpose.protocol.or(stated).unwrap_or_default();
    if purpose.protocol.is_none() && protocol != Protocol::default() {
        notes.push(format!(
            "took the protocol {protocol} from the file; `import --protocol` gives another"
        ));
    }
    let largest = |edge: &Edge| edge.link.cost.max(edge.link.reverse_cost).unwrap_or_default();
    let mut max_cost = None;
    match edges.iter().find(|edge| largest(edge) > Protocol::Ospf.wire_limit()) {
        Some(_) if protocol == Protocol::Isis => {
            let most = *max_cost.insert(protocol.highest_max_cost());
            notes.push(format!("set max_cost to {most}, since some metrics are above its default"));
        }
        Some(edge) if purpose.protocol.is_none() => {
            let (name, cost) = (quoted(&edge.link.name()), largest(edge));
            let cure =
                "for wide IS-IS metrics, convert the file with `pathweight import --protocol isis`";
            let text = format_args!(
                "link {name}: cost {cost} is outside the range under {protocol}; {cure}"
            );
            return Err(Flaw::new(edge.at, text));
        }
        _ => {}
    }
    imported.offsets.links = edges.iter().map(|edge| edge.at).collect();
    let links = edges.into_iter().map(|edge| edge.link).collect();
    imported.parts.topology =
        Some(TopologySpec { protocol, max_cost, routers, links, ..TopologySpec::default() });
    Ok(imported)
}

fn name_parallel(edges: &mut [Edge], notes: &mut Vec<String>) {
    let mut names = Names::besides(edges.iter().filter_map(|edge| edge.link.id.clone()));
    let (mut named, mut turned) = (Cases::default(), Cases::default());
    let mut ends = FxHashSet::default();
    for link in edges.iter_mut().map(|edge| &mut edge.link) {
        let name = link.id.clone().unwrap_or_else(|| names.claim(&link.name()));
        if name != link.name() {
            named.add(|| quoted(&name));
            link.id = Some(name);
        } else if ends.contains(&[link.b.clone(), link.a.clone()]) {
            turned.add(|| quoted(&name));
        }
        ends.insert([link.a.clone(), link.b.clone()]);
    }
    named.report(notes, "gave an id to", "link", "parallel to an earlier one");
    turned.report(
        notes,
        "kept",
        "link",
        "as parallel to an earlier one that is written the other way round",
    );
}
