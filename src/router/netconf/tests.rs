use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::cursor::{self, Cursor, Leaf};
use super::framing::FramingError;
use super::hello::Hello;
use super::models::Query;
use super::reply::Reply;
use super::{Decoder, Element, Framing, model};
use crate::network::{Cost, Protocol};
use crate::router::attachment::{Choice, Survey};
use crate::router::{Edit, Platform, RouterError};

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::with_cases(500) }
}

/// Decodes a session: a hello, and then messages in the framing that it agreed.
fn decode<'a>(
    framing: Framing,
    pieces: impl IntoIterator<Item = &'a [u8]>,
) -> Result<Vec<Vec<u8>>, FramingError> {
    let (mut decoder, mut messages) = (Decoder::default(), Vec::new());
    for piece in pieces {
        decoder.push(piece);
        while let Some(message) = decoder.next_message()? {
            messages.push(message);
            decoder.framing = framing;
        }
    }
    Ok(messages)
}

#[test]
fn messages_are_the_same_wherever_the_stream_is_split() {
    let chunked: &[u8] =
        b"hi]]>]]>\n\n#4\ncaf\xc3\n#13\n\xa9\n##\n]]>]]>\r\n\n##\n\n\n#1\n#\n##\n#2\nok\n##\n";
    let cases = [
        (Framing::Chunked, chunked, vec!["hi", "café\n##\n]]>]]>\r\n", "#", "ok"]),
        (
            Framing::EndMarker,
            "hi]]>]]>\n]]>é]]]>]]>]]]]>]]>".as_bytes(),
            vec!["hi", "\n]]>é]", "]]"],
        ),
    ];
    for (framing, stream, messages) in cases {
        let expected = Ok(messages.iter().map(|text| text.as_bytes().to_vec()).collect());
        assert_eq!(decode(framing, stream.chunks(1)), expected);
        for at in 0..stream.len() {
            assert_eq!(decode(framing, [&stream[..at], &stream[at..]]), expected, "at {at}");
        }
    }
    assert_eq!(Framing::Chunked.encode("é"), "\n#2\né\n##\n".as_bytes());
}

#[test]
fn bad_and_oversized_frames_are_errors() {
    let after_hello = |framing, rest: &[u8]| decode(framing, [&b"]]>]]>"[..], rest]);
    for header in [
        "\n#0\n",
        "\n#\n",
        "\n#-1\n",
        "\n#+1\n",
        "\n##\n",
        "<rpc-reply message-id",
        "\n#123456789012\n",
    ] {
        let outcome = after_hello(Framing::Chunked, header.as_bytes());
        assert!(matches!(outcome, Err(FramingError::BadHeader(_))), "{header:?}");
    }
    assert_eq!(after_hello(Framing::Chunked, b"\n#4294967295\n"), Err(FramingError::TooLong));
    assert_eq!(after_hello(Framing::EndMarker, &vec![b'x'; 65 << 20]), Err(FramingError::TooLong));
    assert_eq!(after_hello(Framing::Chunked, b"\n#9\nshort").unwrap().len(), 1);
}

fn hello(capabilities: &[&str]) -> Hello {
    let listed = capabilities.iter().chain(&["urn:ietf:params:netconf:base:1.0"]);
    let hello =
        Element::nest("hello/capabilities", listed.map(|uri| Element::leaf("capability", uri)));
    Hello::parse(hello.to_string().as_bytes()).unwrap()
}

#[test]
fn a_hello_is_read_in_any_spelling() {
    let text = "motd <a@b>\n<!-- <hello> --><?xml version='1.0'?><nc:hello xmlns:nc='urn:x'><nc:capabilities>\
        <nc:capability>\n urn:ietf:params:xml:ns:netconf:base:1.0 </nc:capability>\
        <nc:capability>urn:ietf:params:xml:ns:netconf:capability:candidate:1.0?x=y</nc:capability>\
        <nc:capability>urn:ietf:params:netconf:capability:writeable-running:1.0</nc:capability>\
        </nc:capabilities></nc:hello>\n<!-- after -->";
    let hello = Hello::parse(text.as_bytes()).unwrap();
    assert!(hello.has("candidate:") && hello.has("writable-running:") && !hello.has("startup:"));
    assert_eq!(hello.framing(), Framing::EndMarker);
    assert!(Hello::parse(b"<hello/>").is_err());
}

