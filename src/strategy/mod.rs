//! Chooses the paths of flows that give a strategy.

use crate::network::{Fault, Plan, PlanSpec, Problem, Problems, Topology};

impl Plan {
    /// Checks a written plan against a topology, and chooses the paths that it leaves to a strategy.
    pub fn new(spec: &PlanSpec, topology: &Topology) -> Result<Self, Problems> {
        Self::build(
            spec,
            topology,
            |_, _, _| Err(Fault::NoPath { reason: "not built yet".to_owned() }),
            |_, _| false,
        )
    }

    /// Like [`Plan::new`], but a flow that lost a link or a router is left out, and named with the cause.
    pub(crate) fn surviving(
        spec: &PlanSpec,
        topology: &Topology,
    ) -> Result<(Self, Vec<(String, Problem)>), Problems> {
        let mut lost = Vec::new();
        let choose = |_: &_, _, _| Err(Fault::NoPath { reason: "not built yet".to_owned() });
        let plan = Self::build(spec, topology, choose, |flow, problem| {
            lost.extend(problem.fault.is_loss().then(|| (flow.name.clone(), problem.clone())));
            problem.fault.is_loss()
        })?;
        Ok((plan, lost))
    }
}
