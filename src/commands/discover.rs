//! `pathweight discover`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::exit::{self, Exit, Failure};
use super::scope::ScopeArgs;
use crate::config::Config;
use crate::discovery::{DiscoveryError, IdentityCache};
use crate::format::{Written, to_yaml};
use crate::network::{Protocol, Topology};
use crate::router::RouterSettings;

#[derive(clap::Args)]
pub struct Args {
    /// The daemon's configuration, of which only `ssh` and `routers` are needed
    #[arg(long, value_name = "FILE", env = "PATHWEIGHT_CONFIG", default_value = crate::config::DEFAULT_FILE)]
    config: PathBuf,
    /// The protocol to read, where the routers run several
    #[arg(long, value_parser = protocols())]
    protocol: Option<Protocol>,
    #[command(flatten)]
    only: ScopeArgs,
    /// The VRF in which the protocol runs, on every router
    #[arg(long)]
    vrf: Option<String>,
    /// Print a `routers` section for every router that was found, in place of the topology
    #[arg(long)]
    inventory: bool,
    /// Print JSON in place of YAML
    #[arg(long)]
    json: bool,
}

/// Whether IS-IS metrics are narrow is read from the routers.
fn protocols() -> impl TypedValueParser<Value = Protocol> {
    PossibleValuesParser::new(["ospf", "ospfv3", "isis"])
        .try_map(|name| serde_json::from_value::<Protocol>(name.into()))
}

fn failure(error: DiscoveryError) -> Failure {
    match error {
        DiscoveryError::NoRouters => Failure::bad_input(error),
        DiscoveryError::SeveralProtocols(_) => {
            Failure::unmet(format_args!("{error} or --protocol"))
        }
        DiscoveryError::NoProtocol => Failure::unmet(format_args!("{error} or --vrf")),
        _ => Failure::unmet(error),
    }
}

pub fn run(args: Args) -> Result<Exit, Failure> {
    let mut config = Config::load(&args.config).map_err(Failure::bad_input)?;
    for settings in config.routers.values_mut().filter(|_| args.vrf.is_some()) {
        settings.vrf.clone_from(&args.vrf);
    }
    let only = args.only.scope();
    let protocol = args
        .protocol
        .or(only.and_then(|it| it.level()).map(|_| Protocol::Isis))
        .or(config.discovery.protocol);
    if let Some((only, protocol)) = only.zip(protocol)
        && only.level().is_some() != protocol.is_isis()
    {
        return Err(Failure::bad_input(format_args!("{protocol} has no {only}")));
    }
    exit::block_on(async {
        let fleet = config.fleet().map_err(Failure::bad_input)?;
        let survey = IdentityCache::default().survey_scope(&fleet, protocol, only).await;
        fleet.disconnect().await;
        let survey = survey.map_err(failure)?;
        survey.notes.iter().for_each(|note| exit::note(format_args!("note: {note}")));

        let topology = Topology::new(survey.topology).map_err(|problems| {
            Failure::unmet(format_args!(
                "the routers report a topology that cannot be used:\n{problems}"
            ))
        })?;
        if args.inventory {
            return print_inventory(&config, &topology, args.json);
        }
        let document = Written { topology: Some(topology.spec()), ..Written::default() };
        if args.json {
            exit::print_json(&document)?;
        } else {
            exit::print(document.to_yaml().map_err(Failure::unmet)?)?;
        }
        Ok(Exit::Success)
    })
}

/// The configured routers as they are, and each other one at its address, set up like the first.
fn inventory(
    known: &BTreeMap<String, RouterSettings>,
    topology: &Topology,
) -> BTreeMap<String, RouterSettings> {
    let (mut routers, model) = (known.clone(), known.values().next().cloned().unwrap_or_default());
    for router in topology.routers() {
        let host = topology.router(router).address.map(|address| address.to_string());
        let RouterSettings { platform, port, vrf, .. } = model.clone();
        let guess = RouterSettings { host, platform, port, vrf, ..RouterSettings::default() };
        routers.entry(topology.router_name(router).to_owned()).or_insert(guess);
    }
    routers
}

fn print_inventory(config: &Config, topology: &Topology, json: bool) -> Result<Exit, Failure> {
    let routers = inventory(&config.routers, topology);
    let guessed = routers.len() - config.routers.len();
    if guessed > 0 {
        exit::note(format_args!(
            "note: nothing has logged in to {} of these; check each host and platform, then run `pathweight serve --check`",
            guessed
        ));
    }
    let document = BTreeMap::from([("routers", routers)]);
    if json {
        exit::print_json(&document)
    } else {
        exit::print(to_yaml(&document).map_err(Failure::unmet)?)
    }?;
    Ok(Exit::Success)
}
