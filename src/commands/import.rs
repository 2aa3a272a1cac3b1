//! `pathweight import`.

use std::path::PathBuf;

use super::exit::{self, Exit, Failure};
use crate::format::{Conversion, Written};
use crate::network::Topology;

#[derive(clap::Args)]
pub struct Args {
    /// GraphML, GML, REPETITA, node-link JSON or CSV; a second file may give a plan; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Print JSON in place of YAML
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<Exit, Failure> {
    let Conversion { topology, plan, traffic, notes } =
        Conversion::load(&args.files).map_err(Failure::bad_input)?;
    for note in notes {
        exit::note(format_args!("note: {note}"));
    }
    let document = Written {
        topology: topology.as_ref().map(Topology::spec),
        plan: plan.as_ref(),
        traffic: traffic.as_ref(),
    };
    if args.json {
        exit::print_json(&document)?;
    } else {
        exit::print(document.to_yaml().map_err(Failure::unmet)?)?;
    }
    Ok(Exit::Success)
}
