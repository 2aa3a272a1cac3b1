//! Numbers and units as people write them. A spelling with two readings is refused.

use std::borrow::Cow;

/// What a file is known to use as its decimal mark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum DecimalMark {
    #[default]
    Point,
    Comma,
    Unknown,
}

impl DecimalMark {
    /// The mark that a value such as `2,5G` shows beyond doubt.
    pub fn shown_by(text: &str) -> Option<Self> {
        let digits = split_unit(text).0;
        let (whole, fraction) = digits.rsplit_once(['.', ','])?;
        let mark = if digits[whole.len()..].starts_with(',') { Self::Comma } else { Self::Point };
        (!whole.contains(mark.as_char()?) && !could_be_thousands(whole, fraction)).then_some(mark)
    }

    const fn as_char(self) -> Option<char> {
        match self {
            Self::Point => Some('.'),
            Self::Comma => Some(','),
            Self::Unknown => None,
        }
    }
}

/// Why a text is not the number that was expected. Each message follows the value.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum NumberError {
    #[error("is not a number")]
    NotANumber,
    #[error("is not a whole number from 0 to {}", u32::MAX)]
    NotWhole,
    #[error(
        "could mean {whole}{fraction} or a fraction; write {whole}{fraction} or {}",
        plain_fraction(.whole, .fraction)
    )]
    Ambiguous { whole: String, fraction: String },
    #[error("starts with 0, which some programs read as octal; leave the 0 out")]
    LeadingZero,
    #[error("could mean bytes or bits; write bits a second, such as 10G or 10 Gbps")]
    Bytes,
    #[error("has an unknown unit; write {0}")]
    UnknownUnit(&'static str),
}

/// Writes a fraction of three digits so that it cannot be read as thousands.
fn plain_fraction(whole: &str, fraction: &str) -> String {
    match fraction.trim_end_matches('0') {
        "" => whole.to_owned(),
        shorter if shorter != fraction => format!("{whole}.{shorter}"),
        _ => format!("{whole}.{fraction}0"),
    }
}

/// What a number measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantity {
    /// Bits a second.
    Bandwidth,
    /// Milliseconds.
    Delay,
    /// Degrees.
    Angle,
    /// A share of a whole.
    Ratio,
}

impl Quantity {
    /// The power of ten that a unit stands for.
    pub fn exponent(self, unit: &str) -> Result<i32, NumberError> {
        let lower = unit.to_lowercase();
        match (self, lower.as_str()) {
            (_, "") | (Self::Angle, "°" | "deg" | "degrees") => Ok(0),
            (Self::Angle, _) => {
                Err(NumberError::UnknownUnit("degrees, negative for south or west"))
            }
            (Self::Ratio, "%") => Ok(-2),
            (Self::Ratio, _) => Err(NumberError::UnknownUnit("a share, such as 0.8 or 80%")),
            (Self::Delay, "s" | "sec" | "seconds") => Ok(3),
            (Self::Delay, "ms" | "msec" | "milliseconds") => Ok(0),
            (Self::Delay, "us" | "µs" | "μs" | "usec" | "microseconds") => Ok(-3),
            (Self::Delay, "ns" | "nsec" | "nanoseconds") => Ok(-6),
            (Self::Delay, _) => Err(NumberError::UnknownUnit("s, ms, us or ns")),
            (Self::Bandwidth, _) => {
                let prefixes =
                    [(['k', 'K'], 3), (['m', 'M'], 6), (['g', 'G'], 9), (['t', 'T'], 12)];
                let scaled = |(letters, exponent)| {
                    Some((unit.strip_prefix::<[char; 2]>(letters)?, exponent))
                };
                let (rest, exponent) = prefixes.into_iter().find_map(scaled).unwrap_or((unit, 0));
                if matches!(rest, "B" | "Bps" | "B/s" | "B/S") {
                    return Err(NumberError::Bytes);
                }
                match rest.to_lowercase().as_str() {
                    "" | "b" | "bps" | "b/s" | "bit" | "bits" | "bit/s" | "bits/s" => Ok(exponent),
                    "e" | "be" if exponent == 9 => Ok(exponent),
                    _ => Err(NumberError::UnknownUnit("bits a second, such as 10G or 10 Gbps")),
                }
            }
        }
    }
}