#[test]
fn errors_are_found_at_any_depth_and_told_from_warnings() {
    let judge = |body: &str| {
        let reply = Reply::parse(
            format!("<nc:rpc-reply xmlns:nc='urn:x'>{body}</nc:rpc-reply>").as_bytes(),
        )
        .unwrap();
        reply.check("commit").map(|warnings| (reply.is_success(), warnings.len()))
    };
    let warning = "<rpc-error><error-severity>\n warning\n</error-severity></rpc-error>";
    let error = "<rpc-error><error-message>\n no such thing </error-message></rpc-error>";
    assert_eq!(judge("<nc:ok/>"), Ok((true, 0)));
    assert_eq!(judge(""), Ok((false, 0)));
    assert_eq!(judge(&format!("{warning}<ok/>")), Ok((true, 1)));
    let nested = format!("{warning}<commit-results>{error}<rpc-error/></commit-results><ok/>");
    assert_eq!(
        judge(&nested),
        Err(RouterError::refused("commit", "no such thing; an error with no text"))
    );
    let held = "<rpc-error><error-tag>lock-denied</error-tag><error-info><session-id>7</session-id></error-info></rpc-error>";
    assert_eq!(
        judge(held),
        Err(RouterError::Locked { holder: "lock-denied, held by session 7".to_owned() })
    );
}

#[test]
fn a_reply_that_is_not_whole_xml_is_never_an_empty_result() {
    let deep = format!("<rpc-reply>{}", "<a>".repeat(100_000));
    let entities = "<!DOCTYPE r [<!ENTITY a 'b'>]><rpc-reply>&a;</rpc-reply>";
    for text in [
        "",
        "<rpc-reply><data>",
        "<rpc-reply>\x08</rpc-reply>",
        "<rpc-reply><a <b></rpc-reply>",
        &deep,
        entities,
    ] {
        assert!(Reply::parse(text.as_bytes()).is_err(), "{text:.40}");
    }
    let reply = Reply::parse(b"<rpc-reply message-id='3'/>").unwrap();
    assert!(reply.answers(3) && !reply.answers(4));
}

fn survey(
    platform: Platform,
    protocol: Protocol,
    capabilities: &[&str],
    data: &str,
    state: &str,
) -> Survey<Leaf> {
    let (hello, model) = (hello(capabilities), model(platform).unwrap());
    let [data, state] =
        [data, state].map(|text| Element::parse(&format!("<data>{text}</data>")).unwrap());
    let query = Query { protocol, hello: &hello, instance: None };
    assert_eq!(model.filter(&query).name, data.children[0].name);
    Survey::new(
        protocol,
        model.attachments(&query, &Cursor::new(&data), &state).unwrap(),
        &Choice::default(),
    )
}

fn payload(survey: &Survey<Leaf>, interface: &str, cost: Option<Cost>) -> String {
    let changes =
        survey.check(&[Edit { interface: interface.to_owned(), cost, scope: None }]).unwrap();
    cursor::config(changes.into_iter()).children[0].to_string()
}

fn costs(survey: &Survey<Leaf>, interface: &str) -> (Option<Cost>, Option<Cost>) {
    let found = &survey.interfaces()[interface];
    (found.configured, found.effective)
}

const DELETE: &str = r#" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="delete""#;

#[test]
fn junos_is_written_in_the_namespace_that_it_used_and_unset_with_care() {
    let wrap = |inner: &str| {
        format!(
            r#"<configuration xmlns="http://xml.juniper.net/xnm/1.1/xnm"><protocols><isis>{inner}</isis></protocols></configuration>"#
        )
    };
    let data = wrap(
        "<level><name>1</name><disable/></level>\
         <interface><name>a.0</name><level><name>2</name><metric>5</metric></level></interface>\
         <interface><name>b.0</name><level><name>2</name><metric>5</metric><priority>1</priority></level></interface>\
         <interface inactive='inactive'><name>c.0</name></interface>",
    );
    let state = "<isis-interface><interface-name>d.0</interface-name><interface-level-data><level>2</level><metric>9</metric></interface-level-data></isis-interface>";
    let found = survey(Platform::NetconfJunos, Protocol::Isis, &[], &data, state);
    assert_eq!(found.interfaces().keys().collect::<Vec<_>>(), ["a.0", "b.0", "d.0"]);
    assert_eq!(
        payload(&found, "a.0", None),
        wrap(&format!(
            "<interface><name>a.0</name><level{DELETE}><name>2</name></level></interface>"
        ))
    );
    assert_eq!(
        payload(&found, "b.0", None),
        wrap(&format!(
            "<interface><name>b.0</name><level><name>2</name><metric{DELETE}>5</metric></level></interface>"
        ))
    );
    assert!(
        found.check(&[Edit { interface: "d.0".to_owned(), cost: Some(1), scope: None }]).is_err()
    );
}

