//! The layout as data, for a page that draws the map itself.

use serde::Serialize;
use utoipa::ToSchema;

use super::layout::Layout;
use crate::network::{LinkId, RouterId, Topology};

/// Where the routers and links go on a map. `y` grows downwards.
#[derive(Serialize, ToSchema)]
pub struct Places {
    /// The routers.
    routers: Vec<RouterPlace>,
    /// The links.
    links: Vec<LinkPlace>,
}

/// A router on the map.
#[derive(Serialize, ToSchema)]
struct RouterPlace {
    /// Its name.
    name: String,
    /// From the left.
    x: f64,
    /// From the top.
    y: f64,
    /// If false, the costs that leave it are never changed.
    managed: bool,
}

/// A link on the map.
#[derive(Serialize, ToSchema)]
struct LinkPlace {
    /// Its id.
    id: String,
    /// The router at one end.
    a: String,
    /// The router at the other end.
    b: String,
    /// How far its middle lies to the right of the straight line from `a` to `b`.
    bend: f64,
    /// Bits a second, in each direction.
    capacity: Option<f64>,
    /// Milliseconds, one way.
    delay: Option<f64>,
    /// Its area or level in words, where the topology has several.
    scope: Option<String>,
}

impl Places {
    pub fn of(topology: &Topology) -> Self {
        let (layout, round) = (Layout::new(topology), |value: f64| (value * 10.0).round() / 10.0);
        let router = |id: RouterId| RouterPlace {
            name: topology.router_name(id).to_owned(),
            x: round(layout.router(id).x),
            y: round(layout.router(id).y),
            managed: topology.router(id).managed,
        };
        let link = |id: LinkId| {
            let (spec, [arc, _]) = (topology.link(id), id.arcs());
            LinkPlace {
                id: topology.link_name(id).to_owned(),
                a: topology.router_name(topology.tail(arc)).to_owned(),
                b: topology.router_name(topology.head(arc)).to_owned(),
                bend: round(layout.arc(arc).bend),
                capacity: spec.capacity,
                delay: spec.delay,
                scope: (!topology.is_flat()).then(|| topology.link_scope(id).to_string()),
            }
        };
        Self {
            routers: topology.routers().map(router).collect(),
            links: topology.links().map(link).collect(),
        }
    }
}
