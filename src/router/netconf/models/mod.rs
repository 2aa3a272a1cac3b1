//! Where each family of YANG models keeps its costs.

mod ietf;
mod iosxe;
mod iosxr;
mod junos;
mod openconfig;
mod sros;

use std::time::Duration;

use super::cursor::{Cursor, Leaf};
use super::hello::Hello;
use super::{BASE, Element};
use crate::network::{Cost, Protocol};
use crate::router::Platform;
use crate::router::attachment::{Attachment, covers};

/// The IS-IS metric of an interface on which nothing is set.
const DEFAULT_METRIC: Cost = 10;

pub type Found = Result<Vec<Attachment<Leaf>>, String>;

/// What is being read, and from what kind of router.
pub struct Query<'a> {
    pub protocol: Protocol,
    pub hello: &'a Hello,
    pub instance: Option<&'a str>,
}

pub trait Model: Send + Sync {
    fn supports(&self, query: &Query<'_>) -> Result<(), String> {
        match query.protocol {
            Protocol::Ospfv3 => Err(format!("its platform has no {}", query.protocol)),
            _ => Ok(()),
        }
    }

    /// What to fetch of the configuration. It is narrow, since unrelated text may not be valid XML.
    fn filter(&self, query: &Query<'_>) -> Element;

    /// The request for the costs in use, where the router can tell them.
    fn state(&self, _query: &Query<'_>) -> Option<Element> {
        None
    }

    /// Whether nothing can be known if that request is refused.
    fn needs_state(&self) -> bool {
        false
    }

    /// `state` is the whole reply to that request, or empty.
    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, state: &Element) -> Found;

    /// The shortest confirmation timer, and its unit in seconds.
    fn timer(&self) -> (Duration, u64) {
        (Duration::ZERO, 1)
    }

    /// The vendor's own request that saves the configuration.
    fn save(&self) -> Option<Element> {
        None
    }

    fn has_link_state(&self) -> bool {
        false
    }
}

/// The model of a platform that is spoken to over NETCONF.
pub fn model(platform: Platform) -> Option<&'static dyn Model> {
    match platform {
        Platform::NetconfIetf => Some(&ietf::Ietf),
        Platform::NetconfOpenconfig => Some(&openconfig::OpenConfig),
        Platform::NetconfJunos => Some(&junos::Junos),
        Platform::NetconfIosxr => Some(&iosxr::IosXr),
        Platform::NetconfIosxe => Some(&iosxe::IosXe),
        Platform::NetconfSros => Some(&sros::SrOs),
        _ => None,
    }
}

pub fn subtree(filter: Element) -> Element {
    Element::nest("filter", [filter]).with_attribute("type", "subtree")
}

pub fn get(filter: Element) -> Element {
    Element::nest("get", [subtree(filter)]).within(BASE)
}

/// Part of a filter: the elements of a path, and in the last, the paths that spaces separate.
fn pick(path: &str, wanted: &str) -> Element {
    pick_and(path, wanted, [])
}

/// The same, with further parts in the last element.
fn pick_and(path: &str, wanted: &str, parts: impl IntoIterator<Item = Element>) -> Element {
    Element::nest(path, wanted.split_whitespace().map(|path| Element::nest(path, [])).chain(parts))
}

/// The levels that both a process and its interface take part in.
fn levels(process: Option<&str>, interface: Option<&str>) -> Vec<u8> {
    [1, 2].into_iter().filter(|&level| covers(process, level) && covers(interface, level)).collect()
}
