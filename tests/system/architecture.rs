//! The code against the table of modules in the docs.

use std::collections::BTreeMap;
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

/// The files of a module, each with the others that it imports, directly or through `mod.rs`.
fn imports_within(module: &str) -> BTreeMap<String, Vec<String>> {
    let folder = project_file("src").join(module);
    let code = |file: &Path| {
        let text = fs::read_to_string(file).unwrap();
        text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned()
    };
    let words = |text: &str| -> Vec<String> {
        text.split(|it: char| !it.is_alphanumeric() && it != '_').map(str::to_owned).collect()
    };
    let name = |file: &Path| file.file_stem().unwrap().to_str().unwrap().to_owned();
    let mut files = sources(&folder);
    files.retain(|file| file.parent() == Some(&folder) && name(file) != "mod");
    let mut owners = BTreeMap::from_iter(files.iter().map(|file| (name(file), name(file))));
    let export = Regex::new(r"use (\w+)::([^;]+);").unwrap();
    for found in export.captures_iter(&code(&folder.join("mod.rs"))) {
        if owners.contains_key(&found[1]) {
            for word in words(&found[2]).into_iter().filter(|word| !word.is_empty()) {
                owners.entry(word).or_insert_with(|| found[1].to_owned());
            }
        }
    }
    let import = Regex::new(r"super::(\w+|\{[^;]+)").unwrap();
    let imports = |file: &PathBuf| {
        let text = code(file);
        let used = import.captures_iter(&text).flat_map(|found| words(&found[1]));
        (name(file), used.filter_map(|word| owners.get(&word).cloned()).collect())
    };
    files.iter().map(imports).collect()
}

#[test]
fn the_files_of_the_largest_mechanisms_import_each_other_in_no_circle() {
    for module in ["controller", "discovery", "inventory", "rollout", "solver"] {
        let mut left = imports_within(module);
        assert!(left.values().any(|imports| !imports.is_empty()), "no imports found in {module}");
        while let Some(leaf) =
            left.keys().find(|&file| left[file].iter().all(|it| !left.contains_key(it))).cloned()
        {
            left.remove(&leaf);
        }
        assert!(left.is_empty(), "in {module}, these lead to a circle: {left:?}");
    }
}
