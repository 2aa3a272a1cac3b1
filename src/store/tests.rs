//! Opening databases, and what a commit promises, on SQLite and on a real PostgreSQL.

#[path = "../../tests/system/support/postgres.rs"]
mod server;

use std::fs;
use std::path::Path;
use std::sync::Arc;

use server::PostgresServer;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection};
use tempfile::TempDir;

use super::backend::{Backend, Table, Value, Write};
use super::{Location, Postgres, Sqlite, Store, StoreError, copy};
use crate::router::tests::needs::{can_run, is_root};
use crate::state::{FileMark, FileRole, Phase, RetainedCosts, Setting, Source};

/// An empty database.
enum Place {
    File(TempDir),
    Postgres(PostgresServer),
}

fn places() -> impl Iterator<Item = Place> {
    let file = Place::File(TempDir::new().unwrap());
    [file].into_iter().chain(PostgresServer::start().map(Place::Postgres))
}

impl Place {
    fn location(&self) -> Location {
        match self {
            Self::File(folder) => Location::File(folder.path().join("db")),
            Self::Postgres(server) => {
                Path::new(&server.url("pathweight")).to_owned().try_into().unwrap()
            }
        }
    }

    /// A store that leads.
    async fn open(&self) -> Result<Arc<Store>, StoreError> {
        let backend: Arc<dyn Backend> = match self.location() {
            Location::File(path) => Arc::new(Sqlite::open(&path).await?),
            Location::Postgres(url) => Arc::new(Postgres::open(&url).await?),
        };
        let store = Arc::new(Store::new(backend, 10, Box::new(|_, _| ())).await?);
        lead(&store).await;
        Ok(store)
    }

    async fn execute(&self, on_sqlite: &str, on_postgres: &str) {
        let folder = match self {
            Self::File(folder) => folder,
            Self::Postgres(server) => return drop(server.sql("pathweight", on_postgres)),
        };
        let options = SqliteConnectOptions::new().filename(folder.path().join("db"));
        let mut database = options.create_if_missing(true).connect().await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(on_sqlite)).execute(&mut database).await.unwrap();
        database.close().await.unwrap();
    }

    async fn refusal(&self) -> StoreError {
        let content = || match self {
            Self::File(folder) => fs::read(folder.path().join("db")).unwrap(),
            Self::Postgres(server) => server.sql("pathweight", "\\d").into_bytes(),
        };
        let before = content();
        let error = self.open().await.err().unwrap();
        assert!(content() == before, "the database was changed");
        error
    }
}

async fn lead(store: &Arc<Store>) {
    if store.is_shared() {
        let (store, term) = (store.clone(), store.elected().await);
        store.take_office(&term).await.unwrap();
        tokio::spawn(async move { store.renew(&term).await });
    }
}

async fn note_unsaved(store: &Store, router: &str) -> Result<(), StoreError> {
    let mut transaction = store.begin().await;
    Arc::make_mut(&mut transaction.unsaved).insert(router.to_owned(), 1);
    transaction.commit().await.map(drop)
}

fn unsaved(store: &Store) -> Vec<String> {
    store.state().unsaved.keys().cloned().collect()
}

#[tokio::test]
async fn a_newer_or_foreign_database_is_refused_untouched() {
    for place in places() {
        let (create, drop) = ("CREATE TABLE plans (name TEXT)", "DROP TABLE plans");
        place.execute(create, create).await;
        assert!(matches!(place.refusal().await, StoreError::Foreign(_)));
        place.execute(drop, drop).await;
        place.open().await.unwrap().close().await;
        let later =
            "INSERT INTO _sqlx_migrations VALUES (9999, 'later', '2030-01-01', true, '', 0)";
        place.execute(later, later).await;
        assert!(matches!(place.refusal().await, StoreError::Newer { found: 9999, .. }));
        if let Location::File(path) = place.location() {
            fs::write(path, "topology: {links: []}\n".repeat(10)).unwrap();
            assert!(place.refusal().await.to_string().contains("not a database"));
        }
    }
}

#[tokio::test]
async fn one_file_has_one_daemon_under_any_name() {
    let folder = TempDir::new().unwrap();
    let (path, alias) = (folder.path().join("db"), folder.path().join("alias"));
    let first = Sqlite::open(&path).await.unwrap();
    std::os::unix::fs::symlink(&path, &alias).unwrap();
    for name in [&path, &alias] {
        assert!(matches!(Sqlite::open(name).await, Err(StoreError::InUse(_))));
    }
    first.close().await;
    assert!(Sqlite::open(&alias).await.is_ok());
}

#[tokio::test]
async fn a_failed_commit_changes_nothing() {
    for place in places() {
        let store = place.open().await.unwrap();
        let mut transaction = store.begin().await;
        Arc::make_mut(&mut transaction.unsaved).insert("ams".to_owned(), 1);
        let fail =
            "CREATE TRIGGER full BEFORE INSERT ON files BEGIN SELECT raise(FAIL, 'full'); END";
        place.execute(fail, "ALTER TABLE files ADD CHECK (false)").await;
        Arc::make_mut(&mut transaction.files).insert(FileRole::Plan, FileMark::default());
        assert!(transaction.commit().await.is_err());
        assert!(store.state().unsaved.is_empty() && !store.health().writable);

        note_unsaved(&store, "fra").await.unwrap();
        store.close().await;
        let again = place.open().await.unwrap();
        assert_eq!((unsaved(&again), again.state().files.len()), (vec!["fra".to_owned()], 0));
        assert!(again.health().bytes > 10_000);
    }
}

