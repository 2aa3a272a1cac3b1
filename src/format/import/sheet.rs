//! CSV as spreadsheets save it: any separator, a title above the header, blank rows, comments.
//!
//! The `csv` crate gives no offset of a cell, and holds a whole row before its cells can be counted.

use std::borrow::Cow;

use super::Cases;
use crate::format::error::{Flaw, quoted};
use crate::format::number::DecimalMark;
use crate::format::value::trim;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The most lines above the header.
const MOST_TITLE_LINES: usize = 50;
/// Enough for the header of the largest matrix.
const LONGEST_HEADER: usize = 1 << 21;
/// Far more than the longest path has hops.
const MOST_CELLS: usize = 1 << 16;

pub(super) struct Cell<'a> {
    written: Cow<'a, str>,
    pub at: usize,
}

impl Cell<'_> {
    /// Its text without what spreadsheets and stray spaces put around it.
    pub fn text(&self) -> &str {
        let text = trim(&self.written);
        let inside = text.strip_prefix('=').unwrap_or(text).strip_prefix('"');
        inside.and_then(|rest| rest.strip_suffix('"')).map_or(text, trim)
    }
}

/// Reads the row at `start` into `cells`, and gives the offset of the next.
fn read_row<'a>(
    text: &'a str,
    start: usize,
    separator: u8,
    cells: &mut Vec<Cell<'a>>,
) -> Result<usize, Flaw> {
    let bytes = text.as_bytes();
    let run = |from: usize, goes_on: &dyn Fn(u8) -> bool| {
        from + bytes[from..].iter().take_while(|&&byte| goes_on(byte)).count()
    };
    let end_of_cell = |from: usize| {
        bytes[from..]
            .iter()
            .position(|&byte| byte == separator || byte == b'\n')
            .map_or(bytes.len(), |length| from + length)
    };
    let unclosed = || Flaw::new(start, "a quote in this row is never closed");
    let mut at = start;
    cells.clear();
    loop {
        if cells.len() == MOST_CELLS {
            return Err(Flaw::too_many(start, "cells in a row", MOST_CELLS));
        }
        let open = run(at, &|byte| byte == b' ');
        let (written, end) = if bytes.get(open) == Some(&b'"') {
            let mut close = open + 1;
            loop {
                close += text[close..].find('"').ok_or_else(unclosed)?;
                if bytes.get(close + 1) != Some(&b'"') {
                    break;
                }
                close += 2;
            }
            let end = end_of_cell(close + 1);
            let (inside, after) = (&text[open + 1..close], text[close + 1..end].trim_end());
            match (inside.contains('"'), after) {
                (false, "") => (Cow::Borrowed(inside), end),
                // The quote that seems to close it opens a cell of a later row.
                _ if !after.is_empty() && inside.contains('\n') => return Err(unclosed()),
                _ => (Cow::Owned(inside.replace("\"\"", "\"") + after), end),
            }
        } else {
            let end = end_of_cell(at);
            (Cow::Borrowed(&text[at..end]), end)
        };
        cells.push(Cell { written, at });
        if bytes.get(end) != Some(&separator) {
            return Ok((end + 1).min(bytes.len()));
        }
        at = end + 1;
    }
}

fn is_comment(line: &str) -> bool {
    line.trim_start_matches(' ').starts_with('#')
}

/// A text, with one of its lines taken as the header.
pub(super) struct Sheet<'a> {
    pub headings: Vec<Cell<'a>>,
    /// The offset of the header.
    pub start: usize,
    text: &'a str,
    separator: u8,
    /// The offset of the line below the header.
    body: usize,
}

/// A row that holds something.
pub(super) struct Row<'a> {
    pub at: usize,
    pub cells: Vec<Cell<'a>>,
    /// A blank row or a title stands above it, so it may head another table.
    pub follows_gap: bool,
}

impl<'a> Sheet<'a> {
    /// For each of the first lines, its readings under each separator.
    pub fn candidates(text: &'a str) -> impl Iterator<Item = Vec<Self>> {
        let mut next = 0;
        text.split_inclusive('\n').take(MOST_TITLE_LINES).map(move |line| {
            let start = next;
            next += line.len();
            let window = &text[..text.floor_char_boundary(start + LONGEST_HEADER)];
            let sheet = |separator| {
                let mut headings = Vec::new();
                let body = read_row(window, start, separator, &mut headings).ok()?;
                while headings.pop_if(|heading| heading.text().is_empty()).is_some() {}
                (!headings.is_empty() && body < start + LONGEST_HEADER - 4).then_some(Self {
                    headings,
                    start,
                    text,
                    separator,
                    body,
                })
            };
            SEPARATORS.into_iter().filter_map(sheet).collect()
        })
    }

