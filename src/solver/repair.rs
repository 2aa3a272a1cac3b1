//! Replaces paths of a plan in conflict, by the paper's primal program (Proposition 3).
//!
//! The program reroutes paths so that no link direction carries more of them than before, and the
//! total of hops is least. Its dual prices are weights under which all the new paths are shortest.
//! Alternatives enter as columns only when those prices favour them.

use std::collections::BTreeSet;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::Problem;
use super::budget::Stop;
use super::conflict::refute;
use super::distances::{Distances, Lengths};
use super::highs::{Ended, Highs, LinearColumn, LinearRow};
use super::outcome::Repair;
use super::rows::{TOLERANCE, difference};
use super::variables::by_variable;
use crate::network::{ArcId, FlowId};

/// A toll on leaving a path. It is too small to outweigh a hop, and picks the optimum that moves least.
const TOLL: f64 = 1e-4;
/// How often the repair is tried on the flows in conflict alone.
const LOCAL_TRIES: usize = 4;

/// A plan inside this one's own links for which weights exist, if pins and shared costs leave one.
pub fn repair(problem: &Problem<'_>, conflict: &[FlowId]) -> Result<Option<Repair>, Stop> {
    let all: Vec<FlowId> = problem.plan.flow_ids().collect();
    let whole = reroute(problem, &all, TOLL)?;
    // Rerouting a few flows among their own links keeps the same promises, and often alters fewer.
    let mut few: BTreeSet<FlowId> = conflict.iter().copied().collect();
    for _ in 0..LOCAL_TRIES {
        let local = reroute(problem, &few.iter().copied().collect::<Vec<_>>(), TOLL)?;
        if local.replaced.len() >= whole.replaced.len() {
            break;
        }
        match conflicting(problem, &local)? {
            None => return Ok(Some(local)),
            Some(flows) if flows.iter().all(|flow| few.contains(flow)) => break,
            Some(flows) => few.extend(flows),
        }
    }
    if conflicting(problem, &whole)?.is_none() {
        return Ok(Some(whole));
    }
    let untolled = reroute(problem, &all, 0.0)?;
    Ok(conflicting(problem, &untolled)?.is_none().then_some(untolled))
}

fn conflicting(problem: &Problem<'_>, repair: &Repair) -> Result<Option<Vec<FlowId>>, Stop> {
    let repaired = Problem { plan: &repair.plan, ..*problem };
    let refuted =
        refute(&repaired, &repair.plan.flow_ids().collect::<Vec<_>>(), "checking the repair")?;
    Ok(refuted.map(|(certificate, constraints)| certificate.flows(&constraints)))
}

/// One designated path, and the alternatives that have entered for it.
struct Route {
    flow: FlowId,
    path: Vec<ArcId>,
    /// The row that lets it move once at most. It is added with the first alternative.
    row: Option<usize>,
}

struct Primal<'a> {
    problem: &'a Problem<'a>,
    highs: Highs<'a>,
    /// The routes of each destination.
    routes: Vec<Vec<Route>>,
    /// For each arc, whether the flows' own links include it.
    open: Vec<bool>,
    /// One for each column: a route, and its other path.
    alternatives: Vec<((usize, usize), Vec<ArcId>)>,
    rows: usize,
    toll: f64,
}

impl<'a> Primal<'a> {
    /// The first rows are one for each variable: its arcs carry no more paths than before.
    fn new(problem: &'a Problem<'a>, flows: &[FlowId], toll: f64) -> Result<Self, Stop> {
        let Problem { topology, plan, variables, budget } = *problem;
        let mut open = vec![false; topology.arcs().len()];
        for &arc in flows.iter().flat_map(|&flow| plan.flow(flow).arcs()) {
            open[arc.index()] = true;
            open[arc.reverse().index()] |= plan.symmetric();
        }
        let routes_of = |flow: FlowId| {
            plan.flow(flow).covering_paths(topology).into_iter().map(move |path| Route {
                flow,
                path,
                row: None,
            })
        };
        let routes = plan
            .by_target(flows.iter().copied())
            .into_iter()
            .map(|(_, flows)| flows.into_iter().flat_map(routes_of).collect())
            .collect();
        // A kept cost cannot take a price, so nothing limits its paths.
        let room = |(variable, _)| {
            LinearRow::at_most(Vec::new(), variables.kept(variable).map_or(0.0, |_| f64::INFINITY))
        };
        let mut highs = Highs::new(budget)?;
        highs.add_rows(&by_variable(&variables.domains).map(room).collect::<Vec<_>>())?;
        Ok(Self {
            problem,
            highs,
            routes,
            open,
            alternatives: Vec::new(),
            rows: variables.len(),
            toll,
        })
    }

