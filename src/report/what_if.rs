//! The paths and loads after failures, under the declared costs.

use std::convert::Infallible;
use std::fmt::{self, Display, Formatter};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::build::{describe_loads, unmeasured};
use super::text::{MOST_RANKED, MOST_ROWS, path_rows, section};
use super::{ArcName, LoadReport, NamedPaths};
use crate::network::{ArcId, FailureKind, Flow, FlowId, Plan, Problems, Topology};
use crate::spf::{self, Routing};
use crate::text::{bandwidth, count, percent};
use crate::traffic::{Failure, Network, Trees, UnknownName, sweep};

/// What failures would do. `Display` gives the form for people.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct WhatIf {
    /// That of the busiest link direction with nothing failed, where there are traffic and capacities.
    pub utilization: Option<f64>,
    /// The worst first: by utilisation, and then by the traffic and the flows that are cut off.
    pub scenarios: Vec<Scenario>,
    /// Both directions of every link, where there is traffic.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub loads: Vec<WorstLoad>,
    /// What the figures leave out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// The network after one failure.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Scenario {
    /// The links, routers or SRLGs that have failed.
    pub failed: Vec<String>,
    /// That of the busiest link direction.
    pub utilization: Option<f64>,
    /// The busiest link direction.
    pub busiest: Option<ArcName>,
    /// Bits a second that no longer arrive. They load no link, unless a default route draws them.
    pub lost_traffic: f64,
    /// The flows whose paths the failure changes, or all of them in the only scenario. One that is cut off has no paths.
    pub flows: Vec<NamedPaths>,
}

/// A link direction under the failure that loads it most. Its `previous_load` is that with nothing failed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct WorstLoad {
    /// The load.
    #[serde(flatten)]
    pub load: LoadReport,
    /// The failure.
    pub failed: Vec<String>,
}

/// Why failures cannot be tried.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WhatIfError {
    /// The input lacks a cost.
    #[error(transparent)]
    Input(#[from] Problems),
    /// A name does not say what fails.
    #[error(transparent)]
    Name(#[from] UnknownName),
    /// The topology has nothing of the kinds that were to fail.
    #[error("nothing can fail: {}", if *.srlgs { "no link has srlgs" } else { "there are no links" })]
    NothingToFail {
        /// Whether SRLGs were asked for.
        srlgs: bool,
    },
}

impl WhatIf {
    /// Fails all that `fail` names at once, and with that each single thing of the kinds in `each`.
    pub fn new(
        topology: &Topology,
        plan: &Plan,
        fail: &[String],
        each: &[FailureKind],
    ) -> Result<Self, WhatIfError> {
        Self::with_worst(topology, plan, fail, each).map(|both| both.0)
    }

    /// Gives the failure of the first scenario too.
    pub(crate) fn with_worst(
        topology: &Topology,
        plan: &Plan,
        fail: &[String],
        each: &[FailureKind],
    ) -> Result<(Self, Failure), WhatIfError> {
        let weights =
            super::build::declared(topology, "failures are tried under the declared costs")?;
        let mut named = Failure::default();
        for name in fail {
            named = named.and(&Failure::named(topology, name)?);
        }
        let singles = Failure::each(topology, each).into_iter();
        let mut failures: Vec<Failure> = singles.map(|one| named.clone().and(&one)).collect();
        if each.is_empty() {
            failures.push(named);
        } else if failures.is_empty() {
            return Err(WhatIfError::NothingToFail { srlgs: each.contains(&FailureKind::Srlgs) });
        }
        let routing = Routing::live(topology, &weights);
        let network = Network::of(&routing);
        let flows = rerouted(&network, plan, &failures, each.is_empty());
        let scenario = |(failure, flows): (&Failure, Vec<(FlowId, Flow)>)| Scenario {
            failed: failure.names.clone(),
            utilization: None,
            busiest: None,
            lost_traffic: 0.0,
            flows: flows.iter().map(|flow| NamedPaths::of(topology, &flow.1)).collect(),
        };
        let mut scenarios: Vec<Scenario> = failures.iter().zip(flows).map(scenario).collect();
        let (mut utilization, mut loads, mut warnings) = (None, Vec::new(), Vec::new());
        if let Some(demands) = plan.demands() {
            let whole = spf::loads(&routing, &demands);
            let mut worst = vec![(f64::NEG_INFINITY, 0usize); whole.len()];
            let go_on = || Ok::<(), Infallible>(());
            let Ok(_) = sweep(&network, &demands, &failures, go_on, |after| {
                let (scenario, busiest) =
                    (&mut scenarios[after.failure], spf::busiest(topology, after.loads));
                scenario.utilization = busiest.map(|busiest| tidy(busiest.1));
                scenario.busiest = busiest.map(|busiest| ArcName::of(topology, busiest.0));
                scenario.lost_traffic = tidy(after.lost);
                for (worst, &load) in worst.iter_mut().zip(after.loads) {
                    if load > worst.0.max(0.0) * (1.0 + 1e-10) || worst.0 < 0.0 {
                        *worst = (load, after.failure);
                    }
                }
            });
            let peaks: Vec<f64> = worst.iter().map(|worst| tidy(worst.0)).collect();
            let described = describe_loads(topology, &peaks, Some(&whole));
            utilization = spf::busiest(topology, &whole).map(|busiest| busiest.1);
            warnings = match utilization {
                Some(_) => unmeasured(&described),
                None => vec!["no link has a capacity, so there is no utilisation".to_owned()],
            };
            let name = |(load, arc): (LoadReport, ArcId)| WorstLoad {
                load,
                failed: failures[worst[network.wire(arc).index()].1].names.clone(),
            };
            loads = described.into_iter().zip(topology.arcs()).map(name).collect();
        } else {
            warnings.push("no file gives traffic, so there are no loads".to_owned());
        }
        let mut ranked: Vec<(Scenario, Failure)> = scenarios.into_iter().zip(failures).collect();
        ranked.sort_by(|(a, _), (b, _)| {
            let peak = |scenario: &Scenario| scenario.utilization.unwrap_or(0.0);
            (peak(b).total_cmp(&peak(a)).then(b.lost_traffic.total_cmp(&a.lost_traffic)))
                .then_with(|| (b.cut_off(), b.flows.len()).cmp(&(a.cut_off(), a.flows.len())))
        });
        let worst = ranked.first().map(|first| first.1.clone()).unwrap_or_default();
        let scenarios = ranked.into_iter().map(|entry| entry.0).collect();
        Ok((Self { utilization, scenarios, loads, warnings }, worst))
    }
}

/// Keeps twelve digits. The rest is the rounding of rates to integers.
pub(super) fn tidy(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}

/// For each failure, the flows as they then run: all of them, or those that it moves.
pub(crate) fn rerouted(
    network: &Network<'_>,
    plan: &Plan,
    failures: &[Failure],
    all: bool,
) -> Vec<Vec<(FlowId, Flow)>> {
    let groups = plan.by_target(plan.flow_ids());
    let found = groups.par_iter().flat_map_iter(|(target, flows)| {
        let mut trees = Trees::new(network.clone(), &[*target]);
        let paths = |trees: &Trees<'_>, flow| {
            trees.trees[0].arcs_from(&trees.network, plan.flow(flow).source())
        };
        let before: Vec<Vec<ArcId>> = flows.iter().map(|&flow| paths(&trees, flow)).collect();
        let mut found = Vec::new();
        for (position, failure) in failures.iter().enumerate() {
            let mut is_touched = all;
            trees.set(failure.lengths(), |repaired| {
                is_touched |= repaired.rerouted().next().is_some();
                true
            });
            for (&flow, before) in flows.iter().zip(&before).filter(|_| is_touched) {
                let arcs = paths(&trees, flow);
                if all || arcs != *before {
                    let ends = |&arc: &ArcId| network.topology.head(arc) == *target;
                    let arcs = if arcs.iter().any(ends) { arcs } else { Vec::new() };
                    found.push((position, flow, plan.flow(flow).clone().rerouted(arcs)));
                }
            }
            trees.undo();
        }
        found
    });
    let mut flows = vec![Vec::new(); failures.len()];
    for (position, id, flow) in found.collect::<Vec<_>>() {
        flows[position].push((id, flow));
    }
    flows.iter_mut().for_each(|flows| flows.sort_by_key(|flow| flow.0));
    flows
}

