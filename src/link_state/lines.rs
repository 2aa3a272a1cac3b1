//! The one reader of lines: what a terminal left in a log, and the fields of a line.

use std::str::FromStr;

use super::ParseError;

/// No line of a database is longer. A document on one line may be, and is read another way.
const LONGEST_LINE: usize = 4096;

/// What SR OS prints between pages. The others print "more" between dashes.
const SROS_PAGERS: [&str; 2] = [
    "Press any key to continue (Q to quit)",
    "Press Q to quit, Enter to print next line or any other key to print next page.",
];

fn without_pager(line: &str) -> &str {
    let text = line.trim_start();
    let after_more = || {
        let inner = text.trim_start_matches('<').strip_prefix("--")?;
        let (word, rest) = inner.trim_start_matches(['-', ' ', '(']).split_at_checked(4)?;
        let rest = rest.trim_start_matches(|it: char| it.is_ascii_digit() || " %()".contains(it));
        let rest = rest.strip_prefix("--").filter(|_| word.eq_ignore_ascii_case("more"))?;
        Some(rest.trim_start_matches(['-', '>']))
    };
    let after_sros = || SROS_PAGERS.iter().find_map(|pager| text.strip_prefix(pager));
    after_more().or_else(after_sros).unwrap_or(line)
}

/// Terminal programs can put a time such as `[12:00:01.5]` before each line of their log.
fn without_time(line: &str) -> &str {
    let is_time = |time: &str| {
        time.matches(':').count() == 2 && time.bytes().all(|it| b"0123456789:.-/ T".contains(&it))
    };
    match line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((time, rest)) if is_time(time) => rest,
        _ => line,
    }
}

/// The text without escape sequences, pagers and backspaced characters. Each line keeps its number.
pub fn screen(log: &str) -> String {
    let (mut screen, mut row) = (String::with_capacity(log.len()), String::new());
    for piece in log.split_inclusive(['\n', '\r']) {
        row.clear();
        let mut letters = piece.chars();
        while let Some(letter) = letters.next() {
            match letter {
                '\u{1b}' if letters.next() == Some('[') => {
                    letters.find(|it| ('@'..='~').contains(it));
                }
                '\u{8}' => drop(row.pop()),
                '\t' => row.push_str("        "),
                '\u{a0}' => row.push(' '),
                '\u{feff}' => {}
                _ if letter.is_control() => {}
                _ => row.push(letter),
            }
        }
        screen.push_str(without_pager(without_time(&row)));
        screen.extend(piece.chars().last().filter(|it| matches!(it, '\n' | '\r')));
    }
    screen
}

/// The lines of a [`screen`] that are not blank.
pub fn lines(screen: &str) -> impl Iterator<Item = Line> {
    let rows = screen.split('\n').zip(1..);
    let rows = rows.flat_map(|(rows, number)| rows.split('\r').map(move |row| (row, number)));
    rows.filter(|(row, _)| row.len() <= LONGEST_LINE && !row.trim().is_empty())
        .map(|(row, number)| Line::new(row, number))
}

/// The first word of a text, without the punctuation around it.
pub fn word(text: &str) -> &str {
    let text = text.trim_start_matches([' ', '(', '"']);
    text.split([' ', ',', ')', '"']).next().unwrap_or_default()
}

/// Reads a number such as `0x8000000A` or `8000000a`.
pub fn hex(text: &str) -> Option<u32> {
    u32::from_str_radix(text.trim_start_matches("0x"), 16).ok()
}

pub fn parsed<T: FromStr>(text: &str) -> Option<T> {
    text.parse().ok()
}

/// A line with single spaces and none before a colon, since vendors and pastes differ in those.
///
/// Keys are given in lower case, and match in any.
#[derive(Clone, Default)]
pub struct Line {
    pub text: String,
    pub lower: String,
    pub indent: usize,
    number: usize,
}

impl Line {
    fn new(row: &str, number: usize) -> Self {
        let mut text = String::with_capacity(row.len());
        for word in row.split_whitespace() {
            if !text.is_empty() && word != ":" {
                text.push(' ');
            }
            text.push_str(word);
        }
        let indent = row.len() - row.trim_start().len();
        Self { lower: text.to_ascii_lowercase(), text, indent, number }
    }

    pub fn words(&self) -> Vec<&str> {
        self.text.split(' ').collect()
    }

    pub fn starts(&self, key: &str) -> bool {
        self.lower.starts_with(key)
    }

    pub fn has(&self, key: &str) -> bool {
        self.lower.contains(key)
    }

    /// What follows a key at the start of the line.
    pub fn strip(&self, key: &str) -> Option<&str> {
        self.starts(key).then(|| self.text[key.len()..].trim_start())
    }

    /// What follows a key anywhere in the line.
    pub fn after(&self, key: &str) -> Option<&str> {
        self.lower.find(key).map(|at| self.text[at + key.len()..].trim_start())
    }

    /// The word that follows a key anywhere in the line.
    pub fn word(&self, key: &str) -> Option<&str> {
        self.after(key).map(word).filter(|word| !word.is_empty())
    }

    /// The key before the first colon, and what follows it.
    pub fn field(&self) -> (&str, &str) {
        let at = self.lower.find(": ").or_else(|| self.lower.strip_suffix(':').map(str::len));
        at.map_or((self.lower.as_str(), ""), |at| {
            (&self.lower[..at], self.text[at + 1..].trim_start())
        })
    }

    /// Reads the first word of a text. One that is there and makes no sense is an error.
    pub fn read<T>(
        &self,
        text: &str,
        read: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, ParseError> {
        match word(text) {
            "" => Ok(None),
            word => read(word).map(Some).ok_or_else(|| self.error()),
        }
    }

    /// Reads the word after a key, if the line has that key.
    pub fn value<T: FromStr>(&self, key: &str) -> Result<Option<T>, ParseError> {
        self.read(self.after(key).unwrap_or_default(), parsed)
    }

    pub fn error(&self) -> ParseError {
        ParseError::malformed("database", format_args!("line {}: {}", self.number, self.text))
    }

    /// Whether it is a prompt or a command, which ends whatever came before it.
    pub fn is_prompt(&self) -> bool {
        let first = self.lower.split(' ').next().unwrap_or_default();
        first.trim_start_matches('#').contains(['#', '>']) || first == "show" || first == "```"
    }
}
