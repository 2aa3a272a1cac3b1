//! A cost for every link direction.

use std::ops::{Index, IndexMut};

use super::{ArcId, Cost, Topology};

/// A cost for both directions of every link of one topology.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Weights(Vec<Cost>);

impl Weights {
    /// Asks `cost` for each link direction of the topology.
    pub fn from_fn(topology: &Topology, cost: impl FnMut(ArcId) -> Cost) -> Self {
        Self(topology.arcs().map(cost).collect())
    }

    /// Each link direction with its cost.
    pub fn iter(&self) -> impl Iterator<Item = (ArcId, Cost)> + '_ {
        self.0.iter().enumerate().map(|(index, &cost)| (ArcId::new(index), cost))
    }

    /// Sets the cost of the interface that an arc leaves by, which all its arcs share.
    pub(crate) fn set_interface(&mut self, topology: &Topology, arc: ArcId, cost: Cost) {
        topology.interface_arcs(arc).iter().for_each(|&shared| self[shared] = cost);
    }

    /// The largest cost, or 0 where there is no link.
    pub fn max(&self) -> Cost {
        self.0.iter().copied().max().unwrap_or(0)
    }
}

impl Index<ArcId> for Weights {
    type Output = Cost;

    fn index(&self, arc: ArcId) -> &Cost {
        &self.0[arc.index()]
    }
}

impl IndexMut<ArcId> for Weights {
    fn index_mut(&mut self, arc: ArcId) -> &mut Cost {
        &mut self.0[arc.index()]
    }
}
