//! Seeded property tests of every reader.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::Value as Json;

use super::{SAMPLES, content};
use crate::format::number::{self, DecimalMark, Quantity};
use crate::format::tokens::{Kind, Syntax, Token, Tokens};
use crate::format::value::clean_name;
use crate::format::{Document, Written};
use crate::network::{FlowSpec, LinkSpec, Plan, PlanSpec, Topology, TopologySpec};

/// Pieces that mean something to some reader.
const PIECES: [&str; 44] = [
    "\"",
    "'",
    "\\",
    "[",
    "]",
    "{",
    "}",
    ",",
    ";",
    ":",
    ": ",
    "\n",
    "\t",
    " ",
    "#",
    "&a ",
    "*a",
    "<<",
    "<",
    ">",
    "&#",
    "&",
    "/*",
    "//",
    "```",
    "---",
    "- ",
    "? ",
    "é",
    "東",
    "\u{FEFF}",
    "\u{2028}",
    "0",
    "-1",
    ".",
    "1e999",
    "4294967296",
    "null",
    "None",
    "hyperedge 1",
    "EDGES 1",
    "(",
    "=",
    "|",
];

/// A sample with some spans replaced.
fn damaged() -> impl Strategy<Value = Vec<u8>> {
    let piece = prop_oneof![
        4 => select(&PIECES[..]).prop_map(|piece| piece.as_bytes().to_vec()),
        1 => vec(any::<u8>(), 0..3),
    ];
    let length = prop_oneof![4 => 0..3_usize, 2 => 0..30_usize, 1 => Just(10_000)];
    (select(&SAMPLES[..]), vec((any::<Index>(), length, piece), 1..4)).prop_map(
        |(sample, edits)| {
            let mut bytes = sample.as_bytes().to_vec();
            for (start, length, piece) in edits {
                let start = start.index(bytes.len() + 1);
                bytes.splice(start..(start + length).min(bytes.len()), piece);
            }
            bytes
        },
    )
}

fn jumble() -> impl Strategy<Value = String> {
    vec(select(&PIECES[..]), 0..8).prop_map(|pieces| pieces.concat())
}

/// Takes bytes as far as they go. What is refused must be refused with a place inside the file.
fn exercise(bytes: &[u8]) {
    let error = match Document::read("f", bytes) {
        Err(error) => Some(error),
        Ok(document) => {
            let topology = Topology::new(document.topology.clone().unwrap_or_default());
            let plan =
                topology.and_then(|t| Plan::new(&document.plan.clone().unwrap_or_default(), &t));
            plan.err().map(|problems| document.locate(&problems))
        }
    };
    let lines = 1 + bytes.iter().filter(|byte| b"\r\n".contains(byte)).count();
    for error in error.into_iter().chain(Document::read_flow("f", bytes).err()) {
        assert!(!error.messages().is_empty());
        assert!(
            error.messages().iter().all(|m| m.position.is_none_or(|p| p.line <= lines)),
            "{error}"
        );
    }
}

fn json() -> impl Strategy<Value = Json> {
    let leaf = prop_oneof![
        Just(Json::Null),
        any::<String>().prop_map(Json::from),
        jumble().prop_map(Json::from)
    ];
    leaf.prop_recursive(3, 20, 4, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(Json::from),
            vec((jumble(), inner), 0..4).prop_map(Json::from_iter),
        ]
    })
}

fn rebuild<'a>(tokens: &mut Tokens<'a>, first: Token<'a>) -> Json {
    match first.kind {
        Kind::Scalar(text) => text.into(),
        Kind::List => {
            std::iter::from_fn(|| tokens.item().unwrap().map(|item| rebuild(tokens, item)))
                .collect()
        }
        Kind::Map => {
            let entry =
                || tokens.entry().unwrap().map(|(key, _, value)| (key, rebuild(tokens, value)));
            std::iter::from_fn(entry).collect()
        }
        _ => Json::Null,
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_files_never_panic(bytes in damaged()) {
        exercise(&bytes);
    }

    #[test]
    fn jumbles_never_panic(
        start in select(&["", "{\"", "{\"nodes\":", "plan:", "graph [", "<graphml>", "NODES 1\n", "a,b\n", "path;name\n"][..]),
        text in jumble(),
    ) {
        exercise(format!("{start}{text}").as_bytes());
    }

    #[test]
    fn what_is_read_as_a_number_is_finite(text in "[-+−0-9０.,_ eEkGµs']{0,12}") {
        let _ = (number::whole(&text), DecimalMark::shown_by(&text));
        for quantity in [Quantity::Bandwidth, Quantity::Delay, Quantity::Angle] {
            prop_assert!(number::measure(&text, quantity, DecimalMark::Unknown, "").map_or(true, f64::is_finite));
        }
    }

    #[test]
    fn json_tokens_agree_with_serde_json(value in json()) {
        for text in [value.to_string(), format!("{value:#}")] {
            let mut tokens = Tokens::new(Syntax::Json, &text);
            let first = tokens.next().unwrap();
            prop_assert_eq!(&rebuild(&mut tokens, first), &value);
            prop_assert!(tokens.item().unwrap().is_none());
        }
    }

    #[test]
    fn what_is_written_reads_back_the_same(name in jumble(), bits in 0.0..1e13, round in 1..100_000_u32) {
        let name = clean_name(name.replace(['\u{FEFF}', '\n', '\t'], "").into());
        let link = LinkSpec { capacity: Some(bits), delay: Some(bits / 1e15), ..LinkSpec::between(&name, "b") };
        let topology = TopologySpec { links: vec![link], ..TopologySpec::default() };
        let flow = FlowSpec { demand: Some(f64::from(round) * 1e5), ..FlowSpec::along(&name, [&*name, "b"]) };
        let plan = PlanSpec { flows: vec![flow], ..PlanSpec::default() };
        let written = Written { topology: Some(&topology), plan: Some(&plan), ..Written::default() };
        for text in [written.to_yaml().unwrap(), serde_json::to_string(&written).unwrap()] {
            prop_assert_eq!(content(&text), (Some(topology.clone()), Some(plan.clone())), "{}", text);
        }
    }
}
