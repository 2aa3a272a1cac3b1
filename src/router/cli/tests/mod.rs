mod reading;
mod routes;

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::prompt::{Cue, Mode, Prompter};
use super::reading::Facts;
use super::screen::Screen;
use super::{Definition, built_in};
use crate::router::Platform;

fn definition(platform: Platform) -> Definition {
    Definition::read(platform.name(), built_in(platform).unwrap().as_bytes()).unwrap()
}

fn prompter(platform: Platform, learned: &str) -> Prompter {
    let definition = Arc::new(definition(platform));
    let shape = definition.prompts.operational.clone();
    Prompter { definition, shape, learned: learned.to_owned() }
}

fn screen(bytes: &[u8]) -> Screen {
    let mut screen = Screen::default();
    screen.feed(bytes).unwrap();
    screen
}

/// Feeds pieces until the prompt shows, as a dialogue does.
fn hear<'a>(
    prompter: &Prompter,
    pieces: impl IntoIterator<Item = &'a [u8]>,
) -> Option<(Cue, Vec<String>)> {
    let mut screen = Screen::default();
    let cue = pieces.into_iter().find_map(|piece| {
        screen.feed(piece).unwrap();
        prompter.cue("show it", &screen)
    })?;
    Some((cue, prompter.answer("show it", screen.take_lines())))
}

#[test]
fn an_answer_is_the_same_wherever_it_is_split() {
    let log = "*Mar  1 00:00:01.002: %LINK-3-UPDOWN: Interface Gi1, changed state to up";
    let long = "a-router-with-a-very-long-name#";
    let cases = [
        (
            Platform::Frr,
            "r1#",
            "show it\r\n\x1b[?2004l\rcafé 12\r\n\x1b[?2004hr1# ".to_owned(),
            Mode::Operational,
        ),
        (
            Platform::Frr,
            "r1#",
            "\r\nr1# \r\nr1# show it\r\ncafé 1\x1b[0;1m2\x1bEr1# ".to_owned(),
            Mode::Operational,
        ),
        (
            Platform::CiscoIos,
            "r1#",
            format!("\r\n{log}\r\nr1#$ow it\r\n{log}\r\ncafé 12\r\nr1#"),
            Mode::Operational,
        ),
        (
            Platform::CiscoIos,
            "r1#",
            format!("\r\n{log}show it\r\ncafé 12\r\nr1#"),
            Mode::Operational,
        ),
        (
            Platform::CiscoIos,
            long,
            "show it\r\ncafé 12\r\na-router-with-a-very(config-if)#".to_owned(),
            Mode::Configuration,
        ),
        (
            Platform::AristaEos,
            "r1#",
            "sh\x1b[2Dshow it\r\n\x1b]0;r1#\x07\x1b(Bcafé 19\x082\r\nr1#".to_owned(),
            Mode::Operational,
        ),
        (
            Platform::AristaEos,
            "r1(s1)#",
            "show it\r\ncafé 12\r\nr1(s1)(config-s-pathwe)#".to_owned(),
            Mode::Configuration,
        ),
        (
            Platform::Junos,
            "op@r1>",
            "show  \x08it \r\ncafé 12\r\n{master:0}[edit]\r\nop@r1# ".to_owned(),
            Mode::Configuration,
        ),
    ];
    for (platform, learned, text, mode) in cases {
        let (prompter, bytes) = (prompter(platform, learned), text.as_bytes());
        let expected = Some((Cue::Prompt(mode), vec!["café 12".to_owned()]));
        assert_eq!(hear(&prompter, bytes.chunks(1)), expected, "{text:?}");
        for at in 0..bytes.len() {
            assert_eq!(hear(&prompter, [&bytes[..at], &bytes[at..]]), expected, "{text:?} at {at}");
        }
    }
}

#[test]
fn output_that_looks_like_a_prompt_does_not_end_the_answer() {
    let text = b"show it\r\nr2#\r\n####\r\nuplink>\r\nr1#";
    let (_, lines) = hear(&prompter(Platform::CiscoIos, "r1#"), text.chunks(1)).unwrap();
    assert_eq!(lines, ["r2#", "####", "uplink>"]);
}

