//! The map of a network: as SVG, and as the places from which the web page draws its own.
//!
//! The SVG has no script and no style sheet, so it shows under any content security policy.

mod areas;
mod captions;
mod facts;
mod geometry;
mod labels;
mod layout;
mod legend;
mod palette;
mod places;
mod stress;
mod svg;
#[cfg(test)]
mod tests;

use facts::{ArcFacts, Facts, Route};
use geometry::Point;
use layout::Layout;
use legend::Legend;
use palette::{CHANGE, EXTRA, FLOWS, IDLE, INK, MUTED, PAPER};
pub(crate) use places::Places;
use rustc_hash::FxHashMap;
use svg::Svg;

use crate::network::{ArcId, Plan, RouterId, Topology};
use crate::report::Report;
use crate::text::{bandwidth, count};

const ARROWHEAD: &str = "M-1.8-1.9L2.2 0-1.8 1.9z";

/// Draws the routers and links, with the costs, changes, loads, flows and conflict that are given.
pub(crate) fn map(topology: &Topology, plan: Option<&Plan>, report: Option<&Report>) -> String {
    let map = Map {
        topology,
        layout: Layout::new(topology),
        facts: Facts::gather(topology, plan, report),
    };
    let legend = Legend::of(&map);
    let scene = Point::new(map.layout.size.x.ceil(), map.layout.size.y.ceil());
    let page = scene + Point::new(0.0, legend.size.y);
    let routers = count(topology.routers().len() as u64, "router");
    let links = count(topology.links().len() as u64, "link");
    let mut svg = Svg::default();
    svg.group(
        "svg",
        &[
            ("xmlns", &"http://www.w3.org/2000/svg"),
            ("width", &page.x),
            ("height", &page.y),
            ("viewBox", &format!("0 0 {page}")),
            ("data-scene", &scene),
            ("role", &"img"),
            ("aria-label", &format!("A map of {routers} and {links}")),
            ("font-family", &"system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"),
        ],
        |svg| {
            svg.shape(
                "rect",
                &[("class", &"paper"), ("width", &page.x), ("height", &page.y), ("fill", &PAPER)],
            );
            svg.group("defs", &[], write_arrowheads);
            map.write_scene(svg);
            legend.write(svg, scene.y);
        },
    );
    svg.finish()
}

fn percent(utilization: f64) -> String {
    match 100.0 * utilization {
        ..0.5 => "<1%".to_owned(),
        1e4.. => ">9999%".to_owned(),
        percent => format!("{percent:.0}%"),
    }
}

fn arrowhead_id(colour: &str) -> String {
    format!("arrow-{}", colour.trim_start_matches('#'))
}

fn write_arrowheads(svg: &mut Svg) {
    for colour in FLOWS.iter().chain([&EXTRA]) {
        svg.group(
            "marker",
            &[("id", &arrowhead_id(colour)), ("orient", &"auto"), ("overflow", &"visible")],
            |svg| svg.shape("path", &[("d", &ARROWHEAD), ("fill", colour)]),
        );
    }
}

struct Map<'a> {
    topology: &'a Topology,
    layout: Layout,
    facts: Facts,
}

