//! What can be wrong with a topology or a plan, and where.

use std::fmt;

use super::{Cost, MAX_NAME_BYTES, MAX_PLAN_ARCS, Protocol, Scope};

/// More than this many problems help nobody, and each suggestion costs a pass over all names.
pub const MOST_PROBLEMS: usize = 20;

/// One step into a document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlaceStep {
    /// The value of a key.
    Key(&'static str),
    /// An item of a list, counted from 0.
    Item(usize),
}

/// A place in a document, such as `plan.flows[2].path[1]`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Place(Vec<PlaceStep>);

impl Place {
    pub(crate) fn key(mut self, key: &'static str) -> Self {
        self.0.push(PlaceStep::Key(key));
        self
    }

    pub(crate) fn item(mut self, index: usize) -> Self {
        self.0.push(PlaceStep::Item(index));
        self
    }

    pub(crate) fn topology(key: &'static str) -> Self {
        Self::default().key("topology").key(key)
    }

    pub(crate) fn flow(index: usize) -> Self {
        Self::default().key("plan").key("flows").item(index)
    }

    /// The steps from the top of the document.
    pub fn steps(&self) -> &[PlaceStep] {
        &self.0
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (depth, step) in self.0.iter().enumerate() {
            match step {
                PlaceStep::Key(key) if depth == 0 => f.write_str(key)?,
                PlaceStep::Key(key) => write!(f, ".{key}")?,
                PlaceStep::Item(index) => write!(f, "[{index}]")?,
            }
        }
        Ok(())
    }
}

/// The end of a message that suggests a name.
pub fn hint(nearest: &Option<String>) -> String {
    nearest.as_ref().map_or_else(String::new, |name| format!("; did you mean {name:?}?"))
}

