//! The objectives and limits that concern traffic.
//!
//! The solver's weights are the start. Every later candidate passes a [`Walk`], which refuses
//! costs that would give any flow other paths.

mod aim;
mod balance;
mod bound;
mod calm;
mod climber;
mod descents;
mod gauge;
mod limits;
mod starts;
mod steady;
mod walk;

use balance::Balance;
use calm::{Calm, First};
use gauge::{Gauge, Goal, Reading, level};
pub use limits::{check_needs, over_limit};
use steady::Steady;
use walk::Walk;

use super::Problem;
use super::budget::Stop;
use super::constraints::Constraints;
use super::incumbent::Incumbent;
use super::search;
use super::variables::{Domain, by_variable};
use crate::network::{Cost, Objective};
use crate::traffic::{Forced, Moved, Network, Upstream};

/// The most pairs of a destination and a router that a search holds. Each takes some 32 bytes.
const MOST_CELLS: usize = 10_000_000;
/// The work of each stage of `least-moved`.
const CALM_EFFORT: u64 = 700_000_000;
/// Under `fewest-changes`, choosing the answer that moves least gets this much work, where the trees take no more.
const TIE_EFFORT: u64 = 8_000_000;
/// What a change is worth in pairs of average size: next to nothing, and then more until `max_changes` is met.
const CHANGE_PRICES: [f64; 5] = [0.01, 0.3, 3.0, 30.0, 300.0];
/// The price that follows one at which the program did not settle.
const NEAR_PRICE: f64 = 30.0;
/// The most limits on the largest cost that `smallest` tries.
const MOST_CAPS: u64 = 8;

/// The best costs so far, and what is known of the best possible. It outlives a stage that runs out of time.
pub struct Steered {
    pub costs: Vec<Cost>,
    /// No weights within the limits have fewer changes.
    pub least_changes: u64,
    /// No routing has a lower utilisation with nothing failed.
    pub utilization_bound: Option<f64>,
    /// The same after the worst of the plan's failures.
    pub failure_bound: Option<f64>,
    /// Whether the costs reach the bound of `least-moved` or `least-utilization`.
    pub is_at_bound: bool,
    pub warnings: Vec<String>,
}

impl Steered {
    pub fn new(costs: Vec<Cost>, least_changes: u64) -> Self {
        let (utilization_bound, failure_bound, is_at_bound, warnings) = Default::default();
        Self { costs, least_changes, utilization_bound, failure_bound, is_at_bound, warnings }
    }

    /// No routing has a lower utilisation, in the plan's sense of the word.
    fn bound(&self) -> f64 {
        self.failure_bound.or(self.utilization_bound).unwrap_or(0.0)
    }
}

/// The highest utilisation that counts as reaching a bound.
fn near(bound: f64) -> f64 {
    bound + (1e-5 * bound).min(5e-5)
}

struct Steering<'s, 'a> {
    problem: &'a Problem<'a>,
    constraints: &'s mut Constraints<'a>,
    gauge: &'s Gauge<'a>,
    /// At the solver's costs.
    walk: &'s Walk<'a>,
    /// The plan's limits.
    limits: Goal,
    found: &'s mut Steered,
}

