//! CSV as spreadsheets save it: any separator, a title above the header, blank rows.

use csv::{ReaderBuilder, StringRecord};

use super::Cases;
use super::columns::{Column, Subject};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::{Record, Value, trim};
use crate::format::number::DecimalMark;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How far down the header may stand.
const MOST_TITLE_LINES: usize = 50;
/// No header is longer, and trying each word of a longer line would be slow.
const LONGEST_HEADER: usize = 1 << 16;
/// No row has more cells than the longest path has hops, by far.
const MOST_CELLS: usize = 1 << 16;

pub(super) struct Table<'a> {
    pub subject: Subject,
    /// What each column means, where that is known.
    pub columns: Vec<Option<Column>>,
    text: &'a str,
    separator: u8,
    headings: Vec<String>,
    /// The offset of the header.
    start: usize,
}

pub(super) struct Row<'a> {
    pub at: usize,
    table: &'a Table<'a>,
    record: &'a StringRecord,
    mark: DecimalMark,
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

/// A cell without what spreadsheets and stray spaces put around it.
fn bare(cell: &str) -> &str {
    let cell = trim(cell);
    let inside = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"');
    inside.and_then(|rest| rest.strip_suffix('"')).map_or(cell, trim)
}

impl<'a> Table<'a> {
    /// Finds the first line that is a header under some separator.
    pub fn find(text: &'a str) -> Option<Self> {
        let mut start = 0;
        for line in text.split_inclusive('\n').take(MOST_TITLE_LINES) {
            let candidates = SEPARATORS.iter().filter(|_| line.len() <= LONGEST_HEADER);
            let tables =
                candidates.filter_map(|&separator| Self::headed_by(text, start, line, separator));
            if let Some(table) = tables.max_by_key(|table| table.columns.iter().flatten().count()) {
                return Some(table);
            }
            start += line.len();
        }
        None
    }

    fn headed_by(text: &'a str, start: usize, line: &str, separator: u8) -> Option<Self> {
        let record = reader(line, separator).into_records().next()?.ok()?;
        let heading = |cell| trim(bare(cell).trim_start_matches('#')).to_owned();
        let mut headings: Vec<String> = record.iter().map(heading).collect();
        while headings.pop_if(|heading| heading.is_empty()).is_some() {}
        let has = |subject: Subject, key: &str| {
            headings.iter().any(|heading| subject.column(heading).is_some_and(|c| c.key == key))
        };
        let ends = has(Subject::Flows, "from") && has(Subject::Flows, "to");
        let demand = headings.iter().any(|heading| heading.to_lowercase().starts_with("demand"));
        let subject =
            if has(Subject::Flows, "path") || ends && (demand || has(Subject::Flows, "strategy")) {
                Subject::Flows
            } else if has(Subject::Links, "a") && has(Subject::Links, "b") {
                Subject::Links
            } else {
                return None;
            };
        let columns = headings.iter().map(|heading| subject.column(heading)).collect();
        Some(Self { subject, columns, text, separator, headings, start })
    }

    pub fn has(&self, key: &str) -> bool {
        self.columns.iter().flatten().any(|column| column.key == key)
    }

    /// The offset of a cell of the row that starts at `row`.
    fn offset(&self, row: usize, column: usize) -> usize {
        let mut in_quotes = false;
        let line = self.text.bytes().enumerate().skip(row).take_while(|&(_, byte)| byte != b'\n');
        let mut separators = line.filter(|&(_, byte)| {
            in_quotes ^= byte == b'"';
            byte == self.separator && !in_quotes
        });
        column.checked_sub(1).and_then(|n| separators.nth(n)).map_or(row, |(at, _)| at + 1)
    }

    /// Refuses a column that is given twice or is misspelled, and notes the others that are left out.
    fn check_header(&self, flaws: &mut Flaws, notes: &mut Vec<String>) -> Result<(), Flaw> {
        let mut ignored = Cases::default();
        for (index, (heading, column)) in self.headings.iter().zip(&self.columns).enumerate() {
            let (at, name) = (self.offset(self.start, index), quoted(heading));
            let earlier = |key| self.columns[..index].iter().flatten().any(|c| c.key == key);
            let is_slip = |key: &&&str| {
                key.len() > 2
                    && !self.has(key)
                    && strsim::osa_distance(key, &heading.to_lowercase()) == 1
            };
            match column {
                Some(Column { key, .. }) if *key != "path" && earlier(*key) => {
                    flaws.add(at, format_args!("the column {name} gives {key} a second time"))?;
                }
                Some(_) => {}
                None => match self.subject.keys().iter().find(is_slip) {
                    Some(key) => flaws
                        .add(at, format_args!("unknown column {name}; did you mean {key:?}?"))?,
                    None => ignored.add(|| name),
                },
            }
        }
        ignored.report(notes, "dropped", "column", "with no meaning here");
        let mut title = Cases::default();
        let lines = self.text[..self.start].lines().map(|line| trim(line.trim_matches([',', ';'])));
        for line in lines.filter(|line| !line.is_empty() && !line.starts_with("sep=")) {
            title.add(|| quoted(line));
        }
        title.report(notes, "skipped", "line", "above the header");
        Ok(())
    }

