use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::prompt::{Cue, Mode, Prompter};
use super::reading::{Context, Facts};
use super::screen::Screen;
use super::{Definition, built_in};
use crate::network::Protocol;
use crate::router::attachment::{Choice, Survey};
use crate::router::{Edit, Platform, RouterError, RouterSettings};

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
    let log = "RP/0/RP0/CPU0:Mar  1 00:00:01.002 : config[1]: %MGBL-SYS-5-CONFIG_I : Configured";
    let buried = |text: String| xr.is_buried("end", &screen(text.as_bytes()));
    assert!(buried(format!("end\r\nRP/0/RP0/CPU0:r1#{log}\r\n")));
    assert!(buried(format!("end\r\nRP/0/RP0/CPU0:r1#\r\n{log}")));
    assert!(!buried(format!("end\r\n{log}\r\n")), "the command is still running");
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

fn survey(
    platform: Platform,
    protocol: Protocol,
    answers: [&str; 2],
    own: &RouterSettings,
) -> Survey<Context> {
    let (definition, mut facts) = (definition(platform), Facts::default());
    let igp = definition.igp(protocol).unwrap();
    for (show, answer) in igp.read.iter().zip(answers) {
        facts.gather(&show.lines, &answer.lines().map(str::to_owned).collect::<Vec<_>>()).unwrap();
    }
    Survey::new(protocol, facts.attachments(igp), &Choice::new(own).unwrap())
}

fn write(survey: &Survey<Context>, interface: &str) -> Result<(), RouterError> {
    survey.check(&[Edit { interface: interface.to_owned(), cost: Some(5) }]).map(drop)
}

#[test]
fn an_interface_in_both_levels_needs_the_level_setting() {
    let state = "Area 1:\n  Interface: eth0, State: Up\n    Level-1 Information:\n      Metric: 20\n    Level-2 Information:\n      Metric: 70\n";
    for config in [
        " isis metric level-1 20\n isis metric level-2 70",
        " isis metric 20 level-1\n isis metric 70 level-2",
    ] {
        let answers =
            [state, &format!("interface eth0\n{config}\nexit\nrouter isis 1\n metric-style wide")];
        let both = survey(Platform::Frr, Protocol::Isis, answers, &RouterSettings::default());
        let found = &both.interfaces()["eth0"];
        assert_eq!((found.scope.as_str(), found.effective), ("level 1 and level 2", None));
        assert!(matches!(
            write(&both, "eth0"),
            Err(RouterError::Ambiguous { setting: "level", .. })
        ));
        let own = RouterSettings { level: Some(2), ..RouterSettings::default() };
        let chosen = survey(Platform::Frr, Protocol::Isis, answers, &own);
        assert_eq!(
            (chosen.interfaces()["eth0"].configured, write(&chosen, "eth0")),
            (Some(70), Ok(()))
        );
    }
}

#[test]
fn a_cost_alone_does_not_put_an_interface_in_the_protocol() {
    let state = "eth0 is up\n  Internet Address 10.0.0.1/30, Area 0.0.0.7 [Stub]\n  Router ID 1.1.1.1, Network Type BROADCAST, Cost: 100\neth1 is down\n  OSPF is enabled, but not running on this interface\n";
    let config = "interface typo\n ip ospf cost 5\nexit\ninterface eth1\n ip ospf area 7\n ip ospf cost 8\nexit\ninterface eth0 vrf red\n ip ospf cost 9\nexit\n";
    let found = survey(Platform::Frr, Protocol::Ospf, [state, config], &RouterSettings::default())
        .interfaces();
    let found: Vec<_> = found
        .iter()
        .map(|(name, it)| (name.as_str(), it.configured, it.effective, it.scope.as_str()))
        .collect();
    assert_eq!(
        found,
        [("eth0", None, Some(100), "area 0.0.0.7"), ("eth1", Some(8), Some(8), "area 0.0.0.7")]
    );
}

#[test]
fn junos_interfaces_that_inherit_or_are_clipped_are_left_alone() {
    let state = "ge-0/0/1.0\n    2   1   64   63   9.000  27\nge-0/0/2.0\n    2   1   64   40   9.000  27\n";
    let config = "set protocols isis interface all level 2 metric 40\nset protocols isis interface ge-0/0/1.0 level 2 metric 500\nset protocols isis level 1 wide-metrics-only";
    let found =
        survey(Platform::Junos, Protocol::Isis, [state, config], &RouterSettings::default());
    let clipped = &found.interfaces()["ge-0/0/1.0"];
    assert_eq!((clipped.configured, clipped.effective, clipped.limit), (Some(500), Some(63), 63));
    assert!(write(&found, "ge-0/0/1.0").unwrap_err().to_string().contains("could not be put back"));
    assert!(write(&found, "ge-0/0/2.0").unwrap_err().to_string().contains("no entry of its own"));
}

#[test]
fn a_cost_that_is_configured_and_not_in_use_is_never_reported_as_set() {
    let state = "ge-0/0/1.0   PtToPt  0.0.0.0   0.0.0.0\n  Type: P2P, MTU: 1500, Cost: 1";
    let config = "set protocols ospf area 0.0.0.0 interface ge-0/0/1.0 metric 20";
    let found =
        survey(Platform::Junos, Protocol::Ospf, [state, config], &RouterSettings::default());
    let error = found.check(&[Edit { interface: "ge-0/0/1.0".to_owned(), cost: Some(20) }]).err();
    assert!(error.unwrap().to_string().contains("set to 20 already, and uses 1"));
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
        if igp.read.iter().all(|show| facts.gather(&show.lines, &answer).is_ok()) {
            prop_assert!(facts.attachments(igp).len() <= answer.len());
        }
    });
}
