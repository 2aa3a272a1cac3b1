//! The integer program over the same rows. It finds weights where rounding fails, and proves bounds.

use std::collections::BTreeMap;

use super::budget::Stop;
use super::constraints::Constraints;
use super::fewest::{covers, round_within};
use super::highs::{Column, Ended, Highs, LinearColumn, LinearRow};
use super::incumbent::Incumbent;
use super::program::Program;
use super::rounding::{to_costs, to_values};
use super::variables::{Domain, VarId};
use crate::network::Objective;

/// A bound on the work: rounds of new rows, and nodes in each.
#[derive(Clone, Copy)]
pub struct Effort {
    pub rounds: usize,
    pub nodes: i32,
}

/// The column of the largest cost. It is there for every goal, so that no model is empty.
const PEAK: Column = 0;

/// What one integer program minimises.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Changes,
    Peak,
    /// The sum, with no cost above this.
    Sum(u64),
}

/// Improves on the incumbent's weights, or finds the first. True means that nothing better exists.
pub fn improve(
    incumbent: &mut Incumbent<'_>,
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
    effort: Option<Effort>,
) -> Result<bool, Stop> {
    program.stage = "running the integer program";
    if incumbent.objective == Objective::FewestChanges {
        return descend(incumbent, program, constraints, Goal::Changes, effort);
    }
    let proved = descend(incumbent, program, constraints, Goal::Peak, effort)?;
    if let Some((peak, _)) = incumbent.best_score().filter(|_| proved) {
        descend(incumbent, program, constraints, Goal::Sum(peak), effort)?;
    }
    Ok(proved)
}

/// Asks for weights that beat the best, again and again, until there are none.
fn descend(
    incumbent: &mut Incumbent<'_>,
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
    goal: Goal,
    effort: Option<Effort>,
) -> Result<bool, Stop> {
    let first_score = !matches!(goal, Goal::Sum(_));
    // Integers over a 16-bit range are slow to branch on, and the switches alone mostly settle the changes.
    let mut whole = goal != Goal::Changes;
    for _ in 0..effort.map_or(usize::MAX, |effort| effort.rounds) {
        if first_score && incumbent.is_optimal() {
            return Ok(true);
        }
        constraints.problem.budget.report(program.stage, constraints.rows.len());
        let to_beat =
            incumbent.best_score().map(|score| if first_score { score.0 } else { score.1 } as f64);
        let model = Model::new(incumbent, constraints, goal, to_beat);
        let mut highs = Highs::new(constraints.problem.budget)?;
        highs.add_columns(&model.columns)?;
        highs.add_rows(&model.rows)?;
        let costs = model.column_of.values().copied().filter(|_| whole);
        highs.make_integer(
            costs.chain(model.switches.iter().map(|switch| switch.column)).chain([PEAK]),
            effort.map(|effort| effort.nodes),
        )?;
        let ended = highs.run();
        let bound = if matches!(ended, Ok(Ended::Infeasible)) {
            f64::INFINITY
        } else {
            highs.dual_bound() + model.constant
        };
        if let Some(bound) = Some(to_beat.map_or(bound, |best| best.min(bound)))
            .filter(|bound| first_score && bound.is_finite())
        {
            incumbent.raise_bound(bound);
        }
        let ended = ended?;
        let Some(point) = highs.point().filter(|_| ended != Ended::Infeasible) else {
            return Ok(ended == Ended::Infeasible);
        };
        let mut values = to_values(&incumbent.resting());
        model
            .column_of
            .iter()
            .for_each(|(variable, &column)| values[variable.index()] = point.columns[column]);
        for switch in model.switches.iter().filter(|switch| point.columns[switch.column] > 0.5) {
            values[switch.variable.index()] = switch.cost;
        }
        let (costs, rows, before) =
            (to_costs(&values), constraints.rows.len(), incumbent.best_score());
        if goal == Goal::Changes {
            // The program is blind to the size of a change, and this also finds rows faster.
            incumbent.offer(round_within(program, constraints, incumbent.domains, &values)?);
        }
        if costs.iter().zip(incumbent.domains).all(|(&cost, domain)| domain.allows(cost))
            && constraints.accepts(&to_values(&costs))?
        {
            incumbent.offer(Some(costs));
            if ended == Ended::Optimal && !first_score {
                return Ok(true);
            }
        }
        let stuck = constraints.rows.len() == rows && incumbent.best_score() == before;
        if (ended == Ended::OutOfNodes && incumbent.best.is_some())
            || (stuck && std::mem::replace(&mut whole, true))
        {
            break;
        }
    }
    Ok(first_score && incumbent.is_optimal())
}

