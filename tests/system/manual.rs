//! The manual against itself, the alert rules and the binary.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use regex::Regex;

use crate::support::{self, binary, project_file};

fn read(path: &str) -> String {
    fs::read_to_string(project_file(path)).unwrap()
}

fn captures(pattern: &str, text: &str) -> Vec<String> {
    Regex::new(pattern).unwrap().captures_iter(text).map(|found| found[1].to_owned()).collect()
}

fn pages(folder: &str) -> Vec<PathBuf> {
    let files = fs::read_dir(project_file(folder)).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|file| file.extension().is_some_and(|extension| extension == "md")).collect()
}

/// A page without its blocks of code.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// The anchors that GitHub gives a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &String| {
        let kept = heading.chars().filter(|&it| it.is_alphanumeric() || " -_".contains(it));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    captures(r"(?m)^#+ (.+)", &prose(page)).iter().map(anchor).collect()
}

#[test]
fn every_link_leads_somewhere() {
    let (mut links, mut broken) = (0, Vec::new());
    for page in [pages(""), pages("docs")].concat() {
        for link in captures(r"\]\(([^):]+)\)", &prose(&page)) {
            let (file, anchor) = link.split_once('#').unwrap_or((&link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            if !target.exists() || !anchor.is_empty() && !anchors(&target).contains(&anchor.into())
            {
                broken.push(format!("{}: {link}", page.display()));
            }
            links += 1;
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
    assert!(links > 100, "only {links} links were found");
}

#[test]
fn the_index_lists_every_page() {
    let mut listed = BTreeSet::from_iter(captures(r"\]\(([\w-]+\.md)\)", &read("docs/README.md")));
    listed.insert("README.md".to_owned());
    let name = |page: &PathBuf| page.file_name().unwrap().to_str().unwrap().to_owned();
    assert_eq!(listed, pages("docs").iter().map(name).collect());
}

#[test]
fn the_architecture_names_files_that_exist() {
    let files = captures(r"`(\w+/[\w/]+\.rs)`", &read("docs/architecture.md"));
    assert!(!files.is_empty());
    for file in files {
        assert!(project_file("src").join(&file).exists(), "{file}");
    }
}

#[test]
fn each_alert_links_to_its_own_entry_in_the_runbook() {
    let mut alerts = BTreeSet::new();
    for rule in read("deploy/prometheus/alerts.yml").split("- alert: ").skip(1) {
        let name = rule.lines().next().unwrap();
        let entry = format!("docs/runbook.md#{}", name.to_lowercase());
        assert_eq!(captures(r"runbook_url: (.+)", rule), [entry], "{name}");
        alerts.insert(name.to_owned());
    }
    assert!(!alerts.is_empty());
    assert_eq!(alerts, BTreeSet::from_iter(captures(r"(?m)^### (.+)", &read("docs/runbook.md"))));
}

#[test]
fn the_commands_of_the_first_plan_print_what_the_guide_shows() {
    let (guide, folder) = (read("docs/first-plan.md"), tempfile::tempdir().unwrap());
    assert!(guide.contains(&read("examples/abilene/plan.yaml")));
    for name in ["lsdb.txt", "plan.yaml"] {
        fs::copy(project_file("examples/abilene").join(name), folder.path().join(name)).unwrap();
    }
    let sessions = captures(r"(?s)```console(.*?)\n```", &guide).concat();
    assert!(sessions.contains("\n$ pathweight solve"));
    for exchange in sessions.split("\n$ ").skip(1) {
        let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
        let script = format!(r#"pathweight() {{ "$0" "$@"; }}; {command}"#);
        let mut shell = Command::new("sh");
        let ran = support::run(shell.args(["-c", &script]).arg(binary()).current_dir(&folder), "");
        assert_eq!(ran.stderr, "", "{command}");
        let mut printed = ran.stdout.lines();
        for line in shown.lines().filter(|line| line.trim() != "…") {
            assert!(printed.any(|it| it == line), "{command} lacks {line:?}:\n{}", ran.stdout);
        }
    }
}
