//! Link state from FRR's `show` commands.

mod isis;
mod ospfv2;
mod ospfv3;

use serde::de::DeserializeOwned;

use super::{Extent, LinkState, ParseError};
use crate::network::Protocol;

/// The commands to run. Each extent adds to the list of the one before it.
pub fn commands(protocol: Protocol, extent: Extent) -> &'static [&'static str] {
    let (all, own, links): (&[&str], _, _) = match protocol {
        Protocol::Ospf => (&ospfv2::COMMANDS, 1, 3),
        Protocol::Ospfv3 => (&ospfv3::COMMANDS, 2, 3),
        Protocol::Isis | Protocol::IsisNarrow => (&isis::COMMANDS, 3, 4),
    };
    match extent {
        Extent::Own => &all[..own],
        Extent::Links => &all[..links],
        Extent::Whole => all,
    }
}

/// Reads the replies to [`commands`], in their order.
pub fn parse(protocol: Protocol, replies: &[impl AsRef<str>]) -> Result<LinkState, ParseError> {
    fn padded<const N: usize>(replies: &[impl AsRef<str>]) -> [&str; N] {
        std::array::from_fn(|index| replies.get(index).map_or("", AsRef::as_ref))
    }
    match protocol {
        Protocol::Ospf => ospfv2::parse(padded(replies)),
        Protocol::Ospfv3 => ospfv3::parse(padded(replies)),
        Protocol::Isis | Protocol::IsisNarrow => isis::parse(padded(replies)),
    }
}

/// Reads a JSON reply. FRR prints nothing for some empty tables.
fn json<T: DeserializeOwned + Default>(what: &'static str, reply: &str) -> Result<T, ParseError> {
    let reply = reply.trim();
    if reply.is_empty() {
        Ok(T::default())
    } else if !reply.starts_with('{')
        && ["not enabled", "not running", "not found"].iter().any(|words| reply.contains(words))
    {
        Err(ParseError::NotRunning)
    } else {
        serde_json::from_str(reply).map_err(|error| ParseError::malformed(what, error))
    }
}
