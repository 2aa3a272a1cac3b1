//! Where each router and link goes on the page.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::geometry::{Curve, Point};
use super::stress;
use crate::network::{ArcId, LinkId, RouterId, Topology};

/// Room for the names of the outermost routers.
const MARGIN: Point = Point::new(70.0, 44.0);
/// Up to this many routers, a link bends around those in its way.
const MOST_AVOIDED: usize = 60;

pub struct Layout {
    pub size: Point,
    routers: Vec<Point>,
    links: Vec<Curve>,
}

impl Layout {
    pub fn new(topology: &Topology) -> Self {
        let count = topology.routers().len().max(1) as f64;
        let width = 560.0 + 58.0 * count.sqrt();
        let room = Point::new(width, 0.68 * width);
        let located = by_coordinates(topology);
        // Spread evenly, a large mesh would lose the gaps that tell its sites apart.
        let is_mesh =
            located.is_none() && count > 60.0 && topology.links().len() as f64 > 2.0 * count;
        let gap = (if is_mesh { 0.36 } else { 0.6 } * (room.x * room.y / count).sqrt()).min(110.0);
        let mut routers = located.unwrap_or_else(|| stress::lay_out(topology));
        if !is_mesh {
            even_out(&mut routers, |point| &mut point.x);
            even_out(&mut routers, |point| &mut point.y);
        }
        fit(&mut routers, room);
        unstack(&mut routers, gap);
        for _ in 0..3 {
            separate(&mut routers, gap);
            fit(&mut routers, room);
        }
        let (corner, extent) = bounds(&routers);
        let size = Point::new(extent.x.max(640.0), extent.y) + MARGIN * 2.0;
        routers.iter_mut().for_each(|point| *point = *point - corner + (size - extent) * 0.5);
        let links = topology.links().map(|link| route(topology, &routers, link)).collect();
        Self { size, routers, links }
    }

    pub fn router(&self, router: RouterId) -> Point {
        self.routers[router.index()]
    }

    pub fn arc(&self, arc: ArcId) -> Curve {
        let curve = self.links[arc.link().index()];
        if arc.is_forward() { curve } else { curve.reversed() }
    }
}

/// Projects the coordinates, if most routers have them and they are not all the same.
fn by_coordinates(topology: &Topology) -> Option<Vec<Point>> {
    let place =
        |id| Some(Point::new(topology.router(id).longitude?, -topology.router(id).latitude?));
    let mut places: Vec<Option<Point>> = topology.routers().map(place).collect();
    let known: Vec<Point> = places.iter().flatten().copied().collect();
    if 2 * known.len() <= places.len() || bounds(&known).1.length() < 1e-6 {
        return None;
    }
    let west = western_edge(&known);
    let narrowing = Point::mean(&known).y.to_radians().cos().max(0.2);
    for place in places.iter_mut().flatten() {
        place.x = (place.x - west).rem_euclid(360.0) * narrowing;
    }
    // The others go among their neighbours, nearest to the known ones first.
    let mut queue: VecDeque<RouterId> =
        topology.routers().filter(|router| places[router.index()].is_some()).collect();
    let neighbours = |router| topology.outgoing(router).iter().map(|&arc| topology.head(arc));
    while let Some(router) = queue.pop_front() {
        for next in neighbours(router) {
            if places[next.index()].is_none() {
                let around: Vec<Point> =
                    neighbours(next).filter_map(|n| places[n.index()]).collect();
                places[next.index()] = Some(Point::mean(&around));
                queue.push_back(next);
            }
        }
    }
    let corner = bounds(&places.iter().flatten().copied().collect::<Vec<_>>()).0;
    Some(places.iter().map(|place| place.unwrap_or(corner)).collect())
}

/// The longitude after the widest empty stretch, so that a Pacific network stays in one piece.
fn western_edge(places: &[Point]) -> f64 {
    let mut longitudes: Vec<f64> = places.iter().map(|place| place.x).collect();
    longitudes.sort_by(f64::total_cmp);
    let around = longitudes.last().map(|last| last - 360.0);
    let stretches = around.iter().chain(&longitudes).zip(&longitudes);
    stretches.max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0))).map_or(0.0, |stretch| *stretch.1)
}

