//! What the store asks of a database: rows in, rows out, in a few fixed tables.

use std::fmt::Write as _;

use async_trait::async_trait;

use super::StoreError;

/// Names one term of one leader. Each is higher than the last.
pub type Generation = i64;

/// A database, or a snapshot of one.
#[async_trait]
pub trait Rows: Send + Sync {
    async fn select(&self, select: Select) -> Result<Vec<Row>, StoreError>;
}

/// A database.
#[async_trait]
pub trait Backend: Rows {
    /// Makes all the writes last, in order, or none. A shared database takes only its leader's.
    async fn commit(&self, writes: Vec<Write>, generation: Generation) -> Result<(), StoreError>;

    /// Present where several daemons can share it.
    fn election(&self) -> Option<&dyn Election> {
        None
    }

    /// Its size on disk.
    fn bytes(&self) -> u64;

    /// Frees it for another daemon.
    async fn close(&self);
}

/// Who leads the daemons that share a database.
#[derive(Clone, Copy, Debug)]
pub struct Seat {
    pub generation: Generation,
    /// Counts renewals of the lease.
    pub heartbeat: i64,
    /// Counts commits, so that a standby knows when to reload.
    pub revision: i64,
    /// The leader has resigned, and sends nothing more.
    pub is_vacant: bool,
}

/// Each change of the seat fails with [`StoreError::Standby`] where another daemon came first.
#[async_trait]
pub trait Election: Send + Sync {
    async fn seat(&self) -> Result<Seat, StoreError>;

    /// Takes the seat, unless it has been claimed or renewed since it was seen.
    async fn claim(&self, seen: Seat, generation: Generation) -> Result<(), StoreError>;

    async fn renew(&self, generation: Generation) -> Result<(), StoreError>;

    async fn resign(&self, generation: Generation) -> Result<(), StoreError>;

    /// The tables as they are now, whatever the leader commits meanwhile.
    async fn snapshot(&self) -> Result<Box<dyn Rows>, StoreError>;
}

/// A table of the migrations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Table {
    pub name: &'static str,
    pub columns: &'static [&'static str],
    /// How many of the first columns are its key.
    pub keys: usize,
}

impl Table {
    pub const TOPOLOGIES: Self = Self::of("topologies", &["id", "stamp", "document"]);
    pub const PLANS: Self =
        Self::of("plans", &["id", "entry", "basis", "frozen", "document", "report"]);
    pub const ROLLOUTS: Self =
        Self::of("rollouts", &["id", "plan_id", "open", "entry", "progress"]);
    pub const STEPS: Self =
        Self { keys: 2, ..Self::of("steps", &["rollout_id", "position", "step"]) };
    pub const CLAIMS: Self = Self::map("claims");
    pub const FIRST_COSTS: Self = Self::map("first_costs");
    pub const UNSAVED: Self = Self::map("unsaved");
    pub const FILES: Self = Self::map("files");
    pub const FACTS: Self = Self::map("facts");
    pub const EVENTS: Self = Self::of("events", &["id", "event"]);

    /// Each comes after those that it refers to.
    pub const ALL: [Self; 10] = [
        Self::TOPOLOGIES,
        Self::PLANS,
        Self::ROLLOUTS,
        Self::STEPS,
        Self::CLAIMS,
        Self::FIRST_COSTS,
        Self::UNSAVED,
        Self::FILES,
        Self::FACTS,
        Self::EVENTS,
    ];

    const fn of(name: &'static str, columns: &'static [&'static str]) -> Self {
        Self { name, columns, keys: 1 }
    }

    const fn map(name: &'static str) -> Self {
        Self::of(name, &["key", "value"])
    }
}

/// A cell. Text is always JSON.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Integer(i64),
    Text(String),
}

pub type Row = Vec<Value>;

/// A column, a comparison and a value.
pub type Filter = (&'static str, Comparison, Value);

#[derive(Clone, Copy, Debug)]
pub enum Comparison {
    Is,
    IsNot,
    Below,
    Above,
}

pub enum Write {
    /// Adds a row, or replaces the one with its key.
    Put(Table, Row),
    Delete(Table, Vec<Filter>),
}

/// Some columns of the rows that pass every filter, highest key first.
pub struct Select {
    pub table: Table,
    pub columns: &'static [&'static str],
    pub filters: Vec<Filter>,
    pub limit: i64,
}

impl Select {
    pub fn all(table: Table) -> Self {
        Self { table, columns: table.columns, filters: Vec::new(), limit: i64::MAX }
    }

    pub fn filter(mut self, column: &'static str, comparison: Comparison, value: i64) -> Self {
        self.filters.push((column, comparison, Value::Integer(value)));
        self
    }

    /// The statement and its parameters.
    pub(super) fn sql(self) -> (String, Row) {
        let Self { table, columns, filters, limit } = self;
        let (condition, values) = condition(filters);
        let (columns, keys) = (columns.join(", "), table.columns[..table.keys].join(" DESC, "));
        let from = table.name;
        (
            format!("SELECT {columns} FROM {from}{condition} ORDER BY {keys} DESC LIMIT {limit}"),
            values,
        )
    }
}

impl Write {
    /// The statement and its parameters. Only this file's constants become part of the text.
    pub(super) fn sql(self) -> (String, Row) {
        match self {
            Self::Put(Table { name, columns, keys }, row) => {
                let places: Vec<String> = (1..=row.len()).map(|n| format!("${n}")).collect();
                let updates: Vec<String> =
                    columns[keys..].iter().map(|it| format!("{it} = excluded.{it}")).collect();
                let [places, keys, updates] =
                    [places.join(", "), columns[..keys].join(", "), updates.join(", ")];
                let insert = format!("INSERT INTO {name} VALUES ({places})");
                (format!("{insert} ON CONFLICT ({keys}) DO UPDATE SET {updates}"), row)
            }
            Self::Delete(table, filters) => {
                let (condition, values) = condition(filters);
                (format!("DELETE FROM {}{condition}", table.name), values)
            }
        }
    }
}

fn condition(filters: Vec<Filter>) -> (String, Row) {
    let (mut text, mut values) = (String::new(), Vec::new());
    for (column, comparison, value) in filters {
        let sign = match comparison {
            Comparison::Is => "=",
            Comparison::IsNot => "<>",
            Comparison::Below => "<",
            Comparison::Above => ">",
        };
        let joint = if values.is_empty() { "WHERE" } else { "AND" };
        values.push(value);
        let _ = write!(text, " {joint} {column} {sign} ${}", values.len());
    }
    (text, values)
}
