//! What a plan's objective and limits need of the input, and the last word on those limits.

use super::Steered;
use super::gauge::{Gauge, level};
use crate::network::{ArcId, Cost, Objective, Plan, Problems, Topology, Weights};
use crate::solver::budget::Stop;
use crate::solver::{Outcome, Problem};
use crate::spf::{self, Routing};
use crate::text::{count, percent};
use crate::traffic::Failure;

/// The failures that `spf` looks at again are as many as take this much work, the worst first.
const MOST_RECHECKED: usize = 20_000_000;

/// Refuses a plan whose objective or limits ask about something that the input does not give.
pub fn check_needs(topology: &Topology, plan: &Plan) -> Result<(), Problems> {
    let objective = plan.objective(topology);
    if objective == Objective::LeastMoved
        && let Some(arc) = topology.arcs().find(|&arc| topology.cost(arc).is_none())
    {
        return Err(topology.unknown_cost(arc, "least-moved starts from the running costs").into());
    }
    plan.check_load_needs(topology)
}

/// Whether costs are within the plan's limit on utilisation. It adds the work that this took.
pub fn admits(gauge: &Gauge<'_>, costs: &[Cost], work: &mut u64) -> Result<bool, Stop> {
    let Some(limit) = gauge.problem.plan.max_utilization() else { return Ok(true) };
    let (reading, spent) = gauge.read(costs)?;
    *work += spent;
    Ok(reading.worst <= level(limit))
}

/// The busiest arc under the plan's failures, with its utilisation and the failure, as `spf` finds them.
fn busiest(
    problem: &Problem<'_>,
    costs: &[Cost],
    weights: &Weights,
) -> Result<Option<(ArcId, f64, Failure)>, Stop> {
    let (topology, gauge) = (problem.topology, Gauge::new(problem));
    // The time limit ends the search, and not this.
    let (reading, _) = gauge.read_unless(costs, || problem.budget.check_cancelled())?;
    let most = MOST_RECHECKED / (gauge.demands.targets().len() * topology.arcs().len()).max(1);
    let failures = reading.failures.iter().take(most.max(1));
    let failures = failures.map(|&(failure, told)| (gauge.failures[failure].clone(), told));
    let mut worst: Option<(ArcId, f64, Failure)> = None;
    for (failure, told) in std::iter::once((Failure::default(), reading.intact)).chain(failures) {
        let is_up = |arc: ArcId| !topology.link(arc.link()).down && !failure.takes(arc.link());
        let loads = spf::loads(&Routing::over(topology, weights, is_up), &gauge.demands);
        let Some((arc, found)) = spf::busiest(topology, &loads) else { continue };
        if (found - told).abs() > 1e-6 * found.max(1.0) {
            let fault = format!("verification failed: the utilisation is {found}, and not {told}");
            return Err(Stop::Failed(fault));
        }
        if worst.as_ref().is_none_or(|worst| level(found) > level(worst.1)) {
            worst = Some((arc, found, failure));
        }
    }
    Ok(worst)
}

/// The outcome for weights that break a limit of the plan, if they do.
pub fn over_limit(
    problem: &Problem<'_>,
    found: &Steered,
    weights: &Weights,
) -> Result<Option<Outcome>, Stop> {
    let Problem { topology, plan, .. } = *problem;
    let changes = weights.iter().filter(|&(arc, cost)| topology.cost(arc) != Some(cost)).count();
    let (changes, mut lines, mut proved) = (changes as u64, Vec::new(), false);
    let most = plan.max_changes().map_or(u64::MAX, u64::from);
    if changes > most {
        let best = count(changes, "cost");
        lines.push(format!("The best weights found change {best}, and max_changes is {most}."));
    }
    let peak = match plan.max_utilization() {
        Some(limit) => busiest(problem, &found.costs, weights)?.map(|peak| (peak, limit)),
        None => None,
    };
    if let Some(((arc, reached, failure), limit)) = peak.filter(|p| p.0.1 > p.1 * (1.0 + 1e-10)) {
        let when = failure.names.first().map_or_else(String::new, |n| format!(" when {n:?} fails"));
        lines.push(format!(
            "The best weights found change {}, and load {} to {}{when}. max_utilization is {}.",
            count(changes, "cost"),
            topology.describe(&[arc]),
            percent(reached),
            percent(limit)
        ));
        proved = found.bound() > limit * (1.0 + 1e-9);
        if proved {
            lines.push(format!("No routing at all gets under {}.", percent(found.bound())));
        }
    }
    if lines.is_empty() {
        return Ok(None);
    }
    if found.least_changes > most {
        proved = true;
        lines.push(format!("The plan needs at least {}.", count(found.least_changes, "change")));
    }
    lines.push(match proved {
        true => "This is proved: no weights are within the limits.".to_owned(),
        false => "This is not proved: weights within the limits may exist.".to_owned(),
    });
    Ok(Some(Outcome::OverLimit { explanation: lines.join("\n"), proved }))
}
