//! From cells and attributes to the keys of a record: the same rules for tables and graphs.

use std::collections::BTreeSet;

use super::Cases;
use super::columns::{Column, DELAY_UNIT, UNIT};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::Record;
use crate::format::native::MAX_SRLGS;
use crate::format::number::{DecimalMark, Quantity};
use crate::format::value::{Value, clean_name, trim};
use crate::network::{LinkSpec, Protocol};

/// How pandas, R, databases and spreadsheets write that there is no value.
const MISSING: [&str; 11] =
    ["nan", "+nan", "-nan", "none", "null", "na", "n/a", "#n/a", "<na>", "-", "–"];
/// The separators of names in a cell. A cell is split at the first of these that it holds.
const JOINTS: [&str; 8] = ["->", "=>", "→", ">", ",", ";", "|", " - "];

/// A value under a heading or an attribute that has a meaning.
#[derive(Clone, Copy)]
pub(super) struct Given<'a> {
    pub column: &'a Column,
    pub text: &'a str,
    pub at: usize,
}

pub(super) fn is_missing(text: &str) -> bool {
    text.is_empty() || MISSING.iter().any(|word| word.eq_ignore_ascii_case(text))
}

impl Given<'_> {
    /// `NA` and `None` can name a router, so they are missing values only where no name belongs.
    pub fn is_missing(&self) -> bool {
        let is_name = ["a", "b", "id", "name", "from", "to", "path", "through", "avoid"]
            .contains(&self.column.key);
        if is_name { matches!(self.text, "" | "nan" | "NaN") } else { is_missing(self.text) }
    }

    /// Whether an unreadable value means that the column is about something else, such as a street address.
    fn is_namesake(&self) -> bool {
        match self.column.key {
            "address" | "attached" => true,
            "area" | "level" => !self.text.starts_with(|c: char| c.is_ascii_digit()),
            _ => false,
        }
    }
}

/// The names in a cell.
pub(super) fn split(cell: &str) -> impl Iterator<Item = &str> {
    let joint = JOINTS.into_iter().find(|joint| cell.contains(joint)).unwrap_or(JOINTS[0]);
    cell.split(joint).map(trim).filter(|name| !name.is_empty())
}

/// The units of bare numbers, where a file gives them once for all.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Units {
    pub bandwidth: String,
    pub delay: String,
}

/// Fills records, and keeps what the notes must say about it.
#[derive(Default)]
pub(super) struct Filler {
    pub mark: DecimalMark,
    pub units: Units,
    /// The protocol that the file says its costs are of.
    pub protocol: Option<Protocol>,
    ignored: BTreeSet<String>,
    with_gaps: BTreeSet<String>,
}

fn remember(headings: &mut BTreeSet<String>, heading: &str) {
    if !headings.contains(heading) {
        headings.insert(heading.to_owned());
    }
}

impl Filler {
    pub fn ignore(&mut self, heading: &str) {
        remember(&mut self.ignored, heading);
    }

    /// Whether there is a value. A word for none is remembered for a note.
    pub fn is_present(&mut self, given: &Given<'_>) -> bool {
        let is_missing = given.is_missing();
        if is_missing && !given.text.is_empty() {
            remember(&mut self.with_gaps, &given.column.heading);
        }
        !is_missing
    }

    /// Sets one value, in the unit of its heading, or else of its row, or else of the file.
    pub fn set(
        &self,
        record: &mut impl Record,
        given: &Given<'_>,
        row: &[Given<'_>],
    ) -> Result<(), String> {
        let (unit_key, of_file) = match given.column.quantity() {
            Some(Quantity::Delay) => (DELAY_UNIT, &self.units.delay),
            _ => (UNIT, &self.units.bandwidth),
        };
        let of_row = row.iter().find(|other| other.column.key == unit_key).map(|other| other.text);
        let bare_unit = match given.column.unit.as_str() {
            _ if given.column.quantity().is_none() => "",
            "" => of_row.unwrap_or(of_file),
            unit => unit,
        };
        record.assign(given.column.key, Value { text: given.text, mark: self.mark, bare_unit })
    }

    /// Sets each value whose key is the record's own and is not `left` to the caller.
    pub fn fill<R: Record>(
        &mut self,
        row: &[Given<'_>],
        left: &[&str],
        flaws: &mut Flaws,
    ) -> Result<R, Flaw> {
        let mut record = R::blank();
        let is_ours = |given: &&Given<'_>| {
            R::KEYS.contains(&given.column.key) && !left.contains(&given.column.key)
        };
        for given in row.iter().filter(is_ours) {
            if given.column.key == "subnet" && given.text.parse::<ipnet::IpNet>().is_err() {
                self.ignore(&given.column.heading);
                continue;
            }
            match self.set(&mut record, given, row) {
                Ok(()) => self.protocol = self.protocol.or(given.column.protocol),
                Err(_) if given.is_namesake() => self.ignore(&given.column.heading),
                Err(error) => flaws.add(given.at, error)?,
            }
        }
        Ok(record)
    }

    pub fn link(&mut self, row: &[Given<'_>], flaws: &mut Flaws) -> Result<LinkSpec, Flaw> {
        let mut link: LinkSpec = self.fill(row, &["srlgs"], flaws)?;
        for given in row.iter().filter(|given| given.column.key == "srlgs") {
            for name in split(given.text) {
                if link.srlgs.len() == MAX_SRLGS {
                    return Err(Flaw::too_many(given.at, "srlgs", MAX_SRLGS));
                }
                link.srlgs.push(clean_name(name.into()));
            }
        }
        if link.level.is_some() {
            self.protocol = self.protocol.or(Some(Protocol::Isis));
        }
        Ok(link)
    }

    /// `noun` is `column` or `attribute`.
    pub fn report(&self, noun: &str, notes: &mut Vec<String>) {
        let cases = |headings: &BTreeSet<String>| {
            let mut cases = Cases::default();
            headings.iter().for_each(|heading| cases.add(|| quoted(heading)));
            cases
        };
        cases(&self.ignored).report(notes, "dropped", noun, "with no meaning here");
        cases(&self.with_gaps).report(
            notes,
            "took words such as nan for missing values in",
            noun,
            "that had some",
        );
    }
}
