//! Tries each limit on input at a tenth, at the limit and just past it, in 2 GB of address space.
//!
//! `cargo bench --bench limits -- [--tenth] [WORD...]` runs the trials whose names hold any of the words.
#![allow(
    clippy::unwrap_used,
    clippy::print_stdout,
    reason = "a benchmark prints, and fails by panicking"
)]

#[path = "../cpu/mod.rs"]
mod cpu;
mod trials;

use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command, ExitCode, Stdio};
use std::thread::sleep;
use std::time::Duration;

use trials::{Files, TRIALS};

const KIBIBYTES: u64 = 2_000_000_000 / 1024;
/// The most CPU seconds that a refusal may take.
const REFUSAL_SECONDS: f64 = 10.0;

/// Starts the binary under the cap, with its standard error in the file `log`.
fn start(folder: &Path, arguments: &str, log: &str) -> Child {
    let built = || env!("CARGO_BIN_EXE_pathweight").into();
    Command::new("sh")
        .args(["-c", &format!("ulimit -v {KIBIBYTES} && exec \"$0\" \"$@\"")])
        .arg(std::env::var_os("PATHWEIGHT_BIN").unwrap_or_else(built))
        .args(arguments.split(' '))
        .current_dir(folder)
        .env_remove("RUST_LOG")
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(File::create(folder.join(log)).unwrap())
        .spawn()
        .unwrap()
}

/// The most address space that a process has had, in MB.
fn peak(child: &Child) -> u64 {
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmPeak:"));
    line.map_or(0, |line| {
        line.trim_end_matches("kB").trim().parse::<u64>().unwrap() * 1024 / 1_000_000
    })
}

/// Starts a daemon that has the file `topology` and changes no router, and gives its address.
fn serve(folder: &Path) -> (Child, String) {
    fs::write(folder.join("config"), "topology_file: topology\nrollout: {mode: \"off\"}").unwrap();
    let mut daemon = start(folder, "serve --config config --listen 127.0.0.1:0", "daemon");
    loop {
        sleep(Duration::from_millis(50));
        let log = fs::read_to_string(folder.join("daemon")).unwrap();
        let line =
            log.split_inclusive('\n').find(|it| it.contains("listening") && it.ends_with('\n'));
        if let Some(url) = line.and_then(|it| it[it.find("http")?..].split(['"', ' ', '\n']).next())
        {
            return (daemon, url.to_owned());
        }
        assert!(daemon.try_wait().unwrap().is_none(), "the daemon did not start: {log}");
    }
}

/// Runs one size of a trial, prints a line, and says whether it ended as it should.
fn run(folder: &Path, name: &str, arguments: &str, size: usize, is_past: bool) -> bool {
    let before = cpu::children_seconds();
    let daemon = arguments.starts_with("apply").then(|| serve(folder));
    let url = daemon.as_ref().map_or_else(String::new, |daemon| format!(" --url {}", daemon.1));
    let (mut child, mut megabytes) = (start(folder, &format!("{arguments}{url}"), "log"), 0);
    let status = loop {
        megabytes = megabytes.max(peak(&child));
        match child.try_wait().unwrap() {
            Some(status) => break status,
            None => sleep(Duration::from_millis(5)),
        }
    };
    let beside = daemon.map_or_else(String::new, |(mut daemon, _)| {
        let megabytes = peak(&daemon);
        daemon.kill().and_then(|()| daemon.wait()).unwrap();
        format!(", and the daemon {megabytes} MB")
    });
    let (seconds, log) =
        (cpu::children_seconds() - before, fs::read_to_string(folder.join("log")).unwrap());
    let is_right = match is_past {
        true => status.code() == Some(2) && log.contains("limit") && seconds <= REFUSAL_SECONDS,
        false => status.success(),
    };
    let verdict = match (is_right, is_past) {
        (true, true) => "refused".to_owned(),
        (true, false) => "handled".to_owned(),
        (false, _) => format!("FAILED with {status}: {:.200}", log.lines().last().unwrap_or("")),
    };
    println!("{name:<36} {size:>10} {seconds:>6.1} s {megabytes:>5} MB{beside}  {verdict}");
    is_right
}

fn main() -> ExitCode {
    let (flags, words): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|it| it.starts_with('-'));
    let sizes = if flags.iter().any(|flag| flag == "--tenth") { 1 } else { 3 };
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("limits");
    let mut all_right = true;
    for &(name, most, write) in TRIALS {
        if !words.is_empty() && !words.iter().any(|word| name.contains(word)) {
            continue;
        }
        for size in [most / 10, most, most + 1].into_iter().take(sizes) {
            fs::create_dir_all(&folder).unwrap();
            all_right &= run(&folder, name, write(&Files(&folder), size), size, size > most);
            fs::remove_dir_all(&folder).unwrap();
        }
    }
    if all_right { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
