//! One warm linear program over the rows that matter at present.
//!
//! A variable is its base, plus a column that raises it, less one that lowers it. It gets those
//! columns only when a row first names it, so a small plan in a large network is a small program.

use super::Problem;
use super::budget::Stop;
use super::constraints::Constraints;
use super::highs::{Column, Ended, Highs, LinearColumn, LinearRow};
use super::rows::{Relation, RowId, TOLERANCE, Terms};
use super::variables::{VarId, by_variable};

/// A row leaves the program this many times at most, so that generation ends.
const MOST_DROPS: u8 = 4;
/// With this many known rows violated, the program is solved again before any search for new ones.
const WORTH_A_SOLVE: usize = 20;

/// A variable's range, and the price of each unit that it lies from its base.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setting {
    pub base: f64,
    pub low: f64,
    pub high: f64,
    pub price: f64,
}

impl Setting {
    fn raising(&self) -> (f64, f64) {
        ((self.low - self.base).max(0.0), (self.high - self.base).max(0.0))
    }

    fn lowering(&self) -> (f64, f64) {
        ((self.base - self.high).max(0.0), (self.base - self.low).max(0.0))
    }
}

#[derive(Clone, Copy, Default)]
struct Columns {
    raise: Option<Column>,
    lower: Option<Column>,
}

#[derive(Clone, Copy)]
enum Origin {
    Row {
        id: RowId,
        relation: Relation,
    },
    /// The variable is no larger than the peak column.
    Cap,
    Elastic,
}

/// A row that may fall short of its least sum, by a slack that has a price.
pub struct Elastic {
    pub terms: Terms,
    pub lower: f64,
}

struct Held {
    origin: Origin,
    lower: f64,
}

#[derive(Clone, Copy, Default)]
struct Standing {
    held: bool,
    drops: u8,
}

pub struct Program<'a> {
    problem: &'a Problem<'a>,
    highs: Highs<'a>,
    /// The settings that the program began with. Later ranges lie inside these.
    widest: Vec<Setting>,
    settings: Vec<Setting>,
    columns: Vec<Columns>,
    /// Adds the same multiple of its base to every variable. It keeps kept costs in proportion.
    scale: Option<Column>,
    peak: Option<(Column, f64)>,
    capped: Vec<bool>,
    path_limit: Option<f64>,
    held: Vec<Held>,
    standings: Vec<Standing>,
    revision: u64,
    /// A violated row that no column can mend.
    hopeless: Option<RowId>,
    pub values: Vec<f64>,
    pub stage: &'static str,
}

