//! Files as editors and other systems save them.

use super::{SAMPLES, assert_noted, assert_refused, content, links};

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_format_reads_the_same_however_it_was_saved() {
    for sample in SAMPLES {
        let marked = format!("\u{FEFF}{sample}");
        let saved = [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(sample, u16::to_le_bytes),
            utf16(sample, u16::to_be_bytes),
            encoding_rs::WINDOWS_1252.encode(sample).0.into_owned(),
            sample.replace('\n', "\r\n").into_bytes(),
            sample.replace('\n', "\r").into_bytes(),
            sample.replace('\n', " \n\n").into_bytes(),
            sample.replace(": ", ":\u{A0}").into_bytes(),
            sample.replace('ü', "u\u{308}").replace('ö', "o\u{308}").into_bytes(),
            format!("\n```text\n{sample}```\n").into_bytes(),
        ];
        for bytes in saved {
            assert_eq!(content(bytes), content(sample));
        }
    }
}

#[test]
fn a_code_page_is_never_guessed_in_silence() {
    assert_noted(b"a,b\nZ\xFCrich,Gen\xE8ve\n", r#"read as Windows-1252, as in "Zürich""#);
    let cyrillic = encoding_rs::WINDOWS_1251.encode("a,b\nx,Москва\n").0;
    assert_refused(cyrillic, "f:2:3: this is not UTF-8");
    assert_refused(b"a,b\nZ\xC3\xBCrich,Gen\xE8ve\n", "f:2:11: this is not UTF-8");
    assert_refused(b"PK\x03\x04rest", "save the sheet as CSV");
}

#[test]
fn xml_may_declare_its_encoding() {
    let xml = r#"<?xml version="1.0" encoding="windows-1251"?><graphml><graph><node id="Москва"/></graph></graphml>"#;
    let (topology, _) = content(encoding_rs::WINDOWS_1251.encode(xml).0);
    assert_eq!(topology.unwrap().routers[0].name, "Москва");
}

#[test]
fn keys_keywords_and_numbers_have_other_spellings() {
    let clean = content(
        "topology: {protocol: isis, links: [{a: x, b: y, reverse_cost: 10, capacity: 1e10, delay: 1.5, pinned: true}]}
plan: {flows: [{name: f, from: x, to: y, strategy: fewest-hops}]}",
    );
    let yaml = "TOPOLOGY: {Protocol: IS-IS, Links: [{A: ' x', B: 'y ', Reverse Cost: '10', capacity: 10 Gbps, delay: '1,5 ms', pinned: Yes}]}
Plan: {flows: [{Name: f, From: x, To: y, strategy: Fewest_Hops}]}";
    let json = r#"// exported
{"topology": {"protocol": "ＩＳＩＳ", "links": [{"a": "x", "b": "y", "reverseCost": 10.0, "cost": null, "capacity": "10G", "delay": "1500us", "pinned": "TRUE"},]},
 /* one flow */ "plan": {"flows": [{"name ": "f", "from": "x", "to": "y", "strategy": "FEWEST-HOPS"}]}}"#;
    assert_eq!(content(yaml), clean);
    assert_eq!(content(json), clean);
}

#[test]
fn a_yaml_list_is_not_taken_for_a_csv_header() {
    let text = "topology:\n  routers: [\n    a, b, cost\n  ]\n  links: [{a: a, b: b}]";
    assert_eq!(links(text)[0].name(), "a--b");
}
