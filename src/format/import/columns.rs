//! What a heading or an attribute means, and which of several gives a key.

use super::ends;
use crate::format::fields::Record;
use crate::format::number::{Quantity, narrow};
use crate::format::value::{same_word, trim};
use crate::network::{DemandSpec, FlowSpec, LinkSpec, Protocol, RouterSpec};

type Synonyms = &'static [(&'static str, &'static [&'static str])];

/// No heading that means anything is longer.
const LONGEST_HEADING: usize = 200;

const ROUTER_SYNONYMS: Synonyms =
    &[("name", &["label"]), ("latitude", &["lat"]), ("longitude", &["lon", "long", "lng"])];

/// The last five say something about a row, and are no keys of a link.
const LINK_SYNONYMS: Synonyms = &[
    ("id", &["link", "link id", "name", "link name"]),
    (
        "cost",
        &[
            "metric",
            "weight",
            "igp cost",
            "igp metric",
            "ospf cost",
            "ospf metric",
            "isis metric",
            "isis cost",
            "cost ab",
            "cost a to b",
        ],
    ),
    ("reverse_cost", &["reverse metric", "reverse weight", "cost ba", "cost b to a"]),
    ("capacity", &["bandwidth", "bw", "speed", "LinkSpeedRaw"]),
    ("delay", &["latency"]),
    ("srlgs", &["srlg"]),
    (UNIT, &["unit", "units", "capacity unit", "bandwidth unit", "speed unit"]),
    (DELAY_UNIT, &["delay unit", "latency unit"]),
    (DIRECTED, &["directed"]),
    (STATUS, &["status", "state", "link status", "oper status", "oper state", "admin status"]),
    (TYPE, &["type", "side a type", "side b type", "termination a type", "termination b type"]),
];

const FLOW_SYNONYMS: Synonyms = &[
    ("name", &["flow", "flow name", "id"]),
    ("path", &["paths", "route"]),
    ("backup", &["backup path", "backup route"]),
    ("through", &["via", "waypoint", "waypoints", "include"]),
    ("avoid", &["exclude", "not via"]),
    ("demand", &["traffic", "rate", "bandwidth", "bw"]),
    (UNIT, &["unit", "units", "demand unit", "traffic unit", "rate unit", "bandwidth unit"]),
];

const DEMAND_SYNONYMS: Synonyms = &[
    ("rate", &["demand", "traffic", "volume", "load", "throughput", "bandwidth", "bw", "value"]),
    (UNIT, &["unit", "units", "demand unit", "traffic unit", "rate unit", "bandwidth unit"]),
];

/// The unit of a row's bandwidth.
pub(super) const UNIT: &str = "unit";
pub(super) const DELAY_UNIT: &str = "delay_unit";
pub(super) const DIRECTED: &str = "directed";
pub(super) const STATUS: &str = "status";
pub(super) const TYPE: &str = "type";
/// The keys that several columns may give together.
const REPEATABLE: [&str; 4] = ["path", "srlgs", STATUS, TYPE];

/// What a row, a node or an edge describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Subject {
    Routers,
    Links,
    Flows,
    Demands,
}

/// How surely a heading means its key. The surest of several gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// It may well be something else, as `Cost (EUR)` is.
    Doubtful,
    /// It names a router or an interface, and not the end of the link that has it.
    Sideless,
    /// A site stands for its router.
    Site,
    Loose,
    Exact,
}

/// A heading or an attribute that stands for one of our keys.
#[derive(Clone, Debug)]
pub(super) struct Column {
    pub heading: String,
    pub key: &'static str,
    pub fit: Fit,
    /// The unit that the heading gives, as in `Capacity (Gbps)` or `delay_us`.
    pub unit: String,
    /// The protocol that the heading of a cost names.
    pub protocol: Option<Protocol>,
}

impl Column {
    pub fn quantity(&self) -> Option<Quantity> {
        match self.key {
            "capacity" | "demand" | "rate" => Some(Quantity::Bandwidth),
            "delay" => Some(Quantity::Delay),
            _ => None,
        }
    }
}

/// The words of `side_a_device`, `peerIfName` or `Router 1`, in lower case.
pub(super) fn words(heading: &str) -> Vec<String> {
    let (mut words, mut last) = (Vec::<String>::new(), ' ');
    for c in heading.chars().take(LONGEST_HEADING).map(narrow) {
        let goes_on = last.is_alphanumeric()
            && last.is_numeric() == c.is_numeric()
            && !(last.is_lowercase() && c.is_uppercase());
        match words.last_mut() {
            _ if !c.is_alphanumeric() => {}
            Some(word) if goes_on => word.extend(c.to_lowercase()),
            _ => words.push(c.to_lowercase().collect()),
        }
        last = c;
    }
    words
}

/// Whether a heading has any of the words that spaces divide in `list`.
pub(super) fn mentions(heading: &str, list: &str) -> bool {
    words(heading).iter().any(|word| is_among(word, list))
}