    pub fn is_commented(&self) -> bool {
        is_comment(&self.text[self.start..])
    }

    /// A heading. A `#` before the first one marks the whole line, and is no part of it.
    pub fn heading(&self, index: usize) -> &str {
        let text = self.headings[index].text();
        if index == 0 { trim(text.trim_start_matches('#')) } else { text }
    }

    pub fn titles(&self) -> impl Iterator<Item = &'a str> {
        let lines = self.text[..self.start].lines().map(|line| trim(line.trim_matches([',', ';'])));
        lines.filter(|line| !line.is_empty() && !line.starts_with("sep="))
    }

    pub fn separator(&self) -> char {
        self.separator.into()
    }

    pub fn rows(&self) -> Rows<'a, '_> {
        let row = Row { at: self.body, cells: Vec::new(), follows_gap: false };
        Rows {
            sheet: self,
            next: self.body,
            row,
            commented: Cases::default(),
            quoted: Cases::default(),
        }
    }

    /// The decimal mark that the `measured` columns show, or else the one that the separator implies.
    pub fn decimal_mark(&self, measured: impl Fn(usize) -> bool) -> Result<DecimalMark, Flaw> {
        let (mut rows, mut shown) = (self.rows(), None);
        while (0..=self.headings.len()).any(&measured)
            && let Some(row) = rows.next()?
        {
            let cells = row.cells.iter().enumerate().filter(|&(index, _)| measured(index));
            for mark in cells.filter_map(|(_, cell)| DecimalMark::shown_by(cell.text())) {
                if *shown.get_or_insert(mark) != mark {
                    return Ok(DecimalMark::Unknown);
                }
            }
        }
        Ok(shown.unwrap_or(if self.separator == b',' {
            DecimalMark::Point
        } else {
            DecimalMark::Unknown
        }))
    }

    /// Hands over each row that holds something, and notes what it skips.
    pub fn read(
        &self,
        notes: &mut Vec<String>,
        mut each: impl FnMut(&Row<'a>) -> Result<(), Flaw>,
    ) -> Result<(), Flaw> {
        let (mut rows, mut titles, mut any) = (self.rows(), Cases::default(), false);
        while let Some(row) = rows.next()? {
            any = true;
            each(row)?;
        }
        // A failed export must not pass for an empty plan.
        if !any {
            let but =
                if rows.commented.is_empty() { "" } else { " but those that # makes comments" };
            return Err(Flaw::new(
                self.start,
                format_args!("there is a header, and no row below it{but}"),
            ));
        }
        self.titles().for_each(|line| titles.add(|| quoted(line)));
        titles.report(notes, "skipped", "line", "above the header");
        rows.commented.report(notes, "skipped", "row", "with # at the start");
        rows.quoted.report(notes, "read", "row", "with # at the start, since it stands in quotes");
        Ok(())
    }
}

pub(super) struct Rows<'a, 's> {
    sheet: &'s Sheet<'a>,
    next: usize,
    row: Row<'a>,
    /// Comments that have the form of a row.
    commented: Cases,
    quoted: Cases,
}

impl<'a> Rows<'a, '_> {
    pub fn next(&mut self) -> Result<Option<&Row<'a>>, Flaw> {
        let Sheet { text, separator, headings, .. } = self.sheet;
        let row = &mut self.row;
        row.follows_gap =
            row.cells.iter().filter(|cell| !cell.text().is_empty()).take(2).count() == 1;
        while self.next < text.len() {
            let rest = &text[self.next..];
            if is_comment(rest) {
                let line = rest.lines().next().unwrap_or_default();
                if line.trim_end_matches(char::from(*separator)).contains(char::from(*separator)) {
                    self.commented.add(|| quoted(line));
                }
                self.next += line.len() + 1;
                continue;
            }
            row.at = self.next;
            self.next = read_row(text, row.at, *separator, &mut row.cells)?;
            let cells = || row.cells.iter().map(Cell::text);
            let repeats_header = row.cells.len() >= headings.len()
                && cells()
                    .take(headings.len())
                    .enumerate()
                    .all(|(index, cell)| cell == self.sheet.heading(index));
            if cells().all(str::is_empty) {
                row.follows_gap = true;
            } else if !repeats_header {
                if let Some(first) = cells().next().filter(|first| first.starts_with('#')) {
                    // A spreadsheet puts a comment in quotes if it has a separator.
                    if cells().skip(1).all(str::is_empty) {
                        continue;
                    }
                    self.quoted.add(|| quoted(first));
                }
                return Ok(Some(&self.row));
            }
        }
        Ok(None)
    }
}
