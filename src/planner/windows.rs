//! The hours in which a rollout may start.

use std::time::{Duration, SystemTime};

use jiff::civil::{Time, Weekday};
use jiff::tz::TimeZone;
use serde::Deserialize;

/// Hours on the clocks of a time zone. An hour that the clocks skip is not in it, and one that they repeat is in it twice.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Written")]
pub struct Window {
    /// The days on which it opens. It closes on the next day where `to` is not after `from`.
    days: Vec<Weekday>,
    from: Time,
    to: Time,
    zone: TimeZone,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    days: Option<Vec<String>>,
    from: String,
    to: String,
    zone: Option<String>,
}

impl TryFrom<Written> for Window {
    type Error = String;

    fn try_from(Written { days, from, to, zone }: Written) -> Result<Self, String> {
        let week = || Weekday::Monday.cycle_forward().take(7);
        let day = |name: &String| {
            let is_named = |day: &Weekday| {
                name.len() >= 3
                    && format!("{day:?}").to_lowercase().starts_with(&name.to_lowercase())
            };
            week().find(is_named).ok_or_else(|| format!("{name:?} is not a day such as tue"))
        };
        let time = |text: &str| {
            let parts = text
                .split_once(':')
                .and_then(|(hour, minute)| Some((hour.parse().ok()?, minute.parse().ok()?)));
            let time = parts.and_then(|parts| {
                if parts == (24, 0) {
                    Some(Time::MIN)
                } else {
                    Time::new(parts.0, parts.1, 0, 0).ok()
                }
            });
            time.ok_or_else(|| format!("{text:?} is not a time such as \"02:00\""))
        };
        let days: Vec<Weekday> =
            days.map_or_else(|| Ok(week().collect()), |days| days.iter().map(day).collect())?;
        if days.is_empty() {
            return Err(
                "a window with no days never opens; leave `days` out for every day".to_owned()
            );
        }
        let zone = zone.map_or(Ok(TimeZone::UTC), |name| {
            TimeZone::get(&name)
                .map_err(|_| format!("{name:?} is not a time zone such as Europe/Vienna"))
        })?;
        Ok(Self { days, from: time(&from)?, to: time(&to)?, zone })
    }
}

impl Window {
    fn is_open(&self, now: SystemTime) -> bool {
        let Ok(now) = jiff::Timestamp::try_from(now) else { return false };
        let local = self.zone.to_datetime(now);
        let (day, time, overnight) = (local.weekday(), local.time(), self.to <= self.from);
        self.days.contains(&day) && time >= self.from && (overnight || time < self.to)
            || overnight && self.days.contains(&day.previous()) && time < self.to
    }
}

/// `None` while a window is open, or where there are none. Otherwise the minute at which the next opens.
pub(super) fn next_opening(windows: &[Window], now: SystemTime) -> Option<SystemTime> {
    let is_open = |moment: &SystemTime| windows.iter().any(|window| window.is_open(*moment));
    if windows.is_empty() || is_open(&now) {
        return None;
    }
    let minute = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs() / 60;
    // Two weeks, since the clocks may skip a whole window once.
    let mut minutes = (1..=15 * 24 * 60)
        .map(|later| SystemTime::UNIX_EPOCH + Duration::from_secs(60 * (minute + later)));
    minutes.clone().find(is_open).or_else(|| minutes.next_back())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn window(text: &str) -> Result<Window, String> {
        crate::format::from_yaml("w", text.as_bytes()).map_err(|error| error.to_string())
    }

    /// `open`, or the next opening, for a moment in UTC.
    fn at(text: &str, moment: &str) -> String {
        let now = humantime::parse_rfc3339(&format!("{moment}:00Z")).unwrap();
        let next = next_opening(&[window(text).unwrap()], now);
        next.map_or("open".to_owned(), |next| {
            humantime::format_rfc3339_seconds(next).to_string()[..16].to_owned()
        })
    }

    #[test]
    fn a_window_follows_its_zones_clocks_on_the_days_that_they_change() {
        let night = "{days: [sun], from: '02:00', to: '05:00', zone: Europe/Vienna}";
        // In spring 02:00 becomes 03:00, at 01:00 UTC.
        assert_eq!(at(night, "2027-03-28T00:59"), "2027-03-28T01:00");
        assert_eq!(at(night, "2027-03-28T02:59"), "open");
        assert_eq!(at(night, "2027-03-28T03:00"), "2027-04-04T00:00");
        // In autumn 03:00 becomes 02:00, so the window lasts four hours.
        assert_eq!(at(night, "2026-10-24T23:59"), "2026-10-25T00:00");
        assert_eq!(at(night, "2026-10-25T03:59"), "open");
        assert_eq!(at(night, "2026-10-25T04:00"), "2026-11-01T01:00");

        let short = "{days: [sun], from: '02:10', to: '02:40', zone: Europe/Vienna}";
        assert_eq!(at(short, "2027-03-27T12:00"), "2027-04-04T00:10");
        assert_eq!(at(short, "2026-10-25T00:45"), "2026-10-25T01:10");
    }

    #[test]
    fn a_window_may_cross_midnight() {
        let late = "{days: [Monday], from: '22:00', to: '2:00'}";
        assert_eq!(at(late, "2026-12-21T01:00"), "2026-12-21T22:00");
        assert_eq!(at(late, "2026-12-22T01:59"), "open");
        assert_eq!(at(late, "2026-12-22T22:00"), "2026-12-28T22:00");
        assert_eq!(at("{from: '00:00', to: '24:00'}", "2026-12-22T23:59"), "open");
    }

    #[test]
    fn a_bad_window_names_its_fault() {
        for (text, fault) in [
            ("{days: [t], from: '1:00', to: '2:00'}", "\"t\" is not a day"),
            ("{days: [], from: '1:00', to: '2:00'}", "never opens"),
            ("{from: '25:00', to: '2:00'}", "\"25:00\" is not a time"),
            ("{from: '1:00', to: '2:00', zone: Europe/Wien}", "is not a time zone"),
        ] {
            assert!(window(text).unwrap_err().contains(fault), "{text}");
        }
    }
}
