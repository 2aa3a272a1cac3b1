//! Requests to a daemon, with its refusals turned into failures.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Duration;

use reqwest::header::{
    AUTHORIZATION, CONTENT_TYPE, HeaderMap, HeaderValue, IF_MATCH, IF_NONE_MATCH,
};
use reqwest::{Certificate, Client, Method, RequestBuilder, StatusCode, Url, redirect};
use serde::de::DeserializeOwned;

use crate::api::{self, Problem, Unsolved};
use crate::commands::exit::{self, Failure};
use crate::config::DEFAULT_ADDRESS;
use crate::controller::RoutersView;

const CONNECT_WITHIN: Duration = Duration::from_secs(10);
const READ_WITHIN: Duration = Duration::from_secs(30);
/// A change may have to wait for routers and for a solve.
const CHANGE_WITHIN: Duration = Duration::from_secs(300);
/// A wait that lasts this long is worth a word.
const LONG_WAIT: Duration = Duration::from_secs(3);
/// The secret has no flag, since other users can read a command line.
const TOKEN_VARIABLE: &str = "PATHWEIGHT_TOKEN";

/// Where the daemon is, and how to be let in.
#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub struct Remote {
    /// The daemon's address
    #[arg(long, env = "PATHWEIGHT_URL", default_value_t = format!("http://{DEFAULT_ADDRESS}"))]
    url: String,
    /// A file that holds a token's secret. Without one, PATHWEIGHT_TOKEN is used
    #[arg(long, env = "PATHWEIGHT_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Trust these PEM certificates, in place of the system's
    #[arg(long, env = "PATHWEIGHT_CA_FILE", value_name = "FILE")]
    ca_file: Option<PathBuf>,
    /// The longest wait for one answer [default: 30s for a read, 5m for a change]
    #[arg(long, env = "PATHWEIGHT_TIMEOUT", value_name = "DURATION", value_parser = crate::format::duration::parse)]
    timeout: Option<Duration>,
}

/// Why a request gave no result.
pub enum Refused {
    /// The plan is valid, and has no weights.
    Unsolved(Box<Unsolved>),
    Problem(Problem),
    Other(Failure),
}

impl From<Failure> for Refused {
    fn from(failure: Failure) -> Self {
        Self::Other(failure)
    }
}

impl From<Refused> for Failure {
    fn from(refused: Refused) -> Self {
        match refused {
            Refused::Unsolved(unsolved) => Self::unmet(unsolved.about.detail),
            Refused::Other(failure) => failure,
            // Their positions are in a body that the user never saw.
            Refused::Problem(Problem { errors, .. }) if !errors.is_empty() => {
                let messages: Vec<String> = errors.into_iter().map(|fault| fault.message).collect();
                Self::bad_input(messages.join("\n"))
            }
            Refused::Problem(Problem { status, about, .. }) => match status {
                401 => Self::bad_input(format_args!(
                    "the daemon needs a valid token; give its secret in {TOKEN_VARIABLE}, or with --token-file"
                )),
                412 => {
                    Self::unmet(format_args!("{}, so nothing was done; look again", about.detail))
                }
                400 | 403 | 404 | 413 => Self::bad_input(about.detail),
                _ => Self::unmet(about.detail),
            },
        }
    }
}

