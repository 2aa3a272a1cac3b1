//! The words on the map: router names, costs, changes and loads.

use std::cmp::Reverse;

use super::Map;
use super::geometry::{Curve, Point};
use super::labels::{self, Spot, Wish};
use super::palette::{self, ALARM, CHANGE, INK, MUTED, PAPER};
use super::svg::{Svg, shortened, text_width};
use crate::network::{ArcId, LinkId, RouterId};

/// Above this many links, costs that stay as they are wait for a closer view.
const MOST_COSTED_LINKS: usize = 90;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Name,
    /// A router's name in a large network.
    SmallName,
    Cost,
    Load,
    /// White on a coloured ground.
    Badge,
}

impl Kind {
    /// The class, the font's size and its weight.
    const fn style(self) -> (&'static str, f64, u16) {
        match self {
            Self::Name => ("name", 13.0, 600),
            Self::SmallName => ("name", 13.0, 500),
            Self::Cost => ("cost", 11.0, 400),
            Self::Load => ("load", 11.0, 700),
            Self::Badge => ("badge", 11.5, 600),
        }
    }

    fn size(self, text: &str) -> Point {
        let padding =
            if self == Self::Badge { Point::new(10.0, 7.0) } else { Point::new(3.0, 2.0) };
        Point::new(text_width(text, self.style().1), self.style().1) + padding
    }
}

struct Caption {
    kind: Kind,
    text: String,
    colour: &'static str,
    wish: Wish,
}

impl Caption {
    /// At the first of these shares of the way that has room: on the curve (side 0), or to its right (1) or left (-1).
    fn along(
        kind: Kind,
        text: String,
        colour: &'static str,
        curve: Curve,
        shares: &[f64],
        sides: &[f64],
    ) -> Self {
        let size = kind.size(&text);
        let spot = |side: f64, share: f64| Spot {
            anchor: curve.at(share),
            offset: beside(curve.heading(share).right(), size, 8.0) * side,
        };
        let spots = sides.iter().flat_map(|&side| shares.iter().map(move |&s| spot(side, s)));
        Self { kind, text, colour, wish: Wish { size, spots: spots.collect() } }
    }
}

/// The offset that keeps a box of this size `gap` clear of its anchor, in a direction.
fn beside(direction: Point, size: Point, gap: f64) -> Point {
    direction * (gap + (direction.x.abs() * size.x + direction.y.abs() * size.y) / 2.0)
}

