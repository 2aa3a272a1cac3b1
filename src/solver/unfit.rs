//! Says what a plan that does not fit would have needed.

use super::Problem;
use super::budget::Stop;
use super::constraints::Constraints;
use super::explain::variable_name;
use super::incumbent::Incumbent;
use super::outcome::Outcome;
use super::search;
use super::variables::{Domain, by_variable};
use crate::network::{Cost, Objective};
use crate::text::list;

/// Far above any protocol's range, and still exact in the programs' floats.
const UNLIMITED: Cost = 1 << 28;

pub fn does_not_fit(reason: &str, needed: Option<String>, proved: bool) -> Outcome {
    let verdict = if proved {
        "This is proved: no weights fit."
    } else {
        "This is not proved: weights that fit may exist."
    };
    let lines: Vec<&str> =
        [Some(reason), needed.as_deref(), Some(verdict)].into_iter().flatten().collect();
    Outcome::DoesNotFit { explanation: lines.join("\n"), proved }
}

/// Arcs that share a cost, and whose bounds leave it no value.
pub fn empty_domain(problem: &Problem<'_>) -> Option<String> {
    let (variable, domain) =
        by_variable(&problem.variables.domains).find(|(_, domain)| domain.low > domain.high)?;
    let (name, low, high) = (variable_name(problem, variable), domain.low, domain.high);
    Some(format!("{name} share one cost, which must be at least {low} and at most {high}."))
}

/// The costs that exceed their limits in the smallest weights found without those limits.
pub fn needed(constraints: &mut Constraints<'_>) -> Result<Option<String>, Stop> {
    let problem = constraints.problem;
    let limited = &problem.variables.domains;
    let lift = |(variable, domain): (_, &Domain)| {
        if problem.variables.kept(variable).is_some() {
            domain.clone()
        } else {
            Domain { high: UNLIMITED, anchors: Vec::new(), ..*domain }
        }
    };
    let domains: Vec<Domain> = by_variable(limited).map(lift).collect();
    let mut incumbent = Incumbent::new(Objective::Smallest, &domains);
    // The verdict stands without this figure.
    if let Err(Stop::Cancelled) = search::run(&mut incumbent, constraints, false) {
        return Err(Stop::Cancelled);
    }
    let over = by_variable(incumbent.best.iter().flatten().zip(limited))
        .filter(|(_, (cost, domain))| !domain.allows(**cost));
    let mut over: Vec<_> =
        over.map(|(variable, (&cost, domain))| (cost, variable, domain.high)).collect();
    over.sort_by_key(|entry| std::cmp::Reverse(entry.0));
    let costs: Vec<String> = over
        .iter()
        .map(|&(cost, variable, high)| {
            format!("{cost} on {} (limit {high})", variable_name(problem, variable))
        })
        .collect();
    Ok((!costs.is_empty())
        .then(|| format!("Without the limits, the plan holds with {}.", list(&costs))))
}