    /// The routes that have a cheaper path under these row prices.
    fn cheaper_paths(&self, duals: &[f64]) -> Vec<((usize, usize), Vec<ArcId>)> {
        let Problem { topology, plan, variables, .. } = *self.problem;
        let open = &self.open;
        let length = |arc: ArcId| {
            let variable = variables.of(arc);
            if open[arc.index()] {
                f64::from(variables.kept(variable).unwrap_or(1)) - duals[variable.index()]
            } else {
                f64::INFINITY
            }
        };
        let (lengths, toll) = (Lengths::new(topology, length), self.toll);
        let search = |distances: &mut Distances, (group, routes): (usize, &Vec<Route>)| {
            let target = routes.first().map(|route| (plan.flow(route.flow).target(), 0.0));
            let preferred = target.filter(|_| !topology.is_flat()).map(|(target, _)| {
                let allowed = |arc| topology.may_forward(arc, target);
                Lengths::new(topology, |arc| if allowed(arc) { length(arc) } else { f64::INFINITY })
            });
            let lengths = preferred.as_ref().unwrap_or(&lengths);
            distances.spread(topology, lengths, target.into_iter(), f64::INFINITY, |_| true);
            let cheaper = |(position, route): (usize, &Route)| {
                let (source, own) = (
                    plan.flow(route.flow).source(),
                    route.path.iter().map(|&arc| lengths.of(arc)).sum::<f64>(),
                );
                let reduced =
                    distances.get(source) + toll - own - route.row.map_or(0.0, |row| duals[row]);
                (reduced < -TOLERANCE).then(|| ((group, position), distances.way(topology, source)))
            };
            routes.iter().enumerate().filter_map(cheaper).collect::<Vec<_>>()
        };
        self.routes
            .par_iter()
            .enumerate()
            .map_init(|| Distances::new(topology), search)
            .flatten_iter()
            .collect()
    }

    fn enter(&mut self, paths: Vec<((usize, usize), Vec<ArcId>)>) -> Result<(), Stop> {
        let variables = self.problem.variables;
        let (mut rows, mut columns) = (Vec::new(), Vec::new());
        for ((group, position), path) in &paths {
            let route = &mut self.routes[*group][*position];
            let row = *route.row.get_or_insert_with(|| {
                rows.push(LinearRow::at_most(Vec::new(), 1.0));
                self.rows + rows.len() - 1
            });
            let terms = difference(variables, path, &route.path);
            let longer_by: f64 = terms
                .iter()
                .map(|&(variable, factor)| {
                    f64::from(factor) * f64::from(variables.kept(variable).unwrap_or(1))
                })
                .sum();
            let entries = terms
                .iter()
                .map(|&(variable, factor)| (variable.index(), f64::from(factor)))
                .chain([(row, 1.0)])
                .collect();
            columns.push(LinearColumn {
                price: longer_by + self.toll,
                lower: 0.0,
                upper: f64::INFINITY,
                entries,
            });
        }
        self.rows += rows.len();
        self.alternatives.extend(paths);
        self.highs.add_rows(&rows)?;
        self.highs.add_columns(&columns).map(drop)
    }
}

/// Solves the primal program for these flows, and leaves the others as they are.
fn reroute(problem: &Problem<'_>, flows: &[FlowId], toll: f64) -> Result<Repair, Stop> {
    let mut primal = Primal::new(problem, flows, toll)?;
    let (mut duals, mut shares) = (vec![0.0; primal.rows], Vec::new());
    let mut entered = FxHashSet::default();
    loop {
        problem.budget.report("repairing", primal.alternatives.len());
        let mut paths = primal.cheaper_paths(&duals);
        paths.retain(|path| entered.insert(path.clone()));
        if paths.is_empty() {
            break;
        }
        primal.enter(paths)?;
        let point = (primal.highs.run()? == Ended::Optimal).then(|| primal.highs.point()).flatten();
        let point =
            point.ok_or_else(|| Stop::Failed("HiGHS gave no solution of the repair".to_owned()))?;
        (duals, shares) = (point.row_duals, point.columns);
    }

    let plan = problem.plan;
    let mut arcs: Vec<Vec<ArcId>> = vec![Vec::new(); plan.flows().len()];
    let mut moved: Vec<Vec<f64>> =
        primal.routes.iter().map(|routes| vec![0.0; routes.len()]).collect();
    for (&((group, position), ref path), share) in
        primal.alternatives.iter().zip(shares).filter(|entry| entry.1 > TOLERANCE)
    {
        moved[group][position] += share;
        arcs[primal.routes[group][position].flow.index()].extend(path);
    }
    for (route, _) in primal
        .routes
        .iter()
        .flatten()
        .zip(moved.iter().flatten())
        .filter(|entry| *entry.1 < 1.0 - TOLERANCE)
    {
        arcs[route.flow.index()].extend(&route.path);
    }
    let flows = plan
        .flows()
        .iter()
        .cloned()
        .zip(arcs)
        .map(|(flow, arcs)| if arcs.is_empty() { flow } else { flow.rerouted(arcs) });
    let repaired = plan.with_flows(flows.collect());
    let replaced = plan.flow_ids().filter(|&flow| plan.flow(flow) != repaired.flow(flow)).collect();
    Ok(Repair { plan: repaired, replaced, applied: false })
}
