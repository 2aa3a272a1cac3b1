//! Opens a database, unless another daemon has it or this release does not understand it.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use sqlx::migrate::Migrator;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection};
use tokio::sync::watch;

use super::{Store, StoreError, read};

static MIGRATIONS: Migrator = sqlx::migrate!();

/// The write-ahead log is cut back to this many bytes after a large transaction.
const LOG_LIMIT: &str = "8388608";

pub(super) fn beside(database: &Path, suffix: &str) -> PathBuf {
    let mut path = database.as_os_str().to_owned();
    path.push(suffix);
    path.into()
}

impl Store {
    /// Opens or makes the database. The newest `keep` plans and rollouts stay in its history.
    pub async fn open(path: &Path, keep: u32) -> Result<Self, StoreError> {
        let failed = |reason: &dyn std::fmt::Display| StoreError::Open {
            path: path.to_owned(),
            reason: reason.to_string(),
        };
        // Two names of one database must meet at one lock.
        let path = path.canonicalize().or_else(|_| std::path::absolute(path));
        let path = path.map_err(|error| failed(&error))?;
        let lock = File::options().append(true).create(true).open(beside(&path, ".lock"));
        let lock = lock.map_err(|error| failed(&error))?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(StoreError::InUse(path)),
            Err(TryLockError::Error(error)) => return Err(failed(&error)),
        }
        if path.exists() {
            check_schema(&path).await.map_err(|error| match error {
                StoreError::Sql(error) => failed(&error),
                other => other,
            })?;
        }
        let options = SqliteConnectOptions::new()
            .filename(&path)
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            // A commit must survive a power cut, since a router is changed on the strength of it.
            .synchronous(SqliteSynchronous::Full)
            .pragma("journal_size_limit", LOG_LIMIT)
            .foreign_keys(true)
            .busy_timeout(Duration::from_secs(10))
            .disable_statement_logging();
        let pool = SqlitePoolOptions::new().max_connections(4).connect_with(options).await;
        let pool = pool.map_err(|error| failed(&error))?;
        MIGRATIONS.run(&pool).await.map_err(|error| failed(&error))?;
        let state = read::state(&pool).await.map_err(|error| failed(&error))?;
        Ok(Self {
            path,
            pool,
            keep: keep.max(1).into(),
            mirror: watch::Sender::new(Arc::new(state)),
            writer: Default::default(),
            commits: 0.into(),
            failed_commits: 0.into(),
            writable: true.into(),
            lock,
        })
    }
}

/// Looks through a connection that cannot write, since even opening for writing changes the file.
async fn check_schema(path: &Path) -> Result<(), StoreError> {
    let options = SqliteConnectOptions::new().filename(path).read_only(true);
    let mut connection = options.connect().await?;
    let tables: Vec<String> =
        sqlx::query_scalar("SELECT name FROM sqlite_schema").fetch_all(&mut connection).await?;
    let has = |name: &str| tables.iter().any(|table| table == name);
    let found: Option<i64> = if has("_sqlx_migrations") {
        sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations")
            .fetch_one(&mut connection)
            .await?
    } else {
        None
    };
    connection.close().await?;
    let known = MIGRATIONS.iter().map(|migration| migration.version).max().unwrap_or(0);
    match found {
        Some(found) if found > known => Err(StoreError::Newer { path: path.into(), found, known }),
        Some(_) if has("claims") => Ok(()),
        None if tables.iter().all(|name| name.contains("_sqlx_migrations")) => Ok(()),
        _ => Err(StoreError::Foreign(path.into())),
    }
}
