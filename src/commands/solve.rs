//! `pathweight solve` and `pathweight verify`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use super::exit::{Exit, Failure, note, print, print_json};
use crate::drawing;
use crate::format::Input;
use crate::report::Report;
use crate::schedule::schedule;
use crate::solver::{self, Solution, SolveError, SolveOptions};

/// How often the progress line is drawn. A solve shorter than this shows none.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub struct VerifyArgs {
    /// Files that hold the topology, the plan and the traffic; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Take this file as traffic: a document, a table of demands, a square matrix or REPETITA demands
    #[arg(long, value_name = "FILE")]
    traffic: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    /// Draw the network and the result to this file
    #[arg(long, value_name = "OUT")]
    pub svg: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct SolveArgs {
    #[command(flatten)]
    common: VerifyArgs,
    /// Order the changes into steps that cannot cause a forwarding loop
    #[arg(long)]
    steps: bool,
    /// Run the integer program to a proof, or to the time limit
    #[arg(long)]
    exact: bool,
    /// Stop solving after this long, with the best verified weights so far
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = parse_limit)]
    time_limit: Duration,
}

/// A duration such as `90s` or `5m`. A bare number is seconds.
fn parse_limit(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).map_err(|error| error.to_string()),
        Err(_) => crate::format::duration::parse(text),
    }
}

pub fn solve(args: &SolveArgs) -> Result<Exit, Failure> {
    let input = load(&args.common, true)?;
    let (topology, plan) = (&input.topology, &input.plan);
    let options = SolveOptions {
        time_limit: Some(args.time_limit),
        exact: args.exact,
        ..SolveOptions::default()
    };
    let solution = solve_with_progress(&input, options).map_err(|error| match error {
        SolveError::Input(problems) => Failure::bad_input(input.locate(&problems)),
        other => Failure::unmet(other),
    })?;
    let mut report = Report::to_print(topology, plan, &solution);
    match (solution.weights().filter(|_| args.steps), topology.declared_weights()) {
        (Some(weights), Some(running)) => {
            let steps = schedule(topology, solution.effective_plan(plan), &running, weights)
                .map_err(Failure::unmet)?;
            report.set_steps(topology, &steps);
        }
        (Some(_), None) => {
            note("note: there are no steps, because some links have no running cost to start from")
        }
        (None, _) => {}
    }
    show(&args.common, &input, &report)
}

pub fn verify(args: &VerifyArgs) -> Result<Exit, Failure> {
    let input = load(args, true)?;
    let report = Report::verify_to_print(&input.topology, &input.plan)
        .map_err(|problems| Failure::bad_input(input.locate(&problems)))?;
    show(args, &input, &report)
}

pub(super) fn load(args: &VerifyArgs, needs_plan: bool) -> Result<Input, Failure> {
    let input = Input::load_with_traffic(&args.files, args.traffic.as_deref())
        .map_err(Failure::bad_input)?;
    let notes = input.notes.iter().filter(|line| needs_plan || *line != Input::NO_PLAN);
    notes.for_each(|line| note(format_args!("note: {line}")));
    Ok(input)
}

pub(super) fn write_map(path: &Path, map: &str) -> Result<(), Failure> {
    let failure =
        |error| Failure::bad_input(format_args!("cannot write {}: {error}", path.display()));
    std::fs::write(path, map).map_err(failure)
}

fn show(args: &VerifyArgs, input: &Input, report: &Report) -> Result<Exit, Failure> {
    if args.json { print_json(report) } else { print(report) }?;
    if let Some(path) = &args.svg {
        write_map(path, &drawing::map(&input.topology, Some(&input.plan), Some(report)))?;
    }
    Ok(if report.status.is_success() { Exit::Success } else { Exit::Unmet })
}

/// Solves, and keeps one line up to date where standard error is a terminal.
fn solve_with_progress(input: &Input, mut options: SolveOptions) -> Result<Solution, SolveError> {
    if !io::stderr().is_terminal() {
        return solver::solve(&input.topology, &input.plan, &options);
    }
    let latest = Arc::new(Mutex::new(("preparing", 0)));
    let shared = Arc::clone(&latest);
    options.progress = Some(Arc::new(move |stage, rows| {
        if let Ok(mut latest) = shared.lock() {
            *latest = (stage, rows);
        }
    }));
    let (solving, ended) = mpsc::channel::<()>();
    let draw = move || {
        let started = Instant::now();
        while ended.recv_timeout(PROGRESS_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
            let Ok((stage, rows)) = latest.lock().map(|latest| *latest) else { break };
            let held = if rows > 0 { format!("{rows} constraints, ") } else { String::new() };
            let seconds = started.elapsed().as_secs_f64();
            write!(io::stderr(), "\r\x1b[K{stage}: {held}{seconds:.0} s")?;
        }
        write!(io::stderr(), "\r\x1b[K")
    };
    std::thread::scope(|scope| {
        scope.spawn(draw);
        let _stops_the_drawing_when_dropped = solving;
        solver::solve(&input.topology, &input.plan, &options)
    })
}
