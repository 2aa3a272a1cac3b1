//! Which edges are the two directions of one link. The order of a file never decides.
//!
//! Edges are paired by their interfaces, then by their ids, then by their values. What that leaves
//! in doubt is refused.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::Cases;
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::Record;
use crate::network::LinkSpec;

/// What a file says that an edge is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Direction {
    OneWay,
    BothWays,
    #[default]
    Unstated,
}

impl Direction {
    pub fn stated(is_directed: bool) -> Self {
        if is_directed { Self::OneWay } else { Self::BothWays }
    }

    /// yEd calls every graph directed, so only the arrows at its `ends` show what an edge is.
    ///
    /// With one arrow the graph's word holds, and the ends are put in the arrow's order.
    pub fn drawn([at_source, at_target]: [bool; 2], ends: &mut [&str; 2]) -> Option<Self> {
        if at_source && !at_target {
            ends.reverse();
        }
        (at_source == at_target).then_some(Self::BothWays)
    }
}

/// A link, or one direction of it, with the offset where it was written.
pub(super) struct Edge {
    pub link: LinkSpec,
    pub at: usize,
    pub direction: Direction,
    /// The id that the file gives it, which its way back may share.
    pub tag: Option<String>,
}

impl Edge {
    pub fn whole(link: LinkSpec, at: usize) -> Self {
        Self { link, at, direction: Direction::BothWays, tag: None }
    }

    /// 0 if it runs from the router whose name sorts first, and otherwise 1.
    fn way(&self) -> usize {
        usize::from(self.link.a > self.link.b)
    }

    fn sorted<T>(&self, [a, b]: [T; 2]) -> [T; 2] {
        if self.way() == 0 { [a, b] } else { [b, a] }
    }

    fn routers(&self) -> [&str; 2] {
        self.sorted([self.link.a.as_str(), self.link.b.as_str()])
    }

    /// In the order of [`Edge::routers`].
    fn interfaces(&self) -> [Option<&str>; 2] {
        self.sorted([self.link.a_interface.as_deref(), self.link.b_interface.as_deref()])
    }

    fn width(&self) -> Option<u64> {
        self.link.capacity.map(f64::to_bits)
    }

    /// What both directions of a link have in common.
    fn medium(&self) -> impl Hash + Eq + use<> {
        (self.width(), self.link.delay.map(f64::to_bits), self.link.area, self.link.level)
    }

    fn values(&self) -> impl Hash + Eq + use<> {
        (self.medium(), self.link.cost)
    }
}

/// `Gi` and `0/1`, in lower case.
fn kind_and_number(interface: &str) -> (String, &str) {
    let (kind, number) =
        interface.split_at(interface.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(0));
    (kind.to_ascii_lowercase(), number.trim_start())
}

/// What `Gi0/1` and `GigabitEthernet0/1` have in common.
fn abbreviated(interface: &str) -> (String, &str) {
    let (mut kind, number) = kind_and_number(interface);
    kind.truncate(2);
    (kind, number)
}

fn is_same_interface(a: &str, b: &str) -> bool {
    let (first, second) = (kind_and_number(a).0, kind_and_number(b).0);
    abbreviated(a) == abbreviated(b) && (first.starts_with(&second) || second.starts_with(&first))
}

fn agree_at(end: usize, a: &Edge, b: &Edge) -> bool {
    a.interfaces()[end].zip(b.interfaces()[end]).is_none_or(|(a, b)| is_same_interface(a, b))
}

fn interfaces_agree(a: &Edge, b: &Edge) -> bool {
    agree_at(0, a, b) && agree_at(1, a, b)
}

struct Pairing<'e> {
    edges: &'e [Edge],
    /// The edges that have no mate, and between whose routers some edge runs the other way.
    free: Vec<usize>,
    mates: Vec<Option<usize>>,
}

