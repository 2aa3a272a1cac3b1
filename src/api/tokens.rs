//! The token file: who may read, and who may write.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use tokio::sync::Mutex;

use crate::format::small;

/// A shorter secret is accepted with a warning.
const SHORT_SECRET: usize = 16;

/// What a token allows. Each role has all that those before it have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Role {
    /// Read the state, the history and the metrics
    Read,
    /// Also approve and abort rollouts
    Approve,
    /// Also change the plan and the topology, drain and freeze
    Write,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Read => "read",
            Self::Approve => "approve",
            Self::Write => "write",
        })
    }
}

/// Who made a request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Holder {
    pub name: String,
    pub role: Role,
}

/// Why a line is not a token. No variant quotes the line, since any field of it may be the secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadLine {
    #[error("line {0} must hold a name, a role and a secret, and nothing else")]
    Fields(usize),
    #[error("line {0} has a role that is not read, approve or write")]
    Role(usize),
    #[error("line {0} has a secret that is not printable ASCII, so no header can carry it")]
    Secret(usize),
    #[error("line {0} repeats the secret of an earlier line")]
    Repeated(usize),
}

/// Why a token file cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum TokenFileError {
    #[error("cannot read the token file {}: {cause}", .path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{}: {line}", .path.display())]
    Malformed { path: PathBuf, line: BadLine },
    #[error("{0} holds no token; add one with `pathweight token NAME --role write --file {0}`", .path.display())]
    Empty { path: PathBuf },
}

struct Token {
    holder: Holder,
    /// Digests are all one length, so comparing them does not show the length of the secret.
    digest: [u8; 32],
    is_short: bool,
}

/// The tokens of one version of the file.
pub struct Tokens {
    valid: Vec<Token>,
    bad_lines: Vec<BadLine>,
}

fn is_separator(character: char) -> bool {
    character.is_whitespace() || character == ','
}

impl Tokens {
    pub fn parse(bytes: &[u8]) -> Self {
        let text = String::from_utf8_lossy(bytes);
        let mut tokens = Self { valid: Vec::new(), bad_lines: Vec::new() };
        for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            let fields = line.split(is_separator).filter(|field| !field.is_empty());
            let fields: Vec<&str> = fields.take_while(|field| !field.starts_with('#')).collect();
            if !fields.is_empty() {
                match tokens.token(&fields, number) {
                    Ok(token) => tokens.valid.push(token),
                    Err(bad) => tokens.bad_lines.push(bad),
                }
            }
        }
        tokens
    }

    fn token(&self, fields: &[&str], line: usize) -> Result<Token, BadLine> {
        let &[name, role, secret] = fields else { return Err(BadLine::Fields(line)) };
        let role = clap::ValueEnum::from_str(role, true).map_err(|_| BadLine::Role(line))?;
        if !secret.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(BadLine::Secret(line));
        }
        if self.holder(secret.as_bytes()).is_some() {
            return Err(BadLine::Repeated(line));
        }
        Ok(Token {
            holder: Holder { name: name.to_owned(), role },
            digest: Sha256::digest(secret).into(),
            is_short: secret.len() < SHORT_SECRET,
        })
    }

    /// Compares with every token, so that the time taken does not depend on which one matches.
    fn holder(&self, secret: &[u8]) -> Option<&Holder> {
        let digest: [u8; 32] = Sha256::digest(secret).into();
        let matches = |token: &Token| bool::from(token.digest.ct_eq(&digest));
        self.valid
            .iter()
            .fold(None, |found, token| matches(token).then_some(&token.holder).or(found))
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.valid.iter().any(|token| token.holder.name == name)
    }

    /// Whether a name would be read back as it is written.
    pub fn is_valid_name(name: &str) -> bool {
        let breaks_the_line = |character| is_separator(character) || char::is_control(character);
        !name.is_empty() && !name.starts_with('#') && !name.contains(breaks_the_line)
    }

    /// 256 random bits. The prefix lets a secret scanner know it.
    pub fn new_secret() -> String {
        format!("pw_{}", BASE64_URL_SAFE_NO_PAD.encode(rand::random::<[u8; 32]>()))
    }

    fn log(&self, path: &Path) {
        let file = path.display();
        for line in &self.bad_lines {
            tracing::error!(%file, "{line}; that line grants nothing");
        }
        for token in self.valid.iter().filter(|token| token.is_short) {
            tracing::warn!(%file, token = token.holder.name, "the secret is short enough to guess");
        }
        tracing::info!(%file, tokens = self.valid.len(), "read the token file");
    }
}

struct Loaded {
    bytes: Vec<u8>,
    tokens: Tokens,
    is_readable: bool,
}

/// A token file that is read again for each request, so that a change counts at once.
pub struct TokenFile {
    path: PathBuf,
    loaded: Mutex<Loaded>,
}

