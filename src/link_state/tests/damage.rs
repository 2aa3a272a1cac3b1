//! Damaged and outsized output gives a database or an error, and never a panic.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::formats::{LOGS, paste_with};
use crate::discovery::import;
use crate::link_state::tree::Element;
use crate::link_state::*;

fn size(areas: &BTreeMap<Scope, Area>) -> usize {
    let nodes = areas.values().flat_map(|area| area.nodes.values());
    nodes.map(|node| 1 + node.adverts.len() + node.prefixes.len()).sum()
}

#[test]
fn damaged_output_gives_no_more_than_it_holds_or_a_printable_error() {
    for log in LOGS {
        let (mut read, mut refused) = (0, 0);
        for seed in 0..200 {
            let text = log.sample.damaged(seed);
            let pasted = paste_with(&text, Choice::default()).map_err(|error| error.to_string());
            let pasted = pasted.and_then(|chosen| {
                assert!(size(&chosen.areas) < 20, "seed {seed}:\n{text}");
                assert!(!chosen.notes.concat().contains(char::is_control), "seed {seed}");
                import(chosen.protocol, &chosen.areas).map_err(|error| error.to_string())
            });
            *if pasted.is_ok() { &mut read } else { &mut refused } += 1;
            let asked =
                log.ask(&text, Extent::Whole).and_then(Result::err).map(|it| it.to_string());
            for error in pasted.err().into_iter().chain(asked) {
                assert!(!error.contains(char::is_control), "seed {seed}: {error:?}");
            }
        }
        assert!(read > 5 && refused > 5, "the damage reaches too little: {read}, {refused}");
    }
}

#[test]
fn damaged_bytes_give_a_record_or_an_error() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (mut read, mut refused) = (0, 0);
    for log in LOGS {
        let records = log.sample.text.split('"').filter(|it| it.starts_with("0x") && it.len() > 40);
        for whole in records.map(|text| wire::hex(text).unwrap()) {
            let decodes = |bytes: &[u8]| match log.sample.protocol {
                Protocol::Isis => wire::lsp(bytes).is_ok(),
                protocol => wire::lsa(protocol, bytes).is_ok(),
            };
            assert!(decodes(&whole) && (0..whole.len()).all(|length| !decodes(&whole[..length])));
            for _ in 0..1000 {
                let mut bytes = whole.clone();
                for _ in 0..rng.random_range(1..4) {
                    bytes[rng.random_range(0..whole.len())] = rng.random();
                }
                *if decodes(&bytes) { &mut read } else { &mut refused } += 1;
            }
        }
    }
    assert!(read > 1000 && refused > 1000, "{read}, {refused}");
}

#[test]
fn output_that_would_multiply_in_memory_meets_a_limit() {
    let numbered = |count: u32, line: &dyn Fn(Ipv4Addr) -> String| {
        String::from_iter((1..=count).map(|number| line(number.into())))
    };
    let on_lan = |id| {
        format!(
            "Router {id} {id} 0x1 1 0x2 0x1 1\nid 10.0.0.1, data {id}, Type Transit (2)\nDefault metric: 1\n"
        )
    };
    for (text, limit) in [
        (
            numbered(1001, &|id| {
                format!("OSPF Router with ID ({id}) (Process ID {id})\nLS age: 1\n")
            }),
            "processes",
        ),
        (numbered(300, &|_| "pe.00-00 0x1 0x1 900 0/0/0\n".to_owned()), "routers of one name"),
        (numbered(1000, &on_lan), "more links than the limit"),
        (format!("<rpc-reply>{}", "<a>".repeat(100_000)), "64 levels"),
        (
            format!("{{\"nokia-state:isis\": {}{}}}", "[".repeat(100_000), "]".repeat(100_000)),
            "recursion limit",
        ),
    ] {
        let error = match paste_with(&text, Choice::default()) {
            Ok(chosen) => import(chosen.protocol, &chosen.areas).unwrap_err().to_string(),
            Err(error) => error.to_string(),
        };
        assert!(error.contains(limit), "{error}");
    }
    let wide = format!("{{\"{}\": [{}0]}}", "k".repeat(1 << 20), "0,".repeat(1000));
    assert!(Element::from_json(&wide).is_err());
}
