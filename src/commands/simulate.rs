//! `pathweight simulate`: simulated routers in a process of their own, steered through standard input.
//!
//! It writes `routers.yaml` (the `ssh` and `routers` sections of a configuration) and
//! `topology.yaml` (with every interface named), and prints `{"ready": ROUTERS}`. Each line of input
//! is then one [`Order`], as words or as a JSON list of them, and gets one line of JSON in reply.
//! It stops at the end of its input.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Parser;
use serde::Serialize;
use serde_json::{Value, json};

use super::exit::{self, Exit, Failure};
use crate::format::{Conversion, Written};
use crate::network::Cost;
use crate::router::{Platform, RouterSettings, SshSettings};
use crate::simulator::{Fault, Injection, Machine, Network, Point};

#[derive(clap::Args)]
pub struct Args {
    /// The topology
    file: PathBuf,
    /// The folder for routers.yaml, topology.yaml and the keys
    #[arg(long, value_name = "FOLDER")]
    out: PathBuf,
    /// The platforms, which the routers take in turn
    #[arg(long, value_delimiter = ',', default_value = "frr")]
    platform: Vec<Platform>,
    /// The deadline to configure for every phase
    #[arg(long, value_parser = crate::format::duration::parse)]
    timeout: Option<Duration>,
}

#[derive(Parser)]
#[command(multicall = true)]
enum Order {
    /// Print every router's configured costs
    Costs,
    /// Print the routers on which a lock is held or a timed commit waits
    Locks,
    /// Print what a router has been through
    Show { router: String },
    /// Set a cost by hand, or unset it
    Set { router: String, interface: String, cost: Option<Cost> },
    /// Make a router fail at a point of a read or a write
    Fault {
        router: String,
        fault: Fault,
        point: Point,
        #[arg(long, default_value_t = 0)]
        skip: u32,
        #[arg(long, default_value_t = 1)]
        times: u32,
    },
    /// Make a router unreachable
    Cut { router: String },
    /// Take a router's lock, as an operator would
    Lock { router: String },
    /// Make a router's new sessions awkward
    Quirks { router: String },
    /// End the faults of one router, or of all
    Heal { router: Option<String> },
    /// Take a link down
    Down { link: String },
    /// Bring a link back
    Up { link: String },
}

#[derive(Serialize)]
struct Sections<'a> {
    ssh: SshSettings,
    routers: &'a BTreeMap<String, RouterSettings>,
}

pub fn run(args: Args) -> Result<Exit, Failure> {
    let loaded = Conversion::load(std::slice::from_ref(&args.file)).map_err(Failure::bad_input)?;
    let topology = loaded.topology.ok_or_else(|| Failure::bad_input("the file has no topology"))?;
    exit::block_on(async {
        let mut platforms = args.platform.iter().copied().cycle();
        std::fs::create_dir_all(&args.out)
            .map_err(|error| Failure::cannot_write(&args.out, &error))?;
        let platform = |_: &str| platforms.next().unwrap_or(Platform::Frr);
        let network = Network::start_in(&args.out, &topology, platform).await;
        let network = network.map_err(Failure::unmet)?;
        let sections = Sections { ssh: network.ssh(args.timeout), routers: network.routers() };
        write(
            &args.out,
            "routers.yaml",
            crate::format::to_yaml(&sections).map_err(Failure::unmet)?,
        )?;
        let named = Written { topology: Some(network.topology()), ..Written::default() };
        write(&args.out, "topology.yaml", named.to_yaml().map_err(Failure::unmet)?)?;
        exit::print_json(&json!({"ready": network.routers().len()}))?;
        // This thread is not one of the runtime's workers, so it may block.
        for line in std::io::stdin().lines().map_while(Result::ok) {
            let reply = obey(&network, &line).unwrap_or_else(|error| json!({"error": error}));
            exit::print_json(&reply)?;
        }
        Ok(Exit::Success)
    })
}

fn write(folder: &Path, name: &str, text: String) -> Result<(), Failure> {
    let file = folder.join(name);
    std::fs::write(&file, text).map_err(|error| Failure::cannot_write(&file, &error))
}

fn obey(network: &Network, line: &str) -> Result<Value, String> {
    let words: Vec<String> = serde_json::from_str(line)
        .unwrap_or_else(|_| line.split_whitespace().map(str::to_owned).collect());
    let find = |name: &str| network.router(name).ok_or(format!("there is no router {name:?}"));
    let require = |done: bool, trouble: &str| done.then_some(()).ok_or(trouble.to_owned());
    match Order::try_parse_from(words).map_err(|error| error.to_string())? {
        Order::Costs => {
            let costs = network.machines().map(|machine| (&machine.name, machine.costs()));
            return Ok(json!(costs.collect::<BTreeMap<_, _>>()));
        }
        Order::Locks => return Ok(json!(network.locks())),
        Order::Show { router } => return Ok(show(find(&router)?)),
        Order::Set { router, interface, cost } => {
            require(find(&router)?.set_cost(&interface, cost), "there is no such interface")?;
        }
        Order::Fault { router, fault, point, skip, times } => {
            find(&router)?.inject(Injection { fault, point, skip, times });
        }
        Order::Cut { router } => find(&router)?.cut_off(),
        Order::Lock { router } => require(find(&router)?.hold_lock(), "the lock is held")?,
        Order::Quirks { router } => find(&router)?.set_quirky(),
        Order::Heal { router: Some(router) } => find(&router)?.heal(),
        Order::Heal { router: None } => network.machines().for_each(Machine::heal),
        Order::Down { link } => {
            require(network.set_link_down(&link, true), "there is no such link")?
        }
        Order::Up { link } => {
            require(network.set_link_down(&link, false), "there is no such link")?
        }
    }
    Ok(json!({"ok": true}))
}

fn show(machine: &Machine) -> Value {
    json!({
        "costs": machine.costs(),
        "saved": machine.is_saved(),
        "logins": machine.logins(),
        "writes": machine.writes(),
        "faults_waiting": machine.faults_waiting(),
        "received": machine.received(),
    })
}
