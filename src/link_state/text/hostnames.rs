//! The table of IS-IS host names, which is much the same on every platform.

use super::isis::process_heading;
use super::{Reader, Seen};
use crate::link_state::capture::Capture;
use crate::link_state::lines::Line;
use crate::link_state::{NodeId, ParseError};

/// A row of `show isis hostname`.
pub struct HostnameRow<'a> {
    pub id: NodeId,
    pub name: &'a str,
    /// Most mark their own row with a star. Junos calls it static.
    pub own: bool,
}

impl<'a> HostnameRow<'a> {
    pub fn of(line: &'a Line) -> Option<Self> {
        let system = |word: &str| NodeId::system(word.trim_matches('*').trim_end_matches(".00-00"));
        let (word, id) = line.text.split(' ').take(3).find_map(|it| Some((it, system(it)?)))?;
        let name = line.text.split_once(word)?.1.trim_start_matches(['*', ' ']);
        let own = line.text.strip_suffix(name)?.contains('*') || name.ends_with(" Static");
        Some(Self { id, name: name.trim_end_matches(" Static").trim_end_matches(" Dynamic"), own })
    }

    pub fn is_heading(line: &Line) -> bool {
        (line.has("system id ") || line.has("lsp id ")) && line.has(" hostname") && !line.has(":")
    }

    /// The process that IOS names in the table's heading.
    pub fn process(heading: &Line) -> Option<&str> {
        heading
            .word("hostname (")
            .map(|it| if ["default", "notag"].contains(&it) { "null" } else { it })
    }
}

/// The table of host names.
#[derive(Default)]
pub struct Table {
    process: Option<String>,
}

impl Reader for Table {
    fn open(&mut self, line: &Line, _: &mut Capture) -> Result<Seen, ParseError> {
        if let Some(instance) = process_heading(line) {
            self.process = instance.process;
        }
        if !HostnameRow::is_heading(line) {
            return Ok(Seen::Nothing);
        }
        self.process = HostnameRow::process(line).map(Into::into).or(self.process.take());
        Ok(Seen::Record)
    }

    fn detail(&mut self, line: &Line, capture: &mut Capture) -> Result<(), ParseError> {
        match HostnameRow::of(line).filter(|row| !row.name.is_empty()) {
            Some(row) => capture.add_hostname(self.process.as_deref(), row.id, row.name),
            None => Ok(()),
        }
    }

    fn prompt(&mut self, _: &Line) {
        self.process = None;
    }
}
