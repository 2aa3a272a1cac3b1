//! The database in one SQLite file, which no other daemon can open meanwhile.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use async_trait::async_trait;
use sqlx::migrate::Migrator;
use sqlx::query::Query;
use sqlx::sqlite::{
    SqliteArguments, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteRow,
    SqliteSynchronous,
};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Row as _, SqlitePool};

use super::StoreError;
use super::backend::{Backend, Row, Select, Value, Write};

static MIGRATIONS: Migrator = sqlx::migrate!();

/// The write-ahead log is cut back to this many bytes after a large transaction.
const LOG_LIMIT: &str = "8388608";

fn beside(database: &Path, suffix: &str) -> PathBuf {
    let mut path = database.as_os_str().to_owned();
    path.push(suffix);
    path.into()
}

pub struct Sqlite {
    path: PathBuf,
    pool: SqlitePool,
    lock: File,
}

impl Sqlite {
    /// Opens or makes the file, unless another daemon has it or this release does not understand it.
    pub async fn open(path: &Path) -> Result<Self, StoreError> {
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
        Ok(Self { path, pool, lock })
    }
}

fn query((text, values): (String, Row)) -> Query<'static, sqlx::Sqlite, SqliteArguments> {
    values.into_iter().fold(sqlx::query(AssertSqlSafe(text)), |query, value| match value {
        Value::Integer(number) => query.bind(number),
        Value::Text(text) => query.bind(text),
    })
}

fn values(row: &SqliteRow) -> Result<Row, StoreError> {
    let text = |index| row.try_get(index).map(Value::Text);
    let cell = |index: usize| row.try_get(index).map(Value::Integer).or_else(|_| text(index));
    Ok((0..row.len()).map(cell).collect::<Result<_, _>>()?)
}

#[async_trait]
impl Backend for Sqlite {
    async fn commit(&self, writes: Vec<Write>) -> Result<(), StoreError> {
        let mut transaction = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        for write in writes {
            query(write.sql()).execute(&mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
    }

    async fn select(&self, select: Select) -> Result<Vec<Row>, StoreError> {
        query(select.sql()).fetch_all(&self.pool).await?.iter().map(values).collect()
    }

    fn bytes(&self) -> u64 {
        let size = |suffix| beside(&self.path, suffix).metadata().map_or(0, |file| file.len());
        size("") + size("-wal")
    }

    /// Also folds the write-ahead log into the database.
    async fn close(&self) {
        self.pool.close().await;
        if let Err(error) = self.lock.unlock() {
            tracing::warn!(%error, "cannot release the database's lock");
        }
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