/// An HTTP error says little until its innermost cause.
fn root_cause(error: &reqwest::Error) -> String {
    let causes = std::iter::successors(Some(error as &dyn Error), |&error| error.source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}

fn read(path: &Path) -> Result<String, Failure> {
    crate::format::small::text(path).map_err(|error| {
        Failure::bad_input(format_args!("cannot read {}: {error}", path.display()))
    })
}

impl Remote {
    fn authorization(&self) -> Result<Option<HeaderValue>, Failure> {
        let secret = match &self.token_file {
            Some(path) => read(path)?,
            None => std::env::var(TOKEN_VARIABLE).unwrap_or_default(),
        };
        let secret = secret.trim();
        let header = HeaderValue::try_from(format!("Bearer {secret}")).ok();
        let mut header = header.filter(|_| !secret.contains(' ')).ok_or_else(|| {
            Failure::bad_input("give only the token's secret, with no name or role")
        })?;
        header.set_sensitive(true);
        Ok((!secret.is_empty()).then_some(header))
    }

    fn certificates(&self) -> Result<Option<Vec<Certificate>>, Failure> {
        let Some(path) = &self.ca_file else { return Ok(None) };
        match Certificate::from_pem_bundle(read(path)?.as_bytes()) {
            Ok(certificates) if !certificates.is_empty() => Ok(Some(certificates)),
            _ => {
                Err(Failure::bad_input(format_args!("{} holds no PEM certificate", path.display())))
            }
        }
    }

    pub fn connect(&self, comment: Option<String>) -> Result<Connection, Failure> {
        let url =
            Url::parse(&self.url).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let url = url.ok_or_else(|| {
            Failure::bad_input(format_args!(
                "{:?} is not a URL such as http://{DEFAULT_ADDRESS}",
                self.url
            ))
        })?;
        let (is_local, is_plain) =
            (url.host_str().is_some_and(api::is_loopback_host), url.scheme() == "http");
        let headers =
            HeaderMap::from_iter(self.authorization()?.map(|value| (AUTHORIZATION, value)));
        if is_plain && !is_local && !headers.is_empty() {
            exit::note("warning: the token crosses the network in the clear; use https");
        }
        // A redirect could turn a change into a read that succeeds.
        let mut builder = Client::builder()
            .default_headers(headers)
            .redirect(redirect::Policy::none())
            .connect_timeout(CONNECT_WITHIN);
        if is_local {
            builder = builder.no_proxy();
        }
        // Plain HTTP must work on a machine that has no certificates.
        if let Some(trusted) = self.certificates()?.or(is_plain.then(Vec::new)) {
            builder = builder.tls_certs_only(trusted);
        }
        let client = builder.build().map_err(|error| Failure::unmet(root_cause(&error)))?;
        Ok(Connection {
            client,
            timeout: self.timeout,
            comment,
            url: url.as_str().trim_end_matches('/').to_owned(),
        })
    }
}

/// Text as one segment of a path, or one value of a query.
pub fn escape(text: &str) -> String {
    let escaped = |byte: u8| {
        if byte.is_ascii_alphanumeric() {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    text.bytes().map(escaped).collect()
}

/// A way to one daemon.
#[derive(Clone)]
pub struct Connection {
    timeout: Option<Duration>,
    /// Sent with every change.
    comment: Option<String>,
    client: Client,
    url: String,
}

/// A request that is not sent yet.
#[must_use]
pub struct Call<'a> {
    daemon: &'a Connection,
    within: Duration,
    request: RequestBuilder,
    changes: bool,
}

impl Connection {
    /// The way to the routes under a path.
    pub fn under(&self, path: &str) -> Self {
        Self { url: format!("{}{path}", self.url), ..self.clone() }
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn call(&self, method: Method, path: &str) -> Call<'_> {
        let changes = !method.is_safe();
        let within = self.timeout.unwrap_or(if changes { CHANGE_WITHIN } else { READ_WITHIN });
        let mut url = format!("{}{path}", self.url);
        if let Some(comment) = self.comment.as_ref().filter(|_| changes) {
            url += &format!(
                "{}comment={}",
                if path.contains('?') { '&' } else { '?' },
                escape(comment)
            );
        }
        Call {
            daemon: self,
            within,
            request: self.client.request(method, url).timeout(within),
            changes,
        }
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, Refused> {
        self.call(Method::GET, path).exchange().await
    }

    /// Runs a wait, and meanwhile tells which routers the daemon has long been waiting for.
    pub async fn explaining<T>(&self, wait: impl Future<Output = T>) -> T {
        let explain = async {
            let mut told = Vec::new();
            loop {
                tokio::time::sleep(LONG_WAIT).await;
                let Ok(RoutersView { routers }) = self.get("/v1/routers").await else { continue };
                let slow = routers
                    .into_iter()
                    .filter(|it| it.busy_seconds >= Some(LONG_WAIT.as_secs() - 1));
                let slow = Vec::from_iter(slow.map(|it| it.name.escape_debug().to_string()));
                if !slow.is_empty() && slow != told {
                    exit::note(format_args!(
                        "waiting for an answer from {}",
                        crate::text::list(&slow)
                    ));
                    told = slow;
                }
            }
        };
        tokio::select! {
            answer = wait => answer,
            never = explain => never,
        }
    }
}

impl Call<'_> {
    pub fn document(self, bytes: Vec<u8>) -> Self {
        Self { request: self.request.header(CONTENT_TYPE, "application/json").body(bytes), ..self }
    }

    /// Has it refused unless this revision is still in force, or there still is none.
    pub fn replacing(self, revision: Option<i64>) -> Self {
        let request = match revision {
            Some(revision) => self.request.header(IF_MATCH, api::entity_tag(revision)),
            None => self.request.header(IF_NONE_MATCH, "*"),
        };
        Self { request, ..self }
    }

    pub async fn send<T: DeserializeOwned>(self) -> Result<T, Refused> {
        self.daemon.explaining(self.exchange()).await
    }

    async fn exchange<T: DeserializeOwned>(self) -> Result<T, Refused> {
        let Self { daemon: Connection { url, .. }, within, request, changes } = self;
        let lost = |error: reqwest::Error| {
            let cause = if error.is_timeout() && !error.is_connect() {
                format!(
                    "no answer came within {} (see --timeout)",
                    humantime::format_duration(within)
                )
            } else {
                root_cause(&error)
            };
            let advice = if cause.contains("UnknownIssuer") {
                "; give its certificate, or its CA's, with --ca-file"
            } else if cause.contains("invalid HTTP version") && url.starts_with("http:") {
                "; if it serves TLS, use https://"
            } else if changes && !error.is_connect() {
                "; the request may have been carried out, so check with `pathweight status`"
            } else {
                ""
            };
            Failure::unmet(format_args!("cannot reach the daemon at {url}: {cause}{advice}"))
        };
        let response = request.send().await.map_err(lost)?;
        let status = response.status();
        let body = response.bytes().await.map_err(lost)?;
        let strange = |error| {
            Failure::unmet(format_args!(
                "{url} answered {status}, but not as pathweight does: {error}"
            ))
        };
        if status.is_success() {
            return Ok(serde_json::from_slice(&body).map_err(strange)?);
        }
        Err(match status {
            StatusCode::UNPROCESSABLE_ENTITY => {
                Refused::Unsolved(serde_json::from_slice(&body).map_err(strange)?)
            }
            _ => Refused::Problem(serde_json::from_slice(&body).map_err(strange)?),
        })
    }
}
