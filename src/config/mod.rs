//! The daemon's configuration file.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Deserializer};

use crate::api;
use crate::controller::{
    self, DiscoverySettings, DriftSettings, HistorySettings, RolloutSettings, SolverSettings,
};
use crate::format::{self, ReadError};
use crate::router::{Fleet, RouterSettings, SettingsError, SshSettings};
use crate::store::Location;

/// Where the API is unless told otherwise.
pub const DEFAULT_ADDRESS: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 9471);

/// Where the configuration is unless told otherwise.
pub const DEFAULT_FILE: &str = "/etc/pathweight/pathweight.yaml";

/// No wait needs more, and a far longer one would overflow the clock.
const LONGEST_WAIT: Duration = Duration::from_secs(30 * 24 * 3600);

/// A configuration. Once loaded, its own paths no longer depend on the working folder.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    #[serde(deserialize_with = "address")]
    pub listen: SocketAddr,
    pub database: Location,
    pub topology_file: Option<PathBuf>,
    pub plan_file: Option<PathBuf>,
    pub traffic_file: Option<PathBuf>,
    #[serde(deserialize_with = "section")]
    pub api: api::Settings,
    #[serde(deserialize_with = "section")]
    pub log: LogSettings,
    #[serde(deserialize_with = "section")]
    pub rollout: RolloutSettings,
    #[serde(deserialize_with = "section")]
    pub drift: DriftSettings,
    #[serde(deserialize_with = "section")]
    pub discovery: DiscoverySettings,
    #[serde(deserialize_with = "section")]
    pub history: HistorySettings,
    #[serde(deserialize_with = "section")]
    pub solver: SolverSettings,
    #[serde(deserialize_with = "section")]
    pub ospfv3: controller::Ospfv3Settings,
    #[serde(deserialize_with = "section")]
    pub notify: Vec<controller::Webhook>,
    #[serde(deserialize_with = "section")]
    pub ssh: SshSettings,
    #[serde(deserialize_with = "section")]
    pub routers: BTreeMap<String, RouterSettings>,
    #[serde(skip)]
    folder: PathBuf,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            listen: DEFAULT_ADDRESS,
            database: Location::File("pathweight.db".into()),
            topology_file: None,
            plan_file: None,
            traffic_file: None,
            api: api::Settings::default(),
            log: LogSettings::default(),
            rollout: RolloutSettings::default(),
            drift: DriftSettings::default(),
            discovery: DiscoverySettings::default(),
            history: HistorySettings::default(),
            solver: SolverSettings::default(),
            ospfv3: controller::Ospfv3Settings::default(),
            notify: Vec::new(),
            ssh: SshSettings::default(),
            routers: BTreeMap::new(),
            folder: PathBuf::new(),
        }
    }
}

/// The `log` section.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LogSettings {
    pub format: LogFormat,
    pub level: LogLevel,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    #[default]
    Text,
    /// One object a line.
    Json,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogLevel {
    Error,
    Warn,
    #[default]
    Info,
    Debug,
    Trace,
}

impl From<LogLevel> for tracing::Level {
    fn from(level: LogLevel) -> Self {
        match level {
            LogLevel::Error => Self::ERROR,
            LogLevel::Warn => Self::WARN,
            LogLevel::Info => Self::INFO,
            LogLevel::Debug => Self::DEBUG,
            LogLevel::Trace => Self::TRACE,
        }
    }
}

/// Reads an address to listen on. No name is looked up, since the address decides who may connect.
pub fn parse_address(text: &str) -> Result<SocketAddr, String> {
    text.replacen("localhost:", "127.0.0.1:", 1).parse().map_err(|_| {
        format!("{text:?} is not an IP address with a port, such as {DEFAULT_ADDRESS} or [::]:9471")
    })
}

fn address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<SocketAddr, D::Error> {
    parse_address(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
}

/// A section whose keys are all commented out is null to YAML.
fn section<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}

impl Config {
    /// Reads and checks a file. It opens none of the files that this one names.
    pub fn load(path: &Path) -> Result<Self, ReadError> {
        let name = path.display().to_string();
        let unreadable = |error| ReadError::about(&name, format_args!("cannot be read: {error}"));
        let bytes = format::read_file(path).map_err(unreadable)?;
        // Not `canonicalize`: behind a ConfigMap's link is a folder that goes with the next update.
        let mut folder = std::path::absolute(path).map_err(unreadable)?;
        folder.pop();
        Self::read(&name, &bytes, folder)
    }

