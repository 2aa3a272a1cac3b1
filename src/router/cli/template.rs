//! Commands with blanks.

use serde::Deserialize;

const BLANKS: [&str; 9] =
    ["interface", "cost", "process", "area", "level", "seconds", "minutes", "clock", "session"];

/// One line, with blanks such as `{cost}`.
#[derive(Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Template(String);

impl TryFrom<String> for Template {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if text.trim().is_empty() || text.contains(char::is_control) {
            return Err(format!("a command is one line of text, not {text:?}"));
        }
        let known = |after: &str| after.split_once('}').is_some_and(|(it, _)| BLANKS.contains(&it));
        if !text.split('{').skip(1).all(known) {
            return Err(format!("{text:?} has an unknown blank; they are {}", BLANKS.join(", ")));
        }
        Ok(Self(text))
    }
}

impl Template {
    pub fn uses(&self, blank: &str) -> bool {
        self.0.contains(&format!("{{{blank}}}"))
    }

    /// Fills the blanks, each with a single word that no command line gives a meaning to.
    pub fn fill(&self, values: &[(&str, String)]) -> Result<String, String> {
        let mut pieces = self.0.split('{');
        let mut line = pieces.next().unwrap_or_default().to_owned();
        for (blank, rest) in pieces.filter_map(|piece| piece.split_once('}')) {
            let found = values.iter().find(|(name, _)| *name == blank);
            let (_, value) = found.ok_or_else(|| format!("{:?} has no {blank} to use", self.0))?;
            let plain = |c: char| c.is_ascii_alphanumeric() || "_./:@+-".contains(c);
            if !value.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
                || !value.chars().all(plain)
            {
                return Err(format!("the {blank} {value:?} is not safe in a command"));
            }
            line.extend([value.as_str(), rest]);
        }
        Ok(line)
    }
}
