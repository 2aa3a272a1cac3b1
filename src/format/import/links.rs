//! From edges to links: directions paired, loops dropped, parallel links named apart.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cases, Imported};
use crate::format::error::{Flaw, quoted};
use crate::network::{LinkSpec, MAX_LINKS, RouterSpec, TopologySpec};

/// A link, or one direction of it, with the offset where it was written.
pub(super) struct Edge {
    pub link: LinkSpec,
    pub at: usize,
    pub directed: bool,
}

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

pub(super) fn finish(
    routers: Vec<RouterSpec>,
    mut edges: Vec<Edge>,
    mut imported: Imported,
) -> Result<Imported, Flaw> {
    let notes = &mut imported.notes;
    let mut loops = Cases::default();
    for edge in edges.extract_if(.., |edge| edge.link.a == edge.link.b) {
        loops.add(|| quoted(&edge.link.a));
    }
    loops.report(notes, "dropped", "link", "from a router to itself");
    let mut edges = pair_directions(edges, notes);
    if let Some(edge) = edges.get(MAX_LINKS) {
        return Err(Flaw::too_many(edge.at, "links", MAX_LINKS));
    }
    name_parallel(&mut edges, notes);
    imported.offsets.links = edges.iter().map(|edge| edge.at).collect();
    let links = edges.into_iter().map(|edge| edge.link).collect();
    Ok(Imported {
        topology: Some(TopologySpec { routers, links, ..TopologySpec::default() }),
        ..imported
    })
}

/// Joins each directed edge with the first one left that runs the other way.
pub(super) fn pair_directions(edges: Vec<Edge>, notes: &mut Vec<String>) -> Vec<Edge> {
    let mut links: Vec<Edge> = Vec::new();
    let mut waiting: FxHashMap<[String; 2], VecDeque<usize>> = FxHashMap::default();
    let (mut uneven, mut one_way) = (Cases::default(), Cases::default());
    for edge in edges {
        if edge.directed {
            let (a, b) = (edge.link.a.clone(), edge.link.b.clone());
            if let Some(index) =
                waiting.get_mut(&[b.clone(), a.clone()]).and_then(VecDeque::pop_front)
            {
                let first = &mut links[index];
                first.directed = false;
                if !join(&mut first.link, edge.link) {
                    uneven.add(|| quoted(&first.link.name()));
                }
                continue;
            }
            waiting.entry([a, b]).or_default().push_back(links.len());
        }
        links.push(edge);
    }
    for edge in links.iter_mut().filter(|edge| edge.directed) {
        edge.directed = false;
        one_way.add(|| quoted(&edge.link.name()));
    }
    let why = "whose directions differ in more than their cost";
    uneven.report(notes, "kept the stricter values for", "link", why);
    one_way.report(
        notes,
        "added the way back, with the same values, to",
        "link",
        "listed one way only",
    );
    links
}

/// The one of two values that `pick` picks, or the only one.
pub(super) fn either<T: Copy>(a: Option<T>, b: Option<T>, pick: fn(T, T) -> T) -> Option<T> {
    a.zip(b).map(|(a, b)| pick(a, b)).or(a).or(b)
}

/// Adds the way back to a link, and says whether the two agreed on all that a link has only once.
fn join(link: &mut LinkSpec, back: LinkSpec) -> bool {
    let shared = |l: &LinkSpec| {
        (l.capacity, l.delay, l.pinned, l.down, l.min_cost, l.max_cost, l.cost.is_some())
    };
    let agreed = shared(link) == shared(&back);
    link.reverse_cost = back.cost.filter(|_| back.cost != link.cost).or(link.reverse_cost);
    link.capacity = either(link.capacity, back.capacity, f64::min);
    link.delay = either(link.delay, back.delay, f64::max);
    link.min_cost = either(link.min_cost, back.min_cost, u32::max);
    link.max_cost = either(link.max_cost, back.max_cost, u32::min);
    link.pinned |= back.pinned;
    link.down |= back.down;
    link.a_interface = link.a_interface.take().or(back.b_interface);
    link.b_interface = link.b_interface.take().or(back.a_interface);
    agreed
}

fn name_parallel(edges: &mut [Edge], notes: &mut Vec<String>) {
    let mut names = Names::besides(edges.iter().filter_map(|edge| edge.link.id.clone()));
    let (mut named, mut turned) = (Cases::default(), Cases::default());
    let mut ends = FxHashSet::default();
    for link in edges.iter_mut().map(|edge| &mut edge.link).filter(|link| link.id.is_none()) {
        let name = names.claim(&link.name());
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
