//! Whether a step can make packets for one destination circle.

use rustc_hash::FxHashMap;

use super::Change;
use super::view::View;
use crate::network::RouterId;

/// Whether the step can loop, with any of the `doubts` in force or not.
pub fn may_loop(view: &mut View<'_, '_>, step: &[Change], doubts: &[Change]) -> bool {
    match doubts.split_first() {
        None if !step.iter().any(|change| view.is_affected_by(change)) => false,
        None => {
            let gained = gained_next_hops(view, step);
            has_cycle(view, &gained)
        }
        Some((doubt, rest)) => {
            may_loop(view, step, rest) || view.with(&[*doubt], |view| may_loop(view, step, rest))
        }
    }
}

/// The next hops of some mix that are none before the step, as sorted pairs of routers.
fn gained_next_hops(view: &mut View<'_, '_>, step: &[Change]) -> Vec<(RouterId, RouterId)> {
    let topology = view.topology();
    let ends = |arc| (topology.tail(arc), topology.head(arc));
    let mut gained: Vec<_> = view.gained_next_hops(step).into_iter().map(ends).collect();
    gained.sort_unstable();
    gained.dedup();
    gained
}

/// Whether the view's next hops and the `gained` ones form a cycle.
fn has_cycle(view: &View<'_, '_>, gained: &[(RouterId, RouterId)]) -> bool {
    // The view's own next hops all lead nearer, so a cycle climbs by a gained one from its lowest point.
    let climbs = || {
        let climbing = gained.iter().filter(|hop| view.distance(hop.1) >= view.distance(hop.0));
        climbing.map(|hop| hop.0)
    };
    let Some(lowest) = climbs().map(|router| view.distance(router)).min() else { return false };
    let mut finished: FxHashMap<RouterId, bool> = FxHashMap::default();
    let mut stack: Vec<(RouterId, bool)> = climbs().map(|router| (router, false)).collect();
    while let Some((router, leaving)) = stack.pop() {
        if leaving {
            finished.insert(router, true);
        } else if let Some(&done) = finished.get(&router) {
            if !done {
                return true;
            }
        } else {
            finished.insert(router, false);
            stack.push((router, true));
            let old = view.next_hops(router).map(|arc| view.topology().head(arc));
            let new = gained[gained.partition_point(|hop| hop.0 < router)..]
                .iter()
                .take_while(|hop| hop.0 == router)
                .map(|hop| hop.1);
            let onward = old.chain(new).filter(|&next| view.distance(next) >= lowest);
            stack.extend(onward.map(|next| (next, false)));
        }
    }
    false
}
