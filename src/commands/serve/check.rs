//! `pathweight serve --check`: tries all that a start would need, and changes nothing.

use std::collections::BTreeMap;
use std::path::Path;

use futures::future::join_all;

use crate::api::Endpoint;
use crate::commands::exit::{self, Exit, Failure};
use crate::config::Config;
use crate::format::{Document, ReadError};
use crate::network::{ArcId, Plan, Protocol, Topology, nearest};
use crate::report::ArcName;
use crate::router::{InterfaceCost, Interfaces, Router, RouterError};
use crate::text::{Table, count};

pub async fn run(config: &Config) -> Result<Exit, Failure> {
    let fleet = config.fleet().map_err(Failure::bad_input)?;
    Endpoint::new(config.listen, &config.api).await?;
    if let Some(folder) = config.database.parent().filter(|folder| !folder.is_dir()) {
        let folder = folder.display();
        return Err(Failure::bad_input(format_args!(
            "the database's folder {folder} does not exist"
        )));
    }
    let topology = read_files(config).map_err(Failure::bad_input)?;
    let protocol = topology.as_ref().map(Topology::protocol).or(config.discovery.protocol);
    let readings = join_all(fleet.iter().map(|(_, router)| read(&**router, protocol))).await;
    fleet.disconnect().await;

    let mut findings = Findings { topology: topology.as_ref(), ..Findings::default() };
    let mut rows =
        vec![["ROUTER", "PLATFORM", "LOGIN", "INTERFACES", "COSTS"].map(str::to_owned).into()];
    for ((name, settings), reading) in config.routers.iter().zip(&readings) {
        let named = [name.clone(), settings.platform_name().to_owned()];
        rows.push(named.into_iter().chain(findings.judge(name, reading)).collect());
    }
    findings.judge_whole(config);
    if !fleet.is_empty() {
        exit::print(format_args!("{}\n", Table::from_iter(rows)))?;
    }
    findings.conclude(readings.len())
}

fn read_files(config: &Config) -> Result<Option<Topology>, ReadError> {
    fn part<T>(path: &Path, what: &str, part: Option<T>) -> Result<T, ReadError> {
        part.ok_or_else(|| {
            ReadError::about(&path.display().to_string(), format_args!("it holds no {what}"))
        })
    }
    let mut topology = None;
    if let Some(path) = &config.topology_file {
        let mut document = Document::load(path)?;
        document.notes.iter().for_each(exit::note);
        let spec = part(path, "topology", document.topology.take())?;
        topology = Some(Topology::new(spec).map_err(|problems| document.locate(&problems))?);
    }
    if let Some(path) = &config.plan_file {
        let mut document = Document::load(path)?;
        topology.iter().for_each(|topology| document.name_routers(topology));
        let spec = part(path, "plan", document.plan.take())?;
        if let Some(topology) = &topology {
            Plan::new(&spec, topology).map_err(|problems| document.locate(&problems))?;
        }
    }
    Ok(topology)
}

async fn read(router: &dyn Router, protocol: Option<Protocol>) -> Result<Interfaces, RouterError> {
    if let Some(protocol) = protocol {
        return router.read(protocol).await;
    }
    for protocol in Protocol::DISTINCT {
        match router.read(protocol).await {
            Ok(interfaces) if interfaces.is_empty() => {}
            Err(RouterError::Unsupported(_)) => {}
            decided => return decided,
        }
    }
    Ok(Interfaces::new())
}

#[derive(Default)]
struct Findings<'a> {
    topology: Option<&'a Topology>,
    /// What would stop a rollout.
    problems: Vec<String>,
    notes: Vec<String>,
    /// Each area or level in use, with one of its interfaces.
    scopes: BTreeMap<String, String>,
    /// Each router's first interface, with its process.
    processes: BTreeMap<String, (String, String)>,
}

fn shown(name: &str, interface: &InterfaceCost) -> String {
    let cost = interface.effective.or(interface.configured);
    format!("{name} {}", cost.map_or_else(|| "unset".to_owned(), |cost| cost.to_string()))
}

