//! A utilisation that no routing gets under: that of the multi-commodity flow program.
//!
//! The program mixes routings, which enter as columns: the shortest paths under its own prices.
//! Any prices give a bound, since the traffic pays at least its distances and the links take in at
//! most their capacities. So it holds wherever the work runs out, and owes nothing to HiGHS.

use rayon::prelude::*;

use crate::network::{ArcId, RouterId, Traffic};
use crate::solver::budget::{Budget, Stop};
use crate::solver::highs::{Ended, Highs, LinearColumn, LinearRow};
use crate::traffic::{ABSENT, Length, Load, Loads, Network, Tree};

const MOST_ROUNDS: usize = 150;
const MOST_PIVOTS: u64 = 30_000;
/// Destinations are mixed in this many groups at most. More need fewer rounds, and larger programs.
const MOST_GROUPS: usize = 48;
/// The most loads that the columns hold between them.
const MOST_LOADS: usize = 30_000_000;
/// The length of the dearest arc. Lengths of up to [`TIE_BREAK`] are added, to spare busy arcs that are free.
const DEAREST: f64 = (1u64 << 45) as f64;
const TIE_BREAK: f64 = 256.0;
/// The most arcs that get a row in one round.
const ROWS_A_ROUND: usize = 30;
/// The column of the highest utilisation.
const PEAK: usize = 0;

/// The load of each arc when the traffic to these routers takes the shortest paths.
fn route(network: &Network<'_>, demands: &Traffic, targets: &[RouterId], unit: f64) -> Vec<f64> {
    let mut sums: Vec<Load> = vec![0; network.topology.arcs().len()];
    for &target in targets {
        let loads = Loads::of(network, Tree::ignoring_areas(network, target), demands, unit);
        sums.iter_mut().zip(loads.loads()).for_each(|(sum, load)| *sum += load);
    }
    sums.into_iter().map(|load| load as f64 * unit).collect()
}

/// The demands that arrive. Between areas, links can join routers that have no route to each other.
fn delivered(network: &Network<'_>, demands: &Traffic) -> Traffic {
    let routing = network.routing();
    let arriving = demands.targets().into_iter().flat_map(|target| {
        let tree = routing.towards(target);
        let demands = demands.to(target).iter().filter(|demand| tree.delivers(demand.0));
        demands.map(|&(source, rate)| (source, target, rate)).collect::<Vec<_>>()
    });
    Traffic::default().plus(arriving)
}

