//! Nodes and edges with attributes, as GraphML, GML, node-link JSON and REPETITA all have them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::columns::{Column, Subject};
use super::links::{self, Edge, Names, either};
use super::{Cases, Imported};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::{Record, Value, clean_name, same_word};
use crate::format::number;
use crate::network::{LinkSpec, MAX_LINKS, MAX_NAME_BYTES, MAX_ROUTERS, RouterSpec};

/// Bounds the work for a file in which every attribute has another name.
const MOST_ATTRIBUTE_NAMES: usize = 1000;

pub(super) struct Node {
    pub id: String,
    at: usize,
    router: RouterSpec,
    /// A point where links meet, which the Topology Zoo calls a hyperedge.
    junction: bool,
}

impl Node {
    pub fn at(at: usize) -> Self {
        Self { id: String::new(), at, router: RouterSpec::blank(), junction: false }
    }
}

/// An edge whose ends are still the ids of nodes.
pub(super) struct RawEdge {
    pub link: LinkSpec,
    /// Where it is not given, the graph's setting holds.
    pub directed: Option<bool>,
    at: usize,
    /// The attribute `weight`, which is a cost only if it looks like one on every edge.
    weight: Option<Result<u32, ()>>,
}

impl RawEdge {
    pub fn at(at: usize) -> Self {
        Self { link: LinkSpec::default(), directed: None, at, weight: None }
    }
}

pub(super) struct Graph<'f> {
    pub directed: bool,
    pub flaws: &'f mut Flaws,
    pub notes: Vec<String>,
    nodes: Vec<Node>,
    edges: Vec<RawEdge>,
    ignored: BTreeSet<String>,
}

impl<'f> Graph<'f> {
    pub fn new(flaws: &'f mut Flaws) -> Self {
        let (notes, nodes, edges) = (Vec::new(), Vec::new(), Vec::new());
        Self { directed: false, flaws, notes, nodes, edges, ignored: BTreeSet::new() }
    }

    pub fn ignore(&mut self, attribute: &str) {
        if self.ignored.len() < MOST_ATTRIBUTE_NAMES && !self.ignored.contains(attribute) {
            self.ignored.insert(attribute.to_owned());
        }
    }

    pub fn set_directed(&mut self, text: &str, at: usize) -> Result<(), Flaw> {
        match Value::new(text).flag() {
            Ok(directed) => self.directed = directed,
            Err(error) => self.flaws.add(at, format_args!("directed {error}"))?,
        }
        Ok(())
    }

    fn assign(
        &mut self,
        record: &mut impl Record,
        column: &Column,
        text: &str,
        at: usize,
    ) -> Result<(), Flaw> {
        let value = Value { bare_unit: &column.unit, ..Value::new(text) };
        if value.text.is_empty() {
            return Ok(());
        }
        // A default is copied to every edge.
        if value.text.len() > MAX_NAME_BYTES {
            return Err(Flaw::too_many(at, "bytes in a value", MAX_NAME_BYTES));
        }
        record.assign(column.key, value).or_else(|error| self.flaws.add(at, error))
    }

    pub fn describe_node(
        &mut self,
        node: &mut Node,
        key: &str,
        text: &str,
        at: usize,
    ) -> Result<(), Flaw> {
        match Column::of_router(key) {
            // A name says more than a label, in whichever order they come.
            Some(_) if same_word(key, "label") && !node.router.name.is_empty() => self.ignore(key),
            Some(column) => self.assign(&mut node.router, &column, text, at)?,
            None if same_word(key, "hyperedge") => {
                node.junction = Value::new(text).flag().unwrap_or(true)
            }
            None => self.ignore(key),
        }
        Ok(())
    }

    pub fn describe_edge(
        &mut self,
        edge: &mut RawEdge,
        key: &str,
        text: &str,
        at: usize,
    ) -> Result<(), Flaw> {
        if same_word(key, "weight") {
            let cost = number::whole(text.trim()).ok().filter(|&cost| cost > 0);
            edge.weight = Some(cost.ok_or(()));
            return Ok(());
        }
        // Tools number their edges as they go, so their ids differ between two exports of one graph.
        match Subject::Links.column(key).filter(|column| !["a", "b", "id"].contains(&column.key)) {
            Some(column) => self.assign(&mut edge.link, &column, text, at)?,
            None => self.ignore(key),
        }
        Ok(())
    }

