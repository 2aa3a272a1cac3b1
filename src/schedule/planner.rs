//! Chooses the order of the changes, and which of them share a step.

use super::destinations::Destinations;
use super::traffic::Traffic;
use super::view::Mask;
use super::{Change, MOST_AT_ONCE, Schedule, ScheduleError, Step};
use crate::network::{Plan, Protocol, Topology, Weights};
use crate::solver::Cancel;

/// How many changes are tried, at most, as the first of a step that must not raise the peak.
const FIRST_TRIES: usize = 64;
/// How many changes may fail to join a step before it is closed.
const JOIN_TRIES: usize = 8;
/// Up to this many changes, all their orders are compared.
const MOST_SEARCHED: usize = 10;

/// Whether a change may overtake those before it.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    Free,
    Fixed,
}

pub fn plan_steps(
    topology: &Topology,
    plan: &Plan,
    [from, to]: [&Weights; 2],
    changes: &[Change],
    doubts: &[Change],
    cancel: &Cancel,
) -> Result<Schedule, ScheduleError> {
    let start = Traffic::new(topology, plan, from);
    let end = Traffic::new(topology, plan, to);
    // No order does better than its two ends.
    let floor = start.iter().chain(&end).map(Traffic::peak).fold(0.0, f64::max);
    let mut planner = Planner {
        destinations: Destinations::new(topology, from, &[changes, doubts].concat(), cancel)?,
        traffic: start.clone(),
        peak: floor,
        doubts,
        cancel,
    };
    // With the decreases first, no path is ever longer than at one of the two ends.
    let limits_paths = topology.protocol() == Protocol::IsisNarrow;
    let (first, second): (Vec<Change>, Vec<Change>) =
        changes.iter().partition(|change| !limits_paths || change.to < change.from);
    let mut steps = planner.walk(first, Order::Free)?;
    steps.extend(planner.walk(second, Order::Free)?);
    let mut peak = planner.peak;

    if let Some(start) = &start
        && exceeds(peak, floor)
        && changes.len() <= MOST_SEARCHED
        && !limits_paths
    {
        let undone: Vec<Change> = changes.iter().map(|change| change.reversed()).collect();
        planner.destinations.commit(&undone);
        let (order, least) = best_order(changes, &start.peaks(&mut planner.destinations, changes));
        (planner.traffic, planner.peak) = (Some(start.clone()), floor);
        planner.allow(least);
        let searched = planner.walk(order, Order::Fixed)?;
        if exceeds(peak, planner.peak) {
            (steps, peak) = (searched, planner.peak);
        }
    }
    Ok(Schedule { steps, peak_utilization: start.map(|_| peak) })
}

/// Whether one utilisation is above another by more than a rounding error.
fn exceeds(utilization: f64, other: f64) -> bool {
    utilization - other > 1e-9 * other.max(1.0)
}

/// The order of whole changes with the lowest peak, and that peak, given the peak of every mix.
pub fn best_order(changes: &[Change], peaks: &[f64]) -> (Vec<Change>, f64) {
    let members = |mix: Mask| (0..changes.len()).filter(move |index| mix >> index & 1 == 1);
    let best_last = |mix: Mask, reached: &[f64]| {
        let earlier = members(mix).rev().map(|last| (last, mix & !(1 << last)));
        earlier.min_by(|a, b| reached[a.1].total_cmp(&reached[b.1]))
    };
    let mut reached = peaks.to_vec();
    for mix in 0..peaks.len() {
        if let Some((_, before)) = best_last(mix, &reached) {
            reached[mix] = peaks[mix].max(reached[before]);
        }
    }
    let all = peaks.len() - 1;
    let backwards =
        std::iter::successors(best_last(all, &reached), |&(_, mix)| best_last(mix, &reached));
    let mut order: Vec<Change> = backwards.map(|(last, _)| changes[last]).collect();
    order.reverse();
    (order, reached[all])
}

struct Planner<'a> {
    destinations: Destinations<'a>,
    traffic: Option<Traffic<'a>>,
    /// The highest utilisation that could not be avoided so far. Any step below it is as good as another.
    peak: f64,
    doubts: &'a [Change],
    cancel: &'a Cancel,
}

impl Planner<'_> {
    fn allow(&mut self, utilization: f64) {
        if exceeds(utilization, self.peak) {
            self.peak = utilization;
        }
    }

    fn walk(&mut self, mut pending: Vec<Change>, order: Order) -> Result<Vec<Step>, ScheduleError> {
        let mut steps = Vec::new();
        while let Some((position, first)) = self.open_step(&pending, order)? {
            let mut changes = vec![first];
            let mut failures = 0;
            for &wanted in &pending[position + 1..] {
                let cut_short = changes.iter().zip(&pending).any(|(made, whole)| made != whole);
                let blocked = order == Order::Fixed && (cut_short || failures > 0);
                if blocked || failures == JOIN_TRIES || changes.len() == MOST_AT_ONCE {
                    break;
                }
                self.check_cancel()?;
                failures += usize::from(!self.join(&mut changes, wanted));
            }
            if let Some(traffic) = &mut self.traffic {
                traffic.commit(&mut self.destinations, &changes);
            }
            self.destinations.commit(&changes);
            for wanted in &mut pending {
                let made = changes.iter().find(|made| made.arc == wanted.arc);
                wanted.from = made.map_or(wanted.from, |made| made.to);
            }
            pending.retain(|wanted| wanted.from != wanted.to);
            changes.sort_unstable_by_key(|change| change.arc);
            steps.push(Step { changes });
        }
        Ok(steps)
    }

    /// The first pending change that does not raise the peak, or else the one that raises it least.
    fn open_step(
        &mut self,
        pending: &[Change],
        order: Order,
    ) -> Result<Option<(usize, Change)>, ScheduleError> {
        let tries = if order == Order::Fixed { 1 } else { FIRST_TRIES };
        let mut least: Option<(f64, usize, Change)> = None;
        for (position, &wanted) in pending.iter().enumerate().take(tries) {
            self.check_cancel()?;
            let change = self.destinations.safe_part(wanted, self.doubts);
            let peak = self.peak_during(&[change]);
            if !exceeds(peak, self.peak) {
                return Ok(Some((position, change)));
            }
            if least.is_none_or(|least| exceeds(least.0, peak)) {
                least = Some((peak, position, change));
            }
        }
        Ok(least.map(|(peak, position, change)| {
            self.allow(peak);
            (position, change)
        }))
    }

    /// Adds the change to the step, whole or as far as it is safe by itself, if the step stays good.
    fn join(&mut self, step: &mut Vec<Change>, wanted: Change) -> bool {
        let mut wider = [step.as_slice(), &[wanted]].concat();
        let safe = self.destinations.first_loop(&wider, self.doubts).is_none() || {
            let part = self.destinations.safe_part(wanted, self.doubts);
            wider[step.len()] = part;
            part != wanted && self.destinations.first_loop(&wider, self.doubts).is_none()
        };
        let joins = safe && !exceeds(self.peak_during(&wider), self.peak);
        if joins {
            *step = wider;
        }
        joins
    }

    fn peak_during(&mut self, step: &[Change]) -> f64 {
        let peaks = self.traffic.iter().flat_map(|t| t.peaks(&mut self.destinations, step));
        peaks.fold(0.0, f64::max)
    }

    fn check_cancel(&self) -> Result<(), ScheduleError> {
        if self.cancel.is_cancelled() { Err(ScheduleError::Cancelled) } else { Ok(()) }
    }
}
