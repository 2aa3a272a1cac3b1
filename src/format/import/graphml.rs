//! GraphML, as the Topology Zoo, networkx and yEd write it.

use roxmltree::{Document, Node as Element, ParsingOptions};
use rustc_hash::FxHashMap;

use super::Imported;
use super::graph::{Graph, Node, RawEdge};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::tokens::{MAX_DEPTH, too_deep};

/// Enough for the most links, each with two dozen attributes.
const MOST_XML_NODES: u32 = 4_000_000;
/// Every node and edge is given each default.
const MOST_DEFAULTS: usize = 100;

pub(super) fn suits(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with('<') && !text.starts_with("<<")
}

fn is(element: Element<'_, '_>, name: &str) -> bool {
    element.tag_name().name().eq_ignore_ascii_case(name)
}

fn text_of(element: Element<'_, '_>) -> String {
    element.children().filter(Element::is_text).filter_map(|child| child.text()).collect()
}

/// The attributes that a file declares for nodes, or for edges.
#[derive(Default)]
struct Keys<'a> {
    names: FxHashMap<&'a str, &'a str>,
    defaults: Vec<(&'a str, Element<'a, 'a>)>,
}

impl<'a> Keys<'a> {
    fn declared(root: Element<'a, 'a>, domain: &str) -> Self {
        let mut keys = Self::default();
        for key in root.children().filter(|&child| is(child, "key")) {
            let applies = key
                .attribute("for")
                .is_none_or(|of| of == "all" || of.eq_ignore_ascii_case(domain));
            let Some(id) = key.attribute("id").filter(|_| applies) else { continue };
            let name = key.attribute("attr.name").or(key.attribute("yfiles.type")).unwrap_or(id);
            keys.names.insert(id, name);
            keys.defaults
                .extend(key.children().find(|&child| is(child, "default")).map(|d| (name, d)));
        }
        keys
    }

    /// The name and the holder of each value of a node or an edge, after the defaults that it leaves alone.
    fn values(&self, owner: Element<'a, 'a>) -> Vec<(&'a str, Element<'a, 'a>)> {
        let value = |data: Element<'a, 'a>| {
            let id = data.attribute("key").unwrap_or_default();
            match data.descendants().find(|&inner| is(inner, "NodeLabel")) {
                Some(label) => ("label", label),
                None => (self.names.get(id).copied().unwrap_or(id), data),
            }
        };
        let mut values: Vec<_> =
            owner.children().filter(|&child| is(child, "data")).map(value).collect();
        let unset = |(name, _): &&(&str, _)| values.iter().all(|(given, _)| given != name);
        let defaults: Vec<_> = self.defaults.iter().filter(unset).copied().collect();
        values.splice(..0, defaults);
        values
    }
}

pub(super) fn read(text: &str, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    let xml = text.trim_start();
    let start = text.len() - xml.len();
    let options = ParsingOptions { nodes_limit: MOST_XML_NODES, ..ParsingOptions::default() };
    let document = Document::parse_with_options(xml, options).map_err(|error| {
        let (line, column) = (error.pos().row as usize, error.pos().col as usize);
        let before: usize =
            xml.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        let within: usize =
            xml[before..].chars().take(column.saturating_sub(1)).map(char::len_utf8).sum();
        Flaw::new(start + before + within, format_args!("not valid XML: {error}"))
    })?;
    let at = |element: Element<'_, '_>| start + element.range().start;
    let root = document.root_element();
    if !is(root, "graphml") {
        let name = quoted(root.tag_name().name());
        return Err(Flaw::new(
            at(root),
            format_args!("this XML is {name}, and only GraphML is read"),
        ));
    }
    if let Some(deep) = root.descendants().find(|inner| inner.ancestors().nth(MAX_DEPTH).is_some())
    {
        return Err(too_deep(at(deep)));
    }
    if let Some(second) = root.children().filter(|&child| is(child, "graph")).nth(1) {
        return Err(Flaw::new(at(second), "this is a second graph; keep one in a file"));
    }
    let (node_keys, edge_keys) = (Keys::declared(root, "node"), Keys::declared(root, "edge"));
    if node_keys.defaults.len().max(edge_keys.defaults.len()) > MOST_DEFAULTS {
        return Err(Flaw::too_many(at(root), "keys with a default", MOST_DEFAULTS));
    }
    let mut graph = Graph::new(flaws);
    for element in root.descendants() {
        let Some(parent) = element.parent().filter(|&parent| is(parent, "graph")) else { continue };
        let attribute = |name| element.attribute(name).unwrap_or_default().to_owned();
        if is(element, "node") {
            let mut node = Node::at(at(element));
            node.id = attribute("id");
            for (key, value) in node_keys.values(element) {
                graph.describe_node(&mut node, key, &text_of(value), at(value))?;
            }
            graph.add_node(node)?;
        } else if is(element, "edge") {
            let mut edge = RawEdge::at(at(element));
            (edge.link.a, edge.link.b) = (attribute("source"), attribute("target"));
            let direction = element.attribute("directed").or(parent.attribute("edgedefault"));
            edge.directed = direction
                .map(|word| matches!(&*word.trim().to_lowercase(), "true" | "1" | "directed"));
            for (key, value) in edge_keys.values(element) {
                graph.describe_edge(&mut edge, key, &text_of(value), at(value))?;
            }
            graph.add_edge(edge)?;
        } else if is(element, "hyperedge") {
            graph.flaws.add(
                at(element),
                "a hyperedge cannot be read; write an edge for each pair of its ends",
            )?;
        }
    }
    graph.finish()
}
