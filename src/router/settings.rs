//! The `ssh` and `routers` sections of the configuration, as users write them.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// How to log in. A router's own settings override the shared ones, key by key.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SshSettings {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub username: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key_file: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub passphrase_file: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub passphrase_env: Option<String>,
    /// Whether to try an agent's keys. The default is yes where there is no key and no password.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub agent: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub agent_socket: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password_file: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password_env: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub enable_password_file: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub enable_password_env: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub known_hosts: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trust_on_first_use: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub legacy_algorithms: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jump: Option<Box<JumpSettings>>,
    /// For each of connecting, logging in and the first prompt or hello.
    #[serde(with = "crate::format::duration", skip_serializing_if = "Option::is_none")]
    pub connect_timeout: Option<Duration>,
    #[serde(with = "crate::format::duration", skip_serializing_if = "Option::is_none")]
    pub command_timeout: Option<Duration>,
    /// For a commit or a save.
    #[serde(with = "crate::format::duration", skip_serializing_if = "Option::is_none")]
    pub commit_timeout: Option<Duration>,
    /// How long an unused connection stays open.
    #[serde(with = "crate::format::duration", skip_serializing_if = "Option::is_none")]
    pub idle_timeout: Option<Duration>,
    /// For all routers together, so only in the shared settings.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_connections: Option<usize>,
}

/// A host through which routers are reached.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct JumpSettings {
    pub host: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port: Option<u16>,
    #[serde(default, skip_serializing_if = "SshSettings::is_empty")]
    pub ssh: SshSettings,
}

/// One entry of `routers`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RouterSettings {
    /// The default is the router's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub host: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub port: Option<u16>,
    /// A built-in platform, or the path of a platform file. The default is `frr`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub platform: Option<String>,
    #[serde(skip_serializing_if = "SshSettings::is_empty")]
    pub ssh: SshSettings,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub process: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level: Option<u8>,
    /// The VRF that the IGP runs in, where it is not the default one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vrf: Option<String>,
    /// The OpenConfig network instance or the SR OS router, where it is not the default one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network_instance: Option<String>,
    /// Whether to save the configuration after a rollout. The default is yes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub save: Option<bool>,
    /// Whether to read its link-state database. The default is yes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link_state: Option<bool>,
    /// Whether to lock the NETCONF datastore. The default is yes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lock: Option<bool>,
    /// A pattern for the operational prompt, in place of the platform's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prompt: Option<String>,
    /// The command that starts the CLI from a Unix shell, in place of the platform's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub launch: Option<String>,
}

/// A setting that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {reason}")]
pub struct SettingsError {
    /// Such as `routers.ams`.
    pub place: String,
    pub reason: String,
}

impl SshSettings {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// These settings, with the gaps filled from `shared`.
    pub(super) fn over(&self, shared: &Self) -> Self {
        let own = self.clone();
        let shared = shared.clone();
        // A secret has one source, so its two keys are inherited together.
        let secret = |own: (Option<PathBuf>, Option<String>), shared| match own {
            (None, None) => shared,
            own => own,
        };
        let (passphrase_file, passphrase_env) = secret(
            (own.passphrase_file, own.passphrase_env),
            (shared.passphrase_file, shared.passphrase_env),
        );
        let (password_file, password_env) = secret(
            (own.password_file, own.password_env),
            (shared.password_file, shared.password_env),
        );
        let (enable_password_file, enable_password_env) = secret(
            (own.enable_password_file, own.enable_password_env),
            (shared.enable_password_file, shared.enable_password_env),
        );
        Self {
            username: own.username.or(shared.username),
            key_file: own.key_file.or(shared.key_file),
            passphrase_file,
            passphrase_env,
            agent: own.agent.or(shared.agent),
            agent_socket: own.agent_socket.or(shared.agent_socket),
            password_file,
            password_env,
            enable_password_file,
            enable_password_env,
            known_hosts: own.known_hosts.or(shared.known_hosts),
            trust_on_first_use: own.trust_on_first_use.or(shared.trust_on_first_use),
            legacy_algorithms: own.legacy_algorithms.or(shared.legacy_algorithms),
            jump: own.jump.or(shared.jump),
            connect_timeout: own.connect_timeout.or(shared.connect_timeout),
            command_timeout: own.command_timeout.or(shared.command_timeout),
            commit_timeout: own.commit_timeout.or(shared.commit_timeout),
            idle_timeout: own.idle_timeout.or(shared.idle_timeout),
            max_connections: shared.max_connections,
        }
    }
}

impl RouterSettings {
    /// The platform as it was written, or its default.
    pub fn platform_name(&self) -> &str {
        self.platform.as_deref().unwrap_or("frr")
    }
}