#[test]
fn ios_xr_follows_the_models_and_revisions_in_its_hello() {
    let native = "http://cisco.com/ns/yang/Cisco-IOS-XR-ipv4-ospf-cfg";
    let wrap = |scope: &str, cost: &str| {
        format!(
            r#"<ospf xmlns="{native}"><processes><process><process-name>p</process-name><default-vrf>{scope}<area-addresses><area-address><address>0.0.0.1</address><name-scopes><name-scope><interface-name>Gi0</interface-name>{cost}</name-scope></name-scopes></area-address></area-addresses></default-vrf></process></processes></ospf>"#
        )
    };
    let data = wrap("<process-scope><cost>40</cost></process-scope>", "");
    let found = survey(Platform::NetconfIosxr, Protocol::Ospf, &[native], &data, "");
    assert_eq!(costs(&found, "Gi0"), (None, Some(40)));
    assert_eq!(payload(&found, "Gi0", Some(9)), wrap("", "<cost>9</cost>"));

    let native = "http://cisco.com/ns/yang/Cisco-IOS-XR-clns-isis-cfg";
    let wrap = |kind: &str, metric: &str| {
        format!(
            r#"<isis xmlns="{native}"><instances><instance><instance-name>p</instance-name>{kind}<interfaces><interface><interface-name>Gi0</interface-name><interface-afs><interface-af><af-name>ipv4</af-name><saf-name>unicast</saf-name><interface-af-data><metrics><metric>{metric}</metric></metrics></interface-af-data></interface-af></interface-afs></interface></interfaces></instance></instances></isis>"#
        )
    };
    let data = wrap("<is-type>level2</is-type>", "<level>not-set</level><metric>maximum</metric>");
    let found = survey(Platform::NetconfIosxr, Protocol::Isis, &[native], &data, "");
    assert_eq!(costs(&found, "Gi0"), (None, Some(16_777_215)));
    assert_eq!(
        found.check(&[Edit { interface: "Gi0".to_owned(), cost: Some(9), scope: None }]).err(),
        Some(RouterError::Drained { interface: "Gi0".to_owned(), cost: 16_777_215 })
    );
    let data = data.replace("maximum", "30");
    let found = survey(Platform::NetconfIosxr, Protocol::Isis, &[native], &data, "");
    assert_eq!(costs(&found, "Gi0"), (None, Some(30)));
    assert_eq!(
        payload(&found, "Gi0", Some(9)),
        wrap("", "<level>level2</level><metric>9</metric>")
    );

    let unified = "http://cisco.com/ns/yang/Cisco-IOS-XR-um-router-isis-cfg";
    let wrap = |kind: &str, metric: &str| {
        format!(
            r#"<router xmlns="{unified}"><isis><processes><process><process-id>p</process-id>{kind}<interfaces><interface><interface-name>Gi0</interface-name><address-families><address-family><af-name>ipv4</af-name><saf-name>unicast</saf-name>{metric}</address-family></address-families></interface></interfaces></process></processes></isis></router>"#
        )
    };
    let listed = format!("{unified}?module=m&revision=2021-04-20");
    let found = survey(
        Platform::NetconfIosxr,
        Protocol::Isis,
        &[&listed],
        &wrap("<is-type>level-1</is-type>", ""),
        "",
    );
    let old = "<metric><levels><level><level-id>1</level-id><default-metric>9</default-metric></level></levels></metric>";
    assert_eq!(payload(&found, "Gi0", Some(9)), wrap("", old));
}

#[test]
fn ios_xe_has_an_older_path_and_a_default_that_it_does_not_use() {
    let ospf = "http://cisco.com/ns/yang/Cisco-IOS-XE-ospf";
    let wrap = |cost| {
        format!(
            r#"<native xmlns="http://cisco.com/ns/yang/Cisco-IOS-XE-native"><interface><Port-channel-subinterface><Port-channel><name>1.5</name><ip><ospf xmlns="{ospf}"><cost>{cost}</cost></ospf></ip></Port-channel></Port-channel-subinterface></interface></native>"#
        )
    };
    let state = "<ospf-instance><ospf-area><area-id>0</area-id><ospf-interface><name>Port-channel1.5</name><cost>4</cost></ospf-interface></ospf-area></ospf-instance>";
    let listed = format!("{ospf}?revision=2018-10-08");
    let found = survey(Platform::NetconfIosxe, Protocol::Ospf, &[&listed], &wrap(1), state);
    assert_eq!(costs(&found, "Port-channel1.5"), (None, Some(4)));
    assert_eq!(payload(&found, "Port-channel1.5", Some(9)), wrap(9));
}

