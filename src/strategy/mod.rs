//! Chooses the paths of flows that give a strategy.
//!
//! `rank` orders all paths in one way for the whole plan. `search` finds the first in that order,
//! `through` does so past waypoints, and `current` keeps what the costs give.

mod current;
mod need;
mod rank;
mod request;
mod search;
mod through;

#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::network::{
    ArcId, Fault, FlowSpec, MAX_PLAN_ARCS, Packer, Plan, PlanSpec, Problem, Problems, RouterId,
    Strategy, Topology,
};
pub(crate) use need::caveats;
use rank::Ties;
use request::Request;

/// The arcs that were chosen, or why there are none.
type Choice = Result<Vec<ArcId>, Fault>;

impl Plan {
    /// Checks a written plan against a topology, and chooses the paths that it leaves to a strategy.
    pub fn new(spec: &PlanSpec, topology: &Topology) -> Result<Self, Problems> {
        Self::build(spec, topology, chooser(spec, topology, |_| true), |_, _| false)
    }

    /// Like [`Plan::new`], but a flow that lost a link or a router is left out, and named with the cause.
    pub(crate) fn surviving(
        spec: &PlanSpec,
        topology: &Topology,
    ) -> Result<(Self, Vec<(String, Problem)>), Problems> {
        let mut lost = Vec::new();
        let plan =
            Self::build(spec, topology, chooser(spec, topology, |_| true), |flow, problem| {
                lost.extend(problem.fault.is_loss().then(|| (flow.name.clone(), problem.clone())));
                problem.fault.is_loss()
            })?;
        Ok((plan, lost))
    }
}

/// Writes out the paths that `current` flows have under this topology's costs.
///
/// Other flows are not checked. On an error, the plan is left as it was.
pub(crate) fn freeze_current(spec: &mut PlanSpec, topology: &Topology) -> Result<(), Problems> {
    let is_current = |flow: &FlowSpec| flow.strategy == Some(Strategy::Current);
    if !spec.flows.iter().any(is_current) {
        return Ok(());
    }
    let choose = chooser(spec, topology, is_current);
    let resolved = Plan::build(spec, topology, choose, |flow, _| !is_current(flow))?;
    let frozen = resolved.flows().iter().filter(|flow| flow.strategy() == Some(Strategy::Current));
    let mut packer = Packer::default();
    for (written, flow) in spec.flows.iter_mut().filter(|flow| is_current(flow)).zip(frozen) {
        let mut paths = flow.written_paths(topology);
        *written = packer.admit(FlowSpec {
            name: flow.name().to_owned(),
            path: if paths.len() == 1 { paths.pop() } else { None },
            paths: (!paths.is_empty()).then_some(paths),
            backup: written.whole().backup.clone(),
            demand: flow.demand(),
            ..FlowSpec::default()
        });
    }
    Ok(())
}

/// Chooses for all wanted flows at once, since those with one request share their searches.
fn chooser<'a>(
    spec: &PlanSpec,
    topology: &'a Topology,
    wanted: fn(&FlowSpec) -> bool,
) -> impl FnMut(&FlowSpec, RouterId, RouterId) -> Choice + use<'a> {
    let mut sources: FxHashMap<Request, Vec<RouterId>> = FxHashMap::default();
    for flow in spec.flows.iter().filter(|flow| flow.strategy.is_some() && wanted(flow)) {
        let end = |name: &Option<String>| topology.find_router(name.as_ref()?);
        if let (Some(source), Some(target)) = (end(&flow.from), end(&flow.to))
            && let Ok(request) = Request::new(&flow.whole(), target, topology)
        {
            sources.entry(request).or_default().push(source);
        }
    }
    let mut chosen: FxHashMap<Request, FxHashMap<RouterId, Choice>> = FxHashMap::default();
    let hops = AtomicUsize::new(0);
    // A plan with no strategy pays for none of this, the start of the threads included.
    if !sources.is_empty() {
        let ties = Ties::new(spec, topology);
        let answer = |(request, sources): (Request, Vec<RouterId>)| {
            let choices = request.choose(&sources, topology, &ties);
            let added: usize = choices.iter().flat_map(|choice| &choice.1).map(Vec::len).sum();
            let fits = hops.fetch_add(added, Ordering::Relaxed) + added <= MAX_PLAN_ARCS;
            fits.then(|| (request, choices.into_iter().collect()))
        };
        chosen = sources.into_par_iter().map(answer).while_some().collect();
    }
    let too_many = hops.into_inner() > MAX_PLAN_ARCS;
    move |flow, source, target| {
        if too_many {
            return Err(Fault::TooManyHops);
        }
        let request = Request::new(flow, target, topology).map_err(|wish| wish.fault(topology))?;
        let choice = chosen.get(&request).and_then(|choices| choices.get(&source));
        choice.cloned().unwrap_or_else(|| Err(no_path("it was not asked for")))
    }
}

fn no_path(reason: impl Into<String>) -> Fault {
    Fault::NoPath { reason: reason.into() }
}
