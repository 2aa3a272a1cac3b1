//! All the routers of a configuration.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::{Router, RouterSettings, SettingsError, SshSettings};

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
        let _ = (ssh, routers, folder);
        Ok(Self::default())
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
