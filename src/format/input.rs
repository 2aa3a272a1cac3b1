//! The files of a command, read and checked together.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::import::Purpose;
use super::{Document, MAX_DOCUMENT_BYTES, ReadError};
use crate::link_state::{Choice, Paste};
use crate::network::{
    PlaceStep, Plan, PlanSpec, Problems, Protocol, Topology, Traffic, TrafficSpec,
};
use crate::strategy::caveats;

/// So much of a file that was refused is searched for a router's output.
const LSDB_SAMPLE_BYTES: usize = 4 << 20;

/// A checked topology and a checked plan.
#[derive(Debug)]
#[non_exhaustive]
pub struct Input {
    /// The topology.
    pub topology: Topology,
    /// The plan, which is empty where no file gives one. It holds any traffic that a file gives.
    pub plan: Plan,
    /// What was dropped, renamed or assumed, for the user to see.
    pub notes: Vec<String>,
    files: Files,
}

impl Input {
    /// The note on files that give no plan.
    pub(crate) const NO_PLAN: &str = "no file gives a plan, so it is empty";

    /// Reads one topology, at most one plan and any traffic from files of any format. `-` is standard input.
    pub fn load(paths: &[PathBuf]) -> Result<Self, ReadError> {
        Self::load_with_traffic(paths, None)
    }

    /// Like [`Input::load`], with a file that is taken as traffic, in place of any that the others give.
    pub fn load_with_traffic(paths: &[PathBuf], traffic: Option<&Path>) -> Result<Self, ReadError> {
        let mut files = Files::load(paths, traffic)?;
        let mut notes = files.notes();
        let (Some(topology), plan, traffic) = files.take_parts()? else {
            let names: Vec<&str> = files.documents.iter().map(Document::name).collect();
            let name = if names.is_empty() { "input".to_owned() } else { names.join(", ") };
            return Err(ReadError::about(&name, "there is no topology; give its file too"));
        };
        let plan = plan.unwrap_or_else(|| {
            notes.push(Self::NO_PLAN.to_owned());
            PlanSpec::default()
        });
        let located = |problems| files.locate(&problems);
        let mut plan = Plan::new(&plan, &topology).map_err(located)?;
        if let Some(traffic) = traffic {
            plan = plan.with_traffic(Traffic::new(&traffic, &topology).map_err(located)?);
        }
        notes.extend(caveats(&plan, &topology));
        Ok(Self { topology, plan, notes, files })
    }

    /// Adds the file, line and column to problems that were found later, by the solver.
    pub fn locate(&self, problems: &Problems) -> ReadError {
        self.files.locate(problems)
    }
}

/// Files of any format, read to be written again. A plan is checked only if a topology comes with it.
pub(crate) struct Conversion {
    pub topology: Option<Topology>,
    pub plan: Option<PlanSpec>,
    pub traffic: Option<TrafficSpec>,
    pub notes: Vec<String>,
}

impl Conversion {
    pub fn load(paths: &[PathBuf]) -> Result<Self, ReadError> {
        Self::of(paths.iter().map(|path| Source::load(path)).collect::<Result<_, _>>()?, None)
    }

    /// `protocol` replaces the one that the topology has or would be given.
    pub fn of(sources: Vec<Source>, protocol: Option<Protocol>) -> Result<Self, ReadError> {
        let paths: Vec<PathBuf> = sources.iter().map(|source| source.path.clone()).collect();
        let purpose = Purpose { protocol, as_traffic: false };
        let read = |source: Source| source.read(purpose);
        let mut files = Files::of(sources.into_iter().map(read), None)?;
        let mut notes = Vec::new();
        if let ([demands], [path]) = (&files.documents[..], &paths[..])
            && demands.is_by_index()
        {
            let name = demands.name().to_owned();
            if let Some(graph) = graph_beside(path) {
                notes.push(format!("{name}: took the routers from {}", graph.display()));
                let both = [&graph, path].into_iter().map(|path| read(Source::load(path)?));
                files = Files::of(both, None)?;
            } else {
                notes.push(format!(
                    "{name}: routers stay #0, #1 and so on; give the graph too, to name them"
                ));
            }
        }
        notes.extend(files.notes());
        let (topology, plan, traffic) = files.take_parts()?;
        if let (Some(topology), Some(plan)) = (&topology, &plan) {
            Plan::new(plan, topology).map_err(|problems| files.locate(&problems))?;
        }
        Ok(Self { topology, plan, traffic, notes })
    }
}

/// REPETITA keeps `name.demands` or `name.0000.demands` beside `name.graph`.
fn graph_beside(demands: &Path) -> Option<PathBuf> {
    let stems = [demands.to_owned(), demands.with_extension("")];
    stems.into_iter().map(|stem| stem.with_extension("graph")).find(|graph| graph.is_file())
}

/// Documents that between them give each part once at most.
#[derive(Debug)]
struct Files {
    documents: Vec<Document>,
    topology_in: usize,
    plan_in: usize,
    traffic_in: usize,
}

type Taken = (Option<Topology>, Option<PlanSpec>, Option<TrafficSpec>);

