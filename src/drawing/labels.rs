//! Finds room for labels. One that has none shows only when zoomed in.

use rustc_hash::FxHashMap;

use super::geometry::Point;

/// How many times closer a viewer must be for a label to show. Labels keep their size when the map grows.
pub const ZOOMS: [u8; 4] = [1, 2, 4, 8];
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

/// For each wish, the spot and the first zoom at which it covers no obstacle and no earlier label.
pub fn place(obstacles: &[(Point, f64)], wishes: &[&Wish], page: Point) -> Vec<Option<(Spot, u8)>> {
    let mut placed: Vec<Option<(Spot, u8)>> = vec![None; wishes.len()];
    for zoom in ZOOMS {
        let area = |spot: Spot, size: Point| {
            let centre = spot.anchor * f64::from(zoom) + spot.offset;
            Area { low: centre - size * 0.5, high: centre + size * 0.5 }
        };
        let mut taken = Taken::default();
        for &(anchor, radius) in obstacles {
            let size = Point::new(radius, radius) * 2.0;
            taken.add(area(Spot { anchor, offset: Point::default() }, size));
        }
        for (wish, place) in wishes.iter().zip(&placed) {
            place.iter().for_each(|place| taken.add(area(place.0, wish.size)));
        }
        let page = Area { low: Point::default(), high: page * f64::from(zoom) };
        for (wish, place) in wishes.iter().zip(&mut placed).filter(|pair| pair.1.is_none()) {
            let fits = |area: Area| page.contains(area) && taken.is_free(area);
            if let Some(&spot) = wish.spots.iter().find(|&&spot| fits(area(spot, wish.size))) {
                taken.add(area(spot, wish.size));
                *place = Some((spot, zoom));
            }
        }
    }
    placed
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
