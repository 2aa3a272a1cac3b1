//! The paths of a very large plan, held as bytes until each flow is needed.
//!
//! A [`Hop`] takes 64 bytes, so the most hops that a document can hold would take 3 GB.

use std::borrow::Cow;

use super::{FlowSpec, Hop, PlanSpec};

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

/// What was taken out of the flows of a plan.
#[derive(Clone, Debug, Default)]
pub(crate) struct Packed {
    by_flow: Vec<Vec<u8>>,
    names: usize,
}

impl FlowSpec {
    /// How many names its lists hold. An empty path takes room too, and so counts.
    pub(crate) fn listed_names(&self) -> usize {
        let paths = self.listed_paths().chain(self.backup.as_deref());
        paths.map(|path| path.len().max(1)).sum::<usize>() + self.through.len() + self.avoid.len()
    }
}

impl Packed {
    /// Counts the names that the flow at `index` has gained. Once the plan is large, it takes them out.
    pub(crate) fn absorb(&mut self, index: usize, flow: &mut FlowSpec, gained: usize) {
        self.names += gained;
        if self.names <= MOST_LOOSE {
            return;
        }
        if self.by_flow.len() <= index {
            self.by_flow.resize(index + 1, Vec::new());
        }
        let bytes = &mut self.by_flow[index];
        let is_first = bytes.is_empty();
        let mut put = |mark: u8, name: &str| {
            bytes.push(mark);
            bytes.extend_from_slice(name.as_bytes());
        };
        let single = [(PATH, &mut flow.path), (BACKUP, &mut flow.backup)];
        let single = single
            .into_iter()
            .filter_map(|(mark, path)| Some((mark, std::mem::take(path.as_mut()?))));
        let further = flow.paths.as_mut().map(std::mem::take).into_iter().flatten();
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
        for (mark, names) in [(THROUGH, &mut flow.through), (AVOID, &mut flow.avoid)] {
            std::mem::take(names).iter().for_each(|name| put(mark, name));
        }
        if is_first {
            bytes.shrink_to_fit();
        }
    }

    /// The whole flows of the plan that this was taken from, one at a time.
    pub fn flows<'a>(&'a self, plan: &'a PlanSpec) -> impl Iterator<Item = Cow<'a, FlowSpec>> {
        self.flows_where(plan, |_| true)
    }

    /// Those that are `wanted`, which is asked before their lists are put back.
    pub fn flows_where<'a>(
        &'a self,
        plan: &'a PlanSpec,
        wanted: impl Fn(&FlowSpec) -> bool,
    ) -> impl Iterator<Item = Cow<'a, FlowSpec>> {
        plan.flows.iter().enumerate().filter(move |(_, flow)| wanted(flow)).map(|(index, flow)| {
            let mut flow = Cow::Borrowed(flow);
            if let Some(bytes) = self.by_flow.get(index).filter(|bytes| !bytes.is_empty()) {
                restore(bytes, flow.to_mut());
            }
            flow
        })
    }

    /// Puts everything back.
    pub(crate) fn unpack(self, plan: &mut PlanSpec) {
        for (bytes, flow) in self.by_flow.into_iter().zip(&mut plan.flows) {
            restore(&bytes, flow);
        }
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
