//! Writes the input document.

use serde::ser::SerializeSeq;
use serde::{Serialize, Serializer};
use serde_saphyr::{FlowMap, FlowSeq, SerializeError};

use super::number::{self, DecimalMark, Quantity};
use super::to_yaml;
use crate::network::{
    AreaSpec, Cost, DemandSpec, FailureKind, FlowSpec, LinkSpec, Objective, OnConflict, PlanSpec,
    PrefixSpec, Protocol, RouterSpec, TopologySpec, TrafficSpec,
};
use crate::text;

/// A document to print: as JSON through serde, or with [`Written::to_yaml`].
#[derive(Default)]
pub(crate) struct Written<'a> {
    pub topology: Option<&'a TopologySpec>,
    pub plan: Option<&'a PlanSpec>,
    pub traffic: Option<&'a TrafficSpec>,
}

impl Serialize for Written<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let plan = self.plan.map(|plan| tidy_plan(Flows { plan, with_units: false }));
        Parts { topology: self.topology, plan, traffic: self.traffic }.serialize(serializer)
    }
}

impl Written<'_> {
    /// YAML to edit by hand: a line for each router, link and flow, and bandwidths such as `10G`.
    pub fn to_yaml(&self) -> Result<String, SerializeError> {
        to_yaml(&Parts {
            topology: self.topology.map(tidy_topology),
            plan: self.plan.map(|plan| tidy_plan(Flows { plan, with_units: true })),
            traffic: self.traffic.map(tidy_traffic),
        })
    }
}

#[derive(Serialize)]
struct Parts<'a, Topology, Traffic> {
    #[serde(skip_serializing_if = "Option::is_none")]
    topology: Option<Topology>,
    #[serde(skip_serializing_if = "Option::is_none")]
    plan: Option<TidyPlan<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    traffic: Option<Traffic>,
}

#[derive(Serialize)]
struct TidyTraffic<'a> {
    demands: Vec<FlowMap<TidyDemand<'a>>>,
}

#[derive(Serialize)]
struct TidyDemand<'a> {
    from: &'a str,
    to: &'a str,
    rate: Rate,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Rate {
    Short(String),
    Exact(f64),
}

#[derive(Serialize)]
struct TidyTopology<'a> {
    protocol: Protocol,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_cost: Option<Cost>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    areas: Vec<FlowMap<&'a AreaSpec>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    routers: Vec<FlowMap<&'a RouterSpec>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    prefixes: Vec<FlowMap<&'a PrefixSpec>>,
    links: Vec<FlowMap<Line<LinkSpec>>>,
}

#[derive(Serialize)]
struct TidyPlan<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    objective: Option<Objective>,
    #[serde(skip_serializing_if = "Option::is_none")]
    symmetric: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    on_conflict: Option<OnConflict>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_changes: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_utilization: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    failures: Option<FlowSeq<Vec<FailureKind>>>,
    flows: Flows<'a>,
}

/// The flows of a plan, copied one at a time.
struct Flows<'a> {
    plan: &'a PlanSpec,
    with_units: bool,
}

impl Serialize for Flows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.plan.flows.len()))?;
        for flow in &self.plan.flows {
            if self.with_units {
                let mut flow: FlowSpec = flow.clone();
                let demand = shorten(&mut flow.demand);
                list.serialize_element(&FlowMap(Line { demand, capacity: None, rest: flow }))?;
            } else {
                list.serialize_element(flow)?;
            }
        }
        list.end()
    }
}

/// A link or a flow whose bandwidth has moved out, to be written with a unit.
#[derive(Serialize)]
struct Line<T> {
    #[serde(flatten)]
    rest: T,
    #[serde(skip_serializing_if = "Option::is_none")]
    capacity: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    demand: Option<String>,
}

/// Takes a bandwidth out, if it has a short form that loses nothing.
fn shorten(bits: &mut Option<f64>) -> Option<String> {
    let short = text::bandwidth(bits.filter(|&bits| bits >= 1e3)?);
    let read_back = number::measure(&short, Quantity::Bandwidth, DecimalMark::Point, "");
    bits.take_if(|bits| read_back == Ok(*bits)).map(|_| short)
}

fn tidy_topology(topology: &TopologySpec) -> TidyTopology<'_> {
    let TopologySpec { protocol, max_cost, areas, routers, prefixes, links } = topology;
    let line = |mut link: LinkSpec| {
        FlowMap(Line { capacity: shorten(&mut link.capacity), demand: None, rest: link })
    };
    TidyTopology {
        protocol: *protocol,
        max_cost: *max_cost,
        areas: areas.iter().map(FlowMap).collect(),
        routers: routers.iter().map(FlowMap).collect(),
        prefixes: prefixes.iter().map(FlowMap).collect(),
        links: links.iter().cloned().map(line).collect(),
    }
}

fn tidy_traffic(traffic: &TrafficSpec) -> TidyTraffic<'_> {
    let lines = traffic.demands.iter().map(|DemandSpec { from, to, rate }| {
        let rate = shorten(&mut Some(*rate)).map_or(Rate::Exact(*rate), Rate::Short);
        FlowMap(TidyDemand { from, to, rate })
    });
    TidyTraffic { demands: lines.collect() }
}

fn tidy_plan(flows: Flows<'_>) -> TidyPlan<'_> {
    let PlanSpec {
        objective,
        symmetric,
        on_conflict,
        max_changes,
        max_utilization,
        failures,
        flows: _,
    } = flows.plan;
    TidyPlan {
        objective: *objective,
        symmetric: symmetric.then_some(true),
        on_conflict: Some(*on_conflict).filter(|&choice| choice != OnConflict::default()),
        max_changes: *max_changes,
        max_utilization: *max_utilization,
        failures: (!failures.is_empty()).then(|| FlowSeq(failures.clone())),
        flows,
    }
}
