//! Points and curves on the page.

use std::fmt::{self, Display, Formatter};
use std::ops::{Add, Mul, Sub};

/// A place or a displacement. `y` grows downwards.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The `index`th point of a spiral that fills the plane evenly, about 1 apart.
    pub fn on_spiral(index: usize) -> Self {
        let (sine, cosine) = (index as f64 * 2.399_963).sin_cos();
        Self::new(cosine, sine) * (0.6 * (index as f64).sqrt())
    }

    pub fn mean(points: &[Self]) -> Self {
        points.iter().fold(Self::default(), |sum, &point| sum + point)
            * (1.0 / points.len().max(1) as f64)
    }

    pub fn length(self) -> f64 {
        (self.x * self.x + self.y * self.y).sqrt()
    }

    /// The same direction with length 1. No direction counts as east.
    pub fn unit(self) -> Self {
        let length = self.length();
        if length < 1e-9 { Self::new(1.0, 0.0) } else { self * (1.0 / length) }
    }

    /// A quarter turn clockwise.
    pub fn right(self) -> Self {
        Self::new(-self.y, self.x)
    }

    /// The square of a grid that holds the point.
    pub fn cell(self, side: f64) -> (i64, i64) {
        ((self.x / side).floor() as i64, (self.y / side).floor() as i64)
    }
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

impl Display for Point {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{:.1} {:.1}", self.x, self.y)
    }
}

/// A quadratic curve: straight, or bent to one side.
#[derive(Clone, Copy, Debug)]
pub struct Curve {
    pub start: Point,
    pub end: Point,
    /// How far its middle lies to the right of the straight line.
    pub bend: f64,
}

impl Curve {
    fn control(self) -> Point {
        (self.start + self.end) * 0.5 + (self.end - self.start).unit().right() * (2.0 * self.bend)
    }

    pub fn reversed(self) -> Self {
        Self { start: self.end, end: self.start, bend: -self.bend }
    }

    /// A curve between the same ends, whose middle lies farther to the right.
    pub fn bowed(self, by: f64) -> Self {
        Self { bend: self.bend + by, ..self }
    }

    /// The point at a share of the way, from 0 to 1.
    pub fn at(self, share: f64) -> Point {
        let rest = 1.0 - share;
        self.start * (rest * rest)
            + self.control() * (2.0 * rest * share)
            + self.end * (share * share)
    }

    pub fn heading(self, share: f64) -> Point {
        self.tangent(share).unit()
    }

    /// Path data up to the middle.
    pub fn first_half(self) -> String {
        format!("M{}{}", self.start, self.piece(0.0, 0.5))
    }

    /// Path data with one inner vertex, for a marker. It lies past the middle, where the cost stands.
    pub fn whole(self) -> String {
        format!("M{}{}{}", self.start, self.piece(0.0, 0.68), self.piece(0.68, 1.0))
    }

    /// Half the derivative.
    fn tangent(self, share: f64) -> Point {
        (self.control() - self.start) * (1.0 - share) + (self.end - self.control()) * share
    }

    fn piece(self, from: f64, to: f64) -> String {
        if self.bend == 0.0 {
            format!("L{}", self.at(to))
        } else {
            format!("Q{} {}", self.at(from) + self.tangent(from) * (to - from), self.at(to))
        }
    }
}
