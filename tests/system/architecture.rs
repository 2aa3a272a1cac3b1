//! The code against the table of modules in the docs.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

use crate::support::project_file;

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => path
            .extension()
            .is_some_and(|extension| extension == "rs")
            .then(|| path.to_owned())
            .into_iter()
            .collect(),
    }
}

#[test]
fn the_pure_modules_touch_no_clock_thread_disk_or_router() {
    let page = fs::read_to_string(project_file("docs/architecture.md")).unwrap();
    assert!(["state", "planner"].iter().all(|name| {
        page.lines()
            .any(|line| line.starts_with(&format!("| `{name}`")) && line.ends_with("| none |"))
    }));
    let impure = r"\b(tokio|sqlx|async|Fleet|Collector|runtime|store|fs|thread|tracing)\b|::now\(|\.elapsed\(";
    let impure = Regex::new(impure).unwrap();
    let files =
        ["state", "planner", "inventory"].map(|name| sources(&project_file("src").join(name)));
    let mut lines = 0;
    for file in files.concat().iter().filter(|file| !file.ends_with("inventory/collector.rs")) {
        let text = fs::read_to_string(file).unwrap();
        let is_code =
            |line: &&str| !line.trim().starts_with("//") && !line.starts_with("pub use collector");
        for line in text.lines().filter(is_code) {
            assert!(!impure.is_match(line), "{}: {line}", file.display());
            lines += 1;
        }
    }
    assert!(lines > 1000, "only {lines} lines were read");
}

#[test]
fn a_module_imports_only_from_those_above_it() {
    let page = fs::read_to_string(project_file("docs/architecture.md")).unwrap();
    let table = page.split("\n## ").find(|section| section.starts_with("Modules")).unwrap();
    let order: Vec<&str> =
        table.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    let (import, root) =
        (Regex::new(r"\bcrate::(\w+)|use crate::\{([\w, ]+)\}").unwrap(), project_file("src"));
    let mut imports = 0;
    for file in sources(&root) {
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let module = path.iter().next().unwrap().to_str().unwrap();
        // Tests may use anything, such as the simulator.
        if ["lib", "main"].contains(&module)
            || path.iter().any(|part| part.to_str().unwrap().ends_with("tests"))
        {
            continue;
        }
        let above = &order[..=order
            .iter()
            .position(|name| *name == module)
            .unwrap_or_else(|| panic!("{module} is not in the table"))];
        let text = fs::read_to_string(&file).unwrap();
        for found in import.captures_iter(text.split("#[cfg(test)]\nmod tests {").next().unwrap()) {
            for used in found.get(1).or(found.get(2)).unwrap().as_str().split(", ") {
                assert!(above.contains(&used), "{} imports {used}", file.display());
                imports += 1;
            }
        }
    }
    assert!(imports > 100, "only {imports} imports were found");
}
