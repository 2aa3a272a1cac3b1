//! Judges the network, as it was last read, against the declared costs and the current plan.

use std::sync::Arc;
use std::time::Duration;

use super::shared::compute;
use super::solving::{Paths, Resolved, declared, wanted_costs};
use super::{Assessment, Controller, Drift, WeightView, WeightsView};
use crate::network::{ArcId, Topology};
use crate::report::ArcName;
use crate::rollout::{Live, Observation, declared_cost};
use crate::spf::{self, Routing};
use crate::store::{DegradedFlow, Port, State};

/// A rollout's steps are assessed no more often than this.
const PAUSE: Duration = Duration::from_millis(500);

impl Controller {
    /// Brings the assessment up to date.
    pub(super) async fn assess(&self) {
        let mut resolved = self.assessing.lock().await;
        // In this order: a write is journalled before it can be seen, so none is taken for drift.
        let (seen, state) = (self.observer.seen(), self.store.state());
        let (observer, rolls_out, earlier) =
            (self.observer.clone(), self.rolls_out(), resolved.take());
        let assessed = compute(move || {
            let Some(record) = &state.topology else { return Ok((Assessment::default(), None)) };
            let live = if rolls_out || !observer.fleet.is_empty() {
                Live::observed(&state, &record.topology, &observer, &seen)
            } else {
                Live::declared(&state, &record.topology)
            };
            let paths =
                earlier.filter(|earlier| earlier.holds_for(&state)).or_else(|| resolve(&state));
            let view = View { state: &state, topology: &record.topology, seen: &seen, rolls_out };
            Ok((view.assess(&live, paths.as_ref().map(|resolved| &resolved.paths)), paths))
        });
        match assessed.await {
            Ok((assessment, paths)) => {
                *resolved = paths;
                log_changes(&self.status.get().assessment, &assessment);
                self.status.update(|status| status.assessment = Arc::new(assessment));
            }
            Err(error) => tracing::error!(%error, "cannot assess the network"),
        }
    }

    /// Assesses on request, for callers that must not wait.
    pub(super) async fn keep_assessing(&self) {
        loop {
            self.reassess.notified().await;
            self.assess().await;
            tokio::time::sleep(PAUSE).await;
        }
    }
}

fn log_changes(old: &Assessment, new: &Assessment) {
    if old.drift != new.drift {
        match new.drift.first() {
            None => tracing::info!("no cost has drifted any more"),
            Some(Drift { arc, expected, running, .. }) => {
                tracing::warn!(costs = new.drift.len(), first = %arc, expected, running, "costs have drifted");
            }
        }
    }
    if let Some(DegradedFlow { name, reason }) =
        new.degraded.first().filter(|_| old.degraded != new.degraded)
    {
        tracing::warn!(flows = new.degraded.len(), first = name, reason, "flows are degraded");
    }
}

impl Resolved {
    fn holds_for(&self, state: &State) -> bool {
        fn same<T>(old: Option<&Arc<T>>, new: Option<&Arc<T>>) -> bool {
            old.zip(new).is_some_and(|(old, new)| Arc::ptr_eq(old, new))
        }
        same(self.from.topology.as_ref(), state.topology.as_ref())
            && same(self.from.plan.as_ref(), state.plan.as_ref())
            && Arc::ptr_eq(&self.from.first_costs, &state.first_costs)
    }
}

fn resolve(state: &Arc<State>) -> Option<Resolved> {
    let declared = declared(state, &state.topology.as_ref()?.topology).ok()?;
    let paths = Paths::effective(state.plan.as_ref()?, &declared).ok()?;
    Some(Resolved { from: state.clone(), paths })
}

struct View<'a> {
    state: &'a State,
    topology: &'a Topology,
    seen: &'a Observation,
    rolls_out: bool,
}

