//! Where each family of YANG models keeps its costs.

mod ietf;
mod iosxe;
mod iosxr;
mod junos;
pub mod openconfig;
pub mod sros;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::cursor::{Cursor, Leaf};
use super::hello::Hello;
use super::{BASE, Element};
use crate::link_state::NetconfReader;
use crate::network::{Cost, Protocol};
use crate::router::Platform;
use crate::router::attachment::{Attachment, NARROW_LIMIT, Scope, covers};

/// The IS-IS metric of an interface on which nothing is set. It is a fact only where the
/// configuration that was read shows everything that could set one.
const DEFAULT_METRIC: Cost = 10;

pub type Found = Result<Vec<Attachment<Leaf>>, String>;

/// What is being read, and from what kind of router.
pub struct Query<'a> {
    pub protocol: Protocol,
    pub hello: &'a Hello,
    /// The VRF, network instance or virtual router, unless it is the default one.
    pub instance: Option<&'a str>,
}

pub trait Model: Send + Sync {
    fn supports(&self, query: &Query<'_>) -> Result<(), String> {
        match query.protocol {
            Protocol::Ospfv3 => Err(format!("its platform has no {}", query.protocol)),
            _ => Ok(()),
        }
    }

    fn reader(&self) -> NetconfReader;

    /// False where the hello shows that it has no operational state.
    fn has_state(&self, _hello: &Hello) -> bool {
        true
    }

    /// Whether it can be pointed at a VRF.
    fn has_vrfs(&self) -> bool {
        false
    }

    /// What to fetch of the configuration.
    ///
    /// It is narrow, since unrelated text may not be valid XML. But a router may refuse a filter
    /// that names a node it lacks, so where releases differ it names the parent.
    fn filter(&self, query: &Query<'_>) -> Element;

    /// The requests for what is in force, where the router can tell.
    fn state(&self, query: &Query<'_>, config: &Cursor<'_>) -> Vec<Element>;

    /// Whether a read must fail if a request for the state is refused.
    fn needs_state(&self) -> bool {
        false
    }

    /// `state` holds the data of all those requests that were answered.
    fn attachments(&self, query: &Query<'_>, config: &Cursor<'_>, state: &Cursor<'_>) -> Found;

    /// How many equal-cost paths it installs, where the configuration settles that.
    fn max_paths(&self, _query: &Query<'_>, _config: &Cursor<'_>) -> Option<u32> {
        None
    }

    /// The shortest confirmation timer, and its unit in seconds.
    fn timer(&self) -> (Duration, u64) {
        (Duration::ZERO, 1)
    }

    /// The vendor's own request that saves the configuration.
    fn save(&self) -> Option<Element> {
        None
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
pub fn pick(path: &str, wanted: &str) -> Element {
    pick_and(path, wanted, [])
}

/// The same, with further parts in the last element.
pub fn pick_and(path: &str, wanted: &str, parts: impl IntoIterator<Item = Element>) -> Element {
    Element::nest(path, wanted.split_whitespace().map(|path| Element::nest(path, [])).chain(parts))
}

/// The levels that both a process and its interface take part in.
fn levels(process: Option<&str>, interface: Option<&str>) -> Vec<u8> {
    [1, 2].into_iter().filter(|&level| covers(process, level) && covers(interface, level)).collect()
}

/// An interface as the router's state lists it.
fn in_use(
    interface: String,
    process: Option<String>,
    scope: Scope,
    effective: Option<Cost>,
) -> Attachment<Leaf> {
    Attachment { interface, process, scope, configured: None, effective, place: None }
}

/// The configuration says where to write, and the state what is in force.
///
/// Where the state lists an interface, it decides its areas or levels and its costs. An interface
/// that only the state lists has no place to be written.
fn believe_state(mut found: Vec<Attachment<Leaf>>, state: Vec<Attachment<Leaf>>) -> Found {
    let owner = |it: &Attachment<Leaf>| (it.interface.clone(), it.process.clone());
    let key = |it: &Attachment<Leaf>| (owner(it), it.scope.to_string());
    let listed: BTreeSet<_> = state.iter().map(owner).collect();
    let mut state: BTreeMap<_, _> = state.into_iter().map(|it| (key(&it), it)).collect();
    found.retain_mut(|own| match state.remove(&key(own)) {
        Some(running) => {
            // An interface that is down may say 0.
            let told = running.effective.filter(|&cost| cost > 0);
            (own.scope, own.effective) = (running.scope, told.or(own.effective));
            true
        }
        None => !listed.contains(&owner(own)),
    });
    found.extend(state.into_values());
    Ok(found)
}

/// Junos and SR OS take a metric above 63 in the narrow style, show it, and flood 63.
///
/// Unless the style is `certain`, the level may be wide after all, and such a metric is unknown.
fn clip(attachment: &mut Attachment<Leaf>, certain: bool) {
    let is_narrow = matches!(attachment.scope, Scope::Level { wide: false, .. });
    if is_narrow && attachment.effective.is_some_and(|cost| cost > NARROW_LIMIT) {
        attachment.effective = certain.then_some(NARROW_LIMIT);
    }
}