impl<'a> Program<'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        settings: Vec<Setting>,
        stage: &'static str,
    ) -> Result<Self, Stop> {
        Ok(Self {
            problem,
            highs: Highs::new(problem.budget)?,
            widest: settings.clone(),
            columns: vec![Columns::default(); settings.len()],
            scale: None,
            peak: None,
            capped: vec![false; settings.len()],
            path_limit: problem.path_limit(),
            held: Vec::new(),
            standings: Vec::new(),
            revision: 0,
            hopeless: None,
            values: Vec::new(),
            settings,
            stage,
        })
    }

    /// A program with no upper bounds, in which any solution can be scaled up. It decides whether real weights exist.
    pub fn cone(constraints: &Constraints<'a>, stage: &'static str) -> Result<Self, Stop> {
        let problem = constraints.problem;
        let setting = |(variable, used)| {
            // A cost that no flow uses can be as high as need be, which is as if the arc were absent.
            let (base, high) = match problem.variables.kept(variable) {
                Some(cost) => (cost.into(), cost.into()),
                None => (if used { 1.0 } else { f64::INFINITY }, f64::INFINITY),
            };
            Setting { base, low: base, high, price: 1.0 }
        };
        let mut this = Self::new(
            problem,
            by_variable(constraints.used_variables()).map(setting).collect(),
            stage,
        )?;
        this.path_limit = None;
        if constraints.margin() > 0.0
            && this.settings.iter().any(|setting| setting.high.is_finite())
        {
            this.scale =
                Some(this.highs.add_columns(&[LinearColumn::new(1.0, 0.0, f64::INFINITY)])?);
        }
        Ok(this)
    }

    /// Solves end with [`Stop::OutOfPivots`] after this many more.
    pub fn allow_pivots(&mut self, pivots: Option<u64>) {
        self.highs.last_pivot = pivots.map(|pivots| self.problem.budget.pivots() + pivots);
    }

    pub fn setting(&self, variable: VarId) -> Setting {
        self.settings[variable.index()]
    }

    /// The variables that rows have named and that can move. All others rest at their base.
    pub fn active(&self) -> Vec<VarId> {
        by_variable(&self.columns)
            .filter(|(_, columns)| columns.raise.or(columns.lower).is_some())
            .map(|entry| entry.0)
            .collect()
    }

    pub fn set_range(&mut self, variable: VarId, low: f64, high: f64) -> Result<(), Stop> {
        let setting = &mut self.settings[variable.index()];
        if (setting.low, setting.high) == (low, high) {
            return Ok(());
        }
        (setting.low, setting.high) = (low, high);
        let Columns { raise, lower } = self.columns[variable.index()];
        for (column, (from, to)) in [(raise, setting.raising()), (lower, setting.lowering())] {
            column.map_or(Ok(()), |column| self.highs.set_bounds(column, from, to))?;
        }
        Ok(())
    }

    /// Gives a variable back the range that it began with.
    pub fn release(&mut self, variable: VarId) -> Result<(), Stop> {
        let Setting { low, high, .. } = self.widest[variable.index()];
        self.set_range(variable, low, high)
    }

    pub fn release_all(&mut self) -> Result<(), Stop> {
        by_variable(0..self.settings.len()).try_for_each(|(variable, _)| self.release(variable))
    }

    pub fn set_price(&mut self, variable: VarId, price: f64) -> Result<(), Stop> {
        if std::mem::replace(&mut self.settings[variable.index()].price, price) == price {
            return Ok(());
        }
        let Columns { raise, lower } = self.columns[variable.index()];
        raise.into_iter().chain(lower).try_for_each(|column| self.highs.set_price(column, price))
    }

    /// Prices the largest value, and keeps it within a range.
    pub fn set_peak(&mut self, price: f64, low: f64, high: f64) -> Result<(), Stop> {
        let Some((column, _)) = self.peak else {
            self.peak =
                Some((self.highs.add_columns(&[LinearColumn::new(price, low, high)])?, low));
            return Ok(());
        };
        self.highs.set_price(column, price)?;
        self.highs.set_bounds(column, low, high)
    }

    /// Solves, adds the rows that the solution violates, and repeats. False means infeasible.
    pub fn converge(&mut self, constraints: &mut Constraints<'_>) -> Result<bool, Stop> {
        while self.solve(constraints)? {
            let known = self.hold_violated(constraints)?;
            if known >= WORTH_A_SOLVE {
                continue;
            }
            if constraints.generate(&self.values, self.path_limit)? {
                self.hold_violated(constraints)?;
            } else if known == 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn solve(&mut self, constraints: &Constraints<'_>) -> Result<bool, Stop> {
        self.problem.budget.report(self.stage, self.held.len());
        self.follow_ties(constraints)?;
        if self.hopeless.is_some_and(|row| {
            constraints.rows[row].is_violated(&self.bases(), constraints.margin())
        }) {
            return Ok(false);
        }
        self.hopeless = None;
        self.problem.budget.check()?;
        if !self.held.is_empty() && self.highs.run()? == Ended::Infeasible {
            return Ok(false);
        }
        self.values = self
            .settings
            .iter()
            .map(|setting| setting.base.min(setting.high).max(setting.low))
            .collect();
        if self.held.is_empty() {
            return Ok(true);
        }
        let point =
            self.highs.point().ok_or_else(|| Stop::Failed("HiGHS gave no solution".to_owned()))?;
        let read = |column: Option<Column>| column.map_or(0.0, |column| point.columns[column]);
        let scale = 1.0 + read(self.scale);
        for ((value, setting), columns) in
            self.values.iter_mut().zip(&self.settings).zip(&self.columns)
        {
            if self.scale.is_some() || columns.raise.or(columns.lower).is_some() {
                *value = setting.base * scale + read(columns.raise) - read(columns.lower);
            }
        }
        self.peak = self.peak.map(|(column, _)| (column, point.columns[column]));
        self.drop_idle(&point.rows)?;
        Ok(true)
    }

    fn bases(&self) -> Vec<f64> {
        self.settings.iter().map(|setting| setting.base).collect()
    }

    /// Makes equalities of the rows that have become ties.
    fn follow_ties(&mut self, constraints: &Constraints<'_>) -> Result<(), Stop> {
        if std::mem::replace(&mut self.revision, constraints.revision) == constraints.revision {
            return Ok(());
        }
        for (position, held) in self.held.iter_mut().enumerate() {
            if let Origin::Row { id, relation: relation @ Relation::Longer } = &mut held.origin
                && constraints.rows[*id].relation == Relation::Tied
            {
                *relation = Relation::Tied;
                held.lower -= constraints.margin();
                self.highs.set_row_bounds(position, held.lower, held.lower)?;
            }
        }
        Ok(())
    }

    /// Rows with slack slow every pivot, and come back cheaply if they are violated again.
    fn drop_idle(&mut self, sums: &[f64]) -> Result<(), Stop> {
        let mut idle = Vec::new();
        for (position, (held, sum)) in self.held.iter().zip(sums).enumerate() {
            if let Origin::Row { id, .. } = held.origin
                && *sum > held.lower + 0.01
                && self.standings[id].drops < MOST_DROPS
            {
                idle.push((position, id));
            }
        }
        if idle.len() < 50 + self.held.len() / 10 {
            return Ok(());
        }
        for &(_, id) in &idle {
            self.standings[id] = Standing { held: false, drops: self.standings[id].drops + 1 };
        }
        self.held.retain(
            |held| !matches!(held.origin, Origin::Row { id, .. } if !self.standings[id].held),
        );
        self.highs.delete_rows(&idle.iter().map(|entry| entry.0).collect::<Vec<_>>())
    }

    /// Adds the known rows that the values violate, and gives their number.
    fn hold_violated(&mut self, constraints: &Constraints<'_>) -> Result<usize, Stop> {
        self.standings.resize(constraints.rows.len(), Standing::default());
        let margin = constraints.margin();
        let applies =
            |relation| self.path_limit.is_some() || !matches!(relation, Relation::Within(_));
        let violated: Vec<RowId> = (constraints.rows.iter().zip(&self.standings).enumerate())
            .filter(|(_, (row, standing))| {
                !standing.held && applies(row.relation) && row.is_violated(&self.values, margin)
            })
            .map(|entry| entry.0)
            .collect();
        self.add_columns(
            violated.iter().flat_map(|&id| constraints.rows[id].terms.iter().map(|term| term.0)),
        )?;
        let mut added = Vec::new();
        for &id in &violated {
            let row = &constraints.rows[id];
            let (mut entries, at_base) = self.entries(&row.terms);
            entries.extend(self.scale.filter(|_| at_base != 0.0).map(|column| (column, at_base)));
            if entries.is_empty() {
                self.hopeless = Some(id);
                continue;
            }
            let (lower, upper) = row.range(margin);
            self.standings[id].held = true;
            added.push((
                Origin::Row { id, relation: row.relation },
                LinearRow { entries, lower: lower - at_base, upper: upper - at_base },
            ));
        }
        if let Some((peak, height)) = self.peak {
            for (index, columns) in self.columns.iter().enumerate() {
                if let Some(raise) = columns.raise
                    && self.values[index] > height + TOLERANCE
                    && !std::mem::replace(&mut self.capped[index], true)
                {
                    added.push((
                        Origin::Cap,
                        LinearRow::at_least(
                            vec![(peak, 1.0), (raise, -1.0)],
                            self.settings[index].base,
                        ),
                    ));
                }
            }
        }
        self.held
            .extend(added.iter().map(|(origin, row)| Held { origin: *origin, lower: row.lower }));
        let rows: Vec<LinearRow> = added.into_iter().map(|entry| entry.1).collect();
        if !rows.is_empty() {
            self.highs.add_rows(&rows)?;
        }
        Ok(rows.len() + usize::from(self.hopeless.is_some()))
    }

    /// The columns of some terms, and the sum of the terms at their bases.
    fn entries(&self, terms: &Terms) -> (Vec<(Column, f64)>, f64) {
        let (mut entries, mut at_base) = (Vec::with_capacity(terms.len()), 0.0);
        for &(variable, factor) in terms.iter() {
            let (Columns { raise, lower }, factor) =
                (self.columns[variable.index()], f64::from(factor));
            at_base += factor * self.settings[variable.index()].base;
            entries.extend(raise.map(|column| (column, factor)));
            entries.extend(lower.map(|column| (column, -factor)));
        }
        (entries, at_base)
    }

    /// Adds rows whose slacks are free until they get a price. Gives the first slack, which the others follow.
    pub fn add_elastic(&mut self, rows: &[Elastic]) -> Result<Column, Stop> {
        self.add_columns(rows.iter().flat_map(|row| row.terms.iter().map(|term| term.0)))?;
        let first = self.highs.column_count();
        if rows.is_empty() {
            return Ok(first);
        }
        let slack = |_| LinearColumn::new(0.0, 0.0, f64::INFINITY);
        self.highs.add_columns(&rows.iter().map(slack).collect::<Vec<_>>())?;
        let linear = |(row, slack): (&Elastic, Column)| {
            let (mut entries, at_base) = self.entries(&row.terms);
            entries.push((slack, 1.0));
            LinearRow::at_least(entries, row.lower - at_base)
        };
        let rows: Vec<LinearRow> = rows.iter().zip(first..).map(linear).collect();
        self.held.extend(rows.iter().map(|row| Held { origin: Origin::Elastic, lower: row.lower }));
        self.highs.add_rows(&rows).map(|()| first)
    }

    /// Lets HiGHS take the primal method after new prices, where the dual one would start over.
    pub fn choose_method(&mut self) -> Result<(), Stop> {
        self.highs.option("simplex_strategy", 0)
    }

    pub fn set_slack_price(&mut self, slack: Column, price: f64) -> Result<(), Stop> {
        self.highs.set_price(slack, price)
    }

    fn add_columns(&mut self, variables: impl Iterator<Item = VarId>) -> Result<(), Stop> {
        let (first, mut added) = (self.highs.column_count(), Vec::new());
        for variable in variables {
            let (setting, widest) =
                (self.settings[variable.index()], self.widest[variable.index()]);
            let Columns { raise, lower } = &mut self.columns[variable.index()];
            for (column, (from, to), (_, room)) in [
                (raise, setting.raising(), widest.raising()),
                (lower, setting.lowering(), widest.lowering()),
            ] {
                if column.is_none() && room > 0.0 {
                    *column = Some(first + added.len());
                    added.push(LinearColumn::new(setting.price, from, to));
                }
            }
        }
        if !added.is_empty() {
            self.highs.add_columns(&added)?;
        }
        Ok(())
    }

    /// After an infeasible solve: multiples of rows that add up to a contradiction.
    pub fn contradiction(
        &mut self,
        constraints: &Constraints<'_>,
    ) -> Result<Vec<(RowId, f64)>, Stop> {
        if let Some(id) = self.hopeless {
            return Ok(vec![(
                id,
                if constraints.rows[id].sum(&self.bases()) > 0.5 { -1.0 } else { 1.0 },
            )]);
        }
        let ray = self
            .highs
            .dual_ray()
            .ok_or_else(|| Stop::Failed("HiGHS gave no proof of infeasibility".to_owned()))?;
        let row = |(held, multiple): (&Held, f64)| match held.origin {
            Origin::Row { id, .. } if multiple != 0.0 => Some((id, multiple)),
            _ => None,
        };
        Ok(self.held.iter().zip(ray).filter_map(row).collect())
    }
}
