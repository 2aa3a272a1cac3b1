//! `pathweight serve --check`: tries all that a start would need, and changes nothing.

use std::path::Path;
use std::sync::Arc;

use futures::future::join_all;

use crate::api::Endpoint;
use crate::commands::exit::{self, Exit, Failure};
use crate::config::Config;
use crate::format::{Document, ReadError};
use crate::inventory::{Collector, Inventory, Severity, check};
use crate::network::{ArcId, Plan, Protocol, Topology, Traffic, hint, similar};
use crate::router::{InterfaceCost, Interfaces, Router, RouterError};
use crate::state::Cause;
use crate::store::{Location, Postgres};
use crate::text::{Table, count};

async fn check_database(database: &Location) -> Result<(), Failure> {
    match database {
        Location::Postgres(url) => Postgres::check(url).await.map_err(Failure::unmet),
        Location::File(path) => path.parent().filter(|it| !it.is_dir()).map_or(Ok(()), |folder| {
            let folder = folder.display();
            Err(Failure::bad_input(format_args!("the database's folder {folder} does not exist")))
        }),
    }
}

pub async fn run(config: &Config) -> Result<Exit, Failure> {
    let fleet = config.fleet().map_err(Failure::bad_input)?;
    Endpoint::new(config.listen, &config.api).await?;
    check_database(&config.database).await?;
    let topology = read_files(config).map_err(Failure::bad_input)?.map(Arc::new);
    let (mut notes, mut problems) = (Vec::new(), Vec::new());
    let readings = if let Some(topology) = &topology {
        let collector = Collector::new(fleet.clone());
        if config.ospfv3.in_step {
            collector.leave_ospfv3();
        }
        let inventory = collector.sweep(topology).await;
        for finding in check(topology, &inventory) {
            let list =
                if finding.severity() == Severity::Note { &mut notes } else { &mut problems };
            list.push(finding.to_string());
        }
        problems.extend(inventory.lsdb_error.clone().map(|error| Cause::NoLsdb(error).to_string()));
        config.routers.keys().map(|name| reading(&inventory, topology.protocol(), name)).collect()
    } else {
        join_all(fleet.iter().map(|(_, router)| read(&**router, config.discovery.protocol))).await
    };
    fleet.disconnect().await;

    let mut rows =
        vec![["ROUTER", "PLATFORM", "LOGIN", "INTERFACES", "COSTS"].map(str::to_owned).into()];
    for ((name, settings), reading) in config.routers.iter().zip(&readings) {
        let (cells, problem) = describe(name, reading, topology.as_deref());
        rows.push(
            [name.clone(), settings.platform_name().to_owned()].into_iter().chain(cells).collect(),
        );
        problems.extend(problem.map(|problem| format!("{name}: {problem}")));
    }
    if !fleet.is_empty() {
        exit::print(format_args!("{}\n", Table::from_iter(rows)))?;
    }
    let lines = |kind: &str, texts: &[String]| -> Table {
        texts.iter().map(|text| vec![format!("{kind}: {text}")]).collect()
    };
    exit::print(format_args!("{}{}", lines("note", &notes), lines("problem", &problems)))?;
    if !problems.is_empty() {
        return Err(Failure::unmet(format_args!(
            "found {}",
            count(problems.len() as u64, "problem")
        )));
    }
    exit::print(format_args!(
        "The configuration is valid, with {}.\n",
        count(readings.len() as u64, "router")
    ))?;
    Ok(Exit::Success)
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
    if let Some(path) = &config.traffic_file {
        let mut document = Document::load_traffic(path)?;
        topology.iter().for_each(|topology| document.name_routers(topology));
        let spec = part(path, "traffic", document.traffic.take())?;
        if let Some(topology) = &topology {
            Traffic::new(&spec, topology).map_err(|problems| document.locate(&problems))?;
        }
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

fn reading(
    inventory: &Inventory,
    protocol: Protocol,
    name: &str,
) -> Result<Interfaces, RouterError> {
    inventory.routers.get(name).and_then(|status| status.outcome.clone()).transpose()?;
    Ok(inventory.interfaces_of(name, protocol).cloned().unwrap_or_default())
}

fn shown(name: &str, interface: &InterfaceCost) -> String {
    let cost = interface.effective.or(interface.configured);
    format!("{name} {}", cost.map_or_else(|| "unset".to_owned(), |cost| cost.to_string()))
}

/// The cells for a router's login, interfaces and costs, with what is wrong with the router as a whole.
fn describe(
    name: &str,
    reading: &Result<Interfaces, RouterError>,
    topology: Option<&Topology>,
) -> ([String; 3], Option<String>) {
    let interfaces = match reading {
        Ok(interfaces) => interfaces,
        Err(error) => {
            let login = match error {
                RouterError::Unreachable { .. } => "unreachable",
                RouterError::HostKey(_) => "untrusted key",
                RouterError::Login { .. } => "refused",
                _ => "failed",
            };
            return ([login, "-", "-"].map(str::to_owned), Some(error.to_string()));
        }
    };
    let Some((topology, router)) = topology.and_then(|it| Some((it, it.find_router(name)?))) else {
        let problem = match topology {
            Some(topology) => {
                let nearest = similar(name, topology.routers().map(|it| topology.router_name(it)));
                Some(format!("it is not in the topology{}", hint(&nearest)))
            }
            None => interfaces.is_empty().then(|| "no interface takes part in the IGP".to_owned()),
        };
        let costs: Vec<String> = interfaces.iter().map(|(name, read)| shown(name, read)).collect();
        return (["ok".to_owned(), costs.len().to_string(), costs.join(", ")], problem);
    };
    let mut arcs: Vec<ArcId> = topology.outgoing(router).to_vec();
    arcs.retain(|&arc| topology.interface_arcs(arc).first() == Some(&arc));
    arcs.sort_by_key(|&arc| topology.interface_name(arc));
    let cost = |&arc: &ArcId| {
        let (name, read) = interfaces.get_key_value(topology.interface_name(arc)?)?;
        let declared = topology.cost(arc).filter(|&cost| read.effective != Some(cost));
        Some(
            shown(name, read)
                + &declared.map_or_else(String::new, |cost| format!(" (declared {cost})")),
        )
    };
    let costs: Vec<String> = arcs.iter().filter_map(cost).collect();
    (["ok".to_owned(), format!("{} of {}", costs.len(), arcs.len()), costs.join(", ")], None)
}
