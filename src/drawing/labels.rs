//! Finds room for labels. One that has none is left out.

use rustc_hash::FxHashMap;

use super::geometry::Point;

const CELL: f64 = 48.0;

/// Where a label could go.
#[derive(Clone, Copy)]
pub struct Spot {
    /// The point of the map that it belongs to.
    pub anchor: Point,
    /// From there to the label's centre.
    pub offset: Point,
}

/// A label's size, and its spots from best to worst.
pub struct Wish {
    pub size: Point,
    pub spots: Vec<Spot>,
}

/// For each wish, the centre of its first spot that covers no obstacle and no earlier label.
pub fn place(obstacles: &[(Point, f64)], wishes: &[&Wish], page: Point) -> Vec<Option<Point>> {
    let area =
        |centre: Point, size: Point| Area { low: centre - size * 0.5, high: centre + size * 0.5 };
    let (page, mut taken) = (Area { low: Point::default(), high: page }, Taken::default());
    for &(centre, radius) in obstacles {
        taken.add(area(centre, Point::new(radius, radius) * 2.0));
    }
    let place = |wish: &&Wish| {
        let fits = |area: Area| page.contains(area) && taken.is_free(area);
        let mut centres = wish.spots.iter().map(|spot| spot.anchor + spot.offset);
        let centre = centres.find(|&centre| fits(area(centre, wish.size)))?;
        taken.add(area(centre, wish.size));
        Some(centre)
    };
    wishes.iter().map(place).collect()
}

#[derive(Clone, Copy)]
struct Area {
    low: Point,
    high: Point,
}

impl Area {
    fn cells(self) -> impl Iterator<Item = (i64, i64)> {
        let (low, high) = (self.low.cell(CELL), self.high.cell(CELL));
        (low.0..=high.0).flat_map(move |column| (low.1..=high.1).map(move |row| (column, row)))
    }

    fn overlaps(self, other: Self) -> bool {
        let starts_before = |a: Self, b: Self| a.low.x < b.high.x && a.low.y < b.high.y;
        starts_before(self, other) && starts_before(other, self)
    }

    fn contains(self, inner: Self) -> bool {
        let margins = [inner.low - self.low, self.high - inner.high];
        margins.iter().all(|margin| margin.x >= 0.0 && margin.y >= 0.0)
    }
}

#[derive(Default)]
struct Taken(FxHashMap<(i64, i64), Vec<Area>>);

impl Taken {
    fn add(&mut self, area: Area) {
        area.cells().for_each(|cell| self.0.entry(cell).or_default().push(area));
    }

    fn is_free(&self, area: Area) -> bool {
        !area.cells().filter_map(|cell| self.0.get(&cell)).flatten().any(|a| a.overlaps(area))
    }
}
