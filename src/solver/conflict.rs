//! Shrinks a conflict until each of its flows is needed.

use super::Problem;
use super::budget::Stop;
use super::certificate::Certificate;
use super::constraints::{Constraints, Others};
use super::explain::explain_conflict;
use super::outcome::Conflict;
use super::program::Program;
use crate::network::FlowId;

/// The proof that no real weights make these flows' paths shortest, if that is so.
pub fn refute<'a>(
    problem: &'a Problem<'a>,
    flows: &[FlowId],
    stage: &'static str,
) -> Result<Option<(Certificate, Constraints<'a>)>, Stop> {
    let mut constraints = Constraints::new(problem, flows.iter().copied(), Others::MayTie)?;
    let mut program = Program::cone(&constraints, stage)?;
    if program.converge(&mut constraints)? {
        return Ok(None);
    }
    Ok(Some((Certificate::of(&mut program, &constraints)?, constraints)))
}

/// Flows among the `suspects`, or failing that in the whole plan, that conflict with none to spare.
pub fn shrink(problem: &Problem<'_>, suspects: &[FlowId]) -> Result<Conflict, Stop> {
    let refute = |flows: &[FlowId]| refute(problem, flows, "shrinking the conflict");
    let mut flows = suspects.to_vec();
    let mut proof = refute(&flows)?;
    if proof.is_none() {
        flows = problem.plan.flow_ids().collect();
        proof = refute(&flows)?;
    }
    let mut proof = proof
        .ok_or_else(|| Stop::Failed("a conflict was found, and then not found again".to_owned()))?;
    let mut needed: Vec<FlowId> = Vec::new();
    loop {
        // A proof often uses far fewer flows than it was given.
        let used = proof.0.flows(&proof.1);
        if used.len() < flows.len()
            && let Some(smaller) = refute(&used)?
        {
            (flows, proof) = (used, smaller);
            continue;
        }
        let Some(&candidate) = flows.iter().find(|flow| !needed.contains(flow)) else { break };
        let others: Vec<FlowId> = flows.iter().copied().filter(|&flow| flow != candidate).collect();
        match refute(&others)? {
            Some(smaller) => (flows, proof) = (others, smaller),
            None => needed.push(candidate),
        }
    }
    let (explanation, pins) = explain_conflict(&proof.0, &proof.1);
    Ok(Conflict { flows, pins, explanation })
}
