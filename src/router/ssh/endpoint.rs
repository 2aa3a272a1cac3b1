//! Checked settings for reaching one host.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use russh::keys::{self, PrivateKey};
use secrecy::ExposeSecret;
use tokio::sync::Mutex;

use super::Connection;
use crate::router::deadline::Deadlines;
use crate::router::secret::Secret;
use crate::router::settings::JumpSettings;
use crate::router::{SshSettings, resolve};

pub struct Endpoint {
    pub(super) host: String,
    pub(super) port: u16,
    pub(super) username: String,
    pub(super) key: Option<Arc<PrivateKey>>,
    pub(super) agent: Option<PathBuf>,
    pub(super) password: Option<Secret>,
    pub(super) known_hosts: PathBuf,
    pub(super) trust_on_first_use: bool,
    pub(super) legacy: bool,
    pub(super) jump: Option<Arc<Jump>>,
    pub(in crate::router) enable_password: Option<Secret>,
    pub(in crate::router) deadlines: Deadlines,
}

/// A jump host. All the routers behind it share one connection, which lasts while any uses it.
pub(super) struct Jump {
    pub endpoint: Endpoint,
    pub connection: Mutex<Weak<Connection>>,
}

impl Endpoint {
    pub fn address(&self) -> String {
        match self.host.contains(':') {
            true => format!("[{}]:{}", self.host, self.port),
            false => format!("{}:{}", self.host, self.port),
        }
    }

    pub fn login_error(&self, reason: impl Into<String>) -> crate::router::RouterError {
        let (address, username) = (self.address(), self.username.clone());
        crate::router::RouterError::Login { address, username, reason: reason.into() }
    }
}

/// Makes endpoints. Each key is decrypted once, since that is slow by design.
pub struct Endpoints<'a> {
    shared: &'a SshSettings,
    folder: &'a Path,
    keys: HashMap<PathBuf, Arc<PrivateKey>>,
    jumps: HashMap<JumpSettings, Arc<Jump>>,
}

impl<'a> Endpoints<'a> {
    pub fn new(shared: &'a SshSettings, folder: &'a Path) -> Self {
        Self { shared, folder, keys: HashMap::new(), jumps: HashMap::new() }
    }

    pub fn make(&mut self, host: &str, port: u16, ssh: &SshSettings) -> Result<Endpoint, String> {
        let host = host.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(host);
        // It may be written to known_hosts, where other characters have a meaning.
        let plain = |c: char| c.is_alphanumeric() || ".-_:%".contains(c);
        if host.is_empty() || !host.chars().all(plain) || host.matches(':').count() == 1 {
            return Err(format!("host must be a name or an address, with no port, not {host:?}"));
        }
        let folder = self.folder;
        let secret = |key, file: &Option<PathBuf>, variable: &Option<String>| {
            Secret::new(key, file.as_deref(), variable.as_deref(), folder)
        };
        let password = secret("password", &ssh.password_file, &ssh.password_env)?;
        let passphrase = secret("passphrase", &ssh.passphrase_file, &ssh.passphrase_env)?;
        let key = ssh.key_file.as_ref().map(|file| self.key(file, passphrase)).transpose()?;
        let has_own = key.is_some() || password.is_some();
        let agent = (ssh.agent_socket.as_ref().map(|socket| resolve(folder, socket)))
            .or_else(|| std::env::var_os("SSH_AUTH_SOCK").map(PathBuf::from))
            .filter(|_| ssh.agent.unwrap_or(ssh.agent_socket.is_some() || !has_own));
        let username = ssh.username.clone().or_else(|| std::env::var("USER").ok());
        let known_hosts = ssh.known_hosts.as_deref().unwrap_or(Path::new("~/.ssh/known_hosts"));
        Ok(Endpoint {
            host: host.to_owned(),
            port,
            username: username.unwrap_or_else(|| "admin".to_owned()),
            key,
            agent,
            password,
            known_hosts: resolve(folder, known_hosts),
            trust_on_first_use: ssh.trust_on_first_use.unwrap_or(false),
            legacy: ssh.legacy_algorithms.unwrap_or(false),
            jump: ssh.jump.as_deref().map(|jump| self.jump(jump)).transpose()?,
            enable_password: secret(
                "enable_password",
                &ssh.enable_password_file,
                &ssh.enable_password_env,
            )?,
            deadlines: Deadlines::new(ssh)?,
        })
    }

    fn key(&mut self, file: &Path, passphrase: Option<Secret>) -> Result<Arc<PrivateKey>, String> {
        let file = resolve(self.folder, file);
        if let Some(key) = self.keys.get(&file) {
            return Ok(key.clone());
        }
        let passphrase = passphrase.map(|secret| secret.read()).transpose()?;
        let loaded = crate::format::small::text(&file).map_err(keys::Error::IO).and_then(|text| {
            keys::decode_secret_key(&text, passphrase.as_ref().map(|it| it.expose_secret()))
        });
        let key = Arc::new(loaded.map_err(|error| {
            let reason = match error {
                keys::Error::KeyIsEncrypted => {
                    "it is encrypted; set passphrase_file or passphrase_env".to_owned()
                }
                keys::Error::IO(error) => error.to_string(),
                _ if passphrase.is_some() => {
                    "the passphrase is wrong, or it is not a private key".to_owned()
                }
                other => format!("it is not a private key ({other})"),
            };
            format!("cannot use the key_file {}: {reason}", file.display())
        })?);
        self.keys.insert(file, key.clone());
        Ok(key)
    }

    fn jump(&mut self, settings: &JumpSettings) -> Result<Arc<Jump>, String> {
        if let Some(jump) = self.jumps.get(settings) {
            return Ok(jump.clone());
        }
        let ssh = settings.ssh.over(&SshSettings { jump: None, ..self.shared.clone() });
        let endpoint = (self.make(&settings.host, settings.port.unwrap_or(22), &ssh))
            .map_err(|reason| format!("its jump host: {reason}"))?;
        let jump = Arc::new(Jump { endpoint, connection: Mutex::default() });
        self.jumps.insert(settings.clone(), jump.clone());
        Ok(jump)
    }
}
