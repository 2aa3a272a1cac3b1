//! A table of links, of cables, or of each router's neighbours.

use rustc_hash::FxHashSet;

use super::columns::{DIRECTED, STATUS, TYPE, is_among, words};
use super::directions::{self, Direction, Edge};
use super::table::{Table, Values};
use super::values::Filler;
use super::{Cases, Imported, Purpose, ends, links};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::Record;
use crate::format::value::Value;
use crate::network::MAX_LINKS;

const WORKING: &str = "up connected active full enabled ok online established decommissioning";
const NOT_BUILT: &str = "planned decommissioned";
const DOWN: &str = "down disabled offline failed shutdown inactive disconnected";
/// NetBox's types of cable and of termination that carry no routing.
const NO_LINK: &str = "power powerport poweroutlet powerfeed consoleport consoleserverport";
/// Its terminations through which a link only passes.
const PASSIVE: &str = "frontport rearport circuittermination";

/// What the columns that are no keys said.
#[derive(Default)]
struct Remarks {
    unbuilt: Cases,
    no_link: Cases,
    down: Cases,
    unknown_status: Cases,
    short: Cases,
}

pub(super) fn read(
    mut table: Table<'_>,
    purpose: Purpose,
    flaws: &mut Flaws,
) -> Result<Imported, Flaw> {
    let mut imported = Imported::default();
    let (mut edges, mut remarks) = (Vec::new(), Remarks::default());
    let lists_neighbors = ends::lists_neighbors(&table.columns);
    let direction = if lists_neighbors { Direction::OneWay } else { Direction::Unstated };
    table.rows(flaws, &mut imported.notes, |row, filler, flaws| {
        if edges.len() == 2 * MAX_LINKS {
            return Err(Flaw::too_many(row.at, "links", MAX_LINKS));
        }

        let link = filler.link(&row.given, flaws)?;
        let mut edge = Edge { tag: link.id.clone(), link, at: row.at, direction };
        let is_link = remarks.apply(row, &mut edge, filler, flaws)?;
        if is_link && (edge.link.a.is_empty() || edge.link.b.is_empty()) {
            flaws.add(row.at, "a link needs a router at each end")?;
        } else if row.is_short {
            remarks.short.add(|| quoted(&edge.link.name()));
        }
        flaws.attribute(row.earlier, || edge.link.subject());
        edges.extend(is_link.then_some(edge));
        Ok(())
    })?;
    let notes = &mut imported.notes;
    remarks.unbuilt.report(
        notes,
        "skipped",
        "row",
        "whose status says that there is no such link now",
    );
    remarks.no_link.report(notes, "skipped", "cable", "for power or a console");
    remarks.down.report(notes, "marked", "row", "as down, by the status");
    remarks.unknown_status.report(
        notes,
        "took",
        "row",
        "as working, with a status that is not known",
    );
    remarks.short.report(
        notes,
        "took the missing cells as empty in",
        "row",
        "shorter than the header",
    );
    if lists_neighbors {
        drop_domains(&mut edges, notes);
    }
    let edges = directions::join(edges, notes, flaws)?;
    links::finish(Vec::new(), edges, table.filler.protocol, purpose, imported)
}

impl Remarks {
    /// Reads a row's status, type and direction, and says whether it is a link.
    fn apply(
        &mut self,
        row: &Values<'_>,
        edge: &mut Edge,
        filler: &mut Filler,
        flaws: &mut Flaws,
    ) -> Result<bool, Flaw> {
        let name = |edge: &Edge| quoted(&edge.link.name());
        for given in row.of(STATUS) {
            let words = words(given.text);
            let says = |list| words.iter().any(|word| is_among(word, list));
            if says(NOT_BUILT) {
                self.unbuilt.add(|| name(edge));
                return Ok(false);
            } else if says(DOWN) {
                edge.link.down = true;
                self.down.add(|| name(edge));
            } else if says("not") || !says(WORKING) {
                self.unknown_status.add(|| format!("{} is {}", name(edge), quoted(given.text)));
            }
        }
        for given in row.of(TYPE) {
            let word = words(given.text.rsplit(['.', '|']).next().unwrap_or_default()).concat();
            match word.as_str() {
                "directed" => edge.direction = Direction::OneWay,
                "undirected" => edge.direction = Direction::BothWays,
                "interface" => {}
                _ if is_among(&word, NO_LINK) => {
                    self.no_link.add(|| name(edge));
                    return Ok(false);
                }
                _ if is_among(&word, PASSIVE) => {
                    let cure = "give the interfaces at the two ends of the whole path in its place";
                    flaws.add(
                        given.at,
                        format_args!("this cable ends at a patch panel or a circuit; {cure}"),
                    )?;
                    return Ok(false);
                }
                _ => filler.ignore(&given.column.heading),
            }
        }
        for given in row.of(DIRECTED) {
            match Value::new(given.text).flag() {
                Ok(is_directed) => edge.direction = Direction::stated(is_directed),
                Err(error) => flaws.add(given.at, format_args!("directed {error}"))?,
            }
        }
        Ok(true)
    }
}

/// LLDP gives a neighbour's name with its domain, where the table calls that router by its host name.
fn drop_domains(edges: &mut [Edge], notes: &mut Vec<String>) {
    let own: FxHashSet<String> = edges.iter().map(|edge| edge.link.a.clone()).collect();
    let (mut shortened, mut seen) = (Cases::default(), FxHashSet::default());
    for far in
        edges.iter_mut().map(|edge| &mut edge.link.b).filter(|far| !own.contains(far.as_str()))
    {
        let Some((host, domain)) = far.split_once('.') else { continue };
        if own.contains(host) && domain.contains(char::is_alphabetic) {
            let length = host.len();
            if seen.insert(far.clone()) {
                shortened.add(|| quoted(far));
            }
            far.truncate(length);
        }
    }
    shortened.report(
        notes,
        "dropped the domain of",
        "neighbour",
        "that other rows name without it",
    );
}