#[tokio::test]
async fn only_the_latest_generation_can_commit_renew_or_resign() {
    let Some(place) = PostgresServer::start().map(Place::Postgres) else { return };
    let old = place.open().await.unwrap();
    let (term, election) = (old.term().unwrap(), old.backend.election().unwrap());
    let stale = election.seat().await.unwrap();
    election.renew(term.generation).await.unwrap();
    let next = term.generation + 1;
    assert!(matches!(election.claim(stale, next).await, Err(StoreError::Standby)));
    while election.claim(election.seat().await.unwrap(), next).await.is_err() {}

    let row = vec![Value::Text("\"ams\"".into()), Value::Text("1".into())];
    let late = old.backend.commit(vec![Write::Put(Table::UNSAVED, row)], term.generation).await;
    for refused in [late, note_unsaved(&old, "fra").await, election.renew(term.generation).await] {
        assert!(matches!(refused, Err(StoreError::Standby)), "{refused:?}");
    }
    assert!(!term.lease.holds());
    old.close().await;
    assert!(!election.seat().await.unwrap().is_vacant);
    election.resign(next).await.unwrap();
    assert!(unsaved(&place.open().await.unwrap()).is_empty());
}

#[tokio::test]
async fn a_commit_whose_answer_is_lost_ends_the_term_and_is_found_by_the_next() {
    let Some(place) = PostgresServer::start().map(Place::Postgres) else { return };
    let Place::Postgres(server) = &place else { return };
    let store = place.open().await.unwrap();
    // A commit is stored, and then waits for a replica that does not exist, until its session is ended.
    let replica = |name| {
        let set = format!("ALTER SYSTEM SET synchronous_standby_names = '{name}'");
        server.sql("postgres", &format!("{set}; SELECT pg_reload_conf(); SELECT pg_sleep(0.5)"));
    };
    // A term with no renewals, so that the commit is the only one that waits.
    store.close().await;
    let term = store.elected().await;
    store.take_office(&term).await.unwrap();
    replica("absent");
    let cut = async {
        let waiting =
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
        while server.sql("postgres", waiting).is_empty() && term.lease.holds() {
            tokio::time::sleep(std::time::Duration::from_millis(50)).await;
        }
    };
    let (committed, ()) = tokio::join!(note_unsaved(&store, "ams"), cut);
    assert!(matches!(committed, Err(StoreError::Unknown(_))), "{committed:?}");
    assert!(store.term().is_none() && unsaved(&store).is_empty());
    replica("");
    lead(&store).await;
    assert_eq!(unsaved(&store), ["ams"]);
    assert!(!server.log().contains("ERROR"), "{}", server.log());
}

#[tokio::test]
async fn a_copy_knows_every_table_and_column_of_both_kinds() {
    let Some(place) = PostgresServer::start().map(Place::Postgres) else { return };
    let (Place::Postgres(server), file) = (&place, Place::File(TempDir::new().unwrap())) else {
        return;
    };
    place.open().await.unwrap();
    let Location::File(path) = file.location() else { return };
    copy(&place.location(), &file.location()).await.unwrap();
    let mut database = SqliteConnectOptions::new().filename(path).connect().await.unwrap();
    let in_file = "SELECT t.name || '|' || c.name FROM sqlite_schema t, pragma_table_info(t.name) c
        WHERE t.type = 'table' AND t.name <> '_sqlx_migrations' ORDER BY t.name, c.cid";
    let in_file: Vec<String> = sqlx::query_scalar(in_file).fetch_all(&mut database).await.unwrap();
    let on_server = "SELECT table_name, column_name FROM information_schema.columns
        WHERE table_schema = 'public' AND table_name NOT IN ('_sqlx_migrations', 'leadership')
        ORDER BY table_name, ordinal_position";
    let mut tables = Table::ALL;
    tables.sort();
    let columns = |table: &Table| {
        table.columns.iter().map(|it| format!("{}|{it}", table.name)).collect::<Vec<_>>()
    };
    let known = Vec::from_iter(tables.iter().flat_map(columns));
    assert_eq!((&in_file, server.sql("pathweight", on_server)), (&known, known.join("\n")));
}

#[tokio::test]
async fn the_database_of_release_0_1_opens_whole() {
    let (folder, fixture) = (TempDir::new().unwrap(), "tests/fixtures/0.1/pathweight.db");
    let (fixture, released) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join(fixture), folder.path().join("db"));
    fs::copy(fixture, &released).unwrap();
    for place in places() {
        match place.location() {
            Location::File(path) => drop(fs::copy(&released, path).unwrap()),
            to => drop(copy(&Location::File(released.clone()), &to).await.unwrap()),
        }
        holds_what_release_0_1_stored(&place).await;
    }
}

async fn holds_what_release_0_1_stored(place: &Place) {
    let store = place.open().await.unwrap();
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
    let again = place.open().await.unwrap().state();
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
