//! Commands with blanks.

use serde::Deserialize;

const BLANKS: [&str; 11] = [
    "interface",
    "cost",
    "process",
    "area",
    "level",
    "vrf",
    "address",
    "seconds",
    "minutes",
    "clock",
    "session",
];

/// One line, with blanks such as `{cost}`, and parts such as `{? vrf {vrf}}` that are left out
/// where their blank has no value.
#[derive(Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Template {
    text: String,
    pieces: Vec<Piece>,
}

#[derive(Debug)]
enum Piece {
    Text(String),
    Blank { name: &'static str, before: String, after: String, optional: bool },
}

impl TryFrom<String> for Template {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if text.trim().is_empty() || text.contains(char::is_control) {
            return Err(format!("a command is one line of text, not {text:?}"));
        }
        match pieces(&text) {
            Some(pieces) => Ok(Self { text, pieces }),
            None => Err(format!("{text:?} has an unknown blank; they are {}", BLANKS.join(", "))),
        }
    }
}

fn pieces(mut rest: &str) -> Option<Vec<Piece>> {
    let mut pieces = Vec::new();
    while let Some((text, opened)) = rest.split_once('{') {
        let optional = opened.strip_prefix('?');
        let (before, opened) = optional.map_or(Some(("", opened)), |part| part.split_once('{'))?;
        let (name, closed) = opened.split_once('}')?;
        let (after, closed) = optional.map_or(Some(("", closed)), |_| closed.split_once('}'))?;
        let name = BLANKS.into_iter().find(|&known| known == name && !after.contains('{'))?;
        let (before, after, optional) = (before.to_owned(), after.to_owned(), optional.is_some());
        pieces.push(Piece::Text(text.to_owned()));
        pieces.push(Piece::Blank { name, before, after, optional });
        rest = closed;
    }
    pieces.push(Piece::Text(rest.to_owned()));
    Some(pieces)
}

/// Whether this is a single word that no command line gives a meaning to.
pub fn is_plain_word(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphanumeric() || "_:".contains(c))
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_./:@+-".contains(c))
}

impl PartialEq for Template {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Template {
    pub fn uses(&self, blank: &str) -> bool {
        self.pieces.iter().any(|piece| matches!(piece, Piece::Blank { name, .. } if *name == blank))
    }

    /// Fills the blanks, each with a plain word.
    pub fn fill(&self, values: &[(&str, String)]) -> Result<String, String> {
        let mut line = String::new();
        for piece in &self.pieces {
            match piece {
                Piece::Text(text) => line.push_str(text),
                Piece::Blank { name, before, after, optional } => {
                    match values.iter().find(|(blank, _)| blank == name) {
                        Some((_, value)) if is_plain_word(value) => {
                            line.extend([before, value, after].map(String::as_str));
                        }
                        Some((_, value)) => {
                            return Err(format!("the {name} {value:?} is not safe in a command"));
                        }
                        None if *optional => {}
                        None => return Err(format!("{:?} has no {name} to use", self.text)),
                    }
                }
            }
        }
        Ok(line)
    }
}