/// The cause of a [`Problem`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("no costs make {router:?} send it to {next:?} in {scope}: {reason}")]
    NeverPreferred { router: String, next: String, scope: Scope, reason: String },
    #[error(
        "the address of {router:?} is in {scope}, which the topology leaves out, and the costs there decide the way to it; give a topology with both areas"
    )]
    AddressLeftOut { router: String, scope: Scope },
    #[error("{key} has no meaning under {protocol}")]
    ForeignKey { key: &'static str, protocol: Protocol },
    #[error("{key} holds {value:?}, which is not an IP prefix, such as 192.0.2.0/24")]
    NoPrefix { key: &'static str, value: String },
    #[error("router {other:?} has the address {address} too; list a shared one under prefixes")]
    SharedAddress { address: std::net::IpAddr, other: String },
    #[error("{rule}")]
    AreaRule { rule: &'static str },
    #[error("{count} {what} are more than the limit of {limit}")]
    TooMany { what: &'static str, count: usize, limit: usize },
    #[error("{key} is empty")]
    EmptyName { key: &'static str },
    #[error("{key} is longer than the limit of {MAX_NAME_BYTES} bytes")]
    LongName { key: &'static str },
    #[error("the plan's flows have more hops in all than the limit of {MAX_PLAN_ARCS}")]
    TooManyHops,
    #[error("{key} {name:?} holds a control character")]
    ControlCharacter { key: &'static str, name: String },
    #[error("the name is used twice")]
    RepeatedName,
    #[error("the id is used twice; parallel links need distinct ids")]
    RepeatedLinkId,
    #[error("both ends are the router {router:?}")]
    SelfLoop { router: String },
    #[error("{key} {value} is outside 1 to {limit}, the range under {protocol}")]
    CostOutOfRange { key: &'static str, value: Cost, limit: Cost, protocol: Protocol },
    #[error("min_cost {min} is above the largest cost allowed, {max}")]
    EmptyBounds { min: Cost, max: Cost },
    #[error("{key} is {value}, and must be {expected}")]
    BadNumber { key: &'static str, value: f64, expected: &'static str },
    #[error(
        "interface {interface:?} of {router:?} has cost {cost} here and {other_cost} on link {other:?}, but an interface has one cost"
    )]
    InterfaceCostsDiffer {
        router: String,
        interface: String,
        cost: Cost,
        other: String,
        other_cost: Cost,
    },
    #[error("it is not an IP prefix, such as 192.0.2.0/24")]
    BadPrefix,
    #[error("no router announces it")]
    NoOrigins,
    #[error("there is no router {name:?}{}", hint(.nearest))]
    UnknownRouter { name: String, nearest: Option<String> },
    #[error("no link joins {from:?} and {to:?}{}", hint(.nearest))]
    NoLink { from: String, to: String, nearest: Option<String> },
    #[error("no link {name:?} joins {from:?} and {to:?}{}", hint(.nearest))]
    UnknownVia { name: String, from: String, to: String, nearest: Option<String> },
    #[error("via {name:?} must stand alone between two routers")]
    MisplacedVia { name: String },
    #[error("a path needs at least two routers")]
    ShortPath,
    #[error("the path passes {router:?} twice")]
    RepeatedRouter { router: String },
    #[error("this path runs from {from:?} to {to:?}, but the flow runs from {start:?} to {end:?}")]
    DifferentEnds { from: String, to: String, start: String, end: String },
    #[error(
        "the path passes through {router:?}, which is drained and carries no transit traffic under IS-IS"
    )]
    DrainedTransit { router: String },
    #[error("give one of path, paths, or from and to with a strategy")]
    PathForm,
    #[error("through and avoid bind a strategy's choice, and this flow has no strategy")]
    WishWithoutStrategy,
    #[error("there is no router or link {name:?}{}", hint(.nearest))]
    UnknownWish { name: String, nearest: Option<String> },
    #[error("its strategy needs {needs}, and link {link:?} has none")]
    StrategyLacksData { needs: &'static str, link: String },
    #[error("no path can be chosen: {reason}")]
    NoPath { reason: String },
    #[error("its cost from {router:?} is needed because {because}, but none is declared")]
    UnknownCost { router: String, because: &'static str },
    #[error(
        "a backup needs a flow with one path, and this one forks at {router:?}; of parallel links, name one with via"
    )]
    BackupOfSeveralPaths { router: String },
    #[error("the backup avoids no link of the path, so no failure would send the flow over it")]
    BackupAvoidsNothing,
    #[error("it needs {needs}")]
    Lacks { needs: &'static str },
}

impl Fault {
    /// Whether a plan that was valid can come to this only because the topology lost something.
    pub(crate) const fn is_loss(&self) -> bool {
        matches!(
            self,
            Self::UnknownRouter { .. }
                | Self::NeverPreferred { .. }
                | Self::NoLink { .. }
                | Self::UnknownVia { .. }
                | Self::DrainedTransit { .. }
                | Self::UnknownWish { .. }
                | Self::StrategyLacksData { .. }
                | Self::NoPath { .. }
        )
    }
}

/// One thing that is wrong with the input.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{subject}: {fault}")]
pub struct Problem {
    /// Where it is.
    pub place: Place,
    /// The flow, link or router concerned, in words.
    pub subject: String,
    /// What is wrong.
    pub fault: Box<Fault>,
}

impl Problem {
    pub(crate) fn new(place: Place, kind: &str, name: &str, fault: Fault) -> Self {
        Self { place, subject: format!("{kind} {name:?}"), fault: Box::new(fault) }
    }
}

/// The first problems of an input: at least one, and twenty at most.
#[derive(Clone, Debug, PartialEq)]
pub struct Problems(Vec<Problem>);

impl Problems {
    /// The problems, in the order found.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Problem> {
        self.0.iter()
    }
}

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self.iter().map(Problem::to_string).collect();
        f.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for Problems {}

/// Gathers problems, so that several are reported at once.
#[derive(Default)]
pub(crate) struct Findings(Vec<Problem>);

impl Findings {
    pub(crate) fn add(&mut self, problem: Problem) {
        if !self.is_full() {
            self.0.push(problem);
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.0.len() >= MOST_PROBLEMS
    }

    pub(crate) fn finish(self) -> Result<(), Problems> {
        if self.0.is_empty() { Ok(()) } else { Err(Problems(self.0)) }
    }
}

/// Edit distance is quadratic, and the start of a name is enough to tell.
fn fold(text: &str) -> String {
    text.chars().take(64).collect::<String>().to_lowercase()
}

/// The candidate that is most like `name`, however little. It suits a short list, such as of keys.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let wanted = fold(name);
    candidates
        .into_iter()
        .min_by_key(|candidate| strsim::osa_distance(&wanted, &fold(candidate)))
        .map(str::to_owned)
}

/// The nearest candidate that `name` could be a slip for: a third of its letters differ at most,
/// or one of the two starts with the other.
pub(crate) fn similar<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let wanted = fold(name);
    let most = (wanted.chars().count() + 1) / 3;
    let is_close = |candidate: &&str| {
        let candidate = fold(candidate);
        candidate.starts_with(&wanted)
            || wanted.starts_with(&candidate)
            || strsim::osa_distance(&wanted, &candidate) <= most
    };
    nearest(name, candidates.into_iter().filter(is_close))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_similar_name_is_suggested() {
        let routers = ["atlanta", "fra", "ams-core1", "r1"];
        for (name, expected) in [
            ("atlnata", Some("atlanta")),
            ("FRA", Some("fra")),
            ("frq", Some("fra")),
            ("r2", Some("r1")),
            ("ams", Some("ams-core1")),
            ("fra.example.net", Some("fra")),
            ("dallas", None),
            ("vie", None),
            ("x", None),
        ] {
            assert_eq!(similar(name, routers).as_deref(), expected, "{name}");
        }
    }
}
