//! Other programs' formats. Each reader says in its notes what it dropped, renamed or assumed.

mod columns;
mod flow_table;
mod gml;
mod graph;
mod graphml;
mod link_table;
mod links;
mod node_link;
mod repetita;
mod table;

use super::error::{Flaw, Flaws};
use super::json::JsonTokens;
use super::native::PARTS;
use crate::network::{PlaceStep, PlanSpec, TopologySpec};
use crate::text::count;

/// The most cases that one note spells out.
const MOST_EXAMPLES: usize = 8;

/// What a reader made of a file.
#[derive(Default)]
pub(super) struct Imported {
    pub topology: Option<TopologySpec>,
    pub plan: Option<PlanSpec>,
    pub offsets: Offsets,
    pub notes: Vec<String>,
    /// The flows give their ends as positions in a list of routers that another file holds.
    pub by_index: bool,
}

/// Where each router, link and flow was written.
#[derive(Clone, Debug, Default)]
pub(super) struct Offsets {
    routers: Vec<usize>,
    links: Vec<usize>,
    flows: Vec<usize>,
}

impl Offsets {
    pub fn of(&self, place: &[PlaceStep]) -> Option<usize> {
        let [_, PlaceStep::Key(list), PlaceStep::Item(index), ..] = place else { return None };
        let offsets = match *list {
            "routers" => &self.routers,
            "links" => &self.links,
            "flows" => &self.flows,
            _ => return None,
        };
        offsets.get(*index).copied()
    }
}

/// Reads a text if it is in one of the imported formats.
pub(super) fn read(text: &str) -> Option<Result<Imported, Vec<Flaw>>> {
    let with = |read: fn(&str, &mut Flaws) -> Result<Imported, Flaw>| {
        Some(Flaws::gather(|flaws| read(text, flaws)))
    };
    if JsonTokens::suit(text) {
        if node_link::suits(text) { with(node_link::read) } else { None }
    } else if graphml::suits(text) {
        with(graphml::read)
    } else if text.lines().any(opens_section) {
        None
    } else if gml::suits(text) {
        with(gml::read)
    } else if repetita::suits(text) {
        with(repetita::read)
    } else {
        let table = table::Table::find(text)?;
        Some(Flaws::gather(|flaws| match table.subject {
            columns::Subject::Links => link_table::read(&table, flaws),
            columns::Subject::Flows => flow_table::read(&table, flaws),
        }))
    }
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
