//! GML: keys with values, where a value is a word, a string, or more pairs in brackets.

use super::directions::Direction;
use super::graph::{Attribute, Graph, Role};
use super::{Imported, Purpose};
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

impl<'a> Pair<'a> {
    fn attribute(&self) -> Option<Attribute<'a>> {
        let text = self
            .value
            .map(|text| if text.contains('&') { unescape(text).into() } else { text.into() })?;
        Some(Attribute { key: self.key.into(), text, at: self.value_at })
    }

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

    /// The pairs of the open bracket that have a single value, and the arrows that its `graphics` draw.
    fn attributes(
        &mut self,
        graph: &mut Graph<'_>,
    ) -> Result<(Vec<Attribute<'a>>, Option<[bool; 2]>), Flaw> {
        let (mut attributes, mut arrows) = (Vec::new(), None);
        while let Some(pair) = self.next()? {
            match pair.attribute() {
                // networkx starts a list of one item so.
                Some(attribute) if attribute.text == "_networkx_list_start" => {}
                Some(attribute) => attribute.push_to(&mut attributes)?,
                None => {
                    graph.ignore(pair.key, pair.key_at)?;
                    let mut drawn = [false; 2];
                    while let Some(inner) = self.next()? {
                        for (end, key) in drawn.iter_mut().zip(["sourceArrow", "targetArrow"]) {
                            *end |= inner.is(key) && inner.value != Some("none");
                        }
                        self.skip(&inner)?;
                    }
                    arrows = pair.is("graphics").then_some(drawn).or(arrows);
                }
            }
        }
        Ok((attributes, arrows))
    }
}

fn invalid(at: usize, why: &str) -> Flaw {
    Flaw::syntax(at, "GML", why)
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

pub(super) fn read(text: &str, purpose: Purpose, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    Graph::read(purpose, flaws, |graph| {
        let (mut pairs, mut seen, mut by_yed) = (Pairs::new(text), false, false);
        graph.direction = Direction::BothWays;
        while let Some(pair) = pairs.next()? {
            if !pair.opens("graph") {
                by_yed |= pair.is("creator") && pair.value == Some("yFiles");
                pairs.skip(&pair)?;
            } else if std::mem::replace(&mut seen, true) {
                return Err(Flaw::new(pair.key_at, "this is a second graph; keep one in a file"));
            } else {
                read_graph(&mut pairs, graph, by_yed)?;
            }
        }
        Ok(())
    })
}

fn read_graph(pairs: &mut Pairs<'_>, graph: &mut Graph<'_>, by_yed: bool) -> Result<(), Flaw> {
    while let Some(pair) = pairs.next()? {
        if pair.opens("node") {
            let (mut attributes, _) = pairs.attributes(graph)?;
            let id = Attribute::take(&mut attributes, "id");
            graph.add_node(pair.key_at, id.as_deref(), Role::Router, &attributes)?;
        } else if pair.opens("edge") {
            let (mut attributes, arrows) = pairs.attributes(graph)?;
            let ends = ["source", "target"]
                .map(|key| Attribute::take(&mut attributes, key).unwrap_or_default());
            let mut ends = [&*ends[0], &*ends[1]];
            let direction =
                arrows.filter(|_| by_yed).and_then(|arrows| Direction::drawn(arrows, &mut ends));
            graph.add_edge(pair.key_at, Some(ends), direction, &attributes)?;
        } else if let Some(attribute) = pair.attribute() {
            graph.describe(&attribute)?;
        } else {
            pairs.skip(&pair)?;
        }
    }
    Ok(())
}
