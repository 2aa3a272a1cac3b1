//! Reads and sets costs on routers, over SSH command lines and NETCONF.
//!
//! A [`Fleet`] holds one [`Router`] for each entry of the configuration. `device` has the steps
//! that all platforms share (lock, read, check, write, read back, confirm), and runs them on a
//! `session`, of which there are three kinds: `cli`, `netconf` and `bird`. All stand on `ssh`.

mod attachment;
mod bird;
mod cli;
mod deadline;
mod device;
mod driver;
mod error;
mod fleet;
mod netconf;
mod platform;
mod pool;
mod routes;
mod secret;
mod session;
mod settings;
mod ssh;
#[cfg(test)]
pub mod tests;

use std::path::{Path, PathBuf};

pub use driver::{
    Edit, InterfaceCost, Interfaces, Preview, Router, ScopedCost, Unconfirmed, WriteError, Written,
};
pub use error::RouterError;
pub use fleet::Fleet;
pub use netconf::{Decoder, Element, Framing};
pub use platform::Platform;
pub use routes::{MOST_ADDRESSES, NextHop, Route, RouteSource, Routes};
pub use settings::{RouterSettings, SettingsError, SshSettings};

/// A path from the configuration: relative to its folder, or to the home folder after `~/`.
fn resolve(folder: &Path, path: &Path) -> PathBuf {
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => folder.join(path),
    }
}
