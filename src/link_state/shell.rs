//! The commands that give a router's link state on each command line, and the reading of their replies.

use serde::Deserialize;

use super::capture::{Capture, named_vrf};
use super::{Extent, Identity, LinkState, ParseError, Query, frr, identity};
use crate::network::Protocol;

/// The output that a platform gives. Its definition names one under `link_state`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CliReader {
    Frr,
    Bird,
    CiscoIos,
    CiscoIosxr,
    CiscoNxos,
    AristaEos,
    Junos,
}

/// The commands that each extent adds to those before it.
type Commands = [&'static [&'static str]; 3];

const FRR_OSPF: Commands = [
    &["show ip ospf interface json", "show ip ospf neighbor json"],
    &["show ip ospf database router json", "show ip ospf database network json"],
    &[
        "show ip ospf database summary json",
        "show ip ospf database nssa-external json",
        "show ip ospf database external json",
        "show ip ospf database asbr-summary json",
    ],
];
const FRR_OSPFV3: Commands = [
    &["show ipv6 ospf6 json", "show ipv6 ospf6 interface json", "show ipv6 ospf6 neighbor json"],
    &["show ipv6 ospf6 database detail json"],
    &[],
];
/// As text, since the JSON of FRR 8 keeps only the last record.
const FRR_ISIS: Commands = [
    &["show isis hostname", "show isis interface detail", "show isis neighbor detail"],
    &["show isis database detail"],
    &[],
];
/// The topology tells the protocol's own router id, which may differ from that of `show status`.
const BIRD: Commands = [
    &["show ospf topology", "show ospf interface", "show ospf neighbors"],
    &["show ospf state all"],
    &[],
];
const IOS_OSPF: Commands = [
    &["show ip ospf", "show ip ospf interface"],
    &["show ip ospf database router", "show ip ospf database network"],
    &[
        "show ip ospf database summary",
        "show ip ospf database asbr-summary",
        "show ip ospf database nssa-external",
        "show ip ospf database external",
        "show ip ospf database opaque-area",
    ],
];
const IOS_ISIS: Commands = [
    &["show clns protocol", "show isis hostname", "show clns interface", "show isis neighbors"],
    &["show isis database verbose"],
    &[],
];
const IOSXR_OSPF: Commands = [
    &["show ospf interface"],
    &["show ospf database router", "show ospf database network"],
    &[
        "show ospf database summary",
        "show ospf database asbr-summary",
        "show ospf database nssa-external",
        "show ospf database external",
        "show ospf database opaque-area",
    ],
];
const IOSXR_OSPFV3: Commands = [
    &["show ospfv3 interface"],
    &["show ospfv3 database router", "show ospfv3 database network", "show ospfv3 database prefix"],
    &[
        "show ospfv3 database inter-area prefix",
        "show ospfv3 database nssa-external",
        "show ospfv3 database external",
    ],
];
const IOSXR_ISIS: Commands = [
    &["show isis protocol", "show isis hostname", "show isis interface", "show isis neighbors"],
    &["show isis database verbose"],
    &[],
];
const NXOS_OSPF: Commands = [
    &["show ip ospf", "show ip ospf interface"],
    &["show ip ospf database router detail", "show ip ospf database network detail"],
    &["show ip ospf database detail"],
];
const NXOS_ISIS: Commands = [
    &["show isis hostname", "show isis interface", "show isis adjacency"],
    &["show isis database detail"],
    &[],
];
const EOS_OSPF: Commands =
    [&["show ip ospf", "show ip ospf interface"], &["show ip ospf database detail"], &[]];
const EOS_ISIS: Commands = [
    &["show isis summary", "show isis hostname", "show isis interface", "show isis neighbors"],
    &["show isis database detail"],
    &[],
];
const JUNOS_OSPF: Commands = [
    &["show ospf overview", "show ospf interface detail", "show ospf neighbor"],
    &["show ospf database router detail", "show ospf database network detail"],
    &["show ospf database detail"],
];
const JUNOS_OSPFV3: Commands = [
    &["show ospf3 overview", "show ospf3 interface extensive", "show ospf3 neighbor"],
    &["show ospf3 database detail"],
    &[],
];
/// Only `extensive` shows the overload bit.
const JUNOS_ISIS: Commands = [
    &[
        "show isis overview",
        "show isis hostname",
        "show isis interface detail",
        "show isis adjacency",
    ],
    &["show isis database extensive"],
    &[],
];

/// Whether a reply says no more than that there is no such process.
pub(super) fn says_not_running(reply: &str) -> bool {
    let phrases = ["not enabled", "not running", "not found", "No router process"];
    let reply = reply.trim();
    !reply.starts_with('{') && !reply.contains('\n') && phrases.iter().any(|it| reply.contains(it))
}

/// Junos prints its routing engine's role, as in `{master:0}`, after any reply.
pub(super) fn is_blank(reply: &str) -> bool {
    let reply = reply.trim();
    reply.is_empty() || reply.starts_with('{') && reply.ends_with('}') && !reply.contains('"')
}

