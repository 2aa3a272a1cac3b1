//! Other programs' formats. Each reader says in its notes what it dropped, renamed or assumed.
//!
//! Tables and graphs share their rules: `columns` says what a heading means, `values` reads what
//! stands under it, and `directions` says which edges are one link. A file with two readings is refused.

mod columns;
mod containerlab;
mod demand_table;
mod directions;
mod ends;
mod flow_table;
mod foreign;
mod gml;
mod graph;
mod graphml;
mod header;
mod junctions;
mod link_table;
mod links;
mod matrix;
mod node_link;
mod repetita;
mod sheet;
mod table;
mod values;

use columns::Subject;
use header::Found;
use table::Table;

use super::error::{Flaw, Flaws, UNKNOWN_FORMAT};
use super::json::JsonTokens;
use super::native::{PARTS, Parts};
use crate::network::{PlaceStep, Protocol};
use crate::text::count;

/// The most cases that one note spells out.
const MOST_EXAMPLES: usize = 8;

/// What the user has said about a file, which settles what its content leaves open.
#[derive(Clone, Copy, Default)]
pub(super) struct Purpose {
    pub as_traffic: bool,
    pub protocol: Option<Protocol>,
}

/// What a reader made of a file.
#[derive(Default)]
pub(super) struct Imported {
    pub parts: Parts,
    pub offsets: Offsets,
    pub notes: Vec<String>,
    /// The flows or demands give their ends as positions in a list of routers that another file holds.
    pub by_index: bool,
}

/// Where each router, link, flow and demand was written.
#[derive(Clone, Debug, Default)]
pub(super) struct Offsets {
    routers: Vec<usize>,
    links: Vec<usize>,
    flows: Vec<usize>,
    demands: Vec<usize>,
}

impl Offsets {
    pub fn of(&self, place: &[PlaceStep]) -> Option<usize> {
        let [_, PlaceStep::Key(list), PlaceStep::Item(index), ..] = place else { return None };
        let offsets = match *list {
            "routers" => &self.routers,
            "links" => &self.links,
            "flows" => &self.flows,
            "demands" => &self.demands,
            _ => return None,
        };
        offsets.get(*index).copied()
    }
}

type Reader = fn(&str, Purpose, &mut Flaws) -> Result<Imported, Flaw>;

/// Reads a text if it is in one of the imported formats.
pub(super) fn read(text: &str, purpose: Purpose) -> Option<Result<Imported, Vec<Flaw>>> {
    let with = |read: Reader| Some(Flaws::gather(|flaws| read(text, purpose, flaws)));
    if JsonTokens::suit(text) {
        if node_link::suits(text) { with(node_link::read) } else { None }
    } else if let Some(refusal) = foreign::sectioned(text) {
        Some(Err(vec![refusal]))
    } else if graphml::suits(text) {
        with(graphml::read)
    } else if text.lines().any(opens_section) {
        None
    } else if gml::suits(text) {
        with(gml::read)
    } else if repetita::suits(text) {
        with(repetita::read)
    } else {
        let found = header::find(text, purpose.as_traffic)?;
        Some(Flaws::gather(|flaws| read_sheet(found, purpose, flaws)))
    }
}

fn read_sheet(found: Found<'_>, purpose: Purpose, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    match found {
        Found::Matrix(sheet) if purpose.as_traffic => matrix::read(&sheet, flaws),
        Found::Matrix(sheet) => Err(Flaw::new(
            sheet.start,
            "this is a matrix, and its numbers may be traffic or costs; give traffic with --traffic, \
             and links as a table with the header a,b,cost",
        )),
        Found::Table(sheet, subject, columns) => {
            let table = Table::new(sheet, subject, columns, purpose, flaws)?;
            match subject {
                Subject::Flows => flow_table::read(table, flaws),
                Subject::Demands => demand_table::read(table, flaws),
                Subject::Links | Subject::Routers => link_table::read(table, purpose, flaws),
            }
        }
    }
}

/// Tries other formats on a text that failed as an input document with these `flaws`.
pub(super) fn reconsider(
    text: &str,
    purpose: Purpose,
    flaws: Vec<Flaw>,
) -> Result<Imported, Vec<Flaw>> {
    if containerlab::suits(text) {
        return Flaws::gather(|flaws| containerlab::read(text, purpose, flaws));
    }
    if JsonTokens::suit(text) || text.lines().any(opens_section) {
        return Err(flaws);
    }
    let is_entry = |line: &str| line.ends_with(':') || line.contains(": ");
    let is_prose = || flaws.iter().any(|flaw| flaw.is_syntax) && !text.lines().any(is_entry);
    let refusal = foreign::netlab(text).or_else(|| header::unknown(text, purpose.as_traffic));
    let refusal = refusal.or_else(|| is_prose().then(|| Flaw::new(0, UNKNOWN_FORMAT)));
    Err(refusal.map_or(flaws, |refusal| vec![refusal]))
}

/// Whether a line is YAML's `topology:`, `plan:` or `traffic:`, and not a title such as `Plan: spring`.
fn opens_section(line: &str) -> bool {
    line.split_once(':').is_some_and(|(key, rest)| {
        let key = key.trim_matches([' ', '{', '"', '\'']);
        PARTS.iter().any(|section| key.eq_ignore_ascii_case(section))
            && rest.trim_start().chars().next().is_none_or(|c| "{#&*!".contains(c))
    })
}

/// The cases of one kind of change, for a single note about all of them.
#[derive(Default)]
struct Cases {
    count: u64,
    examples: Vec<String>,
}

impl Cases {
    fn add(&mut self, example: impl FnOnce() -> String) {
        self.count += 1;
        if self.examples.len() < MOST_EXAMPLES {
            self.examples.push(example());
        }
    }

    fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Adds a note such as `dropped 2 links from a router to itself: "ams", "fra"`.
    fn report(self, notes: &mut Vec<String>, verb: &str, noun: &str, why: &str) {
        if self.count > 0 {
            let rest = self.count - self.examples.len() as u64;
            let more = if rest > 0 { format!(" and {rest} more") } else { String::new() };
            let (cases, examples) = (count(self.count, noun), self.examples.join(", "));
            notes.push(format!("{verb} {cases} {why}: {examples}{more}"));
        }
    }
}