impl Scenario {
    fn cut_off(&self) -> usize {
        self.flows.iter().filter(|flow| flow.paths.is_empty()).count()
    }

    fn row(&self) -> Vec<String> {
        let busiest = self.busiest.as_ref().map(|arc| format!("on {arc}"));
        let lost =
            (self.lost_traffic > 0.0).then(|| format!("{} lost", bandwidth(self.lost_traffic)));
        let cut_off = self.cut_off() as u64;
        let cut_off = (cut_off > 0).then(|| format!("{} cut off", count(cut_off, "flow")));
        let cells =
            [Some(failed(&self.failed)), self.utilization.map(percent), busiest, lost, cut_off];
        cells.map(Option::unwrap_or_default).into()
    }
}

fn failed(names: &[String]) -> String {
    if names.is_empty() { "nothing".to_owned() } else { names.join(", ") }
}

impl Display for WhatIf {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", count(self.scenarios.len() as u64, "scenario"))?;
        match self.utilization.map(percent) {
            Some(share) => writeln!(f, ". With nothing failed, the utilisation is {share}.")?,
            None => writeln!(f, ".")?,
        }
        section(
            f,
            "Failures, the worst first",
            self.scenarios.iter().map(Scenario::row),
            MOST_ROWS,
        )?;
        let flows = self.scenarios.iter().flat_map(|scenario| {
            let rows = scenario.flows.iter().flat_map(|flow| {
                let cut_off =
                    flow.paths.is_empty().then(|| vec![flow.name.clone(), "cut off".to_owned()]);
                path_rows(&flow.name, &flow.paths).chain(cut_off)
            });
            rows.map(|row| [vec![format!("without {}", failed(&scenario.failed))], row].concat())
        });
        section(f, "Flows", flows, MOST_ROWS)?;
        let mut busiest: Vec<&WorstLoad> =
            self.loads.iter().filter(|w| w.load.load > 0.0).collect();
        busiest.sort_by(|a, b| super::text::busier_first(&a.load, &b.load));
        let row = |worst: &WorstLoad| {
            [super::text::load_row(&worst.load), vec![format!("without {}", failed(&worst.failed))]]
                .concat()
        };
        section(f, "Busiest link directions", busiest.into_iter().map(row), MOST_RANKED)?;
        section(f, "Warnings", self.warnings.iter().map(|line| vec![line.clone()]), usize::MAX)
    }
}
