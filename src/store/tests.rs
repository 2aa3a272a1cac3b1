//! Opening databases, and what a commit promises.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection};
use tempfile::TempDir;

use super::{Sqlite, Store, StoreError};
use crate::state::{FileMark, FileRole, Phase, RetainedCosts, Setting, Source};

async fn open(path: &Path) -> Result<Store, StoreError> {
    Store::new(Arc::new(Sqlite::open(path).await?), 10, Box::new(|_, _| ())).await
}

async fn execute(path: &Path, statement: &'static str) {
    let options = SqliteConnectOptions::new().filename(path).create_if_missing(true);
    let mut database = options.connect().await.unwrap();
    sqlx::raw_sql(statement).execute(&mut database).await.unwrap();
    database.close().await.unwrap();
}

async fn refusal(path: &Path) -> StoreError {
    let before = fs::read(path).unwrap();
    let error = open(path).await.err().unwrap();
    assert!(fs::read(path).unwrap() == before, "the file was changed");
    error
}

#[tokio::test]
async fn a_newer_or_foreign_database_is_refused_untouched() {
    let folder = TempDir::new().unwrap();
    let [newer, foreign, text] = ["newer", "foreign", "text"].map(|name| folder.path().join(name));
    open(&newer).await.unwrap().close().await;
    execute(&newer, "INSERT INTO _sqlx_migrations VALUES (9999, 'later', 0, 1, x'00', 0)").await;
    assert!(matches!(refusal(&newer).await, StoreError::Newer { found: 9999, .. }));
    execute(&foreign, "CREATE TABLE plans (name)").await;
    assert!(matches!(refusal(&foreign).await, StoreError::Foreign(_)));
    fs::write(&text, "topology: {links: []}\n".repeat(10)).unwrap();
    assert!(refusal(&text).await.to_string().contains("not a database"));
}

#[tokio::test]
async fn one_database_has_one_daemon_under_any_name() {
    let folder = TempDir::new().unwrap();
    let (path, alias) = (folder.path().join("db"), folder.path().join("alias"));
    let first = open(&path).await.unwrap();
    std::os::unix::fs::symlink(&path, &alias).unwrap();
    for name in [&path, &alias] {
        assert!(matches!(open(name).await, Err(StoreError::InUse(_))));
    }
    first.close().await;
    assert!(open(&alias).await.is_ok());
}

#[tokio::test]
async fn a_failed_commit_changes_nothing() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("db");
    let store = open(&path).await.unwrap();
    let mut transaction = store.begin().await;
    Arc::make_mut(&mut transaction.unsaved).insert("ams".to_owned(), 1);
    execute(
        &path,
        "CREATE TRIGGER full BEFORE INSERT ON files BEGIN SELECT raise(FAIL, 'full'); END",
    )
    .await;
    Arc::make_mut(&mut transaction.files).insert(FileRole::Plan, FileMark::default());
    assert!(transaction.commit().await.is_err());
    assert!(store.state().unsaved.is_empty() && !store.health().writable);

    let mut transaction = store.begin().await;
    Arc::make_mut(&mut transaction.unsaved).insert("fra".to_owned(), 2);
    transaction.commit().await.unwrap();
    store.close().await;
    let state = open(&path).await.unwrap().state();
    assert_eq!((&*state.unsaved, state.rollouts.len()), (&[("fra".to_owned(), 2)].into(), 0));
}

#[tokio::test]
async fn the_database_of_release_0_1_opens_whole() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("db");
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/0.1/pathweight.db");
    fs::copy(fixture, &path).unwrap();
    let store = open(&path).await.unwrap();

    let mut plans = Vec::new();
    for entry in store.plans(i64::MAX, 10).await.unwrap() {
        let plan = store.plan(entry.id).await.unwrap().unwrap();
        assert_eq!((plan.spec.flows.len(), plan.report.status), (entry.flow_count, entry.status));
        plans.push((
            entry.stamp.source,
            entry.flow_count,
            plan.frozen.len(),
            plan.report.weights.len(),
        ));
    }
    assert_eq!(plans, [(Source::Api, 3, 1, 14), (Source::Api, 3, 1, 14), (Source::File, 2, 1, 14)]);
    let mut rollouts = Vec::new();
    for entry in store.rollouts(i64::MAX, 10).await.unwrap() {
        let rollout = store.rollout(entry.id).await.unwrap().unwrap();
        let sent = rollout.steps.iter().filter(|step| !step.sent.is_empty());
        rollouts.push((
            entry.state.as_str(),
            rollout.is_open(),
            sent.map(|step| step.undo).collect(),
        ));
    }
    let expected = [
        ("failed", true, vec![false, false]),
        ("rolled-back", false, vec![false, false, true]),
        ("succeeded", false, vec![false, false]),
    ];
    assert_eq!(rollouts, expected);

    let state = store.state();
    let (topology, plan) = (state.topology.as_ref().unwrap(), state.plan().unwrap());
    assert_eq!((topology.id, topology.topology.links().len()), (2, 7));
    let port = |router: &str| state.claims.keys().find(|port| port.router == router).unwrap();
    assert_eq!(
        plan.context.retained,
        [RetainedCosts { flows: vec!["a".into()], ports: vec![port("a1").clone()] }]
    );
    assert_eq!((state.claims[port("a1")].written, state.claims.len()), (Some(31), 2));
    let doubted = &state.claims[port("b1")];
    assert_eq!(doubted.moved.as_ref().unwrap().origin, Setting { cost: 10, unset: true });
    let sending = doubted.sending.as_ref().unwrap();
    assert!(sending.to == Setting::explicit(31) && sending.reverts_after.is_some());
    assert_eq!((state.first_costs.len(), state.files.len()), (8, 2));
    assert_eq!(*state.unsaved, [("a1".to_owned(), 1)].into());

    // What that release did not store is derived once, and then kept.
    store.close().await;
    let again = open(&path).await.unwrap().state();
    for state in [state, again] {
        let (installed, withheld) =
            (state.installed.as_ref().unwrap(), state.withheld.as_ref().unwrap());
        assert_eq!((installed.plan_id, withheld.rollout_id, withheld.plan_id), (1, 3, 3));
        assert_eq!(
            (state.rollouts[0].phase(), state.claims.part_way().len()),
            (Phase::RollbackBlocked, 1)
        );
    }
}
