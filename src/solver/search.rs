//! The search for the best integer weights, under either objective.

use super::budget::Stop;
use super::constraints::Constraints;
use super::estimate::estimate;
use super::incumbent::Incumbent;
use super::integer::Effort;
use super::program::{Program, Setting};
use super::rounding::round;
use super::scaling::scale;
use super::ties::{Refusal, settle};
use super::variables::Domain;
use super::{fewest, integer, smallest, squeeze};
use crate::network::{Cost, Objective};

/// With this many variables at most, and this close to the bound, the integer program is quick enough to run unasked.
const SMALL: usize = 24;
const CLOSE: u64 = 3;
/// The simplex pivots allowed before an estimate takes over.
const PIVOTS: u64 = 20_000;
/// How firmly an estimate holds costs at their homes.
const HOLD: f64 = 10.0;
/// An integer program that nobody asked for gets a glance where there are weights, and more where there are none.
const GLANCE: Effort = Effort { rounds: 4, nodes: 20 };
const LAST_RESORT: Effort = Effort { rounds: 30, nodes: 2_000 };

/// Valid integers as near to `wish` as a modest effort finds them. The forced ties must be known.
pub fn nearest(
    constraints: &mut Constraints<'_>,
    domains: &[Domain],
    wish: &[Cost],
) -> Result<Option<Vec<Cost>>, Stop> {
    let mut program = program_near(domains, constraints, wish)?;
    program.stage = "choosing where to start";
    program.allow_pivots(Some(PIVOTS / 2));
    let rounded = program.converge(constraints).and_then(|is_feasible| match is_feasible {
        true => round(&mut program, constraints, domains),
        false => Ok(None),
    });
    if matches!(rounded, Err(Stop::OutOfPivots)) { Ok(None) } else { rounded }
}

/// Fills in the incumbent, or says why it cannot.
pub fn run(
    incumbent: &mut Incumbent<'_>,
    constraints: &mut Constraints<'_>,
    exact: bool,
) -> Result<Option<Refusal>, Stop> {
    let mut program = program_near(incumbent.domains, constraints, &incumbent.resting())?;
    let refusal = match optimise(incumbent, &mut program, constraints) {
        Err(Stop::OutOfPivots)
            if incumbent.best.is_none() || incumbent.objective == Objective::Smallest =>
        {
            start_from_estimate(incumbent, &mut program, constraints)?
        }
        Err(Stop::OutOfPivots) => None,
        other => other?,
    };
    if refusal.is_some() {
        return Ok(refusal);
    }
    program.allow_pivots(None);
    let gap =
        incumbent.best_score().map_or(0, |score| score.0.saturating_sub(incumbent.lower_bound));
    let small = program.active().len() <= SMALL && constraints.rows.len() <= 10 * SMALL;
    let mut proved = false;
    if incumbent.best.is_none() || exact || (small && (1..=CLOSE).contains(&gap)) {
        let effort = if incumbent.best.is_some() { GLANCE } else { LAST_RESORT };
        proved =
            integer::improve(incumbent, &mut program, constraints, (!exact).then_some(effort))?;
    }
    Ok(incumbent.best.is_none().then_some(Refusal::NoIntegers { proved }))
}

/// A program that keeps the variables as near to `bases` as it can.
fn program_near<'p>(
    domains: &[Domain],
    constraints: &Constraints<'p>,
    bases: &[Cost],
) -> Result<Program<'p>, Stop> {
    let setting = |(domain, &base): (&Domain, &Cost)| Setting {
        base: base.into(),
        low: domain.low.into(),
        high: domain.top().into(),
        price: domain.arcs as f64,
    };
    Program::new(
        constraints.problem,
        domains.iter().zip(bases).map(setting).collect(),
        "finding forced ties",
    )
}

fn optimise(
    incumbent: &mut Incumbent<'_>,
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
) -> Result<Option<Refusal>, Stop> {
    // An estimate changes many costs, so it is a poorer last resort where changes count.
    let pivots = match incumbent.objective {
        Objective::Smallest => PIVOTS,
        _ => 3 * PIVOTS + 2 * incumbent.domains.len() as u64,
    };
    program.allow_pivots(Some(pivots));
    if let Some(refusal) = settle(program, constraints)? {
        return Ok(Some(refusal));
    }
    program.allow_pivots(Some(2 * pivots));
    program.stage = "choosing integers";
    match incumbent.objective {
        Objective::Smallest => smallest::minimise(incumbent, program, constraints)?,
        _ => fewest::minimise(incumbent, program, constraints)?,
    }
    Ok(None)
}

/// Where changes count, the first estimate holds costs at their homes. It may not settle, and the second holds none.
fn start_from_estimate<'p>(
    incumbent: &mut Incumbent<'_>,
    program: &mut Program<'p>,
    constraints: &mut Constraints<'p>,
) -> Result<Option<Refusal>, Stop> {
    let counts_changes = incumbent.objective != Objective::Smallest;
    let mut attempt = |hold, pivots| {
        let near = estimate(constraints, incumbent.domains, &incumbent.resting(), hold)?;
        *program = program_near(incumbent.domains, constraints, &near)?;
        program.allow_pivots(pivots);
        mend(incumbent, program, constraints)
    };
    let refusal = match counts_changes.then(|| attempt(HOLD, Some(PIVOTS))) {
        None | Some(Err(Stop::OutOfPivots)) => attempt(0.0, None)?,
        Some(ended) => ended?,
    };
    if incumbent.best.is_some() {
        squeeze::improve(incumbent, constraints)?;
        if counts_changes {
            fewest::bound_changes(incumbent, constraints)?;
        }
    }
    Ok(refusal)
}

/// Takes the integers nearest to the program's bases that meet every row.
fn mend(
    incumbent: &mut Incumbent<'_>,
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
) -> Result<Option<Refusal>, Stop> {
    let refusal = settle(program, constraints)?;
    if refusal.is_none() {
        let values = program.values.clone();
        incumbent.offer(round(program, constraints, incumbent.domains)?);
        if incumbent.objective == Objective::Smallest {
            incumbent.raise_bound(smallest::single_row_bound(constraints, incumbent.domains));
            if incumbent.best.is_none() {
                incumbent.offer(scale(constraints, &values, incumbent.domains)?);
            }
        }
    }
    Ok(refusal)
}
