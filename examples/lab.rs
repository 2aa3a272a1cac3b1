//! Runs the Abilene backbone as real FRR routers, and the daemon on it, until interrupted.
//!
//! `make lab` builds and starts this. It needs root, and is described in `docs/lab.md`.

#[path = "../tests/system/support/frr/mod.rs"]
mod frr;

use std::io::{self, Write};
use std::net::{SocketAddr, TcpListener};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;
use std::{env, fs};

use clap::Parser;
use frr::Lab;
use frr::blueprint::Blueprint;
use tokio::net::TcpStream;
use tokio::process::{Child, Command};
use tokio::signal::unix::{SignalKind, signal};

const FOLDER: &str = "/tmp/pathweight-lab";

const PLAN: &str = "\
plan:
  flows:
    - name: southern-route
      path: [seattle, sunnyvale, losangeles, houston, atlanta, washington, newyork]
";

/// Runs the Abilene backbone as real FRR routers, and the daemon on it, until interrupted.
#[derive(Parser)]
struct Args {
    /// The routing protocol
    #[arg(long, default_value = "ospf", value_parser = ["ospf", "ospfv3", "isis"])]
    protocol: String,
    /// The API's port, on this machine's loopback address
    #[arg(long, default_value_t = 9471, value_parser = clap::value_parser!(u16).range(1..))]
    port: u16,
    /// The `pathweight` binary. The default is the one that was built with this program
    #[arg(long, env = "PATHWEIGHT_BIN")]
    binary: Option<PathBuf>,
    /// Pass connections from the socket on standard input to the daemon
    #[arg(long, hide = true)]
    relay: bool,
}

/// A socket belongs to the network that it was made in. This process runs beside the daemon, on
/// the management network, and is handed one that listens on the host's.
async fn relay(address: SocketAddr) -> io::Result<()> {
    let listener = TcpListener::from(io::stdin().as_fd().try_clone_to_owned()?);
    listener.set_nonblocking(true)?;
    let listener = tokio::net::TcpListener::from_std(listener)?;
    loop {
        let (mut client, _) = listener.accept().await?;
        tokio::spawn(async move {
            let mut daemon = TcpStream::connect(address).await?;
            tokio::io::copy_bidirectional(&mut client, &mut daemon).await
        });
    }
}

fn beside_routers(lab: &Lab, program: &Path) -> Command {
    let mut command = Command::new("ip");
    command.args(["netns", "exec", &lab.namespace()]).arg(program);
    command.process_group(0).kill_on_drop(true);
    command
}

fn check_machine(binary: &Path) -> io::Result<()> {
    if fs::metadata("/proc/self")?.uid() != 0 {
        return Err(io::Error::other("the lab makes network namespaces, which needs root"));
    }
    for program in frr::PROGRAMS.map(Path::new).into_iter().chain([binary]) {
        frr::output(
            std::process::Command::new("sh").args(["-c", r#"command -v "$0""#]).arg(program),
        )
        .map_err(|_| {
            io::Error::other(format!("{} is missing; see docs/lab.md", program.display()))
        })?;
    }
    Ok(())
}

fn start_daemon(lab: &Lab, binary: &Path, address: SocketAddr) -> io::Result<Child> {
    let settings = format!(
        "listen: {address}\ntopology_file: topology.yaml\nrollout: {{settle: 1s}}\ndrift: {{interval: 3s}}\n"
    );
    fs::write(lab.path("pathweight.yaml"), settings + &lab.access("vtysh"))?;
    fs::write(lab.path("topology.yaml"), lab.blueprint.topology())?;
    fs::write(lab.path("plan.yaml"), PLAN)?;
    symlink(binary, lab.path("pathweight"))?;
    let mut serve = beside_routers(lab, binary);
    serve.args(["serve", "--config"]).arg(lab.path("pathweight.yaml"));
    serve.stderr(fs::File::create(lab.path("daemon.log"))?).spawn()
}

/// Waits until the daemon answers, says how to use the lab, and never returns.
async fn welcome(lab: &Lab, address: SocketAddr) -> io::Result<()> {
    let client = reqwest::Client::builder().no_proxy().build().map_err(io::Error::other)?;
    let ready = || client.get(format!("http://{address}/readyz")).send();
    while !ready().await.is_ok_and(|reply| reply.status().is_success()) {
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    let (protocol, routers) = (lab.blueprint.protocol, lab.blueprint.routers.join(" "));
    let traceroute = if lab.blueprint.is_ipv6() { "traceroute -6" } else { "traceroute" };
    writeln!(
        io::stdout(),
        "
The lab is up, under {protocol}: {routers}

In another terminal:
  See a path       sudo {FOLDER}/at seattle {traceroute} newyork
  Steer it         curl -H 'Content-Type: application/yaml' --data-binary @{FOLDER}/plan.yaml 'http://{address}/v1/plans?wait=true'
  A router's CLI   sudo {FOLDER}/at seattle vtysh
  The daemon's log tail -f {FOLDER}/daemon.log

The map is at http://{address}/, and the API's reference at http://{address}/docs.
Ctrl-C removes everything."
    )?;
    std::future::pending().await
}

async fn run(args: Args) -> io::Result<()> {
    let address = SocketAddr::from(([127, 0, 0, 1], args.port));
    if args.relay {
        return relay(address).await;
    }
    let this = env::current_exe()?;
    let binary = args.binary.unwrap_or_else(|| this.with_file_name("../pathweight"));
    let binary = std::path::absolute(binary)?;
    check_machine(&binary)?;
    let listener = TcpListener::bind(address).map_err(|error| {
        io::Error::other(format!("cannot listen on {address}: {error}; choose another --port"))
    })?;
    fs::create_dir(FOLDER).map_err(|error| {
        io::Error::other(format!("cannot make {FOLDER}: {error}; is a lab running already?"))
    })?;

    let protocol = ["ospfv3", "isis"].into_iter().find(|&it| it == args.protocol).unwrap_or("ospf");
    writeln!(io::stdout(), "Starting the routers...")?;
    let lab = Lab::start(Blueprint::abilene(protocol), FOLDER.into())?;
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    let mut daemon = start_daemon(&lab, &binary, address)?;
    let _relay = (beside_routers(&lab, &this).args(["--relay", "--port", &args.port.to_string()]))
        .stdin(OwnedFd::from(listener))
        .spawn()?;
    tokio::select! {
        _ = interrupt.recv() => Ok(()),
        _ = terminate.recv() => Ok(()),
        failed = welcome(&lab, address) => failed,
        status = daemon.wait() => {
            let log = fs::read_to_string(lab.path("daemon.log"))?;
            Err(io::Error::other(format!("the daemon ended ({}):\n{log}", status?)))
        }
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    let Err(error) = run(Args::parse()).await else { return ExitCode::SUCCESS };
    let _ = writeln!(io::stderr(), "error: {error}");
    ExitCode::FAILURE
}