/// The ASCII form of a character that an East Asian keyboard types at full width.
pub(super) fn narrow(c: char) -> char {
    match c {
        '\u{FF01}'..='\u{FF5E}' => char::from_u32(u32::from(c) - 0xFEE0).unwrap_or(c),
        _ => c,
    }
}

fn narrowed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { text.chars().map(narrow).collect() }
}

fn is_group_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '_' | '\'' | '’')
}

/// Splits `-1,5e3 Gbps` into `-1,5` and `e3 Gbps`.
fn split_unit(text: &str) -> (&str, &str) {
    let numeric = |c: char| c.is_ascii_digit() || "+-−.,".contains(c) || is_group_space(c);
    let (digits, rest) = text.split_at(text.find(|c| !numeric(c)).unwrap_or(text.len()));
    (digits.trim(), rest)
}

/// Splits `e3 Gbps` into 3 and `Gbps`.
fn split_exponent(text: &str) -> (i32, &str) {
    let split = || {
        let rest = text.strip_prefix(['e', 'E'])?;
        let unit = rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '+' || c == '-');
        Some((rest[..rest.len() - unit.len()].parse::<i16>().ok()?.into(), unit.trim()))
    };
    split().unwrap_or((0, text.trim()))
}

fn could_be_thousands(whole: &str, fraction: &str) -> bool {
    let whole = whole.trim_start_matches(['+', '-', '−']);
    fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
}

/// The digits of `1,234,567`, if they stand in groups of three.
fn ungrouped(whole: &str) -> Option<String> {
    let groups: Vec<&str> = whole.split(|c| c == '.' || c == ',' || is_group_space(c)).collect();
    let regular = match groups.as_slice() {
        [first, rest @ ..] if !rest.is_empty() => {
            rest.iter().all(|group| could_be_thousands(first, group))
        }
        _ => true,
    };
    Some(groups.concat()).filter(|digits| regular && digits.bytes().all(|b| b.is_ascii_digit()))
}

/// `digits` times ten to the `exponent`, rounded once, so that `0.1G` is exactly `100M`.
fn scaled(digits: &str, exponent: i32, mark: DecimalMark) -> Result<f64, NumberError> {
    let (sign, digits) = match digits.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("", digits.strip_prefix('+').unwrap_or(digits)),
    };
    let (mut whole, mut fraction) = (digits, "");
    if let Some((before, after)) = digits.rsplit_once(['.', ',']) {
        let used = if digits[before.len()..].starts_with(',') { ',' } else { '.' };
        // A mark that is repeated must separate thousands.
        if !before.contains(used) {
            if could_be_thousands(before, after) && mark.as_char() != Some(used) {
                return Err(NumberError::Ambiguous {
                    whole: before.into(),
                    fraction: after.into(),
                });
            }
            (whole, fraction) = (before, after);
        }
    }
    let whole = ungrouped(whole).filter(|_| fraction.bytes().all(|byte| byte.is_ascii_digit()));
    whole
        .and_then(|whole| format!("{sign}{whole}.{fraction}e{exponent}").parse::<f64>().ok())
        .filter(|value| value.is_finite())
        .ok_or(NumberError::NotANumber)
}

/// A measurement. `bare_unit` applies where the text has no unit of its own.
pub(super) fn measure(
    text: &str,
    quantity: Quantity,
    mark: DecimalMark,
    bare_unit: &str,
) -> Result<f64, NumberError> {
    let text = narrowed(text);
    let (digits, rest) = split_unit(&text);
    if digits.is_empty() {
        return Err(NumberError::NotANumber);
    }
    let (exponent, unit) = split_exponent(rest);
    // Angles stay below a thousand, so a mark in one is a decimal mark.
    let mark = match quantity {
        Quantity::Angle if digits.contains(',') => DecimalMark::Comma,
        Quantity::Angle => DecimalMark::Point,
        _ => mark,
    };
    let unit = if unit.is_empty() { bare_unit } else { unit };
    scaled(digits, exponent + quantity.exponent(unit)?, mark)
}