/// Pursues the plan's objective within its limits, from the costs that `found` has.
pub fn steer(constraints: &mut Constraints<'_>, found: &mut Steered) -> Result<(), Stop> {
    let problem = constraints.problem;
    let Problem { topology, plan, variables, .. } = *problem;
    let objective = plan.objective(topology);
    let limits = Goal {
        enough: plan.max_utilization().map_or(f64::INFINITY, level),
        enough_intact: f64::INFINITY,
        most_changes: plan.max_changes().map_or(u64::MAX, u64::from),
    };
    let changes = walk::changes(&variables.domains, &found.costs);
    found.is_at_bound = objective == Objective::LeastMoved && changes == 0;
    let gauge = Gauge::new(problem);
    let is_settled = match objective {
        Objective::Smallest => changes <= limits.most_changes,
        Objective::FewestChanges => changes == 0 || !can_break_ties(problem),
        Objective::LeastMoved => changes == 0,
        Objective::LeastUtilization => false,
    };
    if is_settled && limits::admits(&gauge, &found.costs, &mut 0)? {
        return Ok(());
    }
    found.is_at_bound = false;
    let targets = match objective {
        Objective::LeastMoved => Moved::targets(topology, plan).len(),
        _ => gauge.demands.targets().len(),
    };
    let cells = targets.max(Walk::trees(problem)) * topology.routers().len();
    if cells > MOST_CELLS {
        found.warnings.push(format!(
            "the network is too large to steer its traffic: destinations times routers are {cells}, and the limit is {MOST_CELLS}; these weights only realise the flows"
        ));
        return Ok(());
    }
    let walk = Walk::new(problem, &found.costs);
    let mut steering = Steering { problem, constraints, gauge: &gauge, walk: &walk, limits, found };
    match objective {
        Objective::Smallest => steering.smallest(),
        Objective::FewestChanges => steering.fewest_changes(),
        Objective::LeastMoved => steering.least_moved(),
        Objective::LeastUtilization => steering.least_utilization(),
    }
}

fn can_break_ties(problem: &Problem<'_>) -> bool {
    let topology = problem.topology;
    let work = (topology.routers().len() * topology.arcs().len()) as u64;
    work <= TIE_EFFORT && topology.arcs().all(|arc| topology.cost(arc).is_some())
}

