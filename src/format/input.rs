//! The files of a command, read and checked together.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::{Document, MAX_DOCUMENT_BYTES, ReadError};
use crate::network::{PlaceStep, Plan, PlanSpec, Problems, Topology};
use crate::strategy::caveats;

/// A checked topology and a checked plan.
#[derive(Debug)]
#[non_exhaustive]
pub struct Input {
    /// The topology.
    pub topology: Topology,
    /// The plan, which is empty where no file gives one.
    pub plan: Plan,
    /// What was dropped, renamed or assumed, for the user to see.
    pub notes: Vec<String>,
    files: Files,
}

impl Input {
    /// Reads one topology and at most one plan from files of any format. `-` is standard input.
    pub fn load(paths: &[PathBuf]) -> Result<Self, ReadError> {
        let mut files = Files::load(paths)?;
        let mut notes = files.notes();
        let (Some(topology), plan) = files.take_parts()? else {
            let names: Vec<&str> = files.documents.iter().map(Document::name).collect();
            let name = if names.is_empty() { "input".to_owned() } else { names.join(", ") };
            return Err(ReadError::about(&name, "there is no topology; give its file too"));
        };
        let plan = plan.unwrap_or_else(|| {
            notes.push("no file gives a plan, so it is empty".to_owned());
            PlanSpec::default()
        });
        let plan = Plan::new(&plan, &topology).map_err(|problems| files.locate(&problems))?;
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
    pub notes: Vec<String>,
}

impl Conversion {
    pub fn load(paths: &[PathBuf]) -> Result<Self, ReadError> {
        let mut files = Files::load(paths)?;
        let mut notes = Vec::new();
        if let ([demands], [path]) = (&files.documents[..], paths)
            && demands.is_by_index()
        {
            let name = demands.name().to_owned();
            if let Some(graph) = graph_beside(path) {
                notes.push(format!("{name}: took the routers from {}", graph.display()));
                files = Files::load(&[graph, path.clone()])?;
            } else {
                notes.push(format!(
                    "{name}: routers stay #0, #1 and so on; give the graph too, to name them"
                ));
            }
        }
        notes.extend(files.notes());
        let (topology, plan) = files.take_parts()?;
        if let (Some(topology), Some(plan)) = (&topology, &plan) {
            Plan::new(plan, topology).map_err(|problems| files.locate(&problems))?;
        }
        Ok(Self { topology, plan, notes })
    }
}

/// REPETITA keeps `name.demands` or `name.0000.demands` beside `name.graph`.
fn graph_beside(demands: &Path) -> Option<PathBuf> {
    let stems = [demands.to_owned(), demands.with_extension("")];
    stems.into_iter().map(|stem| stem.with_extension("graph")).find(|graph| graph.is_file())
}

/// Documents that between them give one topology at most, and one plan at most.
#[derive(Debug)]
struct Files {
    documents: Vec<Document>,
    topology_in: usize,
    plan_in: usize,
}

impl Files {
    fn load(paths: &[PathBuf]) -> Result<Self, ReadError> {
        let (mut documents, mut messages) = (Vec::new(), Vec::new());
        for path in paths {
            match Document::load(path) {
                Ok(document) => documents.push(document),
                Err(error) => messages.extend(error.0),
            }
        }
        if !messages.is_empty() {
            return Err(ReadError(messages));
        }
        let topology_in = only(&documents, "topology", |document| document.topology.is_some())?;
        let plan_in = only(&documents, "plan", |document| document.plan.is_some())?;
        Ok(Self { documents, topology_in, plan_in })
    }

    /// The checked topology, and the plan with its routers named.
    fn take_parts(&mut self) -> Result<(Option<Topology>, Option<PlanSpec>), ReadError> {
        let written = self.documents.iter_mut().find_map(|document| document.topology.take());
        let topology =
            written.map(Topology::new).transpose().map_err(|problems| self.locate(&problems))?;
        if let Some(topology) = &topology {
            self.documents.iter_mut().for_each(|document| document.name_routers(topology));
        }
        Ok((topology, self.documents.iter_mut().find_map(|document| document.plan.take())))
    }

    fn notes(&self) -> Vec<String> {
        self.documents.iter().flat_map(|document| document.notes.clone()).collect()
    }

    fn locate(&self, problems: &Problems) -> ReadError {
        let in_plan = problems
            .iter()
            .all(|problem| problem.place.steps().first() == Some(&PlaceStep::Key("plan")));
        self.documents[if in_plan { self.plan_in } else { self.topology_in }].locate(problems)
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
        let (name, read) = if path == Path::new("-") {
            ("<stdin>".to_owned(), read_all(io::stdin().lock()))
        } else {
            (path.display().to_string(), read_file(path))
        };
        let bytes =
            read.map_err(|error| ReadError::about(&name, format_args!("cannot be read: {error}")))?;
        Self::read(&name, &bytes)
    }
}
