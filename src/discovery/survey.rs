//! Asks the routers for their topology.

use std::collections::{BTreeMap, BTreeSet};

use futures::future::join_all;

use super::atlas::chosen_scopes;
use super::chart::Chart;
use super::describe::describe;
use super::{Atlas, DiscoveryError};
use crate::link_state::{Extent, LinkState, NodeId};
use crate::network::{Protocol, TopologySpec};
use crate::router::{Fleet, RouterError};
use crate::text::list;

/// The topology that the routers report.
#[derive(Clone, Debug, PartialEq)]
pub struct Survey {
    /// The links that are up, with their running costs.
    pub topology: TopologySpec,
    /// What was left out or guessed.
    pub notes: Vec<String>,
}

/// Finds the protocol that the most routers run.
async fn detect(fleet: &Fleet) -> Result<Protocol, DiscoveryError> {
    let mut asked = Vec::new();
    for (name, router) in fleet.iter() {
        asked.push(async move {
            let (mut runs, mut failure) = (Vec::new(), None);
            for protocol in Protocol::DISTINCT {
                match router.read(protocol).await {
                    Ok(interfaces) if interfaces.is_empty() => {}
                    // It has interfaces, then. The survey explains what is wrong with them.
                    Ok(_) | Err(RouterError::Ambiguous { .. }) => runs.push(protocol),
                    Err(RouterError::Unsupported(_)) => {}
                    Err(error) => {
                        failure = Some((name.to_owned(), error));
                        break;
                    }
                }
            }
            (runs, failure)
        });
    }
    let (runs, failures): (Vec<_>, Vec<_>) = join_all(asked).await.into_iter().unzip();
    let count = |protocol: &Protocol| runs.iter().filter(|runs| runs.contains(protocol)).count();
    let most = Protocol::DISTINCT.iter().map(count).max().unwrap_or(0);
    let failures: Vec<_> = failures.into_iter().flatten().collect();
    let leaders: Vec<Protocol> =
        Protocol::DISTINCT.into_iter().filter(|it| count(it) == most).collect();
    match leaders[..] {
        _ if most == 0 && failures.is_empty() => Err(DiscoveryError::NoProtocol),
        _ if most == 0 => Err(DiscoveryError::Unread(failures)),
        [only] => Ok(only),
        _ => Err(DiscoveryError::SeveralProtocols(leaders)),
    }
}

impl Atlas {
    /// Reads every router's interfaces and one router's database.
    ///
    /// It fails if a router that it has never read does not answer while the database holds
    /// one that it cannot name, since the topology would then have a wrong name in it.
    pub async fn survey(
        &mut self,
        fleet: &Fleet,
        protocol: Option<Protocol>,
    ) -> Result<Survey, DiscoveryError> {
        if fleet.is_empty() {
            return Err(DiscoveryError::NoRouters);
        }
        let protocol = match protocol.or(self.protocol) {
            Some(protocol) => protocol,
            None => detect(fleet).await?,
        };
        self.switch_to(protocol);
        self.identities.retain(|name, _| fleet.get(name).is_some());
        let names = fleet.iter().map(|(name, _)| name.to_owned()).collect();
        let failures = self.ask(fleet, protocol, names).await;
        self.check_ids()?;

        let (observer, state) = self.best_database(fleet, protocol, &failures).await?;
        let chart = self.choose(fleet, protocol, &observer, &state).await?;
        let known: BTreeSet<NodeId> = self.identities.values().map(|it| it.id).collect();
        let mut unknown = failures.clone();
        unknown.retain(|(name, _)| !self.identities.contains_key(name));
        if !unknown.is_empty() && !chart.nodes.is_subset(&known) {
            return Err(DiscoveryError::Unread(unknown));
        }

        let mut survey = describe(protocol, &chart, &self.identities);
        if !self.silent.is_empty() {
            let names = Vec::from_iter(self.silent.iter().cloned());
            survey.notes.insert(0, DiscoveryError::NotAvailable(names).to_string());
        }
        let others: Vec<_> = state.areas.keys().filter(|&&scope| scope != chart.scope).collect();
        if !others.is_empty() {
            survey.notes.push(format!("this is {}, without {}", chart.scope, list(&others)));
        }
        let unread = failures.into_iter().map(|failure| DiscoveryError::Unread(vec![failure]));
        survey.notes.extend(unread.map(|failure| failure.to_string()));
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

    /// The database of a router in the largest part of the network, should it be split.
    async fn best_database(
        &mut self,
        fleet: &Fleet,
        protocol: Protocol,
        failures: &[(String, RouterError)],
    ) -> Result<(String, LinkState), DiscoveryError> {
        let mut waiting = self.identities.clone();
        waiting.retain(|name, _| failures.iter().all(|(failed, _)| failed != name));
        let mut best = Err(if failures.is_empty() {
            DiscoveryError::NotAvailable(self.silent.iter().cloned().collect())
        } else {
            DiscoveryError::Unread(failures.to_vec())
        });
        let mut most = 0;
        while waiting.len() > most
            && let Some((name, _)) = waiting.pop_first()
        {
            match self.read_database(fleet, protocol, &name, Extent::Whole).await {
                Ok(state) => {
                    let charts = Chart::all(protocol, &self.identities, &state);
                    let others = waiting.len();
                    waiting
                        .retain(|_, it| !charts.iter().any(|chart| chart.nodes.contains(&it.id)));
                    let reached = others - waiting.len() + usize::from(!charts.is_empty());
                    if reached > most || best.is_err() {
                        (most, best) = (reached, Ok((name, state)));
                    }
                }
                Err(error) if best.is_err() => best = Err(error),
                Err(_) => {}
            }
        }
        best
    }

    /// The chart of the one area or level that all the configured routers are in.
    async fn choose<'a>(
        &'a self,
        fleet: &Fleet,
        protocol: Protocol,
        observer: &str,
        state: &'a LinkState,
    ) -> Result<Chart<'a>, DiscoveryError> {
        let mut charts = Chart::all(protocol, &self.identities, state);
        if charts.is_empty() {
            return Err(DiscoveryError::NoLinks { router: observer.to_owned(), protocol });
        }
        let ports = || self.identities.values().map(|it| &it.ports).filter(|it| !it.is_empty());
        charts.retain(|chart| ports().all(|it| it.iter().any(|port| port.scope == chart.scope)));
        if charts.len() > 1
            && let Some(chosen) = chosen_scopes(fleet, protocol, observer).await
        {
            charts.retain(|chart| chosen.contains(&chart.scope));
        }
        charts.pop().filter(|_| charts.is_empty()).ok_or_else(|| {
            let scopes: BTreeSet<_> = ports().flatten().map(|port| port.scope).collect();
            DiscoveryError::SeveralScopes(scopes.into_iter().collect())
        })
    }
}
