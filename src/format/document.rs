//! A file of any format, read but not yet checked.

use rustc_hash::{FxHashMap, FxHashSet};

use super::decode::decode;
use super::error::{Flaw, Flaws, quoted};
use super::import::{self, Offsets};
use super::json::JsonTokens;
use super::number::narrow;
use super::tokens::Syntax;
use super::{Message, Position, ReadError, locate, native};
use crate::network::{
    FlowSpec, Place, PlaceStep, PlanSpec, Problems, RouterId, Topology, TopologySpec,
};

pub(super) const UNKNOWN_FORMAT: &str = "expected YAML or JSON with the key topology or plan, \
    GraphML, GML, REPETITA, node-link JSON, or CSV with a header such as a,b,cost or name,path";

/// What one file holds: a topology, a plan, or both.
#[derive(Clone, Debug)]
pub struct Document {
    /// The topology, if the file has one.
    pub topology: Option<TopologySpec>,
    /// The plan, if the file has one.
    pub plan: Option<PlanSpec>,
    /// What was dropped, renamed or assumed, for the user to see. Each note names the file.
    pub notes: Vec<String>,
    name: String,
    text: String,
    origin: Origin,
    /// The plan gives routers by position, as `#0`, until [`Document::name_routers`].
    by_index: bool,
}

/// How to find a place in the text again.
#[derive(Clone, Debug)]
enum Origin {
    Native(Syntax),
    Imported(Offsets),
}

impl Document {
    /// Reads a file, telling its encoding and its format by content. Messages call it `name`.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self, ReadError> {
        let mut notes = Vec::new();
        let text = decode(name, bytes, &mut notes)?;
        let refused = |flaws| ReadError::from_flaws(name, &text, flaws);
        let (origin, by_index, (topology, plan)) = match import::read(&text) {
            Some(imported) => {
                let imported = imported.map_err(refused)?;
                notes.extend(imported.notes);
                (
                    Origin::Imported(imported.offsets),
                    imported.by_index,
                    (imported.topology, imported.plan),
                )
            }
            None => {
                let (syntax, parts) = read_either(&text, native::read).map_err(refused)?;
                (Origin::Native(syntax), false, parts)
            }
        };
        if topology.is_none() && plan.is_none() {
            return Err(ReadError::about(name, "it is empty: there is no topology and no plan"));
        }
        notes.extend(topology.as_ref().and_then(lookalikes));
        let notes = notes.iter().map(|note| format!("{name}: {note}")).collect();
        Ok(Self { topology, plan, notes, name: name.to_owned(), text, origin, by_index })
    }

    /// REPETITA's demands give routers by position. This names them; other plans stay as they are.
    pub fn name_routers(&mut self, topology: &Topology) {
        let Some(plan) = self.plan.as_mut().filter(|_| self.by_index) else { return };
        for end in plan.flows.iter_mut().flat_map(|flow| [&mut flow.from, &mut flow.to]).flatten() {
            let index = end.strip_prefix('#').and_then(|index| index.parse().ok());
            if let Some(index) = index.filter(|&index| index < topology.routers().len()) {
                topology.router_name(RouterId::new(index)).clone_into(end);
            }
        }
        self.by_index = false;
    }

    pub(super) fn is_by_index(&self) -> bool {
        self.by_index
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// Adds this file's name, and the line and column, to the problems that checking it found.
    pub fn locate(&self, problems: &Problems) -> ReadError {
        let places: Vec<&[PlaceStep]> =
            problems.iter().map(|problem| problem.place.steps()).collect();
        let offsets = match &self.origin {
            Origin::Native(syntax) => locate::offsets(*syntax, &self.text, &places),
            Origin::Imported(offsets) => places.iter().map(|place| offsets.of(place)).collect(),
        };
        located(&self.name, &self.text, problems, offsets)
    }
}

fn located(name: &str, text: &str, problems: &Problems, offsets: Vec<Option<usize>>) -> ReadError {
    let messages = problems.iter().zip(offsets).map(|(problem, offset)| Message {
        file: name.to_owned(),
        position: offset.map(|offset| Position::of(text, offset)),
        text: problem.to_string(),
    });
    ReadError(messages.collect())
}

/// A link may name a new router, so a slip such as `AMS` for `ams` would split one in silence.
fn lookalikes(topology: &TopologySpec) -> Option<String> {
    let listed = topology.routers.iter().map(|router| &router.name);
    let mut names = listed.chain(topology.links.iter().flat_map(|link| [&link.a, &link.b]));
    let (mut seen, mut by_look) = (FxHashSet::default(), FxHashMap::default());
    names.find_map(|name| {
        let look = seen.insert(name).then(|| name.trim_end_matches(['.', ',', ';']))?;
        let look: String = look.chars().map(narrow).flat_map(char::to_lowercase).collect();
        let (first, second) = (quoted(by_look.insert(look, name)?), quoted(name));
        Some(format!("{first} and {second} look alike, and are two routers: names are exact"))
    })
}

/// Reads one flow from YAML or JSON. Its name is empty where it gives none.
pub(crate) fn read_flow(name: &str, bytes: &[u8]) -> Result<FlowSpec, ReadError> {
    let text = decode(name, bytes, &mut Vec::new())?;
    match read_either(&text, native::read_flow) {
        Ok((_, flow)) => Ok(flow),
        Err(flaws) => Err(ReadError::from_flaws(name, &text, flaws)),
    }
}

/// Like [`Document::locate`], for a flow that [`read_flow`] read and that was checked as a plan's first.
pub(crate) fn locate_flow(name: &str, bytes: &[u8], problems: &Problems) -> ReadError {
    let text = decode(name, bytes, &mut Vec::new()).unwrap_or_default();
    let syntax = read_either(&text, native::read_flow).map_or(Syntax::Yaml, |(syntax, _)| syntax);
    let flow = Place::flow(0);
    let places = problems.iter().map(|problem| problem.place.steps().strip_prefix(flow.steps()));
    let places: Vec<&[PlaceStep]> = places.map(Option::unwrap_or_default).collect();
    located(name, &text, problems, locate::offsets(syntax, &text, &places))
}

/// What starts like JSON may still be YAML. If it is neither, the errors are those of JSON.
fn read_either<T>(
    text: &str,
    read: fn(Syntax, &str, &mut Flaws) -> Result<T, Flaw>,
) -> Result<(Syntax, T), Vec<Flaw>> {
    let attempt = |syntax| Flaws::gather(|flaws| Ok((syntax, read(syntax, text, flaws)?)));
    if !JsonTokens::suit(text) {
        return attempt(Syntax::Yaml);
    }
    attempt(Syntax::Json).or_else(|flaws| match flaws.as_slice() {
        [only] if only.text.starts_with(super::json::NOT_JSON) => {
            attempt(Syntax::Yaml).or(Err(flaws))
        }
        _ => Err(flaws),
    })
}