#[test]
fn eos_gives_a_word_for_no_metric_and_is_always_wide() {
    let data = "<network-instances><network-instance><name>default</name><protocols><protocol><identifier>ISIS</identifier><name>p</name><isis><interfaces><interface><interface-id>Et1</interface-id><levels><level><level-number>2</level-number><afi-safi><af><afi-name>IPV4</afi-name><safi-name>UNICAST</safi-name><config><metric>GLOBAL_METRIC</metric></config></af></afi-safi></level></levels></interface></interfaces></isis></protocol></protocols></network-instance></network-instances>";
    let found = survey(
        Platform::NetconfOpenconfig,
        Protocol::Isis,
        &["http://arista.com/yang/x"],
        data,
        "",
    );
    assert_eq!(costs(&found, "Et1"), (None, Some(10)));
    assert!(payload(&found, "Et1", Some(500)).contains("<metric>500</metric>"));
}

#[test]
fn an_openconfig_level_is_never_created() {
    let data = "<network-instances><network-instance><name>default</name><protocols><protocol><identifier>ISIS</identifier><name>p</name><isis><global><config><level-capability>LEVEL_2</level-capability></config></global><interfaces><interface><interface-id>Et1</interface-id></interface></interfaces></isis></protocol></protocols></network-instance></network-instances>";
    let found = survey(Platform::NetconfOpenconfig, Protocol::Isis, &[], data, "");
    let error =
        found.check(&[Edit { interface: "Et1".to_owned(), cost: Some(20), scope: None }]).err();
    assert!(error.unwrap().to_string().contains("no entry of its own"));
}

#[test]
fn text_that_every_element_would_copy_has_a_limit() {
    let long = "x".repeat(5000);
    for reply in [format!("<a xmlns:p='{long}'/>"), format!("<a><b xmlns='{long}'></b></a>")] {
        assert!(Element::parse(&reply).unwrap_err().contains("namespace is longer"));
    }
    let data = Element::parse(&format!("<a><b><k>{long}</k></b><b><k>y</k></b></a>")).unwrap();
    let entries = Cursor::new(&data).entries("b", &["k"]);
    assert_eq!(entries.iter().map(|entry| entry.key("k")).collect::<Vec<_>>(), ["y"]);
}

#[test]
fn an_early_draft_of_the_ietf_model_is_refused() {
    let hello =
        hello(&["urn:ietf:params:xml:ns:yang:ietf-ospf?module=ietf-ospf&revision=2015-03-09"]);
    let query = Query { protocol: Protocol::Ospf, hello: &hello, instance: None };
    assert!(
        model(Platform::NetconfIetf).unwrap().supports(&query).unwrap_err().contains("2015-03-09")
    );
}

fn soup(words: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
    let word = prop::sample::select(words).prop_map(|word| word.as_bytes().to_vec());
    let piece = prop_oneof![12 => word, 1 => any::<u8>().prop_map(|byte| vec![byte])];
    prop::collection::vec(piece, 0..24).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_survives_escaping_framing_and_splitting(text in "[a-z<>&\\]#é\"']{1,60}", size in 1..9_usize) {
        let element = Element::leaf("name", &text).with_attribute("note", &text);
        for framing in [Framing::EndMarker, Framing::Chunked] {
            let stream = [Framing::EndMarker.encode("hi"), framing.encode(&element.to_string())].concat();
            let messages = decode(framing, stream.chunks(size)).unwrap();
            let read = Element::parse(str::from_utf8(&messages[1]).unwrap()).unwrap();
            prop_assert_eq!((read.text.as_str(), read.attribute("note")), (text.as_str(), Some(text.as_str())));
        }
    }

    #[test]
    fn any_stream_decodes_alike_in_any_pieces_and_never_grows(
        noise in soup(&["\n#1\nx", "\n#3\n", "\n##\n", "#", "\n", "9", "]]>", "]]>]]>", "ab"]),
        size in 1..9_usize,
    ) {
        let stream = [b"]]>]]>", &noise[..]].concat();
        for framing in [Framing::EndMarker, Framing::Chunked] {
            let whole = decode(framing, [&stream[..]]);
            prop_assert_eq!(&whole, &decode(framing, stream.chunks(size)));
            prop_assert!(whole.unwrap_or_default().concat().len() <= stream.len());
        }
    }

    #[test]
    fn no_reply_with_an_error_in_it_passes(
        body in soup(&["<ok/>", "<rpc-error/>", "<a>", "</a>", "<a>x:y</a>", "<!--", "-->", "&lt;", "<x:b/>", " "]),
    ) {
        let message = [b"<rpc-reply>", &body[..], b"</rpc-reply>"].concat();
        prop_assert!(Hello::parse(&message).is_err());
        if let Ok(reply) = Reply::parse(&message) && !reply.text.contains("<!--") {
            prop_assert_eq!(reply.check("x").is_err(), reply.text.contains("<rpc-error/>"));
        }
    }
}
