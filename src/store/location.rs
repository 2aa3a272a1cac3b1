//! Where a database is: a SQLite file, or a PostgreSQL URL, whose password is never shown.

use std::fmt;
use std::path::PathBuf;

use reqwest::Url;
use serde::Deserialize;
use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;

/// Any other would be ignored, and a misspelt `sslmode` must not be.
const PARAMETERS: [&str; 12] = [
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "application_name",
    "options",
];

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "PathBuf")]
pub enum Location {
    File(PathBuf),
    Postgres(PostgresUrl),
}

#[derive(Clone, PartialEq, Eq)]
pub struct PostgresUrl(Url);

impl TryFrom<PathBuf> for Location {
    type Error = String;

    /// No error repeats any of the text, since a mistyped URL may have its password anywhere.
    fn try_from(path: PathBuf) -> Result<Self, String> {
        let text = path.to_string_lossy();
        let is_url = ["://", "password="].iter().any(|mark| text.contains(mark))
            || ["postgres:", "postgresql:"].iter().any(|scheme| text.starts_with(scheme));
        if !is_url {
            return Ok(Self::File(path));
        }
        let escape = "in a password, write / ? # @ & as %2F %3F %23 %40 %26";
        let url = Url::parse(&text)
            .map_err(|error| format!("the database's URL cannot be read: {error}; {escape}"))?;
        if !["postgres", "postgresql"].contains(&url.scheme()) || !url.has_authority() {
            return Err("a database is a SQLite file, or a URL that starts with postgres://".into());
        }
        if url.fragment().is_some() || url.path().contains(['@', ':']) {
            return Err(format!("the database's URL has a stray #, @ or colon; {escape}"));
        }
        if url.query_pairs().any(|(key, _)| !PARAMETERS.contains(&&*key)) {
            let known = PARAMETERS.join(", ");
            return Err(format!(
                "the database's URL may have only the parameters {known}; {escape}"
            ));
        }
        Ok(Self::Postgres(PostgresUrl(url)))
    }
}

impl PostgresUrl {
    /// What the URL leaves out comes from the `PG` variables and the password file, as for `psql`.
    pub(super) fn options(&self) -> Result<PgConnectOptions, sqlx::Error> {
        let options = PgConnectOptions::from_url(&self.0)?.disable_statement_logging();
        let name = options.get_application_name().unwrap_or("pathweight").to_owned();
        Ok(options.application_name(&name))
    }
}

impl fmt::Display for PostgresUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = self.0.clone();
        shown.set_query(None);
        // This fails only where there is no host, and so no password either.
        let _ = shown.set_password(None);
        shown.fmt(f)
    }
}

impl fmt::Debug for PostgresUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Postgres(url) => url.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str) -> String {
        let location = Location::try_from(PathBuf::from(text));
        let shown = location.as_ref().map_or_else(Clone::clone, ToString::to_string);
        assert!(!format!("{shown} {location:?}").contains("hunter"), "{text}: {location:?}");
        shown
    }

    #[test]
    fn a_password_is_never_shown_however_the_url_is_mistyped() {
        for (text, expected) in [
            ("data/pathweight.db", "data/pathweight.db"),
            ("postgres://ann:hunter2@db:5433/pw", "postgres://ann@db:5433/pw"),
            ("postgresql://ann:hunter@hunter@db/pw", "postgresql://ann@db/pw"),
            ("postgres:///pw?host=/run/postgresql&password=hunter2", "postgres:///pw"),
            ("postgres://ann:hunter/2@db/pw", "invalid port number"),
            ("postgres://ann:12/hunter@db/pw", "stray"),
            ("postgres://ann:12#hunter@db/pw", "stray"),
            ("postgres://ann:12?hunter@db/pw", "only the parameters"),
            ("postgres://db/pw?pasword=hunter2", "only the parameters"),
            ("postgres:/ann:hunter2@db/pw", "starts with postgres://"),
            ("mysql://ann:hunter2@db/pw", "starts with postgres://"),
            ("host=db password=hunter2", "cannot be read"),
        ] {
            assert!(shown(text).contains(expected), "{text}: {}", shown(text));
        }
    }
}
