//! The simulations of Section V of Rétvári, Bíró and Cinkler, "On Shortest Path Representation".

mod estimate;
mod plot;
mod results;
mod trial;
mod waxman;

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use results::{Results, Sample};
use trial::{Method, Trial, TrialError};

/// What to simulate.
pub(crate) struct Design {
    seed: u64,
    graphs: u32,
    routers: Vec<u32>,
    flows: Vec<u32>,
}

impl Design {
    /// `graphs` random graphs for each size in `routers` with each number of `flows`.
    pub fn new(seed: u64, graphs: u32, mut routers: Vec<u32>, mut flows: Vec<u32>) -> Self {
        for counts in [&mut routers, &mut flows] {
            counts.sort_unstable();
            counts.dedup();
        }
        Self { seed, graphs, routers, flows }
    }

    fn trials(&self) -> Vec<Trial> {
        let mut trials = Vec::new();
        for &routers in &self.routers {
            for &flows in &self.flows {
                trials.extend((0..self.graphs).map(|graph| Trial {
                    seed: self.seed,
                    routers,
                    flows,
                    graph,
                }));
            }
        }
        trials
    }
}

/// A trial that gave no result. Leaving it out would bias the rest, so the study stops.
#[derive(Debug, thiserror::Error)]
#[error("graph {} of {} routers with {} flows, seed {}: {cause}", trial.graph, trial.routers, trial.flows, trial.seed)]
pub(crate) struct StudyError {
    trial: Trial,
    cause: TrialError,
}

/// Runs every trial. After each, `progress` is told how many are done, and of how many.
pub(crate) fn run(
    design: &Design,
    progress: impl Fn(usize, usize) + Sync,
) -> Result<Results, StudyError> {
    let (trials, done) = (design.trials(), AtomicUsize::new(0));
    let run = |&trial: &Trial| {
        let measured = trial.run().map_err(|cause| StudyError { trial, cause })?;
        progress(done.fetch_add(1, Ordering::Relaxed) + 1, trials.len());
        let samples = Method::ALL.into_iter().zip(measured);
        Ok(samples.map(|(method, measures)| Sample { trial, method, measures }).collect())
    };
    let samples: Vec<Vec<Sample>> =
        trials.par_iter().with_max_len(1).map(run).collect::<Result<_, _>>()?;
    Ok(Results::new(samples.into_iter().flatten().collect()))
}
