//! `pathweight solve` and `pathweight verify`.

use super::exit::{Exit, Failure};

#[derive(clap::Args)]
pub struct SolveArgs {}

#[derive(clap::Args)]
pub struct VerifyArgs {}

pub fn solve(_args: &SolveArgs) -> Result<Exit, Failure> {
    Err(Failure::unmet("not built yet"))
}

pub fn verify(_args: &VerifyArgs) -> Result<Exit, Failure> {
    Err(Failure::unmet("not built yet"))
}
