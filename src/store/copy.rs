//! Copies every row of one database, as it was at one moment, into a new one of either kind.

use std::path::Path;

use sqlx::{Connection, PgConnection, SqliteConnection};

use super::backend::Comparison::{Below, Is};
use super::backend::{Row, Rows, Select, Table, Value, Write};
use super::{Location, Postgres, PostgresUrl, StoreError, postgres, sqlite};

/// Plans can be large, so only this many rows are held at once.
const PAGE: i64 = 16;

/// The new database, in a transaction.
enum Target<'a> {
    Sqlite(&'a mut SqliteConnection),
    Postgres(&'a mut PgConnection),
}

struct Source {
    rows: Box<dyn Rows>,
    /// An earlier release had fewer.
    tables: Vec<String>,
}

/// Gives the number of rows. It takes no lock on `from`, and leaves `to` whole or without data.
pub async fn copy(from: &Location, to: &Location) -> Result<u64, StoreError> {
    let source = match from {
        Location::File(path) => {
            let (snapshot, tables) = sqlite::inspect(path).await?;
            Source { rows: Box::new(snapshot), tables }
        }
        Location::Postgres(url) => {
            let (snapshot, tables, _) = postgres::inspect(url).await?;
            Source { rows: Box::new(snapshot), tables }
        }
    };
    if !source.has(Table::CLAIMS) {
        return Err(StoreError::Foreign(from.clone()));
    }
    match to {
        Location::File(path) => into_file(&source, path).await,
        Location::Postgres(url) => into_postgres(&source, url).await,
    }
}

/// The file gets its name only once it is whole.
async fn into_file(source: &Source, path: &Path) -> Result<u64, StoreError> {
    let location = Location::File(path.into());
    let failed = |error: std::io::Error| StoreError::Open {
        location: location.clone(),
        reason: error.to_string(),
    };
    // SQLite would apply another database's write-ahead log to the copy.
    let taken = ["", "-wal"].map(|suffix| sqlite::beside(path, suffix));
    if let Some(taken) = taken.into_iter().find(|it| it.symlink_metadata().is_ok()) {
        return Err(StoreError::Occupied(Location::File(taken)));
    }
    let mut folder = std::path::absolute(path).map_err(failed)?;
    folder.pop();
    let draft = tempfile::Builder::new().prefix(".pathweight").tempfile_in(&folder);
    let draft = draft.map_err(failed)?.into_temp_path();
    let mut connection = sqlite::create(&draft).await?;
    sqlx::raw_sql("BEGIN").execute(&mut connection).await?;
    let rows = source.pour(Target::Sqlite(&mut connection)).await?;
    sqlx::raw_sql("COMMIT").execute(&mut connection).await?;
    connection.close().await?;
    draft.persist_noclobber(path).map_err(|error| failed(error.error))?;
    std::fs::File::open(folder).and_then(|folder| folder.sync_all()).map_err(failed)?;
    Ok(rows)
}

async fn into_postgres(source: &Source, url: &PostgresUrl) -> Result<u64, StoreError> {
    let mut connection = Postgres::open(url).await?.begin().await?;
    sqlx::raw_sql("SET LOCAL idle_in_transaction_session_timeout = '10min'")
        .execute(&mut connection)
        .await?;
    // The seat's lock keeps daemons and other copies out until the end.
    let seat = "UPDATE leadership SET revision = revision + 1 WHERE vacant";
    let mut is_free = sqlx::query(seat).execute(&mut connection).await?.rows_affected() == 1;
    for table in Table::ALL {
        let first = Select { columns: &table.columns[..1], limit: 1, ..Select::all(table) };
        is_free &= postgres::query(first.sql()).fetch_optional(&mut connection).await?.is_none();
    }
    if !is_free {
        return Err(StoreError::Occupied(Location::Postgres(url.clone())));
    }
    let rows = source.pour(Target::Postgres(&mut connection)).await?;
    sqlx::raw_sql("COMMIT").execute(&mut connection).await?;
    connection.close().await?;
    Ok(rows)
}

impl Source {
    fn has(&self, table: Table) -> bool {
        self.tables.iter().any(|name| name == table.name)
    }

    async fn pour(&self, mut target: Target<'_>) -> Result<u64, StoreError> {
        let mut count = 0;
        for table in Table::ALL.into_iter().filter(|&it| self.has(it) && it != Table::STEPS) {
            if table.columns[0] != "id" {
                count += target.put(table, self.rows.select(Select::all(table)).await?).await?;
                continue;
            }
            let mut before = i64::MAX;
            loop {
                let page = Select { limit: PAGE, ..Select::all(table).filter("id", Below, before) };
                let rows = self.rows.select(page).await?;
                let ids = Vec::from_iter(rows.iter().filter_map(|row| match row.first() {
                    Some(&Value::Integer(id)) => Some(id),
                    _ => None,
                }));
                count += target.put(table, rows).await?;
                for &id in ids.iter().filter(|_| table == Table::ROLLOUTS) {
                    let steps = Select::all(Table::STEPS).filter("rollout_id", Is, id);
                    count += target.put(Table::STEPS, self.rows.select(steps).await?).await?;
                }
                let Some(&last) = ids.last() else { break };
                before = last;
            }
        }
        Ok(count)
    }
}

impl Target<'_> {
    async fn put(&mut self, table: Table, rows: Vec<Row>) -> Result<u64, StoreError> {
        let count = rows.len() as u64;
        for statement in rows.into_iter().map(|row| Write::Put(table, row).sql()) {
            match self {
                Self::Sqlite(to) => _ = sqlite::query(statement).execute(&mut **to).await?,
                Self::Postgres(to) => _ = postgres::query(statement).execute(&mut **to).await?,
            }
        }
        Ok(count)
    }
}
