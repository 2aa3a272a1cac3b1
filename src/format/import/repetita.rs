//! REPETITA's `.graph` and `.demands`: sections of rows, each after a count and a header.

use std::iter::Peekable;

use super::graph::{Graph, Node, RawEdge};
use super::links::Names;
use super::{Cases, Imported};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::{Record, Value};
use crate::format::number;
use crate::network::{FlowSpec, MAX_FLOWS, PlanSpec, Strategy};

/// No link on earth takes this many milliseconds, so a file with such a delay counts microseconds.
const LONGEST_MILLISECONDS: f64 = 500.0;

/// A word and its offset.
type Word<'a> = (&'a str, usize);

/// The words of each line that has any. No row needs more than seven to be judged.
fn lines(text: &str) -> Peekable<impl Iterator<Item = Vec<Word<'_>>>> {
    let located = move |word| (word, str::as_ptr(word).addr() - text.as_ptr().addr());
    let lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    let rows =
        lines.map(move |line| line.split_whitespace().take(7).map(located).collect::<Vec<_>>());
    rows.filter(|words| !words.is_empty()).peekable()
}

/// The count that a line such as `NODES 12` gives.
fn heading(words: &[Word<'_>], sections: &[&str]) -> Option<u32> {
    let [(word, _), (count, _)] = words else { return None };
    sections.iter().any(|section| word.eq_ignore_ascii_case(section)).then(|| count.parse().ok())?
}

pub(super) fn suits(text: &str) -> bool {
    lines(text).next().is_some_and(|words| heading(&words, &["NODES", "DEMANDS"]).is_some())
}

/// Hands over the rows of one section, which must be as many as it says.
fn section<'a, const N: usize>(
    lines: &mut Peekable<impl Iterator<Item = Vec<Word<'a>>>>,
    end_of_text: usize,
    name: &str,
    columns: [&str; N],
    mut each: impl FnMut([Word<'a>; N]) -> Result<(), Flaw>,
) -> Result<(), Flaw> {
    let first = lines.next().unwrap_or_default();
    let at = first.first().map_or(end_of_text, |word| word.1);
    let announced = heading(&first, &[name])
        .ok_or_else(|| Flaw::new(at, format_args!("expected {name} and their number")))?;
    let expected = |at| Flaw::new(at, format_args!("expected the columns {}", columns.join(" ")));
    let header = lines.next().unwrap_or_default();
    if !header.iter().map(|word| word.0.to_lowercase()).eq(columns) {
        return Err(expected(header.first().map_or(end_of_text, |word| word.1)));
    }
    let mut rows = 0;
    while let Some(words) =
        lines.next_if(|words| heading(words, &["NODES", "EDGES", "DEMANDS"]).is_none())
    {
        each(words.as_slice().try_into().map_err(|_| expected(words[0].1))?)?;
        rows += 1;
    }
    if rows == announced {
        return Ok(());
    }
    Err(Flaw::new(at, format_args!("{name} announces {announced} rows, and {rows} follow")))
}

pub(super) fn read(text: &str, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    let mut lines = lines(text);
    let imported = if lines.peek().is_some_and(|words| heading(words, &["DEMANDS"]).is_some()) {
        read_demands(&mut lines, text.len(), flaws)?
    } else {
        read_graph(&mut lines, text, flaws)?
    };
    match lines.next() {
        Some(words) => Err(Flaw::new(words[0].1, "this section belongs in a file of its own")),
        None => Ok(imported),
    }
}

fn read_graph<'a>(
    rows: &mut Peekable<impl Iterator<Item = Vec<Word<'a>>>>,
    text: &'a str,
    flaws: &mut Flaws,
) -> Result<Imported, Flaw> {
    let mut graph = Graph::new(flaws);
    graph.directed = true;
    section(rows, text.len(), "NODES", ["label", "x", "y"], |[label, x, y]| {
        let mut node = Node::at(label.1);
        graph.describe_node(&mut node, "label", label.0, label.1)?;
        // A file with no coordinates has zeros in their place.
        if [x, y].iter().any(|word| number::whole(word.0) != Ok(0)) {
            graph.describe_node(&mut node, "longitude", x.0, x.1)?;
            graph.describe_node(&mut node, "latitude", y.0, y.1)?;
        }
        graph.add_node(node)
    })?;
    let mut delays = lines(text).filter_map(|words| words.get(5)?.0.parse::<f64>().ok());
    let (delay_key, unit) = if delays.any(|delay| delay > LONGEST_MILLISECONDS) {
        ("delay_us", "microseconds")
    } else {
        ("delay_ms", "milliseconds")
    };
    graph
        .notes
        .push(format!("REPETITA files give no units: read bw as kbit/s and delay as {unit}"));
    let columns = ["label", "src", "dest", "weight", "bw", "delay"];
    section(
        rows,
        text.len(),
        "EDGES",
        columns,
        |[label, source, target, weight, width, delay]| {
            let mut edge = RawEdge::at(label.1);
            (edge.link.a, edge.link.b) = (source.0.to_owned(), target.0.to_owned());
            for (key, (value, at)) in
                [("cost", weight), ("capacity_kbps", width), (delay_key, delay)]
            {
                graph.describe_edge(&mut edge, key, value, at)?;
            }
            graph.add_edge(edge)
        },
    )?;
    graph.finish()
}

/// A demand has no path, so each becomes a flow that keeps its current ones.
fn read_demands<'a>(
    rows: &mut Peekable<impl Iterator<Item = Vec<Word<'a>>>>,
    end_of_text: usize,
    flaws: &mut Flaws,
) -> Result<Imported, Flaw> {
    let mut imported = Imported { by_index: true, ..Imported::default() };
    let (mut flows, mut names) = (Vec::new(), Names::besides([]));
    let (mut loops, mut renamed) = (Cases::default(), Cases::default());
    section(
        rows,
        end_of_text,
        "DEMANDS",
        ["label", "src", "dest", "bw"],
        |[label, from, to, width]| {
            if from.0 == to.0 {
                loops.add(|| quoted(label.0));
                return Ok(());
            }
            if flows.len() == MAX_FLOWS {
                return Err(Flaw::too_many(label.1, "flows", MAX_FLOWS));
            }
            let name = names.claim(label.0);
            if name != label.0 {
                renamed.add(|| format!("{} to {}", quoted(label.0), quoted(&name)));
            }
            // The mark keeps a position from being taken for a router whose name is a number.
            let [from, to] = [from, to].map(|(index, _)| Some(format!("#{index}")));
            let mut flow = FlowSpec {
                name,
                from,
                to,
                strategy: Some(Strategy::Current),
                ..FlowSpec::default()
            };
            let value = Value { bare_unit: "kbps", ..Value::new(width.0) };
            flow.assign("demand", value).or_else(|error| flaws.add(width.1, error))?;
            imported.offsets.flows.push(label.1);
            flows.push(flow);
            Ok(())
        },
    )?;
    imported
        .notes
        .push("read each demand as kbit/s, and as a flow that keeps its current paths".to_owned());
    loops.report(&mut imported.notes, "dropped", "demand", "from a router to itself");
    renamed.report(&mut imported.notes, "renamed", "demand", "with a repeated label");
    Ok(Imported { plan: Some(PlanSpec { flows, ..PlanSpec::default() }), ..imported })
}
