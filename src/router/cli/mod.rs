//! Routers' command lines. What differs between vendors is data, in `platforms/`.

mod definition;
mod dialect;
mod dialogue;
mod prompt;
mod reading;
mod routes;
mod screen;
mod session;
mod template;
#[cfg(test)]
mod tests;

pub(super) use definition::Definition;
pub(super) use dialect::Dialect;
pub(super) use session::CliSession;

use super::Platform;

/// The file of a platform that is spoken to over its command line.
pub(super) const fn built_in(platform: Platform) -> Option<&'static str> {
    match platform {
        Platform::Frr => Some(include_str!("platforms/frr.yaml")),
        Platform::CiscoIos => Some(include_str!("platforms/cisco-ios.yaml")),
        Platform::CiscoIosxr => Some(include_str!("platforms/cisco-iosxr.yaml")),
        Platform::AristaEos => Some(include_str!("platforms/arista-eos.yaml")),
        Platform::Junos => Some(include_str!("platforms/junos.yaml")),
        _ => None,
    }
}
