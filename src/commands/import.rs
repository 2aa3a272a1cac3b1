//! `pathweight import`.

use std::path::PathBuf;

use super::exit::{self, Exit, Failure};
use super::scope::ScopeArgs;
use crate::discovery::{self, Survey};
use crate::format::{Conversion, MAX_DOCUMENT_BYTES, Source, Written};
use crate::link_state::{Choice, Paste};
use crate::network::{Protocol, Topology};
use crate::text::list;

#[derive(clap::Args)]
pub struct Args {
    /// A router's link-state database, GraphML, GML, REPETITA, node-link JSON or CSV; a second file may give a plan, or more of a database; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The protocol to take from a database, or that of a file which names none
    #[arg(long, value_parser = protocol)]
    protocol: Option<Protocol>,
    #[command(flatten)]
    only: ScopeArgs,
    /// The process to take from a database that shows several
    #[arg(long)]
    process: Option<String>,
    /// The VRF to take from a database that shows several
    #[arg(long)]
    vrf: Option<String>,
    /// Print JSON in place of YAML
    #[arg(long)]
    json: bool,
}

fn protocol(name: &str) -> Result<Protocol, &'static str> {
    serde_json::from_value(name.into())
        .map_err(|_| "it is one of ospf, ospfv3, isis and isis-narrow")
}

impl Args {
    fn choice(&self) -> Choice<'_> {
        Choice {
            protocol: self.protocol,
            scope: self.only.scope(),
            process: self.process.as_deref(),
            vrf: self.vrf.as_deref(),
        }
    }

    fn print(&self, document: &Written<'_>, notes: &[String]) -> Result<Exit, Failure> {
        notes.iter().for_each(|note| exit::note(format_args!("note: {note}")));
        if self.json {
            exit::print_json(document)?;
        } else {
            exit::print(document.to_yaml().map_err(Failure::unmet)?)?;
        }
        Ok(Exit::Success)
    }
}

fn import_database(args: &Args, paste: Paste<'_>, name: &str) -> Result<Exit, Failure> {
    let failure =
        |error: &dyn std::fmt::Display| Failure::bad_input(format_args!("{name}: {error}"));
    let chosen = paste.choose().map_err(|error| failure(&error))?;
    // They may explain a refusal.
    chosen.notes.iter().for_each(|note| exit::note(format_args!("note: {name}: {note}")));
    let Survey { topology, notes } =
        discovery::import(chosen.protocol, &chosen.areas).map_err(|error| failure(&error))?;
    let topology = Topology::new(topology).map_err(|problems| {
        failure(&format_args!("it shows a topology that cannot be used:\n{problems}"))
    })?;
    args.print(&Written { topology: Some(topology.spec()), ..Written::default() }, &notes)
}

pub fn run(args: Args) -> Result<Exit, Failure> {
    let (mut paste, mut databases, mut others) =
        (Paste::new(args.choice()), Vec::new(), Vec::new());
    let sources: Result<Vec<Source>, _> =
        args.files.iter().map(|path| Source::load(path)).collect();
    let sources = sources.map_err(Failure::bad_input)?;
    for Source { name, bytes, .. } in &sources {
        // A larger file was not read to its end, and is refused below.
        match if bytes.len() > MAX_DOCUMENT_BYTES { Ok(false) } else { paste.read(bytes) } {
            Ok(true) => databases.push(name),
            Ok(false) => others.push(name),
            Err(error) => return Err(Failure::bad_input(format_args!("{name}: {error}"))),
        }
    }
    let Choice { scope, process, vrf, .. } = args.choice();
    match (&databases[..], &others[..]) {
        ([_, ..], []) => return import_database(&args, paste, &list(&databases)),
        ([database, ..], [other, ..]) => {
            return Err(Failure::bad_input(format_args!(
                "{database} is a link-state database, and {other} is not; import each on its own"
            )));
        }
        ([], _) if scope.is_some() || process.is_some() || vrf.is_some() => {
            return Err(Failure::bad_input(format_args!(
                "{}: --area, --level, --process and --vrf choose from a link-state database, and \
                 this is none",
                list(&others)
            )));
        }
        ([], _) => {}
    }
    let Conversion { topology, plan, traffic, notes } =
        Conversion::of(sources, args.protocol).map_err(Failure::bad_input)?;
    let topology = topology.as_ref().map(Topology::spec);
    let document = Written { topology, plan: plan.as_ref(), traffic: traffic.as_ref() };
    args.print(&document, &notes)
}
