//! Finds where the places of problems stand in a text, by reading it again.

use super::error::{Flaw, Position};
use super::tokens::{Kind, Syntax, Token, Tokens};
use super::value::same_word;
use crate::network::PlaceStep;

/// The offset of each place, or of the deepest value on the way to it.
pub(super) fn offsets(syntax: Syntax, text: &str, places: &[&[PlaceStep]]) -> Vec<Option<usize>> {
    let mut search =
        Search { tokens: Tokens::new(syntax, text), places, found: vec![None; places.len()] };
    let all: Vec<usize> = (0..places.len()).collect();
    while let Ok(Some(first)) = search.tokens.item() {
        if search.visit(&first, 0, &all).is_err() {
            break;
        }
    }
    search.found
}

/// The keys that lead to the last value which starts at or before a position, as in `api.tls`.
pub(super) fn keys_at(text: &str, position: Position) -> String {
    fn visit(
        tokens: &mut Tokens<'_>,
        value: &Token<'_>,
        offset: usize,
        keys: &str,
        found: &mut String,
    ) -> Option<()> {
        keys.clone_into((value.at <= offset).then_some(&mut *found)?);
        while value.kind == Kind::List
            && let Some(item) = tokens.item().ok()?
        {
            visit(tokens, &item, offset, keys, found)?;
        }
        while value.kind == Kind::Map
            && let Some((key, _, value)) = tokens.entry().ok()?
        {
            let dot = if keys.is_empty() { "" } else { "." };
            visit(
                tokens,
                &value,
                offset,
                &format!("{keys}{dot}{}", key_alone(&key).escape_debug()),
                found,
            )?;
        }
        Some(())
    }
    let (mut tokens, mut found) = (Tokens::new(Syntax::Yaml, text), String::new());
    if let Ok(first) = tokens.next() {
        visit(&mut tokens, &first, position.offset(text), "", &mut found);
    }
    found
}

/// With no space after its colon, a key runs on into its value, which may be a secret.
pub(super) fn key_alone(key: &str) -> &str {
    key.split([':', '=', ' ']).next().unwrap_or_default()
}

struct Search<'a> {
    tokens: Tokens<'a>,
    places: &'a [&'a [PlaceStep]],
    found: Vec<Option<usize>>,
}

impl<'a> Search<'a> {
    /// `wanted` are the places whose first `depth` steps lead to this value.
    fn visit(&mut self, value: &Token<'a>, depth: usize, wanted: &[usize]) -> Result<(), Flaw> {
        for &place in wanted.iter().filter(|_| depth > 0) {
            self.found[place] = Some(value.at);
        }
        let places = self.places;
        let onward = |matches: &dyn Fn(PlaceStep) -> bool| -> Vec<usize> {
            let goes_on = |&place: &usize| places[place].get(depth).copied().is_some_and(matches);
            wanted.iter().copied().filter(goes_on).collect()
        };
        match value.kind {
            _ if wanted.is_empty() => self.tokens.skip(value)?,
            Kind::List => {
                let mut index = 0;
                while let Some(item) = self.tokens.item()? {
                    self.visit(&item, depth + 1, &onward(&|step| step == PlaceStep::Item(index)))?;
                    index += 1;
                }
            }
            Kind::Map => {
                while let Some((key, _, value)) = self.tokens.entry()? {
                    let named =
                        |step| matches!(step, PlaceStep::Key(name) if same_word(name, &key));
                    self.visit(&value, depth + 1, &onward(&named))?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}