    pub fn add_node(&mut self, node: Node) -> Result<(), Flaw> {
        if self.nodes.len() == MAX_ROUTERS {
            return Err(Flaw::too_many(node.at, "routers", MAX_ROUTERS));
        }
        // A name is copied to each of its node's edges.
        if node.id.len().max(node.router.name.len()) > MAX_NAME_BYTES {
            return Err(Flaw::too_many(node.at, "bytes in a name", MAX_NAME_BYTES));
        }
        // Where nodes have no id, edges name them by position.
        let id = Some(clean_name(node.id.into())).filter(|id| !id.is_empty());
        self.nodes.push(Node { id: id.unwrap_or_else(|| self.nodes.len().to_string()), ..node });
        Ok(())
    }

    pub fn add_edge(&mut self, edge: RawEdge) -> Result<(), Flaw> {
        if self.edges.len() == 2 * MAX_LINKS {
            return Err(Flaw::too_many(edge.at, "links", MAX_LINKS));
        }
        self.edges.push(edge);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Imported, Flaw> {
        if self.nodes.is_empty() {
            return Err(Flaw::new(0, "the graph has no nodes"));
        }
        self.name_nodes();
        self.drop_unusable_values();
        let edges = self.named_edges()?;
        let edges = links::pair_directions(edges, &mut self.notes);
        let edges = self.dissolve_junctions(edges)?;
        let mut ignored = Cases::default();
        self.ignored.iter().for_each(|attribute| ignored.add(|| quoted(attribute)));
        ignored.report(&mut self.notes, "dropped", "attribute", "with no meaning here");
        self.nodes.retain(|node| !node.junction);
        let mut imported = Imported { notes: self.notes, ..Imported::default() };
        imported.offsets.routers = self.nodes.iter().map(|node| node.at).collect();
        links::finish(self.nodes.into_iter().map(|node| node.router).collect(), edges, imported)
    }

    /// A label that only one node has is its name. Other names hold the node's id, and so never vary.
    fn name_nodes(&mut self) {
        let mut uses: FxHashMap<String, usize> = FxHashMap::default();
        for node in self.nodes.iter_mut().filter(|node| !node.junction) {
            let words: Vec<&str> =
                node.router.name.split(char::is_control).filter(|w| !w.is_empty()).collect();
            node.router.name = if words.is_empty() { node.id.clone() } else { words.join(" ") };
            *uses.entry(node.router.name.clone()).or_default() += 1;
        }
        // `None` is what Python writes for a missing label.
        uses.retain(|label, uses| *uses == 1 && label != "None");
        let mut names = Names::besides(uses.keys().cloned());
        let mut renamed = Cases::default();
        for Node { id, router, junction, .. } in &mut self.nodes {
            if *junction {
                router.name = names.claim(&format!("junction-{id}"));
            } else if !uses.contains_key(&router.name) {
                let stem = if router.name == "None" { "node" } else { &router.name };
                let name = names.claim(&format!("{stem}-{id}"));
                renamed.add(|| format!("{} to {}", quoted(&router.name), quoted(&name)));
                router.name = name;
            }
        }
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
        for RawEdge { link, weight, .. } in &mut self.edges {
            match (*weight, link.cost) {
                (Some(_), Some(_)) => drop(self.ignored.insert("weight".to_owned())),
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
    fn named_edges(&mut self) -> Result<Vec<Edge>, Flaw> {
        let mut positions = FxHashMap::default();
        for (position, node) in self.nodes.iter().enumerate() {
            if positions.insert(node.id.as_str(), position).is_some() {
                self.flaws
                    .add(node.at, format_args!("the node id {} is used twice", quoted(&node.id)))?;
            }
        }
        let mut edges = Vec::with_capacity(self.edges.len());
        for RawEdge { mut link, directed, at, .. } in self.edges.drain(..) {
            let mut ends = [0; 2];
            for (id, end) in [&mut link.a, &mut link.b].into_iter().zip(&mut ends) {
                match positions.get(clean_name(id.as_str().into()).as_str()) {
                    Some(&position) => *end = position,
                    None if id.is_empty() => {
                        self.flaws.add(at, "an edge needs a source and a target")?
                    }
                    None => {
                        self.flaws.add(at, format_args!("no node has the id {}", quoted(id)))?
                    }
                }
                id.clone_from(&self.nodes[*end].router.name);
            }
            ends.sort_unstable();
            let order = (ends, Reverse(link.capacity.map(f64::to_bits)));
            edges.push((order, Edge { link, at, directed: directed.unwrap_or(self.directed) }));
        }
        edges.sort_by_key(|&(order, _)| order);
        Ok(edges.into_iter().map(|(_, edge)| edge).collect())
    }

    /// Junctions that touch form one segment. Its routers are joined in pairs, as on a LAN.
    fn dissolve_junctions(&mut self, mut edges: Vec<Edge>) -> Result<Vec<Edge>, Flaw> {
        let junctions: Vec<&str> =
            self.nodes.iter().filter(|node| node.junction).map(|node| &*node.router.name).collect();
        let position: FxHashMap<&str, usize> = junctions.iter().copied().zip(0..).collect();
        let ends =
            |edge: &Edge| [&edge.link.a, &edge.link.b].map(|end| position.get(&**end).copied());
        let touching: Vec<Edge> = edges.extract_if(.., |edge| ends(edge) != [None, None]).collect();
        let mut leaders: Vec<usize> = (0..junctions.len()).collect();
        for edge in &touching {
            if let [Some(a), Some(b)] = ends(edge) {
                let (a, b) = (leader(&mut leaders, a), leader(&mut leaders, b));
                leaders[a.max(b)] = a.min(b);
            }
        }
        let mut segments: BTreeMap<usize, BTreeMap<&str, &Edge>> = BTreeMap::new();
        for edge in &touching {
            let (junction, router) = match ends(edge) {
                [Some(junction), None] => (junction, &edge.link.b),
                [None, Some(junction)] => (junction, &edge.link.a),
                _ => continue,
            };
            segments
                .entry(leader(&mut leaders, junction))
                .or_default()
                .entry(router)
                .or_insert(edge);
        }
        for (junction, spokes) in segments {
            let interface = (spokes.len() > 2).then(|| junctions[junction].to_owned());
            for (index, (a, near)) in spokes.iter().enumerate() {
                for (b, far) in spokes.iter().skip(index + 1) {
                    if edges.len() >= MAX_LINKS {
                        return Err(Flaw::too_many(far.at, "links", MAX_LINKS));
                    }
                    let (cost, back) = (cost_from(a, &near.link), cost_from(b, &far.link));
                    let link = LinkSpec {
                        cost,
                        reverse_cost: back.filter(|_| back != cost),
                        capacity: either(near.link.capacity, far.link.capacity, f64::min),
                        delay: near.link.delay.zip(far.link.delay).map(|(near, far)| near + far),
                        a_interface: interface.clone(),
                        b_interface: interface.clone(),
                        ..LinkSpec::between(*a, *b)
                    };
                    edges.push(Edge { link, at: near.at, directed: false });
                }
            }
        }
        let mut dissolved = Cases::default();
        junctions.iter().for_each(|junction| dissolved.add(|| quoted(junction)));
        dissolved.report(
            &mut self.notes,
            "replaced",
            "hyperedge junction",
            "by links between the routers that meet there",
        );
        Ok(edges)
    }
}

fn cost_from(router: &str, link: &LinkSpec) -> Option<u32> {
    if link.a == router { link.cost } else { link.reverse_cost.or(link.cost) }
}

/// The first junction of a segment, in a union-find forest.
fn leader(leaders: &mut [usize], mut junction: usize) -> usize {
    while leaders[junction] != junction {
        leaders[junction] = leaders[leaders[junction]];
        junction = leaders[junction];
    }
    junction
}
