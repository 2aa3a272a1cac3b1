//! Finds the header of a table, and tells what its rows are.

use super::columns::{Column, Fit, Subject, is_among, words};
use super::sheet::{Cell, Sheet};
use super::{ends, matrix, values};
use crate::format::error::{Flaw, quoted};
use crate::format::value::same_word;
use crate::text::list;

/// No header of a table is longer, and trying each word of a longer line would be slow.
const MOST_HEADINGS: usize = 1 << 12;
/// How many rows are looked at to tell what a column holds.
const SAMPLE: usize = 100;

/// What each column means, where that is known.
pub(super) type Columns = Vec<Option<Column>>;

pub(super) enum Found<'a> {
    Table(Sheet<'a>, Subject, Columns),
    Matrix(Sheet<'a>),
}

pub(super) fn has(columns: &[Option<Column>], key: &str) -> bool {
    position(columns, key).is_some()
}

fn position(columns: &[Option<Column>], key: &str) -> Option<usize> {
    columns.iter().position(|column| column.as_ref().is_some_and(|column| column.key == key))
}

fn known(columns: &[Option<Column>]) -> usize {
    columns.iter().flatten().count()
}

pub(super) fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

/// The kind of table that this line would be the header of. `holds_paths` settles whether a column such as `route` has paths of flows.
pub(super) fn classify(
    headings: &[&str],
    as_traffic: bool,
    holds_paths: impl Fn(usize, usize) -> bool,
) -> Option<(Subject, Columns)> {
    if headings.len() > MOST_HEADINGS {
        return None;
    }
    let [mut links, flows, demands] = [Subject::Links, Subject::Flows, Subject::Demands]
        .map(|subject| headings.iter().map(|heading| subject.column(heading)).collect::<Columns>());
    ends::give_sides(&mut links);
    let has_ends = has(&links, "a") && has(&links, "b");
    // A bandwidth is a link's capacity unless the user says that the file is traffic.
    let is_rate = |index: usize| {
        demands[index].as_ref().is_some_and(|column| column.key == "rate")
            && (as_traffic
                || links[index].is_none()
                    && !words(headings[index]).iter().any(|word| is_among(word, "value load")))
    };
    let describes_link = (0..headings.len()).any(|index| {
        let keys = ["cost", "reverse_cost", "capacity", "delay", "a_interface", "b_interface"];
        let says = |column: &Column| {
            keys.contains(&column.key) && (!as_traffic || column.key.ends_with("cost"))
        };
        links[index].as_ref().is_some_and(says) && demands[index].is_none()
    });
    let has_flow_ends = has(&flows, "from") && has(&flows, "to");
    let is_flows = match (position(&flows, "path"), position(&links, "a")) {
        _ if has_flow_ends && has(&flows, "strategy") => true,
        (Some(path), Some(from)) if has_ends => {
            let is_lettered = words(headings[from]).iter().any(|word| word == "a");
            !(describes_link && is_lettered)
                && (!describes_link && !is_lettered || holds_paths(from, path))
        }
        (Some(_), _) => true,
        (None, _) => {
            has_flow_ends
                && !describes_link
                && !as_traffic
                && (has(&flows, "through") || has(&flows, "avoid"))
        }
    };
    let (subject, columns) = if is_flows {
        (Subject::Flows, flows)
    } else if has_flow_ends && !describes_link && (0..headings.len()).any(is_rate) {
        (Subject::Demands, demands)
    } else if has_ends {
        (Subject::Links, links)
    } else {
        return None;
    };
    // `A,B,20` is a row, and `a,b,cost,2025` a header.
    let is_row = known(&columns) <= 2 && headings.iter().any(|heading| starts_with_digit(heading));
    (!is_row).then_some((subject, columns))
}

/// Whether the column `path` starts with the router of the column `from`.
fn holds_paths(sheet: &Sheet<'_>, from: usize, path: usize) -> bool {
    let mut rows = sheet.rows();
    for _ in 0..SAMPLE {
        let Ok(Some(row)) = rows.next() else { break };
        let cell = |index: usize| row.cells.get(index).map_or("", Cell::text);
        let first = values::split(cell(path)).next().unwrap_or_default();
        if !first.is_empty()
            && (cell(from).is_empty() || first.split(' ').next() == cell(from).split(' ').next())
        {
            return true;
        }
    }
    false
}

/// Whether a header is only words such as `A` or `node1`, which may as well be routers.
pub(super) fn is_bare(columns: &[Option<Column>]) -> bool {
    columns.iter().flatten().all(|column| {
        column.heading.len() == 1
            || column.heading.ends_with(['1', '2']) && !column.heading.contains(' ')
    })
}

/// Finds the first line that is a header under some separator.
pub(super) fn find(text: &str, as_traffic: bool) -> Option<Found<'_>> {
    let mut commented = None;
    for sheets in Sheet::candidates(text) {
        let Some(is_commented) = sheets.first().map(Sheet::is_commented) else { continue };
        let mut best: Option<(Sheet<'_>, Subject, Columns)> = None;
        for sheet in sheets {
            let headings: Vec<&str> =
                (0..sheet.headings.len()).map(|index| sheet.heading(index)).collect();
            let table =
                classify(&headings, as_traffic, |from, path| holds_paths(&sheet, from, path));
            // The routers of a matrix may be named A and B.
            let is_lettered = table.as_ref().is_none_or(|(_, columns)| is_bare(&columns[1..]));
            if is_lettered
                && !is_commented
                && commented.is_none()
                && matrix::suits(&sheet, as_traffic)
            {
                return Some(Found::Matrix(sheet));
            }
            if let Some((subject, columns)) = table
                && best.as_ref().is_none_or(|best| known(&columns) >= known(&best.2))
            {
                best = Some((sheet, subject, columns));
            }
        }
        if is_commented {
            commented = commented.or(best);
            continue;
        }
        // A header in a comment counts, unless another follows it.
        let best = best.filter(|best| commented.is_none() || !is_bare(&best.2));
        if let Some((sheet, subject, columns)) = best.or(commented.take()) {
            return Some(Found::Table(sheet, subject, columns));
        }
    }
    commented.map(|(sheet, subject, columns)| Found::Table(sheet, subject, columns))
}

/// The complaint about a text that has the form of a table, and no header that is known.
pub(super) fn unknown(text: &str, as_traffic: bool) -> Option<Flaw> {
    let is_table = |sheet: &Sheet<'_>| {
        let is_yaml = |cell: &Cell<'_>| {
            cell.text().contains(": ") || cell.text().starts_with(['{', '[', '-'])
        };
        let mut rows = sheet.rows();
        sheet.headings.len() > 1
            && !sheet.is_commented()
            && !sheet.headings.iter().any(is_yaml)
            && rows.next().ok().flatten().is_some_and(|row| row.cells.len() >= sheet.headings.len())
    };
    let sheet = Sheet::candidates(text).find_map(|sheets| {
        sheets.into_iter().filter(is_table).max_by_key(|sheet| sheet.headings.len())
    })?;
    let headings: Vec<String> = sheet.headings.iter().map(|cell| quoted(cell.text())).collect();
    let far_alone = sheet.headings.iter().any(|cell| {
        ends::key(cell.text()).is_some_and(|(key, fit)| {
            key == "b" && (fit == Fit::Sideless || !same_word(cell.text(), "b"))
        })
    });
    let needs = match (as_traffic, far_alone) {
        (true, _) => {
            "traffic needs a header such as from,to,rate, or a router at the head of each row and column"
        }
        (false, true) => {
            "no column names the router whose neighbours these are; add one with the heading \"local device\""
        }
        (false, false) => {
            "links need a header such as a,b,cost, flows name,path, and demands from,to,rate"
        }
    };
    Some(Flaw::new(
        sheet.start,
        format_args!(
            "this table starts with {}, which is no known header: {needs}",
            list(&headings)
        ),
    ))
}
