//! Nodes and edges with attributes, as GraphML, GML, node-link JSON, containerlab and REPETITA all have them.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::columns::{
    Column, DELAY_UNIT, DIRECTED, Fit, STATUS, Standing, Subject, TYPE, UNIT, standings,
};
use super::directions::{self, Direction, Edge};
use super::links::{self, Names};
use super::values::{Filler, Given, Units, is_missing};
use super::{Cases, Imported, Purpose, junctions};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::Record;
use crate::format::number;
use crate::format::value::{Value, clean_name, same_word, trim};
use crate::network::{LinkSpec, MAX_LINKS, MAX_NAME_BYTES, MAX_ROUTERS, RouterSpec, TopologySpec};

/// The most attributes of one node or edge, and the most names that all of them have.
const MOST_ATTRIBUTES: usize = 10_000;

pub(super) struct Attribute<'a> {
    pub key: Cow<'a, str>,
    pub text: Cow<'a, str>,
    /// The offset of the value.
    pub at: usize,
}

impl<'a> Attribute<'a> {
    pub fn push_to(self, attributes: &mut Vec<Self>) -> Result<(), Flaw> {
        if attributes.len() == MOST_ATTRIBUTES {
            return Err(Flaw::too_many(self.at, "attributes", MOST_ATTRIBUTES));
        }
        attributes.push(self);
        Ok(())
    }

    /// Takes out the value of the last attribute that has this key.
    pub fn take(attributes: &mut Vec<Self>, key: &str) -> Option<Cow<'a, str>> {
        attributes
            .extract_if(.., |attribute| same_word(&attribute.key, key))
            .last()
            .map(|it| it.text)
    }
}

/// What a node stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Router,
    Junction,
    /// A box that is drawn around other nodes.
    Group,
}

struct Node {
    /// Its position, where the file gives none.
    id: String,
    has_id: bool,
    at: usize,
    router: RouterSpec,
    role: Role,
}

/// An edge whose ends still name nodes.
struct RawEdge {
    edge: Edge,
    /// Where it is not given, the graph's holds.
    direction: Option<Direction>,
    /// The attribute `weight`, which is a cost only if it looks like one on every edge.
    weight: Option<Result<u32, ()>>,
}

pub(super) struct Graph<'f> {
    pub direction: Direction,
    pub flaws: &'f mut Flaws,
    pub notes: Vec<String>,
    purpose: Purpose,
    nodes: Vec<Node>,
    routers: usize,
    edges: Vec<RawEdge>,
    filler: Filler,
    /// What each attribute of a node, and of an edge, means.
    meanings: [FxHashMap<String, Option<Rc<Column>>>; 2],
    /// The graph gave a unit after some of its edges.
    has_late_unit: bool,
}

