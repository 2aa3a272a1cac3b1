//! REPETITA's `.graph` and `.demands`: sections of rows, each after a count and a header.

use std::iter::Peekable;

use super::demand_table::Demands;
use super::directions::Direction;
use super::graph::{Attribute, Graph, Role};
use super::links::Names;
use super::{Cases, Imported, Purpose};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::Record;
use crate::format::number;
use crate::format::value::Value;
use crate::network::{DemandSpec, FlowSpec, MAX_FLOWS, MAX_ROUTERS, PlanSpec, Strategy};

/// No link on earth takes this many milliseconds, so a file with such a delay counts microseconds.
const LONGEST_MILLISECONDS: f64 = 500.0;

/// Milliseconds for a kilometre that no real link takes: a hundred times those of light in fibre.
const SLOWEST_PER_KM: f64 = 0.5;
const KM_PER_DEGREE: f64 = 111.2;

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

pub(super) fn read(text: &str, purpose: Purpose, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    let mut rows = lines(text);
    if rows.peek().is_none_or(|words| heading(words, &["DEMANDS"]).is_none()) {
        return Graph::read(purpose, flaws, |graph| read_graph(text, graph));
    }
    let imported = if purpose.as_traffic {
        read_traffic(&mut rows, text.len(), flaws)?
    } else {
        read_flows(&mut rows, text.len(), flaws)?
    };
    end(rows).map(|()| imported)
}

fn end<'a>(mut rows: impl Iterator<Item = Vec<Word<'a>>>) -> Result<(), Flaw> {
    rows.next().map_or(Ok(()), |words| {
        Err(Flaw::new(words[0].1, "this section belongs in a file of its own"))
    })
}

/// Whether delays count microseconds, as in the graphs that come from the Topology Zoo.
///
/// Those have labels such as `0_Athens`. In others, delays too long for milliseconds show it.
fn counts_microseconds(text: &str) -> bool {
    let (mut places, mut is_zoo) = (Vec::new(), true);
    let (mut all_delay, mut all_km) = (0.0, 0.0);
    for words in lines(text) {
        let number = |index: usize| words[index].0.parse::<f64>().ok();
        if words.len() == 3
            && places.len() < MAX_ROUTERS
            && let Some((x, y)) = number(1).zip(number(2))
        {
            is_zoo &= words[0].0.starts_with(&format!("{}_", places.len()));
            places.push(
                Some((x, y))
                    .filter(|&place| place != (0.0, 0.0) && x.abs() <= 180.0 && y.abs() <= 90.0),
            );
        } else if words.len() == 6
            && let Some(delay) = number(5)
        {
            if delay > LONGEST_MILLISECONDS {
                return true;
            }
            let place = |index: usize| *places.get(words[index].0.parse::<usize>().ok()?)?;
            if let Some(((x1, y1), (x2, y2))) = place(1).zip(place(2)) {
                all_km +=
                    KM_PER_DEGREE * (y1 - y2).hypot((x1 - x2) * y1.midpoint(y2).to_radians().cos());
                all_delay += delay;
            }
        }
    }
    is_zoo || all_km > 0.0 && all_delay > SLOWEST_PER_KM * all_km
}

fn read_graph(text: &str, graph: &mut Graph<'_>) -> Result<(), Flaw> {
    fn attribute<'a>((key, (text, at)): (&'a str, Word<'a>)) -> Attribute<'a> {
        Attribute { key: key.into(), text: text.into(), at }
    }
    let mut rows = lines(text);
    graph.direction = Direction::OneWay;
    let mut position = 0;
    section(&mut rows, text.len(), "NODES", ["label", "x", "y"], |[label, x, y]| {
        let attributes = [("label", label), ("longitude", x), ("latitude", y)].map(attribute);
        // A file with no coordinates has zeros in their place.
        let given = if [x, y].iter().any(|word| number::whole(word.0) != Ok(0)) { 3 } else { 1 };
        position += 1;
        graph.add_node(
            label.1,
            Some(&(position - 1).to_string()),
            Role::Router,
            &attributes[..given],
        )
    })?;
    let (delay_key, unit) = if counts_microseconds(text) {
        ("delay_us", "microseconds")
    } else {
        ("delay_ms", "milliseconds")
    };
    graph
        .notes
        .push(format!("REPETITA files give no units: read bw as kbit/s and delay as {unit}"));
    let columns = ["label", "src", "dest", "weight", "bw", "delay"];
    section(
        &mut rows,
        text.len(),
        "EDGES",
        columns,
        |[label, source, target, weight, width, delay]| {
            let attributes =
                [("cost", weight), ("capacity_kbps", width), (delay_key, delay)].map(attribute);
            graph.add_edge(label.1, Some([source.0, target.0]), None, &attributes)
        },
    )?;
    end(rows)
}

const DEMAND_COLUMNS: [&str; 4] = ["label", "src", "dest", "bw"];

/// The mark keeps a position from being taken for a router whose name is a number.
fn marked((index, _): Word<'_>) -> String {
    format!("#{index}")
}

fn kilobits(text: &str) -> Value<'_> {
    Value { bare_unit: "kbps", ..Value::new(text) }
}

fn read_traffic<'a>(
    rows: &mut Peekable<impl Iterator<Item = Vec<Word<'a>>>>,
    end_of_text: usize,
    flaws: &mut Flaws,
) -> Result<Imported, Flaw> {
    let mut demands = Demands::default();
    section(rows, end_of_text, "DEMANDS", DEMAND_COLUMNS, |[label, from, to, width]| {
        let mut demand = DemandSpec::new(marked(from), marked(to), 0.0);
        demand.assign("rate", kilobits(width.0)).or_else(|error| flaws.add(width.1, error))?;
        demands.add(demand, label.1)
    })?;
    let notes = vec!["REPETITA files give no units: read bw as kbit/s".to_owned()];
    Ok(demands.finish(true, Imported { by_index: true, notes, ..Imported::default() }))
}

/// A demand has no path, so each becomes a flow that keeps its current ones.
fn read_flows<'a>(
    rows: &mut Peekable<impl Iterator<Item = Vec<Word<'a>>>>,
    end_of_text: usize,
    flaws: &mut Flaws,
) -> Result<Imported, Flaw> {
    let mut imported = Imported { by_index: true, ..Imported::default() };
    let (mut flows, mut names) = (Vec::new(), Names::besides([]));
    let (mut loops, mut renamed) = (Cases::default(), Cases::default());
    section(rows, end_of_text, "DEMANDS", DEMAND_COLUMNS, |[label, from, to, width]| {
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
        let [from, to] = [from, to].map(marked).map(Some);
        let mut flow =
            FlowSpec { name, from, to, strategy: Some(Strategy::Current), ..FlowSpec::default() };
        flow.assign("demand", kilobits(width.0)).or_else(|error| flaws.add(width.1, error))?;
        imported.offsets.flows.push(label.1);
        flows.push(flow);
        Ok(())
    })?;
    imported
        .notes
        .push("read each demand as kbit/s, and as a flow that keeps its current paths".to_owned());
    loops.report(&mut imported.notes, "dropped", "demand", "from a router to itself");
    renamed.report(&mut imported.notes, "renamed", "demand", "with a repeated label");
    imported.parts.plan = Some(PlanSpec { flows, ..PlanSpec::default() });
    Ok(imported)
}
