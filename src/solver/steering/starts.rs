//! Costs to start a search from, made from capacities and loads alone.

use super::gauge::Gauge;
use crate::network::{ArcId, Cost};
use crate::solver::Problem;
use crate::solver::budget::Stop;
use crate::solver::constraints::Constraints;
use crate::solver::search::nearest;
use crate::solver::variables::{Domain, by_variable};
use crate::traffic::{Loads, Trees};

/// How often the costs are set anew from the loads.
const ROUNDS: usize = 40;
/// The cost of an idle link of the largest capacity.
const LEAST_COST: f64 = 4.0;

/// Valid costs that know nothing of the running ones.
pub fn starts(
    gauge: &Gauge<'_>,
    domains: &[Domain],
    constraints: &mut Constraints<'_>,
    work: u64,
) -> Result<Vec<Vec<Cost>>, Stop> {
    let Problem { topology, variables, budget, .. } = *gauge.problem;
    let capacity = |arc: ArcId| topology.link(arc.link()).capacity;
    let widest = topology.arcs().filter_map(capacity).fold(0.0, f64::max);
    let narrowness = |arc| capacity(arc).map_or(1.0, |capacity| (widest / capacity).sqrt());
    // Small costs tie often, which splits traffic. But they must compete with those that are kept.
    let mut kept: Vec<Cost> = by_variable(domains).filter_map(|v| variables.kept(v.0)).collect();
    kept.retain(|&cost| !topology.protocol().is_drain(cost));
    kept.sort_unstable();
    let least = kept.get(kept.len() / 2).map_or(LEAST_COST, |&cost| f64::from(cost) / 2.0);
    let costs = |factor: &dyn Fn(ArcId) -> f64| -> Vec<Cost> {
        let cost = |(variable, domain): (_, &Domain)| {
            let arcs = variables.arcs(variable).iter();
            let wanted = least * arcs.map(|&arc| factor(arc)).fold(0.0, f64::max);
            (wanted.round() as Cost).min(domain.high).max(domain.low)
        };
        by_variable(domains).map(cost).collect()
    };

    let (targets, unit) = (gauge.demands.targets(), Loads::unit(&gauge.demands));
    let mut averages = vec![0.0; topology.arcs().len()];
    let (mut best, mut done) = ((f64::INFINITY, costs(&narrowness)), 0);
    let mut next = best.1.clone();
    for round in 1..=ROUNDS {
        budget.check()?;
        let mut loads =
            Loads::new(Trees::new(gauge.network(&next), &targets), &gauge.demands, unit);
        let mut peak: f64 = 0.0;
        for (arc, &load) in topology.arcs().zip(loads.loads()) {
            let utilization = topology.utilization(arc, load as f64 * unit).unwrap_or(0.0);
            averages[arc.index()] += (utilization - averages[arc.index()]) / round as f64;
            peak = peak.max(utilization);
        }
        if peak < best.0 {
            best = (peak, next);
        }
        done += loads.take_work();
        if done > 2 * work {
            break;
        }
        let top = averages.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        next = costs(&|arc| narrowness(arc) * (1.0 + 8.0 * (averages[arc.index()] / top).powi(4)));
    }
    let wishes = [best.1, costs(&|arc| 2.0 * narrowness(arc)), costs(&|_| 2.0)];
    let valid = wishes.iter().map(|wish| nearest(constraints, domains, wish));
    Ok(valid.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
}
