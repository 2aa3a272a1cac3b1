//! The ways in which LSDBs and a topology can disagree.

use crate::network::Scope;
use crate::text::list;

/// Something that could not be matched between the LSDBs and the topology.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Mismatch {
    #[error("the network has a link from {from} to {to}, and the topology does not")]
    UnknownLink { from: String, to: String },
    #[error(
        "{} are in {scope} too, which the topology leaves out; paths and loops there are not covered",
        list(.routers)
    )]
    LeftOut { scope: Scope, routers: Vec<String> },
    #[error("link {link} leaves {router} by {found}, and the topology says {written}")]
    OtherInterface { link: String, router: String, written: String, found: String },
    #[error("interface {interface} of {router} leads to {found}, and link {link} says {written}")]
    OtherNeighbour {
        link: String,
        router: String,
        interface: String,
        written: String,
        found: String,
    },
    #[error("link {link} is in {found}, and the topology has it in {written}")]
    OtherScope { link: String, written: Scope, found: Scope },
    #[error("{from} has a virtual link to {to}, and paths over one cannot be modelled")]
    VirtualLink { from: String, to: String },
    #[error("nothing shows which router in the link-state database is {router}")]
    Router { router: String },
    #[error("link {link} cannot be told from those parallel to it; name their interfaces")]
    Parallel { link: String },
}

impl Mismatch {
    /// Whether the LSDB contradicts the topology, so that a cost could be set on the wrong link.
    pub const fn is_contradiction(&self) -> bool {
        matches!(
            self,
            Self::OtherInterface { .. }
                | Self::OtherNeighbour { .. }
                | Self::OtherScope { .. }
                | Self::VirtualLink { .. }
        )
    }

    /// Whether the topology is known to be wrong or incomplete, and not merely unconfirmed.
    pub const fn is_unknown_link(&self) -> bool {
        self.is_contradiction() || matches!(self, Self::UnknownLink { .. } | Self::LeftOut { .. })
    }
}
