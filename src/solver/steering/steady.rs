//! The `least-moved` objective: a program in which every other router pays for losing its next hops.
//!
//! Such a router gets elastic rows, found as the flows' are. A row's slack is priced by the traffic
//! that passes the router, and cheaper the larger it was last time. That gathers the slack in few rows.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::network::{ArcId, Cost, RouterId};
use crate::solver::Problem;
use crate::solver::budget::Stop;
use crate::solver::constraints::Constraints;
use crate::solver::highs::Column;
use crate::solver::program::{Elastic, Program, Setting};
use crate::solver::rounding::{round, to_costs, to_values};
use crate::solver::rows::{Terms, difference};
use crate::solver::search::nearest;
use crate::solver::variables::{Domain, by_variable};
use crate::traffic::{ABSENT, Baseline, Length, Load, Moved, Network, Tree, Upstream};

/// Real values are searched as integers, in parts of a cost this fine.
const PARTS: f64 = (1 << 20) as f64;
/// That makes differences of less than this mean nothing.
const TOLERANCE: f64 = 1e-3;
/// How often the prices are set anew.
const REWEIGHTINGS: usize = 4;
/// Where the traffic that stays has been chosen, a pair of average size is worth this many changes.
const FIRM: f64 = 100.0;
const MOST_PIVOTS: u64 = 150_000;
const ROWS_A_ROUND: usize = 400;
/// The work of a pivot, for each row.
const PIVOT_WORK: u64 = 150;

/// A router, in the tree at a position.
type Site = (usize, RouterId);

/// The terms of a row, and their least sum.
type Key = (Terms, u8);

/// An elastic row, and the routers that keep their next hops only if it holds.
struct Hold {
    slack: Column,
    sites: Vec<Site>,
    price: f64,
}

/// What some values do to the old paths towards one destination.
#[derive(Default)]
struct Inspection {
    /// By router: how far its paths are from staying.
    shortfalls: Vec<f64>,
    /// The rows that routers break, with their least sums, where nothing has moved further on.
    broken: Vec<(RouterId, Terms, u8)>,
}

pub struct Steady<'s, 'a> {
    problem: &'a Problem<'a>,
    baseline: &'s Baseline,
    running: &'s Network<'a>,
    program: Program<'a>,
    holds: Vec<Hold>,
    known: FxHashMap<Key, usize>,
    /// By tree, and then by source: the price of each unit by which its paths fall short. It is 0 where they may move.
    prices: Vec<Vec<f32>>,
    /// The work that is left.
    work: u64,
    /// The values that moved least since the stakes were set, after what they moved.
    calmest: (f32, Vec<f64>),
}

/// The length of the path that each router's first next hops make.
fn path_lengths(network: &Network<'_>, tree: &Tree, length: impl Fn(ArcId) -> f64) -> Vec<f64> {
    let mut lengths = vec![f64::INFINITY; network.topology.routers().len()];
    lengths[tree.target.index()] = 0.0;
    for router in tree.forwarding_order(network) {
        if let Some(arc) = tree.next_hops(network, router).next() {
            lengths[router.index()] = length(arc) + lengths[network.topology.head(arc).index()];
        }
    }
    lengths
}

/// What each source counts for in pairs of average size, by tree, and the amount of those that are `loose`.
///
/// `loose` finds the sources that may move for nothing, in the tree at a position.
pub fn stakes(
    moved: &Moved<'_>,
    loose: impl Fn(usize, &mut Upstream) + Sync,
) -> (Vec<Vec<f32>>, Load) {
    let (network, all) = (moved.network(), &moved.baseline.stakes);
    let count = all.iter().flatten().filter(|&&stake| stake > 0).count();
    let mean = (all.iter().flatten().sum::<Load>() as f64 / count.max(1) as f64).max(1.0);
    let scaled = |found: &mut Upstream, (position, stakes): (usize, &Vec<Load>)| {
        loose(position, found);
        let mut scaled: Vec<f32> =
            stakes.iter().map(|&stake| (stake as f64 / mean) as f32).collect();
        found.routers().iter().for_each(|source| scaled[source.index()] = 0.0);
        (scaled, found.routers().iter().map(|source| stakes[source.index()]).sum::<Load>())
    };
    let trees = all.par_iter().enumerate().map_init(|| Upstream::new(network), scaled);
    let (stakes, amounts): (_, Vec<Load>) = trees.unzip();
    (stakes, amounts.iter().sum())
}

