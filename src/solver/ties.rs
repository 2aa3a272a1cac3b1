//! Finds the extra paths that no weights can remove.
//!
//! Every other path is first asked to be longer. When that is infeasible, the proof either shows
//! a conflict, or names rows that add up to nothing: each of those is then 0 under all weights.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::budget::Stop;
use super::certificate::{Certificate, Proof};
use super::constraints::Constraints;
use super::program::Program;
use crate::network::{FlowId, LinkId};

/// The most flows that are named as forcing one flow's extra paths.
const MOST_FORCING: usize = 100;

/// Why there are no weights.
pub enum Refusal {
    /// These flows are in conflict, though some may be needless for it.
    Conflict(Vec<FlowId>),
    /// Real weights exist, and none within the ranges.
    OutOfRange(Certificate),
    /// Real weights fit, and no integers were found.
    NoIntegers { proved: bool },
}

/// Solves the program, with ties wherever they are forced. A solution proves that the forest is minimal.
pub fn settle(
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
) -> Result<Option<Refusal>, Stop> {
    let first = tie_until_feasible(program, constraints)?;
    if !matches!(first, Some(Refusal::OutOfRange(_))) {
        return Ok(first);
    }
    // A bound can hide a tie or a conflict, so the question is put again without any.
    match tie_until_feasible(&mut Program::cone(constraints, program.stage)?, constraints)? {
        None => tie_until_feasible(program, constraints),
        Some(Refusal::OutOfRange(_)) => {
            Err(Stop::Failed("a proof of infeasibility from HiGHS does not add up".to_owned()))
        }
        conflict => Ok(conflict),
    }
}

fn tie_until_feasible(
    program: &mut Program<'_>,
    constraints: &mut Constraints<'_>,
) -> Result<Option<Refusal>, Stop> {
    while !program.converge(constraints)? {
        let certificate = Certificate::of(program, constraints)?;
        match certificate.proof(constraints) {
            Proof::Conflict => return Ok(Some(Refusal::Conflict(certificate.flows(constraints)))),
            Proof::Range => return Ok(Some(Refusal::OutOfRange(certificate))),
            Proof::Ties(rows) => {
                constraints.force_ties(&rows, &certificate.flows(constraints).into())
            }
        }
    }
    Ok(None)
}

/// For each flow with extra paths, with nothing failed or without a link, other flows that are enough to force them.
pub fn forcing_flows(
    constraints: &Constraints<'_>,
) -> BTreeMap<(FlowId, Option<LinkId>), Vec<FlowId>> {
    let plan = constraints.problem.plan;
    let destinations = constraints.forest.destinations.par_iter();
    destinations
        .flat_map_iter(|destination| {
            destination.flows.iter().filter_map(move |&flow| {
                let mut forcing = destination.support(
                    plan,
                    &destination.arcs_from(plan.flow(flow).source()),
                    Some(flow),
                );
                forcing.truncate(MOST_FORCING);
                (!forcing.is_empty()).then_some(((flow, destination.failed), forcing))
            })
        })
        .collect()
}
