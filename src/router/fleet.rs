//! All the routers of a configuration.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::attachment::Choice;
use super::device::{Access, Device};
use super::pool::Pool;
use super::ssh::Endpoints;
use super::{Platform, Router, RouterSettings, SettingsError, SshSettings, bird, cli, netconf};

const DEFAULT_MAX_CONNECTIONS: usize = 256;
const SSH_PORT: u16 = 22;
const NETCONF_PORT: u16 = 830;

/// Routers by name. Clones share the routers and their connections.
#[derive(Clone, Default)]
pub struct Fleet {
    routers: Arc<BTreeMap<String, Arc<dyn Router>>>,
}

impl Fleet {
    /// Checks the settings, and loads keys and platform files. It connects to nothing.
    ///
    /// Relative paths start at `folder`.
    pub fn new(
        ssh: &SshSettings,
        routers: &BTreeMap<String, RouterSettings>,
        folder: &Path,
    ) -> Result<Self, SettingsError> {
        let at = |place: String| move |reason| SettingsError { place, reason };
        let size = ssh.max_connections.unwrap_or(DEFAULT_MAX_CONNECTIONS);
        if size == 0 {
            return Err(at("ssh".to_owned())("max_connections must be at least 1".to_owned()));
        }
        let mut maker = Maker {
            shared: ssh,
            folder,
            pool: Pool::new(size),
            endpoints: Endpoints::new(ssh, folder),
            definitions: BTreeMap::new(),
        };
        let make = |(name, settings): (&String, &RouterSettings)| {
            let router = maker.router(name, settings).map_err(at(format!("routers.{name}")))?;
            Ok((name.clone(), router))
        };
        routers.iter().map(make).collect()
    }

    pub fn get(&self, name: &str) -> Option<&Arc<dyn Router>> {
        self.routers.get(name)
    }

    /// Every router, in the order of their names.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Arc<dyn Router>)> {
        self.routers.iter().map(|(name, router)| (name.as_str(), router))
    }

    pub fn is_empty(&self) -> bool {
        self.routers.is_empty()
    }

    /// Logs out of every router.
    pub async fn disconnect(&self) {
        futures::future::join_all(self.routers.values().map(|router| router.disconnect())).await;
    }
}

impl FromIterator<(String, Arc<dyn Router>)> for Fleet {
    fn from_iter<I: IntoIterator<Item = (String, Arc<dyn Router>)>>(routers: I) -> Self {
        Self { routers: Arc::new(routers.into_iter().collect()) }
    }
}

/// Makes routers that share their pool, keys and platform definitions.
struct Maker<'a> {
    shared: &'a SshSettings,
    folder: &'a Path,
    pool: Arc<Pool>,
    endpoints: Endpoints<'a>,
    definitions: BTreeMap<String, Arc<cli::Definition>>,
}

impl Maker<'_> {
    fn router(&mut self, name: &str, settings: &RouterSettings) -> Result<Arc<dyn Router>, String> {
        if settings.ssh.max_connections.is_some() {
            return Err("max_connections is for all routers, so it goes under the top `ssh`".into());
        }
        let platform = settings.platform_name();
        let is_bird = platform == bird::PLATFORM;
        let is_named = !is_bird && !platform.contains(['/', '.']);
        let built_in = is_named.then(|| platform.parse()).transpose()?;
        let model = built_in.filter(|platform: &Platform| platform.is_netconf());
        let (is_netconf, is_cli) = (model.is_some(), model.is_none() && !is_bird);
        let foreign = [
            ("prompt", settings.prompt.is_some() && !is_cli),
            ("launch", settings.launch.is_some() && is_netconf),
            ("lock", settings.lock.is_some() && !is_netconf),
            ("network_instance", settings.network_instance.is_some() && !is_netconf),
        ];
        if let Some((key, _)) = foreign.iter().find(|(_, given)| *given) {
            return Err(format!("{key} has no meaning on the platform {platform}"));
        }

        let host = settings.host.as_deref().unwrap_or(name);
        let port = settings.port.unwrap_or(if model.is_some() { NETCONF_PORT } else { SSH_PORT });
        let access = Access {
            choice: Choice::new(settings)?,
            endpoint: self.endpoints.make(host, port, &settings.ssh.over(self.shared))?,
            save: settings.save.unwrap_or(true),
            link_state: settings.link_state.unwrap_or(true),
            pool: self.pool.clone(),
        };
        Ok(match model {
            None if is_bird => {
                Arc::new(Device::<bird::BirdSession>::new(access, bird::Dialect::new(settings)?))
            }
            None => {
                let dialect = cli::Dialect::new(self.definition(platform, built_in)?, settings)?;
                Arc::new(Device::<cli::CliSession>::new(access, dialect))
            }
            Some(platform) => {
                let dialect = netconf::Dialect::new(platform, settings)?;
                Arc::new(Device::<netconf::NetconfSession>::new(access, dialect))
            }
        })
    }

    fn definition(
        &mut self,
        name: &str,
        built_in: Option<Platform>,
    ) -> Result<Arc<cli::Definition>, String> {
        if let Some(known) = self.definitions.get(name) {
            return Ok(known.clone());
        }
        let definition = Arc::new(match built_in.and_then(cli::built_in) {
            Some(text) => cli::Definition::read(name, text.as_bytes())?,
            None => {
                let file = super::resolve(self.folder, Path::new(name));
                let bytes = crate::format::small::bytes(&file).map_err(|error| {
                    format!("cannot read the platform file {}: {error}", file.display())
                })?;
                cli::Definition::read(name, &bytes)?
            }
        });
        self.definitions.insert(name.to_owned(), definition.clone());
        Ok(definition)
    }
}
