//! What a change of metrics does to IPv6, where IS-IS keeps a topology for it alone (RFC 5120).

use super::area_graph::{Adjacency, AreaGraph};
use crate::link_state::{Advert, NodeId};

/// How the IPv6 topology's metrics stand to the standard ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ipv6Metrics {
    /// There is no such topology.
    None,
    /// Each is the same as its link's standard metric, as on FRR, where one command sets both.
    Shared,
    Own,
}

fn adverts<'a>(graph: &AreaGraph<'a>, id: NodeId) -> &'a [Advert] {
    graph.area.nodes.get(&id).and_then(|node| node.ipv6.as_ref()).map_or(&[], |it| &it.adverts)
}

impl Ipv6Metrics {
    pub fn of(graphs: &[&AreaGraph<'_>]) -> Self {
        let mut found = Self::None;
        for graph in graphs {
            for (id, node) in graph.members() {
                for advert in adverts(graph, id) {
                    let same = || node.adverts.iter().filter(|it| it.peer == advert.peer);
                    if same().next().is_some() && same().all(|it| it.cost != advert.cost) {
                        return Self::Own;
                    }
                    found = Self::Shared;
                }
            }
        }
        found
    }

    /// Whether the proof for IPv6 must leave this link out.
    pub fn lacks(self, graph: &AreaGraph<'_>, adjacency: &Adjacency<'_>) -> bool {
        let mut ends = adjacency.ends.iter();
        self == Self::Shared
            && ends.any(|end| {
                let is_it = |it: &Advert| (it.peer, it.cost) == (end.advert.peer, end.advert.cost);
                !adverts(graph, end.node).iter().any(is_it)
            })
    }

    pub fn notes(self, graphs: &[&AreaGraph<'_>], name: impl Fn(NodeId) -> String) -> Vec<String> {
        let mut notes = Vec::from_iter(match self {
            Self::None => None,
            Self::Own => Some("IS-IS keeps a topology for IPv6 with metrics of its own, so IPv6 stays on its paths when these change"),
            Self::Shared => Some(
                "IS-IS keeps a topology for IPv6, and a write sets its metric too. The steps are proved for \
                 both; IPv6 follows a plan only where that needs no link marked `ipv4_only`",
            ),
        }.map(str::to_owned));
        let mut alone = Vec::new();
        for graph in graphs.iter().filter(|_| self == Self::Shared) {
            for (id, node) in graph.members() {
                let is_alone =
                    |advert: &Advert| node.adverts.iter().all(|it| it.peer != advert.peer);
                alone.extend(adverts(graph, id).iter().any(is_alone).then(|| name(id)));
            }
        }
        if !alone.is_empty() {
            let routers = crate::text::list(&alone);
            notes.push(format!("routers with a link that carries only IPv6, which the proof does not cover: {routers}"));
        }
        notes
    }
}