#[test]
fn pagers_questions_and_buried_prompts_are_noticed() {
    let xr = prompter(Platform::CiscoIosxr, "RP/0/RP0/CPU0:r1#");
    let cue = |text: &str| xr.cue("end", &screen(text.as_bytes()));
    assert_eq!(cue("end\r\nx\r\n\x1b[7m --More-- \x1b[0m"), Some(Cue::Pager));
    let question =
        "end\r\nUncommitted changes found, commit them before exiting(yes/no/cancel)? [cancel]:";
    assert_eq!(cue(question), Some(Cue::Question("no".to_owned())));
    let question = "end\r\nThis could take a few minutes. Confirm? [y/n][confirm]";
    assert_eq!(cue(question), Some(Cue::Question("y".to_owned())));
    let log = "RP/0/RP0/CPU0:Mar  1 00:00:01.002 : config[1]: %MGBL-SYS-5-CONFIG_I : Configured";
    let buried = |text: String| xr.is_buried("end", &screen(text.as_bytes()));
    assert!(buried(format!("end\r\nRP/0/RP0/CPU0:r1#{log}\r\n")));
    assert!(buried(format!("end\r\nRP/0/RP0/CPU0:r1#\r\n{log}")));
    assert!(!buried(format!("end\r\n{log}\r\n")), "the command is still running");

    let warned = "end\r\nr1#Rollback Confirmed Change: Rollback will begin in one minute.\r\n\
        Enter \"configure confirm\" if you wish to keep what you've configured\r\n";
    assert!(prompter(Platform::CiscoIos, "r1#").is_buried("end", &screen(warned.as_bytes())));
}

#[test]
fn a_prompt_is_learned_from_its_second_showing() {
    let ios = prompter(Platform::CiscoIos, "");
    let text = b"####\r\n####\r\nbanner#\r\nWelcomer1#\r\nr1#";
    let first = (1..=text.len()).find(|&end| ios.has_repeated(&screen(&text[..end])));
    assert_eq!(first, Some(text.len()));
    assert!(prompter(Platform::AristaEos, "").has_repeated(&screen(b"r1(s2)#\r\nr1(s2)#")));
}

#[test]
fn an_endless_answer_is_cut_off() {
    for filler in [b'\n', b'x'] {
        let (mut screen, block) = (Screen::default(), vec![filler; 1 << 20]);
        assert!((0..65).any(|_| screen.feed(&block).is_err()));
    }
}

#[test]
fn a_faulty_platform_file_says_what_is_wrong() {
    let cases = [
        ("launch:", "lunch:", "lunch"),
        ("ip ospf cost {cost}", "ip ospf cost {metric}", "unknown blank"),
        ("ip ospf cost {cost}", "ip ospf cost 1", "set needs {interface} and {cost}"),
        ("Cost: (?<effective>", "Cost: (?<cost>", "unknown group \"cost\""),
        ("Cost: (?<effective>", "Cost: (", "has the group \"effective\""),
        ("'^Password:$'", "'^(Password'", "regex parse error"),
        ("{? vrf {vrf}} {address}", "{? vrf {vrf} {address}", "unknown blank"),
        ("{vrf}} {address}", "{vrf}}", "routes: each command needs {address}"),
        ("(?<gateway>", "(?<via>", "routes: unknown group \"via\""),
        ("send: end", "send: \"end\\nreload\"", "one line"),
    ];
    for (old, new, words) in cases {
        let text = built_in(Platform::Frr).unwrap().replacen(old, new, 1);
        let error = Definition::read("mine.yaml", text.as_bytes()).unwrap_err();
        assert!(error.contains(words) && error.contains("mine.yaml"), "{error}");
    }
}

#[test]
fn any_bytes_in_any_pieces_give_one_screen_and_no_panic() {
    let words = prop::sample::select(vec![
        "\x1b",
        "[",
        "]",
        "99999999999999999999",
        "D",
        "C",
        "K",
        "\x08",
        "\r",
        "\n",
        "\x07",
        "é",
        "r1#",
        "r1(config)#",
        "interface e",
        " ip ospf cost ",
        "e is up",
        " Area 0",
        "end",
        " Network Type Cost: ",
        "7",
    ]);
    let piece = prop_oneof![4 => words.prop_map(|word| word.as_bytes().to_vec()), 1 => any::<u8>().prop_map(|byte| vec![byte])];
    let prompter = prompter(Platform::Frr, "r1#");
    let config = Config {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Config::with_cases(500)
    };
    proptest!(config, |(pieces in prop::collection::vec(piece, 0..80), size in 1..9_usize)| {
        let bytes = pieces.concat();
        let (whole, mut split) = (screen(&bytes), Screen::default());
        for piece in bytes.chunks(size) {
            split.feed(piece).unwrap();
            let _ = (prompter.cue("x", &split), prompter.is_buried("x", &split), prompter.has_repeated(&split));
        }
        prop_assert_eq!((whole.lines(), whole.tail()), (split.lines(), split.tail()));
        prop_assert!(whole.lines().concat().len() <= 3 * bytes.len());
        let (igp, mut facts) = (prompter.definition.ospf.as_ref().unwrap(), Facts::default());
        let answer = prompter.answer("x", split.take_lines());
        if igp.read.iter().all(|show| facts.gather(show, "x", &answer).is_ok()) {
            prop_assert!(facts.attachments(igp).len() <= answer.len());
        }
    });
}
