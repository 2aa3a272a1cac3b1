//! GML: keys with values, where a value is a word, a string, or more pairs in brackets.

use super::Imported;
use super::graph::{Graph, Node, RawEdge};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::tokens::{MAX_DEPTH, too_deep};

/// The pairs, such as `Creator`, that may stand before the graph.
const MOST_PREAMBLE: usize = 10;
/// The names of the characters from U+00A0 to U+00FF, in order.
const LATIN_1: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg \
    macr deg plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 \
    iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute \
    Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc Uuml \
    Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml \
    igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute \
    ucirc uuml yacute thorn yuml";

struct Pair<'a> {
    key: &'a str,
    /// `None` for a bracket, whose pairs come next.
    value: Option<&'a str>,
    key_at: usize,
    value_at: usize,
}

impl Pair<'_> {
    fn opens(&self, key: &str) -> bool {
        self.value.is_none() && self.is(key)
    }

    fn is(&self, key: &str) -> bool {
        self.key.eq_ignore_ascii_case(key)
    }
}

struct Pairs<'a> {
    text: &'a str,
    rest: &'a str,
    /// The offsets of the open brackets.
    open: Vec<usize>,
}

impl<'a> Pairs<'a> {
    fn new(text: &'a str) -> Self {
        Self { text, rest: text, open: Vec::new() }
    }

    /// Passes over spaces and comments, and gives the offset.
    fn advance(&mut self) -> usize {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest.trim_start());
        }
        self.text.len() - self.rest.len()
    }

    fn take(&mut self, c: char) -> bool {
        self.rest.strip_prefix(c).map(|rest| self.rest = rest).is_some()
    }

    fn word(&mut self) -> &'a str {
        let end = self.rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c));
        let (word, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        word
    }

    /// The next pair in the open bracket, or `None` at its end.
    fn next(&mut self) -> Result<Option<Pair<'a>>, Flaw> {
        let key_at = self.advance();
        match self.open.last() {
            None if self.rest.is_empty() => return Ok(None),
            Some(&at) if self.rest.is_empty() => {
                return Err(invalid(at, "this bracket is never closed"));
            }
            Some(_) if self.rest.starts_with(']') => {
                self.take(']');
                self.open.pop();
                return Ok(None);
            }
            _ => {}
        }
        let key = self.word();
        if !key.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return Err(invalid(key_at, "expected a key"));
        }
        let value_at = self.advance();
        let value = if self.take('[') {
            if self.open.len() == MAX_DEPTH {
                return Err(too_deep(value_at));
            }
            self.open.push(value_at);
            None
        } else if self.take('"') {
            let split = self.rest.split_once('"');
            let (string, rest) =
                split.ok_or_else(|| invalid(value_at, "this quote is never closed"))?;
            self.rest = rest;
            Some(string)
        } else {
            let word = Some(self.word()).filter(|word| !word.is_empty());
            Some(word.ok_or_else(|| invalid(key_at, &format!("{} has no value", quoted(key))))?)
        };
        Ok(Some(Pair { key, value, key_at, value_at }))
    }

    fn skip(&mut self, pair: &Pair<'a>) -> Result<(), Flaw> {
        if pair.value.is_none() {
            while let Some(inner) = self.next()? {
                self.skip(&inner)?;
            }
        }
        Ok(())
    }

    /// The next pair in the open bracket that has a single value, and that value.
    fn attribute(&mut self, graph: &mut Graph<'_>) -> Result<Option<(Pair<'a>, String)>, Flaw> {
        while let Some(pair) = self.next()? {
            if let Some(value) = pair.value {
                return Ok(Some((pair, unescape(value))));
            }
            graph.ignore(pair.key);
            self.skip(&pair)?;
        }
        Ok(None)
    }
}

fn invalid(at: usize, why: &str) -> Flaw {
    Flaw::new(at, format_args!("not valid GML: {why}"))
}

fn entity(name: &str) -> Option<char> {
    let code = match name.strip_prefix('#') {
        Some(number) => match number.strip_prefix(['x', 'X']) {
            Some(hex) => u32::from_str_radix(hex, 16).ok()?,
            None => number.parse().ok()?,
        },
        None => match quick_xml::escape::resolve_xml_entity(name) {
            Some(text) => return text.chars().next(),
            None => LATIN_1.split(' ').zip(0xA0..).find(|&(known, _)| known == name)?.1,
        },
    };
    char::from_u32(code)
}

/// An ampersand that starts no entity, as in `AT&T`, is itself.
fn unescape(text: &str) -> String {
    let mut pieces = text.split('&');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let known = piece.split_once(';').and_then(|(name, rest)| Some((entity(name)?, rest)));
        let (first, rest) = known.unwrap_or(('&', piece));
        plain.push(first);
        plain.push_str(rest);
    }
    plain
}

pub(super) fn suits(text: &str) -> bool {
    let mut pairs = Pairs::new(text);
    std::iter::from_fn(|| pairs.next().ok()?).take(MOST_PREAMBLE).any(|pair| pair.opens("graph"))
}

pub(super) fn read(text: &str, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    let (mut pairs, mut graph, mut seen) = (Pairs::new(text), Graph::new(flaws), false);
    while let Some(pair) = pairs.next()? {
        if !pair.opens("graph") {
            pairs.skip(&pair)?;
        } else if std::mem::replace(&mut seen, true) {
            return Err(Flaw::new(pair.key_at, "this is a second graph; keep one in a file"));
        } else {
            read_graph(&mut pairs, &mut graph)?;
        }
    }
    graph.finish()
}

fn read_graph(pairs: &mut Pairs<'_>, graph: &mut Graph<'_>) -> Result<(), Flaw> {
    while let Some(pair) = pairs.next()? {
        if pair.opens("node") {
            let mut node = Node::at(pair.key_at);
            while let Some((pair, value)) = pairs.attribute(graph)? {
                if pair.is("id") {
                    node.id = value;
                } else {
                    graph.describe_node(&mut node, pair.key, &value, pair.value_at)?;
                }
            }
            graph.add_node(node)?;
        } else if pair.opens("edge") {
            let mut edge = RawEdge::at(pair.key_at);
            while let Some((pair, value)) = pairs.attribute(graph)? {
                if pair.is("source") {
                    edge.link.a = value;
                } else if pair.is("target") {
                    edge.link.b = value;
                } else {
                    graph.describe_edge(&mut edge, pair.key, &value, pair.value_at)?;
                }
            }
            graph.add_edge(edge)?;
        } else if let Some(value) = pair.value.filter(|_| pair.is("directed")) {
            graph.set_directed(value, pair.value_at)?;
        } else {
            pairs.skip(&pair)?;
        }
    }
    Ok(())
}
