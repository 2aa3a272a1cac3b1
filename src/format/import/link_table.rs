//! A CSV of links, one to a row.

use rustc_hash::FxHashMap;

use super::links::{self, Edge};
use super::table::Table;
use super::{Cases, Imported};
use crate::format::error::{Flaw, Flaws, quoted};
use crate::format::fields::Record;
use crate::network::{LinkSpec, MAX_LINKS};

pub(super) fn read(table: &Table<'_>, flaws: &mut Flaws) -> Result<Imported, Flaw> {
    let mut imported = Imported::default();
    let (mut edges, mut short) = (Vec::new(), Cases::default());
    table.rows(flaws, &mut imported.notes, |row, flaws| {
        if edges.len() == 2 * MAX_LINKS {
            return Err(Flaw::too_many(row.at, "links", MAX_LINKS));
        }
        let (mut link, earlier) = (LinkSpec::default(), flaws.count());
        row.fill(&mut link, flaws, |_, _| false)?;
        if link.a.is_empty() || link.b.is_empty() {
            flaws.add(row.at, "a link needs a router at each end")?;
        } else if row.is_short() {
            short.add(|| quoted(&link.name()));
        }
        flaws.attribute(earlier, || link.subject());
        edges.push(Edge { link, at: row.at, directed: false });
        Ok(())
    })?;
    short.report(
        &mut imported.notes,
        "took the missing cells as empty in",
        "row",
        "shorter than the header",
    );
    let says_parallel =
        ["id", "reverse_cost", "a_interface", "b_interface"].map(|key| table.has(key));
    if !says_parallel.contains(&true) && is_mirrored(&edges) {
        edges.iter_mut().for_each(|edge| edge.directed = true);
        imported.notes.push(
            "every row has one that runs the other way, so each pair was read as one link; \
             add a column id to keep them apart"
                .to_owned(),
        );
    }
    links::finish(Vec::new(), edges, imported)
}

/// Whether the rows list each direction apart.
fn is_mirrored(edges: &[Edge]) -> bool {
    let mut balance: FxHashMap<[&str; 2], i64> = FxHashMap::default();
    for Edge { link: LinkSpec { a, b, .. }, .. } in edges {
        *balance.entry([a.min(b), a.max(b)]).or_default() += a.cmp(b) as i64;
    }
    balance.values().all(|&surplus| surplus == 0)
}
