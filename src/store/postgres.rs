//! The database in PostgreSQL, which several daemons share and one of them writes.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use sqlx::migrate::Migrator;
use sqlx::postgres::{PgArguments, PgConnectOptions, PgRow};
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, PgConnection, Row as _};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::backend::{Backend, Election, Generation, Row, Rows, Seat, Select, Value, Write};
use super::{Location, PostgresUrl, StoreError, check_schema};

static MIGRATIONS: Migrator = sqlx::migrate!("migrations/postgres");

const CONNECT_WITHIN: Duration = Duration::from_secs(10);
const PING_WITHIN: Duration = Duration::from_secs(2);
/// Long enough for the largest plan.
const ANSWER_WITHIN: Duration = Duration::from_secs(60);
/// How many requests may read the history at once.
const MOST_READERS: usize = 4;

/// The server ends a paused leader's transaction, and so frees its rows, before a standby takes over.
/// A commit must survive a power cut, since a router is changed on the strength of it.
const BEGIN_WRITING: &str = "BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL idle_in_transaction_session_timeout = '7s';
    SELECT set_config('synchronous_commit', 'on', true)
        WHERE current_setting('synchronous_commit') = 'off'";
const BEGIN_READING: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
    SET LOCAL idle_in_transaction_session_timeout = '10min'";
const SIZE: &str = "SELECT coalesce(sum(pg_total_relation_size(oid)), 0)::bigint FROM pg_class
    WHERE relkind = 'r' AND pg_table_is_visible(oid) AND relnamespace <> 'pg_catalog'::regnamespace";

pub struct Postgres {
    options: PgConnectOptions,
    /// A connection comes back only from a call that ended well, so none is left in a transaction.
    idle: Mutex<Vec<PgConnection>>,
    readers: Semaphore,
    bytes: AtomicU64,
}

async fn within<T>(
    limit: Duration,
    work: impl Future<Output = Result<T, sqlx::Error>>,
) -> Result<T, StoreError> {
    Ok(timeout(limit, work).await.map_err(|_| StoreError::Silent(limit))??)
}

pub(super) fn query((text, values): (String, Row)) -> Query<'static, sqlx::Postgres, PgArguments> {
    values.into_iter().fold(sqlx::query(AssertSqlSafe(text)), |query, value| match value {
        Value::Integer(number) => query.bind(number),
        Value::Text(text) => query.bind(text),
    })
}

async fn select(connection: &mut PgConnection, select: Select) -> Result<Vec<Row>, StoreError> {
    let values = |row: &PgRow| {
        let text = |index| row.try_get(index).map(Value::Text);
        let cell = |index: usize| row.try_get(index).map(Value::Integer).or_else(|_| text(index));
        (0..row.len()).map(cell).collect::<Result<Row, _>>()
    };
    let rows = within(ANSWER_WITHIN, query(select.sql()).fetch_all(connection)).await?;
    Ok(rows.iter().map(values).collect::<Result<_, _>>()?)
}

async fn execute(connection: &mut PgConnection, text: &'static str) -> Result<(), StoreError> {
    within(ANSWER_WITHIN, sqlx::raw_sql(text).execute(connection)).await.map(drop)
}

/// A connection in a transaction that only reads, and sees one moment.
pub(super) struct Snapshot(tokio::sync::Mutex<Option<PgConnection>>);

/// The server logs a connection that ends with no goodbye.
impl Drop for Snapshot {
    fn drop(&mut self) {
        if let Some(connection) = self.0.get_mut().take() {
            tokio::spawn(timeout(PING_WITHIN, connection.close()));
        }
    }
}

#[async_trait]
impl Rows for Snapshot {
    async fn select(&self, wanted: Select) -> Result<Vec<Row>, StoreError> {
        select(self.0.lock().await.as_mut().ok_or(sqlx::Error::PoolClosed)?, wanted).await
    }
}

/// Looks at a database without changing it. Gives its tables, and whether they are up to date.
pub(super) async fn inspect(
    url: &PostgresUrl,
) -> Result<(Snapshot, Vec<String>, bool), StoreError> {
    let location = Location::Postgres(url.clone());
    let look = async {
        let mut connection = within(CONNECT_WITHIN, url.options()?.connect()).await?;
        execute(&mut connection, BEGIN_READING).await?;
        let encoding: String =
            sqlx::query_scalar("SHOW server_encoding").fetch_one(&mut connection).await?;
        if !["UTF8", "SQL_ASCII"].contains(&encoding.as_str()) {
            let reason = format!("its encoding is {encoding}, and names need UTF8");
            return Err(StoreError::Open { location: location.clone(), reason });
        }
        let tables = "SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema()";
        let tables: Vec<String> = sqlx::query_scalar(tables).fetch_all(&mut connection).await?;
        let mut found = None;
        if tables.iter().any(|table| table == "_sqlx_migrations") {
            let newest = sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations");
            found = newest.fetch_one(&mut connection).await?;
        }
        let is_current = check_schema(&location, &tables, found, &MIGRATIONS)?;
        Ok((Snapshot(Some(connection).into()), tables, is_current))
    };
    look.await.map_err(|error| error.at(&location))
}

