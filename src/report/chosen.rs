//! The paths that strategies chose, held by number until they are printed.
//!
//! A small plan can ask for 50,000,000 hops, which would take over 3 GB by name.

use std::sync::Arc;

use serde::{Serialize, Serializer};

use crate::network::{Flow, Hop, LinkId, Topology};

/// The paths of one flow.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Chosen {
    /// Each router, and then each link.
    hops: Option<Arc<Vec<Hop>>>,
    /// Positions among the hops.
    paths: Box<[Box<[u32]>]>,
}

impl Chosen {
    /// Gives the paths of any flow with a strategy.
    pub fn in_topology(topology: &Topology) -> impl FnMut(&Flow) -> Self {
        let mut hops = None;
        move |flow| {
            if flow.strategy().is_none() {
                return Self::default();
            }
            let hops = hops.get_or_insert_with(|| {
                let routers =
                    topology.routers().map(|it| Hop::Router(topology.router_name(it).into()));
                let links =
                    topology.links().map(|it| Hop::Via { via: topology.link_name(it).into() });
                Arc::new(routers.chain(links).collect())
            });
            let first_link = topology.routers().len();
            let paths = flow.covering_paths(topology).into_iter().map(|path| {
                let link = |link: LinkId| (first_link + link.index()) as u32;
                topology.spell(&path, |router| router.index() as u32, link).into()
            });
            Self { hops: Some(Arc::clone(hops)), paths: paths.collect() }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.paths.is_empty()
    }

    pub fn paths(&self) -> impl Iterator<Item = Vec<&Hop>> {
        let hops = self.hops.as_deref().map_or(&[][..], Vec::as_slice);
        self.paths.iter().map(|path| path.iter().map(|&at| &hops[at as usize]).collect())
    }

    pub fn named(&self) -> Vec<Vec<Hop>> {
        self.paths().map(|path| path.into_iter().cloned().collect()).collect()
    }
}

impl Serialize for Chosen {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.paths())
    }
}