impl<'e> Pairing<'e> {
    /// The free edges that have a key, by their routers and that key, and then by their way.
    fn groups<K: Hash + Eq>(
        &self,
        key: impl Fn(&'e Edge) -> Option<K>,
    ) -> impl Iterator<Item = [Vec<usize>; 2]> {
        let mut groups: FxHashMap<_, [Vec<usize>; 2]> = FxHashMap::default();
        for (index, edge) in self.free.iter().map(|&index| (index, &self.edges[index])) {
            if let Some(key) = key(edge) {
                groups.entry((edge.routers(), key)).or_default()[edge.way()].push(index);
            }
        }
        groups.into_values().filter(|ways| ways.iter().all(|way| !way.is_empty()))
    }

    /// Pairs the edges that share a key and `fit`, where any order would give the same values.
    fn pair_by<K: Hash + Eq>(
        &mut self,
        key: impl Fn(&'e Edge) -> Option<K>,
        fit: impl Fn(&Edge, &Edge) -> bool,
    ) {
        let edges = self.edges;
        let is_uniform = |way: &[usize]| {
            way.iter().all(|&index| edges[index].values() == edges[way[0]].values())
        };
        for [forth, back] in self.groups(key).collect::<Vec<_>>() {
            if forth.len() >= back.len() && is_uniform(&forth)
                || back.len() >= forth.len() && is_uniform(&back)
            {
                for (a, b) in
                    forth.into_iter().zip(back).filter(|&(a, b)| fit(&edges[a], &edges[b]))
                {
                    (self.mates[a], self.mates[b]) = (Some(b), Some(a));
                }
            }
        }
        self.free.retain(|&index| self.mates[index].is_none());
    }

    /// An interface leads to a given router over one link, whatever the file says of directions.
    fn pair_by_identity(&mut self) {
        let both = |edge: &'e Edge| edge.interfaces()[0].zip(edge.interfaces()[1]);
        self.pair_by(both, |_, _| true);
        self.pair_by(
            |edge| both(edge).map(|(a, b)| (abbreviated(a), abbreviated(b))),
            interfaces_agree,
        );
        let may_be_half = |edge: &Edge| edge.direction != Direction::BothWays;
        for end in [0, 1] {
            let key = |edge: &'e Edge| {
                edge.interfaces()[end].filter(|_| may_be_half(edge)).map(abbreviated)
            };
            self.pair_by(key, |a, b| agree_at(end, a, b));
        }
        self.pair_by(|edge| edge.tag.as_deref().filter(|_| may_be_half(edge)), interfaces_agree);
    }

    fn pair_by_values(&mut self, is_half: impl Fn(&Edge) -> bool) {
        // Making a graph directed copies each edge's attributes to its way back, and does not swap them.
        let is_copy = |a: &Edge, b: &Edge| {
            (&a.link.a_interface, &a.link.b_interface) == (&b.link.a_interface, &b.link.b_interface)
        };
        let fit = |a: &Edge, b: &Edge| {
            interfaces_agree(a, b) || is_copy(a, b) && a.link.b_interface.is_some()
        };
        self.free.retain(|&index| is_half(&self.edges[index]));
        self.pair_by(|edge| Some(edge.values()), fit);
        self.pair_by(|edge| Some(edge.medium()), fit);
        self.pair_by(Edge::width, fit);
        self.pair_by(|edge| edge.link.cost, fit);
        self.pair_by(|_| Some(()), fit);
    }
}

/// For each two routers, how many edges run each way.
fn tally<'e>(edges: impl Iterator<Item = &'e Edge>) -> FxHashMap<[&'e str; 2], [usize; 2]> {
    let mut tally: FxHashMap<_, [usize; 2]> = FxHashMap::default();
    edges.for_each(|edge| tally.entry(edge.routers()).or_default()[edge.way()] += 1);
    tally
}

const SAY_DIRECTED: &str = "say which with a column or a key \"directed\"";

/// Whether a file that does not say so lists each direction apart: every edge has a mirror image.
fn is_mirrored(pairing: &Pairing<'_>) -> Result<bool, Flaw> {
    let unstated = || pairing.edges.iter().filter(|edge| edge.direction == Direction::Unstated);
    let open: Vec<_> =
        pairing.groups(|edge| (edge.direction == Direction::Unstated).then_some(())).collect();
    if open.is_empty() || unstated().any(|edge| edge.link.reverse_cost.is_some()) {
        return Ok(false);
    }
    let tally = tally(unstated());
    let balanced = tally.values().filter(|[forth, back]| forth == back).count();
    let Some(lone) =
        unstated().find(|edge| matches!(tally[&edge.routers()], [forth, back] if forth != back))
    else {
        // Two routers alone show no pattern, so there ids or interfaces tell links apart.
        let [a, b] = [0, 1].map(|way| &pairing.edges[open[0][way][0]]);
        return Ok(tally.len() > 1 || a.tag.is_none() && interfaces_agree(a, b));
    };
    let may_pair = |[forth, back]: &[Vec<usize>; 2]| {
        interfaces_agree(&pairing.edges[forth[0]], &pairing.edges[back[0]])
    };
    if balanced > 1 && 2 * balanced > tally.len() && open.iter().any(may_pair) {
        let name = quoted(&lone.link.name());
        let why =
            "most others have, so those may be the two directions of a link or parallel links";
        return Err(Flaw::new(
            lone.at,
            format_args!("link {name} has no way back; {why}; {SAY_DIRECTED}"),
        ));
    }
    Ok(false)
}

