//! `pathweight copy-database`.

use std::path::PathBuf;

use super::exit::{self, Exit, Failure};
use crate::controller::ospfv3_database;
use crate::store::{self, Location, StoreError};
use crate::text::count;

#[derive(clap::Args)]
pub struct Args {
    /// A SQLite file or a postgres:// URL. A daemon may be using it
    from: PathBuf,
    /// A file that does not exist yet, or a PostgreSQL database that holds no data
    to: PathBuf,
}

pub fn run(Args { from, to }: Args) -> Result<Exit, Failure> {
    // Not by clap, whose errors would repeat a password.
    let [from, to] = [from, to].map(|text| Location::try_from(text).map_err(Failure::bad_input));
    let (from, to) = (from?, to?);
    let ospfv3 = |location: &Location| match location {
        Location::File(path) => Some(ospfv3_database(path)),
        Location::Postgres(_) => None,
    };
    exit::block_on(async {
        copy(&from, &to).await?;
        match (ospfv3(&from).filter(|path| path.exists()), ospfv3(&to)) {
            (Some(from), Some(to)) => copy(&Location::File(from), &Location::File(to)).await?,
            (Some(from), None) => exit::note(format_args!(
                "note: {} is not copied, since ospfv3.in_step needs SQLite",
                from.display()
            )),
            (None, _) => {}
        }
        Ok(Exit::Success)
    })
}

async fn copy(from: &Location, to: &Location) -> Result<(), Failure> {
    let rows = store::copy(from, to).await.map_err(|error| match error {
        StoreError::Foreign(_) | StoreError::Occupied(_) => Failure::bad_input(error),
        StoreError::Open { location: Location::File(_), .. } => Failure::bad_input(error),
        other => Failure::unmet(other),
    })?;
    exit::print(format_args!("Copied {} from {from} to {to}.\n", count(rows, "row")))
}