    fn read(name: &str, bytes: &[u8], folder: PathBuf) -> Result<Self, ReadError> {
        let mut config = format::from_yaml::<Option<Self>>(name, bytes)?.unwrap_or_default();
        config.check().map_err(|reason| ReadError::about(name, reason))?;
        let tls = config.api.tls.iter_mut();
        let paths = [
            &mut config.topology_file,
            &mut config.plan_file,
            &mut config.traffic_file,
            &mut config.api.token_file,
        ]
        .into_iter()
        .flatten()
        .chain(match &mut config.database {
            Location::File(path) => Some(path),
            Location::Postgres(_) => None,
        })
        .chain(tls.flat_map(|tls| [&mut tls.certificate_file, &mut tls.key_file]));
        for path in paths {
            *path = folder.join(&*path);
        }
        Ok(Self { folder, ..config })
    }

    fn check(&self) -> Result<(), String> {
        let rollout = &self.rollout;
        let may_be_zero = [
            ("rollout.settle", rollout.settle.unwrap_or_default()),
            ("rollout.gather", rollout.gather),
            ("rollout.late_write", rollout.late_write),
        ];
        let positive = [
            ("rollout.flood_timeout", rollout.flood_timeout),
            ("rollout.confirm_within", rollout.confirm_within),
            ("rollout.max_backoff", rollout.max_backoff),
            ("rollout.approval_ttl", rollout.approval_ttl.unwrap_or(LONGEST_WAIT)),
            ("drift.interval", self.drift.interval),
            ("solver.time_limit", self.solver.time_limit),
        ];
        if let Some((key, _)) = positive.iter().find(|(_, wait)| wait.is_zero()) {
            return Err(format!("{key} must be more than zero"));
        }
        let mut waits = may_be_zero.iter().chain(&positive);
        if let Some((key, _)) = waits.find(|(_, wait)| *wait > LONGEST_WAIT) {
            return Err(format!(
                "{key} must be at most {}",
                humantime::format_duration(LONGEST_WAIT)
            ));
        }
        let follows = self.discovery.follow;
        let is_folder = matches!(&self.database, Location::File(it) if it.file_name().is_none());
        let is_shared = matches!(self.database, Location::Postgres(_));
        let faults = [
            (!(0.0..=1.0).contains(&rollout.min_gain), "rollout.min_gain must be from 0 to 1"),
            (
                !rollout.self_approval && self.api.token_file.is_none(),
                "rollout.self_approval: false needs api.token_file, since without tokens everyone is the same person",
            ),
            (self.history.keep == 0, "history.keep must be at least 1"),
            (is_folder, "database must name a file"),
            (self.ospfv3.in_step && is_shared, "ospfv3.in_step needs a SQLite database"),
            (self.ospfv3.in_step && self.routers.is_empty(), "ospfv3.in_step needs routers to ask"),
            (follows && self.routers.is_empty(), "discovery.follow needs routers to ask"),
            (
                follows && self.topology_file.is_some(),
                "discovery.follow and topology_file both give the topology; keep one",
            ),
        ];
        faults.into_iter().find(|(found, _)| *found).map_or(Ok(()), |(_, fault)| Err(fault.into()))
    }

    /// Checks what only a daemon needs: that each webhook has its URL and secret.
    pub fn check_webhooks(&self) -> Result<(), String> {
        let mut numbered = self.notify.iter().zip(1..);
        numbered.try_for_each(|(webhook, number): (_, u32)| {
            webhook.check().map_err(|why| format!("entry {number} of notify: {why}"))
        })
    }

