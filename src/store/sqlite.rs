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
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Row as _, SqliteConnection, SqlitePool};
use tokio::sync::Mutex;

use super::backend::{Backend, Generation, Row, Rows, Select, Value, Write};
use super::{Location, StoreError, check_schema};

static MIGRATIONS: Migrator = sqlx::migrate!();

/// The write-ahead log is cut back to this many bytes after a large transaction.
const LOG_LIMIT: &str = "8388608";

pub(super) fn beside(database: &Path, suffix: &str) -> PathBuf {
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
            location: Location::File(path.to_owned()),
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
            inspect(&path).await?.0.0.into_inner().close().await?;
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

pub(super) fn query(
    (text, values): (String, Row),
) -> Query<'static, sqlx::Sqlite, SqliteArguments> {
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
impl Rows for Sqlite {
    async fn select(&self, select: Select) -> Result<Vec<Row>, StoreError> {
        query(select.sql()).fetch_all(&self.pool).await?.iter().map(values).collect()
    }
}

#[async_trait]
impl Backend for Sqlite {
    async fn commit(&self, writes: Vec<Write>, _: Generation) -> Result<(), StoreError> {
        let mut transaction = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        for write in writes {
            query(write.sql()).execute(&mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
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

/// A connection in a transaction that only reads, and sees one moment.
pub(super) struct Snapshot(Mutex<SqliteConnection>);

#[async_trait]
impl Rows for Snapshot {
    async fn select(&self, select: Select) -> Result<Vec<Row>, StoreError> {
        query(select.sql()).fetch_all(&mut *self.0.lock().await).await?.iter().map(values).collect()
    }
}

/// Gives a file's tables through a connection that cannot write, since even opening for writing changes it.
pub(super) async fn inspect(path: &Path) -> Result<(Snapshot, Vec<String>), StoreError> {
    let location = Location::File(path.into());
    let look = async {
        path.metadata().map_err(|error| StoreError::Open {
            location: location.clone(),
            reason: error.to_string(),
        })?;
        let options = SqliteConnectOptions::new().filename(path).read_only(true);
        let mut connection = options.connect().await?;
        sqlx::raw_sql("BEGIN").execute(&mut connection).await?;
        let tables: Vec<String> =
            sqlx::query_scalar("SELECT name FROM sqlite_schema").fetch_all(&mut connection).await?;
        let mut found = None;
        if tables.iter().any(|table| table == "_sqlx_migrations") {
            let newest = sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations");
            found = newest.fetch_one(&mut connection).await?;
        }
        check_schema(&location, &tables, found, &MIGRATIONS)?;
        Ok::<_, StoreError>((Snapshot(connection.into()), tables))
    };
    look.await.map_err(|error| error.at(&location))
}

/// Makes the tables in an empty file, which gets no write-ahead log and so is whole by itself.
pub(super) async fn create(path: &Path) -> Result<SqliteConnection, sqlx::Error> {
    let options = SqliteConnectOptions::new().filename(path).disable_statement_logging();
    let mut connection = options.connect().await?;
    MIGRATIONS.run_direct(None, &mut connection, false).await?;
    Ok(connection)
}
