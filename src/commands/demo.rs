//! `pathweight demo`: the real daemon, on simulated routers.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::client::Progress;
use super::exit::{self, Exit, Failure};
use super::serve::{Daemon, Signals, start_logging};
use crate::config::{self, Config, LogLevel};
use crate::controller::{Caller, Controller, Mode};
use crate::format::Document;
use crate::network::Topology;
use crate::planner::{Change, PlanChange};
use crate::router::Platform;
use crate::simulator::Network;
use crate::state::{RolloutId, RolloutState};
use crate::text::Table;

const TOPOLOGY: &str = include_str!("../../examples/backbone/topology.yaml");
const PLAN: &str = include_str!("../../examples/backbone/plan.yaml");
const TRAFFIC: &str = include_str!("../../examples/backbone/traffic.yaml");
/// A flow that the costs of the example plan do not give.
const FLOW_TO_TRY: &str = "{path: [waw, vie, fra], demand: 20G}";

/// Long enough to watch each step on the web page.
const SETTLE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(50);
/// A rollout that cannot go on is tried for ever, and the demo must not wait for that.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(clap::Args)]
pub struct Args {
    /// Exit after the first rollout
    #[arg(long)]
    once: bool,
    /// Hold your own plans for approval
    #[arg(long)]
    manual: bool,
    /// Serve the API and the web page here, on loopback. Port 0 takes any free one
    #[arg(long, value_name = "ADDRESS", value_parser = config::parse_address,
          default_value_t = config::DEFAULT_ADDRESS)]
    listen: SocketAddr,
}

pub fn run(args: Args) -> Result<Exit, Failure> {
    if !args.listen.ip().to_canonical().is_loopback() {
        return Err(Failure::bad_input("the demo has no tokens, so it listens only on loopback"));
    }
    exit::block_on(demonstrate(args))
}

async fn demonstrate(args: Args) -> Result<Exit, Failure> {
    let mut signals = Signals::listen()?;
    let cannot_set_up = |error| Failure::unmet(format_args!("cannot set the demo up: {error}"));
    let (topology, plan) = example()?;
    let folder =
        tempfile::Builder::new().prefix("pathweight-demo-").tempdir().map_err(cannot_set_up)?;
    let network = Network::start(&topology, platform_of).await.map_err(cannot_set_up)?;
    let config = configure(&args, &network, folder.path());
    start_logging(&config.log);
    let daemon = start(&config).await?;
    let url = daemon.url().to_owned();

    let shown = tokio::select! {
        shown = tour(daemon.controller(), &network, plan, &url) => shown.map(Some),
        () = signals.until_stop(async || ()) => Ok(None),
    };
    if args.once || !matches!(shown, Ok(Some(()))) {
        daemon.stop().await;
        return shown
            .map(|shown| if shown.is_none() && args.once { Exit::Unmet } else { Exit::Success });
    }
    let held = if args.manual {
        "\nYour plans will wait for approval, on the page or by `pathweight approve`."
    } else {
        ""
    };
    exit::print(format_args!(
        "\nSee the map, and paste a plan of your own, at {url}/\nOr steer one more flow:\n\n  \
         curl -sS -X PUT '{url}/v1/flows/mine?wait=true' -H 'Content-Type: application/yaml' -d '{FLOW_TO_TRY}'\n\
         {held}\nPress Ctrl-C to stop.\n"
    ))?;
    daemon.run(signals, || Ok(config.clone())).await
}

fn example() -> Result<(Topology, Change), Failure> {
    let document =
        Document::read("examples/backbone", [TOPOLOGY, TRAFFIC, PLAN].concat().as_bytes());
    let document = document.map_err(Failure::unmet)?;
    let topology = Topology::new(document.topology.unwrap_or_default()).map_err(Failure::unmet)?;
    let plan = PlanChange::Replace(document.plan.unwrap_or_default());
    Ok((topology, Change { traffic: document.traffic, ..plan.into() }))
}

