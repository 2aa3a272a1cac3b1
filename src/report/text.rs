//! A report as a person reads it.

use std::fmt::{self, Display, Formatter};

use super::{ArcName, BackupReport, FlowReport, LoadReport, NamedPaths, Report, Status};
use crate::network::Hop;
use crate::text::{Table, bandwidth, count, percent};

/// Longer lists are cut, since `--json` has all of them.
pub(super) const MOST_ROWS: usize = 40;
pub(super) const MOST_RANKED: usize = 10;
const MOST_EXTRA_PATHS: usize = 4;

impl Display for ArcName {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { link, from, to } = self;
        write!(f, "{from} → {to}")?;
        if *link != format!("{from}--{to}") && *link != format!("{to}--{from}") {
            write!(f, " [{link}]")?;
        }
        Ok(())
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.headline(f)?;
        self.conflict_section(f)?;
        self.changes_section(f)?;
        self.flow_sections(f)?;
        self.moved_section(f)?;
        let exits = self.moved_prefixes.iter().map(|moved| moved.row());
        section(f, "Prefixes whose exit changes", exits, MOST_ROWS)?;
        let bundles = self.thinned_bundles.iter().map(|bundle| bundle.row());
        section(f, "Bundles that lose a member", bundles, MOST_ROWS)?;
        self.loads_section(f)?;
        self.steps_section(f)?;
        section(
            f,
            "Warnings",
            self.warnings.iter().map(|warning| vec![warning.clone()]),
            usize::MAX,
        )
    }
}

/// Writes a titled table, or nothing where there are no rows.
pub(super) fn section(
    f: &mut Formatter<'_>,
    title: &str,
    mut rows: impl Iterator<Item = Vec<String>>,
    most: usize,
) -> fmt::Result {
    let table: Table = rows.by_ref().take(most).collect();
    if table.is_empty() {
        return Ok(());
    }
    write!(f, "\n{title}:\n{}", table.indented())?;
    match rows.count() {
        0 => Ok(()),
        more => writeln!(f, "  and {more} more (--json lists all)"),
    }
}

pub(super) fn path_rows<'a>(
    name: &'a str,
    paths: &'a [Vec<Hop>],
) -> impl Iterator<Item = Vec<String>> + 'a {
    let label = move |index| if index == 0 { name.to_owned() } else { String::new() };
    paths.iter().enumerate().map(move |(index, path)| vec![label(index), Hop::describe(path)])
}

fn named_rows(flows: &[NamedPaths]) -> impl Iterator<Item = Vec<String>> + '_ {
    flows.iter().flat_map(|flow| path_rows(&flow.name, &flow.paths))
}

impl FlowReport {
    /// A very large report counts some that it does not list.
    fn has_extra_paths(&self) -> bool {
        self.shortest_paths > self.designated_paths || !self.extra_paths.is_empty()
    }
}

fn extra_rows(flow: &FlowReport) -> Vec<Vec<String>> {
    let mut heading = format!(
        "{} of {} designated",
        flow.designated_paths,
        count(flow.shortest_paths, "shortest path")
    );
    if flow.violated {
        heading = "a designated path is not shortest".to_owned();
    } else if !flow.forced_by.is_empty() {
        heading += &format!(", forced by {}", flow.forced_by.join(", "));
    }
    other_path_rows(&flow.name, heading, flow.violated, &flow.extra_paths)
}

fn backup_rows(flow: &FlowReport, backup: &BackupReport) -> Vec<Vec<String>> {
    let mut heading = format!("when link {} fails", backup.failed);
    if backup.violated {
        heading += ", the backup is not shortest";
    } else if !backup.forced_by.is_empty() {
        heading += &format!(", forced by {}", backup.forced_by.join(", "));
    }
    other_path_rows(&flow.name, heading, backup.violated, &backup.extra_paths)
}

fn other_path_rows(
    name: &str,
    heading: String,
    violated: bool,
    paths: &[Vec<Hop>],
) -> Vec<Vec<String>> {
    let verb = if violated { "takes" } else { "also" };
    let row = |path: &Vec<Hop>| vec![String::new(), format!("{verb} {}", Hop::describe(path))];
    let paths = paths.iter().take(MOST_EXTRA_PATHS).map(row);
    std::iter::once(vec![name.to_owned(), heading]).chain(paths).collect()
}