/// A column of 0 or 1. On, it holds its variable at a cost. Off, it leaves it its range.
struct Switch {
    column: Column,
    variable: VarId,
    cost: f64,
}

#[derive(Default)]
struct Model {
    switches: Vec<Switch>,
    columns: Vec<LinearColumn>,
    rows: Vec<LinearRow>,
    column_of: BTreeMap<VarId, Column>,
    /// The switch that is on where a variable is at its home.
    at_home: BTreeMap<VarId, Column>,
    /// The score, less the objective.
    constant: f64,
}

impl Model {
    fn new(
        incumbent: &Incumbent<'_>,
        constraints: &Constraints<'_>,
        goal: Goal,
        to_beat: Option<f64>,
    ) -> Self {
        let mut model = Self::default();
        let resting = incumbent.score(&incumbent.resting());
        let peak_ceiling = if let Goal::Sum(peak) = goal { peak as f64 } else { f64::INFINITY };
        model.columns.push(LinearColumn::new(
            if goal == Goal::Peak { 1.0 } else { 0.0 },
            resting.0 as f64,
            peak_ceiling,
        ));
        model.constant = match goal {
            Goal::Changes => resting.0 as f64,
            Goal::Peak => 0.0,
            Goal::Sum(_) => resting.1 as f64,
        };
        for row in &constraints.rows {
            let entry = |&(variable, factor): &(VarId, i32)| {
                (
                    model.column(variable, &incumbent.domains[variable.index()], goal),
                    f64::from(factor),
                )
            };
            let (entries, (lower, upper)) = (row.terms.iter().map(entry).collect(), row.range(1.0));
            model.rows.push(LinearRow { entries, lower, upper });
        }
        for cover in
            if goal == Goal::Changes { covers(constraints, incumbent.domains) } else { Vec::new() }
        {
            if let Some(entries) =
                cover.iter().map(|variable| Some((*model.at_home.get(variable)?, 1.0))).collect()
            {
                model.rows.push(LinearRow::at_most(entries, cover.len() as f64 - 1.0));
            }
        }
        if let Some(best) = to_beat {
            let priced = model
                .columns
                .iter()
                .map(|column| column.price)
                .enumerate()
                .filter(|entry| entry.1 != 0.0);
            model.rows.push(LinearRow::at_most(priced.collect(), best - 1.0 - model.constant));
        }
        model
    }

    fn column(&mut self, variable: VarId, domain: &Domain, goal: Goal) -> Column {
        if let Some(&column) = self.column_of.get(&variable) {
            return column;
        }
        let (column, low, high, top) = (
            self.columns.len(),
            f64::from(domain.low),
            f64::from(domain.high),
            f64::from(domain.top()),
        );
        self.column_of.insert(variable, column);
        let price = if matches!(goal, Goal::Sum(_)) { domain.arcs as f64 } else { 0.0 };
        self.columns.push(LinearColumn::new(price, low, top));
        self.constant -= price * low;
        if goal != Goal::Changes && domain.arcs > 0 {
            self.rows.push(LinearRow::at_least(vec![(PEAK, 1.0), (column, -1.0)], 0.0));
        }
        for anchor in domain
            .anchors
            .iter()
            .filter(|anchor| low < top && (goal == Goal::Changes || anchor.cost > domain.high))
        {
            let (switch, cost) = (self.columns.len(), f64::from(anchor.cost));
            let saving = if goal == Goal::Changes { anchor.arcs as f64 } else { 0.0 };
            self.columns.push(LinearColumn::new(-saving, 0.0, 1.0));
            if anchor.cost == domain.home() {
                self.at_home.insert(variable, switch);
                self.constant += saving;
            }
            self.switches.push(Switch { column: switch, variable, cost });
            self.rows.push(LinearRow::at_least(vec![(column, 1.0), (switch, low - cost)], low));
            self.rows.push(LinearRow::at_most(vec![(column, 1.0), (switch, high - cost)], high));
        }
        column
    }
}
