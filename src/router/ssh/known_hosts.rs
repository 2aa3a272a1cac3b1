//! OpenSSH's `known_hosts` files.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use russh::keys::{Algorithm, HashAlg, PublicKey, PublicKeyBase64, parse_public_key_base64};
use sha1::Sha1;
use wildmatch::WildMatch;

use crate::router::error::HostKeyError;

struct Record {
    line: usize,
    revoked: bool,
    /// `None` for a key that cannot be parsed. The host then still counts as known.
    key: Option<PublicKey>,
}

/// What a file says about one host.
pub(super) struct KnownHost {
    file: PathBuf,
    /// `host`, or `[host]:port` off port 22.
    name: String,
    host: String,
    port: u16,
    records: Vec<Record>,
    /// The records of `host` with no port. They can accept or revoke a key, but a mismatch is no changed key.
    portless: Vec<Record>,
}

impl KnownHost {
    pub fn load(file: &Path, host: &str, port: u16) -> Result<Self, HostKeyError> {
        let host = host.to_lowercase();
        let name = if port == 22 { host.clone() } else { format!("[{host}]:{port}") };
        let bytes = match fs::read(file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            other => other.map_err(|error| file_error(file, &error))?,
        };
        let text = String::from_utf8_lossy(&bytes);
        let lines = text.trim_start_matches('\u{feff}').lines().zip(1..);
        let of = |name| lines.clone().filter_map(|(line, at)| record(line, at, name)).collect();
        let (records, portless) = (of(&name), if name == host { Vec::new() } else { of(&host) });
        Ok(Self { file: file.to_owned(), name, host, port, records, portless })
    }

    /// As in OpenSSH, the port's own keys count alone where there are any.
    fn trusted(&self) -> impl Iterator<Item = &Record> {
        let has_own = self.records.iter().any(|record| !record.revoked);
        let records = if has_own { &self.records } else { &self.portless };
        records.iter().filter(|record| !record.revoked)
    }

    pub fn key_types(&self) -> Vec<Algorithm> {
        self.trusted().filter_map(|record| record.key.as_ref()).map(PublicKey::algorithm).collect()
    }

    pub fn check(&self, key: &PublicKey) -> Result<(), HostKeyError> {
        let (host, file) = (self.name.clone(), self.file.clone());
        let is_it = |record: &&Record| {
            record.key.as_ref().is_some_and(|it| it.key_data() == key.key_data())
        };
        let all = self.records.iter().chain(&self.portless);
        if let Some(record) = all.filter(is_it).find(|record| record.revoked) {
            return Err(HostKeyError::Revoked { host, file, line: record.line });
        }
        if self.trusted().any(|record| is_it(&record)) {
            return Ok(());
        }
        let fingerprint = key.fingerprint(HashAlg::Sha256).to_string();
        Err(match self.records.iter().find(|record| !record.revoked) {
            Some(record) => HostKeyError::Changed { host, fingerprint, file, line: record.line },
            None => {
                let entry = format!("{host} {} {}", key.algorithm(), key.public_key_base64());
                HostKeyError::Unknown { host, fingerprint, file, entry }
            }
        })
    }

    /// Checks the key, and records it if the host is new.
    pub fn check_or_learn(&self, key: &PublicKey) -> Result<(), HostKeyError> {
        static LEARNING: Mutex<()> = Mutex::new(());
        if self.check(key).is_ok() {
            return Ok(());
        }
        // Another connection may have recorded a key since the file was read.
        let _alone = LEARNING.lock().unwrap_or_else(PoisonError::into_inner);
        match Self::load(&self.file, &self.host, self.port)?.check(key) {
            Err(HostKeyError::Unknown { host, fingerprint, file, entry }) => {
                append(&file, &entry).map_err(|error| file_error(&file, &error))?;
                tracing::warn!(host, fingerprint, "trusted a host key on first use");
                Ok(())
            }
            other => other,
        }
    }
}

fn file_error(file: &Path, error: &io::Error) -> HostKeyError {
    HostKeyError::File { file: file.to_owned(), reason: error.to_string() }
}

fn append(file: &Path, entry: &str) -> io::Result<()> {
    file.parent().map(fs::create_dir_all).transpose()?;
    let mut out = OpenOptions::new().create(true).append(true).open(file)?;
    let unfinished = fs::read(file)?.last().is_some_and(|&last| last != b'\n');
    out.write_all(format!("{}{entry}\n", if unfinished { "\n" } else { "" }).as_bytes())?;
    out.sync_all()
}

fn record(line: &str, number: usize, name: &str) -> Option<Record> {
    let mut fields = line.split_ascii_whitespace();
    let (revoked, patterns) = match fields.next()? {
        "@revoked" => (true, fields.next()?),
        // Host certificates are never asked for, so `@cert-authority` has nothing to vouch for.
        first if first.starts_with(['@', '#']) => return None,
        patterns => (false, patterns),
    };
    names(patterns, name).then(|| {
        let key = fields.nth(1).and_then(|key| parse_public_key_base64(key).ok());
        Record { line: number, revoked, key }
    })
}

fn names(patterns: &str, name: &str) -> bool {
    if let Some(hashed) = patterns.strip_prefix("|1|") {
        return hashes_to(name, hashed).unwrap_or(false);
    }
    let fits = |pattern: &str| match pattern.contains(['*', '?']) {
        true => WildMatch::new(&pattern.to_lowercase()).matches(name),
        false => pattern.eq_ignore_ascii_case(name),
    };
    let excluded = patterns.split(',').filter_map(|pattern| pattern.strip_prefix('!')).any(fits);
    !excluded && patterns.split(',').any(fits)
}

fn hashes_to(name: &str, hashed: &str) -> Option<bool> {
    let (salt, digest) = hashed.split_once('|')?;
    let mut hmac = Hmac::<Sha1>::new_from_slice(&STANDARD.decode(salt).ok()?).ok()?;
    hmac.update(name.as_bytes());
    Some(hmac.verify_slice(&STANDARD.decode(digest).ok()?).is_ok())
}
