//! The readers of databases in JSON or XML, which may stand between prompts and tables.

mod frr_isis;
mod junos;
mod sros;

use serde::de::IgnoredAny;

use super::capture::Capture;
use super::tree::Element;
use super::{ParseError, frr, ietf};

/// The elements that a reply, or the part of one that people copy, starts with.
const XML_ROOTS: [&str; 8] = [
    "rpc-reply",
    "data",
    "state",
    "routing",
    "ospf-database-information",
    "ospf3-database-information",
    "isis-database-information",
    "isis-hostname-information",
];

/// Keys that only a database has. Other documents are not worth making a tree of.
const JSON_KEYS: [&str; 7] = [
    "-database-information\"",
    "\"isis-hostname-information\"",
    "\"nokia-state:",
    "linkstate-database\"",
    "\"lifetime-remain\"",
    "\"attPOl\"",
    "control-plane-protocols\"",
];

/// How much of a broken document is searched for those keys.
const GLANCE: usize = 1 << 20;

pub fn read_tree(root: &Element, capture: &mut Capture) -> Result<(), ParseError> {
    junos::read(root, capture)?;
    sros::read(root, capture)?;
    frr_isis::read(root, capture)?;
    ietf::read(root, capture)
}

/// Reads the JSON at the start of a text, and tells how many bytes to pass over.
fn json(text: &str, capture: &mut Capture) -> Result<usize, ParseError> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>();
    let is_database = |text: &str| JSON_KEYS.iter().any(|key| text.contains(key));
    if let Some(Err(error)) = values.next() {
        let length = text.split_inclusive('\n').take(error.line()).map(str::len).sum();
        let start = &text[..text.floor_char_boundary(GLANCE.min(length))];
        if is_database(start) || frr::is_database(start) {
            return Err(ParseError::malformed("JSON", error));
        }
        return Ok(length);
    }
    let text = &text[..values.byte_offset()];
    if frr::is_database(text) {
        frr::read(text, capture)?;
    } else if is_database(text) {
        read_tree(&Element::from_json(text)?, capture)?;
    }
    Ok(text.len())
}

fn starts_reply(text: &str) -> bool {
    let text = text
        .strip_prefix("<?xml")
        .map_or(text, |rest| rest.trim_start_matches(|it| !"<\n".contains(it)));
    let name = text.strip_prefix('<').and_then(|it| it.split([' ', '>', '\n', '\r']).next());
    name.and_then(|name| name.rsplit(':').next()).is_some_and(|name| XML_ROOTS.contains(&name))
}

/// Reads each document that starts a line.
pub fn read(screen: &str, capture: &mut Capture) -> Result<(), ParseError> {
    let mut rest = screen.trim_start();
    while !rest.is_empty() {
        let length = match () {
            () if rest.starts_with('{') => json(rest, capture)?,
            () if starts_reply(rest) => {
                let (root, length) = Element::leading_xml(rest)?;
                read_tree(&root, capture)?;
                length
            }
            // Its `<data>` elements are no replies.
            () if rest.starts_with("<graphml") => rest.len(),
            () => 0,
        };
        let length =
            if length > 0 { length } else { rest.find(['\n', '\r']).unwrap_or(rest.len()) };
        rest = rest.get(length..).unwrap_or_default().trim_start();
    }
    Ok(())
}
