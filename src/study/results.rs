//! The study's samples as a CSV, as plots, and as an overview.

use super::estimate::Estimate;
use super::plot::{Figure, Panel, Series};
use super::trial::{Measures, Method, Trial};
use crate::text::Table;

pub(super) struct Sample {
    pub trial: Trial,
    pub method: Method,
    pub measures: Measures,
}

/// Something that is estimated over graphs, with its name in the CSV.
#[derive(Clone, Copy)]
enum Statistic {
    Mean(&'static str, fn(&Measures) -> Option<f64>),
    Share(&'static str, fn(&Measures) -> bool),
}

use Statistic::{Mean, Share};

const DESIGNATED_PATHS: Statistic = Mean("designated_paths", |m| Some(m.designated.paths_per_flow));
const PLAIN_PATHS: Statistic = Mean("plain_paths", |m| Some(m.plain.paths_per_flow));
const MINIMAL_PATHS: Statistic = Mean("minimal_paths", |m| Some(m.minimal.paths_per_flow));
const PERFECT: Statistic = Share("perfect", Measures::is_perfect);
const REPAIRED: Statistic = Share("repaired", |m| m.repaired);
const DESIGNATED_WIDTH: Statistic =
    Mean("designated_bottleneck", |m| Some(m.designated.bottleneck));
const PLAIN_WIDTH: Statistic = Mean("plain_bottleneck", |m| Some(m.plain.bottleneck));
const MINIMAL_WIDTH: Statistic = Mean("minimal_bottleneck", |m| Some(m.minimal.bottleneck));
const POTENTIALS_PATHS: Statistic =
    Mean("potentials_paths", |m| Some(m.potentials?.paths_per_flow));
const POTENTIALS_WIDTH: Statistic =
    Mean("potentials_bottleneck", |m| Some(m.potentials?.bottleneck));
const STATISTICS: [Statistic; 10] = [
    DESIGNATED_PATHS,
    PLAIN_PATHS,
    MINIMAL_PATHS,
    PERFECT,
    REPAIRED,
    DESIGNATED_WIDTH,
    PLAIN_WIDTH,
    MINIMAL_WIDTH,
    POTENTIALS_PATHS,
    POTENTIALS_WIDTH,
];

impl Statistic {
    const fn name(self) -> &'static str {
        let (Mean(name, _) | Share(name, _)) = self;
        name
    }

    /// `None` unless every sample has it.
    fn over(self, samples: &[Sample]) -> Option<Estimate> {
        let measures = samples.iter().map(|sample| &sample.measures);
        match self {
            Mean(_, value) => {
                Some(Estimate::mean(&measures.map(value).collect::<Option<Vec<_>>>()?))
            }
            Share(_, holds) => {
                Some(Estimate::share(measures.filter(|m| holds(m)).count(), samples.len()))
            }
        }
    }
}

/// Every sample, in the order of size, method and number of flows.
pub(crate) struct Results(Vec<Sample>);

/// The runs of samples that agree on `key`, each with its first.
fn groups<K: PartialEq>(
    samples: &[Sample],
    key: fn(&Sample) -> K,
) -> impl Iterator<Item = (&Sample, &[Sample])> {
    samples.chunk_by(move |a, b| key(a) == key(b)).map(|group| (&group[0], group))
}

/// A spreadsheet runs a cell that starts like a formula. An apostrophe keeps it text.
fn as_text(cell: &str) -> String {
    let runs =
        cell.starts_with(char::is_control) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    if runs { format!("'{cell}") } else { cell.to_owned() }
}

impl Results {
    pub(super) fn new(mut samples: Vec<Sample>) -> Self {
        samples.sort_by_key(|sample| (sample.trial.routers, sample.method, sample.trial.flows));
        Self(samples)
    }