/// Widens crowded stretches of one axis at the cost of empty ones, such as oceans. The order stays.
///
/// A small network has room enough, and keeps its true shape.
fn even_out(points: &mut [Point], axis: fn(&mut Point) -> &mut f64) {
    let count = points.len() as f64;
    let evenness = ((count - 20.0) / 100.0).clamp(0.0, 0.6);
    let even_step = *axis(&mut bounds(points).1) / count;
    let mut values: Vec<&mut f64> = points.iter_mut().map(axis).collect();
    values.sort_by(|a, b| a.total_cmp(b));
    let mut before = 0.0;
    for same in values.chunk_by_mut(|a, b| a == b) {
        let even = (before + same.len() as f64 / 2.0) * even_step;
        before += same.len() as f64;
        same.iter_mut().for_each(|value| **value += evenness * (even - **value));
    }
}

/// The top left corner and the size of the box around the points.
fn bounds(points: &[Point]) -> (Point, Point) {
    let corner = |pick: fn(f64, f64) -> f64| {
        let corner =
            points.iter().copied().reduce(|a, b| Point::new(pick(a.x, b.x), pick(a.y, b.y)));
        corner.unwrap_or_default()
    };
    (corner(f64::min), corner(f64::max) - corner(f64::min))
}

/// Scales the points into the room, stretching one axis a little if that fills it better.
fn fit(points: &mut [Point], room: Point) {
    let (corner, extent) = bounds(points);
    let (wide, tall) = (room.x / extent.x.max(1e-9), room.y / extent.y.max(1e-9));
    let most = 1.25 * wide.min(tall);
    for point in points {
        let Point { x, y } = *point - corner;
        *point = Point::new(x * wide.min(most), y * tall.min(most));
    }
}

/// Fans out routers that share a spot, such as those of one city.
fn unstack(points: &mut [Point], gap: f64) {
    let mut stacked: FxHashMap<(i64, i64), usize> = FxHashMap::default();
    for point in points {
        let count = stacked.entry(point.cell(gap / 4.0)).or_default();
        *point = *point + Point::on_spiral(*count) * (gap / 2.0);
        *count += 1;
    }
}

/// Pushes apart routers that are nearer than `gap`.
fn separate(points: &mut [Point], gap: f64) {
    for _ in 0..25 {
        let mut cells: FxHashMap<(i64, i64), Vec<usize>> = FxHashMap::default();
        for index in 0..points.len() {
            let (column, row) = points[index].cell(gap);
            let around = (-1..=1).flat_map(|x| (-1..=1).map(move |y| (column + x, row + y)));
            for &other in around.filter_map(|cell| cells.get(&cell)).flatten() {
                let apart = points[index] - points[other];
                let push = apart.unit() * ((gap - apart.length()).max(0.0) * 0.4);
                points[index] = points[index] + push;
                points[other] = points[other] - push;
            }
            cells.entry((column, row)).or_default().push(index);
        }
    }
}

/// Parallel links fan out, and a single one steps around routers that it does not touch.
fn route(topology: &Topology, routers: &[Point], link: LinkId) -> Curve {
    let [arc, _] = link.arcs();
    let (a, b) = (topology.tail(arc), topology.head(arc));
    let bent = |bend| Curve { start: routers[a.index()], end: routers[b.index()], bend };
    let parallel = topology.arcs_between(a, b);
    if parallel.len() > 1 {
        let rank = parallel.iter().position(|&other| other == arc).unwrap_or(0) as f64;
        let spacing = (bent(0.0).end - bent(0.0).start).length().min(240.0) / 2.5;
        let bend = (rank - (parallel.len() - 1) as f64 / 2.0) * spacing / parallel.len() as f64;
        return bent(if a < b { bend } else { -bend });
    }
    let is_clear = |curve: &Curve| {
        let mut others = topology.routers().filter(|&router| router != a && router != b);
        others.all(|router| {
            let distance =
                |step| (curve.at(f64::from(step) / 40.0) - routers[router.index()]).length();
            (1..40).all(|step| distance(step) > 20.0)
        })
    };
    let bends =
        if routers.len() <= MOST_AVOIDED { &[0.0, 22.0, -22.0, 44.0, -44.0][..] } else { &[] };
    bends.iter().map(|&bend| bent(bend)).find(is_clear).unwrap_or(bent(0.0))
}