impl<'a> Steering<'_, 'a> {
    fn domains(&self) -> &'a [Domain] {
        &self.problem.variables.domains
    }

    /// The links that are up, under the running costs.
    fn running(&self) -> Option<Network<'a>> {
        let topology = self.problem.topology;
        Some(Network::live(topology, &topology.declared_weights()?))
    }

    fn admits(&self, costs: &[Cost]) -> Result<bool, Stop> {
        let changes = walk::changes(self.domains(), costs);
        Ok(changes <= self.limits.most_changes && limits::admits(self.gauge, costs, &mut 0)?)
    }

    /// Reads the costs that a search starts from. If they are the running ones and over the limit, some must change.
    fn read_start(&mut self, costs: &[Cost]) -> Result<Reading, Stop> {
        let (start, _) = self.gauge.read(costs)?;
        if start.changes == 0 && start.worst > self.limits.enough {
            self.found.least_changes = self.found.least_changes.max(1);
        }
        Ok(start)
    }

    /// Raises the bounds on utilisation, by the failures that are worst under some costs.
    fn bound(&mut self, reading: &Reading, work: u64) -> Result<(), Stop> {
        let (gauge, network) = (self.gauge, self.gauge.network(&reading.costs));
        let least = |network: &Network<'_>, reached| {
            bound::least_utilization(network, &gauge.demands, reached, work, gauge.problem.budget)
        };
        if self.found.utilization_bound.is_none() {
            self.found.utilization_bound = Some(least(&network, reading.intact)?);
        }
        if let Some(&(failure, reached)) = reading.failures.first() {
            let after = least(&gauge.failures[failure].cut(network), reached)?;
            self.found.failure_bound = Some(after.max(self.found.bound()));
        }
        Ok(())
    }

    fn least_utilization(&mut self) -> Result<(), Stop> {
        let walk = self.walk;
        let start = self.read_start(&walk.costs)?;
        let mut balance = Balance::new(self.gauge, self.domains(), self.walk, self.limits, start);
        let ended = self.balance(&mut balance);
        self.found.is_at_bound = balance.best.worst <= near(self.found.bound());
        self.found.costs = balance.best.costs;
        ended
    }

    fn balance(&mut self, balance: &mut Balance<'_>) -> Result<(), Stop> {
        let effort = balance.effort;
        self.bound(&balance.best, effort / 4)?;
        balance.goal.enough = near(self.found.bound());
        if !self.gauge.failures.is_empty() && self.running().is_some() {
            let homes: Vec<Cost> = self.domains().iter().map(Domain::home).collect();
            balance.goal.enough_intact = self.gauge.read(&homes)?.0.intact;
        }
        balance.lower(self.constraints)?;
        if balance.best.worst > near(self.found.bound()) {
            self.bound(&balance.best, effort / 8)?;
        }
        // A free search changes nearly every cost, where a few often do as well.
        balance.grow(&self.walk.costs, effort / 16)?;
        balance.economise(self.found.least_changes, effort / 16)
    }

    /// Valid costs near `start` that are within the limit on utilisation, or else the best that were found.
    ///
    /// It gets one part in `parts` of the effort. Where the time runs out, they are left in `costs` too.
    fn relieve(
        &mut self,
        costs: &mut Vec<Cost>,
        domains: &[Domain],
        parts: u64,
    ) -> Result<(), Stop> {
        if self.problem.plan.max_utilization().is_none() {
            return Ok(());
        }
        let start = self.read_start(costs)?;
        if start.worst <= self.limits.enough {
            return Ok(());
        }
        let mut balance = Balance::new(self.gauge, domains, self.walk, self.limits, start);
        balance.effort /= parts;
        let mut search = || {
            balance.grow(costs, balance.effort / 8)?;
            if !self.limits.is_met(&balance.best) {
                self.bound(&balance.best, balance.effort / 4)?;
                // Beyond the bound, the search only finds how near one can come.
                balance.goal.enough = self.limits.enough.max(near(self.found.bound()));
                balance.lower(self.constraints)?;
            }
            let work = if self.limits.is_met(&balance.best) { balance.effort / 3 } else { 0 };
            balance.economise(self.found.least_changes, work)
        };
        let ended = search();
        *costs = balance.best.costs;
        ended
    }

    /// Takes each gain that one change gives, within the limits.
    fn polish(&self, calm: &mut Calm<'_>, limited: bool, work: u64) -> Result<(), Stop> {
        let admits = |costs: &[Cost], work: &mut u64| -> Result<bool, Stop> {
            Ok(!limited || limits::admits(self.gauge, costs, work)?)
        };
        calm.polish(&self.constraints.rows, &admits, work)
    }

    fn fewest_changes(&mut self) -> Result<(), Stop> {
        let mut costs = self.found.costs.clone();
        let ended = self.relieve(&mut costs, self.domains(), 1);
        self.found.costs = costs;
        ended?;
        let running = self.running().filter(|_| can_break_ties(self.problem));
        let (Some(running), Some(walk)) = (running, self.walk.at(&self.found.costs)) else {
            return Ok(());
        };
        let mut calm = Calm::new(walk, running, First::Changes, self.limits.most_changes);
        let ended = self.polish(&mut calm, true, TIE_EFFORT);
        self.found.costs = calm.walk.costs;
        ended
    }

    /// Seeks the least limit on the largest cost under which the fewest changes are within the plan's limits.
    fn smallest(&mut self) -> Result<(), Stop> {
        let largest = |this: &Self, costs: &[Cost]| {
            Incumbent::new(Objective::Smallest, this.domains()).score(costs).0 as Cost
        };
        let (mut low, mut high, mut cap) = (largest(self, &self.found.costs), None, Cost::MAX);
        for _ in 0..MOST_CAPS {
            let capped =
                |(variable, domain): (_, &Domain)| match self.problem.variables.kept(variable) {
                    Some(_) => domain.clone(),
                    None => domain.up_to(cap),
                };
            let domains: Vec<Domain> = by_variable(self.domains()).map(capped).collect();
            let mut incumbent = Incumbent::new(Objective::FewestChanges, &domains);
            search::run(&mut incumbent, self.constraints, false)?;
            let mut costs = incumbent.best.take().filter(|costs| self.walk.at(costs).is_some());
            if let Some(costs) = &mut costs {
                self.relieve(costs, &domains, if high.is_some() { MOST_CAPS } else { 1 })?;
            }
            if high.is_none() {
                self.found.least_changes = self.found.least_changes.max(incumbent.lower_bound);
            }
            match costs {
                Some(costs) if self.admits(&costs)? => {
                    high = Some(largest(self, &costs));
                    self.found.costs = costs;
                }
                Some(costs) if high.is_none() => self.found.costs = costs,
                _ => low = cap.saturating_add(1),
            }
            let Some(high) = high.filter(|&high| low < high) else { break };
            cap = ((f64::from(low) * f64::from(high)).sqrt() as Cost).clamp(low, high - 1);
        }
        Ok(())
    }

    fn least_moved(&mut self) -> Result<(), Stop> {
        let Some(running) = self.running() else { return Ok(()) };
        let most = self.limits.most_changes;
        let mut calm = Calm::new(self.walk.clone(), running.clone(), First::Moved, most);
        let forced = Forced::new(calm.moved.network(), self.problem.plan);
        let (stakes, bound) = steady::stakes(&calm.moved, |position, found: &mut Upstream| {
            calm.moved.sources(position, found);
            let (old, suspects) = (&calm.moved.baseline.trees[position], found.routers().to_vec());
            forced.mark(&running, old, &suspects, found);
        });
        let mut best = calm.rank();
        let ended = self.keep_in_place(&mut calm, &running, &stakes, bound, &mut best);
        self.found.is_at_bound = best.1 == bound;
        if !matches!(ended, Err(Stop::OutOfPivots)) {
            ended?;
        }
        if self.admits(&self.found.costs)? {
            return Ok(());
        }
        // The limit on utilisation moves traffic too, and may need changes that the calmest costs have spent.
        self.found.is_at_bound = false;
        let mut best = None;
        for mut costs in [self.found.costs.clone(), self.walk.costs.clone()] {
            self.relieve(&mut costs, self.domains(), 2)?;
            if self.admits(&costs)? && calm.go_to(&costs)? {
                self.polish(&mut calm, true, CALM_EFFORT / 8)?;
                if best.is_none_or(|best| calm.rank() < best) {
                    (best, self.found.costs) = (Some(calm.rank()), calm.walk.costs.clone());
                    self.found.is_at_bound = calm.moved.amount() == bound;
                }
            } else if best.is_none() {
                self.found.costs = costs;
            }
        }
        Ok(())
    }

    fn keep_in_place(
        &mut self,
        calm: &mut Calm<'a>,
        running: &Network<'a>,
        stakes: &[Vec<f32>],
        bound: i64,
        best: &mut (u64, i64, i64),
    ) -> Result<(), Stop> {
        let mut offer = |this: &mut Self, calm: &mut Calm<'_>| {
            let ended = this.polish(calm, false, CALM_EFFORT / 8);
            if calm.rank() < *best {
                (*best, this.found.costs) = (calm.rank(), calm.walk.costs.clone());
            }
            ended.map(|()| best.1 == bound && best.2 as u64 <= this.found.least_changes)
        };
        if offer(self, calm)? {
            return Ok(());
        }
        let baseline = calm.moved.baseline.clone();
        let fresh = |problem| Steady::new(problem, &baseline, running, CALM_EFFORT);
        let (mut steady, mut least_price) = (fresh(self.problem)?, 0.0);
        for change in CHANGE_PRICES {
            if change < least_price {
                continue;
            } else if steady.is_spent() {
                steady = fresh(self.problem)?;
            }
            let Some(costs) = steady.propose(self.constraints, stakes, Some(change))? else {
                break;
            };
            if calm.go_to(&costs)? {
                offer(self, calm)?;
            }
            // Where changes are cheap, the values can wander through a dense graph. Dear ones stay near.
            if steady.is_spent() {
                least_price = NEAR_PRICE;
                continue;
            }
            let moved = &calm.moved;
            let (staying, _) =
                steady::stakes(moved, |position, found| moved.sources(position, found));
            if let Some(costs) = steady.propose(self.constraints, &staying, None)?
                && calm.go_to(&costs)?
            {
                offer(self, calm)?;
            }
            if calm.walk.changes <= calm.most_changes {
                break;
            }
            calm.shed(CALM_EFFORT / 8)?;
            offer(self, calm)?;
        }
        Ok(())
    }
}
