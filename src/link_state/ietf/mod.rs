//! Link state from the IETF's YANG models: `ietf-ospf` (RFC 9129) and `ietf-isis` (RFC 9130).

mod isis;
mod ospf;

use std::str::FromStr;

use super::{Extent, LinkState, ParseError};
use crate::network::Protocol;

/// The content of a subtree filter for `<get>`.
pub fn filter(protocol: Protocol, extent: Extent) -> String {
    let (model, selection) = if protocol.is_isis() {
        ("isis", isis::selection(extent))
    } else {
        ("ospf", ospf::selection(protocol, extent))
    };
    format!(
        "<routing xmlns=\"urn:ietf:params:xml:ns:yang:ietf-routing\">\
         <control-plane-protocols><control-plane-protocol><type/><name/>\
         <{model} xmlns=\"urn:ietf:params:xml:ns:yang:ietf-{model}\">{selection}</{model}>\
         </control-plane-protocol></control-plane-protocols></routing>"
    )
}

/// Reads the reply to [`filter`]. `process` chooses one where the router runs several.
pub fn parse(
    protocol: Protocol,
    process: Option<&str>,
    reply: &str,
) -> Result<LinkState, ParseError> {
    let document = roxmltree::Document::parse(reply.trim_start())
        .map_err(|error| ParseError::malformed("reply", error))?;
    let (kind, model) = match protocol {
        Protocol::Ospf => ("ospfv2", "ospf"),
        Protocol::Ospfv3 => ("ospfv3", "ospf"),
        Protocol::Isis | Protocol::IsisNarrow => ("isis", "isis"),
    };
    let found: Vec<(&str, Element<'_>)> = (document.descendants())
        .filter(|node| node.tag_name().name() == "control-plane-protocol")
        .map(Element)
        .filter(|entry| entry.lists("type", kind))
        .filter_map(|entry| Some((entry.text("name")?, entry.first(model)?)))
        .filter(|(name, _)| process.is_none_or(|process| process == *name))
        .collect();
    match found[..] {
        [] => Err(ParseError::NotRunning),
        [(_, root)] if protocol.is_isis() => isis::parse(root),
        [(_, root)] => ospf::parse(root),
        _ => Err(ParseError::SeveralProcesses(found.iter().map(|it| it.0.to_owned()).collect())),
    }
}

/// An XML element, searched by paths of local names such as `links/link`.
#[derive(Clone, Copy)]
struct Element<'a>(roxmltree::Node<'a, 'a>);

impl<'a> Element<'a> {
    fn all(self, path: &str) -> Vec<Self> {
        path.split('/').fold(vec![self], |parents, name| {
            let children = parents.iter().flat_map(|parent| parent.0.children());
            children.filter(|child| child.tag_name().name() == name).map(Self).collect()
        })
    }

    fn first(self, path: &str) -> Option<Self> {
        self.all(path).into_iter().next()
    }

    fn texts(self, path: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.all(path).into_iter().filter_map(|element| element.0.text()).map(str::trim)
    }

    fn text(self, path: &str) -> Option<&'a str> {
        self.texts(path).next()
    }

    fn value<T: FromStr>(self, path: &str) -> Option<T> {
        self.text(path)?.parse().ok()
    }

    /// Reads a leaf that a record makes no sense without.
    fn require<T>(
        self,
        path: &str,
        read: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<T, ParseError> {
        self.text(path).and_then(read).ok_or_else(|| {
            let parent = self.0.tag_name().name();
            ParseError::malformed("link state", format_args!("<{parent}> has no valid {path}"))
        })
    }

    /// Whether a leaf or leaf-list holds this identity, under whatever prefix.
    fn lists(self, path: &str, identity: &str) -> bool {
        self.texts(path).any(|text| text.rsplit(':').next() == Some(identity))
    }
}

fn parsed<T: FromStr>(text: &str) -> Option<T> {
    text.parse().ok()
}
