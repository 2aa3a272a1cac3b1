//! Simulated routers on loopback, behind real SSH, for the demo and for tests of faults and scale.
//!
//! They are written from the same references as the drivers, so they prove nothing about a
//! vendor's device.

mod fault;
mod link_state;
mod machine;
mod netconf;
mod server;
mod shell;
mod shows;
mod world;
mod yang;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{fs, io};

pub use fault::{Fault, Injection, Point};
pub use machine::Machine;
#[cfg(test)]
pub use netconf::filtered;
use russh::keys::PrivateKey;
use russh::keys::ssh_key::{LineEnding, private::Ed25519Keypair};
use server::Server;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use world::World;

use crate::network::{Topology, TopologySpec};
use crate::router::{Platform, RouterSettings, SshSettings};

/// A running network of simulated routers. Dropping it stops them.
pub struct Network {
    world: Arc<World>,
    ssh: SshSettings,
    routers: BTreeMap<String, RouterSettings>,
    _listeners: JoinSet<()>,
    _keys: tempfile::TempDir,
}

impl Network {
    /// Starts every router of the topology, with the declared costs configured.
    ///
    /// A direction with no declared cost is left unset, and costs 10.
    pub async fn start(
        topology: &Topology,
        platform: impl FnMut(&str) -> Platform,
    ) -> io::Result<Self> {
        Self::start_in(&std::env::temp_dir(), topology, platform).await
    }

    /// Like [`Self::start`], with the folder of keys inside `parent`, where a killed process leaves it.
    pub async fn start_in(
        parent: &Path,
        topology: &Topology,
        platform: impl FnMut(&str) -> Platform,
    ) -> io::Result<Self> {
        let world = Arc::new(World::new(topology, platform).map_err(io::Error::other)?);
        let (host_key, user_key) = (new_key(), new_key());
        let keys = tempfile::Builder::new().prefix("pathweight-simulator-").tempdir_in(parent)?;
        let (key_file, known_hosts) = (keys.path().join("id"), keys.path().join("known_hosts"));
        user_key.write_openssh_file(&key_file, LineEnding::LF).map_err(io::Error::other)?;
        let public = host_key.public_key().to_openssh().map_err(io::Error::other)?;
        fs::write(&known_hosts, format!("[127.0.0.1]:* {public}\n"))?;
        let enable_password_file = keys.path().join("enable");
        fs::write(&enable_password_file, shell::ENABLE_PASSWORD)?;

        let server = Server::new(world.clone(), host_key, user_key.public_key().clone());
        let mut listeners = JoinSet::new();
        let mut routers = BTreeMap::new();
        for machine in world.machines() {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
            let settings = RouterSettings {
                host: Some(Ipv4Addr::LOCALHOST.to_string()),
                port: Some(listener.local_addr()?.port()),
                platform: Some(machine.platform.to_string()),
                ..RouterSettings::default()
            };
            routers.insert(machine.name.clone(), settings);
            listeners.spawn(server.clone().listen(machine.id, listener));
        }
        let ssh = SshSettings {
            username: Some("admin".to_owned()),
            key_file: Some(key_file),
            known_hosts: Some(known_hosts),
            enable_password_file: Some(enable_password_file),
            ..SshSettings::default()
        };
        Ok(Self { world, ssh, routers, _listeners: listeners, _keys: keys })
    }

    /// The topology that it was started for, with a name for every interface.
    pub fn topology(&self) -> &TopologySpec {
        self.world.topology.spec()
    }

    /// The `ssh` settings that reach it, with absolute paths, and with this for every deadline.
    pub fn ssh(&self, deadline: Option<Duration>) -> SshSettings {
        SshSettings {
            connect_timeout: deadline,
            command_timeout: deadline,
            commit_timeout: deadline,
            ..self.ssh.clone()
        }
    }

    /// The `routers` settings that reach it.
    pub fn routers(&self) -> &BTreeMap<String, RouterSettings> {
        &self.routers
    }

    /// The router of this name, to inspect, change by hand or break.
    pub fn router(&self, name: &str) -> Option<&Machine> {
        Some(self.world.machine(self.world.topology.find_router(name)?))
    }

    /// Every router.
    pub fn machines(&self) -> impl Iterator<Item = &Machine> {
        self.world.machines()
    }

    /// Takes a link out of the link-state database, or puts it back. False if there is no such link.
    pub fn set_link_down(&self, link: &str, down: bool) -> bool {
        self.world.topology.find_link(link).map(|link| self.world.set_down(link, down)).is_some()
    }

    /// The routers on which a lock is held, or a timed commit waits.
    pub fn locks(&self) -> Vec<&str> {
        let locked = self.machines().filter(|machine| machine.is_locked());
        locked.map(|machine| machine.name.as_str()).collect()
    }
}

fn new_key() -> PrivateKey {
    Ed25519Keypair::from_seed(&rand::random()).into()
}
