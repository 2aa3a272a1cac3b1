//! From bytes to text: the one place that knows about encodings.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::error::quoted;
use super::{MAX_DOCUMENT_BYTES, Position, ReadError};

/// The most accented letters in a row in Western text. A longer run means another code page.
const LONGEST_ACCENT_RUN: usize = 3;

/// Files that people hand over in place of text, by their first bytes.
const NOT_TEXT: [(&[u8], &str); 4] = [
    (b"PK\x03\x04", "this is a spreadsheet or a zip archive; save the sheet as CSV"),
    (b"\xD0\xCF\x11\xE0", "this is an Excel workbook; save the sheet as CSV"),
    (b"\x1F\x8B", "this is compressed with gzip; unpack it first"),
    (b"\xFF\xFE\x00\x00", "this is UTF-32; save it as UTF-8"),
];

/// The text of a file. A guess at the encoding is added to `notes`.
pub(super) fn decode(
    name: &str,
    bytes: &[u8],
    notes: &mut Vec<String>,
) -> Result<String, ReadError> {
    if bytes.len() > MAX_DOCUMENT_BYTES {
        let limit = MAX_DOCUMENT_BYTES >> 20;
        return Err(ReadError::about(name, format_args!("larger than the limit of {limit} MiB")));
    }
    if let Some((_, what)) = NOT_TEXT.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(ReadError::about(name, what));
    }
    let marked = Encoding::for_bom(bytes);
    let body = &bytes[marked.map_or(0, |(_, length)| length)..];
    let known = marked.map(|(encoding, _)| encoding);
    let known = known.or_else(|| unmarked_utf16(body)).or_else(|| declared_in_xml(body));
    let encoding = known.unwrap_or(UTF_8);
    let text = match encoding.decode_without_bom_handling(body) {
        (text, false) => text,
        (_, true) if known.is_none() && is_western(body) => {
            let text = WINDOWS_1252.decode_without_bom_handling(body).0;
            let word = text.split(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric());
            let word = word.into_iter().find(|word| !word.is_ascii()).unwrap_or_default();
            notes.push(format!("not UTF-8, so read as Windows-1252, as in {}", quoted(word)));
            text
        }
        (text, true) => {
            let position = text.find('\u{FFFD}').map(|at| Position::of(&text, at));
            let problem = format!(
                "this is not {}, and the encoding cannot be told; save the file as UTF-8",
                encoding.name()
            );
            return Err(ReadError::at(name, position, problem));
        }
    };
    if let Some(at) = text.find('\0') {
        let position = Some(Position::of(&text, at));
        return Err(ReadError::at(name, position, "a zero byte: this is not a text file"));
    }
    Ok(tidy(text))
}

pub(super) fn is_utf16(bytes: &[u8]) -> bool {
    Encoding::for_bom(bytes).is_some_and(|(marked, _)| marked != UTF_8)
        || unmarked_utf16(bytes).is_some()
}

/// Every format starts with ASCII, which UTF-16 pads with a zero on one side.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = std::str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let encoding = Encoding::for_label(rest.split(['"', '\'']).nth(1)?.as_bytes())?;
    // The declaration could be read as ASCII, so a claim of UTF-16 is left over from a conversion.
    // Editors leave a claim of UTF-8 in place whatever they save, so that one says nothing.
    Some(encoding.output_encoding()).filter(|&encoding| encoding != UTF_8)
}

/// Whether bytes that are not UTF-8 look like Windows-1252 throughout.
fn is_western(bytes: &[u8]) -> bool {
    let unassigned = |byte: &u8| matches!(byte, 0x81 | 0x8D | 0x8F | 0x90 | 0x9D);
    bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
        && !bytes.iter().any(unassigned)
        && bytes.split(u8::is_ascii).all(|run| run.len() <= LONGEST_ACCENT_RUN)
}

/// Removes what saving and pasting add, such as byte-order marks. Line numbers stay the same.
fn tidy(text: Cow<'_, str>) -> String {
    let mut text = text.into_owned();
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if !text.is_ascii() {
        // Files that were joined keep their marks, and text from a web page its no-break spaces.
        text = text.replace('\u{FEFF}', "").replace('\u{A0}', " ");
    }
    text.truncate(text.trim_end_matches('\u{1A}').len());
    let fenced = text.trim_start().starts_with("```") && text.trim_end().ends_with("\n```");
    if fenced {
        text.truncate(text.trim_end().len() - "```".len());
        let start = text.len() - text.trim_start().len();
        let end = text[start..].find('\n').map_or(text.len(), |length| start + length);
        text.replace_range(start..end, "");
    }
    text
}
