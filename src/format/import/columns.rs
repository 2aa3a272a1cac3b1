//! The names that other programs and spreadsheets have for our keys.

use crate::format::fields::{Record, same_word, trim};
use crate::format::number::Quantity;
use crate::network::{FlowSpec, LinkSpec, RouterSpec};

type Synonyms = &'static [(&'static str, &'static [&'static str])];

const ROUTER_SYNONYMS: Synonyms =
    &[("name", &["label"]), ("latitude", &["lat"]), ("longitude", &["lon", "long", "lng"])];

const LINK_SYNONYMS: Synonyms = &[
    (
        "a",
        &["source", "src", "from", "router a", "node a", "site a", "a end", "node 1", "router 1"],
    ),
    (
        "b",
        &[
            "target",
            "destination",
            "dest",
            "dst",
            "to",
            "router b",
            "node b",
            "site b",
            "b end",
            "z end",
            "node 2",
            "router 2",
        ],
    ),
    ("id", &["link", "link id", "name", "link name"]),
    ("cost", &["metric", "weight", "igp cost", "igp metric", "ospf cost", "isis metric"]),
    ("reverse_cost", &["reverse metric", "reverse weight"]),
    ("capacity", &["bandwidth", "bw", "speed", "LinkSpeedRaw"]),
    ("delay", &["latency"]),
    ("a_interface", &["interface a", "source interface"]),
    ("b_interface", &["interface b", "target interface"]),
];

const FLOW_SYNONYMS: Synonyms = &[
    ("name", &["flow", "flow name", "id"]),
    ("path", &["paths", "route"]),
    ("from", &["source", "src"]),
    ("to", &["target", "destination", "dest", "dst"]),
    ("demand", &["traffic", "bandwidth", "bw"]),
];

/// What the rows of a table are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Subject {
    Links,
    Flows,
}

impl Subject {
    pub fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Links => LinkSpec::KEYS,
            Self::Flows => FlowSpec::KEYS,
        }
    }

    pub fn column(self, heading: &str) -> Option<Column> {
        match self {
            Self::Links => Column::find(heading, LINK_SYNONYMS, self.keys()),
            Self::Flows if is_numbered_hop(heading) => {
                Some(Column { key: "path", unit: String::new() })
            }
            Self::Flows => Column::find(heading, FLOW_SYNONYMS, self.keys()),
        }
    }
}

fn is_numbered_hop(heading: &str) -> bool {
    let word = heading.trim_end_matches(|c: char| c.is_ascii_digit());
    word.len() < heading.len() && same_word(word, "hop")
}

/// A heading or an attribute that stands for one of our keys.
#[derive(Clone, Debug)]
pub(super) struct Column {
    pub key: &'static str,
    /// The unit that the heading gives, as in `Capacity (Gbps)` or `delay_us`.
    pub unit: String,
}

impl Column {
    pub fn of_router(heading: &str) -> Option<Self> {
        Self::find(heading, ROUTER_SYNONYMS, RouterSpec::KEYS)
    }

    fn find(heading: &str, synonyms: Synonyms, keys: &'static [&'static str]) -> Option<Self> {
        let key = |word: &str| {
            let known = synonyms.iter().find(|(_, words)| words.iter().any(|w| same_word(w, word)));
            known
                .map(|&(key, _)| key)
                .or_else(|| keys.iter().copied().find(|key| same_word(key, word)))
        };
        if let Some(key) = key(heading) {
            return Some(Self { key, unit: String::new() });
        }
        if let Some((word, unit)) = heading.split_once(['(', '[']) {
            // A unit that is not understood must fail with each value, and not be passed over.
            return Some(Self {
                key: key(word)?,
                unit: trim(unit.trim_end_matches([')', ']'])).into(),
            });
        }
        let (word, unit) = heading.rsplit_once(['_', ' ', '-'])?;
        let column =
            Self { key: key(word.strip_suffix(" in").unwrap_or(word))?, unit: unit.into() };
        column.quantity()?.exponent(unit).is_ok().then_some(column)
    }

    pub fn quantity(&self) -> Option<Quantity> {
        match self.key {
            "capacity" | "demand" => Some(Quantity::Bandwidth),
            "delay" => Some(Quantity::Delay),
            _ => None,
        }
    }
}