    /// A row for each size, method and number of flows.
    pub fn csv(&self, label: &str) -> Result<Vec<u8>, csv::Error> {
        let mut bytes = Vec::new();
        // Quotes keep the label in one cell for a spreadsheet that splits at semicolons too.
        let mut writer = csv::WriterBuilder::new()
            .quote_style(csv::QuoteStyle::NonNumeric)
            .from_writer(&mut bytes);
        let fixed = ["label", "seed", "routers", "method", "flows", "graphs"].map(str::to_owned);
        let headings =
            STATISTICS.map(|s| ["", "_low", "_high"].map(|end| format!("{}{end}", s.name())));
        writer.write_record(fixed.iter().chain(headings.as_flattened()))?;
        for (first, samples) in groups(&self.0, |s| (s.trial.routers, s.method, s.trial.flows)) {
            let Trial { seed, routers, flows, .. } = first.trial;
            let fixed = [
                as_text(label),
                seed.to_string(),
                routers.to_string(),
                first.method.name().to_owned(),
                flows.to_string(),
                samples.len().to_string(),
            ];
            let cells = STATISTICS.map(|statistic| {
                statistic.over(samples).map_or_else(
                    Default::default,
                    |Estimate { value, low, high }| {
                        [value, low, high].map(|number| format!("{number:.4}"))
                    },
                )
            });
            writer.write_record(fixed.iter().chain(cells.as_flattened()))?;
        }
        writer.flush()?;
        drop(writer);
        Ok(bytes)
    }

    /// The paper's figures 6 to 9, each with a name for its file.
    pub fn plots(&self) -> [(&'static str, String); 4] {
        let figure = |title, unit, floor, shown: &[(&str, Statistic)]| {
            Figure { title, unit, floor, columns: shown.len().max(2), panels: self.panels(shown) }
                .to_string()
        };
        let widths = [
            (", designated paths", DESIGNATED_WIDTH),
            (", plain on own links", PLAIN_WIDTH),
            (", plain with potentials", POTENTIALS_WIDTH),
            (", minimal", MINIMAL_WIDTH),
        ];
        let plain = [(", on own links", PLAIN_PATHS), (", with potentials", POTENTIALS_PATHS)];
        [
            (
                "figure-6-plain-paths.svg",
                figure("Shortest paths in the plain representation", "paths per flow", 1.0, &plain),
            ),
            (
                "figure-7-minimal-paths.svg",
                figure(
                    "Shortest paths in the minimal representation",
                    "paths per flow",
                    1.0,
                    &[("", MINIMAL_PATHS)],
                ),
            ),
            (
                "figure-8-perfect.svg",
                figure(
                    "How often the minimal representation is perfect",
                    "share of graphs",
                    0.0,
                    &[("", PERFECT)],
                ),
            ),
            (
                "figure-9-bottleneck.svg",
                figure("Mean bottleneck bandwidth of the paths", "units of capacity", 0.0, &widths),
            ),
        ]
    }

    fn panels(&self, shown: &[(&str, Statistic)]) -> Vec<Panel> {
        let mut panels = Vec::new();
        for (first, of_size) in groups(&self.0, |sample| sample.trial.routers) {
            for &(caption, statistic) in shown {
                let series =
                    groups(of_size, |sample| sample.method).map(|(first, of_method)| Series {
                        name: first.method.name(),
                        points: groups(of_method, |sample| sample.trial.flows)
                            .filter_map(|(first, samples)| {
                                Some((first.trial.flows, statistic.over(samples)?))
                            })
                            .collect(),
                    });
                let caption = format!("{} routers{caption}", first.trial.routers);
                panels.push(Panel { caption, series: series.collect() });
            }
        }
        panels
    }

    /// Each size and method, over all numbers of flows.
    pub fn overview(&self) -> Table {
        let headings = [
            "routers",
            "method",
            "plain paths",
            "minimal paths",
            "perfect",
            "repaired",
            "bottleneck: designated",
            "plain",
            "minimal",
            "with potentials: paths",
            "bottleneck",
        ];
        let rows = groups(&self.0, |s| (s.trial.routers, s.method)).map(|(first, samples)| {
            let cell = |statistic: Statistic, decimals: usize| match (
                statistic,
                statistic.over(samples),
            ) {
                (_, None) => "-".to_owned(),
                (Share(..), Some(share)) => format!("{:.0}%", 100.0 * share.value),
                (Mean(..), Some(mean)) => format!("{:.decimals$}", mean.value),
            };
            let mut row = vec![first.trial.routers.to_string(), first.method.name().to_owned()];
            row.extend([PLAIN_PATHS, MINIMAL_PATHS].map(|s| cell(s, 3)));
            row.extend(
                [PERFECT, REPAIRED, DESIGNATED_WIDTH, PLAIN_WIDTH, MINIMAL_WIDTH]
                    .map(|s| cell(s, 0)),
            );
            row.extend([cell(POTENTIALS_PATHS, 3), cell(POTENTIALS_WIDTH, 0)]);
            row
        });
        [headings.map(str::to_owned).to_vec()].into_iter().chain(rows).collect()
    }
}
