//! A database in memory, which holds the same rows as a real one, and fails on request.

use std::collections::BTreeMap;

use async_trait::async_trait;

use super::lab::Shared;
use crate::store::StoreError;
use crate::store::backend::{
    Backend, Comparison, Election, Filter, Generation, Row, Rows, Select, Table, Value, Write,
};

#[derive(Default)]
pub struct Tables(BTreeMap<&'static str, BTreeMap<Row, Row>>);

fn cell<'a>(table: Table, row: &'a Row, column: &str) -> &'a Value {
    &row[table.columns.iter().position(|name| *name == column).unwrap()]
}

fn passes(table: Table, row: &Row, filters: &[Filter]) -> bool {
    filters.iter().all(|(column, comparison, value)| {
        let order = cell(table, row, column).cmp(value);
        match comparison {
            Comparison::Is => order.is_eq(),
            Comparison::IsNot => order.is_ne(),
            Comparison::Below => order.is_lt(),
            Comparison::Above => order.is_gt(),
        }
    })
}

impl Tables {
    /// Lowest key first.
    pub fn rows(&self, table: Table) -> impl DoubleEndedIterator<Item = &Row> {
        self.0.get(table.name).into_iter().flat_map(BTreeMap::values)
    }

    pub fn get(&self, table: Table, id: i64) -> Option<&Row> {
        self.0.get(table.name)?.get(&[Value::Integer(id)][..])
    }

    fn write(&mut self, write: &Write) {
        match write {
            Write::Put(table, row) => {
                self.0.entry(table.name).or_default().insert(row[..table.keys].into(), row.clone());
            }
            Write::Delete(table, filters) => {
                let rows = self.0.entry(table.name).or_default();
                rows.retain(|_, row| !passes(*table, row, filters));
            }
        }
    }
}

#[derive(Clone)]
pub struct Database(pub Shared);

#[async_trait]
impl Rows for Database {
    async fn select(&self, select: Select) -> Result<Vec<Row>, StoreError> {
        let (Select { table, columns, filters, limit }, lab) = (select, self.0.lock());
        let rows = lab.tables.rows(table).rev().filter(|row| passes(table, row, &filters));
        let cells = |row| columns.iter().map(|column| cell(table, row, column).clone()).collect();
        Ok(rows.take(limit as usize).map(cells).collect())
    }
}

#[async_trait]
impl Backend for Database {
    async fn commit(&self, writes: Vec<Write>, generation: Generation) -> Result<(), StoreError> {
        self.0.moment.notify_waiters();
        self.0.travel().await;
        let lost = {
            let lab = &mut *self.0.lock();
            if lab.now < lab.disk_full_until {
                lab.note(format_args!("a commit fails"));
                return Err(StoreError::Sql(sqlx::Error::Protocol("the disk is full".to_owned())));
            }
            lab.fence(generation)?;
            let lost = lab.sharing.as_mut().and_then(|sharing| sharing.lost_commit.take());
            if lost == Some(false) {
                return Err(StoreError::Unknown("the commit was lost".to_owned()));
            }
            for write in &writes {
                lab.judge.before_write(&lab.tables, write);
                lab.tables.write(write);
                if let Write::Put(Table::ROLLOUTS | Table::STEPS | Table::CLAIMS, row) = write {
                    lab.note(format_args!("stored {}", Shown(row)));
                }
            }
            lab.judge.committed(&lab.network, &lab.tables, &writes, lab.now);
            lost
        };
        self.0.moment.notify_waiters();
        self.0.travel().await;
        lost.map_or(Ok(()), |_| Err(StoreError::Unknown("the answer was lost".to_owned())))
    }

    fn election(&self) -> Option<&dyn Election> {
        self.0.lock().sharing.is_some().then_some(self)
    }

    fn bytes(&self) -> u64 {
        0
    }

    async fn close(&self) {}
}

struct Shown<'a>(&'a Row);

impl std::fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.iter().try_for_each(|value| match value {
            Value::Integer(number) => write!(f, "{number} "),
            // A review holds the real time of its solve, which no two runs share.
            Value::Text(text) => {
                write!(f, "{} ", text.split(",\"review\"").next().unwrap().replace('"', ""))
            }
        })
    }
}
