//! Tests of whole drivers: against the simulator, OpenSSH and netconfd.

mod faults;
#[path = "../../../tests/system/support/needs.rs"]
pub mod needs;
mod netconfd;
mod openssh;
mod platforms;
mod settings;
mod sshd;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{Edit, Fleet, Platform, Router, RouterSettings, SshSettings, WriteError};
use crate::network::{Cost, LinkSpec, Protocol, Topology, TopologySpec};
use crate::simulator::{Machine, Network};

/// Long enough for any timer or deadline not to run out on a busy machine.
const AMPLE: Duration = Duration::from_secs(600);

fn edit(interface: &str, cost: Option<Cost>) -> Edit {
    Edit { interface: interface.to_owned(), cost, scope: None, replaces: None }
}

/// Writes, and confirms where that is needed. Gives what was sent.
async fn set(
    router: &dyn Router,
    protocol: Protocol,
    edits: &[Edit],
) -> Result<Vec<String>, WriteError> {
    let written = router.write(protocol, edits, AMPLE).await?;
    if let Some(pending) = written.unconfirmed {
        pending.confirm().await.map_err(|cause| WriteError { cause, untouched: false })?;
    }
    Ok(written.sent)
}

async fn eventually(what: &str, holds: impl Fn() -> bool) {
    for _ in 0..6000 {
        if holds() {
            return;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("gave up waiting until {what}");
}

#[derive(serde::Deserialize)]
struct Sections {
    #[serde(default)]
    ssh: SshSettings,
    routers: BTreeMap<String, RouterSettings>,
}

fn fleet_from(yaml: &str, folder: &Path) -> Result<Fleet, String> {
    let Sections { ssh, routers } = crate::format::from_yaml("test.yaml", yaml.as_bytes())
        .map_err(|error| error.to_string())?;
    Fleet::new(&ssh, &routers, folder).map_err(|error| error.to_string())
}

/// A simulated router `hub` with three interfaces: two with costs 20 and 30, and one unset.
struct Bench {
    network: Network,
    router: Arc<dyn Router>,
    protocol: Protocol,
    names: Vec<String>,
}

impl Bench {
    async fn start(platform: Platform, protocol: Protocol) -> Self {
        let link = |(far, cost)| LinkSpec { cost, ..LinkSpec::between("hub", far) };
        let links = [("a", Some(20)), ("b", Some(30)), ("c", None)].map(link).to_vec();
        let topology =
            Topology::new(TopologySpec { protocol, links, ..Default::default() }).unwrap();
        let network = Network::start(&topology, |_| platform).await.unwrap();
        let names =
            network.topology().links.iter().filter_map(|link| link.a_interface.clone()).collect();
        let fleet = Fleet::new(&network.ssh(None), network.routers(), Path::new("/")).unwrap();
        Self { router: fleet.get("hub").unwrap().clone(), network, protocol, names }
    }

    /// Reaches the router anew, with other settings.
    fn reconfigure(&mut self, change: impl FnOnce(&mut RouterSettings)) {
        let mut routers = self.network.routers().clone();
        change(routers.get_mut("hub").unwrap());
        let fleet = Fleet::new(&self.network.ssh(None), &routers, Path::new("/")).unwrap();
        self.router = fleet.get("hub").unwrap().clone();
    }

    fn machine(&self) -> &Machine {
        self.network.router("hub").unwrap()
    }

    /// The configured costs, as the router itself has them.
    fn costs(&self) -> Vec<Option<Cost>> {
        let costs = self.machine().costs();
        self.names.iter().map(|name| costs[name]).collect()
    }

    fn edits(&self, costs: [Option<Cost>; 3]) -> Vec<Edit> {
        self.names.iter().zip(costs).map(|(name, cost)| edit(name, cost)).collect()
    }

    async fn set(&self, costs: [Option<Cost>; 3]) -> Result<Vec<String>, WriteError> {
        set(&*self.router, self.protocol, &self.edits(costs)).await
    }
}

const OLD: [Option<Cost>; 3] = [Some(20), Some(30), None];
const NEW: [Option<Cost>; 3] = [Some(55), None, Some(7)];
