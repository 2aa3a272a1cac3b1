//! containerlab's topology files.

use super::directions::Direction;
use super::graph::{Attribute, Graph, Role};
use super::{Cases, Imported, Purpose};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::tokens::{Kind, Syntax, Token, Tokens};

/// Kinds of node that are a LAN.
const BRIDGES: [&str; 2] = ["bridge", "ovs-bridge"];
/// What stands in place of a node where a link leaves the lab.
const OUTSIDE: [&str; 3] = ["host", "mgmt-net", "macvlan"];

/// Moves into the map under the key `topology`.
fn topology(text: &str) -> Result<Option<Tokens<'_>>, Flaw> {
    let mut tokens = Tokens::new(Syntax::of(text), text);
    if tokens.next()?.kind == Kind::Map {
        while let Some((key, _, value)) = tokens.entry()? {
            if key == "topology" && value.kind == Kind::Map {
                return Ok(Some(tokens));
            }
            tokens.skip(&value)?;
        }
    }
    Ok(None)
}

/// Whether its topology has a map of `nodes`, which the input document's never has.
pub(super) fn suits(text: &str) -> bool {
    let search = || {
        let Some(mut tokens) = topology(text)? else { return Ok(false) };
        while let Some((key, _, value)) = tokens.entry()? {
            if key == "nodes" {
                return Ok(value.kind == Kind::Map);
            }
            tokens.skip(&value)?;
        }
        Ok::<_, Flaw>(false)
    };
    text.contains("nodes") && search().unwrap_or(false)
}

pub(super) fn read(text: &str, purpose: Purpose, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    Graph::read(purpose, flaws, |graph| {
        let Some(mut tokens) = topology(text)? else { return Ok(()) };
        let mut outside = Cases::default();
        while let Some((key, _, value)) = tokens.entry()? {
            match (&*key, &value.kind) {
                ("nodes", Kind::Map) => {
                    while let Some((name, at, settings)) = tokens.entry()? {
                        let mut attributes = Vec::new();
                        read_values(&mut tokens, &settings, &mut attributes)?;
                        let is_bridge = attributes
                            .iter()
                            .any(|it| it.key == "kind" && BRIDGES.contains(&&*it.text));
                        attributes.retain(|attribute| {
                            attribute.key != "name" && attribute.key != "label"
                        });
                        let role = if is_bridge { Role::Junction } else { Role::Router };
                        graph.add_node(at, Some(&name), role, &attributes)?;
                    }
                }
                ("links", Kind::List) => {
                    while let Some(first) = tokens.item()? {
                        read_link(&mut tokens, &first, graph, &mut outside)?;
                    }
                }
                _ => tokens.skip(&value)?,
            }
        }
        outside.report(&mut graph.notes, "dropped", "link", "with an end outside the lab");
        graph.notes.push(
            "read every node of the lab as a router, with the lab's names for its interfaces"
                .to_owned(),
        );
        Ok(())
    })
}

/// Adds the single values of a map, and those that users keep under `vars` or `labels`.
fn read_values<'a>(
    tokens: &mut Tokens<'a>,
    first: &Token<'a>,
    attributes: &mut Vec<Attribute<'a>>,
) -> Result<(), Flaw> {
    if first.kind != Kind::Map {
        return tokens.skip(first);
    }
    while let Some((key, _, value)) = tokens.entry()? {
        match value.kind {
            Kind::Scalar(text) => Attribute { key, text, at: value.at }.push_to(attributes)?,
            _ if matches!(&*key, "vars" | "labels" | "<<") => {
                read_values(tokens, &value, attributes)?
            }
            _ => tokens.skip(&value)?,
        }
    }
    Ok(())
}

/// The node and the interface of `ams:eth1`, or of `{node: ams, interface: eth1}`.
fn read_endpoint<'a>(tokens: &mut Tokens<'a>, first: &Token<'a>) -> Result<[String; 2], Flaw> {
    let mut values = Vec::new();
    read_values(tokens, first, &mut values)?;
    let value = |key| values.iter().find(|value| value.key == key).map(|value| &*value.text);
    let found = match &first.kind {
        Kind::Scalar(text) => text.split_once(':'),
        _ => value("node").zip(value("interface")),
    };
    let found = found.ok_or_else(|| {
        Flaw::new(first.at, "an endpoint needs a node and an interface, such as ams:eth1")
    })?;
    Ok([found.0, found.1].map(str::to_owned))
}

fn read_link<'a>(
    tokens: &mut Tokens<'a>,
    first: &Token<'a>,
    graph: &mut Graph<'_>,
    outside: &mut Cases,
) -> Result<(), Flaw> {
    let (mut ends, mut attributes, mut is_single) = (Vec::new(), Vec::new(), false);
    while first.kind == Kind::Map
        && let Some((key, _, value)) = tokens.entry()?
    {
        match (&*key, &value.kind) {
            ("endpoints", Kind::List) => {
                while ends.len() <= 2
                    && let Some(end) = tokens.item()?
                {
                    ends.push(read_endpoint(tokens, &end)?);
                }
            }
            ("endpoint", _) => {
                is_single = true;
                ends = vec![read_endpoint(tokens, &value)?];
            }
            ("vars" | "labels", _) => read_values(tokens, &value, &mut attributes)?,
            _ => tokens.skip(&value)?,
        }
        if ends.len() > 2 {
            break;
        }
    }
    if is_single || ends.iter().any(|[node, _]| OUTSIDE.contains(&&**node)) {
        outside.add(|| quoted(&ends.iter().map(|end| end.join(":")).collect::<Vec<_>>().join(" ")));
        return Ok(());
    }
    let Ok([[a, a_interface], [b, b_interface]]) = <[_; 2]>::try_from(ends) else {
        return Err(Flaw::new(first.at, "a link of containerlab needs two endpoints"));
    };
    for (key, text) in [("a_interface", a_interface), ("b_interface", b_interface)] {
        attributes.push(Attribute { key: key.into(), text: text.into(), at: first.at });
    }
    graph.add_edge(first.at, Some([&a, &b]), Some(Direction::BothWays), &attributes)
}