impl Findings<'_> {
    /// The cells for the login, the interfaces and the costs.
    fn judge(&mut self, name: &str, reading: &Result<Interfaces, RouterError>) -> [String; 3] {
        let interfaces = match reading {
            Ok(interfaces) => interfaces,
            Err(error) => {
                self.problems.push(format!("{name}: {error}"));
                let login = match error {
                    RouterError::Unreachable { .. } => "unreachable",
                    RouterError::HostKey(_) => "untrusted key",
                    RouterError::Login { .. } => "refused",
                    _ => "failed",
                };
                return [login, "-", "-"].map(str::to_owned);
            }
        };
        let (found, costs) =
            match self.topology.map(|topology| (topology, topology.find_router(name))) {
                Some((topology, Some(router))) => {
                    let arcs = topology.outgoing(router).iter().copied();
                    let mut arcs: Vec<ArcId> = arcs
                        .filter(|&arc| topology.interface_arcs(arc).first() == Some(&arc))
                        .collect();
                    arcs.sort_by_key(|&arc| topology.interface_name(arc));
                    let costs: Vec<String> = arcs
                        .iter()
                        .filter_map(|&arc| self.judge_arc(topology, arc, interfaces))
                        .collect();
                    (format!("{} of {}", costs.len(), arcs.len()), costs)
                }
                unplaced => {
                    if let Some((topology, _)) = unplaced {
                        let names = topology.routers().map(|router| topology.router_name(router));
                        let nearest = nearest(name, names).unwrap_or_default();
                        self.problems.push(format!(
                            "{name}: it is not in the topology; did you mean {nearest:?}?"
                        ));
                    } else if interfaces.is_empty() {
                        self.problems.push(format!("{name}: no interface takes part in the IGP"));
                    }
                    let costs = interfaces.iter().map(|(name, interface)| shown(name, interface));
                    (interfaces.len().to_string(), costs.collect())
                }
            };
        ["ok".to_owned(), found, costs.join(", ")]
    }

    /// The interface with its cost, if the router has it.
    fn judge_arc(
        &mut self,
        topology: &Topology,
        arc: ArcId,
        interfaces: &Interfaces,
    ) -> Option<String> {
        let ArcName { link, from: router, .. } = ArcName::of(topology, arc);
        let Some(name) = topology.interface_name(arc) else {
            self.notes.push(format!(
                "{router}: link {link:?} names no interface here, so that cost cannot change"
            ));
            return None;
        };
        let Some(interface) = interfaces.get(name) else {
            let known = interfaces.keys().map(String::as_str);
            let error = RouterError::no_such_interface(name, topology.protocol(), known);
            self.problems.push(format!("{router}: {error}"));
            return None;
        };
        self.scopes.entry(interface.scope_names()).or_insert_with(|| format!("{router} {name}"));
        if let Some(process) = &interface.process {
            let (first, its) =
                self.processes.entry(router.clone()).or_insert((name.to_owned(), process.clone()));
            if its != process {
                self.problems.push(format!(
                    "{router}: {first} is in process {its} and {name} in process {process}, so no path joins them"
                ));
            }
        }
        if *topology.bounds(arc).end() > interface.limit {
            let limit = interface.limit;
            self.problems.push(format!(
                "{router}: {name} takes no cost above {limit}, and the topology's protocol and max_cost allow more"
            ));
        }
        let declared = topology.cost(arc).filter(|&cost| interface.effective != Some(cost));
        let declared = declared.map_or_else(String::new, |cost| format!(" (declared {cost})"));
        Some(shown(name, interface) + &declared)
    }

    fn judge_whole(&mut self, config: &Config) {
        if self.scopes.len() > 1 {
            let scopes: Vec<String> =
                self.scopes.iter().map(|(scope, at)| format!("{scope} ({at})")).collect();
            self.problems.push(format!(
                "the topology spans {}, and costs steer paths only within one area or level",
                scopes.join(" and ")
            ));
        }
        let Some(topology) = self.topology.filter(|_| !config.routers.is_empty()) else { return };
        let routers = topology.routers().map(|router| topology.router(router));
        let absent =
            routers.filter(|router| router.managed && !config.routers.contains_key(&router.name));
        let note = |name| format!("{name}: it has no entry in routers, so its costs cannot change");
        self.notes.extend(absent.map(|router| note(&router.name)));
    }

    fn conclude(self, routers: usize) -> Result<Exit, Failure> {
        let lines = |kind: &str, texts: &[String]| -> Table {
            texts.iter().map(|text| vec![format!("{kind}: {text}")]).collect()
        };
        exit::print(format_args!(
            "{}{}",
            lines("note", &self.notes),
            lines("problem", &self.problems)
        ))?;
        if !self.problems.is_empty() {
            return Err(Failure::unmet(format_args!(
                "found {}",
                count(self.problems.len() as u64, "problem")
            )));
        }
        exit::print(format_args!(
            "The configuration is valid, with {}.\n",
            count(routers as u64, "router")
        ))?;
        Ok(Exit::Success)
    }
}