    /// The keys that differ from those of the running daemon, and that only a restart changes.
    pub fn needs_restart(&self, running: &Self) -> Vec<&'static str> {
        let keys = [
            ("listen", self.listen == running.listen),
            ("database", self.database == running.database),
            ("topology_file", self.topology_file == running.topology_file),
            ("plan_file", self.plan_file == running.plan_file),
            ("traffic_file", self.traffic_file == running.traffic_file),
            ("api", self.api == running.api),
            ("log", self.log == running.log),
            ("history", self.history == running.history),
            ("ospfv3", self.ospfv3 == running.ospfv3),
        ];
        keys.into_iter().filter(|key| !key.1).map(|key| key.0).collect()
    }

    /// The routers, with their keys and platform files loaded. It connects to nothing.
    pub fn fleet(&self) -> Result<Fleet, SettingsError> {
        Fleet::new(&self.ssh, &self.routers, &self.folder)
    }

    pub fn controller(&self) -> controller::Settings {
        let (database, shared_database) = match self.database.clone() {
            Location::File(path) => (path, None),
            Location::Postgres(url) => (PathBuf::new(), Some(url)),
        };
        controller::Settings {
            database,
            shared_database,
            topology_file: self.topology_file.clone(),
            plan_file: self.plan_file.clone(),
            traffic_file: self.traffic_file.clone(),
            rollout: self.rollout.clone(),
            drift: self.drift.clone(),
            discovery: self.discovery.clone(),
            history: self.history.clone(),
            solver: self.solver.clone(),
            ospfv3: self.ospfv3.clone(),
            notify: self.notify.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EXAMPLE: &str = include_str!("../../config/pathweight.yaml");

    fn read(text: &str) -> Result<Config, String> {
        Config::read("c.yaml", text.as_bytes(), "/etc/pw".into()).map_err(|error| error.to_string())
    }

    #[test]
    fn the_example_states_the_defaults() {
        for empty in ["", "# nothing yet\n", "{}", "api:\nrouters:\n"] {
            assert_eq!(
                format!("{:?}", read(EXAMPLE).unwrap()),
                format!("{:?}", read(empty).unwrap())
            );
        }
    }

    #[test]
    fn the_example_loads_with_its_optional_lines_switched_on() {
        // Those lines have no space after their `#`.
        let optional = regex::Regex::new(r"(?m)^( *)#( *[a-z_]+:( |$))").unwrap();
        let config = read(&optional.replace_all(EXAMPLE, "$1$2")).unwrap();
        assert_eq!(config.routers["fra"].port, Some(830));
        assert_eq!(config.api.tls.unwrap().key_file, Path::new("/etc/pw/tls/key.pem"));
    }

    #[test]
    fn the_containers_configuration_loads() {
        let config = read(include_str!("../../deploy/container/pathweight.yaml")).unwrap();
        assert!(config.api.token_file.is_some());
        let config = read(include_str!("../../deploy/container/standby/pathweight.yaml")).unwrap();
        assert!(config.api.token_file.is_some() && config.controller().shared_database.is_some());
    }

    #[test]
    fn every_key_of_release_0_1_loads() {
        let config = read(include_str!("../../tests/fixtures/0.1-in-use/every-key.yaml")).unwrap();
        assert_eq!(config.controller().database, Path::new("/etc/pw/data/pathweight.db"));
        assert_eq!((config.rollout.max_moved_pairs, config.routers.len()), (Some(500), 3));
    }

    #[test]
    fn relative_paths_start_at_the_files_folder() {
        let config =
            read("plan_file: a/plan.yaml\ntopology_file: /t.yaml\nlisten: localhost:1").unwrap();
        assert_eq!(config.controller().database, Path::new("/etc/pw/pathweight.db"));
        assert_eq!(config.plan_file.unwrap(), Path::new("/etc/pw/a/plan.yaml"));
        assert_eq!(config.topology_file.unwrap(), Path::new("/t.yaml"));
        assert_eq!(config.listen.to_string(), "127.0.0.1:1");
    }

    #[test]
    fn an_error_names_its_cause_and_no_secret() {
        for (text, cause) in [
            (
                "log: {}\nrolout: {}",
                "c.yaml:2:1: unknown key \"rolout\"; did you mean \"rollout\"?",
            ),
            ("ssh: {password: hunter2}", "did you mean \"password_env\""),
            ("listen: 9471", "not an IP address with a port"),
            ("rollout: {mode: manul}", "did you mean \"manual\""),
            ("rollout: {settle: 5}", "c.yaml:1:"),
            ("rollout: {gather: 18446744073709551615s 1000ms}", "11 digits at most"),
            ("rollout: {settle: 99999999999years}", "rollout.settle must be at most"),
            ("drift: {interval: 0s}", "drift.interval must be more than zero"),
            ("history: {keep: 0}", "history.keep"),
            ("database: ''", "database must name a file"),
            ("database: postgres://a:hunter2@db:port/pw", "URL cannot be read"),
            ("database: postgres://a:hunter2@db/pw\nospfv3: {in_step: true}", "needs a SQLite"),
            ("discovery: {follow: true}", "needs routers"),
            ("api: {tls: {key_file: k}}", "certificate_file"),
            ("routers: {a: {}, a: {}}", "duplicate"),
        ] {
            let error = read(text).unwrap_err();
            assert!(error.contains(cause) && !error.contains("hunter2"), "{text}: {error}");
        }
    }
}
