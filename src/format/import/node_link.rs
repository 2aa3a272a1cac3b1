//! Node-link JSON, as networkx and D3 write it.

use std::borrow::Cow;

use super::Imported;
use super::graph::{Graph, Node, RawEdge};
use crate::format::error::{Flaw, Flaws};
use crate::format::fields::same_word;
use crate::format::tokens::{Kind, Syntax, Token, Tokens};

/// Whether the key `nodes` comes before any of the input document's own.
pub(super) fn suits(text: &str) -> bool {
    let mut tokens = Tokens::new(Syntax::Json, text);
    let mut search = || {
        tokens.next()?;
        while let Some((key, _, value)) = tokens.entry()? {
            if ["nodes", "topology", "plan", "traffic"].iter().any(|known| same_word(known, &key)) {
                return Ok(same_word("nodes", &key));
            }
            tokens.skip(&value)?;
        }
        Ok::<_, Flaw>(false)
    };
    search().unwrap_or(false)
}

pub(super) fn read(text: &str, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    let (mut tokens, mut graph) = (Tokens::new(Syntax::Json, text), Graph::new(flaws));
    let (start, mut has_edges) = (tokens.next()?.at, false);
    while let Some((key, _, value)) = tokens.entry()? {
        let is = |word| same_word(word, &key);
        match &value.kind {
            Kind::List if is("nodes") => {
                while let Some(first) = tokens.item()? {
                    read_node(&mut tokens, &first, &mut graph)?;
                }
            }
            Kind::List if is("links") || is("edges") => {
                has_edges = true;
                while let Some(first) = tokens.item()? {
                    read_edge(&mut tokens, &first, &mut graph)?;
                }
            }
            Kind::Scalar(flag) if is("directed") => graph.set_directed(flag, value.at)?,
            _ => tokens.skip(&value)?,
        }
    }
    tokens.next()?;
    if !has_edges {
        return Err(Flaw::new(start, "node-link JSON needs a list under \"links\" or \"edges\""));
    }
    graph.finish()
}

/// A key, its value, and the offset of the value.
type Attribute<'a> = (Cow<'a, str>, Cow<'a, str>, usize);

/// The next key of the open map that has a single value.
fn attribute<'a>(
    tokens: &mut Tokens<'a>,
    graph: &mut Graph<'_>,
) -> Result<Option<Attribute<'a>>, Flaw> {
    while let Some((key, _, value)) = tokens.entry()? {
        let is_id = ["id", "source", "target"].contains(&&*key);
        match value.kind {
            // Python writes NaN for a missing number.
            Kind::Scalar(text) if text == "NaN" && !is_id => graph.ignore(&key),
            Kind::Scalar(text) => return Ok(Some((key, text, value.at))),
            // A Python tuple, such as the (2, 3) of a grid, can be a node.
            Kind::List if is_id => {
                let mut joined = String::new();
                while let Some(part) = tokens.item()? {
                    let Kind::Scalar(text) = &part.kind else {
                        return Err(Flaw::new(
                            part.at,
                            "a node's id must be made of single values",
                        ));
                    };
                    joined.extend([if joined.is_empty() { "" } else { "-" }, text]);
                }
                return Ok(Some((key, joined.into(), value.at)));
            }
            Kind::Null => {}
            _ => {
                graph.ignore(&key);
                tokens.skip(&value)?;
            }
        }
    }
    Ok(None)
}

fn require_map(first: &Token<'_>, example: &str) -> Result<(), Flaw> {
    let wrong =
        || Flaw::new(first.at, format_args!("expected keys with values, such as {example}"));
    (first.kind == Kind::Map).then_some(()).ok_or_else(wrong)
}

fn read_node(
    tokens: &mut Tokens<'_>,
    first: &Token<'_>,
    graph: &mut Graph<'_>,
) -> Result<(), Flaw> {
    require_map(first, r#"{"id": "ams"}"#)?;
    let mut node = Node::at(first.at);
    while let Some((key, text, at)) = attribute(tokens, graph)? {
        if same_word(&key, "id") {
            node.id = text.into_owned();
        } else {
            graph.describe_node(&mut node, &key, &text, at)?;
        }
    }
    graph.add_node(node)
}

fn read_edge(
    tokens: &mut Tokens<'_>,
    first: &Token<'_>,
    graph: &mut Graph<'_>,
) -> Result<(), Flaw> {
    require_map(first, r#"{"source": "ams", "target": "fra"}"#)?;
    let mut edge = RawEdge::at(first.at);
    while let Some((key, text, at)) = attribute(tokens, graph)? {
        if same_word(&key, "source") {
            edge.link.a = text.into_owned();
        } else if same_word(&key, "target") {
            edge.link.b = text.into_owned();
        } else {
            graph.describe_edge(&mut edge, &key, &text, at)?;
        }
    }
    graph.add_edge(edge)
}
