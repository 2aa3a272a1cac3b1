//! Line plots with error bars, as SVG. All their text is ours, so none is escaped.

use std::fmt::{self, Display, Formatter};

use super::estimate::Estimate;

const PLOT_WIDTH: f64 = 300.0;
const PLOT_HEIGHT: f64 = 200.0;
/// The room left of each plot, above it, and below it.
const LEFT: f64 = 64.0;
const ABOVE: f64 = 30.0;
const BELOW: f64 = 46.0;
/// The room for the title and the legend.
const HEAD: f64 = 56.0;
const LEGEND_STEP: f64 = 140.0;
/// Series stand this far apart sideways, so that equal values do not hide each other.
const DODGE: f64 = 4.0;

/// A colour and a marker for each series, which tell apart with any colour vision.
const STYLES: [(&str, &str); 4] = [
    ("#0072b2", "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0"),
    ("#e69f00", "m-3-3h6v6h-6z"),
    ("#009e73", "m0-4l4 7h-8z"),
    ("#d55e00", "m0-4l4 4l-4 4l-4-4z"),
];

pub(super) struct Series {
    pub name: &'static str,
    /// By rising number of flows.
    pub points: Vec<(u32, Estimate)>,
}

pub(super) struct Panel {
    pub caption: String,
    pub series: Vec<Series>,
}

/// Panels that share their axes.
pub(super) struct Figure {
    pub title: &'static str,
    pub unit: &'static str,
    /// The least value that is possible, where the vertical axis starts.
    pub floor: f64,
    pub columns: usize,
    pub panels: Vec<Panel>,
}

/// An axis that ends on a round tick.
struct Axis {
    start: f64,
    step: f64,
    steps: u32,
}

impl Axis {
    fn covering(start: f64, end: f64, least_step: f64) -> Self {
        let rough = ((end - start) / 6.0).max(least_step);
        let power = 10_f64.powf(rough.log10().floor());
        let step =
            [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= rough).unwrap_or(10.0)
                * power;
        Self { start, step, steps: (((end - start) / step - 1e-9).ceil() as u32).max(1) }
    }

    /// How far along a value is, from 0 to 1.
    fn share(&self, value: f64) -> f64 {
        ((value - self.start) / (self.step * f64::from(self.steps))).clamp(0.0, 1.0)
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let decimals = (-self.step.log10().floor()).max(0.0) as usize;
        let values = (0..=self.steps).map(|tick| self.start + self.step * f64::from(tick));
        values.map(move |value| (self.share(value), format!("{value:.decimals$}")))
    }
}

fn label(f: &mut Formatter<'_>, (x, y): (f64, f64), anchor: &str, text: &str) -> fmt::Result {
    writeln!(f, r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#)
}

impl Figure {
    fn draw_axes(&self, f: &mut Formatter<'_>, across: &Axis, up: &Axis) -> fmt::Result {
        for (share, text) in up.ticks() {
            let y = PLOT_HEIGHT * (1.0 - share);
            writeln!(f, r##"<path d="M0 {y:.1}h{PLOT_WIDTH}" stroke="#ddd"/>"##)?;
            label(f, (-6.0, y + 4.0), "end", &text)?;
        }
        for (share, text) in across.ticks() {
            label(f, (PLOT_WIDTH * share, PLOT_HEIGHT + 18.0), "middle", &text)?;
        }
        writeln!(f, r##"<path d="M0 0v{PLOT_HEIGHT}h{PLOT_WIDTH}" fill="none" stroke="#555"/>"##)?;
        label(f, (PLOT_WIDTH / 2.0, PLOT_HEIGHT + 34.0), "middle", "flows")?;
        writeln!(f, r#"<g transform="rotate(-90)">"#)?;
        label(f, (-PLOT_HEIGHT / 2.0, -42.0), "middle", self.unit)?;
        writeln!(f, "</g>")
    }
}

impl Panel {
    fn draw(&self, f: &mut Formatter<'_>, across: &Axis, up: &Axis) -> fmt::Result {
        label(f, (PLOT_WIDTH / 2.0, -10.0), "middle", &self.caption)?;
        let height = |value| PLOT_HEIGHT * (1.0 - up.share(value));
        for (index, (series, (colour, marker))) in self.series.iter().zip(STYLES).enumerate() {
            let shift = DODGE * (index as f64 - (self.series.len() as f64 - 1.0) / 2.0);
            let (mut line, mut marks) = (Vec::new(), String::new());
            for &(flows, Estimate { value, low, high }) in &series.points {
                let x = PLOT_WIDTH * across.share(flows.into()) + shift;
                let [y, bottom, top] = [value, low, high].map(height);
                line.push(format!("{x:.1},{y:.1}"));
                marks += &format!("M{x:.1} {bottom:.1}V{top:.1}M{x:.1} {y:.1}{marker}");
            }
            let line = line.join(" ");
            writeln!(
                f,
                r#"<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="1.5"/>"#
            )?;
            writeln!(f, r#"<path d="{marks}" fill="{colour}" stroke="{colour}"/>"#)?;
        }
        Ok(())
    }
}

impl Display for Figure {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let points =
            || self.panels.iter().flat_map(|panel| &panel.series).flat_map(|series| &series.points);
        let across =
            Axis::covering(0.0, points().map(|point| point.0).max().unwrap_or(1).into(), 1.0);
        let up = Axis::covering(
            self.floor,
            points().map(|point| point.1.high).fold(self.floor, f64::max),
            0.01,
        );
        let (cell_width, cell_height) = (LEFT + PLOT_WIDTH + 16.0, ABOVE + PLOT_HEIGHT + BELOW);
        let width = cell_width * self.columns as f64;
        let height = HEAD + cell_height * self.panels.len().div_ceil(self.columns) as f64;
        let title = format!("{}, with 95% intervals", self.title);
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" font-family="sans-serif" font-size="12">"#
        )?;
        writeln!(f, r#"<title>{title}</title><rect width="100%" height="100%" fill="white"/>"#)?;
        writeln!(f, r#"<text x="{LEFT}" y="22" font-size="15" font-weight="bold">{title}</text>"#)?;
        let legend = self.panels.iter().take(1).flat_map(|panel| &panel.series).zip(STYLES);
        for (index, (series, (colour, marker))) in legend.enumerate() {
            let x = LEFT + 4.0 + LEGEND_STEP * index as f64;
            writeln!(f, r#"<path d="M{x} 42{marker}" fill="{colour}" stroke="{colour}"/>"#)?;
            label(f, (x + 10.0, 46.0), "start", series.name)?;
        }
        for (index, panel) in self.panels.iter().enumerate() {
            let x = LEFT + cell_width * (index % self.columns) as f64;
            let y = HEAD + ABOVE + cell_height * (index / self.columns) as f64;
            writeln!(f, r#"<g transform="translate({x} {y})">"#)?;
            self.draw_axes(f, &across, &up)?;
            panel.draw(f, &across, &up)?;
            writeln!(f, "</g>")?;
        }
        writeln!(f, "</svg>")
    }
}
