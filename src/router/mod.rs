//! Reads and sets costs on routers, over SSH command lines and NETCONF.

mod driver;
mod error;

pub use driver::{
    Edit, InterfaceCost, Interfaces, Preview, Router, Unconfirmed, WriteError, Written,
};
pub use error::RouterError;
