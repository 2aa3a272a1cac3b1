//! The proof for each graph that routers forward by: the topology, and IS-IS's IPv6 topology.

use super::areas::{AreaProof, Summaries};
use super::destinations::Destinations;
use super::{Change, ScheduleError};
use crate::cancel::Cancel;
use crate::network::{Topology, Weights};

pub enum Proof<'a> {
    Flat(Destinations<'a>),
    Areas(AreaProof<'a>),
}

impl Proof<'_> {
    /// The position of the first destination for which the step can loop.
    fn first_loop(&mut self, step: &[Change], doubts: &[Change]) -> Option<usize> {
        match self {
            Self::Flat(destinations) => destinations.first_loop(step, doubts),
            Self::Areas(proof) => proof.first_loop(None, step, doubts),
        }
    }
}

pub struct Proofs<'a>(Vec<Proof<'a>>);

impl<'a> Proofs<'a> {
    /// Later steps may move only the interfaces of `changes`, and only between their two costs.
    pub fn new(
        topology: &'a Topology,
        ipv6: Option<&'a Topology>,
        running: &Weights,
        changes: &[Change],
        cancel: &Cancel,
    ) -> Result<Self, ScheduleError> {
        let proof = |topology: &'a Topology| {
            if topology.is_flat() {
                Destinations::new(topology, running, changes, cancel).map(Proof::Flat)
            } else {
                AreaProof::new(topology, running, changes, cancel).map(Proof::Areas)
            }
        };
        std::iter::once(topology).chain(ipv6).map(proof).collect::<Result<_, _>>().map(Self)
    }

    /// The proof for the topology itself, which carries the plan's traffic.
    pub fn main(&mut self) -> &mut Proof<'a> {
        &mut self.0[0]
    }

    pub fn is_safe(&mut self, step: &[Change], doubts: &[Change]) -> bool {
        self.0.iter_mut().all(|proof| proof.first_loop(step, doubts).is_none())
    }

    /// As much of a change as is safe by itself, and a move of 1 at least.
    pub fn safe_part(&mut self, mut change: Change, doubts: &[Change]) -> Change {
        let mut across = Vec::new();
        for proof in &mut self.0 {
            match proof {
                Proof::Flat(destinations) => change = destinations.safe_part(change, doubts),
                Proof::Areas(proof) => across.push(&*proof),
            }
        }
        while change.from.abs_diff(change.to) > 1
            && let Some((position, proof)) = (across.iter())
                .find_map(|proof| Some((proof.first_loop(None, &[change], doubts)?, proof)))
        {
            // Bisect on the one destination that is known to loop, then ask them all again.
            let mut safe = if change.to > change.from { change.from + 1 } else { change.from - 1 };
            while safe.abs_diff(change.to) > 1 {
                let middle = Change { to: safe.midpoint(change.to), ..change };
                if proof.first_loop(Some(position), &[middle], doubts).is_some() {
                    change = middle;
                } else {
                    safe = middle.to;
                }
            }
            change.to = safe;
        }
        change
    }

    /// As much of a change as is safe if all the summaries that it alters arrive together.
    pub fn least_unsafe_part(&mut self, change: Change, doubts: &[Change]) -> Change {
        self.assume(Summaries::Together);
        let part = self.safe_part(change, doubts);
        self.assume(Summaries::Apart);
        part
    }

    fn assume(&mut self, summaries: Summaries) {
        for proof in &mut self.0 {
            if let Proof::Areas(proof) = proof {
                proof.summaries = summaries;
            }
        }
    }

    /// A destination for which this change can loop in another area.
    pub fn endangered(&self, change: Change, doubts: &[Change]) -> Option<String> {
        self.0.iter().find_map(|proof| match proof {
            Proof::Flat(_) => None,
            Proof::Areas(proof) => {
                Some(proof.name(proof.first_loop(None, &[change], doubts)?).into())
            }
        })
    }

    /// Makes the changes, in order.
    pub fn commit(&mut self, changes: &[Change]) {
        for proof in &mut self.0 {
            match proof {
                Proof::Flat(destinations) => destinations.commit(changes),
                Proof::Areas(proof) => proof.commit(changes),
            }
        }
    }
}
