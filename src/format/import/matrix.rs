//! Traffic as a matrix: a row for each source, and a column for each destination.

use rustc_hash::FxHashSet;

use super::columns::words;
use super::demand_table::Demands;
use super::header::starts_with_digit;
use super::sheet::{Cell, Sheet};
use super::values::is_missing;
use super::{Cases, Imported, ends};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::Record;
use crate::format::number::Quantity;
use crate::format::value::{Value, clean_name, trim};
use crate::network::{DemandSpec, MAX_NAME_BYTES};
use crate::text::count;

/// Headings of a row or a column of sums.
const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];

/// Each demand holds a copy of its two names.
const MOST_NAME_BYTES: usize = 512 << 20;

/// The corner, and the routers of the columns. R writes no corner.
fn header<'s>(sheet: &'s Sheet<'_>) -> (&'s str, &'s [Cell<'s>]) {
    let mut rows = sheet.rows();
    let first = rows.next().ok().flatten().map_or(&[][..], |row| &row.cells);
    if first.len() == sheet.headings.len() + 1 && first[0].text() == sheet.heading(0) {
        ("", &sheet.headings)
    } else {
        (sheet.heading(0), &sheet.headings[1..])
    }
}

/// Whether it looks like a matrix: its first row is a router from the header, and then numbers.
/// In a file given as traffic, a corner that is empty or a unit can show it too.
pub(super) fn suits(sheet: &Sheet<'_>, as_traffic: bool) -> bool {
    if sheet.headings.len() < 2 {
        return false;
    }
    let ((corner, routers), mut rows) = (header(sheet), sheet.rows());
    let Ok(Some(row)) = rows.next() else { return false };
    let is_rate = |cell: &Cell<'_>| {
        is_missing(cell.text()) || starts_with_digit(cell.text().trim_start_matches(['-', '.']))
    };
    let rates = row.cells[1..].iter().filter(|cell| is_rate(cell)).count();
    let is_labelled = routers.iter().any(|router| router.text() == row.cells[0].text());
    // With a slip in its first row, a matrix is still read, so that the error names that cell.
    let heads_matrix = (corner.is_empty()
        || !unit(corner).is_empty() && Quantity::Bandwidth.exponent(unit(corner)).is_ok())
        && routers.iter().all(|router| !router.text().is_empty());
    routers.len() > 1
        && !starts_with_digit(corner)
        && rates > 0
        && (is_labelled && rates + 1 == row.cells.len() || as_traffic && heads_matrix)
}

/// The unit in a corner such as `Mbps` or `from/to (Gbit/s)`. One in brackets must be understood.
fn unit(corner: &str) -> &str {
    match corner.split_once(['(', '[']) {
        Some((_, rest)) => trim(rest.trim_end_matches([')', ']'])),
        None => {
            let is_unit =
                |word: &&str| word.len() > 2 && Quantity::Bandwidth.exponent(word).is_ok();
            corner.split([' ', '_', ',']).find(is_unit).unwrap_or_default()
        }
    }
}

pub(super) fn read(sheet: &Sheet<'_>, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    let (corner, routers) = header(sheet);
    let (mark, bare_unit) = (sheet.decimal_mark(|index| index > 0)?, unit(corner));
    if let Err(error) = Quantity::Bandwidth.exponent(bare_unit) {
        return Err(Flaw::new(sheet.start, format_args!("{} {error}", quoted(corner))));
    }
    // A corner such as `to \ from` names the rows first.
    let sides: Vec<_> =
        words(corner).iter().filter_map(|word| ends::key(word)).map(|(key, _)| key).collect();
    let is_transposed = sides.first() == Some(&"b");
    let (mut imported, mut demands, mut totals) =
        (Imported::default(), Demands::default(), Cases::default());
    let mut label = |cell: &Cell<'_>, seen: &mut FxHashSet<String>| {
        let name = clean_name(cell.text().into());
        if TOTALS.iter().any(|total| total.eq_ignore_ascii_case(&name)) {
            totals.add(|| quoted(&name));
            Ok(None)
        } else if name.is_empty() {
            Err(Flaw::new(cell.at, "each row and each column needs the name of a router"))
        } else if name.len() > MAX_NAME_BYTES {
            Err(Flaw::too_many(cell.at, "bytes in a name", MAX_NAME_BYTES))
        } else if !seen.insert(name.clone()) {
            Err(Flaw::new(cell.at, format_args!("{} is given twice", quoted(&name))))
        } else {
            Ok(Some(name))
        }
    };
    let (mut in_columns, mut in_rows, mut name_bytes) =
        (FxHashSet::default(), FxHashSet::default(), 0);
    let columns: Vec<Option<String>> =
        routers.iter().map(|cell| label(cell, &mut in_columns)).collect::<Result<_, _>>()?;
    sheet.read(&mut imported.notes, |row| {
        let Some(router) = label(&row.cells[0], &mut in_rows)? else { return Ok(()) };
        let rates = &row.cells[1..];
        if rates.len() < columns.len()
            || rates[columns.len()..].iter().any(|cell| !cell.text().is_empty())
        {
            let (found, wanted) = (count(rates.len() as u64, "rate"), columns.len());
            return flaws.add(
                row.at,
                format_args!("this row has {found}, and the header {wanted} routers"),
            );
        }
        for (cell, other) in rates.iter().zip(&columns).filter(|(cell, _)| !is_missing(cell.text()))
        {
            let Some(other) = other.as_ref().filter(|_| cell.text() != "0") else { continue };
            let [from, to] = if is_transposed { [other, &router] } else { [&router, other] };
            let (mut demand, earlier) = (DemandSpec::new(from, to, 0.0), flaws.count());
            let value = Value { text: cell.text(), mark, bare_unit };
            demand.assign("rate", value).or_else(|error| flaws.add(cell.at, error))?;
            flaws.attribute(earlier, || demand.subject());
            if demand.rate != 0.0 {
                name_bytes += from.len() + to.len();
                if name_bytes > MOST_NAME_BYTES {
                    return Err(Flaw::too_many(
                        cell.at,
                        "bytes in the names of all demands",
                        MOST_NAME_BYTES,
                    ));
                }
                demands.add(demand, cell.at)?;
            }
        }
        Ok(())
    })?;
    totals.report(&mut imported.notes, "skipped", "line", "of sums");
    let (rows, columns) =
        if is_transposed { ("destination", "source") } else { ("source", "destination") };
    imported
        .notes
        .push(format!("read a matrix with a row for each {rows} and a column for each {columns}"));
    Ok(demands.finish(!bare_unit.is_empty(), imported))
}
