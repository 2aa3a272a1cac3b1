//! `pathweight what-if`.

use super::exit::{Exit, Failure, print, print_json};
use super::solve::{VerifyArgs, load, write_map};
use crate::drawing;
use crate::format::Input;
use crate::network::{FailureKind, Problems, Topology};
use crate::report::{Report, WhatIf, WhatIfError, rerouted};
use crate::traffic::{self, Network};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    Links,
    Routers,
    Srlgs,
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    common: VerifyArgs,
    /// A link, router or SRLG that fails; several fail together
    #[arg(long, value_name = "NAME")]
    fail: Vec<String>,
    /// Try each single failure of this kind, on top of those named [default: the plan's failures, or links]
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    each: Vec<Kind>,
}

pub fn run(args: &Args) -> Result<Exit, Failure> {
    let input = load(&args.common, false)?;
    let kind = |kind: &Kind| match kind {
        Kind::Links => FailureKind::Links,
        Kind::Routers => FailureKind::Routers,
        Kind::Srlgs => FailureKind::Srlgs,
    };
    let each: Vec<FailureKind> = match (&args.each[..], &args.fail[..], input.plan.failures()) {
        ([], [], []) => vec![FailureKind::Links],
        ([], [], planned) => planned.to_vec(),
        (asked, ..) => asked.iter().map(kind).collect(),
    };
    let located = |problems: Problems| Failure::bad_input(input.locate(&problems));
    let (answer, worst) = WhatIf::with_worst(&input.topology, &input.plan, &args.fail, &each)
        .map_err(|error| match error {
            WhatIfError::Input(problems) => located(problems),
            other => Failure::bad_input(other),
        })?;
    if args.common.json { print_json(&answer) } else { print(&answer) }?;
    if let Some(path) = &args.common.svg {
        write_map(path, &draw(&input, worst).map_err(located)?)?;
    }
    Ok(Exit::Success)
}

/// The map with the failed links down, and with the flows and the loads where they then are.
fn draw(input: &Input, failure: traffic::Failure) -> Result<String, Problems> {
    let mut spec = input.topology.spec().clone();
    for (id, link) in input.topology.links().zip(&mut spec.links) {
        link.down |= failure.takes(id);
    }
    let topology = Topology::new(spec)?;
    let mut report = Report::verify_to_print(&topology, &input.plan.without_limits())?;
    report.flows.clear();
    let network = topology.declared_weights().map(|weights| Network::live(&topology, &weights));
    let failures = [failure];
    let flows = network.iter().flat_map(|n| rerouted(n, &input.plan, &failures, true)).flatten();
    let flows = flows.map(|flow| flow.1).filter(|flow| !flow.arcs().is_empty()).collect();
    Ok(drawing::map(&topology, Some(&input.plan.with_flows(flows)), Some(&report)))
}