/// Drops loops and repeats, and makes one link of the two directions of each.
pub(super) fn join(
    mut edges: Vec<Edge>,
    notes: &mut Vec<String>,
    flaws: &mut Flaws,
) -> Result<Vec<Edge>, Flaw> {
    let mut loops = Cases::default();
    for edge in edges.extract_if(.., |edge| edge.link.a == edge.link.b) {
        loops.add(|| quoted(&edge.link.a));
    }
    loops.report(notes, "dropped", "link", "from a router to itself");
    drop_repeats(&mut edges, notes, flaws)?;
    let mates = find_mates(&edges, notes, flaws)?;
    let mut edges: Vec<Option<Edge>> = edges.into_iter().map(Some).collect();
    let (mut links, mut uneven, mut one_way) = (Vec::new(), Cases::default(), Cases::default());
    for (index, mate) in mates.into_iter().enumerate() {
        let Some(mut edge) = edges[index].take() else { continue };
        let name = |edge: &Edge| quoted(&edge.link.name());
        match mate.and_then(|mate| edges[mate].take()) {
            Some(back) => {
                if let Some(key) = contradiction(&edge.link, &back.link) {
                    flaws.add(
                        back.at,
                        format_args!("link {}: its two directions disagree on {key}", name(&edge)),
                    )?;
                }
                if !add_way_back(&mut edge.link, back.link) {
                    uneven.add(|| name(&edge));
                }
            }
            None if edge.direction == Direction::OneWay => one_way.add(|| name(&edge)),
            None => {}
        }
        links.push(edge);
    }
    let why = "whose directions differ in more than their cost";
    uneven.report(notes, "kept the stricter values for", "link", why);
    one_way.report(
        notes,
        "added the way back, with the same values, to",
        "link",
        "listed one way only",
    );
    Ok(links)
}

/// Two edges that run the same way between the same two interfaces are one.
fn drop_repeats(
    edges: &mut Vec<Edge>,
    notes: &mut Vec<String>,
    flaws: &mut Flaws,
) -> Result<(), Flaw> {
    let (mut first, mut repeats) = (FxHashMap::default(), Cases::default());
    let mut keep = vec![true; edges.len()];
    for (edge, keep) in
        edges.iter().zip(&mut keep).filter(|(edge, _)| !edge.interfaces().contains(&None))
    {
        let key = (edge.routers(), edge.way(), edge.interfaces(), edge.link.area, edge.link.level);
        let first: &Edge = first.entry(key).or_insert(edge);
        *keep = std::ptr::eq(first, edge);
        if *keep {
            continue;
        }
        if first.link != (LinkSpec { id: first.link.id.clone(), ..edge.link.clone() }) {
            let subject = edge.link.subject().unwrap_or_default();
            flaws.add(
                edge.at,
                format_args!(
                    "{subject}: an earlier one joins the same two interfaces, with other values"
                ),
            )?;
        }
        repeats.add(|| quoted(&edge.link.name()));
    }
    repeats.report(notes, "dropped", "link", "between the same two interfaces as an earlier one");
    let mut keep = keep.into_iter();
    edges.retain(|_| keep.next().unwrap_or(true));
    Ok(())
}

