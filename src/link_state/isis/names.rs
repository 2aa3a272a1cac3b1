//! Finds the router that a printed name stands for.
//!
//! Routers print host names in place of system ids. Names may be cut short at any length, and may
//! be shared. Some outputs show no system id at all.

use std::collections::{BTreeMap, BTreeSet};

use super::{Entries, Listing, Lsp, Neighbour};
use crate::link_state::capture::{Database, Flaw};
use crate::link_state::{NodeId, ParseError, Peer};

/// The most bytes in a host name (RFC 5301).
pub const LONGEST: usize = 255;
/// Telling apart the routers of one name takes time with the square of their number.
const MOST_NAMESAKES: usize = 256;

/// Host names and their system ids.
#[derive(Clone, Debug, Default)]
pub struct Hostnames {
    ids: BTreeMap<String, BTreeSet<NodeId>>,
    names: BTreeMap<NodeId, String>,
}

/// Whether two LSPs, one printed after the other, are from one router.
fn same_router(a: &Lsp, b: &Lsp) -> bool {
    (a.printing, a.level, &a.name.system, a.system)
        == (b.printing, b.level, &b.name.system, b.system)
        && (a.name.circuit, a.fragment) < (b.name.circuit, b.fragment)
}

/// A purge may carry the name of the router that purged it (RFC 6232), so that does not count.
fn flooded_name(lsps: &[Lsp]) -> Option<&str> {
    lsps.iter().filter(|lsp| !lsp.purged).find_map(|lsp| lsp.hostname.as_deref())
}

impl Hostnames {
    /// The latest name for an id is the one shown. Earlier names still resolve to that id.
    pub fn add(&mut self, id: NodeId, name: &str) {
        self.ids.entry(name.to_owned()).or_default().insert(id);
        self.names.insert(id, name.to_owned());
    }

    pub fn name_of(&self, id: NodeId) -> Option<&str> {
        self.names.get(&id).map(String::as_str)
    }

    fn exactly(&self, name: &str) -> Vec<NodeId> {
        self.ids.get(name).into_iter().flatten().copied().take(MOST_NAMESAKES + 1).collect()
    }

    fn starting(&self, start: &str) -> impl Iterator<Item = NodeId> {
        let alike =
            self.ids.range(start.to_owned()..).take_while(move |it| it.0.starts_with(start));
        alike.flat_map(|(_, ids)| ids).copied().take(MOST_NAMESAKES + 1)
    }

    /// The routers that a printed name could mean, lowest id first.
    pub fn candidates(&self, printed: &str) -> Vec<NodeId> {
        match (NodeId::system(printed), self.exactly(printed)) {
            (Some(id), _) => vec![id],
            (None, ids) if !ids.is_empty() => ids,
            (None, _) => Vec::from_iter(BTreeSet::from_iter(self.starting(printed))),
        }
    }

    /// The routers that a run of LSPs could be from.
    fn origins(&self, run: &[Lsp]) -> Vec<NodeId> {
        let printed = &run[0].name.system;
        // A table of names may cut them too, or hold names that were configured on the router.
        match flooded_name(run).map(|name| self.exactly(name)) {
            Some(ids) if !ids.is_empty() => ids,
            Some(_) => self.exactly(printed),
            None => self.candidates(printed),
        }
    }

    /// Gives each LSP its system id, or a made-up one where only its name is shown.
    pub(super) fn identify(
        &mut self,
        lsps: &mut [Lsp],
        database: &mut Database,
    ) -> Result<(), ParseError> {
        for lsp in lsps.iter_mut() {
            lsp.system = lsp.system.or(NodeId::system(&lsp.name.system));
            if let (Some(id), Some(name), false) = (lsp.system, &lsp.hostname, lsp.purged) {
                self.add(id, name);
            }
        }
        let mut made_up = BTreeMap::new();
        for lsps in lsps.chunk_by_mut(|a, b| (a.printing, a.level) == (b.printing, b.level)) {
            let mut runs: Vec<&mut [Lsp]> = lsps.chunk_by_mut(same_router).collect();
            self.look_up(&mut runs, database)?;
            runs.retain(|run| run.iter().any(|lsp| !lsp.purged));
            self.infer_from_order(&mut runs, database);
            let mut seen: BTreeMap<String, usize> = BTreeMap::new();
            for run in runs.iter_mut().filter(|run| run[0].system.is_none()) {
                let name = flooded_name(run).unwrap_or(&run[0].name.system).to_owned();
                let count = *seen.entry(name.clone()).and_modify(|it| *it += 1).or_insert(1);
                if count > MOST_NAMESAKES {
                    return Err(ParseError::too_many("routers of one name", MOST_NAMESAKES));
                }
                database.flaw(Flaw::NoSystemId, &name);
                let next = NodeId::made_up(made_up.len());
                let id = *made_up.entry((name, count)).or_insert(next);
                run.iter_mut().for_each(|lsp| lsp.system = Some(id));
            }
        }
        for ((name, count), id) in made_up {
            self.add(id, &name);
            if count > 1 {
                self.names.insert(id, format!("{name}#{count}"));
            }
        }
        if self.ids.values().any(|ids| ids.len() > MOST_NAMESAKES) {
            return Err(ParseError::too_many("routers of one name", MOST_NAMESAKES));
        }
        Ok(())
    }

