//! Where a password or a passphrase is kept.

use std::path::{Path, PathBuf};

use secrecy::SecretString;

/// The place of a secret. It is read at each use, so a new one needs no restart.
#[derive(Clone, Debug)]
pub(super) enum Secret {
    File(PathBuf),
    Variable(String),
}

impl Secret {
    /// From the settings `<key>_file` and `<key>_env`. It must be readable now.
    pub fn new(
        key: &str,
        file: Option<&Path>,
        variable: Option<&str>,
        folder: &Path,
    ) -> Result<Option<Self>, String> {
        let secret = match (file, variable) {
            (None, None) => return Ok(None),
            (Some(file), None) => Self::File(super::resolve(folder, file)),
            (None, Some(variable)) => Self::Variable(variable.to_owned()),
            (Some(_), Some(_)) => return Err(format!("give {key}_file or {key}_env, not both")),
        };
        secret.read().map_err(|reason| format!("cannot read the {key}: {reason}"))?;
        Ok(Some(secret))
    }

    pub fn read(&self) -> Result<SecretString, String> {
        let (text, place) = match self {
            Self::File(file) => {
                let text = crate::format::small::text(file).map_err(|error| error.to_string());
                (text, file.display().to_string())
            }
            // The error of a value that is not Unicode would quote it.
            Self::Variable(name) => {
                (std::env::var(name).map_err(|_| "it is not set".to_owned()), format!("${name}"))
            }
        };
        let text = text.map_err(|reason| format!("{place}: {reason}"))?;
        match text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']) {
            "" => Err(format!("{place} is empty")),
            // At a prompt, the second line would be a command.
            line if line.contains(['\r', '\n']) => Err(format!("{place} has more than one line")),
            line => Ok(line.into()),
        }
    }
}
