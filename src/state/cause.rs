//! Why a rollout waits, is held for approval, or is rolled back.

use super::{Port, RolloutId, Timestamp};
use crate::network::Cost;
use crate::report::{ArcName, Status};
use crate::router::RouterError;
use crate::text::list;

/// Why a rollout cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Cause {
    #[error("the network has changed, and is left to converge")]
    Converging,
    #[error("other routers show cost {1} for {0}, which has another")]
    Unflooded(Port, Cost),
    #[error("the router may yet make the write to {0}")]
    WriteMayLand(Port),
    #[error("the router may yet undo the write to {0}")]
    WriteMayRevert(Port),
    #[error("{0}; nothing is sent until it works, and a restart before then forgets an abort")]
    Database(String),
    #[error("rollout {0} is being rolled back")]
    Behind(RolloutId),
    #[error("rollouts are frozen: {0}")]
    Frozen(String),
    #[error("no window of rollout.windows is open; the next opens at {0}")]
    OutsideWindow(Timestamp),
    #[error("rollout.mode is off")]
    ModeOff,

    #[error("router {router} cannot be read: {error}")]
    Unreadable { router: String, error: String },
    #[error("the cost of {0} is unknown, and {1}")]
    UnknownOutcome(Port, Box<Self>),
    #[error("no link-state database can be read: {0}")]
    NoLsdb(String),
    #[error("the cost of link {:?} from {} cannot be read, and none is declared", .0.link, .0.from)]
    UnknownCost(ArcName),
    #[error("{0} is drained for now")]
    Drained(ArcName),
    /// A request that changes nothing failed.
    #[error("router {0}: {1}")]
    CheckFailed(String, Box<RouterError>),
    #[error("router {0}: {1}")]
    WriteFailed(String, Box<RouterError>),

    #[error("the new cost of {0} did not reach other routers within rollout.flood_timeout")]
    NeverFlooded(ArcName),
    #[error("under the running costs, the plan has no weights: its status is {}", .0.as_str())]
    NoWeights(Status),
    /// No weights or steps can be proved on this network.
    #[error("{0}")]
    Unprovable(String),
    #[error("an earlier rollout left the network part-way")]
    LeftPartWay,
}

/// What can put a cause right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outlook {
    /// Time alone will.
    Wait,
    /// Another try may.
    Retry,
    Hopeless,
}

impl Cause {
    pub const fn outlook(&self) -> Outlook {
        use RouterError::{Ambiguous, NoSuchInterface, OutOfRange, Unsupported, Untouchable};
        match self {
            Self::Converging
            | Self::Unflooded(..)
            | Self::WriteMayLand(_)
            | Self::WriteMayRevert(_)
            | Self::Database(_)
            | Self::Behind(_)
            | Self::Frozen(_)
            | Self::OutsideWindow(_)
            | Self::ModeOff => Outlook::Wait,
            Self::CheckFailed(_, error)
                if matches!(
                    **error,
                    NoSuchInterface { .. }
                        | Ambiguous { .. }
                        | Untouchable { .. }
                        | OutOfRange { .. }
                        | Unsupported(_)
                ) =>
            {
                Outlook::Hopeless
            }
            Self::NeverFlooded(_)
            | Self::NoWeights(_)
            | Self::Unprovable(_)
            | Self::LeftPartWay => Outlook::Hopeless,
            Self::WriteFailed(_, error) if !error.is_transient() => Outlook::Hopeless,
            Self::Unreadable { .. }
            | Self::UnknownOutcome(..)
            | Self::NoLsdb(_)
            | Self::UnknownCost(_)
            | Self::Drained(_)
            | Self::CheckFailed(..)
            | Self::WriteFailed(..) => Outlook::Retry,
        }
    }
}

/// Why a rollout needs a person's approval.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Hold {
    #[error("it holds costs that rollout {rollout} was to set and gave up: {}", list(.costs))]
    Withheld { rollout: RolloutId, costs: Vec<String> },
    #[error("it overrides costs that were set by hand, for flows that it does not change: {}", list(.0))]
    SetByHand(Vec<String>),
    /// The routers show something that the proof does not cover.
    #[error("{0}")]
    Unproved(String),
    #[error("the routers do not forward as their costs say: {first}{}", if *.more > 0 { format!(" (and {more} more like it)") } else { String::new() })]
    Misrouted { first: String, more: usize },
    #[error("flow {flow:?} needs {needed} next hops at {router}, which installs fewer")]
    TooManyNextHops { flow: String, router: String, needed: usize },
    #[error("it takes {arc} from {before}% to {after}% of its capacity")]
    OverCapacity { arc: ArcName, before: u64, after: u64 },
    #[error("the repaired plan overloads {0}")]
    Overload(ArcName),
    #[error("its {count} {what} are more than rollout.{key}, which is {most}")]
    Ceiling { count: u64, what: &'static str, key: &'static str, most: u64 },
    #[error("the network has changed since {0} approved")]
    Stale(String),
    #[error("the approval by {0} lapsed after rollout.approval_ttl")]
    Lapsed(String),
    #[error("{0}")]
    Paused(Cause),
    #[error("rollout.mode is manual")]
    Manual,
}

impl Hold {
    /// All the reasons in one text, since an approval answers them all.
    pub fn join(holds: &[Self]) -> Option<String> {
        let mut seen = std::collections::BTreeSet::new();
        let mut texts: Vec<String> = holds.iter().map(ToString::to_string).collect();
        texts.retain(|text| seen.insert(text.clone()));
        (!texts.is_empty()).then(|| texts.join("; "))
    }
}