fn platform_of(router: &str) -> Platform {
    match router {
        "lon" => Platform::CiscoIosxr,
        "ams" => Platform::NetconfJunos,
        "par" => Platform::Junos,
        "fra" => Platform::NetconfIetf,
        "cph" => Platform::AristaEos,
        "ber" => Platform::CiscoIos,
        "waw" => Platform::NetconfSros,
        "vie" => Platform::NetconfOpenconfig,
        "mil" => Platform::NetconfIosxr,
        "mad" => Platform::NetconfIosxe,
        _ => Platform::Frr,
    }
}

fn configure(args: &Args, network: &Network, folder: &Path) -> Config {
    let mut config = Config::default();
    config.listen = args.listen;
    config.database = crate::store::Location::File(folder.join("pathweight.db"));
    config.log.level = LogLevel::Warn;
    config.rollout.mode = if args.manual { Mode::Manual } else { Mode::Auto };
    config.rollout.settle = Some(if args.once { Duration::ZERO } else { SETTLE });
    config.ssh = network.ssh(None);
    config.routers = network.routers().clone();
    config
}

async fn start(config: &Config) -> Result<Daemon, Failure> {
    // The daemon's own error would not say how to choose another port.
    std::net::TcpListener::bind(config.listen).map_err(|error| {
        Failure::unmet(format_args!(
            "cannot listen on {}: {error}; `--listen 127.0.0.1:0` takes any free port",
            config.listen
        ))
    })?;
    Daemon::start(config).await
}

/// Posts the plan, and tells what comes of it.
async fn tour(
    controller: &Arc<Controller>,
    network: &Network,
    plan: Change,
    url: &str,
) -> Result<(), Failure> {
    let routers: Vec<Vec<String>> = (network.machines())
        .map(|machine| vec![machine.name.clone(), machine.platform.to_string()])
        .collect();
    let table: Table = routers.chunks(3).map(<[_]>::concat).collect();
    exit::print(format_args!(
        "These {} routers are simulated. The daemon is the real one, and reaches them over SSH on loopback.\n\n\
         {}\nThe daemon is listening on {url}\n\nPosting examples/backbone/plan.yaml, over the background traffic of traffic.yaml:\n\n{PLAN}\n",
        routers.len(),
        table.indented(),
    ))?;
    let topology = network.topology().clone();
    controller.change(topology.into(), caller()).await.map_err(Failure::unmet)?;
    let submitted = controller.change(plan, caller()).await;
    let view =
        controller.plan_in(&submitted.map_err(Failure::unmet)?.state).map_err(Failure::unmet)?;
    exit::print(format_args!("{}\nRolling out:\n", view.report))?;
    let id = view.rollout.ok_or_else(|| Failure::unmet("the plan started no rollout"))?.id;
    let followed = tokio::time::timeout(PATIENCE, follow(controller, id)).await;
    followed.map_err(|_| Failure::unmet("the rollout did not end in time"))??;
    exit::print("\nThe rollout succeeded: each new cost was read back from its router.\n")
}

async fn follow(controller: &Arc<Controller>, id: RolloutId) -> Result<(), Failure> {
    let mut progress = Progress::default();
    loop {
        let rollout = controller.rollout(id).await.map_err(Failure::unmet)?;
        exit::print(progress.news(&rollout).indented())?;
        match rollout.entry.state {
            RolloutState::Succeeded => return Ok(()),
            RolloutState::AwaitingApproval if rollout.entry.approved_by.is_none() => {
                controller.approve(id, caller()).await.map_err(Failure::unmet)?;
            }
            state if state.has_ended() => {
                let reason = rollout.entry.reason.as_deref().unwrap_or("no reason was recorded");
                return Err(Failure::unmet(format_args!("the rollout ended as {state}: {reason}")));
            }
            _ => {}
        }
        tokio::time::sleep(POLL).await;
    }
}

fn caller() -> Caller {
    Caller::named("demo")
}
