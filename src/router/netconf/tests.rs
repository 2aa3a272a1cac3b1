use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::client::outcome;
use super::cursor::Cursor;
use super::framing::FramingError;
use super::hello::Hello;
use super::reply::Reply;
use super::{Decoder, Dialect, Element, Framing};
use crate::router::{Platform, RouterError, RouterSettings};

pub fn seeded() -> Config {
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

#[test]
fn no_chunk_and_no_end_straddles_two_blocks() {
    for length in (4000..4200).chain(8100..8300) {
        let message = "x".repeat(length);
        for (framing, end) in [(Framing::EndMarker, 6), (Framing::Chunked, 4)] {
            let sent = framing.encode(&message);
            assert_eq!((sent.len() - end) / 4096, (sent.len() - 1) / 4096, "{length}");
            let blocks_are_whole = sent.chunks(4096).all(|block| block.starts_with(b"\n#"));
            assert!(framing == Framing::EndMarker || blocks_are_whole, "{length}");
            let received = decode(framing, [b"]]>]]>", &sent[..]]).unwrap();
            assert_eq!(received[1].trim_ascii_end(), message.as_bytes());
        }
    }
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

fn answered(request: &str, body: &str) -> Result<(), RouterError> {
    let reply = Reply::parse(format!("<rpc-reply>{body}</rpc-reply>").as_bytes()).unwrap();
    outcome(&Element::new(request), &reply)
}

#[test]
fn only_an_edit_may_be_answered_with_a_warning_alone() {
    let warning = "<rpc-error><error-severity>warning</error-severity>\
        <error-message>nothing to do</error-message></rpc-error>";
    assert_eq!(answered("edit-config", warning), Ok(()));
    for request in ["commit", "cancel-commit", "lock", "copy-config"] {
        assert!(answered(request, warning).unwrap_err().to_string().contains("nothing to do"));
    }
    assert_eq!(answered("commit", &format!("{warning}<a><commit-success/></a>")), Ok(()));
    assert_eq!(answered("save-config", "<result>Save running-config successful</result>"), Ok(()));
    let failed = answered("save-config", "<result>Save running-config unsuccessful</result>");
    assert!(failed.unwrap_err().to_string().contains("unsuccessful"));
}

#[test]
fn junos_has_errors_of_its_own() {
    for declared in ["", " xmlns:xnm='http://xml.juniper.net/xnm/1.1/xnm'"] {
        let error =
            format!("<xnm:error{declared}><message>permission denied</message></xnm:error>");
        assert_eq!(answered("get", &error), Err(RouterError::refused("get", "permission denied")));
    }
    let modified =
        "<rpc-error><error-message>configuration database modified</error-message></rpc-error>";
    assert!(matches!(answered("lock", modified), Err(RouterError::Locked { .. })));
}

#[test]
fn a_read_that_is_answered_with_no_data_is_no_empty_result() {
    let reply = Reply::parse(b"<rpc-reply><ok/></rpc-reply>").unwrap();
    assert!(reply.into_data(&Element::new("get")).unwrap_err().is_transient());
}

#[test]
fn a_vrf_is_refused_where_the_default_one_would_be_read_in_its_place() {
    let blue = RouterSettings { vrf: Some("blue".to_owned()), ..RouterSettings::default() };
    for platform in Platform::ALL.into_iter().filter(|platform| platform.is_netconf()) {
        let has_vrfs = matches!(platform, Platform::NetconfJunos | Platform::NetconfOpenconfig);
        assert_eq!(Dialect::new(platform, &blue).is_ok(), has_vrfs, "{platform}");
    }
    let two = RouterSettings { network_instance: Some("red".to_owned()), ..blue };
    assert!(Dialect::new(Platform::NetconfOpenconfig, &two).is_err());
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
