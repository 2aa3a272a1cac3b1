//! A file of any format, read but not yet checked.

use rustc_hash::{FxHashMap, FxHashSet};

use super::decode::decode;
use super::error::{Flaw, Flaws, quoted};
use super::import::{self, Imported, Offsets, Purpose};
use super::native::{PARTS, Parts};
use super::number::narrow;
use super::tokens::{Syntax, top_keys};
use super::{Message, Position, ReadError, locate, native};
use crate::network::{
    Fault, FlowSpec, Place, PlaceStep, PlanSpec, Problem, Problems, RouterId, Topology,
    TopologySpec, TrafficSpec,
};

/// The most pairs of names that are shown to look alike.
const MOST_LOOKALIKES: usize = 8;

/// What one file holds: a topology, a plan, traffic, or several of them.
#[derive(Clone, Debug)]
pub struct Document {
    /// The topology, if the file has one.
    pub topology: Option<TopologySpec>,
    /// The plan, if the file has one.
    pub plan: Option<PlanSpec>,
    /// The traffic, if the file has any.
    pub traffic: Option<TrafficSpec>,
    /// What was dropped, renamed or assumed, for the user to see. Each note names the file.
    pub notes: Vec<String>,
    lookalikes: Vec<Lookalike>,
    name: String,
    text: String,
    origin: Origin,
    /// It gives routers by position, as `#0`, until [`Document::name_routers`].
    by_index: bool,
}

/// How to find a place in the text again.
#[derive(Clone, Debug)]
enum Origin {
    Native(Syntax),
    /// One flow by itself, which is checked as the first of a plan.
    Flow(Syntax),
    Imported(Offsets),
}

impl Document {
    /// Reads a file, telling its encoding and its format by content. Messages call it `name`.
    pub fn read(name: &str, bytes: &[u8]) -> Result<Self, ReadError> {
        Self::read_for(name, bytes, Purpose::default())
    }

    /// Reads a file that is known to be traffic. The result has `traffic`, and no other part.
    pub(crate) fn read_traffic(name: &str, bytes: &[u8]) -> Result<Self, ReadError> {
        let mut document =
            Self::read_for(name, bytes, Purpose { as_traffic: true, protocol: None })?;
        if document.traffic.is_none() {
            let forms = "a document with the key traffic, a table with the header from,to,rate, a matrix, or REPETITA demands";
            return Err(ReadError::about(
                name,
                format_args!("there is no traffic in it; give {forms}"),
            ));
        }
        if document.topology.take().is_some() | document.plan.take().is_some() {
            document.notes.push(format!("{name}: only its traffic is used"));
        }
        Ok(document)
    }

    pub(super) fn read_for(name: &str, bytes: &[u8], purpose: Purpose) -> Result<Self, ReadError> {
        let mut notes = Vec::new();
        let text = decode(name, bytes, &mut notes)?;
        let imported = |imported: Imported| {
            notes.extend(imported.notes);
            (Origin::Imported(imported.offsets), imported.by_index, imported.parts)
        };
        let read = match import::read(&text, purpose) {
            Some(read) => read.map(imported),
            None => match read_native(&text) {
                Ok((syntax, parts)) => Ok((Origin::Native(syntax), false, parts)),
                Err(flaws) => import::reconsider(&text, purpose, flaws).map(imported),
            },
        };
        let (origin, by_index, Parts { mut topology, plan, traffic }) =
            read.map_err(|flaws| ReadError::from_flaws(name, &text, flaws))?;
        if topology.is_none() && plan.is_none() && traffic.is_none() {
            return Err(ReadError::about(
                name,
                "it is empty: there is no topology, no plan and no traffic",
            ));
        }
        if let Some((topology, protocol)) = topology.as_mut().zip(purpose.protocol) {
            topology.protocol = protocol;
        }
        let lookalikes = topology.as_ref().map(lookalikes).unwrap_or_default();
        let notes = notes.iter().chain(lookalikes.iter().map(|it| &it.note).take(MOST_LOOKALIKES));
        let notes = notes.map(|note| format!("{name}: {note}")).collect();
        Ok(Self {
            topology,
            plan,
            traffic,
            notes,
            lookalikes,
            by_index,
            ..Self::empty(name, text, origin)
        })
    }

    fn empty(name: &str, text: String, origin: Origin) -> Self {
        Self {
            topology: None,
            plan: None,
            traffic: None,
            notes: Vec::new(),
            lookalikes: Vec::new(),
            name: name.to_owned(),
            text,
            origin,
            by_index: false,
        }
    }

    /// Reads one flow from YAML or JSON: by itself, or as all that a plan holds.
    ///
    /// Its name is empty where it gives none. The document places the problems of a plan's first flow.
    pub(crate) fn read_flow(name: &str, bytes: &[u8]) -> Result<(FlowSpec, Self), ReadError> {
        let text = decode(name, bytes, &mut Vec::new())?;
        if top_keys(Syntax::of(&text), &text, &["plan"]).is_empty() {
            let (syntax, flow) = read_either(&text, native::read_flow)
                .map_err(|flaws| ReadError::from_flaws(name, &text, flaws))?;
            return Ok((flow, Self::empty(name, text, Origin::Flow(syntax))));
        }
        let mut document = Self::read(name, bytes)?;
        let mut plan = document.plan.take().unwrap_or_default();
        let is_alone = document.topology.is_none() && document.traffic.is_none();
        match plan.flows.pop() {
            Some(flow) if is_alone && plan == PlanSpec::default() => Ok((flow, document)),
            _ => Err(ReadError::about(name, "give one flow here, with no option and no topology")),
        }
    }

