//! Tests that read whole files.

mod documents;
mod exports;
mod imports;
mod limits;
mod ordinary;
mod properties;
mod tables;
mod traffic;

use super::Document;
use crate::network::{LinkSpec, PlanSpec, TopologySpec};

macro_rules! fixture {
    ($name:literal) => {
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/0.1/documents/", $name))
    };
}
use fixture;

/// One file of each format, and of each kind of content.
const SAMPLES: [&str; 10] = [
    fixture!("ring.yaml"),
    fixture!("every-key.yaml"),
    fixture!("document.json"),
    fixture!("links.csv"),
    fixture!("flows.csv"),
    fixture!("zoo.gml"),
    fixture!("zoo.graphml"),
    fixture!("node-link.json"),
    fixture!("line.graph"),
    fixture!("line.demands"),
];

#[track_caller]
fn read(bytes: impl AsRef<[u8]>) -> Document {
    match Document::read("f", bytes.as_ref()) {
        Ok(document) => document,
        Err(error) => panic!("{error}\nin: {}", String::from_utf8_lossy(bytes.as_ref())),
    }
}

#[track_caller]
fn content(bytes: impl AsRef<[u8]>) -> (Option<TopologySpec>, Option<PlanSpec>) {
    let document = read(bytes);
    (document.topology, document.plan)
}

#[track_caller]
fn links(text: &str) -> Vec<LinkSpec> {
    read(text).topology.unwrap().links
}

#[track_caller]
fn refusal(bytes: impl AsRef<[u8]>) -> String {
    Document::read("f", bytes.as_ref()).map(drop).unwrap_err().to_string()
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, expected: &str) {
    let found = refusal(bytes);
    assert!(found.contains(expected), "expected {expected}\n   found {found}");
}

#[track_caller]
fn assert_noted(bytes: impl AsRef<[u8]>, expected: &str) {
    let notes = read(bytes).notes;
    assert!(notes.iter().any(|note| note.contains(expected)), "expected {expected} in {notes:?}");
}