impl<'s, 'a> Steady<'s, 'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        baseline: &'s Baseline,
        running: &'s Network<'a>,
        work: u64,
    ) -> Result<Self, Stop> {
        let setting = |domain: &Domain| Setting {
            base: domain.home().into(),
            low: domain.low.into(),
            high: domain.top().into(),
            price: 0.0,
        };
        let settings = problem.variables.domains.iter().map(setting).collect();
        let mut program = Program::new(problem, settings, "keeping other traffic in place")?;
        program.allow_pivots(Some(MOST_PIVOTS));
        program.choose_method()?;
        let (holds, known, prices, calmest) = Default::default();
        Ok(Self { problem, baseline, running, program, holds, known, prices, work, calmest })
    }

    /// Whether the work ran out, so that the last costs were only the best on the way.
    pub fn is_spent(&self) -> bool {
        self.work == 0
    }

    /// Costs that move little, where a change is worth `change` pairs of average size.
    pub fn propose(
        &mut self,
        constraints: &mut Constraints<'_>,
        stakes: &[Vec<f32>],
        change: Option<f64>,
    ) -> Result<Option<Vec<Cost>>, Stop> {
        let domains = &self.problem.variables.domains;
        // Without a price for a change, what stays is settled, and only the changes are gathered.
        let (is_firm, change) = (change.is_none(), change.unwrap_or(1.0 / FIRM));
        self.program.release_all()?;
        self.program.values.clear();
        self.prices = stakes.to_vec();
        self.calmest.0 = f32::INFINITY;
        for reweighting in 0..=REWEIGHTINGS {
            self.reprice(change)?;
            let Some(found) = self.converge(constraints, stakes)? else { return Ok(None) };
            if self.is_spent() {
                return nearest(constraints, domains, &to_costs(&self.calmest.1));
            }
            if !is_firm && reweighting < REWEIGHTINGS {
                for ((prices, stakes), found) in self.prices.iter_mut().zip(stakes).zip(&found) {
                    for (price, (stake, short)) in
                        prices.iter_mut().zip(stakes.iter().zip(&found.shortfalls))
                    {
                        *price = stake / (1.0 + short) as f32;
                    }
                }
            }
        }
        let mut costs = None;
        // Rounding can break rows that were not known.
        for _ in 0..3 {
            let Some(whole) = round(&mut self.program, constraints, domains)? else { break };
            let found = self.inspect(&to_values(costs.insert(whole)))?;
            if !self.hold(&found)? {
                break;
            }
            self.program.release_all()?;
            if self.converge(constraints, stakes)?.is_none() || self.is_spent() {
                break;
            }
        }
        Ok(costs)
    }

    fn price(&self, (position, router): Site, found: &mut Upstream) -> f64 {
        found.clear();
        found.add(self.running, &self.baseline.trees[position], router);
        found.routers().iter().map(|source| f64::from(self.prices[position][source.index()])).sum()
    }

    fn reprice(&mut self, change: f64) -> Result<(), Stop> {
        let mut found = Upstream::new(self.running);
        for position in 0..self.holds.len() {
            let sites = self.holds[position].sites.iter();
            let price = sites.map(|&site| self.price(site, &mut found)).sum();
            self.holds[position].price = price;
            self.program.set_slack_price(self.holds[position].slack, price)?;
        }
        let variables = self.problem.variables;
        for (variable, domain) in by_variable(&variables.domains) {
            let value = self.program.values.get(variable.index());
            let distance = value.map_or(0.0, |value| (value - f64::from(domain.home())).abs());
            self.program.set_price(variable, change * domain.arcs as f64 / (distance + 1.0))?;
        }
        Ok(())
    }

    /// Solves and adds rows until the values break no more, or the work is done.
    fn converge(
        &mut self,
        constraints: &mut Constraints<'_>,
        stakes: &[Vec<f32>],
    ) -> Result<Option<Vec<Inspection>>, Stop> {
        let Problem { topology, budget, .. } = *self.problem;
        let search = 8 * (self.baseline.trees.len() * topology.arcs().len()) as u64;
        loop {
            let pivots = budget.pivots();
            if !self.program.converge(constraints)? {
                return Ok(None);
            }
            let solving = (budget.pivots() - pivots) * self.holds.len() as u64 * PIVOT_WORK;
            self.work = self.work.saturating_sub(solving + search);
            let found = self.inspect(&self.program.values)?;
            let shortfalls = found.iter().flat_map(|found| &found.shortfalls);
            let sources = stakes.iter().flatten().zip(shortfalls);
            let moved: f32 = sources.filter(|source| *source.1 > 0.0).map(|source| source.0).sum();
            if moved <= self.calmest.0 {
                self.calmest = (moved, self.program.values.clone());
            }
            if self.is_spent() || !self.hold(&found)? {
                return Ok(Some(found));
            }
        }
    }

    /// Gives the dearest of the broken rows a place in the program, and says whether any was new.
    fn hold(&mut self, found: &[Inspection]) -> Result<bool, Stop> {
        let mut upstream = Upstream::new(self.running);
        let (mut fresh, mut places): (Vec<(Key, Hold)>, FxHashMap<Key, usize>) = Default::default();
        let mut raised: Vec<usize> = Vec::new();
        for (position, inspection) in found.iter().enumerate() {
            for (router, terms, least) in &inspection.broken {
                let (site, key): (Site, Key) = ((position, *router), (terms.clone(), *least));
                let known = self.known.get(&key).copied();
                if known.is_some_and(|hold| self.holds[hold].sites.contains(&site)) {
                    continue;
                }
                let price = self.price(site, &mut upstream);
                if price == 0.0 {
                    continue;
                }
                raised.extend(known);
                let hold = match known {
                    Some(hold) => &mut self.holds[hold],
                    None => {
                        let place = *places.entry(key.clone()).or_insert(fresh.len());
                        if place == fresh.len() {
                            fresh.push((key, Hold { slack: 0, sites: Vec::new(), price: 0.0 }));
                        }
                        &mut fresh[place].1
                    }
                };
                hold.sites.push(site);
                hold.price += price;
            }
        }
        // Too many rows at once mostly say the same thing, and short ones keep the program sparse.
        let worth = |entry: &(Key, Hold)| entry.1.price / entry.0.0.len().max(1) as f64;
        fresh.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
        fresh.truncate(ROWS_A_ROUND);
        // A new price and a new row at once would leave the simplex method no warm start.
        if fresh.is_empty() {
            for &hold in &raised {
                self.program.set_slack_price(self.holds[hold].slack, self.holds[hold].price)?;
            }
        }
        let row =
            |(key, _): &(Key, Hold)| Elastic { terms: key.0.clone(), lower: f64::from(key.1) };
        let rows: Vec<Elastic> = fresh.iter().map(row).collect();
        let first = self.program.add_elastic(&rows)?;
        for ((key, hold), slack) in fresh.into_iter().zip(first..) {
            self.program.set_slack_price(slack, hold.price)?;
            self.known.insert(key, self.holds.len());
            self.holds.push(Hold { slack, ..hold });
        }
        Ok(!(rows.is_empty() && raised.is_empty()))
    }

    fn inspect(&self, values: &[f64]) -> Result<Vec<Inspection>, Stop> {
        let Problem { topology, variables, budget, .. } = *self.problem;
        // Routers choose between areas by whole costs only, so the rows are rougher there.
        let parts = if topology.is_flat() { PARTS } else { 1.0 };
        let network = Network::new(topology, |arc| match self.running.length(arc) {
            ABSENT => ABSENT,
            _ => (parts * values[variables.of(arc).index()]).round() as Length,
        });
        let (problem, running) = (self.problem, self.running);
        let inspect =
            |old| budget.check().map(|()| inspect(problem, running, old, &network, values));
        self.baseline.trees.par_iter().map(inspect).collect()
    }
}

