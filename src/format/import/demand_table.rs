//! Traffic as a table with a demand to a row.

use rustc_hash::{FxHashMap, FxHashSet};

use super::columns::{UNIT, mentions};
use super::table::Table;
use super::{Cases, Imported};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::Record;
use crate::network::{DemandSpec, MAX_DEMANDS, TrafficSpec};

/// Headings of a column that makes a table a series of matrices.
const TIME: &str = "time timestamp datetime date day hour interval period";
/// A backbone whose largest demand is below this many bits a second most likely has another unit.
const LEAST_PEAK: f64 = 1e6;

/// The demands of a file in any format.
#[derive(Default)]
pub(super) struct Demands {
    demands: Vec<DemandSpec>,
    offsets: Vec<usize>,
    loops: Cases,
}

impl Demands {
    pub fn add(&mut self, demand: DemandSpec, at: usize) -> Result<(), Flaw> {
        if demand.from == demand.to {
            if demand.rate != 0.0 {
                self.loops.add(|| quoted(&demand.from));
            }
        } else if self.demands.len() == MAX_DEMANDS {
            return Err(Flaw::too_many(at, "demands", MAX_DEMANDS));
        } else {
            self.demands.push(demand);
            self.offsets.push(at);
        }
        Ok(())
    }

    /// `has_unit` says that the file gives one for its bare numbers.
    pub fn finish(self, has_unit: bool, mut imported: Imported) -> Imported {
        self.loops.report(&mut imported.notes, "dropped", "demand", "from a router to itself");
        if !has_unit && self.demands.iter().all(|demand| demand.rate < LEAST_PEAK) {
            let cure = "write another unit with each, or in the header, as in \"rate (Mbps)\"";
            imported
                .notes
                .push(format!("read rates with no unit as bit/s, and all are below 1M; {cure}"));
        }
        imported.offsets.demands = self.offsets;
        imported.parts.traffic = Some(TrafficSpec { demands: self.demands });
        imported
    }

    /// The positions of the demands whose ends an earlier one has.
    fn repeats(&self) -> impl Iterator<Item = usize> {
        let (mut numbers, mut seen) = (FxHashMap::default(), FxHashSet::default());
        (0..self.demands.len()).filter(move |&index| {
            let ends = [&self.demands[index].from, &self.demands[index].to].map(|name| {
                let next = numbers.len();
                *numbers.entry(name).or_insert(next)
            });
            !seen.insert(ends)
        })
    }
}

pub(super) fn read(mut table: Table<'_>, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    let mut imported = Imported::default();
    let (mut demands, mut unrated, mut repeated) =
        (Demands::default(), Cases::default(), Cases::default());
    let name = |demand: &DemandSpec| quoted(&demand.label().unwrap_or_default());
    table.rows(flaws, &mut imported.notes, |row, filler, flaws| {
        let demand: DemandSpec = filler.fill(&row.given, &[], flaws)?;
        if demand.from.is_empty() || demand.to.is_empty() {
            flaws.add(row.at, "a demand needs a router at each end")?;
        }
        flaws.attribute(row.earlier, || demand.subject());
        if row.of("rate").next().is_none() {
            unrated.add(|| name(&demand));
            return Ok(());
        }
        demands.add(demand, row.at)
    })?;
    let time = table
        .sheet
        .headings
        .iter()
        .map(|cell| cell.text())
        .find(|heading| mentions(heading, TIME) && !heading.starts_with('#'));
    for index in demands.repeats() {
        let name = || name(&demands.demands[index]);
        if let Some(time) = time.map(quoted) {
            let cure = "keep the rows of one moment, or put # before that heading to add them up";
            let text = format_args!(
                "demand {} is given again, and the column {time} suggests for another time; {cure}",
                name()
            );
            return Err(Flaw::new(demands.offsets[index], text));
        }
        repeated.add(name);
    }
    unrated.report(&mut imported.notes, "dropped", "demand", "with no rate");
    repeated.report(&mut imported.notes, "added", "demand", "to an earlier one with the same ends");
    let has_unit =
        table.columns.iter().flatten().any(|column| !column.unit.is_empty() || column.key == UNIT);
    Ok(demands.finish(has_unit, imported))
}
