//! A table whose header is known: which columns count, and the values of each row.

use super::columns::{Column, Fit, Standing, Subject, mentions, standings};
use super::header::{self, Columns, is_bare, starts_with_digit};
use super::sheet::{Cell, Row, Sheet};
use super::values::{Filler, Given};
use super::{Purpose, ends};
use crate::format::error::{Flaw, Flaws, quoted};

/// Headings that cannot bear on the path of a flow.
const REMARKS: &str = "comment comments note notes remark remarks description label owner customer \
    client tenant team contact ticket service application class priority date created updated \
    author unnamed index row";
/// Headings that can bear on a path that is written out.
const ABOUT_PATHS: &str =
    "path route via through waypoint avoid exclude backup enabled disabled active";
/// How many rows are tried as the header of a second table.
const MOST_TRIED: usize = 1000;
/// How a user keeps a column that is not to be read.
const LEAVE_OUT: &str = "put # before its heading to leave it out";

pub(super) struct Table<'a> {
    pub columns: Columns,
    pub sheet: Sheet<'a>,
    pub filler: Filler,
    subject: Subject,
}

/// The values of one row that have a meaning.
pub(super) struct Values<'a> {
    pub at: usize,
    pub given: Vec<Given<'a>>,
    /// It has fewer cells than the header.
    pub is_short: bool,
    /// How many flaws there were before this row.
    pub earlier: usize,
}

impl<'a> Values<'a> {
    pub fn of(&self, key: &'static str) -> impl Iterator<Item = &Given<'a>> {
        self.given.iter().filter(move |given| given.column.key == key)
    }
}

impl<'a> Table<'a> {
    /// Refuses a header that has two readings, and leaves one column for each key.
    pub fn new(
        sheet: Sheet<'a>,
        subject: Subject,
        columns: Columns,
        purpose: Purpose,
        flaws: &mut Flaws,
    ) -> Result<Self, Flaw> {
        let mut table = Self { columns, sheet, filler: Filler::default(), subject };
        let (positions, known): (Vec<usize>, Vec<&Column>) = table
            .columns
            .iter()
            .enumerate()
            .filter_map(|(index, c)| Some((index, c.as_ref()?)))
            .unzip();
        let is_beside_site = |column: &&Column| {
            known.iter().any(|site| site.fit == Fit::Site && site.key == column.key)
        };
        let names_a_device =
            known.iter().filter(|column| column.fit > Fit::Site).any(is_beside_site);
        let mut outranked = Vec::new();
        for ((&index, column), standing) in
            positions.iter().zip(&known).zip(standings(&known, purpose.protocol))
        {
            let (at, name, key) =
                (table.sheet.headings[index].at, quoted(&column.heading), column.key);
            match standing {
                Standing::Used if column.fit == Fit::Doubtful => flaws.add(
                    at,
                    format_args!("the column {name} may not be the IGP's; name it {key} if it is, or {LEAVE_OUT}"),
                )?,
                Standing::Used if column.fit == Fit::Site && names_a_device => {
                    let text = "the other end a router; give a router at both";
                    flaws.add(at, format_args!("the column {name} names a site, and {text}"))?;
                }
                Standing::Used => {}
                Standing::Outranked => outranked.push(index),
                Standing::Rivals(first) => {
                    let first = quoted(&known[first].heading);
                    let text = format_args!("the column {name} gives {key} a second time, after {first}; {LEAVE_OUT}");
                    flaws.add(at, text)?;
                }
            }
        }
        let unknown: Vec<usize> =
            (0..table.columns.len()).filter(|&index| table.columns[index].is_none()).collect();
        for index in outranked {
            table.columns[index] = None;
            table.filler.ignore(table.sheet.heading(index));
        }
        for index in unknown
            .into_iter()
            .filter(|&index| !table.sheet.headings[index].text().starts_with('#'))
        {
            match table.objection(table.sheet.heading(index)) {
                Some(why) => flaws.add(table.sheet.headings[index].at, why)?,
                None => table.filler.ignore(table.sheet.heading(index)),
            }
        }
        let measured = |index: usize| {
            table.columns.get(index).and_then(Option::as_ref).and_then(Column::quantity).is_some()
        };
        table.filler.mark = table.sheet.decimal_mark(measured)?;
        Ok(table)
    }