fn inspect(
    problem: &Problem<'_>,
    running: &Network<'_>,
    old: &Tree,
    network: &Network<'_>,
    values: &[f64],
) -> Inspection {
    let Problem { topology, variables, .. } = *problem;
    let new = Tree::new(network, old.target);
    let (value, cost) = (|arc| values[variables.of(arc).index()], |arc| running.length(arc) as f64);
    let (now, was) = (path_lengths(network, &new, value), path_lengths(network, old, cost));
    let by = |arc: ArcId| value(arc) + now[topology.head(arc).index()];
    let mut found = Inspection { shortfalls: vec![0.0; now.len()], broken: Vec::new() };
    for router in old.forwarding_order(network) {
        let hops = || old.next_hops(network, router);
        let order = |a: &ArcId, b: &ArcId| by(*a).total_cmp(&by(*b));
        let (Some(best), Some(worst)) = (hops().min_by(order), hops().max_by(order)) else {
            continue;
        };
        // An arc that was no longer and yet not taken is one that the router may not take.
        let is_rival = |&arc: &ArcId| {
            let head = topology.head(arc);
            by(arc) < by(best) + 1.0 - TOLERANCE
                && cost(arc) + was[head.index()] > was[router.index()]
                && !old.is_next_hop(network, arc)
                && network.length(arc) != ABSENT
                && (head == old.target || topology.carries_transit(head))
        };
        let rival = topology.outgoing(router).iter().copied().filter(is_rival).min_by(order);
        let uneven = (by(worst) > by(best) + TOLERANCE).then_some((best, worst, 0));
        let onward = |arc| found.shortfalls[topology.head(arc).index()];
        let inherited = hops().map(onward).fold(0.0, f64::max);
        let mut own: f64 = 0.0;
        for (longer, shorter, least) in rival.map(|arc| (arc, best, 1)).into_iter().chain(uneven) {
            own = own.max(by(shorter) + f64::from(least) - by(longer));
            if inherited == 0.0 {
                let path = |arc| new.path_by(network, arc).collect::<Vec<_>>();
                let terms = difference(variables, &path(longer), &path(shorter));
                found.broken.push((router, terms.into(), least));
            }
        }
        found.shortfalls[router.index()] = inherited + own;
    }
    found
}
