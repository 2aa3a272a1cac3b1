//! `pathweight token`.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use super::exit::{self, Exit, Failure};
use crate::api::{Role, Tokens};
use crate::format::small;

#[derive(clap::Args)]
pub struct Args {
    /// Who will hold it. The history records this name
    name: String,
    /// What it allows
    #[arg(long, value_enum, default_value_t = Role::Read)]
    role: Role,
    /// Add it to this token file and print only the secret, in place of the whole line
    #[arg(long)]
    file: Option<PathBuf>,
}

pub fn run(Args { name, role, file }: Args) -> Result<Exit, Failure> {
    if !Tokens::is_valid_name(&name) {
        return Err(Failure::bad_input(format_args!(
            "{name:?} cannot name a token: use one word, with no comma and no leading #"
        )));
    }
    let secret = Tokens::new_secret();
    let line = format!("{name} {role} {secret}\n");
    let Some(file) = file else {
        exit::print(line)?;
        return Ok(Exit::Success);
    };
    append(&file, &name, &line).map_err(|error| {
        Failure::bad_input(format_args!("cannot add the token to {}: {error}", file.display()))
    })?;
    exit::note(format_args!("Added the {role} token {name:?} to {}.", file.display()));
    exit::print(format_args!("{secret}\n"))?;
    Ok(Exit::Success)
}

fn append(path: &Path, name: &str, line: &str) -> io::Result<()> {
    let mut file = File::options().read(true).append(true).create(true).mode(0o600).open(path)?;
    file.lock()?;
    let present = small::read(&file)?;
    if Tokens::parse(&present).has_name(name) {
        return Err(io::Error::other(format!(
            "it has a token named {name:?}; remove that line first, or choose another name"
        )));
    }
    let gap = if present.last().is_some_and(|&byte| byte != b'\n') { "\n" } else { "" };
    file.write_all(format!("{gap}{line}").as_bytes())?;
    file.sync_all()
}
