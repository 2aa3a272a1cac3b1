//! What each colour of the map means.

use super::facts::ArcFacts;

pub const PAPER: &str = "#ffffff";
pub const INK: &str = "#1c2534";
pub const MUTED: &str = "#667085";
pub const IDLE: &str = "#b9c2d0";
pub const CHANGE: &str = "#6d3fd9";
pub const ALARM: &str = "#d92d3c";
pub const EXTRA: &str = "#d6249f";
/// For flows that are shown together. A flow that is shown alone has the first.
pub const FLOWS: [&str; 6] = ["#1f6feb", "#e8710a", "#0f9d76", "#b8336a", "#8a6d1a", "#0e9fc4"];

/// For the bands under the links of each area or level. The backbone has the first.
pub const AREAS: [&str; 7] =
    ["#e9edf3", "#fdeccb", "#d8f1e2", "#dcebfd", "#fbe0ea", "#e9e2fb", "#d5f1f4"];

/// A range of utilisation. Width rises with it, for readers who cannot tell the colours apart.
pub struct Band {
    pub name: &'static str,
    pub colour: &'static str,
    pub width: f64,
}

pub const BANDS: [Band; 4] = [
    Band { name: "load under 50%", colour: "#14967f", width: 3.5 },
    Band { name: "to 80%", colour: "#c79400", width: 4.5 },
    Band { name: "to 100%", colour: "#e8640c", width: 5.5 },
    Band { name: "overloaded", colour: ALARM, width: 7.0 },
];

/// For load on a link of unknown capacity.
pub const CARRYING: Band = Band { name: "carries traffic", colour: "#5b8bb8", width: 3.5 };

/// The band of a link direction that carries any of the plan's traffic.
pub fn band(arc: &ArcFacts) -> Option<&'static Band> {
    (arc.load > 0.0).then(|| match arc.utilization {
        None => &CARRYING,
        Some(_) if arc.overloaded => &BANDS[3],
        Some(..0.5) => &BANDS[0],
        Some(..=0.8) => &BANDS[1],
        Some(_) => &BANDS[2],
    })
}
