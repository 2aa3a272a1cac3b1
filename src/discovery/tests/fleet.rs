//! Surveys of simulated routers, of which some cannot be read.

use std::path::Path;

use super::Network;
use crate::discovery::{DiscoveryError, IdentityCache, Survey};
use crate::network::Protocol;
use crate::router::{Fleet, Platform};
use crate::simulator;

/// Four routers in a row, of which these are not FRR.
async fn row(others: &[&str]) -> (simulator::Network, Fleet) {
    let segments = (0..3).map(|router| vec![(router, 5), (router + 1, 6)]).collect();
    let topology = Network { protocol: Protocol::Isis, segments }.topology(|_| ());
    let platform =
        |name: &str| if others.contains(&name) { Platform::CiscoIos } else { Platform::Frr };
    let network = simulator::Network::start(&topology, platform).await.unwrap();
    let fleet = Fleet::new(&network.ssh(None), network.routers(), Path::new("/")).unwrap();
    (network, fleet)
}

fn managed(survey: &Survey) -> Vec<&str> {
    let routers = survey.topology.routers.iter().filter(|router| router.managed);
    routers.map(|router| router.name.as_str()).collect()
}

#[tokio::test]
async fn other_platforms_are_said_to_have_no_discovery() {
    let (_network, fleet) = row(&["r0", "r1", "r2", "r3"]).await;
    let error = IdentityCache::default().survey(&fleet, None).await.unwrap_err().to_string();
    assert!(error.starts_with("discovery is not available on the platform of r0, r1, r2 and r3"));

    let (_network, fleet) = row(&["r0"]).await;
    let survey = IdentityCache::default().survey(&fleet, None).await.unwrap();
    assert_eq!((managed(&survey), survey.topology.links.len()), (vec!["r1", "r2", "r3"], 3));
    assert!(survey.notes[0].starts_with("discovery is not available on the platform of r0;"));
}

#[tokio::test]
async fn a_router_that_stops_answering_keeps_its_name_only_if_it_was_known() {
    let (network, fleet) = row(&[]).await;
    let mut cache = IdentityCache::default();
    let before = cache.survey(&fleet, None).await.unwrap();
    assert_eq!(before.topology.links, network.topology().links);

    network.router("r0").unwrap().cut_off();
    let after = cache.survey(&fleet, None).await.unwrap();
    assert_eq!(after.topology, before.topology);
    assert!(after.notes[0].starts_with("cannot read r0"), "{:?}", after.notes);
    let fresh = IdentityCache::default().survey(&fleet, None).await;
    assert!(matches!(&fresh, Err(DiscoveryError::Unread(it)) if it[0].0 == "r0"), "{fresh:?}");
}

#[tokio::test]
async fn of_a_split_network_the_larger_part_is_described() {
    let (network, fleet) = row(&[]).await;
    assert!(network.set_link_down("r0:eth0--r1", true));
    let survey = IdentityCache::default().survey(&fleet, None).await.unwrap();
    assert_eq!(managed(&survey), ["r1", "r2", "r3"]);
    assert_eq!(survey.notes, ["left out, for want of a working link in level 2: r0"]);
}

#[tokio::test]
async fn one_router_under_two_names_is_refused() {
    let (_network, fleet) = row(&[]).await;
    let twice = ["r1", "twin"].map(|name| (name.to_owned(), fleet.get("r1").unwrap().clone()));
    let error = IdentityCache::default().survey(&Fleet::from_iter(twice), None).await.unwrap_err();
    assert!(error.to_string().starts_with("r1 and twin are one router"), "{error}");
}