    pub fn has(&self, key: &str) -> bool {
        header::has(&self.columns, key)
    }

    /// Why a column that is not known cannot just be dropped.
    fn objection(&self, heading: &str) -> Option<String> {
        let name = quoted(heading);
        let is_slip = |key: &&&str| {
            key.len() > 2
                && !self.has(key)
                && strsim::osa_distance(key, &heading.to_lowercase()) == 1
        };
        if let Some(key) = self.subject.keys().iter().filter(|_| heading.len() < 64).find(is_slip) {
            return Some(format!("unknown column {name}; did you mean {key:?}?"));
        }
        if let Some(site) = self.columns.iter().flatten().find(|column| column.fit == Fit::Site)
            && ends::may_name_router(heading)
        {
            let site = quoted(&site.heading);
            return Some(format!(
                "the column {name} may name the routers, and so may {site}; name the right ones source and target"
            ));
        }
        let bears_on_paths = mentions(heading, ABOUT_PATHS)
            || self.has("strategy") && !heading.is_empty() && !mentions(heading, REMARKS);
        (self.subject == Subject::Flows && bears_on_paths).then(|| {
            let keys = self.subject.keys().join(", ");
            format!("unknown column {name}, which may bear on the paths; use one of {keys}, or {LEAVE_OUT}")
        })
    }

    /// Whether a cell repeats a heading. A header such as `A,B` may then be a link between routers A and B.
    fn recurs_in<'c>(&self, mut cells: impl Iterator<Item = &'c str>) -> bool {
        cells.any(|cell| self.columns.iter().flatten().any(|column| column.heading == cell))
    }

    /// Hands over each row that holds something. A last column named `path` goes on past the header.
    pub fn rows(
        &mut self,
        flaws: &mut Flaws,
        notes: &mut Vec<String>,
        mut each: impl FnMut(&Values<'_>, &mut Filler, &mut Flaws) -> Result<(), Flaw>,
    ) -> Result<(), Flaw> {
        let may_be_row = || {
            let text = "this line may be the header or a link; start the file with the header source,target";
            Err(Flaw::new(self.sheet.start, text))
        };
        let is_bare = is_bare(&self.columns) && !self.sheet.is_commented();
        if is_bare
            && self
                .recurs_in(self.sheet.titles().flat_map(|line| line.split(self.sheet.separator())))
        {
            return may_be_row();
        }
        let (mut filler, mut tried) = (std::mem::take(&mut self.filler), 0);
        let spill =
            self.columns.last().filter(|last| last.as_ref().is_some_and(|c| c.key == "path"));
        self.sheet.read(notes, |row| {
            if is_bare && self.recurs_in(row.cells.iter().map(Cell::text)) {
                return may_be_row();
            }
            tried += usize::from(row.follows_gap);
            if row.follows_gap && tried <= MOST_TRIED && is_header(row) {
                return Err(Flaw::new(row.at, "a second table starts here; keep one in a file"));
            }
            let is_short = row.cells.len() < self.columns.len();
            let mut values = Values { at: row.at, given: Vec::new(), is_short, earlier: flaws.count() };
            for (index, cell) in row.cells.iter().enumerate() {
                match self.columns.get(index).or(spill) {
                    Some(Some(column)) => {
                        let given = Given { column, text: cell.text(), at: cell.at };
                        values.given.extend(filler.is_present(&given).then_some(given));
                    }
                    None if !cell.text().is_empty() => {
                        let cause = "a value that holds the separator, such as a decimal comma, needs quotes";
                        let text = quoted(cell.text());
                        flaws.add(cell.at, format_args!("{text} stands past the last column; {cause}"))?; break;
                    }
                    _ => {}
                }
            }
            each(&values, &mut filler, flaws)
        })?;
        filler.report("column", notes);
        self.filler = filler;
        Ok(())
    }
}

fn is_header(row: &Row<'_>) -> bool {
    let cells: Vec<&str> =
        row.cells.iter().map(Cell::text).filter(|cell| !cell.is_empty()).collect();
    let of_routers =
        || cells.len() > 1 && cells.iter().all(|cell| Subject::Routers.column(cell).is_some());
    !cells.iter().any(|cell| starts_with_digit(cell))
        && (of_routers()
            || header::classify(&cells, false, |_, _| true)
                .is_some_and(|(_, columns)| !is_bare(&columns)))
}