impl<'f> Graph<'f> {
    /// Lets a format's reader describe a graph, and makes a topology of it.
    pub fn read(
        purpose: Purpose,
        flaws: &'f mut Flaws,
        describe: impl Fn(&mut Graph<'_>) -> Result<(), Flaw>,
    ) -> Result<Imported, Flaw> {
        let mut graph = Graph::new(purpose, Units::default(), flaws);
        describe(&mut graph)?;
        if graph.has_late_unit && graph.flaws.count() == 0 {
            graph = Graph::new(purpose, graph.filler.units, graph.flaws);
            describe(&mut graph)?;
        }
        graph.finish()
    }

    fn new(purpose: Purpose, units: Units, flaws: &'f mut Flaws) -> Self {
        let mut filler = Filler::default();
        filler.units = units;
        Self {
            direction: Direction::Unstated,
            flaws,
            notes: Vec::new(),
            purpose,
            nodes: Vec::new(),
            routers: 0,
            edges: Vec::new(),
            filler,
            meanings: Default::default(),
            has_late_unit: false,
        }
    }

    fn meaning(
        &mut self,
        subject: Subject,
        key: &str,
        at: usize,
    ) -> Result<Option<Rc<Column>>, Flaw> {
        let meanings = &mut self.meanings[usize::from(subject == Subject::Links)];
        if let Some(known) = meanings.get(key) {
            return Ok(known.clone());
        }
        if meanings.len() == MOST_ATTRIBUTES {
            return Err(Flaw::too_many(at, "attributes", MOST_ATTRIBUTES));
        }
        let is_read = |column: &Column| {
            column.fit != Fit::Sideless && ![STATUS, TYPE, DIRECTED].contains(&column.key)
        };
        let column = subject.column(key).filter(is_read).map(Rc::new);
        meanings.insert(key.to_owned(), column.clone());
        Ok(column)
    }

    /// Takes an attribute of the whole graph.
    pub fn describe(&mut self, Attribute { key, text, at }: &Attribute<'_>) -> Result<(), Flaw> {
        let value = Value::new(text);
        if same_word(key, DIRECTED) {
            match value.flag() {
                Ok(is_directed) => self.direction = Direction::stated(is_directed),
                Err(error) => self.flaws.add(*at, format_args!("directed {error}"))?,
            }
        } else if same_word(key, "protocol") {
            let mut topology = TopologySpec::blank();
            if topology.set("protocol", value).is_ok() {
                self.filler.protocol = Some(topology.protocol);
            }
        } else if !same_word(key, UNIT) && !same_word(key, "units") {
            let unit = match self.meaning(Subject::Links, key, *at)?.map(|column| column.key) {
                Some(UNIT) => &mut self.filler.units.bandwidth,
                Some(DELAY_UNIT) => &mut self.filler.units.delay,
                _ => return Ok(()),
            };
            self.has_late_unit |= !self.edges.is_empty();
            *unit = value.text.chars().take(MAX_NAME_BYTES).collect();
        }
        Ok(())
    }

    /// Reads the attributes that have a meaning and are `wanted`. Two that give one key must agree.
    fn record<R: Record + PartialEq>(
        &mut self,
        subject: Subject,
        attributes: &[&Attribute<'_>],
        wanted: impl Fn(&str) -> bool,
        fill: impl FnOnce(&mut Filler, &[Given<'_>], &mut Flaws) -> Result<R, Flaw>,
    ) -> Result<R, Flaw> {
        let mut known = Vec::new();
        for &attribute in attributes {
            match self
                .meaning(subject, &attribute.key, attribute.at)?
                .filter(|column| wanted(column.key))
            {
                // A default is copied to every edge.
                Some(_) if attribute.text.len() > MAX_NAME_BYTES => {
                    return Err(Flaw::too_many(attribute.at, "bytes in a value", MAX_NAME_BYTES));
                }
                Some(column) => known.push((column, attribute)),
                None => self.filler.ignore(&attribute.key),
            }
        }
        let given =
            known.iter().map(|(column, it)| Given { column, text: trim(&it.text), at: it.at });
        let given: Vec<Given<'_>> = given.filter(|given| self.filler.is_present(given)).collect();
        let columns: Vec<&Column> = given.iter().map(|given| given.column).collect();
        let mut used = Vec::new();
        for (one, standing) in given.iter().zip(standings(&columns, self.purpose.protocol)) {
            let (name, key) = (|| quoted(&one.column.heading), one.column.key);
            let alone = |one| {
                let mut record = R::blank();
                self.filler.set(&mut record, one, &given).map(|()| record)
            };
            match standing {
                Standing::Used if one.column.fit == Fit::Doubtful => {
                    let text = format_args!(
                        "the attribute {} may not be the IGP's; name it {key} if it is, or remove it",
                        name()
                    );
                    self.flaws.add(one.at, text)?;
                }
                Standing::Used => used.push(*one),
                Standing::Rivals(first) if alone(one) == alone(&given[first]) => {}
                Standing::Rivals(first) if key != "name" && key != "id" => {
                    let other = given[first].column;
                    let choose = if other.protocol == one.column.protocol {
                        ""
                    } else {
                        ", or choose with `import --protocol`"
                    };
                    let other = quoted(&other.heading);
                    let text = format_args!(
                        "{other} and {} both give the {key}, and differ; remove one{choose}",
                        name()
                    );
                    self.flaws.add(one.at, text)?;
                }
                _ => self.filler.ignore(&one.column.heading),
            }
        }
        fill(&mut self.filler, &used, self.flaws)
    }

    pub fn add_node(
        &mut self,
        at: usize,
        id: Option<&str>,
        mut role: Role,
        attributes: &[Attribute<'_>],
    ) -> Result<(), Flaw> {
        // Groups and junctions are nodes too.
        if self.nodes.len() == 2 * MAX_ROUTERS
            || role == Role::Router && self.routers == MAX_ROUTERS
        {
            return Err(Flaw::too_many(at, "routers", MAX_ROUTERS));
        }
        let mut rest = Vec::new();
        for attribute in attributes {
            let marks = [("hyperedge", Role::Junction), ("isGroup", Role::Group)];
            match marks.into_iter().find(|(mark, _)| same_word(mark, &attribute.key)) {
                Some((_, marked)) if Value::new(&attribute.text).flag().unwrap_or(true) => {
                    role = marked
                }
                Some(_) => {}
                None => rest.push(attribute),
            }
        }
        let router = self.record(
            Subject::Routers,
            &rest,
            |_| true,
            |filler, given, flaws| filler.fill(given, &[], flaws),
        )?;
        // A name is copied to each of its node's edges.
        if id.is_some_and(|id| id.len() > MAX_NAME_BYTES) {
            return Err(Flaw::too_many(at, "bytes in a name", MAX_NAME_BYTES));
        }
        let id = id.map(|id| clean_name(id.into())).filter(|id| !id.is_empty());
        let (has_id, id) = (id.is_some(), id.unwrap_or_else(|| self.nodes.len().to_string()));
        self.routers += usize::from(role == Role::Router);
        self.nodes.push(Node { id, has_id, at, router, role });
        Ok(())
    }

    /// Where the format has no `ends` of its own, attributes such as `from` and `to` give them.
    pub fn add_edge(
        &mut self,
        at: usize,
        ends: Option<[&str; 2]>,
        direction: Option<Direction>,
        attributes: &[Attribute<'_>],
    ) -> Result<(), Flaw> {
        if self.edges.len() == 2 * MAX_LINKS {
            return Err(Flaw::too_many(at, "links", MAX_LINKS));
        }
        let (weights, rest): (Vec<_>, Vec<_>) =
            attributes.iter().partition(|it| same_word(&it.key, "weight"));
        let weight =
            weights.last().map(|weight| trim(&weight.text)).filter(|text| !is_missing(text));
        let weight = weight.map(|text| number::whole(text).ok().filter(|&cost| cost > 0).ok_or(()));
        let wanted = |key: &str| ends.is_none() || !["a", "b"].contains(&key);
        let mut link: LinkSpec = self.record(Subject::Links, &rest, wanted, Filler::link)?;
        if let Some(ends) = ends {
            [link.a, link.b] = ends.map(|end| clean_name(end.into()));
        }
        // Tools number their edges as they go, so their ids differ between two exports of one graph.
        let tag = link.id.take();
        if tag.is_some() {
            let mut ids = rest.iter().filter(|it| {
                self.meanings[1]
                    .get(&*it.key)
                    .and_then(Option::as_ref)
                    .is_some_and(|c| c.key == "id")
            });
            self.filler.ignore(ids.next().map_or("id", |it| &it.key));
        }
        let edge = Edge { link, at, direction: Direction::Unstated, tag };
        self.edges.push(RawEdge { edge, direction, weight });
        Ok(())
    }

    /// Notes an attribute whose value is no single one.
    pub fn ignore(&mut self, key: &str, at: usize) -> Result<(), Flaw> {
        self.meaning(Subject::Links, key, at)?;
        self.filler.ignore(key);
        Ok(())
    }

    fn finish(mut self) -> Result<Imported, Flaw> {
        if self.nodes.is_empty() {
            return Err(Flaw::new(0, "the graph has no nodes"));
        }
        let ends = self.find_ends()?;
        self.name_nodes();
        self.drop_unusable_values();
        let edges = self.named_edges(ends);
        let edges = directions::join(edges, &mut self.notes, self.flaws)?;
        let junctions = self.nodes.iter().filter(|node| node.role == Role::Junction);
        let junctions: Vec<&str> = junctions.map(|node| &*node.router.name).collect();
        let edges = junctions::dissolve(&junctions, edges, &mut self.notes)?;
        self.filler.report("attribute", &mut self.notes);
        self.nodes.retain(|node| node.role == Role::Router);
        let mut imported = Imported { notes: self.notes, ..Imported::default() };
        imported.offsets.routers = self.nodes.iter().map(|node| node.at).collect();
        let routers = self.nodes.into_iter().map(|node| node.router).collect();
        links::finish(routers, edges, self.filler.protocol, self.purpose, imported)
    }

    /// The positions of each edge's nodes. Edges give them all by id, or else all by name.
    fn find_ends(&mut self) -> Result<Vec<[usize; 2]>, Flaw> {
        let (mut by_id, mut by_name) = (FxHashMap::default(), FxHashMap::default());
        for (position, node) in self.nodes.iter().enumerate() {
            if by_id.insert(node.id.as_str(), Some(position)).is_some() {
                self.flaws
                    .add(node.at, format_args!("the node id {} is used twice", quoted(&node.id)))?;
            }
            by_name
                .entry(node.router.name.as_str())
                .and_modify(|twice| *twice = None)
                .or_insert(Some(position));
        }
        by_name.remove("");
        let ends = || {
            self.edges
                .iter()
                .flat_map(|raw| [&raw.edge.link.a, &raw.edge.link.b].map(|end| (end, raw.edge.at)))
        };
        let find =
            |among: &FxHashMap<&str, Option<usize>>, end: &str| among.get(end).copied().flatten();
        let [with_id, with_name] = [&by_id, &by_name]
            .map(|among| ends().filter(|(end, _)| find(among, end).is_some()).count());
        let is_by_position = self.nodes.iter().all(|node| !node.has_id);
        if is_by_position
            && with_id == with_name
            && let Some((end, at)) =
                ends().find(|(end, _)| find(&by_id, end) != find(&by_name, end))
        {
            let text = format_args!(
                "{} may be the position of a node or its name; give each node an id",
                quoted(end)
            );
            return Err(Flaw::new(at, text));
        }
        let (among, what) = if with_name > with_id {
            (&by_name, "single node has the name")
        } else {
            (&by_id, "node has the id")
        };
        let mut positions = Vec::with_capacity(2 * self.edges.len());
        for (end, at) in ends() {
            match find(among, end) {
                Some(position) if self.nodes[position].role == Role::Group => {
                    self.flaws.add(
                        at,
                        "this edge ends at a group; let it end at a router in the group",
                    )?;
                }
                Some(_) => {}
                None if end.is_empty() => {
                    self.flaws.add(at, "an edge needs a source and a target")?
                }
                None => self.flaws.add(at, format_args!("no {what} {}", quoted(end)))?,
            }
            positions.push(find(among, end).unwrap_or_default());
        }
        Ok(positions.as_chunks().0.to_vec())
    }

    /// A label that only one node has is its name. Other names hold the node's id, and so never vary.
    fn name_nodes(&mut self) {
        let mut uses: FxHashMap<String, usize> = FxHashMap::default();
        for node in self.nodes.iter_mut().filter(|node| node.role == Role::Router) {
            let words: Vec<&str> =
                node.router.name.split(char::is_control).filter(|w| !w.is_empty()).collect();
            node.router.name = if words.is_empty() { node.id.clone() } else { words.join(" ") };
            *uses.entry(node.router.name.clone()).or_default() += 1;
        }
        // `None` is what Python writes for a missing label.
        uses.retain(|label, uses| *uses == 1 && label != "None");
        let mut names = Names::besides(uses.keys().cloned());
        let (mut renamed, mut groups) = (Cases::default(), Cases::default());
        for Node { id, router, role, .. } in &mut self.nodes {
            if *role == Role::Group {
                groups.add(|| quoted(if router.name.is_empty() { id } else { &router.name }));
            } else if *role == Role::Junction {
                router.name = names.claim(&format!("junction-{id}"));
            } else if !uses.contains_key(&router.name) {
                let stem = if router.name == "None" { "node" } else { &router.name };
                let name = names.claim(&format!("{stem}-{id}"));
                renamed.add(|| format!("{} to {}", quoted(&router.name), quoted(&name)));
                router.name = name;
            }
        }
        groups.report(&mut self.notes, "dropped", "group", "drawn around other nodes");
        renamed.report(
            &mut self.notes,
            "renamed",
            "router",
            "with a repeated or missing label, by node id",
        );
    }

    fn drop_unusable_values(&mut self) {
        let (mut off_the_map, mut no_capacity) = (Cases::default(), Cases::default());
        for Node { router, .. } in &mut self.nodes {
            let beyond = |angle: Option<f64>, most| angle.is_some_and(|angle| angle.abs() > most);
            if beyond(router.latitude, 90.0) || beyond(router.longitude, 180.0) {
                (router.latitude, router.longitude) = (None, None);
                off_the_map.add(|| quoted(&router.name));
            }
        }
        off_the_map.report(
            &mut self.notes,
            "dropped the coordinates of",
            "router",
            "since they are not degrees",
        );
        let weights_are_costs = self.edges.iter().all(|edge| edge.weight != Some(Err(())));
        if !weights_are_costs {
            self.notes
                .push("dropped the weights, since not all are whole numbers from 1 up".to_owned());
        }
        for RawEdge { edge: Edge { link, .. }, weight, .. } in &mut self.edges {
            match (*weight, link.cost) {
                (Some(_), Some(_)) => self.filler.ignore("weight"),
                (Some(Ok(weight)), None) if weights_are_costs => link.cost = Some(weight),
                _ => {}
            }
            if link.capacity.take_if(|capacity| *capacity == 0.0).is_some() {
                no_capacity.add(|| format!("from node {} to {}", quoted(&link.a), quoted(&link.b)));
            }
        }
        no_capacity.report(&mut self.notes, "dropped the capacity of", "edge", "since it is 0");
    }

    /// The edges between routers, in an order that two exports of one graph agree on.
    fn named_edges(&mut self, ends: Vec<[usize; 2]>) -> Vec<Edge> {
        let mut edges = Vec::with_capacity(self.edges.len());
        for (RawEdge { mut edge, direction, .. }, mut ends) in self.edges.drain(..).zip(ends) {
            [edge.link.a, edge.link.b] = ends.map(|end| self.nodes[end].router.name.clone());
            edge.direction = direction.unwrap_or(self.direction);
            ends.sort_unstable();
            edges.push(((ends, Reverse(edge.link.capacity.map(f64::to_bits))), edge));
        }
        edges.sort_by_key(|&(order, _)| order);
        edges.into_iter().map(|(_, edge)| edge).collect()
    }
}
