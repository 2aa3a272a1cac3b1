//! The commands that talk to a daemon.

use serde_json::json;

use super::{CONFLICT, PLAN, TOPOLOGY, computing, demo, plan_along};
use crate::support::daemon::Daemon;
use crate::support::{Ran, pathweight};

/// Runs a command that must end with this status.
#[track_caller]
fn run(daemon: &Daemon, command: &str, input: &str, code: i32) -> Ran {
    let ran = daemon.pathweight(&command.split(' ').collect::<Vec<_>>(), input);
    assert_eq!(ran.code, Some(code), "{ran:?}");
    ran
}

#[test]
fn apply_shows_the_changes_and_makes_them_only_after_a_yes() {
    let daemon = computing("").with_file("plan.yaml", PLAN).start();
    let declined = run(&daemon, "apply plan.yaml", "n\n", 1);
    assert!(declined.stdout.contains("Costs that change") && declined.stderr.contains("[y/N]"));
    run(&daemon, "apply plan.yaml", "\n", 1);
    assert!(run(&daemon, "apply plan.yaml", "", 2).stderr.contains("--yes"));
    run(&daemon, "apply -", PLAN, 2);
    assert!(run(&daemon, "apply plan.yaml --dry-run --json", "", 0).json()["steps"].is_array());
    assert_eq!(run(&daemon, "apply - --yes --json", CONFLICT, 1).json()["status"], "conflict");
    assert!(run(&daemon, "apply - --yes", CONFLICT, 1).stdout.contains("Flows in conflict"));
    daemon.write("slip.yaml", PLAN.replace("par", "parr"));
    let slip = run(&daemon, "apply slip.yaml --yes", "", 2);
    assert!(slip.stderr.contains("slip.yaml:3:33: flow \"video\""), "{slip:?}");
    assert_eq!(run(&daemon, "history --json", "", 0).json()["plans"], json!([]));

    let applied = run(&daemon, "apply plan.yaml --json", "y\n", 0).json();
    assert_eq!((&applied["id"], &applied["rollout"]["state"]), (&json!(1), &json!("skipped")));
    assert!(run(&daemon, "status", "", 0).stdout.contains("1: perfect, 1 flow, by anonymous"));

    let other = run(&daemon, "apply - --yes", &plan_along("ams, vie").replace("video", "voice"), 0);
    assert!(other.stdout.contains("Flows that leave the plan:\n  video\n"), "{other:?}");
    assert_eq!(run(&daemon, "restore 1 --json", "", 0).json()["restored_from"], 1);
    run(&daemon, "restore 9", "", 2);
    let history = run(&daemon, "history --limit 2", "", 0).stdout;
    assert!(history.contains("3 (current)") && history.contains("--before 2"), "{history}");
    assert_eq!(
        run(&daemon, "history --rollouts --before 2 --json", "", 0).json()["rollouts"][0]["id"],
        1
    );
}

#[test]
fn apply_takes_a_topology_too() {
    let both = [TOPOLOGY, PLAN].concat();
    let daemon = Daemon::configured("rollout: {mode: off}").start();
    run(&daemon, "apply - --yes", &both.replace("[ams, par", "[ams, rom"), 2);
    let shown = run(&daemon, "apply - --dry-run", &both, 0).stdout;
    assert!(shown.contains("+ link ams--vie") && shown.contains("Costs that change"), "{shown}");
    run(&daemon, "apply - --yes", &[TOPOLOGY, "\n", CONFLICT].concat(), 1);
    assert_eq!(daemon.get("/v1/topology").status, 404);
    assert_eq!(run(&daemon, "apply - --yes --json", &both, 0).json()["status"], "perfect");

    let edited =
        TOPOLOGY.replace("cost: 50", "cost: 60").replace("a: par, b: vie", "a: par, b: rom");
    let shown = run(&daemon, "apply - --yes", &edited, 0).stdout;
    for line in
        ["~ link ams--vie: cost 50 → 60", "- link par--vie", "+ link par--rom", "Degraded flows"]
    {
        assert!(shown.contains(line), "{shown}");
    }
    assert!(run(&daemon, "apply -", &edited, 0).stdout.contains("already"));

    // The plan needs the direct link to cost more than the two of its path.
    let tight = TOPOLOGY.replace("cost: 50", "cost: 1, pinned: true");
    assert!(run(&daemon, "apply - --dry-run", &tight, 1).stdout.contains("No rollout follows"));
    assert_eq!(daemon.get("/v1/topology").json()["id"], 2);
    assert!(
        run(&daemon, "apply - --yes", &tight, 1).stderr.contains("has no weights on this topology")
    );
    let history = run(&daemon, "history --topologies --json", "", 0).json();
    assert_eq!(history["topologies"].as_array().unwrap().len(), 3);
    assert_eq!(daemon.get("/v1/plans/1").json()["status"], "perfect");
}

#[test]
fn a_rollout_is_held_aborted_approved_and_followed() {
    let demo = demo(&["--manual"]);
    let running = || run(&demo, "status --json", "", 0).json()["running_precision"].clone();
    let plan = plan_along("mad, mrs, par");
    assert!(run(&demo, "apply - --dry-run", &plan, 0).stdout.contains("Step 1 sends"));
    assert!(
        run(&demo, "apply - --yes", &plan, 0).stdout.contains("pathweight approve 2 --revision")
    );
    assert_eq!(running(), 0.0);
    let aborted = run(&demo, "abort --json", "", 0).json();
    assert_eq!(
        (&aborted["state"], &aborted["aborted_by"]),
        (&json!("rolled-back"), &json!("anonymous"))
    );
    run(&demo, "abort", "", 1);
    run(&demo, "approve 2", "", 1);

    assert_eq!(
        run(&demo, "apply - --yes --json", &plan, 0).json()["rollout"],
        json!({"id": 3, "state": "awaiting-approval"})
    );
    let revision = run(&demo, "status 3 --json", "", 0).json()["revision"].as_i64().unwrap();
    run(&demo, &format!("approve 3 --revision {}", revision + 1), "", 1);
    let approved = run(&demo, &format!("approve 3 --revision {revision}"), "", 0);
    assert!(
        approved.stderr.contains("step 1/") && approved.stdout.contains("succeeded"),
        "{approved:?}"
    );
    assert_eq!(running(), 1.0);
}

#[test]
fn the_client_says_what_keeps_it_out() {
    let mut daemon = computing("api: {token_file: tokens}")
        .with_file("tokens", "viewer read 0123456789abcdef")
        .with_file("secret", "0123456789abcdef\n")
        .start();
    assert!(run(&daemon, "status", "", 2).stderr.contains("PATHWEIGHT_TOKEN"));
    assert!(
        run(&daemon, "status --token-file tokens", "", 2)
            .stderr
            .contains("only the token's secret")
    );
    run(&daemon, "status --token-file secret", "", 0);
    assert!(
        run(&daemon, "apply - --yes --token-file secret", PLAN, 2).stderr.contains("may only read")
    );
    assert!(run(&daemon, "status --url localhost:9471", "", 2).stderr.contains("not a URL"));
    daemon.stop();
    assert!(run(&daemon, "status", "", 1).stderr.contains("cannot reach the daemon"));
}

#[test]
fn completions_know_the_clients_commands() {
    for shell in ["bash", "zsh", "fish"] {
        let script = pathweight(&["completions", shell], "").stdout;
        assert!(script.contains("approve") && script.contains("token-file"), "{shell}");
    }
}