pub(super) fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn protocol_named(heading: &str) -> Option<Protocol> {
    let letters = words(heading).concat();
    let known = [("ospfv3", Protocol::Ospfv3), ("ospf", Protocol::Ospf), ("isis", Protocol::Isis)];
    known.into_iter().find(|(word, _)| letters.contains(word)).map(|(_, protocol)| protocol)
}

impl Subject {
    pub fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Routers => RouterSpec::KEYS,
            Self::Links => LinkSpec::KEYS,
            Self::Flows => FlowSpec::KEYS,
            Self::Demands => DemandSpec::KEYS,
        }
    }

    pub fn column(self, heading: &str) -> Option<Column> {
        if heading.len() > LONGEST_HEADING || heading.starts_with('#') {
            return None;
        }
        let column = |(key, fit), unit: &str| Column {
            heading: heading.to_owned(),
            key,
            fit,
            unit: unit.to_owned(),
            protocol: protocol_named(heading).filter(|_| key == "cost"),
        };
        if let Some(found) = self.key(heading) {
            return Some(column(found, ""));
        }
        if let Some((word, rest)) = heading.split_once(['(', '[', '（']) {
            let remark = trim(rest.trim_end_matches([')', ']', '）']));
            let mut column = column(self.key(word)?, "");
            let is_igp = protocol_named(remark).is_some() || mentions(remark, "igp wide narrow");
            match column.key {
                // A unit that is not understood must fail with each value, and not be passed over.
                _ if column.quantity().is_some() => column.unit = remark.to_owned(),
                "cost" | "reverse_cost" if !is_igp => column.fit = Fit::Doubtful,
                _ => {}
            }
            return Some(column);
        }
        let (word, unit) = match heading.rsplit_once(['_', ' ', '-']) {
            Some(split) => split,
            None if self == Self::Demands && heading.len() > 2 => ("rate", heading),
            None => return None,
        };
        let column = column(self.key(word.strip_suffix(" in").unwrap_or(word))?, unit);
        column.quantity()?.exponent(unit).is_ok().then_some(column)
    }

    fn key(self, heading: &str) -> Option<(&'static str, Fit)> {
        let synonyms = match self {
            Self::Routers => ROUTER_SYNONYMS,
            Self::Links => LINK_SYNONYMS,
            Self::Flows => FLOW_SYNONYMS,
            Self::Demands => DEMAND_SYNONYMS,
        };
        let unnumbered = heading.trim_end_matches(|c: char| c.is_ascii_digit());
        let is_numbered = |word| unnumbered.len() < heading.len() && same_word(unnumbered, word);
        let known = synonyms.iter().find(|(_, words)| words.iter().any(|w| same_word(w, heading)));
        let own = || self.keys().iter().copied().find(|key| same_word(key, heading));
        match (known.map(|&(key, _)| key).or_else(own), self) {
            (Some(key), _) if same_word(heading, "label") => Some((key, Fit::Loose)),
            (Some(key), _) => Some((key, Fit::Exact)),
            (None, Self::Routers) => None,
            (None, Self::Links) if is_numbered("srlg") => Some(("srlgs", Fit::Exact)),
            (None, Self::Links) => ends::key(heading),
            (None, Self::Flows) if is_numbered("hop") => Some(("path", Fit::Exact)),
            (None, _) => match ends::key(heading)? {
                (_, Fit::Sideless) => None,
                ("a", fit) => Some(("from", fit)),
                ("b", fit) => Some(("to", fit)),
                _ => None,
            },
        }
    }
}

/// A column's rank among those that give the same key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Used,
    Outranked,
    /// It fits as well as this earlier one.
    Rivals(usize),
}

/// Ranks the columns of a table, or the attributes of one node or edge.
///
/// A cost of the protocol that the user `chose` beats any other.
pub(super) fn standings(columns: &[&Column], chose: Option<Protocol>) -> Vec<Standing> {
    let rank = |column: &Column| {
        let suits = column.protocol.zip(chose).map(|(its, ours)| its.is_isis() == ours.is_isis());
        (column.fit, suits.map_or(1, |suits| 2 * u8::from(suits)))
    };
    let mut best: Vec<usize> = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        match best.iter_mut().find(|best| columns[**best].key == column.key) {
            Some(best) if rank(column) > rank(columns[*best]) => *best = index,
            Some(_) => {}
            None => best.push(index),
        }
    }
    let standing = |(index, column): (usize, &&Column)| match best
        .iter()
        .copied()
        .find(|&best| best != index && columns[best].key == column.key)
    {
        Some(_) if REPEATABLE.contains(&column.key) => Standing::Used,
        Some(best) if rank(columns[best]) == rank(column) => Standing::Rivals(best),
        Some(_) => Standing::Outranked,
        None => Standing::Used,
    };
    columns.iter().enumerate().map(standing).collect()
}