    fn records(
        &self,
        mut each: impl FnMut(usize, &StringRecord) -> Result<(), Flaw>,
    ) -> Result<(), Flaw> {
        let body = &self.text[self.start..];
        let (mut reader, mut record) = (reader(body, self.separator), StringRecord::new());
        let mut end = 0;
        loop {
            let at = self.start + body.len() - body[end..].trim_start_matches('\n').len();
            let line = self.text[at..].lines().next().unwrap_or_default();
            if line.bytes().filter(|&byte| byte == self.separator).count() > MOST_CELLS {
                return Err(Flaw::too_many(at, "cells in a row", MOST_CELLS));
            }
            if !reader.read_record(&mut record).map_err(|error| Flaw::new(at, error))? {
                return Ok(());
            }
            end = reader.position().byte() as usize;
            // An open quote swallows the rows below it.
            let written = self.text.get(at..self.start + end).unwrap_or_default();
            if record.as_slice().contains('\n') && written.matches('"').count() % 2 == 1 {
                return Err(Flaw::new(at, "a quote in this row is never closed"));
            }
            let cells = || record.iter().map(bare);
            let is_header = record.len() >= self.headings.len()
                && cells().zip(&self.headings).all(|(cell, heading)| cell == heading);
            let is_comment = line.starts_with("# ")
                || line.starts_with('#') && cells().skip(1).all(str::is_empty);
            if at > self.start && !is_header && !is_comment && !cells().all(str::is_empty) {
                each(at, &record)?;
            }
        }
    }

    /// The decimal mark that the measurements show, or else the one that the separator implies.
    fn decimal_mark(&self) -> Result<DecimalMark, Flaw> {
        let mut shown = None;
        self.records(|_, record| {
            let measured =
                |column: &Option<Column>| column.as_ref().and_then(Column::quantity).is_some();
            for (cell, _) in record.iter().zip(&self.columns).filter(|(_, column)| measured(column))
            {
                if let Some(mark) = DecimalMark::shown_by(bare(cell)) {
                    shown = Some(if shown.unwrap_or(mark) == mark {
                        mark
                    } else {
                        DecimalMark::Unknown
                    });
                }
            }
            Ok(())
        })?;
        Ok(shown.unwrap_or(if self.separator == b',' {
            DecimalMark::Point
        } else {
            DecimalMark::Unknown
        }))
    }

    /// Checks the header, and hands over each row that holds something.
    pub fn rows(
        &self,
        flaws: &mut Flaws,
        notes: &mut Vec<String>,
        mut each: impl FnMut(&Row<'_>, &mut Flaws) -> Result<(), Flaw>,
    ) -> Result<(), Flaw> {
        self.check_header(flaws, notes)?;
        let (mark, mut any) = (self.decimal_mark()?, false);
        self.records(|at, record| {
            any = true;
            each(&Row { at, table: self, record, mark }, flaws)
        })?;
        // A failed export must not pass for an empty plan.
        if any {
            Ok(())
        } else {
            Err(Flaw::new(self.start, "there is a header, and no row below it"))
        }
    }
}

impl Row<'_> {
    pub fn offset(&self, column: usize) -> usize {
        self.table.offset(self.at, column)
    }

    /// Whether it has fewer cells than the header.
    pub fn is_short(&self) -> bool {
        self.record.len() < self.table.columns.len()
    }

    /// Sets each cell that is not empty, except those that `take` takes. A last column named `path`
    /// goes on past the header.
    pub fn fill<'r>(
        &'r self,
        record: &mut impl Record,
        flaws: &mut Flaws,
        mut take: impl FnMut(&'static str, &'r str) -> bool,
    ) -> Result<(), Flaw> {
        let columns = &self.table.columns;
        let spill = columns.last().filter(|last| last.as_ref().is_some_and(|c| c.key == "path"));
        for (index, text) in
            self.record.iter().map(bare).enumerate().filter(|(_, text)| !text.is_empty())
        {
            match columns.get(index).or(spill) {
                Some(Some(column)) if !take(column.key, text) => {
                    let value = Value { text, mark: self.mark, bare_unit: &column.unit };
                    if let Err(error) = record.assign(column.key, value) {
                        flaws.add(self.offset(index), error)?;
                    }
                }
                Some(_) => {}
                None => {
                    let cause =
                        "a value that holds the separator, such as a decimal comma, needs quotes";
                    let text =
                        format_args!("{} stands past the last column; {cause}", quoted(text));
                    return flaws.add(self.offset(index), text);
                }
            }
        }
        Ok(())
    }
}
