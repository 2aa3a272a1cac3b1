//! Topologies, plans and weights.
//!
//! The `*Spec` types are what users write, by name. [`Topology`] and [`Plan`] are built from them,
//! use typed ids, and are valid by construction.

mod admit;
mod area_spec;
mod demands;
mod flow;
mod ids;
mod packed;
mod placement;
mod plan;
mod preference;
mod problem;
mod protocol;
#[cfg(test)]
pub(crate) mod random;
mod regions;
mod scope;
mod spec;
mod topology;
mod validate;
mod validate_scopes;
mod weights;

pub use area_spec::{AreaKind, AreaSpec, RangeSpec};
pub use demands::Traffic;
pub use flow::Flow;
pub use ids::{ArcId, FlowId, LinkId, RouterId};
pub(crate) use packed::{MAX_FLOW_NAMES, PackedPlan, Packer};
pub use plan::Plan;
pub(crate) use preference::{DEFAULT_COST, Layer, Offer, Preference};
pub use problem::{Fault, Place, PlaceStep, Problem, Problems};
pub(crate) use problem::{Findings, MOST_PROBLEMS, hint, nearest, similar};
pub use protocol::{Cost, Protocol};
pub(crate) use regions::{AreaRange, MemberId, Regions, Stub};
pub use scope::{AreaId, Level, Scope, ScopeError};
pub use spec::{
    DemandSpec, FailureKind, FlowSpec, Hop, LinkSpec, Objective, OnConflict, PlanSpec, PrefixSpec,
    RouterSpec, Strategy, TopologySpec, TrafficSpec,
};
pub(crate) use topology::Prefix;
pub use topology::{Kept, Topology};
pub use weights::Weights;

/// The most routers in a topology.
pub(crate) const MAX_ROUTERS: usize = 10_000;
/// The most links in a topology.
pub(crate) const MAX_LINKS: usize = 50_000;
/// The most flows in a plan.
pub(crate) const MAX_FLOWS: usize = 500_000;
/// The most demands in a traffic matrix.
pub(crate) const MAX_DEMANDS: usize = 2_000_000;
/// The most link directions in all the flows of a plan together.
pub(crate) const MAX_PLAN_ARCS: usize = 50_000_000;
/// The longest name. Reports repeat names many times.
pub(crate) const MAX_NAME_BYTES: usize = 1024;
