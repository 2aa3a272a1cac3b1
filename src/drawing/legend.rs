//! The key under the map. It explains only what the map holds.

use super::Map;
use super::geometry::Point;
use super::palette::{self, BANDS, CARRYING, CHANGE, EXTRA, FLOWS, IDLE, MUTED};
use super::svg::{Svg, shortened, text_width};

const ROW: f64 = 22.0;
const FONT_SIZE: f64 = 12.0;
const PADDING: f64 = 16.0;
const SAMPLE: f64 = 22.0;

enum Sample {
    Line { colour: &'static str, width: f64, dashes: &'static str },
    Ring,
}

const fn solid(colour: &'static str, width: f64) -> Sample {
    Sample::Line { colour, width, dashes: "" }
}

pub struct Legend {
    entries: Vec<(Point, Sample, String)>,
    pub size: Point,
}

impl Legend {
    pub fn of(map: &Map<'_>) -> Self {
        let (mut next, mut width) = (Point::new(PADDING, ROW / 2.0 + 4.0), 0.0);
        let mut entries = Vec::new();
        for (sample, text) in meanings(map) {
            let needed = SAMPLE + 22.0 + text_width(&text, FONT_SIZE) * 0.9;
            if next.x + needed > map.layout.size.x.min(980.0) {
                next = Point::new(PADDING, next.y + ROW);
            }
            entries.push((next, sample, text));
            next.x += needed;
            width = next.x.max(width);
        }
        let height = if entries.is_empty() { 0.0 } else { next.y + ROW / 2.0 + 4.0 };
        Self { entries, size: Point::new(width.ceil(), height) }
    }

    pub fn write(&self, svg: &mut Svg, top: f64) {
        let (Point { x: width, y: height }, view) = (self.size, format!("0 0 {}", self.size));
        svg.group(
            "svg",
            &[
                ("class", &"legend"),
                ("y", &top),
                ("width", &width),
                ("height", &height),
                ("viewBox", &view),
                ("font-size", &FONT_SIZE),
                ("fill", &MUTED),
            ],
            |svg| {
                self.entries
                    .iter()
                    .for_each(|(at, sample, text)| write_entry(svg, *at, sample, text))
            },
        );
    }
}

fn write_entry(svg: &mut Svg, at: Point, sample: &Sample, text: &str) {
    match sample {
        Sample::Line { colour, width, dashes } => svg.shape(
            "path",
            &[
                ("d", &format!("M{at}h{SAMPLE}")),
                ("stroke", colour),
                ("stroke-width", width),
                ("stroke-dasharray", dashes),
            ],
        ),
        Sample::Ring => svg.shape(
            "circle",
            &[
                ("cx", &(at.x + SAMPLE - 6.0).round()),
                ("cy", &at.y),
                ("r", &5),
                ("fill", &"none"),
                ("stroke", &MUTED),
                ("stroke-width", &2),
            ],
        ),
    }
    svg.text("text", &[("x", &(at.x + SAMPLE + 6.0).round()), ("y", &(at.y + 4.0))], text);
}

fn meanings(map: &Map<'_>) -> Vec<(Sample, String)> {
    let (topology, arcs) = (map.topology, &map.facts.arcs);
    let mut entries = Vec::new();
    let mut add = |present: bool, sample, text: &str| {
        entries.extend(present.then(|| (sample, text.to_owned())))
    };
    add(
        arcs.iter().any(|arc| arc.replaces.is_some()),
        solid(CHANGE, 4.0),
        "cost changes, old → new",
    );
    let loaded = |known: bool| {
        arcs.iter().any(|arc| palette::band(arc).is_some() && arc.utilization.is_some() == known)
    };
    for band in &BANDS {
        add(loaded(true), solid(band.colour, band.width), band.name);
    }
    add(loaded(false), solid(CARRYING.colour, CARRYING.width), CARRYING.name);
    let remark = if map.facts.conflict.is_empty() { "" } else { " (in conflict)" };
    for (route, &colour) in map.overview().iter().zip(FLOWS.iter().cycle()).take(3 * FLOWS.len()) {
        add(true, solid(colour, 3.0), &format!("{}{remark}", shortened(&route.name)));
    }
    let extra = map.overview().iter().any(|route| !route.extra.is_empty());
    add(extra, Sample::Line { colour: EXTRA, width: 3.0, dashes: "6 4" }, "extra path");
    for (scope, colour) in map.areas().into_iter().take(3 * palette::AREAS.len()) {
        add(true, solid(colour, 12.0), &map.area_name(scope));
    }
    let down = topology.links().any(|link| topology.link(link).down);
    add(down, Sample::Line { colour: IDLE, width: 2.0, dashes: "3 4" }, "down");
    add(
        topology.routers().any(|router| map.is_hollow(router)),
        Sample::Ring,
        "drained or not managed",
    );
    entries
}