impl Map<'_> {
    pub(super) fn write_captions(&self, svg: &mut Svg) {
        let topology = self.topology;
        let mut routers: Vec<RouterId> = topology.routers().collect();
        routers.sort_by_key(|&router| {
            let arcs = topology.outgoing(router);
            Reverse((arcs.iter().any(|&arc| self.is_notable(arc)), arcs.len()))
        });
        let costed = topology.links().filter(|_| topology.links().len() <= MOST_COSTED_LINKS);
        // Earlier captions get the better spots.
        let captions: Vec<Caption> = (topology.links().flat_map(|link| self.badges(link)))
            .chain(routers.iter().map(|&router| self.name(router)))
            .chain(topology.arcs().filter_map(|arc| self.load(arc)))
            .chain(costed.flat_map(|link| self.costs(link)))
            .collect();
        let dots: Vec<(Point, f64)> =
            routers.iter().map(|&router| (self.layout.router(router), self.radius())).collect();
        let wishes: Vec<&Wish> = captions.iter().map(|caption| &caption.wish).collect();
        let places = labels::place(&dots, &wishes, self.layout.size);
        for (caption, place) in captions.iter().zip(places) {
            place.into_iter().for_each(|centre| write_caption(svg, caption, centre));
        }
    }

    /// Whether the arc changes, or is a pin of the conflict.
    fn is_notable(&self, arc: ArcId) -> bool {
        self.arc(arc).replaces.is_some() || self.arc(arc).binds
    }

    /// One badge in the middle where both directions say the same, or else each near its own router.
    fn badges(&self, link: LinkId) -> Vec<Caption> {
        let words = |arc: ArcId| {
            let cost = self.arc(arc).cost.filter(|_| self.is_notable(arc))?;
            Some(match self.arc(arc).replaces {
                Some(old) => (format!("{old} → {cost}"), CHANGE),
                None => (format!("kept at {cost}"), ALARM),
            })
        };
        let [forward, backward] = link.arcs();
        let (arcs, shares) = if words(forward) == words(backward) {
            (&[forward][..], [0.5, 0.44, 0.56])
        } else {
            (&[forward, backward][..], [0.33, 0.4, 0.25])
        };
        let badge = |&arc: &ArcId| {
            let ((text, colour), curve) = (words(arc)?, self.layout.arc(arc));
            Some(Caption::along(Kind::Badge, text, colour, curve, &shares, &[0.0, 1.0, -1.0]))
        };
        arcs.iter().filter_map(badge).collect()
    }

    /// A name goes where the fewest links leave its router.
    fn name(&self, router: RouterId) -> Caption {
        let text = shortened(self.topology.router_name(router));
        let kind = if self.is_large() { Kind::SmallName } else { Kind::Name };
        let size = kind.size(&text);
        let arcs = self.topology.outgoing(router);
        let crowding = |way: &Point| {
            let headings = arcs.iter().map(|&arc| self.layout.arc(arc).heading(0.0));
            headings.map(|heading| heading.x * way.x + heading.y * way.y).fold(0.3, f64::max)
        };
        let mut ways = [(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)]
            .map(|(x, y)| Point::new(x.into(), y.into()));
        ways.sort_by(|a, b| crowding(&a.unit()).total_cmp(&crowding(&b.unit())));
        let spot = |way: &Point| {
            let gap = self.radius() + 2.5;
            let reach = |sign: f64, side: f64| sign * (gap + side / 2.0);
            let tucked = if way.x == 0.0 { 1.0 } else { 0.6 };
            let offset = Point::new(reach(way.x, size.x), reach(way.y, size.y) * tucked);
            Spot { anchor: self.layout.router(router), offset }
        };
        let wish = Wish { size, spots: ways.iter().map(spot).collect() };
        Caption { kind, text, colour: INK, wish }
    }

    fn load(&self, arc: ArcId) -> Option<Caption> {
        let colour = palette::band(self.arc(arc))?.colour;
        let text = super::percent(self.arc(arc).utilization?);
        Some(Caption::along(
            Kind::Load,
            text,
            colour,
            self.layout.arc(arc),
            &[0.5, 0.6, 0.4],
            &[1.0, -1.0],
        ))
    }

    /// One cost in the middle where both directions have it, or else each near its own router.
    fn costs(&self, link: LinkId) -> Vec<Caption> {
        let plain = |arc: ArcId| self.arc(arc).cost.filter(|_| !self.is_notable(arc));
        // A number on a thick arrow would cut it in two.
        let has_arrow = link.arcs().iter().any(|&arc| self.emphasis(arc).is_some());
        let sides: &[f64] = if has_arrow { &[1.0, -1.0] } else { &[0.0, 1.0, -1.0] };
        let caption = |arc: ArcId, shares: &[f64]| {
            let text = plain(arc)?.to_string();
            Some(Caption::along(Kind::Cost, text, MUTED, self.layout.arc(arc), shares, sides))
        };
        let [forward, backward] = link.arcs();
        if plain(forward) == plain(backward) {
            // A load stands to the right of its direction, which leaves the other side free.
            let quiet = if self.arc(forward).load > 0.0 { backward } else { forward };
            caption(quiet, &[0.5, 0.44, 0.56, 0.3, 0.7]).into_iter().collect()
        } else {
            link.arcs().into_iter().filter_map(|arc| caption(arc, &[0.25, 0.32, 0.18])).collect()
        }
    }
}

fn write_caption(svg: &mut Svg, caption: &Caption, centre: Point) {
    let ((class, font_size, weight), size) = (caption.kind.style(), caption.wish.size);
    svg.group("g", &[("class", &format!("caption {class}"))], |svg| {
        let badge = caption.kind == Kind::Badge;
        if badge {
            let corner = centre - size * 0.5;
            let (x, y, width) = (corner.x.round(), corner.y.round(), size.x.round());
            svg.shape(
                "rect",
                &[
                    ("x", &x),
                    ("y", &y),
                    ("width", &width),
                    ("height", &size.y),
                    ("rx", &9),
                    ("fill", &caption.colour),
                ],
            );
        }
        let (fill, halo) = if badge { (PAPER, "none") } else { (caption.colour, "") };
        let (x, y) = (centre.x.round(), (centre.y + 0.35 * font_size).round());
        svg.text(
            "text",
            &[
                ("x", &x),
                ("y", &y),
                ("font-size", &font_size),
                ("font-weight", &weight),
                ("fill", &fill),
                ("stroke", &halo),
            ],
            &caption.text,
        );
    });
}