    /// LSPs come in the order of their system ids, which tells apart routers that show one name.
    fn look_up(&self, runs: &mut [&mut [Lsp]], database: &mut Database) -> Result<(), ParseError> {
        let mut alike: BTreeMap<Vec<NodeId>, Vec<usize>> = BTreeMap::new();
        for (index, run) in runs.iter().enumerate().filter(|(_, run)| run[0].system.is_none()) {
            alike.entry(self.origins(run)).or_default().push(index);
        }
        let mut alike = Vec::from_iter(alike.into_iter().filter(|(ids, _)| !ids.is_empty()));
        alike.sort_by_key(|(ids, _)| ids.len());
        let mut taken: BTreeSet<NodeId> = runs.iter().filter_map(|run| run[0].system).collect();
        for (mut ids, indices) in alike {
            if ids.len() > MOST_NAMESAKES {
                return Err(ParseError::too_many("routers of one name", MOST_NAMESAKES));
            }
            if ids.len() > 1 {
                ids.retain(|id| !taken.contains(id));
            }
            for (nth, &index) in indices.iter().enumerate() {
                let run = &mut runs[index];
                if ids.len() == 1 || ids.len() == indices.len() {
                    let id = ids[nth.min(ids.len() - 1)];
                    run.iter_mut().for_each(|lsp| lsp.system = Some(id));
                    taken.insert(id);
                } else if run.iter().any(|lsp| !lsp.purged) {
                    database.flaw(Flaw::Namesakes, &run[0].name.system);
                    run.iter_mut().for_each(|lsp| lsp.purged = true);
                }
            }
        }
        Ok(())
    }

    /// FRR heads LSPs by name and lists neighbours by id. With no table of names, the ids in order
    /// may be the LSPs in order. That is believed only if each link is then listed by both ends.
    fn infer_from_order(&mut self, runs: &mut [&mut [Lsp]], database: &mut Database) {
        fn listed(run: &[Lsp]) -> impl Iterator<Item = (u8, NodeId, u8)> {
            let entries = run.iter().filter(|lsp| !lsp.purged);
            let entries = entries.flat_map(|lsp| lsp.neighbours.iter().map(move |it| (lsp, it)));
            entries.filter_map(|(lsp, Neighbour { name, .. })| {
                Some((lsp.name.circuit, NodeId::system(&name.system)?, name.circuit))
            })
        }
        let ids: BTreeSet<NodeId> =
            runs.iter().flat_map(|run| listed(run)).map(|it| it.1).collect();
        let nameless = runs.iter().filter(|run| run[0].system.is_none());
        let Some(example) = nameless.clone().find(|run| listed(run).next().is_some()) else {
            return;
        };
        let known: BTreeSet<NodeId> = runs.iter().filter_map(|run| run[0].system).collect();
        let by_name = |it: &Neighbour| NodeId::system(&it.name.system).is_none();
        let neighbours = || runs.iter().flat_map(|run| run.iter()).flat_map(|lsp| &lsp.neighbours);
        if neighbours().any(by_name) || ids.is_subset(&known) {
            return;
        }
        let links: BTreeSet<_> = (runs.iter().zip(&ids))
            .flat_map(|(run, &id)| {
                listed(run).map(move |(own, far, circuit)| ((id, own), (far, circuit)))
            })
            .collect();
        if ids.len() != runs.len()
            || runs.iter().zip(&ids).any(|(run, id)| run[0].system.is_some_and(|it| it != *id))
            || links.iter().any(|&(near, far)| !links.contains(&(far, near)))
        {
            return database.flaw(Flaw::NoHostnames, &example[0].name.system);
        }
        for (run, id) in runs.iter_mut().zip(ids).filter(|(run, _)| run[0].system.is_none()) {
            run.iter_mut().for_each(|lsp| lsp.system = Some(id));
            self.add(id, flooded_name(run).unwrap_or(&run[0].name.system));
        }
    }
}

type Origin = (NodeId, u8);

/// Finds the routers behind the neighbours' names in one level.
pub struct Resolver<'a> {
    /// The routers that each printed name could mean.
    meanings: BTreeMap<&'a str, Vec<NodeId>>,
    /// What each origin lists, by the name that it prints.
    lists: BTreeMap<Origin, BTreeMap<(&'a str, u8), Vec<&'a Neighbour>>>,
    /// The printed names that could mean each router.
    spellings: BTreeMap<NodeId, Vec<&'a str>>,
}

