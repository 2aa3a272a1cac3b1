//! `pathweight study`.

use std::fs;
use std::path::PathBuf;
use std::time::Instant;

use clap::value_parser;

use super::exit::{self, Exit, Failure};
use crate::study::{self, Design};

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the CSV and the plots
    #[arg(long, value_name = "FOLDER", default_value = "study")]
    out: PathBuf,
    /// The same seed gives the same results
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Random graphs for each size and number of flows
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = value_parser!(u32).range(2..=10_000))]
    graphs: u32,
    /// The sizes of the graphs
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "35,45", value_parser = value_parser!(u32).range(4..=500))]
    routers: Vec<u32>,
    /// The numbers of flows
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "5,10,15,20,25,30,35,40,45", value_parser = value_parser!(u32).range(1..=10_000))]
    flows: Vec<u32>,
    /// A name for this run, in the first column of the CSV
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "",
        hide_default_value = true,
        allow_hyphen_values = true
    )]
    label: String,
}

pub fn run(args: Args) -> Result<Exit, Failure> {
    fs::create_dir_all(&args.out).map_err(|error| Failure::cannot_write(&args.out, &error))?;
    let design = Design::new(args.seed, args.graphs, args.routers, args.flows);
    let started = Instant::now();
    let progress = |done: usize, all: usize| {
        if done * 20 / all > (done - 1) * 20 / all {
            exit::note(format_args!("{done} of {all} graphs, {} s", started.elapsed().as_secs()));
        }
    };
    let results = study::run(&design, progress).map_err(Failure::unmet)?;
    let csv = results.csv(&args.label).map_err(Failure::unmet)?;
    let plots = results.plots().map(|(name, svg)| (name, svg.into_bytes()));
    for (name, content) in [("study.csv", csv)].into_iter().chain(plots) {
        let path = args.out.join(name);
        fs::write(&path, content).map_err(|error| Failure::cannot_write(&path, &error))?;
        exit::note(format_args!("wrote {}", path.display()));
    }
    exit::print(results.overview())?;
    Ok(Exit::Success)
}
