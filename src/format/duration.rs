//! Durations as users write them, such as `500ms` or `2m`.

use std::time::Duration;

pub use humantime_serde::serialize;
use serde::de::{Deserialize, Deserializer, Error};

/// humantime panics on a huge sum of seconds, which this many digits cannot reach.
const MOST_DIGITS: usize = 11;

pub fn parse(text: &str) -> Result<Duration, String> {
    if text.bytes().filter(u8::is_ascii_digit).count() > MOST_DIGITS {
        return Err(format!("a duration has {MOST_DIGITS} digits at most"));
    }
    humantime::parse_duration(text).map_err(|error| error.to_string())
}

/// A setting that holds a duration. It takes `None` only if it is optional.
pub trait Setting: Sized {
    fn new(duration: Option<Duration>) -> Option<Self>;
}

impl Setting for Duration {
    fn new(duration: Option<Duration>) -> Option<Self> {
        duration
    }
}

impl Setting for Option<Duration> {
    fn new(duration: Option<Duration>) -> Option<Self> {
        Some(duration)
    }
}

pub fn deserialize<'de, T: Setting, D: Deserializer<'de>>(input: D) -> Result<T, D::Error> {
    let duration = Option::<String>::deserialize(input)?.map(|text| parse(&text)).transpose();
    T::new(duration.map_err(Error::custom)?).ok_or_else(|| Error::custom("a duration is needed"))
}
