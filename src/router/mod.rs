//! Reads and sets costs on routers, over SSH command lines and NETCONF.

mod driver;
mod error;
mod fleet;
mod platform;
mod settings;

pub use driver::{
    Edit, InterfaceCost, Interfaces, Preview, Router, Unconfirmed, WriteError, Written,
};
pub use error::RouterError;
pub use fleet::Fleet;
pub use platform::Platform;
pub use settings::{RouterSettings, SettingsError, SshSettings};
