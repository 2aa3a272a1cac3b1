//! The built-in platforms that are spoken to over a command line or NETCONF.

use std::fmt;
use std::str::FromStr;

use super::bird;
use crate::network::nearest;

/// A kind of router, with the way that it is spoken to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Platform {
    Frr,
    CiscoIos,
    CiscoIosxr,
    AristaEos,
    Junos,
    NetconfIetf,
    NetconfOpenconfig,
    NetconfJunos,
    NetconfIosxr,
    NetconfIosxe,
    NetconfSros,
}

impl Platform {
    pub const ALL: [Self; 11] = [
        Self::Frr,
        Self::CiscoIos,
        Self::CiscoIosxr,
        Self::AristaEos,
        Self::Junos,
        Self::NetconfIetf,
        Self::NetconfOpenconfig,
        Self::NetconfJunos,
        Self::NetconfIosxr,
        Self::NetconfIosxe,
        Self::NetconfSros,
    ];

    /// Its name in the configuration.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Frr => "frr",
            Self::CiscoIos => "cisco-ios",
            Self::CiscoIosxr => "cisco-iosxr",
            Self::AristaEos => "arista-eos",
            Self::Junos => "junos",
            Self::NetconfIetf => "netconf-ietf",
            Self::NetconfOpenconfig => "netconf-openconfig",
            Self::NetconfJunos => "netconf-junos",
            Self::NetconfIosxr => "netconf-iosxr",
            Self::NetconfIosxe => "netconf-iosxe",
            Self::NetconfSros => "netconf-sros",
        }
    }

    pub fn is_netconf(self) -> bool {
        self.name().starts_with("netconf-")
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Platform {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|platform| platform.name() == name).ok_or_else(|| {
            if name == bird::PLATFORM {
                return format!("{name} cannot be simulated");
            }
            let names = [&Self::ALL.map(Self::name)[..], &[bird::PLATFORM]].concat();
            format!(
                "unknown platform {name:?}; the nearest is {:?}, and the built-in ones are {}",
                nearest(name, names.iter().copied()).unwrap_or_default(),
                names.join(", ")
            )
        })
    }
}
