//! YAML as tokens, from the event parser of `serde-saphyr`, with aliases expanded within a budget.

use std::ops::Range;

use rustc_hash::FxHashMap;
use serde_saphyr::granit_parser::{Event, Marker, Options, Parser, ScalarStyle, StrInput};

use super::MAX_DOCUMENT_BYTES;
use super::error::Flaw;
use super::tokens::{Kind, MAX_DEPTH, Token, too_deep};
use crate::network::MAX_FLOWS;

/// Aliases may add this many times a document's own size, and [`LEAST_EXPANSION`] bytes in any case.
const MOST_EXPANSION: usize = 32;
const LEAST_EXPANSION: usize = 1 << 20;
/// Enough for an anchor on every flow and on its path.
const MOST_ANCHORS: usize = 2 * MAX_FLOWS;
/// The most tokens that anchors may hold.
const MOST_ANCHORED: usize = 4_000_000;

pub(super) struct YamlTokens<'a> {
    text: &'a str,
    parser: Parser<'a, StrInput<'a>>,
    depth: usize,
    /// The tokens inside anchors, with their own aliases expanded.
    anchored: Vec<Token<'a>>,
    anchors: FxHashMap<usize, Range<usize>>,
    /// The id, depth and start in `anchored` of each anchor that has not ended.
    open_anchors: Vec<(usize, usize, usize)>,
    /// What is left of the alias being expanded, and where that alias stands.
    replay: Range<usize>,
    alias_at: usize,
    /// The bytes that aliases may still add.
    budget: usize,
}

fn offset(marker: &Marker) -> usize {
    marker.byte_offset().unwrap_or(marker.index())
}

impl<'a> YamlTokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut options = Options::default();
        options.emit_comments = false;
        Self {
            text,
            parser: Parser::new_from_str_with_options(text, options),
            depth: 0,
            anchored: Vec::new(),
            anchors: FxHashMap::default(),
            open_anchors: Vec::new(),
            replay: 0..0,
            alias_at: 0,
            budget: (LEAST_EXPANSION + text.len().saturating_mul(MOST_EXPANSION))
                .min(MAX_DOCUMENT_BYTES),
        }
    }

    pub fn next(&mut self) -> Result<Token<'a>, Flaw> {
        let (token, anchor) = self.fetch()?;
        if anchor != 0 {
            if self.anchors.len() >= MOST_ANCHORS {
                return Err(Flaw::too_many(token.at, "anchors", MOST_ANCHORS));
            }
            self.open_anchors.push((anchor, self.depth, self.anchored.len()));
        }
        match token.kind {
            Kind::List | Kind::Map if self.depth == MAX_DEPTH => return Err(too_deep(token.at)),
            Kind::List | Kind::Map => self.depth += 1,
            Kind::End => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        if let Some(&(anchor, depth, start)) = self.open_anchors.last() {
            if self.anchored.len() == MOST_ANCHORED {
                return Err(Flaw::too_many(token.at, "values under anchors", MOST_ANCHORED));
            }
            self.anchored.push(token.clone());
            if depth == self.depth {
                self.open_anchors.pop();
                self.anchors.insert(anchor, start..self.anchored.len());
            }
        }
        Ok(token)
    }

    /// The next token, and the id of its anchor or 0.
    fn fetch(&mut self) -> Result<(Token<'a>, usize), Flaw> {
        loop {
            if let Some(index) = self.replay.next() {
                return self.replayed(index).map(|token| (token, 0));
            }
            let Some(event) = self.parser.next_event() else {
                return Ok((Token { kind: Kind::End, at: self.text.len() }, 0));
            };
            let (event, span) = event
                .map_err(|error| Flaw::syntax(offset(error.marker()), "YAML", error.info()))?;
            let at = offset(&span.start);
            let (kind, anchor) = match event {
                Event::Scalar { value, style, anchor_id, tag, .. } => {
                    let plain = matches!(style, ScalarStyle::Plain { .. }) && tag.is_none();
                    let kind = match &*value {
                        "~" | "" if plain && span.slice(self.text) != Some("~") => Kind::Blank,
                        "~" | "null" | "Null" | "NULL" if plain => Kind::Null,
                        _ => Kind::Scalar(value),
                    };
                    (kind, anchor_id)
                }
                Event::SequenceStart { anchor_id, .. } => (Kind::List, anchor_id),
                Event::MappingStart { anchor_id, .. } => (Kind::Map, anchor_id),
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } => (Kind::End, 0),
                Event::Alias { anchor_id, .. } => {
                    let anchor = self.anchors.get(&anchor_id).cloned();
                    self.replay = anchor.ok_or_else(|| Flaw::new(at, "this alias holds itself"))?;
                    self.alias_at = at;
                    continue;
                }
                _ => continue,
            };
            return Ok((Token { kind, at }, anchor));
        }
    }

    fn replayed(&mut self, index: usize) -> Result<Token<'a>, Flaw> {
        let token = self.anchored[index].clone();
        let size = if let Kind::Scalar(text) = &token.kind { text.len() + 2 } else { 2 };
        self.budget = self.budget.checked_sub(size).ok_or_else(|| {
            Flaw::new(self.alias_at, "aliases make this document larger than the limit allows")
        })?;
        Ok(token)
    }
}
