//! Node-link JSON, as networkx, D3, vis.js and NetJSON write it.

use super::graph::{Attribute, Graph, Role};
use super::{Imported, Purpose};
use crate::format::error::{Flaw, Flaws};
use crate::format::tokens::{Kind, Syntax, Token, Tokens};
use crate::format::value::same_word;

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

pub(super) fn read(text: &str, purpose: Purpose, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    Graph::read(purpose, flaws, |graph| {
        let mut tokens = Tokens::new(Syntax::Json, text);
        let (start, mut has_edges) = (tokens.next()?.at, false);
        while let Some((key, _, value)) = tokens.entry()? {
            let is = |word| same_word(word, &key);
            match value.kind {
                Kind::List if is("nodes") => {
                    while let Some(first) = tokens.item()? {
                        read_node(&mut tokens, &first, graph)?;
                    }
                }
                Kind::List if is("links") || is("edges") => {
                    has_edges = true;
                    while let Some(first) = tokens.item()? {
                        read_edge(&mut tokens, &first, graph)?;
                    }
                }
                Kind::Map if is("graph") => {
                    attributes(&mut tokens, graph)?.iter().try_for_each(|it| graph.describe(it))?;
                }
                Kind::Scalar(text) => graph.describe(&Attribute { key, text, at: value.at })?,
                _ => tokens.skip(&value)?,
            }
        }
        tokens.next()?;
        if !has_edges {
            return Err(Flaw::new(
                start,
                "node-link JSON needs a list under \"links\" or \"edges\"",
            ));
        }
        Ok(())
    })
}

/// The keys of the open map that have a single value, and each item of `srlgs`.
fn attributes<'a>(
    tokens: &mut Tokens<'a>,
    graph: &mut Graph<'_>,
) -> Result<Vec<Attribute<'a>>, Flaw> {
    let mut attributes = Vec::new();
    while let Some((key, _, value)) = tokens.entry()? {
        let (is_id, at) = (["id", "source", "target"].contains(&&*key), value.at);
        match value.kind {
            Kind::Scalar(text) => Attribute { key, text, at }.push_to(&mut attributes)?,
            Kind::List if is_id || same_word(&key, "srlgs") || same_word(&key, "srlg") => {
                let mut parts = Vec::new();
                while let Some(part) = tokens.item()? {
                    let Kind::Scalar(text) = part.kind else {
                        return Err(Flaw::new(
                            part.at,
                            format_args!("{key} must be made of single values"),
                        ));
                    };
                    Attribute { key: key.clone(), text, at }.push_to(&mut parts)?;
                }
                // A Python tuple, such as the (2, 3) of a grid, can be a node.
                if is_id {
                    let text = parts.iter().map(|part| &*part.text).collect::<Vec<_>>().join("-");
                    parts = vec![Attribute { key, text: text.into(), at }];
                }
                parts.into_iter().try_for_each(|part| part.push_to(&mut attributes))?;
            }
            Kind::Null => {}
            _ => {
                graph.ignore(&key, at)?;
                tokens.skip(&value)?;
            }
        }
    }
    Ok(attributes)
}

fn not_a_map(first: &Token<'_>, example: &str) -> Flaw {
    Flaw::new(first.at, format_args!("expected keys with values, such as {example}"))
}

fn read_node(
    tokens: &mut Tokens<'_>,
    first: &Token<'_>,
    graph: &mut Graph<'_>,
) -> Result<(), Flaw> {
    match &first.kind {
        Kind::Scalar(id) => graph.add_node(first.at, Some(id), Role::Router, &[]),
        Kind::Map => {
            let mut attributes = attributes(tokens, graph)?;
            let id = Attribute::take(&mut attributes, "id");
            graph.add_node(first.at, id.as_deref(), Role::Router, &attributes)
        }
        _ => Err(not_a_map(first, r#"{"id": "ams"}"#)),
    }
}

fn read_edge(
    tokens: &mut Tokens<'_>,
    first: &Token<'_>,
    graph: &mut Graph<'_>,
) -> Result<(), Flaw> {
    if first.kind != Kind::Map {
        return Err(not_a_map(first, r#"{"source": "ams", "target": "fra"}"#));
    }
    let mut attributes = attributes(tokens, graph)?;
    let keys = ["source", "target"];
    if !keys.iter().all(|key| attributes.iter().any(|it| same_word(key, &it.key))) {
        return graph.add_edge(first.at, None, None, &attributes);
    }
    let [source, target] =
        keys.map(|key| Attribute::take(&mut attributes, key).unwrap_or_default());
    graph.add_edge(first.at, Some([&source, &target]), None, &attributes)
}