/// The bound for the links of `network`, found with about `work`. `reached` is a utilisation that some routing has.
pub fn least_utilization(
    network: &Network<'_>,
    demands: &Traffic,
    reached: f64,
    work: u64,
    budget: &Budget,
) -> Result<f64, Stop> {
    let topology = network.topology;
    let filtered = (!topology.is_flat()).then(|| delivered(network, demands));
    let demands = filtered.as_ref().unwrap_or(demands);
    let (targets, unit, arcs) = (demands.targets(), Loads::unit(demands), topology.arcs().len());
    if targets.is_empty() || reached <= 0.0 {
        return Ok(0.0);
    }
    let rounds = MOST_ROUNDS.min((work / (8 * targets.len() * arcs).max(1) as u64) as usize).max(2);
    let groups = (MOST_LOADS / (rounds * arcs).max(1)).clamp(1, MOST_GROUPS);
    let groups: Vec<&[RouterId]> = targets.chunks(targets.len().div_ceil(groups)).collect();
    // In shares of what is reached, so that the program's numbers are near 1.
    let share = |arc, load| topology.utilization(arc, load).unwrap_or(0.0) / reached;

    let mut highs = Highs::new(budget)?;
    // New columns leave the last solution feasible, which suits the primal simplex method.
    highs.option("simplex_strategy", 0)?;
    highs.last_pivot = Some(budget.pivots() + MOST_PIVOTS);
    highs.add_columns(&[LinearColumn::new(1.0, 0.0, f64::INFINITY)])?;
    let whole = |_| LinearRow { entries: Vec::new(), lower: 1.0, upper: 1.0 };
    highs.add_rows(&groups.iter().map(whole).collect::<Vec<_>>())?;
    // The utilisations of each column after the first, and the arcs that have a row.
    let (mut columns, mut rows): (Vec<Vec<f64>>, Vec<ArcId>) = (Vec::new(), Vec::new());
    let (mut priced, mut prices, mut bound) = (network.clone(), vec![0.0; arcs], 0.0f64);
    let (mut mixed, mut overpaid) = (vec![0.0; arcs], 0.0);
    for round in 0..rounds {
        budget.report("bounding the utilisation", rows.len());
        let routed: Vec<Vec<f64>> = (groups.par_iter())
            .map(|targets| {
                let loads = route(&priced, demands, targets, unit).into_iter();
                topology.arcs().zip(loads).map(|(arc, load)| share(arc, load)).collect()
            })
            .collect();
        let paid = |shares: &Vec<f64>| shares.iter().zip(&prices).map(|(a, b)| a * b).sum::<f64>();
        let total: f64 = prices.iter().sum();
        if total > 0.0 {
            bound = bound.max((routed.iter().map(paid).sum::<f64>() - overpaid) / total);
        }
        if round > 0 && bound >= mixed.iter().copied().fold(0.0, f64::max).min(1.0) * (1.0 - 5e-6) {
            break;
        }
        let column = |(group, shares): (usize, &Vec<f64>)| {
            let loaded = (groups.len()..).zip(rows.iter().map(|arc| shares[arc.index()]));
            let entries = loaded.filter(|entry| entry.1 > 1e-9).chain([(group, 1.0)]).collect();
            LinearColumn { entries, ..LinearColumn::new(0.0, 0.0, f64::INFINITY) }
        };
        highs.add_columns(&routed.iter().enumerate().map(column).collect::<Vec<_>>())?;
        columns.extend(routed);
        let duals = match mix(&mut highs, &columns, &mut rows, &mut mixed) {
            Ok(Some(duals)) => duals,
            Ok(None) | Err(Stop::OutOfPivots | Stop::Failed(_)) => break,
            Err(stop) => return Err(stop),
        };
        prices.fill(0.0);
        rows.iter()
            .zip(&duals[groups.len()..])
            .for_each(|(a, y)| prices[a.index()] = (-y).max(0.0));
        let toll = |arc: ArcId| prices[arc.index()] * share(arc, unit);
        let dearest = topology.arcs().map(toll).fold(f64::MIN_POSITIVE, f64::max);
        // What the tie-break can make the traffic pay above its distances.
        let hops = topology.routers().len() as f64 * demands.total() / unit;
        overpaid = hops * (TIE_BREAK + 9.0) * dearest / DEAREST;
        let top = mixed.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        for arc in topology.arcs().filter(|&arc| network.length(arc) != ABSENT) {
            let busyness = (mixed[arc.index()] / top).powi(4);
            let length = DEAREST * (toll(network.wire(arc)) / dearest) + TIE_BREAK * busyness;
            priced.set_length(arc, length as Length + 8);
        }
    }
    Ok(bound.min(1.0) * reached * (1.0 - 1e-10))
}

/// Finds the best mix of the columns, and adds a row for each arc that it overloads. Gives the rows' duals.
fn mix(
    highs: &mut Highs<'_>,
    columns: &[Vec<f64>],
    rows: &mut Vec<ArcId>,
    mixed: &mut [f64],
) -> Result<Option<Vec<f64>>, Stop> {
    loop {
        let solved = (highs.run()? == Ended::Optimal).then(|| highs.point()).flatten();
        let Some(point) = solved else { return Ok(None) };
        mixed.fill(0.0);
        for (shares, &part) in columns.iter().zip(&point.columns[1..]).filter(|c| *c.1 > 0.0) {
            mixed.iter_mut().zip(shares).for_each(|(sum, share)| *sum += part * share);
        }
        let is_over = |arc: &ArcId| mixed[arc.index()] > point.columns[PEAK] + 1e-7;
        let mut over: Vec<ArcId> = (0..mixed.len()).map(ArcId::new).filter(is_over).collect();
        over.retain(|arc| !rows.contains(arc));
        if over.is_empty() {
            return Ok(Some(point.row_duals));
        }
        over.sort_by(|a, b| mixed[b.index()].total_cmp(&mixed[a.index()]));
        over.truncate(ROWS_A_ROUND);
        let row = |arc: &ArcId| {
            let loaded = (1..).zip(columns.iter().map(|shares| shares[arc.index()]));
            let entries = loaded.filter(|entry| entry.1 > 1e-9).chain([(PEAK, -1.0)]);
            LinearRow::at_most(entries.collect(), 0.0)
        };
        highs.add_rows(&over.iter().map(row).collect::<Vec<_>>())?;
        rows.extend(over);
    }
}
