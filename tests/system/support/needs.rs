//! What a test needs of the machine. Unit tests include this file too.

use std::io::Write;
use std::process::Command;

/// Whether these programs exist and, if asked, we are root. If not, the test is skipped aloud, or fails under `CI=true`.
pub fn can_run(needs_root: bool, programs: &[&str]) -> bool {
    let path = format!("{}:/usr/sbin:/sbin", std::env::var("PATH").unwrap_or_default());
    let found =
        |program: &str| std::env::split_paths(&path).any(|folder| folder.join(program).exists());
    let mut missing: Vec<&str> =
        programs.iter().copied().filter(|program| !found(program)).collect();
    if needs_root && !is_root() {
        missing.push("root");
    }
    if !missing.is_empty() {
        let message = format!(
            "{} needs {}",
            std::thread::current().name().unwrap_or("a test"),
            missing.join(", ")
        );
        assert!(
            std::env::var("CI").as_deref() != Ok("true"),
            "{message}, and CI=true allows no skip"
        );
        // Written directly, since the test runner hides what a passing test prints.
        std::io::stderr().write_all(format!("SKIPPED: {message}\n").as_bytes()).unwrap();
    }
    missing.is_empty()
}

pub fn is_root() -> bool {
    Command::new("id").arg("-u").output().unwrap().stdout == b"0\n"
}