fn find_mates(
    edges: &[Edge],
    notes: &mut Vec<String>,
    flaws: &mut Flaws,
) -> Result<Vec<Option<usize>>, Flaw> {
    let tally = tally(edges.iter());
    let ways = |index: usize| tally[&edges[index].routers()];
    let free = (0..edges.len()).filter(|&index| !ways(index).contains(&0)).collect();
    let mut pairing = Pairing { edges, free, mates: vec![None; edges.len()] };
    pairing.pair_by_identity();
    let is_mirrored = is_mirrored(&pairing)?;
    let unidentified = pairing.free.clone();
    pairing.pair_by_values(|edge| {
        edge.direction == Direction::OneWay || is_mirrored && edge.direction == Direction::Unstated
    });
    let mut doubts: Vec<usize> =
        pairing.groups(|_| Some(())).map(|[forth, back]| forth[0].max(back[0])).collect();
    doubts.sort_unstable();
    for edge in doubts.into_iter().map(|index| &edges[index]) {
        let [a, b] = edge.routers().map(quoted);
        let cure = "give both directions of a link the same two interfaces or the same id, or set \"directed\" to false if they are whole links";
        flaws.add(
            edge.at,
            format_args!("the directions between {a} and {b} cannot be paired; {cure}"),
        )?;
    }
    let (mut by_identity, mut by_values) = (Cases::default(), Cases::default());
    for (index, edge) in
        edges.iter().enumerate().filter(|&(index, _)| pairing.mates[index] > Some(index))
    {
        let is_identified = unidentified.binary_search(&index).is_err();
        if is_identified && edge.direction != Direction::OneWay {
            by_identity.add(|| quoted(&edge.link.name()));
        } else if !is_identified && ways(index) != [1, 1] {
            by_values.add(|| quoted(&edge.link.name()));
        }
    }
    by_identity.report(
        notes,
        "joined the two directions of",
        "link",
        "that name the same interfaces or id",
    );
    by_values.report(notes, "paired the directions of", "parallel link", "by their values");
    if is_mirrored {
        notes.push(
            "every link is also listed in the other direction, so each pair was read as one link; \
             if they are parallel links, add a column or a key \"directed\" that is false"
                .to_owned(),
        );
    }
    Ok(pairing.mates)
}

/// The one of two values that `pick` picks, or the only one.
pub(super) fn either<T: Copy>(a: Option<T>, b: Option<T>, pick: fn(T, T) -> T) -> Option<T> {
    a.zip(b).map(|(a, b)| pick(a, b)).or(a).or(b)
}

/// A key that has no stricter value, and that a link and its way back give differently.
fn contradiction(link: &LinkSpec, back: &LinkSpec) -> Option<&'static str> {
    fn differ<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
        a.zip(b).is_some_and(|(a, b)| a != b)
    }
    let keys = [
        ("the cost", differ(link.reverse_cost, back.cost) || differ(link.cost, back.reverse_cost)),
        ("the area", differ(link.area, back.area)),
        ("the level", differ(link.level, back.level)),
    ];
    keys.into_iter().find(|&(_, differs)| differs).map(|(key, _)| key)
}

/// A router's `own` name for its interface, unless its neighbour has `heard` it in full.
fn fuller(own: Option<String>, heard: Option<String>) -> Option<String> {
    match (own, heard) {
        (Some(own), Some(heard)) if heard.len() > own.len() && is_same_interface(&own, &heard) => {
            Some(heard)
        }
        (own, heard) => own.or(heard),
    }
}

/// Merges the way back into a link. Returns whether they agreed on what both directions share.
fn add_way_back(link: &mut LinkSpec, mut back: LinkSpec) -> bool {
    let shared = |l: &LinkSpec| {
        (l.capacity, l.delay, l.pinned, l.down, l.min_cost, l.max_cost, l.cost.is_some())
    };
    let agreed = shared(link) == shared(&back);
    if (&link.a_interface, &link.b_interface) == (&back.a_interface, &back.b_interface)
        && link.b_interface.is_some()
        && link.a_interface.is_some()
    {
        (back.a_interface, back.b_interface) = (None, None);
    }
    link.reverse_cost = back.cost.filter(|_| back.cost != link.cost).or(link.reverse_cost);
    link.capacity = either(link.capacity, back.capacity, f64::min);
    link.delay = either(link.delay, back.delay, f64::max);
    link.min_cost = either(link.min_cost, back.min_cost, u32::max);
    link.max_cost = either(link.max_cost, back.max_cost, u32::min);
    link.pinned |= back.pinned;
    link.down |= back.down;
    link.ipv4_only |= back.ipv4_only;
    link.subnet = link.subnet.take().or(back.subnet);
    link.area = link.area.or(back.area);
    link.level = link.level.or(back.level);
    back.srlgs.retain(|srlg| !link.srlgs.contains(srlg));
    link.srlgs.append(&mut back.srlgs);
    link.a_interface = fuller(link.a_interface.take(), back.b_interface);
    link.b_interface = fuller(back.a_interface, link.b_interface.take());
    agreed
}
