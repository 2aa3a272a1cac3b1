//! `pathweight study`, on a small design.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{Ran, binary, pathweight, run};

fn study(folder: &Path, threads: &str, more: &[&str]) -> (Ran, String) {
    let mut command = Command::new(binary());
    command.env("RAYON_NUM_THREADS", threads);
    command.args(["study", "--routers", "12", "--flows", "3,10", "--graphs", "4", "--out"]);
    let ran = run(command.arg(folder).args(more), "");
    assert_eq!(ran.code, Some(0), "{ran:?}");
    (ran, fs::read_to_string(folder.join("study.csv")).unwrap())
}

fn rows(text: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
fn it_writes_a_csv_and_four_plots() {
    let folder = tempfile::tempdir().unwrap();
    let (ran, csv) = study(folder.path(), "2", &["--label", "=1+1"]);
    assert!(
        ran.stderr.contains("8 of 8 graphs") && ran.stdout.contains("shortest-widest"),
        "{ran:?}"
    );
    let rows = rows(&csv);
    assert_eq!(rows.len(), 4 * 2);
    for row in &rows {
        assert_eq!((&*row["label"], &*row["graphs"]), ("'=1+1", "4"));
        // Each set of paths holds the one before it.
        for plain in ["plain_paths", "potentials_paths"] {
            let counts = ["designated_paths", "minimal_paths", plain]
                .map(|key| row[key].parse::<f64>().unwrap());
            assert!(counts[0] >= 1.0 && counts.is_sorted(), "{row:?}");
        }
        let width = ["_low", "", "_high"]
            .map(|end| row[&format!("plain_bottleneck{end}")].parse::<f64>().unwrap());
        assert!(
            width[0] < width[1] && width[1] < width[2] && (10.0..1024.0).contains(&width[1]),
            "{row:?}"
        );
    }
    for (name, panels) in
        [("6-plain-paths", 2), ("7-minimal-paths", 1), ("8-perfect", 1), ("9-bottleneck", 4)]
    {
        let svg = fs::read_to_string(folder.path().join(format!("figure-{name}.svg"))).unwrap();
        let document = roxmltree::Document::parse(&svg).unwrap();
        assert_eq!(
            document.descendants().filter(|node| node.has_tag_name("polyline")).count(),
            4 * panels
        );
        assert!(!svg.contains("NaN"));
    }
}

#[test]
fn the_seed_alone_decides_the_results() {
    let folder = tempfile::tempdir().unwrap();
    let csv = |threads, seed| study(folder.path(), threads, &["--seed", seed]).1;
    let first = csv("1", "5");
    assert_eq!(csv("3", "5"), first);
    assert_ne!(rows(&csv("1", "6"))[0]["plain_bottleneck"], rows(&first)[0]["plain_bottleneck"]);
}

#[test]
fn a_program_with_potentials_that_is_too_large_leaves_its_cells_empty() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().to_str().unwrap();
    let design = ["study", "--routers", "4", "--flows", "2,2600", "--graphs", "2", "--out", out];
    assert_eq!(pathweight(&design, "").code, Some(0));
    let rows = rows(&fs::read_to_string(folder.path().join("study.csv")).unwrap());
    assert_eq!(rows.len(), 4 * 2);
    for row in &rows {
        assert_eq!(row["potentials_paths"].is_empty(), row["flows"] == "2600", "{row:?}");
        assert_ne!(row["plain_paths"], "");
    }
}

#[test]
fn one_graph_gives_no_interval_and_is_refused() {
    let ran = pathweight(&["study", "--graphs", "1"], "");
    assert!(ran.code == Some(2) && ran.stderr.contains("--graphs"), "{ran:?}");
}
