//! GraphML, as the Topology Zoo, networkx and yEd write it.

use std::borrow::Cow;

use roxmltree::{Document, Node as Element, ParsingOptions};
use rustc_hash::FxHashMap;

use super::directions::Direction;
use super::graph::{Attribute, Graph, Role};
use super::{Imported, Purpose};
use crate::format::error::{Flaw, Flaws, Position, quoted};
use crate::format::tokens::{MAX_DEPTH, too_deep};

/// Enough for the most links, each with two dozen attributes.
const MOST_XML_NODES: u32 = 4_000_000;
/// The parser sets room aside for each `=`, and compares each attribute of a tag with the others.
const MOST_XML_ATTRIBUTES: usize = 8_000_000;
const MOST_IN_A_TAG: usize = 1000;
/// Every node and edge is given each default.
const MOST_DEFAULTS: usize = 100;

pub(super) fn suits(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with('<') && !text.starts_with("<<")
}

fn is(element: Element<'_, '_>, name: &str) -> bool {
    element.tag_name().name().eq_ignore_ascii_case(name)
}

fn text_of<'a>(element: Element<'a, '_>) -> Cow<'a, str> {
    let mut pieces = element.children().filter(Element::is_text).filter_map(|child| child.text());
    let first = pieces.next().unwrap_or_default();
    pieces.fold(Cow::Borrowed(first), |text, piece| text + piece)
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

    /// The values of a graph, a node or an edge, and the defaults that it leaves alone. `start` is the offset of the XML.
    fn values(&self, owner: Element<'a, 'a>, start: usize) -> Result<Vec<Attribute<'a>>, Flaw> {
        let attribute = |key: &'a str, holder: Element<'a, 'a>| Attribute {
            key: key.into(),
            text: text_of(holder),
            at: start + holder.range().start,
        };
        let mut values = Vec::new();
        for data in owner.children().filter(|&child| is(child, "data")) {
            let id = data.attribute("key").unwrap_or_default();
            let is_label = |&inner: &Element<'_, '_>| {
                is(inner, "NodeLabel") && !text_of(inner).trim().is_empty()
            };
            match data.descendants().find(is_label) {
                Some(label) => attribute("label", label),
                None => attribute(self.names.get(id).copied().unwrap_or(id), data),
            }
            .push_to(&mut values)?;
        }
        let unset = |(name, _): &&(&str, _)| values.iter().all(|given| given.key != *name);
        let defaults: Vec<_> = self
            .defaults
            .iter()
            .filter(unset)
            .map(|&(name, holder)| attribute(name, holder))
            .collect();
        values.extend(defaults);
        Ok(values)
    }
}

/// Refuses what the parser would need too much memory or time for, before it starts.
fn check_size(text: &str) -> Result<(), Flaw> {
    let (mut tags, mut attributes, mut in_tag, mut last) = (0, 0, 0, b' ');
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'<' => (tags, in_tag) = (tags + 1, 0),
            b'=' => attributes += 1,
            b'"' | b'\'' if last == b'=' => in_tag += 1,
            _ if byte.is_ascii_whitespace() => continue,
            _ => {}
        }
        last = byte;
        if tags > 2 * MOST_XML_NODES {
            return Err(Flaw::too_many(at, "XML nodes", MOST_XML_NODES as usize));
        } else if attributes > MOST_XML_ATTRIBUTES {
            return Err(Flaw::too_many(at, "XML attributes", MOST_XML_ATTRIBUTES));
        } else if in_tag > MOST_IN_A_TAG {
            return Err(Flaw::too_many(at, "attributes in a tag", MOST_IN_A_TAG));
        }
    }
    Ok(())
}

pub(super) fn read(text: &str, purpose: Purpose, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    check_size(text)?;
    let xml = text.trim_start();
    let start = text.len() - xml.len();
    let options = ParsingOptions { nodes_limit: MOST_XML_NODES, ..ParsingOptions::default() };
    let document = Document::parse_with_options(xml, options).map_err(|error| {
        if error == roxmltree::Error::NodesLimitReached {
            return Flaw::too_many(start, "XML nodes", MOST_XML_NODES as usize);
        }
        let position =
            Position { line: error.pos().row as usize, column: error.pos().col as usize };
        Flaw::syntax(start + position.offset(xml), "XML", error)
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
    let graph_keys = Keys::declared(root, "graph");
    Graph::read(purpose, flaws, |graph| {
        graph.direction = Direction::BothWays;
        for whole in root.children().filter(|&child| is(child, "graph")) {
            graph_keys.values(whole, start)?.iter().try_for_each(|value| graph.describe(value))?;
        }
        for element in root.descendants() {
            let Some(parent) = element.parent().filter(|&parent| is(parent, "graph")) else {
                continue;
            };
            if is(element, "node") {
                let is_group = element.has_attribute("yfiles.foldertype")
                    || element.children().any(|child| is(child, "graph"));
                let role = if is_group { Role::Group } else { Role::Router };
                graph.add_node(
                    at(element),
                    element.attribute("id"),
                    role,
                    &node_keys.values(element, start)?,
                )?;
            } else if is(element, "edge") {
                let mut ends =
                    ["source", "target"].map(|end| element.attribute(end).unwrap_or_default());
                let arrows = element.descendants().find(|&inner| is(inner, "Arrows"));
                let arrows = arrows.map(|it| {
                    ["source", "target"]
                        .map(|end| it.attribute(end).is_some_and(|head| head != "none"))
                });
                let stated = element.attribute("directed").or(parent.attribute("edgedefault"));
                let stated = stated
                    .map(|word| matches!(&*word.trim().to_lowercase(), "true" | "1" | "directed"));
                let direction = arrows
                    .and_then(|arrows| Direction::drawn(arrows, &mut ends))
                    .or(stated.map(Direction::stated));
                graph.add_edge(
                    at(element),
                    Some(ends),
                    direction,
                    &edge_keys.values(element, start)?,
                )?;
            } else if is(element, "hyperedge") {
                let text = "a hyperedge cannot be read; write an edge for each pair of its ends";
                graph.flaws.add(at(element), text)?;
            }
        }
        Ok(())
    })
}