pub(super) fn load_row(load: &LoadReport) -> Vec<String> {
    let before =
        load.previous_load.map_or_else(String::new, |before| format!("was {}", bandwidth(before)));
    let share = load.utilization.map_or_else(String::new, |share| format!("{:.0}%", 100.0 * share));
    vec![load.arc.to_string(), bandwidth(load.load), share, before]
}

pub(super) fn busier_first(a: &LoadReport, b: &LoadReport) -> std::cmp::Ordering {
    let share = |load: &LoadReport| load.utilization.unwrap_or(0.0);
    share(b).total_cmp(&share(a)).then(b.load.total_cmp(&a.load))
}

impl Report {
    fn headline(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let flows = |pick: fn(&FlowReport) -> bool| {
            format!(
                "{} of {}",
                self.flows.iter().filter(|flow| pick(flow)).count(),
                count(self.flows.len() as u64, "flow")
            )
        };
        let inexact = || {
            flows(|flow| {
                flow.has_extra_paths()
                    || flow.backups.iter().any(|backup| !backup.extra_paths.is_empty())
            })
        };
        let violated =
            || flows(|flow| flow.violated || flow.backups.iter().any(|backup| backup.violated));
        let meaning = match self.status {
            Status::Perfect => "every flow takes exactly its designated paths".to_owned(),
            Status::Minimal => format!(
                "every designated path is shortest; extra paths that no weights can remove remain for {}",
                inexact()
            ),
            Status::Inexact => {
                format!("every designated path is shortest, with extra paths for {}", inexact())
            }
            Status::Violated => {
                format!("a designated path is not shortest for {}", violated())
            }
            Status::Conflict => "no weights make all the designated paths shortest".to_owned(),
            Status::DoesNotFit => {
                "no weights within the range, bounds and pins were found".to_owned()
            }
            Status::OverLimit if self.weights.is_empty() => {
                "no weights within the plan's limits were found".to_owned()
            }
            Status::OverLimit => "the utilisation is above the plan's limit".to_owned(),
            Status::Timeout => "the time limit passed".to_owned(),
        };
        writeln!(f, "{}: {meaning}.", self.status.as_str())?;
        let summary = &self.summary;
        let solved = summary.lower_bound.is_some();
        let figures = [
            summary.precision.map(|precision| format!("precision {precision:.4}")),
            summary.max_cost.map(|cost| format!("largest cost {cost}")),
            summary.changes.filter(|_| solved).map(|changes| count(changes, "change")),
            summary.lower_bound.map(|bound| {
                if summary.optimal == Some(true) {
                    "optimal".to_owned()
                } else {
                    format!("lower bound {bound}")
                }
            }),
            solved.then(|| format!("solved in {:.3} s", summary.solve_seconds)),
        ];
        let figures: Vec<String> = figures.into_iter().flatten().collect();
        if !figures.is_empty() {
            writeln!(f, "{}", figures.join(", "))?;
        }
        let utilizations = [
            ("", [summary.utilization, summary.previous_utilization, summary.utilization_bound]),
            (
                " after the worst failure",
                [
                    summary.failure_utilization,
                    summary.previous_failure_utilization,
                    summary.failure_utilization_bound,
                ],
            ),
        ];
        for (when, shares) in utilizations {
            let [Some(now), was, bound] = shares.map(|share| share.map(percent)) else { continue };
            let failure = summary.worst_failure.as_ref().filter(|_| !when.is_empty());
            let remarks = [
                failure.map(|failure| format!(", that of {failure}")),
                was.filter(|_| solved).map(|was| format!(", was {was}")),
                bound.map(|bound| format!(", no routing gets under {bound}")),
            ];
            writeln!(
                f,
                "utilisation {now}{when}{}",
                remarks.into_iter().flatten().collect::<String>()
            )?;
        }
        self.explanation.iter().try_for_each(|explanation| writeln!(f, "\n{explanation}"))
    }