impl CliReader {
    /// Each command, with the least extent that needs it.
    fn requests(self, query: Query<'_>) -> impl Iterator<Item = (Extent, &'static str)> {
        let [ospf, ospfv3, isis] = match self {
            Self::Frr => [Some(FRR_OSPF), Some(FRR_OSPFV3), Some(FRR_ISIS)],
            Self::Bird => [Some(BIRD), Some(BIRD), None],
            Self::CiscoIos => [Some(IOS_OSPF), None, Some(IOS_ISIS)],
            Self::CiscoIosxr => [Some(IOSXR_OSPF), Some(IOSXR_OSPFV3), Some(IOSXR_ISIS)],
            Self::CiscoNxos => [Some(NXOS_OSPF), None, Some(NXOS_ISIS)],
            Self::AristaEos => [Some(EOS_OSPF), None, Some(EOS_ISIS)],
            Self::Junos => [Some(JUNOS_OSPF), Some(JUNOS_OSPFV3), Some(JUNOS_ISIS)],
        };
        let commands = match query.protocol {
            Protocol::Ospf => ospf,
            Protocol::Ospfv3 => ospfv3,
            Protocol::Isis | Protocol::IsisNarrow => isis,
        };
        let extents = [Extent::Own, Extent::Links, Extent::Whole];
        (extents.into_iter().zip(commands.unwrap_or_default()))
            .filter(move |&(extent, _)| extent <= query.extent)
            .flat_map(|(extent, commands)| commands.iter().map(move |&command| (extent, command)))
    }

    /// Whether its commands show every VRF's processes, since they cannot name one.
    fn shows_all_vrfs(self, protocol: Protocol) -> bool {
        self == Self::CiscoIos || self == Self::CiscoIosxr && protocol.is_isis()
    }

    fn spell(self, command: &str, query: Query<'_>) -> String {
        let after_words = |count, vrf| {
            let words: Vec<&str> = command.split(' ').collect();
            let (protocol, rest) = words.split_at(count);
            [protocol, &["vrf", vrf], rest].concat().join(" ")
        };
        match (self, named_vrf(query.vrf)) {
            (Self::Bird, _) => {
                format!("{command} {}", query.process.unwrap_or_default()).trim().into()
            }
            (_, None) => command.to_owned(),
            _ if self.shows_all_vrfs(query.protocol) => command.to_owned(),
            (Self::Junos, _) if command.ends_with("hostname") => command.to_owned(),
            (Self::Junos, Some(vrf)) => format!("{command} instance {vrf}"),
            (Self::Frr, Some(vrf)) if !query.protocol.is_isis() => after_words(3, vrf),
            (Self::Frr | Self::CiscoIosxr, Some(vrf)) => after_words(2, vrf),
            (_, Some(vrf)) => format!("{command} vrf {vrf}"),
        }
    }

    /// The commands to run. There are none where the protocol cannot be read on this platform.
    pub fn commands(self, query: Query<'_>) -> Vec<String> {
        self.requests(query).map(|(_, command)| self.spell(command, query)).collect()
    }

    fn identity(
        self,
        query: Query<'_>,
        replies: &[(&str, &str)],
        capture: &mut Capture,
    ) -> Result<Identity, ParseError> {
        let reply = |index: usize| replies.get(index).map_or("", |&(_, reply)| reply);
        let found = match (self, query.protocol) {
            (Self::Frr, Protocol::Ospf) => return frr::ospfv2::identity(reply(0), reply(1)),
            (Self::Frr, Protocol::Ospfv3) => {
                return frr::ospfv3::identity(reply(0), reply(1), reply(2));
            }
            (_, Protocol::Ospf | Protocol::Ospfv3) => identity::ospf(query.protocol, replies)?,
            _ => identity::isis(replies, capture)?,
        };
        found.choose(query, self.shows_all_vrfs(query.protocol))
    }

    /// Reads the replies to [`Self::commands`], in their order.
    pub fn parse(
        self,
        query: Query<'_>,
        replies: &[impl AsRef<str>],
    ) -> Result<LinkState, ParseError> {
        let query = Query { vrf: named_vrf(query.vrf), ..query };
        let (mut own, mut databases) = (Vec::new(), Vec::new());
        for ((extent, command), reply) in self.requests(query).zip(replies) {
            let reply = if self == Self::Frr {
                frr::unwrapped(reply.as_ref(), query.vrf)
            } else {
                reply.as_ref()
            };
            if extent == Extent::Own { &mut own } else { &mut databases }.push((command, reply));
        }
        let mut capture = Capture::default();
        capture.assumed = query.protocol;
        let identity = self.identity(query, &own, &mut capture)?;
        for (command, reply) in databases {
            match (self, query.protocol) {
                (Self::Frr, Protocol::Ospf) => frr::ospfv2::read(reply, None, &mut capture)?,
                (Self::Frr, Protocol::Ospfv3) => frr::ospfv3::read(reply, None, &mut capture)?,
                _ if is_blank(reply) || capture.read(reply)? => {}
                _ if says_not_running(reply) => return Err(ParseError::NotRunning),
                // FRR prints only the process's name until it has made an LSP.
                (Self::Frr, _) if reply.trim().lines().all(|line| line.starts_with("Area ")) => {}
                _ => return Err(ParseError::unexpected(command, reply)),
            }
        }
        capture.into_state(query, identity)
    }
}
