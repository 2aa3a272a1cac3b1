//! Asks the routers for their topology.

use std::collections::{BTreeMap, BTreeSet};

use futures::future::join_all;

use super::area_graph::AreaGraph;
use super::describe::describe;
use super::identities::chosen_scopes;
use super::protocols::Census;
use super::{DiscoveryError, IdentityCache, Survey};
use crate::link_state::{Extent, LinkState, NodeId, Port};
use crate::network::{Protocol, Scope, TopologySpec};
use crate::router::{Fleet, RouterError};

/// The LSDBs that were read, each after its router's name.
type States = Vec<(String, LinkState)>;

impl IdentityCache {
    /// Reads every router's interfaces, and one router's LSDB for each area or level.
    ///
    /// It fails if a router that it has never read does not answer while an LSDB holds
    /// one that it cannot name, since the topology would then have a wrong name in it.
    pub async fn survey(
        &mut self,
        fleet: &Fleet,
        protocol: Option<Protocol>,
    ) -> Result<Survey, DiscoveryError> {
        self.survey_scope(fleet, protocol, None).await
    }

    /// Like [`Self::survey`], of just one area or level if that is given.
    pub async fn survey_scope(
        &mut self,
        fleet: &Fleet,
        protocol: Option<Protocol>,
        only: Option<Scope>,
    ) -> Result<Survey, DiscoveryError> {
        if fleet.is_empty() {
            return Err(DiscoveryError::NoRouters);
        }
        let (protocol, rivals) = match (protocol.or(self.protocol), self.rivals.clone()) {
            (Some(protocol), Some(rivals)) if self.knows(protocol) => (protocol, rivals),
            (asked, _) => Census::take(fleet).await.choose(fleet, asked).await?,
        };
        self.switch_to(protocol);
        self.rivals = Some(rivals.clone());
        self.identities.retain(|name, _| fleet.get(name).is_some());
        let names = fleet.iter().map(|(name, _)| name.to_owned()).collect();
        let failures = self.ask(fleet, protocol, names).await;
        self.check_ids()?;

        let (states, unread) = self.read_all_areas(fleet, protocol, &failures).await?;
        let only = match only {
            Some(only) => Some(only),
            None => scope_in_settings(fleet, protocol, &states).await,
        };
        let graphs = AreaGraph::of_all(protocol, &self.identities, states.iter().map(|it| &it.1));
        let graphs = self.largest_part(graphs, only);
        if graphs.is_empty() {
            let router = states.first().map(|state| state.0.clone()).unwrap_or_default();
            return Err(DiscoveryError::NoLinks { router, protocol });
        }
        let known: BTreeSet<NodeId> = self.identities.values().map(|it| it.id).collect();
        let mut unknown = failures.clone();
        unknown.retain(|(name, _)| !self.identities.contains_key(name));
        let mut described =
            graphs.iter().filter(|graph| only.is_none_or(|only| graph.scope == only));
        if !unknown.is_empty() && described.any(|graph| !graph.nodes.is_subset(&known)) {
            return Err(DiscoveryError::Unread(unknown));
        }

        let mut survey = describe(protocol, &graphs, &self.identities, only)?;
        read_max_ecmp(fleet, &failures, &mut survey.topology).await;
        if !self.silent.is_empty() {
            let names = Vec::from_iter(self.silent.iter().cloned());
            survey.notes.insert(0, DiscoveryError::NotAvailable(names).to_string());
        }
        let failures = failures.into_iter().map(|failure| DiscoveryError::Unread(vec![failure]));
        survey.notes.extend(failures.chain(unread).map(|failure| failure.to_string()));
        survey.notes.extend(rivals);
        Ok(survey)
    }

    fn check_ids(&self) -> Result<(), DiscoveryError> {
        let mut names = BTreeMap::new();
        for (name, identity) in &self.identities {
            if let Some(first) = names.insert(identity.id, name) {
                let (first, second, id) = (first.clone(), name.clone(), identity.id.to_string());
                return Err(DiscoveryError::SameId { first, second, id });
            }
        }
        Ok(())
    }