    /// REPETITA's demands give routers by position. This names them; other files stay as they are.
    pub fn name_routers(&mut self, topology: &Topology) {
        if !self.by_index {
            return;
        }
        let flows = self.plan.iter_mut().flat_map(|plan| &mut plan.flows);
        let demands = self.traffic.iter_mut().flat_map(|traffic| &mut traffic.demands);
        let ends = flows.flat_map(|flow| [&mut flow.from, &mut flow.to]).flatten();
        for end in ends.chain(demands.flat_map(|demand| [&mut demand.from, &mut demand.to])) {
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
        self.locate_with(self, problems)
    }

    /// Like [`Document::locate`], and shows the names in the `topology`'s file that may have broken a path.
    pub(super) fn locate_with(&self, topology: &Self, problems: &Problems) -> ReadError {
        let places: Vec<&[PlaceStep]> =
            problems.iter().map(|problem| problem.place.steps()).collect();
        let offsets = match &self.origin {
            Origin::Native(syntax) => locate::offsets(*syntax, &self.text, &places),
            Origin::Flow(syntax) => {
                let flow = Place::flow(0);
                let within = places.iter().map(|place| place.strip_prefix(flow.steps()));
                let within: Vec<_> = within.map(Option::unwrap_or_default).collect();
                locate::offsets(*syntax, &self.text, &within)
            }
            Origin::Imported(offsets) => places.iter().map(|place| offsets.of(place)).collect(),
        };
        let alike = &topology.lookalikes;
        let messages = problems.iter().zip(offsets).map(|(problem, offset)| {
            let mut shown = problem.clone();
            if let Fault::NoLink { nearest, .. } = &mut *shown.fault
                && alike.iter().any(|it| it.may_cause(problem))
            {
                *nearest = None;
            }
            let position = offset.map(|offset| Position::of(&self.text, offset));
            Message { file: self.name.clone(), position, text: shown.to_string() }
        });
        let causes = alike.iter().filter(|it| problems.iter().any(|problem| it.may_cause(problem)));
        let causes = causes.take(MOST_LOOKALIKES).map(|it| Message {
            file: topology.name.clone(),
            position: None,
            text: it.note.clone(),
        });
        ReadError(messages.chain(causes).collect())
    }
}

/// Two routers that may be one.
#[derive(Clone, Debug)]
struct Lookalike {
    names: [String; 2],
    note: String,
}

impl Lookalike {
    fn may_cause(&self, problem: &Problem) -> bool {
        match &*problem.fault {
            Fault::NoLink { from, to, .. } => self.names.contains(from) || self.names.contains(to),
            fault => matches!(fault, Fault::NoPath { .. }),
        }
    }
}

/// A link may name a new router, so a slip such as `AMS` for `ams` would split one in silence.
fn lookalikes(topology: &TopologySpec) -> Vec<Lookalike> {
    let listed = topology.routers.iter().map(|router| &router.name);
    let names = listed.chain(topology.links.iter().flat_map(|link| [&link.a, &link.b]));
    let (mut seen, mut by_look) = (FxHashSet::default(), FxHashMap::default());
    let lookalike = |name: &String, other: &String| {
        let (first, second) = (quoted(other), quoted(name));
        let note = format!("{first} and {second} look alike, and are two routers: names are exact");
        Lookalike { names: [other.clone(), name.clone()], note }
    };
    let found = names.filter_map(|name| {
        let look = seen.insert(name).then(|| name.trim_end_matches(['.', ',', ';']))?;
        let look: String = look.chars().map(narrow).flat_map(char::to_lowercase).collect();
        Some(lookalike(name, by_look.insert(look, name)?))
    });
    found.collect()
}

/// Reads the input document, or else an edited reply of the daemon, whose own fields are skipped.
fn read_native(text: &str) -> Result<(Syntax, Parts), Vec<Flaw>> {
    const STAMP: &str = "created_at";
    let read =
        |only| read_either(text, |syntax, text, flaws| native::read(syntax, text, only, flaws));
    read(None).or_else(|flaws| {
        if !text.contains(STAMP) {
            return Err(flaws);
        }
        let keys = top_keys(Syntax::of(text), text, &[STAMP, PARTS[0], PARTS[1], PARTS[2]]);
        let has = |key: &&str| keys.contains(key);
        // A reply is about one part, and may report on traffic beside it.
        match PARTS.into_iter().filter(has).collect::<Vec<_>>()[..] {
            [part] | [part, "traffic"] if has(&STAMP) => read(Some(part)),
            _ => Err(flaws),
        }
    })
}

/// What starts like JSON may still be YAML. If it is neither, the errors are those of JSON.
fn read_either<T>(
    text: &str,
    read: impl Fn(Syntax, &str, &mut Flaws) -> Result<T, Flaw>,
) -> Result<(Syntax, T), Vec<Flaw>> {
    let attempt = |syntax| Flaws::gather(|flaws| Ok((syntax, read(syntax, text, flaws)?)));
    if Syntax::of(text) == Syntax::Yaml {
        return attempt(Syntax::Yaml);
    }
    attempt(Syntax::Json).or_else(|flaws| match flaws.as_slice() {
        [only] if only.is_syntax => attempt(Syntax::Yaml).or(Err(flaws)),
        _ => Err(flaws),
    })
}