impl Map<'_> {
    fn arc(&self, arc: ArcId) -> &ArcFacts {
        &self.facts.arcs[arc.index()]
    }

    fn is_large(&self) -> bool {
        self.topology.routers().len() > 60
    }

    fn radius(&self) -> f64 {
        if self.is_large() { 5.0 } else { 8.0 }
    }

    fn is_hollow(&self, router: RouterId) -> bool {
        self.topology.router(router).drained || !self.topology.router(router).managed
    }

    /// The flows that are drawn: a conflict, or a small plan whose load does not show it.
    fn overview(&self) -> &[Route] {
        let Facts { arcs, flows, conflict, .. } = &self.facts;
        let is_unloaded = arcs.iter().all(|arc| arc.load == 0.0);
        if conflict.is_empty() && is_unloaded { flows } else { conflict }
    }

    fn write_scene(&self, svg: &mut Svg) {
        self.write_areas(svg);
        // What matters is drawn last, so that it lies on top.
        let mut arcs: Vec<ArcId> = self.topology.arcs().collect();
        arcs.sort_by_key(|&arc| (self.arc(arc).load > 0.0, self.arc(arc).replaces.is_some()));
        svg.group("g", &[("class", &"links"), ("fill", &"none")], |svg| {
            arcs.iter().for_each(|&arc| self.write_arc(svg, arc));
        });
        svg.group("g", &[("fill", &"none"), ("stroke-width", &3)], |svg| self.write_routes(svg));
        svg.group("g", &[("class", &"routers"), ("stroke-width", &2)], |svg| {
            self.topology.routers().for_each(|router| self.write_router(svg, router));
        });
        svg.group(
            "g",
            &[
                ("class", &"captions"),
                ("text-anchor", &"middle"),
                ("stroke", &PAPER),
                ("stroke-width", &4),
                ("stroke-linejoin", &"round"),
                ("paint-order", &"stroke"),
                ("pointer-events", &"none"),
            ],
            |svg| self.write_captions(svg),
        );
    }

    /// The class, colour and width of a link direction that carries load or changes.
    fn emphasis(&self, arc: ArcId) -> Option<(&'static str, &'static str, f64)> {
        let loaded =
            palette::band(self.arc(arc)).map(|band| ("arc loaded", band.colour, band.width));
        loaded.or(self.arc(arc).replaces.map(|_| ("arc changed", CHANGE, 3.0)))
    }

    /// A direction that matters is an arrow along the whole link. Any other is the half next to its router.
    fn write_arc(&self, svg: &mut Svg, arc: ArcId) {
        let (topology, emphasis) = (self.topology, self.emphasis(arc));
        let thin = if self.is_large() { 1.3 } else { 2.0 };
        let (class, colour, width) = emphasis.unwrap_or(("arc idle", IDLE, thin));
        let two_way = emphasis.and(self.emphasis(arc.reverse())).is_some();
        let curve = self.layout.arc(arc).bowed(if two_way { width + 2.0 } else { 0.0 });
        let dashes = if topology.link(arc.link()).down { "3 4" } else { "" };
        svg.group(
            "path",
            &[
                ("class", &class),
                ("data-link", &topology.link_name(arc.link())),
                ("data-from", &topology.router_name(topology.tail(arc))),
                ("d", &if emphasis.is_some() { curve.whole() } else { curve.first_half() }),
                ("stroke", &colour),
                ("stroke-width", &width),
                ("stroke-dasharray", &dashes),
            ],
            |svg| svg.text("title", &[], &self.describe_arc(arc)),
        );
        if emphasis.is_some() {
            let reach = 1.0 - (self.radius() + 14.0) / (curve.end - curve.start).length().max(50.0);
            let Point { x, y } = curve.heading(reach);
            let (angle, size) = (y.atan2(x).to_degrees(), 1.5 + 0.4 * width);
            let place =
                format!("translate({}) rotate({angle:.0}) scale({size:.1})", curve.at(reach));
            svg.group("g", &[("class", &"arrowhead"), ("transform", &place)], |svg| {
                svg.shape("path", &[("d", &ARROWHEAD), ("fill", &colour)]);
            });
        }
    }

    fn describe_arc(&self, arc: ArcId) -> String {
        let (facts, link) = (self.arc(arc), self.topology.link(arc.link()));
        let was = facts.replaces.map(|old| format!(", was {old}")).unwrap_or_default();
        let share = facts.utilization.map(|u| format!(", {}", percent(u))).unwrap_or_default();
        let lines = [
            Some(self.topology.describe(&[arc])),
            self.topology.interface_name(arc).map(|name| format!("interface {name}")),
            self.topology.scope(arc).map(|scope| self.area_name(scope)),
            facts.cost.map(|cost| format!("cost {cost}{was}")),
            link.capacity.map(|capacity| format!("capacity {}", bandwidth(capacity))),
            (facts.load > 0.0).then(|| format!("load {}{share}", bandwidth(facts.load))),
            link.delay.map(|delay| format!("delay {delay} ms")),
            self.topology.kept(arc).map(|kept| kept.reason().to_owned()),
        ];
        lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
    }

    fn write_router(&self, svg: &mut Svg, router: RouterId) {
        let spec = self.topology.router(router);
        let (class, fill, stroke) = if self.is_hollow(router) {
            ("router hollow", PAPER, MUTED)
        } else {
            ("router", INK, PAPER)
        };
        let place = format!("translate({})", self.layout.router(router));
        let drained = if spec.drained { "\ndrained" } else { "" };
        let unmanaged = if spec.managed { "" } else { "\nnot managed" };
        svg.group(
            "g",
            &[("class", &class), ("data-router", &spec.name), ("transform", &place)],
            |svg| {
                svg.text(
                    "title",
                    &[],
                    &format!("{}{}{drained}{unmanaged}", spec.name, self.placement(router)),
                );
                let radius = self.radius();
                svg.shape("circle", &[("r", &radius), ("fill", &fill), ("stroke", &stroke)]);
            },
        );
    }

    fn write_routes(&self, svg: &mut Svg) {
        let class = if self.facts.conflict.is_empty() { "overview" } else { "overview conflict" };
        svg.group("g", &[("class", &class)], |svg| {
            let mut lanes: FxHashMap<ArcId, f64> = FxHashMap::default();
            for (route, colour) in self.overview().iter().zip(FLOWS.iter().cycle()) {
                svg.group("g", &[("data-name", &route.name)], |svg| {
                    svg.text("title", &[], &route.name);
                    self.write_route(svg, route, colour, &mut |arc| {
                        *lanes.entry(arc).and_modify(|lane| *lane += 7.0).or_insert(11.0)
                    });
                });
            }
        });
    }

    /// `lane` says how far to the right of an arc the route runs.
    fn write_route(
        &self,
        svg: &mut Svg,
        route: &Route,
        colour: &str,
        lane: &mut dyn FnMut(ArcId) -> f64,
    ) {
        let parts =
            [("designated", &route.designated, colour, ""), ("extra", &route.extra, EXTRA, "6 4")];
        for (class, arcs, colour, dashes) in parts.into_iter().filter(|part| !part.1.is_empty()) {
            let marker = format!("url(#{})", arrowhead_id(colour));
            svg.group(
                "g",
                &[
                    ("class", &class),
                    ("stroke", &colour),
                    ("stroke-dasharray", &dashes),
                    ("marker-mid", &marker),
                ],
                |svg| {
                    for &arc in arcs {
                        svg.shape("path", &[("d", &self.layout.arc(arc).bowed(lane(arc)).whole())]);
                    }
                },
            );
        }
    }
}
