//! Tables, counts and bandwidths for a terminal.

use std::fmt::{self, Display, Formatter};

use unicode_width::UnicodeWidthStr;

/// Rows whose columns line up. Collect one from its rows.
#[derive(Default)]
pub struct Table {
    rows: Vec<Vec<String>>,
    indent: &'static str,
}

impl Table {
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn indented(self) -> Self {
        Self { indent: "  ", ..self }
    }
}

impl FromIterator<Vec<String>> for Table {
    fn from_iter<I: IntoIterator<Item = Vec<String>>>(rows: I) -> Self {
        // A router's reply must not be able to drive the terminal.
        let printable = |cell: String| cell.replace(char::is_control, " ");
        Self {
            rows: rows.into_iter().map(|row| row.into_iter().map(printable).collect()).collect(),
            indent: "",
        }
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let columns = self.rows.iter().map(Vec::len).max().unwrap_or(0);
        let width = |column: usize| {
            self.rows
                .iter()
                .filter_map(|row| row.get(column))
                .map(|cell| cell.width())
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<usize> = (0..columns).map(width).collect();
        for row in &self.rows {
            let line: String = row
                .iter()
                .zip(&widths)
                .map(|(cell, width)| cell.clone() + &" ".repeat(width - cell.width() + 2))
                .collect();
            writeln!(f, "{}{}", self.indent, line.trim_end())?;
        }
        Ok(())
    }
}

/// `1 flow` or `2 flows`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// A share as `62%`, or as `99.96%` where that says more.
pub fn percent(share: f64) -> String {
    let number = format!("{:.2}", 100.0 * share);
    format!("{}%", number.trim_end_matches('0').trim_end_matches('.'))
}

/// Bits a second in the form that documents accept, such as `2.5G`.
pub fn bandwidth(bits: f64) -> String {
    let units = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (scale, unit) = units.into_iter().find(|&(scale, _)| bits >= scale).unwrap_or((1.0, ""));
    let number = format!("{:.3}", bits / scale);
    format!("{}{unit}", number.trim_end_matches('0').trim_end_matches('.'))
}

/// `a`, `a and b`, or `a, b and c`. A long list ends with how many more there are.
pub fn list(items: &[impl ToString]) -> String {
    const MOST: usize = 8;
    let shown: Vec<String> = items.iter().take(MOST).map(ToString::to_string).collect();
    match &shown[..] {
        [] => String::new(),
        [only] => only.clone(),
        _ if items.len() > MOST => {
            format!("{} and {} more", shown.join(", "), items.len() - MOST)
        }
        [first @ .., last] => format!("{} and {last}", first.join(", ")),
    }
}
