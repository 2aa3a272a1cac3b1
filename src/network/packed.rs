//! The paths of a very large plan, held as bytes until each flow is needed.
//!
//! A [`Hop`] takes 64 bytes, so the most hops that a document can hold would take 3 GB.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{FlowSpec, Hop, PlanSpec, Strategy};

/// The most names in the lists of one flow, which must fit unpacked.
pub(crate) const MAX_FLOW_NAMES: usize = 5_000_000;
/// So many names stay in their flows, since packing takes time.
const MOST_LOOSE: usize = 1_000_000;

// Each mark starts a list or a name. UTF-8 has none of these bytes.
const PATH: u8 = 0xF9;
const FURTHER_PATH: u8 = 0xFA;
const BACKUP: u8 = 0xFB;
const ROUTER: u8 = 0xFC;
const VIA: u8 = 0xFD;
const THROUGH: u8 = 0xFE;
const AVOID: u8 = 0xFF;

/// Counts the names of a plan as its flows come, and packs those that come once it is large.
#[derive(Default)]
pub(crate) struct Packer {
    names: usize,
}

impl Packer {
    pub fn admit(&mut self, mut flow: FlowSpec) -> FlowSpec {
        let names = flow.listed_names();
        self.grow(&mut flow, names);
        flow
    }

    /// The same for a flow that has `gained` some names since it came.
    pub fn grow(&mut self, flow: &mut FlowSpec, gained: usize) {
        self.names += gained;
        if self.names > MOST_LOOSE {
            flow.pack();
        }
    }
}

impl FlowSpec {
    /// How many names its lists hold. An empty path takes room too, and so counts.
    pub(crate) fn listed_names(&self) -> usize {
        let paths = self.listed_paths().chain(self.backup.as_deref());
        paths.map(|path| path.len().max(1)).sum::<usize>() + self.through.len() + self.avoid.len()
    }

    fn pack(&mut self) {
        let bytes = &mut self.packed;
        let is_first = bytes.is_empty();
        let mut put = |mark: u8, name: &str| {
            bytes.push(mark);
            bytes.extend_from_slice(name.as_bytes());
        };
        let single = [(PATH, &mut self.path), (BACKUP, &mut self.backup)];
        let single = single
            .into_iter()
            .filter_map(|(mark, path)| Some((mark, std::mem::take(path.as_mut()?))));
        let further = self.paths.as_mut().map(std::mem::take).into_iter().flatten();
        for (mark, path) in single
            .filter(|(_, path)| !path.is_empty())
            .chain(further.map(|path| (FURTHER_PATH, path)))
        {
            put(mark, "");
            for hop in &path {
                match hop {
                    Hop::Router(name) => put(ROUTER, name),
                    Hop::Via { via } => put(VIA, via),
                }
            }
        }
        for (mark, names) in [(THROUGH, &mut self.through), (AVOID, &mut self.avoid)] {
            std::mem::take(names).iter().for_each(|name| put(mark, name));
        }
        if is_first {
            bytes.shrink_to_fit();
        }
    }

    /// The flow with its lists in their fields. Whatever reads those fields of a plan's flow needs this.
    pub(crate) fn whole(&self) -> Cow<'_, Self> {
        if self.packed.is_empty() {
            return Cow::Borrowed(self);
        }
        let mut flow = self.clone();
        restore(&std::mem::take(&mut flow.packed), &mut flow);
        Cow::Owned(flow)
    }
}

/// A flow's fields, as they are written and compared.
#[derive(PartialEq, Serialize)]
struct Fields<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: &'a Option<Vec<Hop>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    paths: &'a Option<Vec<Vec<Hop>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    backup: &'a Option<Vec<Hop>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    from: &'a Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    to: &'a Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    strategy: &'a Option<Strategy>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    through: &'a Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    avoid: &'a Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    demand: &'a Option<f64>,
}

impl<'a> Fields<'a> {
    fn of(flow: &'a FlowSpec) -> Self {
        let FlowSpec {
            name,
            path,
            paths,
            backup,
            from,
            to,
            strategy,
            through,
            avoid,
            demand,
            packed: _,
        } = flow;
        Self { name, path, paths, backup, from, to, strategy, through, avoid, demand }
    }
}

impl Serialize for FlowSpec {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Fields::of(&self.whole()).serialize(serializer)
    }
}

impl PartialEq for FlowSpec {
    fn eq(&self, other: &Self) -> bool {
        (self.packed == other.packed && Fields::of(self) == Fields::of(other))
            || Fields::of(&self.whole()) == Fields::of(&other.whole())
    }
}

/// A plan that is packed while serde reads it. A library's user gets a [`PlanSpec`] with every field filled.
#[derive(Deserialize)]
pub(crate) struct PackedPlan {
    #[serde(default)]
    flows: PackedFlows,
    #[serde(flatten)]
    options: PlanSpec,
}

impl PackedPlan {
    pub fn into_spec(self) -> Arc<PlanSpec> {
        Arc::new(PlanSpec { flows: self.flows.0, ..self.options })
    }

    /// For `deserialize_with`.
    pub fn read<'de, D: Deserializer<'de>>(source: D) -> Result<Arc<PlanSpec>, D::Error> {
        Self::deserialize(source).map(Self::into_spec)
    }
}

#[derive(Default)]
struct PackedFlows(Vec<FlowSpec>);

impl<'de> Deserialize<'de> for PackedFlows {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_seq(Self::default())
    }
}

impl<'de> Visitor<'de> for PackedFlows {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of flows")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut flows: A) -> Result<Self, A::Error> {
        let mut packer = Packer::default();
        while let Some(flow) = flows.next_element()? {
            self.0.push(packer.admit(flow));
        }
        Ok(self)
    }
}

fn restore(bytes: &[u8], flow: &mut FlowSpec) {
    let mut open = PATH;
    for item in bytes.chunk_by(|_, &next| next < PATH) {
        let name = || String::from_utf8_lossy(&item[1..]).into_owned();
        let hop = match item[0] {
            ROUTER => Hop::Router(name()),
            VIA => Hop::Via { via: name() },
            THROUGH => {
                flow.through.push(name());
                continue;
            }
            AVOID => {
                flow.avoid.push(name());
                continue;
            }
            mark => {
                // A later row of a table has made the flow's one path the first of several.
                open = if mark == PATH && flow.path.is_none() { FURTHER_PATH } else { mark };
                if open == FURTHER_PATH {
                    flow.paths.get_or_insert_default().push(Vec::new());
                }
                continue;
            }
        };
        let path = match open {
            PATH => flow.path.as_mut(),
            BACKUP => flow.backup.as_mut(),
            _ => flow.paths.as_mut().and_then(|paths| paths.last_mut()),
        };
        if let Some(path) = path {
            path.push(hop);
        }
    }
}