impl TokenFile {
    pub fn open(path: &Path) -> Result<Self, TokenFileError> {
        let path = path.to_owned();
        let bytes = match small::bytes(&path) {
            Ok(bytes) => bytes,
            Err(cause) => return Err(TokenFileError::Unreadable { path, cause }),
        };
        let tokens = Tokens::parse(&bytes);
        if let Some(line) = tokens.bad_lines.first().cloned() {
            return Err(TokenFileError::Malformed { path, line });
        }
        if tokens.valid.is_empty() {
            return Err(TokenFileError::Empty { path });
        }
        tokens.log(&path);
        Ok(Self { path, loaded: Mutex::new(Loaded { bytes, tokens, is_readable: true }) })
    }

    /// The holder of a secret, by the file as it is now.
    ///
    /// The good lines of a faulty file count, so that a slip on one line cannot keep a revoked token
    /// alive. Only a file that cannot be read, as during an editor's rename, leaves the old ones.
    pub async fn holder(&self, secret: &[u8]) -> Option<Holder> {
        let mut loaded = self.loaded.lock().await;
        let read = small::bytes_async(&self.path).await;
        let was_readable = std::mem::replace(&mut loaded.is_readable, read.is_ok());
        match read {
            Ok(bytes) if bytes != loaded.bytes => {
                loaded.tokens = Tokens::parse(&bytes);
                loaded.tokens.log(&self.path);
                loaded.bytes = bytes;
            }
            // The file is there, and may have been saved to revoke a token.
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                if !std::mem::take(&mut loaded.bytes).is_empty() {
                    let file = self.path.display();
                    tracing::error!(%file, %error, "cannot use the token file; it grants nothing");
                }
                loaded.tokens = Tokens::parse(&[]);
            }
            Err(error) if was_readable => {
                let file = self.path.display();
                tracing::error!(%file, %error, "cannot read the token file; the last tokens stay");
            }
            _ => {}
        }
        loaded.tokens.holder(secret).cloned()
    }

    /// Whether the last reading found no fault.
    pub async fn is_sound(&self) -> bool {
        let loaded = self.loaded.lock().await;
        loaded.is_readable && loaded.tokens.bad_lines.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn fields_are_split_by_spaces_or_commas_and_comments_are_skipped() {
        let file =
            "\u{feff}# tokens\r\n\r\nops  WRITE one # rotate in May\r\nscraper, read, t#wo\r\n";
        let tokens = Tokens::parse(file.as_bytes());
        assert_eq!(tokens.bad_lines, []);
        let holder = |secret: &str| tokens.holder(secret.as_bytes()).map(|it| (&*it.name, it.role));
        assert_eq!(holder("one"), Some(("ops", Role::Write)));
        assert_eq!(holder("t#wo"), Some(("scraper", Role::Read)));
        for wrong in ["", "on", "one ", "ONE", "t", "ops"] {
            assert_eq!(holder(wrong), None);
        }
    }

    #[test]
    fn a_bad_line_grants_nothing_and_spoils_no_other() {
        let file = "a read one\nb write\nc two write\nd write é\ne write one\nf write three";
        let tokens = Tokens::parse(file.as_bytes());
        let expected =
            [BadLine::Fields(2), BadLine::Role(3), BadLine::Secret(4), BadLine::Repeated(5)];
        assert_eq!(tokens.bad_lines, expected);
        assert_eq!(tokens.holder(b"one").map(|holder| holder.role), Some(Role::Read));
        assert!(tokens.holder(b"three").is_some());
    }

    #[tokio::test]
    async fn a_file_that_is_saved_again_in_utf16_grants_nothing() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "ops write one").unwrap();
        let tokens = TokenFile::open(file.path()).unwrap();
        std::fs::write(&file, b"\xFF\xFEo\0").unwrap();
        assert_eq!((tokens.holder(b"one").await, tokens.is_sound().await), (None, false));
        let error = TokenFile::open(file.path()).map(drop).unwrap_err().to_string();
        assert!(error.ends_with("it is in UTF-16; save it as UTF-8"), "{error}");
        std::fs::write(&file, "ops write one").unwrap();
        assert!(tokens.holder(b"one").await.is_some());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_valid_name_reads_back_whatever_stands_above_it(
            above in any::<Vec<u8>>(),
            name in "\\PC{0,8}",
        ) {
            prop_assume!(Tokens::is_valid_name(&name));
            let secret = Tokens::new_secret();
            let tokens = Tokens::parse(&[&above, format!("\n{name} read {secret}").as_bytes()].concat());
            prop_assert_eq!(tokens.holder(secret.as_bytes()), Some(&Holder { name, role: Role::Read }));
        }
    }
}
