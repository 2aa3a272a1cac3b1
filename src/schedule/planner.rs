//! Chooses the order of the changes, and which of them share a step.

use rustc_hash::FxHashMap;

use super::proofs::Proofs;
use super::traffic::Traffic;
use super::view::Mask;
use super::{Change, LoopRisk, MOST_AT_ONCE, Schedule, ScheduleError, Step};
use crate::cancel::Cancel;
use crate::network::{ArcId, Plan, Protocol, Topology, Weights};

/// How many changes are tried, at most, as the first of a step that must not raise the peak.
const FIRST_TRIES: usize = 64;
/// How many changes may fail to join a step before it is closed.
const JOIN_TRIES: usize = 8;
/// Up to this many changes, all their orders are compared.
const MOST_SEARCHED: usize = 10;
/// A cost that every border router's summary rests on moves in small parts without end.
/// Across areas, a change takes a risk after this many.
const MOST_PARTS: usize = 64;
/// Two costs that are each other's only detour would rise by turns, a little at a time, all the way to a drain.
/// So after this many parts, a change goes on alone.
const PARTS_IN_COMPANY: usize = 16;

/// A step, with a destination that can loop during it if there is one.
type Planned = (Step, Option<String>);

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
    let ipv6 = topology.ipv6_topology();
    let mut planner = Planner {
        proofs: Proofs::new(topology, ipv6.as_ref(), from, &[changes, doubts].concat(), cancel)?,
        most_parts: if topology.is_flat() { usize::MAX } else { MOST_PARTS },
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
        planner.proofs.commit(&undone);
        let (order, least) = best_order(changes, &start.peaks(planner.proofs.main(), changes));
        (planner.traffic, planner.peak) = (Some(start.clone()), floor);
        planner.allow(least);
        let searched = planner.walk(order, Order::Fixed)?;
        let risky = |steps: &[Planned]| steps.iter().filter(|step| step.1.is_some()).count();
        if exceeds(peak, planner.peak) && risky(&searched) <= risky(&steps) {
            (steps, peak) = (searched, planner.peak);
        }
    }
    let (steps, dangers): (Vec<Step>, Vec<_>) = steps.into_iter().unzip();
    let risk =
        |(step, danger): (usize, Option<String>)| Some(LoopRisk { step, destination: danger? });
    let risks = dangers.into_iter().enumerate().filter_map(risk).collect();
    Ok(Schedule { steps, peak_utilization: start.map(|_| peak), risks })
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
    proofs: Proofs<'a>,
    most_parts: usize,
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

    fn walk(
        &mut self,
        mut pending: Vec<Change>,
        order: Order,
    ) -> Result<Vec<Planned>, ScheduleError> {
        let mut steps = Vec::new();
        let mut parts: FxHashMap<ArcId, usize> = FxHashMap::default();
        loop {
            let is_slow = |wanted: &Change| parts.get(&wanted.arc) >= Some(&PARTS_IN_COMPANY);
            let slow = pending.iter().position(is_slow);
            slow.iter().for_each(|&position| pending[..=position].rotate_right(1));
            let order = if slow.is_some() { Order::Fixed } else { order };
            let Some((position, mut first)) = self.open_step(&pending, order)? else { break };
            let made = parts.entry(first.arc).or_default();
            *made += 1;
            let is_stuck = first.from.abs_diff(first.to) == 1
                && self.proofs.endangered(first, self.doubts).is_some();
            let mut danger = None;
            if is_stuck || *made > self.most_parts {
                first = self.proofs.least_unsafe_part(pending[position], self.doubts);
                danger = self.proofs.endangered(first, self.doubts);
                let peak = self.peak_during(&[first]);
                self.allow(peak);
            }
            let mut changes = vec![first];
            let mut failures = 0;
            for &wanted in pending[position + 1..].iter().filter(|_| danger.is_none()) {
                let cut_short = changes.iter().zip(&pending).any(|(made, whole)| made != whole);
                let blocked = order == Order::Fixed && (cut_short || failures > 0);
                if blocked || failures == JOIN_TRIES || changes.len() == MOST_AT_ONCE {
                    break;
                }
                self.check_cancel()?;
                failures += usize::from(!self.join(&mut changes, wanted));
            }
            if let Some(traffic) = &mut self.traffic {
                traffic.commit(self.proofs.main(), &changes);
            }
            self.proofs.commit(&changes);
            for wanted in &mut pending {
                let made = changes.iter().find(|made| made.arc == wanted.arc);
                wanted.from = made.map_or(wanted.from, |made| made.to);
            }
            pending.retain(|wanted| wanted.from != wanted.to);
            changes.sort_unstable_by_key(|change| change.arc);
            steps.push((Step { changes }, danger));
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
            let change = self.proofs.safe_part(wanted, self.doubts);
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
        let safe = self.proofs.is_safe(&wider, self.doubts) || {
            let part = self.proofs.safe_part(wanted, self.doubts);
            wider[step.len()] = part;
            part != wanted && self.proofs.is_safe(&wider, self.doubts)
        };
        let joins = safe && !exceeds(self.peak_during(&wider), self.peak);
        if joins {
            *step = wider;
        }
        joins
    }

    fn peak_during(&mut self, step: &[Change]) -> f64 {
        let peaks = self.traffic.iter().flat_map(|t| t.peaks(self.proofs.main(), step));
        peaks.fold(0.0, f64::max)
    }

    fn check_cancel(&self) -> Result<(), ScheduleError> {
        if self.cancel.is_cancelled() { Err(ScheduleError::Cancelled) } else { Ok(()) }
    }
}
