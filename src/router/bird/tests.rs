use std::collections::BTreeMap;
use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::config::{Costs, File};
use super::shell::{quote, quote_pattern};
use super::shows;
use crate::network::Protocol::{self, Ospf, Ospfv3};

fn file(path: &str, text: &str, included: &[usize]) -> File {
    let included = included.iter().map(|&at| vec![at]).collect();
    File { path: path.to_owned(), modified: 0, text: text.to_owned(), included }
}

#[test]
fn a_cost_can_be_set_only_through_a_constant_of_its_own() {
    let main = r#"include "costs.conf"; # include "old.conf";
define INLINE = 10;
protocol ospf v2 core {
  area 0 {
    interface "a" { password "}; cost B;" { id 1; }; cost A; };
    interface "twice" { cost TWICE; };
    interface "literal" { cost 10; };
    interface "inline" { cost INLINE; };
    interface "w*" { cost WILD; };
    interface "p", "q" { cost PAIR; };
    interface "stale" { cost STALE; }; /* cost STALE; */
    include "/etc/more.conf";
  };
}
protocol ospf v3 { area 0 { interface "a" { cost A6; }; interface "twice" { cost TWICE; }; }; }"#;
    let names = ["A", "A6", "B", "TWICE", "WILD", "PAIR"];
    let constants = names.map(|name| format!("define {name} = 10;")).join(" ") + "define STALE=7;";
    let files = [
        file("/etc/bird/bird.conf", main, &[1, 2]),
        file("/etc/bird/costs.conf", &constants, &[]),
        file("/etc/more.conf", r#"interface "b" { cost B; };"#, &[]),
    ];
    assert_eq!(files[0].includes(), ["/etc/bird/costs.conf", "/etc/more.conf"]);
    let costs = Costs::new(&files);
    assert_eq!(costs.constant_of(Ospf, "core", "a", 10), Ok((1, "A")));
    assert_eq!(costs.constant_of(Ospf, "core", "b", 10), Ok((1, "B")));
    assert_eq!(costs.constant_of(Ospfv3, "ospf1", "a", 10), Ok((1, "A6")));
    for (interface, words) in [
        ("twice", "used elsewhere"),
        ("stale", "is 7, and it uses 10"),
        ("literal", "needs one block"),
        ("inline", "needs one block"),
        ("w1", "needs one block"),
        ("p", "needs one block"),
    ] {
        let why = costs.constant_of(Ospf, "core", interface, 10).unwrap_err();
        assert!(why.contains(words), "{interface}: {why}");
    }
}

#[test]
fn a_rewrite_changes_only_the_numbers() {
    let text = "# café: define A = 1;\r\ndefine A=10 ; define AB = 10; /* 10 */\ndefine B = 5;";
    let values = BTreeMap::from([("A".to_owned(), 7), ("B".to_owned(), 12_345)]);
    let expected = text.replace("A=10", "A=7").replace("= 5", "= 12345");
    assert_eq!(file("costs", text, &[]).with(&values), expected);
}

#[test]
fn text_stays_text_in_the_shell() {
    let text = "it's $(echo no) `echo no`; \"é\" \\\n~ {a,b}";
    for word in [quote(text), quote_pattern(text)] {
        let printed = Command::new("sh").arg("-c").arg(format!("printf %s {word}")).output();
        assert_eq!(printed.unwrap().stdout, text.as_bytes());
    }
}

#[test]
fn an_interface_is_listed_once_and_a_virtual_link_never() {
    let block = |head: &str, cost| format!("\n{head}\n\tArea: 0.0.0.1 (1)\n\tCost: {cost}");
    let heads = [
        ("Interface a (10.0.0.0/30)", 5),
        ("Interface a (peer 10.0.0.9)", 5),
        ("Virtual link vlink1 to 10.0.0.7", 9),
        ("Interface b (IID 0)", 6),
    ];
    let text = format!("core:{}", heads.map(|(head, cost)| block(head, cost)).concat());
    let found = shows::interfaces(&text).unwrap();
    let found: Vec<(&str, Protocol, u32)> =
        found.iter().map(|it| (&it.name[..], it.protocol, it.cost)).collect();
    assert_eq!(found, [("a", Ospf, 5), ("b", Ospfv3, 6)]);
    assert_eq!(shows::interfaces("core:\nInterface a (IID 0)\n\tArea: 0.0.0.0 (0)"), None);
    assert_eq!(shows::processes("Busy"), None);
}

#[test]
fn damaged_text_gives_no_panic() {
    let words = [
        "define",
        " ",
        "A",
        "=",
        "7",
        ";",
        "{",
        "}",
        "\"",
        "'",
        "#",
        "\n",
        "/*",
        "*/",
        "é",
        "include",
        "protocol ospf",
        "interface \"a\"",
        "cost A;",
        "\nInterface a (",
        "Area: ",
        "Cost: ",
    ];
    let config = Config {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::with_cases(500)
    };
    proptest!(config, |(pieces in prop::collection::vec(prop::sample::select(words.to_vec()), 0..40))| {
        let text = pieces.concat();
        let files = [file("a", &text, &[1]), file("b", "define A = 7;", &[])];
        let _ = (files[0].includes(), shows::interfaces(&text), shows::age(&text));
        let _ = Costs::new(&files).constant_of(Ospf, "core", "a", 7);
        prop_assert_eq!(files[0].with(&BTreeMap::new()), text);
    });
}
