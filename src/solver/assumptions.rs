//! Solves across areas or levels, and takes back every claim that rests on an assumed row.

use super::borders::Draw;
use super::budget::Stop;
use super::constraints::{Constraints, Others};
use super::outcome::Outcome;
use super::{Problem, Weighed, conflict, unfit};
use crate::spf::{Routing, judge};
use crate::text::list;

/// Tries each reason for which routers may choose a border router, and keeps the better result.
pub fn weigh<'a>(
    problem: &'a Problem<'a>,
    warnings: &mut Vec<String>,
    mut attempt: impl FnMut(&mut Constraints<'a>, &mut Vec<String>) -> Result<Weighed, Stop>,
) -> Result<Weighed, Stop> {
    let mut best: Option<(u64, Weighed, Vec<String>)> = None;
    for draw in [Draw::Cheapest, Draw::Announced] {
        let mut constraints = Constraints::new(problem, problem.plan.flow_ids(), Others::Longer)?;
        constraints.draw = draw;
        let mut remarks = Vec::new();
        let weighed = match attempt(&mut constraints, &mut remarks) {
            Err(Stop::TimedOut) if best.as_ref().is_some_and(|best| best.0 < u64::MAX) => break,
            other => other?,
        };
        let is_assumed = constraints.is_assumed;
        let weighed = if is_assumed { unproved(problem, weighed)? } else { weighed };
        let extra = extra_paths(problem, &weighed);
        if is_assumed && (1..u64::MAX).contains(&extra) {
            remarks.push(
                "across areas or levels, it is not proved that no weights leave fewer extra paths"
                    .to_owned(),
            );
        }
        let is_final = !is_assumed || extra == 0 || matches!(weighed, Weighed::Conflict(_));
        if best.as_ref().is_none_or(|best| extra < best.0 || best.0 == u64::MAX) {
            best = Some((extra, weighed, remarks));
        }
        if is_final {
            break;
        }
    }
    let (_, weighed, remarks) = best.ok_or(Stop::TimedOut)?;
    warnings.extend(remarks);
    Ok(weighed)
}

/// The most of all where there are no weights.
fn extra_paths(problem: &Problem<'_>, weighed: &Weighed) -> u64 {
    let Weighed::Ended(Outcome::Solved(solved)) = weighed else { return u64::MAX };
    let judged = judge(&Routing::planned(problem.topology, &solved.weights), problem.plan);
    judged.iter().fold(0, |sum: u64, flow| sum.saturating_add(flow.extra)).min(u64::MAX - 1)
}

/// What is left of a result once its proof is gone.
fn unproved(problem: &Problem<'_>, weighed: Weighed) -> Result<Weighed, Stop> {
    Ok(Weighed::Ended(match weighed {
        Weighed::Ended(Outcome::Solved(mut solved)) => {
            // No assumption cuts off values that already meet the plan, so a bound of 1 stands.
            if solved.lower_bound > 1 {
                (solved.lower_bound, solved.optimal) = (1, false);
            }
            Outcome::Solved(solved)
        }
        Weighed::Ended(Outcome::DoesNotFit { explanation, proved: true }) => unfit::does_not_fit(
            explanation.rsplit_once('\n').map_or("", |lines| lines.0),
            None,
            false,
        ),
        Weighed::Ended(outcome) => outcome,
        Weighed::Conflict(flows) => {
            let all: Vec<_> = problem.plan.flow_ids().collect();
            if conflict::refute(problem, &all, "proving the conflict")?.is_some() {
                return Ok(Weighed::Conflict(flows));
            }
            let names = flows.iter().map(|&flow| format!("{:?}", problem.plan.flow(flow).name()));
            let reason = format!(
                "No weights were found under which the routers choose the border routers that {} \
                 pass. A summary has one cost for all the routers of an area, and a range or a \
                 default route has one for all its destinations.",
                list(&Vec::from_iter(names))
            );
            unfit::does_not_fit(&reason, None, false)
        }
    }))
}