/// A cost or a count.
pub(super) fn whole(text: &str) -> Result<u32, NumberError> {
    let text = &*narrowed(text);
    if matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]) {
        return Err(NumberError::LeadingZero);
    }
    if let Ok(value) = text.parse() {
        return Ok(value);
    }
    let (digits, rest) = split_unit(text);
    let (exponent, "") = split_exponent(rest) else { return Err(NumberError::NotWhole) };
    // Nobody writes a whole number with three decimals, so `1.000` is in doubt in any file.
    let mark = DecimalMark::Unknown;
    let value = scaled(digits, exponent, mark)?;
    let fits = value.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&value);
    if fits { Ok(value as u32) } else { Err(NumberError::NotWhole) }
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point, Unknown};
    use super::*;

    fn bandwidth(text: &str) -> Result<f64, NumberError> {
        measure(text, Quantity::Bandwidth, Point, "")
    }

    #[test]
    fn ten_gigabits_has_many_spellings() {
        let spellings = "10G|10 Gbps|1e10|1E+10|10g|10 GBPS|10Gbit/s|10 Gb/s|10GbE|10000M|0.01T|0,01T|\
                         10,000,000,000|10.000.000.000|10 000 000 000|10_000_000k|1,00E+10|10,000.0M";
        for text in spellings.split('|') {
            assert_eq!(bandwidth(text), Ok(1e10), "{text}");
        }
    }

    #[test]
    fn a_bare_delay_is_milliseconds() {
        for text in
            ["4.5", "4,5", "４．５", "4.5ms", "4.5 MS", "4500us", "4500 µs", "0.0045s", "4.5e6ns"]
        {
            assert_eq!(measure(text, Quantity::Delay, Point, ""), Ok(4.5), "{text}");
        }
    }

    #[test]
    fn a_value_keeps_its_own_unit_under_a_column_with_another() {
        assert_eq!(measure("10", Quantity::Bandwidth, Point, "Mbps"), Ok(1e7));
        assert_eq!(measure("10G", Quantity::Bandwidth, Point, "Mbps"), Ok(1e10));
    }

    #[test]
    fn three_digits_after_a_mark_need_the_file_to_use_that_mark() {
        let delay = |text, mark| measure(text, Quantity::Delay, mark, "").ok();
        assert_eq!([Point, Comma, Unknown].map(|m| delay("1.250", m)), [Some(1.25), None, None]);
        assert_eq!([Point, Comma, Unknown].map(|m| delay("1,250", m)), [None, Some(1.25), None]);
        assert_eq!(delay("0,250", Unknown), Some(0.25));
        assert_eq!(measure("46,155", Quantity::Angle, Unknown, ""), Ok(46.155));
    }

    #[test]
    fn what_is_no_bandwidth_is_refused() {
        assert_eq!(bandwidth("10 GB/s"), Err(NumberError::Bytes));
        for text in ["", "G", ".", "10Gi", "NaN", "inf", "1e999", "1.2.3", "10 20", "1-2", "4ms"] {
            assert!(bandwidth(text).is_err(), "{text}");
        }
    }

    #[test]
    fn whole_numbers() {
        for text in ["1000", "+1000", "1000.0", "1000,00", "1e3", "1 000", "1'000", "1,000.00"] {
            assert_eq!(whole(text), Ok(1000), "{text}");
        }
        for text in ["1.000", "1,000", "010", "10.5", "-1", "4294967296", "10k", "0x10", ""] {
            assert!(whole(text).is_err(), "{text}");
        }
    }
}
