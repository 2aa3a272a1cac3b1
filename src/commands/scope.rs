//! The flags that choose one area or level.

use crate::network::{AreaId, Level, Scope};

#[derive(clap::Args)]
pub struct ScopeArgs {
    /// Describe only this OSPF area
    #[arg(long, conflicts_with = "level")]
    area: Option<AreaId>,
    /// Describe only this IS-IS level
    #[arg(long)]
    level: Option<Level>,
}

impl ScopeArgs {
    pub fn scope(&self) -> Option<Scope> {
        self.area.map(Scope::Area).or(self.level.map(Scope::Level))
    }
}