    fn conflict_section(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(conflict) = &self.conflict {
            section(f, "Flows in conflict", named_rows(&conflict.paths), MOST_ROWS)?;
            writeln!(f, "\n{}", conflict.explanation)?;
        }
        let Some(repair) = &self.repair else { return Ok(()) };
        let title = if repair.applied {
            "Repaired with these paths"
        } else {
            "Suggested repair (on_conflict: repair applies it)"
        };
        section(f, title, named_rows(&repair.flows), MOST_ROWS)?;
        section(f, "The repair overloads", repair.overloaded.iter().map(load_row), MOST_ROWS)
    }

    fn changes_section(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let changed = self.weights.iter().filter(|weight| weight.previous != Some(weight.cost));
        let rows = changed.map(|weight| {
            let previous =
                weight.previous.map_or_else(|| "none".to_owned(), |cost| cost.to_string());
            vec![weight.arc.to_string(), format!("{previous} → {}", weight.cost)]
        });
        // The costs are the answer, so this list is never cut.
        section(f, "Costs that change", rows, usize::MAX)
    }

    fn flow_sections(&self, f: &mut Formatter<'_>) -> fmt::Result {
        section(
            f,
            "Chosen paths",
            self.flows.iter().flat_map(|flow| {
                let paths = [flow.paths.clone(), flow.chosen.named()].concat();
                path_rows(&flow.name, &paths).collect::<Vec<_>>()
            }),
            MOST_ROWS,
        )?;
        let flows = |violated| {
            self.flows.iter().filter(move |flow| {
                flow.violated == violated && (violated || flow.has_extra_paths())
            })
        };
        section(f, "Flows off their paths", flows(true).flat_map(extra_rows), MOST_ROWS)?;
        section(f, "Flows with extra paths", flows(false).flat_map(extra_rows), MOST_ROWS)?;
        let backups = self.flows.iter().flat_map(|flow| {
            let inexact = flow.backups.iter().filter(|b| b.violated || !b.extra_paths.is_empty());
            inexact.flat_map(move |backup| backup_rows(flow, backup))
        });
        section(f, "Backups that are not taken alone", backups, MOST_ROWS)?;
        let mut widths: Vec<(f64, &str)> = self
            .flows
            .iter()
            .filter_map(|flow| Some((flow.bottleneck?, flow.name.as_str())))
            .collect();
        widths.sort_by(|a, b| a.0.total_cmp(&b.0));
        section(
            f,
            "Bottleneck bandwidth",
            widths.iter().map(|&(width, name)| vec![name.to_owned(), bandwidth(width)]),
            MOST_RANKED,
        )
    }

    fn moved_section(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let pairs = self.summary.moved_pairs.unwrap_or(0);
        let shown = if pairs > MOST_RANKED as u64 {
            format!("; the first {MOST_RANKED}")
        } else {
            String::new()
        };
        let least = self.summary.moved_pairs_bound.unwrap_or(0);
        let share = self.summary.moved_traffic.map(percent);
        let share = share.map_or_else(String::new, |share| format!("{share} of the matrix; "));
        let rows = self.moved.iter().take(MOST_RANKED);
        let rows = rows.map(|moved| {
            vec![
                format!("was {}", Hop::describe(&moved.before)),
                format!("now {}", Hop::describe(&moved.after)),
            ]
        });
        section(
            f,
            &format!(
                "Other traffic that moves ({share}{}, of which {least} must{shown})",
                count(pairs, "router pair")
            ),
            rows,
            MOST_RANKED,
        )
    }

    fn loads_section(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut busiest: Vec<&LoadReport> =
            self.loads.iter().filter(|load| load.load > 0.0).collect();
        busiest.sort_by(|a, b| busier_first(a, b));
        section(f, "Busiest link directions", busiest.into_iter().map(load_row), MOST_RANKED)
    }

    fn steps_section(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = self.steps.iter().flatten().zip(1..).flat_map(|(step, number): (_, u32)| {
            let label = move |index| if index == 0 { format!("{number}.") } else { String::new() };
            step.iter().enumerate().map(move |(index, change)| {
                vec![label(index), change.arc.to_string(), change.cost.to_string()]
            })
        });
        let peak = self
            .summary
            .peak_utilization
            .map_or_else(String::new, |peak| format!(" (peak utilisation {:.0}%)", 100.0 * peak));
        let title = if self.unproved_steps.is_empty() {
            "Loop-free steps"
        } else {
            "Steps, not all loop-free"
        };
        section(f, &format!("{title}{peak}"), rows, usize::MAX)
    }
}