impl View<'_> {
    fn assess(&self, live: &Live, paths: Option<&Paths>) -> Assessment {
        let Self { state, topology, seen, rolls_out } = *self;
        let running = live.topology(topology).ok().map(Arc::new);
        let shown = running.as_deref().unwrap_or(topology);
        let wanted = state.plan.as_ref().map(|plan| wanted_costs(&plan.report, topology));
        let (mut drift, mut drifted) = (Vec::new(), vec![false; topology.arcs().len()]);
        for arcs in topology.interfaces() {
            if let Some(found) = arcs.first().and_then(|&arc| self.drift(arc)) {
                drift.push(found);
                arcs.iter().for_each(|arc| drifted[arc.index()] = true);
            }
        }
        let weights = topology.arcs().map(|arc| WeightView {
            arc: ArcName::of(topology, arc),
            interface: topology.interface_name(arc).map(str::to_owned),
            declared: declared_cost(state, topology, arc),
            wanted: wanted.as_ref().and_then(|wanted| wanted[arc.index()]),
            running: live.cost(arc).filter(|_| !rolls_out || !self.is_unread(arc)),
            drifted: drifted[arc.index()],
            down: shown.link(arc.link()).down,
        });
        let is_read = !rolls_out || seen.survey.is_some();
        let weights = WeightsView {
            plan_id: state.plan.as_ref().map(|plan| plan.entry.id),
            read_at: seen.survey.as_ref().map(|survey| survey.at),
            running_precision: paths
                .zip(running.as_deref().filter(|_| is_read))
                .and_then(running_precision),
            weights: weights.collect(),
        };
        let usable = paths.map(|paths| paths.undrained(shown));
        let left_out = usable.as_ref().map_or(0, |paths| paths.lost.len());
        Assessment {
            weights: Arc::new(weights),
            drift,
            degraded: usable.map(|paths| degraded(paths, shown)).unwrap_or_default(),
            left_out,
            down_links: shown.links().filter(|&link| shown.link(link).down).count(),
            plan: paths.map(|paths| paths.plan.clone()),
            topology: running,
        }
    }

    /// Whether a configured router has yet to say anything of this arc's cost.
    fn is_unread(&self, arc: ArcId) -> bool {
        let router = self.topology.router_name(self.topology.tail(arc));
        self.seen.routers.contains_key(router)
            && self.seen.interface(self.topology, arc).is_none()
            && self.seen.cost(self.topology, arc).is_none()
    }

    fn drift(&self, arc: ArcId) -> Option<Drift> {
        let Self { state, topology, seen, .. } = *self;
        let running = seen.running_cost(state, topology, arc)?;
        let claim = Port::of(topology, arc).and_then(|port| state.claims.get(&port));
        if claim.is_some_and(|claim| claim.sending.is_some() || claim.moved.is_some()) {
            // The rollout itself watches these.
            return None;
        }
        let expected =
            claim.and_then(|claim| claim.written).or(declared_cost(state, topology, arc))?;
        (running != expected).then(|| Drift {
            arc: ArcName::of(topology, arc),
            interface: topology.interface_name(arc).map(str::to_owned),
            expected,
            running,
            drain: topology.protocol().is_drain(running),
        })
    }
}

/// The flows that are left out, and then those over a link that is down.
fn degraded(Paths { plan, mut lost }: Paths, running: &Topology) -> Vec<DegradedFlow> {
    lost.extend(plan.flows().iter().filter_map(|flow| {
        let link =
            flow.arcs().iter().map(|arc| arc.link()).find(|&link| running.link(link).down)?;
        let reason = format!("link {:?} is down", running.link_name(link));
        Some(DegradedFlow { name: flow.name().to_owned(), reason })
    }));
    lost
}

fn running_precision((paths, running): (&Paths, &Topology)) -> Option<f64> {
    let mut judged = spf::judge(&Routing::live(running, &running.declared_weights()?), &paths.plan);
    // A flow that the topology no longer has is judged as one that does not hold.
    judged.resize(judged.len() + paths.lost.len(), spf::FlowPaths::default());
    Some(spf::precision(&judged))
}