    /// Reads routers, border routers first, until each has been seen in all its areas or levels.
    async fn read_all_areas(
        &mut self,
        fleet: &Fleet,
        protocol: Protocol,
        failures: &[(String, RouterError)],
    ) -> Result<(States, Vec<DiscoveryError>), DiscoveryError> {
        let may_have_links = |port: &&Port| !protocol.is_isis() || !port.neighbours.is_empty();
        let mut unseen: Vec<(String, NodeId, BTreeSet<Scope>)> = (self.identities.iter())
            .filter(|(name, _)| failures.iter().all(|(failed, _)| failed != *name))
            .map(|(name, it)| {
                let scopes = it.ports.iter().filter(may_have_links).map(|port| port.scope);
                (name.clone(), it.id, scopes.collect())
            })
            .collect();
        let (mut states, mut errors) = (States::new(), Vec::new());
        let mut has_links = false;
        loop {
            unseen.sort_by(|a, b| a.2.len().cmp(&b.2.len()).then_with(|| b.0.cmp(&a.0)));
            let Some((name, ..)) = unseen.pop().filter(|it| !has_links || !it.2.is_empty()) else {
                break;
            };
            match self.read_database(fleet, protocol, &name, Extent::Whole).await {
                Ok(state) => {
                    for graph in AreaGraph::all(protocol, &self.identities, &state) {
                        has_links = true;
                        for (_, id, scopes) in &mut unseen {
                            scopes.retain(|&it| it != graph.scope || !graph.nodes.contains(id));
                        }
                    }
                    states.push((name, state));
                }
                Err(error) => errors.push(error),
            }
        }
        if !states.is_empty() {
            Ok((states, errors))
        } else if let Some(error) = errors.pop() {
            Err(error)
        } else if failures.is_empty() {
            Err(DiscoveryError::NotAvailable(self.silent.iter().cloned().collect()))
        } else {
            Err(DiscoveryError::Unread(failures.to_vec()))
        }
    }

    /// The graphs that are joined to the most configured routers, should the network be split.
    fn largest_part<'a>(
        &self,
        mut graphs: Vec<AreaGraph<'a>>,
        only: Option<Scope>,
    ) -> Vec<AreaGraph<'a>> {
        let (mut best, mut most) = (Vec::new(), None);
        while let Some(first) = graphs.pop() {
            let (mut nodes, mut part) = (first.nodes.clone(), vec![first]);
            while let Some(at) = graphs.iter().position(|graph| !graph.nodes.is_disjoint(&nodes)) {
                nodes.extend(&graphs[at].nodes);
                part.push(graphs.remove(at));
            }
            let configured = self.identities.values().filter(|it| nodes.contains(&it.id)).count();
            let worth = Some((part.iter().any(|graph| Some(graph.scope) == only), configured));
            if worth >= most {
                (best, most) = (part, worth);
            }
        }
        best.sort_by_key(|graph| (graph.scope, graph.nodes.first().copied()));
        best
    }
}

/// The one area or level to which the settings of a border router confine it.
async fn scope_in_settings(fleet: &Fleet, protocol: Protocol, states: &States) -> Option<Scope> {
    let (name, state) = states.iter().find(|(_, state)| state.areas.len() > 1)?;
    let mut chosen = chosen_scopes(fleet, protocol, name).await?;
    let has_others = state.identity.ports.iter().any(|port| !chosen.contains(&port.scope));
    chosen.pop_first().filter(|_| chosen.is_empty() && has_others)
}

async fn read_max_ecmp(fleet: &Fleet, failures: &[(String, RouterError)], spec: &mut TopologySpec) {
    let (protocol, mut asked) = (spec.protocol, Vec::new());
    for router in &mut spec.routers {
        let answers = router.managed && failures.iter().all(|(failed, _)| *failed != router.name);
        if let Some(driver) = fleet.get(&router.name).filter(|_| answers) {
            asked.push(async move {
                router.max_ecmp = driver.read_max_paths(protocol).await.ok().flatten();
            });
        }
    }
    join_all(asked).await;
}
