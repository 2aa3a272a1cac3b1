//! The `fewest-changes` objective.

use super::budget::Stop;
use super::constraints::Constraints;
use super::highs::{Ended, Highs, LinearColumn, LinearRow};
use super::incumbent::Incumbent;
use super::program::Program;
use super::rounding::{round, to_values};
use super::rows::TOLERANCE;
use super::variables::{Domain, VarId, by_variable};
use crate::network::Cost;

/// How often the prices are set anew from the size of each change.
const REWEIGHTINGS: usize = 5;

/// Starts from a program that has converged on the least distance from the running costs.
pub fn minimise(
    incumbent: &mut Incumbent<'_>,
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
) -> Result<(), Stop> {
    let domains = incumbent.domains;
    if program.active().is_empty() {
        incumbent.offer(round(program, constraints, domains)?);
        return Ok(());
    }
    // A large change is made cheap and a small one dear, which gathers the distance in few costs.
    let mut moved = moved_variables(program);
    for _ in 0..REWEIGHTINGS {
        for variable in program.active() {
            let distance =
                (program.values[variable.index()] - program.setting(variable).base).abs();
            program.set_price(
                variable,
                saving(&domains[variable.index()]).max(1e-3) / (distance + 1.0),
            )?;
        }
        if !program.converge(constraints)? {
            return Ok(());
        }
        if std::mem::replace(&mut moved, moved_variables(program)) == moved {
            break;
        }
    }
    let values = program.values.clone();
    incumbent.offer(round_within(program, constraints, domains, &values)?);
    if incumbent.best.is_none() {
        program.release_all()?;
        if program.converge(constraints)? {
            incumbent.offer(round(program, constraints, domains)?);
        }
    }
    bound_changes(incumbent, constraints)?;
    undo_changes(incumbent, program, constraints)?;
    bound_changes(incumbent, constraints)
}

/// The changes that it costs at least to move a variable from its home.
fn saving(domain: &Domain) -> f64 {
    let arcs = |rank: usize| domain.anchors.get(rank).map_or(0, |anchor| anchor.arcs);
    (arcs(0) - arcs(1)) as f64
}

fn moved_variables(program: &Program<'_>) -> Vec<VarId> {
    let mut moved = program.active();
    moved.retain(|&variable| {
        (program.values[variable.index()] - program.setting(variable).base).abs() > TOLERANCE
    });
    moved
}

/// Holds each variable that is at an anchor there, and frees the others.
fn hold_anchored(
    program: &mut Program<'_>,
    domains: &[Domain],
    values: &[f64],
) -> Result<(), Stop> {
    for (variable, (domain, &value)) in by_variable(domains.iter().zip(values)) {
        if domain.anchors.iter().any(|anchor| (f64::from(anchor.cost) - value).abs() <= TOLERANCE) {
            program.set_range(variable, value.round(), value.round())?;
        } else {
            program.release(variable)?;
            program.set_price(variable, domain.arcs as f64)?;
        }
    }
    Ok(())
}

/// Integer weights that change only what `values` change, by as little as can be.
pub fn round_within(
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
    domains: &[Domain],
    values: &[f64],
) -> Result<Option<Vec<Cost>>, Stop> {
    hold_anchored(program, domains, values)?;
    if program.converge(constraints)? { round(program, constraints, domains) } else { Ok(None) }
}

/// Tries to do without each change, the smallest first, by letting the other changes grow.
fn undo_changes(
    incumbent: &mut Incumbent<'_>,
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
) -> Result<(), Stop> {
    let domains = incumbent.domains;
    let Some(start) = incumbent.best.clone() else { return Ok(()) };
    let mut candidates: Vec<(Cost, VarId, Cost)> = by_variable(domains.iter().zip(&start))
        .flat_map(|(variable, (domain, &cost))| {
            let better = domain
                .anchors
                .iter()
                .filter(move |anchor| domain.changes(anchor.cost) < domain.changes(cost));
            better.map(move |anchor| (anchor.cost.abs_diff(cost), variable, anchor.cost))
        })
        .collect();
    candidates.sort_unstable();
    let covers = covers(constraints, domains);
    for (_, variable, anchor) in candidates {
        let Some(best) = incumbent.best.as_deref() else { break };
        // Most changes are the only one in some cover, and need no program to say so.
        let stays = |other: &VarId| {
            *other == variable || best[other.index()] == domains[other.index()].home()
        };
        let needed = || {
            anchor == domains[variable.index()].home()
                && covers.iter().any(|cover| cover.contains(&variable) && cover.iter().all(stays))
        };
        if best[variable.index()] != anchor && !needed() && !incumbent.is_optimal() {
            let mut values = to_values(best);
            values[variable.index()] = anchor.into();
            incumbent.offer(round_within(program, constraints, domains, &values)?);
        }
    }
    Ok(())
}

/// For each row that the homes violate, the variables that could mend it. One of them must move.
pub fn covers(constraints: &Constraints<'_>, domains: &[Domain]) -> Vec<Vec<VarId>> {
    let homes: Vec<f64> = domains.iter().map(|domain| domain.home().into()).collect();
    let violated = constraints.rows.iter().filter(|row| row.is_violated(&homes, 1.0));
    violated
        .map(|row| {
            let too_low = row.sum(&homes) < row.range(1.0).0;
            let helps = |&&(variable, factor): &&(VarId, i32)| {
                let domain = &domains[variable.index()];
                if (factor > 0) == too_low {
                    domain.home() < domain.top()
                } else {
                    domain.home() > domain.low
                }
            };
            row.terms.iter().filter(helps).map(|term| term.0).collect()
        })
        .collect()
}

/// Bounds the changes by the cheapest fractional way to touch every cover.
pub fn bound_changes(
    incumbent: &mut Incumbent<'_>,
    constraints: &Constraints<'_>,
) -> Result<(), Stop> {
    let covers = covers(constraints, incumbent.domains);
    if incumbent.is_optimal() || covers.is_empty() {
        return Ok(());
    }
    let mut variables = covers.concat();
    variables.sort_unstable();
    variables.dedup();
    let columns: Vec<LinearColumn> = variables
        .iter()
        .map(|variable| LinearColumn::new(saving(&incumbent.domains[variable.index()]), 0.0, 1.0))
        .collect();
    let entries = |cover: &Vec<VarId>| {
        cover
            .iter()
            .map(|variable| (variables.partition_point(|other| other < variable), 1.0))
            .collect()
    };
    let mut highs = Highs::new(constraints.problem.budget)?;
    highs.add_columns(&columns)?;
    highs.add_rows(
        &covers.iter().map(|cover| LinearRow::at_least(entries(cover), 1.0)).collect::<Vec<_>>(),
    )?;
    if highs.run()? == Ended::Optimal
        && let Some(point) = highs.point()
    {
        let least: f64 =
            columns.iter().zip(&point.columns).map(|(column, share)| column.price * share).sum();
        incumbent.raise_bound(incumbent.score(&incumbent.resting()).0 as f64 + least);
    }
    Ok(())
}