impl Files {
    fn load(paths: &[PathBuf], traffic: Option<&Path>) -> Result<Self, ReadError> {
        Self::of(paths.iter().map(|path| Source::load(path)?.read(Purpose::default())), traffic)
    }

    fn of(
        read: impl Iterator<Item = Result<Document, ReadError>>,
        traffic: Option<&Path>,
    ) -> Result<Self, ReadError> {
        let (mut documents, mut messages) = (Vec::new(), Vec::new());
        for document in read {
            match document {
                Ok(document) => documents.push(document),
                Err(error) => messages.extend(error.0),
            }
        }
        match traffic.map(Document::load_traffic) {
            Some(Ok(matrix)) => {
                for document in &mut documents {
                    if document.traffic.take().is_some() {
                        let (name, other) = (document.name(), matrix.name());
                        document
                            .notes
                            .push(format!("{name}: its traffic gives way to that of {other}"));
                    }
                }
                documents.push(matrix);
            }
            Some(Err(error)) => messages.extend(error.0),
            None => {}
        }
        if !messages.is_empty() {
            return Err(ReadError(messages));
        }
        let topology_in = only(&documents, "topology", |document| document.topology.is_some())?;
        let plan_in = only(&documents, "plan", |document| document.plan.is_some())?;
        let traffic_in = only(&documents, "traffic matrix", |document| document.traffic.is_some())?;
        Ok(Self { documents, topology_in, plan_in, traffic_in })
    }

    /// The checked topology, and the other parts with their routers named.
    fn take_parts(&mut self) -> Result<Taken, ReadError> {
        let written = self.documents.iter_mut().find_map(|document| document.topology.take());
        let topology =
            written.map(Topology::new).transpose().map_err(|problems| self.locate(&problems))?;
        if let Some(topology) = &topology {
            self.documents.iter_mut().for_each(|document| document.name_routers(topology));
        }
        let plan = self.documents.iter_mut().find_map(|document| document.plan.take());
        let traffic = self.documents.iter_mut().find_map(|document| document.traffic.take());
        Ok((topology, plan, traffic))
    }

    fn notes(&self) -> Vec<String> {
        self.documents.iter().flat_map(|document| document.notes.clone()).collect()
    }

    fn locate(&self, problems: &Problems) -> ReadError {
        let all_in = |part| {
            problems
                .iter()
                .all(|problem| problem.place.steps().first() == Some(&PlaceStep::Key(part)))
        };
        let holder = if all_in("plan") {
            self.plan_in
        } else if all_in("traffic") {
            self.traffic_in
        } else {
            self.topology_in
        };
        self.documents[holder].locate_with(&self.documents[self.topology_in], problems)
    }
}

/// The position of the one document that has a part, or 0 if none has.
fn only(
    documents: &[Document],
    part: &str,
    has: fn(&Document) -> bool,
) -> Result<usize, ReadError> {
    let mut holders = documents.iter().enumerate().filter(|(_, document)| has(document));
    match (holders.next(), holders.next()) {
        (Some((_, first)), Some((_, second))) => Err(ReadError::about(
            second.name(),
            format_args!("it gives a {part}, and so does {}; give only one", first.name()),
        )),
        (first, _) => Ok(first.map_or(0, |(index, _)| index)),
    }
}

/// Stops just past the limit of a document.
fn read_all(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(MAX_DOCUMENT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Reads a file, but never much more of it than a document may hold.
pub(crate) fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    read_all(File::open(path)?)
}

impl Document {
    /// Reads a file. `-` is standard input.
    pub fn load(path: &Path) -> Result<Self, ReadError> {
        let Source { name, bytes, .. } = Source::load(path)?;
        Self::read(&name, &bytes)
    }

    /// Reads a file as [`Document::read_traffic`] does.
    pub(crate) fn load_traffic(path: &Path) -> Result<Self, ReadError> {
        let Source { name, bytes, .. } = Source::load(path)?;
        Self::read_traffic(&name, &bytes)
    }
}

/// The bytes of a file, whose format is not yet known.
pub(crate) struct Source {
    path: PathBuf,
    /// What messages call it.
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Source {
    fn read(self, purpose: Purpose) -> Result<Document, ReadError> {
        Document::read_for(&self.name, &self.bytes, purpose).map_err(|error| {
            let start = &self.bytes[..self.bytes.len().min(LSDB_SAMPLE_BYTES)];
            match Paste::new(Choice::default()).read(start) {
                Ok(true) => ReadError::about(
                    &self.name,
                    "this is a link-state database; convert it with `pathweight import`",
                ),
                _ => error,
            }
        })
    }

    /// `-` is standard input.
    pub fn load(path: &Path) -> Result<Self, ReadError> {
        let (name, read) = if path == Path::new("-") {
            ("<stdin>".to_owned(), read_all(io::stdin().lock()))
        } else {
            (path.display().to_string(), read_file(path))
        };
        let bytes =
            read.map_err(|error| ReadError::about(&name, format_args!("cannot be read: {error}")))?;
        Ok(Self { path: path.to_owned(), name, bytes })
    }
}