impl<'a> Resolver<'a> {
    pub fn new(origins: &BTreeMap<Origin, Vec<&'a Lsp>>, names: &Hostnames) -> Self {
        let (mut lists, mut headed) =
            (BTreeMap::<_, BTreeMap<_, Vec<_>>>::new(), Hostnames::default());
        for (&origin, fragments) in origins {
            fragments.iter().for_each(|lsp| headed.add(origin.0, &lsp.name.system));
            for entry in fragments.iter().flat_map(|lsp| &lsp.neighbours) {
                let name = (entry.name.system.as_str(), entry.name.circuit);
                lists.entry(origin).or_default().entry(name).or_default().push(entry);
            }
        }
        let printed: BTreeSet<&str> =
            lists.values().flat_map(|it| it.keys()).map(|it| it.0).collect();
        // A router that is listed by its whole name is not the one behind a shorter or longer name.
        let is_unlisted = |id: &NodeId| names.name_of(*id).is_none_or(|it| !printed.contains(it));
        let meaning = |name: &str| {
            let mut ids = BTreeSet::from_iter(NodeId::system(name));
            if ids.is_empty() {
                ids.extend(names.exactly(name).into_iter().chain(headed.exactly(name)));
            }
            if ids.is_empty() {
                let cut = (1..name.len()).filter_map(|length| name.get(..length));
                let shorter = cut.map(|start| names.exactly(start));
                let shorter = shorter.filter(|ids| ids.len() == 1).flatten();
                ids.extend(names.starting(name).chain(shorter).filter(is_unlisted));
            }
            Vec::from_iter(ids.into_iter().take(MOST_NAMESAKES))
        };
        let meanings: BTreeMap<_, _> = printed.iter().map(|&name| (name, meaning(name))).collect();
        let mut spellings: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (&name, ids) in &meanings {
            ids.iter().for_each(|&id| spellings.entry(id).or_default().push(name));
        }
        Self { meanings, lists, spellings }
    }

    /// The entries of `far` that could be links back to `near`.
    fn links_back(&self, far: Origin, near: Origin) -> impl Iterator<Item = &'a Neighbour> {
        let (list, names) = (self.lists.get(&far), self.spellings.get(&near.0));
        let entries = names.into_iter().flatten().filter_map(move |&it| list?.get(&(it, near.1)));
        entries.flatten().copied()
    }

    /// Of several routers of one name, those whose links back fit an entry best.
    fn narrow_down(&self, origin: Origin, entry: &Neighbour, ids: &[NodeId]) -> Vec<NodeId> {
        let te = &entry.te;
        // `None` where their addresses or numbers show that they are different links.
        let fit = |back: &Neighbour| {
            let addresses =
                [te.far_address.zip(back.te.address), te.address.zip(back.te.far_address)];
            let addresses =
                addresses.into_iter().flatten().filter(|(a, b)| a.is_ipv4() == b.is_ipv4());
            let numbers =
                [te.far_link_id.zip(back.te.link_id), te.link_id.zip(back.te.far_link_id)];
            let numbers = numbers.into_iter().flatten().map(|(a, b)| a == b);
            let mut clues = addresses.map(|(a, b)| a == b).chain(numbers);
            clues.try_fold(0, |score, agrees| agrees.then_some(score + 1))
        };
        let score = |&id: &NodeId| {
            let far = (id, entry.name.circuit);
            self.links_back(far, origin).filter(|_| far != origin).filter_map(fit).max()
        };
        let best = ids.iter().filter_map(score).max();
        ids.iter().filter(|id| best.is_some() && score(id) == best).copied().collect()
    }

    /// The entries whose routers can be told. One that names no known router leads nowhere.
    pub fn resolve(
        &self,
        origin: Origin,
        listed: &[&'a Neighbour],
        database: &mut Database,
    ) -> Entries<'a> {
        let (mut entries, mut unsure) = (Entries::new(), Vec::new());
        for &entry in listed {
            let ids = self.meanings.get(entry.name.system.as_str()).map_or(&[][..], Vec::as_slice);
            let ids =
                if ids.len() > 1 { self.narrow_down(origin, entry, ids) } else { ids.to_vec() };
            match ids[..] {
                [] => {}
                [id] => entries.push((Peer::isis(id, entry.name.circuit), entry)),
                _ if unsure.len() > 4 * MOST_NAMESAKES => {
                    database.flaw(Flaw::Namesakes, &entry.name.system)
                }
                _ => unsure.push((ids, entry)),
            }
        }
        let kind = |(ids, it): &(Vec<NodeId>, &Neighbour)| {
            (ids.clone(), it.name.circuit, it.listing, it.topology as u8)
        };
        unsure.sort_by_cached_key(kind);
        for alike in unsure.chunk_by(|a, b| kind(a) == kind(b)) {
            let (ids, first) = &alike[0];
            // With one entry for each router of this name, all alike, any assignment gives the same links.
            if ids.len() == alike.len() && alike.iter().all(|(_, it)| it.cost == first.cost) {
                let peers = ids.iter().map(|&id| Peer::isis(id, first.name.circuit));
                entries.extend(peers.zip(alike.iter().map(|it| it.1)));
            } else if first.listing < Listing::Summary
                || listed.iter().all(|it| it.listing == first.listing)
            {
                database.flaw(Flaw::Namesakes, &first.name.system);
            }
        }
        entries
    }
}