impl Postgres {
    /// Connects, and makes the tables where there are none. The database itself must exist.
    pub async fn open(url: &PostgresUrl) -> Result<Self, StoreError> {
        let (_, _, is_current) = inspect(url).await?;
        let (idle, bytes) = Default::default();
        let this =
            Self { options: url.options()?, idle, readers: Semaphore::new(MOST_READERS), bytes };
        let prepare = async {
            let mut connection = this.connection().await?;
            if !is_current {
                MIGRATIONS
                    .run_direct(None, &mut connection, false)
                    .await
                    .map_err(sqlx::Error::from)?;
            }
            this.measure(&mut connection).await?;
            this.idle().push(connection);
            Ok::<_, StoreError>(())
        };
        prepare.await.map_err(|error| error.at(&Location::Postgres(url.clone())))?;
        Ok(this)
    }

    /// Tries all that `open` needs, and changes nothing.
    pub async fn check(url: &PostgresUrl) -> Result<(), StoreError> {
        inspect(url).await.map(drop)
    }

    fn idle(&self) -> MutexGuard<'_, Vec<PgConnection>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn connection(&self) -> Result<PgConnection, StoreError> {
        let idle = self.idle().pop();
        if let Some(mut connection) = idle {
            if within(PING_WITHIN, connection.ping()).await.is_ok() {
                return Ok(connection);
            }
            // What ended this one has most likely ended them all.
            self.idle().clear();
        }
        within(CONNECT_WITHIN, self.options.connect()).await
    }

    /// A connection in a transaction. Dropping it takes the transaction back.
    pub(super) async fn begin(&self) -> Result<PgConnection, StoreError> {
        let mut connection = self.connection().await?;
        execute(&mut connection, BEGIN_WRITING).await?;
        Ok(connection)
    }

    async fn measure(&self, connection: &mut PgConnection) -> Result<(), StoreError> {
        let bytes: i64 =
            within(ANSWER_WITHIN, sqlx::query_scalar(SIZE).fetch_one(connection)).await?;
        self.bytes.store(bytes.unsigned_abs(), Ordering::Relaxed);
        Ok(())
    }

    /// Ends a transaction with a change of the seat, or takes it back if that finds no row.
    async fn end_with(
        &self,
        mut connection: PgConnection,
        change: &'static str,
        values: &[i64],
    ) -> Result<(), StoreError> {
        let change = values.iter().fold(sqlx::query(change), |query, value| query.bind(*value));
        if within(ANSWER_WITHIN, change.execute(&mut connection)).await?.rows_affected() == 0 {
            return Err(StoreError::Standby);
        }
        let committed = execute(&mut connection, "COMMIT").await;
        committed.map_err(|error| StoreError::Unknown(error.to_string()))?;
        self.idle().push(connection);
        Ok(())
    }
}

#[async_trait]
impl Rows for Postgres {
    async fn select(&self, wanted: Select) -> Result<Vec<Row>, StoreError> {
        let _turn = self.readers.acquire().await;
        let mut connection = self.connection().await?;
        let rows = select(&mut connection, wanted).await?;
        self.idle().push(connection);
        Ok(rows)
    }
}

#[async_trait]
impl Backend for Postgres {
    async fn commit(&self, writes: Vec<Write>, generation: Generation) -> Result<(), StoreError> {
        let mut connection = self.begin().await?;
        for write in writes {
            within(ANSWER_WITHIN, query(write.sql()).execute(&mut connection)).await?;
        }
        self.measure(&mut connection).await?;
        // Last, so that a large commit holds no renewal up. The row's lock orders it with a takeover.
        let fence =
            "UPDATE leadership SET revision = revision + 1 WHERE generation = $1 AND NOT vacant";
        self.end_with(connection, fence, &[generation]).await
    }

    fn election(&self) -> Option<&dyn Election> {
        Some(self)
    }

    fn bytes(&self) -> u64 {
        self.bytes.load(Ordering::Relaxed)
    }

    async fn close(&self) {
        let idle = std::mem::take(&mut *self.idle());
        let closed = futures::future::join_all(idle.into_iter().map(PgConnection::close));
        drop(timeout(PING_WITHIN, closed).await);
    }
}

#[async_trait]
impl Election for Postgres {
    async fn seat(&self) -> Result<Seat, StoreError> {
        let mut connection = self.connection().await?;
        let row = sqlx::query_as("SELECT generation, heartbeat, revision, vacant FROM leadership");
        let (generation, heartbeat, revision, is_vacant) =
            within(ANSWER_WITHIN, row.fetch_one(&mut connection)).await?;
        self.idle().push(connection);
        Ok(Seat { generation, heartbeat, revision, is_vacant })
    }

    async fn claim(&self, seen: Seat, generation: Generation) -> Result<(), StoreError> {
        let claim = "UPDATE leadership SET generation = $1, vacant = false
            WHERE generation = $2 AND heartbeat = $3";
        let values = [generation, seen.generation, seen.heartbeat];
        self.end_with(self.begin().await?, claim, &values).await
    }

    async fn renew(&self, generation: Generation) -> Result<(), StoreError> {
        let renew =
            "UPDATE leadership SET heartbeat = heartbeat + 1 WHERE generation = $1 AND NOT vacant";
        self.end_with(self.begin().await?, renew, &[generation]).await
    }

    async fn resign(&self, generation: Generation) -> Result<(), StoreError> {
        let resign = "UPDATE leadership SET vacant = true WHERE generation = $1";
        self.end_with(self.begin().await?, resign, &[generation]).await
    }

    async fn snapshot(&self) -> Result<Box<dyn Rows>, StoreError> {
        let mut connection = self.connection().await?;
        self.measure(&mut connection).await?;
        execute(&mut connection, BEGIN_READING).await?;
        Ok(Box::new(Snapshot(Some(connection).into())))
    }
}
